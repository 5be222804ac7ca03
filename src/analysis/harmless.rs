//! The reasons why a real conflict cannot change the result.

use super::{Analysis, Subject};
use crate::effects::{Habit, TraceId};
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
            "it is the book-keeping of an allocator, a table that interns or a lock"
        }
        _ if one_way(|a, b| a.habit == Habit::Lazy && (b.habit == Habit::Lazy || b.follows_first_use)) => {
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

fn is_update(event: &Event) -> bool {
    matches!(event.mode, Mode::Adjust(_) | Mode::SetBits | Mode::ClearBits | Mode::FlipBits)
        || event.role == Role::FeedsUpdate
}

/// Finds operands that are written alike and can change places, as in `next() + next()`.
pub struct Symmetry<'a> {
    expression: &'a Expression,
    links: Vec<Link>,
}

/// A node's place in the chain of commuting operators that its parent is part of.
#[derive(Clone, Copy)]
struct Link {
    parent: NodeId,
    /// The top of that chain.
    chain: Option<NodeId>,
    is_negated: bool,
}

impl<'a> Symmetry<'a> {
    pub fn new(expression: &'a Expression) -> Self {
        Self { expression, links: Vec::new() }
    }

    pub fn excuse(&mut self, a: NodeId, b: NodeId, operator: NodeId) -> Option<&'static str> {
        family(self.expression[operator].op)?;
        if self.links.is_empty() {
            self.link();
        }
        let chain = self.links[*self.expression[operator].children.first()? as usize].chain?;
        let (a, b) = (self.operand_over(a, chain)?, self.operand_over(b, chain)?);
        let traits = |node: NodeId| (self.expression[node].shape, self.links[node as usize].is_negated);
        (a != b && traits(a) == traits(b)).then_some("the two operands are alike, and the operator commutes")
    }

    fn link(&mut self) {
        let root = self.expression.root();
        self.links = vec![Link { parent: root, chain: None, is_negated: false }; self.expression.nodes.len()];
        for parent in (0..=root).rev() {
            let (node, own) = (&self.expression[parent], self.links[parent as usize]);
            let kind = family(node.op);
            let associates = !matches!(kind, Some(Operator::Equal | Operator::NotEqual));
            let continues = own.chain.is_some() && associates && kind == family(self.expression[own.parent].op);
            let chain = if continues { own.chain } else { kind.map(|_| parent) };
            for (position, &child) in node.children.iter().enumerate() {
                let is_subtracted = node.op == Op::Binary(Operator::Subtract) && position == 1;
                self.links[child as usize] =
                    Link { parent, chain, is_negated: (continues && own.is_negated) != is_subtracted };
            }
        }
    }

    fn operand_over(&self, mut node: NodeId, chain: NodeId) -> Option<NodeId> {
        while node < chain {
            let link = self.links[node as usize];
            if link.chain == Some(chain) {
                return Some(node);
            }
            node = link.chain.unwrap_or(link.parent);
        }
        None
    }
}

fn family(op: Op) -> Option<Operator> {
    use Operator::*;
    match op {
        Op::Binary(Add | Subtract) => Some(Add),
        Op::Binary(operator @ (Multiply | BitAnd | BitOr | BitXor | Equal | NotEqual)) => Some(operator),
        _ => Option::None,
    }
}
