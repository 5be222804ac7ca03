//! Puts what the search has found into the scene of its expression.

use super::subject::Examined;
use crate::library::{FLOATING_POINT_FLAGS, FLOATING_POINT_MODES};
use crate::order::{Alias, Cause, Conflict, Event, EventId, Layout, Origin, Role, Storage};
use crate::rule::{Rule, Verdict};
use crate::witness::{Meeting, Touched};

/// The object that the search has met twice, where the scene has no place for it.
const MET: Layout = Layout { base: u64::MAX, origin: Origin::Private, index: 0, start: 0, bits: 1, array: None };

pub fn add(examined: &mut Examined, Meeting { accesses, operator }: Meeting, cause: Cause) {
    let storage = match accesses[0].trace.state.as_deref() {
        Some(FLOATING_POINT_FLAGS) => Storage::FloatingPointFlags,
        Some(FLOATING_POINT_MODES) => Storage::FloatingPointModes,
        _ => Storage::Ordinary,
    };
    let (rule, verdict) = match cause {
        Cause::Harmless(_) => (Rule::Benign, Verdict::Unspecified),
        Cause::Unproven => (Rule::Unproven, Verdict::Unspecified),
        _ if storage == Storage::Ordinary => (Rule::OrderDependent, Verdict::Unspecified),
        _ => (Rule::Fenv, Verdict::Unspecified),
    };
    let layout = accesses.iter().find_map(|it| examined.scene[staged(examined, it)?].layout).unwrap_or(MET);
    let mut ends = accesses.map(|access| (node_of(examined, access.trace.steps[0].node), access));
    // The second is put in after the first, so that it does not move it.
    ends.sort_by_key(|&(node, _)| node);
    let [first, second] = ends.map(|(node, access)| {
        staged(examined, &access).unwrap_or_else(|| insert(examined, node, access, layout, storage))
    });
    let node = node_of(examined, operator);
    examined.conflicts.push(Conflict { first, second, node, rule, verdict, cause });
}

fn node_of(examined: &Examined, site: u32) -> u32 {
    let nodes = &examined.scene.expression.nodes;
    let nearest = (0..).zip(nodes).filter(|(_, node)| node.site <= site).max_by_key(|(_, node)| node.site);
    nearest.map_or(examined.scene.expression.root(), |(id, _)| id)
}

fn staged(examined: &Examined, access: &Touched) -> Option<EventId> {
    let mut events = examined.scene.events_of(node_of(examined, access.trace.steps[0].node));
    events.find(|&it| {
        access.is_direct
            && examined.scene[it].mode.writes() == access.mode.writes()
            && examined.trace(it).steps == access.trace.steps
    })
}

fn insert(examined: &mut Examined, node: u32, access: Touched, layout: Layout, storage: Storage) -> EventId {
    let (id, trace) = (examined.scene.events_of(node).end, examined.traces.len() as u32);
    let role = if access.is_direct { Role::Ordinary } else { Role::Called };
    let event = Event {
        node,
        layout: Some(layout),
        alias: Alias::default(),
        mode: access.mode,
        role,
        trace,
        storage,
        guard: 0,
    };
    examined.scene.events.insert(id as usize, event);
    examined.traces.push(access.trace);
    for conflict in &mut examined.conflicts {
        conflict.first += u32::from(conflict.first >= id);
        conflict.second += u32::from(conflict.second >= id);
    }
    id
}
