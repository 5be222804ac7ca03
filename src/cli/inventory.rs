//! What a program holds, as far as the end of a run needs to know. It is cached with the outcome.

use std::collections::{BTreeSet, HashSet};

use serde::{Deserialize, Serialize};

use super::unmatched;
use crate::facts::{Symbol, SymbolFlags, Unit};
use crate::settings::Settings;

#[derive(Serialize, Deserialize)]
pub struct Inventory {
    /// The units' main files.
    pub sources: BTreeSet<String>,
    /// Those, and every other file with code.
    pub files: BTreeSet<String>,
    /// Whether every function that is called is defined, declared in the settings, or a library's.
    pub is_closed: bool,
    /// A warning for each name in the settings that the program does not have.
    pub unmatched_names: Vec<String>,
}

impl Inventory {
    pub fn new(units: &[Unit], settings: &Settings) -> Self {
        let functions = || units.iter().flat_map(|unit| &unit.symbols).filter(|it| it.has(SymbolFlags::FUNCTION));
        let defined: HashSet<u64> = functions().filter(|it| it.definition.is_some()).map(|it| it.key).collect();
        let is_known = |function: &Symbol| {
            function.has(SymbolFlags::SYSTEM | SymbolFlags::LIBRARY)
                || function.key == 0
                || defined.contains(&function.key)
                || settings.functions.contains_key(&*function.name)
        };
        let files: BTreeSet<&String> = units.iter().flat_map(|unit| unit.files.iter().chain([&unit.source])).collect();
        Self {
            sources: units.iter().map(|unit| unit.source.clone()).collect(),
            files: files.into_iter().cloned().collect(),
            is_closed: functions().all(is_known),
            unmatched_names: unmatched::names(units, settings),
        }
    }
}
