//! A full expression as a tree of operators. It says what is evaluated, and nothing about the order.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{SiteId, StepId};
use crate::flat::Operator;

pub type NodeId = u32;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Expression {
    /// In post-order: each subtree is a run of nodes that ends with its root.
    pub nodes: Vec<Node>,
    /// False for one that a glance has cleared under the standard rules.
    pub is_suspect: bool,
}

impl Expression {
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

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Node {
    pub op: Op,
    pub children: SmallVec<[NodeId; 2]>,
    /// What the operator itself does once it has its operands, in order.
    pub steps: SmallVec<[StepId; 2]>,
    pub site: SiteId,
    /// A hash that is equal for subtrees that are written alike.
    pub shape: u32,
}

/// Children are the operands from left to right, as cpp/flat.h lists them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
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
