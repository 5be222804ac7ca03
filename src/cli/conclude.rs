//! The end of `check`, `scan` and `link`: filter the findings, print the report and choose the exit status.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result};
use clap::Args;

use super::baseline::{self, Coverage};
use super::console::{self, counted};
use super::destination::Destination;
use super::fix::{Round, Sequel};
use super::inventory::Inventory;
use super::presentation::{Format, Presentation};
use super::scope::Scope;
use super::{Status, unmatched};
use crate::driver::capture::Failure;
use crate::report::baseline::Baseline;
use crate::report::finding::Outcome;
use crate::report::fingerprint;
use crate::report::format::sources::Sources;
use crate::report::format::{Error, Report, text};

/// How many of the engine's limits are listed on standard error. JSON and SARIF list all.
const SHOWN_LIMITS: usize = 10;

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Output {
    #[command(flatten)]
    presentation: Presentation,
    /// Report only the findings that this file does not hold
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Accept the findings by writing them to this file; its entries for other paths stay
    #[arg(long, value_name = "FILE", conflicts_with = "baseline")]
    write_baseline: Option<PathBuf>,
    /// Exit with 0 even if there are findings; a failure still gives 2
    #[arg(long)]
    exit_zero: bool,
    /// Print only findings, warnings and errors
    #[arg(short, long)]
    quiet: bool,
    /// Show every finding and chain in full, and the command of each unit that fails
    #[arg(short, long)]
    verbose: bool,
}

/// What became of the units before they were judged.
#[derive(Default)]
pub struct Tally {
    pub captured: usize,
    pub cache_hits: usize,
    pub skipped: usize,
    pub failures: Vec<Failure>,
    /// Inputs that are missing or damaged. They are no units, so excluding their paths does not excuse them.
    pub bad_inputs: Vec<Failure>,
    pub warnings: Vec<String>,
    /// The real paths that the units were chosen by.
    pub paths: Vec<PathBuf>,
    /// Whether the units are known to be all of the program.
    pub is_whole: bool,
}

/// A run that has begun, and whose options are known to be usable.
pub struct Conclusion<'a> {
    output: &'a Output,
    destination: Destination,
    baseline: Option<Baseline>,
    start: Instant,
}

impl Output {
    /// Reads the baseline now, so that a broken one does not waste a long scan.
    pub fn begin(&self) -> Result<Conclusion<'_>> {
        let destination = self.presentation.open(self.baseline.iter().chain(&self.write_baseline))?;
        let baseline = self
            .baseline
            .as_deref()
            .map(baseline::read)
            .transpose()
            .context("--baseline takes a file that --write-baseline wrote")?;
        Ok(Conclusion { output: self, destination, baseline, start: Instant::now() })
    }
}

impl Conclusion<'_> {
    pub fn is_quiet(&self) -> bool {
        self.output.quiet
    }

    pub fn is_verbose(&self) -> bool {
        self.output.verbose
    }

    pub fn finish(
        mut self,
        outcome: Outcome,
        inventory: &Inventory,
        scope: &Scope,
        mut tally: Tally,
        round: Option<&mut Round>,
    ) -> Result<Status> {
        let (cache_hits, paths) = (tally.cache_hits, std::mem::take(&mut tally.paths));
        let coverage = Coverage { scope, inventory, paths: &paths, is_whole: tally.is_whole };
        let mut report = assemble(outcome, scope, tally);
        report.warnings.extend(scope.review(&paths, inventory)?);
        report.warnings.extend(unmatched::patterns(&scope.config.exclusions, &inventory.files));
        if coverage.is_whole && report.errors.is_empty() {
            report.warnings.extend_from_slice(&inventory.unmatched_names);
        }
        let found = report.findings.iter().filter(|it| scope.includes_finding(&it.finding)).count();
        self.apply_baseline(&mut report, &coverage)?;
        report.findings.retain(|it| scope.includes_finding(&it.finding));
        report.baselined = found - report.findings.len();

        let presentation = &self.output.presentation;
        let holds_edits = matches!(presentation.format, Format::Json | Format::Sarif);
        let patch = match round.map(|round| round.conclude(&mut report, holds_edits, self.output.quiet)).transpose()? {
            Some(Sequel::AnalyseAgain) => return Ok(Status::Findings),
            Some(Sequel::Patch(patch)) if !holds_edits => Some(patch),
            _ => None,
        };
        let sources = Sources::new();
        let detail = if self.output.verbose { text::Detail::Full } else { text::Detail::Folded };
        match patch {
            Some(patch) => self.destination.print_bytes(&patch)?,
            None => {
                presentation.print(&self.destination, &report, detail, &sources)?;
                if matches!(presentation.format, Format::Text) && !self.output.quiet {
                    self.destination.print_styled(&text::table_of_causes(&report, &sources))?;
                }
            }
        }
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

    /// Findings out of scope are still there, so that their entries count as used.
    fn apply_baseline(&mut self, report: &mut Report, coverage: &Coverage) -> Result<()> {
        if let Some((file, accepted)) = self.output.baseline.as_ref().zip(self.baseline.as_mut()) {
            report.findings = accepted.subtract(std::mem::take(&mut report.findings));
            if report.errors.is_empty() {
                report.warnings.extend(baseline::stale_entries(file, accepted, coverage));
            }
        }
        match &self.output.write_baseline {
            Some(file) if report.errors.is_empty() => {
                baseline::write(file, &report.findings, coverage)
                    .with_context(|| format!("cannot write {}", file.display()))?;
                report.findings.clear();
            }
            Some(file) => {
                report.warnings.push(format!("{} was not written, as it would lack the failed units", file.display()))
            }
            None => {}
        }
        Ok(())
    }
}

fn assemble(mut outcome: Outcome, scope: &Scope, mut tally: Tally) -> Report {
    let exclusions = &scope.config.exclusions;
    outcome.findings.retain(|finding| !exclusions.covers(&finding.location.file));
    outcome.limits.retain(|limit| !exclusions.covers(&limit.location.file) && scope.includes_location(&limit.location));
    outcome.undecided.retain(|location| !exclusions.covers(&location.file) && scope.includes_location(location));
    let analysed = tally.captured.saturating_sub(outcome.errors.len());
    tally.failures.sort();
    // A run that has analysed nothing must not pass.
    for Failure { file, reason } in tally.failures.extract_if(.., |it| analysed > 0 && exclusions.covers(&it.file)) {
        let file = Sources::new().path(&file).to_owned();
        tally.warnings.push(format!("cannot analyse {file}, which is excluded, so calls into it are unseen: {reason}"));
        tally.skipped += 1;
    }
    tally.bad_inputs.extend((outcome.unexamined > 0).then(|| super::memory::failure(outcome.unexamined)));
    tally.failures.append(&mut tally.bad_inputs);
    tally.failures.sort();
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
        bisection: None,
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
