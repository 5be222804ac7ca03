//! The ways through an expression's `?:`, `&&` and `||` operators. Only the events of one can be put in order.

use crate::facts::Operator;
use crate::models::outline::Outline;
use crate::order::{NodeId, Op};

#[derive(Clone, PartialEq)]
pub struct Route {
    is_taken: Vec<bool>,
    /// Each first operand on the way, and whether it is true.
    pub conditions: Vec<(NodeId, bool)>,
}

impl Route {
    pub fn takes(&self, node: NodeId) -> bool {
        self.is_taken[node as usize]
    }

    fn whole(outline: &Outline) -> Self {
        Self { is_taken: vec![true; outline.expression.nodes.len()], conditions: Vec::new() }
    }

    fn decide(&mut self, outline: &Outline, node: NodeId, truth: bool) {
        let skipped = outline.arms(node).iter().filter(|&&arm| Some(arm) != arm_for(outline, node, truth));
        skipped.flat_map(|&arm| outline.subtree(arm)).for_each(|each| self.is_taken[each as usize] = false);
        self.conditions.insert(0, (outline.expression[node].children[0], truth));
    }

    /// The route through all of `wanted`, and otherwise through the larger arms.
    pub fn through(outline: &Outline, wanted: &[NodeId]) -> Self {
        let mut route = Self::whole(outline);
        for node in (0..=outline.expression.root()).rev() {
            let worth = |&truth: &bool| {
                let arm = arm_for(outline, node, truth)?;
                Some((wanted.iter().any(|&each| outline.holds(arm, each)), outline.subtree(arm).count()))
            };
            if let Some(truth) = truths(outline, node).filter(|_| route.takes(node)).max_by_key(worth) {
                route.decide(outline, node, truth);
            }
        }
        route
    }

    /// At most `limit` routes.
    pub fn all(outline: &Outline, limit: usize) -> Vec<Self> {
        let mut routes = vec![Self::whole(outline)];
        for node in (0..=outline.expression.root()).rev().filter(|&node| truths(outline, node).next().is_some()) {
            let branch = |route: Self| match route.takes(node) {
                true => Vec::from_iter(truths(outline, node).map(|truth| {
                    let mut branch = route.clone();
                    branch.decide(outline, node, truth);
                    branch
                })),
                false => vec![route],
            };
            routes = routes.into_iter().flat_map(branch).take(limit).collect();
        }
        routes
    }
}

/// The operand that is evaluated after a first one with this truth.
fn arm_for(outline: &Outline, node: NodeId, truth: bool) -> Option<NodeId> {
    let arms = outline.arms(node);
    match outline.expression[node].op {
        Op::Conditional => arms.get(usize::from(!truth)).copied(),
        op => arms.first().copied().filter(|_| truth == (op == Op::Binary(Operator::And))),
    }
}

/// The truths that an operator's first operand can have; none if the operator makes no choice.
fn truths(outline: &Outline, node: NodeId) -> impl Iterator<Item = bool> {
    [false, true].into_iter().filter(move |&truth| {
        let is_evaluated = |arm| outline.expression[arm].op != Op::Unevaluated;
        !outline.arms(node).is_empty() && arm_for(outline, node, truth).is_none_or(is_evaluated)
    })
}
