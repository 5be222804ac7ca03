//! A translation unit: its symbols, and the bodies of those that it defines.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::body::Body;
use super::codec::{self, Checked};
use super::site::Span;
use super::slot::Slot;
use super::tags::SymbolFlags;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Unit {
    /// The main file's absolute path.
    pub source: String,
    /// The object file's path, if known. It tells apart the programs of one build.
    pub output: String,
    pub language: Language,
    pub strict_aliasing: bool,
    /// Whether even the expressions that plainly have no conflict have their sites.
    pub has_all_expressions: bool,
    pub files: Vec<String>,
    pub symbols: Vec<Symbol>,
    /// For a migrated unit, whose bodies no longer show it: what the second slot holds may be put in the first.
    #[serde(skip)]
    pub migrated_flows: Option<Vec<(Slot, Slot)>>,
}

impl Unit {
    /// Where it stands among the units of a program.
    pub fn link_order(&self) -> (&str, &str) {
        (&self.source, &self.output)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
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
    pub name: Box<str>,
    /// Equal for what is one function or variable in several units, and 0 for what belongs to this unit alone.
    #[serde(with = "postcard::fixint::le")]
    pub key: u64,
    pub flags: SymbolFlags,
    pub definition: Option<Box<Definition>>,
}

impl Symbol {
    pub fn has(&self, flags: SymbolFlags) -> bool {
        self.flags.intersects(flags)
    }
}

/// Closes the gaps between symbols. None of them may mention one that is gone.
pub fn compacted(symbols: impl IntoIterator<Item = Option<Symbol>>) -> Vec<Symbol> {
    let (mut numbers, mut kept) = (Vec::new(), Vec::new());
    for symbol in symbols {
        numbers.push(kept.len() as u32);
        kept.extend(symbol);
    }
    for mention in kept.iter_mut().flat_map(|it| &mut it.definition).flat_map(|it| &mut it.mentions) {
        *mention = numbers[*mention as usize];
    }
    kept.shrink_to_fit();
    kept
}

/// The key of an external symbol. It is part of the stored format.
pub fn link_key(link_name: &str) -> u64 {
    xxhash_rust::xxh3::xxh3_64(link_name.as_bytes())
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Definition {
    /// The unit's number for each of the body's symbols.
    pub mentions: Vec<u32>,
    pub span: Span,
    pub code: Code,
    /// An encoded [`super::SiteTable`].
    #[serde(with = "shared_bytes")]
    pub sites: Arc<[u8]>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Code {
    Encoded(#[serde(with = "shared_bytes")] Arc<[u8]>),
    /// Within a compile, or after a migration.
    #[serde(skip)]
    Built(Box<Body>),
}

mod shared_bytes {
    use std::sync::Arc;

    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(bytes: &Arc<[u8]>, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(bytes)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Arc<[u8]>, D::Error> {
        <&[u8]>::deserialize(deserializer).map(Arc::from)
    }
}

impl Default for Code {
    fn default() -> Self {
        Self::Encoded(Arc::default())
    }
}

impl Code {
    pub fn encoded(body: &Body) -> Self {
        Self::Encoded(codec::encode(body).into())
    }

    pub fn bytes(&self) -> Cow<'_, [u8]> {
        match self {
            Self::Encoded(bytes) => Cow::Borrowed(bytes),
            Self::Built(body) => Cow::Owned(codec::encode(body)),
        }
    }
}

impl Definition {
    pub fn body(&self) -> Checked<Cow<'_, Body>> {
        match &self.code {
            Code::Encoded(bytes) => codec::decode(bytes, self.mentions.len()).map(Cow::Owned),
            Code::Built(body) => Ok(Cow::Borrowed(body)),
        }
    }
}

impl Body {
    /// For a tree that was not decoded.
    pub fn check(&self, symbol_count: usize) -> Checked {
        codec::check(self, symbol_count)
    }
}
