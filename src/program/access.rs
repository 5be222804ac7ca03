//! What a node may touch by itself, in classes that hold for every run: a variable, a member of any object of its
//! record, or whatever a pointer to some kind of scalar leads to.

use bitflags::bitflags;
use serde::{Deserialize, Serialize};

use super::control::constant;
use super::function::Function;
use super::symbols::{Callee, Entity, Symbols};
use crate::facts::{Body, Class, Kind, NodeFlags, NodeId, Operator, SymbolFlags, Type, TypeFlags, member_hash};
use crate::library::{self, Declaration, Effect, Family, Object, Returned, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Place {
    Variable(Entity),
    Member {
        #[serde(with = "postcard::fixint::le")]
        record: u32,
        #[serde(with = "postcard::fixint::le")]
        member: u32,
    },
    /// Each member of a record.
    Record(u32),
    /// A library's state, by the hash of its name.
    State(u32),
}

/// The kinds of object that a pointer can lead to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Kinds(u8);

bitflags! {
    impl Kinds: u8 {
        const BYTE = 1 << 0;
        const SHORT = 1 << 1;
        const INT = 1 << 2;
        const LONG = 1 << 3;
        const FLOAT = 1 << 4;
        const POINTER = 1 << 5;
        /// An object of a library, such as a stream or a container.
        const OBJECT = 1 << 6;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Use {
    Read,
    Write,
    Free,
}

/// Where the path to an object starts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Root {
    Local(u32),
    /// A temporary or a constant, which nothing else can change.
    Private,
    Variable(Entity),
    Pointer,
}

#[derive(Clone, Copy, Debug)]
pub struct Target {
    pub root: Root,
    /// The innermost member, or else the variable.
    pub place: Option<Place>,
    /// For an aggregate.
    pub record: Option<Place>,
    pub kinds: Kinds,
    pub element: Element,
}

/// Which element it is, if the place is an array and the index a constant.
pub type Element = Option<u8>;

impl Kinds {
    pub fn of(body: &Body, ty: &Type) -> Self {
        let ty = std::iter::successors(Some(ty), |ty| Some(body.ty(ty.element))).find(|ty| ty.class != Class::Array);
        match ty.map(|ty| (ty.class, ty.bits)) {
            Some((Class::Pointer, _)) => Self::POINTER,
            Some((Class::Float, _)) => Self::FLOAT,
            Some((Class::Aggregate, _)) => Self::OBJECT,
            Some((Class::Bool | Class::Signed | Class::Unsigned, bits)) => match bits {
                ..=8 => Self::BYTE,
                9..=16 => Self::SHORT,
                17..=32 => Self::INT,
                _ => Self::LONG,
            },
            _ => Self::all(),
        }
    }
}

impl Target {
    fn unnamed(root: Root, body: &Body, ty: &Type) -> Self {
        let element =
            std::iter::successors(Some(ty), |ty| Some(body.ty(ty.element))).find(|ty| ty.class != Class::Array);
        let record =
            element.filter(|it| it.record != 0 && Family::of_type(it).is_none()).map(|it| Place::Record(it.record));
        Self { root, place: None, record, kinds: Kinds::of(body, ty), element: None }
    }

    fn anything(kinds: Kinds) -> Self {
        Self { root: Root::Pointer, place: None, record: None, kinds, element: None }
    }
}

#[derive(Clone, Copy)]
pub struct Accesses<'f, 'a> {
    pub symbols: &'f Symbols<'a>,
    pub function: &'f Function<'f>,
}

impl Accesses<'_, '_> {
    /// For a call, this is what its declaration says, and nothing of a body.
    pub fn of_node(self, id: NodeId, visit: &mut impl FnMut(Target, Use)) {
        let (body, node) = (&*self.function.body, &self.function.body[id]);
        match node.kind {
            Kind::Load => {
                let target = self.of_lvalue(id + 1);
                visit(target, Use::Read);
                if is_device(body, id + 1) {
                    visit(target, Use::Write);
                }
            }
            Kind::Assign | Kind::Increment => visit(self.of_lvalue(id + 1), Use::Write),
            Kind::Initialize if body[id + 1].kind != Kind::Local => visit(self.of_lvalue(id + 1), Use::Write),
            Kind::Call if node.has(NodeFlags::TRIVIAL_COPY) => {
                body.arguments(id)
                    .zip([Use::Write, Use::Read])
                    .for_each(|(it, usage)| visit(self.of_lvalue(it), usage));
            }
            Kind::Call | Kind::Construct => match self.function.callee(self.symbols, id) {
                Some(Callee::Declared(declaration)) => self.of_declared(id, declaration, visit),
                Some(Callee::Body) => {}
                // What is out of sight is taken to give a value to a local, or to move from an object.
                Some(Callee::Unseen) | None => {
                    for (argument, target) in body.arguments(id).map(|it| (it, self.of_pointee(it))) {
                        let is_moved = node.kind == Kind::Construct && is_movable(body, argument);
                        if is_moved || (matches!(target.root, Root::Local(_)) && is_writable(body, argument)) {
                            visit(target, Use::Write);
                        }
                    }
                }
            },
            _ => {}
        }
        if node.has(NodeFlags::FENV_ACCESS) {
            visit(self.of_state(library::FLOATING_POINT_MODES), Use::Read);
            visit(self.of_state(library::FLOATING_POINT_FLAGS), Use::Write);
        }
    }

    pub fn of_lvalue(self, lvalue: NodeId) -> Target {
        let body = &*self.function.body;
        let mut target = Target::unnamed(Root::Pointer, body, body.type_of(lvalue));
        let mut id = lvalue;
        target.root = loop {
            let node = &body[id];
            match node.kind {
                _ if node.has(NodeFlags::REFERENCE) => break Root::Pointer,
                Kind::Local => break Root::Local(node.value as u32),
                Kind::Global => {
                    let variable = self.function.symbols[node.value as usize];
                    if self.symbols.has(variable, SymbolFlags::CONST) && !body.type_of(lvalue).has(TypeFlags::VOLATILE)
                    {
                        break Root::Private;
                    }
                    target.place = target.place.or(Some(Place::Variable(variable)));
                    break Root::Variable(variable);
                }
                Kind::Member | Kind::Base => {
                    if target.place.is_none() {
                        target.place = body.member(id).map(|(record, member)| Place::Member { record, member });
                    }
                    if node.has(NodeFlags::IN_UNION) {
                        target.record = body.member(id).map(|(record, _)| Place::Record(record));
                    }
                    if node.has(NodeFlags::ARROW) {
                        break Root::Pointer;
                    }
                }
                Kind::Subscript | Kind::Dereference => match self.array_behind(id + 1) {
                    Some(array) => id = array - 1,
                    None => return self.state_behind(id + 1).unwrap_or(target),
                },
                Kind::Assign | Kind::Increment | Kind::Callable => {}
                Kind::Cast if node.has(NodeFlags::GLVALUE) => {}
                Kind::Call if self.returns_its_argument(id) => id = body[id + 1].end - 1,
                Kind::Temporary | Kind::String => break Root::Private,
                _ if !node.has(NodeFlags::GLVALUE) => break Root::Private,
                _ => break Root::Pointer,
            }
            id += 1;
        };
        if body[lvalue].kind == Kind::Subscript
            && body[lvalue + 1].kind == Kind::Decay
            && matches!(body[lvalue + 2].kind, Kind::Member | Kind::Global)
        {
            // Elements that share their low bits are only taken for one.
            target.element = constant(body, body[lvalue + 1].end).map(|index| index as u8);
        }
        target
    }

    /// What an argument points or refers to.
    pub fn of_pointee(self, mut argument: NodeId) -> Target {
        let body = &*self.function.body;
        if body[argument].has(NodeFlags::GLVALUE) || body.type_of(argument).class != Class::Pointer {
            return self.of_lvalue(argument);
        }
        while body[argument].kind == Kind::Cast && body.type_of(argument + 1).class == Class::Pointer {
            argument += 1;
        }
        match self.array_behind(argument) {
            Some(object) => Target { element: None, ..self.of_lvalue(object) },
            None if body.type_of(argument + u32::from(body[argument].kind == Kind::Cast)).is_integer() => {
                Target::unnamed(Root::Private, body, body.ty(0))
            }
            None => Target::unnamed(Root::Pointer, body, body.ty(body.type_of(argument).element)),
        }
    }

    /// The array or other object that a pointer is plainly taken from.
    fn array_behind(self, mut pointer: NodeId) -> Option<NodeId> {
        let body = &*self.function.body;
        loop {
            pointer += 1;
            match (body[pointer - 1].kind, body[pointer - 1].op) {
                (Kind::Decay | Kind::Address, _) => return Some(pointer),
                (Kind::Cast, _) | (Kind::Binary, Operator::Add | Operator::Subtract) => {}
                _ => return None,
            }
        }
    }

    /// As errno is reached.
    fn state_behind(self, pointer: NodeId) -> Option<Target> {
        let callee =
            (self.function.body[pointer].kind == Kind::Call).then(|| self.function.callee(self.symbols, pointer));
        match callee?? {
            Callee::Declared(Declaration { returns: Some(Returned::Pointer(Value::Address(name), _)), .. }) => {
                Some(self.of_state(name))
            }
            _ => None,
        }
    }

    /// As `std::move` does.
    fn returns_its_argument(self, call: NodeId) -> bool {
        let body = &*self.function.body;
        matches!(
            self.function.callee(self.symbols, call),
            Some(Callee::Declared(Declaration { returns: Some(Returned::Pointer(Value::Argument(0), None)), .. }))
        ) && body.arguments(call).next().is_some_and(|first| body[first].has(NodeFlags::GLVALUE))
    }

    fn of_state(self, name: &str) -> Target {
        let place = self.symbols.variable(name).map_or(Place::State(member_hash(name)), Place::Variable);
        Target { root: Root::Pointer, place: Some(place), record: None, kinds: Kinds::empty(), element: None }
    }

    fn of_declared(self, call: NodeId, declaration: &Declaration, visit: &mut impl FnMut(Target, Use)) {
        let (body, Some(callee)) = (&*self.function.body, self.function.direct_callee(call)) else { return };
        let constructed = (body[call].kind == Kind::Construct).then_some(None);
        let arguments: smallvec::SmallVec<[_; 6]> =
            constructed.into_iter().chain(body.arguments(call).map(Some)).collect();
        let has_this = self.symbols.has(callee, SymbolFlags::METHOD);
        for (object, effect) in declaration.effects() {
            let usage = match effect {
                Effect::Read => Use::Read,
                Effect::Free => Use::Free,
                _ => Use::Write,
            };
            let pointer = match object {
                Object::State(name, _) => {
                    visit(self.of_state(name), usage);
                    continue;
                }
                Object::Target(pointer) | Object::Bytes(pointer, _) => pointer,
            };
            if matches!(pointer, Value::Variable(_) | Value::Address(_)) {
                visit(Target::anything(Kinds::OBJECT), usage);
            }
            for &argument in arguments.get(pointer.positions(has_this, arguments.len())).into_iter().flatten().flatten()
            {
                let (target, ty) = (self.of_pointee(argument), pointee_type(body, argument));
                let elements = Target::unnamed(Root::Pointer, body, body.ty(ty.element));
                match pointer {
                    // An iterator that is passed by value leads to elements that it does not own.
                    Value::Load(_)
                        if ty.class == Class::Aggregate
                            && !body[argument].has(NodeFlags::GLVALUE)
                            && body.type_of(argument).class != Class::Pointer =>
                    {
                        visit(Target::anything(Kinds::all()), usage)
                    }
                    Value::Load(_) if target.root != Root::Private => {
                        visit(Target { root: target.root, ..elements }, usage)
                    }
                    _ => visit(target, usage),
                }
                if Family::of_type(ty).is_some_and(Family::is_container) && declaration.builtin.is_none() {
                    visit(Target { root: target.root, ..elements }, usage);
                }
                // What is counted in or out of a stream shows in its position.
                if effect == Effect::Free && !matches!(pointer, Value::Load(_)) {
                    visit(target, Use::Write);
                }
            }
        }
        if self.symbols.has(callee, SymbolFlags::STD) && declaration.effects().next().is_some() {
            for &argument in
                arguments.iter().skip(has_this.into()).flatten().filter(|&&it| body[it].has(NodeFlags::GLVALUE))
            {
                visit(self.of_lvalue(argument), if is_movable(body, argument) { Use::Write } else { Use::Read });
            }
        }
    }
}

/// The type of what an argument points or refers to, before any cast to `void *`.
pub fn pointee_type(body: &Body, mut argument: NodeId) -> &Type {
    if body[argument].has(NodeFlags::GLVALUE) || body.type_of(argument).class != Class::Pointer {
        return body.type_of(argument);
    }
    let target = |id: NodeId| body.ty(body.type_of(id).element);
    while body[argument].kind == Kind::Cast && target(argument).class == Class::Void {
        argument += 1;
    }
    target(argument)
}

pub fn is_movable(body: &Body, argument: NodeId) -> bool {
    let node = &body[argument];
    node.has(NodeFlags::XVALUE) && !node.has(NodeFlags::CONST) && body.type_of(argument).has(TypeFlags::MOVABLE)
}

/// Whether a callee may write what an argument points or refers to.
pub fn is_writable(body: &Body, argument: NodeId) -> bool {
    let (node, ty) = (&body[argument], body.type_of(argument));
    match node.has(NodeFlags::GLVALUE) {
        true => !node.has(NodeFlags::CONST | NodeFlags::XVALUE),
        false => ty.class == Class::Pointer && !body.ty(ty.element).has(TypeFlags::CONST),
    }
}

/// Whether reading a volatile lvalue may do something. It cannot for a local, for a flag that a signal handler sets,
/// or for ordinary memory that a cast makes volatile.
pub fn is_device(body: &Body, lvalue: NodeId) -> bool {
    let ty = body.type_of(lvalue);
    if !ty.has(TypeFlags::VOLATILE) || ty.has(TypeFlags::SIG_ATOMIC) {
        return false;
    }
    let mut id = lvalue;
    loop {
        let node = &body[id];
        match node.kind {
            Kind::Local => return node.has(NodeFlags::REFERENCE),
            Kind::Address | Kind::Decay if !is_volatile(body, body.type_of(id + 1)) => return false,
            Kind::Member | Kind::Subscript | Kind::Dereference | Kind::Cast | Kind::Address | Kind::Decay => id += 1,
            _ => return true,
        }
    }
}

fn is_volatile(body: &Body, ty: &Type) -> bool {
    ty.has(TypeFlags::VOLATILE) || (ty.class == Class::Array && body.ty(ty.element).has(TypeFlags::VOLATILE))
}
