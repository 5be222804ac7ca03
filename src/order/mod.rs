//! The partial order of an expression's events, and the pairs that it leaves open. Nothing here knows about Clang,
//! files or wording.
//!
//! One bottom-up pass finds the pairs without enumerating any order. Each subtree has a footprint; an operator that
//! leaves its operands unordered looks the smaller footprint up in the larger, and then merges it in.

mod expression;
mod footprint;
mod place;
pub mod reversal;
pub mod rules;
mod scene;

pub use expression::{Expression, Node, NodeId, Op};
pub use footprint::Search;
pub use place::*;
pub use scene::*;

use footprint::Footprint;
use rules::{Completion, Operands};

/// Two events that touch, or may touch, one object, with nothing to order them.
#[derive(Clone, Copy, Debug)]
pub struct Pair {
    pub first: EventId,
    pub second: EventId,
    pub node: NodeId,
    pub relation: Relation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Unsequenced,
    Indeterminate,
    /// An operator that the bridge does not know lies between them.
    Unknown,
}

/// Visits the unordered pairs. Of events that are alike in every way, one stands for all. Returns false if there
/// were too many of one kind to compare them all. Pairs that meet within a statement expression are left to its own
/// full expressions.
pub fn unordered_pairs(scene: &Scene, search: Search, visit: impl FnMut(Pair)) -> bool {
    let mut pass = Pass { context: footprint::Context::new(scene, search), visit };
    let mut finished: Vec<Footprint> = Vec::new();
    let mut next_event = 0;
    for (id, node) in (0..).zip(&scene.expression.nodes) {
        let first_event = next_event;
        while scene.events.get(next_event as usize).is_some_and(|event| event.node == id) {
            next_event += 1;
        }
        let operands = finished.split_off(finished.len() - node.children.len());
        finished.push(pass.operator(id, node.op, operands, first_event..next_event));
    }
    pass.context.is_complete.get()
}

struct Pass<'a, V> {
    context: footprint::Context<'a>,
    visit: V,
}

impl<V: FnMut(Pair)> Pass<'_, V> {
    fn operator(&mut self, node: NodeId, op: Op, operands: Vec<Footprint>, own: std::ops::Range<EventId>) -> Footprint {
        let scene = self.context.scene;
        let sequencing = rules::sequencing(scene.language, op);
        if let (Op::CompoundAssign(_), Operands::Unsequenced, [_, right]) = (op, sequencing.operands, &operands[..]) {
            self.read_of_update(node, right, own.clone());
        }

        let count = operands.len();
        let (mut ordered, mut open) = (Footprint::default(), Footprint::default());
        for (position, mut operand) in operands.into_iter().enumerate() {
            if sequencing.operands == Operands::CalleeFirst(position) {
                ordered = std::mem::take(&mut open);
            }
            let (relation, is_complete) = match sequencing.operands {
                Operands::Unsequenced => (Some(Relation::Unsequenced), false),
                Operands::CalleeFirst(leading) if position < leading => (None, true),
                Operands::Indeterminate | Operands::CalleeFirst(_) => (Some(Relation::Indeterminate), false),
                Operands::LeftToRight => (None, position + 1 < count),
                Operands::RightToLeft => (None, position > 0),
                Operands::Alternatives => (None, position == 0),
            };
            if is_complete {
                operand.complete();
            }
            if let Some(relation) = relation {
                open.pairs_with(&operand, &self.context, |a, b| {
                    Self::offer(&self.context, &mut self.visit, a, b, node, relation)
                });
            }
            open.absorb(operand, &self.context);
        }
        open.absorb(ordered, &self.context);

        if sequencing.completion == Completion::SequencePoint {
            open.complete();
        }
        for event in own.clone() {
            open.pending_pairs_with(event, &self.context, |other| {
                Self::offer(&self.context, &mut self.visit, other, event, node, Relation::Unsequenced);
            });
        }
        for event in own {
            let is_pending = sequencing.completion == Completion::Deferred && scene[event].can_be_deferred();
            open.add(event, is_pending, &self.context);
        }
        open
    }

    /// The left operand of a compound assignment is read without waiting for the right one.
    fn read_of_update(&mut self, node: NodeId, right: &Footprint, own: std::ops::Range<EventId>) {
        let (context, scene) = (&self.context, self.context.scene);
        for read in own.filter(|&event| !scene[event].mode.writes() && !scene[event].is_floating_point()) {
            right.pairs_with_event(read, context, |other| {
                let is_atomic = scene[other].is_hidden() || context.block_of(other) < node;
                if !is_atomic || rules::call_can_split_update(scene.language) {
                    Self::offer(context, &mut self.visit, other, read, node, Relation::Unsequenced);
                }
            });
        }
    }

    fn offer(context: &footprint::Context, visit: &mut V, a: EventId, b: EventId, node: NodeId, relation: Relation) {
        if context.is_in_block(node) {
            return;
        }
        // The body of a call, and like it a statement expression, is never interleaved with anything outside it.
        let is_atomic = |event| context.scene[event].is_hidden() || context.block_of(event) < node;
        let relation = match () {
            _ if context.unknown_over(a) <= node || context.unknown_over(b) <= node => Relation::Unknown,
            _ if is_atomic(a) || is_atomic(b) => Relation::Indeterminate,
            _ => relation,
        };
        visit(Pair { first: a.min(b), second: a.max(b), node, relation });
    }
}
