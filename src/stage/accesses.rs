//! Loads, stores and initializations.

use super::arithmetic::{convert, operate, wrap};
use super::expressions::{evaluate, evaluate_into, operands};
use super::machine::{Machine, REFERENCE_BITS};
use super::memory::{Content, Place, Write};
use super::recorder::{Access, record};
use super::value::{Scope, Value, signature};
use crate::facts::{Body, Class, Kind, NodeFlags, NodeId, Operator, Type, TypeFlags};
use crate::library::{FLOATING_POINT_FLAGS, FLOATING_POINT_MODES};
use crate::order::{Alias, AliasClass, Mode, Origin, Role, Storage};
use crate::program::is_device;
use crate::witness::Via;

pub fn load(machine: &mut Machine, id: NodeId) -> Value {
    let (body, lvalue, mark) = (machine.body(), id + 1, machine.mark());
    let address = evaluate(machine, lvalue);
    // In C++ an assignment is an lvalue, and its value is the one just stored.
    if is_store(body, lvalue) && body.type_of(lvalue).is_scalar() {
        return machine.last_stored;
    }
    let place = place(machine, address, lvalue);
    let role = if body[id].has(NodeFlags::TRIVIAL_COPY) { Role::Copies } else { Role::Ordinary };
    touch(machine, id, place, Mode::Read, role);
    held(machine, id, place, mark)
}

/// What the first operand of `id` holds.
fn held(machine: &mut Machine, id: NodeId, place: Place, mark: usize) -> Value {
    let ty = machine.body().type_of(id + 1);
    match () {
        _ if !ty.is_scalar() => place.address,
        // A volatile pointer, as kept across setjmp, is still worth following.
        _ if ty.has(TypeFlags::VOLATILE) && ty.class != Class::Pointer => machine.unknown(),
        _ => wrap(machine.content(place, mark, Some(id)), ty),
    }
}

/// An assignment, compound assignment or increment.
pub fn assign(machine: &mut Machine, id: NodeId) -> Value {
    let (body, target, mark) = (machine.body(), id + 1, machine.mark());
    let (node, ty, values) = (&body[id], body.type_of(target), operands(machine, id));
    if is_store(body, target) {
        machine.complete(mark);
    }
    let count = Type { class: Class::Signed, bits: i64::BITS.into(), ..Type::default() };
    let operand = values.get(1).map_or((Value::constant(1), &count), |&it| (it, body.type_of(body[target].end)));
    let place = place(machine, values[0], target);
    let (old, new, mode) = if node.op == Operator::None {
        let is_cut = ty.has(TypeFlags::BIT_FIELD);
        let new = if is_cut { convert(&mut machine.conditions, operand, ty) } else { operand.0 };
        (new, new, new.as_constant().filter(|_| ty.is_scalar()).map_or(Mode::Write, Mode::Set))
    } else {
        touch(machine, id, place, Mode::Read, Role::Ordinary);
        let old = held(machine, id, place, mark);
        floating_point(machine, id);
        let new = operate(&mut machine.conditions, body, node.op, [(old, ty), operand], ty);
        (old, if ty.class == Class::Bool { machine.conditions.as_truth(new) } else { new }, Mode::Update)
    };
    touch(machine, id, place, mode, Role::Ordinary);
    let write = Write::Store(place, content(new, ty));
    // A migration keeps values in registers of its own, and uses them at once.
    if node.has(NodeFlags::SCAFFOLD) && body.register(target).is_some() {
        machine.apply(write)
    } else {
        machine.defer(write)
    }
    machine.last_stored = new;
    match node.kind {
        _ if node.has(NodeFlags::GLVALUE) => place.address,
        Kind::Increment if !node.has(NodeFlags::PREFIX) => old,
        _ => new,
    }
}

fn is_store(body: &Body, id: NodeId) -> bool {
    matches!(body[id].kind, Kind::Assign | Kind::Increment)
}

fn content(value: Value, ty: &Type) -> Content {
    if ty.is_scalar() { Content::Scalar(value) } else { Content::Copy(value) }
}

/// Gives the object at `address` its first value. `target` is the variable, member or element that names it, or for
/// an object without a name, `source`.
pub fn initialize(machine: &mut Machine, address: Value, target: NodeId, source: NodeId) {
    let (body, mark) = (machine.body(), machine.mark());
    let is_reference = target != source && body[target].has(NodeFlags::REFERENCE);
    let value = evaluate_into(machine, source, (!is_reference).then_some(address));
    if value.signature() == address.signature() && !body.type_of(target).is_scalar() || body[source].kind == Kind::Empty
    {
        return;
    }
    let write = match is_reference {
        true => Write::Store(Place::untyped(address, REFERENCE_BITS), Content::Scalar(value)),
        false => Write::Store(place(machine, address, target), content(value, body.type_of(target))),
    };
    // Nothing else can look at a new object, so it need not wait. But it must follow what its initializer does.
    if machine.mark() == mark { machine.apply(write) } else { machine.defer(write) }
}

/// The address of a variable or member. For a reference, that is where the reference itself is kept.
pub fn storage(machine: &mut Machine, id: NodeId) -> Value {
    let (body, function) = (machine.body(), machine.frame.function);
    let node = &body[id];
    match node.kind {
        Kind::Local => machine.frame.address(node.value as u32),
        Kind::Global => machine.global(function.symbols[node.value as usize]),
        Kind::Member | Kind::Base => {
            let object = evaluate(machine, id + 1).pointer();
            let shift = || Value::unknown(signature(("virtual base", &body.names[node.name])));
            if node.has(NodeFlags::VIRTUAL) { object.plus(shift()) } else { object }.offset(node.value.div_euclid(8))
        }
        _ => evaluate(machine, id),
    }
}

/// A variable or member, as an operand.
pub fn designate(machine: &mut Machine, id: NodeId) -> Value {
    let (body, mark) = (machine.body(), machine.mark());
    let (node, address) = (&body[id], storage(machine, id));
    if node.has(NodeFlags::REFERENCE) {
        machine.content(Place::untyped(address, REFERENCE_BITS), mark, None).pointer()
    } else if node.kind == Kind::Member && !node.has(NodeFlags::GLVALUE) && body.type_of(id).is_scalar() {
        machine.content(place(machine, address, id), mark, None)
    } else {
        address
    }
}

pub fn assembly(machine: &mut Machine, id: NodeId) -> Value {
    let (body, values) = (machine.body(), operands(machine, id));
    for (output, address) in body.children(id).zip(values).take(body[id].value as usize) {
        let place = place(machine, address, output);
        record(machine, id, Access::new(Some(place), Mode::Write, Role::Ordinary, Via::Operand));
        machine.defer(Write::Store(place, Content::Unknown));
    }
    machine.defer(Write::Unseen);
    machine.unknown()
}

/// Under FENV_ACCESS, arithmetic reads the rounding mode and may raise a flag.
pub fn floating_point(machine: &mut Machine, id: NodeId) {
    if machine.body()[id].has(NodeFlags::FENV_ACCESS) && machine.recorder.is_some() {
        for (name, mode) in [(FLOATING_POINT_MODES, Mode::Read), (FLOATING_POINT_FLAGS, Mode::Set(1))] {
            let place = Place::untyped(machine.state(name, &[]), 0);
            record(machine, id, Access::new(Some(place), mode, Role::Ordinary, Via::State(None)));
        }
    }
}

/// Records an access of `id` to its first operand.
fn touch(machine: &mut Machine, id: NodeId, place: Place, mode: Mode, role: Role) {
    if machine.recorder.is_none() {
        return;
    }
    let (body, ty) = (machine.body(), machine.body().type_of(id + 1));
    let is_volatile = ty.has(TypeFlags::VOLATILE);
    let is_local =
        matches!(place.layout.origin, Origin::Local | Origin::Private) && place.address.scope == Scope::Other;
    // A device may have been told to write to it.
    let is_lent =
        || body[id + 1].kind == Kind::Local && machine.frame.is_let_out(body[id + 1].value as u32) == Some(true);
    let storage = match () {
        _ if ty.has(TypeFlags::SIG_ATOMIC) => Storage::SigAtomic { is_volatile },
        _ if !is_volatile => Storage::Ordinary,
        _ if !is_local && is_device(body, id + 1) => Storage::Volatile,
        _ if is_local && is_lent() => Storage::Volatile,
        _ => Storage::VolatileMemory,
    };
    record(machine, id, Access { place: Some(place), mode, role, storage, via: Via::Operand });
}

/// The object that `lvalue` designates, given its address.
pub fn place(machine: &Machine, address: Value, lvalue: NodeId) -> Place {
    /// `++++i` names `i`. A longer chain only loses what its type says.
    const LONGEST_CHAIN: NodeId = 8;
    let body = machine.body();
    let lvalue = (lvalue..lvalue + LONGEST_CHAIN).find(|&id| !is_store(body, id)).unwrap_or(lvalue);
    let (node, ty) = (&body[lvalue], body.type_of(lvalue));
    let first_bit = if matches!(node.kind, Kind::Member | Kind::Element) { node.value.rem_euclid(8) } else { 0 };
    let is_strict = machine.program.symbols.unit(machine.frame.function.entity).strict_aliasing;
    let alias = if is_strict { alias(body, lvalue) } else { Alias::default() };
    // An empty class may share its address with another member.
    let address = if ty.has(TypeFlags::EMPTY) {
        Value::address(signature("empty"), Origin::Private, Scope::Callee)
    } else {
        address
    };
    Place { address: address.pointer(), layout: address.layout(first_bit, ty.bits), alias }
}

fn alias(body: &Body, lvalue: NodeId) -> Alias {
    let (node, ty) = (&body[lvalue], body.type_of(lvalue));
    let within = |&id: &NodeId| {
        let continues = matches!(body[id].kind, Kind::Member | Kind::Subscript | Kind::Decay);
        (continues && !body[id].has(NodeFlags::ARROW)).then_some(id + 1)
    };
    if !ty.is_scalar() || std::iter::successors(Some(lvalue), within).any(|id| body[id].has(NodeFlags::IN_UNION)) {
        return Alias::default();
    }
    let member = body.member(lvalue).filter(|_| !node.has(NodeFlags::REFERENCE)).map_or(0, |(_, member)| member);
    let bytes = (ty.bits / 8) as u8;
    let class = match ty.class {
        _ if ty.has(TypeFlags::MAY_ALIAS) && member == 0 => AliasClass::Any,
        Class::Pointer => AliasClass::Pointer,
        Class::Float => AliasClass::Float(bytes),
        _ => AliasClass::Integer(if ty.has(TypeFlags::BIT_FIELD) { 0 } else { bytes }),
    };
    Alias { class, member }
}
