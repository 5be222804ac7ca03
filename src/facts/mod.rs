//! What is known of one unit, in a form that can be stored and linked with others. Facts hold no verdicts, and depend
//! on no rule. docs/architecture.md describes how they are stored.

mod body;
mod codec;
#[cfg(feature = "cli")]
mod packed;
#[cfg(feature = "cli")]
mod pool;
mod prune;
mod record;
mod site;
mod slot;
mod tags;
#[cfg(feature = "cli")]
mod thin;
mod unit;
mod v1;

pub use body::*;
pub use prune::matters_unused;
#[cfg(test)]
pub use record::decode_all;
pub use record::{MAGIC, SECTION, damaged, encode, read_record, records};
pub use site::{Remarks, SYMBOL_SITE, Site, SiteTable, Sites, Span};
pub use slot::{Slot, member_hash};
pub use tags::{Class, Kind, NodeFlags, Operator, SymbolFlags, TypeFlags};
pub use unit::{Code, Definition, Language, Symbol, Unit, compacted, link_key};
#[cfg(feature = "cli")]
pub use {
    packed::Packed,
    pool::{Piece, Pool, runs},
    thin::unpack_program,
};
