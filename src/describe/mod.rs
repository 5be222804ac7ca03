//! Turns an expression's conflicts into findings. Nothing here knows how a verdict is reached.

mod access;
mod cause;
mod files;
mod naming;
mod printer;
mod quote;
mod runs;
mod source;
mod suppression;
mod tokens;
mod variable;
mod wording;

use rustc_hash::FxHashSet;

use crate::check::{Examined, Exposed, Subject};
use crate::facts::{NodeId, SYMBOL_SITE, Site, Sites, SymbolFlags};
use crate::fix;
use crate::order::{Cause, Conflict};
use crate::program::{Entity, Program};
use crate::report::finding::{Access, Consulted, Finding, Location, Note};
use crate::report::suppress;
use crate::rule::Rule;
use crate::settings::Settings;
use crate::witness::{Step, Trace};
use cause::Depth;
#[cfg(feature = "cli")]
pub use files::is_unchanged;
pub use naming::Name;
use source::Source;
use wording::Wording;

const MOST_FURTHER_CONFLICTS: usize = 3;
/// How many conflicts are looked through for those.
const FURTHER_CONFLICTS_TRIED: usize = 24;

pub struct Describer<'p> {
    source: Source<'p>,
    fingerprinted: Source<'p>,
    settings: &'p Settings,
}

/// The conflicts that the settings ask for, the worst first.
pub fn reported<'a>(examined: &'a Examined, settings: &'a Settings) -> impl Iterator<Item = &'a Conflict> {
    let is_ignored = examined.witness.as_ref().is_some_and(|witness| settings.ignored_kinds.contains(&witness.kind));
    let conflicts = examined.conflicts.iter().filter(|conflict| settings.is_enabled(conflict.rule));
    conflicts.filter(move |conflict| !(is_ignored && conflict.cause == Cause::Witnessed))
}

impl<'p> Describer<'p> {
    pub fn new(program: &'p Program<'p>, sites: Option<&'p dyn Sites>, settings: &'p Settings) -> Self {
        let (source, fingerprinted) = (Source::for_readers(program, sites), Source::for_fingerprints(program, sites));
        Self { source, fingerprinted, settings }
    }

    pub fn consulted(&self) -> Consulted {
        self.source.consulted()
    }

    pub fn site(&self, entity: Entity, node: NodeId) -> Site {
        self.source.site(Step { entity, node })
    }

    pub fn text(&self, entity: Entity, node: NodeId) -> String {
        self.source.text(Step { entity, node })
    }

    pub fn location(&self, entity: Entity, node: NodeId) -> Location {
        self.source.location(Step { entity, node })
    }

    /// The object at the end of a trace, in the terms of the function at its start.
    pub fn name(&self, trace: &Trace) -> Name {
        naming::name(&self.source, trace)
    }

    /// The position of an expression that could not be judged, unless a comment accepts it.
    pub fn unless_suppressed(&self, Step { entity, node: root }: Step) -> Option<Location> {
        let patterns = self.site(entity, root).remarks.suppressions;
        let is_suppressed = [Rule::OrderDependent, Rule::Unproven].iter().any(|&it| suppress::covers(&patterns, it));
        (!is_suppressed).then(|| self.location(entity, root))
    }

    /// The finding, with the position of its full expression.
    pub fn finding(&self, subject: Subject<'p>, examined: &Examined) -> Option<(Location, Finding)> {
        self.finding_at(Depth::Reported, subject, examined)
    }

    fn finding_at(&self, depth: Depth, subject: Subject<'p>, examined: &Examined) -> Option<(Location, Finding)> {
        let (source, scene, entity) = (&self.source, &examined.scene, subject.function.entity);
        let mut seen = FxHashSet::default();
        let shown = reported(examined, self.settings)
            .filter(|it| seen.insert((scene[it.first].node, scene[it.second].node, it.rule)))
            .filter(|conflict| !suppression::covers(source, subject, examined, conflict));
        let mut blamed = shown.map(|it| (it, cause::blame(source, examined, it, depth, &self.settings.accepted)));
        // An accepted cause must not hide another conflict of the expression.
        let head = blamed.next()?;
        let is_open = |(_, blame): &(_, cause::Blame)| blame.acceptance.is_none();
        let (worst, blame) = if is_open(&head) { head } else { blamed.find(is_open).unwrap_or(head) };
        let shown = blamed.take(FURTHER_CONFLICTS_TRIED).filter(is_open).map(|(conflict, _)| conflict);
        let describe = |event| access::describe(source, &scene[event], examined.trace(event));
        let [(first, first_side), (second, second_side)] = [worst.first, worst.second].map(describe);
        let sides = [first_side, second_side];
        let wording = Wording::new(worst, &sides);
        let witness = examined.witness.as_ref().filter(|_| worst.cause == Cause::Witnessed);

        let mut accesses = vec![first, second];
        accesses.truncate(if worst.first == worst.second { 1 } else { 2 });
        accesses.sort_by(|a, b| a.location.cmp(&b.location));
        let operator = scene.expression[worst.node].site;
        let macros = self.site(entity, operator).remarks.expansions;
        let location = if macros.is_empty() { accesses[0].location.clone() } else { self.location(entity, operator) };
        let expansions = macros.iter().rev().map(|(name, span)| Note {
            location: source.span_location(entity, *span),
            message: format!("expanded from macro '{name}'"),
        });

        let mut notes = access::handler_notes(source, examined, worst);
        notes.extend(witness.into_iter().flat_map(|witness| runs::conditions(source, witness)));
        let mut objects = vec![wording.object()];
        // Switching a rule on must not change the findings of the others.
        let further = shown.filter(|it| it.rule == worst.rule || it.rule.is_default());
        for conflict in further {
            let [(access, a), (_, b)] = [conflict.first, conflict.second].map(describe);
            let sides = [a, b];
            let further = Wording::new(conflict, &sides);
            if objects.len() <= MOST_FURTHER_CONFLICTS && !objects.contains(&further.object()) {
                objects.push(further.object());
                notes.push(Note { location: access.location, message: format!("also: {}", further.message()) });
            }
        }
        notes.extend(self.instantiation(entity));
        notes.extend(blame.objection);

        let whole = self.location(entity, subject.root);
        let fingerprinted =
            [worst.first, worst.second].map(|it| access::side(&self.fingerprinted, &scene[it], examined.trace(it)));
        let finding = Finding {
            rule: worst.rule,
            verdict: worst.verdict,
            kind: witness.map(|witness| witness.kind),
            location,
            function: source.name(entity).to_owned(),
            expression: self.fingerprinted.text(Step { entity, node: subject.root }),
            object: Wording::new(worst, &fingerprinted).whole_object().plain(),
            quotation: self.text(entity, subject.root),
            object_name: wording.whole_object().plain(),
            message: wording.message(),
            briefs: wording.briefs(),
            cause: blame.cause,
            acceptance: blame.acceptance,
            accesses,
            notes,
            expansions: expansions.collect(),
            consequence: match witness {
                Some(witness) => runs::consequence(source, entity, witness, &wording),
                None => wording.consequence(),
            },
            help: wording.help(),
            is_cxx: scene.language.is_cxx,
            fixability: fix::request(source.program, subject, examined, worst, |node| self.location(entity, node)),
            fix: None,
            reproduction: None,
            full_expression: whole.handle,
        };
        Some((whole, finding))
    }

    /// The finding for a callee's expression, placed at the call that makes it faulty.
    pub fn exposed_finding(&self, exposed: &Exposed<'p>) -> Option<(Location, Finding)> {
        let (source, subject) = (&self.source, exposed.subject);
        let (_, inner) = self.finding_at(Depth::InCallee, subject, &exposed.examined)?;
        let &call = exposed.path.first()?;
        if suppress::covers(&source.site(call).remarks.suppressions, inner.rule) {
            return None;
        }
        let (text, location) = (source.call_text(call), source.location(call));
        let steps = [&exposed.path[..], &[Step { entity: subject.function.entity, node: subject.root }]].concat();
        let accesses = inner.accesses.iter().map(|access| {
            let mut chain = access::calls_along(source, &steps);
            let message = format!("in '{}', {}", inner.function, access.label);
            chain.push(Note { location: access.location.clone(), message });
            chain.extend_from_slice(&access.chain);
            let label = "this call makes both accesses".to_owned();
            Access { kind: access.kind, location: location.clone(), label, chain }
        });
        let sharing = |call: &str| {
            format!("{} makes two names in '{}' refer to one object", wording::quoted_call(call), inner.function)
        };
        let finding = Finding {
            location: location.clone(),
            function: source.name(call.entity).to_owned(),
            message: format!("{}: {}", sharing(&text), inner.message),
            briefs: vec![sharing(&text), format!("'{}' is given one object under two names", inner.function)],
            expression: self.fingerprinted.text(call),
            quotation: text,
            accesses: accesses.collect(),
            notes: self.instantiation(call.entity).into_iter().collect(),
            expansions: Vec::new(),
            help: format!("pass different objects, or in '{}' {}", inner.function, inner.help),
            fixability: Err("the fault may lie in the call or in the callee".to_owned()),
            full_expression: None,
            ..inner
        };
        Some((location, finding))
    }

    fn instantiation(&self, entity: Entity) -> Option<Note> {
        self.source.program.symbols.has(entity, SymbolFlags::INSTANTIATION).then(|| Note {
            location: self.location(entity, SYMBOL_SITE),
            message: format!("in the instantiation '{}'", self.text(entity, SYMBOL_SITE)),
        })
    }
}
