//! The partial order in Graphviz's language.

use std::fmt::Write;

use super::Explanation;
use super::svg::{FAULT, FAULT_FILL, FILL};
use crate::report::format::printable;

pub fn render(explanation: &Explanation) -> String {
    let grounds = &explanation.grounds;
    let title = label([explanation.expression.clone(), explanation.title()]);
    let mut text = format!("digraph order {{\n  graph [label={title}, labelloc=t, fontname=monospace];\n");
    let _ = writeln!(text, "  node [shape=box, style=\"rounded,filled\", fillcolor=\"{FILL}\", fontname=monospace];");
    for event in grounds.events.iter().filter(|event| event.happens()) {
        let mark = grounds.is_clashing(event.id).then(|| format!(", color=\"{FAULT}\", fillcolor=\"{FAULT_FILL}\""));
        let lines = label([event.phrase()].into_iter().chain(event.details()));
        let _ = writeln!(text, "  e{} [label={lines}{}];", event.id, mark.unwrap_or_default());
    }
    for [first, second] in &grounds.order {
        let _ = writeln!(text, "  e{first} -> e{second};");
    }
    if let Some([first, second]) = grounds.conflict.as_ref().map(|clash| clash.events) {
        let style = format!("dir=none, style=dashed, constraint=false, color=\"{FAULT}\", fontcolor=\"{FAULT}\"");
        let _ = writeln!(text, "  e{first} -> e{second} [label=\" conflict \", fontname=monospace, {style}];");
    }
    text + "}\n"
}

/// Graphviz reads escapes and character entities even within quotes.
fn label(lines: impl IntoIterator<Item = String>) -> String {
    let escape = |line: String| printable(&line).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{}\"", lines.into_iter().map(escape).collect::<Vec<_>>().join("\\n"))
}
