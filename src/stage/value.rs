//! Values as linear forms: a base, a sum of unknowns and a constant.

use std::hash::{BuildHasher, Hash};

use rustc_hash::FxBuildHasher;

use crate::order::{Array, Layout, Origin, Signature};
use crate::program::Entity;

/// An lvalue, or an aggregate, is its address.
#[derive(Clone, Copy, Debug)]
pub struct Value {
    /// The object or pointer that an address starts from, or 0.
    pub base: Signature,
    pub origin: Origin,
    pub scope: Scope,
    /// Each unknown's signature times its factor, added up. So `i + j + i` and `2 * i + j` come out equal.
    sum: Signature,
    /// What divides all of the factors.
    stride: u64,
    constant: i64,
    /// The bytes from the base that an address stays within.
    bounds: Option<(i64, i64)>,
}

/// Who can name a base.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Other,
    /// A variable with static storage, or what is reached from one.
    Global,
    /// A string literal or a constant variable.
    Constant,
    Function(Entity),
    Register(u32),
    /// It belongs to a call that is being followed, and no caller can see it.
    Callee,
}

/// Never 0, and odd, so that no factor cancels it.
pub fn signature(parts: impl Hash) -> Signature {
    // The finalizer of SplitMix64. Sums of signatures need all bits mixed.
    let hash = FxBuildHasher.hash_one(parts);
    let hash = (hash ^ (hash >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let hash = (hash ^ (hash >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    hash ^ (hash >> 31) | 1
}

/// A supply of signatures that nothing else has.
#[derive(Clone, Copy, Default)]
pub struct Names {
    seed: Signature,
    count: u64,
}

impl Names {
    pub fn new(seed: impl Hash) -> Self {
        Self { seed: signature(seed), count: 0 }
    }

    pub fn fresh(&mut self) -> Signature {
        self.count += 1;
        signature(("name", self.seed, self.count))
    }
}

impl Value {
    pub fn constant(constant: i64) -> Self {
        Self { base: 0, origin: Origin::Pointer, scope: Scope::Other, sum: 0, stride: 0, constant, bounds: None }
    }

    pub fn unknown(name: Signature) -> Self {
        Self { sum: name, stride: 1, ..Self::constant(0) }
    }

    pub fn address(base: Signature, origin: Origin, scope: Scope) -> Self {
        Self { base, origin, scope, ..Self::constant(0) }
    }

    pub fn as_constant(&self) -> Option<i64> {
        (self.base == 0 && self.sum == 0).then_some(self.constant)
    }

    pub fn signature(&self) -> Signature {
        signature((self.base.wrapping_add(self.sum), self.constant))
    }

    /// Whether the base is an object itself, and not a pointer to one.
    pub fn is_object(&self) -> bool {
        self.base != 0 && matches!(self.origin, Origin::Private | Origin::Local | Origin::Global | Origin::State(_))
    }

    /// An unknown that is used as an address becomes its base.
    pub fn pointer(self) -> Self {
        if self.base == 0 { Self { base: self.sum, sum: 0, stride: 0, ..self } } else { self }
    }

    pub fn offset(self, bytes: i64) -> Self {
        Self { constant: self.constant.wrapping_add(bytes), ..self }
    }

    pub fn plus(self, other: Self) -> Self {
        let (kept, added) = if self.base == 0 && other.base != 0 { (other, self) } else { (self, other.times(1)) };
        let sum = kept.sum.wrapping_add(added.sum);
        Self { sum, stride: if sum == 0 { 0 } else { gcd(kept.stride, added.stride) }, ..kept.offset(added.constant) }
    }

    pub fn minus(self, other: Self) -> Self {
        let own = if other.base == 0 { self } else { self.times(1) };
        own.plus(other.times(-1))
    }

    pub fn times(self, factor: i64) -> Self {
        let stride = if self.base == 0 { self.stride } else { 1 };
        Self {
            sum: self.base.wrapping_add(self.sum).wrapping_mul(factor as u64),
            stride: stride.checked_mul(factor.unsigned_abs()).unwrap_or(1),
            ..Self::constant(self.constant.wrapping_mul(factor))
        }
    }

    /// An address that stays within the `bits` that start at it. Behind an index, the outer bounds are kept.
    pub fn bounded(self, bits: u64) -> Self {
        let end = self.constant.saturating_add((bits / 8) as i64);
        if self.sum == 0 { Self { bounds: Some((self.constant, end)), ..self } } else { self }
    }

    /// With 0 for `bits`, all that follows within the bounds.
    pub fn layout(self, first_bit: i64, bits: u64) -> Layout {
        let Self { base, origin, sum, stride, constant, bounds, .. } = self.pointer();
        let in_bits = |bytes: i64| bytes.saturating_mul(8).clamp(-FARTHEST, FARTHEST);
        let start = in_bits(constant) + first_bit;
        let bounds = bounds.map(|(start, end)| (in_bits(start), in_bits(end)));
        let rest = bounds.filter(|_| sum == 0).map(|(_, end)| end - start).filter(|&rest| rest > 0);
        let bits = if bits == 0 { rest.unwrap_or(Layout::WHOLE) } else { bits.min(Layout::WHOLE as u64) as i64 };
        let array = (sum != 0).then(|| {
            let (start, end) = bounds.unwrap_or((-FARTHEST, FARTHEST));
            Array { start, end, stride: in_bits(i64::try_from(stride).unwrap_or(1)) }
        });
        Layout { base, origin, index: sum, start, bits, array }
    }
}

/// Positions are held to this many bits, so that adding a few cannot overflow.
const FARTHEST: i64 = 1 << 60;

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
