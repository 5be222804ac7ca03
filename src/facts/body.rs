//! A function's body, or a variable's initializer, as a typed tree that can be run.
//!
//! A body stands on its own: it has its own types and names, and numbers the symbols that it mentions. So the same
//! source gives the same body in every unit.

use std::ops::{Index, Range};

use serde::{Deserialize, Serialize};

use super::slot::{Slot, key_hashes};
use super::tags::{Class, Kind, NodeFlags, Operator, TypeFlags};

pub type NodeId = u32;
pub type TypeId = u32;
pub type NameId = u32;

#[derive(Clone, Debug, Default)]
pub struct Body {
    /// In the order of the source: each subtree is a run of nodes that starts with its root.
    pub nodes: Vec<Node>,
    /// The first is void.
    pub types: Vec<Type>,
    pub ancestors: Vec<Ancestor>,
    pub names: Names,
    /// Parameters come first.
    pub locals: Vec<Local>,
    pub parameter_count: u32,
    /// The virtual functions that this one overrides.
    pub overridden: Vec<u32>,
    /// Where to look for the callees of a migrated body's indirect calls, in the unit's symbols.
    pub callee_slots: Vec<(NodeId, Slot)>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Node {
    /// As in cpp/flat.h, except that a symbol is one of the body's, and that a `goto` has the node of its label.
    pub value: i64,
    /// The first node after the subtree.
    pub end: NodeId,
    pub ty: TypeId,
    /// For a member or an element, "record.member".
    pub name: NameId,
    pub flags: NodeFlags,
    pub kind: Kind,
    pub op: Operator,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Type {
    pub class: Class,
    pub flags: TypeFlags,
    pub bits: u64,
    pub element: TypeId,
    /// Where the second of a `std::pair` lies, in bytes.
    pub second: u32,
    /// The hash of a record's name, or 0.
    pub record: u32,
    pub ancestors: (u32, u32),
}

/// A class with virtual functions, as a part of itself or of a class that is derived from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Ancestor {
    pub class: u32,
    pub offset: u32,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Local {
    pub name: NameId,
    pub ty: TypeId,
    /// A scalar that is only read and assigned by name.
    pub is_register: bool,
}

/// The first is empty.
#[derive(Clone, Debug)]
pub struct Names {
    text: String,
    ends: Vec<u32>,
}

impl Node {
    pub fn has(&self, flags: NodeFlags) -> bool {
        self.flags.intersects(flags)
    }

    /// The function that a call or a temporary runs without naming it.
    pub fn helper(&self) -> Option<u32> {
        (matches!(self.kind, Kind::Call | Kind::Temporary) && self.value > 0).then(|| (self.value - 1) as u32)
    }

    pub fn symbol(&self) -> Option<u32> {
        match self.kind {
            Kind::Global | Kind::Function | Kind::Callable => Some(self.value as u32),
            _ => self.helper(),
        }
    }

    pub fn is_call(&self) -> bool {
        matches!(self.kind, Kind::Call | Kind::Construct)
    }
}

impl Type {
    pub fn has(&self, flags: TypeFlags) -> bool {
        self.flags.intersects(flags)
    }

    pub fn is_integer(&self) -> bool {
        matches!(self.class, Class::Bool | Class::Signed | Class::Unsigned)
    }

    pub fn is_scalar(&self) -> bool {
        self.is_integer() || matches!(self.class, Class::Float | Class::Pointer)
    }
}

impl Default for Names {
    fn default() -> Self {
        Self { text: String::new(), ends: vec![0] }
    }
}

impl Names {
    pub fn reserve(&mut self, count: usize) {
        const USUAL_LENGTH: usize = 16;
        self.text.reserve(count * USUAL_LENGTH);
        self.ends.reserve(count);
    }

    pub fn add(&mut self, parts: &[&str]) -> NameId {
        self.text.extend(parts.iter().copied());
        self.ends.push(self.text.len() as u32);
        self.ends.len() as NameId - 1
    }

    pub fn count(&self) -> usize {
        self.ends.len()
    }
}

impl Index<NameId> for Names {
    type Output = str;

    fn index(&self, id: NameId) -> &str {
        let start = if id == 0 { 0 } else { self.ends[id as usize - 1] };
        &self.text[start as usize..self.ends[id as usize] as usize]
    }
}

impl Index<NodeId> for Body {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }
}

impl Body {
    pub fn subtree(&self, id: NodeId) -> Range<NodeId> {
        id..self[id].end
    }

    pub fn children(&self, id: NodeId) -> impl Iterator<Item = NodeId> + Clone + '_ {
        let (mut next, end) = (id + 1, self[id].end);
        std::iter::from_fn(move || {
            let child = Some(next).filter(|&child| child < end)?;
            next = self[child].end;
            Some(child)
        })
    }

    /// The first `N` children, which the node's kind must promise.
    pub fn operands<const N: usize>(&self, id: NodeId) -> [NodeId; N] {
        let mut next = id + 1;
        std::array::from_fn(|_| {
            let end = self[next].end;
            std::mem::replace(&mut next, end)
        })
    }

    pub fn ty(&self, id: TypeId) -> &Type {
        &self.types[id as usize]
    }

    pub fn type_of(&self, id: NodeId) -> &Type {
        self.ty(self[id].ty)
    }

    pub fn ancestors_of(&self, ty: &Type) -> &[Ancestor] {
        &self.ancestors[ty.ancestors.0 as usize..ty.ancestors.1 as usize]
    }

    /// As the source spells it.
    pub fn name(&self, id: NodeId) -> &str {
        let node = &self[id];
        match node.kind {
            Kind::Local => &self.names[self.locals[node.value as usize].name],
            Kind::Member | Kind::Element => self.names[node.name].split_once('.').map_or("", |(_, member)| member),
            _ => &self.names[node.name],
        }
    }

    /// The hashes of the record and the member that a node names.
    pub fn member(&self, id: NodeId) -> Option<(u32, u32)> {
        matches!(self[id].kind, Kind::Member | Kind::Element).then(|| key_hashes(&self.names[self[id].name]))?
    }

    /// The parent of each node. The root is its own.
    pub fn parents(&self) -> Vec<NodeId> {
        let mut parents = vec![0; self.nodes.len()];
        for id in 0..self.nodes.len() as NodeId {
            self.children(id).for_each(|child| parents[child as usize] = id);
        }
        parents
    }

    /// The arguments of a call, of which the object of a member function is the first.
    pub fn arguments(&self, call: NodeId) -> impl Iterator<Item = NodeId> + Clone + '_ {
        self.children(call).skip(1 + usize::from(self[call].has(NodeFlags::DISCARDS_OBJECT)))
    }

    /// The local that a node names, if that is a register. A reference names what it is bound to.
    pub fn register(&self, id: NodeId) -> Option<u32> {
        let node = &self[id];
        (node.kind == Kind::Local && !node.has(NodeFlags::REFERENCE) && self.locals[node.value as usize].is_register)
            .then_some(node.value as u32)
    }
}
