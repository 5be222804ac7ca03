//! Finds the compilation database of the project that the user is in, and never a neighbour's.

use std::fs;
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::command::Language;
use super::database;

const FILE_NAME: &str = "compile_commands.json";

const CHECKOUT_MARKERS: &[&str] = &[".git", ".hg", ".jj", ".svn"];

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
        return below(&choice)
            .into_iter()
            .next()
            .with_context(|| format!("{} holds no {FILE_NAME}; {REMEDY}", choice.display()));
    }
    let starts = paths.iter().take(1).map(PathBuf::as_path).chain([Path::new(".")]);
    starts
        .filter_map(|start| start.canonicalize().ok())
        .find_map(|start| nearest(if start.is_dir() { &start } else { start.parent()? }))
        .with_context(|| format!("cannot find {FILE_NAME}; name its directory with -p. {REMEDY}"))
}

/// A database above the project counts only if it compiles some of the project, as a superproject's does.
fn nearest(start: &Path) -> Option<PathBuf> {
    let is_checkout = |directory: &&Path| CHECKOUT_MARKERS.iter().any(|marker| directory.join(marker).exists());
    let checkout = start.ancestors().find(is_checkout);
    let project = checkout.unwrap_or(start);
    // Outside version control, a directory without sources is taken for a part of the project around it.
    let is_mere_part = || checkout.is_none() && !holds_sources(start);
    start.ancestors().find_map(|directory| {
        below(directory).into_iter().find(|file| {
            let is_in_build_tree = checkout.is_none() && file.parent() == Some(directory) && is_build_tree(directory);
            directory.starts_with(project) || is_in_build_tree || database::may_cover(file, project) || is_mere_part()
        })
    })
}

fn is_build_tree(directory: &Path) -> bool {
    ["CMakeCache.txt", "meson-info"].iter().any(|name| directory.join(name).exists())
}

fn holds_sources(directory: &Path) -> bool {
    fs::read_dir(directory).into_iter().flatten().flatten().any(|entry| match entry.file_type() {
        Ok(kind) if kind.is_dir() => holds_sources(&entry.path()),
        _ => Language::of_file(&entry.path()).is_some(),
    })
}

/// The databases in the usual places, the likeliest first.
fn below(root: &Path) -> Vec<PathBuf> {
    let Some(root) = root.to_str().map(glob::Pattern::escape) else { return Vec::new() };
    let matches = |place: &&str| glob::glob(Path::new(&root).join(place).join(FILE_NAME).to_str()?).ok();
    USUAL_PLACES.iter().filter_map(matches).flatten().flatten().collect()
}
