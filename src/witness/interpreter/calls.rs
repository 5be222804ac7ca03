//! Makes calls: into a body where that may matter, by a declaration, or as an opaque function.

use super::expressions::Values;
use super::machine::{Frame, Machine};
use super::{dispatch, opaque};
use crate::facts::{Class, Kind, NodeFlags, NodeId, SymbolFlags, TypeFlags};
use crate::library::{Builtin, Declaration};
use crate::program::rarity::{self, USUAL};
use crate::program::{CHEAP, Callee, Entity, Function};
use crate::witness::evidence::{Step, Via};
use crate::witness::library::{self, Call};
use crate::witness::memory::{Owner, Scalar, Value, key_of, size_of};
use crate::witness::run::{Exit, Flow};
use crate::witness::state::Site;
use crate::witness::steering::Steering;
use crate::witness::terms::{Shape, ZERO};

/// How many calls of one function may be open.
const DEEPEST_RECURSION: u32 = 2;

impl<'p> Machine<'p> {
    /// `object` is what a construction initializes.
    pub fn call(&mut self, id: NodeId, object: Option<Value>, wanted: Option<bool>) -> Flow<Value> {
        let (body, function, symbols) = (self.body(), self.frame.function, &self.state.program.symbols);
        let values = self.operands(id)?;
        let given = &values[values.len().min(1 + usize::from(body[id].has(NodeFlags::DISCARDS_OBJECT)))..];
        let mut call =
            Call { step: self.act(id), body, arguments: object.iter().chain(given).copied().collect(), made: None };
        if body[id].has(NodeFlags::TRIVIAL_COPY) {
            return self.assign_trivially(&call);
        }
        let callee = function.callee(symbols, id);
        let (is_outer, decisions) = (self.is_outer(id), self.state.run.decisions.len());
        if is_outer && self.is_transparent(id, callee) {
            let result = self.dispatch(&mut call, values[0], wanted)?;
            // One that ignores its arguments is a stand-in for what will use them.
            if !self.state.world.terms.is_constant(result.term)
                || result.influence.is_some()
                || self.state.run.decisions.len() > decisions
                || !body.type_of(id).is_scalar()
                || body[id].has(NodeFlags::GLVALUE)
            {
                return Ok(result);
            }
        }
        if is_outer {
            let pointer = callee.is_none().then(|| (id + 1, values[0]));
            let passed: Vec<_> = pointer.into_iter().chain(call.written_arguments()).collect();
            let passed: Vec<_> = passed.into_iter().map(|(node, value)| self.observed(node, value)).collect();
            self.observe(id, passed);
            // All that it could make of its arguments is judged by them.
            if !self.state.query.is_inner(id) {
                let inputs = self.state.constant(key_of(call.step) as i64);
                return Ok(library::result_for(&mut self.state, &call, inputs));
            }
        }
        let result = self.dispatch(&mut call, values[0], wanted)?;
        if let Some(object) = object {
            self.classes.construct(&self.state.world, body.ancestors_of(body.type_of(id)), object);
        }
        Ok(result)
    }

    /// `pointer` is the value of the call's first operand.
    fn dispatch(&mut self, call: &mut Call, pointer: Value, wanted: Option<bool>) -> Flow<Value> {
        let (body, function, id, symbols) =
            (self.body(), self.frame.function, call.step.node, &self.state.program.symbols);
        let target = match function.callee(symbols, id) {
            Some(Callee::Declared(declaration)) => return self.call_declared(call, declaration),
            Some(_) => function.direct_callee(id),
            None if body[id + 1].kind == Kind::Function => {
                let (liked, this) = (self.next_on_route(id), call.arguments.first().copied().ok_or(Exit::Dead)?);
                self.classes.overrider(&mut self.state, (function, id), this, liked).map(|(overrider, this)| {
                    call.arguments[0] = this;
                    overrider
                })
            }
            None => {
                let liked = self.next_on_route(id);
                let target = dispatch::pointee(&mut self.state, (function, id), pointer, liked);
                let is_static = target.is_some_and(|it| !symbols.has(it, SymbolFlags::METHOD));
                if is_static && body[id].has(NodeFlags::HAS_OBJECT) && !call.arguments.is_empty() {
                    call.arguments.remove(0);
                }
                if let Some(Callee::Declared(declaration)) = target.map(|it| symbols.callee(it, body, id)) {
                    return library::call(&mut self.state, call, target, declaration, self.frame.variadic);
                }
                target
            }
        };
        let context = self.state.run.context;
        let is_chosen = function.callee(symbols, id).is_none() && target.is_some() && target == self.next_on_route(id);
        if is_chosen && (body[id + 1].kind == Kind::Function || !self.state.world.terms.is_constant(pointer.term)) {
            let rarity = rarity::of_one_among(self.state.program.targets_at(function, id).len());
            self.state.run.context = self.state.run.log.weigh(context, rarity);
        }
        let result = self.invoke(call, target, wanted);
        self.state.run.context = context;
        result
    }

    /// Whether a call above the contested operands only computes with them, so that its result is what counts.
    fn is_transparent(&self, id: NodeId, callee: Option<Callee>) -> bool {
        let footprint = self.frame.function.direct_callee(id).map(|it| self.state.program.footprint(it));
        let gives_value = self.body()[id].kind == Kind::Call && self.body().type_of(id).class != Class::Void;
        gives_value
            && match callee {
                Some(Callee::Body) => footprint.is_some_and(|it| it.is_pure() && it.is_cheap),
                Some(Callee::Declared(it)) => it.effects().next().is_none() && it.returns.is_some(),
                _ => false,
            }
    }

    fn assign_trivially(&mut self, call: &Call) -> Flow<Value> {
        let ([to, from], id) = ([0, 1].map(|it| call.arguments.get(it).copied().unwrap_or_default()), call.step.node);
        if self.is_outer(id) {
            let usages = [crate::witness::run::Usage::Target, crate::witness::run::Usage::Content];
            self.observe(id, call.written_arguments().zip(usages).map(|((node, value), usage)| (node, value, usage)));
        }
        let (sites, ty) = ([0, 1].map(|it| Site { step: call.step, via: Via::Target(it) }), self.body().type_of(id));
        let locations = [self.state.resolve(to)?, self.state.resolve(from)?];
        if !ty.has(TypeFlags::EMPTY) {
            self.state.copy(sites, locations, size_of(ty), from.influence);
        }
        Ok(to)
    }

    /// The route that a call lies on, and the callee's step there.
    fn route_through(&self, id: NodeId) -> Option<(usize, usize)> {
        let found = match self.is_in_expression() {
            true => {
                // Another call of the function that writes is taken the same way.
                let callee = self.frame.function.direct_callee(id).filter(|_| self.state.query.is_inner(id));
                let is_mirrored = || callee.is_some() && self.routes[0].get(1).map(|it| it.entity) == callee;
                let own = self.routes.iter().position(|route| route[0].node == id);
                own.or_else(|| is_mirrored().then_some(0)).map(|route| (route, 0))
            }
            false => self.frame.route.filter(|_| self.frame.steering.aim == Some(id)),
        };
        found.map(|(route, step)| (route, step + 1)).filter(|&(route, step)| step < self.routes[route].len())
    }

    fn next_on_route(&self, id: NodeId) -> Option<Entity> {
        self.route_through(id).map(|(route, step)| self.routes[route][step].entity)
    }

    fn invoke(&mut self, call: &Call, target: Option<Entity>, wanted: Option<bool>) -> Flow<Value> {
        let program = self.state.program;
        if target.is_some_and(|it| program.symbols.has(it, SymbolFlags::NO_RETURN)) {
            return Err(Exit::Dead);
        }
        let Some(mut frame) = target.and_then(|it| self.frame_for(call.step.node, it)) else {
            return Ok(opaque::call(&mut self.state, call, target));
        };
        frame.steering.result = wanted;
        let result = self.enter(call.step, frame, &call.arguments)?;
        let is_old = self.state.world.target(result.term).is_some_and(|at| !self.state.world.info(at.region).is_new);
        if is_old && target.is_some_and(|it| program.symbols.has(it, SymbolFlags::ALLOCATES)) {
            return Ok(self.state.allocate(key_of(call.step), Owner::Allocator));
        }
        let is_missing = self.state.world.target(result.term).is_none() && !call.result_type().is_scalar();
        Ok(if is_missing && !call.is_construction() {
            library::result_for(&mut self.state, call, result)
        } else {
            result
        })
    }

    /// None unless the call is to be followed.
    fn frame_for(&mut self, id: NodeId, callee: Entity) -> Option<Frame<'p>> {
        let (program, mut costly_depth) = (self.state.program, self.frame.costly_depth);
        program.symbols.definition(callee).filter(|_| !program.symbols.has(callee, SymbolFlags::COROUTINE))?;
        let route = self.route_through(id).filter(|&(route, step)| self.routes[route][step].entity == callee);
        let footprint = program.footprint(callee);
        let is_avoided = route.is_none() && self.avoided.contains(&callee);
        if is_avoided || (route.is_none() && !footprint.is_cheap) {
            if self.state.is_in_prefix() || !footprint.reaches(&self.state.query.contested) {
                return None;
            }
            // What the other operand is steered through is followed here too, so that the two are treated alike.
            let is_shared = self
                .routes
                .iter()
                .flat_map(|route| route.iter().skip(1).take(CHEAP as usize))
                .any(|it| it.entity == callee);
            costly_depth += u32::from(!is_shared && program.adds_depth(callee));
            if is_avoided
                || costly_depth > self.reach
                || self.open_calls.get(&callee).is_some_and(|&open| open >= DEEPEST_RECURSION)
            {
                self.state.run.skipped.extend((!footprint.is_pure()).then_some(callee));
                return None;
            }
        }
        let function = program.function(callee)?;
        let steering = route.map(|(route, step)| Steering::towards(function, self.routes[route][step].node));
        Some(Frame { route, steering: steering.unwrap_or_default(), costly_depth, ..Frame::new(function) })
    }

    fn enter(&mut self, step: Step, frame: Frame<'p>, arguments: &[Value]) -> Flow<Value> {
        let (entity, context) = (frame.function.entity, self.state.run.context);
        if !self.state.is_in_prefix() {
            self.state.run.context = self.state.run.log.turn(context, step, None, USUAL);
        }
        let caller = std::mem::replace(&mut self.frame, frame);
        *self.open_calls.entry(entity).or_default() += 1;
        let choices = self.state.run.choices;
        let exit = self.bind(arguments).and_then(|()| self.execute(0, None));
        self.blame_choosers();
        self.open_calls.entry(entity).and_modify(|open| *open -= 1);
        let callee = std::mem::replace(&mut self.frame, caller);
        self.state.run.context = context;
        if callee.route.is_none() && self.frame.steering.aim.is_some() && self.state.run.choices > choices {
            self.frame.choosers.push(entity);
        }
        if callee.route.is_none() && exit == Err(Exit::Dead) && self.state.run.blockers.is_empty() {
            self.state.run.blockers.push(entity);
        }
        match exit {
            Err(exit @ (Exit::Dead | Exit::Budget)) => Err(exit),
            _ => Ok(callee.result),
        }
    }

    /// Gives the parameters of the frame their values.
    pub fn bind(&mut self, arguments: &[Value]) -> Flow<()> {
        let (body, site) = (self.body(), self.step(0).into());
        let (named, extra) = arguments.split_at(arguments.len().min(body.parameter_count as usize));
        for (index, (local, &value)) in body.locals.iter().zip(named).enumerate() {
            let ty = body.ty(local.ty);
            let is_narrow = ty.is_integer() && self.state.world.target(value.term).is_none();
            let value =
                if is_narrow { value.with(self.state.world.terms.narrow(value.term, Shape::of(ty))) } else { value };
            if (local.is_register && self.frame.home.is_none()) || !ty.is_scalar() || ty.has(TypeFlags::REFERENCE) {
                self.frame.slots[index] = Some(value);
            } else {
                let address = self.local(index as u32, false);
                let at = self.state.resolve(address)?;
                self.state.store(site, at, size_of(ty), value);
            }
        }
        if !extra.is_empty() {
            let area = self.state.allocate(key_of((self.step(0), "variadic")), Owner::Call);
            let (at, bits) = (self.state.resolve(area)?, Scalar::WORD.bits);
            (0..).zip(extra).for_each(|(index, &value)| self.state.store(site, at.plus(index * bits), bits, value));
            self.frame.variadic = Some(area);
        }
        Ok(())
    }

    /// Runs the destructor or constructor that a node implies.
    pub fn call_helper(&mut self, id: NodeId, arguments: &[Value]) -> Flow<()> {
        let (helper, step) = (self.frame.function.entity_at(id), self.act(id));
        match helper.and_then(|it| self.frame_for(id, it)) {
            Some(frame) => self.enter(step, frame, arguments).map(drop),
            None => Ok(()),
        }
    }

    fn call_declared(&mut self, call: &mut Call, declaration: &'p Declaration) -> Flow<Value> {
        let (id, function) = (call.step.node, self.frame.function);
        if declaration.builtin == Some(Builtin::CallWrapped) {
            return self.call_wrapped(call);
        }
        if let Some(helper) = function.entity_at(id).and_then(|it| self.state.program.function(it)) {
            if declaration.builtin.is_some() {
                call.made = Some(self.emplace(call, helper)?);
            } else if call.arguments.first().is_some_and(|it| self.state.world.target(it.term).is_some()) {
                self.call_helper(id, &call.arguments[..1])?;
            }
        }
        if !declaration.calls.is_empty() {
            self.call_back(call)?;
        }
        library::call(&mut self.state, call, function.direct_callee(id), declaration, self.frame.variadic)
    }

    /// Constructs the element of a container from the last arguments, which are all passed by reference.
    fn emplace(&mut self, call: &Call, constructor: &Function) -> Flow<Value> {
        let (object, parameters) = (self.temporary(call.step.node), &constructor.body.locals);
        let given: Vec<_> = call.written_arguments().skip(1).collect();
        let count = (constructor.body.parameter_count as usize).saturating_sub(1).min(given.len());
        let mut arguments: Values = smallvec::smallvec![object];
        for (parameter, &(node, value)) in parameters.iter().skip(1).zip(&given[given.len() - count..]) {
            let (ty, own) = (constructor.body.ty(parameter.ty), call.body.type_of(node));
            let is_loaded = own.is_scalar() && !ty.has(TypeFlags::REFERENCE) && call.body[node].has(NodeFlags::GLVALUE);
            let at = self.state.target(value).filter(|_| is_loaded);
            arguments.push(at.map_or(value, |at| self.state.load(call.step.into(), at, Scalar::of(own))));
        }
        self.call_helper(call.step.node, &arguments).map(|()| object)
    }

    /// Calls each callback once, with unknown arguments.
    fn call_back(&mut self, call: &Call) -> Flow<()> {
        let (id, function) = (call.step.node, self.frame.function);
        for (node, value) in call.written_arguments() {
            let (ty, is_closure) = (call.body.type_of(node), call.body[node].kind == Kind::Callable);
            let callee = match [ty, call.body.ty(ty.element)].iter().any(|it| it.class == Class::Function) {
                _ if is_closure => function.entity_at(node),
                true => {
                    let liked = self.next_on_route(id);
                    dispatch::pointee(&mut self.state, (function, id), value, liked)
                }
                false => None,
            };
            if let Some(frame) = callee.and_then(|it| self.frame_for(id, it)) {
                self.enter(call.step, frame, is_closure.then_some(value).as_slice())?;
            }
        }
        Ok(())
    }

    fn call_wrapped(&mut self, call: &mut Call) -> Flow<Value> {
        let (id, function) = (call.step.node, self.frame.function);
        let (pointer, closure) = library::unwrap_callable(&mut self.state, call)?;
        let liked = self.next_on_route(id);
        let target = dispatch::pointee(&mut self.state, (function, id), pointer, liked);
        call.arguments[0] = closure;
        if target.is_some_and(|it| !self.state.program.symbols.has(it, SymbolFlags::METHOD)) {
            call.arguments.remove(0);
        }
        self.invoke(call, target, None)
            .map(|value| if call.result_type().class == Class::Void { ZERO.into() } else { value })
    }
}
