//! The `signal` rule: expressions whose result depends on where a registered handler interrupts them.

use std::collections::BTreeSet;

use super::{Examined, Subject};
use crate::facts::{Kind, NodeFlags, NodeId, Slot, SymbolFlags, member_hash};
use crate::models::outline::Outline;
use crate::order::{Cause, Conflict, Event, EventId, Overlap, PlaceMap, Role, Scene};
use crate::program::{Entity, Program};
use crate::rule::{Model, Rule, Verdict};
use crate::stage::stage_function;
use crate::witness::Staged;

/// The functions that take a handler as their second argument, with the names that C libraries' headers give them.
const INSTALLERS: [&str; 6] = ["signal", "__sysv_signal", "sysv_signal", "bsd_signal", "ssignal", "sigset"];
const HANDLER_MEMBERS: [&str; 2] = ["sigaction.sa_handler", "sigaction.sa_sigaction"];
/// A finding shows a few conflicts, and this many for each handler are enough to choose them from.
const MOST_CONFLICTS: usize = 16;

/// The program's handlers that touch something that the interrupted code can name.
#[derive(Default)]
pub struct Handlers(Vec<Handler>);

struct Handler {
    entity: Entity,
    /// What it does on the paths that return to the interrupted code.
    staged: Staged,
    /// Those of its events whose objects are reached from globals.
    shared: PlaceMap<EventId>,
}

/// An event of the interrupted expression, and one of the handler's that conflicts with it.
#[derive(Clone, Copy)]
struct Exposure {
    event: EventId,
    rival: EventId,
}

impl Handlers {
    pub fn find(program: &Program) -> Self {
        let symbols = &program.symbols;
        let installs = |&it: &Entity| symbols.has(it, SymbolFlags::EXTERNAL) && INSTALLERS.contains(&symbols.name(it));
        let parameters = (0..symbols.count() as Entity).filter(installs).map(|installer| Slot::Local(installer, 1));
        let slots = parameters.chain(HANDLER_MEMBERS.map(|key| Slot::Member(member_hash(key))));
        let entities: BTreeSet<Entity> = slots.flat_map(|slot| program.targets(slot)).collect();
        Self(entities.into_iter().filter_map(|entity| Handler::new(program, entity)).collect())
    }

    /// Whether the expression may touch what a handler can: by an access of its own, or in two calls. A lone call's
    /// accesses belong to the callee's expressions.
    pub fn can_interrupt(&self, subject: Subject) -> bool {
        let body = &subject.function.body;
        let is_own_local = |id: NodeId| body[id].kind == Kind::Local && !body[id].has(NodeFlags::REFERENCE);
        let is_exposed = |id: NodeId| match body[id].kind {
            _ if body[id].has(NodeFlags::FENV_ACCESS) => true,
            Kind::Load | Kind::Assign | Kind::Increment => !is_own_local(id + 1),
            _ => false,
        };
        let nodes = || body.subtree(subject.root);
        !self.0.is_empty() && (nodes().any(is_exposed) || nodes().filter(|&id| body[id].is_call()).count() > 1)
    }

    pub fn interrupt(&self, subject: Subject, model: Model, examined: &mut Examined) {
        for handler in self.0.iter().filter(|handler| handler.entity != subject.function.entity) {
            for (node, [first, second]) in handler.interruptions(&examined.scene, model) {
                let rival = handler.record(first.rival, examined);
                let other = if second.rival == first.rival { rival } else { handler.record(second.rival, examined) };
                examined.conflicts.push(Conflict {
                    first: first.event,
                    second: second.event,
                    node,
                    rule: Rule::Signal,
                    verdict: Verdict::Unspecified,
                    cause: Cause::Interrupted([rival, other]),
                });
            }
        }
    }
}

impl Handler {
    fn new(program: &Program, entity: Entity) -> Option<Self> {
        let (staged, mut shared) = (stage_function(program, entity)?, PlaceMap::default());
        for (id, event) in (0..).zip(&staged.scene.events) {
            if let Some(layout) = event.layout.filter(|_| staged.traces[event.trace as usize].is_global) {
                shared.bucket(&layout).push(id);
            }
        }
        let shares_something = shared.iter().next().is_some();
        shares_something.then_some(Self { entity, staged, shared })
    }

    /// A handler that runs between two accesses, and conflicts with both, gives a result that it could not give by
    /// running before or after the expression. N908 S.4.2 asks less: its F event is ordered with nothing, so one
    /// access is enough, and is reported where it is made. Each pair comes with the operator that holds both.
    fn interruptions(&self, scene: &Scene, model: Model) -> Vec<(NodeId, [Exposure; 2])> {
        let exposure = |(event, access)| Some(Exposure { event, rival: self.rival(access)? });
        let exposures: Vec<_> = (0..).zip(&scene.events).filter_map(exposure).collect();
        if exposures.is_empty() {
            return Vec::new();
        }
        let outline = Outline::new(&scene.expression);
        let can_be_parted = |a: EventId, b: EventId| {
            // Two accesses within one call belong to the callee's own expressions.
            let is_one_call = scene[a].is_hidden() && scene[a].node == scene[b].node;
            !is_one_call && !scene.are_exclusive(a, b) && !outline.are_alternatives(scene[a].node, scene[b].node)
        };
        let found = exposures.iter().enumerate().filter_map(|(position, &second)| {
            let partner = exposures[..position].iter().rfind(|first| can_be_parted(first.event, second.event));
            let alone = (model == Model::N908 && !scene[second.event].is_hidden()).then_some(second);
            let first = partner.copied().or(alone)?;
            Some((outline.apex(scene[first.event].node, scene[second.event].node), [first, second]))
        });
        found.filter(|&(node, _)| !outline.is_in_block(node)).take(MOST_CONFLICTS).collect()
    }

    /// An access of the handler's that conflicts with `event`; a write, if there is one.
    fn rival(&self, event: &Event) -> Option<EventId> {
        let (scene, layout) = (&self.staged.scene, event.layout?);
        let conflicts = |&id: &EventId| {
            (event.mode.writes() || scene[id].mode.writes())
                && scene[id].layout.is_some_and(|it| it.overlap(&layout) == Overlap::Same)
        };
        self.shared.near(&layout).copied().filter(conflicts).min_by_key(|&id| (!scene[id].mode.writes(), id))
    }

    /// Copies an access and its trace, and returns its number among the interruptions.
    fn record(&self, access: EventId, examined: &mut Examined) -> u32 {
        let (event, trace) = (self.staged.scene[access], examined.traces.len() as u32);
        examined.traces.push(self.staged.traces[event.trace as usize].clone());
        examined.interruptions.push(Event { node: 0, role: Role::Called, trace, guard: 0, ..event });
        examined.interruptions.len() as u32 - 1
    }
}
