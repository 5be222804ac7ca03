//! Builds terms in a normal form, so that `a[i + 1]` and `*(1 + a + i)` get the same one.

use smallvec::SmallVec;

use super::term::{Term, TermId, Terms};
use crate::flat::Operator;

/// A sum with more atoms than this is kept as an unexamined operation.
const MAX_ATOMS: usize = 6;

/// An integer as `constant + atom * factor + ...`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Linear {
    pub atoms: SmallVec<[(TermId, i64); 4]>,
    pub constant: i64,
}

impl Linear {
    /// Adds `other * scale`. Two unknown values do not cancel.
    pub fn add(&mut self, other: &Linear, scale: i64, terms: &Terms) {
        self.constant = self.constant.wrapping_add(other.constant.wrapping_mul(scale));
        for &(atom, factor) in &other.atoms {
            let factor = factor.wrapping_mul(scale);
            match self.atoms.binary_search_by_key(&atom, |&(atom, _)| atom) {
                Ok(at) if terms.traits(atom).has_unknown => self.atoms[at].1 = gcd(self.atoms[at].1, factor),
                Ok(at) => self.atoms[at].1 = self.atoms[at].1.wrapping_add(factor),
                Err(at) => self.atoms.insert(at, (atom, factor)),
            }
        }
        self.atoms.retain(|&mut (_, factor)| factor != 0);
    }

    /// The value is always `constant` plus a multiple of this.
    pub fn stride(&self) -> i64 {
        self.atoms.iter().fold(0, |stride, &(_, factor)| gcd(stride, factor))
    }
}

pub fn gcd(a: i64, b: i64) -> i64 {
    let (mut a, mut b) = (a.unsigned_abs(), b.unsigned_abs());
    while b != 0 {
        (a, b) = (b, a % b);
    }
    i64::try_from(a).unwrap_or(1)
}

impl Terms {
    pub fn constant(&mut self, value: i64) -> TermId {
        let small = usize::try_from(value).ok().filter(|&value| value < self.small_constants.len());
        match small.map(|value| self.small_constants[value]) {
            Some(known) if known != TermId::ZERO || value == 0 => known,
            _ => {
                let id = self.intern(Term::Constant(value));
                small.into_iter().for_each(|value| self.small_constants[value] = id);
                id
            }
        }
    }

    pub fn as_constant(&self, id: TermId) -> Option<i64> {
        if let Term::Constant(value) = self[id] { Some(value) } else { None }
    }

    pub fn linear(&self, mut id: TermId) -> Linear {
        let mut linear = Linear::default();
        loop {
            match self[id] {
                Term::Sum { atom, factor, rest } => {
                    linear.atoms.push((atom, factor));
                    id = rest;
                }
                Term::Constant(constant) => return Linear { constant, ..linear },
                _ => {
                    linear.atoms.push((id, 1));
                    return linear;
                }
            }
        }
    }

    pub fn sum(&mut self, linear: &Linear) -> TermId {
        if let ([(atom, 1)], 0) = (&linear.atoms[..], linear.constant) {
            return *atom;
        }
        let constant = self.constant(linear.constant);
        linear.atoms.iter().rev().fold(constant, |rest, &(atom, factor)| self.intern(Term::Sum { atom, factor, rest }))
    }

    /// `left + right * scale`.
    pub fn add_scaled(&mut self, left: TermId, right: TermId, scale: i64) -> TermId {
        if right == TermId::ZERO {
            return left;
        }
        if left == TermId::ZERO && scale == 1 {
            return right;
        }
        if let (Some(left), Some(right)) = (self.as_constant(left), self.as_constant(right)) {
            return self.constant(left.wrapping_add(right.wrapping_mul(scale)));
        }
        let mut total = self.linear(left);
        total.add(&self.linear(right), scale, self);
        if total.atoms.len() > MAX_ATOMS {
            let scaled = self.add_scaled(TermId::ZERO, right, scale);
            return self.intern(Term::Apply(Operator::Add, left, scaled));
        }
        self.sum(&total)
    }

    /// An operation on integers, without regard to overflow.
    pub fn apply(&mut self, operator: Operator, left: TermId, right: TermId) -> TermId {
        match (operator, self.as_constant(left), self.as_constant(right)) {
            (Operator::And | Operator::Or, ..) => self.connect(operator, left, right),
            (Operator::Add, ..) => self.add_scaled(left, right, 1),
            (Operator::Subtract, ..) => self.add_scaled(left, right, -1),
            (Operator::Multiply, _, Some(scale)) => self.add_scaled(TermId::ZERO, left, scale),
            (Operator::Multiply, Some(scale), _) => self.add_scaled(TermId::ZERO, right, scale),
            (Operator::ShiftLeft, _, Some(shift @ 0..=62)) => self.add_scaled(TermId::ZERO, left, 1 << shift),
            (Operator::BitAnd, Some(0), _) | (Operator::BitAnd, _, Some(0)) => TermId::ZERO,
            (_, Some(a), Some(b)) => match fold(operator, a, b) {
                Some(value) => self.constant(value),
                None => self.intern(Term::Apply(operator, left, right)),
            },
            _ if left == TermId::UNKNOWN || right == TermId::UNKNOWN => TermId::UNKNOWN,
            (Operator::Equal | Operator::NotEqual, ..) => {
                let (left, right) = (self.unbounded(left), self.unbounded(right));
                match self.are_equal(left, right) {
                    Some(equal) => self.constant(i64::from(equal == (operator == Operator::Equal))),
                    None => self.intern(Term::Apply(operator, left, right)),
                }
            }
            (Operator::Multiply | Operator::BitAnd | Operator::BitOr | Operator::BitXor, ..) => {
                self.intern(Term::Apply(operator, left.min(right), left.max(right)))
            }
            _ => self.intern(Term::Apply(operator, left, right)),
        }
    }

    fn are_equal(&self, left: TermId, right: TermId) -> Option<bool> {
        let traits = self.traits(left);
        if left == right && !traits.has_unknown && !traits.has_sweep {
            return Some(true);
        }
        let is_null_test = |a, b| b == TermId::ZERO && self.is_object(self.base(a));
        (is_null_test(left, right) || is_null_test(right, left)).then_some(false)
    }

    /// Whether a base is the address of an object of its own, which no other base of this kind overlaps.
    pub fn is_object(&self, base: TermId) -> bool {
        matches!(self[base], Term::Local(_) | Term::Global(_) | Term::Function(_) | Term::Text(_))
    }

    pub fn base(&self, pointer: TermId) -> TermId {
        if let Term::Offset { base, .. } = self[pointer] { base } else { pointer }
    }

    /// The base of `pointer`, the base that this was loaded from, and so on to the root.
    pub fn path(&self, pointer: TermId) -> impl Iterator<Item = TermId> {
        std::iter::successors(Some(self.base(pointer)), |&base| match self[base] {
            Term::Load { address: inner, .. } | Term::Keyed { key: inner, .. } => Some(self.base(inner)),
            _ => None,
        })
    }

    /// The variable or value from which a pointer is reached.
    pub fn root(&self, pointer: TermId) -> TermId {
        self.path(pointer).last().unwrap_or(pointer)
    }

    /// `pointer` as its base, its offset, and the origin and size of the array or member that it lies in.
    pub fn parts(&self, pointer: TermId) -> (TermId, TermId, TermId, u32) {
        match self[pointer] {
            Term::Offset { base, by, origin, size } => (base, by, origin, size),
            _ => (pointer, TermId::ZERO, TermId::ZERO, 0),
        }
    }

    fn offset(&mut self, base: TermId, by: TermId, origin: TermId, size: u32) -> TermId {
        match (by, size) {
            _ if base == TermId::UNKNOWN => base,
            (TermId::ZERO, 0) => base,
            (_, 0) => self.intern(Term::Offset { base, by, origin: TermId::ZERO, size }),
            _ => self.intern(Term::Offset { base, by, origin, size }),
        }
    }

    /// `pointer + count * scale` bytes.
    pub fn advance(&mut self, pointer: TermId, count: TermId, scale: i64) -> TermId {
        if count == TermId::ZERO {
            return pointer;
        }
        let (base, by, origin, mut size) = self.parts(pointer);
        let by = self.add_scaled(by, count, scale);
        if size != 0 {
            // Leaving a member by a constant, as container_of does, is deliberate.
            let inside = self.add_scaled(by, origin, -1);
            if self.as_constant(inside).is_some_and(|inside| !(0..i64::from(size)).contains(&inside)) {
                size = 0;
            }
        }
        self.offset(base, by, origin, size)
    }

    /// `pointer`, known to stay within the next `bytes` bytes.
    pub fn bounded(&mut self, pointer: TermId, bytes: u64) -> TermId {
        let (base, by, ..) = self.parts(pointer);
        match u32::try_from(bytes) {
            Ok(size @ 1..) => self.offset(base, by, by, size),
            _ => self.unbounded(pointer),
        }
    }

    pub fn unbounded(&mut self, pointer: TermId) -> TermId {
        match self[pointer] {
            Term::Offset { base, by, size: 1.., .. } => self.offset(base, by, TermId::ZERO, 0),
            _ => pointer,
        }
    }

    pub fn load(&mut self, address: TermId, bits: u16, time: u32) -> TermId {
        match self.unbounded(address) {
            TermId::UNKNOWN => TermId::UNKNOWN,
            address => self.intern(Term::Load { address, bits, time }),
        }
    }

    pub fn keyed(&mut self, name: TermId, key: TermId) -> TermId {
        match self.unbounded(key) {
            TermId::UNKNOWN => TermId::UNKNOWN,
            key => self.intern(Term::Keyed { name, key }),
        }
    }

    /// How far `pointer` lies past `start`, if that is a constant.
    pub fn distance(&mut self, start: TermId, pointer: TermId) -> Option<i64> {
        let ((base, from, ..), (other, to, ..)) = (self.parts(start), self.parts(pointer));
        let distance = (base == other).then(|| self.add_scaled(to, from, -1))?;
        self.as_constant(distance)
    }

    /// The same operation as `term`, on other operands, given in the order of [`Term::operands`].
    pub fn rebuild(&mut self, term: Term, operands: &[TermId]) -> TermId {
        match (term, operands) {
            (Term::Sweep(_), &[count]) => {
                let count = if self.traits(count).has_unknown { TermId::UNKNOWN } else { count };
                self.intern(Term::Sweep(count))
            }
            (Term::Load { bits, time, .. }, &[address]) => self.load(address, bits, time),
            (Term::Sum { factor, .. }, &[atom, rest]) => self.add_scaled(rest, atom, factor),
            (Term::Apply(operator, ..), &[left, right]) => self.apply(operator, left, right),
            (Term::Keyed { .. }, &[name, key]) => self.keyed(name, key),
            (Term::Offset { size: 0, .. }, &[base, by, _]) => self.advance(base, by, 1),
            (Term::Offset { size, .. }, &[base, by, origin]) => {
                let (base, start, ..) = self.parts(base);
                let (by, origin) = (self.add_scaled(start, by, 1), self.add_scaled(start, origin, 1));
                self.offset(base, by, origin, size)
            }
            _ => self.intern(term),
        }
    }
}

/// Operations whose result on negative numbers depends on the type are left alone.
fn fold(operator: Operator, a: i64, b: i64) -> Option<i64> {
    let plain = a >= 0 && b >= 0;
    Some(match operator {
        Operator::BitAnd => a & b,
        Operator::BitOr => a | b,
        Operator::BitXor => a ^ b,
        Operator::Equal => i64::from(a == b),
        Operator::NotEqual => i64::from(a != b),
        Operator::Less => i64::from(a < b),
        Operator::LessEqual => i64::from(a <= b),
        Operator::Greater => i64::from(a > b),
        Operator::GreaterEqual => i64::from(a >= b),
        Operator::Divide if plain => a.checked_div(b)?,
        Operator::Remainder if plain => a.checked_rem(b)?,
        Operator::ShiftRight if plain => a.checked_shr(u32::try_from(b).ok()?)?,
        // A conversion to `b` bits, which keeps a small value as it is.
        Operator::Other if plain && b > 1 && a >> (b - 1).min(63) == 0 => a,
        _ => return None,
    })
}
