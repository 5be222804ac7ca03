//! What the checker says of one expression, under one model.

use crate::check::{self, Checker, Examined, Exposed, Subject};
use crate::describe::{self, Describer};
use crate::order::Cause;
use crate::program::{Entity, Program};
use crate::report::finding::Finding;
use crate::rule::{Model, Rule, Verdict};
use crate::settings::Settings;

pub struct Judge<'p> {
    pub checker: Checker<'p>,
    pub describer: Describer<'p>,
}

pub struct Judgement {
    /// With the worst conflict of the enabled rules alone.
    pub examined: Examined,
    pub finding: Option<Finding>,
    /// Whether the finding is about an expression of a callee, which the arguments make faulty.
    pub is_in_callee: bool,
}

impl<'p> Judge<'p> {
    pub fn new(program: &'p Program<'p>, settings: &'p Settings) -> Self {
        Self { checker: Checker::new(program, settings), describer: Describer::new(program, None, settings) }
    }

    /// Or why the model does not apply.
    pub fn judge(&self, subject: Subject<'p>) -> Result<Judgement, String> {
        let (settings, function) = (self.checker.settings, subject.function);
        if let Some(reason) = check::unfit(self.checker.program.symbols.unit(function.entity), settings) {
            return Err(reason);
        }
        let mut examined = self.checker.examine_in_full(subject).ok_or("the expression is never evaluated")?;
        examined.conflicts = describe::reported(&examined, settings).take(1).copied().collect();
        let finding = self.describer.finding(subject, &examined).map(|(_, finding)| finding);
        let mut judgement = Judgement { examined, finding, is_in_callee: false };

        let exposed = if settings.model == Model::Standard { self.checker.exposed(function) } else { Vec::new() };
        let is_here = |it: &&Exposed| it.path.first().is_some_and(|call| function.holds(subject.root, call.node));
        for (_, finding) in exposed.iter().filter(is_here).filter_map(|it| self.describer.exposed_finding(it)) {
            if finding.verdict > judgement.verdict() {
                judgement.examined.conflicts.clear();
                (judgement.finding, judgement.is_in_callee) = (Some(finding), true);
            }
        }
        Ok(judgement)
    }
}

impl Judgement {
    /// What the search could not decide is never called defined.
    pub fn rule_and_verdict(&self) -> Option<(Rule, Verdict)> {
        let of_finding = self.finding.as_ref().map(|finding| (finding.rule, finding.verdict));
        let of_conflict = self.examined.conflicts.first().map(|conflict| (conflict.rule, conflict.verdict));
        match of_finding.or(of_conflict) {
            None if !self.examined.is_undecided => None,
            None | Some((Rule::Unproven, _)) => Some((Rule::Unproven, Verdict::Conditional)),
            found => found,
        }
    }

    pub fn verdict(&self) -> Verdict {
        self.rule_and_verdict().map_or(Verdict::Defined, |(_, verdict)| verdict)
    }

    /// The signal handler that the conflict is about.
    pub fn interrupter(&self) -> Option<Entity> {
        let Examined { conflicts, interruptions, traces, .. } = &self.examined;
        let Cause::Interrupted([access, _]) = conflicts.first()?.cause else { return None };
        Some(traces[interruptions[access as usize].trace as usize].steps.first()?.entity)
    }
}
