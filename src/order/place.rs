//! Which storage an access touches, and whether two accesses share a bit.

use std::collections::BTreeMap;

use smallvec::SmallVec;

/// Equal for values that are sure to be equal. That of a variable's address is the same in every scene of a program.
pub type Signature = u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overlap {
    /// They share at least one bit.
    Same,
    Disjoint,
    May,
}

/// Positions are in bits from `base + index`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Layout {
    pub base: Signature,
    pub origin: Origin,
    /// The part of the offset that is not constant, or 0.
    pub index: Signature,
    pub start: i64,
    /// [`Self::WHOLE`] for all that follows `start`.
    pub bits: i64,
    /// With an index: the array that it stays within, from the base, and the size of its elements.
    pub array: Option<Array>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Array {
    pub start: i64,
    pub end: i64,
    pub stride: i64,
}

/// What a base is, as far as that says which other bases it can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    /// An object that no unknown pointer leads to.
    Private,
    /// A local whose address has been let out.
    Local,
    Global,
    /// A state of a library, with the hash of its name, that each key has for itself.
    State(u32),
    /// What a parameter points to.
    Parameter,
    Restricted,
    Pointer,
}

/// What the types say about which other places this one can be (C11 6.5p7).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Alias {
    pub class: AliasClass,
    /// A hash of the record and member that the access names, or 0.
    pub member: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum AliasClass {
    /// Characters, aggregates, members of unions, and everything under `-fno-strict-aliasing`.
    #[default]
    Any,
    Integer(u8),
    Float(u8),
    Pointer,
}

impl Alias {
    pub fn names_another_member(self, other: Self) -> bool {
        self.member != 0 && other.member != 0 && self.member != other.member
    }

    pub fn admits(self, other: Self) -> bool {
        let either_is_any = self.class == AliasClass::Any || other.class == AliasClass::Any;
        (either_is_any || self.class == other.class) && !self.names_another_member(other)
    }
}

impl Origin {
    /// Whether code that is not handed the object can get at it.
    pub fn is_reachable(self) -> bool {
        !matches!(self, Self::Private | Self::Restricted)
    }

    fn can_coincide(self, other: Self) -> bool {
        use Origin::*;
        match (self, other) {
            (State(a), State(b)) => a == b,
            (Private | Restricted | State(_), _) | (_, Private | Restricted | State(_)) => false,
            (Local | Global, Local | Global) => false,
            // The caller had no way to name a local of this call.
            (Local, Parameter) | (Parameter, Local) => false,
            _ => true,
        }
    }
}

impl Layout {
    pub const WHOLE: i64 = 1 << 40;
    /// The widest place that is found by its position; wider ones are compared with all of their base.
    const WIDEST_SCALAR: i64 = 128;

    fn is_scalar(&self) -> bool {
        self.bits <= Self::WIDEST_SCALAR
    }

    fn end(&self) -> i64 {
        self.start.saturating_add(self.bits)
    }

    pub fn overlap(&self, other: &Self) -> Overlap {
        if self.base != other.base {
            return if self.origin.can_coincide(other.origin) { Overlap::May } else { Overlap::Disjoint };
        }
        if self.index == other.index {
            return match self.start < other.end() && other.start < self.end() {
                false => Overlap::Disjoint,
                // A run of unknown length need not reach what starts after it.
                true if self.start != other.start && [self, other].iter().any(|it| it.is_open_before(self, other)) => {
                    Overlap::May
                }
                true => Overlap::Same,
            };
        }
        let bounds =
            |it: &Self| if it.index == 0 { Some((it.start, it.end())) } else { it.array.map(|it| (it.start, it.end)) };
        let covers = |outer: &Self, inner: &Self| {
            outer.index == 0 && inner.array.is_some_and(|it| outer.start <= it.start && it.end <= outer.end())
        };
        let strides = [self, other].map(|it| if it.index == 0 { Some(0) } else { it.array.map(|it| it.stride) });
        let is_other_part = |stride: i64| {
            let gap = other.start.wrapping_sub(self.start).rem_euclid(stride);
            gap >= self.bits && stride - gap >= other.bits
        };
        match (bounds(self).zip(bounds(other)), strides) {
            (Some((a, b)), _) if a.1 <= b.0 || b.1 <= a.0 => Overlap::Disjoint,
            (_, [Some(a), Some(b)]) if a.max(b) > 0 && (a == b || a.min(b) == 0) && is_other_part(a.max(b)) => {
                Overlap::Disjoint
            }
            _ if covers(self, other) || covers(other, self) => Overlap::Same,
            _ => Overlap::May,
        }
    }

    fn is_open_before(&self, a: &Self, b: &Self) -> bool {
        self.bits == Self::WHOLE && self.start != 0 && self.start == a.start.min(b.start)
    }
}

/// A base, then for a scalar its index and start. Other places come first in their base, under `None`.
type Key = (Signature, Option<(Signature, i64)>);

/// Items by place, so that those that are sure to overlap a given place are found without looking at the rest.
pub struct PlaceMap<T> {
    items: BTreeMap<Key, SmallVec<[T; 2]>>,
}

impl<T> Default for PlaceMap<T> {
    fn default() -> Self {
        Self { items: BTreeMap::new() }
    }
}

impl<T> PlaceMap<T> {
    /// The items that share a position with `layout`, or for a place that is no scalar, a base.
    pub fn bucket(&mut self, layout: &Layout) -> &mut SmallVec<[T; 2]> {
        self.items.entry((layout.base, layout.is_scalar().then_some((layout.index, layout.start)))).or_default()
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.items.values().flatten()
    }

    /// Includes every item that is sure to overlap `layout`.
    pub fn near(&self, layout: &Layout) -> impl Iterator<Item = &T> {
        let Layout { base, index, start, .. } = *layout;
        let (first, last) = match layout.is_scalar() {
            true => {
                ((index, start.saturating_sub(Layout::WIDEST_SCALAR - 1)), (index, layout.end().max(start + 1) - 1))
            }
            false => ((0, i64::MIN), (Signature::MAX, i64::MAX)),
        };
        let scalars = self.items.range((base, Some(first))..=(base, Some(last)));
        self.items.get(&(base, None)).into_iter().chain(scalars.map(|(_, items)| items)).flatten()
    }
}

/// What a condition says of one value: that it lies in `low..=high`, or that it does not.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub subject: Signature,
    pub low: i64,
    pub high: i64,
    pub inside: bool,
}

impl Range {
    pub fn excludes(&self, other: &Self) -> bool {
        let within = |inner: &Self, outer: &Self| outer.low <= inner.low && inner.high <= outer.high;
        self.subject == other.subject
            && match (self.inside, other.inside) {
                (true, true) => self.high < other.low || other.high < self.low,
                (true, false) => within(self, other),
                (false, true) => within(other, self),
                (false, false) => false,
            }
    }
}
