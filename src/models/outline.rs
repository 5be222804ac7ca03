//! Where the nodes of an expression lie in relation to one another.

use crate::facts::Operator;
use crate::order::{Expression, NodeId, Op};

pub struct Outline<'a> {
    pub expression: &'a Expression,
    parents: Vec<NodeId>,
    /// The first node of each subtree.
    starts: Vec<NodeId>,
}

impl<'a> Outline<'a> {
    pub fn new(expression: &'a Expression) -> Self {
        let mut starts = Vec::with_capacity(expression.nodes.len());
        for (id, node) in (0..).zip(&expression.nodes) {
            starts.push(node.children.first().map_or(id, |&child| starts[child as usize]));
        }
        Self { expression, parents: expression.parents(), starts }
    }

    /// The root is its own parent.
    pub fn parent(&self, node: NodeId) -> NodeId {
        self.parents[node as usize]
    }

    pub fn subtree(&self, node: NodeId) -> std::ops::RangeInclusive<NodeId> {
        self.starts[node as usize]..=node
    }

    pub fn holds(&self, outer: NodeId, inner: NodeId) -> bool {
        self.subtree(outer).contains(&inner)
    }

    /// `node` and those above it, up to the root.
    pub fn ancestors(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(node), |&node| (node != self.expression.root()).then(|| self.parent(node)))
    }

    /// The lowest node that holds both.
    pub fn apex(&self, a: NodeId, b: NodeId) -> NodeId {
        self.ancestors(a.max(b)).find(|&node| self.holds(node, a.min(b))).unwrap_or(self.expression.root())
    }

    /// Whether `node` lies within a statement expression, and so belongs to a full expression that is judged apart.
    pub fn is_in_block(&self, node: NodeId) -> bool {
        self.ancestors(node).skip(1).any(|above| self.expression[above].op == Op::Statements)
    }

    /// The operands of `node` that are evaluated only for one value of its first.
    pub fn arms(&self, node: NodeId) -> &'a [NodeId] {
        match self.expression[node].op {
            Op::Conditional | Op::OrElse | Op::Binary(Operator::And | Operator::Or) => {
                self.expression[node].children.get(1..).unwrap_or_default()
            }
            _ => &[],
        }
    }

    /// Whether the two lie on different sides of the colon of one `?:`.
    pub fn are_alternatives(&self, a: NodeId, b: NodeId) -> bool {
        matches!(*self.arms(self.apex(a, b)), [then, otherwise]
            if self.holds(then, a.min(b)) && self.holds(otherwise, a.max(b)))
    }

    /// Whether the path between the two passes an operator that the bridge does not know.
    pub fn passes_unknown(&self, a: NodeId, b: NodeId) -> bool {
        let apex = self.apex(a, b);
        let path = [a, b].into_iter().flat_map(|end| self.ancestors(end).take_while(move |&node| node <= apex));
        path.into_iter().any(|node| self.expression[node].op == Op::Unknown)
    }
}
