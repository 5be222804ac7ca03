//! Reads, assigns and initializes objects.

use super::arithmetic;
use super::machine::{Machine, is_aggregate};
use crate::facts::{Class, Kind, NodeFlags, NodeId, Operator, SymbolFlags, TypeFlags};
use crate::library::Effect;
use crate::order::rules;
use crate::program::is_device;
use crate::stack::with_room;
use crate::witness::digest;
use crate::witness::memory::{Location, Owner, Scalar, Value, key_of, size_of};
use crate::witness::run::{Flow, Usage};
use crate::witness::terms::{ADDRESS, Shape, ZERO};

/// What an assignment can be made to.
#[derive(Clone, Copy)]
pub enum Place {
    Register(usize),
    /// The address, and the lvalue that gave it.
    Memory(Value, NodeId),
}

impl Machine<'_> {
    pub fn place(&mut self, id: NodeId) -> Flow<Place> {
        let node = &self.body()[id];
        match (self.register(id), node.kind) {
            (Some(local), _) => Ok(Place::Register(local)),
            (_, Kind::Assign | Kind::Increment) => Ok(with_room(|| self.assign(id))?.0),
            (_, Kind::Binary) if node.op == Operator::Comma => {
                self.value(id + 1)?;
                with_room(|| self.place(self.body()[id + 1].end))
            }
            _ => Ok(Place::Memory(self.value(id)?, id)),
        }
    }

    fn locate(&mut self, address: Value, lvalue: NodeId) -> Flow<Location> {
        let node = &self.body()[lvalue];
        let bit = if matches!(node.kind, Kind::Member | Kind::Element) { node.value.rem_euclid(8) } else { 0 };
        Ok(self.state.resolve(address)?.plus(bit))
    }

    /// `id` is the node that reads.
    pub fn read(&mut self, id: NodeId, place: Place) -> Flow<Value> {
        let body = self.body();
        let (address, lvalue) = match place {
            Place::Memory(address, lvalue) => (address, lvalue),
            Place::Register(local) => {
                let (key, scalar) = (key_of(self.step(id)), Scalar::of(body.ty(body.locals[local].ty)));
                let world = &mut self.state.world;
                return Ok(*self.frame.slots[local].get_or_insert_with(|| world.scalar_for(key, ZERO, scalar).into()));
            }
        };
        let (site, scalar) = (self.act(id).into(), Scalar::of(body.type_of(lvalue)));
        let at = self.locate(address, lvalue)?;
        if self.state.world.terms.is_constant(address.term) {
            self.state.seed_variable(at, scalar.bits, || body.member(lvalue));
        }
        let value = self.state.load(site, at, scalar).under(address.influence.selecting());
        // No hardware can know the address of a variable that only its own unit can name.
        let is_private =
            |owner| matches!(owner, Owner::Variable(it) if !self.state.program.symbols.has(it, SymbolFlags::EXTERNAL));
        if body[id].kind == Kind::Load && is_device(body, lvalue) && !is_private(self.state.world.info(at.region).owner)
        {
            let key = digest::of_key(&mut self.state, "device");
            let next = digest::mix(&mut self.state, key, value);
            self.state.scramble(site, at, scalar.bits, next, Effect::Write);
        }
        Ok(value)
    }

    /// `source` is the node that gave the value, if that may be an aggregate.
    fn write(&mut self, id: NodeId, place: Place, value: Value, source: Option<NodeId>) -> Flow<()> {
        match place {
            Place::Register(local) => self.frame.slots[local] = Some(value),
            Place::Memory(address, lvalue) => {
                let (site, ty) = (self.act(id).into(), self.body().type_of(lvalue));
                let at = self.locate(address, lvalue)?;
                if source.is_some_and(|it| is_aggregate(self.body(), it)) {
                    let from = self.state.resolve(value)?;
                    self.state.copy([site; 2], [at, from], size_of(ty), value.influence);
                } else {
                    let is_narrow = ty.has(TypeFlags::BIT_FIELD);
                    let term =
                        if is_narrow { self.state.world.terms.narrow(value.term, Shape::of(ty)) } else { value.term };
                    self.state.store(site, at, size_of(ty), value.with(term));
                }
            }
        }
        Ok(())
    }

    /// An assignment or an increment: its target, and its value.
    pub fn assign(&mut self, id: NodeId) -> Flow<(Place, Value)> {
        let (body, node, target) = (self.body(), &self.body()[id], id + 1);
        let ty = body.type_of(target);
        if node.kind == Kind::Increment {
            let place = self.place(target)?;
            let old = self.read(id, place)?;
            let new = arithmetic::increment(&mut self.state.world.terms, body, node.op, (old, ty));
            self.observe_store(id, place, None);
            self.write(id, place, new, None)?;
            return Ok((place, if node.has(NodeFlags::PREFIX) { new } else { old }));
        }
        let (source, is_compound) = (body[target].end, node.op != Operator::None);
        let is_contested = self.is_in_expression() && self.state.query.is_operator(id);
        let (place, mut value, early) = if is_contested && self.order(id)?[0].0 == 0 {
            let place = self.place(target)?;
            let reads_early = is_compound && rules::call_can_split_update(self.frame.function.language);
            let early = reads_early.then(|| self.read(id, place)).transpose()?;
            (place, self.value(source)?, early)
        } else {
            let value = self.value(source)?;
            (self.place(target)?, value, None)
        };
        if is_compound {
            let old = early.map_or_else(|| self.read(id, place), Ok)?;
            value = arithmetic::update(
                &mut self.state.world.terms,
                body,
                node.op,
                (old, ty),
                (value, body.type_of(source)),
            );
        }
        self.observe_store(id, place, Some((if is_compound { id } else { source }, value)));
        self.write(id, place, value, Some(source).filter(|_| !is_compound))?;
        Ok((place, value))
    }

    fn observe_store(&mut self, id: NodeId, place: Place, stored: Option<(NodeId, Value)>) {
        if let Place::Memory(address, lvalue) = place
            && self.is_outer(id)
            && !self.body()[id].has(NodeFlags::SCAFFOLD)
        {
            let stored = stored
                .map(|(node, value)| if node == id { (node, value, Usage::Value) } else { self.observed(node, value) });
            self.observe(id, [(lvalue, address, Usage::Target)].into_iter().chain(stored));
        }
    }

    /// Gives a variable or a member its first value.
    pub fn declare(&mut self, id: NodeId) -> Flow<Value> {
        let (body, [target, source]) = (self.body(), self.body().operands(id));
        let is_reference = body[target].has(NodeFlags::REFERENCE);
        if body[id].has(NodeFlags::ONCE) && !self.is_in_expression() {
            // It was made at an earlier call.
            return Ok(ZERO.into());
        }
        let value = if is_reference || !is_aggregate(body, source) {
            let value = self.value(source)?;
            match body[target].kind {
                Kind::Local if is_reference => self.frame.slots[body[target].value as usize] = Some(value),
                Kind::Member if is_reference => {
                    let (member, site) = (self.part(target)?, self.act(id).into());
                    let at = self.state.resolve(member)?;
                    self.state.store(site, at, Scalar::POINTER.bits, value);
                }
                _ if is_reference => {}
                _ => {
                    let place = self.place(target)?;
                    self.write(id, place, value, None)?;
                }
            }
            value
        } else {
            let object = self.value(target)?;
            self.initialize(source, object)?;
            object
        };
        if self.is_outer(id) {
            self.observe(id, [self.observed(source, value)]);
        }
        Ok(ZERO.into())
    }

    /// Evaluates a node into a new object.
    pub fn initialize(&mut self, id: NodeId, object: Value) -> Flow<()> {
        let (body, node) = (self.body(), &self.body()[id]);
        let bits = size_of(body.type_of(id));
        match node.kind {
            Kind::Empty => {}
            Kind::Literal if is_aggregate(body, id) => {}
            Kind::Construct => drop(with_room(|| self.call(id, Some(object), None))?),
            Kind::List | Kind::Lambda => with_room(|| self.elements(id, object))?,
            Kind::Load if is_aggregate(body, id) => {
                let source = self.value(id + 1)?;
                let (site, from) = (self.act(id).into(), self.state.resolve(source)?);
                let to = self.state.resolve(object)?;
                if !body.type_of(id).has(TypeFlags::EMPTY) {
                    self.state.copy([site; 2], [to, from], bits, source.influence);
                }
            }
            _ => {
                let value = self.value(id)?;
                self.write(id, Place::Memory(object, id), value, Some(id))?;
            }
        }
        self.frame.steering.aim.take_if(|aim| *aim == id);
        Ok(())
    }

    fn elements(&mut self, id: NodeId, object: Value) -> Flow<()> {
        let (body, site, at) = (self.body(), self.act(id).into(), self.state.resolve(object)?);
        if !body[id].has(NodeFlags::IMPLICIT) && !body.type_of(id).has(TypeFlags::EMPTY) {
            self.state.clear(site, at, size_of(body.type_of(id)));
        }
        for (_, element) in self.order(id)?.into_iter().filter(|&(_, it)| body[it].kind == Kind::Element) {
            let part = object.with(self.state.world.terms.add(ADDRESS, object.term, body[element].value.div_euclid(8)));
            if is_aggregate(body, element + 1) && !body[element].has(NodeFlags::REFERENCE) {
                self.initialize(element + 1, part)?;
                continue;
            }
            let value = self.value(element + 1)?;
            if self.is_outer(id) {
                self.observe(id, [(element + 1, value, Usage::Value)]);
            }
            let (at, ty) = (self.locate(part, element)?, body.type_of(element));
            let bits = if body[element].has(NodeFlags::REFERENCE) && ty.class != Class::Pointer {
                Scalar::POINTER.bits
            } else {
                size_of(ty)
            };
            self.act(id);
            self.state.store(site, at, bits, value);
        }
        Ok(())
    }
}
