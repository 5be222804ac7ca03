//! Words each culprit as a finding.

use super::choice::{self, Choice, Id};
use super::log::Log;
use super::search::{Culprit, Outcome};
use crate::report::abridge;
use crate::report::finding::{Access, AccessKind, Cause, Finding, Location, Note};
use crate::report::format::sources::Sources;
use crate::rule::{Rule, Verdict};

const QUOTATION_WIDTH: usize = 60;

/// `command` is quoted for a shell.
pub fn findings(outcome: &Outcome, log: &Log, command: &str, sources: &Sources) -> Vec<Finding> {
    let mut findings = Vec::new();
    for culprit in &outcome.culprits {
        let reproduction = format!("{}={} {command}", choice::VARIABLE, Choice::only(&culprit.expressions));
        let consequence = if culprit.ending == outcome.usual {
            "the command prints other output in the other order than in Clang's".to_owned()
        } else {
            format!("the command {} in Clang's order, and {} in the other", outcome.usual, culprit.ending)
        };
        findings.extend(culprit.expressions.iter().map(|&id| Finding {
            consequence: consequence.clone(),
            help: format!("give each operand a statement of its own; to reproduce: {reproduction}"),
            reproduction: Some(reproduction.clone()),
            ..finding(id, culprit, log, sources)
        }));
    }
    findings.sort_by(|a, b| a.location.cmp(&b.location));
    findings
}

fn finding(id: Id, culprit: &Culprit, log: &Log, sources: &Sources) -> Finding {
    let site = &log.ran[&id];
    let location = &site.location;
    let text = written(location, sources).unwrap_or_default();
    let brief = "confirmed: the result depends on the order of evaluation".to_owned();
    let message = match abridge::code(&text, QUOTATION_WIDTH) {
        quotation if quotation.is_empty() => brief.clone(),
        quotation => format!("confirmed: the result depends on the order within '{quotation}'"),
    };
    let partner = |other: &Id| Note {
        location: log.ran[other].location.clone(),
        message: "only if this expression is reordered too".to_owned(),
    };
    // A run does not show which operand writes, so the one access is the whole expression.
    let label = "reordered here".to_owned();
    Finding {
        rule: Rule::OrderDependent,
        verdict: Verdict::Unspecified,
        kind: None,
        location: location.clone(),
        function: site.function.clone(),
        expression: text.split_whitespace().collect(),
        object: String::new(),
        quotation: text,
        object_name: String::new(),
        message,
        briefs: vec![brief, "confirmed: the order of evaluation matters".to_owned()],
        cause: Cause {
            function: site.function.clone(),
            message: format!("an expression in '{}'", site.function),
            location: Some(location.clone()),
            ..Cause::default()
        },
        acceptance: None,
        accesses: vec![Access { kind: AccessKind::Write, location: location.clone(), label, chain: Vec::new() }],
        notes: culprit.expressions.iter().filter(|other| **other != id).map(partner).collect(),
        expansions: Vec::new(),
        consequence: String::new(),
        help: String::new(),
        is_cxx: site.is_cxx,
        fixability: Err("it was found by running the program".into()),
        fix: None,
        reproduction: None,
        full_expression: None,
    }
}

/// The source of an expression, on one line.
fn written(location: &Location, sources: &Sources) -> Option<String> {
    let source = sources.get(&location.file)?;
    let mut lines: Vec<String> =
        (location.line..location.end_line).map(|line| source.line(line)).collect::<Option<_>>()?;
    lines.push(source.text_before(location.end_line, location.end_column)?);
    let skipped = source.text_before(location.line, location.column)?.len();
    Some(Vec::from_iter(lines.join(" ").get(skipped..)?.split_whitespace()).join(" "))
}
