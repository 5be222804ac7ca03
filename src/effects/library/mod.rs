//! The effects of functions that are known by name: the libraries' in the data files here, and the user's own.

mod declaration;
mod model;
mod names;

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use declaration::Declaration;
pub use model::{Invocation, Modelled, Via};

use crate::facts::Symbol;
use crate::flat::raw::{SYMBOL_C_LINKAGE, SYMBOL_LIBRARY, SYMBOL_STD};

/// ISO C reserves its names, so its entries apply even to a function that the user has declared.
const ISO_C: &str = include_str!("c.toml");
const OTHERS: [&str; 2] = [include_str!("posix.toml"), include_str!("cxx.toml")];

pub const ERRNO: &str = "errno";
/// How the names of the buffers start that library functions return.
pub const STATIC_RESULT: &str = "the static result of";
pub const FLOATING_POINT_FLAGS: &str = "the floating-point flags";
pub const FLOATING_POINT_MODES: &str = "the floating-point modes";

pub struct Library<'a> {
    declared: &'a BTreeMap<String, Declaration>,
    entries: Option<FxHashMap<&'static str, Entry>>,
}

struct Entry {
    /// A compile needs few entries, so each is one line of its file and is parsed on first use.
    text: &'static str,
    is_reserved: bool,
    parsed: Option<Rc<Declaration>>,
}

impl<'a> Library<'a> {
    pub fn new(declared: &'a BTreeMap<String, Declaration>) -> Self {
        Self { declared, entries: None }
    }

    pub fn find(&mut self, symbol: &Symbol, argument_count: usize) -> Option<Rc<Declaration>> {
        if let Some(declaration) = self.declared.get(&symbol.name) {
            return Some(Rc::new(declaration.clone()));
        }
        let is_library = symbol.has(SYMBOL_LIBRARY);
        if !is_library && (symbol.body.is_some() || !symbol.has(SYMBOL_C_LINKAGE)) {
            return None;
        }
        let entries = self.entries.get_or_insert_with(|| {
            let all = lines(ISO_C)
                .map(|line| (line, true))
                .chain(OTHERS.into_iter().flat_map(lines).map(|line| (line, false)));
            all.map(|((name, text), is_reserved)| (name, Entry { text, is_reserved, parsed: None })).collect()
        });
        let candidates = match symbol.has(SYMBOL_STD) {
            true => names::in_standard_library(symbol, argument_count),
            false => names::in_c_library(&symbol.name),
        };
        let name = candidates.iter().find(|name| entries.contains_key(name.as_str()))?;
        let entry = entries.get_mut(name.as_str()).filter(|entry| is_library || entry.is_reserved)?;
        let parse = || Rc::new(Declaration::parse(entry.text).expect("the data files are tested"));
        Some(entry.parsed.get_or_insert_with(parse).clone())
    }
}

/// Each name in a data file, with its effects. One line may give several names, with spaces between them.
fn lines(file: &'static str) -> impl Iterator<Item = (&'static str, &'static str)> {
    let entries = file.lines().filter(|line| !line.starts_with('#')).filter_map(|line| line.split_once(" = "));
    entries.flat_map(|(names, text)| names.trim_matches('"').split(' ').map(move |name| (name, text)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_entry_parses_and_is_given_once() {
        let mut seen = std::collections::HashSet::new();
        for file in [ISO_C].into_iter().chain(OTHERS) {
            let whole: BTreeMap<String, Declaration> = toml::from_str(file).unwrap();
            assert_eq!(whole.keys().map(|names| names.split(' ').count()).sum::<usize>(), lines(file).count());
            for (name, text) in lines(file) {
                Declaration::parse(text).unwrap();
                assert!(seen.insert(name), "{name} is given twice");
            }
        }
    }
}
