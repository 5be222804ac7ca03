//! SARIF 2.1.0, for code scanning services and editors.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::sources::Sources;
use super::{Report, causes};
use crate::fix::Fix;
use crate::report::catalogue;
use crate::report::finding::{Access, Finding, Location};
use crate::report::fingerprint::{self, Identified};
use crate::rule::{Rule, Verdict};

const SCHEMA: &str = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
const ROOT: &str = "SRCROOT";
const ESCAPED_IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

pub fn render(report: &Report, sources: &Sources) -> serde_json::Result<String> {
    let mut run = json!({
        "tool": {"driver": {
            "name": "seqpoint",
            "semanticVersion": env!("CARGO_PKG_VERSION"),
            "version": env!("CARGO_PKG_VERSION"),
            "rules": Vec::from_iter(Rule::ALL.iter().copied().map(descriptor)),
        }},
        "columnKind": "unicodeCodePoints",
        "invocations": [{
            "executionSuccessful": report.errors.is_empty(),
            "toolExecutionNotifications": notifications(report, sources),
        }],
        "results": Vec::from_iter(report.findings.iter().map(|identified| result(identified, sources))),
    });
    if let Some(root) = sources.repository() {
        let uri = format!("file://{}/", encode(root.to_string_lossy().trim_end_matches('/')));
        run["originalUriBaseIds"] = json!({ROOT: {"uri": uri}});
    }
    Ok(serde_json::to_string_pretty(&json!({"$schema": SCHEMA, "version": "2.1.0", "runs": [run]}))? + "\n")
}

fn descriptor(rule: Rule) -> Value {
    let entry = catalogue::entry(rule);
    json!({
        "id": rule,
        "name": readable_name(rule),
        "shortDescription": {"text": entry.summary},
        "fullDescription": {"text": entry.description},
        "help": {"text": entry.plain_text(), "markdown": entry.markdown},
        "defaultConfiguration": {"enabled": entry.is_on_by_default, "level": level(entry.verdict)},
        "properties": {"tags": Vec::from_iter(["correctness"].iter().chain(entry.guidelines))},
    })
}

/// SARIF wants a name in Pascal case that differs from the id in more than case.
fn readable_name(rule: Rule) -> String {
    let words = rule.name().split('-').chain(["expression"]);
    words.map(|word| word[..1].to_uppercase() + &word[1..]).collect()
}

fn result(identified: &Identified, sources: &Sources) -> Value {
    let finding = &identified.finding;
    let kind = finding.kind.map(|kind| format!("kind: {kind}")).unwrap_or_default();
    let sentences = [&finding.message, &kind, &finding.consequence, &finding.help];
    let sentences =
        sentences.iter().filter(|text| !text.is_empty()).map(|text| format!("{}.", text.trim_end_matches('.')));
    let related = related_locations(finding);
    // Code hosts show only the related locations that the message links to.
    let links = related.iter().enumerate().map(|(id, (_, text))| format!("[{}]({id})", escape_brackets(text)));
    let text = format!("{}\nSee: {}.", plain(&Vec::from_iter(sentences).join("\n")), Vec::from_iter(links).join("; "));
    let numbered = |(id, (place, text)): (usize, (&Location, String))| {
        let mut related = remark(place, &text, sources);
        related["id"] = id.into();
        related
    };
    let cause = &finding.cause;
    let cause = json!({
        "id": causes::id(cause, sources), "function": cause.function, "object": cause.object,
        "hidden": cause.is_hidden, "message": cause.message,
    });
    let mut primary = location(&finding.location, sources);
    if !finding.function.is_empty() {
        primary["logicalLocations"] = json!([{"fullyQualifiedName": finding.function}]);
    }
    let fingerprints = json!({format!("seqpoint/{}", fingerprint::VERSION): identified.fingerprint()});
    let mut result = json!({
        "ruleId": finding.rule,
        "ruleIndex": Rule::ALL.iter().position(|rule| *rule == finding.rule),
        "level": level(finding.verdict),
        "message": {"text": escape_braces(&text)},
        "locations": [primary],
        "relatedLocations": Vec::from_iter(related.into_iter().enumerate().map(numbered)),
        "partialFingerprints": fingerprints,
        "properties": {"verdict": finding.verdict, "cause": cause, "tags": catalogue::guidelines_broken_by(finding)},
    });
    if let Some(kind) = finding.kind {
        result["properties"]["kind"] = kind.name().into();
    }
    if let Some(edits) = finding.fix.iter().flatten().find_map(|fix| fix.as_text().ok()) {
        let replacement = |(place, text): (&Location, &str)| {
            let region = location(place, sources)["physicalLocation"]["region"].take();
            json!({"deletedRegion": region, "insertedContent": {"text": text}})
        };
        let replacements = Vec::from_iter(edits.into_iter().map(replacement));
        let change =
            json!({"artifactLocation": artifact(&finding.location.file, sources), "replacements": replacements});
        result["fixes"] = json!([{"description": message(Fix::DESCRIPTION), "artifactChanges": [change]}]);
    }
    if let Some(command) = &finding.reproduction {
        result["properties"]["confirmedBy"] = command.as_str().into();
    }
    let hidden = finding.accesses.iter().filter(|access| !access.chain.is_empty());
    let flows: Vec<Value> = hidden.map(|access| code_flow(access, sources)).collect();
    if !flows.is_empty() {
        result["codeFlows"] = flows.into();
    }
    result
}

fn related_locations(finding: &Finding) -> Vec<(&Location, String)> {
    let accesses = finding.accesses.iter().map(|access| (&access.location, access.label.clone()));
    let notes = finding.expansions.iter().chain(&finding.notes).map(|note| (&note.location, note.message.clone()));
    let write = finding.cause.location.as_ref().filter(|_| finding.cause.is_hidden);
    accesses.chain(notes).chain(write.map(|write| (write, format!("the cause: {}", finding.cause.message)))).collect()
}

/// The calls from the expression down to a hidden access.
fn code_flow(access: &Access, sources: &Sources) -> Value {
    let calls = access.chain.iter().map(|note| (&note.location, &note.message));
    let steps = [(&access.location, &access.label)].into_iter().chain(calls).enumerate();
    let steps =
        steps.map(|(depth, (place, text))| json!({"location": remark(place, text, sources), "nestingLevel": depth}));
    json!({"message": message(&access.label), "threadFlows": [{"locations": Vec::from_iter(steps)}]})
}

fn notifications(report: &Report, sources: &Sources) -> Vec<Value> {
    let notification =
        |level, text: &str, places: Vec<Value>| json!({"level": level, "message": message(text), "locations": places});
    let whole_file = |file: &String| json!({"physicalLocation": {"artifactLocation": artifact(file, sources)}});
    let errors = report
        .errors
        .iter()
        .map(|error| notification("error", &error.reason, error.file.iter().map(whole_file).collect()));
    let limits = report
        .limits
        .iter()
        .map(|limit| notification("warning", &limit.message, vec![location(&limit.location, sources)]));
    let warnings = report.warnings.iter().map(|warning| notification("warning", warning, Vec::new()));
    errors.chain(limits).chain(warnings).collect()
}

fn remark(place: &Location, text: &str, sources: &Sources) -> Value {
    let mut remark = location(place, sources);
    remark["message"] = message(text);
    remark
}

fn location(location: &Location, sources: &Sources) -> Value {
    let span = sources.span(location);
    json!({"physicalLocation": {
        "artifactLocation": artifact(&location.file, sources),
        "region": {"startLine": span.line, "startColumn": span.column, "endLine": span.end_line, "endColumn": span.end_column},
    }})
}

fn artifact(file: &str, sources: &Sources) -> Value {
    match sources.repository_path(file) {
        Some(relative) => json!({"uri": encode(relative), "uriBaseId": ROOT}),
        None if file.starts_with('/') => json!({"uri": format!("file://{}", encode(file))}),
        None => json!({"uri": encode(file)}),
    }
}

/// In SARIF's plain text, `[text](target)` is a link and `{0}` a placeholder, and C can spell both.
fn message(text: &str) -> Value {
    json!({"text": escape_braces(&plain(text))})
}

/// Not every viewer undoes an escape, so brackets that cannot start a link stay as they are.
fn plain(text: &str) -> String {
    let may_link = text.contains("](") || text.matches('[').count() != text.matches(']').count();
    if may_link { escape_brackets(text) } else { text.to_owned() }
}

fn escape_brackets(text: &str) -> String {
    text.replace('\\', "\\\\").replace('[', "\\[").replace(']', "\\]")
}

fn escape_braces(text: &str) -> String {
    text.replace('{', "{{").replace('}', "}}")
}

fn encode(path: &str) -> String {
    utf8_percent_encode(path, ESCAPED_IN_PATHS).to_string()
}

fn level(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Undefined => "error",
        Verdict::Unspecified => "warning",
        Verdict::Conditional | Verdict::Defined => "note",
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn source_text_makes_no_link_or_placeholder() {
        assert_eq!(super::message("'table[i](x)' and (T){0}")["text"], "'table\\[i\\](x)' and (T){{0}}");
        assert_eq!(super::message("'a[i]'")["text"], "'a[i]'");
    }
}
