//! The reasons why a real conflict cannot change the result.

use super::{Analysis, Subject};
use crate::effects::{Habit, Link, TraceId};
use crate::facts::{Expression, Mode, NodeId, Op, Role};
use crate::flat::Operator;
use crate::flat::raw::SYMBOL_NO_RETURN;
use crate::order::Event;
use crate::place::Term;

/// The longest chain of calls that counts among the arguments of a fatal call...
const DEEPEST_LAST_WORDS: u32 = 3;
/// ...and the longest that leads to text or to a library's state.
const DEEPEST_LAST_TEXT: u32 = 5;

/// Completes "the order does not matter, because ...".
pub fn excuse(a: &Event, b: &Event, operator: NodeId) -> Option<&'static str> {
    let either = |habit| a.habit == habit || b.habit == habit;
    let one_way = |test: fn(&Event, &Event) -> bool| test(a, b) || test(b, a);
    let position = |event: &Event| event.layout.map(|layout| layout.start);
    Some(match () {
        _ if either(Habit::Dies) => "one access is on a path that never returns",
        _ if either(Habit::Restores) => "the old value is put back before the call returns",
        _ if either(Habit::KeepsBooks) && a.is_hidden() && b.is_hidden() => {
            "it is the book-keeping of an allocator, a lock or a copy on write"
        }
        _ if one_way(|a, b| {
            a.habit == Habit::Lazy && (b.habit == Habit::Lazy || (a.mode.writes() && b.follows_first_use))
        }) =>
        {
            "whichever call runs first settles it"
        }
        _ if one_way(|a, b| a.habit == Habit::Scratch && b.habit != Habit::Plain) => {
            "each call fills the buffer before it uses it"
        }
        _ if one_way(|a, b| a.habit == Habit::Fails && matches!(b.habit, Habit::Fails | Habit::Lazy)) => {
            "it takes a failure in both calls, and decides only which of them is reported first"
        }
        _ if one_way(|a, b| a.habit == Habit::Releases && (b.habit == Habit::Releases || is_update(b))) => {
            "reference counts add up alike in either order"
        }
        _ if either(Habit::Releases) && (either(Habit::Lazy) || either(Habit::Fails)) => {
            "one call drops a reference where the other first sets something up or fails"
        }
        _ if a.mode.commutes_with(b.mode) && !matches!(a.mode, Mode::Set(_)) => "the two updates commute",
        // A call within the update itself can come between its read and its store, and then one update is lost.
        _ if one_way(|a, b| a.role == Role::FeedsUpdate && is_update(b))
            && [a, b].iter().all(|event| event.node != operator) =>
        {
            "the two updates commute"
        }
        _ if a.mode.commutes_with(b.mode) && position(a) == position(b) => {
            "both store the same value, or nothing reads it"
        }
        _ => return None,
    })
}

impl Analysis<'_> {
    /// Two lookups in a table that interns give the same answers in either order. That does not hold for the table's
    /// size, or for a slot that is being assigned to, as in `table[a] = table[b]`.
    pub(super) fn excuse_when_interning(
        &self,
        subject: Subject,
        a: &Event,
        b: &Event,
        operator: NodeId,
    ) -> Option<&'static str> {
        let is_direct = |event: &Event| {
            let is_library = |trace| {
                self.effects.traces.length(trace) <= 2
                    && matches!(self.effects.traces.last(trace), Some(Link::Declared(..)))
            };
            !event.is_hidden() || event.trace.is_some_and(is_library)
        };
        let slot = || assigned_slot(subject.expression, operator);
        ([a, b].iter().any(|event| event.habit == Habit::Interns)
            && [a, b].iter().all(|event| !is_direct(event) && Some(event.node) != slot()))
        .then_some("it is the book-keeping of a table that interns")
    }

    /// Summaries keep an allocator's own numbers only for its direct callers, unless harmless effects are wanted too.
    pub(super) fn excuse_when_buried(&self, a: &Event, b: &Event) -> Option<&'static str> {
        let is_buried = |event: &Event| {
            event.habit == Habit::KeepsBooks
                && event.mode != Mode::Free
                && event.alias.member != 0
                && !event.alias.may_be_pointer()
                && event.trace.is_some_and(|trace| self.effects.traces.length(trace) > 2)
        };
        (is_buried(a) || is_buried(b)).then_some("it is the book-keeping of an allocator further down")
    }

    /// The arguments of a call that never returns can change only its last words. A buffer or errno that they share
    /// near the surface does that; a meeting far down in an interpreter or a runtime does not.
    pub(super) fn excuse_when_fatal(&self, subject: Subject, a: &Event, b: &Event) -> Option<&'static str> {
        let depth = |event: &Event| event.trace.map(|trace| self.effects.traces.length(trace));
        let is_text = |event: &Event| event.layout.is_some_and(|it| it.bits == 8 || !it.is_scalar());
        let deepest = if is_text(a) || is_text(b) { DEEPEST_LAST_TEXT } else { DEEPEST_LAST_WORDS };
        (depth(a)?.max(depth(b)?) > deepest && self.is_fatal(subject))
            .then_some("the call that gets the results never returns")
    }

    /// Whether a conflict at the end of `trace`, on any object but text, would have that excuse.
    pub(super) fn is_deep_in_fatal_call(&self, subject: Subject, trace: TraceId) -> bool {
        self.effects.traces.length(trace) > DEEPEST_LAST_WORDS && self.is_fatal(subject)
    }

    fn is_fatal(&self, subject: Subject) -> bool {
        let (Subject { entity, function, expression }, program) = (subject, self.effects.program);
        let call = expression[expression.root()].steps.last().and_then(|&step| function.call(step));
        matches!(call.map(|call| function.term(call.callee)), Some(Term::Function(callee))
            if program.has(program.scope_of(entity)[callee as usize], SYMBOL_NO_RETURN))
    }
}

/// For an assignment, the call whose result points to what is assigned.
fn assigned_slot(expression: &Expression, operator: NodeId) -> Option<NodeId> {
    let mut node = match expression[operator].op {
        Op::Assign | Op::CompoundAssign(_) => *expression[operator].children.first()?,
        Op::OperatorCall(Operator::Assign) => *expression[operator].children.get(1)?,
        _ => return None,
    };
    while matches!(expression[node].op, Op::Dereference | Op::Member { .. } | Op::Cast) {
        node = *expression[node].children.first()?;
    }
    Some(node)
}

fn is_update(event: &Event) -> bool {
    matches!(event.mode, Mode::Adjust(_) | Mode::SetBits | Mode::ClearBits | Mode::FlipBits)
        || event.role == Role::FeedsUpdate
}
