//! Reads `compile_commands.json`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::capture::Failure;
use super::command::{Compile, Parsed, precompiled, words};
use crate::encoding::read_text;
use crate::json;

pub use super::discovery::find;

/// The part of a database that a scan is about.
#[derive(Default)]
pub struct Selection {
    /// Sorted and distinct.
    pub compiles: Vec<Compile>,
    /// Entries whose command cannot be understood.
    pub failures: Vec<Failure>,
    /// Entries that are not C or C++ units.
    pub skipped: usize,
    /// The paths that select no unit.
    pub unmatched: Vec<PathBuf>,
}

/// Whether the database compiles a file under `directory`. One that cannot be read might.
pub fn may_cover(database: &Path, directory: &Path) -> bool {
    let is_under = |entry: &Entry| entry.file.canonicalize().is_ok_and(|file| file.starts_with(directory));
    read(database).map_or(true, |entries| entries.iter().any(is_under))
}

/// The entries whose source or object file is at or under one of `paths`; all of them if there are no paths.
pub fn select(database: &Path, paths: &[PathBuf]) -> Result<Selection> {
    let entries = read(database)?;
    let wanted: Vec<PathBuf> = paths
        .iter()
        .map(|path| path.canonicalize().with_context(|| format!("cannot select {}", path.display())))
        .collect::<Result<_>>()?;
    let mut unmatched: BTreeSet<usize> = (0..paths.len()).collect();
    let mut selection = Selection::default();
    let mut distinct = BTreeMap::new();
    let mut headers = precompiled::Headers::default();
    for entry in entries {
        let real = entry.file.canonicalize().unwrap_or_else(|_| entry.file.clone());
        let parsed = entry.words.and_then(|words| Compile::parse(&entry.directory, &entry.file, words, entry.output));
        let output = if let Ok(Parsed::Unit(compile)) = &parsed { compile.output.as_ref() } else { None };
        let is_under = |path| real.starts_with(path) || output.is_some_and(|output| output.starts_with(path));
        let matching: Vec<usize> = (0..wanted.len()).filter(|&index| is_under(&wanted[index])).collect();
        let is_selected = paths.is_empty() || !matching.is_empty();
        match parsed {
            Ok(Parsed::Unit(compile)) if is_selected => {
                let key = (
                    real,
                    compile.directory.clone(),
                    compile.compiler.clone(),
                    compile.language,
                    compile.flags.clone(),
                );
                distinct.entry(key).or_insert(compile);
            }
            Err(error) if is_selected => selection.failures.push(Failure::new(&entry.file, format!("{error:#}"))),
            Ok(other @ (Parsed::Header { .. } | Parsed::Other)) => {
                if let Parsed::Header { output: Some(output) } = other {
                    headers.insert(output, entry.file);
                }
                selection.skipped += usize::from(is_selected);
                continue;
            }
            _ => {}
        }
        unmatched.retain(|index| !matching.contains(index));
    }
    selection.unmatched = unmatched.into_iter().map(|index| paths[index].clone()).collect();
    let has_units = !distinct.is_empty() || !selection.failures.is_empty();
    ensure!(has_units || !paths.is_empty(), "{} holds no C or C++ unit", database.display());
    selection.compiles = distinct.into_values().map(|compile| headers.substitute(compile)).collect();
    Ok(selection)
}

#[derive(Deserialize)]
#[serde(try_from = "RawEntry")]
struct Entry {
    directory: PathBuf,
    file: PathBuf,
    words: Result<Vec<String>>,
    output: Option<PathBuf>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with 'directory', 'file', and 'command' or 'arguments'")]
struct RawEntry {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
    output: Option<PathBuf>,
}

impl TryFrom<RawEntry> for Entry {
    type Error = String;

    fn try_from(raw: RawEntry) -> Result<Self, String> {
        let words = match (raw.arguments.filter(|arguments| !arguments.is_empty()), raw.command) {
            (Some(arguments), _) => Ok(arguments),
            (None, Some(command)) => words::split(&command),
            (None, None) => {
                return Err(format!("the entry for {} has no 'command' or 'arguments'", raw.file.display()));
            }
        };
        Ok(Self { directory: raw.directory, file: raw.file, words, output: raw.output })
    }
}

/// The entries, with absolute directories and files.
fn read(database: &Path) -> Result<Vec<Entry>> {
    let text = read_text(database).map_err(anyhow::Error::msg)?;
    let mut entries: Vec<Entry> = json::parse(database, &text).map_err(anyhow::Error::msg)?;
    // A project's root often holds a link to the database in its build directory.
    let real = database.canonicalize().unwrap_or_else(|_| database.to_owned());
    let home = real.parent().unwrap_or(Path::new("/"));
    for entry in &mut entries {
        let directory = home.join(&entry.directory);
        entry.directory = directory.canonicalize().unwrap_or(directory);
        entry.file = entry.directory.join(&entry.file).components().collect();
    }
    Ok(entries)
}
