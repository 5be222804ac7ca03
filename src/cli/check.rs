//! `seqpoint check`.

use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::conclude::{Output, Tally};
use super::fix::{Fixing, Round};
use super::gather::{self, Gathered, Lookup, Units};
use super::options::{self, Analysis, Compilation, Job};
use super::relink::{Linked, link_afresh};
use super::scope::{Choice, Scope};
use super::{Status, console, memory};
use crate::driver::capture::Captured;
use crate::driver::command::Compile;

#[derive(clap::Args)]
pub struct Arguments {
    /// C and C++ sources and headers
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Flags for Clang, such as -std=c11 -Iinclude
    #[arg(last = true, value_name = "COMPILER FLAGS")]
    flags: Vec<String>,
    #[command(flatten)]
    lookup: Lookup,
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    analysis: Analysis,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    fixing: Fixing,
    #[command(flatten)]
    compilation: Compilation,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    arguments.fixing.repeat(&arguments.compilation, |round| analyse(arguments, round))
}

fn analyse(arguments: &Arguments, round: &mut Round) -> Result<Status> {
    let conclusion = arguments.output.begin()?;
    let (present, mut alone): (Vec<_>, Vec<_>) = arguments.files.iter().cloned().partition(|file| file.is_file());
    let database = arguments.lookup.find(&present, &arguments.flags)?.filter(|_| !present.is_empty());
    let absolute = arguments.files.iter().map(path::absolute).collect::<Result<Vec<_>, _>>()?;
    let near = options::common_directory(absolute.iter().map(PathBuf::as_path));
    let near: Vec<_> = [near].into_iter().chain(database.as_deref().and_then(Path::parent)).collect();
    let mut scope = arguments.choice.apply(arguments.analysis.load(&near)?)?;
    let plugin_arguments = options::capture_arguments(&scope.config.settings);
    let job = Job { plugin_arguments: &plugin_arguments, shows_commands: conclusion.is_verbose(), ..Job::default() };

    let (mut captured, mut skipped) = (Captured::default(), 0);
    if let Some(database) = &database {
        let gathered = arguments.gather(database, &present, &scope, job)?;
        if !conclusion.is_quiet() && gathered.missing.len() < present.len() {
            console::status(&format!("taking flags from {}", database.display()));
        }
        (captured, skipped, scope.named) = (gathered.captured, gathered.skipped, gathered.named);
        for file in gathered.missing {
            captured.warnings.push(format!("{} is not in {}, so it gets no flags", file.display(), database.display()));
            alone.push(file);
        }
    } else {
        alone.clone_from(&arguments.files);
    }
    let (left_out, compiles): (Vec<_>, Vec<_>) = Compile::for_files(&alone, &arguments.flags)?
        .into_iter()
        .partition(|compile| gather::is_skipped(compile, &scope.config.exclusions));
    captured.absorb(arguments.compilation.capture(&compiles, &job)?);
    ensure!(!captured.facts.is_empty() || !captured.failures.is_empty(), "every file is skipped");

    let Captured { facts, compiles, failures, warnings, cache_hits, .. } = captured;
    (round.compiles, round.plugin_arguments) = (compiles, plugin_arguments.clone());
    round.cache = database.as_deref().filter(|_| alone.is_empty()).and_then(gather::usual_cache);
    let tally = Tally {
        captured: facts.len(),
        cache_hits,
        skipped: skipped + left_out.len(),
        failures,
        warnings,
        paths: gather::real_paths(&present),
        ..Tally::default()
    };
    let Linked { outcome, inventory, .. } = link_afresh(facts, &scope.config.settings, memory::watch())?;
    conclusion.finish(outcome, &inventory, &scope, tally, Some(round))
}

impl Arguments {
    fn gather(&self, database: &Path, files: &[PathBuf], scope: &Scope, job: Job) -> Result<Gathered> {
        let mut units = Units::select(database, files).context(gather::UNUSABLE)?;
        let is_optional = self.lookup.build_dir.is_none();
        if is_optional {
            units.narrow_search();
        }
        units.skip(&scope.config.exclusions);
        units.add_flags(&self.flags);
        let own: Vec<_> = units.own.compiles.iter().map(|compile| compile.file.clone()).collect();
        let cache = (!units.is_empty()).then(|| gather::usual_cache(database)).flatten();
        let unreadable = units.own.failures.clone();
        let mut gathered = units.capture(&self.compilation, &Job { cache: cache.as_ref(), ..job })?;
        if !is_optional {
            gathered.require_all(database)?;
        } else if gathered.named.is_none() {
            // The files that were sought are analysed alone, so the other units do not matter.
            let own = [gather::real_paths(&own), own].concat();
            let is_own = |file: &str| own.iter().any(|it| it == Path::new(file));
            gathered.captured.failures.retain(|failure| is_own(&failure.file) || unreadable.contains(failure));
        }
        Ok(gathered)
    }
}
