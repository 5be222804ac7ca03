//! Memory as the list of the latest writes. A load is named after the last one that may have changed it.

use std::cell::LazyCell;

use smallvec::SmallVec;

use super::value::{Names, Scope, Value, signature};
use crate::order::{Alias, Layout, Origin, Overlap, Signature};
use crate::program::{Footprint, Kinds, Touch};

/// When there are more writes, the older half is forgotten. This bounds the cost of a load.
const MOST_WRITES: usize = 64;

#[derive(Clone, Copy)]
pub struct Place {
    pub address: Value,
    pub layout: Layout,
    pub alias: Alias,
}

#[derive(Clone, Copy)]
#[expect(clippy::large_enum_variant, reason = "most writes are stores, and a box would cost an allocation for each")]
pub enum Write<'p> {
    Store(Place, Content),
    Call(&'p Footprint),
    /// Code that is out of sight. It can call back into the program, and so reach its private variables too.
    Unseen,
}

#[derive(Clone, Copy)]
pub enum Content {
    Unknown,
    Scalar(Value),
    /// What was at this address.
    Copy(Value),
}

/// An access in the terms of footprints. None stands for any.
pub type Touches = SmallVec<[Touch; 2]>;

#[derive(Clone, Default)]
pub struct Memory<'p> {
    writes: Vec<(Signature, Write<'p>)>,
    /// How many came before those, and the name of the state that they left.
    forgotten: usize,
    oldest: Signature,
}

impl Place {
    /// With 0 for `bits`, all that follows.
    pub fn untyped(address: Value, bits: u64) -> Self {
        Self { address: address.pointer(), layout: address.layout(0, bits), alias: Alias::default() }
    }

    /// Whether it is a local that only its own name leads to.
    fn is_sealed(&self) -> bool {
        self.layout.origin == Origin::Private && self.address.scope != Scope::Global
    }

    /// This trusts less than `Layout::overlap`, since a pointer that is wrongly kept makes a wrong `undefined`.
    fn may_overlap(&self, other: &Self) -> bool {
        if self.layout.base == other.layout.base {
            return self.layout.overlap(&other.layout) != Overlap::Disjoint;
        }
        let are_two_objects = self.address.is_object() && other.address.is_object();
        let is_apart = |it: &Self| it.is_sealed() || matches!(it.layout.origin, Origin::State(_));
        !are_two_objects && !is_apart(self) && !is_apart(other) && self.alias.admits(other.alias)
    }

    fn holds(&self, inner: &Self) -> bool {
        let (a, b) = (&self.layout, &inner.layout);
        (a.base, a.index) == (b.base, b.index) && a.start <= b.start && b.start + b.bits <= a.start + a.bits
    }
}

impl Write<'_> {
    pub fn may_change(&self, place: &Place, touches: impl FnOnce() -> Touches) -> bool {
        match self {
            Self::Store(target, _) => target.may_overlap(place),
            _ if place.is_sealed() => false,
            Self::Unseen => true,
            Self::Call(Footprint { writes, calls_unseen, .. }) => {
                // Bytes may be part of anything.
                *calls_unseen || writes.through.intersects(Kinds::BYTE | Kinds::OBJECT) || {
                    let touches = touches();
                    (touches.is_empty() && !writes.is_empty()) || touches.iter().any(|touch| writes.include(touch))
                }
            }
        }
    }

    /// The same write, if it may not have been made.
    pub fn doubtful(self) -> Self {
        if let Self::Store(place, _) = self { Self::Store(place, Content::Unknown) } else { self }
    }
}

impl<'p> Memory<'p> {
    pub fn load(&self, mut place: Place, touches: impl FnOnce() -> Touches) -> Value {
        let (touches, mut is_copied, mut version) = (LazyCell::new(touches), false, self.oldest);
        for (name, write) in self.writes.iter().rev() {
            if !write.may_change(&place, || if is_copied { Touches::new() } else { touches.clone() }) {
                continue;
            }
            match *write {
                Write::Store(target, Content::Scalar(value)) if target.holds(&place) && place.holds(&target) => {
                    return value;
                }
                Write::Store(target, Content::Copy(source)) if target.holds(&place) => {
                    let layout = source.layout(place.layout.start - target.layout.start, place.layout.bits as u64);
                    (place, is_copied) = (Place { address: source.pointer(), layout, ..place }, true);
                }
                _ => {
                    version = *name;
                    break;
                }
            }
        }
        let Layout { base, index, start, bits, .. } = place.layout;
        let (scope, version) = match place.address.scope {
            Scope::Constant => (Scope::Global, 0),
            Scope::Global => (Scope::Global, version),
            _ => (Scope::Other, version),
        };
        let mut value = Value::unknown(signature((base, index, start, bits, version)));
        value.scope = scope;
        value
    }

    pub fn write(&mut self, write: Write<'p>, names: &mut Names) {
        if self.writes.len() == MOST_WRITES {
            self.writes.drain(..MOST_WRITES / 2);
            (self.forgotten, self.oldest) = (self.forgotten + MOST_WRITES / 2, names.fresh());
        }
        self.writes.push((names.fresh(), write));
    }

    pub fn forget_all(&mut self, names: &mut Names) {
        (self.forgotten, self.oldest) = (self.mark(), names.fresh());
        self.writes.clear();
    }

    pub fn mark(&self) -> usize {
        self.forgotten + self.writes.len()
    }

    /// The writes since `mark` may not have been made.
    pub fn doubt_since(&mut self, mark: usize, names: &mut Names) {
        for (name, write) in self.writes.iter_mut().skip(mark.saturating_sub(self.forgotten)) {
            (*name, *write) = (names.fresh(), write.doubtful());
        }
    }
}
