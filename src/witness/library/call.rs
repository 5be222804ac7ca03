//! A call with its evaluated arguments, and the objects that a declaration names in it.

use smallvec::SmallVec;

use crate::facts::{Body, Class, Kind, NodeFlags, NodeId, SymbolFlags, Type};
use crate::library::{self as declared, Declaration, Effect, Object};
use crate::program::{Entity, pointee_type};
use crate::witness::digest;
use crate::witness::evidence::{Step, Via};
use crate::witness::initializers::variable_address;
use crate::witness::memory::{ALL_BITS, Location, Owner, Scalar, Value, key_of, size_of};
use crate::witness::run::Flow;
use crate::witness::state::{Site, State};
use crate::witness::terms::ZERO;

/// The size that a state of a library is taken to have. It holds any record that a function returns.
const STATE_BITS: i64 = 4096;

pub struct Call<'b> {
    pub step: Step,
    pub body: &'b Body,
    /// A constructed object is the first.
    pub arguments: SmallVec<[Value; 4]>,
    /// An element that has been constructed from the last arguments.
    pub made: Option<Value>,
}

impl<'b> Call<'b> {
    pub fn is_construction(&self) -> bool {
        self.body[self.step.node].kind == Kind::Construct
    }

    pub fn result_type(&self) -> &'b Type {
        self.body.type_of(self.step.node)
    }

    pub fn written_arguments(&self) -> impl Iterator<Item = (NodeId, Value)> {
        let values = self.arguments.iter().copied().skip(self.is_construction().into());
        self.body.arguments(self.step.node).zip(values)
    }

    /// That of an argument, or for a constructed object, the call's own.
    pub fn node(&self, position: usize) -> NodeId {
        let written = position.checked_sub(self.is_construction().into());
        written.and_then(|it| self.body.arguments(self.step.node).nth(it)).unwrap_or(self.step.node)
    }

    pub fn argument(&self, position: usize) -> Value {
        self.arguments.get(position).copied().unwrap_or_default()
    }

    pub fn site(&self, via: fn(u8) -> Via, position: usize) -> Site {
        Site { step: self.step, via: via(position.saturating_sub(self.is_construction().into()) as u8) }
    }

    /// What an argument points or refers to.
    pub fn pointee(&self, position: usize) -> &'b Type {
        pointee_type(self.body, self.node(position))
    }

    /// An argument's value, also if it is a scalar that is passed by reference.
    pub fn scalar(&self, state: &mut State, position: usize) -> Flow<Value> {
        let (node, value) = (self.node(position), self.argument(position));
        if !self.body[node].has(NodeFlags::GLVALUE) || !self.body.type_of(node).is_scalar() {
            return Ok(value);
        }
        let at = state.resolve(value)?;
        Ok(state
            .load(self.site(Via::Target, position), at, Scalar::of(self.body.type_of(node)))
            .under(value.influence.selecting()))
    }
}

/// A result of which all that is known is that it depends on `inputs` alone.
pub fn result_for(state: &mut State, call: &Call, inputs: Value) -> Value {
    let (ty, is_reference) = (call.result_type(), call.body[call.step.node].has(NodeFlags::GLVALUE));
    match ty.class {
        _ if is_reference => inputs.with(state.world.scalar_for(0, inputs.term, Scalar::POINTER)),
        Class::Void => ZERO.into(),
        Class::Array | Class::Aggregate => {
            let object =
                if call.is_construction() { call.argument(0) } else { state.allocate(key_of(call.step), Owner::Call) };
            if let Some(at) = state.target(object) {
                state.scramble(call.site(Via::Target, 0), at, size_of(ty), inputs, Effect::Fill);
            }
            object
        }
        _ => inputs.with(state.world.scalar_for(0, inputs.term, Scalar::of(ty))),
    }
}

pub struct Declared<'c, 'p> {
    pub call: &'c Call<'c>,
    pub declaration: &'p Declaration,
    pub key: u64,
    pub has_this: bool,
    pub is_standard: bool,
}

/// One object that an effect is made on.
#[derive(Clone, Copy)]
pub struct Operand {
    pub site: Site,
    pub address: Value,
    pub extent: Extent,
    /// The argument that is its address.
    pub position: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    Bits(i64),
    /// Up to a terminator, or a length that is not known.
    Text,
}

impl<'c, 'p> Declared<'c, 'p> {
    pub fn new(state: &State<'p>, call: &'c Call<'c>, callee: Option<Entity>, declaration: &'p Declaration) -> Self {
        let has = |flags| callee.is_some_and(|it| state.program.symbols.has(it, flags));
        // Functions that share an entry, such as getc and fgetc, differ by name only where they have no effects.
        let key = key_of(callee.map(|it| state.program.symbols.name(it)));
        Self { call, declaration, key, has_this: has(SymbolFlags::METHOD), is_standard: has(SymbolFlags::STD) }
    }

    pub fn positions(&self, value: &declared::Value) -> std::ops::Range<usize> {
        value.positions(self.has_this, self.call.arguments.len())
    }

    /// The first, if it stands for several.
    pub fn value(&self, state: &mut State<'p>, value: &'p declared::Value) -> Option<Value> {
        self.value_at(state, value, self.positions(value).next())
    }

    fn value_at(&self, state: &mut State<'p>, value: &'p declared::Value, position: Option<usize>) -> Option<Value> {
        let pointer = match value {
            declared::Value::Address(name) => return Some(state_address(state, name, 0)),
            declared::Value::Variable(name) => state_address(state, name, 0),
            declared::Value::Load(pointer) => self.value_at(state, pointer, position)?,
            _ => return position.map(|it| self.call.argument(it)),
        };
        let at = state.target(pointer)?;
        Some(state.load(self.call.site(Via::Target, position.unwrap_or(0)), at, Scalar::POINTER))
    }

    pub fn operands(&self, state: &mut State<'p>, object: &'p Object) -> SmallVec<[Operand; 2]> {
        let (call, mut operands) = (self.call, SmallVec::new());
        let (pointer, length) = match object {
            Object::Target(pointer) => (pointer, None),
            Object::Bytes(pointer, length) => (pointer, Some(length)),
            Object::State(name, keys) => {
                let position = keys.first().and_then(|key| self.positions(key).next());
                let key = keys.iter().map(|key| self.key_of(state, key)).fold(0, |all, key| key_of((all, key)));
                let site = Site { step: call.step, via: Via::State(position.map(|it| it as u8)) };
                let bits = if state.program.symbols.variable(name).is_some() { ALL_BITS } else { STATE_BITS };
                operands.push(Operand {
                    site,
                    address: state_address(state, name, key),
                    extent: Extent::Bits(bits),
                    position: None,
                });
                return operands;
            }
        };
        if matches!(pointer, declared::Value::Variable(_) | declared::Value::Address(_)) {
            let (site, extent) = (Site { step: call.step, via: Via::State(None) }, Extent::Bits(Scalar::WORD.bits));
            operands.extend(self.value(state, pointer).map(|address| Operand {
                site,
                address,
                extent,
                position: None,
            }));
        }
        for position in self.positions(pointer) {
            let (node, ty) = (call.node(position), call.pointee(position));
            let (own, is_loaded) = (call.body.type_of(node), matches!(pointer, declared::Value::Load(_)));
            let is_object =
                call.body[node].has(NodeFlags::GLVALUE) || matches!(own.class, Class::Aggregate | Class::Array);
            if !is_object && own.class != Class::Pointer {
                continue;
            }
            let is_direct = is_loaded && !is_object && !self.has_this;
            let Some(address) =
                (if is_direct { Some(call.argument(position)) } else { self.value_at(state, pointer, Some(position)) })
            else {
                continue;
            };
            let known = length
                .and_then(|it| self.value(state, it.as_ref()?))
                .filter(|it| state.world.terms.is_constant(it.term));
            let is_scalar_object =
                (is_object && ty.class != Class::Array) || (call.body[node].kind == Kind::Address && ty.bits > 8);
            let extent = match known.map(|it| state.world.terms.value(it.term)) {
                _ if is_loaded => Extent::Bits(ALL_BITS),
                Some(bytes) if self.declaration.builtin.is_some() || ty.bits > 8 => {
                    Extent::Bits(bytes.clamp(0, ALL_BITS / 8) * 8)
                }
                _ if (length.is_none() && ty.bits != 8) || is_scalar_object || ty.class == Class::Aggregate => {
                    Extent::Bits(size_of(ty))
                }
                _ => Extent::Text,
            };
            let via: fn(u8) -> Via = if is_loaded { Via::Contents } else { Via::Target };
            operands.push(Operand {
                site: call.site(via, position),
                address,
                extent,
                position: (!is_loaded).then_some(position),
            });
        }
        operands
    }

    /// A name counts by its text.
    fn key_of(&self, state: &mut State<'p>, key: &'p declared::Value) -> i64 {
        let (value, position) = (self.value(state, key).unwrap_or_default(), self.positions(key).next().unwrap_or(0));
        let text = state.world.target(value.term).filter(|_| self.call.pointee(position).bits == 8);
        let key = text.map_or(value, |at| digest::of_text(state, self.call.site(Via::Target, position), at));
        state.world.terms.pin(key.term)
    }

    /// The first object of a list.
    pub fn first(&self, state: &mut State<'p>, objects: &'p [Object]) -> Option<Operand> {
        self.operands(state, objects.first()?).first().copied()
    }
}

impl Operand {
    pub fn at(&self, state: &mut State) -> Flow<Location> {
        state.resolve(self.address)
    }
}

pub fn state_address<'p>(state: &mut State<'p>, name: &'p str, key: u64) -> Value {
    match state.program.symbols.variable(name) {
        Some(variable) => variable_address(&mut state.world, variable).into(),
        None => {
            let region = state.world.region(key_of((name, key)), Owner::Library(name));
            state.world.address(region)
        }
    }
}
