//! Marks the events of a scene that go with an initialisation on first use.

use rustc_hash::FxHashMap;

use crate::effects::{Effects, Habit, Moment};
use crate::facts::{Expression, Mode, NodeId, StepId};
use crate::order::Event;
use crate::place::{Layout, Overlap, PlaceMap, TermId, Terms};

/// A call that initialises something on first use, or records a failure in it, reads it as a part of that.
pub fn spread_habits_to_reads(terms: &Terms, call: &mut [Event]) {
    let mut written = PlaceMap::default();
    for event in &*call {
        if let (Habit::Lazy | Habit::Fails, true, Some(layout)) = (event.habit, event.mode.writes(), event.layout) {
            written.bucket(&layout).push((layout, event.habit));
        }
    }
    for event in call.iter_mut().filter(|event| event.habit == Habit::Plain && !event.mode.writes()) {
        let Some(read) = event.layout else { continue };
        let meets = |(layout, _): &&(Layout, Habit)| terms.overlap(layout, &read) != Overlap::Disjoint;
        event.habit = written.in_base(read.base).find(meets).map_or(Habit::Plain, |&(_, habit)| habit);
    }
}

/// Calls with equal arguments fill a static buffer alike, as in `localtime(&t)->tm_hour * 60 + localtime(&t)->tm_min`.
pub fn mark_repeated_fills(effects: &mut Effects, moment: &mut Moment, events: &mut [Event]) {
    let mut by_buffer = FxHashMap::<TermId, Vec<usize>>::default();
    for (id, event) in events.iter().enumerate() {
        if let Some(layout) = event.layout.filter(|layout| effects.is_static_buffer(layout.base)) {
            by_buffer.entry(layout.base).or_default().push(id);
        }
    }
    for ids in by_buffer.into_values() {
        let mut steps: Vec<StepId> =
            ids.iter().map(|&id| &events[id]).filter(|it| it.mode.writes()).map(|it| it.step).collect();
        steps.sort_unstable();
        steps.dedup();
        let is_own = |event: &Event| steps.binary_search(&event.step).is_ok();
        let is_fill = |event: &Event| event.habit == Habit::Plain && matches!(event.mode, Mode::Write | Mode::Set(_));
        if steps.len() < 2 || !ids.iter().all(|&id| !is_own(&events[id]) || is_fill(&events[id])) {
            continue;
        }
        let mut operands = |step| {
            let call = moment.function.call(step).filter(|call| !call.arguments.is_empty())?;
            let values: Vec<_> = call.values().map(|value| moment.value(effects, value)).collect();
            values.iter().all(|&value| !effects.terms.traits(value).has_unknown).then_some(values)
        };
        let first = operands(steps[0]);
        if first.is_some() && steps[1..].iter().all(|&step| operands(step) == first) {
            for id in ids {
                events[id].habit = if is_own(&events[id]) { Habit::Lazy } else { events[id].habit };
            }
        }
    }
}

/// In `config()->width * config()->height` each read comes after a call that has initialised the object.
pub fn mark_followers(terms: &Terms, expression: &Expression, events: &mut [Event]) {
    let mut initialised = FxHashMap::<TermId, Vec<(NodeId, Layout)>>::default();
    for event in events.iter().filter(|event| event.habit == Habit::Lazy && event.mode.writes()) {
        if let Some(layout) = event.layout {
            initialised.entry(layout.base).or_default().push((event.node, layout));
        }
    }
    if initialised.is_empty() {
        return;
    }
    let mut subtree_starts: Vec<NodeId> = Vec::with_capacity(expression.nodes.len());
    for (id, node) in (0..).zip(&expression.nodes) {
        subtree_starts.push(node.children.first().map_or(id, |&child| subtree_starts[child as usize]));
    }
    for event in events {
        let Some((layout, writes)) = event.layout.and_then(|it| Some((it, initialised.get(&it.base)?))) else {
            continue;
        };
        let first = writes.partition_point(|&(node, _)| node < subtree_starts[event.node as usize]);
        let mut within = writes[first..].iter().take_while(|&&(node, _)| node <= event.node);
        event.follows_first_use = within.any(|(_, written)| terms.overlap(written, &layout) != Overlap::Disjoint);
    }
}
