//! Finds operands that are written alike and can change places, as in `next() + next()`.

use crate::facts::{Expression, NodeId, Op};
use crate::flat::Operator;

pub struct Symmetry<'a> {
    expression: &'a Expression,
    links: Vec<Link>,
}

/// A node's place in the chain of commuting operators that its parent is part of.
#[derive(Clone, Copy)]
struct Link {
    parent: NodeId,
    /// The top of that chain.
    chain: Option<NodeId>,
    is_negated: bool,
}

impl<'a> Symmetry<'a> {
    pub fn new(expression: &'a Expression) -> Self {
        Self { expression, links: Vec::new() }
    }

    pub fn excuse(&mut self, a: NodeId, b: NodeId, operator: NodeId) -> Option<&'static str> {
        family(self.expression[operator].op)?;
        if self.links.is_empty() {
            self.link();
        }
        let chain = self.links[*self.expression[operator].children.first()? as usize].chain?;
        let (a, b) = (self.operand_over(a, chain)?, self.operand_over(b, chain)?);
        let traits = |node: NodeId| (self.expression[node].shape, self.links[node as usize].is_negated);
        (a != b && traits(a) == traits(b)).then_some("the two operands are alike, and the operator commutes")
    }

    fn link(&mut self) {
        let root = self.expression.root();
        self.links = vec![Link { parent: root, chain: None, is_negated: false }; self.expression.nodes.len()];
        for parent in (0..=root).rev() {
            let (node, own) = (&self.expression[parent], self.links[parent as usize]);
            let kind = family(node.op);
            let associates = !matches!(kind, Some(Operator::Equal | Operator::NotEqual));
            let continues = own.chain.is_some() && associates && kind == family(self.expression[own.parent].op);
            let chain = if continues { own.chain } else { kind.map(|_| parent) };
            for (position, &child) in node.children.iter().enumerate() {
                let is_subtracted = node.op == Op::Binary(Operator::Subtract) && position == 1;
                self.links[child as usize] =
                    Link { parent, chain, is_negated: (continues && own.is_negated) != is_subtracted };
            }
        }
    }

    fn operand_over(&self, mut node: NodeId, chain: NodeId) -> Option<NodeId> {
        while node < chain {
            let link = self.links[node as usize];
            if link.chain == Some(chain) {
                return Some(node);
            }
            node = link.chain.unwrap_or(link.parent);
        }
        None
    }
}

fn family(op: Op) -> Option<Operator> {
    use Operator::*;
    match op {
        Op::Binary(Add | Subtract) => Some(Add),
        Op::Binary(operator @ (Multiply | BitAnd | BitOr | BitXor | Equal | NotEqual)) => Some(operator),
        _ => Option::None,
    }
}
