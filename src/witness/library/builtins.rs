//! The declared functions whose values are worked out, because a hash of their inputs would tell runs apart that are
//! alike. Each returns None to leave the call to its declaration.

use super::call::{Call, Declared, Extent, Operand, result_for};
use super::effects::{self, TEXT_BITS};
use crate::facts::{Class, Kind, NodeFlags, Operator};
use crate::library::{Builtin, Effect};
use crate::witness::digest::{self, mix};
use crate::witness::evidence::Via;
use crate::witness::initializers::function_address;
use crate::witness::memory::{ALL_BITS, Content, Location, Owner, Scalar, Value, key_of, size_of};
use crate::witness::run::Flow;
use crate::witness::state::{Filling, State};
use crate::witness::terms::{ADDRESS, Shape, ZERO};

/// The value of SEEK_CUR, and of `std::ios::cur`, in every library in use.
const FROM_HERE: i64 = 1;
const WORD_BITS: i64 = Scalar::WORD.bits;

pub fn run<'p>(
    state: &mut State<'p>,
    it: &Declared<'_, 'p>,
    builtin: Builtin,
    variadic: Option<Value>,
) -> Flow<Option<Value>> {
    let (call, declaration) = (it.call, it.declaration);
    let source = it.first(state, &declaration.reads);
    let target = it.first(state, if declaration.writes.is_empty() { &declaration.fills } else { &declaration.writes });
    let is_null = |state: &mut State, value: Value| state.target(value).is_none();
    let plain = |state: &mut State<'p>| effects::result(state, it, ZERO.into());
    Ok(Some(match (builtin, source, target) {
        (Builtin::AllocateZeroed, ..) => {
            let object = state.allocate(key_of(call.step), Owner::Allocator);
            let at = state.resolve(object)?;
            state.clear(call.step.into(), at, ALL_BITS);
            object
        }
        (Builtin::Reallocate, ..) => state.reallocate(call.site(Via::Target, 0), call.argument(0)),
        (Builtin::AllocateInto, ..) => {
            let Some(target) = it.first(state, &declaration.fills) else { return Ok(None) };
            let (object, at) = (state.allocate(key_of(call.step), Owner::Allocator), target.at(state)?);
            if declaration.reads.is_empty() {
                state.store(target.site, at, size_of(call.pointee(0)), object);
                return Ok(Some(ZERO.into()));
            }
            let (inputs, content) = (effects::inputs(state, it, false)?, state.resolve(object)?);
            state.scramble(target.site, content, ALL_BITS, inputs, Effect::Fill);
            state.store(target.site, at, size_of(call.pointee(0)), object);
            result_for(state, call, inputs)
        }
        (Builtin::Copy | Builtin::CopyObject, Some(source), Some(target)) => {
            let bits = bits_of(state, it, target);
            if let Some((to, from)) = state.target(target.address).zip(state.target(source.address)) {
                state.copy([target.site, source.site], [to, from], bits, source.address.influence);
            }
            plain(state)?
        }
        (Builtin::SwapObjects, _, Some(target)) => {
            let (other, bits) = (call.site(Via::Target, 1), size_of(call.pointee(0)));
            let spare = state.allocate(key_of(call.step), Owner::Call);
            let [a, b, spare] = [target.at(state)?, state.resolve(call.argument(1))?, state.resolve(spare)?];
            for (sites, ends) in
                [([target.site; 2], [spare, a]), ([target.site, other], [a, b]), ([other; 2], [b, spare])]
            {
                state.copy(sites, ends, bits, Default::default());
            }
            ZERO.into()
        }
        (Builtin::Set, _, Some(target)) => {
            let (at, bits, byte) = (target.at(state)?, bits_of(state, it, target), call.argument(1));
            match byte.term {
                ZERO => state.clear(target.site, at, bits),
                _ => state.scramble(target.site, at, bits, byte, Effect::Fill),
            }
            plain(state)?
        }
        (Builtin::FillPair, _, Some(target)) => {
            let (inputs, at) = (effects::inputs(state, it, true)?, target.at(state)?);
            state.scramble(
                target.site,
                at,
                2 * size_of(call.body.ty(call.pointee(call.arguments.len() - 1).element)).min(32),
                inputs,
                Effect::Fill,
            );
            effects::apply(state, it, inputs, false)?;
            result_for(state, call, inputs)
        }
        // Sorting twice leaves what sorting once does.
        (Builtin::Sort, _, Some(target)) => {
            let at = target.at(state)?;
            let order = digest::of_key(state, (at.storage, at.bit));
            let order = mix(state, order, call.argument(call.arguments.len() - 1));
            let array = Some(call.pointee(0)).filter(|_| call.body[call.node(0)].kind == Kind::Decay);
            state.scramble(
                target.site,
                at,
                array.map_or(SORTED_ELEMENTS * size_of(call.pointee(0)), |it| 2 * size_of(it)),
                order,
                Effect::Write,
            );
            ZERO.into()
        }
        (Builtin::SortRange, _, Some(first)) => {
            let (at, mut end) = (first.at(state)?, call.argument(1));
            if call.body.type_of(call.node(1)).class == Class::Aggregate {
                let iterator = state.resolve(end)?;
                end = state.world.peek(&state.run.spans, iterator, Scalar::POINTER);
            }
            let length = state.target(end).filter(|end| end.storage == at.storage).map(|end| end.bit - at.bit);
            let order = digest::of_key(state, (at.storage, at.bit, it.key));
            state.scramble(first.site, at, length.filter(|&it| it >= 0).unwrap_or(ALL_BITS), order, Effect::Write);
            result_for(state, call, end)
        }
        (Builtin::Compare, Some(first), _) => {
            let Some(second) = it.first(state, &declaration.reads[1..]) else { return Ok(None) };
            let (a, b) = (effects::read(state, call, first)?, effects::read(state, call, second)?);
            let (both, terms) = (mix(state, a, b), &state.world.terms);
            let is_literal = |it: Operand| {
                state
                    .world
                    .target(it.address.term)
                    .is_some_and(|at| matches!(state.world.info(at.region).owner, Owner::Literal(..)))
            };
            match terms.value(a.term) == terms.value(b.term) {
                true => both.with(ZERO),
                false if is_literal(first) && is_literal(second) && call.arguments.len() == 2 => state.constant(1),
                false => result_for(state, call, both),
            }
        }
        (Builtin::Measure, Some(text), _) => {
            let (at, digest) = (text.at(state)?, effects::read(state, call, Operand { extent: Extent::Text, ..text })?);
            match known_length(state, at) {
                Some(bits) => state.constant(bits / 8).under(digest.influence),
                None => result_for(state, call, digest),
            }
        }
        (Builtin::CopyText | Builtin::AppendText, Some(source), Some(target)) => {
            let mut to = target.at(state)?;
            if builtin == Builtin::AppendText {
                digest::of_text(state, target.site, to);
                to = to.plus(known_length(state, to).unwrap_or(TEXT_BITS));
            }
            copy_text(state, target, to, source)?;
            if declaration.returns.is_some() { plain(state)? } else { target.address }
        }
        (Builtin::DuplicateText, Some(source), _) => {
            let copy = state.allocate(key_of(call.step), Owner::Allocator);
            let to = state.resolve(copy)?;
            copy_text(state, source, to, source)?;
            copy
        }
        (Builtin::Parse, ..) => {
            let (inputs, text) = (effects::inputs(state, it, true)?, call.argument(0));
            effects::apply(state, it, inputs, true)?;
            if let Some(at) = state.target(call.argument(1)) {
                let end = text.with(state.world.terms.add(ADDRESS, text.term, TEXT_BITS / 8));
                state.store(call.site(Via::Target, 1), at, size_of(call.pointee(1)), end);
            }
            result_for(state, call, inputs)
        }
        (Builtin::Tokenise, ..) if !is_null(state, call.argument(0)) => {
            let (inputs, at) = (effects::inputs(state, it, false)?, state.resolve(call.argument(0))?);
            let text = digest::of_text(state, call.site(Via::Target, 0), at);
            let inputs = mix(state, inputs, text);
            effects::apply(state, it, inputs, true)?;
            result_for(state, call, inputs)
        }
        (Builtin::Seek, ..) => {
            let whence = call.argument(usize::from(it.has_this) + if it.has_this { 1 } else { 2 });
            let is_relative = state.world.terms.pin(whence.term) == FROM_HERE;
            let inputs = effects::inputs(state, it, is_relative)?;
            effects::apply(state, it, inputs, true)?;
            effects::result(state, it, inputs)?
        }
        (Builtin::MakeName, ..) => {
            let given = Some(call.argument(0)).filter(|&it| !is_null(state, it));
            let Some(target) = it.first(state, if given.is_some() { &declaration.writes } else { &declaration.fills })
            else {
                return Ok(None);
            };
            let (at, name) = (target.at(state)?, digest::of_key(state, (call.step, state.run.actor)));
            state.scramble(target.site, at, TEXT_BITS, name, Effect::Fill);
            target.address
        }
        (Builtin::AskOrSet, _, Some(setting)) if is_null(state, call.argument(call.arguments.len() - 1)) => {
            let current = effects::read(state, call, setting)?;
            result_for(state, call, current)
        }
        (Builtin::SwapSetting, _, Some(setting)) => {
            let (at, scalar, new) =
                (setting.at(state)?, Scalar::of(call.result_type()), call.argument(it.has_this.into()));
            let old = state.load(setting.site, at, scalar);
            state.store(setting.site, at, scalar.bits, new);
            effects::apply(state, it, new, false)?;
            old
        }
        (Builtin::StartArguments, _, Some(list)) => {
            let (at, area) =
                (list.at(state)?, variadic.unwrap_or_else(|| state.allocate(key_of(call.step), Owner::Call)));
            state.clear(list.site, at, size_of(call.pointee(0)));
            state.store(list.site, at, Scalar::POINTER.bits.min(size_of(call.pointee(0))), area);
            ZERO.into()
        }
        (Builtin::TakeArgument, _, Some(list)) => {
            let (at, pointer) =
                (list.at(state)?, Scalar { bits: WORD_BITS.min(size_of(call.pointee(0))), ..Scalar::POINTER });
            let next = state.load(list.site, at, pointer);
            let after = next.with(state.world.terms.add(ADDRESS, next.term, WORD_BITS / 8));
            state.store(list.site, at, pointer.bits, after);
            let (ty, from) = (call.result_type(), state.resolve(next)?);
            let scalar = if ty.is_scalar() { Scalar { bits: WORD_BITS, ..Scalar::of(ty) } } else { Scalar::POINTER };
            state.load(list.site, from, scalar).under(next.influence.selecting())
        }
        (Builtin::Load, Some(object), _) => {
            let at = object.at(state)?;
            state.load(object.site, at, Scalar::of(call.pointee(0)))
        }
        (
            Builtin::Exchange | Builtin::FetchUpdate(_) | Builtin::Update(_) | Builtin::CompareExchange,
            _,
            Some(object),
        ) => {
            return atomic(state, call, builtin, object).map(Some);
        }
        (Builtin::Checked(operator), _, Some(result)) => {
            let (at, ty, a, b) = (result.at(state)?, call.pointee(2), call.argument(0), call.argument(1));
            let value = a.with(state.world.terms.binary(operator, Shape::of(ty), a.term, b.term)).under(b.influence);
            state.store(result.site, at, size_of(ty), value);
            ZERO.into()
        }
        (Builtin::WrapCallable, _, Some(wrapper)) => return wrap_callable(state, call, wrapper),
        _ => return Ok(None),
    }))
}

/// How many elements are taken to be sorted when only a pointer to them is known.
const SORTED_ELEMENTS: i64 = 128;

/// An object of unknown length is taken to hold two elements.
fn bits_of(state: &mut State, declared: &Declared, object: Operand) -> i64 {
    match object.extent {
        Extent::Bits(bits) => bits,
        Extent::Text => {
            let length = declared.call.argument(2).term;
            let element = object.position.map_or(8, |it| declared.call.pointee(it).bits as i64);
            let is_empty = !state.world.terms.is_free(length) && state.world.terms.value(length) == 0;
            if is_empty { 0 } else { 2 * element.max(8) }
        }
    }
}

fn known_length(state: &State, at: Location) -> Option<i64> {
    if let Owner::Literal(text, true) = state.world.info(at.region).owner {
        return Some((text.len() as i64 * 8 - at.bit).max(0));
    }
    match digest::text(state, at) {
        (pieces, true) => pieces.last().map(|(_, span)| span.end - at.bit),
        (pieces, false) => pieces.first().filter(|(_, span)| span.content == Content::Scalar(ZERO, 8)).map(|_| 0),
    }
}

fn copy_text(state: &mut State, target: Operand, to: Location, source: Operand) -> Flow<()> {
    let from = source.at(state)?;
    let bits = known_length(state, from).unwrap_or(TEXT_BITS);
    let room = if let Extent::Bits(room) = target.extent { room } else { ALL_BITS };
    state.copy([target.site, source.site], [to, from], bits.min(room), source.address.influence);
    if bits < room {
        state.store(target.site, to.plus(bits), 8, ZERO.into());
    }
    Ok(())
}

fn atomic(state: &mut State, call: &Call, builtin: Builtin, object: Operand) -> Flow<Value> {
    let (at, scalar, given) = (object.at(state)?, Scalar::of(call.pointee(0)), call.argument(1));
    let is_store = builtin == Builtin::Exchange && call.result_type().class == Class::Void;
    let old = if is_store { given } else { state.load(object.site, at, scalar) };
    let (new, result) = match builtin {
        Builtin::FetchUpdate(operator) | Builtin::Update(operator) => {
            let new =
                old.with(state.world.terms.binary(operator, scalar.shape, old.term, given.term)).under(given.influence);
            (new, if builtin == Builtin::Update(operator) { new } else { old })
        }
        Builtin::CompareExchange => {
            let is_by_address =
                call.body.type_of(call.node(1)).class == Class::Pointer && call.pointee(1).bits as i64 == scalar.bits;
            let (holder, site) = (state.target(given).filter(|_| is_by_address), call.site(Via::Target, 1));
            let expected = holder.map_or(given, |at| state.load(site, at, scalar));
            let is_equal = old.with(state.world.terms.binary(Operator::Equal, scalar.shape, old.term, expected.term));
            let result = if call.result_type().class == Class::Bool { is_equal } else { old };
            if !state.decide_either(call.step, is_equal, true) {
                holder.into_iter().for_each(|at| state.store(site, at, scalar.bits, old));
                return Ok(result);
            }
            // The forms that take memory orders have that of a failure before the new value.
            (call.argument(if call.arguments.len() > 3 { 3 } else { 2 }), result)
        }
        _ => (given, old),
    };
    let content = Content::Scalar(new.term, scalar.bits);
    state.fill(object.site, at, Filling { bits: scalar.bits, content, value: new, effect: Effect::Write });
    Ok(result)
}

/// A `std::function` is a pointer to a function, and one to a copy of the closure.
fn wrap_callable(state: &mut State, call: &Call, wrapper: Operand) -> Flow<Option<Value>> {
    let (at, node, given) = (wrapper.at(state)?, call.node(1), call.argument(1));
    let function = state.program.function(call.step.entity).and_then(|it| it.entity_at(node));
    let words = match function.filter(|_| call.body[node].kind == Kind::Callable) {
        _ if call.arguments.len() < 2 => [ZERO.into(); 2],
        Some(function) => {
            let closure = state.allocate(key_of(call.step), Owner::Allocator);
            let ends = [state.resolve(closure)?, state.resolve(given)?];
            state.copy([call.site(Via::Target, 1); 2], ends, size_of(call.body.type_of(node)), given.influence);
            [function_address(&mut state.world, function).into(), closure]
        }
        None if call.body.type_of(node).class == Class::Aggregate && call.body[node].has(NodeFlags::GLVALUE) => {
            let from = state.resolve(given)?;
            [0, WORD_BITS].map(|bit| state.load(call.site(Via::Target, 1), from.plus(bit), Scalar::POINTER))
        }
        None => [call.scalar(state, 1)?, ZERO.into()],
    };
    state.store(wrapper.site, at, WORD_BITS, words[0]);
    state.store(wrapper.site, at.plus(WORD_BITS), WORD_BITS, words[1]);
    Ok(Some(wrapper.address))
}

pub fn unwrap_callable(state: &mut State, call: &Call) -> Flow<(Value, Value)> {
    let at = state.resolve(call.argument(0))?;
    Ok([0, WORD_BITS].map(|bit| state.load(call.site(Via::Target, 0), at.plus(bit), Scalar::POINTER)).into())
}
