//! The operations of the standard containers. A sequence is an array; a set or a map has a slot for each key.
//!
//! A vector or a string moves its elements whenever it grows, unless room has been reserved.

mod keyed;

use super::call::{Call, Declared, result_for};
use super::effects;
use super::sequence::{self, Container, Word};
use crate::facts::{Class, NodeFlags, Operator, Type};
use crate::library::{ContainerOperation as Operation, Effect, Family};
use crate::program::is_movable;
use crate::witness::digest::mix;
use crate::witness::evidence::Via;
use crate::witness::memory::{ALL_BITS, Content, Location, Owner, Scalar, Value, key_of, size_of};
use crate::witness::run::Flow;
use crate::witness::state::{Filling, State};
use crate::witness::terms::{ADDRESS, WORD, ZERO};

/// The capacity of a container for which room has been reserved.
const RESERVED: i64 = 1 << 20;

struct Operands<'c> {
    call: &'c Call<'c>,
    this: Container,
    family: Family,
    element: &'c Type,
}

pub fn run<'p>(state: &mut State<'p>, declared: &Declared<'_, 'p>, operation: Operation) -> Flow<Option<Value>> {
    let (call, ty) = (declared.call, declared.call.pointee(0));
    let Some(family) = Family::of_type(ty) else { return Ok(None) };
    let this = Container::new(call.site(Via::Target, 0), state.resolve(call.argument(0))?, ty);
    let it = Operands { call, this, family, element: call.body.ty(ty.element) };
    let result = match operation {
        _ if family.is_iterator() => it.iterator(state, operation)?,
        Operation::Construct | Operation::Assign | Operation::Clear => {
            it.replace(state, operation)?;
            Some(call.argument(0))
        }
        Operation::Size => Some(this.get(state, Word::Size)),
        Operation::Capacity => {
            let data = this.get(state, Word::Data);
            Some(result_for(state, call, data))
        }
        Operation::Empty => {
            let size = this.get(state, Word::Size);
            Some(size.with(state.world.terms.binary(Operator::Equal, WORD, size.term, ZERO)))
        }
        _ if family.is_associative() => it.keyed(state, operation)?,
        _ => it.in_sequence(state, operation)?,
    };
    Ok(result.map(|value| value.under(call.argument(0).influence.selecting())))
}

impl Operands<'_> {
    fn stride(&self) -> i64 {
        size_of(self.element)
    }

    fn last(&self) -> usize {
        self.call.arguments.len() - 1
    }

    /// An iterator, a view or a pair is made of these words. A pointer or a reference is the first.
    fn give(&self, state: &mut State, words: &[Value]) -> Flow<Option<Value>> {
        let (call, ty) = (self.call, self.call.result_type());
        if ty.class != Class::Aggregate || call.body[call.step.node].has(NodeFlags::GLVALUE) {
            return Ok(Some(words[0]));
        }
        let object = state.allocate(key_of(call.step), Owner::Call);
        let (at, second) =
            (state.resolve(object)?, if ty.second != 0 { i64::from(ty.second) * 8 } else { size_of(ty) / 2 });
        state.clear(self.this.site, at, size_of(ty));
        state.store(self.this.site, at, size_of(ty).min(Scalar::POINTER.bits), words[0]);
        if let Some(&word) = words.get(1).filter(|_| size_of(ty) > Scalar::POINTER.bits) {
            state.store(self.this.site, at.plus(second), if ty.second != 0 { 8 } else { second }, word);
        }
        Ok(Some(object))
    }

    fn offset(&self, state: &mut State, pointer: Value, count: Value) -> Value {
        let bytes = state.world.terms.with_constant(Operator::Multiply, WORD, count.term, (self.stride() / 8).max(1));
        pointer.with(state.world.terms.binary(Operator::Add, ADDRESS, pointer.term, bytes)).under(count.influence)
    }

    fn step(&self, state: &mut State, pointer: Value, count: i64) -> Value {
        let count = state.constant(count);
        self.offset(state, pointer, count)
    }

    fn end(&self, state: &mut State) -> Value {
        let (data, size) = (self.this.get(state, Word::Data), self.this.get(state, Word::Size));
        self.offset(state, data, size)
    }

    fn grow(&self, state: &mut State, amount: i64) {
        let amount = state.constant(amount);
        self.this.grow(state, amount);
    }

    fn make_room(&self, state: &mut State) {
        if matches!(self.family, Family::Vector | Family::String) {
            let capacity = self.this.get(state, Word::Capacity);
            if state.world.terms.value(capacity.term) != RESERVED {
                let data = self.this.get(state, Word::Data);
                let data = state.reallocate(self.this.contents(), data);
                self.this.set(state, Word::Data, data);
            }
        }
    }

    /// Makes an object of the arguments from `first` on.
    fn put(&self, state: &mut State, at: Location, bits: i64, first: usize) -> Flow<()> {
        let (call, site) = (self.call, self.this.contents());
        let (node, ty) = (call.node(first), call.body.type_of(call.node(first)));
        let is_copied = first == self.last() && ty.class == Class::Aggregate && size_of(ty) == bits;
        if let Some(source) = call.made.or(is_copied.then(|| call.argument(first))) {
            let from = state.resolve(source)?;
            state.copy([site, call.site(Via::Target, first)], [at, from], bits, source.influence);
        } else if first == self.last()
            && ty.is_scalar()
            && size_of(ty) <= bits
            && bits <= Scalar::WORD.bits
            && node != call.step.node
        {
            let value = call.scalar(state, first)?;
            state.store(site, at, bits, value);
        } else if first > self.last() {
            state.clear(site, at, bits);
        } else {
            let inputs = self.digest_from(state, first)?;
            state.scramble(site, at, bits, inputs, Effect::Write);
        }
        Ok(())
    }

    fn digest_from(&self, state: &mut State, first: usize) -> Flow<Value> {
        (first..self.call.arguments.len()).try_fold(Value::from(ZERO), |all, position| {
            let part = effects::argument(state, self.call, position)?;
            Ok(mix(state, all, part))
        })
    }

    fn remove(&self, state: &mut State, element: Value) -> Flow<()> {
        let at = state.resolve(element)?;
        let filling =
            Filling { bits: self.stride(), content: Content::Removed, value: ZERO.into(), effect: Effect::Free };
        state.fill(self.this.contents(), at, filling);
        Ok(())
    }

    fn replace(&self, state: &mut State, operation: Operation) -> Flow<()> {
        let (call, this) = (self.call, self.this);
        let other = (call.arguments.len() > 1 && Family::of_type(call.pointee(1)) == Some(self.family))
            .then(|| call.argument(1));
        let other = other
            .map(|it| state.resolve(it))
            .transpose()?
            .map(|at| Container::new(call.site(Via::Target, 1), at, call.pointee(1)));
        let words = other.map(|other| [Word::Data, Word::Size].map(|word| other.get(state, word)));
        let inputs = if other.is_none() && self.last() > 0 { Some(self.digest_from(state, 1)?) } else { None };
        if operation != Operation::Construct && other.is_none_or(|other| other.at != this.at) {
            let old = this.get(state, Word::Data);
            state.target(old).into_iter().for_each(|at| state.free(this.contents(), at));
        }
        let literal = state.world.target(call.argument(1).term).filter(|at| self.last() == 1 && at.bit == 0);
        let size = match literal.map(|at| state.world.info(at.region).owner) {
            Some(Owner::Literal(text, _)) if self.family == Family::String => Some(state.constant(text.len() as i64)),
            _ => inputs.map(|it| it.with(state.world.scalar_for(0, it.term, Scalar::WORD))),
        };
        let data = this.renew(state, words.map(|[_, size]| size).or(size).unwrap_or_default());
        let to = state.resolve(data)?;
        match (other.zip(words), inputs) {
            (Some((_, [data, _])), _) if is_movable(call.body, call.node(1)) || self.family.is_associative() => {
                this.set(state, Word::Data, data)
            }
            (Some((other, [data, _])), _) => {
                let from = state.target(data);
                from.into_iter().for_each(|from| {
                    state.copy([this.contents(), other.contents()], [to, from], ALL_BITS, data.influence)
                });
            }
            (_, Some(inputs)) => state.scramble(this.contents(), to, ALL_BITS, inputs, Effect::Fill),
            _ => state.clear(this.contents(), to, ALL_BITS),
        }
        Ok(())
    }

    fn in_sequence(&self, state: &mut State, operation: Operation) -> Flow<Option<Value>> {
        let (call, this) = (self.call, self.this);
        let result = match operation {
            Operation::Begin | Operation::Front => this.get(state, Word::Data),
            Operation::End => self.end(state),
            Operation::Back => {
                let end = self.end(state);
                self.step(state, end, -1)
            }
            Operation::At => {
                let (data, index) = (this.get(state, Word::Data), call.scalar(state, 1)?);
                state.place_index(data, index.term, None)?;
                self.offset(state, data, index)
            }
            Operation::View => {
                // One library puts the length first, and the other the pointer. A wrong length does the least harm.
                let (size, data) = (this.get(state, Word::Size), this.get(state, Word::Data));
                return self.give(state, &[data.under(size.influence); 2]);
            }
            Operation::PushBack | Operation::PushFront => {
                // The argument may be an element, so it is read first.
                let spare = state.allocate(key_of((call.step, "element")), Owner::Call);
                let from = state.resolve(spare)?;
                self.put(state, from, self.stride(), 1)?;
                self.make_room(state);
                let element = if operation == Operation::PushBack { self.end(state) } else { self.shift(state, -1) };
                let to = state.resolve(element)?;
                state.copy([this.contents(); 2], [to, from], self.stride(), Default::default());
                self.grow(state, 1);
                element
            }
            Operation::PopBack | Operation::PopFront => {
                self.grow(state, -1);
                let element =
                    if operation == Operation::PopBack { self.end(state) } else { this.get(state, Word::Data) };
                (operation == Operation::PopFront).then(|| self.shift(state, 1));
                self.remove(state, element)?;
                element
            }
            Operation::Reserve => {
                self.make_room(state);
                let reserved = state.constant(RESERVED);
                this.set(state, Word::Capacity, reserved);
                ZERO.into()
            }
            Operation::Resize => {
                self.make_room(state);
                let size = call.scalar(state, 1)?;
                this.set(state, Word::Size, size);
                ZERO.into()
            }
            Operation::Erase if self.family == Family::List => {
                let element = self.position(state, 1)?;
                self.remove(state, element)?;
                self.grow(state, -1);
                // The end of a list stays where it is.
                self.shift(state, 1);
                self.step(state, element, 1)
            }
            Operation::Append | Operation::Insert | Operation::Erase => return self.rewrite(state, operation),
            _ => return Ok(None),
        };
        // A reference to a bit is a pointer and a mask.
        if self.element.class == Class::Bool && matches!(operation, Operation::At | Operation::Front | Operation::Back)
        {
            let mask = state.constant(1);
            return self.give(state, &[result, mask]);
        }
        self.give(state, &[result])
    }

    fn shift(&self, state: &mut State, count: i64) -> Value {
        let data = self.this.get(state, Word::Data);
        let data = self.step(state, data, count);
        self.this.set(state, Word::Data, data);
        data
    }

    /// What an iterator among the arguments points to.
    fn position(&self, state: &mut State, position: usize) -> Flow<Value> {
        let at = state.resolve(self.call.argument(position))?;
        let bits = size_of(self.call.pointee(position)).min(Scalar::POINTER.bits);
        Ok(state.load(self.call.site(Via::Target, position), at, Scalar { bits, ..Scalar::POINTER }))
    }

    /// Changes the elements in a way that depends on them and on the arguments.
    fn rewrite(&self, state: &mut State, operation: Operation) -> Flow<Option<Value>> {
        let (this, added) = (self.this, self.digest_from(state, 1)?);
        let old = sequence::digest(state, this.site, this.at, self.call.pointee(0))?;
        match operation {
            Operation::Append => {
                let amount = added.with(state.world.scalar_for(0, added.term, Scalar::WORD));
                this.grow(state, amount);
            }
            _ => self.grow(state, if operation == Operation::Erase { -1 } else { 1 }),
        }
        (operation != Operation::Erase).then(|| self.make_room(state));
        let (data, new) = (this.get(state, Word::Data), mix(state, old, added));
        if self.family != Family::List {
            let at = state.resolve(data)?;
            state.scramble(this.contents(), at, ALL_BITS, new, Effect::Write);
        }
        let is_this = self.call.body[self.call.step.node].has(NodeFlags::GLVALUE);
        self.give(state, &[if is_this { self.call.argument(0) } else { data }])
    }

    fn iterator(&self, state: &mut State, operation: Operation) -> Flow<Option<Value>> {
        let (call, pointer) = (self.call, self.position(state, 0)?);
        let is_postfix = call.body[call.step.node].op == Operator::Increment && self.last() > 0;
        let is_counted = self.last() > 0 && !is_postfix && call.body.type_of(call.node(1)).is_integer();
        let mut count = if is_counted {
            call.scalar(state, 1)?
        } else {
            state.constant((operation != Operation::Dereference).into())
        };
        let operator = call.body[call.step.node].op;
        if operation == Operation::Retreat
            || (operation == Operation::IteratorArithmetic && operator == Operator::Subtract)
        {
            count.term = state.world.terms.binary(Operator::Subtract, WORD, ZERO, count.term);
        }
        let moved = self.offset(state, pointer, count);
        match operation {
            Operation::Dereference => Ok(Some(moved)),
            Operation::IteratorArithmetic if is_counted => self.give(state, &[moved]),
            Operation::IteratorArithmetic if operator.is_comparison() => {
                let other = self.position(state, 1)?;
                Ok(Some(
                    pointer
                        .with(state.world.terms.binary(operator, ADDRESS, pointer.term, other.term))
                        .under(other.influence),
                ))
            }
            Operation::Advance | Operation::Retreat => {
                state.store(self.this.site, self.this.at, size_of(call.pointee(0)).min(Scalar::POINTER.bits), moved);
                if is_postfix { self.give(state, &[pointer]) } else { Ok(Some(call.argument(0))) }
            }
            _ => Ok(None),
        }
    }
}
