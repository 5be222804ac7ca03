//! Which files and lines a run reports on.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};

use super::inventory::Inventory;
use crate::config::Config;
use crate::driver::git::Changes;
use crate::report::finding::{Finding, Location};
use crate::report::format::sources::Sources;

#[derive(clap::Args)]
#[command(next_help_heading = "Choosing files")]
pub struct Choice {
    /// Report nothing in these paths, but follow calls into them; '!PATTERN' takes some back
    #[arg(long, value_name = "PATTERN")]
    exclude: Vec<String>,
    /// Do not analyse the units in these paths; '!PATTERN' takes some back
    #[arg(long, value_name = "PATTERN")]
    skip: Vec<String>,
    /// Analyse everything, and report only on this file or directory
    #[arg(long, value_name = "PATH")]
    only: Vec<PathBuf>,
    /// Analyse everything, and report only on the lines changed since this commit
    #[arg(long, value_name = "GIT_REF")]
    since: Option<String>,
}

pub struct Scope {
    /// With the command line's patterns after its own.
    pub config: Config,
    /// If some units are analysed only because they include a named file: the paths that were asked for.
    pub named: Option<Vec<PathBuf>>,
    only: Option<Vec<PathBuf>>,
    changes: Option<Changes>,
}

impl Choice {
    pub fn apply(&self, mut config: Config) -> Result<Scope> {
        let here = env::current_dir().context("cannot read the working directory")?;
        for pattern in &self.exclude {
            config.exclusions.excluded.add(pattern, &here).map_err(|cause| anyhow!("--exclude: {cause}"))?;
        }
        for pattern in &self.skip {
            config.exclusions.skipped.add(pattern, &here).map_err(|cause| anyhow!("--skip: {cause}"))?;
        }
        let real =
            |path: &PathBuf| path.canonicalize().with_context(|| format!("--only: cannot find {}", path.display()));
        let only = (!self.only.is_empty()).then(|| self.only.iter().map(real).collect::<Result<_>>()).transpose()?;
        Ok(Scope { config, named: None, only, changes: self.since.as_deref().map(Changes::since).transpose()? })
    }
}

impl Scope {
    /// Whether every finding in this file is reported.
    pub fn includes_file(&self, file: &Path) -> bool {
        self.changes.is_none() && self.is_chosen(file) && !self.config.exclusions.covers(&file.to_string_lossy())
    }

    pub fn includes_location(&self, location: &Location) -> bool {
        self.is_chosen(Path::new(&location.file)) && self.has_changed(location)
    }

    /// A macro's finding belongs to its definition too, and a change to a callee may be what makes a finding.
    pub fn includes_finding(&self, finding: &Finding) -> bool {
        let written = || [&finding.location].into_iter().chain(finding.expansions.iter().map(|note| &note.location));
        let mut expression = finding.location.clone();
        for access in finding.accesses.iter().filter(|access| access.location.file == finding.location.file) {
            expression.line = expression.line.min(access.location.line);
            expression.end_line = expression.end_line.max(access.location.end_line);
        }
        let hidden = finding.accesses.iter().flat_map(|access| &access.chain).map(|note| &note.location);
        written().any(|location| self.is_chosen(Path::new(&location.file)))
            && written().chain([&expression]).chain(hidden).any(|location| self.has_changed(location))
    }

    pub fn is_narrowed(&self) -> bool {
        self.named.is_some() || self.only.is_some() || self.changes.is_some()
    }

    /// Warns of each choice that can give no finding, lest it pass for a clean result.
    pub fn review(&self, asked: &[PathBuf], inventory: &Inventory) -> Result<Vec<String>> {
        let has_code = |path: &Path| inventory.files.iter().any(|file| Path::new(file).starts_with(path));
        if let Some(Changes { root, .. }) = self.changes.as_ref().filter(|_| !inventory.files.is_empty()) {
            ensure!(has_code(root), "--since: the checkout {} holds none of the program's files", root.display());
        }
        let sources = Sources::new();
        let short = |path: &Path| sources.path(&path.to_string_lossy()).to_owned();
        let only = || self.only.iter().flatten();
        let empty = only().filter(|path| !has_code(path));
        let empty = empty.map(|path| format!("--only {} matches no code that was analysed", short(path)));
        let is_hidden = |path: &&PathBuf| path.is_file() && self.config.exclusions.covers(&path.to_string_lossy());
        let hidden = asked.iter().chain(only()).filter(is_hidden);
        let hidden = hidden.map(|path| format!("{} is excluded or skipped, so it gets no findings", short(path)));
        Ok(empty.chain(hidden).collect())
    }

    fn is_chosen(&self, file: &Path) -> bool {
        [&self.named, &self.only].into_iter().flatten().all(|paths| paths.iter().any(|path| file.starts_with(path)))
    }

    fn has_changed(&self, Location { file, line, end_line, .. }: &Location) -> bool {
        self.changes.as_ref().is_none_or(|changes| changes.touch(Path::new(file), &(*line..=*end_line.max(line))))
    }
}
