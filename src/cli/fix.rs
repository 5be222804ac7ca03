//! `--fix` and `--diff`: applies or shows the edits on which all units agree, and puts them into reports.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::Result;
use clap::{ArgGroup, Args};

use super::Status;
use super::console::{self, counted};
use super::edits::{self, Answers};
use super::options::{Compilation, Job};
use crate::driver::cache::Cache;
use crate::driver::command::Compile;
use crate::fix::files::File;
use crate::fix::{Direction, Fix};
use crate::report::finding::Finding;
use crate::report::format::sources::Sources;
use crate::report::format::{Error, Report};

/// Fixes that overlap take one round each.
const MOST_ROUNDS: usize = 8;

/// By path.
type Files = BTreeMap<String, Result<File>>;

#[derive(Args)]
#[command(
    next_help_heading = "Fixing",
    group(ArgGroup::new("fixing").conflicts_with("write_baseline")),
    group(ArgGroup::new("editing").args(["fix", "diff", "format"]).multiple(true))
)]
pub struct Fixing {
    /// Rewrite the sources so that the order is fixed, and report what remains
    #[arg(long, group = "fixing")]
    fix: bool,
    /// Print the fixes as a patch; no file is changed
    #[arg(long, group = "fixing")]
    diff: bool,
    /// The order that a fix gives where either is safe
    #[arg(long, value_name = "ORDER", value_enum, default_value_t, requires = "editing")]
    fix_order: Direction,
    /// Leave the fixes out of JSON and SARIF, which saves parsing the units with findings again
    #[arg(long, conflicts_with_all = ["fixing", "fix_order"])]
    no_edits: bool,
}

/// One analysis, and what is done about its findings.
pub struct Round<'a> {
    fixing: &'a Fixing,
    compilation: &'a Compilation,
    history: &'a mut History,
    start: SystemTime,
    may_write: bool,
    has_written: bool,
    /// The commands of the analysis, which the fixes need again.
    pub compiles: Vec<Compile>,
    pub plugin_arguments: Vec<String>,
    pub cache: Option<Cache>,
}

/// What the earlier rounds did.
#[derive(Default)]
struct History {
    /// The real paths of the units that the last round could analyse.
    compiled: BTreeSet<PathBuf>,
    /// The files that the last round wrote, by path, each with the units that compile it.
    written: Vec<(String, File, BTreeSet<String>)>,
    /// The files whose fixes were taken back, each with the reason.
    restored: BTreeMap<String, String>,
}

/// What is left to do with a report.
pub enum Sequel {
    Report,
    Patch(Vec<u8>),
    /// Files have changed, so it is out of date.
    AnalyseAgain,
}

impl Fixing {
    /// Analyses until no fix is left to apply.
    pub fn repeat(&self, compilation: &Compilation, analyse: impl Fn(&mut Round) -> Result<Status>) -> Result<Status> {
        let (mut number, mut history) = (0, History::default());
        loop {
            number += 1;
            let mut round = Round {
                fixing: self,
                compilation,
                history: &mut history,
                start: SystemTime::now(),
                may_write: self.fix && number <= MOST_ROUNDS,
                has_written: false,
                compiles: Vec::new(),
                plugin_arguments: Vec::new(),
                cache: None,
            };
            let status = analyse(&mut round)?;
            if !round.has_written {
                return Ok(status);
            }
        }
    }
}

impl Round<'_> {
    /// Gives each finding its fix or the reason for none, if an option asks for that or the format holds edits.
    pub fn conclude(&mut self, report: &mut Report, holds_edits: bool, is_quiet: bool) -> Result<Sequel> {
        if self.fixing.fix || self.fixing.diff {
            return self.apply(report, is_quiet);
        }
        if holds_edits && !self.fixing.no_edits {
            self.attach(report)?;
        }
        Ok(Sequel::Report)
    }

    fn attach(&self, report: &mut Report) -> Result<Files> {
        let requests: Vec<_> = report.findings.iter().map(|it| it.finding.fixability.as_ref().ok()).collect();
        let job = Job { plugin_arguments: &self.plugin_arguments, cache: self.cache.as_ref(), ..Job::default() };
        let answers = edits::ask(&requests, self.fixing.fix_order, &self.compiles, self.compilation, &job)?;
        let mut files = Files::new();
        for (identified, answers) in report.findings.iter_mut().zip(answers) {
            identified.finding.fix = Some(self.fix(&identified.finding, answers, &mut files));
        }
        Ok(files)
    }

    fn apply(&mut self, report: &mut Report, is_quiet: bool) -> Result<Sequel> {
        let sources = Sources::new();
        self.take_back_failures(report, &sources);
        if self.has_written {
            return Ok(Sequel::AnalyseAgain);
        }
        let mut files = self.attach(report)?;
        let (mut notes, mut reordered) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        let mut users = BTreeMap::<_, BTreeSet<_>>::new();
        for finding in report.findings.iter().map(|identified| &identified.finding) {
            let Some(fix) = &finding.fix else { continue };
            let position = sources.position(&finding.location);
            let units = finding.fixability.iter().flat_map(|request| request.units.iter().cloned());
            users.entry(finding.location.file.clone()).or_default().extend(units);
            match (fix, files.get_mut(&finding.location.file)) {
                (Ok(fix), Some(Ok(file))) => match file.accept(fix) {
                    true if fix.differs_from_gcc => {
                        reordered.entry(finding.location.file.clone()).or_default().push(position)
                    }
                    true => {}
                    false => notes.push(format!("{position}: its fix overlaps another, and needs a further run")),
                },
                (fix, _) => notes.extend(fix.as_ref().err().map(|reason| format!("{position}: no fix: {reason}"))),
            }
        }
        let (mut patch, mut done) = (Vec::new(), [0, 0]);
        for (path, file) in files {
            let Some(file) = file.ok().filter(|file| file.fix_count > 0) else { continue };
            if self.fixing.diff {
                patch.extend(file.diff(sources.path(&path))?);
            } else if !self.may_write {
                continue;
            } else if let Err(error) = file.save() {
                let reason = format!("cannot fix {}, which is left as it was: {error:#}", sources.path(&path));
                report.errors.push(Error { file: None, reason });
                continue;
            }
            done = [done[0] + file.fix_count, done[1] + 1];
            for position in reordered.get(&path).into_iter().flatten() {
                console::warning(&format!(
                    "{position}: the fix changes the order that GCC gives on x86-64; --fix-order right-to-left keeps it"
                ));
            }
            let units = users.remove(&path).unwrap_or_default();
            self.history.written.push((path, file, units));
        }
        self.has_written = self.fixing.fix && done[0] > 0;
        if !self.has_written {
            report.warnings.append(&mut notes);
        }
        if !is_quiet && done[0] > 0 {
            let verb = if self.fixing.fix { "fixed" } else { "would fix" };
            console::status(&format!("{verb} {} in {}", counted(done[0], "finding"), counted(done[1], "file")));
        }
        Ok(match () {
            _ if self.has_written => Sequel::AnalyseAgain,
            _ if self.fixing.diff => Sequel::Patch(patch),
            _ => Sequel::Report,
        })
    }

    /// Restores each file that the last round wrote, if it may be why a unit that compiled then no longer does.
    fn take_back_failures(&mut self, report: &mut Report, sources: &Sources) {
        let units = self.compiles.iter().filter_map(|compile| compile.file.canonicalize().ok()).collect();
        let (compiled, written) =
            (mem::replace(&mut self.history.compiled, units), mem::take(&mut self.history.written));
        let failed = report.errors.iter().filter_map(|error| error.file.clone());
        let broken: Vec<_> = failed.filter(|unit| compiled.contains(Path::new(unit))).collect();
        // A unit may include a header and keep none of its functions.
        let is_unexplained = |unit: &String| !written.iter().any(|(_, _, users)| users.contains(unit));
        for (path, file, users) in &written {
            let is_header = !compiled.contains(Path::new(path));
            let is_affected = |unit: &&String| users.contains(*unit) || (is_header && is_unexplained(unit));
            let Some(unit) = broken.iter().find(is_affected) else { continue };
            let (name, cause) = (sources.path(path), format!("{} did not compile with them", sources.path(unit)));
            match file.restore() {
                Ok(()) => {
                    console::warning(&format!("took back the fixes to {name}, since {cause}"));
                    self.history
                        .restored
                        .insert(path.clone(), format!("the file's fixes were taken back, since {cause}"));
                    self.has_written = true;
                }
                Err(error) => {
                    let reason = format!("cannot take back the fixes to {name}: {error:#}");
                    report.errors.push(Error { file: None, reason });
                }
            }
        }
    }

    fn fix(&self, finding: &Finding, answers: Answers, files: &mut Files) -> Result<Fix, String> {
        let (request, path) = (finding.fixability.as_ref()?, &finding.location.file);
        if request.ordering(self.fixing.fix_order).position.file != *path {
            return Err("the expression spans several files".to_owned());
        }
        if let Some(reason) = self.history.restored.get(path) {
            return Err(reason.clone());
        }
        let file = files.entry(path.clone()).or_insert_with(|| File::read(path, self.start));
        let file = file.as_ref().map_err(|error| format!("the file is left alone: {error:#}"))?;
        let mut answers = answers.into_iter().collect::<Result<Vec<_>, _>>()?;
        answers.dedup();
        let edits = answers.pop().ok_or("an operand is not written in a statement of a function's body")?;
        if !answers.is_empty() {
            return Err("the units that include the file need different edits".to_owned());
        }
        let edits = file.locate(edits).ok_or("the edits do not fit the file")?;
        let differs_from_gcc = self.fixing.fix_order == Direction::LeftToRight && request.depends_on_direction();
        Ok(Fix { edits, differs_from_gcc })
    }
}
