//! Gives each expression its value.

use smallvec::{SmallVec, smallvec};

use super::accesses::{self, floating_point, initialize};
use super::arithmetic::{convert, index, operate, wrap};
use super::machine::Machine;
use super::memory::{Content, Place, Write};
use super::value::{Scope, Value, signature};
use super::{calls, forget, statements};
use crate::facts::{Class, Kind, NodeFlags, NodeId, Operator};
use crate::order::rules::{Operands, sequencing};
use crate::order::{Op, Origin};
use crate::stack::with_room;

pub fn evaluate(machine: &mut Machine, id: NodeId) -> Value {
    evaluate_into(machine, id, None)
}

/// With a sequence point after it.
pub fn evaluate_fully(machine: &mut Machine, id: NodeId) -> Value {
    let mark = machine.mark();
    let value = evaluate(machine, id);
    machine.complete(mark);
    value
}

/// `object` is where an expression that builds one puts it.
pub fn evaluate_into(machine: &mut Machine, id: NodeId, object: Option<Value>) -> Value {
    if machine.spend(1) { with_room(|| operator(machine, id, object)) } else { machine.unknown() }
}

/// The values of a node's children. Each sees the side effects of those that the language puts before it.
pub fn operands(machine: &mut Machine, id: NodeId) -> SmallVec<[Value; 2]> {
    let (body, mark) = (machine.body(), machine.mark());
    let order = sequencing(machine.frame.function.language, Op::of(&body[id])).operands;
    let children: SmallVec<[NodeId; 4]> = body.children(id).collect();
    let mut values = smallvec![Value::constant(0); children.len()];
    for turn in 0..children.len() {
        let (position, waits) = match order {
            Operands::RightToLeft => (children.len() - 1 - turn, true),
            Operands::LeftToRight | Operands::Alternatives => (turn, true),
            Operands::CalleeFirst(leading) => (turn, turn <= leading),
            Operands::Unsequenced | Operands::Indeterminate => (turn, false),
        };
        if waits {
            machine.complete(mark);
        }
        values[position] = evaluate(machine, children[position]);
    }
    values
}

fn operator(machine: &mut Machine, id: NodeId, object: Option<Value>) -> Value {
    let (body, function) = (machine.body(), machine.frame.function);
    let (node, ty) = (&body[id], body.type_of(id));
    match node.kind {
        Kind::Constant => wrap(Value::constant(node.value), ty),
        Kind::Literal => Value::unknown(signature(("literal", node.value, &body.names[node.name]))),
        Kind::String => Value::address(signature(("string", node.value)), Origin::Private, Scope::Constant),
        Kind::Function => {
            let entity = function.symbols[node.value as usize];
            Value::address(signature(("function", entity)), Origin::Private, Scope::Function(entity))
        }
        Kind::Local | Kind::Global | Kind::Member | Kind::Base => accesses::designate(machine, id),
        Kind::Load => accesses::load(machine, id),
        Kind::Assign | Kind::Increment => accesses::assign(machine, id),
        Kind::Asm => accesses::assembly(machine, id),
        Kind::Dereference => evaluate(machine, id + 1).pointer(),
        Kind::Address | Kind::Decay => {
            let (address, whole) = (evaluate(machine, id + 1), body.type_of(id + 1));
            let is_bounded = match whole.class {
                // An array of one element is the old way to write a flexible array member.
                Class::Array => whole.bits > body.ty(whole.element).bits,
                _ => body[id + 1].kind == Kind::Member && whole.is_scalar(),
            };
            if is_bounded { address.bounded(whole.bits) } else { address }
        }
        Kind::Subscript => {
            let (values, children) = (operands(machine, id), body.operands::<2>(id));
            let pointer = usize::from(body.type_of(children[0]).is_integer());
            index(body, values[pointer], values[1 - pointer], body.type_of(children[pointer]))
        }
        Kind::MemberPointer => {
            let values = operands(machine, id);
            values[0].pointer().plus(values[1].times(1))
        }
        Kind::Cast => cast(machine, id, object),
        Kind::Unary => {
            let operand = evaluate(machine, id + 1);
            floating_point(machine, id);
            match node.op {
                Operator::Not if ty.is_scalar() => machine.conditions.not(operand),
                Operator::Subtract if ty.is_integer() => wrap(operand.times(-1), ty),
                Operator::Complement if ty.is_integer() => wrap(operand.times(-1).offset(-1), ty),
                Operator::Add | Operator::None => operand,
                op => Value::unknown(signature((op, operand.signature()))),
            }
        }
        Kind::Binary => binary(machine, id, object),
        Kind::Conditional | Kind::OrElse => choice(machine, id, object),
        Kind::Call | Kind::Construct => calls::call(machine, id, object),
        Kind::Initialize => {
            let [target, source] = body.operands(id);
            let address = accesses::storage(machine, target);
            match node.has(NodeFlags::ONCE) {
                true => machine.branch(None, |machine| initialize(machine, address, target, source)),
                false => initialize(machine, address, target, source),
            }
            address
        }
        Kind::List | Kind::Lambda => list(machine, id, object),
        Kind::Callable if node.has(NodeFlags::GLVALUE) => evaluate(machine, id + 1),
        Kind::Temporary | Kind::Callable | Kind::New => new_object(machine, id),
        Kind::Statements => {
            // A jump out of one operand does not stop the others from being run.
            let (was_live, value) = (machine.frame.is_live, statements::block(machine, id));
            machine.frame.is_live = was_live;
            value
        }
        Kind::Await => {
            let resumed = operands(machine, id)[1];
            machine.defer(Write::Unseen);
            if node.has(NodeFlags::GLVALUE) || ty.is_scalar() { machine.unknown() } else { resumed }
        }
        kind if kind.is_statement() => {
            statements::run(machine, id);
            machine.unknown()
        }
        _ => {
            operands(machine, id);
            if node.kind == Kind::Unknown && node.end > id + 1 && !node.has(NodeFlags::SCAFFOLD) {
                machine.defer(Write::Unseen);
            }
            machine.unknown()
        }
    }
}

fn cast(machine: &mut Machine, id: NodeId, object: Option<Value>) -> Value {
    let body = machine.body();
    let (from, to) = (body.type_of(id + 1), body.type_of(id));
    let value = evaluate_into(machine, id + 1, object.filter(|_| from == to));
    for size in body.children(id).skip(1) {
        evaluate(machine, size);
    }
    floating_point(machine, id);
    if body[id].has(NodeFlags::GLVALUE) { value } else { convert(&mut machine.conditions, (value, from), to) }
}

fn binary(machine: &mut Machine, id: NodeId, object: Option<Value>) -> Value {
    let body = machine.body();
    let (op, ty, [left, right]) = (body[id].op, body.type_of(id), body.operands(id));
    match op {
        Operator::Comma => {
            // The comma of a migration is no sequence point of the source.
            let is_written = !body[id].has(NodeFlags::SCAFFOLD);
            if is_written {
                evaluate_fully(machine, left)
            } else {
                evaluate(machine, left)
            };
            evaluate_into(machine, right, object)
        }
        Operator::And | Operator::Or if ty.is_scalar() => {
            let (first, goes_on) = (evaluate_fully(machine, left), op == Operator::And);
            let second = match machine.conditions.truth(first) {
                Some(truth) if truth != goes_on => return Value::constant(truth.into()),
                Some(_) => evaluate(machine, right),
                None => machine.branch(Some((first, goes_on)), |machine| evaluate(machine, right)),
            };
            if goes_on { machine.conditions.both(first, second) } else { machine.conditions.either(first, second) }
        }
        _ => {
            let values = operands(machine, id);
            floating_point(machine, id);
            let typed = [(values[0], body.type_of(left)), (values[1], body.type_of(right))];
            operate(&mut machine.conditions, body, op, typed, ty)
        }
    }
}

/// `a ? b : c`, or `a ?: c`.
fn choice(machine: &mut Machine, id: NodeId, object: Option<Value>) -> Value {
    let (body, test) = (machine.body(), evaluate_fully(machine, id + 1));
    let second = body[id + 1].end;
    let arm = |machine: &mut Machine, holds: bool| match (body[id].kind, holds) {
        (Kind::OrElse, true) => test,
        (Kind::OrElse, false) | (_, true) => evaluate_into(machine, second, object),
        _ => evaluate_into(machine, body[second].end, object),
    };
    if let Some(truth) = machine.conditions.truth(test) {
        return arm(machine, truth);
    }
    let [a, b] = [true, false].map(|holds| machine.branch(Some((test, holds)), |machine| arm(machine, holds)));
    match a.signature() == b.signature() {
        true => a,
        false => Value::unknown(signature(("choice", test.signature(), a.signature(), b.signature()))),
    }
}

fn list(machine: &mut Machine, id: NodeId, object: Option<Value>) -> Value {
    let (body, mark) = (machine.body(), machine.mark());
    let ty = body.type_of(id);
    if ty.is_scalar() && body[id].end == id + 1 {
        return Value::constant(0);
    }
    let object = object.filter(|_| !ty.is_scalar()).unwrap_or_else(|| machine.temporary());
    // A loop may have left values there.
    machine.apply(Write::Store(Place::untyped(object, ty.bits), Content::Unknown));
    let order = sequencing(machine.frame.function.language, Op::of(&body[id])).operands;
    for element in body.children(id) {
        if order == Operands::LeftToRight {
            machine.complete(mark);
        }
        match body[element].kind {
            Kind::Element => {
                initialize(machine, object.offset(body[element].value.div_euclid(8)), element, element + 1)
            }
            _ => _ = evaluate(machine, element),
        }
    }
    if ty.is_scalar() { machine.unknown() } else { object }
}

/// A temporary, a compound literal or a new expression.
fn new_object(machine: &mut Machine, id: NodeId) -> Value {
    let (body, mark) = (machine.body(), machine.mark());
    let others: SmallVec<[Value; 2]> = body.children(id).skip(1).map(|operand| evaluate(machine, operand)).collect();
    if sequencing(machine.frame.function.language, Op::of(&body[id])).operands == Operands::RightToLeft {
        machine.complete(mark);
    }
    let object = match (body[id].kind, others.first()) {
        (Kind::New, Some(address)) if body[id].has(NodeFlags::IN_PLACE) => address.pointer(),
        (Kind::New, _) => machine.new_object(),
        _ => machine.temporary(),
    };
    initialize(machine, object, id + 1, id + 1);
    if body[id].helper().is_some() {
        forget::defer_callees(machine, id);
    }
    object
}
