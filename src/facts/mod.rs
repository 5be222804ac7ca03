//! What is known of one unit, in a form that can be stored and linked with others. Facts hold no verdicts, and depend
//! on no rule. docs/architecture.md describes how they are stored.

mod check;
mod expression;
mod function;
mod record;
mod site;

use serde::{Deserialize, Serialize};

pub use expression::{Expression, Node, NodeId, Op};
pub use function::*;
pub use record::{Body, MAGIC, SECTION};
pub use site::{SYMBOL_SITE, Site, Sites, Span, StoredSites};

use crate::flat::raw::SeqpointSymbolFlag;

/// An index into a unit's symbols.
pub type SymbolId = u32;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Unit {
    /// The main file's absolute path.
    pub source: String,
    /// The object file's path, if known. It tells apart the programs of one build.
    pub output: String,
    pub language: Language,
    /// Whether even the expressions that plainly have no conflict were kept.
    pub has_all_expressions: bool,
    pub files: Vec<String>,
    pub symbols: Vec<Symbol>,
    /// Each says that what the second slot holds may be put in the first.
    pub flows: Vec<(Slot, Slot)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Language {
    pub is_cxx: bool,
    /// The year in the standard's usual name.
    pub year: u32,
}

impl std::fmt::Display for Language {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{:02}", if self.is_cxx { "C++" } else { "C" }, self.year % 100)
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Symbol {
    pub name: String,
    /// Empty when it is the name.
    pub link_name: Box<str>,
    /// The flags of cpp/flat.h.
    pub flags: u32,
    pub result: ResultKind,
    /// Whether the unit keeps the variable's address somewhere or hands it on.
    pub escapes: bool,
    /// Whether the body has an expression or a call to judge.
    pub has_suspects: bool,
    pub body: Option<Body>,
}

impl Symbol {
    pub fn has(&self, flag: SeqpointSymbolFlag) -> bool {
        self.flags & flag != 0
    }

    pub fn link_name(&self) -> &str {
        if self.link_name.is_empty() { &self.name } else { &self.link_name }
    }
}

/// What a function's signature suggests about its result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum ResultKind {
    #[default]
    Number,
    /// A pointer, a reference or an aggregate.
    Address,
    /// `void *`, from a function that takes a size.
    RawMemory,
    /// Nothing, from a function that takes a `void *`.
    TakesRawMemory,
}

/// Somewhere that a function's address can be held, named so that all units agree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Slot {
    /// Holds just that function.
    Function(SymbolId),
    /// A member of any object of its record, by [`member_hash`].
    Member(u32),
    Variable(SymbolId),
    /// A function's local; parameters come first.
    Local(SymbolId, u32),
    Result(SymbolId),
    /// The functions that a virtual call to this one can reach.
    Overriders(SymbolId),
}

impl Slot {
    pub fn with_symbol(self, rename: impl FnOnce(SymbolId) -> SymbolId) -> Self {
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

/// Names a member from its key, "record.member". It is part of the stored format.
pub fn member_hash(key: &str) -> u32 {
    // FNV-1a: keys are short, and the result must be the same on every machine.
    key.bytes().fold(0x811c_9dc5, |hash: u32, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}
