//! Evaluates a function's terms as they stand at one expression, where equal terms are sure to be equal values.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::calls::{Operands, Parameters, Resolved, Site};
use super::history::{History, Left, Write};
use super::values::{Binding, Values, sole};
use super::{Effect, Effects, Entity, Habit, Part, Target};
use crate::facts::{Call, Function, RegionId, StepId, Stored};
use crate::flat::Operator;
use crate::flat::raw::{SYMBOL_CONST, SYMBOL_PURE, SYMBOL_STD};
use crate::place::{Overlap, Place, Term, TermId};
use crate::stack::with_room;

/// Keeps the locals of a callee that is judged with its caller's arguments apart from the caller's.
pub const NAMES_PER_LEVEL: u32 = 1 << 26;

pub struct Moment<'a, 'h> {
    pub entity: Entity,
    pub function: &'a Function,
    scope: &'a [Entity],
    pub(super) history: &'h History,
    known: FxHashMap<TermId, TermId>,
    pub(super) timeless: FxHashMap<TermId, TermId>,
    /// The steps of the expression, and the region that it starts in.
    pub(super) steps: Range<StepId>,
    pub(super) region: RegionId,
    /// The calls among those steps that are sequenced before what follows them.
    pub(super) early_calls: Vec<StepId>,
    arguments: Option<&'h [TermId]>,
    pub(super) level: u32,
    pub(super) stores_followed: u32,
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
        self.history.keeps_locals()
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
}
