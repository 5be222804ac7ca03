//! The end of `check`, `scan` and `link`: filter the findings, print the report and choose the exit status.

use std::path::{self, Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use clap::{Args, ColorChoice, ValueEnum};
use serde::Deserialize;

use super::Status;
use super::console::{self, counted};
use crate::config::Exclusions;
use crate::driver::capture::Failure;
use crate::driver::{self, write_atomically};
use crate::encoding::read_text;
use crate::report::baseline::{self, Baseline};
use crate::report::finding::Outcome;
use crate::report::fingerprint;
use crate::report::format::sources::Sources;
use crate::report::format::{Error, Report, github, json, sarif, text};

/// How many of the engine's limits are listed on standard error. JSON and SARIF list all.
const SHOWN_LIMITS: usize = 10;

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// The form of the results on standard output
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// When to use colour
    #[arg(long, value_name = "WHEN", default_value_t)]
    color: ColorChoice,
    /// Report only the findings that this file does not hold
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Accept all of today's findings by writing them to this file
    #[arg(long, value_name = "FILE", conflicts_with = "baseline")]
    write_baseline: Option<PathBuf>,
    /// Exit with 0 even if there are findings; a failure still gives 2
    #[arg(long)]
    exit_zero: bool,
    /// Print only findings, warnings and errors
    #[arg(short, long)]
    quiet: bool,
    /// Show every finding in full, with each call of its chains
    #[arg(short, long)]
    verbose: bool,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Format {
    #[default]
    Text,
    Concise,
    Json,
    Sarif,
    Github,
}

/// What became of the units before they were judged.
#[derive(Default)]
pub struct Tally {
    pub captured: usize,
    pub cache_hits: usize,
    pub skipped: usize,
    pub failures: Vec<Failure>,
    pub warnings: Vec<String>,
}

/// A run that has begun, and whose options are known to be usable.
pub struct Conclusion<'a> {
    output: &'a Output,
    baseline: Option<Baseline>,
    start: Instant,
}

impl Output {
    /// Reads the baseline now, so that a broken one does not waste a long scan.
    pub fn begin(&self) -> Result<Conclusion<'_>> {
        match self.color {
            ColorChoice::Auto => {}
            ColorChoice::Always => anstream::ColorChoice::Always.write_global(),
            ColorChoice::Never => anstream::ColorChoice::Never.write_global(),
        }
        let baseline = self
            .baseline
            .as_deref()
            .map(read_baseline)
            .transpose()
            .context("--baseline takes a file that --write-baseline wrote")?;
        Ok(Conclusion { output: self, baseline, start: Instant::now() })
    }
}

impl Conclusion<'_> {
    pub fn is_quiet(&self) -> bool {
        self.output.quiet
    }

    pub fn finish(self, outcome: Outcome, exclusions: &Exclusions, tally: Tally) -> Result<Status> {
        let cache_hits = tally.cache_hits;
        let mut report = assemble(outcome, exclusions, tally);
        let found = report.findings.len();
        if let Some(baseline) = self.baseline {
            report.findings = baseline.subtract(report.findings);
        }
        match &self.output.write_baseline {
            Some(file) if report.errors.is_empty() => {
                write_baseline(file, &report).with_context(|| format!("cannot write {}", file.display()))?;
                report.findings.clear();
            }
            Some(file) => {
                report.warnings.push(format!("{} was not written, as it would lack the failed units", file.display()))
            }
            None => {}
        }
        report.baselined = found - report.findings.len();

        let sources = Sources::new();
        let detail = if self.output.verbose { text::Detail::Full } else { text::Detail::Folded };
        match self.output.format {
            Format::Text => {
                let table = if self.output.quiet { String::new() } else { text::table_of_causes(&report, &sources) };
                console::print_styled(&(text::render(&report, detail, &sources) + &table))
            }
            Format::Concise => console::print_styled(&text::render_concise(&report, detail, &sources)),
            Format::Json => console::print(&json::render(&report, &sources)?),
            Format::Sarif => console::print(&sarif::render(&report, &sources)?),
            Format::Github => console::print(&github::render(&report, &sources)),
        }?;
        print_problems(&report, &sources);
        if !self.output.quiet {
            console::status(&closing_line(&report, cache_hits, self.start));
        }
        Ok(if !report.errors.is_empty() {
            Status::Failed
        } else if report.findings.is_empty() || self.output.exit_zero {
            Status::Clean
        } else {
            Status::Findings
        })
    }
}

fn assemble(mut outcome: Outcome, exclusions: &Exclusions, mut tally: Tally) -> Report {
    outcome.findings.retain(|finding| !exclusions.covers(&finding.location.file));
    outcome.limits.retain(|limit| !exclusions.covers(&limit.location.file));
    outcome.undecided.retain(|location| !exclusions.covers(&location.file));
    tally.failures.sort();
    let analysed = tally.captured.saturating_sub(outcome.errors.len());
    let failures = tally.failures.into_iter().map(|Failure { file, reason }| Error { file: Some(file), reason });
    let errors = outcome.errors.into_iter().map(|reason| Error { file: None, reason });
    Report {
        findings: fingerprint::identify(outcome.findings),
        limits: outcome.limits,
        undecided: outcome.undecided.len(),
        errors: failures.chain(errors).collect(),
        warnings: tally.warnings,
        analysed,
        skipped: tally.skipped,
        baselined: 0,
        accepted: outcome.accepted.iter().filter(|finding| !exclusions.covers(&finding.location.file)).count(),
    }
}

fn print_problems(report: &Report, sources: &Sources) {
    report.warnings.iter().for_each(|warning| console::warning(warning));
    for limit in report.limits.iter().take(SHOWN_LIMITS) {
        console::warning(&format!("{}: {}", sources.position(&limit.location), limit.message));
    }
    if report.limits.len() > SHOWN_LIMITS {
        console::warning(&format!(
            "{} more were judged only in part; --format json lists all",
            report.limits.len() - SHOWN_LIMITS
        ));
    }
    for Error { file, reason } in &report.errors {
        match file {
            Some(file) => console::error(&format!("cannot analyse {}: {reason}", sources.path(file))),
            None => console::error(reason),
        }
    }
}

fn closing_line(report: &Report, cache_hits: usize, start: Instant) -> String {
    let unless_zero = |count: usize, text: String| if count == 0 { String::new() } else { text };
    [
        format!("{} analysed", counted(report.analysed, "unit")),
        unless_zero(cache_hits, format!(" ({cache_hits} cached)")),
        unless_zero(report.errors.len(), format!(", {} failed", report.errors.len())),
        unless_zero(report.skipped, format!(", {} skipped", report.skipped)),
        format!(", {}", counted(report.findings.len(), "finding")),
        unless_zero(report.baselined, format!(" ({} in the baseline)", report.baselined)),
        unless_zero(report.accepted, format!(", {} more with an accepted cause", report.accepted)),
        format!(", {:.2} s", start.elapsed().as_secs_f64()),
        unless_zero(
            report.undecided,
            format!(
                "; {} undecided within the budget (--enable unproven shows those with a conflict)",
                counted(report.undecided, "candidate")
            ),
        ),
    ]
    .concat()
}

fn read_baseline(file: &Path) -> Result<Baseline> {
    #[derive(Deserialize)]
    #[serde(expecting = "a baseline that --write-baseline wrote")]
    struct Versioned {
        version: u32,
    }
    let text = read_text(file).map_err(anyhow::Error::msg)?;
    let Versioned { version } = driver::json::parse(file, &text)?;
    ensure!(
        version == baseline::VERSION,
        "{} is a baseline of version {version}, and this seqpoint reads version {}; write it again with --write-baseline",
        file.display(),
        baseline::VERSION
    );
    driver::json::parse(file, &text)
}

fn write_baseline(file: &Path, report: &Report) -> Result<()> {
    let directory = path::absolute(file)?.parent().context("it names no file")?.canonicalize()?;
    let text = serde_json::to_string_pretty(&Baseline::new(&report.findings, &directory))? + "\n";
    Ok(write_atomically(file, text.as_bytes())?)
}
