//! The writes that a function has made before one of its expressions. They decide whether two loads give the same
//! pointer, and where a pointer that was kept in memory leads.

use std::ops::Range;

use super::moment::Moment;
use super::{Effects, Entity, Habit, Target};
use crate::facts::{Action, Call, Function, Passing, StepId, Stored};
use crate::flat::raw::SYMBOL_EXTERNAL;
use crate::place::{Layout, Place, PlaceMap, Term, TermId};

#[derive(Default)]
pub struct History {
    /// By addresses whose loads carry no time.
    pub(super) writes: PlaceMap<Write>,
    /// Calls to code out of sight, which may change any external variable.
    pub(super) unseen_calls: Vec<StepId>,
}

#[derive(Clone, Copy)]
pub(super) struct Write {
    pub step: StepId,
    pub layout: Layout,
    pub address: TermId,
    pub left: Left,
}

/// What a write leaves behind.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Left {
    /// The step's own store, in the function's terms.
    Own(Stored),
    /// A callee's store of this value, in the callee's terms.
    ByCallee(TermId),
    UnknownByCallee,
}

impl History {
    /// The writes to variables, with any call that is given a local's address taken to change it. This needs no
    /// summaries, and it errs towards taking two loads for equal.
    pub fn at_a_glance<'a>(effects: &mut Effects<'a>, entity: Entity, function: &'a Function) -> Self {
        Self::of(effects, entity, function, |_| false, 0..0)
    }

    /// Also looks into the calls that are given a local's address, and at everything that the steps in `span` write.
    pub fn in_detail<'a>(
        effects: &mut Effects<'a>,
        entity: Entity,
        function: &'a Function,
        span: Range<StepId>,
    ) -> Self {
        let end = span.end;
        Self::of(effects, entity, function, |step| step < end, span)
    }

    fn of<'a>(
        effects: &mut Effects<'a>,
        entity: Entity,
        function: &'a Function,
        follows_locals: impl Fn(StepId) -> bool,
        span: Range<StepId>,
    ) -> Self {
        let (mut history, nothing) = (Self::default(), Self::default());
        let mut timeless = Moment::new(effects, entity, function, &nothing);
        timeless.follows_results = !span.is_empty();
        for (step, action) in function.numbered_steps().map(|(id, step)| (id, &step.action)) {
            match action {
                Action::Access(access) if access.mode.writes() => {
                    let is_variable =
                        matches!(base_of(function, access.place.address), Term::Local(_) | Term::Global(_));
                    let leaks_local = matches!(access.stored, Stored::Value(value) if is_local(function, value));
                    if is_variable || leaks_local || span.contains(&step) {
                        let address = timeless.value(effects, access.place.address);
                        history.add(effects, step, access.place.at(address), Left::Own(access.stored));
                    }
                }
                Action::Call(call) => {
                    let gets_local = call.arguments.iter().any(|argument| is_local(function, argument.value));
                    if span.contains(&step) || (gets_local && follows_locals(step)) {
                        history.look_into(effects, &mut timeless, step, call);
                    } else if gets_local {
                        history.assume_changed(effects, &mut timeless, step, call, |value| is_local(function, value));
                    }
                }
                _ => {}
            }
        }
        history
    }

    fn add(&mut self, effects: &mut Effects, step: StepId, place: Place, left: Left) {
        if let Some(layout) = effects.terms.layout(&place) {
            self.writes.bucket(&layout).push(Write { step, layout, address: place.address, left });
        }
    }

    fn assume_changed(
        &mut self,
        effects: &mut Effects,
        timeless: &mut Moment,
        step: StepId,
        call: &Call,
        is_wanted: impl Fn(TermId) -> bool,
    ) {
        for argument in &call.arguments {
            let is_copy = matches!(argument.passing, Passing::Number | Passing::Aggregate);
            if !is_copy && !argument.is_const && is_wanted(argument.value) {
                let address = timeless.value(effects, argument.value);
                let bits = if argument.bits == 0 { Place::WHOLE } else { argument.bits };
                self.add(effects, step, Place::untyped(address, bits), Left::UnknownByCallee);
            }
        }
    }

    fn look_into(&mut self, effects: &mut Effects, timeless: &mut Moment, step: StepId, call: &Call) {
        let (found, _) = timeless.call_effects(effects, step, call);
        for effect in found.into_iter().filter(|effect| effect.mode.writes() && effect.habit == Habit::Plain) {
            match effect.target.place() {
                Some(place) => self.add(effects, step, place, Left::UnknownByCallee),
                // Only a callee that is itself out of sight is taken to change all that it can.
                None if effect.target == Target::Unseen && effects.traces.length(effect.trace) <= 2 => {
                    self.unseen_calls.push(step);
                    self.assume_changed(effects, timeless, step, call, |_| true);
                }
                None => {}
            }
        }
        let mut resolved = timeless.resolve(effects, step, call);
        if let (1, [site, ..]) = (resolved.direct_count, &mut resolved.sites[..]) {
            for (address, value) in effects.summary(site.summary).outline.stores.clone() {
                for address in site.binding.translate(effects, timeless, address) {
                    self.add(effects, step, Place::untyped(address, 8), Left::ByCallee(value));
                }
            }
        }
    }

    pub(super) fn unseen_calls_that_reach(&self, effects: &Effects, base: TermId) -> &[StepId] {
        match effects.terms[base] {
            Term::Global(variable) if effects.program.has(variable, SYMBOL_EXTERNAL) => &self.unseen_calls,
            _ => &[],
        }
    }
}

fn base_of(function: &Function, pointer: TermId) -> Term {
    match function.term(pointer) {
        Term::Offset { base, .. } => function.term(base),
        term => term,
    }
}

fn is_local(function: &Function, pointer: TermId) -> bool {
    matches!(base_of(function, pointer), Term::Local(_))
}
