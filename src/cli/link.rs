//! `seqpoint link`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{self, Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, anyhow, ensure};
use rayon::prelude::*;

use super::conclude::{Output, Tally};
use super::options::{self, Analysis};
use super::relink::{Linked, link_afresh};
use super::scope::Choice;
use super::{Status, memory};
use crate::driver::cache::Digest;
use crate::driver::capture::Failure;
use crate::driver::facts_file::{Header, Shard};
use crate::driver::objects::{self, Contents};
use crate::driver::path_map::{self, PathMap};
use crate::facts::{Packed, Pool, damaged};

#[derive(clap::Args)]
pub struct Arguments {
    /// Files built with embedded facts, or written by 'scan --facts-out'
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Take files that were compiled under OLD to be under NEW
    #[arg(long, value_name = "OLD=NEW")]
    path_map: Vec<PathMap>,
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    analysis: Analysis,
    #[command(flatten)]
    output: Output,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let conclusion = arguments.output.begin()?;
    let watch = memory::watch();
    let inputs: Vec<_> = {
        let pool = Arc::default();
        arguments.files.par_iter().map(|file| read(file, &arguments.path_map, &pool)).collect()
    };
    let mut tally = Tally::default();
    let mut units = BTreeMap::new();
    let mut headers = BTreeSet::new();
    for (file, input) in arguments.files.iter().zip(inputs) {
        match input {
            Ok(input) => {
                units.extend(input.units);
                headers.extend(input.header);
                if !input.bare_members.is_empty() {
                    tally.skipped += input.bare_members.len();
                    let members = input.bare_members.join(" ");
                    tally.warnings.push(format!("{} has members without facts: {members}", file.display()));
                }
            }
            Err(error) => tally.bad_inputs.push(Failure::new(file, format!("{error:#}"))),
        }
    }
    let missing = missing_shards(&headers.iter().filter_map(|header| header.shard).collect());
    tally.bad_inputs.extend(missing.map(|reason| Failure { file: "the whole program".to_owned(), reason }));
    tally.is_whole = headers.iter().any(|header| header.shard.is_some());
    for header in headers {
        tally.failures.extend(header.failures);
        tally.skipped += header.skipped;
    }
    let mut units: Vec<Packed> = units.into_values().collect();
    let sources = options::common_directory(units.iter().map(|it| Path::new(&it.unit.source)));
    let scope = arguments.choice.apply(arguments.analysis.load(&[sources])?)?;
    let is_skipped = |file: &str| scope.config.exclusions.skipped.covers(Path::new(file));
    let left_out = units.extract_if(.., |it| is_skipped(&it.unit.source)).count();
    ensure!(left_out == 0 || !units.is_empty(), "every unit is skipped");
    tally.skipped +=
        left_out + tally.failures.extract_if(.., |failure| !units.is_empty() && is_skipped(&failure.file)).count();
    tally.captured = units.len();
    let Linked { outcome, inventory, .. } = link_afresh(units, &scope.config.settings, watch)?;
    conclusion.finish(outcome, &inventory, &scope, tally, None)
}

struct Input {
    /// By their facts, so that a unit counts once though it is in an object, an archive and a program.
    units: BTreeMap<Digest, Packed>,
    header: Option<Header>,
    bare_members: Vec<String>,
}

fn read(file: &Path, maps: &[PathMap], pool: &Arc<Pool>) -> Result<Input> {
    let Contents { units, mut header, bare_members } = objects::read(file, pool)?;
    for failure in header.iter_mut().flat_map(|header| &mut header.failures) {
        path_map::apply(maps, &mut failure.file);
    }
    let mut input = Input { units: BTreeMap::new(), header, bare_members };
    for mut packed in units {
        if !maps.is_empty() {
            path_map::apply_to_unit(maps, &mut packed.unit);
            packed.digest = path_map::digest(&packed.unpack().map_err(|cause| anyhow!(damaged(cause)))?);
        }
        // Where two binaries define one name, a call then binds within its own.
        if packed.unit.output.is_empty() && input.header.is_none() {
            packed.unit.output = path::absolute(file)?.to_string_lossy().into_owned();
        }
        input.units.insert(packed.digest, packed);
    }
    Ok(input)
}

fn missing_shards(present: &BTreeSet<Shard>) -> Option<String> {
    let count = present.last()?.count;
    let missing = (1..=count).map(|number| Shard { count, number }).filter(|shard| !present.contains(shard));
    let missing: Vec<String> = missing.take(20).map(|shard| shard.to_string()).collect();
    (!missing.is_empty()).then(|| format!("missing shards: {}", missing.join(" ")))
}
