//! Keeps the tree of a full expression while it is lowered.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::facts::{self, Expression, Op, StepId};
use crate::flat::raw::{NODE_ARROW, NODE_BRACED, NODE_HAS_OBJECT, NODE_IN_UNION, NODE_PREFIX};
use crate::flat::{self, Kind, Operator};

#[derive(Default)]
pub struct Builder {
    expression: Expression,
    /// Finished nodes and steps that wait for the operator they belong to.
    operands: Vec<facts::NodeId>,
    steps: Vec<StepId>,
}

/// Where an operator's operands and steps begin.
#[derive(Clone, Copy, Default)]
pub struct Mark(usize, usize);

impl Builder {
    pub fn mark(&self) -> Mark {
        Mark(self.operands.len(), self.steps.len())
    }

    pub fn add_step(&mut self, step: StepId) {
        self.steps.push(step);
    }

    pub fn close(&mut self, Mark(operands, steps): Mark, op: Op, site: flat::NodeId, source: &flat::Node) {
        let nodes = &mut self.expression.nodes;
        let own = FxBuildHasher.hash_one((source.kind, source.op, source.value, source.name));
        let shapes = self.operands[operands..].iter().map(|&child| nodes[child as usize].shape);
        let shape = shapes.fold(own, |all, child| FxBuildHasher.hash_one((all, child))) as u32;
        let (children, steps) = (self.operands.drain(operands..).collect(), self.steps.drain(steps..).collect());
        self.operands.push(nodes.len() as facts::NodeId);
        nodes.push(facts::Node { op, children, steps, site, shape });
    }

    pub fn finish(self, is_suspect: bool) -> Expression {
        Expression { is_suspect, ..self.expression }
    }
}

pub fn op_of(node: &flat::Node) -> Op {
    match node.kind {
        Kind::Empty | Kind::Constant | Kind::Literal | Kind::String | Kind::Function => Op::Constant,
        Kind::Local | Kind::Global => Op::Variable,
        Kind::Load => Op::Load,
        Kind::Address => Op::Address,
        Kind::Decay => Op::Decay,
        Kind::Dereference => Op::Dereference,
        Kind::Member | Kind::Base => Op::Member { arrow: node.has(NODE_ARROW), in_union: node.has(NODE_IN_UNION) },
        Kind::Subscript => Op::Subscript,
        Kind::MemberPointer => Op::MemberPointer,
        Kind::Cast => Op::Cast,
        Kind::Sizes => Op::Sizes,
        Kind::Unary => Op::Unary(node.op),
        Kind::Binary => Op::Binary(node.op),
        Kind::Assign if node.op == Operator::None => Op::Assign,
        Kind::Assign => Op::CompoundAssign(node.op),
        Kind::Increment => Op::Increment { prefix: node.has(NODE_PREFIX) },
        Kind::Conditional => Op::Conditional,
        Kind::OrElse => Op::OrElse,
        Kind::Call if node.op == Operator::None => Op::Call { has_object: node.has(NODE_HAS_OBJECT) },
        Kind::Call => Op::OperatorCall(node.op),
        Kind::Construct => Op::Construct { braced: node.has(NODE_BRACED) },
        Kind::Initialize => Op::Initialize,
        Kind::List => Op::List,
        Kind::Lambda => Op::Lambda,
        Kind::Temporary | Kind::Callable => Op::Temporary,
        Kind::Statements => Op::Statements,
        Kind::New => Op::New,
        Kind::Throw => Op::Throw,
        Kind::Await => Op::Await,
        Kind::Asm => Op::Asm,
        _ => Op::Unknown,
    }
}
