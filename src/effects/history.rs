//! The writes that a function has made before one of its expressions. They decide whether two loads give the same
//! pointer, and where a pointer that was kept in memory leads.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::moment::Moment;
use super::stores::Stores;
use super::values::sole;
use super::{Effects, Entity, Habit, Part, Target};
use crate::facts::{Access, Action, Call, Function, Passing, StepId, Stored};
use crate::flat::raw::SYMBOL_EXTERNAL;
use crate::place::{Alias, AliasClass, Layout, Place, Term, TermId};

#[derive(Default)]
pub struct History {
    /// In the order of their steps, by bases whose loads carry no time.
    writes: FxHashMap<TermId, Vec<Write>>,
    /// By their first steps, each with the latest before it that ends after it.
    loops: Vec<(Range<StepId>, Option<usize>)>,
    /// Calls to code out of sight, which may change any external variable.
    unseen_calls: Vec<StepId>,
    /// Calls that write through a pointer kept in memory, or out of sight.
    indirect_calls: Vec<StepId>,
    /// Stores like `*slot = pointer`, each with its base. The slot may be any pointer in memory.
    loose_stores: Vec<(StepId, TermId)>,
    /// The locals whose address is left in memory, each with the first step that does so.
    exposed: FxHashMap<TermId, StepId>,
    /// Anything may have changed before this step.
    pub(super) trusted_from: StepId,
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
    /// The call is given this address as this argument, and has not been looked into.
    Perhaps(u32),
}

impl History {
    /// The writes to variables, the pointers that callees keep, and the calls that are given a local's address. This
    /// needs no summaries, and errs towards taking two loads for equal.
    pub fn at_a_glance<'a>(effects: &mut Effects<'a>, entity: Entity, function: &'a Function) -> Self {
        Self::in_detail(effects, entity, function, 0..0)
    }

    /// Takes no value that was loaded before the step `time` for equal to one that is loaded later.
    pub fn distrusting(time: StepId) -> Self {
        Self { trusted_from: time, ..Self::default() }
    }

    /// Like a glance, with everything that the steps in `span` write.
    pub fn in_detail<'a>(
        effects: &mut Effects<'a>,
        entity: Entity,
        function: &'a Function,
        span: Range<StepId>,
    ) -> Self {
        let (mut history, nothing) = (Self::default(), Self::default());
        if function.expressions.is_empty() {
            return history;
        }
        let mut timeless = Moment::new(effects, entity, function, &nothing);
        timeless.follows_results = !span.is_empty();
        let wanted = locals_that_matter(function);
        let is_local = |pointer| wanted.contains(&function.base(pointer));
        for (step, action) in function.numbered_steps().map(|(id, step)| (id, &step.action)) {
            match action {
                Action::Access(access) if access.mode.writes() => {
                    let base = function.term(function.base(access.place.address));
                    let keeps_local = matches!(access.stored, Stored::Value(value) if is_local(value));
                    if let (Stored::Value(value), true) = (access.stored, keeps_local) {
                        let local = timeless.value(effects, function.base(value));
                        history.expose(local, step);
                    }
                    if matches!(base, Term::Global(_))
                        || is_local(access.place.address)
                        || keeps_local
                        || span.contains(&step)
                    {
                        let address = timeless.value(effects, access.place.address);
                        history.add(effects, step, access.place.at(address), Left::Own(access.stored));
                        let (alias, base) = (access.place.alias, effects.terms.base(address));
                        if alias == (Alias { class: AliasClass::Pointer, member: 0 }) && !effects.terms.is_object(base)
                        {
                            history.loose_stores.push((step, base));
                        }
                    }
                }
                Action::Call(call) => {
                    if span.contains(&step) {
                        history.add_writes(effects, &mut timeless, step, call);
                    } else {
                        let left = |position, value| is_local(value).then_some(Left::Perhaps(position));
                        history.add_arguments(effects, &mut timeless, step, call, left);
                    }
                    let stores = effects.stores_by(entity, call, 0, |value| is_local(value) || span.contains(&step));
                    history.add_stores(effects, &mut timeless, step, call, &stores);
                }
                _ => {}
            }
        }
        if !history.writes.is_empty() || !history.indirect_calls.is_empty() {
            history.index_loops(function);
        }
        history
    }

    fn index_loops(&mut self, function: &Function) {
        let mut loops = function.loops.clone();
        loops.sort_unstable_by_key(|steps| (steps.start, steps.end));
        for steps in loops {
            let outer = self.outwards_from(self.loops.len()).find(|&other| self.loops[other].0.end > steps.end);
            self.loops.push((steps, outer));
        }
    }

    /// The last of the first `count` loops, and then ever earlier ones that end ever later.
    fn outwards_from(&self, count: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(count.checked_sub(1), |&inner| self.loops[inner].1)
    }

    /// The first step of the innermost loop that repeats both `time` and the step `later`.
    pub(super) fn loop_around(&self, time: StepId, later: StepId) -> Option<StepId> {
        let begun = self.loops.partition_point(|(steps, _)| steps.start <= time);
        self.outwards_from(begun).map(|it| &self.loops[it].0).find(|steps| steps.end > later).map(|steps| steps.start)
    }

    pub(super) fn writes_to(&self, base: TermId) -> &[Write] {
        self.writes.get(&base).map_or(&[], Vec::as_slice)
    }

    fn add(&mut self, effects: &mut Effects, step: StepId, place: Place, left: Left) {
        if let Some(layout) = effects.terms.layout(&place) {
            self.writes.entry(layout.base).or_default().push(Write { step, layout, address: place.address, left });
        }
    }

    /// Notes the objects that a call could change through the arguments for which `left` gives something.
    fn add_arguments(
        &mut self,
        effects: &mut Effects,
        timeless: &mut Moment,
        step: StepId,
        call: &Call,
        left: impl Fn(u32, TermId) -> Option<Left>,
    ) {
        for (position, argument) in (0..).zip(&call.arguments) {
            let is_copy = matches!(argument.passing, Passing::Number | Passing::Aggregate);
            if let Some(left) = left(position, argument.value).filter(|_| !is_copy && !argument.is_const) {
                let address = timeless.value(effects, argument.value);
                let bits = if argument.bits == 0 { Place::WHOLE } else { argument.bits };
                self.add(effects, step, Place::untyped(address, bits), left);
            }
        }
    }

    fn add_writes(&mut self, effects: &mut Effects, timeless: &mut Moment, step: StepId, call: &Call) {
        let found = timeless.call_effects(effects, step, call, &[Part::All]);
        for effect in found.into_iter().filter(|effect| effect.mode.writes() && effect.habit <= Habit::Scratch) {
            let is_indirect = match effect.target.place() {
                Some(place) => place.alias.may_be_pointer() && effects.terms.traits(place.address).loads > 0,
                None => true,
            };
            if is_indirect && self.indirect_calls.last() != Some(&step) {
                self.indirect_calls.push(step);
            }
            match effect.target.place() {
                Some(place) => self.add(effects, step, place, Left::UnknownByCallee),
                // Only a callee that is itself out of sight is taken to change all that it can.
                None if effect.target == Target::Unseen && effects.traces.length(effect.trace) <= 2 => {
                    self.unseen_calls.push(step);
                    self.add_arguments(effects, timeless, step, call, |_, _| Some(Left::UnknownByCallee));
                }
                None => {}
            }
        }
    }

    fn add_stores(&mut self, effects: &mut Effects, timeless: &mut Moment, step: StepId, call: &Call, stores: &Stores) {
        if stores.is_empty() {
            return;
        }
        let mut binding = timeless.binding(effects, step, call);
        for &(address, value) in stores.iter() {
            let (address, left) = (sole(&binding.translate(effects, timeless, address)), Left::ByCallee(value));
            let value = sole(&binding.translate(effects, timeless, value));
            if matches!(effects.terms[effects.terms.base(value)], Term::Local(_)) {
                self.expose(effects.terms.base(value), step);
            }
            self.add(effects, step, Place::untyped(address, 8), left);
        }
    }

    pub(super) fn keeps_locals(&self) -> bool {
        !self.exposed.is_empty()
    }

    fn expose(&mut self, local: TermId, step: StepId) {
        self.exposed.entry(local).or_insert(step);
    }

    /// The steps that may change an object without naming it.
    pub(super) fn steps_that_may_reach(&self, effects: &Effects, base: TermId) -> impl Iterator<Item = StepId> {
        let calls = match (effects.terms[base], self.exposed.get(&base)) {
            (Term::Global(variable), _) if effects.program.has(variable, SYMBOL_EXTERNAL) => &self.unseen_calls,
            (_, Some(&since)) => &self.indirect_calls[self.indirect_calls.partition_point(|&step| step <= since)..],
            _ => &[][..],
        };
        let is_hidden = matches!(effects.terms[base], Term::Local(_)) && !self.exposed.contains_key(&base);
        let stores = self.loose_stores.iter().filter(move |&&(_, other)| other != base && !is_hidden);
        calls.iter().copied().chain(stores.map(|&(step, _)| step))
    }
}

/// The locals in memory that a kept expression names, and those that hold them or that they hold.
fn locals_that_matter(function: &Function) -> FxHashSet<TermId> {
    let mut open: Vec<TermId> = Vec::new();
    for &step in function.expressions.iter().flat_map(|expression| &expression.nodes).flat_map(|node| &node.steps) {
        match &function.step(step).action {
            Action::Access(access) => open.push(access.place.address),
            Action::Call(call) => open.extend(call.values()),
            _ => {}
        }
    }
    let mut linked = FxHashMap::<TermId, Vec<TermId>>::default();
    let is_local = |base| matches!(function.term(base), Term::Local(_));
    let mut link = |a, b| {
        for (from, to) in [(a, b), (b, a)] {
            if is_local(function.base(from)) {
                linked.entry(function.base(from)).or_default().push(to);
            }
        }
    };
    for step in &function.steps {
        match &step.action {
            Action::Access(Access { place, stored: Stored::Value(value) | Stored::Copy(value), .. }) => {
                link(place.address, *value)
            }
            Action::Call(call) => {
                let mut locals = call.arguments.iter().map(|it| it.value).filter(|&it| is_local(function.base(it)));
                let first = locals.next();
                locals.for_each(|other| link(first.unwrap_or(other), other));
            }
            _ => {}
        }
    }
    let mut seen = FxHashSet::default();
    while let Some(term) = open.pop() {
        if seen.insert(term) {
            open.extend(function.term(term).operands().chain(linked.remove(&term).into_iter().flatten()));
            if let Term::Result(step) = function.term(term) {
                open.extend(function.call(step).into_iter().flat_map(Call::values));
            }
        }
    }
    seen.retain(|&term| is_local(term));
    seen
}
