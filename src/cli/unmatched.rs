//! Finds the settings that match nothing, which are most often misspelt or outdated.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;

use walkdir::WalkDir;

use crate::check::has_word;
use crate::config::Exclusions;
use crate::facts::{NameId, SymbolFlags, Unit};
use crate::settings::{Settings, TriageNames};

/// In a larger tree, a pattern gets the benefit of the doubt.
const MOST_FILES_VISITED: usize = 200_000;

/// The disk counts as well as the program's `files`, since a pattern may be meant for another build of the project.
pub fn patterns(exclusions: &Exclusions, files: &BTreeSet<String>) -> Vec<String> {
    let mut warnings = Vec::new();
    for (key, patterns) in [("exclude", &exclusions.excluded), ("skip", &exclusions.skipped)] {
        for pattern in patterns.entries() {
            let walk = |base| WalkDir::new(base).into_iter().filter_entry(|entry| entry.file_name() != ".git");
            let mut on_disk = pattern.bases().flat_map(walk).flatten().enumerate();
            if !files.iter().any(|file| pattern.matches(Path::new(file)))
                && !on_disk.any(|(count, entry)| count == MOST_FILES_VISITED || pattern.matches(entry.path()))
            {
                warnings.push(format!("the {key} pattern '{}' matches no file", pattern.text));
            }
        }
    }
    warnings
}

pub fn names(units: &[Unit], settings: &Settings) -> Vec<String> {
    let symbols = units.iter().flat_map(|unit| &unit.symbols);
    let functions: HashSet<&str> = symbols.filter(|it| it.has(SymbolFlags::FUNCTION)).map(|it| &*it.name).collect();
    let declared = settings.functions.keys().filter(|name| !functions.contains(name.as_str()));
    let mut warnings: Vec<_> = declared
        .map(|name| format!("the configuration declares '{name}', but the program uses no such function"))
        .collect();

    for name in settings.accepted.iter().map(|it| &it.function).filter(|name| !functions.contains(name.as_str())) {
        warnings.push(format!("the configuration accepts a cause in '{name}', but the program has no such function"));
    }

    let words = |names: TriageNames| [names.allocators, names.generators, names.reporters].concat();
    let defaults = words(TriageNames::default());
    for word in words(settings.triage.clone()).iter().filter(|word| !defaults.contains(word)) {
        if !functions.iter().any(|name| has_word(name, word)) {
            warnings.push(format!("the triage word '{word}' matches no function of the program"));
        }
    }

    let known = if settings.volatile_partitions.is_empty() { HashSet::new() } else { all_identifiers(units) };
    for name in settings.volatile_partitions.iter().flatten() {
        if !identifiers(name).all(|identifier| known.contains(identifier)) {
            warnings.push(format!("'{name}' in volatile-partitions matches no object of the program"));
        }
    }
    warnings
}

/// Of symbols, locals and members.
fn all_identifiers(units: &[Unit]) -> HashSet<String> {
    let mut all = HashSet::new();
    for symbol in units.iter().flat_map(|unit| &unit.symbols) {
        all.extend(identifiers(&symbol.name).map(str::to_owned));
        if let Some(Ok(body)) = symbol.definition.as_ref().map(|definition| definition.body()) {
            let names = (0..body.names.count()).map(|id| &body.names[id as NameId]);
            all.extend(names.flat_map(identifiers).map(str::to_owned));
        }
    }
    all
}

fn identifiers(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|character: char| !character.is_alphanumeric() && character != '_');
    words.filter(|word| word.starts_with(|first: char| !first.is_ascii_digit()))
}
