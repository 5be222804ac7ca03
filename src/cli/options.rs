//! The groups of options that several subcommands take.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::{self, Path, PathBuf};
use std::str::FromStr;
use std::sync::LazyLock;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::builder::{PossibleValue, TypedValueParser};
use clap::{Args, ValueHint};
use indicatif::{ProgressBar, ProgressStyle};

use crate::config::Config;
use crate::driver::cache::Cache;
use crate::driver::capture::{self, Captured};
use crate::driver::clang::Clang;
use crate::driver::command::Compile;
use crate::report::format::printable;
use crate::rule::{FaultKind, Model, Selector};
use crate::settings::Settings;

const CONFIG_FILE: &str = "seqpoint.toml";

#[derive(Args, Default)]
#[command(next_help_heading = "Analysis")]
pub struct Analysis {
    /// Switch rules on, or all
    #[arg(long, value_name = "RULES", value_delimiter = ',', value_parser = selectors())]
    pub enable: Vec<Selector>,
    /// Switch rules off, or all
    #[arg(long, value_name = "RULES", value_delimiter = ',', value_parser = selectors(), hide_possible_values = true)]
    pub disable: Vec<Selector>,
    /// Leave out the findings of these kinds
    #[arg(long, value_name = "KINDS", value_delimiter = ',', value_parser = Named(FaultKind::ALL, FaultKind::name))]
    pub ignore_kinds: Vec<FaultKind>,
    /// The sequencing rules to judge by [default: standard]
    #[arg(long, value_name = "NAME", value_parser = Named(Model::ALL, Model::name))]
    pub model: Option<Model>,
    /// Also report findings in system headers
    #[arg(long)]
    pub system_headers: bool,
    /// The configuration [default: the nearest seqpoint.toml upwards]
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Read no configuration
    #[arg(long, conflicts_with = "config")]
    pub no_config: bool,
}

impl Analysis {
    /// The configuration, with the command line applied over it.
    pub fn load(&self, near: &[&Path]) -> Result<Config> {
        self.load_from(self.config_file(near)?.as_deref())
    }

    pub fn load_from(&self, file: Option<&Path>) -> Result<Config> {
        let mut config = file.map(Config::load).transpose().map_err(anyhow::Error::msg)?.unwrap_or_default();
        let mut switches: BTreeMap<_, _> = self.enable.iter().map(|&selector| (selector, true)).collect();
        for &selector in &self.disable {
            ensure!(switches.insert(selector, false) != Some(true), selector.contradiction());
        }
        config.settings.switch(&switches);
        config.settings.ignored_kinds.extend(&self.ignore_kinds);
        config.settings.system_headers = self.system_headers;
        config.settings.model = self.model.unwrap_or(config.settings.model);
        Ok(config)
    }

    /// The chosen file, or else the deepest one that is found upwards from `near` or the working directory.
    pub fn config_file(&self, near: &[&Path]) -> Result<Option<PathBuf>> {
        if self.no_config || self.config.is_some() {
            return Ok(self.config.as_deref().map(path::absolute).transpose()?);
        }
        let upwards = |start: &Path| {
            let start = start.canonicalize().ok()?;
            start.ancestors().map(|directory| directory.join(CONFIG_FILE)).find(|file| file.is_file())
        };
        let own = near.iter().copied().filter_map(upwards).rev().max_by_key(|file| file.components().count());
        let here = upwards(Path::new("."));
        // A project elsewhere keeps its own configuration, unless that only lies above the working directory's.
        Ok(match (own, here) {
            (Some(own), Some(here)) if own.parent().is_some_and(|directory| here.starts_with(directory)) => Some(here),
            (own, here) => own.or(here),
        })
    }
}

/// The deepest directory that holds all the files.
pub fn common_directory<'a>(files: impl Iterator<Item = &'a Path>) -> &'a Path {
    let shared =
        |common: &'a Path, other: &Path| common.ancestors().find(|path| other.starts_with(path)).unwrap_or(common);
    files.filter_map(Path::parent).reduce(shared).unwrap_or(Path::new("."))
}

#[derive(Args)]
#[command(next_help_heading = "Running Clang")]
pub struct Compilation {
    /// The Clang to run [default: the one that matches the plugin]
    #[arg(long, value_name = "PATH", value_hint = ValueHint::ExecutablePath)]
    clang: Option<PathBuf>,
    /// How many units to analyse at once [default: the number of cores]
    #[arg(short, long, value_name = "N", value_parser = parse_jobs)]
    jobs: Option<NonZeroUsize>,
    /// The time limit for one unit
    #[arg(long, value_name = "SECONDS", default_value = "600", value_parser = parse_seconds)]
    timeout: Duration,
}

/// What a capture is for. The fields are those of [`capture::Options`].
#[derive(Clone, Copy, Default)]
pub struct Job<'a> {
    pub plugin_arguments: &'a [String],
    pub cache: Option<&'a Cache>,
    pub sought: &'a [PathBuf],
    pub shows_commands: bool,
    pub can_spare: Option<capture::CanSpare<'a>>,
}

impl Compilation {
    /// Captures the units' facts, and shows progress on a terminal.
    pub fn capture(&self, compiles: &[Compile], job: &Job) -> Result<Captured> {
        let Job { plugin_arguments, cache, sought, shows_commands, can_spare } = *job;
        let (clang, plugin_arguments) = (&Clang::find(self.clang.as_deref())?, plugin_arguments.to_vec());
        let options = capture::Options {
            clang,
            plugin_arguments,
            time_limit: self.timeout,
            cache,
            sought,
            shows_commands,
            can_spare,
        };
        if compiles.is_empty() {
            return Ok(Captured::default());
        }
        if let Some(jobs) = self.jobs {
            // The link can use every core, however few units there are.
            let useful = compiles.len().max(std::thread::available_parallelism().map_or(1, NonZeroUsize::get));
            // This fails only if an earlier capture has sized the pool in the same way.
            let _ = rayon::ThreadPoolBuilder::new().num_threads(jobs.get().min(useful)).build_global();
        }
        let bar = if compiles.len() > 1 { ProgressBar::new(compiles.len() as u64) } else { ProgressBar::hidden() };
        bar.set_style(
            ProgressStyle::with_template("[{bar:30}] {pos}/{len} units, {eta} left  {wide_msg}")?.progress_chars("=> "),
        );
        bar.tick();
        let captured = capture::capture(compiles, &options, &|compile| {
            bar.set_message(printable(&compile.file.file_name().unwrap_or_default().to_string_lossy()));
            bar.inc(1);
        });
        bar.finish_and_clear();
        captured
    }
}

/// The plugin arguments for facts that these settings can be applied to.
pub fn capture_arguments(settings: &Settings) -> Vec<String> {
    let switches =
        [("all-expressions", settings.needs_every_expression()), ("system-headers", settings.system_headers)];
    switches.into_iter().filter(|(_, is_on)| *is_on).map(|(name, _)| name.to_owned()).collect()
}

pub fn selectors() -> Named<Selector> {
    static EVERY: LazyLock<Vec<Selector>> = LazyLock::new(|| Selector::every().collect());
    Named(&EVERY, Selector::name)
}

fn parse_jobs(text: &str) -> Result<NonZeroUsize> {
    text.parse().ok().context("expected a number from 1 up")
}

pub fn parse_seconds(text: &str) -> Result<Duration> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).context("expected a positive number of seconds")
}

/// Parses one of the engine's named values with its own error, and lists the names for help and completion.
#[derive(Clone)]
pub struct Named<T: 'static>(pub &'static [T], pub fn(T) -> &'static str);

impl<T: FromStr<Err = String> + Copy + Send + Sync> TypedValueParser for Named<T> {
    type Value = T;

    fn parse_ref(
        &self,
        command: &clap::Command,
        argument: Option<&clap::Arg>,
        value: &std::ffi::OsStr,
    ) -> Result<T, clap::Error> {
        (|text: &str| text.trim().parse::<T>()).parse_ref(command, argument, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(self.0.iter().map(|value| PossibleValue::new(self.1(*value)))))
    }
}
