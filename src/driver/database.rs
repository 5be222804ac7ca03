//! Finds and reads `compile_commands.json`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::capture::Failure;
use super::command::{Compile, Parsed, precompiled, words};
use super::json;
use crate::encoding::read_text;

const FILE_NAME: &str = "compile_commands.json";

/// Where build systems and IDEs put the database, below a project's root.
const USUAL_PLACES: &[&str] = &[
    "",
    "build",
    "builddir",
    "_build",
    "out",
    "cmake-build-*",
    "build-*",
    "build_*",
    "build/*",
    "out/*",
    "out/build/*",
];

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

/// The database that `-p` names, or else the nearest one to the selected paths or the working directory.
pub fn find(choice: Option<&Path>, paths: &[PathBuf]) -> Result<PathBuf> {
    const REMEDY: &str = "CMake writes one with -DCMAKE_EXPORT_COMPILE_COMMANDS=ON, Meson always, \
                          and 'bear -- make' for any other build";
    if let Some(choice) = choice {
        let choice = path::absolute(choice)?;
        ensure!(choice.exists(), "{} does not exist", choice.display());
        if !choice.is_dir() {
            return Ok(choice);
        }
        return below(&choice).with_context(|| format!("{} holds no {FILE_NAME}; {REMEDY}", choice.display()));
    }
    let starts = paths.iter().take(1).map(PathBuf::as_path).chain([Path::new(".")]);
    starts
        .filter_map(|start| start.canonicalize().ok())
        .find_map(|start| start.ancestors().find_map(below))
        .with_context(|| format!("cannot find {FILE_NAME}; name its directory with -p. {REMEDY}"))
}

fn below(root: &Path) -> Option<PathBuf> {
    let root = PathBuf::from(glob::Pattern::escape(root.to_str()?));
    USUAL_PLACES.iter().find_map(|place| glob::glob(root.join(place).join(FILE_NAME).to_str()?).ok()?.flatten().next())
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
    let mut entries: Vec<Entry> = json::parse(database, &text)?;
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
