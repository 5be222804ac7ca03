//! `seqpoint scan`.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::conclude::{Output, Tally};
use super::options::{self, Analysis, Compilation};
use super::{Status, console};
use crate::driver::cache::{self, Cache, Digest};
use crate::driver::capture::{self, Captured, Facts};
use crate::driver::clang;
use crate::driver::command::flag;
use crate::driver::database::{self, Selection};
use crate::driver::facts_file::{self, Header, Shard};
use crate::judge;
use crate::report::finding::Outcome;
use crate::settings::Settings;

pub const CACHE_DIRECTORY: &str = ".seqpoint-cache";

#[derive(clap::Args)]
pub struct Arguments {
    /// Analyse only the units whose source or object file is at or under these paths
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
    analysis: Analysis,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    compilation: Compilation,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let conclusion = arguments.output.begin()?;
    let database = database::find(arguments.build_dir.as_deref(), &arguments.paths)?;
    let home = database.parent().unwrap_or(Path::new("/"));
    if arguments.build_dir.is_none() && !conclusion.is_quiet() && !env::current_dir().is_ok_and(|here| here == home) {
        console::status(&format!("scanning {}", database.display()));
    }
    let selection = database::select(&database, &arguments.paths)?;
    let sources = options::common_directory(selection.compiles.iter().map(|compile| compile.file.as_path()));
    let config = arguments.analysis.load(&[sources, home])?;
    let Selection { compiles, failures: unreadable, skipped } = arguments.adjust(selection);

    let cache = arguments.open_cache(home)?;
    let Captured { facts, mut failures, warnings, cache_hits } =
        arguments.compilation.capture(&compiles, options::capture_arguments(&config.settings), cache.as_ref())?;
    failures.extend(unreadable);
    if let Some(file) = &arguments.facts_out {
        facts_file::write(file, &Header { shard: arguments.shard, failures: failures.clone(), skipped }, &facts)?;
    }
    let tally = Tally { captured: facts.len(), cache_hits, skipped, failures, warnings };
    let slot = cache::key("outcome", &(&database, &arguments.paths, arguments.shard.map(|shard| shard.to_string())));
    let outcome = judge(facts, &config.settings, cache.as_ref(), &slot)?;
    cache.iter().for_each(Cache::prune);
    conclusion.finish(outcome, &config.exclusions, tally)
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

/// Links the facts, unless the cache holds the outcome for these very facts and settings.
fn judge(facts: Vec<Facts>, settings: &Settings, cache: Option<&Cache>, slot: &Digest) -> Result<Outcome> {
    let digests: Vec<&Digest> = facts.iter().map(|facts| &facts.digest).collect();
    // Parts of the engine are in the executable alone, which the plugin's build does not identify.
    let executable = env::current_exe().ok().and_then(|path| clang::identity(&path));
    let inputs = cache::key("link", &(digests, format!("{settings:?}"), executable));
    if let Some((stored, outcome)) = cache.and_then(|cache| cache.get::<(Digest, Outcome)>(slot))
        && stored == inputs
        && crate::describe::is_unchanged(&outcome.consulted)
    {
        return Ok(outcome);
    }
    let outcome = judge::link(&capture::decode(facts)?, settings);
    if let Some(cache) = cache {
        cache.put(slot, &(inputs, &outcome));
    }
    Ok(outcome)
}
