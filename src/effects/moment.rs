//! Evaluates a function's terms as they stand at one expression, where equal terms are sure to be equal values.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::calls::{Operands, Parameters, Resolved, Site};
use super::history::{History, Left, Write};
use super::values::{Binding, Values, View, add_value, sole};
use super::{Effect, Effects, Entity, Habit, Part, Target};
use crate::facts::{Call, Function, RegionId, StepId, Stored};
use crate::flat::Operator;
use crate::flat::raw::{SYMBOL_CONST, SYMBOL_PURE, SYMBOL_STD};
use crate::place::{Overlap, Place, Term, TermId};
use crate::stack::with_room;

/// Keeps the locals of a callee that is judged with its caller's arguments apart from the caller's.
const NAMES_PER_LEVEL: u32 = 1 << 26;
/// How many writes to an object are searched on either side of a load. Those further off may have changed any part.
const MOST_WRITES_SEARCHED: usize = 128;
/// Through how many stores a value is followed back.
const MOST_STORES_FOLLOWED: u32 = 12;

pub struct Moment<'a, 'h> {
    pub entity: Entity,
    pub function: &'a Function,
    scope: &'a [Entity],
    history: &'h History,
    known: FxHashMap<TermId, TermId>,
    timeless: FxHashMap<TermId, TermId>,
    /// The steps of the expression, and the region that it starts in.
    steps: Range<StepId>,
    region: RegionId,
    /// The calls among those steps that are sequenced before what follows them.
    early_calls: Vec<StepId>,
    arguments: Option<&'h [TermId]>,
    level: u32,
    stores_followed: u32,
    pub(super) follows_results: bool,
    /// The earliest time that a value was taken from.
    pub earliest: StepId,
}

impl<'a, 'h> Moment<'a, 'h> {
    pub fn new(effects: &Effects<'a>, entity: Entity, function: &'a Function, history: &'h History) -> Self {
        Self {
            entity,
            function,
            scope: effects.program.scope_of(entity),
            history,
            known: FxHashMap::default(),
            timeless: FxHashMap::default(),
            steps: 0..0,
            region: 0,
            early_calls: Vec::new(),
            arguments: None,
            level: 0,
            stores_followed: 0,
            follows_results: true,
            earliest: StepId::MAX,
        }
    }

    pub fn during(self, steps: Range<StepId>, region: RegionId, early_calls: Vec<StepId>) -> Self {
        Self { steps, region, early_calls, ..self }
    }

    /// As called with `arguments`, `level` calls below the function that they come from.
    pub fn called_with(self, arguments: &'h [TermId], level: u32) -> Self {
        Self { arguments: Some(arguments), level, ..self }
    }

    pub fn value(&mut self, effects: &mut Effects, id: TermId) -> TermId {
        if let Some(&known) = self.known.get(&id) {
            return known;
        }
        let term = self.function.term(id);
        let own = |number: u32| number.wrapping_add(self.level * NAMES_PER_LEVEL);
        let value = match term {
            Term::Global(symbol) => effects.terms.intern(Term::Global(self.scope[symbol as usize])),
            Term::Function(symbol) => effects.terms.intern(Term::Function(self.scope[symbol as usize])),
            Term::Parameter(position) => match self.arguments {
                Some(arguments) => arguments.get(position as usize).copied().unwrap_or(TermId::UNKNOWN),
                None => effects.terms.intern(term),
            },
            Term::Local(number) => effects.terms.intern(Term::Local(own(number))),
            Term::Opaque(number) => effects.terms.intern(Term::Opaque(own(number))),
            Term::Merge(number) => effects.terms.intern(Term::Merge(own(number))),
            Term::Result(step) => {
                let opaque = effects.terms.intern(Term::Result(own(step)));
                self.known.insert(id, opaque);
                with_room(|| self.result(effects, step)).unwrap_or(opaque)
            }
            Term::Load { address, bits, time } => {
                let address = self.value(effects, address);
                with_room(|| self.certain_load(effects, address, bits, time))
            }
            _ => {
                let operands: SmallVec<[TermId; 3]> = term.operands().map(|part| self.value(effects, part)).collect();
                effects.terms.rebuild(term, &operands)
            }
        };
        self.known.insert(id, value);
        value
    }

    /// Like [`Self::value`], without looking into any call.
    pub fn shallow_value(&mut self, effects: &mut Effects, id: TermId) -> TermId {
        let saved =
            (std::mem::take(&mut self.known), std::mem::replace(&mut self.follows_results, false), self.earliest);
        let value = self.value(effects, id);
        (self.known, self.follows_results, self.earliest) = saved;
        value
    }

    /// Whether the arguments keep control from reaching `region`.
    pub fn rules_out(&mut self, effects: &mut Effects, region: RegionId) -> bool {
        self.function.enclosing(region).any(|region| {
            let condition = self.shallow_value(effects, self.function.regions[region as usize].condition);
            effects.terms.truth(condition) == Some(false)
        })
    }

    pub(super) fn binding(&mut self, effects: &mut Effects, step: StepId, call: &Call) -> Binding {
        Binding::new(
            step,
            call.arguments.iter().map(|argument| smallvec![self.value(effects, argument.value)]).collect(),
        )
    }

    fn resolve(&mut self, effects: &mut Effects, step: StepId, call: &Call) -> Resolved {
        let callee = smallvec![self.value(effects, call.callee)];
        let arguments = call.arguments.iter().map(|argument| smallvec![self.value(effects, argument.value)]).collect();
        effects.resolve(self, Operands { caller: self.entity, step, call, callee, arguments }, Parameters::Resolve)
    }

    /// The function whose body this call is sure to run.
    pub fn sole_callee(&mut self, effects: &mut Effects, call: &Call) -> Option<Entity> {
        let callee = self.shallow_value(effects, call.callee);
        let Term::Function(function) = effects.terms[callee] else { return None };
        effects.followed(function, call.arguments.len())
    }

    /// Whether the local that `pointer` leads from may have been given pointers.
    pub fn holds_pointers(&self, effects: &Effects, pointer: TermId) -> bool {
        let is_store = |write: &Write| match write.left {
            Left::Own(Stored::Value(value)) => {
                !matches!(self.function.term(value), Term::Constant(_) | Term::Opaque(_))
            }
            Left::Own(Stored::Copy(_)) | Left::ByCallee(_) => true,
            Left::Own(Stored::Nothing) | Left::UnknownByCallee | Left::Perhaps(_) => false,
        };
        self.history.writes_to(effects.terms.root(pointer)).iter().any(is_store)
    }

    /// Whether the address of a local has been left in memory.
    pub fn keeps_locals(&self) -> bool {
        self.history.keeps_locals
    }

    /// Whether a call is declared to depend on its arguments alone.
    pub fn does_nothing(&self, effects: &Effects, call: &Call) -> bool {
        let Term::Function(callee) = self.function.term(call.callee) else { return false };
        let has = |flag| effects.program.has(self.scope[callee as usize], flag);
        has(SYMBOL_CONST) && !has(SYMBOL_STD)
    }

    /// About how many functions a direct call can lead to.
    pub fn reach(&self, effects: &mut Effects, call: &Call) -> u32 {
        let Term::Function(callee) = self.function.term(call.callee) else { return 0 };
        let summary = effects.summary_of(Some(self.scope[callee as usize]), &call.arguments, call.result_bits);
        effects.summary(summary).reach
    }

    /// Of the effects that are the same for every caller, this gives only those in `parts`.
    pub fn call_effects(&mut self, effects: &mut Effects, step: StepId, call: &Call, parts: &[Part]) -> Vec<Effect> {
        let mut all = Vec::new();
        for mut site in self.resolve(effects, step, call).sites {
            let summary = effects.summary(site.summary);
            let mut inherited: Vec<_> = summary.open.iter().collect();
            parts.iter().for_each(|&part| inherited.extend_from_slice(&effects.gather_part(site.summary, part)));
            let first = all.len();
            while let Some(effect) = inherited.pop() {
                let Target::Shared(callee) = effect.target else {
                    effects.translate(self, &mut site, effect, &mut all);
                    continue;
                };
                if effects.guard_at(self, &mut site, effect.guard).is_none() {
                    continue;
                }
                for &part in parts {
                    inherited.extend(effects.gather_part(callee, part).iter().map(|&inner| {
                        let trace = effects.traces.join(effect.trace, inner.trace);
                        Effect { habit: inner.habit.max(effect.habit), guard: effect.guard, trace, ..inner }
                    }));
                }
            }
            all[first..].reverse();
            all[first..].iter_mut().for_each(|effect| effect.trace = effects.traces.join(site.trace, effect.trace));
        }
        all.retain(|effect| effect.target.address().is_none_or(|address| effects.is_mutable(address)));
        all
    }

    /// What a call returns, if that is one value that the call itself does not outdate.
    fn result(&mut self, effects: &mut Effects, step: StepId) -> Option<TermId> {
        let call = self.function.call(step).filter(|_| self.follows_results)?;
        let Term::Function(callee) = self.function.term(call.callee) else { return None };
        let is_same_call =
            |other| other != step && self.function.call(other).is_some_and(|it| it.callee == call.callee);
        let is_repeated =
            self.steps.contains(&step) && (self.steps.len() > 256 || self.steps.clone().any(is_same_call));
        if !is_repeated && !effects.is_getter(self.scope[callee as usize], call) {
            return None;
        }
        let mut resolved = self.resolve(effects, step, call);
        let (1, [site, ..]) = (resolved.direct_count, &mut resolved.sites[..]) else { return None };
        let returns = effects.returned(self, site);
        let is_fresh = |value: TermId| matches!(effects.terms[effects.terms.base(value)], Term::Fresh(_));
        let is_pointer = returns.len() > 1;
        let mut known: Values = returns.iter().copied().filter(|&value| !is_pointer || value != TermId::ZERO).collect();
        // A getter that creates its object on first use gives the same one from then on.
        if known.len() == 2 && effects.summary(site.summary).open.iter().any(|effect| effect.habit == Habit::Lazy) {
            known.retain(|value| !is_fresh(*value));
        }
        let returned = sole(&known);
        if effects.terms.traits(returned).has_unknown || self.outdates(effects, site, returned) {
            return self.repeatable_result(effects, step, site).or_else(|| {
                let base = effects.terms.base(returned);
                let is_stable =
                    base != returned && !effects.terms.traits(base).has_unknown && !self.outdates(effects, site, base);
                let base = is_stable.then(|| sole(&site.binding.translate(effects, self, base)))?;
                let offset = effects.terms.intern(Term::Result(step));
                Some(effects.terms.advance(base, offset, 1))
            });
        }
        let value = sole(&site.binding.translate(effects, self, returned));
        (value != TermId::UNKNOWN && !effects.terms.traits(value).has_sweep).then_some(value)
    }

    /// Within one expression, a function that writes nothing gives equal results for equal arguments.
    fn repeatable_result(&mut self, effects: &mut Effects, step: StepId, site: &Site) -> Option<TermId> {
        let (shared, summary) = (effects.gather(site.summary), effects.summary(site.summary));
        let is_plain_read = |effect: Effect| !effect.mode.writes() && !matches!(effect.target, Target::Device(_));
        let only_reads = summary.open.iter().chain(shared.iter().copied()).all(is_plain_read);
        let may_allocate = summary.outline.values().any(|value| effects.terms.traits(value).is_private);
        if !only_reads || may_allocate || !summary.outline.callbacks.is_empty() || !self.steps.contains(&step) {
            return None;
        }
        let call = self.function.call(step)?;
        let Term::Function(callee) = effects.terms[self.known.get(&call.callee).copied()?] else { return None };
        // A library function with no listed effect, such as a clock, need not be repeatable.
        let is_known =
            effects.of_bodies.contains_key(&callee) || effects.program.has(callee, SYMBOL_CONST | SYMBOL_PURE);
        let name = is_known.then(|| effects.terms.intern(Term::Function(callee)))?;
        let arguments = site.binding.arguments().iter().map(sole);
        let value =
            arguments.fold(name, |all, argument| effects.terms.intern(Term::Apply(Operator::Call, all, argument)));
        (!effects.terms.traits(value).has_unknown).then_some(value)
    }

    /// Whether the callee writes something that `value`, in its terms, is loaded from.
    fn outdates(&mut self, effects: &mut Effects, site: &Site, value: TermId) -> bool {
        if !effects.terms.traits(value).has_load {
            return false;
        }
        let mut written: Vec<_> = effects.summary(site.summary).open.iter().collect();
        written.extend_from_slice(&effects.gather(site.summary));
        written.retain(|effect| effect.mode.writes() && effect.habit <= Habit::Scratch);
        let layouts: Vec<_> =
            written.iter().filter_map(|effect| effects.terms.layout(&effect.target.place()?)).collect();
        let mut parts = vec![value];
        while let Some(part) = parts.pop() {
            parts.extend(effects.terms[part].operands());
            if let Term::Load { address, .. } = effects.terms[part]
                && let Some(loaded) = effects.terms.layout(&Place::untyped(address, 8))
                && layouts.iter().any(|layout| effects.terms.overlap(layout, &loaded) == Overlap::Same)
            {
                return true;
            }
        }
        false
    }

    fn without_time(&mut self, effects: &mut Effects, id: TermId) -> TermId {
        if !effects.terms.traits(id).has_load {
            return id;
        }
        if let Some(&known) = self.timeless.get(&id) {
            return known;
        }
        let term = match effects.terms[id] {
            Term::Load { address, bits, .. } => Term::Load { address, bits, time: 0 },
            term => term,
        };
        let operands: SmallVec<[TermId; 3]> = term.operands().map(|part| self.without_time(effects, part)).collect();
        let timeless = effects.terms.rebuild(term, &operands);
        self.timeless.insert(id, timeless);
        timeless
    }

    /// The writes that may have changed `address` by the step `time`, and the latest point at which one may have.
    fn writes_before(&mut self, effects: &mut Effects, address: TermId, time: StepId) -> (Vec<Write>, StepId) {
        let address = self.without_time(effects, address);
        let Some(layout) = effects.terms.layout(&Place::untyped(address, 8)) else { return (Vec::new(), 0) };
        // The other calls of the expression itself have no order yet.
        let is_ordered = |step: &StepId| !self.steps.contains(step) || self.early_calls.binary_search(step).is_ok();
        let is_settled =
            |write: &&Write| !matches!(write.left, Left::UnknownByCallee | Left::Perhaps(_)) || is_ordered(&write.step);
        let all = self.history.writes_to(layout.base);
        let position = |time| all.partition_point(|write| write.step < time);
        // All loads of the expression look back equally far, so that they agree.
        let anchor = if self.steps.contains(&time) { self.steps.start } else { time };
        let repeats = self.history.loop_around(time, time).is_some();
        let start = position(anchor).saturating_sub(MOST_WRITES_SEARCHED);
        let end = all.len().min(position(time) + if repeats { MOST_WRITES_SEARCHED } else { 0 });
        let beyond = all[..start].last().into_iter().chain(all.get(end).filter(|_| repeats)).map(|write| write.step);
        let near = all[start..end].iter().filter(is_settled);
        let mut writes: Vec<_> =
            near.filter(|write| effects.terms.overlap(&write.layout, &layout) != Overlap::Disjoint).copied().collect();
        writes.retain(|write| match (write.left, self.function.call(write.step)) {
            (Left::Perhaps(position), Some(call)) => {
                let offset = effects.terms.distance(write.address, address);
                effects.may_change(self.entity, call, position, offset)
            }
            _ => true,
        });
        let unseen = self.history.steps_that_may_reach(effects, layout.base).filter(is_ordered);
        writes.extend(unseen.chain(beyond).map(|step| Write { step, layout, address, left: Left::UnknownByCallee }));
        let changed_at = |write: &Write| match write.step < time {
            true => write.step + 1,
            false => self.history.loop_around(time, write.step).map_or(0, |head| head + 1),
        };
        // Twice the step keeps "just after a write" apart from "at the head of the loop that follows it".
        let version =
            writes.iter().map(|write| changed_at(write) * 2 - u32::from(write.step < time)).max().unwrap_or(0);
        writes.retain(|write| write.step < time);
        writes.sort_by_key(|write| (write.step, matches!(write.left, Left::ByCallee(_))));
        (writes, version)
    }

    /// What `write` left at `address`.
    fn left_by(&mut self, effects: &mut Effects, write: &Write, address: TermId, bits: u16) -> Option<TermId> {
        if self.stores_followed >= MOST_STORES_FOLLOWED {
            return None;
        }
        self.stores_followed += 1;
        let value = self.stored_by(effects, write, address, bits);
        self.stores_followed -= 1;
        value
    }

    fn stored_by(&mut self, effects: &mut Effects, write: &Write, address: TermId, bits: u16) -> Option<TermId> {
        self.earliest = self.earliest.min(write.step);
        let is_same_width = if bits == 0 { write.layout.bits >= 16 } else { write.layout.bits == i64::from(bits) };
        let value = match write.left {
            Left::Own(Stored::Value(value)) if is_same_width || write.layout.bits == 8 && bits == 0 => {
                self.value(effects, value)
            }
            Left::Own(Stored::Copy(source)) => {
                let timeless = self.without_time(effects, address);
                let distance = effects.terms.distance(write.address, timeless)?;
                let (source, distance) = (self.value(effects, source), effects.terms.constant(distance));
                let source = effects.terms.advance(source, distance, 1);
                with_room(|| self.certain_load(effects, source, bits, write.step))
            }
            Left::ByCallee(value) if bits == 0 => sole(
                &self.binding(effects, write.step, self.function.call(write.step)?).translate(effects, self, value),
            ),
            _ => return None,
        };
        // A variable that was last seen to be null, or any other number, has often been changed where no one looked.
        let is_temporary = self.steps.contains(&write.step);
        (value != TermId::UNKNOWN && (is_temporary || effects.terms.as_constant(value).is_none())).then_some(value)
    }

    fn certain_load(&mut self, effects: &mut Effects, address: TermId, bits: u16, time: StepId) -> TermId {
        self.earliest = self.earliest.min(time);
        if let Some(constant) = effects.constant_at(address).filter(|_| bits == 0) {
            return constant;
        }
        if time < self.history.trusted_from {
            return effects.terms.load(address, bits, time + 1);
        }
        let (writes, version) = self.writes_before(effects, address, time);
        let timeless = self.without_time(effects, address);
        let is_certain = |write: &&Write| {
            let is_exact = matches!(write.left, Left::Own(Stored::Copy(_)))
                || effects.terms.distance(write.address, timeless) == Some(0);
            is_exact
                && version == write.step * 2 + 1
                && (self.steps.contains(&write.step)
                    || self.function.encloses(self.function.step(write.step).region, self.region))
        };
        let last = writes.last().filter(is_certain);
        last.and_then(|write| self.left_by(effects, write, address, bits))
            .unwrap_or_else(|| effects.terms.load(address, bits, version))
    }
}

impl View for Moment<'_, '_> {
    /// The same as for a call that was not looked into.
    fn new_object(&self, step: StepId) -> Term {
        Term::Result(step.wrapping_add(self.level * NAMES_PER_LEVEL))
    }

    /// A callee's effect counts if it can happen, so this adds the locals that may have been left there.
    fn load(&mut self, effects: &mut Effects, address: TermId, bits: u16, time: StepId) -> Values {
        let mut all: Values = smallvec![with_room(|| self.certain_load(effects, address, bits, time))];
        if bits != 0 || !matches!(effects.terms[all[0]], Term::Load { .. }) {
            return all;
        }
        let timeless = self.without_time(effects, address);
        let sweeps = effects.terms.traits(address).has_sweep;
        let (writes, _) = self.writes_before(effects, address, time);
        let mut overwritten = Values::new();
        for write in writes.iter().rev().take(super::values::MOST_VALUES * 4) {
            let is_reached = sweeps || effects.terms.distance(write.address, timeless) == Some(0);
            if !is_reached || overwritten.contains(&write.address) {
                continue;
            }
            let earliest = self.earliest;
            match self.left_by(effects, write, address, bits) {
                Some(value) if matches!(effects.terms[effects.terms.base(value)], Term::Local(_)) => {
                    add_value(&mut all, value)
                }
                _ => self.earliest = earliest,
            }
            // An index that is loaded from memory has moved on between two such writes.
            let is_fixed = !effects.terms.traits(write.layout.index).has_load && !write.layout.sweeps();
            if is_fixed && self.function.encloses(self.function.step(write.step).region, self.region) {
                overwritten.push(write.address);
            }
        }
        all
    }
}
