//! Captures the facts of many units in parallel, each in its own Clang process unless the cache has them.

mod entry;
mod invocation;
mod modules;
mod remedies;

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use std::{env, fs};

use anyhow::Result;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::cache::inputs::{Inputs, Snapshot};
use super::cache::memo::Memo;
use super::cache::{self, Cache, Digest};
use super::clang::{self, Clang};
use super::command::flag::Flag;
use super::command::{Compile, Language};
use super::install;
use super::toolchain::{Defaults, Question, SEARCH_VARIABLES, target_in_name};
use crate::facts::{Packed, Piece, Pool};
use invocation::Invocation;

pub struct Options<'a> {
    pub clang: &'a Clang,
    /// Each as it would follow `-fplugin-arg-seqpoint-`.
    pub plugin_arguments: Vec<String>,
    /// For one unit.
    pub time_limit: Duration,
    pub cache: Option<&'a Cache>,
    /// If there are any, only the units that read a file at or under one of these real paths are kept.
    pub sought: &'a [PathBuf],
    /// Whether a failure's reason ends with Clang's command.
    pub shows_commands: bool,
    pub can_spare: Option<CanSpare<'a>>,
}

/// Is given the digest of each unit's facts. If it says that the facts themselves can be spared, none are read from
/// the cache, and the result has none.
pub type CanSpare<'a> = &'a (dyn Fn(&[Digest]) -> bool + Sync);

/// The result, in the order of the commands.
#[derive(Default)]
pub struct Captured {
    pub facts: Vec<Packed>,
    /// In place of facts, if the plugin was asked for fixes.
    pub fixes: Vec<Vec<u8>>,
    /// The commands that gave them.
    pub compiles: Vec<Compile>,
    pub failures: Vec<Failure>,
    /// How the analysis departs from the build, each said once.
    pub warnings: Vec<String>,
    pub cache_hits: usize,
    /// The sought paths that some unit reads.
    pub found: BTreeSet<PathBuf>,
}

impl Captured {
    pub fn absorb(&mut self, mut other: Self) {
        other.warnings.retain(|warning| !self.warnings.contains(warning));
        self.facts.extend(other.facts);
        self.fixes.extend(other.fixes);
        self.compiles.extend(other.compiles);
        self.failures.extend(other.failures);
        self.warnings.extend(other.warnings);
        self.cache_hits += other.cache_hits;
        self.found.extend(other.found);
    }
}

/// A unit that could not be analysed.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Failure {
    pub file: String,
    pub reason: String,
}

impl Failure {
    pub fn new(file: &Path, reason: String) -> Self {
        Self { file: file.canonicalize().as_deref().unwrap_or(file).to_string_lossy().into_owned(), reason }
    }
}

/// Runs on Rayon's pool, and calls `on_done` after each unit.
pub fn capture(compiles: &[Compile], options: &Options, on_done: &(dyn Fn(&Compile) + Sync)) -> Result<Captured> {
    let pool = options.cache.map(|cache| Arc::clone(&cache.packs.pool)).unwrap_or_default();
    let run = Run {
        options,
        plugin: install::plugin()?,
        snapshot: Snapshot::new(Arc::clone(&pool)),
        pool,
        compilers: Memo::default(),
        defaults: Memo::default(),
        rejected: Memo::default(),
        real_paths: Memo::default(),
        stale_modules: Memo::default(),
        warnings: Mutex::default(),
    };
    // The largest units go first, so that no core waits long for the last one.
    let mut queue: Vec<(usize, &Compile)> = compiles.iter().enumerate().collect();
    queue.sort_by_cached_key(|(_, compile)| Reverse(fs::metadata(&compile.file).map_or(0, |file| file.len())));
    let work = |(index, compile)| {
        let result = run.unit(compile);
        on_done(compile);
        (index, result)
    };
    let mut results: Vec<_> = queue.into_iter().par_bridge().map(work).collect();
    results.sort_by_key(|(index, _)| *index);
    let results: Vec<_> = results.into_iter().map(|(_, result)| result).collect();

    let digests: Vec<_> = results.iter().flatten().map(|(product, _)| product.digest).collect();
    let is_spared = options.can_spare.is_some_and(|can_spare| can_spare(&digests));
    let complete = |(compile, result): (&Compile, Result<(Product, Origin)>)| {
        let (product, origin) = result?;
        match origin {
            _ if product.found.is_empty() && !options.sought.is_empty() => Ok(None),
            _ if is_spared => Ok(Some((Product { output: None, ..product }, origin))),
            Origin::Cache(key) => run.with_output(compile, &key, product).map(Some),
            Origin::Clang => Ok(Some((product, origin))),
        }
    };
    let results: Vec<_> = compiles.par_iter().zip(results).with_max_len(1).map(complete).collect();

    let mut captured = Captured::default();
    let mut dropped = BTreeSet::new();
    for (compile, result) in compiles.iter().zip(results) {
        match result {
            Ok(None) => {}
            Ok(Some((product, origin))) => {
                captured.found.extend(product.found);
                match product.output {
                    Some(Output::Facts(packed)) => captured.facts.push(*packed),
                    Some(Output::Fixes(bytes)) => captured.fixes.push(bytes),
                    None => {}
                }
                captured.compiles.push(compile.clone());
                captured.cache_hits += usize::from(origin != Origin::Clang);
                dropped.extend(product.dropped_flags);
                run.warn(product.warning);
            }
            Err(error) => captured.failures.push(Failure::new(&compile.file, format!("{error:#}"))),
        }
    }
    captured.warnings.extend(run.warnings.into_inner().unwrap_or_else(PoisonError::into_inner));
    if !dropped.is_empty() {
        captured.warnings.push(format!("dropped flags that Clang rejects: {}", Vec::from_iter(dropped).join(" ")));
    }
    Ok(captured)
}

/// What the plugin has written.
#[derive(Serialize, Deserialize)]
enum Output {
    Facts(Box<Packed>),
    Fixes(Vec<u8>),
}

impl Output {
    fn digest(&self) -> Digest {
        match self {
            Self::Facts(packed) => packed.digest,
            Self::Fixes(bytes) => blake3::hash(bytes).into(),
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Product {
    /// It is read from the cache only when it is needed.
    #[serde(skip)]
    output: Option<Output>,
    /// Of the output.
    digest: Digest,
    dropped_flags: Vec<String>,
    warning: Option<String>,
    /// The sought paths that the unit reads.
    #[serde(skip)]
    found: Vec<PathBuf>,
}

type Rejected = Mutex<HashSet<Flag>>;

#[derive(PartialEq)]
enum Origin {
    /// Under this key.
    Cache(Digest),
    Clang,
}

/// What the units of one capture share.
struct Run<'a> {
    options: &'a Options<'a>,
    plugin: PathBuf,
    pool: Arc<Pool>,
    snapshot: Snapshot,
    compilers: Memo<(String, PathBuf), Option<(PathBuf, String)>>,
    defaults: Memo<Question, Option<Arc<Defaults>>>,
    /// The flags that Clang has rejected so far, by language and by the flags that choose the target.
    rejected: Memo<(Language, Vec<String>), Arc<Rejected>>,
    real_paths: Memo<Piece, Option<PathBuf>>,
    stale_modules: Memo<PathBuf, Option<String>>,
    warnings: Mutex<BTreeSet<String>>,
}

impl Run<'_> {
    fn unit(&self, compile: &Compile) -> Result<(Product, Origin)> {
        let defaults = self.defaults_of(compile);
        for module in modules::available_to(compile) {
            self.warn(self.stale_modules.get(&module, || modules::staleness(&module, self.options.clang)));
        }
        let key = self.key(compile, &defaults);
        if let Some((inputs, digest, product)) = self.cache_for(compile).and_then(|cache| entry::get(cache, &key))
            && self.snapshot.digest(&inputs) == Some(digest)
        {
            return Ok((Product { found: self.sought_in(&inputs), ..product }, Origin::Cache(key)));
        }
        self.run_clang(compile, &defaults, &key)
    }

    fn with_output(&self, compile: &Compile, key: &Digest, product: Product) -> Result<(Product, Origin)> {
        match self.options.cache.and_then(|cache| entry::output(cache, key, &product)) {
            Some(output) => Ok((Product { output: Some(output), ..product }, Origin::Cache(*key))),
            None => self.run_clang(compile, &self.defaults_of(compile), key),
        }
    }

    fn cache_for(&self, compile: &Compile) -> Option<&Cache> {
        self.options.cache.filter(|_| !compile.flags.iter().any(Flag::hides_dependencies))
    }

    fn run_clang(&self, compile: &Compile, defaults: &Defaults, key: &Digest) -> Result<(Product, Origin)> {
        let target_flags = compile.flags.iter().filter(|flag| flag.selects_toolchain()).map(Flag::to_string);
        let target = (compile.language, defaults.leading.iter().cloned().chain(target_flags).collect());
        let rejected = self.rejected.get(&target, Arc::default);
        let invocation =
            Invocation { options: self.options, plugin: &self.plugin, pool: &self.pool, compile, defaults };
        let mut success = invocation.run(&rejected)?;
        success.product.found = success.inputs.iter().flat_map(|inputs| self.sought_in(inputs)).collect();
        if let Some((cache, inputs)) = self.cache_for(compile).zip(success.inputs)
            && let Some(digest) = self.snapshot.digest_as_of(&inputs, success.start)
        {
            entry::put(cache, key, &inputs, digest, &success.product);
        }
        Ok((success.product, Origin::Clang))
    }

    fn sought_in(&self, inputs: &Inputs) -> Vec<PathBuf> {
        let real = |file: &Piece| self.real_paths.get(file, || self.snapshot.path(*file).canonicalize().ok());
        let is_read = |path: &&PathBuf| inputs.files.iter().filter_map(real).any(|file| file.starts_with(path));
        self.options.sought.iter().filter(is_read).cloned().collect()
    }

    fn key(&self, compile: &Compile, defaults: &Defaults) -> Digest {
        let Compile { directory, file, output, compiler, language, flags, fixes } = compile;
        let variables = SEARCH_VARIABLES.iter().chain(&["CCC_OVERRIDE_OPTIONS", "SOURCE_DATE_EPOCH"]);
        let environment: Vec<_> = variables.map(env::var_os).collect();
        let clang = (&self.options.clang.identity, &self.options.clang.version, &self.options.plugin_arguments);
        cache::key("unit", &(directory, file, output, compiler, language, flags, fixes, defaults, environment, clang))
    }

    fn defaults_of(&self, compile: &Compile) -> Arc<Defaults> {
        let Some(compiler) = &compile.compiler else { return Arc::default() };
        let found = self.compilers.get(&(compiler.clone(), compile.directory.clone()), || {
            let path = clang::locate(Path::new(compiler), &compile.directory)?;
            clang::identity(&path).map(|identity| (path, identity))
        });
        let (answer, problem) = match found {
            // Clang takes a target from its own name, so a link to our Clang can still be a cross compiler.
            Some((path, identity)) if identity == self.options.clang.identity && target_in_name(compiler).is_none() => {
                // It needs no flags, but it moves to a newer GCC's headers as soon as those are installed.
                let answer = self.options.cache.and_then(|_| self.ask(&Question::new(path, compile)));
                let digest = answer.map(|answer| answer.digest.clone()).unwrap_or_default();
                return Arc::new(Defaults { digest, ..Defaults::default() });
            }
            Some((path, _)) => (self.ask(&Question::new(path, compile)), "does not answer as GCC does"),
            None => (None, "is not installed"),
        };
        answer.unwrap_or_else(|| {
            let warning = format!("the compiler {compiler} {problem}, so Clang's default standard and headers apply");
            self.warn(Some(warning));
            Arc::new(Defaults::guess(compiler))
        })
    }

    /// Asks again in each run, since the answer also hangs on specs files, directories and the environment.
    fn ask(&self, question: &Question) -> Option<Arc<Defaults>> {
        self.defaults.get(question, || question.ask().map(Arc::new))
    }

    fn warn(&self, warning: Option<String>) {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).extend(warning);
    }
}
