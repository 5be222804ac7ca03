//! WG14 N926, "Sequence Point Analysis" (Raymond Mak): the status of each path between two annotations of the tree.

use std::ops::ControlFlow;

use super::Case;
use super::ledger::Ledger;
use super::pairs::{MOST_COMPARISONS, Pair};
use crate::facts::Operator;
use crate::order::{Cause, Conflict, Event, EventId, Mode, NodeId, Op, Overlap, Scene, Storage};
use crate::rule::{Rule, Verdict};

/// The conflicts, and whether they are all of them. `partition` numbers the set of a volatile object (11.2).
pub fn conflicts(case: &Case, partition: impl Fn(&Event) -> usize) -> (Vec<Conflict>, bool) {
    let (tree, mut ledger) = (Tree::new(case), Ledger::new(case));
    let is_complete = case.pairs(&case.touches(), |pair| ledger.judge(pair, tree.status(pair, Subject::Object).1));
    let is_box_complete = !case.settings.is_enabled(Rule::Volatile) || black_box(&tree, partition, &mut ledger);
    (ledger.conflicts, is_complete && is_box_complete)
}

/// 11.1: each access to a volatile object writes all those of its set. Returns false if there were too many.
fn black_box(tree: &Tree, partition: impl Fn(&Event) -> usize, ledger: &mut Ledger) -> bool {
    let scene = tree.case.scene;
    let volatile = (0..).zip(&scene.events).filter(|(_, event)| event.is_volatile());
    let sets: Vec<(EventId, usize)> = volatile.map(|(id, event)| (id, partition(event))).collect();
    let mut pairs = (0..sets.len()).flat_map(|later| (0..later).map(move |earlier| (earlier, later)));
    let outcome = pairs.by_ref().take(MOST_COMPARISONS).try_for_each(|(earlier, later)| {
        let ((first, set), (second, other_set)) = (sets[earlier], sets[later]);
        let is_one_call = scene[first].is_hidden() && scene[first].node == scene[second].node;
        if set != other_set || is_one_call || !tree.case.can_both_happen(first, second) {
            return ControlFlow::Continue(());
        }
        let pair = Pair { first, second, is_certain: true };
        match tree.status(pair, Subject::BlackBox).1 {
            Verdict::Defined => ControlFlow::Continue(()),
            verdict => ledger.record(pair, Rule::Volatile, verdict, Cause::BlackBox),
        }
    });
    outcome.is_break() || pairs.next().is_none()
}

/// What the annotations at the two ends of a path are about.
#[derive(Clone, Copy, PartialEq)]
pub enum Subject {
    Object,
    BlackBox,
}

/// A.2: the node that an event is written beside. The read of an update belongs to its operand.
pub fn annotated_node(scene: &Scene, event: EventId) -> NodeId {
    let (event, node) = (&scene[event], &scene.expression[scene[event].node]);
    match (node.op, node.children.first()) {
        (Op::Load | Op::Increment { .. } | Op::CompoundAssign(_), Some(&operand))
            if !event.mode.writes() && !event.is_floating_point() =>
        {
            operand
        }
        _ => event.node,
    }
}

/// A.4: whether an operator becomes a `^`, and not an `o`.
pub fn is_ordering(op: Op) -> bool {
    matches!(op, Op::Binary(Operator::And | Operator::Or | Operator::Comma))
        || matches!(op, Op::Conditional | Op::OrElse | Op::Statements)
}

/// A.3: whether there is a sequence point on the edge down to an operand.
pub fn has_point_on_edge(op: Op, position: usize) -> bool {
    is_ordering(op) && (position == 0 || op == Op::Statements)
}

/// A.3: whether there is a sequence point inside an operator.
pub fn has_point_inside(op: Op) -> bool {
    matches!(op, Op::Call { .. } | Op::Asm)
}

pub struct Tree<'a> {
    case: &'a Case<'a>,
    /// For each node, the lowest node whose path to it has a sequence point.
    fences: Vec<NodeId>,
}

/// A.5: how the path between two nodes orders them.
enum Path {
    Ordered { is_first_smaller: bool, has_sequence_point: bool },
    Unordered,
}

impl<'a> Tree<'a> {
    pub fn new(case: &'a Case<'a>) -> Self {
        let nodes = &case.scene.expression.nodes;
        let mut fences = vec![NodeId::MAX; nodes.len()];
        for (id, node) in nodes.iter().enumerate().rev() {
            if has_point_inside(node.op) {
                fences[id] = id as NodeId;
            }
            for (position, &child) in node.children.iter().enumerate() {
                fences[child as usize] = if has_point_on_edge(node.op, position) { id as NodeId } else { fences[id] };
            }
        }
        Self { case, fences }
    }

    fn path(&self, first: NodeId, second: NodeId) -> Path {
        let (apex, smaller) = (self.case.outline.apex(first, second), first.min(second));
        if apex != first.max(second) && !is_ordering(self.case.scene.expression[apex].op) {
            return Path::Unordered;
        }
        Path::Ordered { is_first_smaller: first <= second, has_sequence_point: self.fences[smaller as usize] <= apex }
    }

    /// The rule that decides a path, and its status.
    pub fn status(&self, pair: Pair, subject: Subject) -> (&'static str, Verdict) {
        let scene = self.case.scene;
        let (a, b) = (&scene[pair.first], &scene[pair.second]);
        let writes = |event: &Event| event.mode.writes() || subject == Subject::BlackBox;
        match self.path(annotated_node(scene, pair.first), annotated_node(scene, pair.second)) {
            _ if a.storage == Storage::FloatingPointFlags && self.store_alike(a, b) => ("R.3", Verdict::Defined),
            _ if self.is_one_atomic(pair) && self.store_alike(a, b) => ("10.3", Verdict::Defined),
            Path::Ordered { is_first_smaller, has_sequence_point } => {
                match has_sequence_point || !writes(if is_first_smaller { a } else { b }) {
                    true => ("R.1.1", Verdict::Defined),
                    false => ("R.1.2", Verdict::Undefined),
                }
            }
            Path::Unordered if !writes(a) && !writes(b) => ("R.2.1", Verdict::Defined),
            Path::Unordered if [a, b].iter().any(|end| end.is_hidden() && (writes(end) || self.is_updated(end))) => {
                ("R.2.2", Verdict::Unspecified)
            }
            Path::Unordered => ("R.2.3", Verdict::Undefined),
        }
    }

    /// Whether the call that reads an object also writes it. 9.2 and 12.4.1 annotate such a call with the write alone.
    fn is_updated(&self, read: &Event) -> bool {
        let scene = self.case.scene;
        let overlaps =
            |write: &Event| read.layout.zip(write.layout).is_some_and(|(a, b)| a.overlap(&b) == Overlap::Same);
        scene.events_of(read.node).any(|event| scene[event].mode.writes() && overlaps(&scene[event]))
    }

    fn is_one_atomic(&self, pair: Pair) -> bool {
        let ends = [pair.first, pair.second].map(|event| &self.case.scene[event]);
        let position = |event: &Event| event.layout.map(|layout| (layout.base, layout.index, layout.start));
        position(ends[0]) == position(ends[1])
            && ends.iter().any(|end| matches!(end.storage, Storage::SigAtomic { .. }))
    }

    /// Whether both store one constant, or the value of one expression that has no side effect.
    fn store_alike(&self, a: &Event, b: &Event) -> bool {
        let Case { scene, outline, .. } = self.case;
        let source = |event: &Event| {
            let node = &scene.expression[event.node];
            let &value = node.children.get(1).filter(|_| node.op == Op::Assign)?;
            let is_plain = |node| {
                !has_point_inside(scene.expression[node].op)
                    && !scene.events_of(node).any(|event| scene[event].is_side_effect())
            };
            outline.subtree(value).all(is_plain).then_some(scene.expression[value].shape)
        };
        match (a.mode, b.mode) {
            (Mode::Set(first), Mode::Set(second)) => first == second,
            _ => source(a).is_some_and(|shape| Some(shape) == source(b)),
        }
    }
}
