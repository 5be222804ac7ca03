//! Finds where a body puts the addresses of functions, so that indirect calls can be resolved.
//!
//! A table of handlers, and a pointer to one, count as one slot with all of their elements.

use smallvec::SmallVec;

use super::function::Function;
use super::symbols::Symbols;
use crate::facts::{Class, Kind, NodeFlags, NodeId, Operator, Slot, SymbolFlags};

#[derive(Clone, Copy)]
pub struct Flows<'f, 'a> {
    pub symbols: &'f Symbols<'a>,
    pub function: &'f Function<'f>,
}

impl Flows<'_, '_> {
    /// Each says that what the second slot holds may be put in the first.
    pub fn all(self) -> Vec<(Slot, Slot)> {
        let (function, body) = (self.function, &*self.function.body);
        let overridden = body.overridden.iter().map(|&base| Slot::Overriders(function.symbols[base as usize]));
        let mut flows: Vec<_> = overridden.map(|base| (base, Slot::Function(function.entity))).collect();
        let mut flow = |targets: &[Slot], value: NodeId| {
            flows.extend(self.slots(value).iter().flat_map(|&from| targets.iter().map(move |&to| (to, from))));
        };
        for (id, node) in (0..).zip(&body.nodes) {
            match node.kind {
                Kind::Assign | Kind::Initialize if self.holds_functions(body[id + 1].end) => {
                    flow(&self.slots(id + 1), body[id + 1].end);
                }
                Kind::Element if self.holds_functions(id + 1) => flow(self.member(id).as_slice(), id + 1),
                Kind::Return if self.holds_functions(id + 1) => flow(&[Slot::Result(function.entity)], id + 1),
                Kind::Call | Kind::Construct if body[id + 1].kind == Kind::Function => {
                    let callee = function.symbols[body[id + 1].value as usize];
                    let first = u32::from(node.kind == Kind::Construct);
                    for (position, argument) in
                        (first..).zip(body.arguments(id)).filter(|&(_, it)| self.holds_functions(it))
                    {
                        flow(&[Slot::Local(callee, position)], argument);
                        // An assignment to a std::function, or an insertion into a container of them.
                        if position > 0 && node.has(NodeFlags::HAS_OBJECT) && self.is_standard(id) {
                            flow(&self.slots(body[id + 1].end), argument);
                        }
                    }
                }
                _ => {}
            }
        }
        flows
    }

    /// Where to look for the callee of a call that does not name it.
    pub fn callee_slots(self, call: NodeId) -> SmallVec<[Slot; 2]> {
        let (function, body) = (self.function, &*self.function.body);
        if let Ok(found) = body.callee_slots.binary_search_by_key(&call, |&(node, _)| node) {
            let scope = self.symbols.scope(self.symbols.locate(function.entity).0);
            return SmallVec::from_slice(&[body.callee_slots[found].1.with_symbol(|it| scope[it as usize])]);
        }
        match function.entity_at(call + 1).filter(|_| body[call + 1].kind == Kind::Function) {
            Some(method) if body[call + 1].has(NodeFlags::VIRTUAL) => {
                SmallVec::from_slice(&[Slot::Overriders(method), Slot::Function(method)])
            }
            Some(_) => body.arguments(call).next().map(|wrapper| self.slots(wrapper)).unwrap_or_default(),
            None => self.slots(call + 1),
        }
    }

    fn holds_functions(self, id: NodeId) -> bool {
        let body = &*self.function.body;
        let mut ty = body.type_of(id);
        while ty.element != 0 {
            ty = body.ty(ty.element);
        }
        ty.class == Class::Function || body[id].kind == Kind::Callable || self.listed(id).next().is_some()
    }

    /// The functions that an object of the library, such as a map of handlers, is constructed with.
    fn listed(self, mut id: NodeId) -> impl Iterator<Item = NodeId> {
        let body = &*self.function.body;
        id += u32::from(body[id].kind == Kind::Temporary);
        let nodes = if body[id].kind == Kind::Construct && self.is_standard(id) { body.subtree(id) } else { 0..0 };
        nodes.filter(|&it| {
            body[it].kind == Kind::Callable || (body[it].kind == Kind::Function && !body[it - 1].is_call())
        })
    }

    fn is_standard(self, call: NodeId) -> bool {
        self.function.direct_callee(call).is_some_and(|callee| self.symbols.has(callee, SymbolFlags::STD))
    }

    fn member(self, id: NodeId) -> Option<Slot> {
        self.function.body.member(id).map(|(_, member)| Slot::Member(member))
    }

    /// The slots that an expression names or takes its value from.
    pub fn slots(self, id: NodeId) -> SmallVec<[Slot; 2]> {
        let (function, body) = (self.function, &*self.function.body);
        let (mut slots, mut open) = (SmallVec::new(), SmallVec::<[NodeId; 4]>::from_slice(&[id]));
        while let Some(id) = open.pop() {
            let (node, entity) = (&body[id], function.entity_at(id));
            match node.kind {
                Kind::Function | Kind::Callable => slots.extend(entity.map(Slot::Function)),
                Kind::Construct if self.listed(id).next().is_some() => open.extend(self.listed(id)),
                // A std::function is made from its argument, which std::move or a container may pass on.
                Kind::Construct | Kind::Call if self.is_standard(id) => {
                    slots.extend(function.direct_callee(id).map(Slot::Result));
                    open.extend(body.arguments(id).next());
                }
                Kind::Global => slots.extend(entity.map(Slot::Variable)),
                Kind::Local => slots.push(Slot::Local(function.entity, node.value as u32)),
                Kind::Member => slots.extend(self.member(id)),
                Kind::Call => slots.extend(function.direct_callee(id).map(Slot::Result)),
                Kind::Load | Kind::Cast | Kind::Address | Kind::Decay | Kind::Dereference | Kind::Temporary => {
                    open.push(id + 1);
                }
                Kind::Element | Kind::Increment if node.name == 0 => open.push(id + 1),
                Kind::Binary if node.op == Operator::Comma => open.push(body[id + 1].end),
                Kind::Subscript | Kind::Binary | Kind::Assign | Kind::Conditional | Kind::OrElse | Kind::List => {
                    let values = body.children(id).skip(usize::from(node.kind == Kind::Conditional));
                    open.extend(values.filter(|&value| self.holds_functions(value)));
                }
                _ => {}
            }
        }
        slots
    }
}
