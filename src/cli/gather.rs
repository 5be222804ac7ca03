//! Gets the facts for named paths from a database, whether they are units of it or files that its units include.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fs, mem};

use anyhow::Result;
use memchr::memmem;

use super::options::{Compilation, Job};
use crate::config::Exclusions;
use crate::driver::cache::Cache;
use crate::driver::capture::Captured;
use crate::driver::command::{Compile, Language, flag};
use crate::driver::database::{self, Selection};

pub const CACHE_DIRECTORY: &str = ".seqpoint-cache";
pub const UNUSABLE: &str = "cannot use the database (--no-database does without it)";

/// How `check` and `explain` come by a database.
#[derive(clap::Args)]
pub struct Lookup {
    /// Take the flags from this compile_commands.json, or its directory [default: look for one, if no flags are given]
    #[arg(short = 'p', long, value_name = "BUILD_DIR")]
    pub build_dir: Option<PathBuf>,
    /// Look for no compile_commands.json
    #[arg(long, conflicts_with = "build_dir")]
    no_database: bool,
}

impl Lookup {
    pub fn find(&self, files: &[PathBuf], flags: &[String]) -> Result<Option<PathBuf>> {
        match &self.build_dir {
            Some(choice) => database::find(Some(choice), files).map(Some),
            None if self.no_database || !flags.is_empty() => Ok(None),
            None => Ok(database::find(None, files).ok()),
        }
    }
}

/// The cache that a scan of this database uses by default, if it can be had.
pub fn usual_cache(database: &Path) -> Option<Cache> {
    Cache::open(&database.parent()?.join(CACHE_DIRECTORY)).ok()
}

pub struct Units {
    /// Those at or under the paths.
    pub own: Selection,
    /// All the rest, if a path has no unit of its own. They are kept if they include it.
    pub others: Selection,
    paths: Vec<PathBuf>,
}

pub struct Gathered {
    pub captured: Captured,
    pub skipped: usize,
    /// The paths, as they were named, that no unit compiles or includes.
    pub missing: Vec<PathBuf>,
    /// If any unit is here only for a file that it includes: the paths to report on.
    pub named: Option<Vec<PathBuf>>,
}

impl Units {
    pub fn select(database: &Path, paths: &[PathBuf]) -> Result<Self> {
        let own = database::select(database, paths)?;
        let mut others = Selection::default();
        if !own.unmatched.is_empty() {
            // The database has just been read, so this fails only if it has no unit at all.
            others = database::select(database, &[]).unwrap_or_default();
            let files: BTreeSet<_> = own.compiles.iter().map(|compile| &compile.file).collect();
            others.compiles.retain(|compile| !files.contains(&compile.file));
            others.failures.retain(|failure| !own.failures.contains(failure));
        }
        Ok(Self { own, others, paths: real_paths(paths) })
    }

    pub fn is_empty(&self) -> bool {
        [&self.own, &self.others].iter().all(|it| it.compiles.is_empty() && it.failures.is_empty())
    }

    pub fn skip(&mut self, exclusions: &Exclusions) {
        for Selection { compiles, failures, skipped, .. } in [&mut self.own, &mut self.others] {
            let count = compiles.len() + failures.len();
            compiles.retain(|compile| !is_skipped(compile, exclusions));
            failures.retain(|failure| !exclusions.skipped.covers(Path::new(&failure.file)));
            *skipped += count - compiles.len() - failures.len();
        }
    }

    pub fn add_flags(&mut self, flags: &[String]) {
        let extra = flag::group(flags.to_vec());
        self.own.compiles.iter_mut().chain(&mut self.others.compiles).for_each(|compile| compile.adjust(&[], &extra));
    }

    /// Spares a source file that is merely not in the build the parsing of every unit. A unity build names it in the
    /// text of a unit.
    pub fn narrow_search(&mut self) {
        let sought = &self.own.unmatched;
        if sought.iter().all(|path| Language::of_file(path).is_some()) {
            let names: Vec<_> = sought.iter().filter_map(|path| Some(path.file_name()?.as_encoded_bytes())).collect();
            let mentions = |text: Vec<u8>| names.iter().any(|name| memmem::find(&text, name).is_some());
            self.others.compiles.retain(|compile| fs::read(&compile.file).is_ok_and(mentions));
            self.others.failures.clear();
        }
    }

    pub fn capture(mut self, compilation: &Compilation, job: &Job) -> Result<Gathered> {
        // Neither of two captures sees the whole program.
        let job = &Job { can_spare: job.can_spare.filter(|_| self.own.unmatched.is_empty()), ..*job };
        let mut captured = compilation.capture(&self.own.compiles, job)?;
        captured.failures.append(&mut self.own.failures);
        let mut missing = mem::take(&mut self.own.unmatched);
        if !missing.is_empty() {
            let mut more =
                compilation.capture(&self.others.compiles, &Job { sought: &real_paths(&missing), ..*job })?;
            // A unit that fails may be one that includes the file.
            more.failures.append(&mut self.others.failures);
            missing.retain(|path| !path.canonicalize().is_ok_and(|real| more.found.contains(&real)));
            captured.absorb(more);
        }
        let sources = self.own.compiles.iter().filter_map(|compile| compile.file.canonicalize().ok());
        let named = (!captured.found.is_empty()).then(|| sources.chain(self.paths).collect());
        Ok(Gathered { captured, skipped: self.own.skipped, missing, named })
    }
}

pub fn is_skipped(compile: &Compile, exclusions: &Exclusions) -> bool {
    exclusions.skipped.covers(compile.file.canonicalize().as_deref().unwrap_or(&compile.file))
}

/// Of those that exist.
pub fn real_paths(paths: &[PathBuf]) -> Vec<PathBuf> {
    paths.iter().filter_map(|path| path.canonicalize().ok()).collect()
}

impl Gathered {
    /// Fails if a path is missing, and names the failed units, which may be why.
    pub fn require_all(&self, database: &Path) -> Result<()> {
        let Some(path) = self.missing.first() else { return Ok(()) };
        let failures = self.captured.failures.iter();
        let failures: String = failures.map(|it| format!("\ncannot analyse {}: {}", it.file, it.reason)).collect();
        let (path, database) = (path.display(), database.display());
        anyhow::bail!(
            "{path} matches no C or C++ unit of {database}, and no unit that was analysed includes it{failures}"
        )
    }
}
