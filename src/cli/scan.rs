//! `seqpoint scan`.

use std::env;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Context, Result, bail, ensure};

use super::conclude::{Output, Tally};
use super::fix::{Fixing, Round};
use super::gather::{self, CACHE_DIRECTORY, Gathered, Units};
use super::options::{self, Analysis, Compilation, Job};
use super::relink::{Linked, Relink, link_afresh};
use super::scope::Choice;
use super::{Status, console, memory};
use crate::driver::cache::{self, Cache, Digest};
use crate::driver::capture::{CanSpare, Captured};
use crate::driver::command::flag;
use crate::driver::database::{self, Selection};
use crate::driver::facts_file::{self, Header, Shard};
use crate::judge::incremental::Work;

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
    let selection = cache::key("scan", &(&database, &arguments.paths, arguments.shard.map(|shard| shard.to_string())));
    let relink = cache.as_ref().map(|cache| Relink::new(cache, &scope.config.settings, selection));
    let stored = OnceLock::new();
    let can_spare = |digests: &[Digest]| {
        let linked = relink.as_ref().filter(|_| arguments.facts_out.is_none()).and_then(|it| it.stored(digests));
        linked.is_some_and(|linked| stored.set(linked).is_ok())
    };
    let (shows_commands, can_spare) = (conclusion.is_verbose(), Some(&can_spare as CanSpare));
    let job = Job { plugin_arguments, cache: cache.as_ref(), sought: &[], shows_commands, can_spare };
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
        captured: round.compiles.len(),
        cache_hits,
        skipped,
        failures,
        warnings,
        bad_inputs: Vec::new(),
        paths: gather::real_paths(&arguments.paths),
        is_whole: arguments.paths.is_empty() && arguments.shard.is_none(),
    };
    let Linked { outcome, inventory, work } = match (stored.into_inner(), relink) {
        (Some(linked), _) => linked,
        (None, Some(relink)) => relink.link(facts)?,
        (None, None) => link_afresh(facts, &scope.config.settings, memory::watch())?,
    };
    if let Some(Work { redone, examined }) = work.filter(|_| conclusion.is_verbose()) {
        let counts = [(redone.outlines, "outline"), (redone.footprints, "footprint"), (examined, "function")];
        let [outlines, footprints, functions] = counts.map(|(count, noun)| console::counted(count, noun));
        console::status(&format!(
            "{outlines} and {footprints} had to be worked out, and {functions} had to be examined"
        ));
    }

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
