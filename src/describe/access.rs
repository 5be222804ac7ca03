//! One side of a conflict, with the chain of calls that leads to it.

use super::naming;
use super::source::Source;
use super::wording::Side;
use crate::check::Examined;
use crate::order::{Cause, Conflict, Event, Mode, Role};
use crate::report::finding::{Access, AccessKind, Note};
use crate::witness::{Step, Trace, Via};

pub fn side(source: &Source, event: &Event, trace: &Trace) -> Side {
    let call = trace.steps.first().copied().filter(|_| event.role == Role::Called);
    Side {
        call: call.map(|call| source.call_text(call)),
        implicit_class: call.and_then(|call| source.implicit_class(call)).map(str::to_owned),
        mode: event.mode,
        is_move: matches!(trace.via, Via::Moved(_)),
        object: event.layout.map(|_| naming::name(source, trace)),
    }
}

pub fn describe(source: &Source, event: &Event, trace: &Trace) -> (Access, Side) {
    let (steps, first) = (naming::shown_steps(source, trace), trace.steps.first().copied());
    let side = side(source, event, trace);
    let mut chain = calls_along(source, steps);
    if let [_, .., last] = *steps {
        let function = source.program.function(last.entity).filter(|it| it.body[last.node].is_call());
        let actor = match function.and_then(|function| function.direct_callee(last.node)) {
            Some(callee) if event.layout.is_some() => {
                format!("'{}' calls '{}', which", source.name(last.entity), source.name(callee))
            }
            _ => format!("'{}'", source.name(last.entity)),
        };
        let message = match event.layout {
            Some(_) => format!("{actor} {} {}", side.verb(), naming::innermost_name(source, trace)),
            None => format!("{actor} runs code that is out of sight"),
        };
        chain.push(Note { location: source.location(source.marked(last)), message });
    }
    let kind = match event.mode {
        Mode::Read => AccessKind::Read,
        Mode::Free => AccessKind::Free,
        _ => AccessKind::Write,
    };
    let location = first.map(|step| source.location(source.marked(step))).unwrap_or_default();
    (Access { kind, location, label: side.label(), chain }, side)
}

/// A note for each call after the first that leads to a function with a body.
pub fn calls_along(source: &Source, steps: &[Step]) -> Vec<Note> {
    let note = |pair: &[Step]| Note {
        location: source.location(pair[0]),
        message: format!("'{}' calls '{}'", source.name(pair[0].entity), source.name(pair[1].entity)),
    };
    steps.windows(2).skip(1).filter(|pair| source.is_shown(pair[0])).map(note).collect()
}

/// The accesses of the signal handler that interrupts a conflict, if one does.
pub fn handler_notes(source: &Source, examined: &Examined, conflict: &Conflict) -> Vec<Note> {
    let Cause::Interrupted(accesses) = conflict.cause else { return Vec::new() };
    let note = |index: u32| {
        let event = &examined.interruptions[index as usize];
        let trace = &examined.traces[event.trace as usize];
        let (handler, &last) = (trace.steps.first()?.entity, naming::shown_steps(source, trace).last()?);
        let verb = if event.mode.writes() { "modifies" } else { "reads" };
        let within =
            if last.entity == handler { String::new() } else { format!(", in '{}'", source.name(last.entity)) };
        let (handler, object) = (source.name(handler), naming::name(source, trace));
        let message = format!("the signal handler '{handler}' {verb} {object}{within}");
        Some(Note { location: source.location(source.marked(last)), message })
    };
    let mut notes: Vec<_> = accesses.into_iter().filter_map(note).collect();
    notes.dedup();
    notes
}
