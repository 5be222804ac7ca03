//! Workflow commands, which GitHub Actions shows as annotations on the lines of a change.

use std::fmt::Write;

use super::Report;
use super::sources::Sources;
use crate::report::finding::{Finding, Location};
use crate::rule::Verdict;

pub fn render(report: &Report, sources: &Sources) -> String {
    let mut text = String::new();
    for finding in report.findings.iter().map(|identified| &identified.finding) {
        let level = if finding.verdict == Verdict::Undefined { "error" } else { "warning" };
        let (place, message) = (place(&finding.location, sources), escape_data(&message(finding, sources)));
        let _ = writeln!(text, "::{level} {place},title=seqpoint-{}::{message}", finding.rule);
    }
    for limit in &report.limits {
        let (place, message) = (place(&limit.location, sources), escape_data(&limit.message));
        let _ = writeln!(text, "::notice {place},title=seqpoint reached a limit::{message}");
    }
    for error in &report.errors {
        let file = error.file.as_ref().map(|file| format!("file={},", path(file, sources))).unwrap_or_default();
        let _ = writeln!(text, "::error {file}title=seqpoint could not analyse a unit::{}", escape_data(&error.reason));
    }
    text
}

fn message(finding: &Finding, sources: &Sources) -> String {
    let mut lines = vec![finding.message.clone()];
    for access in &finding.accesses {
        lines.push(format!("{}: {}", sources.position(&access.location), access.label));
        lines.extend(
            access
                .folded_chain()
                .iter()
                .map(|note| format!("  {}: {}", sources.position(&note.location), note.message)),
        );
    }
    lines.extend(finding.kind.map(|kind| format!("kind: {kind}")));
    lines.extend([&finding.consequence, &finding.help].into_iter().filter(|line| !line.is_empty()).cloned());
    lines.join("\n")
}

fn place(location: &Location, sources: &Sources) -> String {
    let span = sources.span(location);
    let mut place = format!("file={},line={},endLine={}", path(&location.file, sources), span.line, span.end_line);
    // GitHub takes columns only within one line, and its end is inclusive.
    if span.line == span.end_line {
        let _ = write!(place, ",col={},endColumn={}", span.column, span.column.max(span.end_column - 1));
    }
    place
}

fn path(file: &str, sources: &Sources) -> String {
    escape_data(sources.repository_path(file).unwrap_or(file)).replace(':', "%3A").replace(',', "%2C")
}

fn escape_data(text: &str) -> String {
    text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A")
}
