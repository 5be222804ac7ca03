//! Lists every access to one object: those that an expression may make, or those of the whole program.

use std::collections::{BTreeSet, VecDeque};
use std::ops::Range;

use anyhow::{Context, Result, ensure};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use super::text::columns;
use super::{Target, VERSION};
use crate::check::Subject;
use crate::describe::Describer;
use crate::facts::{Kind, NameId, NodeId, Operator, SymbolFlags, Unit, member_hash};
use crate::program::{Accesses, Entity, Function, Place, Program, Root, Use, Vertex};
use crate::report::format::sources::Sources;
use crate::settings::Settings;

/// In characters. Text cuts a longer expression short, and JSON does not.
const LONGEST_EXPRESSION: usize = 80;

/// docs/explain.md describes its fields.
#[derive(Serialize)]
pub struct Effects {
    version: u32,
    object: String,
    effects: BTreeSet<Effect>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
struct Effect {
    calls: Vec<String>,
    file: String,
    line: u32,
    column: u32,
    kind: &'static str,
    function: String,
    expression: String,
}

/// Without a target, in the whole program. `hidden` is a directory to leave out of paths.
pub fn list(units: &[Unit], target: Option<&Target>, name: &str, settings: &Settings, hidden: &str) -> Result<Effects> {
    let program = Program::new(units, &settings.functions);
    ensure!(program.errors.is_empty(), "{}", program.errors.join("\n"));
    let describer = Describer::new(&program, None, settings);
    let search = Search { object: Object::new(&program, name), program: &program, describer, sources: Sources::new() };
    let anywhere: FxHashMap<Entity, Vec<Effect>> = (0..program.symbols.count() as Entity)
        .filter(|&entity| !program.symbols.has(entity, SymbolFlags::STD))
        .filter_map(|entity| program.decode(entity))
        .map(|function| (function.entity, search.within(&function, function.body.subtree(0), None)))
        .filter(|(_, effects)| !effects.is_empty())
        .collect();
    let is_known = !anywhere.is_empty();
    let effects: Vec<_> = match target {
        None => anywhere.into_values().flatten().collect(),
        Some(target) => {
            let subjects = target.expressions(&program, &search.describer);
            subjects.first().context("no expression that is compiled and can be reached is there")?;
            subjects.iter().flat_map(|(subject, _)| search.reached_from(*subject, name, &anywhere)).collect()
        }
    };
    ensure!(
        is_known || !effects.is_empty(),
        "the program uses no variable, member or library state named '{name}'; a member is written 'record.member'"
    );
    let shorten = |effect: Effect| Effect { file: effect.file.replacen(hidden, "", 1), ..effect };
    Ok(Effects { version: VERSION, object: name.to_owned(), effects: effects.into_iter().map(shorten).collect() })
}

impl Effects {
    pub fn text(&self) -> String {
        let rows = self.effects.iter().map(|Effect { calls, file, line, column, kind, function, expression }| {
            let mut shown: String = expression.chars().take(LONGEST_EXPRESSION).collect();
            shown += if shown.len() < expression.len() { "..." } else { "" };
            let route = if calls.is_empty() { function.clone() } else { calls.join(" > ") };
            vec![format!("{file}:{line}:{column}"), (*kind).to_owned(), route, shown]
        });
        format!("Effects on '{}': {}\n{}", self.object, self.effects.len(), columns(rows))
    }
}

/// Everything that goes by one name.
struct Object {
    variables: FxHashSet<Entity>,
    /// Members, the records that hold them, and a library's state.
    places: FxHashSet<Place>,
}

impl Object {
    fn new(program: &Program, name: &str) -> Self {
        let entities = || 0..program.symbols.count() as Entity;
        let is_named =
            |full: &str, name: &str| full.strip_suffix(name).is_some_and(|it| it.is_empty() || it.ends_with("::"));
        let is_variable = |&entity: &Entity| !program.symbols.has(entity, SymbolFlags::FUNCTION);
        let variables: FxHashSet<_> =
            entities().filter(is_variable).filter(|&entity| is_named(program.symbols.name(entity), name)).collect();
        let mut places = FxHashSet::from_iter([Place::State(member_hash(name))]);
        if variables.is_empty() {
            let mut keys = BTreeSet::new();
            let member = name.rsplit(['.', '>', ':']).next().unwrap_or(name);
            for body in entities().filter_map(|entity| program.symbols.definition(entity)?.body().ok()) {
                let names = (0..body.names.count()).map(|id| &body.names[id as NameId]);
                keys.extend(
                    names.filter(|key| key.split_once('.').is_some_and(|it| it.1 == member)).map(str::to_owned),
                );
            }
            // What stands before the member may be its record, or only a variable, as in `t->row`.
            let key = format!("{}.{member}", name[..name.len() - member.len()].trim_end_matches(['.', ':']));
            if keys.iter().any(|it| is_named(it, &key)) {
                keys.retain(|it| is_named(it, &key));
            }
            for key in &keys {
                let record = member_hash(key.split_once('.').map_or("", |(record, _)| record));
                places.extend([Place::Record(record), Place::Member { record, member: member_hash(key) }]);
            }
        }
        Self { variables, places }
    }
}

struct Search<'p> {
    object: Object,
    program: &'p Program<'p>,
    describer: Describer<'p>,
    sources: Sources,
}

impl Search<'_> {
    /// The expression's own, and for each of its calls those of every function that the call may reach.
    fn reached_from(&self, subject: Subject, name: &str, anywhere: &FxHashMap<Entity, Vec<Effect>>) -> Vec<Effect> {
        let (program, function) = (self.program, subject.function);
        let mut effects = self.within(function, function.body.subtree(subject.root), Some(name));
        for call in function.body.subtree(subject.root) {
            let mut open = VecDeque::from_iter(self.program.callees_at(function, call));
            let mut callers: FxHashMap<Vertex, Option<Vertex>> = open.iter().map(|&vertex| (vertex, None)).collect();
            while let Some(vertex) = open.pop_front() {
                for effect in anywhere.get(&vertex).into_iter().flatten() {
                    let chain = std::iter::successors(Some(vertex), |callee| callers[callee]);
                    let mut calls: Vec<_> = chain
                        .filter(|&it| program.is_entity(it))
                        .map(|it| program.symbols.name(it).to_owned())
                        .collect();
                    calls.reverse();
                    effects.push(Effect { calls, ..effect.clone() });
                }
                for edge in program.edges(vertex) {
                    callers.entry(edge.to).or_insert_with(|| {
                        open.push_back(edge.to);
                        Some(vertex)
                    });
                }
            }
        }
        effects
    }

    fn within(&self, function: &Function, nodes: Range<NodeId>, local: Option<&str>) -> Vec<Effect> {
        let (body, accesses) = (&function.body, Accesses { symbols: &self.program.symbols, function });
        let is_object = |root: Root, places: [Option<Place>; 2]| {
            places.iter().flatten().any(|place| match place {
                Place::Variable(variable) => self.object.variables.contains(variable),
                place => self.object.places.contains(place),
            }) || match root {
                Root::Variable(variable) => self.object.variables.contains(&variable),
                Root::Local(index) => local == Some(&body.names[body.locals[index as usize].name]),
                Root::Private | Root::Pointer => false,
            }
        };
        let mut effects = Vec::new();
        for id in nodes {
            let node = &body[id];
            accesses.of_node(id, &mut |target, usage| {
                if is_object(target.root, [target.place, target.record]) {
                    let is_update = node.kind == Kind::Increment || node.op != Operator::None;
                    let kind = match usage {
                        Use::Read => "read",
                        Use::Write if is_update && matches!(node.kind, Kind::Assign | Kind::Increment) => "update",
                        Use::Write => "write",
                        Use::Free => "free",
                    };
                    effects.push(self.effect(function, id, kind));
                }
            });
            let is_indexed = || body[function.parent(id)].kind == Kind::Subscript;
            if matches!(node.kind, Kind::Address | Kind::Decay) {
                let target = accesses.of_lvalue(id + 1);
                if is_object(target.root, [target.place, None]) && !is_indexed() {
                    effects.push(self.effect(function, id, "address"));
                }
            }
        }
        effects
    }

    fn effect(&self, function: &Function, id: NodeId, kind: &'static str) -> Effect {
        let has_target = matches!(function.body[id].kind, Kind::Load | Kind::Assign | Kind::Initialize);
        let location = self.describer.location(function.entity, id + NodeId::from(has_target));
        let whole = function.ancestors(id).find(|&it| function.is_full_expression(it)).unwrap_or(id);
        let span = self.sources.span(&location);
        Effect {
            calls: Vec::new(),
            file: self.sources.path(&location.file).to_owned(),
            line: span.line,
            column: span.column,
            kind,
            function: self.program.symbols.name(function.entity).to_owned(),
            expression: self.describer.text(function.entity, whole),
        }
    }
}
