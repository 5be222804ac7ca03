//! Whether two places share a bit.

use super::arithmetic::{Linear, gcd};
use super::{Place, Term, TermId, Terms};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overlap {
    /// They share at least one bit.
    Same,
    Disjoint,
    May,
}

/// A place taken apart for comparing. Positions are in bits from `base + index`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Layout {
    pub base: TermId,
    /// The part of the offset that is not constant, in bytes.
    pub index: TermId,
    pub start: i64,
    pub bits: i64,
    is_whole: bool,
    sweep: Option<Sweep>,
    extent: Option<Extent>,
}

/// The place repeats every `stride` bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Sweep {
    stride: i64,
    count: Option<i64>,
}

/// The array or member that the place lies in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Extent {
    index: TermId,
    start: i64,
    end: i64,
}

impl Layout {
    /// The widest place that is found by its position; wider ones are compared with all of their base.
    pub const WIDEST_SCALAR: i64 = 128;

    pub fn is_scalar(&self) -> bool {
        !self.is_whole && self.sweep.is_none() && self.bits <= Self::WIDEST_SCALAR
    }

    pub fn sweeps(&self) -> bool {
        self.sweep.is_some()
    }

    /// The bits from the first to the last that the place can touch.
    fn hull(&self) -> Extent {
        let reach = match self.sweep {
            None => 0,
            Some(Sweep { stride, count: Some(count) }) => stride.saturating_mul(count - 1),
            Some(Sweep { count: None, .. }) => i64::MAX,
        };
        Extent { index: self.index, start: self.start, end: self.start.saturating_add(reach).saturating_add(self.bits) }
    }
}

impl Terms {
    /// None when the place is empty.
    pub fn layout(&mut self, place: &Place) -> Option<Layout> {
        let (base, by, origin, size) = self.parts(place.address);
        let mut offset = self.linear(by);
        let mut sweep = self.take_sweep(&mut offset);
        if sweep.is_some_and(|sweep| sweep.count.is_some_and(|count| count <= 0)) {
            return None;
        }
        let (index, start) = self.split(offset);
        let mut bits = i64::try_from(place.bits).unwrap_or(i64::MAX).max(1);
        if let Some(Sweep { stride, count: Some(count) }) = sweep
            && (stride == bits || count == 1)
        {
            (bits, sweep) = (bits.saturating_mul(count), None);
        }
        let extent = (size != 0).then(|| {
            let (index, start) = self.split(self.linear(origin));
            Extent { index, start, end: start.saturating_add(i64::from(size) * 8) }
        });
        let (start, is_whole) = (start.saturating_add(i64::from(place.bit)), place.bits == Place::WHOLE);
        // A copy of known length may run on past the member that it starts in.
        let extent = extent.filter(|extent| sweep.is_some() || extent.index != index);
        Some(Layout { base, index, start, bits, is_whole, sweep, extent })
    }

    fn take_sweep(&self, offset: &mut Linear) -> Option<Sweep> {
        let mut found: Option<Sweep> = None;
        offset.atoms.retain(|&mut (atom, factor)| {
            let (Term::Sweep(count), 1..) = (self[atom], factor) else { return true };
            let (stride, count) = (factor.saturating_mul(8), self.as_constant(count));
            found = Some(match found {
                None => Sweep { stride, count },
                Some(outer) => Sweep { stride: gcd(outer.stride, stride), count: None },
            });
            false
        });
        found
    }

    fn split(&mut self, mut offset: Linear) -> (TermId, i64) {
        let start = std::mem::take(&mut offset.constant).saturating_mul(8);
        (self.sum(&offset), start)
    }

    pub fn overlap(&self, a: &Layout, b: &Layout) -> Overlap {
        if a.base != b.base {
            let is_distinct = |base| self.is_object(base) || matches!(self[base], Term::Fresh(_));
            return if is_distinct(a.base) && is_distinct(b.base) { Overlap::Disjoint } else { Overlap::May };
        }
        match self.overlap_within_base(a, b) {
            Overlap::Same if self.traits(a.base).has_unknown => Overlap::May,
            overlap => overlap,
        }
    }

    fn overlap_within_base(&self, a: &Layout, b: &Layout) -> Overlap {
        if a.is_whole || b.is_whole {
            let (whole, other) = if a.is_whole { (a, b) } else { (b, a) };
            // A handle into the middle of an object says nothing about the object's other members.
            let is_inner = whole.start != 0 || whole.index != TermId::ZERO;
            let coincide = whole.start == other.start && self.is_fixed(whole.index, other.index);
            return if !is_inner || coincide { Overlap::Same } else { Overlap::May };
        }
        let bounds = |layout: &Layout| [Some(layout.hull()), layout.extent].into_iter().flatten();
        let apart = |x: &Extent, y: Extent| self.is_fixed(x.index, y.index) && (x.end <= y.start || y.end <= x.start);
        if bounds(a).any(|x| bounds(b).any(|y| apart(&x, y))) {
            return Overlap::Disjoint;
        }

        let mut difference = self.linear(a.index);
        difference.add(&self.linear(b.index), -1, self);
        let strides = [a.sweep, b.sweep].into_iter().flatten().map(|sweep| sweep.stride);
        let stride = strides.fold(difference.stride().saturating_mul(8), gcd);
        if stride != 0 {
            let gap = b.start.wrapping_sub(a.start).rem_euclid(stride);
            if gap >= a.bits && stride - gap >= b.bits {
                return Overlap::Disjoint;
            }
        }

        if !self.is_fixed(a.index, b.index) {
            return if self.covers(a, b) || self.covers(b, a) { Overlap::Same } else { Overlap::May };
        }
        // Two runs of unknown length that start apart are usually meant to stay apart.
        let is_open = |layout: &Layout| layout.sweep.is_some_and(|sweep| sweep.count.is_none());
        let starts_meet = a.start < b.start.saturating_add(b.bits) && b.start < a.start.saturating_add(a.bits);
        if is_open(a) && is_open(b) && !starts_meet { Overlap::May } else { Overlap::Same }
    }

    fn is_fixed(&self, a: TermId, b: TermId) -> bool {
        a == b && !self.traits(a).has_unknown
    }

    /// Whether `outer` holds all of the array that `inner` is some element of.
    fn covers(&self, outer: &Layout, inner: &Layout) -> bool {
        let hull = outer.hull();
        outer.sweep.is_none()
            && inner.extent.is_some_and(|array| {
                self.is_fixed(hull.index, array.index) && hull.start <= array.start && array.end <= hull.end
            })
    }
}
