//! How each standard orders the operands and the side effect of each operator.

use super::Op;
use crate::facts::{Language, Operator};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sequencing {
    pub operands: Operands,
    pub completion: Completion,
    pub clause: &'static str,
}

/// Whatever the order among them, the operands' values are computed before the operator does its own work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operands {
    Unsequenced,
    /// Each runs as a whole, in any order.
    Indeterminate,
    /// Each is complete, side effects included, before the next begins.
    LeftToRight,
    RightToLeft,
    /// The first is complete before one of the others runs.
    Alternatives,
    /// This many are complete before the rest, which are indeterminately sequenced. They run from right to left, since
    /// an object comes before the pointer to member that is called on it (C++17 [expr.mptr.oper]p4).
    CalleeFirst(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Completion {
    /// The operator's store, if it has one, may be made after its value is used.
    Deferred,
    /// Its store is made before its value is used.
    Stored,
    /// Every side effect of the operands is made before its own work, and that before its value is used.
    SequencePoint,
}

pub fn sequencing(language: Language, op: Op) -> Sequencing {
    let (operands, completion, clause) = match language {
        Language { is_cxx: true, year: 2017.. } => cxx17(op),
        Language { is_cxx: true, year: 2011.. } => cxx11(op),
        Language { is_cxx: true, .. } => cxx98(op),
        Language { year: 2011.., .. } => c11(op),
        Language { .. } => c99(op),
    };
    Sequencing { operands, completion, clause }
}

/// Whether a call can come between the read and the store of a compound assignment. C11 6.5.16.2p3 and C++11
/// [expr.ass]p1 make them one evaluation.
pub fn call_can_split_update(language: Language) -> bool {
    language.year < 2011
}

type Row = (Operands, Completion, &'static str);

use Completion::*;
use Operands::*;

/// C89 says the same in other clauses.
fn c99(op: Op) -> Row {
    match op {
        Op::Call { .. } => (Unsequenced, SequencePoint, "C99 6.5.2.2p10"),
        Op::Assign | Op::CompoundAssign(_) => (Unsequenced, Deferred, "C99 6.5.16p3-4"),
        Op::Increment { .. } => (Unsequenced, Deferred, "C99 6.5.2.4p2"),
        Op::Binary(Operator::And) => (LeftToRight, Deferred, "C99 6.5.13p4"),
        Op::Binary(Operator::Or) => (LeftToRight, Deferred, "C99 6.5.14p4"),
        Op::Binary(Operator::Comma) => (LeftToRight, Deferred, "C99 6.5.17p2"),
        Op::Conditional => (Alternatives, Deferred, "C99 6.5.15p4"),
        Op::List => (Indeterminate, Deferred, "C99 6.7.8p23"),
        Op::Initialize => (LeftToRight, SequencePoint, "C99 6.8p4"),
        _ => extensions(op).unwrap_or((Unsequenced, Deferred, "C99 6.5p2-3")),
    }
}

/// C17 and C23 change nothing here.
fn c11(op: Op) -> Row {
    match op {
        Op::Call { .. } => (Unsequenced, SequencePoint, "C11 6.5.2.2p10"),
        Op::Assign | Op::CompoundAssign(_) => (Unsequenced, Deferred, "C11 6.5.16p3"),
        Op::Increment { prefix: false } => (Unsequenced, Deferred, "C11 6.5.2.4p2"),
        Op::Increment { prefix: true } => (Unsequenced, Deferred, "C11 6.5.3.1p2"),
        Op::Binary(Operator::And) => (LeftToRight, Deferred, "C11 6.5.13p4"),
        Op::Binary(Operator::Or) => (LeftToRight, Deferred, "C11 6.5.14p4"),
        Op::Binary(Operator::Comma) => (LeftToRight, Deferred, "C11 6.5.17p2"),
        Op::Conditional => (Alternatives, Deferred, "C11 6.5.15p4"),
        Op::List => (Indeterminate, Deferred, "C11 6.7.9p23"),
        Op::Initialize => (LeftToRight, SequencePoint, "C11 6.8p4"),
        _ => extensions(op).unwrap_or((Unsequenced, Deferred, "C11 6.5p2-3")),
    }
}

fn cxx98(op: Op) -> Row {
    match op {
        Op::Call { .. } | Op::OperatorCall(_) | Op::Construct { .. } => {
            (Unsequenced, SequencePoint, "C++98 [expr.call]p8")
        }
        Op::Binary(Operator::And | Operator::Or | Operator::Comma) => {
            (LeftToRight, Deferred, "C++98 [intro.execution]p18")
        }
        Op::Conditional => (Alternatives, Deferred, "C++98 [expr.cond]p1"),
        Op::List | Op::Initialize => (LeftToRight, SequencePoint, "C++98 [intro.execution]p12"),
        Op::New => (Unsequenced, SequencePoint, "C++98 [expr.new]p21"),
        Op::Throw => (Unsequenced, SequencePoint, "C++98 [except.throw]"),
        _ => extensions(op).unwrap_or((Unsequenced, Deferred, "C++98 [expr]p4")),
    }
}

/// C++14 changes nothing here.
fn cxx11(op: Op) -> Row {
    match op {
        // A clause is ordered only before those after it, so nothing completes the last.
        Op::List => (LeftToRight, Deferred, "C++11 [dcl.init.list]p4"),
        Op::Construct { braced: true } => (LeftToRight, SequencePoint, "C++11 [dcl.init.list]p4"),
        Op::Call { .. } | Op::OperatorCall(_) | Op::Construct { .. } => {
            (Unsequenced, SequencePoint, "C++11 [expr.call]p8")
        }
        Op::Assign | Op::CompoundAssign(_) => (Unsequenced, Stored, "C++11 [expr.ass]p1"),
        Op::Increment { prefix: true } => (Unsequenced, Stored, "C++11 [expr.pre.incr]p1"),
        Op::Increment { prefix: false } => (Unsequenced, Deferred, "C++11 [expr.post.incr]p1"),
        Op::Binary(Operator::And) => (LeftToRight, Deferred, "C++11 [expr.log.and]p2"),
        Op::Binary(Operator::Or) => (LeftToRight, Deferred, "C++11 [expr.log.or]p2"),
        Op::Binary(Operator::Comma) => (LeftToRight, Deferred, "C++11 [expr.comma]p1"),
        Op::Conditional => (Alternatives, Deferred, "C++11 [expr.cond]p1"),
        Op::Initialize => (LeftToRight, SequencePoint, "C++11 [intro.execution]p14"),
        // Captures are initialized in the order of the closure's members, which is unspecified.
        Op::Lambda => (Indeterminate, SequencePoint, "C++11 [expr.prim.lambda]p21"),
        Op::New => (Unsequenced, SequencePoint, "C++11 [expr.new]p16"),
        Op::Throw => (Unsequenced, SequencePoint, "C++11 [except.throw]"),
        _ => extensions(op).unwrap_or((Unsequenced, Deferred, "C++11 [intro.execution]p15")),
    }
}

/// C++20 orders a parenthesised aggregate as a braced one, and C++23 a subscript's arguments as a call's.
fn cxx17(op: Op) -> Row {
    use Operator::{And, ArrowStar, Assign, Call, Comma, Or, ShiftLeft, ShiftRight, Subscript};
    match op {
        Op::Call { has_object } => (CalleeFirst(1 + usize::from(has_object)), SequencePoint, "C++17 [expr.call]p5"),
        Op::Construct { braced: false } => (CalleeFirst(1), SequencePoint, "C++17 [expr.call]p5"),
        Op::OperatorCall(Call | Subscript) => (CalleeFirst(2), SequencePoint, "C++17 [over.match.oper]p2"),
        Op::OperatorCall(Assign) => (RightToLeft, SequencePoint, "C++17 [over.match.oper]p2"),
        Op::OperatorCall(ShiftLeft | ShiftRight | ArrowStar | And | Or | Comma) => {
            (LeftToRight, SequencePoint, "C++17 [over.match.oper]p2")
        }
        Op::OperatorCall(_) => (Unsequenced, SequencePoint, "C++17 [over.match.oper]p2"),
        Op::Assign | Op::CompoundAssign(_) => (RightToLeft, Stored, "C++17 [expr.ass]p1"),
        Op::Binary(ShiftLeft | ShiftRight) => (LeftToRight, Deferred, "C++17 [expr.shift]p4"),
        Op::Subscript => (LeftToRight, Deferred, "C++17 [expr.sub]p1"),
        Op::MemberPointer => (LeftToRight, Deferred, "C++17 [expr.mptr.oper]p4"),
        Op::New => (RightToLeft, SequencePoint, "C++17 [expr.new]p19"),
        Op::Await => (LeftToRight, SequencePoint, "C++20 [expr.await]p5"),
        _ => cxx11(op),
    }
}

fn extensions(op: Op) -> Option<Row> {
    Some(match op {
        Op::OrElse => (Alternatives, Deferred, "GNU C: conditionals with omitted operands"),
        Op::Statements | Op::Await => (LeftToRight, SequencePoint, "GNU C: statement expressions"),
        Op::Asm => (Unsequenced, SequencePoint, "GNU C: extended asm"),
        _ => return None,
    })
}
