//! A body while it is built from the leaves up.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::format::{SiteId, Sites};
use super::types::{NUMBER, OBJECT, POINTER, Types, VOID};
use crate::facts::codec::{Checked, require};
use crate::facts::{Body, Kind, Local, Node, NodeFlags, NodeId, Operator, SiteTable, Slot, Type, TypeId};

/// A region that is entered again repeats its condition, so damaged facts could make a body of any size.
pub const MOST_NODES: usize = 1 << 23;

pub type Id = usize;

#[derive(Default)]
pub struct Draft {
    pub node: Node,
    pub children: Vec<Id>,
    pub site: Option<SiteId>,
    /// The site of its step, which names the object.
    pub step_site: Option<SiteId>,
    pub slot: Option<Slot>,
}

#[derive(Default)]
pub struct Tree {
    pub drafts: Vec<Draft>,
    pub types: Types,
    pub body: Body,
    mentions: IndexSet<u32, FxBuildHasher>,
}

impl Tree {
    /// An expression is scaffolding until [`Self::written`] says otherwise.
    pub fn add(&mut self, kind: Kind, ty: TypeId, children: &[Id]) -> Id {
        use Kind::*;
        let mut flags = NodeFlags::empty();
        flags.set(NodeFlags::SCAFFOLD, !kind.is_statement());
        let is_lvalue = matches!(kind, Local | Global | String | Dereference | Member | Subscript | MemberPointer);
        flags.set(NodeFlags::GLVALUE, is_lvalue);
        let node = Node { kind, ty, flags, ..Node::default() };
        self.drafts.push(Draft { node, children: children.to_vec(), ..Draft::default() });
        self.drafts.len() - 1
    }

    pub fn node(&mut self, id: Id) -> &mut Node {
        &mut self.drafts[id].node
    }

    pub fn type_of(&self, id: Id) -> Type {
        self.types.0[self.drafts[id].node.ty as usize]
    }

    pub fn flag(&mut self, id: Id, flags: NodeFlags) -> Id {
        self.node(id).flags |= flags;
        id
    }

    pub fn written(&mut self, id: Id, site: SiteId) -> Id {
        self.node(id).flags -= NodeFlags::SCAFFOLD;
        self.drafts[id].site = Some(site);
        id
    }

    pub fn valued(&mut self, kind: Kind, ty: TypeId, value: i64, children: &[Id]) -> Id {
        let id = self.add(kind, ty, children);
        self.node(id).value = value;
        id
    }

    pub fn operation(&mut self, kind: Kind, op: Operator, ty: TypeId, children: &[Id]) -> Id {
        let id = self.add(kind, ty, children);
        self.node(id).op = op;
        id
    }

    pub fn constant(&mut self, value: i64) -> Id {
        self.valued(Kind::Constant, NUMBER, value, &[])
    }

    pub fn symbol(&mut self, kind: Kind, ty: TypeId, symbol: u32, children: &[Id]) -> Id {
        let own = self.mentions.insert_full(symbol).0;
        self.valued(kind, ty, own as i64, children)
    }

    pub fn binary(&mut self, op: Operator, left: Id, right: Id) -> Id {
        let (a, b) = (self.node(left).ty, self.node(right).ty);
        let ty = if op.is_comparison() && a == b { a } else { NUMBER };
        let operands = match op {
            Operator::And | Operator::Or => [left, right],
            _ => [left, right].map(|it| self.convert(it, ty)),
        };
        self.operation(Kind::Binary, op, NUMBER, &operands)
    }

    /// `value`, once `first` has been evaluated.
    pub fn after(&mut self, first: Id, value: Id) -> Id {
        let Node { ty, flags, .. } = *self.node(value);
        let comma = self.operation(Kind::Binary, Operator::Comma, ty, &[first, value]);
        self.flag(comma, flags & (NodeFlags::GLVALUE | NodeFlags::XVALUE | NodeFlags::CONST))
    }

    /// An lvalue gives its address.
    pub fn convert(&mut self, id: Id, ty: TypeId) -> Id {
        let (node, is_scalar) = (*self.node(id), self.types.0[ty as usize].is_scalar());
        if node.has(NodeFlags::GLVALUE) {
            let address = self.add(Kind::Address, POINTER, &[id]);
            self.convert(address, ty)
        } else if node.ty == ty || (node.kind == Kind::Unknown && is_scalar) {
            self.node(id).ty = ty;
            id
        } else {
            self.add(Kind::Cast, ty, &[id])
        }
    }

    pub fn lvalue(&mut self, id: Id) -> Id {
        if self.node(id).has(NodeFlags::GLVALUE) {
            return id;
        }
        let pointer = self.convert(id, POINTER);
        self.add(Kind::Dereference, OBJECT, &[pointer])
    }

    pub fn register(&mut self, name: &str, ty: TypeId) -> usize {
        let name = if name.is_empty() { 0 } else { self.body.names.add(&[name]) };
        self.body.locals.push(Local { name, ty, is_register: true });
        self.body.locals.len() - 1
    }

    pub fn local(&mut self, local: usize) -> Id {
        self.valued(Kind::Local, self.body.locals[local].ty, local as i64, &[])
    }

    pub fn get(&mut self, local: usize) -> Id {
        let source = self.local(local);
        self.add(Kind::Load, self.body.locals[local].ty, &[source])
    }

    pub fn set(&mut self, local: usize, value: Id) -> Id {
        let ty = self.body.locals[local].ty;
        let operands = [self.local(local), self.convert(value, ty)];
        self.add(Kind::Assign, ty, &operands)
    }

    pub fn guarded(&mut self, condition: Id, statement: Id) -> Id {
        let otherwise = self.add(Kind::Empty, VOID, &[]);
        self.add(Kind::If, VOID, &[condition, statement, otherwise])
    }

    /// The body, the unit's number for each of its symbols, and its sites.
    pub fn finish(self, root: Id, sites: &Sites) -> Checked<(Body, Vec<u32>, SiteTable)> {
        enum Visit {
            Enter(Id),
            Leave(usize),
        }
        let mut body = Body { types: self.types.0.into_iter().collect(), ..self.body };
        let (mut table, mut open) = (SiteTable::default(), vec![Visit::Enter(root)]);
        while let Some(visit) = open.pop() {
            let next = body.nodes.len();
            match visit {
                Visit::Leave(id) => body.nodes[id].end = next as NodeId,
                Visit::Enter(id) => {
                    let Draft { node, children, site, step_site, slot } = &self.drafts[id];
                    require(next < MOST_NODES, "a body is too large")?;
                    require(node.kind.arity().contains(&(children.len() as u32)), "an operator lacks an operand")?;
                    body.nodes.push(*node);
                    body.callee_slots.extend(slot.map(|slot| (next as NodeId, slot)));
                    if let Some(mut site) = site.and_then(|id| sites.get(id)).map(|it| it.migrated()) {
                        if let Some(step) = step_site.and_then(|id| sites.get(id)) {
                            site.remarks.objects.clone_from(&step.objects);
                        }
                        table.add(next as NodeId, site);
                    }
                    open.push(Visit::Leave(next));
                    open.extend(children.iter().rev().map(|&child| Visit::Enter(child)));
                }
            }
        }
        Ok((body, self.mentions.into_iter().collect(), table))
    }
}
