//! Findings for a person: a compiler's `file:line:column:` line, which editors follow, above the marked source.

use std::collections::HashSet;
use std::fmt::Write;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use anstyle::{AnsiColor, Style};

use super::sources::Sources;
use super::{Report, causes, printable};
use crate::report::finding::{Finding, Location, Note};

const BOLD: Style = Style::new().bold();
const WARNING: Style = AnsiColor::Yellow.on_default().bold();
const NOTE: Style = AnsiColor::Cyan.on_default().bold();

#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    /// One finding of each cause in full, with the middle of its chains folded.
    Folded,
    Full,
}

/// The text has colour codes, which the output stream removes where they are not wanted.
pub fn render(report: &Report, detail: Detail, sources: &Sources) -> String {
    let mut text = String::new();
    for group in causes::groups(report, sources) {
        let (in_full, others) = group.split_at(if detail == Detail::Full { group.len() } else { 1 });
        for finding in in_full {
            text += &first_line(finding, detail, sources);
            write_body(&mut text, finding, detail, sources);
            text.push('\n');
        }
        if !others.is_empty() {
            let (count, cause) = (others.len(), printable(&group[0].cause.message));
            let _ = writeln!(text, "{BOLD}{count} more with the same cause ({cause}):{BOLD:#}");
            text.extend(others.iter().map(|finding| first_line(finding, detail, sources)));
            text.push('\n');
        }
    }
    text
}

/// One line for each finding.
pub fn render_concise(report: &Report, detail: Detail, sources: &Sources) -> String {
    let line = |finding: &Finding| match &finding.reproduction {
        Some(command) => format!("{} {}\n", first_line(finding, detail, sources).trim_end(), printable(command)),
        None => first_line(finding, detail, sources),
    };
    report.findings.iter().map(|identified| line(&identified.finding)).collect()
}

/// A single finding needs no table.
pub fn table_of_causes(report: &Report, sources: &Sources) -> String {
    if report.findings.len() < 2 {
        return String::new();
    }
    let groups = causes::groups(report, sources);
    let worst = |finding: &Finding| finding.kind.map_or(finding.rule.name(), |kind| kind.name());
    let width = groups.iter().map(|group| worst(group[0]).len()).max().unwrap_or_default();
    let mut text = format!("{BOLD}findings  {:width$}  cause{BOLD:#}\n", "kind");
    for group in groups {
        let cause = &group[0].cause;
        let place = cause.location.as_ref().map(|it| format!(" ({}:{})", sources.path(&it.file), it.line));
        let cause = printable(&format!("{}{}", cause.message, place.unwrap_or_default()));
        let _ = writeln!(text, "{:8}  {:width$}  {cause}", group.len(), worst(group[0]));
    }
    text
}

fn first_line(finding: &Finding, detail: Detail, sources: &Sources) -> String {
    let position = printable(&sources.position(&finding.location));
    let message = if detail == Detail::Full { finding.message.clone() } else { finding.headline(&position) };
    let (message, rule) = (printable(&message), finding.rule);
    format!("{BOLD}{position}:{BOLD:#} {WARNING}warning:{WARNING:#} {BOLD}{message} [seqpoint-{rule}]{BOLD:#}\n")
}

fn write_body(text: &mut String, finding: &Finding, detail: Detail, sources: &Sources) {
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

    let labels = unmarked.iter().copied().chain(far);
    let labels = labels.map(|(location, label)| vec![Note { location: location.clone(), message: label.to_owned() }]);
    let chains =
        finding.accesses.iter().map(|it| if detail == Detail::Full { it.chain.clone() } else { it.folded_chain() });
    // The source is shown where a chain ends, and only once. The other notes say all that matters of theirs.
    let ends = labels.chain([finding.expansions.clone()]).chain(chains).flat_map(|chain| {
        let length = chain.len();
        (1..).zip(chain).map(move |(number, note)| (note, number == length))
    });
    let (mut written, mut marked) = (HashSet::new(), HashSet::new());
    for (Note { location, message }, is_end) in ends.chain(finding.notes.iter().map(|note| (note.clone(), false))) {
        if written.insert((location.clone(), message.clone())) || detail == Detail::Full {
            let (position, message) = (printable(&sources.position(&location)), printable(&message));
            let _ = writeln!(text, "{BOLD}{position}:{BOLD:#} {NOTE}note:{NOTE:#} {message}");
            if detail == Detail::Full || (is_end && marked.insert(location.clone())) {
                text.extend(snippet(&[(&location, "")], Level::NOTE, sources));
            }
        }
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
