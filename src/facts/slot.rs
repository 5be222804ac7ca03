//! The places that hold the addresses of functions, named so that all units agree.

use serde::{Deserialize, Serialize};

/// The numbers are symbols: of a body, of a unit or of the program, as the holder says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Slot {
    /// Holds just that function.
    Function(u32),
    /// A member of any object of its record, by [`member_hash`].
    Member(u32),
    Variable(u32),
    /// A function's local; parameters come first.
    Local(u32, u32),
    Result(u32),
    /// The functions that a virtual call to this one can reach.
    Overriders(u32),
}

impl Slot {
    pub fn with_symbol(self, rename: impl FnOnce(u32) -> u32) -> Self {
        match self {
            Self::Member(_) => self,
            Self::Function(symbol) => Self::Function(rename(symbol)),
            Self::Variable(symbol) => Self::Variable(rename(symbol)),
            Self::Local(symbol, local) => Self::Local(rename(symbol), local),
            Self::Result(symbol) => Self::Result(rename(symbol)),
            Self::Overriders(symbol) => Self::Overriders(rename(symbol)),
        }
    }
}

/// Names a member from its key, "record.member", or a record from its name. It is part of the stored format.
pub fn member_hash(key: &str) -> u32 {
    key.bytes().fold(EMPTY_HASH, extend_hash)
}

/// The [`member_hash`] of a key's record, if it names one, and that of the whole key, in one pass.
pub fn key_hashes(key: &str) -> Option<(u32, u32)> {
    let mut record = EMPTY_HASH;
    for (position, byte) in key.bytes().enumerate() {
        if byte == b'.' {
            return (position > 0).then(|| (record, key.bytes().skip(position).fold(record, extend_hash)));
        }
        record = extend_hash(record, byte);
    }
    None
}

// FNV-1a: keys are short, and the result must be the same on every machine.
const EMPTY_HASH: u32 = 0x811c_9dc5;

fn extend_hash(hash: u32, byte: u8) -> u32 {
    (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193)
}
