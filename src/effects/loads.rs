//! What a load finds at one moment, given the writes that came before it.

use smallvec::{SmallVec, smallvec};

use super::Effects;
use super::history::{Left, Write};
use super::moment::{Moment, NAMES_PER_LEVEL};
use super::values::{MOST_VALUES, Values, View, add_value, sole};
use crate::facts::{StepId, Stored};
use crate::place::{Overlap, Place, Term, TermId};
use crate::stack::with_room;

/// How many writes to an object are searched on either side of a load. Those further off may have changed any part.
const MOST_WRITES_SEARCHED: usize = 128;
/// Through how many stores a value is followed back.
const MOST_STORES_FOLLOWED: u32 = 12;

impl Moment<'_, '_> {
    fn without_time(&mut self, effects: &mut Effects, id: TermId) -> TermId {
        if !effects.terms.traits(id).has_load {
            return id;
        }
        if let Some(&known) = self.timeless.get(&id) {
            return known;
        }
        let term = match effects.terms[id] {
            Term::Load { address, bits, .. } => Term::Load { address, bits, time: 0 },
            term => term,
        };
        let operands: SmallVec<[TermId; 3]> = term.operands().map(|part| self.without_time(effects, part)).collect();
        let timeless = effects.terms.rebuild(term, &operands);
        self.timeless.insert(id, timeless);
        timeless
    }

    /// The writes that may have changed `address` by the step `time`, and the latest point at which one may have.
    fn writes_before(&mut self, effects: &mut Effects, address: TermId, time: StepId) -> (Vec<Write>, StepId) {
        let address = self.without_time(effects, address);
        let Some(layout) = effects.terms.layout(&Place::untyped(address, 8)) else { return (Vec::new(), 0) };
        // The other calls of the expression itself have no order yet.
        let is_ordered = |step: &StepId| !self.steps.contains(step) || self.early_calls.binary_search(step).is_ok();
        let is_settled =
            |write: &&Write| !matches!(write.left, Left::UnknownByCallee | Left::Perhaps(_)) || is_ordered(&write.step);
        let all = self.history.writes_to(layout.base);
        let position = |time| all.partition_point(|write| write.step < time);
        // All loads of the expression look back equally far, so that they agree.
        let anchor = if self.steps.contains(&time) { self.steps.start } else { time };
        let repeats = self.history.loop_around(time, time).is_some();
        let start = position(anchor).saturating_sub(MOST_WRITES_SEARCHED);
        let end = all.len().min(position(time) + if repeats { MOST_WRITES_SEARCHED } else { 0 });
        let beyond = all[..start].last().into_iter().chain(all.get(end).filter(|_| repeats)).map(|write| write.step);
        let near = all[start..end].iter().filter(is_settled);
        let mut writes: Vec<_> =
            near.filter(|write| effects.terms.overlap(&write.layout, &layout) != Overlap::Disjoint).copied().collect();
        writes.retain(|write| match (write.left, self.function.call(write.step)) {
            (Left::Perhaps(position), Some(call)) => {
                let offset = effects.terms.distance(write.address, address);
                effects.may_change(self.entity, call, position, offset)
            }
            _ => true,
        });
        let unseen = self.history.steps_that_may_reach(effects, layout.base).filter(is_ordered);
        writes.extend(unseen.chain(beyond).map(|step| Write { step, layout, address, left: Left::UnknownByCallee }));
        let changed_at = |write: &Write| match write.step < time {
            true => write.step + 1,
            false => self.history.loop_around(time, write.step).map_or(0, |head| head + 1),
        };
        // Twice the step keeps "just after a write" apart from "at the head of the loop that follows it".
        let version =
            writes.iter().map(|write| changed_at(write) * 2 - u32::from(write.step < time)).max().unwrap_or(0);
        writes.retain(|write| write.step < time);
        writes.sort_by_key(|write| (write.step, matches!(write.left, Left::ByCallee(_))));
        (writes, version)
    }

    /// What `write` left at `address`.
    fn left_by(&mut self, effects: &mut Effects, write: &Write, address: TermId, bits: u16) -> Option<TermId> {
        if self.stores_followed >= MOST_STORES_FOLLOWED {
            return None;
        }
        self.stores_followed += 1;
        let value = self.stored_by(effects, write, address, bits);
        self.stores_followed -= 1;
        value
    }

    fn stored_by(&mut self, effects: &mut Effects, write: &Write, address: TermId, bits: u16) -> Option<TermId> {
        self.earliest = self.earliest.min(write.step);
        let is_same_width = if bits == 0 { write.layout.bits >= 16 } else { write.layout.bits == i64::from(bits) };
        let value = match write.left {
            Left::Own(Stored::Value(value)) if is_same_width || write.layout.bits == 8 && bits == 0 => {
                self.value(effects, value)
            }
            Left::Own(Stored::Copy(source)) => {
                let timeless = self.without_time(effects, address);
                let distance = effects.terms.distance(write.address, timeless)?;
                let (source, distance) = (self.value(effects, source), effects.terms.constant(distance));
                let source = effects.terms.advance(source, distance, 1);
                with_room(|| self.certain_load(effects, source, bits, write.step))
            }
            Left::ByCallee(value) if bits == 0 => sole(
                &self.binding(effects, write.step, self.function.call(write.step)?).translate(effects, self, value),
            ),
            _ => return None,
        };
        // A variable that was last seen to be null, or any other number, has often been changed where no one looked.
        let is_temporary = self.steps.contains(&write.step);
        (value != TermId::UNKNOWN && (is_temporary || effects.terms.as_constant(value).is_none())).then_some(value)
    }

    pub(super) fn certain_load(&mut self, effects: &mut Effects, address: TermId, bits: u16, time: StepId) -> TermId {
        self.earliest = self.earliest.min(time);
        if let Some(constant) = effects.constant_at(address).filter(|_| bits == 0) {
            return constant;
        }
        if time < self.history.trusted_from {
            return effects.terms.load(address, bits, time + 1);
        }
        let (writes, version) = self.writes_before(effects, address, time);
        let timeless = self.without_time(effects, address);
        let is_certain = |write: &&Write| {
            let is_exact = matches!(write.left, Left::Own(Stored::Copy(_)))
                || effects.terms.distance(write.address, timeless) == Some(0);
            is_exact
                && version == write.step * 2 + 1
                && (self.steps.contains(&write.step)
                    || self.function.encloses(self.function.step(write.step).region, self.region))
        };
        let last = writes.last().filter(is_certain);
        last.and_then(|write| self.left_by(effects, write, address, bits))
            .unwrap_or_else(|| effects.terms.load(address, bits, version))
    }
}

impl View for Moment<'_, '_> {
    /// The same as for a call that was not looked into.
    fn new_object(&self, step: StepId) -> Term {
        Term::Result(step.wrapping_add(self.level * NAMES_PER_LEVEL))
    }

    /// A callee's effect counts if it can happen, so this adds the locals that may have been left there.
    fn load(&mut self, effects: &mut Effects, address: TermId, bits: u16, time: StepId) -> Values {
        let mut all: Values = smallvec![with_room(|| self.certain_load(effects, address, bits, time))];
        if bits != 0 || !matches!(effects.terms[all[0]], Term::Load { .. }) {
            return all;
        }
        let timeless = self.without_time(effects, address);
        let sweeps = effects.terms.traits(address).has_sweep;
        let (writes, _) = self.writes_before(effects, address, time);
        let mut overwritten = Values::new();
        for write in writes.iter().rev().take(MOST_VALUES * 4) {
            let is_reached = sweeps || effects.terms.distance(write.address, timeless) == Some(0);
            if !is_reached || overwritten.contains(&write.address) {
                continue;
            }
            let earliest = self.earliest;
            match self.left_by(effects, write, address, bits) {
                Some(value) if matches!(effects.terms[effects.terms.base(value)], Term::Local(_)) => {
                    add_value(&mut all, value)
                }
                _ => self.earliest = earliest,
            }
            // An index that is loaded from memory has moved on between two such writes.
            let is_fixed = !effects.terms.traits(write.layout.index).has_load && !write.layout.sweeps();
            if is_fixed && self.function.encloses(self.function.step(write.step).region, self.region) {
                overwritten.push(write.address);
            }
        }
        all
    }
}
