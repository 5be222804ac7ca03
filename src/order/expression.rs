//! A full expression as a tree of operators. It says what is evaluated, and nothing about the order.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::facts::{self, Body, Kind, NodeFlags, Operator};

pub type NodeId = u32;

#[derive(Clone, Debug, Default)]
pub struct Expression {
    /// In post-order: each subtree is a run of nodes that ends with its root.
    pub nodes: Vec<Node>,
}

impl Expression {
    /// The statements within a statement expression are left out, and its full expressions become its children.
    /// So are the elements of a list or a lambda, whose values become its children.
    pub fn new(body: &Body, root: facts::NodeId) -> Self {
        let mut this = Self::default();
        this.add(body, root, false, &mut SmallVec::new());
        this
    }

    fn add(&mut self, body: &Body, site: facts::NodeId, is_ruled_out: bool, siblings: &mut SmallVec<[NodeId; 2]>) {
        let (source, mut children) = (&body[site], SmallVec::new());
        let is_left_out = site + 1 < source.end && source.kind.is_statement();
        let skipped = match (source.kind, source.op, (source.end > site + 1).then(|| body[site + 1])) {
            (_, _, Some(test)) if test.kind != Kind::Constant => usize::MAX,
            (Kind::Conditional, _, Some(test)) => 1 + usize::from(test.value != 0),
            (Kind::Binary, Operator::And, Some(test)) if test.value == 0 => 1,
            (Kind::Binary, Operator::Or, Some(test)) if test.value != 0 => 1,
            _ => usize::MAX,
        };
        for (position, child) in body.children(site).enumerate().filter(|_| !is_ruled_out) {
            let child = if body[child].kind == Kind::Element { child + 1 } else { child };
            let is_statement = body[child].kind.is_statement() && (is_left_out || source.kind == Kind::Statements);
            if !is_statement || body[child].end > child + 1 {
                let into = if is_left_out { &mut *siblings } else { &mut children };
                crate::stack::with_room(|| self.add(body, child, position == skipped, into));
            }
        }
        if !is_left_out {
            let own = FxBuildHasher.hash_one((source.kind, source.op, source.value, source.name));
            let shape =
                children.iter().fold(own, |all, &child| FxBuildHasher.hash_one((all, self[child].shape))) as u32;
            let op = if is_ruled_out { Op::Unevaluated } else { Op::of(source) };
            siblings.push(self.nodes.len() as NodeId);
            self.nodes.push(Node { op, children, site, shape });
        }
    }

    pub fn root(&self) -> NodeId {
        self.nodes.len() as NodeId - 1
    }

    /// The root is its own parent.
    pub fn parents(&self) -> Vec<NodeId> {
        let mut parents = vec![self.root(); self.nodes.len()];
        for (id, node) in self.nodes.iter().enumerate() {
            node.children.iter().for_each(|&child| parents[child as usize] = id as NodeId);
        }
        parents
    }
}

impl std::ops::Index<NodeId> for Expression {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }
}

#[derive(Clone, Debug)]
pub struct Node {
    pub op: Op,
    pub children: SmallVec<[NodeId; 2]>,
    /// Its number in the body.
    pub site: facts::NodeId,
    /// A hash that is equal for subtrees that are written alike.
    pub shape: u32,
}

/// Children are the operands from left to right, as cpp/flat.h lists them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    /// A constant, a string literal or a function's name.
    Constant,
    Variable,
    /// An operand that a constant rules out.
    Unevaluated,
    Load,
    Address,
    Decay,
    Dereference,
    Member {
        arrow: bool,
        in_union: bool,
    },
    Subscript,
    MemberPointer,
    Cast,
    Sizes,
    Unary(Operator),
    /// Includes `&&`, `||` and the comma.
    Binary(Operator),
    Assign,
    CompoundAssign(Operator),
    Increment {
        prefix: bool,
    },
    Conditional,
    OrElse,
    /// The callee, then the arguments, among which the object of a member function is first.
    Call {
        has_object: bool,
    },
    /// An overloaded operator in operator notation: the function, then the operands.
    OperatorCall(Operator),
    Construct {
        braced: bool,
    },
    /// The variable or member, then its initializer.
    Initialize,
    List,
    Lambda,
    /// A compound literal or a C++ temporary.
    Temporary,
    /// A statement expression. Its children are its full expressions.
    Statements,
    New,
    Throw,
    Await,
    Asm,
    Unknown,
}

impl Op {
    pub fn of(node: &facts::Node) -> Self {
        match node.kind {
            Kind::Empty | Kind::Constant | Kind::Literal | Kind::String | Kind::Function => Op::Constant,
            Kind::Local | Kind::Global => Op::Variable,
            Kind::Load => Op::Load,
            Kind::Address => Op::Address,
            Kind::Decay => Op::Decay,
            Kind::Dereference => Op::Dereference,
            Kind::Member | Kind::Base => {
                Op::Member { arrow: node.has(NodeFlags::ARROW), in_union: node.has(NodeFlags::IN_UNION) }
            }
            Kind::Subscript => Op::Subscript,
            Kind::MemberPointer => Op::MemberPointer,
            Kind::Cast => Op::Cast,
            Kind::Sizes => Op::Sizes,
            Kind::Unary => Op::Unary(node.op),
            Kind::Binary => Op::Binary(node.op),
            Kind::Assign if node.op == Operator::None => Op::Assign,
            Kind::Assign => Op::CompoundAssign(node.op),
            Kind::Increment => Op::Increment { prefix: node.has(NodeFlags::PREFIX) },
            Kind::Conditional => Op::Conditional,
            Kind::OrElse => Op::OrElse,
            Kind::Call if node.op == Operator::None => Op::Call { has_object: node.has(NodeFlags::HAS_OBJECT) },
            Kind::Call => Op::OperatorCall(node.op),
            Kind::Construct => Op::Construct { braced: node.has(NodeFlags::BRACED) },
            Kind::Initialize => Op::Initialize,
            Kind::List => Op::List,
            Kind::Lambda => Op::Lambda,
            Kind::Temporary | Kind::Callable | Kind::Element => Op::Temporary,
            Kind::Statements => Op::Statements,
            Kind::New => Op::New,
            Kind::Throw => Op::Throw,
            Kind::Await => Op::Await,
            Kind::Asm => Op::Asm,
            _ => Op::Unknown,
        }
    }
}
