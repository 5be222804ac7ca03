//! Finds the pairs of accesses that touch one object, whatever their order.

use std::ops::ControlFlow;

use super::Case;
use crate::order::{Event, EventId, Layout, Overlap, PlaceMap};

/// The most pairs that are compared for one expression.
pub const MOST_COMPARISONS: usize = 4_000_000;

/// An event, and the storage that a model takes it to touch. None is all that an unseen callee can reach.
pub type Touch = (EventId, Option<Layout>);

/// Two events that can happen in one evaluation, of which one writes or both are volatile.
#[derive(Clone, Copy, Debug)]
pub struct Pair {
    /// The one that comes first in the scene.
    pub first: EventId,
    pub second: EventId,
    /// Whether they are sure to overlap.
    pub is_certain: bool,
}

impl Case<'_> {
    /// Each event on its own place.
    pub fn touches(&self) -> Vec<Touch> {
        (0..).zip(&self.scene.events).map(|(id, event)| (id, event.layout)).collect()
    }

    /// Visits the pairs that belong to different operators, until `visit` has enough. `touches` are in the order of
    /// the scene. Returns false if there were too many to compare.
    pub fn pairs(&self, touches: &[Touch], mut visit: impl FnMut(Pair) -> ControlFlow<()>) -> bool {
        // The earlier side effects, and apart from them the plain reads, which need not be compared with each other.
        let mut earlier = [PlaceMap::<Touch>::default(), PlaceMap::default()];
        let (mut count, mut comparisons) = (0, 0);
        let is_plain_read = |touch: Touch| !self.scene[touch.0].is_side_effect();
        for group in touches.chunk_by(|a, b| self.scene[a.0].node == self.scene[b.0].node) {
            for &touch in group.iter().filter(|_| count > 0) {
                let rivals = &earlier[..if is_plain_read(touch) { 1 } else { 2 }];
                let layout = touch.1.filter(|_| !self.wants_possible_overlaps);
                let near = layout.iter().flat_map(|layout| rivals.iter().flat_map(|rivals| rivals.near(layout)));
                let all = &touches[..if self.wants_possible_overlaps { count } else { 0 }];
                for &other in near.chain(all) {
                    comparisons += 1;
                    if comparisons > MOST_COMPARISONS {
                        return false;
                    }
                    if self.pair(other, touch).is_some_and(|pair| visit(pair).is_break()) {
                        return true;
                    }
                }
            }
            count += group.len();
            for &touch in group.iter().filter(|_| count < touches.len()) {
                touch.1.inspect(|layout| earlier[usize::from(is_plain_read(touch))].bucket(layout).push(touch));
            }
        }
        true
    }

    fn pair(&self, (first, x): Touch, (second, y): Touch) -> Option<Pair> {
        let (a, b) = (&self.scene[first], &self.scene[second]);
        if !(a.mode.writes() || b.mode.writes() || a.is_volatile() && b.is_volatile()) {
            return None;
        }
        let is_certain = match (Event { layout: x, ..*a }).overlap(&Event { layout: y, ..*b }) {
            Overlap::Same => true,
            Overlap::May if self.wants_possible_overlaps => false,
            _ => return None,
        };
        self.can_both_happen(first, second).then_some(Pair { first, second, is_certain })
    }

    pub fn can_both_happen(&self, a: EventId, b: EventId) -> bool {
        !self.scene.are_exclusive(a, b) && !self.outline.are_alternatives(self.scene[a].node, self.scene[b].node)
    }
}
