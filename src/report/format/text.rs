//! Findings for a person: a compiler's `file:line:column:` line, which editors follow, above the marked source.

use std::fmt::Write;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use anstyle::{AnsiColor, Style};

use super::sources::Sources;
use super::{Report, printable};
use crate::report::finding::{Finding, Location};

const BOLD: Style = Style::new().bold();
const WARNING: Style = AnsiColor::Yellow.on_default().bold();
const NOTE: Style = AnsiColor::Cyan.on_default().bold();

/// The text has colour codes, which the output stream removes where they are not wanted.
pub fn render(report: &Report, sources: &Sources) -> String {
    let mut text = String::new();
    for identified in &report.findings {
        write_finding(&mut text, &identified.finding, sources);
        text.push('\n');
    }
    text
}

fn write_finding(text: &mut String, finding: &Finding, sources: &Sources) {
    let (position, message) = (printable(&sources.position(&finding.location)), printable(&finding.message));
    let _ = writeln!(
        text,
        "{BOLD}{position}:{BOLD:#} {WARNING}warning:{WARNING:#} {BOLD}{message} [seqpoint-{}]{BOLD:#}",
        finding.rule
    );

    let accesses = finding.accesses.iter().map(|access| (&access.location, access.label.as_str()));
    let (near, far): (Vec<_>, Vec<_>) = accesses.partition(|(location, _)| location.file == finding.location.file);
    let marked = snippet(&near, Level::WARNING, sources);
    // Without the source, the labels would be lost.
    let unmarked = if marked.is_some() { &[] } else { near.as_slice() };
    text.extend(marked);
    let kind = finding.kind.map_or("", |kind| kind.name());
    for (title, remark) in [("kind", kind), ("note", &finding.consequence), ("help", &finding.help)] {
        if !remark.is_empty() {
            let _ = writeln!(text, "  {BOLD}{title}:{BOLD:#} {}", printable(remark));
        }
    }

    let chains = finding.accesses.iter().flat_map(|access| &access.chain);
    let notes = finding.expansions.iter().chain(chains).chain(&finding.notes);
    let notes = notes.map(|note| (&note.location, note.message.as_str()));
    for (location, message) in unmarked.iter().copied().chain(far).chain(notes) {
        let (position, message) = (printable(&sources.position(location)), printable(message));
        let _ = writeln!(text, "{BOLD}{position}:{BOLD:#} {NOTE}note:{NOTE:#} {message}");
        text.extend(snippet(&[(location, "")], Level::NOTE, sources));
    }
}

/// The lines that the marks span, all of one file; `None` if it no longer has them.
fn snippet(marks: &[(&Location, &str)], level: Level, sources: &Sources) -> Option<String> {
    let source = sources.get(&marks.first()?.0.file)?;
    let first = marks.iter().map(|(location, _)| location.line).min()?;
    let last = marks.iter().map(|(location, _)| location.line.max(location.end_line)).max()?;
    let lines: Vec<String> = (first..=last).map(|number| source.line(number)).collect::<Option<_>>()?;
    let offset = |line: u32, column: u32| {
        let earlier: usize = lines.iter().zip(first..line).map(|(text, _)| text.len() + 1).sum();
        Some(earlier + source.text_before(line, column)?.len())
    };
    let mut snippet = Snippet::source(lines.join("\n")).line_start(usize::try_from(first).ok()?);
    for (index, (location, label)) in marks.iter().enumerate() {
        let start = offset(location.line, location.column)?;
        let end = offset(location.end_line, location.end_column).map_or(start, |end| end.max(start));
        let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
        snippet = snippet.annotation(kind.span(start..end).label((!label.is_empty()).then(|| printable(label))));
    }
    Some(Renderer::styled().warning(WARNING).note(NOTE).render(&[Group::with_level(level).element(snippet)]) + "\n")
}
