//! Follows one pointer down through calls, without summaries, to learn whether a summary could have anything to say.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::stores::DEEPEST_STORE;
use super::widening::MOST_EFFECTS;
use super::{Effects, Entity, Target};
use crate::facts::{Action, Argument, Call, Function, StepId, Stored};
use crate::place::{Place, Term, TermId};
use crate::stack::with_room;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Question {
    /// Might it write these bytes of what the pointer points to? No offset means any.
    Touches { offset: Option<i64>, bytes: u64, reads_count: bool },
    /// Does it leave the pointer in memory that outlasts the call?
    Keeps,
    /// Does it put a pointer where this one points, as a constructor does?
    Fills,
}

/// What one function itself does with one parameter. Offsets are in bytes, and None when not constant.
#[derive(Default)]
pub struct Uses {
    accesses: Vec<(Option<i64>, u64, bool)>,
    /// The calls that it is passed to, with its position there.
    passed: Vec<(StepId, u32, Option<i64>)>,
    is_kept: bool,
    is_filled: bool,
    /// Whether it is put where only a summary can follow it.
    is_lost: bool,
}

impl Effects<'_> {
    pub fn may(&mut self, caller: Entity, call: &Call, position: u32, question: Question) -> bool {
        let mut seen = FxHashSet::default();
        self.ask_call(caller, call, position, question, 0, &mut seen)
    }

    /// Whether a call might write the byte at `offset` from an argument. One that is out of sight might.
    pub(super) fn may_change(&mut self, caller: Entity, call: &Call, position: u32, offset: Option<i64>) -> bool {
        let callee = self.program.function(caller).map(|function| function.term(call.callee));
        let Some(Term::Function(callee)) = callee else { return true };
        let callee = self.program.scope_of(caller)[callee as usize];
        if self.followed(callee, call.arguments.len()).is_none() {
            let summary = self.summary_of(Some(callee), &call.arguments, call.result_bits);
            if self.summary(summary).open.iter().any(|effect| effect.target == Target::Unseen && effect.mode.writes()) {
                return true;
            }
        }
        self.may(caller, call, position, Question::Touches { offset, bytes: 1, reads_count: false })
    }

    fn ask_call(
        &mut self,
        caller: Entity,
        call: &Call,
        position: u32,
        question: Question,
        depth: u32,
        seen: &mut Seen,
    ) -> bool {
        let Some(function) = self.program.function(caller) else { return false };
        let is_touch = matches!(question, Question::Touches { .. });
        let Term::Function(callee) = function.term(call.callee) else { return is_touch };
        let callee = self.program.scope_of(caller)[callee as usize];
        let is_function = |value| matches!(function.term(value), Term::Function(_));
        if is_touch && call.arguments.iter().any(|argument| is_function(argument.value)) {
            return true;
        }
        let Some(callee) = self.followed(callee, call.arguments.len()) else {
            let summary = self.summary_of(Some(callee), &call.arguments, call.result_bits);
            if !self.summary(summary).outline.callbacks.is_empty() {
                return is_touch;
            }
            let parameter = self.terms.intern(Term::Parameter(position));
            let is_on_it = |place: Place| self.terms.root(place.address) == parameter;
            let mut effects =
                self.summary(summary).open.iter().filter(|effect| effect.target.place().is_some_and(is_on_it));
            return matches!(question, Question::Touches { reads_count, .. } if effects.any(|it| reads_count || it.mode.writes()));
        };
        // A pointer that moves with each call would make ever new questions.
        let question = match question {
            Question::Touches { bytes, reads_count, .. } if depth > 64 || seen.len() > MOST_EFFECTS => {
                Question::Touches { offset: None, bytes, reads_count }
            }
            _ => question,
        };
        (is_touch || depth < DEEPEST_STORE)
            && seen.insert((callee, position, question))
            && with_room(|| self.ask(callee, position, question, depth, seen))
    }

    fn ask(&mut self, entity: Entity, position: u32, question: Question, depth: u32, seen: &mut Seen) -> bool {
        let Some(function) = self.program.function(entity) else { return false };
        let uses = self.uses.entry((entity, position)).or_insert_with(|| Rc::new(Uses::of(function, position))).clone();
        let is_so = match question {
            Question::Keeps => uses.is_kept,
            Question::Fills => uses.is_filled,
            Question::Touches { offset, bytes, reads_count } => {
                let meets = |at: i64, from: i64, length: u64| {
                    at < from.saturating_add_unsigned(length) && from < at.saturating_add_unsigned(bytes)
                };
                uses.is_lost
                    || uses.accesses.iter().any(|&(from, length, writes)| {
                        (writes || reads_count) && offset.zip(from).is_none_or(|(at, from)| meets(at, from, length))
                    })
            }
        };
        is_so
            || uses.passed.iter().any(|&(step, position, by)| {
                let question = match question {
                    Question::Touches { offset, bytes, reads_count } => {
                        let offset = offset.zip(by).and_then(|(at, by)| at.checked_sub(by));
                        Question::Touches { offset, bytes, reads_count }
                    }
                    _ => question,
                };
                let Some(call) = function.call(step) else { return false };
                // A local that a callee leaves the pointer in may be used by a later call.
                let is_local = |it: &Argument| matches!(function.term(function.base(it.value)), Term::Local(_));
                let can_be_lost = matches!(question, Question::Touches { .. }) && call.arguments.iter().any(is_local);
                self.ask_call(entity, call, position, question, depth + 1, seen)
                    || (can_be_lost && self.may(entity, call, position, Question::Keeps))
            })
    }
}

type Seen = FxHashSet<(Entity, u32, Question)>;

impl Uses {
    fn of(function: &Function, position: u32) -> Self {
        let offsets = offsets_from(function, position);
        let offset = |term: TermId| offsets[term.0 as usize];
        let mut uses = Self::default();
        for (id, step) in function.numbered_steps() {
            match &step.action {
                Action::Access(access) => {
                    let (place, target) = (access.place, function.term(function.base(access.place.address)));
                    let bytes = (place.bits.saturating_add(place.bit.into())).div_ceil(8).max(1);
                    uses.accesses.extend(offset(place.address).map(|at| (at, bytes, access.mode.writes())));
                    let (Stored::Value(value) | Stored::Copy(value)) = access.stored else { continue };
                    let is_local = matches!(target, Term::Local(_));
                    uses.is_lost |=
                        offset(value).is_some() && matches!(target, Term::Local(_) | Term::Result(_) | Term::Fresh(_));
                    uses.is_kept |= offset(value).is_some()
                        && matches!(access.stored, Stored::Value(_))
                        && (!is_local
                            || function.returns.iter().any(|exit| exit.value == function.base(place.address)));
                    let is_pointer = matches!(
                        function.term(function.base(value)),
                        Term::Parameter(_) | Term::Global(_) | Term::Function(_) | Term::Load { bits: 0, .. }
                    );
                    uses.is_filled |= offset(place.address).is_some() && is_pointer && place.alias.may_be_pointer();
                }
                Action::Call(call) => {
                    let arguments = (0..).zip(&call.arguments);
                    uses.passed.extend(arguments.filter_map(|(position, it)| Some((id, position, offset(it.value)?))));
                }
                _ => {}
            }
        }
        // A caller may go on to use the result in its place.
        uses.is_lost |= function.returns.iter().any(|exit| offset(exit.value).is_some());
        uses
    }
}

/// For each term that points into what the parameter points to, how far.
fn offsets_from(function: &Function, position: u32) -> Vec<Option<Option<i64>>> {
    let mut offsets: Vec<Option<Option<i64>>> = vec![None; function.terms.len()];
    // A merge can name later terms, so what they turn out to be takes another round.
    for _ in 0..if function.merges.is_empty() { 1 } else { 3 } {
        for (id, &term) in function.terms.iter().enumerate() {
            let known = |term: TermId| offsets[term.0 as usize];
            offsets[id] = match term {
                Term::Parameter(own) if own == position => Some(Some(0)),
                Term::Offset { base, by, .. } => known(base).map(|from| match function.term(by) {
                    Term::Constant(by) => from.and_then(|from| from.checked_add(by)),
                    _ => None,
                }),
                Term::Merge(merge) => {
                    let values = function.merges[merge as usize].values.iter().filter_map(|&value| known(value));
                    values.reduce(|a, b| a.filter(|_| a == b))
                }
                _ => None,
            };
        }
    }
    offsets
}
