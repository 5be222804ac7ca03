//! `seqpoint link`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::Result;
use rayon::prelude::*;

use super::Status;
use super::conclude::{Output, Tally};
use super::options::Analysis;
use crate::analysis;
use crate::driver::capture::Failure;
use crate::driver::facts_file::Shard;
use crate::driver::objects;

#[derive(clap::Args)]
pub struct Arguments {
    /// Files built with embedded facts, or written by 'scan --facts-out'
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    analysis: Analysis,
    #[command(flatten)]
    output: Output,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let conclusion = arguments.output.begin()?;
    let contents: Vec<_> = arguments.files.par_iter().map(|file| objects::read(file)).collect();
    let mut tally = Tally::default();
    // A unit counts once, though it may be in an object, an archive and a program.
    let mut units = BTreeMap::new();
    let mut shards = BTreeSet::new();
    for (file, contents) in arguments.files.iter().zip(contents) {
        let contents = match contents {
            Ok(contents) => contents,
            Err(error) => {
                tally.failures.push(Failure::new(file, format!("{error:#}")));
                continue;
            }
        };
        units.extend(contents.units);
        if let Some(header) = contents.header.filter(|header| header.shard.is_none_or(|shard| shards.insert(shard))) {
            tally.failures.extend(header.failures);
            tally.skipped += header.skipped;
        }
        if !contents.bare_members.is_empty() {
            tally.skipped += contents.bare_members.len();
            tally.warnings.push(format!(
                "{} has members without facts: {}",
                file.display(),
                contents.bare_members.join(" ")
            ));
        }
    }
    tally.warnings.extend(missing_shards(&shards));
    tally.captured = units.len();
    let units: Vec<_> = units.into_values().collect();
    let sources = units.iter().map(|unit| Path::new(&unit.source));
    let config = arguments.analysis.load(&[super::options::common_directory(sources)])?;
    conclusion.finish(analysis::link(&units, &config.settings), &config.exclusions, tally)
}

fn missing_shards(present: &BTreeSet<Shard>) -> Option<String> {
    let count = present.last()?.count;
    let missing = (1..=count).map(|number| Shard { count, number }).filter(|shard| !present.contains(shard));
    let missing: Vec<String> = missing.take(20).map(|shard| shard.to_string()).collect();
    (!missing.is_empty())
        .then(|| format!("only a part of the program is judged; missing shards: {}", missing.join(" ")))
}
