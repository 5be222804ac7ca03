//! Calls whose effects are declared.

use smallvec::SmallVec;

use super::calls::{Argument, Call};
use super::machine::{Machine, REFERENCE_BITS};
use super::memory::{Content, Place, Write};
use super::recorder::{Access, record};
use super::value::{Scope, Value, signature};
use crate::facts::{Class, NodeFlags, SymbolFlags, Type};
use crate::library::{self, Builtin, ContainerOperation, Declaration, Effect, Family, Index, Object, Returned};
use crate::order::{Mode, Origin, Role};
use crate::program::{is_movable, pointee_type};
use crate::witness::Via;

/// A value that a declaration names, with the argument that it is or is loaded from.
#[derive(Clone, Copy)]
struct Named {
    value: Value,
    position: Option<usize>,
}

/// Records the effects, defers the writes, and returns the result if the declaration tells it.
pub fn perform(machine: &mut Machine, call: &Call, declaration: &Declaration) -> Option<Value> {
    let result = result(machine, call, declaration);
    let mut accesses = Vec::new();
    for (object, effect) in declaration.effects() {
        if effect != Effect::Read || machine.recorder.is_some() {
            accesses.extend(places(machine, call, object).into_iter().map(|(place, via)| (place, effect, via)));
        }
    }
    let is_standard = call.callee.is_some_and(|callee| machine.program.symbols.has(callee, SymbolFlags::STD));
    if is_standard && declaration.effects().next().is_some() {
        accesses.extend(references(machine, call));
    }
    for (place, effect, via) in accesses {
        record(machine, call.id, Access::new(Some(place), mode(effect), Role::Called, via));
        // What is written to a stream is nothing that the program loads.
        if !matches!(effect, Effect::Read | Effect::Emit) {
            machine.defer(Write::Store(place, Content::Unknown));
        }
    }
    result
}

fn mode(effect: Effect) -> Mode {
    match effect {
        Effect::Read => Mode::Read,
        Effect::Fill => Mode::Write,
        Effect::Write | Effect::Emit | Effect::Draw | Effect::Count => Mode::Update,
        Effect::Set => Mode::Set(1),
        Effect::Clear => Mode::Set(0),
        Effect::Free => Mode::Free,
    }
}

fn has_this(machine: &Machine, call: &Call) -> bool {
    call.callee.is_some_and(|callee| machine.program.symbols.has(callee, SymbolFlags::METHOD))
}

/// As `Via` counts it. A constructed object lies beyond all arguments.
fn written_position(call: &Call, position: usize) -> u8 {
    let constructed = usize::from(call.arguments[0].node.is_none());
    position.checked_sub(constructed).and_then(|it| it.try_into().ok()).unwrap_or(u8::MAX)
}

/// The C++ library reads what it is handed by reference, and moves from an rvalue.
fn references(machine: &Machine, call: &Call) -> Vec<(Place, Effect, Via)> {
    let body = machine.body();
    let access = |(position, argument): (usize, &Argument)| {
        let node = argument.node.filter(|&node| body[node].has(NodeFlags::GLVALUE))?;
        let (place, position) =
            (Place::untyped(argument.value, body.type_of(node).bits), written_position(call, position));
        Some(match is_movable(body, node) {
            true => (place, Effect::Write, Via::Moved(position)),
            false => (place, Effect::Read, Via::Target(position)),
        })
    };
    call.arguments.iter().enumerate().skip(has_this(machine, call).into()).filter_map(access).collect()
}

fn values(machine: &mut Machine, call: &Call, value: &library::Value) -> SmallVec<[Named; 2]> {
    let alone = |value| SmallVec::from_slice(&[Named { value, position: None }]);
    match value {
        library::Value::Address(name) => alone(machine.state(name, &[])),
        library::Value::Variable(name) => {
            let stream = match machine.program.symbols.variable(name).zip(pointer_bits(machine)) {
                Some((variable, bits)) => {
                    machine.content(Place::untyped(machine.global(variable), bits), call.mark, None)
                }
                None => Value::address(signature(("stream", name)), Origin::Global, Scope::Global),
            };
            machine.name_state(stream, &format!("*{name}"));
            alone(stream)
        }
        library::Value::Load(pointer) => {
            let pointers = values(machine, call, pointer);
            pointers.into_iter().map(|it| Named { value: loaded(machine, call, it), ..it }).collect()
        }
        _ => {
            let positions = value.positions(has_this(machine, call), call.arguments.len());
            positions
                .map(|position| Named { value: call.arguments[position].value, position: Some(position) })
                .collect()
        }
    }
}

/// The size of a pointer, if the function has one.
fn pointer_bits(machine: &Machine) -> Option<u64> {
    machine.body().types.iter().find(|ty| ty.class == Class::Pointer && ty.bits != 0).map(|ty| ty.bits)
}

fn pointee<'p>(machine: &Machine<'p, '_>, call: &Call, named: Named) -> Option<&'p Type> {
    let body = machine.body();
    Some(call.arguments[named.position?].node.map_or(body.type_of(call.id), |node| pointee_type(body, node)))
}

/// The pointer that lies at an address, or the elements of the container or iterator there.
fn loaded(machine: &mut Machine, call: &Call, address: Named) -> Value {
    let bits = pointee(machine, call, address).filter(|ty| ty.is_scalar()).map_or(REFERENCE_BITS, |ty| ty.bits);
    machine.content(Place::untyped(address.value, bits), call.mark, None).pointer()
}

fn places(machine: &mut Machine, call: &Call, object: &Object) -> SmallVec<[(Place, Via); 2]> {
    let (body, mut places) = (machine.body(), SmallVec::new());
    let (pointer, length) = match object {
        Object::State(name, keys) => {
            let keys: Vec<_> = keys.iter().flat_map(|key| values(machine, call, key)).collect();
            let address = machine.state(name, &keys.iter().map(|key| key.value.signature()).collect::<Vec<_>>());
            let key = keys.first().and_then(|key| key.position).map(|it| written_position(call, it));
            places.push((Place::untyped(address, 0), Via::State(key)));
            return places;
        }
        Object::Target(pointer) => (pointer, None),
        Object::Bytes(pointer, length) => {
            let length = length.as_ref().and_then(|it| values(machine, call, it).first()?.value.as_constant());
            (pointer, Some(length))
        }
    };
    let is_loaded = matches!(pointer, library::Value::Load(_));
    for named in values(machine, call, pointer) {
        let node = named.position.and_then(|position| call.arguments[position].node);
        let is_number = node.is_some_and(|node| {
            let ty = body.type_of(node);
            !body[node].has(NodeFlags::GLVALUE) && ty.is_scalar() && ty.class != Class::Pointer
        });
        if is_number || named.value.as_constant() == Some(0) || length == Some(Some(0)) {
            continue;
        }
        let (ty, position) = (pointee(machine, call, named), named.position.map(|it| written_position(call, it)));
        let is_container = ty.and_then(Family::of_type).is_some_and(Family::is_container);
        let is_object = is_container || node.is_some_and(|node| body[node].has(NodeFlags::GLVALUE));
        let bits = match length {
            Some(Some(bytes)) => (bytes as u64).saturating_mul(8),
            _ if is_loaded || (length.is_some() && !is_object) => 0,
            _ => ty.map_or(0, |ty| ty.bits),
        };
        let via = if is_loaded { Via::Contents } else { Via::Target };
        places.push((Place::untyped(named.value, bits), position.map_or(Via::State(None), via)));
        if let Some(position) = position.filter(|_| is_container && length.is_some() && !is_loaded) {
            places.push((Place::untyped(loaded(machine, call, named), 0), Via::Contents(position)));
        }
    }
    places
}

fn result(machine: &mut Machine, call: &Call, declaration: &Declaration) -> Option<Value> {
    match (declaration.builtin, &call.arguments[..]) {
        (Some(Builtin::Compare), [a, b, ..]) if a.value.signature() == b.value.signature() => {
            return Some(Value::constant(0));
        }
        (Some(Builtin::Container(operation)), [_, ..]) if declaration.returns.is_none() => {
            return of_container(machine, call, operation);
        }
        _ => {}
    }
    let mut first = |value| values(machine, call, value).first().map(|named| named.value);
    match declaration.returns.as_ref()? {
        Returned::New => Some(machine.new_object()),
        Returned::IsNull(value) => first(value).map(|value| machine.conditions.not(value)),
        Returned::Pointer(pointer, None) => first(pointer),
        Returned::Pointer(pointer, Some(index)) => {
            let pointer = first(pointer)?;
            let count = match index {
                Index::Constant(count) => Value::constant(*count),
                Index::Value(value) => first(value)?,
                Index::Any => machine.unknown(),
            };
            element(machine, call, pointer, count)
        }
    }
}

fn of_container(machine: &mut Machine, call: &Call, operation: ContainerOperation) -> Option<Value> {
    use ContainerOperation::{At, Back, Begin, Dereference, Empty, Front, Size, Subscript};
    let body = machine.body();
    let elements = loaded(machine, call, Named { value: call.arguments[0].value, position: Some(0) });
    let own = Value::unknown(signature((operation as u8, elements.signature())));
    let count = match (operation, call.arguments.get(1)) {
        (Size | Empty, _) => return Some(own),
        (Begin | Front | Dereference, None) => Value::constant(0),
        (Back, None) => own,
        (At | Subscript, Some(&Argument { value, node: Some(key) })) => match body.type_of(key) {
            ty if !ty.is_integer() => machine.unknown(),
            ty if body[key].has(NodeFlags::GLVALUE) => machine.content(Place::untyped(value, ty.bits), call.mark, None),
            _ => value,
        },
        _ => return None,
    };
    element(machine, call, elements, count)
}

/// `pointer + count`, in elements of what the call's result points or refers to.
fn element(machine: &Machine, call: &Call, pointer: Value, count: Value) -> Option<Value> {
    let (body, ty) = (machine.body(), machine.body().type_of(call.id));
    let element = match body[call.id].has(NodeFlags::GLVALUE) {
        true => ty,
        false => (ty.class == Class::Pointer).then(|| body.ty(ty.element))?,
    };
    Some(pointer.pointer().plus(count.times((element.bits / 8).max(1) as i64)))
}
