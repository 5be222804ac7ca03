//! Turns an expression's conflicts into findings.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::wording::{Side, Wording};
use super::{Analysis, Examined, Placed, Subject};
use crate::effects::library::Via;
use crate::effects::{Entity, Link};
use crate::facts::{Mode, NodeId, Op, SYMBOL_SITE, SiteId, Span};
use crate::flat::raw::SYMBOL_INSTANTIATION;
use crate::order::{Conflict, Event, MOST_ALIKE, MOST_LOOSE, Scene};
use crate::report::finding::{Access, AccessKind, Finding, Handle, Location, Note};
use crate::report::suppress;
use crate::rule::{Model, Rule, Verdict};

const MOST_FURTHER_CONFLICTS: usize = 3;
/// A longer chain of calls is shown by its two ends.
const LONGEST_CHAIN: usize = 16;

/// The calls through which one object reached two parameters.
#[derive(Clone, Copy)]
pub struct Caller<'p> {
    pub path: &'p [Link],
}

impl Analysis<'_> {
    /// One finding for the expression, and one for each faulty statement of a statement expression within it.
    pub fn findings(&self, subject: Subject, examined: &Examined) -> Vec<Placed> {
        if examined.conflicts.is_empty() {
            return Vec::new();
        }
        let expression = subject.expression;
        let mut statements = vec![expression.root(); expression.nodes.len()];
        for (id, node) in expression.nodes.iter().enumerate().rev() {
            for &child in &node.children {
                statements[child as usize] = if node.op == Op::Statements { child } else { statements[id] };
            }
        }
        let mut groups = BTreeMap::<NodeId, Vec<Conflict>>::new();
        examined.conflicts.iter().for_each(|&it| groups.entry(statements[it.node as usize]).or_default().push(it));
        groups
            .into_iter()
            .filter_map(|(root, conflicts)| self.finding(subject, &examined.scene, root, conflicts))
            .collect()
    }

    /// Puts the worst conflicts first, and among those the ones that are easiest to follow.
    pub fn rank(&self, scene: &Scene, conflicts: &mut [Conflict]) {
        let depth = |event| scene[event].trace.map_or(0, |trace| self.effects.traces.length(trace));
        conflicts.sort_by_key(|it| {
            let is_weaker =
                it.verdict == Verdict::Undefined && [it.first, it.second].iter().any(|&it| !scene[it].mode.writes());
            (Reverse(it.verdict), it.rule, depth(it.first).saturating_add(depth(it.second)), is_weaker, it.first)
        });
    }

    fn finding(&self, subject: Subject, scene: &Scene, root: NodeId, mut conflicts: Vec<Conflict>) -> Option<Placed> {
        self.rank(scene, &mut conflicts);
        let mut seen = rustc_hash::FxHashSet::default();
        let mut shown = conflicts
            .iter()
            .filter(|it| seen.insert((scene[it.first].node, scene[it.second].node, it.rule)))
            .filter(|conflict| !self.is_suppressed(subject, scene, root, conflict));
        let worst = shown.next()?;
        let (entity, node_site) = (subject.entity, |node: NodeId| subject.expression[node].site);
        let [(first, first_side), (second, second_side)] =
            [worst.first, worst.second].map(|it| self.access(subject, &scene[it]));
        let sides = [first_side, second_side];
        let wording = Wording::new(worst, &sides);

        let mut accesses = vec![first, second];
        accesses.truncate(if worst.first == worst.second { 1 } else { 2 });
        accesses.sort_by(|a, b| a.location.cmp(&b.location));
        let operator = self.site(entity, node_site(worst.node));
        let location = match operator.expansions.is_empty() {
            true => accesses[0].location.clone(),
            false => self.location(entity, node_site(worst.node)),
        };
        let expansions = operator.expansions.iter().rev().map(|(name, span)| Note {
            location: self.span_location(entity, *span),
            message: format!("expanded from macro '{name}'"),
        });

        let (message, mut notes) = (wording.message(), self.handler_notes(worst));
        let mut objects = vec![wording.object()];
        for conflict in shown.take(8 * MOST_FURTHER_CONFLICTS) {
            let [(access, a), (_, b)] = [conflict.first, conflict.second].map(|it| self.access(subject, &scene[it]));
            let sides = [a, b];
            let further = Wording::new(conflict, &sides);
            if notes.len() < MOST_FURTHER_CONFLICTS && !objects.contains(&further.object()) {
                objects.push(further.object());
                notes.push(Note { location: access.location, message: format!("also: {}", further.message()) });
            }
        }
        notes.extend(self.instantiation(entity));

        let whole = self.location(entity, node_site(root));
        let finding = Finding {
            rule: worst.rule,
            verdict: worst.verdict,
            location,
            function: self.effects.program.name(entity),
            expression: self.site(entity, node_site(root)).text,
            object: wording.object().plain(),
            message,
            accesses,
            notes,
            expansions: expansions.collect(),
            consequence: wording.consequence(),
            help: wording.help(),
            is_cxx: scene.language.is_cxx,
            full_expression: whole.handle,
        };
        Some((whole, finding))
    }

    /// The finding for a callee's expression, placed at the call that makes it faulty.
    pub(super) fn exposed_finding(&self, subject: Subject, examined: &Examined, caller: Caller) -> Option<Placed> {
        let (_, inner) = self.findings(subject, examined).into_iter().next()?;
        let &Link::Step(entity, step) = caller.path.first()? else { return None };
        let site_id = self.effects.program.function(entity)?.step(step).site;
        let (site, location) = (self.site(entity, site_id), self.location(entity, site_id));
        if suppress::covers(&site.suppressions, inner.rule) {
            return None;
        }
        let links = [caller.path, &[Link::Step(subject.entity, 0)]].concat();
        let accesses = inner.accesses.iter().map(|access| {
            let mut chain = self.calls_along(&links);
            chain.push(Note {
                location: access.location.clone(),
                message: format!("in '{}', {}", inner.function, access.label),
            });
            chain.extend_from_slice(&access.chain);
            Access {
                kind: access.kind,
                location: location.clone(),
                label: "this call makes both accesses".to_owned(),
                chain,
            }
        });
        let finding = Finding {
            location: location.clone(),
            function: self.effects.program.name(entity),
            message: format!(
                "'{}' makes two names in '{}' refer to one object: {}",
                site.text, inner.function, inner.message
            ),
            expression: site.text,
            accesses: accesses.collect(),
            notes: self.instantiation(entity).into_iter().collect(),
            expansions: Vec::new(),
            help: format!("pass different objects, or in '{}' {}", inner.function, inner.help),
            full_expression: None,
            ..inner
        };
        Some((location, finding))
    }

    pub(super) fn limit_note(&self, subject: Subject, scene: &Scene) -> Option<Note> {
        let bound = match () {
            _ if scene.is_truncated => "a callee reaches more places than its summary has room for".to_owned(),
            _ if self.settings.model != Model::Standard => "it has too many pairs of accesses to compare".to_owned(),
            _ => format!(
                "it has more than {MOST_ALIKE} kinds of access to one object, or more than {MOST_LOOSE} objects that may overlap"
            ),
        };
        let site = subject.expression[subject.expression.root()].site;
        let message = format!("this expression was judged only in part: {bound}");
        let is_suppressed = suppress::covers(&self.site(subject.entity, site).suppressions, Rule::OrderDependent);
        (!is_suppressed).then(|| Note { location: self.location(subject.entity, site), message })
    }

    fn is_suppressed(&self, subject: Subject, scene: &Scene, root: NodeId, conflict: &Conflict) -> bool {
        let operators = [root, conflict.node].map(|node| subject.expression[node].site);
        let accesses = [conflict.first, conflict.second].map(|event| subject.function.step(scene[event].step).site);
        let mut sites = operators.into_iter().chain(accesses);
        sites.any(|site| suppress::covers(&self.site(subject.entity, site).suppressions, conflict.rule))
    }

    pub fn access(&self, subject: Subject, event: &Event) -> (Access, Side) {
        let (site, links) = (subject.function.step(event.step).site, self.links(subject, event));
        let side = Side {
            call: event.trace.map(|_| self.site(subject.entity, site).text),
            mode: event.mode,
            is_move: matches!(links.last(), Some(Link::Declared(_, Via::Moved(_)))),
            object: event.layout.map(|_| self.name(&links, event)),
        };
        let mut chain = self.calls_along(&links);
        let last_step = links.iter().rposition(|link| matches!(link, Link::Step(..))).filter(|&position| position > 0);
        if let Some((position, Link::Step(entity, step))) = last_step.map(|position| (position, links[position])) {
            let name = |entity| self.effects.program.name(entity);
            let actor = match links.last() {
                Some(&Link::Declared(callee, _)) => format!("'{}' calls '{}', which", name(entity), name(callee)),
                _ => format!("'{}'", name(entity)),
            };
            let message = match event.layout {
                Some(_) => format!("{actor} {} {}", side.verb(), self.name(&links[position..], event)),
                None => format!("{actor} runs code that is out of sight"),
            };
            chain.extend(self.step_note(entity, step, message));
        }
        let kind = match event.mode {
            Mode::Read => AccessKind::Read,
            Mode::Free => AccessKind::Free,
            _ => AccessKind::Write,
        };
        (Access { kind, location: self.location(subject.entity, site), label: side.label(), chain }, side)
    }

    /// A note for each call after the first that leads to a function with a body.
    fn calls_along(&self, links: &[Link]) -> Vec<Note> {
        let calls: Vec<_> = links.windows(2).skip(1).collect();
        let hidden = LONGEST_CHAIN / 2..calls.len().saturating_sub(LONGEST_CHAIN / 2);
        let shown =
            calls.iter().enumerate().filter(|(position, _)| !hidden.contains(position) || *position == hidden.start);
        shown
            .filter_map(|(position, pair)| {
                let [Link::Step(caller, step), Link::Step(callee, _)] = **pair else { return None };
                let name = |entity| self.effects.program.name(entity);
                let more = if hidden.contains(&position) {
                    format!(", and so on through {} calls", hidden.len())
                } else {
                    String::new()
                };
                self.step_note(caller, step, format!("'{}' calls '{}'{more}", name(caller), name(callee)))
            })
            .collect()
    }

    fn step_note(&self, entity: Entity, step: u32, message: String) -> Option<Note> {
        let site = self.effects.program.function(entity)?.step(step).site;
        Some(Note { location: self.location(entity, site), message })
    }

    fn instantiation(&self, entity: Entity) -> Option<Note> {
        self.effects.program.has(entity, SYMBOL_INSTANTIATION).then(|| Note {
            location: self.location(entity, SYMBOL_SITE),
            message: format!("in the instantiation '{}'", self.site(entity, SYMBOL_SITE).text),
        })
    }

    pub fn location(&self, entity: Entity, site: SiteId) -> Location {
        let program = self.effects.program;
        let handle = program.sites.is_live().then(|| Handle { symbol: program.locate(entity).1, node: site });
        Location { handle, ..self.span_location(entity, self.site(entity, site).span) }
    }

    fn span_location(&self, entity: Entity, span: Span) -> Location {
        let (program, Span { file, line, column, end_line, end_column }) = (self.effects.program, span);
        Location {
            file: program.sites.file(program.unit(entity), file),
            line,
            column,
            end_line,
            end_column,
            handle: None,
        }
    }
}
