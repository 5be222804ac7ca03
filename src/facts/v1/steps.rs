//! Builds the node of an access or a call, and its operands, from the terms of its step.

use super::format::{Access, Action, Argument, Call, Mode, Passing, Role, StepId, Stored, Term};
use super::tree::Id;
use super::types::{NUMBER, POINTER, VOID};
use super::values::{Key, Values};
use crate::facts::{Kind, NodeFlags, Slot, SymbolFlags, TypeFlags};

/// A step that is no operator of a kept expression.
pub fn alone(values: &mut Values, id: StepId) -> Option<Id> {
    let step = &values.function.steps[id];
    let (node, key) = match &step.action {
        Action::Access(access) => {
            let (ty, object) = (values.type_of(access), target(values, access));
            if access.mode == Mode::Read {
                (values.tree.add(Kind::Load, ty, &[object]), Some(values.read_key(access.address, access.bit, id)))
            } else {
                let value = stored(values, access).unwrap_or_else(|| values.tree.add(Kind::Unknown, ty, &[]));
                let is_named = values.tree.node(object).kind != Kind::Dereference;
                let kind = if access.role == Role::Initializes && is_named { Kind::Initialize } else { Kind::Assign };
                (values.tree.add(kind, ty, &[object, value]), None)
            }
        }
        Action::Call(it) => {
            let mut operands = vec![callee(values, it)];
            operands.extend(it.arguments.iter().map(|it| argument(values, it)));
            (call(values, id, it, &operands), Some(Key::Result(id)))
        }
        Action::FloatingPoint => {
            let operand = values.tree.constant(0);
            let node = values.tree.add(Kind::Unknown, NUMBER, &[operand]);
            (values.tree.flag(node, NodeFlags::FENV_ACCESS), None)
        }
        Action::Leave => {
            let nothing = values.tree.add(Kind::Empty, VOID, &[]);
            (values.tree.add(Kind::Throw, VOID, &[nothing]), None)
        }
        Action::Arrive => return None,
    };
    values.tree.written(node, step.site);
    Some(key.map_or(node, |key| values.keep(key, id, node)))
}

pub fn target(values: &mut Values, access: &Access) -> Id {
    let ty = values.type_of(access);
    values.object(access.address, access.bit, ty)
}

pub fn stored(values: &mut Values, access: &Access) -> Option<Id> {
    let ty = values.type_of(access);
    let value = match (access.stored, &access.mode) {
        (Stored::Copy(source), _) => {
            let source = values.object(source, 0, ty);
            values.tree.add(Kind::Load, ty, &[source])
        }
        (Stored::Value(term), _) => values.value(term),
        (Stored::Nothing, &Mode::Set(constant)) => values.tree.constant(constant),
        (Stored::Nothing, _) => return None,
    };
    Some(values.tree.convert(value, ty))
}

pub fn callee(values: &mut Values, call: &Call) -> Id {
    if let Some(Slot::Overriders(method)) = call.slot {
        let function = values.tree.symbol(Kind::Function, POINTER, method, &[]);
        return values.tree.flag(function, NodeFlags::VIRTUAL);
    }
    let function = values.value(call.callee);
    values.tree.convert(function, POINTER)
}

pub fn argument(values: &mut Values, argument: &Argument) -> Id {
    let (mut type_flags, mut flags) = (TypeFlags::empty(), NodeFlags::empty());
    type_flags.set(TypeFlags::CONST, argument.is_const);
    type_flags.set(TypeFlags::MOVABLE, argument.passing == Passing::Movable);
    flags.set(NodeFlags::CONST, argument.is_const);
    flags.set(NodeFlags::XVALUE, argument.passing == Passing::Movable);
    let ty = values.tree.types.object(argument.bits, type_flags);
    match argument.passing {
        Passing::Number => return values.value(argument.value),
        Passing::Pointer => {
            let (pointer, ty) = (values.value(argument.value), values.tree.types.pointer(ty, TypeFlags::empty()));
            return values.tree.convert(pointer, ty);
        }
        _ => {}
    }
    let object = values.object(argument.value, 0, ty);
    values.tree.flag(object, flags);
    match argument.functor.map(|term| values.function.terms[term]) {
        Some(Term::Function(operator)) => {
            let callable = values.tree.symbol(Kind::Callable, ty, operator, &[object]);
            values.tree.flag(callable, flags | NodeFlags::GLVALUE)
        }
        _ if argument.passing == Passing::Aggregate => values.tree.add(Kind::Load, ty, &[object]),
        _ => object,
    }
}

pub fn call(values: &mut Values, step: StepId, call: &Call, operands: &[Id]) -> Id {
    let ty = if call.result_bits.is_some() { values.result_type(step) } else { VOID };
    let node = values.tree.add(Kind::Call, ty, operands);
    let (named, slot) = match (call.slot, values.function.terms[call.callee]) {
        (Some(Slot::Overriders(symbol)), _) => (Some(symbol), Slot::Overriders(symbol).into()),
        (_, Term::Function(symbol)) => (Some(symbol), Slot::Function(symbol).into()),
        (slot, _) => (None, slot),
    };
    if named.is_none() || values.tree.node(operands[0]).kind != Kind::Function {
        values.tree.drafts[node].slot = slot;
    }
    let is_method = named.is_some_and(|it| values.unit.symbols[it as usize].flags.contains(SymbolFlags::METHOD));
    if let Some(object) = call.arguments.first().filter(|_| is_method || call.is_wrapped) {
        values.tree.flag(node, NodeFlags::HAS_OBJECT);
        values.tree.node(node).flags.set(NodeFlags::ARROW, object.passing == Passing::Pointer);
    }
    node
}
