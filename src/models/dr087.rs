//! The WG14 report on sequence points that builds on DR 087, with the wording that it proposes for 6.5p2.

use std::cell::OnceCell;
use std::ops::ControlFlow;

use super::graph::{Graph, Kind, Precedence, Reach, Vertex};
use super::ledger::Ledger;
use super::pairs::Pair;
use super::{Case, operations};
use crate::facts::Operator;
use crate::order::rules::{Completion, Operands};
use crate::order::{Conflict, Mode, Op, Scene, Storage};
use crate::rule::Verdict;

/// The conflicts, and whether they are all of them.
pub fn conflicts(case: &Case) -> (Vec<Conflict>, bool) {
    let (operations, mut reach, mut ledger) = (OnceCell::new(), None, Ledger::new(case));
    let is_complete = case.pairs(&case.touches(), |pair| {
        let operations = operations.get_or_init(|| graph(case.scene));
        let reach = reach.get_or_insert_with(|| Reach::new(operations));
        match (operations.vertex(pair.first), operations.vertex(pair.second)) {
            _ if reach.is_exhausted() => ControlFlow::Break(()),
            (Some(first), Some(second)) => ledger.judge(pair, status(case.scene, reach, pair, [first, second])),
            _ => ControlFlow::Continue(()),
        }
    });
    (ledger.conflicts, is_complete && !reach.is_some_and(|reach| reach.is_exhausted()))
}

/// Sections 2 and 3: an update follows the values that it needs, and nothing but a sequence point waits for it.
pub fn graph(scene: &Scene) -> Graph {
    operations::graph(scene, Kind::SequencePoint, |op| match op {
        Op::Binary(Operator::And | Operator::Or | Operator::Comma) => (Operands::LeftToRight, Completion::Deferred),
        Op::Conditional | Op::OrElse => (Operands::Alternatives, Completion::Deferred),
        Op::Statements => (Operands::LeftToRight, Completion::SequencePoint),
        Op::Call { .. } | Op::Asm => (Operands::Unsequenced, Completion::SequencePoint),
        _ => (Operands::Unsequenced, Completion::Deferred),
    })
}

/// Sections 4 to 6.
fn status(scene: &Scene, reach: &mut Reach, pair: Pair, [first, second]: [Vertex; 2]) -> Verdict {
    let (a, b) = (&scene[pair.first], &scene[pair.second]);
    let can_overlap = (a.mode.writes() && is_non_committed_predecessor(reach, first, second))
        || (b.mode.writes() && is_non_committed_predecessor(reach, second, first));
    match a.storage {
        _ if !can_overlap => Verdict::Defined,
        Storage::FloatingPointFlags if a.mode == b.mode && matches!(a.mode, Mode::Set(_)) => Verdict::Defined,
        Storage::FloatingPointFlags => Verdict::Unspecified,
        // Calls do not overlap one another, but are not atomic to the rest of the expression.
        _ if a.is_hidden() && b.is_hidden() => Verdict::Unspecified,
        _ => Verdict::Undefined,
    }
}

/// Section 3.2: a potential predecessor is any operation that is not a successor. It is committed if a sequence
/// point follows it that is a predecessor of the other.
fn is_non_committed_predecessor(reach: &mut Reach, update: Vertex, other: Vertex) -> bool {
    let is_potential_predecessor = reach.precedence(other, update) == Precedence::None;
    is_potential_predecessor && reach.precedence(update, other) != Precedence::Separated
}
