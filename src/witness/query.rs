//! What the search is asked: an expression, and where in it the order may matter.

use super::evidence::Step;
use crate::facts::{Kind, NodeId, Operator};
use crate::order::Op;
use crate::order::rules::{self, Operands};
use crate::program::{Contested, Function};

pub struct Query<'p> {
    /// The calls that lead to `function`, if it is judged with one caller's arguments.
    pub path: Vec<Step>,
    pub function: &'p Function<'p>,
    pub root: NodeId,
    /// The operators whose operands may conflict, in ascending order.
    pub operators: Vec<NodeId>,
    pub contested: Contested,
}

impl Query<'_> {
    pub fn operands(&self, operator: NodeId) -> Operands {
        rules::sequencing(self.function.language, Op::of(&self.function.body[operator])).operands
    }

    /// Whether a node is one of the operators, or takes its value from one.
    pub fn is_outer(&self, id: NodeId) -> bool {
        let next = self.operators.get(self.operators.partition_point(|&operator| operator < id));
        next.is_some_and(|&operator| operator < self.function.body[id].end)
    }

    /// Whether a node lies within an operand of one of the operators.
    pub fn is_inner(&self, id: NodeId) -> bool {
        let above = self.function.ancestors(id).skip(1).take_while(|&it| it >= self.root);
        id != self.root && above.into_iter().any(|it| self.is_operator(it))
    }

    pub fn is_operator(&self, id: NodeId) -> bool {
        self.operators.binary_search(&id).is_ok()
    }

    /// The one among the operators that lets either of two nodes come first.
    pub fn operator_between(&self, a: NodeId, b: NodeId) -> Option<NodeId> {
        let (function, body, (a, b)) = (self.function, &*self.function.body, (a.min(b), a.max(b)));
        let operator =
            function.ancestors(a).find(|&it| function.holds(it, b)).filter(|&it| a != b && self.is_operator(it))?;
        if operator == a {
            let is_update = body[a].kind == Kind::Assign && body[a].op != Operator::None && b >= body[a + 1].end;
            return (is_update && rules::call_can_split_update(function.language)).then_some(a);
        }
        let is_open = match self.operands(operator) {
            _ if body[operator].kind.is_statement() => false,
            Operands::Unsequenced | Operands::Indeterminate => true,
            Operands::CalleeFirst(leading) => body.children(operator).nth(leading).is_some_and(|first| first <= a),
            _ => false,
        };
        is_open.then_some(operator)
    }
}
