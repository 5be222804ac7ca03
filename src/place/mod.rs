//! Which storage an lvalue designates, and whether two places overlap. Nothing here knows about order.

mod arithmetic;
mod condition;
mod map;
mod overlap;
mod term;

use serde::{Deserialize, Serialize};

pub use condition::Range;
pub use map::PlaceMap;
pub use overlap::{Layout, Overlap};
pub use term::{MAX_HEIGHT, Term, TermId, Terms, Traits};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
// Each step and each effect holds one, so its padding counts in a large link.
#[repr(Rust, packed(4))]
pub struct Place {
    pub address: TermId,
    /// Where a bit-field starts within its first byte.
    pub bit: u8,
    pub bits: u64,
    pub alias: Alias,
}

impl Place {
    /// The size of a place that is all of the object that its address points into.
    pub const WHOLE: u64 = u64::MAX;

    pub fn untyped(address: TermId, bits: u64) -> Self {
        Self { address, bit: 0, bits, alias: Alias::default() }
    }

    pub fn at(self, address: TermId) -> Self {
        Self { address, ..self }
    }
}

/// What the types say about which other places this one can be (C11 6.5p7).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Alias {
    pub class: AliasClass,
    /// A hash of the record and member that the access names, or 0.
    pub member: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum AliasClass {
    /// Characters, aggregates, members of unions, and everything under `-fno-strict-aliasing`.
    #[default]
    Any,
    Integer(u8),
    Float(u8),
    Pointer,
}

impl Alias {
    pub fn may_be_pointer(self) -> bool {
        matches!(self.class, AliasClass::Any | AliasClass::Pointer)
    }

    pub fn admits(self, other: Self) -> bool {
        let either_is_any = self.class == AliasClass::Any || other.class == AliasClass::Any;
        let members_differ = self.member != 0 && other.member != 0 && self.member != other.member;
        (either_is_any || self.class == other.class) && !members_differ
    }
}
