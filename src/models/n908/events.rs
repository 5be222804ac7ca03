//! N908 S.3.1 and S.3.2: the events and rules of an expression.
//!
//! Each operator is treated as its canonical form. One event stands for the like events of all the bytes or bits of
//! an access, since the rules treat those alike. The forms that a `?:` gives share one graph: every rule that leads
//! into or out of an arm also holds for the sequence point before it, so an arm adds no order to the rest.

use crate::facts::Operator;
use crate::models::graph::{Graph, Kind, Point, Set, Vertex};
use crate::models::outline::Outline;
use crate::order::{EventId, NodeId, Op, Scene, Storage};

/// The events associated with a subexpression.
#[derive(Clone, Default)]
pub struct Associated {
    /// The central event of type L.
    pub lvalue: Option<Vertex>,
    /// The other central events.
    pub central: Set,
    pub incidental: Set,
}

/// `on_node` is shown the events of each subexpression.
pub fn graph(scene: &Scene, outline: &Outline, mut on_node: impl FnMut(NodeId, &Associated)) -> Graph {
    let mut builder = Builder { scene, outline, graph: Graph::new(scene), node: 0 };
    let mut finished: Vec<Associated> = Vec::new();
    for (id, node) in (0..).zip(&scene.expression.nodes) {
        builder.node = id;
        let operands = finished.split_off(finished.len() - node.children.len());
        let mut associated = builder.operator(node.op, operands);
        builder.floating_point(&mut associated);
        on_node(id, &associated);
        finished.push(associated);
    }
    builder.graph
}

/// Whether `node` is the `*` or the subscript of an `&*e` or `&a[i]`, which S.3.1 removes together with the `&`.
pub fn is_cancelled(outline: &Outline, node: NodeId) -> bool {
    let op = |node| outline.expression[node].op;
    matches!(op(node), Op::Dereference | Op::Subscript) && op(outline.parent(node)) == Op::Address
}

struct Builder<'a> {
    scene: &'a Scene,
    outline: &'a Outline<'a>,
    graph: Graph,
    node: NodeId,
}

impl Builder<'_> {
    fn operator(&mut self, op: Op, mut operands: Vec<Associated>) -> Associated {
        match op {
            _ if is_cancelled(self.outline, self.node) || self.designates_function() => self.inherit(operands),
            Op::Variable | Op::Dereference | Op::Subscript | Op::Member { arrow: true, .. } => {
                let mut all = self.inherit(operands);
                all.lvalue = Some(self.designate(&all.central));
                all
            }
            Op::Member { .. } if operands.len() == 1 => {
                operands[0].lvalue.inspect(|&lvalue| self.graph.rules[lvalue].object = self.node);
                operands.remove(0)
            }
            Op::Temporary => self.compound_literal(operands),
            Op::Load if operands.len() == 1 => self.value(operands.remove(0)),
            Op::Address | Op::Decay | Op::Sizes => {
                let addresses = operands.into_iter().map(|operand| self.address(operand)).collect();
                self.inherit(addresses)
            }
            Op::Increment { .. } if operands.len() == 1 => self.increment(operands.remove(0)),
            Op::Assign | Op::CompoundAssign(_) if operands.len() == 2 => self.assignment(op, operands),
            Op::Call { .. } => self.call(operands),
            Op::Binary(Operator::And | Operator::Or | Operator::Comma) | Op::Conditional | Op::OrElse => {
                let rest = operands.split_off(operands.len().min(1));
                let (left, right) = (self.inherit(operands), self.inherit(rest));
                self.comma(left, right)
            }
            Op::Statements => operands.into_iter().rev().fold(Associated::default(), |rest, statement| {
                let statement = self.inherit(vec![statement]);
                self.comma(statement, rest)
            }),
            Op::Asm => self.assembly(operands),
            // S.3.2.1, S.3.2.8, S.3.2.9, and the lists of S.4.1.
            _ => self.inherit(operands),
        }
    }

    /// S.3.2.4 gives `*e` no event when it is a function.
    fn designates_function(&self) -> bool {
        let parent = &self.scene.expression[self.outline.parent(self.node)];
        self.scene.expression[self.node].op == Op::Dereference
            && matches!(parent.op, Op::Call { .. })
            && parent.children[0] == self.node
    }

    fn inherit(&mut self, operands: Vec<Associated>) -> Associated {
        let mut all = Associated::default();
        for Associated { lvalue, central, incidental } in operands {
            self.graph.unite(&mut all.central, central, self.node);
            self.graph.unite(&mut all.central, lvalue.map(Set::of).unwrap_or_default(), self.node);
            self.graph.unite(&mut all.incidental, incidental, self.node);
        }
        all
    }

    fn as_incidental(&mut self, Associated { central, mut incidental, .. }: Associated) -> Set {
        self.graph.unite(&mut incidental, central, self.node);
        incidental
    }

    fn designate(&mut self, after: &Set) -> Vertex {
        let lvalue = self.graph.add(Kind::Lvalue, self.node);
        self.graph.all_before(after, lvalue, self.node);
        lvalue
    }

    /// An operand that the bridge does not know has no L event of its own.
    fn take_lvalue(&mut self, operand: &mut Associated) -> Vertex {
        operand.lvalue.take().unwrap_or_else(|| self.designate(&operand.central))
    }

    fn own_event(&self, kind: Kind) -> Option<EventId> {
        let fits = |&event: &EventId| {
            !self.scene[event].is_floating_point() && self.scene[event].mode.writes() == (kind == Kind::Write)
        };
        self.scene.events_of(self.node).find(fits)
    }

    fn access(&mut self, kind: Kind, lvalue: Vertex) -> Vertex {
        let object = self.graph.rules[lvalue].object;
        self.graph.add_point(Point { kind, node: self.node, object, event: self.own_event(kind) })
    }

    /// S.3.2.3.
    fn compound_literal(&mut self, operands: Vec<Associated>) -> Associated {
        let all = self.inherit(operands);
        let lvalue = Some(self.designate(&all.central));
        Associated { lvalue, central: Set::default(), incidental: self.as_incidental(all) }
    }

    /// S.3.2.4, `$e`.
    fn value(&mut self, mut operand: Associated) -> Associated {
        let lvalue = self.take_lvalue(&mut operand);
        let read = self.access(Kind::Read, lvalue);
        self.graph.equate(lvalue, read, self.node);
        self.graph.unite(&mut operand.central, Set::of(read), self.node);
        operand
    }

    /// S.3.2.4, `@e` and `&e`.
    fn address(&mut self, mut operand: Associated) -> Associated {
        if let Some(lvalue) = operand.lvalue.take() {
            let dummy = self.graph.add(Kind::Dummy, self.node);
            self.graph.equate(lvalue, dummy, self.node);
            self.graph.unite(&mut operand.central, Set::of(dummy), self.node);
        }
        operand
    }

    /// S.3.2.5.
    fn call(&mut self, operands: Vec<Associated>) -> Associated {
        let all = self.inherit(operands);
        let call = self.graph.add_call(self.scene, self.node);
        self.graph.all_before(&all.central, call, self.node);
        Associated { lvalue: None, central: Set::of(call), incidental: self.as_incidental(all) }
    }

    /// S.3.2.7.
    fn increment(&mut self, mut operand: Associated) -> Associated {
        let lvalue = self.take_lvalue(&mut operand);
        let [read, write] = [Kind::Read, Kind::Write].map(|kind| self.access(kind, lvalue));
        self.graph.equate(lvalue, read, self.node);
        self.graph.order(read, write, self.node);
        [read, write].into_iter().for_each(|new| self.graph.unite(&mut operand.central, Set::of(new), self.node));
        operand
    }

    /// S.3.2.10.
    fn comma(&mut self, left: Associated, right: Associated) -> Associated {
        let point = self.graph.add(Kind::SequencePoint, self.node);
        [&left.central, &left.incidental].into_iter().for_each(|set| self.graph.all_before(set, point, self.node));
        [&right.central, &right.incidental].into_iter().for_each(|set| self.graph.before_all(point, set, self.node));
        self.inherit(vec![left, right, Associated { central: Set::of(point), ..Associated::default() }])
    }

    /// S.3.2.11.
    fn assignment(&mut self, op: Op, mut operands: Vec<Associated>) -> Associated {
        let lvalue = self.take_lvalue(&mut operands[0]);
        let read = (op != Op::Assign).then(|| self.access(Kind::Read, lvalue));
        let write = self.access(Kind::Write, lvalue);
        if let Some(read) = read {
            self.graph.order(lvalue, read, self.node);
            self.graph.unite(&mut operands[0].incidental, Set::of(read), self.node);
        }
        self.graph.order(read.unwrap_or(lvalue), write, self.node);
        let right = &operands[1];
        [&right.central, &right.incidental].into_iter().for_each(|set| self.graph.all_before(set, write, self.node));
        let all = self.inherit(operands);
        Associated { lvalue: None, central: Set::of(write), incidental: self.as_incidental(all) }
    }

    /// The outputs are stored after a sequence point that follows the operands.
    fn assembly(&mut self, operands: Vec<Associated>) -> Associated {
        let mut stores = Associated::default();
        for event in self.scene.events_of(self.node).map(Some) {
            let write = self.graph.add_point(Point { kind: Kind::Write, node: self.node, object: self.node, event });
            self.graph.unite(&mut stores.central, Set::of(write), self.node);
        }
        let operands = self.inherit(operands);
        self.comma(operands, stores)
    }

    /// S.4.3: an operation that can set a flag has an incidental WF event.
    fn floating_point(&mut self, all: &mut Associated) {
        let node = self.node;
        let sets_flag = |&event: &EventId| {
            self.scene[event].storage == Storage::FloatingPointFlags && !self.scene[event].is_hidden()
        };
        let Some(event) = self.scene.events_of(node).find(sets_flag) else { return };
        let flag = self.graph.add_point(Point { kind: Kind::Write, node, object: node, event: Some(event) });
        self.graph.all_before(&all.incidental, flag, node);
        for &central in &all.central.last {
            if self.graph.rules[central].kind != Kind::Write {
                self.graph.order(central, flag, node);
            }
        }
        self.graph.unite(&mut all.incidental, Set::of(flag), node);
    }
}
