//! The interpreter's own state: the frame that runs, its steering and its budget.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::dispatch::Classes;
use crate::facts::{Body, NodeFlags, NodeId};
use crate::program::{Entity, Function};
use crate::witness::evidence::Step;
use crate::witness::memory::{Owner, Scalar, Value, key_of, size_of};
use crate::witness::routes::Route;
use crate::witness::run::{Exit, Flow, Observation, Usage};
use crate::witness::state::State;
use crate::witness::steering::Steering;
use crate::witness::terms::ZERO;

#[derive(Clone)]
pub struct Machine<'p> {
    pub state: State<'p>,
    pub frame: Frame<'p>,
    pub schedule: Schedule,
    pub routes: Rc<[Route]>,
    pub classes: Classes<'p>,
    /// The nodes that may still be evaluated.
    pub steps: u32,
    /// How many costly calls, one within the other, are followed away from the routes.
    pub reach: u32,
    /// The functions that are not followed beside the routes, however cheap.
    pub avoided: Vec<Entity>,
    /// Seeds the coin that settles the plain tests beside the routes. Without one, they go the usual way.
    pub coin: Option<u32>,
    /// How many calls of each function are open.
    pub open_calls: FxHashMap<Entity, u32>,
    /// The results of the expression's calls that were made ahead of their operands.
    pub hoisted: FxHashMap<NodeId, Value>,
}

/// The order that a run gives to the operands of all the contested operators.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Schedule {
    pub is_reversed: bool,
    /// Whether every call is made before anything is read through a result.
    pub has_calls_first: bool,
}

#[derive(Clone)]
pub struct Frame<'p> {
    pub function: &'p Function<'p>,
    /// The function's, at hand for every step.
    pub body: &'p Body,
    /// For a register its value, and for any other local its address.
    pub slots: Vec<Option<Value>>,
    /// For the function of the expression and those that lead to it, their number. They keep every local in memory.
    pub home: Option<u32>,
    /// The route that this call is on, and its step there.
    pub route: Option<(usize, usize)>,
    pub steering: Steering,
    pub costly_depth: u32,
    pub result: Value,
    pub variadic: Option<Value>,
    pub cleanups: Vec<Cleanup>,
    pub temporaries: Vec<Cleanup>,
    pub jumps: u32,
    /// The callees that have made free choices, and how many of them came before the last test that went amiss.
    pub choosers: Vec<Entity>,
    pub suspects: usize,
    /// Whether a test that depends on the state could not be steered.
    pub is_thwarted: bool,
}

/// A cleanup statement, or a temporary with its address.
pub type Cleanup = (NodeId, Option<Value>);

impl<'p> Frame<'p> {
    pub fn new(function: &'p Function<'p>) -> Self {
        let (home, route, steering, result, variadic, cleanups, temporaries) = Default::default();
        let slots = vec![None; function.body.locals.len()];
        Self {
            function,
            body: &function.body,
            slots,
            home,
            route,
            steering,
            costly_depth: 0,
            result,
            variadic,
            cleanups,
            temporaries,
            jumps: 0,
            choosers: Vec::new(),
            suspects: 0,
            is_thwarted: false,
        }
    }
}

impl<'p> Machine<'p> {
    pub fn new(state: State<'p>, function: &'p Function<'p>, steps: u32) -> Self {
        let (schedule, routes, classes, open_calls, hoisted) = Default::default();
        let frame = Frame { home: Some(0), ..Frame::new(function) };
        Self {
            state,
            frame,
            schedule,
            routes,
            classes,
            steps,
            reach: 0,
            coin: None,
            avoided: Vec::new(),
            open_calls,
            hoisted,
        }
    }

    pub fn body(&self) -> &'p Body {
        self.frame.body
    }

    pub fn step(&self, node: NodeId) -> Step {
        Step { entity: self.frame.function.entity, node }
    }

    pub fn spend(&mut self) -> Flow<()> {
        self.steps = self.steps.checked_sub(1).ok_or(Exit::Budget)?;
        Ok(())
    }

    /// The same at each visit to a node in one call, and so in both orders.
    pub fn toss(&self, node: NodeId) -> Option<u64> {
        let coin = self.coin?;
        let key = key_of((self.step(node), self.open_calls.get(&self.frame.function.entity).filter(|&&open| open > 1)));
        Some(xxh3_64_with_seed(&key.to_le_bytes(), coin.into()))
    }

    /// Notes why the frame, which is at its end, has missed its aim.
    pub fn blame_choosers(&mut self) {
        self.state.run.is_astray |= self.frame.steering.aim.is_some() && self.frame.is_thwarted;
        if self.frame.steering.aim.is_some() && self.state.run.blockers.is_empty() {
            self.state.run.blockers.extend(&self.frame.choosers[..self.frame.suspects]);
        }
    }

    /// Whether the nodes that run are those of the expression itself.
    pub fn is_in_expression(&self) -> bool {
        self.frame.home.is_some() && !self.state.is_in_prefix()
    }

    /// Makes a node the actor of what follows, if it is one of the expression's.
    pub fn act(&mut self, id: NodeId) -> Step {
        if self.is_in_expression() {
            self.state.run.actor = id;
        }
        self.step(id)
    }

    pub fn is_outer(&self, id: NodeId) -> bool {
        self.is_in_expression() && self.state.query.is_outer(id)
    }

    /// Notes the values that leave the contested operands for `user`.
    pub fn observe(&mut self, user: NodeId, values: impl IntoIterator<Item = (NodeId, Value, Usage)>) {
        let (step, mut snapshot) = (self.act(user), None);
        for (node, value, usage) in values {
            let run = &self.state.run;
            let leads_on = self.state.world.target(value.term).is_some();
            let spans = leads_on.then(|| Rc::clone(snapshot.get_or_insert_with(|| Rc::new(run.spans.clone()))));
            self.state.run.observations.push(Observation { node, value, usage, spans });
            if self.body()[node].has(NodeFlags::GLVALUE) || !self.body().type_of(node).is_integer() {
                self.state.hand_on(step, value);
            }
            if usage == Usage::Content {
                self.state.hand_on_parts(step, value, size_of(self.body().type_of(node)));
            }
        }
    }

    /// The value of a node, as it is used.
    pub fn observed(&self, node: NodeId, value: Value) -> (NodeId, Value, Usage) {
        let is_content = !self.body()[node].has(NodeFlags::GLVALUE) && is_aggregate(self.body(), node);
        let is_temporary = self.body()[node].kind == crate::facts::Kind::Temporary;
        (node, value, if is_content || is_temporary { Usage::Content } else { Usage::Value })
    }

    /// The local that a node names, if it lives in its slot.
    pub fn register(&self, id: NodeId) -> Option<usize> {
        self.body().register(id).filter(|_| self.frame.home.is_none()).map(|local| local as usize)
    }

    /// The address of a local, or for a reference, of what it refers to.
    pub fn local(&mut self, local: u32, is_reference: bool) -> Value {
        if let Some(address) = self.frame.slots[local as usize] {
            return address;
        }
        let key = key_of((self.frame.function.entity, self.frame.home, local));
        let address = match self.frame.home {
            _ if is_reference => self.state.world.scalar_for(key, ZERO, Scalar::POINTER).into(),
            Some(home) => {
                let is_own = home as usize == self.state.query.path.len();
                let region = self.state.world.region(key, if is_own { Owner::Local(local) } else { Owner::Unknown });
                self.state.world.address(region)
            }
            None => self.state.allocate(key, Owner::Call),
        };
        *self.frame.slots[local as usize].insert(address)
    }

    pub fn temporary(&mut self, id: NodeId) -> Value {
        let step = self.act(id);
        self.state.allocate(key_of((step, "temporary")), Owner::Call)
    }
}

/// Whether a node's value is passed around by its address.
pub fn is_aggregate(body: &Body, id: NodeId) -> bool {
    matches!(body.type_of(id).class, crate::facts::Class::Array | crate::facts::Class::Aggregate)
}
