//! Finds where a body puts the addresses of functions, so that indirect calls can be resolved.
//!
//! A table of handlers, and a pointer to one, count as one slot with all of their elements.

use smallvec::SmallVec;

use crate::facts::{Slot, SymbolId, member_hash};
use crate::flat::raw::{NODE_DISCARDS_OBJECT, NODE_VIRTUAL, SYMBOL_STD};
use crate::flat::{Body, Class, Kind, NONE, NodeId, Operator, Tables};

pub struct Handlers<'a> {
    pub symbol: SymbolId,
    pub body: &'a Body,
    pub tables: &'a Tables,
}

impl Handlers<'_> {
    pub fn flows(&self) -> Vec<(Slot, Slot)> {
        let own = Slot::Function(self.symbol);
        let mut flows: Vec<_> = self.body.overridden.iter().map(|&base| (Slot::Overriders(base), own)).collect();
        for (id, node) in self.body.nodes.iter().enumerate() {
            let mut flow = |targets: &[Slot], value| {
                flows.extend(self.slots(value).iter().flat_map(|&from| targets.iter().map(move |&to| (to, from))));
            };
            match node.kind {
                Kind::Assign | Kind::Initialize if self.holds_functions(node.child(1)) => {
                    flow(&self.slots(node.child(0)), node.child(1));
                }
                Kind::Element if node.key != NONE && self.holds_functions(node.child(0)) => {
                    flow(&[self.member(id as NodeId)], node.child(0));
                }
                Kind::Return if self.holds_functions(node.child(0)) => {
                    flow(&[Slot::Result(self.symbol)], node.child(0))
                }
                Kind::Call
                    if node.op == Operator::Assign
                        && node.children().len() == 3
                        && self.holds_functions(node.child(1)) =>
                {
                    flow(&self.slots(node.child(1)), node.child(2));
                }
                Kind::Call | Kind::Construct if self.body[node.child(0)].kind == Kind::Function => {
                    let callee = self.body[node.child(0)].value as SymbolId;
                    let arguments = node.children().skip(1 + usize::from(node.has(NODE_DISCARDS_OBJECT)));
                    for (position, argument) in (u32::from(node.kind == Kind::Construct)..).zip(arguments) {
                        if self.holds_functions(argument) {
                            flow(&[Slot::Local(callee, position)], argument);
                        }
                    }
                }
                _ => {}
            }
        }
        flows
    }

    pub fn holds_functions(&self, id: NodeId) -> bool {
        let mut ty = self.tables.ty(self.body[id].ty);
        while ty.element != 0 {
            ty = self.tables.ty(ty.element);
        }
        ty.class == Class::Function || self.body[id].kind == Kind::Callable
    }

    pub fn is_standard(&self, callee: NodeId) -> bool {
        self.body[callee].kind == Kind::Function && self.tables.symbol(&self.body[callee]).has(SYMBOL_STD)
    }

    fn member(&self, id: NodeId) -> Slot {
        Slot::Member(member_hash(self.tables.string(self.body[id].key)))
    }

    /// The slots that an expression names or takes its value from.
    pub fn slots(&self, id: NodeId) -> SmallVec<[Slot; 2]> {
        let mut slots = SmallVec::new();
        let mut open: SmallVec<[NodeId; 4]> = SmallVec::from_slice(&[id]);
        while let Some(id) = open.pop() {
            let node = &self.body[id];
            match node.kind {
                Kind::Function if !node.has(NODE_VIRTUAL) => slots.push(Slot::Function(node.value as SymbolId)),
                Kind::Callable => slots.push(Slot::Function(node.value as SymbolId)),
                // A std::function is made from its argument, which std::move or std::forward may pass on.
                Kind::Construct | Kind::Call if self.is_standard(node.child(0)) => {
                    open.extend(node.children().skip(1).take(1))
                }
                Kind::Global => slots.push(Slot::Variable(node.value as SymbolId)),
                Kind::Local => slots.push(Slot::Local(self.symbol, node.value as u32)),
                Kind::Member => slots.push(self.member(id)),
                Kind::Call if self.body[node.child(0)].kind == Kind::Function => {
                    slots.push(Slot::Result(self.body[node.child(0)].value as SymbolId));
                }
                Kind::Load | Kind::Cast | Kind::Address | Kind::Decay | Kind::Dereference | Kind::Temporary => {
                    open.push(node.child(0));
                }
                Kind::Element | Kind::Increment if node.key == NONE => open.push(node.child(0)),
                Kind::Binary if node.op == Operator::Comma => open.push(node.child(1)),
                Kind::Subscript | Kind::Binary | Kind::Assign | Kind::Conditional | Kind::OrElse | Kind::List => {
                    let values = node.children().skip(usize::from(node.kind == Kind::Conditional));
                    open.extend(values.filter(|&value| self.holds_functions(value)));
                }
                _ => {}
            }
        }
        slots
    }
}
