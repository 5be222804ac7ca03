//! Gives findings to Clang as its own diagnostics.

use super::arguments::Arguments;
use crate::fix::Direction;
use crate::frontend::{Host, Level, ask_for_fix};
use crate::report::finding::{Access, Finding, Location, Outcome};
use crate::report::fingerprint;

pub fn outcome(host: &Host, mut outcome: Outcome, arguments: &Arguments) {
    for error in &outcome.errors {
        host.report(Level::Error, &format!("seqpoint: {error}"), &[]);
    }
    outcome.findings.retain(|finding| arguments.reports(&finding.location.file));
    let mut findings = fingerprint::identify(outcome.findings);
    if let Some(mut baseline) = arguments.baseline.clone() {
        findings = baseline.subtract(findings);
    }
    let level = if arguments.no_error { Level::Notice } else { Level::Finding };
    for each in findings.iter().map(|identified| &identified.finding) {
        if !each.full_expression.is_some_and(|whole| host.clang_warned(whole)) {
            finding(host, level, each);
        }
    }
    for limit in outcome.limits.iter().filter(|limit| arguments.reports(&limit.location.file)) {
        report(host, Level::Notice, &format!("seqpoint: {}", limit.message), [&limit.location]);
    }
}

fn finding(host: &Host, level: Level, finding: &Finding) {
    let marked = [&finding.location].into_iter().chain(finding.accesses.iter().map(|access| &access.location));
    // Clang prints the path as the build gave it, which is most often short.
    let Location { file, line, column, .. } = &finding.location;
    let headline = finding.headline(&format!("{}:{line}:{column}", file.rsplit('/').next().unwrap_or(file)));
    let message = format!("{headline} [seqpoint-{}]", finding.rule);
    match finding.fixability.as_ref().map(|request| ask_for_fix(host, request.ordering(Direction::default()))) {
        Ok(Some(Ok(_))) => host.report_with_fix(level, &message, &Vec::from_iter(marked.filter_map(|it| it.handle))),
        _ => report(host, level, &message, marked),
    }
    // Clang's marks have no labels, so nothing else would say what the headline leaves out.
    if !finding.message.strip_prefix(&headline).is_some_and(|rest| rest.is_empty() || rest.starts_with(", in an ")) {
        report(host, Level::Note, &finding.message, []);
    }
    let mut shown = Vec::new();
    for note in finding.accesses.iter().flat_map(Access::folded_chain).chain(finding.notes.iter().cloned()) {
        if !shown.contains(&note) {
            report(host, Level::Note, &note.message, [&note.location]);
            shown.push(note);
        }
    }
    let kind = finding.kind.map(|kind| format!(" (kind: {kind})")).unwrap_or_default();
    report(host, Level::Note, &format!("{}{kind}; {}", finding.consequence, finding.help), []);
}

fn report<'a>(host: &Host, level: Level, message: &str, locations: impl IntoIterator<Item = &'a Location>) {
    let handles: Vec<_> = locations.into_iter().filter_map(|location| location.handle).collect();
    host.report(level, message, &handles);
}
