//! Builds the tree of a term. What a step reads or returns is kept in a register, for the terms that mean it.

use rustc_hash::FxHashMap;

use super::format::{Access, Function, Mode, RegionId, Sites, StepId, Symbol, Term, TermId, Unit};
use super::tree::{Id, Tree};
use super::types::{NUMBER, OBJECT, POINTER, Usage, VOID};
use crate::facts::{Class, Kind, Operator, TypeFlags, TypeId};

/// Terms share their parts and trees do not, so what lies beyond this many parts of one term is unknown.
const MOST_PARTS: usize = 128;
/// A value that version 1 did not follow is taken to depend on this many of the latest reads and results.
const MOST_SOURCES: usize = 4;

pub struct Values<'a> {
    pub unit: &'a Unit<'a>,
    pub symbol: &'a Symbol<'a>,
    pub function: &'a Function,
    pub sites: &'a Sites,
    pub tree: Tree,
    pub at: Point,
    /// For each step so far, the first step of its statement.
    pub starts: Vec<StepId>,
    /// Statements that fill registers, each with the step that it must precede.
    pub preparations: Vec<(StepId, RegionId, Id)>,
    /// The same for the present operand, when they depend on its steps.
    pub pending: Vec<Id>,
    /// The region that each condition so far led into.
    pub entered: FxHashMap<TermId, RegionId>,
    /// A constant that stands for the old value of a compound assignment's target.
    pub neutral: Option<(Key, i64)>,
    /// Today's local for each of version 1. A parameter's own keeps its value on entry.
    pub locals: FxHashMap<usize, usize>,
    usage: Usage,
    /// The steps that may change memory.
    changes: Vec<StepId>,
    held: FxHashMap<Key, Held>,
    sources: Vec<Held>,
    parts_left: usize,
}

/// Where a value is wanted: the statement's region, its first step, the operand's first step, and the next step.
#[derive(Clone, Copy, Default)]
pub struct Point {
    pub region: RegionId,
    pub statement: StepId,
    pub operand: StepId,
    pub next: StepId,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Key {
    Term(TermId),
    Result(StepId),
    /// `changes` counts the steps before the read that may have changed memory.
    Read {
        address: (TermId, TermId),
        bit: u8,
        changes: usize,
    },
}

#[derive(Clone, Copy)]
struct Held {
    register: usize,
    region: RegionId,
    from: StepId,
}

impl Point {
    pub fn before(step: StepId, region: RegionId) -> Self {
        Self { region, statement: step, operand: step, next: step }
    }

    /// What another operand of the same expression puts in a register is not there in every order.
    fn sees(self, held: &Held) -> bool {
        held.from <= self.next && (held.from <= self.statement || held.from > self.operand)
    }
}

impl<'a> Values<'a> {
    pub fn new(unit: &'a Unit, symbol: &'a Symbol, function: &'a Function, sites: &'a Sites) -> Self {
        let (mut tree, usage) = (Tree::default(), Usage::of(function, &symbol.result));
        for name in &function.parameters {
            tree.register(name, NUMBER);
        }
        tree.body.parameter_count = function.parameters.len() as u32;
        for (&term, &is_pointer) in function.terms.iter().zip(&usage.is_pointer) {
            if let (Term::Parameter(index), true) = (term, is_pointer) {
                tree.body.locals[index].ty = POINTER;
            }
        }
        let changes =
            (0..function.steps.len()).filter(|&it| function.access(it).is_none_or(|it| it.mode != Mode::Read));
        Self {
            unit,
            symbol,
            function,
            sites,
            tree,
            usage,
            changes: changes.collect(),
            at: Point::default(),
            starts: Vec::new(),
            preparations: Vec::new(),
            pending: Vec::new(),
            entered: FxHashMap::default(),
            neutral: None,
            locals: FxHashMap::default(),
            held: FxHashMap::default(),
            sources: Vec::new(),
            parts_left: 0,
        }
    }

    pub fn value(&mut self, term: TermId) -> Id {
        self.parts_left = MOST_PARTS;
        self.part(term)
    }

    pub fn object(&mut self, address: TermId, bit: u8, ty: TypeId) -> Id {
        self.parts_left = MOST_PARTS;
        self.lvalue(address, bit, ty)
    }

    pub fn type_of(&mut self, access: &Access) -> TypeId {
        self.tree.types.of_access(access, self.usage.holds_pointer(self.function, access))
    }

    pub fn read_key(&self, address: TermId, bit: u8, time: StepId) -> Key {
        let changes = self.changes.partition_point(|&step| step < time);
        Key::Read { address: self.function.parts(address), bit, changes }
    }

    /// Keeps the value of a step for later terms. No term means what a read of a register gave.
    pub fn keep(&mut self, key: Key, step: StepId, value: Id) -> Id {
        let is_unused = matches!(key, Key::Read { address, .. }
            if matches!(self.function.terms[address.0], Term::Local(_)) && !self.usage.loads.contains_key(&address));
        if is_unused || !self.tree.type_of(value).is_scalar() {
            return value;
        }
        let ty = match self.tree.type_of(value).class {
            Class::Pointer => POINTER,
            Class::Float => self.tree.node(value).ty,
            _ => NUMBER,
        };
        let register = self.tree.register("", ty);
        let held = Held { register, region: 0, from: step + 1 };
        self.held.insert(key, held);
        self.sources.push(held);
        self.tree.set(register, value)
    }

    pub fn result_type(&self, step: StepId) -> TypeId {
        if self.usage.pointer_results.contains(&step) { POINTER } else { NUMBER }
    }

    fn part(&mut self, id: TermId) -> Id {
        let ty = if self.usage.is_pointer[id] { POINTER } else { NUMBER };
        if self.parts_left == 0 {
            return self.tree.add(Kind::Unknown, ty, &[]);
        }
        self.parts_left -= 1;
        if let Some(known) = self.recall(Key::Term(id)) {
            return known;
        }
        match self.function.terms[id] {
            Term::Constant(value) => self.tree.constant(value),
            Term::Parameter(index) => self.tree.get(index),
            Term::Function(symbol) => self.tree.symbol(Kind::Function, POINTER, symbol, &[]),
            Term::Local(_) | Term::Global(_) | Term::Text(_) => {
                let object = self.lvalue(id, 0, OBJECT);
                self.tree.convert(object, POINTER)
            }
            Term::Result(step) => self.recall(Key::Result(step)).unwrap_or_else(|| self.unknown(ty)),
            Term::Load(address, bits, time) => self.load(id, address, bits, time),
            Term::Sum(atom, factor, rest) => {
                let mut sum = self.part(atom);
                if factor != 1 {
                    let factor = self.tree.constant(factor);
                    sum = self.tree.binary(Operator::Multiply, sum, factor);
                }
                if rest != 0 {
                    let rest = self.part(rest);
                    sum = self.tree.binary(Operator::Add, sum, rest);
                }
                sum
            }
            Term::Offset(base, 0, _) => self.part(base),
            Term::Offset(base, by, _) => {
                let operands = [(base, POINTER), (by, NUMBER)].map(|(term, ty)| self.part_as(term, ty));
                self.tree.operation(Kind::Binary, Operator::Add, POINTER, &operands)
            }
            Term::Apply(Operator::Other, value, bits) => {
                let bits = self.function.constant(bits).unwrap_or(64).clamp(1, 64);
                let ty = self.tree.types.integer(bits as u64, TypeFlags::empty());
                self.part_as(value, ty)
            }
            Term::Apply(op, left, right) => {
                let (left, right) = (self.part(left), self.part(right));
                self.tree.binary(op, left, right)
            }
            Term::Keyed(name, object) => {
                let operands = [self.part(name), self.part(object)];
                self.tree.add(Kind::Unknown, POINTER, &operands)
            }
            Term::Merge(merge) => self.merge(id, merge, ty),
            Term::Fresh(_) => {
                let nothing = self.tree.add(Kind::Empty, VOID, &[]);
                let object = self.tree.add(Kind::New, POINTER, &[nothing]);
                self.define(id, object)
            }
            Term::Opaque(_) => {
                let value = self.unknown(ty);
                self.define(id, value)
            }
            Term::Unknown | Term::Sweep(_) => self.unknown(ty),
        }
    }

    fn part_as(&mut self, term: TermId, ty: TypeId) -> Id {
        let value = self.part(term);
        self.tree.convert(value, ty)
    }

    /// Variables are named where they can be, since linking tells objects apart by name.
    fn lvalue(&mut self, address: TermId, bit: u8, ty: TypeId) -> Id {
        let (base, by) = self.function.parts(address);
        let (base, bytes) = self.function.constant(by).map_or((address, 0), |bytes| (base, bytes));
        let offset = bytes.wrapping_mul(8).wrapping_add(bit.into());
        let is_whole = offset == 0 && !self.tree.types.0[ty as usize].has(TypeFlags::BIT_FIELD);
        let whole = if is_whole { ty } else { OBJECT };
        let object = match self.function.terms[base] {
            Term::Global(symbol) => self.tree.symbol(Kind::Global, whole, symbol, &[]),
            Term::Text(hash) => self.tree.valued(Kind::String, whole, hash.into(), &[]),
            Term::Local(old) => {
                let name = self.function.parameters.get(old).map_or("", String::as_str);
                let local = *self.locals.entry(old).or_insert_with(|| self.tree.register(name, whole));
                let known = &mut self.tree.body.locals[local];
                if known.ty != whole || !self.tree.types.0[whole as usize].is_scalar() {
                    known.is_register = false;
                    known.ty = if known.ty == whole { whole } else { OBJECT };
                }
                self.tree.valued(Kind::Local, whole, local as i64, &[])
            }
            _ => {
                let pointer = self.part_as(base, POINTER);
                self.tree.add(Kind::Dereference, whole, &[pointer])
            }
        };
        if is_whole { object } else { self.tree.valued(Kind::Member, ty, offset, &[object]) }
    }

    /// Version 1 has no step for a read that told it nothing new. Such a read is made here, before memory changes.
    fn load(&mut self, id: TermId, address: TermId, size: u16, time: StepId) -> Id {
        let [bits, bit] = size.to_le_bytes();
        let key = self.read_key(address, bit.saturating_sub(1), time);
        if let Some((_, constant)) = self.neutral.filter(|&(old, _)| old == key) {
            return self.tree.constant(constant);
        }
        if let Some(known) = self.recall(key) {
            return known;
        }
        let flags = if bit == 0 { TypeFlags::empty() } else { TypeFlags::BIT_FIELD };
        let ty = if size == 0 { POINTER } else { self.tree.types.integer(bits.clamp(1, 64).into(), flags) };
        let change = self.changes.get(self.changes.partition_point(|&step| step < time));
        let start = change.filter(|&&step| step < self.at.next).and_then(|&step| self.starts.get(step).copied());
        let here = self.at;
        if let Some(start) = start {
            let mut around = self.function.enclosing(self.function.steps[start].region);
            self.at = Point::before(start, around.find(|&it| self.function.encloses(it, here.region)).unwrap_or(0));
        }
        let object = self.lvalue(address, bit.saturating_sub(1), ty);
        let value = self.tree.add(Kind::Load, ty, &[object]);
        let value = if start.is_some() { self.define(id, value) } else { value };
        self.at = here;
        value
    }

    fn merge(&mut self, id: TermId, merge: usize, ty: TypeId) -> Id {
        let merge = &self.function.merges[merge];
        let body = merge.loop_condition.and_then(|condition| self.entered.get(&condition));
        let is_past_loop = body.is_some_and(|&body| !self.function.encloses(body, self.at.region));
        // A later term may be made from this one.
        let mut earlier = merge.values.iter().copied().filter(|&value| value < id);
        let value = match (earlier.next(), earlier.next_back()) {
            (Some(entry), _) if merge.loop_condition.is_some() && !is_past_loop => return self.part_as(entry, ty),
            (Some(only), None) if merge.is_pointer => return self.part_as(only, ty),
            (Some(first), Some(last)) if merge.is_pointer => {
                let operands = [self.unknown(NUMBER), self.part_as(first, ty), self.part_as(last, ty)];
                self.tree.add(Kind::Conditional, ty, &operands)
            }
            _ => self.unknown(ty),
        };
        self.define(id, value)
    }

    fn unknown(&mut self, ty: TypeId) -> Id {
        let latest = self.sources.iter().rev().take(MOST_PARTS).filter(|held| self.at.sees(held)).take(MOST_SOURCES);
        let sources: Vec<_> = latest.map(|held| self.tree.get(held.register)).collect();
        self.tree.add(Kind::Unknown, ty, &sources)
    }

    fn define(&mut self, term: TermId, value: Id) -> Id {
        let (at, ty) = (self.at, self.tree.node(value).ty);
        let register = self.tree.register("", ty);
        let statement = self.tree.set(register, value);
        let needs_operand = self.sources.last().is_some_and(|held| held.from > at.operand && at.sees(held));
        if needs_operand {
            self.pending.push(statement);
        } else {
            self.preparations.push((at.statement, at.region, statement));
        }
        let from = if needs_operand { at.next } else { at.statement };
        self.held.insert(Key::Term(term), Held { register, region: at.region, from });
        self.tree.get(register)
    }

    fn recall(&mut self, key: Key) -> Option<Id> {
        let held =
            self.held.get(&key).filter(|it| self.at.sees(it) && self.function.encloses(it.region, self.at.region));
        Some(self.tree.get(held?.register))
    }
}
