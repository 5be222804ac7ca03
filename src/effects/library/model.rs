//! Applies a declaration to a call. The results are in terms of the callee's parameters, like a summary's.

use smallvec::SmallVec;

use super::ERRNO;
use super::declaration::{Declaration, Index, Object, Returned, Value};
use crate::effects::Program;
use crate::facts::{Argument, Mode, Passing};
use crate::place::{Place, Term, TermId, Terms};

pub struct Invocation<'a> {
    pub program: &'a Program<'a>,
    pub terms: &'a mut Terms,
    pub arguments: &'a [Argument],
    pub result_bits: Option<u64>,
    pub has_this: bool,
    /// The C++ library reads what it gets by reference, and moves from what it gets by rvalue reference.
    pub uses_references: bool,
}

#[derive(Default)]
pub struct Modelled {
    pub accesses: Vec<(Place, Mode, Via)>,
    /// The positions of the arguments that are called.
    pub callbacks: Vec<usize>,
    pub result: Option<TermId>,
}

/// How a message names the object.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Via {
    /// By the name of its state or variable, and the argument that it is kept for.
    State(Option<u8>),
    /// What this argument points or refers to.
    Target(u8),
    /// What that object owns.
    Contents(u8),
    Moved(u8),
}

impl Invocation<'_> {
    pub fn apply(&mut self, declaration: &Declaration) -> Modelled {
        let mut modelled = Modelled::default();
        let groups = [
            (&declaration.reads, Mode::Read),
            (&declaration.writes, Mode::Write),
            (&declaration.counts, Mode::Adjust(0)),
            (&declaration.sets, Mode::Set(1)),
            (&declaration.clears, Mode::Set(0)),
            (&declaration.frees, Mode::Free),
        ];
        for (objects, mode) in groups {
            for object in objects {
                // What is counted is read only for the result.
                if mode.writes() || self.result_bits.is_some() || !declaration.counts.contains(object) {
                    self.access(object, mode, &mut modelled);
                }
            }
        }
        if self.uses_references && groups.iter().any(|(objects, _)| !objects.is_empty()) {
            self.use_references(&mut modelled);
        }
        modelled.callbacks = declaration.calls.iter().flat_map(|callee| self.positions(callee)).collect();
        modelled.result = declaration.returns.as_ref().and_then(|returned| self.result(returned));
        modelled
    }

    /// For a member of the C++ library that has no entry: a const one reads its object.
    pub fn read_object(&mut self) -> Modelled {
        let mut modelled = Modelled::default();
        self.access(&Object::Target(Value::This), Mode::Read, &mut modelled);
        self.use_references(&mut modelled);
        modelled
    }

    fn use_references(&mut self, modelled: &mut Modelled) {
        for (position, argument) in self.arguments.iter().enumerate().skip(self.has_this.into()) {
            let place = Place::untyped(self.parameter(position), argument.bits);
            match argument.passing {
                Passing::Reference => modelled.accesses.push((place, Mode::Read, Via::Target(position as u8))),
                Passing::Movable => modelled.accesses.push((place, Mode::Write, Via::Moved(position as u8))),
                _ => {}
            }
        }
    }

    fn parameter(&mut self, position: usize) -> TermId {
        self.terms.intern(Term::Parameter(position as u32))
    }

    fn positions(&self, value: &Value) -> std::ops::Range<usize> {
        let (first, count) = (usize::from(self.has_this), self.arguments.len());
        match *value {
            Value::This => 0..first.min(count),
            Value::Argument(index) => {
                first.saturating_add(index)..first.saturating_add(index).saturating_add(1).min(count)
            }
            Value::ArgumentsFrom(index) => first.saturating_add(index)..count,
            Value::Load(ref pointer) => self.positions(pointer),
            Value::Variable(_) | Value::Address(_) => 0..0,
        }
    }

    /// Each term that `value` stands for, with the position of the argument that it comes from.
    fn values(&mut self, value: &Value) -> SmallVec<[(TermId, Option<usize>); 2]> {
        match value {
            Value::Variable(name) | Value::Address(name) => {
                let address = self.terms.intern(Term::Global(self.program.named(name)));
                let is_address = matches!(value, Value::Address(_));
                [(if is_address { address } else { self.terms.load(address, 0, 0) }, None)].into_iter().collect()
            }
            Value::Load(pointer) => {
                self.values(pointer).into_iter().map(|(address, from)| (self.terms.load(address, 0, 0), from)).collect()
            }
            _ => self.positions(value).map(|position| (self.parameter(position), Some(position))).collect(),
        }
    }

    fn access(&mut self, object: &Object, mode: Mode, modelled: &mut Modelled) {
        let (pointer, length) = match object {
            Object::State(name, keys) => return modelled.accesses.extend(self.state(name, keys, mode)),
            Object::Target(pointer) => (pointer, None),
            Object::Bytes(pointer, length) => (pointer, Some(length)),
        };
        let is_direct = !matches!(pointer, Value::Load(_));
        for (address, position) in self.values(pointer) {
            let argument = position.filter(|_| is_direct).map(|position| self.arguments[position]);
            let is_variadic = matches!(pointer, Value::ArgumentsFrom(_));
            let is_excluded = |argument: Argument| {
                matches!(argument.passing, Passing::Number | Passing::Aggregate)
                    || (mode.writes() && mode != Mode::Free && argument.is_const && *pointer != Value::This)
                    // Among variadic arguments only strings are followed: any other pointer is printed as a number.
                    || (is_variadic && length.is_some() && argument.bits != 0)
            };
            if argument.is_some_and(is_excluded) {
                continue;
            }
            let place = match (argument.map_or(Place::WHOLE, |argument| argument.bits), length) {
                _ if mode == Mode::Free => Place::untyped(address, Place::WHOLE),
                (bits @ 1.., None) => Place::untyped(address, bits),
                (_, length) => {
                    let length =
                        length.and_then(Option::as_ref).and_then(|length| self.values(length).first().copied());
                    let sweep = self.terms.intern(Term::Sweep(length.map_or(TermId::UNKNOWN, |(count, _)| count)));
                    Place::untyped(self.terms.advance(address, sweep, 1), 8)
                }
            };
            let via = match position {
                Some(position) if is_direct => Via::Target(position as u8),
                Some(position) => Via::Contents(position as u8),
                None => Via::State(None),
            };
            modelled.accesses.push((place, mode, via));
        }
    }

    fn state(&mut self, name: &str, keys: &[Value], mode: Mode) -> Option<(Place, Mode, Via)> {
        let mut address = self.terms.intern(Term::Global(self.program.named(name)));
        let mut owner = None;
        for key in keys {
            let (key, position) = *self.values(key).first()?;
            address = self.terms.keyed(address, key);
            owner = owner.or(position);
        }
        // Which of two failures leaves its number in errno matters only to a reader, and that is a conflict of its own.
        let mode = if name == ERRNO && mode.writes() { Mode::Set(0) } else { mode };
        Some((Place::untyped(address, Place::WHOLE), mode, Via::State(owner.map(|position| position as u8))))
    }

    fn result(&mut self, returned: &Returned) -> Option<TermId> {
        let (pointer, index) = match returned {
            Returned::New => return Some(self.terms.intern(Term::Fresh(0))),
            Returned::IsNull(pointer) => return self.values(pointer).first().map(|&(it, _)| self.terms.negate(it)),
            Returned::Pointer(pointer, index) => (pointer, index),
        };
        let (pointer, _) = *self.values(pointer).first()?;
        let index = match index {
            None => TermId::ZERO,
            Some(Index::Any) => TermId::UNKNOWN,
            Some(Index::Constant(constant)) => self.terms.constant(*constant),
            Some(Index::Value(index)) => self.values(index).first()?.0,
        };
        let bytes = self.result_bits.filter(|&bits| bits != Place::WHOLE).map_or(1, |bits| (bits / 8).max(1));
        Some(self.terms.advance(pointer, index, bytes as i64))
    }
}
