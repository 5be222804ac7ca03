//! The write that a conflict goes back to, and whether the project has accepted it.

use std::path::Path;

use super::naming;
use super::source::Source;
use super::wording;
use crate::check::Examined;
use crate::facts::{Kind, NodeId};
use crate::order::{Conflict, Mode, Role};
use crate::report::finding::{Cause, Location, Note};
use crate::report::suppress::{self, NEXT_LINE, SAME_LINE};
use crate::settings::Acceptance;
use crate::witness::{Step, Trace, Via};

/// What a `NOLINT` lists to accept the write beside it.
const CHECK: &str = "seqpoint-cause";

/// Whether the conflict's expression is the one that is reported, or lies in a callee of that.
#[derive(Clone, Copy, PartialEq)]
pub enum Depth {
    Reported,
    InCallee,
}

pub struct Blame {
    pub cause: Cause,
    /// Why it is accepted, if it is.
    pub acceptance: Option<String>,
    /// About a comment that would accept it, if it gave a reason.
    pub objection: Option<Note>,
}

pub fn blame(
    source: &Source,
    examined: &Examined,
    conflict: &Conflict,
    depth: Depth,
    accepted: &[Acceptance],
) -> Blame {
    let operator = examined.scene.expression[conflict.node].site;
    let both = [conflict.first, conflict.second].map(|id| {
        let (event, trace) = (&examined.scene[id], examined.trace(id));
        let is_hidden = event.role == Role::Called || depth == Depth::InCallee;
        let rank = (event.mode != Mode::Free, !event.mode.writes(), !is_hidden);
        (rank, describe(source, trace, event.mode, (!is_hidden).then_some(operator)), trace)
    });
    // Of two writes the names choose, so that `f() + g()` and `g() + f()` have one cause.
    let [a, b] = &both;
    let is_second = (b.0, &b.1.function, &b.1.object) < (a.0, &a.1.function, &a.1.object);
    let (_, cause, trace) = if is_second { b } else { a };
    let mut blame = Blame { cause: cause.clone(), acceptance: None, objection: None };
    if cause.is_hidden {
        blame.acceptance = accepted.iter().find(|it| names(it, cause)).map(|it| it.reason.clone());
        for (location, reason) in comments(source, cause, trace) {
            if reason.is_empty() {
                let message = format!("to accept this cause, give a reason after '({CHECK}):'");
                blame.objection = Some(Note { location, message });
            } else {
                blame.acceptance = Some(reason);
            }
        }
    }
    blame
}

/// `operator` is the one that leaves the write unordered, if the reported expression makes that itself.
fn describe(source: &Source, trace: &Trace, mode: Mode, operator: Option<NodeId>) -> Cause {
    let is_hidden = operator.is_none();
    let steps = naming::shown_steps(source, trace);
    let Some(&last) = steps.last() else { return Cause::default() };
    let verb = wording::verb(mode, matches!(trace.via, Via::Moved(_)));
    let is_unseen = trace.via == Via::Unseen;
    // The expression itself calls a library, so there is no write to point at.
    let callee = source.program.function(last.entity).filter(|it| steps.len() == 1 && it.body[last.node].is_call());
    if let Some(callee) = callee.and_then(|function| function.entity_at(last.node + 1)) {
        let function = source.name(callee).to_owned();
        let state = naming::state(trace).filter(|_| !matches!(trace.via, Via::State(Some(_))));
        let message = match &state {
            _ if is_unseen => format!("'{function}' is out of sight"),
            Some(state) => format!("'{function}' {verb} {state}"),
            None => format!("'{function}' {verb} what it is given"),
        };
        let object = state.unwrap_or_default().plain();
        return Cause { function, object, message, location: None, is_hidden };
    }
    let (function, name) = (source.name(last.entity).to_owned(), naming::own_name(source, trace));
    let write = source.marked(last);
    let parts = operator.into_iter().flat_map(|node| [Step { node, ..last }, write]);
    let (location, message) = match parts.flat_map(|step| source.site(step).remarks.expansions).next() {
        Some((name, span)) => (source.span_location(last.entity, span), format!("the macro '{name}'")),
        None if is_unseen => (source.location(write), format!("'{function}' runs code that is out of sight")),
        None => (source.location(write), format!("'{function}' {verb} {}", name.abridged())),
    };
    Cause { function, object: name.plain(), message, location: Some(location), is_hidden }
}

fn names(acceptance: &Acceptance, cause: &Cause) -> bool {
    let is_in = |file: &String| cause.location.as_ref().is_some_and(|it| Path::new(&it.file).ends_with(file));
    acceptance.function == cause.function
        && acceptance.object.as_ref().is_none_or(|object| *object == cause.object)
        && acceptance.file.as_ref().is_none_or(is_in)
}

/// The comments beside the writes of a cause, each with its reason. Which of a function's writes to one object the
/// search names is its own choice, so any of them will do.
fn comments(source: &Source, cause: &Cause, trace: &Trace) -> Vec<(Location, String)> {
    let Some((location, (&last, calls))) = cause.location.as_ref().zip(naming::shown_steps(source, trace).split_last())
    else {
        return Vec::new();
    };
    let Some((file, function)) = source.file(&location.file).zip(source.program.function(last.entity)) else {
        return Vec::new();
    };
    let mut accepting = Vec::new();
    for comment in &file.comments {
        let text = file.text(comment);
        for marker in [SAME_LINE, NEXT_LINE].into_iter().filter(|_| text.contains(CHECK)) {
            if suppress::patterns(&text, marker).iter().any(|it| it == CHECK) {
                let (first, end) = file.lines(comment);
                accepting.push((if marker == NEXT_LINE { end + 1..=end + 1 } else { first..=end }, reason(&text)));
            }
        }
    }
    if accepting.is_empty() {
        return Vec::new();
    }
    let writes_alike = |&step: &Step| {
        let callee = |step: Step| function.body[step.node].is_call().then(|| function.direct_callee(step.node));
        let (via, state) = match function.body[step.node].kind {
            Kind::Assign | Kind::Increment => (Via::Operand, None),
            Kind::Call if callee(step) == callee(last) => (trace.via, trace.state.clone()),
            _ => return false,
        };
        let other = Trace { steps: [calls, &[step]].concat(), via, state, is_global: trace.is_global };
        naming::own_name(source, &other).plain() == cause.object
    };
    let others = function.body.subtree(0).map(|node| Step { node, ..last }).filter(writes_alike);
    let writes = [location.clone()].into_iter().chain(others.map(|step| source.location(source.marked(step))));
    let beside = |write: Location| {
        let comment = accepting.iter().find(|(lines, _)| write.file == location.file && lines.contains(&write.line));
        comment.map(|(_, reason)| (write, reason.clone()))
    };
    writes.filter_map(beside).collect()
}

/// What follows the list of checks.
fn reason(comment: &str) -> String {
    let rest = comment.split_once(CHECK).and_then(|(_, rest)| rest.split_once(')')).map_or("", |(_, rest)| rest);
    let words = rest.trim_end_matches("*/").trim_start_matches([':', '-', ' ']).split_whitespace();
    Vec::from_iter(words.filter(|word| *word != "*")).join(" ")
}
