//! Collects events with their traces and guards, and arranges them as a scene.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Calls;
use super::machine::Machine;
use super::memory::Place;
use super::value::{Scope, signature};
use crate::facts::{Language, NodeFlags, NodeId, member_hash};
use crate::library::{FLOATING_POINT_FLAGS, FLOATING_POINT_MODES};
use crate::order::{Event, Expression, Mode, Origin, Range, Role, Scene, Signature, Storage};
use crate::witness::{Staged, Trace, Via};

/// The steps for all of the calls in one expression.
const MOST_STEPS: u32 = 400_000;

pub struct Recorder {
    pub calls: Calls,
    pub steps_left: u32,
    pub is_complete: bool,
    /// Whether all that is run stands for one call.
    is_for_body: bool,
    /// The mark of the conditions that hold throughout.
    conditions: usize,
    /// Until the end, each has the node of the body.
    events: Vec<Event>,
    traces: Vec<Trace>,
    guards: Vec<Vec<Range>>,
    guard_numbers: FxHashMap<Signature, u32>,
    /// Of the accesses within a call that are alike, the first stands for all.
    hidden: FxHashSet<Signature>,
}

/// An access that a node makes.
#[derive(Clone, Copy)]
pub struct Access {
    /// None for all that an unseen callee can reach.
    pub place: Option<Place>,
    pub mode: Mode,
    pub role: Role,
    pub storage: Storage,
    pub via: Via,
}

impl Access {
    pub fn new(place: Option<Place>, mode: Mode, role: Role, via: Via) -> Self {
        let storage = match place.map(|place| place.layout.origin) {
            Some(Origin::State(name)) if name == member_hash(FLOATING_POINT_FLAGS) => Storage::FloatingPointFlags,
            Some(Origin::State(name)) if name == member_hash(FLOATING_POINT_MODES) => Storage::FloatingPointModes,
            _ => Storage::Ordinary,
        };
        Self { place, mode, role, storage, via }
    }
}

pub fn record(machine: &mut Machine, id: NodeId, access: Access) {
    let (body, step) = (machine.body(), machine.step(id));
    let Some(recorder) = &mut machine.recorder else { return };
    let is_within_call = recorder.is_for_body || !machine.calls.is_empty();
    let role = if is_within_call { Role::Called } else { access.role };
    let site = machine.calls.first().map_or(id, |call| call.node);
    let is_seen = match access.place.map(|place| place.address.scope) {
        Some(Scope::Constant) => access.mode.writes() || access.storage != Storage::Ordinary,
        Some(Scope::Register(_)) => !is_within_call,
        Some(Scope::Callee | Scope::Function(_)) => false,
        _ => true,
    };
    let is_scaffold = !is_within_call && body[id].has(NodeFlags::SCAFFOLD);
    if !is_seen || is_scaffold || (role == Role::Called && recorder.calls == Calls::Left) {
        return;
    }
    let guard = recorder.guard(machine.conditions.since(recorder.conditions));
    let (layout, alias) = (access.place.map(|it| it.layout), access.place.map(|it| it.alias).unwrap_or_default());
    let Access { mode, storage, via, .. } = access;
    let node = if recorder.is_for_body { 0 } else { site };
    let stored = if let Mode::Set(constant) = mode { constant } else { 0 };
    let likeness = (node, layout, std::mem::discriminant(&mode), stored, guard);
    if role == Role::Called && !recorder.hidden.insert(signature(likeness)) {
        return;
    }
    let state = layout.and_then(|layout| machine.states.iter().rfind(|(base, _)| *base == layout.base));
    recorder.events.push(Event {
        node,
        layout,
        alias,
        mode,
        role,
        trace: recorder.traces.len() as u32,
        storage,
        guard,
    });
    recorder.traces.push(Trace {
        steps: machine.calls.iter().copied().chain([step]).collect(),
        via,
        state: state.map(|(_, name)| name.clone()),
        is_global: access.place.is_some_and(|place| matches!(place.address.scope, Scope::Global | Scope::Constant)),
    });
    // A trace is as long as the calls are deep.
    machine.spend(machine.calls.len() as u32);
}

impl Recorder {
    pub fn new(calls: Calls, conditions: usize) -> Self {
        Self {
            calls,
            steps_left: MOST_STEPS,
            is_complete: true,
            is_for_body: false,
            conditions,
            events: Vec::new(),
            traces: Vec::new(),
            guards: vec![Vec::new()],
            guard_numbers: FxHashMap::default(),
            hidden: FxHashSet::default(),
        }
    }

    pub fn for_body() -> Self {
        Self { is_for_body: true, ..Self::new(Calls::Recorded, 0) }
    }

    fn guard(&mut self, ranges: &[Range]) -> u32 {
        if ranges.is_empty() {
            return 0;
        }
        let key = ranges.iter().fold(0, |key, it| signature((key, it.subject, it.low, it.high, it.inside)));
        *self.guard_numbers.entry(key).or_insert_with(|| {
            self.guards.push(ranges.to_vec());
            self.guards.len() as u32 - 1
        })
    }

    pub fn finish(self, expression: Expression, language: Language) -> Staged {
        let numbers: FxHashMap<NodeId, NodeId> = expression.nodes.iter().map(|node| node.site).zip(0..).collect();
        let placed = |event: Event| Some(Event { node: *numbers.get(&event.node)?, ..event });
        let mut events: Vec<_> = self.events.into_iter().filter_map(placed).collect();
        events.sort_by_key(|event| event.node);
        let scene = Scene { expression, language, events, guards: self.guards };
        Staged { scene, traces: self.traces, is_complete: self.is_complete }
    }
}
