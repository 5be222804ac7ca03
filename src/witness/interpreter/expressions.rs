//! Evaluates expressions. The value of a glvalue or an aggregate is its address.

use smallvec::{SmallVec, smallvec};

use super::arithmetic;
use super::machine::{Machine, is_aggregate};
use super::opaque;
use crate::facts::{Class, Kind, NodeFlags, NodeId, Operator};
use crate::library::Effect;
use crate::order::Op;
use crate::order::rules::{self, Operands};
use crate::program::rarity::EITHER;
use crate::program::{constant, is_device};
use crate::stack::with_room;
use crate::witness::memory::{Location, Owner, Scalar, Value, key_of, size_of};
use crate::witness::run::{Exit, Flow, Usage};
use crate::witness::steering::Steering;
use crate::witness::terms::{ADDRESS, Shape, ZERO};
use crate::witness::{digest, initializers, library};

pub type Values = SmallVec<[Value; 4]>;

/// What an assignment can be made to.
#[derive(Clone, Copy)]
enum Place {
    Register(usize),
    /// The address, and the lvalue that gave it.
    Memory(Value, NodeId),
}

impl Machine<'_> {
    pub fn value(&mut self, id: NodeId) -> Flow<Value> {
        self.value_for(id, None)
    }

    /// `wanted` says whether the caller would like it to be true.
    pub fn value_for(&mut self, id: NodeId, wanted: Option<bool>) -> Flow<Value> {
        self.spend()?;
        if let Some(&value) = self.hoisted.get(&id).filter(|_| self.frame.home.is_some()) {
            return Ok(value);
        }
        let mut value = with_room(|| self.operation(id, wanted))?;
        if self.body()[id].has(NodeFlags::FENV_ACCESS) {
            let step = self.act(id);
            value = library::round(&mut self.state, step, value, self.frame.function.body.type_of(id));
        }
        self.frame.steering.aim.take_if(|aim| *aim == id);
        Ok(value)
    }

    fn operation(&mut self, id: NodeId, wanted: Option<bool>) -> Flow<Value> {
        let (body, function) = (self.body(), self.frame.function);
        let (node, ty) = (&body[id], body.type_of(id));
        Ok(match (node.kind, node.op) {
            (Kind::Constant, _) => self.state.constant(Shape::of(ty).wrap(node.value)),
            (Kind::Literal, _) if ty.class == Class::Float => self.state.constant(node.value),
            (Kind::Local, _) if self.register(id).is_some() => ZERO.into(),
            (Kind::Local, _) => self.local(node.value as u32, node.has(NodeFlags::REFERENCE)),
            (Kind::Global | Kind::Function | Kind::String, _) => {
                let address = initializers::address_of(&mut self.state.world, function, id).unwrap_or(ZERO);
                self.through_reference(id, address.into())?
            }
            (Kind::Construct | Kind::List | Kind::Lambda | Kind::Load | Kind::Literal, _) if is_aggregate(body, id) => {
                let object = self.temporary(id);
                self.initialize(id, object)?;
                object
            }
            (Kind::Load, _) => {
                let place = self.place(id + 1)?;
                self.read(id, place)?
            }
            (Kind::Address | Kind::Decay | Kind::Dereference | Kind::Callable | Kind::Element, _) => {
                self.value(id + 1)?
            }
            (Kind::Member, _) => {
                let member = self.part(id)?;
                let member = self.through_reference(id, member)?;
                let is_value = !node.has(NodeFlags::GLVALUE) && ty.is_scalar();
                if is_value { self.read(id, Place::Memory(member, id))? } else { member }
            }
            (Kind::Base, _) => {
                let base = self.part(id)?;
                self.classes.convert(&self.state.world, body, id, base);
                base
            }
            (Kind::Subscript, _) => self.binary(id, Operator::Add)?,
            (Kind::MemberPointer, _) => {
                let [object, offset] = self.operands(id)?[..] else { return Err(Exit::Dead) };
                object.with(self.state.world.terms.binary(Operator::Add, ADDRESS, object.term, offset.term))
            }
            (Kind::Cast, _) => self.cast(id, wanted)?,
            (Kind::Unary, Operator::Not) | (Kind::Binary, Operator::And | Operator::Or) => self.logic(id, wanted)?,
            (Kind::Unary, operator) if ty.is_scalar() => {
                let operand = self.value(id + 1)?;
                arithmetic::unary(&mut self.state.world.terms, operator, (operand, ty))
            }
            (Kind::Binary, Operator::Comma) | (Kind::Await, _) => {
                self.value(id + 1)?;
                self.value_for(body[id + 1].end, wanted)?
            }
            (Kind::Binary, Operator::Equal | Operator::NotEqual) if constant(body, body[id + 1].end) == Some(0) => {
                let is_negated = node.op == Operator::Equal;
                let truth = self.truth(id + 1, wanted.map(|it| it != is_negated))?;
                if is_negated { arithmetic::negate(&mut self.state.world.terms, truth) } else { truth }
            }
            (Kind::Binary, operator) if !is_aggregate(body, id) => self.binary(id, operator)?,
            (Kind::Assign | Kind::Increment, _) => match self.assign(id)? {
                (Place::Memory(address, _), _) if node.has(NodeFlags::GLVALUE) => address,
                (_, value) => value,
            },
            (Kind::Conditional, _) => {
                let [test, then, otherwise] = body.operands(id);
                let (context, steering) = (self.state.run.context, self.frame.steering);
                let liked = Steering { result: wanted, ..steering }.arm(function, id);
                let (holds, tested) = self.test(id, test, liked)?;
                let value = self.value_for(if holds { then } else { otherwise }, wanted)?;
                self.state.run.context = context;
                value.under(tested.influence)
            }
            (Kind::OrElse, _) => {
                let (first, context) = (self.value(id + 1)?, self.state.run.context);
                let truth = first.with(self.state.world.terms.truth(first.term));
                let (liked, test) = (self.frame.steering.left(function, id, false, Some(true)), self.step(id + 1));
                let holds = self.state.decide(test, truth, liked, function.branches[id as usize]);
                let value = if holds { first } else { self.value(body[id + 1].end)? };
                self.state.run.context = context;
                value
            }
            (Kind::Call, _) => self.call(id, None, wanted)?,
            (Kind::Initialize, _) => self.declare(id)?,
            (Kind::Temporary, _) => {
                let object = self.temporary(id);
                self.initialize(id + 1, object)?;
                let frame = &mut self.frame;
                let list = if node.has(NodeFlags::ONCE) { &mut frame.cleanups } else { &mut frame.temporaries };
                list.extend(node.helper().map(|_| (id, Some(object))));
                object
            }
            (Kind::Statements, _) => self.block(id, None)?,
            (Kind::New, _) => {
                let placement: Values = body.children(id).skip(1).map(|it| self.value(it)).collect::<Flow<_>>()?;
                let key = key_of(self.act(id));
                let in_place = placement.first().copied().filter(|_| node.has(NodeFlags::IN_PLACE));
                let object = in_place.unwrap_or_else(|| self.state.allocate(key, Owner::Allocator));
                self.initialize(id + 1, object)?;
                object
            }
            (Kind::Throw, _) => {
                self.value(id + 1)?;
                return Err(Exit::Dead);
            }
            (Kind::Empty, _) => ZERO.into(),
            _ => {
                let (operands, step) = (self.operands(id)?, self.act(id));
                opaque::operation(&mut self.state, body, step, &operands)
            }
        })
    }

    /// The children of a node, in the order in which this run evaluates them.
    fn order(&mut self, id: NodeId) -> Flow<SmallVec<[(usize, NodeId); 4]>> {
        let mut order: SmallVec<[_; 4]> = self.body().children(id).enumerate().collect();
        let is_contested = self.is_in_expression() && self.state.query.is_operator(id);
        let is_reversed = is_contested && self.schedule.is_reversed;
        let operands = rules::sequencing(self.frame.function.language, Op::of(&self.body()[id])).operands;
        match operands {
            Operands::CalleeFirst(leading) => {
                let (first, rest) = order.split_at_mut(leading.min(self.body().children(id).count()));
                first.reverse();
                is_reversed.then(|| rest.reverse());
            }
            Operands::RightToLeft => order.reverse(),
            Operands::Unsequenced | Operands::Indeterminate if is_reversed => order.reverse(),
            _ => {}
        }
        if is_contested && self.schedule.has_calls_first && operands == Operands::Unsequenced {
            order.iter().try_for_each(|&(_, child)| self.hoist(child))?;
        }
        Ok(order)
    }

    /// Makes the calls that an operand is sure to make.
    fn hoist(&mut self, id: NodeId) -> Flow<()> {
        let body = self.body();
        match (body[id].kind, body[id].op) {
            (Kind::Call, _) => {
                let value = self.value(id)?;
                self.hoisted.insert(id, value);
            }
            (Kind::Binary, Operator::And | Operator::Or | Operator::Comma) => {}
            _ if self.state.query.is_operator(id) => {}
            (Kind::Load | Kind::Cast | Kind::Member | Kind::Dereference | Kind::Unary | Kind::Base, _) => {
                with_room(|| self.hoist(id + 1))?;
            }
            _ => {}
        }
        Ok(())
    }

    pub fn operands(&mut self, id: NodeId) -> Flow<Values> {
        let order = self.order(id)?;
        let mut values: Values = smallvec![Value::default(); order.len()];
        for (position, child) in order {
            values[position] = self.value(child)?;
        }
        Ok(values)
    }

    fn binary(&mut self, id: NodeId, operator: Operator) -> Flow<Value> {
        let (body, [left, right]) = (self.body(), self.body().operands(id));
        let (a, b) = match self.is_in_expression() {
            true => self.operands(id).map(|values| (values[0], values[1]))?,
            false => (self.value(left)?, self.value(right)?),
        };
        if body[id].kind == Kind::Subscript && body.type_of(left).class == Class::Pointer {
            let array = Some(body.type_of(left + 1)).filter(|_| body[left].kind == Kind::Decay);
            let length = array.and_then(|it| it.bits.checked_div(body.ty(it.element).bits));
            // An array of one element is the old way to say that more follow.
            self.state.place_index(a, b.term, length.filter(|&it| it > 1).map(|it| it as i64))?;
        }
        Ok(arithmetic::binary(
            &mut self.state.world.terms,
            body,
            operator,
            (a, body.type_of(left)),
            (b, body.type_of(right)),
        ))
    }

    fn cast(&mut self, id: NodeId, wanted: Option<bool>) -> Flow<Value> {
        let (body, has_sizes) = (self.body(), self.body()[id + 1].end < self.body()[id].end);
        let value = if has_sizes { self.operands(id)?[0] } else { self.value_for(id + 1, wanted)? };
        if is_aggregate(body, id) && !body[id].has(NodeFlags::GLVALUE) {
            let step = self.act(id);
            return Ok(opaque::operation(&mut self.state, body, step, &[value]));
        }
        Ok(match body[id].has(NodeFlags::GLVALUE) {
            true => value,
            false => arithmetic::convert(&mut self.state.world.terms, (value, body.type_of(id + 1)), body.type_of(id)),
        })
    }

    pub fn truth(&mut self, id: NodeId, wanted: Option<bool>) -> Flow<Value> {
        let value = self.value_for(id, wanted)?;
        Ok(value.with(self.state.world.terms.truth(value.term)))
    }

    /// Evaluates and settles the test of `branch`.
    pub fn test(&mut self, branch: NodeId, test: NodeId, wanted: Option<bool>) -> Flow<(bool, Value)> {
        let (truth, rarities) = (self.truth(test, wanted)?, self.frame.function.branches[branch as usize]);
        // The code before the expression is to fix as little of the state as it can.
        let is_idle = self.state.is_in_prefix() && self.frame.home.is_none() && self.frame.steering.result.is_none();
        let is_plain =
            matches!(self.body()[branch].kind, Kind::If | Kind::Conditional) && rarities.iter().all(|&it| it <= EITHER);
        let wanted = wanted.filter(|_| !(is_idle && is_plain));
        if self.is_outer(test) {
            self.observe(branch, [(test, truth, Usage::Value)]);
        }
        self.act(branch);
        let holds = self.state.decide(self.step(test), truth, wanted, rarities);
        if wanted == Some(!holds) {
            self.frame.suspects = self.frame.choosers.len();
        }
        Ok((holds, truth))
    }

    fn logic(&mut self, id: NodeId, wanted: Option<bool>) -> Flow<Value> {
        if self.body()[id].kind == Kind::Unary {
            let truth = self.truth(id + 1, wanted.map(|it| !it))?;
            return Ok(arithmetic::negate(&mut self.state.world.terms, truth));
        }
        let (goes_on, context) = (self.body()[id].op == Operator::And, self.state.run.context);
        let liked = self.frame.steering.left(self.frame.function, id, goes_on, wanted);
        let (holds, left) = self.test(id, id + 1, liked)?;
        let value = if holds == goes_on {
            self.truth(self.body()[id + 1].end, wanted)?
        } else {
            self.state.constant(holds.into())
        };
        self.state.run.context = context;
        Ok(value.under(left.influence))
    }

    /// The address of a member or a base.
    fn part(&mut self, id: NodeId) -> Flow<Value> {
        let (node, mut whole) = (&self.body()[id], self.value(id + 1)?);
        if node.has(NodeFlags::VIRTUAL) {
            let key = key_of((self.state.target(whole).map(|at| at.storage), self.body().name(id)));
            let region = self.state.world.region(key, Owner::Unknown);
            whole.term = self.state.world.address(region).term;
        }
        Ok(whole.with(self.state.world.terms.add(ADDRESS, whole.term, node.value.div_euclid(8))))
    }

    fn through_reference(&mut self, id: NodeId, address: Value) -> Flow<Value> {
        if !self.body()[id].has(NodeFlags::REFERENCE) {
            return Ok(address);
        }
        let (at, step) = (self.state.resolve(address)?, self.step(id));
        self.act(id);
        self.state.seed_variable(at, Scalar::POINTER.bits, None);
        Ok(self.state.load(step.into(), at, Scalar::POINTER).under(address.influence.selecting()))
    }

    fn place(&mut self, id: NodeId) -> Flow<Place> {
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
    fn read(&mut self, id: NodeId, place: Place) -> Flow<Value> {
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
            self.state.seed_variable(at, scalar.bits, body.member(lvalue));
        }
        let value = self.state.load(site, at, scalar).under(address.influence.selecting());
        if body[id].kind == Kind::Load && is_device(body, lvalue) {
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
                    let is_narrow = ty.has(crate::facts::TypeFlags::BIT_FIELD);
                    let term =
                        if is_narrow { self.state.world.terms.narrow(value.term, Shape::of(ty)) } else { value.term };
                    self.state.store(site, at, size_of(ty), value.with(term));
                }
            }
        }
        Ok(())
    }

    /// An assignment or an increment: its target, and its value.
    fn assign(&mut self, id: NodeId) -> Flow<(Place, Value)> {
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
    fn declare(&mut self, id: NodeId) -> Flow<Value> {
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
                if !body.type_of(id).has(crate::facts::TypeFlags::EMPTY) {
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
        if !body[id].has(NodeFlags::IMPLICIT) && !body.type_of(id).has(crate::facts::TypeFlags::EMPTY) {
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
            let bits =
                if body[element].has(NodeFlags::REFERENCE) && ty.class != Class::Pointer { 64 } else { size_of(ty) };
            self.act(id);
            self.state.store(site, at, bits, value);
        }
        Ok(())
    }
}
