//! The baseline's file, and what a run that sees only part of a program may say about its entries.

use std::fs;
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result};

use super::inventory::Inventory;
use super::scope::Scope;
use crate::driver::write_atomically;
use crate::report::baseline::{Baseline, Entry};
use crate::report::fingerprint::Identified;

const SHOWN_STALE_ENTRIES: usize = 5;

/// What a run has looked at.
pub struct Coverage<'a> {
    pub scope: &'a Scope,
    pub inventory: &'a Inventory,
    pub paths: &'a [PathBuf],
    pub is_whole: bool,
}

impl Coverage<'_> {
    /// Whether the run would have reported an entry's finding, were it still there. In part of a program, a finding
    /// may be missing only because its callee is, or the unit that instantiates it.
    fn decides(&self, entry: &Entry, directory: &Path) -> bool {
        let Self { scope, inventory, paths, is_whole } = *self;
        let is_within = |file: &Path| paths.iter().any(|path| file.starts_with(path));
        let mut candidates = directory.ancestors().map(|ancestor| ancestor.join(&entry.file));
        let is_covered = match candidates.clone().find(|file| file.exists()) {
            Some(file) => {
                let is_settled = inventory.is_closed && inventory.sources.contains(&*file.to_string_lossy());
                (is_whole || is_settled) && scope.includes_file(&file)
            }
            None => candidates.any(|file| (is_whole || is_within(&file)) && scope.includes_file(&file)),
        };
        is_covered && entry.rule.parse().is_ok_and(|rule| scope.config.settings.is_enabled(rule))
    }
}

pub fn read(file: &Path) -> Result<Baseline> {
    Baseline::read(file).map_err(anyhow::Error::msg)
}

/// Accepts the findings in scope, and keeps the entries that the run cannot decide.
pub fn write(file: &Path, findings: &[Identified], coverage: &Coverage) -> Result<()> {
    let directory = directory_of(file)?;
    let has_text = fs::metadata(file).is_ok_and(|metadata| metadata.is_file() && metadata.len() > 0);
    let old = match has_text.then(|| read(file)) {
        Some(Err(_)) if coverage.is_whole && !coverage.scope.is_narrowed() => None,
        old => old.transpose().context("its other entries would be lost; mend it or delete it")?,
    };
    let is_accepted = |it: &Identified| coverage.scope.includes_finding(&it.finding);
    let new = Baseline::update(old, findings, &directory, is_accepted, |entry| coverage.decides(entry, &directory));
    Ok(write_atomically(file, (serde_json::to_string_pretty(&new)? + "\n").as_bytes())?)
}

/// The warning for the entries that `subtract` has left over.
pub fn stale_entries(file: &Path, baseline: &Baseline, coverage: &Coverage) -> Option<String> {
    let directory = directory_of(file).ok()?;
    let stale: Vec<_> = baseline.unused().filter(|entry| coverage.decides(entry, &directory)).collect();
    let line = |it: &&Entry| format!("\n{}: '{}' in '{}' [{}]", it.file, it.expression, it.function, it.rule);
    let lines: String = stale.iter().take(SHOWN_STALE_ENTRIES).map(line).collect();
    let more = if stale.len() > SHOWN_STALE_ENTRIES { "\n..." } else { "" };
    let count = match stale.len() {
        0 => return None,
        1 => "1 stale entry".to_owned(),
        count => format!("{count} stale entries"),
    };
    Some(format!(
        "{} has {count}, for findings that are gone; --write-baseline removes them{lines}{more}",
        file.display()
    ))
}

fn directory_of(file: &Path) -> Result<PathBuf> {
    Ok(path::absolute(file)?.parent().context("it names no file")?.canonicalize()?)
}
