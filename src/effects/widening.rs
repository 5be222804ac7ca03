//! Keeps the number of places finite, when recursion walks down a tree or along an array.

use smallvec::SmallVec;

use super::calls::Site;
use super::summary::SHALLOW_PATH;
use super::{Effect, Effects, Extent, Link, Target, TraceId};
use crate::place::{Term, TermId};

/// Recursion makes ever new places. They are all followed while the summary is this small.
pub const MOST_UNFOLDED: usize = 48;
/// A summary with this many effects, and one more for each step of its function, takes no further place from a call.
pub const MOST_EFFECTS: usize = 4096;
/// An effect that has come through more calls than this is taken to have gone round a cycle.
const LONGEST_TRACE_SEARCHED: u32 = 64;

impl Effects<'_> {
    /// What a summary with `size` effects keeps of `after`, which is what a recursive call makes of the callee's effect
    /// `before`.
    pub(super) fn widened(&mut self, before: &Effect, after: Target, call: &Site, size: usize) -> Target {
        let (Some(old), Some(new)) = (before.target.address(), after.address()) else { return after };
        if size < MOST_UNFOLDED || old == new {
            return after;
        }
        if size >= MOST_EFFECTS {
            return self.cut_at_root(new);
        }
        if self.terms.traits(new).loads > self.terms.traits(old).loads.max(SHALLOW_PATH) {
            return self.beyond(new);
        }
        let (old_route, new_route) = (self.route(old), self.route(new));
        let moved = |hop: usize| old_route.get(hop) != new_route.get(hop);
        let has_inner_move = old_route.len() == new_route.len() && (1..new_route.len()).any(moved);
        let is_loaded = |hop: usize| moved(hop) && self.terms.traits(new_route[hop]).has_load;
        if has_inner_move
            && ((1..new_route.len()).any(is_loaded)
                || self.moves_along(call)
                || self.has_been_through(before.trace, call.trace))
        {
            // It lies behind some element of an array, and which one is not known.
            return Target::Unseen;
        }
        let base = self.terms.base(new);
        let is_shifted = moved(0) && (base == self.terms.base(old) || is_loaded(0) || self.moves_along(call));
        if is_shifted { after.at(self.terms.advance(base, TermId::UNKNOWN, 1)) } else { after }
    }

    pub(super) fn beyond(&self, address: TermId) -> Target {
        let is_shallow = |&base: &TermId| self.terms.traits(base).loads <= SHALLOW_PATH;
        Target::Beyond(self.terms.path(address).find(is_shallow).unwrap_or(address), Extent::FurtherPointers)
    }

    pub(super) fn cut_at_root(&self, address: TermId) -> Target {
        let root = self.terms.root(address);
        let is_named = matches!(self.terms[root], Term::Parameter(_) | Term::Global(_));
        if is_named { Target::Beyond(root, Extent::TargetToo) } else { Target::Unseen }
    }

    /// The offset from each pointer on the way to `address`, the last first, and the root unless it is a parameter.
    fn route(&self, mut address: TermId) -> SmallVec<[TermId; 4]> {
        let mut route = SmallVec::new();
        loop {
            let (base, offset, ..) = self.terms.parts(address);
            route.push(offset);
            match self.terms[base] {
                Term::Load { address: inner, .. } | Term::Keyed { key: inner, .. } => address = inner,
                Term::Parameter(_) => return route,
                _ => return route.into_iter().chain([base]).collect(),
            }
        }
    }

    /// Whether a call passes the result of arithmetic on a parameter. The address of a member leads inwards, and so
    /// cannot go on for ever without a cast.
    fn moves_along(&self, call: &Site) -> bool {
        call.binding.arguments().iter().flatten().any(|&argument| match self.terms[argument] {
            Term::Offset { base, by, size, .. } => {
                matches!(self.terms[base], Term::Parameter(_)) && (size == 0 || self.terms.as_constant(by).is_none())
            }
            Term::Sum { .. } | Term::Apply(..) => self.terms.traits(argument).has_parameter,
            _ => false,
        })
    }

    fn has_been_through(&self, trace: TraceId, call: TraceId) -> bool {
        let Some(Link::Step(caller, step)) = self.traces.last(call) else { return true };
        self.traces.length(trace) > LONGEST_TRACE_SEARCHED
            || self.traces.links(trace).iter().any(|link| matches!(*link, Link::Step(a, b) if (a, b) == (caller, step)))
    }
}
