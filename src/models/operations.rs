//! The partial order of an expression's operations, given how each operator is sequenced.

use super::graph::{Graph, Kind, Point, Set, Vertex};
use crate::order::rules::{Completion, Operands};
use crate::order::{EventId, NodeId, Op, Scene};

/// The operations of a subtree.
#[derive(Default)]
struct Operations {
    all: Set,
    /// Those that its value waits for.
    awaited: Set,
}

/// `boundary` is the kind of vertex that parts two operands of which one is complete before the other begins.
pub fn graph(scene: &Scene, boundary: Kind, sequencing: impl Fn(Op) -> (Operands, Completion)) -> Graph {
    let mut builder = Builder { scene, graph: Graph::new(scene), boundary, node: 0 };
    let mut finished: Vec<Operations> = Vec::new();
    for (id, node) in (0..).zip(&scene.expression.nodes) {
        builder.node = id;
        let operands = finished.split_off(finished.len() - node.children.len());
        let (order, completion) = sequencing(node.op);
        finished.push(builder.operator(node.op, order, completion, operands));
    }
    builder.graph
}

pub fn is_call(op: Op) -> bool {
    matches!(op, Op::Call { .. } | Op::OperatorCall(_) | Op::Construct { .. })
}

struct Builder<'a> {
    scene: &'a Scene,
    graph: Graph,
    boundary: Kind,
    node: NodeId,
}

impl Builder<'_> {
    fn operator(
        &mut self,
        op: Op,
        order: Operands,
        completion: Completion,
        mut operands: Vec<Operations>,
    ) -> Operations {
        let (scene, node) = (self.scene, self.node);
        let mut own = scene.events_of(node).filter(|_| !is_call(op)).peekable();
        // The read of a compound assignment is part of its left operand.
        if let (Op::CompoundAssign(_), Some(left)) = (op, operands.first_mut())
            && let Some(event) = own.next_if(|&event| !scene[event].mode.writes() && !scene[event].is_floating_point())
        {
            let read = self.access(event);
            self.graph.all_before(&left.awaited, read, node);
            self.join(left, Operations { all: Set::of(read), awaited: Set::of(read) });
        }

        if op == Op::Initialize && operands.first().is_some_and(|target| target.all.last.is_empty()) {
            operands.remove(0);
        }
        let mut whole = self.operands(order, operands);
        if completion == Completion::SequencePoint {
            let end = match op {
                _ if is_call(op) => self.graph.add_call(scene, node),
                Op::Initialize => self.graph.add(Kind::Dummy, node),
                _ => self.graph.add(self.boundary, node),
            };
            self.graph.all_before(&whole.all, end, node);
            self.graph.unite(&mut whole.all, Set::of(end), node);
            whole.awaited = Set::of(end);
        }
        for event in own {
            let vertex = self.access(event);
            self.graph.all_before(&whole.awaited, vertex, node);
            self.graph.unite(&mut whole.all, Set::of(vertex), node);
            if completion != Completion::Deferred || !scene[event].can_be_deferred() {
                whole.awaited = Set::of(vertex);
            }
        }
        whole
    }

    fn access(&mut self, event: EventId) -> Vertex {
        let kind = if self.scene[event].mode.writes() { Kind::Write } else { Kind::Read };
        let object = self.scene.expression[self.node].children.first().copied().unwrap_or(self.node);
        self.graph.add_point(Point { kind, node: self.node, object, event: Some(event) })
    }

    fn operands(&mut self, order: Operands, mut operands: Vec<Operations>) -> Operations {
        let leading = match order {
            Operands::Unsequenced | Operands::Indeterminate => return self.together(operands),
            Operands::LeftToRight => return self.in_turn(operands.into_iter()),
            Operands::RightToLeft => return self.in_turn(operands.into_iter().rev()),
            Operands::Alternatives => 1,
            Operands::CalleeFirst(leading) => leading,
        };
        let rest = operands.split_off(leading.min(operands.len()));
        let halves = [self.in_turn(operands.into_iter().rev()), self.together(rest)];
        self.in_turn(halves.into_iter())
    }

    fn join(&mut self, whole: &mut Operations, part: Operations) {
        self.graph.unite(&mut whole.all, part.all, self.node);
        self.graph.unite(&mut whole.awaited, part.awaited, self.node);
    }

    fn together(&mut self, operands: Vec<Operations>) -> Operations {
        let mut whole = Operations::default();
        operands.into_iter().for_each(|operand| self.join(&mut whole, operand));
        whole
    }

    fn in_turn(&mut self, mut operands: impl Iterator<Item = Operations>) -> Operations {
        let mut whole = operands.next().unwrap_or_default();
        for operand in operands {
            let boundary = self.graph.add(self.boundary, self.node);
            self.graph.all_before(&whole.all, boundary, self.node);
            self.graph.before_all(boundary, &operand.all, self.node);
            self.graph.unite(&mut whole.all, Set::of(boundary), self.node);
            whole.awaited = Set::of(boundary);
            self.join(&mut whole, operand);
        }
        whole
    }
}
