//! The operations of sets and maps, which have a slot for each key.

use super::Operands;
use crate::facts::Operator;
use crate::library::{ContainerOperation as Operation, Family};
use crate::witness::digest::{self, mix};
use crate::witness::evidence::Via;
use crate::witness::library::effects;
use crate::witness::library::sequence::Word;
use crate::witness::memory::{Location, Owner, Scalar, Value, key_of, size_of};
use crate::witness::run::Flow;
use crate::witness::solver::suggest;
use crate::witness::state::State;
use crate::witness::terms::{ADDRESS, TRUTH, WORD, ZERO};

/// Whether a key is there is kept just before its slot.
const PRESENCE: Scalar = Scalar { bits: 8, shape: TRUTH, is_pointer: false };

impl Operands<'_> {
    /// The slot of the key, or of the pair, at a position, and whether it is filled.
    fn slot(&self, state: &mut State, position: usize) -> Flow<(Value, Location, Value)> {
        let (call, data) = (self.call, self.this.get(state, Word::Data));
        let ty = call.pointee(position);
        let key = match ty.second != 0 && self.element.second != 0 {
            true => {
                let (at, first) = (state.resolve(call.argument(position))?, call.body.ty(ty.element));
                match first.is_scalar() {
                    true => state.load(call.site(Via::Target, position), at, Scalar::of(first)),
                    false => digest::of_object(state, call.site(Via::Target, position), at, size_of(first)),
                }
            }
            false => effects::argument(state, call, position)?,
        };
        let (owner, is_new) =
            (state.target(data).map(|at| at.storage), data.term != ZERO && state.world.terms.is_constant(data.term));
        let region = state.world.answer(key_of(("slot", owner)), key.term, |world| world.add_region(Owner::Unknown));
        let (slot, at) = (
            state.world.address(region).under(key.influence.selecting()),
            Location { region, storage: region, bit: 0 },
        );
        let is_untouched = state.run.spans.within(region, -PRESENCE.bits, 0).is_empty();
        let is_there = state.load(self.this.contents(), at.plus(-PRESENCE.bits), PRESENCE);
        let is_empty = is_new && is_untouched && self.this.get(state, Word::Size).term == ZERO;
        Ok((slot, at, if is_empty { ZERO.into() } else { is_there.under(data.influence) }))
    }

    fn mark(&self, state: &mut State, slot: Location, is_there: bool) {
        let flag = state.constant(is_there.into());
        state.store(self.this.contents(), slot.plus(-PRESENCE.bits), PRESENCE.bits, flag);
        self.grow(state, if is_there { 1 } else { -1 });
    }

    pub fn keyed(&self, state: &mut State, operation: Operation) -> Flow<Option<Value>> {
        let (call, this, second) = (self.call, self.this, i64::from(self.element.second) * 8);
        let has_iterator = self.last() > 0 && Family::of_type(call.pointee(1)).is_some_and(Family::is_iterator);
        match operation {
            Operation::Reserve => return Ok(Some(ZERO.into())),
            Operation::End => {
                let end = this.get(state, Word::Capacity);
                return self.give(state, &[end]);
            }
            Operation::Begin => {
                let [data, size] = [Word::Data, Word::Size].map(|word| this.get(state, word));
                let inputs = mix(state, data, size);
                let first = inputs.with(state.world.scalar_for(0, inputs.term, Scalar::POINTER));
                return self.give(state, &[first]);
            }
            Operation::Erase if has_iterator => {
                let element = self.position(state, 1)?;
                let at = state.resolve(element)?;
                self.mark(state, at, false);
                self.remove(state, element)?;
                let next = self.step(state, element, 1);
                return self.give(state, &[next]);
            }
            _ if self.last() == 0 => return Ok(None),
            _ => {}
        }
        let first = if has_iterator && self.last() > 1 { 2 } else { 1 };
        let (slot, at, is_there) = self.slot(state, first)?;
        if operation == Operation::Count {
            return Ok(Some(is_there));
        }
        if operation == Operation::Find {
            // The program's own test of the result is to decide whether the key is there.
            let end = this.get(state, Word::Capacity);
            let terms = &mut state.world.terms;
            let (end, slot_address) = (terms.pin(end.term), terms.value(slot.term));
            suggest(terms, is_there.term, 1);
            let offset = terms.with_constant(Operator::Multiply, WORD, is_there.term, slot_address.wrapping_sub(end));
            let found = is_there.with(terms.add(WORD, offset, end)).under(slot.influence);
            return self.give(state, &[found]);
        }
        let wants_key = matches!(operation, Operation::At | Operation::Erase);
        let was_there = state.decide_either(call.step, is_there, wants_key);
        let (slot, mapped) =
            (slot.under(is_there.influence), slot.with(state.world.terms.add(ADDRESS, slot.term, second / 8)));
        let is_multiple = matches!(self.family, Family::MultiSet | Family::MultiMap);
        match operation {
            Operation::At => Ok(Some(mapped)),

            Operation::Erase => {
                if was_there {
                    self.mark(state, at, false);
                    self.remove(state, slot)?;
                }
                Ok(Some(is_there))
            }
            _ => {
                if !was_there || is_multiple {
                    self.mark(state, at, true);
                }
                if !was_there || operation == Operation::InsertOrAssign {
                    match second != 0 && call.pointee(first).second == 0 {
                        true => self.put(state, at.plus(second), self.stride() - second, first + 1)?,
                        false => self.put(state, at, self.stride(), first)?,
                    }
                }
                let is_inserted = state.constant((!was_there).into()).under(is_there.influence);
                if operation == Operation::Subscript {
                    Ok(Some(mapped))
                } else {
                    self.give(state, &[slot, is_inserted])
                }
            }
        }
    }
}
