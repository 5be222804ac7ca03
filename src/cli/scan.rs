//! `seqpoint scan`.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::conclude::{Output, Tally};
use super::fix::{Fixing, Round};
use super::gather::{self, CACHE_DIRECTORY, Gathered, Units};
use super::options::{self, Analysis, Compilation, Job};
use super::relink::{self, Linked};
use super::scope::Choice;
use super::{Status, console};
use crate::driver::cache::{self, Cache};
use crate::driver::capture::Captured;
use crate::driver::command::flag;
use crate::driver::database::{self, Selection};
use crate::driver::facts_file::{self, Header, Shard};

#[derive(clap::Args)]
pub struct Arguments {
    /// Analyse only the units whose source or object file is at or under these paths, or else those that include them
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The compile_commands.json, or its directory [default: look in the usual places]
    #[arg(short = 'p', long, value_name = "BUILD_DIR")]
    build_dir: Option<PathBuf>,
    /// Add a flag to every command
    #[arg(long, value_name = "FLAG", allow_hyphen_values = true)]
    extra_arg: Vec<String>,
    /// Remove a flag, with its value, from every command; * matches any text
    #[arg(long, value_name = "FLAG", allow_hyphen_values = true)]
    remove_arg: Vec<String>,
    /// Where to keep the cache [default: .seqpoint-cache beside the database]
    #[arg(long, value_name = "DIR")]
    cache_dir: Option<PathBuf>,
    /// Neither read nor write the cache
    #[arg(long)]
    no_cache: bool,
    /// Analyse only the Kth of N equal parts
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    /// Also write the units' facts, for 'seqpoint link'
    #[arg(long, value_name = "FILE")]
    facts_out: Option<PathBuf>,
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
    let database = database::find(arguments.build_dir.as_deref(), &arguments.paths)?;
    let home = database.parent().unwrap_or(Path::new("/"));
    if arguments.build_dir.is_none() && !conclusion.is_quiet() && !env::current_dir().is_ok_and(|here| here == home) {
        console::status(&format!("scanning {}", database.display()));
    }
    let mut units = Units::select(&database, &arguments.paths)?;
    let compiles = units.own.compiles.iter().chain(&units.others.compiles);
    let sources = options::common_directory(compiles.map(|compile| compile.file.as_path()));
    let mut scope = arguments.choice.apply(arguments.analysis.load(&[sources, home])?)?;
    // The unit that includes a file may fall to any shard, and the facts would not say which file was meant.
    if let Some(path) = units.own.unmatched.first().filter(|_| arguments.shard.is_some()) {
        bail!("{} matches no C or C++ unit of {}; with --shard, use --only", path.display(), database.display());
    }
    let had_units = !units.is_empty();
    units.skip(&scope.config.exclusions);
    ensure!(!had_units || !units.is_empty(), "every unit is skipped");
    (units.own, units.others) = (arguments.adjust(units.own), arguments.adjust(units.others));

    let cache = arguments.open_cache(home)?;
    let plugin_arguments = &options::capture_arguments(&scope.config.settings);
    let job = Job { plugin_arguments, cache: cache.as_ref(), sought: &[], shows_commands: conclusion.is_verbose() };
    let gathered = units.capture(&arguments.compilation, &job)?;
    gathered.require_all(&database)?;
    let Gathered { captured: Captured { facts, compiles, failures, warnings, cache_hits, .. }, skipped, named, .. } =
        gathered;
    scope.named = named;
    if let Some(file) = &arguments.facts_out {
        facts_file::write(file, &Header { shard: arguments.shard, failures: failures.clone(), skipped }, &facts)?;
    }
    (round.compiles, round.plugin_arguments) = (compiles, plugin_arguments.clone());
    let tally = Tally {
        captured: facts.len(),
        cache_hits,
        skipped,
        failures,
        warnings,
        bad_inputs: Vec::new(),
        paths: gather::real_paths(&arguments.paths),
        is_whole: arguments.paths.is_empty() && arguments.shard.is_none(),
    };
    let selection = cache::key("scan", &(&database, &arguments.paths, arguments.shard.map(|shard| shard.to_string())));
    let Linked { outcome, inventory, examined } =
        relink::link(facts, &scope.config.settings, cache.as_ref(), &selection)?;
    if let Some(count) = examined.filter(|_| conclusion.is_verbose()) {
        console::status(&format!("{} had to be examined", console::counted(count, "function")));
    }
    cache.iter().for_each(Cache::prune);
    round.cache = cache;
    conclusion.finish(outcome, &inventory, &scope, tally, Some(round))
}

impl Arguments {
    fn adjust(&self, mut selection: Selection) -> Selection {
        if let Some(shard) = self.shard {
            selection.compiles = shard.take(selection.compiles);
            // The shards' counts must add up to those of the whole.
            if shard.number != 1 {
                selection = Selection { compiles: selection.compiles, ..Selection::default() };
            }
        }
        let pattern = |text: &String| {
            let parts: Vec<String> = text.split('*').map(glob::Pattern::escape).collect();
            glob::Pattern::new(&parts.join("*")).ok()
        };
        let removed: Vec<glob::Pattern> = self.remove_arg.iter().filter_map(pattern).collect();
        let extra = flag::group(self.extra_arg.clone());
        selection.compiles.iter_mut().for_each(|compile| compile.adjust(&removed, &extra));
        selection
    }

    fn open_cache(&self, home: &Path) -> Result<Option<Cache>> {
        match &self.cache_dir {
            _ if self.no_cache => Ok(None),
            Some(chosen) => {
                Cache::open(chosen).map(Some).with_context(|| format!("cannot keep a cache in {}", chosen.display()))
            }
            None => Ok(Cache::open(&home.join(CACHE_DIRECTORY))
                .inspect_err(|error| {
                    console::warning(&format!("cannot keep a cache in {}: {error}; use --cache-dir", home.display()))
                })
                .ok()),
        }
    }
}
