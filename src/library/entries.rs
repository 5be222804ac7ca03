//! Finds a function's entry in the data files.

use std::sync::{LazyLock, OnceLock};

use rustc_hash::FxHashMap;

use super::declaration::Declaration;
use super::names::{self, Family};
use crate::facts::{Symbol, SymbolFlags, Type, member_hash};

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    /// ISO C reserves its names, so the entry applies even to a function that the user has declared.
    Reserved,
    Library,
    WithoutBody,
}

const FILES: [(&str, Standing); 4] = [
    (include_str!("c.toml"), Standing::Reserved),
    (include_str!("posix.toml"), Standing::Library),
    (include_str!("cxx.toml"), Standing::Library),
    (include_str!("cxx-without-bodies.toml"), Standing::WithoutBody),
];

struct Entry {
    /// A compile needs few entries, so each is one line of its file and is parsed on first use.
    text: &'static str,
    standing: Standing,
    parsed: OnceLock<Box<Declaration>>,
}

static ENTRIES: LazyLock<FxHashMap<&str, Entry>> = LazyLock::new(|| {
    let entries = |(file, standing)| lines(file).map(move |(name, text)| (name, Entry::new(text, standing)));
    FILES.into_iter().flat_map(entries).collect()
});

impl Entry {
    const fn new(text: &'static str, standing: Standing) -> Self {
        Self { text, standing, parsed: OnceLock::new() }
    }

    fn declaration(&'static self) -> &'static Declaration {
        self.parsed.get_or_init(|| Box::new(Declaration::parse(self.text).expect("the data files are tested")))
    }
}

/// The entry for a function whose body is not in view, or is not to be followed.
pub fn find(symbol: &Symbol, argument_count: usize) -> Option<&'static Declaration> {
    entry(symbol, Some(argument_count), symbol.definition.is_some()).map(Entry::declaration)
}

/// Whether a body is of no use, since an entry or a family stands for it.
pub fn replaces_body(symbol: &Symbol) -> bool {
    let is_described = |family: Family| !family.is_iterator();
    symbol.has(SymbolFlags::LIBRARY)
        && symbol.has(SymbolFlags::FUNCTION)
        && (Family::of_member(symbol).is_some_and(is_described) || entry(symbol, None, true).is_some())
}

fn entry(symbol: &Symbol, argument_count: Option<usize>, has_body: bool) -> Option<&'static Entry> {
    if symbol.has(SymbolFlags::STD) {
        if has_body && symbol.has(SymbolFlags::METHOD) && Family::of_member(symbol).is_none() {
            return None;
        }
        let names = names::in_standard_library(symbol, argument_count);
        let found = names.iter().find_map(|name| ENTRIES.get(name.as_str()));
        // Overloads of C's functions, such as std::strchr, do what those do.
        let overloaded =
            || ENTRIES.get(names::split(&symbol.name).1).filter(|_| !has_body && !symbol.has(SymbolFlags::METHOD));
        return found.filter(|entry| !has_body || entry.standing != Standing::WithoutBody).or_else(overloaded);
    }
    if symbol.has(SymbolFlags::LIBRARY) {
        let name = match &*symbol.name {
            "operator new" | "operator new[]" if argument_count != Some(2) => "operator_new",
            "operator delete" | "operator delete[]" => "operator_delete",
            name => name,
        };
        return names::in_c_library(name).into_iter().find_map(|name| ENTRIES.get(name));
    }
    let is_unseen = !has_body && symbol.has(SymbolFlags::C_LINKAGE);
    ENTRIES.get(&*symbol.name).filter(|entry| is_unseen && entry.standing == Standing::Reserved)
}

/// The entry for an operator of the C++ library that is no member, and has an operand of this family.
pub fn for_operator(operand: Family) -> Option<&'static Declaration> {
    let name = match operand {
        Family::DequeIterator => "iterator.(operator)",
        _ if operand.is_container() || operand == Family::Opaque => "container.(operator)",
        _ => return None,
    };
    Some(ENTRIES[name].declaration())
}

/// For a function of the C++ library with no body, if it reports through its last argument.
pub fn for_error_reporter(last: &Type, argument_count: usize) -> Option<&'static Declaration> {
    let entry = || ENTRIES.get(format!("std::(reporter)/{argument_count}").as_str());
    (last.record == member_hash("error_code")).then(entry)?.map(Entry::declaration)
}

/// For a member of the C++ library with no body and no entry.
pub fn for_plain_member(is_const: bool) -> &'static Declaration {
    static CONST: Entry = Entry::new(r#"{ reads = ["*this", "arg1...[]"] }"#, Standing::Library);
    static OTHER: Entry = Entry::new(r#"{ reads = ["arg1...[]"], writes = ["*this"] }"#, Standing::Library);
    if is_const { CONST.declaration() } else { OTHER.declaration() }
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
        for (file, _) in FILES {
            let whole: toml::Table = toml::from_str(file).unwrap();
            assert_eq!(whole.keys().map(|names| names.split(' ').count()).sum::<usize>(), lines(file).count());
            for (name, text) in lines(file) {
                Declaration::parse(text).unwrap_or_else(|error| panic!("{name}: {error}"));
                assert!(seen.insert(name), "{name} is given twice");
            }
        }
    }
}
