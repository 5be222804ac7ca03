//! Narrows a difference down to the smallest sets of expressions that cause it.

use std::collections::BTreeSet;

use anyhow::{Error, Result, anyhow, bail, ensure};

use super::choice::{Choice, Id};
use super::runner::{Ending, Run, Runner};

/// Among fewer expressions, repeats before the search would take a culprit past 2 log2(expressions) + 10 runs. Such a
/// search is so short that they would save nothing: the proof at its end exposes a flaky command too.
const FEW_EXPRESSIONS: usize = 12;

pub struct Options<'a> {
    pub compares_output: bool,
    pub trials: usize,
    pub progress: &'a dyn Fn(&str),
}

pub struct Outcome {
    /// With nothing reordered.
    pub usual: Ending,
    pub culprits: Vec<Culprit>,
    /// The expressions that ran in both orders, in runs that ended alike.
    pub harmless: BTreeSet<Id>,
}

/// Expressions that change the run when they are reordered together, and not without one of them.
pub struct Culprit {
    pub expressions: Vec<Id>,
    pub ending: Ending,
}

pub fn search(runner: &mut Runner, options: &Options) -> Result<Outcome> {
    let usual = runner.run(Choice::default())?;
    let count = usual.ran.len();
    (options.progress)(&format!("run 1: 0 of {count} expressions reordered: {}", usual.ending));
    ensure!(
        usual.ending.0.is_some(),
        "the command runs out of time with nothing reordered; raise --timeout{}",
        quoted(&usual)
    );
    ensure!(
        count > 0 || runner.log.left_alone.is_empty(),
        "the command {} and runs no reordered code: its programs were built with --reorder, but none of the \
         expressions that ran has a second order{}",
        usual.ending,
        quoted(&usual)
    );
    ensure!(
        count > 0,
        "the command {} and runs no reordered code; build with --reorder, and let SEQPOINT_REORDER and \
         SEQPOINT_REORDER_LOG reach the program{}",
        usual.ending,
        quoted(&usual)
    );
    let mut search = Search { runner, options, usual };
    let spared = usize::from(count < FEW_EXPRESSIONS);
    let repeats = options.trials - 1 - spared;
    search.repeat(Choice::default(), false, repeats)?;

    let (mut culprits, mut blamed) = (Vec::new(), Vec::new());
    loop {
        let rest = Choice::all_but(&blamed);
        let run = search.run(rest)?;
        search.repeat(rest, search.differs(&run), repeats)?;
        if culprits.is_empty() && !search.differs(&run) {
            // No proof will follow.
            search.repeat(rest, false, spared)?;
            search.repeat(Choice::default(), false, spared)?;
            ensure!(
                run.ending.is_success(),
                "the command fails in both orders: it {} with nothing reordered, and {} with everything{}",
                search.usual.ending,
                run.ending,
                quoted(&search.usual)
            );
        }
        if !search.differs(&run) {
            let harmless = run.ran.intersection(&search.usual.ran).copied().filter(|&id| rest.includes(id)).collect();
            return Ok(Outcome { usual: search.usual.ending, culprits, harmless });
        }
        let culprit = search.narrow(&blamed, run)?;
        for id in &culprit.expressions {
            let location = &search.runner.log.ran[id].location;
            (options.progress)(&format!("confirmed {}:{}", location.file, location.line));
        }
        blamed.extend(&culprit.expressions);
        culprits.push(culprit);
    }
}

struct Search<'a, 'b> {
    runner: &'a mut Runner<'b>,
    options: &'a Options<'a>,
    usual: Run,
}

impl Search<'_, '_> {
    /// `differing` is a run with all but `without` reordered.
    fn narrow(&mut self, without: &[Id], mut differing: Run) -> Result<Culprit> {
        let (mut needed, mut last) = (Vec::new(), Id::LAST);
        let ending = loop {
            // With `needed`, the ids up to `last` make a difference and those up to `innocent` make none.
            let mut innocent = None;
            let found = loop {
                let is_suspect =
                    |id: &Id| innocent < Some(*id) && *id <= last && !without.contains(id) && !needed.contains(id);
                let suspects = Vec::from_iter(differing.ran.iter().copied().filter(is_suspect));
                let greatest = match suspects[..] {
                    [] => return Err(self.unexplained(Choice { up_to: Some(last), without, with: &needed })),
                    [only] => break only,
                    [.., greatest] => greatest,
                };
                // A run that fails early shows few expressions, and halving those could go on for long.
                let known = self.runner.log.ran.range(..=greatest).map(|(id, _)| *id);
                let known = Vec::from_iter(known.filter(is_suspect));
                let middle = known[(known.len() - 1) / 2];
                let run = self.run(Choice { up_to: Some(middle), without, with: &needed })?;
                if self.differs(&run) {
                    (last, differing) = (middle, run);
                } else {
                    innocent = Some(middle);
                }
            };
            needed.push(found);
            let alone = self.run(Choice::only(&needed))?;
            if self.differs(&alone) {
                break alone.ending;
            }
            // The last suspect was taken on trust. If that was wrong, each one below it would be taken in its turn.
            differing = self.run(Choice { up_to: Some(found), without, with: &needed })?;
            if !self.differs(&differing) {
                return Err(self.unexplained(Choice { up_to: Some(last), without, with: &needed }));
            }
            last = found;
        };
        let culprit = self.without_spares(Culprit { expressions: needed, ending })?;
        self.prove(Choice::only(&culprit.expressions))?;
        Ok(culprit)
    }

    /// The error for a choice that made a difference, though none of the expressions that are known to have run did.
    fn unexplained(&mut self, choice: Choice) -> Error {
        self.prove(choice).err().unwrap_or_else(|| {
            anyhow!(
                "the order matters in an expression that no process logged; let SEQPOINT_REORDER_LOG reach each \
                 process, and let each write to that file, which another user or a sandbox cannot"
            )
        })
    }

    /// A single run steers each step of the search, so the proof is here. Turns in the order of the Thue-Morse sequence
    /// also expose a command that changes over time, or fails every few runs.
    fn prove(&mut self, choice: Choice) -> Result<()> {
        let (usual, reordered) = ((Choice::default(), false), (choice, true));
        for turn in 1..2 * self.options.trials {
            for (choice, differs) in if turn.count_ones() % 2 == 1 { [usual, reordered] } else { [reordered, usual] } {
                self.repeat(choice, differs, 1)?;
            }
        }
        Ok(())
    }

    /// Reordering one expression may hide what another does, which can mislead the halving.
    fn without_spares(&mut self, culprit: Culprit) -> Result<Culprit> {
        // Without the last, the others are known to make no difference.
        for index in 0..culprit.expressions.len() - 1 {
            let mut expressions = culprit.expressions.clone();
            expressions.remove(index);
            let run = self.run(Choice::only(&expressions))?;
            if self.differs(&run) {
                return self.without_spares(Culprit { expressions, ending: run.ending });
            }
        }
        Ok(culprit)
    }

    fn repeat(&mut self, choice: Choice, differs: bool, times: usize) -> Result<()> {
        for _ in 0..times {
            let run = self.run(choice)?;
            if self.differs(&run) != differs {
                let how = if choice.to_string().is_empty() { "nothing" } else { "the same expressions" };
                bail!(
                    "the command is flaky, so no expression is blamed: two runs with {how} reordered differ{}",
                    quoted(&run)
                );
            }
        }
        Ok(())
    }

    fn run(&mut self, choice: Choice) -> Result<Run> {
        let run = self.runner.run(choice)?;
        let known = &self.runner.log.ran;
        let count = known.keys().filter(|&&id| choice.includes(id)).count();
        let remark = if self.differs(&run) && run.ending == self.usual.ending { ", with other output" } else { "" };
        let (number, total, ending) = (self.runner.runs, known.len(), run.ending);
        (self.options.progress)(&format!("run {number}: {count} of {total} expressions reordered: {ending}{remark}"));
        ensure!(
            !run.ran.is_empty(),
            "the command {ending} and runs no reordered code, though it did at first; it is flaky, or keeps results \
             from an earlier run{}",
            quoted(&run)
        );
        Ok(run)
    }

    /// A command that fails as it is may fail in many ways, and only success tells anything.
    fn differs(&self, run: &Run) -> bool {
        run.ending.is_success() != self.usual.ending.is_success()
            || (self.options.compares_output && run.ending.is_success() && run.output != self.usual.output)
    }
}

fn quoted(run: &Run) -> String {
    if run.last_lines.is_empty() { String::new() } else { format!("; its output ends:\n{}", run.last_lines) }
}
