//! `seqpoint check`.

use std::path::PathBuf;

use anyhow::Result;

use super::Status;
use super::conclude::{Output, Tally};
use super::options::{self, Analysis, Compilation};
use crate::driver::capture::{self, Captured};
use crate::driver::command::Compile;
use crate::judge;

#[derive(clap::Args)]
pub struct Arguments {
    /// C and C++ source files
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Flags for Clang, such as -std=c11 -Iinclude
    #[arg(last = true, value_name = "COMPILER FLAGS")]
    flags: Vec<String>,
    #[command(flatten)]
    analysis: Analysis,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    compilation: Compilation,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let conclusion = arguments.output.begin()?;
    let compiles = Compile::for_files(&arguments.files, &arguments.flags)?;
    let config =
        arguments.analysis.load(&[options::common_directory(compiles.iter().map(|compile| compile.file.as_path()))])?;
    let Captured { facts, failures, warnings, .. } =
        arguments.compilation.capture(&compiles, options::capture_arguments(&config.settings), None)?;
    let tally = Tally { captured: facts.len(), failures, warnings, ..Tally::default() };
    let outcome = judge::link(&capture::decode(facts)?, &config.settings);
    conclusion.finish(outcome, &config.exclusions, tally)
}
