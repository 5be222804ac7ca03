//! `seqpoint bisect`.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;

use super::console::{self, counted};
use super::options::parse_seconds;
use super::presentation::Presentation;
use super::{Status, flags};
use crate::bisect::findings::findings;
use crate::bisect::runner::Runner;
use crate::bisect::{scan, search};
use crate::report::fingerprint;
use crate::report::format::json::Bisection;
use crate::report::format::sources::Sources;
use crate::report::format::{Report, printable, text};

#[derive(clap::Args)]
pub struct Arguments {
    /// Also count a change in what the command prints as a difference
    #[arg(long)]
    compare_output: bool,
    /// The time limit for one run [default: ten times the first run, and at least 30]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    /// How often a result must repeat; a culprit must show twice as often
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = clap::value_parser!(u16).range(2..))]
    trials: u16,
    /// Say what the runs show of each finding in this report of 'scan --format json'
    #[arg(long, value_name = "FILE")]
    scan: Option<PathBuf>,
    #[command(flatten)]
    presentation: Presentation,
    /// Show no progress
    #[arg(short, long)]
    quiet: bool,
    /// List the expressions that could not be reordered
    #[arg(short, long)]
    verbose: bool,
    /// The command and its arguments, such as 'make test'
    #[arg(last = true, required = true)]
    command: Vec<OsString>,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let destination = arguments.presentation.open(&arguments.scan)?;
    let scanned = arguments.scan.as_deref().map(scan::read).transpose()?.unwrap_or_default();
    let progress = |message: &str| {
        if !arguments.quiet {
            console::status(message);
        }
    };
    let mut runner = Runner::new(&arguments.command, arguments.timeout)?;
    let (compares_output, trials) = (arguments.compare_output, arguments.trials.into());
    let outcome = search::search(&mut runner, &search::Options { compares_output, trials, progress: &progress })?;

    let (log, sources) = (&runner.log, Sources::new());
    let command = Vec::from_iter(arguments.command.iter().map(|word| on_one_line(word))).join(" ");
    let bisection = Bisection {
        runs: runner.runs,
        expressions: log.ran.len(),
        left_alone: log.left_alone.len(),
        scan: scan::compare(scanned, &outcome, log, &sources),
    };
    let findings = fingerprint::identify(findings(&outcome, log, &command, &sources));
    let report = Report { findings, bisection: Some(bisection), ..Report::default() };
    arguments.presentation.print(&destination, &report, text::Detail::Folded, &sources)?;

    for tested in report.bisection.iter().flat_map(|bisection| &bisection.scan) {
        console::status(&format!("{}:{}:{}: {}", tested.file, tested.line, tested.column, tested.result));
    }
    if arguments.verbose {
        let mut locations = Vec::from_iter(log.left_alone.values().map(|site| &site.location));
        locations.sort();
        locations.iter().for_each(|it| console::status(&format!("{}: left alone", sources.position(it))));
    }
    let (untried, ran) = (log.ran.len() - outcome.harmless.len(), counted(log.ran.len(), "expression"));
    if report.findings.is_empty() && untried > 0 {
        console::warning(&format!("{untried} of {ran} ran in one order only; does the command repeat all its work?"));
    }
    progress(&format!(
        "{} in {}; {ran} ran, and {} could not be reordered",
        counted(report.findings.len(), "confirmed finding"),
        counted(runner.runs, "run"),
        log.left_alone.len()
    ));
    Ok(if report.findings.is_empty() { Status::Clean } else { Status::Findings })
}

/// Quotes a word for a shell, with escapes for whatever a report could not show as it is.
fn on_one_line(word: &OsStr) -> String {
    match word.to_str() {
        Some(text) if printable(text) == text => flags::quote(text),
        _ => format!("$'{}'", word.as_encoded_bytes().escape_ascii()),
    }
}
