//! Where a step or an operator is in the source, and how it reads.

use serde::{Deserialize, Serialize};

use super::{Function, SiteId, SymbolId, Unit};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Site {
    pub span: Span,
    /// Printed from the tree and cut short when long; empty outside a kept expression. For a symbol, its full name.
    pub text: String,
    /// For an access, its object, with local copies of pointers spelt out. For a call, each argument in that form.
    pub objects: Vec<String>,
    /// The macros whose bodies hold it, innermost first, and where in each.
    pub expansions: Vec<(String, Span)>,
    /// What the comments beside it suppress.
    pub suppressions: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Span {
    /// An index into the unit's files.
    pub file: u32,
    pub line: u32,
    pub column: u32,
    pub end_line: u32,
    pub end_column: u32,
}

/// The site that stands for a symbol as a whole: where it is instantiated, or else where it is defined.
pub const SYMBOL_SITE: SiteId = SiteId::MAX;

/// Supplies sites. Stored facts hold them; during a compile they are worked out for findings alone.
pub trait Sites {
    fn site(&self, unit: &Unit, symbol: SymbolId, site: SiteId) -> Site;
    fn file(&self, unit: &Unit, file: u32) -> String;
    /// A deferred body, which only a compile has.
    fn function(&self, _symbol: SymbolId) -> Option<Function> {
        None
    }
    /// Whether Clang is at hand to show positions itself.
    fn is_live(&self) -> bool {
        false
    }
}

pub struct StoredSites;

impl Sites for StoredSites {
    fn site(&self, unit: &Unit, symbol: SymbolId, site: SiteId) -> Site {
        let sites = unit.symbols[symbol as usize].body.as_ref().map_or(&[][..], |body| body.sites());
        sites.binary_search_by_key(&site, |&(id, _)| id).map(|found| sites[found].1.clone()).unwrap_or_default()
    }

    fn file(&self, unit: &Unit, file: u32) -> String {
        unit.files.get(file as usize).unwrap_or(&unit.source).clone()
    }
}
