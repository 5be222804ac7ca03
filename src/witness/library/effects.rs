//! Does what a declaration says: each thing that it leaves, and its result, is a function of what it reads.

use super::call::{Call, Declared, Extent, Operand, result_for, state_address};
use super::sequence::{self, move_from};
use crate::facts::{Class, NodeFlags, Operator, Type};
use crate::library::{ERRNO, Effect, FLOATING_POINT_FLAGS, FLOATING_POINT_MODES, Family, Index, Object, Returned};
use crate::program::is_movable;
use crate::witness::digest::{self, mix};
use crate::witness::evidence::{Step, Via};
use crate::witness::memory::{ALL_BITS, Content, Location, Owner, Scalar, Value, key_of, size_of};
use crate::witness::run::Flow;
use crate::witness::solver::suggest;
use crate::witness::state::{Filling, Site, State};
use crate::witness::terms::{ADDRESS, Form, Op, Shape, WORD, ZERO};

/// The length that an unknown text is given. It is short, so that it fits any buffer.
pub const TEXT_BITS: i64 = 16;
const CELL: Scalar = Scalar { bits: 32, shape: Shape::Signed(32), is_pointer: false };

pub fn run<'p>(state: &mut State<'p>, declared: &Declared<'_, 'p>) -> Flow<Value> {
    let inputs = inputs(state, declared, true)?;
    apply(state, declared, inputs, true)?;
    result(state, declared, inputs)
}

/// Without `reads_old`, what it writes does not depend on what was there.
pub fn inputs<'p>(state: &mut State<'p>, declared: &Declared<'_, 'p>, reads_old: bool) -> Flow<Value> {
    let (call, declaration) = (declared.call, declared.declaration);
    let mut all = digest::of_key(state, declared.key);
    let mut is_named = vec![false; call.arguments.len()];
    for (object, effect) in declaration.effects() {
        let is_errno = matches!(object, Object::State(name, _) if name == ERRNO);
        let is_input = match effect {
            Effect::Read | Effect::Draw => true,
            Effect::Write => reads_old && !is_errno && !matches!(object, Object::Bytes(..)),
            _ => false,
        };
        for operand in declared.operands(state, object) {
            operand.position.into_iter().for_each(|position| is_named[position] = true);
            if is_input {
                let part = read(state, call, operand)?;
                all = mix(state, all, part);
            }
        }
    }
    let reads_references = declared.is_standard && declaration.effects().next().is_some();
    for position in (usize::from(call.is_construction())..call.arguments.len()).filter(|&it| !is_named[it]) {
        let (node, value) = (call.node(position), call.argument(position));
        if state.world.terms.value(value.term) == 0
            && matches!(
                state.world.terms.form(value.term),
                Form::Apply(Op::Binary(Operator::Divide | Operator::ShiftRight), ..)
            )
        {
            // The samples are small, so all their quotients would be alike.
            let sample = state.world.terms.sample();
            suggest(&mut state.world.terms, value.term, sample);
        }
        let part =
            match call.body[node].has(NodeFlags::GLVALUE) && reads_references && position >= declared.has_this.into() {
                true => argument(state, call, position)?,
                false => digest::of_value(state, value),
            };
        all = mix(state, all, part);
    }
    Ok(all)
}

/// Reads an argument that may be an object, a text or a scalar.
pub fn argument(state: &mut State, call: &Call, position: usize) -> Flow<Value> {
    let (node, address) = (call.node(position), call.argument(position));
    let (ty, site) = (call.body.type_of(node), call.site(Via::Target, position));
    let is_text = matches!(ty.class, Class::Pointer | Class::Array) && call.body.ty(ty.element).bits == 8;
    let (address, extent) = match ty.class {
        Class::Aggregate => (address, Extent::Bits(size_of(ty))),
        _ if is_text => (call.scalar(state, position)?, Extent::Text),
        _ => return call.scalar(state, position).map(|value| digest::of_value(state, value)),
    };
    read(state, call, Operand { site, address, extent, position: Some(position) })
}

pub fn read(state: &mut State, call: &Call, operand: Operand) -> Flow<Value> {
    let Some(at) = state.target(operand.address) else { return Ok(operand.address) };
    let ty = operand.position.map(|position| call.pointee(position));
    let digest = match (operand.extent, ty) {
        (_, Some(ty)) if Family::of_type(ty).is_some_and(Family::is_container) => {
            sequence::digest(state, operand.site, at, ty)?
        }
        (Extent::Bits(_), Some(ty)) if ty.is_scalar() && operand.extent == Extent::Bits(size_of(ty)) => {
            let value = state.load(operand.site, at, Scalar::of(ty));
            digest::of_value(state, value)
        }
        (Extent::Bits(bits), _) => digest::of_object(state, operand.site, at, bits),
        (Extent::Text, _) => digest::of_text(state, operand.site, at),
    };
    Ok(digest.under(operand.address.influence.selecting()))
}

/// Without `writes_first`, the first object that it writes or fills has been dealt with.
pub fn apply<'p>(state: &mut State<'p>, declared: &Declared<'_, 'p>, inputs: Value, writes_first: bool) -> Flow<()> {
    let changes = declared.declaration.effects().filter(|&(_, effect)| effect != Effect::Read);
    for (number, (object, effect)) in changes.enumerate().skip((!writes_first).into()) {
        for operand in declared.operands(state, object) {
            // A null pointer says that no result is wanted.
            let Some(at) = state.target(operand.address) else { continue };
            let name = digest::of_key(state, (number, operand.position));
            let left = mix(state, inputs, name);
            change(state, operand, at, effect, left);
        }
    }
    Ok(())
}

fn change(state: &mut State, Operand { site, extent, .. }: Operand, at: Location, effect: Effect, left: Value) {
    let cell = |state: &mut State, value: Value| {
        state.fill(
            site,
            at,
            Filling { bits: CELL.bits, content: Content::Scalar(value.term, CELL.bits), value, effect },
        );
    };
    match (effect, extent) {
        (Effect::Free, _) => state.free(site, at),
        (Effect::Set, _) => {
            let one = state.constant(1);
            cell(state, one);
        }
        (Effect::Clear, _) => cell(state, ZERO.into()),
        (Effect::Count, _) => {
            let old = state.world.peek(&state.run.spans, at, CELL);
            let new = state.world.terms.add(CELL.shape, old.term, 1);
            cell(state, new.into());
        }
        (Effect::Emit | Effect::Draw, _) => {
            let old = digest::of_object(state, site, at, CELL.bits);
            // A generator moves on in the same way, whatever is asked of it.
            let new = mix(state, old, if effect == Effect::Emit { left } else { ZERO.into() });
            state.scramble(site, at, CELL.bits, new, effect);
        }
        (_, Extent::Bits(bits)) => state.scramble(site, at, bits, left, effect),
        (_, Extent::Text) => {
            state.scramble(site, at, TEXT_BITS, left, effect);
            state.store(site, at.plus(TEXT_BITS), 8, ZERO.into());
        }
    }
}

pub fn result<'p>(state: &mut State<'p>, declared: &Declared<'_, 'p>, inputs: Value) -> Flow<Value> {
    let call = declared.call;
    let is_address = call.body[call.step.node].has(NodeFlags::GLVALUE) || call.result_type().is_scalar();
    Ok(match &declared.declaration.returns {
        _ if call.is_construction() => call.argument(0),
        Some(Returned::New) if is_address => {
            let object = state.allocate(key_of(call.step), Owner::Allocator);
            if let Some(at) = state.target(object).filter(|_| !declared.declaration.reads.is_empty()) {
                state.scramble(call.step.into(), at, ALL_BITS, inputs, Effect::Fill);
            }
            object
        }
        Some(Returned::IsNull(value)) => {
            let value = declared.value(state, value).unwrap_or_default();
            value.with(state.world.terms.binary(Operator::Equal, ADDRESS, value.term, ZERO))
        }
        Some(Returned::Pointer(value, index)) if is_address => {
            let (base, ty) = (declared.value(state, value).unwrap_or_default(), call.result_type());
            let element = if call.body[call.step.node].has(NodeFlags::GLVALUE) { ty } else { call.body.ty(ty.element) };
            let index = match index {
                None if ty.class == Class::Bool => return Ok(base.with(state.world.terms.truth(base.term))),
                None => return Ok(base),
                Some(Index::Constant(constant)) => state.constant(*constant),
                Some(Index::Value(value)) => declared.value(state, value).unwrap_or_default(),
                // What is searched for lies near the start, or the solver makes the result null.
                Some(Index::Any) => {
                    let found = inputs.with(state.world.scalar_for(declared.key, inputs.term, Scalar::WORD));
                    suggest(&mut state.world.terms, found.term, 1);
                    found
                }
            };
            let bytes =
                state.world.terms.with_constant(Operator::Multiply, WORD, index.term, (element.bits as i64 / 8).max(1));
            base.with(state.world.terms.binary(Operator::Add, ADDRESS, base.term, bytes)).under(index.influence)
        }
        _ => result_for(state, call, inputs),
    })
}

/// A function of the C++ library that does anything moves from what it is given by rvalue reference.
pub fn finish_moves(state: &mut State, declared: &Declared) {
    let call = declared.call;
    if declared.is_standard && declared.declaration.effects().next().is_some() {
        for position in
            (declared.has_this.into()..call.arguments.len()).filter(|&it| is_movable(call.body, call.node(it)))
        {
            if let Some(at) = state.target(call.argument(position)) {
                move_from(state, call.site(Via::Moved, position), at, call.body.type_of(call.node(position)));
            }
        }
    }
}

/// The result of floating-point arithmetic that heeds the modes and raises flags.
pub fn round(state: &mut State, step: Step, exact: Value, ty: &Type) -> Value {
    let [modes, flags] = [FLOATING_POINT_MODES, FLOATING_POINT_FLAGS].map(|name| state_address(state, name, 0));
    let (site, extent) = (Site { step, via: Via::State(None) }, Extent::Bits(CELL.bits));
    let Some((modes, at)) = state.target(modes).zip(state.target(flags)) else { return exact };
    change(state, Operand { site, address: flags, extent, position: None }, at, Effect::Set, exact);
    let mode = digest::of_object(state, site, modes, CELL.bits);
    let inputs = mix(state, exact, mode);
    if state.world.target(exact.term).is_some() && ty.class != Class::Float {
        return exact;
    }
    inputs.with(state.world.scalar_for(0, inputs.term, Scalar::of(ty)))
}
