//! Finds the expression that the user means, and asks the analysis about it.

use std::cmp::Reverse;
use std::iter::successors;

use super::{Explanation, Grounds, Reason, VERSION, exhibit};
use crate::analysis::{self, Analysis, Examined, Subject};
use crate::effects::{History, Program};
use crate::facts::{StoredSites, Unit};
use crate::report::finding::{Finding, Location};
use crate::report::format::sources::Sources;
use crate::rule::{Model, Rule, Verdict};
use crate::settings::Settings;

/// From a function that leads to more functions than this, only the calls that the verdict needs are looked into.
const MOST_FUNCTIONS: usize = 1000;

pub struct Target {
    /// Absolute, with symbolic links resolved.
    pub file: String,
    /// None for the whole file.
    pub line: Option<u32>,
    /// In characters.
    pub column: Option<u32>,
}

/// The explanation under each of `models`, or why the model does not apply. Of several expressions at the target, the
/// one with the worst verdict is taken, and then the largest. None if there is no expression there.
pub fn explain(
    units: &[Unit],
    target: &Target,
    settings: &Settings,
    models: &[Model],
) -> Option<Vec<Result<Explanation, String>>> {
    let program = Program::new(units, &StoredSites);
    // Switching a default rule off hides a finding, and does not make an expression defined.
    let mut settings = settings.clone();
    settings.rules.retain(|&rule, is_on| *is_on || !Settings::default().is_enabled(rule));
    let all: Vec<_> = models.iter().map(|&model| Settings { model, ..settings.clone() }).collect();
    let mut analyses: Vec<_> = all.iter().map(|settings| Analysis::new(&program, settings)).collect();
    let candidates = candidates(&analyses[0], target);
    let mut worst = |subject| analyses.iter_mut().filter_map(|it| judge(it, subject).ok()).map(|it| it.verdict()).max();
    let (subject, location) =
        candidates.iter().min_by_key(|(subject, _)| Reverse((worst(*subject), subject.expression.nodes.len())))?;

    let others = candidates.iter().filter(|(_, other)| other != location).count();
    let explain = |analysis| {
        let mut explanation = account(analysis, *subject, location)?;
        if others > 0 && target.column.is_none() && target.line.is_some() {
            explanation.remarks.push("the line has other full expressions; FILE:LINE:COLUMN chooses one".to_owned());
        }
        Ok(explanation)
    };
    Some(analyses.iter_mut().map(explain).collect())
}

/// The full expressions at the target, and where each begins.
fn candidates<'a>(analysis: &Analysis<'a>, target: &Target) -> Vec<(Subject<'a>, Location)> {
    let (program, sources, mut found) = (analysis.effects.program, Sources::new(), Vec::new());
    for (entity, symbol) in program.symbols() {
        if symbol.has_suspects
            && program.unit(entity).files.contains(&target.file)
            && let Some(function) = program.function(entity)
        {
            for expression in &function.expressions {
                let location = |node| analysis.location(entity, expression[node].site);
                if target.is_among((0..=expression.root()).map(location), &sources) {
                    let leftmost =
                        successors(Some(expression.root()), |&node| expression[node].children.first().copied());
                    let start = leftmost.map(location).filter(|location| location.file == target.file).min();
                    found.extend(start.map(|start| (Subject { entity, function, expression }, start)));
                }
            }
        }
    }
    found
}

impl Target {
    /// The location of an operator may be that of its token alone, so an expression is known by those of all its nodes.
    fn is_among(&self, locations: impl Iterator<Item = Location>, sources: &Sources) -> bool {
        let is_on_line = |it: &Location| self.line.is_none_or(|line| (it.line..=it.end_line).contains(&line));
        let spans: Vec<_> =
            locations.filter(|it| it.file == self.file && is_on_line(it)).map(|it| sources.span(&it)).collect();
        let is_within = |position| {
            spans.iter().any(|span| (span.line, span.column) <= position)
                && spans.iter().any(|span| position <= (span.end_line, span.end_column))
        };
        !spans.is_empty() && self.line.zip(self.column).is_none_or(is_within)
    }
}

struct Judgement<'a> {
    /// With its worst conflict alone.
    examined: Examined<'a>,
    finding: Option<Finding>,
    /// Whether the finding is about an expression of a callee, which the arguments make faulty.
    is_in_callee: bool,
}

impl Judgement<'_> {
    fn rule_and_verdict(&self) -> Option<(Rule, Verdict)> {
        let of_finding = self.finding.as_ref().map(|finding| (finding.rule, finding.verdict));
        of_finding.or(self.examined.conflicts.first().map(|conflict| (conflict.rule, conflict.verdict)))
    }

    fn verdict(&self) -> Verdict {
        self.rule_and_verdict().map_or(Verdict::Defined, |(_, verdict)| verdict)
    }
}

fn judge<'a>(analysis: &mut Analysis<'a>, subject: Subject<'a>) -> Result<Judgement<'a>, String> {
    let Subject { entity, function, expression } = subject;
    if let Some(reason) = analysis::unfit(analysis.effects.program.unit(entity), analysis.settings) {
        return Err(reason);
    }
    let glance = History::at_a_glance(&mut analysis.effects, entity, function);
    let mut examined = analysis.examine(subject, &glance, None);
    analysis.rank(&examined.scene, &mut examined.conflicts);
    examined.conflicts.truncate(1);
    let finding = analysis.findings(subject, &examined).pop().map(|(_, finding)| finding);
    let mut judgement = Judgement { examined, finding, is_in_callee: false };
    if analysis.settings.model == Model::Standard {
        for (call, finding) in analysis.exposed_by_callers_arguments(entity, function, &glance) {
            let is_here = expression.nodes.iter().any(|node| analysis.location(entity, node.site) == call);
            if is_here && finding.verdict > judgement.verdict() {
                judgement.examined.conflicts.clear();
                (judgement.finding, judgement.is_in_callee) = (Some(finding), true);
            }
        }
    }
    Ok(judgement)
}

fn account<'a>(analysis: &mut Analysis<'a>, subject: Subject<'a>, location: &Location) -> Result<Explanation, String> {
    analysis.stages_every_call = analysis.effects.reaches_at_most(subject.entity, MOST_FUNCTIONS);
    let judgement = judge(analysis, subject)?;
    let Judgement { examined: Examined { scene, conflicts, is_complete }, finding, is_in_callee } = &judgement;
    let mut remarks = Vec::new();
    let mut grounds: Grounds = analysis
        .with_case(subject, scene, |analysis, case| exhibit::grounds(analysis, subject, case, conflicts.first()));
    if let Some(finding) = finding.as_ref().filter(|_| *is_in_callee) {
        let inner = finding.accesses.first().and_then(|access| access.chain.last());
        let position = inner.map(|note| format!(", at {}", Sources::new().position(&note.location)));
        let text = format!("the conflict is inside the callee{}", position.unwrap_or_default());
        grounds.reasons.insert(0, Reason { text, clause: grounds.clause.clone() });
    }
    if grounds.tree.is_empty() {
        remarks.push("the expression is too large to lay out".to_owned());
    }
    if !is_complete {
        remarks.push("a bound of the engine was reached, so the expression was judged only in part".to_owned());
    }
    if finding.is_none() && !conflicts.is_empty() {
        remarks.push("a comment suppresses the finding".to_owned());
    }
    if !analysis.stages_every_call {
        remarks.push("the program is large, so calls that cannot change the verdict were not looked into".to_owned());
    } else if judgement.verdict() == Verdict::Defined {
        remarks.extend(under_rules_that_are_off(analysis, subject));
    }
    Ok(Explanation {
        version: VERSION,
        model: analysis.settings.model,
        language: scene.language.to_string(),
        location: location.clone(),
        expression: analysis.site(subject.entity, subject.expression[subject.expression.root()].site).text,
        verdict: judgement.verdict(),
        rule: judgement.rule_and_verdict().map(|(rule, _)| rule),
        message: finding.as_ref().map(|finding| finding.message.clone()),
        consequence: finding.as_ref().map(|finding| finding.consequence.clone()),
        remarks,
        grounds,
    })
}

fn under_rules_that_are_off(analysis: &Analysis, subject: Subject) -> Option<String> {
    let rules = Rule::ALL.iter().map(|&rule| (rule, true)).collect();
    let settings = Settings { rules, ..analysis.settings.clone() };
    let Finding { rule, message, consequence, .. } =
        judge(&mut Analysis::new(analysis.effects.program, &settings), subject).ok()?.finding?;
    Some(format!("the rule '{rule}' is off, and would report: {message}; {consequence}"))
}
