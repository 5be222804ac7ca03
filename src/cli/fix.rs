//! `--fix` and `--diff`: asks Clang for each finding's edits, and applies or shows those on which all units agree.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::Path;
use std::time::SystemTime;

use anyhow::{Context, Result};
use clap::{ArgGroup, Args};

use super::Status;
use super::console::{self, counted};
use super::options::{Compilation, Job};
use crate::driver::command::Compile;
use crate::fix::files::File;
use crate::fix::{Answer, Direction, Edit, Fix, Request};
use crate::report::finding::Finding;
use crate::report::format::sources::Sources;
use crate::report::format::{Error, Report};

/// Fixes that overlap take one round each.
const MOST_ROUNDS: usize = 8;

/// From each unit that holds an expression: its edits, or its reason for none.
type Answers = Vec<Result<Vec<Edit>, String>>;

#[derive(Args)]
#[command(next_help_heading = "Fixing", group(ArgGroup::new("fixing").conflicts_with("write_baseline")))]
pub struct Fixing {
    /// Rewrite the sources so that the order is fixed, and report what remains
    #[arg(long, group = "fixing")]
    fix: bool,
    /// Print the fixes as a patch, or add them to a JSON or SARIF report; no file is changed
    #[arg(long, group = "fixing")]
    diff: bool,
    /// The order that a fix gives where either is safe
    #[arg(long, value_name = "ORDER", value_enum, default_value_t, requires = "fixing")]
    fix_order: Direction,
}

/// One analysis, and what is done about its findings.
pub struct Round<'a> {
    fixing: &'a Fixing,
    compilation: &'a Compilation,
    start: SystemTime,
    may_write: bool,
    has_written: bool,
    /// The commands of the analysis, which the fixes need again.
    pub compiles: Vec<Compile>,
    pub plugin_arguments: Vec<String>,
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
        let mut number = 0;
        loop {
            number += 1;
            let mut round = Round {
                fixing: self,
                compilation,
                start: SystemTime::now(),
                may_write: self.fix && number <= MOST_ROUNDS,
                has_written: false,
                compiles: Vec::new(),
                plugin_arguments: Vec::new(),
            };
            let status = analyse(&mut round)?;
            if !round.has_written {
                return Ok(status);
            }
        }
    }
}

impl Round<'_> {
    /// Gives each finding its fix or the reason for none, if either is asked for.
    pub fn conclude(&mut self, report: &mut Report, is_quiet: bool) -> Result<Sequel> {
        if !self.fixing.fix && !self.fixing.diff {
            return Ok(Sequel::Report);
        }
        let (sources, mut files) = (Sources::new(), BTreeMap::new());
        let answers = self.ask(report)?;
        let (mut notes, mut reordered) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for (identified, answers) in report.findings.iter_mut().zip(answers) {
            let finding = &mut identified.finding;
            let (fix, position) = (self.fix(finding, answers, &mut files), sources.position(&finding.location));
            match (&fix, files.get_mut(&finding.location.file)) {
                (Ok(fix), Some(Ok(file))) => match file.accept(fix) {
                    true if fix.differs_from_gcc => {
                        reordered.entry(finding.location.file.clone()).or_default().push(position)
                    }
                    true => {}
                    false => notes.push(format!("{position}: its fix overlaps another, and needs a further run")),
                },
                (fix, _) => notes.extend(fix.as_ref().err().map(|reason| format!("{position}: no fix: {reason}"))),
            }
            finding.fix = Some(fix);
        }
        let (mut patch, mut done) = (Vec::new(), [0, 0]);
        for (path, file) in &files {
            let Some(file) = file.as_ref().ok().filter(|file| file.fix_count > 0) else { continue };
            if self.fixing.diff {
                patch.extend(file.diff(sources.path(path))?);
            } else if !self.may_write {
                continue;
            } else if let Err(error) = file.save() {
                let reason = format!("cannot fix {}, which is left as it was: {error:#}", sources.path(path));
                report.errors.push(Error { file: None, reason });
                continue;
            }
            done = [done[0] + file.fix_count, done[1] + 1];
            for position in reordered.get(path).into_iter().flatten() {
                console::warning(&format!(
                    "{position}: the fix changes the order that GCC gives on x86-64; --fix-order right-to-left keeps it"
                ));
            }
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

    /// For each finding, the answers of the units that hold its expression.
    fn ask(&self, report: &Report) -> Result<Vec<Answers>> {
        let findings = report.findings.iter().map(|identified| identified.finding.fixability.as_ref().ok());
        let requests: Vec<(usize, &Request)> = findings.enumerate().filter_map(|(at, it)| Some((at, it?))).collect();
        let sources: BTreeSet<&Path> = requests.iter().flat_map(|(_, it)| &it.units).map(Path::new).collect();
        let is_needed = |compile: &&Compile| compile.file.canonicalize().is_ok_and(|it| sources.contains(&*it));
        let compiles: Vec<_> = self.compiles.iter().filter(is_needed).cloned().collect();
        let mut answers = vec![Vec::new(); report.findings.len()];
        if compiles.is_empty() {
            return Ok(answers);
        }
        let orderings: Vec<_> = requests.iter().map(|(_, it)| it.ordering(self.fixing.fix_order)).collect();
        let mut file = tempfile::NamedTempFile::new().context("cannot make a temporary file")?;
        file.write_all(&postcard::to_stdvec(&orderings)?)?;
        let plugin_arguments = &[&self.plugin_arguments[..], &[format!("fixes={}", file.path().display())]].concat();
        let captured = self.compilation.capture(&compiles, &Job { plugin_arguments, ..Job::default() })?;
        for unit in &captured.fixes {
            let own: Vec<Answer> = postcard::from_bytes(unit).context("the plugin's fixes are damaged")?;
            requests.iter().zip(own).for_each(|((at, _), answer)| answers[*at].extend(answer));
        }
        for failure in &captured.failures {
            for (at, _) in requests.iter().filter(|(_, request)| request.units.contains(&failure.file)) {
                answers[*at].push(Err(format!("{} could not be analysed again", failure.file)));
            }
        }
        Ok(answers)
    }

    fn fix(
        &self,
        finding: &Finding,
        answers: Answers,
        files: &mut BTreeMap<String, Result<File>>,
    ) -> Result<Fix, String> {
        let (request, path) = (finding.fixability.as_ref()?, &finding.location.file);
        if request.ordering(self.fixing.fix_order).position.file != *path {
            return Err("the expression spans several files".to_owned());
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
