//! What linking needs to know of a body: its own accesses and calls, on the paths that return.

use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

use super::access::{Accesses, Element, Kinds, Place, Root, Target, Use};
use super::control::Control;
use super::flows::Flows;
use super::function::Function;
use super::rarity::{self, NEVER, Rarity};
use super::symbols::{Callee, Entity, Symbols};
use crate::facts::{Ancestor, Class, Kind, NodeFlags, NodeId, Slot, SymbolFlags};
use crate::library::{self, Builtin};

/// An error says which facts are damaged.
pub type Outlined = Result<Outline, String>;

#[derive(Default, PartialEq, Serialize, Deserialize)]
pub struct Outline {
    pub accesses: Vec<Access>,
    pub calls: Vec<(NodeId, Slot, Rarity)>,
    pub flows: Vec<(Slot, Slot)>,
    /// The variables and members whose address is kept or handed on.
    pub exposed: Vec<Place>,
    /// The members of locals that it touches.
    pub private: Vec<Place>,
    /// Records, each with one that lies within it.
    pub nested: Vec<(u32, u32)>,
    /// The functions that it calls on every path.
    pub certain_calls: Vec<Entity>,
    pub summary: Summary,
}

/// What is kept of an outline.
#[derive(Clone, Default, PartialEq, Hash, Serialize, Deserialize)]
pub struct Summary {
    pub never_returns: bool,
    pub calls_unseen: bool,
    pub has_suspects: bool,
    /// Whether it returns an untyped pointer.
    pub returns_memory: bool,
    /// Its tests and accesses to memory. Passing arguments on costs nothing.
    pub cost: u32,
    pub size: u32,
    pub parameter_count: u32,
    /// For a virtual function, its class and the bases of that.
    pub ancestors: Box<[Ancestor]>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Access {
    pub node: NodeId,
    pub place: Option<Place>,
    pub kinds: Kinds,
    pub element: Element,
    pub usage: Use,
    pub rarity: Rarity,
}

impl Access {
    /// The same access, as one to each member of a record.
    pub fn to_record(self, record: Place) -> Self {
        Self { place: Some(record), kinds: Kinds::empty(), element: None, ..self }
    }
}

pub fn of_entity(symbols: &Symbols, entity: Entity) -> Outlined {
    let damaged = |cause| format!("{}: the facts are damaged: {cause}", symbols.unit(entity).source);
    let function = Function::new(symbols, entity).transpose().map_err(damaged)?;
    Ok(function.map(|function| outline(symbols, &function)).unwrap_or_default())
}

fn outline(symbols: &Symbols, function: &Function) -> Outline {
    let (body, accesses) = (&*function.body, Accesses { symbols, function });
    let rarities = rarity::of_nodes(body, &function.control, &function.branches);
    let flows = symbols.unit(function.entity).migrated_flows.is_none().then(|| Flows { symbols, function }.all());
    let mut outline = Outline { flows: flows.unwrap_or_default(), ..Outline::default() };
    // Set by each parent that only reads or writes an lvalue, or picks a part of it.
    let mut stays_put = vec![false; body.nodes.len() + 2];
    for (id, node) in (0..).zip(&body.nodes) {
        let first = id as usize + 1;
        match node.kind {
            Kind::Load | Kind::Assign | Kind::Increment | Kind::Initialize => stays_put[first] = true,
            Kind::Subscript | Kind::Dereference if body[id + 1].kind == Kind::Decay => {
                stays_put[first + 1] = stays_put[id as usize];
            }
            Kind::Member | Kind::Base if !node.has(NodeFlags::ARROW) => stays_put[first] = true,
            Kind::Call if node.has(NodeFlags::HAS_OBJECT) && is_declared(symbols, function, id) => {
                stays_put[body[id + 1].end as usize] = true;
            }
            _ => {}
        }
        if matches!(node.kind, Kind::Global | Kind::Member) && !stays_put[id as usize] {
            outline.exposed.extend(accesses.of_lvalue(id).place);
        }
        if matches!(node.kind, Kind::Member | Kind::Base) {
            outline.nested.extend(nesting(function, id));
        }
        if node.kind == Kind::Return && body.type_of(id + 1).class == Class::Pointer {
            outline.summary.returns_memory |= body.ty(body.type_of(id + 1).element).class == Class::Void;
        }
        outline.summary.has_suspects |= node.has(NodeFlags::SUSPECT);
        if rarities[id as usize] != NEVER && node.end > id + 1 {
            outline.add(accesses, id, rarities[id as usize]);
        }
    }
    outline.certain_calls = certain_calls(function);
    outline.summary.never_returns = function.control(0).is_fatal();
    outline.summary.size = body.nodes.len() as u32;
    outline.summary.parameter_count = body.parameter_count;
    if let Some(this) = body.locals.first().filter(|_| symbols.has(function.entity, SymbolFlags::METHOD)) {
        outline.summary.ancestors = body.ancestors_of(body.ty(body.ty(this.ty).element)).into();
    }
    for list in [&mut outline.exposed, &mut outline.private] {
        list.sort_unstable();
        list.dedup();
    }
    outline.nested.sort_unstable();
    outline.nested.dedup();
    outline
}

impl Outline {
    pub fn rename(&mut self, rename: impl Fn(Entity) -> Entity) {
        let Self { accesses, calls, flows, exposed, private, nested: _, certain_calls, summary: _ } = self;
        for place in accesses.iter_mut().flat_map(|access| &mut access.place).chain(exposed).chain(private) {
            if let Place::Variable(variable) = place {
                *variable = rename(*variable);
            }
        }
        let slots = calls.iter_mut().map(|(_, slot, _)| slot).chain(flows.iter_mut().flat_map(|(to, from)| [to, from]));
        slots.for_each(|slot| *slot = slot.with_symbol(&rename));
        certain_calls.iter_mut().for_each(|callee| *callee = rename(*callee));
    }

    fn add(&mut self, accesses: Accesses, id: NodeId, rarity: Rarity) {
        let Accesses { symbols, function } = accesses;
        let node = &function.body[id];
        if !node.is_call() && !node.has(NodeFlags::FENV_ACCESS) && function.body.register(id + 1).is_some() {
            return;
        }
        // What a constructor initializes is nearly always new, and so no other operand's concern.
        let is_member =
            node.kind == Kind::Initialize || (node.kind == Kind::Assign && is_own_member(symbols, function, id + 1));
        let rarity = if is_member { rarity::add(rarity, rarity::IN_PLACE) } else { rarity };
        self.summary.cost += u32::from(matches!(node.kind, Kind::If | Kind::Conditional | Kind::Loop | Kind::Switch));
        accesses.of_node(id, &mut |Target { root, place, record, kinds, element }, usage| {
            if matches!(root, Root::Local(_) | Root::Private) {
                return self.private.extend(place.into_iter().chain(record));
            }
            self.summary.cost += 1;
            let access = Access { node: id, place, kinds, element, usage, rarity };
            self.accesses.push(access);
            self.accesses.extend(record.map(|it| access.to_record(it)));
        });
        self.summary.calls_unseen |= node.kind == Kind::Asm || (node.is_call() && may_be_unseen(symbols, function, id));
        if node.is_call() || node.helper().is_some() {
            self.calls.extend(callees(symbols, function, id).into_iter().map(|slot| (id, slot, rarity)));
        }
    }
}

/// The slots that hold the bodies that a node may run.
pub fn callees(symbols: &Symbols, function: &Function, id: NodeId) -> SmallVec<[Slot; 2]> {
    let (body, flows) = (&*function.body, Flows { symbols, function });
    let mut slots = match body[id].is_call().then(|| function.callee(symbols, id)) {
        _ if body[id].has(NodeFlags::TRIVIAL_COPY) => SmallVec::new(),
        None | Some(Some(Callee::Unseen)) => SmallVec::new(),
        Some(None) => flows.callee_slots(id),
        Some(Some(Callee::Body)) => {
            function.direct_callee(id).map_or_else(SmallVec::new, |it| smallvec![Slot::Function(it)])
        }
        Some(Some(Callee::Declared(it))) if it.builtin == Some(Builtin::CallWrapped) => flows.callee_slots(id),
        Some(Some(Callee::Declared(it))) if it.calls.is_empty() => SmallVec::new(),
        Some(Some(Callee::Declared(_))) => {
            let is_callable = |&it: &NodeId| {
                let ty = body.type_of(it);
                body[it].kind == Kind::Callable
                    || [ty, body.ty(ty.element)].iter().any(|ty| ty.class == Class::Function)
            };
            body.arguments(id).filter(is_callable).flat_map(|it| flows.slots(it)).collect()
        }
    };
    if let Some(helper) = body[id].helper() {
        slots.push(Slot::Function(function.symbols[helper as usize]));
    }
    slots
}

pub fn may_be_unseen(symbols: &Symbols, function: &Function, call: NodeId) -> bool {
    let is_harmless = |callee| symbols.has(callee, SymbolFlags::CONST | SymbolFlags::PURE | SymbolFlags::NO_RETURN);
    match function.callee(symbols, call) {
        Some(Callee::Unseen) => !function.direct_callee(call).is_some_and(is_harmless),
        Some(Callee::Declared(declaration)) => declaration.builtin == Some(Builtin::CallWrapped),
        Some(Callee::Body) => false,
        None => true,
    }
}

/// Whether an lvalue is a member of the object that a constructor makes.
fn is_own_member(symbols: &Symbols, function: &Function, lvalue: NodeId) -> bool {
    let body = &*function.body;
    let is_this = |id: NodeId| body[id].kind == Kind::Local && body[id].value == 0;
    body[lvalue].kind == Kind::Member
        && symbols.has(function.entity, SymbolFlags::METHOD)
        && is_this(body[lvalue].end - 1)
        && body[lvalue + 2].kind != Kind::Member
        && library::is_constructor(symbols.name(function.entity))
}

fn is_declared(symbols: &Symbols, function: &Function, call: NodeId) -> bool {
    matches!(function.callee(symbols, call), Some(Callee::Declared(_)))
}

fn nesting(function: &Function, part: NodeId) -> Option<(u32, u32)> {
    let body = &*function.body;
    let record_of = |id: NodeId| {
        let ty = body.type_of(id);
        let is_indirect = ty.class == Class::Array || (ty.class == Class::Pointer && body[part].kind == Kind::Base);
        Some(if is_indirect { body.ty(ty.element).record } else { ty.record }).filter(|&it| it != 0)
    };
    let inner = record_of(part).filter(|_| !body[part].has(NodeFlags::REFERENCE))?;
    Some((body.member(part).map(|(record, _)| record).or_else(|| record_of(part + 1))?, inner))
}

fn certain_calls(function: &Function) -> Vec<Entity> {
    let (body, mut calls, mut id) = (&*function.body, Vec::new(), 0);
    let mut end = body.nodes.len() as NodeId;
    while id < end {
        id = match body[id].kind {
            Kind::Block | Kind::Cast => id + 1,
            Kind::Return => {
                end = body[id].end;
                id + 1
            }
            _ if function.control(id).intersects(Control::LEAVES | Control::IS_ENTERED) => break,
            kind => {
                calls.extend((kind == Kind::Call).then(|| function.direct_callee(id)).flatten());
                body[id].end
            }
        };
    }
    calls
}
