//! What operators and conversions make of values.

use super::conditions::Conditions;
use super::value::{Value, signature};
use crate::facts::{Body, Class, Operator, Type};

/// A value with its type.
pub type Typed<'t> = (Value, &'t Type);

pub fn operate(conditions: &mut Conditions, body: &Body, op: Operator, [a, b]: [Typed; 2], ty: &Type) -> Value {
    let opaque = || {
        let (x, y) = (a.0.signature(), b.0.signature());
        let commutes = matches!(op, Operator::Multiply | Operator::BitAnd | Operator::BitOr | Operator::BitXor);
        Value::unknown(signature((op, if commutes && y < x { (y, x) } else { (x, y) }, a.1.class, ty.bits)))
    };
    let is_exact = |ty: &Type| ty.is_integer() || ty.class == Class::Pointer;
    let result = match (op, a.0.as_constant(), b.0.as_constant()) {
        _ if !is_exact(a.1) || !is_exact(b.1) || !is_exact(ty) => return opaque(),
        _ if op.is_comparison() => return conditions.compare(op, a.0, b.0, a.1.class),
        (Operator::Add, ..) if b.1.class == Class::Pointer && ty.class == Class::Pointer => index(body, b.0, a.0, ty),
        (Operator::Add, ..) if ty.class == Class::Pointer => index(body, a.0, b.0, ty),
        (Operator::Subtract, ..) if ty.class == Class::Pointer => index(body, a.0, b.0.times(-1), ty),
        (Operator::Subtract, ..) if a.1.class == Class::Pointer => match a.0.minus(b.0).as_constant() {
            Some(bytes) => Value::constant(bytes / element_bytes(body, a.1)),
            None => opaque(),
        },
        (Operator::Add, ..) => a.0.plus(b.0),
        (Operator::Subtract, ..) => a.0.minus(b.0),
        (Operator::Multiply, _, Some(factor)) => a.0.times(factor),
        (Operator::Multiply, Some(factor), _) => b.0.times(factor),
        (Operator::ShiftLeft, _, Some(count @ 0..63)) => a.0.times(1 << count),
        (_, Some(x), Some(y)) => fold(op, x, y, ty).map_or_else(opaque, Value::constant),
        _ => opaque(),
    };
    wrap(result, ty)
}

fn fold(op: Operator, a: i64, b: i64, ty: &Type) -> Option<i64> {
    match op {
        Operator::BitAnd => Some(a & b),
        Operator::BitOr => Some(a | b),
        Operator::BitXor => Some(a ^ b),
        // Constants are signed, and would misread the upper half of an unsigned range.
        _ if ty.class == Class::Unsigned && (a < 0 || b < 0) => None,
        Operator::Divide => a.checked_div(b),
        Operator::Remainder => a.checked_rem(b),
        Operator::ShiftRight => a.checked_shr(b.try_into().ok()?),
        _ => None,
    }
}

/// `pointer + count`, for a pointer of type `ty`.
pub fn index(body: &Body, pointer: Value, count: Value, ty: &Type) -> Value {
    let element = body.ty(ty.element);
    let has_variable_rows = element.bits == 0 && element.class == Class::Array;
    pointer.pointer().plus(match has_variable_rows && count.as_constant() != Some(0) {
        true => Value::unknown(signature(("rows", count.signature(), ty.element))),
        false => count.times(element_bytes(body, ty)),
    })
}

fn element_bytes(body: &Body, pointer: &Type) -> i64 {
    (body.ty(pointer.element).bits / 8).max(1) as i64
}

pub fn convert(conditions: &mut Conditions, (value, from): Typed, to: &Type) -> Value {
    let is_float = from.class == Class::Float || to.class == Class::Float;
    match () {
        _ if !to.is_scalar() || !from.is_scalar() || (from.class, from.bits) == (to.class, to.bits) => wrap(value, to),
        _ if to.class == Class::Bool => conditions.as_truth(value),
        _ if !is_float && (value.as_constant().is_some() || to.bits >= from.bits || to.class == Class::Pointer) => {
            wrap(value, to)
        }
        _ => Value::unknown(signature(("converted", value.signature(), to.class, to.bits))),
    }
}

/// Brings a constant into the range of its type.
pub fn wrap(value: Value, ty: &Type) -> Value {
    let (Some(constant), spare @ 0..64) = (value.as_constant(), 64_u64.saturating_sub(ty.bits)) else { return value };
    Value::constant(match ty.class {
        Class::Bool => i64::from(constant != 0),
        Class::Signed => constant << spare >> spare,
        Class::Unsigned => ((constant as u64) << spare >> spare) as i64,
        _ => constant,
    })
}
