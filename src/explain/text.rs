//! An explanation as text.

use std::fmt::Write;

use super::{Clash, Edge, Explanation, Grounds, Number};
use crate::report::format::printable;
use crate::rule::Model;

/// `position` is where the expression is, if it is in a file of the user's.
pub fn render(explanation: &Explanation, position: Option<&str>) -> String {
    let Explanation { grounds, model, .. } = explanation;
    let mut text = heading(explanation, position);
    let rule = explanation.rule.map(|rule| format!(" [seqpoint-{rule}]")).unwrap_or_default();
    let authority = if *model == Model::Standard { &explanation.language } else { model.name() };
    let _ = writeln!(text, "{} under {authority} ({}){rule}", explanation.verdict, grounds.clause);
    let kind = explanation.kind.map(|kind| format!("kind: {kind}"));
    let messages = explanation.message.iter().chain(&kind).chain(&explanation.consequence).cloned();
    let remarks = explanation.remarks.iter().map(|remark| format!("note: {remark}"));
    text += &columns(messages.chain(remarks).map(|line| vec![line]));

    let mut section = |title: &str, body: String| {
        if !body.is_empty() {
            let _ = write!(text, "\n{title}\n{body}");
        }
    };
    section("Why", columns(grounds.reasons.iter().map(|it| vec![format!("{} ({})", it.text, it.clause)])));
    let branches = grounds.tree.iter();
    section(
        "Tree, where (x) reads x and [x] writes it",
        columns(
            branches
                .map(|it| vec![format!("{}{}", it.stem, it.operator), it.annotations.clone(), it.sequencing.clone()]),
        ),
    );
    if *model == Model::N908 {
        section(if grounds.paths.len() > 1 { "Canonical forms" } else { "Canonical form" }, paths(grounds));
        section("Events and rules", table(grounds));
    } else {
        section("Paths", paths(grounds));
        section("Events", columns(grounds.events.iter().map(|event| vec![event.phrase(), event.details().join("; ")])));
        section("Order", columns(grounds.rules.iter().map(|rule| vec![relation(rule), rule.clause.clone()])));
    }
    if !grounds.events.is_empty() {
        section(&orderings_title(grounds), columns(grounds.orderings.iter().map(|it| vec![numbers(it)])));
    }
    if let Some(clash) = &grounds.conflict {
        section("Two orderings", side_by_side(grounds, clash));
    }
    text
}

/// The verdict of each model, or why it has none.
pub fn compare(all: &[(Model, Result<Explanation, String>)], position: Option<&str>) -> String {
    let explained = || all.iter().filter_map(|(_, explanation)| explanation.as_ref().ok());
    let mut text = explained().next().map(|first| heading(first, position)).unwrap_or_default();
    let rows = all.iter().map(|(model, explanation)| match explanation {
        Ok(it) if *model == Model::Standard => {
            vec![format!("{model} ({})", it.language), it.verdict.to_string(), it.grounds.clause.clone()]
        }
        Ok(it) => vec![model.to_string(), it.verdict.to_string(), it.grounds.clause.clone()],
        Err(_) => vec![model.to_string(), "none".to_owned(), "it describes only C".to_owned()],
    });
    text += &columns([["model", "verdict", "clause"].map(str::to_owned).to_vec()].into_iter().chain(rows));
    let reason = |it: &Explanation| Some(vec![it.model.to_string(), it.grounds.reasons.first()?.text.clone()]);
    text + "\nWhy\n" + &columns(explained().filter_map(reason))
}

fn heading(explanation: &Explanation, position: Option<&str>) -> String {
    let position = position.map(|position| format!("{position}: ")).unwrap_or_default();
    printable(&format!("{position}{}", explanation.expression)) + "\n\n"
}

fn paths(grounds: &Grounds) -> String {
    let rows = grounds.paths.iter().enumerate().filter_map(|(position, path)| {
        let shown = if position == 0 && grounds.paths.len() > 1 { "(shown below)" } else { "" };
        let conditions =
            (!path.conditions.is_empty()).then(|| format!("where {} {shown}", path.conditions.join(" and ")));
        let row: Vec<_> = path.canonical_form.iter().cloned().chain(conditions).collect();
        (!row.is_empty()).then_some(row)
    });
    columns(rows.chain(grounds.has_more_paths.then(|| vec!["and more".to_owned()])))
}

/// As in N908's examples, an event is spelt out where it is first met, and has a line to itself.
fn table(grounds: &Grounds) -> String {
    let mut rows = vec![["", "central", "incidental", "new rules"].map(str::to_owned).to_vec()];
    let mut is_known = vec![false; grounds.events.len() + 1];
    for row in &grounds.table {
        let [central, incidental] = [&row.central, &row.incidental].map(|events| {
            let (old, new): (Vec<_>, Vec<_>) = events.iter().partition(|&&event| is_known[event]);
            new.iter().for_each(|&event| is_known[event] = true);
            let old = old.chunks(4).map(numbers);
            old.chain(new.into_iter().map(|event| grounds.event(event).notation())).collect::<Vec<_>>()
        });
        let cells = [vec![row.subexpression.clone()], central, incidental, row.rules.iter().map(relation).collect()];
        for line in 0..cells.iter().map(Vec::len).max().unwrap_or(0) {
            let cell = |column: usize| match cells[column].get(line) {
                None if line == 0 && column < 3 => "none".to_owned(),
                cell => cell.cloned().unwrap_or_default(),
            };
            rows.push((0..cells.len()).map(cell).collect());
        }
    }
    let calls = grounds.events.iter().filter(|event| !event.effects.is_empty());
    let calls = columns(calls.map(|event| vec![event.notation(), event.effects.join("; ")]));
    if grounds.table.is_empty() { String::new() } else { columns(rows.into_iter()) + &calls }
}

fn orderings_title(grounds: &Grounds) -> String {
    let (count, listed) = (grounds.permitted_orderings, grounds.orderings.len());
    let bound = if grounds.is_count_exact { "" } else { "at least " };
    let cap = if listed as u64 == count { String::new() } else { format!(", of which the first {listed} are listed") };
    format!("Permitted orderings: {bound}{count}{cap}")
}

fn side_by_side(grounds: &Grounds, clash: &Clash) -> String {
    let Some([left, right]) = &clash.orderings else { return String::new() };
    let step = |&event: &Number| {
        format!("{} {}", if grounds.is_clashing(event) { '>' } else { ' ' }, grounds.event(event).phrase())
    };
    let [first, second] = clash.events;
    let other = match clash.is_store_delayed {
        true => format!("  the store of {{{first}}} made late"),
        false => format!("  {{{second}}} before {{{first}}}"),
    };
    let heading = vec![format!("  {{{first}}} before {{{second}}}"), format!("  {other}")];
    let steps = left.iter().zip(right).map(|(left, right)| vec![step(left), format!("  {}", step(right))]);
    columns([heading].into_iter().chain(steps))
}

fn relation(rule: &Edge) -> String {
    format!("{{{}}} {} {{{}}}", rule.first, rule.relation, rule.second)
}

fn numbers(events: &[Number]) -> String {
    events.iter().map(|event| format!("{{{event}}}")).collect::<Vec<_>>().join(" ")
}

/// Indented lines with their cells aligned.
pub(super) fn columns(rows: impl Iterator<Item = Vec<String>>) -> String {
    let rows: Vec<Vec<_>> = rows.map(|row| row.iter().map(|cell| printable(cell)).collect()).collect();
    let width = |column: usize| rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max();
    let widths: Vec<_> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).filter(|(_, width)| **width > 0);
        let cells: String = cells.map(|(cell, &width)| format!("  {cell:width$} ")).collect();
        format!("{}\n", cells.trim_end())
    };
    rows.iter().map(line).collect()
}
