//! Values as formulas over the unknowns of a state. Each unknown also has a concrete value, so every term has one.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::facts::{Class, Operator, Type};

pub type Term = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Signed(u8),
    Unsigned(u8),
    /// The bits of a double, whatever the type's size.
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// For a comparison, the shape is that of the operands.
    Binary(Operator),
    /// From this shape.
    Convert(Shape),
    /// A hash, which stands for a function of which nothing is known.
    Mix,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    Constant(i64),
    Unknown(Shape),
    Apply(Op, Shape, Term, Term),
}

#[derive(Clone, Copy)]
pub struct Entry {
    pub form: Form,
    pub value: i64,
    /// The value that a run has relied on.
    pub required: Option<i64>,
}

#[derive(Clone)]
pub struct Terms {
    /// Each follows its operands.
    pub entries: Vec<Entry>,
    /// By their forms. Each run starts with a copy of this, so it is kept small.
    shared: HashTable<Term>,
    /// The term of each small constant, or ZERO until it is asked for. They are most of all lookups.
    small: [Term; SMALL_CONSTANTS],
    last_sample: i64,
}

const SMALL_CONSTANTS: usize = 260;
const USUAL_TERMS: usize = 768;

pub const ZERO: Term = 0;
pub const WORD: Shape = Shape::Signed(64);
pub const ADDRESS: Shape = Shape::Unsigned(64);
/// No object lies below this.
pub const LOWEST_ADDRESS: i64 = 1 << 33;
pub const TRUTH: Shape = Shape::Unsigned(1);

/// Samples are the powers of a primitive root of a prime: small enough for a character, all different, and with no
/// arithmetic pattern.
const SAMPLE_ROOT: i64 = 3;
const SAMPLE_PRIME: i64 = 113;

impl Shape {
    pub fn of(ty: &Type) -> Self {
        let bits = ty.bits.clamp(1, 64) as u8;
        match ty.class {
            Class::Bool => TRUTH,
            Class::Signed => Self::Signed(bits),
            Class::Unsigned => Self::Unsigned(bits),
            Class::Float => Self::Float,
            _ => ADDRESS,
        }
    }

    pub fn wrap(self, value: i64) -> i64 {
        match self {
            Self::Signed(bits) => value << (64 - bits) >> (64 - bits),
            Self::Unsigned(bits) => ((value as u64) << (64 - bits) >> (64 - bits)) as i64,
            Self::Float => value,
        }
    }

    fn holds(self, other: Self) -> bool {
        match (self, other) {
            (Self::Float, _) | (_, Self::Float) => self == other,
            (Self::Signed(64) | Self::Unsigned(64), _) => true,
            (Self::Signed(own), Self::Signed(bits)) | (Self::Unsigned(own), Self::Unsigned(bits)) => own >= bits,
            (Self::Signed(own), Self::Unsigned(bits)) => own > bits,
            (Self::Unsigned(_), Self::Signed(_)) => false,
        }
    }
}

impl Form {
    /// Few operations share their operands, so those alone tell forms apart well enough.
    fn quick_hash(self) -> u64 {
        FxBuildHasher.hash_one(match self {
            Self::Constant(value) => !value as u64,
            Self::Unknown(_) => 0,
            Self::Apply(_, _, a, b) => u64::from(a) << 32 | u64::from(b),
        })
    }
}

impl Terms {
    pub fn new(seed: u32) -> Self {
        let last_sample = i64::from(seed) % (SAMPLE_PRIME - 1) + 1;
        let mut this = Self {
            entries: Vec::with_capacity(USUAL_TERMS),
            shared: HashTable::with_capacity(USUAL_TERMS),
            small: [ZERO; SMALL_CONSTANTS],
            last_sample,
        };
        this.intern(Form::Constant(0), 0);
        this
    }

    pub fn form(&self, term: Term) -> Form {
        self.entries[term as usize].form
    }

    pub fn value(&self, term: Term) -> i64 {
        self.entries[term as usize].value
    }

    pub fn is_constant(&self, term: Term) -> bool {
        matches!(self.form(term), Form::Constant(_))
    }

    /// Whether a run may still choose its value.
    pub fn is_free(&self, term: Term) -> bool {
        !self.is_constant(term) && self.entries[term as usize].required.is_none()
    }

    /// From now on it keeps the value that it has.
    pub fn pin(&mut self, term: Term) -> i64 {
        let entry = &mut self.entries[term as usize];
        entry.required = Some(entry.value);
        entry.value
    }

    pub fn shape(&self, term: Term) -> Shape {
        match self.form(term) {
            Form::Apply(Op::Binary(operator), ..) if operator.is_comparison() => TRUTH,
            Form::Unknown(shape) | Form::Apply(_, shape, ..) => shape,
            Form::Constant(_) => WORD,
        }
    }

    pub fn constant(&mut self, value: i64) -> Term {
        match self.small.get(value as usize) {
            None => self.intern(Form::Constant(value), value),
            Some(&term) if term != ZERO || value == 0 => term,
            Some(_) => {
                self.small[value as usize] = self.intern(Form::Constant(value), value);
                self.small[value as usize]
            }
        }
    }

    pub fn sample(&mut self) -> i64 {
        self.last_sample = self.last_sample * SAMPLE_ROOT % SAMPLE_PRIME;
        self.last_sample
    }

    pub fn unknown(&mut self, shape: Shape) -> Term {
        let value = match shape {
            TRUTH => 0,
            Shape::Float => (self.sample() as f64).to_bits() as i64,
            _ => shape.wrap(self.sample()),
        };
        self.unknown_at(shape, value)
    }

    pub fn unknown_at(&mut self, shape: Shape, value: i64) -> Term {
        self.entries.push(Entry { form: Form::Unknown(shape), value, required: None });
        self.entries.len() as Term - 1
    }

    fn intern(&mut self, form: Form, value: i64) -> Term {
        let (entries, hash) = (&mut self.entries, form.quick_hash());
        if let Some(&term) = self.shared.find(hash, |&term| entries[term as usize].form == form) {
            return term;
        }
        let term = entries.len() as Term;
        entries.push(Entry { form, value, required: None });
        self.shared.insert_unique(hash, term, |&term| entries[term as usize].form.quick_hash());
        term
    }

    fn apply(&mut self, op: Op, shape: Shape, a: Term, b: Term) -> Term {
        let value = compute(op, shape, self.value(a), self.value(b));
        if self.is_constant(a) && self.is_constant(b) {
            self.constant(value)
        } else {
            self.intern(Form::Apply(op, shape, a, b), value)
        }
    }

    pub fn binary(&mut self, operator: Operator, shape: Shape, a: Term, b: Term) -> Term {
        use Operator::*;
        match (operator, self.form(a), self.form(b)) {
            _ if shape == Shape::Float => {}
            (Add | Subtract | BitOr | BitXor | ShiftLeft | ShiftRight, _, Form::Constant(0))
            | (Multiply | Divide, _, Form::Constant(1)) => return a,
            (BitAnd | Multiply, _, Form::Constant(0)) => return ZERO,
            (_, Form::Constant(_), Form::Constant(_)) => {}
            (Add | Multiply | BitAnd | BitOr, Form::Constant(_), _) => return self.binary(operator, shape, b, a),
            (Subtract, _, Form::Constant(amount)) => return self.add(shape, a, amount.wrapping_neg()),
            (Add, Form::Apply(Op::Binary(Add), inner, base, step), Form::Constant(amount))
                if inner == shape && self.is_constant(step) =>
            {
                return self.add(shape, base, shape.wrap(amount.wrapping_add(self.value(step))));
            }
            (Subtract | BitXor | NotEqual | Less | Greater, ..) if a == b => return ZERO,
            (Equal | LessEqual | GreaterEqual, ..) if a == b => return self.constant(1),
            _ => {}
        }
        self.apply(Op::Binary(operator), shape, a, b)
    }

    pub fn add(&mut self, shape: Shape, term: Term, amount: i64) -> Term {
        self.with_constant(Operator::Add, shape, term, amount)
    }

    pub fn with_constant(&mut self, operator: Operator, shape: Shape, term: Term, constant: i64) -> Term {
        let constant = self.constant(constant);
        self.binary(operator, shape, term, constant)
    }

    /// 1 unless it is zero.
    pub fn truth(&mut self, term: Term) -> Term {
        match self.shape(term) {
            TRUTH => term,
            shape => self.binary(Operator::NotEqual, shape, term, ZERO),
        }
    }

    pub fn convert(&mut self, term: Term, from: Shape, to: Shape) -> Term {
        match (from, to) {
            _ if from == to => term,
            (Shape::Float, _) | (_, Shape::Float) => self.apply(Op::Convert(from), to, term, ZERO),
            _ => self.narrow(term, to),
        }
    }

    /// The low bits of a term, read as `shape`.
    pub fn narrow(&mut self, term: Term, shape: Shape) -> Term {
        let own = self.shape(term);
        if shape.holds(own) || shape == Shape::Float { term } else { self.apply(Op::Convert(WORD), shape, term, ZERO) }
    }

    pub fn mix(&mut self, a: Term, b: Term) -> Term {
        self.apply(Op::Mix, WORD, a, b)
    }

    /// Visits a term and its operands, nearest first, as far as `room` lasts.
    pub fn parts(&self, term: Term, room: usize) -> Vec<Term> {
        let (mut parts, mut next) = (vec![term], 0);
        while next < parts.len() && parts.len() < room {
            if let Form::Apply(_, _, a, b) = self.form(parts[next]) {
                for operand in [a, b] {
                    if !self.is_constant(operand) && !parts.contains(&operand) {
                        parts.push(operand);
                    }
                }
            }
            next += 1;
        }
        parts
    }
}

pub fn compute(op: Op, shape: Shape, a: i64, b: i64) -> i64 {
    let float = |bits: i64| f64::from_bits(bits as u64);
    match op {
        Op::Mix => xxhash_rust::xxh3::xxh3_64_with_seed(&a.to_le_bytes(), b as u64) as i64,
        Op::Convert(Shape::Float) => shape.wrap(float(a) as i64),
        Op::Convert(_) if shape == Shape::Float => (a as f64).to_bits() as i64,
        Op::Convert(_) => shape.wrap(a),
        Op::Binary(operator) if operator.is_comparison() || operator == Operator::Compare => {
            let order = match shape {
                Shape::Float => float(a).partial_cmp(&float(b)).unwrap_or(a.cmp(&b)),
                Shape::Signed(_) => a.cmp(&b),
                Shape::Unsigned(_) => (a as u64).cmp(&(b as u64)),
            };
            match operator {
                Operator::Less => order.is_lt().into(),
                Operator::LessEqual => order.is_le().into(),
                Operator::Greater => order.is_gt().into(),
                Operator::GreaterEqual => order.is_ge().into(),
                Operator::Equal => order.is_eq().into(),
                Operator::NotEqual => order.is_ne().into(),
                _ => order as i64,
            }
        }
        Op::Binary(operator) if shape == Shape::Float => {
            let result = match operator {
                Operator::Add => float(a) + float(b),
                Operator::Subtract => float(a) - float(b),
                Operator::Multiply => float(a) * float(b),
                _ => float(a) / float(b),
            };
            result.to_bits() as i64
        }
        Op::Binary(operator) => shape.wrap(arithmetic(operator, matches!(shape, Shape::Signed(_)), a, b)),
    }
}

fn arithmetic(operator: Operator, is_signed: bool, a: i64, b: i64) -> i64 {
    match operator {
        Operator::Add => a.wrapping_add(b),
        Operator::Subtract => a.wrapping_sub(b),
        Operator::Multiply => a.wrapping_mul(b),
        Operator::Divide | Operator::Remainder if b == 0 => 0,
        Operator::Divide if is_signed => a.wrapping_div(b),
        Operator::Divide => (a as u64 / b as u64) as i64,
        Operator::Remainder if is_signed => a.wrapping_rem(b),
        Operator::Remainder => (a as u64 % b as u64) as i64,
        Operator::ShiftLeft => a.wrapping_shl(b as u32),
        Operator::ShiftRight if is_signed => a.wrapping_shr(b as u32),
        Operator::ShiftRight => (a as u64).wrapping_shr(b as u32) as i64,
        Operator::BitAnd => a & b,
        Operator::BitOr => a | b,
        _ => a ^ b,
    }
}
