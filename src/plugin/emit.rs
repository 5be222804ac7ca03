//! Gives findings to Clang as its own diagnostics.

use super::arguments::Arguments;
use crate::flat::host::Host;
use crate::flat::raw::{LEVEL_ERROR, LEVEL_FINDING, LEVEL_NOTE, LEVEL_NOTICE, SeqpointHandle, SeqpointLevel};
use crate::report::finding::{Finding, Handle, Location, Outcome};

pub fn outcome(host: &Host, outcome: &Outcome, arguments: &Arguments) {
    for error in &outcome.errors {
        host.report(LEVEL_ERROR, &format!("seqpoint: {error}"), &[]);
    }
    for each in outcome.findings.iter().filter(|finding| arguments.reports(&finding.location.file)) {
        if !each.full_expression.is_some_and(|whole| host.clang_warned(flat(whole))) {
            finding(host, each);
        }
    }
    for limit in outcome.limits.iter().filter(|limit| arguments.reports(&limit.location.file)) {
        report(host, LEVEL_NOTICE, &format!("seqpoint: {}", limit.message), [&limit.location]);
    }
}

fn finding(host: &Host, finding: &Finding) {
    let marked = [&finding.location].into_iter().chain(finding.accesses.iter().map(|access| &access.location));
    report(host, LEVEL_FINDING, &format!("{} [seqpoint-{}]", finding.message, finding.rule), marked);
    let mut shown = Vec::new();
    for note in finding.accesses.iter().flat_map(|access| &access.chain).chain(&finding.notes) {
        if !shown.contains(&note) {
            report(host, LEVEL_NOTE, &note.message, [&note.location]);
            shown.push(note);
        }
    }
    report(host, LEVEL_NOTE, &format!("{}; {}", finding.consequence, finding.help), []);
}

fn report<'a>(host: &Host, level: SeqpointLevel, message: &str, locations: impl IntoIterator<Item = &'a Location>) {
    let handles: Vec<_> = locations.into_iter().filter_map(|location| location.handle).map(flat).collect();
    host.report(level, message, &handles);
}

fn flat(Handle { symbol, node }: Handle) -> SeqpointHandle {
    SeqpointHandle { symbol, node }
}
