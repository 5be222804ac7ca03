//! Tells whether the effects that a bound left out could have changed a verdict.

use rustc_hash::FxHashMap;

use crate::effects::{Extent, Habit, TraceId};
use crate::facts::{Mode, NodeId};
use crate::order::Event;
use crate::place::{TermId, Terms};

/// The effects of the call at `node` that lie behind `pointer`, and that its summary had no room for.
pub struct Cut {
    pub node: NodeId,
    pub pointer: TermId,
    pub extent: Extent,
    pub mode: Mode,
    pub trace: TraceId,
}

pub fn could_meet_cut(terms: &Terms, events: &[Event], cuts: &[Cut]) -> bool {
    let mut behind = FxHashMap::<TermId, Vec<&Cut>>::default();
    cuts.iter().for_each(|cut| behind.entry(cut.pointer).or_default().push(cut));
    let meets = |node, pointer, mode: Mode, least: Extent| {
        let cuts = behind.get(&pointer).map_or(&[][..], Vec::as_slice);
        cuts.iter().any(|cut| cut.node != node && cut.extent >= least && (cut.mode.writes() || mode.writes()))
    };
    let is_met = |event: &Event| {
        let mut pointers = event.layout.into_iter().flat_map(|layout| terms.path(layout.base)).enumerate();
        let least = |hops| if hops == 0 { Extent::TargetToo } else { Extent::FurtherPointers };
        event.habit == Habit::Plain
            && pointers.any(|(hops, pointer)| meets(event.node, pointer, event.mode, least(hops)))
    };
    !cuts.is_empty()
        && (events.iter().any(is_met)
            || cuts.iter().any(|cut| {
                terms.path(cut.pointer).any(|pointer| meets(cut.node, pointer, cut.mode, Extent::FurtherPointers))
            }))
}
