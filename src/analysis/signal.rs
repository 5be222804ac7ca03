//! The `signal` rule: expressions whose result depends on where a registered handler interrupts them.

use std::collections::BTreeSet;

use super::{Analysis, Subject};
use crate::effects::{Entity, Habit, Link};
use crate::facts::{Action, Role, Slot, member_hash};
use crate::models::outline::Outline;
use crate::order::{Cause, Conflict, Event, EventId, Scene, Storage};
use crate::place::{Overlap, PlaceMap, Term, TermId};
use crate::report::finding::Note;
use crate::rule::{Model, Rule, Verdict};

/// The functions that take a handler as their second argument, with the names that C libraries' headers give them.
const INSTALLERS: [&str; 6] = ["signal", "__sysv_signal", "sysv_signal", "bsd_signal", "ssignal", "sigset"];
const HANDLER_MEMBERS: [&str; 2] = ["sigaction.sa_handler", "sigaction.sa_sigaction"];
/// A finding shows a few conflicts, and this many for each handler are enough to choose them from.
const MOST_CONFLICTS: usize = 16;

/// What the program's handlers do on the paths that return to the interrupted code.
#[derive(Default)]
pub struct Handlers {
    accesses: Vec<(Entity, Event)>,
    by_handler: Vec<(Entity, PlaceMap<u32>)>,
}

impl Analysis<'_> {
    pub(super) fn find_handlers(&mut self) -> Handlers {
        let installers = INSTALLERS.map(|name| Slot::Local(self.effects.program.named(name), 1));
        let slots = installers.into_iter().chain(HANDLER_MEMBERS.map(|key| Slot::Member(member_hash(key))));
        let entities: BTreeSet<Entity> = slots.flat_map(|slot| self.effects.targets(slot).to_vec()).collect();
        let mut handlers = Handlers::default();
        for handler in entities {
            let mut places = PlaceMap::default();
            for effect in self.effects.global_effects(handler).iter() {
                if !matches!(effect.habit, Habit::Dies | Habit::Restores)
                    && let Some(place) = effect.target.place()
                    && let Some(layout) = self.effects.terms.layout(&place)
                {
                    places.bucket(&layout).push(handlers.accesses.len() as u32);
                    let event = Event {
                        node: 0,
                        step: 0,
                        layout: Some(layout),
                        alias: place.alias,
                        mode: effect.mode,
                        role: Role::Ordinary,
                        trace: Some(effect.trace),
                        habit: effect.habit,
                        follows_first_use: false,
                        storage: Storage::Ordinary,
                        guard: 0,
                    };
                    handlers.accesses.push((handler, event));
                }
            }
            handlers.by_handler.push((handler, places));
        }
        handlers
    }

    /// Whether enough steps of the expression may touch what a handler can: a call may, and so may any access that
    /// starts from a global.
    pub(super) fn can_be_interrupted(&self, subject: Subject) -> bool {
        let function = subject.function;
        let is_global = |address| {
            let loaded_from = |&pointer: &TermId| match function.term(pointer) {
                Term::Load { address, .. } => Some(function.base(address)),
                _ => None,
            };
            let root = std::iter::successors(Some(function.base(address)), loaded_from).last();
            root.is_some_and(|root| matches!(function.term(root), Term::Global(_) | Term::Result(_)))
        };
        let is_exposed = |(_, action): &(_, &Action)| match action {
            Action::Access(access) => is_global(access.place.address),
            _ => true,
        };
        let has_enough = || match self.settings.model {
            Model::N908 if subject.actions().filter(is_exposed).any(|(_, it)| matches!(it, Action::Access(_))) => true,
            _ => subject.actions().filter(is_exposed).count() > 1,
        };
        !self.handlers.accesses.is_empty() && has_enough()
    }

    /// A handler that runs between two accesses, and conflicts with both, gives a result that it could not give by
    /// running before or after the expression. N908 S.4.2 asks less: its F event is ordered with nothing, so one
    /// access is enough, and is reported where it is made.
    pub(super) fn interruptions(&self, subject: Subject, scene: &Scene) -> Vec<Conflict> {
        let mut conflicts = Vec::new();
        for (_, places) in self.handlers.by_handler.iter().filter(|(handler, _)| *handler != subject.entity) {
            let exposed = (0..).zip(&scene.events).filter_map(|(id, event)| Some((id, self.rival(places, event)?)));
            let exposed: Vec<(EventId, u32)> = exposed.collect();
            if exposed.is_empty() {
                continue;
            }
            let outline = Outline::new(scene.expression);
            let can_be_parted = |a: EventId, b: EventId| {
                // Two accesses within one call belong to the callee's own expressions.
                let is_one_call = scene[a].is_hidden() && scene[a].node == scene[b].node;
                !is_one_call && !scene.are_exclusive(a, b) && !outline.are_alternatives(scene[a].node, scene[b].node)
            };
            let found = exposed.iter().enumerate().filter_map(|(position, &(second, other_rival))| {
                let partner = exposed[..position].iter().rfind(|&&(first, _)| can_be_parted(first, second));
                let alone =
                    (self.settings.model == Model::N908 && !scene[second].is_hidden()).then_some((second, other_rival));
                let (first, rival) = partner.copied().or(alone)?;
                Some(Conflict {
                    first,
                    second,
                    node: outline.apex(scene[first].node, scene[second].node),
                    rule: Rule::Signal,
                    verdict: Verdict::Unspecified,
                    cause: Cause::Interrupted([rival, other_rival]),
                })
            });
            conflicts.extend(found.take(MOST_CONFLICTS));
        }
        conflicts
    }

    /// An access of the handler's that conflicts with `event`; a write, if there is one.
    fn rival(&self, places: &PlaceMap<u32>, event: &Event) -> Option<u32> {
        let layout = event.layout.filter(|_| event.habit != Habit::Dies)?;
        let access = |index: u32| &self.handlers.accesses[index as usize].1;
        let conflicts = |&index: &u32| {
            (event.mode.writes() || access(index).mode.writes())
                && access(index).layout.is_some_and(|it| self.effects.terms.overlap(&it, &layout) == Overlap::Same)
        };
        places.near(&layout).copied().filter(conflicts).min_by_key(|&index| !access(index).mode.writes())
    }

    /// The handler that a conflict is about.
    pub fn interrupter(&self, conflict: &Conflict) -> Option<Entity> {
        let Cause::Interrupted([access, _]) = conflict.cause else { return None };
        Some(self.handlers.accesses[access as usize].0)
    }

    /// Where the handler makes its accesses.
    pub(super) fn handler_notes(&self, conflict: &Conflict) -> Vec<Note> {
        let Cause::Interrupted(accesses) = conflict.cause else { return Vec::new() };
        let program = self.effects.program;
        let note = |index: u32| {
            let (handler, event) = &self.handlers.accesses[index as usize];
            let links = self.effects.traces.links(event.trace?);
            let step = |link: &Link| if let Link::Step(entity, step) = *link { Some((entity, step)) } else { None };
            let (entity, step) = links.iter().rev().find_map(step)?;
            let verb = if event.mode.writes() { "modifies" } else { "reads" };
            let within = if entity == *handler { String::new() } else { format!(", in '{}'", program.name(entity)) };
            let (handler, object) = (program.name(*handler), self.name(&links, event));
            Some(Note {
                location: self.location(entity, program.function(entity)?.step(step).site),
                message: format!("the signal handler '{handler}' {verb} {object}{within}"),
            })
        };
        let mut notes: Vec<_> = accesses.into_iter().filter_map(note).collect();
        notes.dedup();
        notes
    }
}
