//! Evaluates expressions. The value of a glvalue or an aggregate is its address.

use smallvec::{SmallVec, smallvec};

use super::arithmetic;
use super::assignments::Place;
use super::machine::{Machine, is_aggregate};
use super::opaque;
use crate::facts::{Class, Kind, NodeFlags, NodeId, Operator};
use crate::order::Op;
use crate::order::rules::{self, Operands};
use crate::program::constant;
use crate::program::rarity::EITHER;
use crate::stack::with_room;
use crate::witness::memory::{Owner, Scalar, Value, key_of};
use crate::witness::run::{Exit, Flow, Usage};
use crate::witness::steering::Steering;
use crate::witness::terms::{ADDRESS, Shape, ZERO};
use crate::witness::{initializers, library};

pub type Values = SmallVec<[Value; 4]>;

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
        let mut value = match self.leaf(id) {
            Some(value) => value,
            None => with_room(|| self.operation(id, wanted))?,
        };
        if self.body()[id].has(NodeFlags::FENV_ACCESS) {
            let step = self.act(id);
            value = library::round(&mut self.state, step, value, self.frame.function.body.type_of(id));
        }
        self.frame.steering.aim.take_if(|aim| *aim == id);
        Ok(value)
    }

    /// Constants and reads of a register are common, and need no frame on the stack.
    #[inline]
    fn leaf(&mut self, id: NodeId) -> Option<Value> {
        let body = self.body();
        match body[id].kind {
            Kind::Constant => Some(self.state.constant(Shape::of(body.type_of(id)).wrap(body[id].value))),
            Kind::Load => self.frame.slots[self.register(id + 1)?].filter(|_| !is_aggregate(body, id)),
            _ => None,
        }
    }

    #[inline(never)]
    fn operation(&mut self, id: NodeId, wanted: Option<bool>) -> Flow<Value> {
        let (body, function) = (self.body(), self.frame.function);
        let (node, ty) = (&body[id], body.type_of(id));
        Ok(match (node.kind, node.op) {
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
    pub fn order(&mut self, id: NodeId) -> Flow<SmallVec<[(usize, NodeId); 4]>> {
        let mut order = SmallVec::<[_; 4]>::new();
        self.body().children(id).enumerate().for_each(|child| order.push(child));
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
        if matches!(operator, Operator::ShiftLeft | Operator::ShiftRight) && !self.state.is_in_prefix() {
            arithmetic::sample_count(&mut self.state.world.terms, (a, body.type_of(left)), b);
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
        let (function, steering) = (self.frame.function, self.frame.steering);
        let (rarities, is_choice) =
            (function.branches[branch as usize], matches!(self.body()[branch].kind, Kind::If | Kind::Conditional));
        let is_plain = rarities.iter().all(|&it| it <= EITHER);
        // The code before the expression is to fix as little of the state as it can.
        let is_idle = self.state.is_in_prefix() && self.frame.home.is_none() && steering.result.is_none();
        let is_free = is_plain
            && (is_idle || !self.state.is_in_prefix())
            && (is_choice || wanted.is_none())
            && !steering.leads_into(function, branch);
        let tossed = self.toss(test).filter(|_| is_free).map(|it| it & 1 == 1);
        let truth = self.truth(test, tossed.or(wanted))?;
        let wanted = tossed.or(wanted.filter(|_| !(is_idle && is_plain && is_choice)));
        if self.is_outer(test) {
            self.observe(branch, [(test, truth, Usage::Value)]);
        }
        self.act(branch);
        let holds = self.state.decide(self.step(test), truth, wanted, rarities);
        if wanted == Some(!holds) {
            self.frame.suspects = self.frame.choosers.len();
            self.frame.is_thwarted |= !self.state.world.terms.is_constant(truth.term);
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
    pub fn part(&mut self, id: NodeId) -> Flow<Value> {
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
        self.state.seed_variable(at, Scalar::POINTER.bits, || None);
        Ok(self.state.load(step.into(), at, Scalar::POINTER).under(address.influence.selecting()))
    }
}
