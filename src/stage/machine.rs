//! The state of the abstract run, and when side effects take hold in it.

use super::conditions::Conditions;
use super::frame::Frame;
use super::memory::{Content, Memory, Place, Touches, Write};
use super::recorder::Recorder;
use super::value::{Names, Scope, Value, signature};
use crate::facts::{Body, Class, NodeId, SymbolFlags, TypeFlags, member_hash};
use crate::order::{Origin, Signature};
use crate::program::{Entity, Function, Program};
use crate::witness::Step;

/// More side effects within one operand than this are taken to change anything, so that each costs one look.
const MOST_PENDING_CONSULTED: usize = 8;
/// A reference is kept as if in one byte, since its node has the type of what it refers to.
pub const REFERENCE_BITS: u64 = 8;

pub struct Machine<'p, 'a> {
    pub program: &'p Program<'a>,
    pub frame: Frame<'p>,
    pub memory: Memory<'p>,
    pub conditions: Conditions,
    pub names: Names,
    /// Present while accesses are events.
    pub recorder: Option<Recorder>,
    /// The calls that are being followed, outermost first.
    pub calls: Vec<Step>,
    /// Present within a call.
    pub steps_left: Option<u32>,
    /// What the latest assignment stored.
    pub last_stored: Value,
    /// The libraries' states that have been met, with their bases.
    pub states: Vec<(Signature, String)>,
    /// Side effects that wait for a sequence point, each with the branch that made it.
    pending: Vec<(Write<'p>, u32)>,
    branch: u32,
    branch_count: u32,
}

impl<'p, 'a> Machine<'p, 'a> {
    /// At the start of `function`, with unknown arguments.
    pub fn new(program: &'p Program<'a>, function: &'p Function<'p>) -> Self {
        let mut this = Self {
            program,
            frame: Frame::new(function, 0, 0),
            memory: Memory::default(),
            conditions: Conditions::default(),
            names: Names::new(function.entity),
            recorder: None,
            calls: Vec::new(),
            steps_left: None,
            last_stored: Value::constant(0),
            states: Vec::new(),
            pending: Vec::new(),
            branch: 0,
            branch_count: 0,
        };
        this.enter(function, std::iter::empty());
        this
    }

    /// Returns the caller's frame.
    pub fn enter(&mut self, function: &'p Function<'p>, mut arguments: impl Iterator<Item = Value>) -> Frame<'p> {
        let mut frame = Frame::new(function, self.names.fresh(), self.conditions.mark());
        frame.is_callee = !self.calls.is_empty();
        let (caller, body) = (std::mem::replace(&mut self.frame, frame), &*function.body);
        for (local, parameter) in (0..body.parameter_count).zip(&body.locals) {
            let ty = body.ty(parameter.ty);
            let origin = if ty.has(TypeFlags::RESTRICT) { Origin::Restricted } else { Origin::Parameter };
            let value = arguments.next().unwrap_or_else(|| match ty.class {
                Class::Pointer => Value::address(self.names.fresh(), origin, Scope::Other),
                _ => self.unknown(),
            });
            let bits = if ty.has(TypeFlags::REFERENCE) { REFERENCE_BITS } else { ty.bits };
            let content = if ty.is_scalar() { Content::Scalar(value) } else { Content::Copy(value) };
            self.apply(Write::Store(Place::untyped(self.frame.address(local), bits), content));
        }
        caller
    }

    pub fn body(&self) -> &'p Body {
        &self.frame.function.body
    }

    pub fn step(&self, node: NodeId) -> Step {
        Step { entity: self.frame.function.entity, node }
    }

    /// False once the budget of the present call is spent.
    pub fn spend(&mut self, steps: u32) -> bool {
        self.steps_left = self.steps_left.map(|left| left.saturating_sub(steps));
        self.steps_left != Some(0)
    }

    pub fn unknown(&mut self) -> Value {
        Value::unknown(self.names.fresh())
    }

    /// A temporary, or newly allocated memory: no older pointer leads to it.
    pub fn new_object(&mut self) -> Value {
        Value::address(self.names.fresh(), Origin::Restricted, Scope::Other)
    }

    pub fn temporary(&mut self) -> Value {
        let scope = if self.frame.is_callee { Scope::Callee } else { Scope::Other };
        Value::address(self.names.fresh(), Origin::Restricted, scope)
    }

    pub fn global(&self, variable: Entity) -> Value {
        let has = |flags| self.program.symbols.has(variable, flags);
        let (origin, scope) = match () {
            _ if has(SymbolFlags::CONST) => (Origin::Private, Scope::Constant),
            _ if has(SymbolFlags::EXTERNAL) || self.program.is_exposed(variable) => (Origin::Global, Scope::Global),
            _ => (Origin::Private, Scope::Global),
        };
        Value::address(signature(("global", variable)), origin, scope)
    }

    /// A library's state, or the one that `keys` have for themselves.
    pub fn state(&mut self, name: &str, keys: &[Signature]) -> Value {
        let address = match self.program.symbols.variable(name).filter(|_| keys.is_empty()) {
            Some(variable) => self.global(variable),
            None => Self::state_by_hash(member_hash(name), keys),
        };
        self.name_state(address, name);
        address
    }

    pub fn state_by_hash(name: u32, keys: &[Signature]) -> Value {
        Value::address(signature(("state", name, keys)), Origin::State(name), Scope::Global)
    }

    pub fn name_state(&mut self, address: Value, name: &str) {
        /// A name is wanted soon after its state is met.
        const MOST_STATES: usize = 64;
        let base = address.pointer().base;
        self.states.retain(|&(other, _)| other != base);
        self.states.drain(..self.states.len().saturating_sub(MOST_STATES));
        self.states.push((base, name.to_owned()));
    }

    /// Where the side effects of what is evaluated next will start.
    pub fn mark(&self) -> usize {
        self.pending.len()
    }

    pub fn defer(&mut self, write: Write<'p>) {
        self.pending.push((write, self.branch));
    }

    /// A sequence point after the side effects since `mark`.
    pub fn complete(&mut self, mark: usize) {
        for (write, branch) in self.pending.split_off(mark.min(self.pending.len())) {
            self.apply(if branch == self.branch { write } else { write.doubtful() });
        }
    }

    /// Shows memory the side effects since `mark`, and leaves them pending. For a callee, after which it is put back.
    pub fn preview(&mut self, mark: usize) {
        if self.pending.len() - mark > MOST_PENDING_CONSULTED {
            return self.memory.forget_all(&mut self.names);
        }
        for &(write, branch) in &self.pending[mark..] {
            if !matches!(write, Write::Store(Place { address: Value { scope: Scope::Register(_), .. }, .. }, _)) {
                self.memory.write(if branch == self.branch { write } else { write.doubtful() }, &mut self.names);
            }
        }
    }

    pub fn apply(&mut self, write: Write<'p>) {
        match write {
            Write::Store(Place { address: Value { scope: Scope::Register(register), .. }, .. }, content) => {
                self.frame.set(register, if let Content::Scalar(value) = content { Some(value) } else { None });
            }
            _ => self.memory.write(write, &mut self.names),
        }
    }

    /// What a place holds once the side effects since `mark` are done. `access` is the node that touches it, if any.
    pub fn content(&mut self, place: Place, mark: usize, access: Option<NodeId>) -> Value {
        let (program, function) = (self.program, self.frame.function);
        let touches = || {
            let mut touches = Touches::new();
            access.into_iter().for_each(|id| program.touches_at(function, id, |touch, _| touches.push(touch)));
            touches
        };
        let earlier = &self.pending[mark..];
        let is_in_doubt =
            earlier.len() > MOST_PENDING_CONSULTED || earlier.iter().any(|it| it.0.may_change(&place, touches));
        match place.address.scope {
            _ if is_in_doubt => self.unknown(),
            Scope::Register(register) => self.frame.get(register, &mut self.names),
            _ => self.memory.load(place, touches),
        }
    }

    /// Does work that may or may not be done, under a test if there is one. Afterwards, what it wrote is unknown.
    pub fn branch<T>(&mut self, test: Option<(Value, bool)>, work: impl FnOnce(&mut Self) -> T) -> T {
        let (conditions, registers, memory) = (self.conditions.mark(), self.frame.mark(), self.memory.mark());
        self.branch_count += 1;
        let outer = std::mem::replace(&mut self.branch, self.branch_count);
        if let Some((test, holds)) = test {
            self.conditions.assume(test, holds);
        }
        let result = work(self);
        self.branch = outer;
        self.conditions.release(conditions);
        self.frame.doubt_since(registers);
        self.memory.doubt_since(memory, &mut self.names);
        result
    }
}
