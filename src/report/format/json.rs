//! The JSON report. Its types are apart from the engine's, so that a change there cannot change the format.

use serde::Serialize;

use super::sources::{Sources, Span};
use super::{Report, causes};
use crate::report::finding::{self, AccessKind, Location};
use crate::report::fingerprint::Identified;
use crate::rule::{FaultKind, Rule, Verdict};

const VERSION: u32 = 1;

#[derive(Serialize)]
struct Document<'a> {
    version: u32,
    findings: Vec<Finding<'a>>,
    units: Units,
    baselined: usize,
    accepted: usize,
    undecided: usize,
    errors: Vec<Error<'a>>,
    limits: Vec<Note<'a>>,
    warnings: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    bisect: Option<&'a Bisection>,
}

#[derive(Serialize)]
pub struct Bisection {
    pub runs: usize,
    /// The numbers of expressions that ran, and that the build could not reorder.
    pub expressions: usize,
    pub left_alone: usize,
    pub scan: Vec<Tested>,
}

/// What the runs say of one finding of a scan.
#[derive(Serialize)]
pub struct Tested {
    pub file: String,
    pub line: u32,
    pub column: u32,
    pub fingerprint: String,
    pub result: &'static str,
}

#[derive(Serialize)]
struct Units {
    analysed: usize,
    failed: usize,
    skipped: usize,
}

#[derive(Serialize)]
struct Finding<'a> {
    rule: Rule,
    verdict: Verdict,
    kind: Option<FaultKind>,
    #[serde(flatten)]
    place: Place<'a>,
    message: &'a str,
    function: &'a str,
    expression: &'a str,
    object: &'a str,
    cause: Cause<'a>,
    accesses: Vec<Access<'a>>,
    expansions: Vec<Note<'a>>,
    notes: Vec<Note<'a>>,
    consequence: &'a str,
    help: &'a str,
    fingerprint: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    confirmed_by: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fix: Option<Fix<'a>>,
}

#[derive(Serialize)]
struct Fix<'a> {
    edits: Vec<Edit<'a>>,
    /// Why there are no edits.
    reason: Option<&'a str>,
    differs_from_gcc: bool,
}

#[derive(Serialize)]
struct Edit<'a> {
    #[serde(flatten)]
    place: Place<'a>,
    text: &'a str,
}

#[derive(Serialize)]
struct Cause<'a> {
    id: String,
    function: &'a str,
    object: &'a str,
    hidden: bool,
    #[serde(flatten)]
    place: Option<Place<'a>>,
    message: &'a str,
}

#[derive(Serialize)]
struct Access<'a> {
    kind: AccessKind,
    #[serde(flatten)]
    place: Place<'a>,
    message: &'a str,
    chain: Vec<Note<'a>>,
}

#[derive(Serialize)]
struct Note<'a> {
    #[serde(flatten)]
    place: Place<'a>,
    message: &'a str,
}

#[derive(Serialize)]
struct Place<'a> {
    file: &'a str,
    #[serde(flatten)]
    span: Span,
}

#[derive(Serialize)]
struct Error<'a> {
    file: Option<&'a str>,
    message: &'a str,
}

pub fn render(report: &Report, sources: &Sources) -> serde_json::Result<String> {
    let errors = report.errors.iter();
    let errors = errors
        .map(|error| Error { file: error.file.as_deref().map(|file| sources.path(file)), message: &error.reason });
    let document = Document {
        version: VERSION,
        findings: report.findings.iter().map(|identified| convert(identified, sources)).collect(),
        units: Units { analysed: report.analysed, failed: report.errors.len(), skipped: report.skipped },
        baselined: report.baselined,
        accepted: report.accepted,
        undecided: report.undecided,
        errors: errors.collect(),
        limits: notes(&report.limits, sources),
        warnings: &report.warnings,
        bisect: report.bisection.as_ref(),
    };
    Ok(serde_json::to_string_pretty(&document)? + "\n")
}

fn convert<'a>(identified: &'a Identified, sources: &Sources) -> Finding<'a> {
    let finding = &identified.finding;
    let access = |access: &'a finding::Access| Access {
        kind: access.kind,
        place: place(&access.location, sources),
        message: &access.label,
        chain: notes(&access.chain, sources),
    };
    Finding {
        rule: finding.rule,
        verdict: finding.verdict,
        kind: finding.kind,
        place: place(&finding.location, sources),
        message: &finding.message,
        function: &finding.function,
        expression: &finding.quotation,
        object: &finding.object_name,
        cause: Cause {
            id: causes::id(&finding.cause, sources),
            function: &finding.cause.function,
            object: &finding.cause.object,
            hidden: finding.cause.is_hidden,
            place: finding.cause.location.as_ref().map(|location| place(location, sources)),
            message: &finding.cause.message,
        },
        accesses: finding.accesses.iter().map(access).collect(),
        expansions: notes(&finding.expansions, sources),
        notes: notes(&finding.notes, sources),
        consequence: &finding.consequence,
        help: &finding.help,
        fingerprint: identified.fingerprint(),
        confirmed_by: finding.reproduction.as_deref(),
        fix: finding.fix.as_ref().map(|it| fix(it, sources)),
    }
}

fn fix<'a>(fix: &'a Result<crate::fix::Fix, String>, sources: &Sources) -> Fix<'a> {
    let edits = fix.as_ref().map_err(String::as_str).and_then(|fix| fix.as_text());
    Fix {
        edits: edits.iter().flatten().map(|&(at, text)| Edit { place: place(at, sources), text }).collect(),
        reason: edits.err(),
        differs_from_gcc: fix.as_ref().is_ok_and(|fix| fix.differs_from_gcc),
    }
}

fn notes<'a>(notes: &'a [finding::Note], sources: &Sources) -> Vec<Note<'a>> {
    notes.iter().map(|note| Note { place: place(&note.location, sources), message: &note.message }).collect()
}

fn place<'a>(location: &'a Location, sources: &Sources) -> Place<'a> {
    Place { file: sources.path(&location.file), span: sources.span(location) }
}
