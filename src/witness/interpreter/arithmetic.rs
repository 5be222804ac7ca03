//! The built-in operators, on values.

use crate::facts::{Body, Class, Operator, Type};
use crate::witness::memory::Value;
use crate::witness::solver::suggest;
use crate::witness::terms::{ADDRESS, Form, Shape, TRUTH, Terms, WORD, ZERO};

/// A value with its type.
pub type Typed<'b> = (Value, &'b Type);

/// The size in bytes of what a pointer steps over.
pub fn stride(body: &Body, pointer: &Type) -> i64 {
    (body.ty(pointer.element).bits / 8).clamp(1, i32::MAX as u64) as i64
}

pub fn convert(terms: &mut Terms, (value, from): Typed, to: &Type) -> Value {
    value.with(match to.class {
        Class::Bool => terms.truth(value.term),
        // An address needs all of its bits, also where pointers are narrower.
        _ if from.class == Class::Pointer && to.bits >= from.bits => value.term,
        _ if from.is_scalar() && to.is_scalar() => terms.convert(value.term, Shape::of(from), Shape::of(to)),
        _ => value.term,
    })
}

pub fn unary(terms: &mut Terms, operator: Operator, (value, ty): Typed) -> Value {
    let shape = Shape::of(ty);
    value.with(match operator {
        Operator::Subtract => terms.binary(operator, shape, ZERO, value.term),
        Operator::Complement => terms.with_constant(Operator::BitXor, shape, value.term, -1),
        _ => value.term,
    })
}

pub fn negate(terms: &mut Terms, truth: Value) -> Value {
    truth.with(terms.binary(Operator::Equal, TRUTH, truth.term, ZERO))
}

/// The operands have had their usual conversions.
pub fn binary(terms: &mut Terms, body: &Body, operator: Operator, (a, left): Typed, (b, right): Typed) -> Value {
    let is_additive = matches!(operator, Operator::Add | Operator::Subtract);
    let term = match (left.class, right.class) {
        (Class::Pointer, Class::Pointer) if is_additive => {
            let bytes = terms.binary(operator, WORD, a.term, b.term);
            terms.with_constant(Operator::Divide, WORD, bytes, stride(body, left))
        }
        (Class::Pointer, _) if is_additive => {
            let bytes = terms.with_constant(Operator::Multiply, WORD, b.term, stride(body, left));
            terms.binary(operator, ADDRESS, a.term, bytes)
        }
        (_, Class::Pointer) if is_additive => return binary(terms, body, operator, (b, right), (a, left)),
        _ => terms.binary(operator, Shape::of(left), a.term, b.term),
    };
    a.with(term).under(b.influence)
}

/// Most samples would shift every bit out, and so hide a difference.
pub fn sample_count(terms: &mut Terms, (shifted, ty): Typed, count: Value) {
    if matches!(terms.form(count.term), Form::Unknown(_)) {
        let doubled = terms.value(shifted.term).wrapping_mul(2);
        suggest(terms, count.term, (Shape::of(ty).wrap(doubled) == doubled).into());
    }
}

/// The value that a compound assignment stores. Only its right operand has been converted.
pub fn update(terms: &mut Terms, body: &Body, operator: Operator, old: Typed, amount: Typed) -> Value {
    let is_shift = matches!(operator, Operator::ShiftLeft | Operator::ShiftRight);
    if old.1.class == Class::Pointer || is_shift {
        return binary(terms, body, operator, old, amount);
    }
    let widened = convert(terms, old, amount.1);
    let result = binary(terms, body, operator, (widened, amount.1), amount);
    convert(terms, (result, amount.1), old.1)
}

pub fn increment(terms: &mut Terms, body: &Body, operator: Operator, (old, ty): Typed) -> Value {
    let one = match ty.class {
        Class::Pointer => stride(body, ty),
        Class::Float => 1_f64.to_bits() as i64,
        _ => 1,
    };
    old.with(terms.with_constant(operator, Shape::of(ty), old.term, one))
}
