//! Chooses the expression that the user means, and gives an account of its verdict.

use std::cmp::Reverse;

use super::judgement::{Judge, Judgement};
use super::{Explanation, Reason, Target, VERSION, exhibit};
use crate::check::{Subject, papers};
use crate::facts::Unit;
use crate::program::Program;
use crate::report::finding::{Finding, Location};
use crate::report::format::sources::Sources;
use crate::rule::{Model, Rule, Verdict};
use crate::settings::Settings;

/// The explanation under each of `models`, or why the model does not apply. Of several expressions at the target, the
/// one with the worst verdict is taken, and then the largest. None if there is no expression there.
pub fn explain(
    units: &[Unit],
    target: &Target,
    settings: &Settings,
    models: &[Model],
) -> Option<Vec<Result<Explanation, String>>> {
    let chosen: Vec<_> = models.iter().map(|&model| hiding_nothing(settings, model)).collect();
    let widest: Vec<_> = chosen.iter().map(with_every_rule).collect();
    let program = Program::new(units, &settings.functions);
    let judges: Vec<_> = chosen.iter().map(|settings| Judge::new(&program, settings)).collect();

    let candidates = target.expressions(&program, &judges[0].describer);
    let judged = candidates.iter().map(|(subject, location)| {
        (*subject, location, judges.iter().map(|judge| judge.judge(*subject)).collect::<Vec<_>>())
    });
    let (subject, location, judgements) = judged.min_by_key(|(subject, _, judgements)| {
        let worst = judgements.iter().flatten().map(Judgement::verdict).max();
        Reverse((worst, subject.function.body.subtree(subject.root).len()))
    })?;

    let is_part =
        |it: &Subject| it.function.entity == subject.function.entity && it.function.holds(subject.root, it.root);
    let has_others = candidates.iter().any(|(other, start)| start != location && !is_part(other));
    let explanations = judges.iter().zip(&widest).zip(judgements).map(|((judge, widest), judgement)| {
        let mut explanation = account(judge, subject, location, &judgement?);
        if explanation.verdict == Verdict::Defined {
            explanation.remarks.extend(under_rules_that_are_off(&Judge::new(&program, widest), subject));
        }
        if has_others && target.column.is_none() && target.line.is_some() {
            explanation.remarks.push("the line has other full expressions; FILE:LINE:COLUMN chooses one".to_owned());
        }
        Ok(explanation)
    });
    Some(explanations.collect())
}

/// Switching off a default rule or a kind hides a finding, and does not make an expression defined. Nor does a search
/// that gives up.
fn hiding_nothing(settings: &Settings, model: Model) -> Settings {
    let mut settings = Settings { model, ignored_kinds: Default::default(), ..settings.clone() };
    settings.rules.retain(|&rule, is_on| *is_on || !Settings::default().is_enabled(rule));
    settings.rules.insert(Rule::Unproven, true);
    settings
}

fn with_every_rule(settings: &Settings) -> Settings {
    Settings { rules: Rule::ALL.iter().map(|&rule| (rule, true)).collect(), ..settings.clone() }
}

fn account(judge: &Judge, subject: Subject, location: &Location, judgement: &Judgement) -> Explanation {
    let (Judge { checker, describer }, Judgement { examined, finding, is_in_callee }) = (judge, judgement);
    let case = papers::case(&examined.scene, checker.settings);
    let handler = judgement.interrupter().map(|handler| checker.program.symbols.name(handler));
    let mut grounds = exhibit::grounds(describer, subject, examined, &case, handler);
    if let Some(finding) = finding.as_ref().filter(|_| *is_in_callee) {
        let inner = finding.accesses.first().and_then(|access| access.chain.last());
        let position = inner.map(|note| format!(", at {}", Sources::new().position(&note.location)));
        let text = format!("the conflict is inside the callee{}", position.unwrap_or_default());
        grounds.reasons.insert(0, Reason { text, clause: grounds.clause.clone() });
    }
    let rule = judgement.rule_and_verdict().map(|(rule, _)| rule);
    let remarks = [
        (grounds.tree.is_empty(), "the expression is too large to lay out"),
        (!examined.is_complete, "a bound of the engine was reached, so the expression was judged only in part"),
        (rule == Some(Rule::Unproven), "the search ran out of budget before it could tell whether the order matters"),
        (finding.is_none() && !examined.conflicts.is_empty(), "a comment suppresses the finding"),
    ];
    let remarks = remarks.into_iter().filter(|(applies, _)| *applies).map(|(_, remark)| remark.to_owned());
    let notes = finding.iter().flat_map(|finding| &finding.notes).map(|note| note.message.clone());
    let acceptance = finding.iter().flat_map(|it| &it.acceptance).map(|it| format!("its cause is accepted: {it}"));
    Explanation {
        version: VERSION,
        model: checker.settings.model,
        language: examined.scene.language.to_string(),
        location: location.clone(),
        expression: describer.text(subject.function.entity, subject.root),
        verdict: judgement.verdict(),
        rule,
        kind: finding.as_ref().and_then(|finding| finding.kind),
        message: finding.as_ref().map(|finding| finding.message.clone()),
        consequence: finding.as_ref().map(|finding| finding.consequence.clone()),
        remarks: notes.chain(acceptance).chain(remarks).collect(),
        grounds,
    }
}

fn under_rules_that_are_off<'p>(widest: &Judge<'p>, subject: Subject<'p>) -> Option<String> {
    let Finding { rule, message, consequence, .. } = widest.judge(subject).ok()?.finding?;
    Some(format!("the rule '{rule}' is off, and would report: {message}; {consequence}"))
}
