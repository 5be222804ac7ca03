//! Evaluates a function's terms for its summary: every value that each can have, at any time during the call.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::calls::{Operands, Parameters, Resolved};
use super::values::{Values, View, add_value, combine, sole};
use super::{Effects, Entity};
use crate::facts::{Call, Function, Merge, RegionId, StepId};
use crate::flat::Operator;
use crate::place::{Term, TermId, Terms};
use crate::stack::with_room;

/// The most stores that one load from a local looks back over.
const MOST_STORES_SEARCHED: usize = 256;

pub struct Frame<'a> {
    pub entity: Entity,
    pub function: &'a Function,
    scope: &'a [Entity],
    known: Vec<Option<Values>>,
    guards: Vec<Option<TermId>>,
    /// For each region, whether it ends in a `return`.
    returns: Vec<bool>,
    /// The globals that stand in for a null argument, each with the condition that it is null.
    fallbacks: FxHashMap<TermId, TermId>,
    /// What was put in each local or fresh object, so far.
    pub held: FxHashMap<TermId, Vec<Held>>,
}

pub struct Held {
    pub step: StepId,
    pub address: TermId,
    pub values: Values,
    /// For a copy of an aggregate, its size; `values` are then the source's addresses.
    pub copied_bits: Option<u64>,
}

impl<'a> Frame<'a> {
    pub fn new(effects: &Effects<'a>, entity: Entity, function: &'a Function) -> Self {
        let (known, guards) = (vec![None; function.terms.len()], vec![None; function.regions.len()]);
        let mut returns = vec![false; function.regions.len()];
        function.returns.iter().for_each(|exit| returns[exit.region as usize] = true);
        Self {
            entity,
            function,
            scope: effects.program.scope_of(entity),
            known,
            guards,
            returns,
            fallbacks: FxHashMap::default(),
            held: FxHashMap::default(),
        }
    }

    pub fn values(&mut self, effects: &mut Effects, id: TermId) -> Values {
        if let Some(known) = &self.known[id.0 as usize] {
            return Values::from_slice(known);
        }
        let term = self.function.term(id);
        let values = match term {
            Term::Opaque(_) => smallvec![TermId::UNKNOWN],
            Term::Global(symbol) => smallvec![effects.terms.intern(Term::Global(self.scope[symbol as usize]))],
            Term::Function(symbol) => smallvec![effects.terms.intern(Term::Function(self.scope[symbol as usize]))],
            Term::Merge(merge) => with_room(|| self.merged(effects, id, &self.function.merges[merge as usize])),
            Term::Result(step) => with_room(|| self.result(effects, id, step)),
            Term::Load { address, bits, time } => {
                let mut all = Values::new();
                for address in self.values(effects, address) {
                    self.load(effects, address, bits, time).into_iter().for_each(|value| add_value(&mut all, value));
                }
                all
            }
            _ => combine(effects, term, |effects, part| self.values(effects, part)),
        };
        self.known[id.0 as usize] = Some(Values::from_slice(&values));
        values
    }

    pub fn value(&mut self, effects: &mut Effects, id: TermId) -> TermId {
        sole(&self.values(effects, id))
    }

    pub fn resolve(&mut self, effects: &mut Effects, step: StepId, call: &Call) -> Resolved {
        let callee = self.values(effects, call.callee);
        let arguments = call.arguments.iter().map(|argument| self.values(effects, argument.value)).collect();
        effects.resolve(self, Operands { caller: self.entity, step, call, callee, arguments }, Parameters::Defer)
    }

    fn result(&mut self, effects: &mut Effects, id: TermId, step: StepId) -> Values {
        self.known[id.0 as usize] = Some(Values::new());
        let Some(call) = self.function.call(step) else { return smallvec![TermId::UNKNOWN] };
        let mut resolved = self.resolve(effects, step, call);
        let mut all: Values = if resolved.direct_count == 0 { smallvec![TermId::UNKNOWN] } else { Values::new() };
        for site in &mut resolved.sites[..resolved.direct_count] {
            for returned in effects.returned(self, site) {
                site.binding
                    .translate(effects, self, returned)
                    .into_iter()
                    .for_each(|value| add_value(&mut all, value));
            }
        }
        all
    }

    /// A variable that steps through a loop sweeps from its first value. Any other loop is unrolled once.
    fn merged(&mut self, effects: &mut Effects, id: TermId, merge: &Merge) -> Values {
        self.known[id.0 as usize] = Some(Values::new());
        let (mut all, mut rest) = (Values::new(), &merge.values[..]);
        if let (Some(condition), [first, later @ ..]) = (merge.loop_condition, rest) {
            all = self.values(effects, *first);
            let steps: SmallVec<[i64; 2]> = later.iter().filter_map(|&value| self.step_from(id, value)).collect();
            if let Some(&stride) = steps.iter().min().filter(|&&stride| stride > 0) {
                let count =
                    if stride == 1 { self.trip_count(effects, id, condition, sole(&all)) } else { TermId::UNKNOWN };
                let sweep = effects.terms.rebuild(Term::Sweep(count), &[count]);
                for start in &mut all {
                    *start = match merge.is_pointer {
                        true => effects.terms.advance(*start, sweep, stride),
                        false => effects.terms.add_scaled(*start, sweep, stride),
                    };
                }
            }
            if !merge.is_pointer {
                let only_counts = steps.len() == later.len() && steps.iter().all(|&step| step > 0);
                return smallvec![if only_counts { sole(&all) } else { TermId::UNKNOWN }];
            }
            self.known[id.0 as usize] = Some(all.clone());
            rest = later;
        }
        for &value in rest {
            if self.step_from(id, value).is_none_or(|step| step <= 0) {
                self.values(effects, value).into_iter().for_each(|value| add_value(&mut all, value));
            }
        }
        if let (None, &[a, b]) = (merge.loop_condition, &all[..]) {
            self.note_fallback(&mut effects.terms, a, b);
            self.note_fallback(&mut effects.terms, b, a);
        }
        all
    }

    /// A pointer that is either a parameter or a global comes from `if (!buffer) buffer = own;`.
    fn note_fallback(&mut self, terms: &mut Terms, given: TermId, own: TermId) {
        if let (Term::Parameter(_), Term::Global(_)) = (terms[given], terms[terms.base(own)]) {
            self.fallbacks.insert(terms.base(own), terms.negate(given));
        }
    }

    /// `guard`, and what it takes for the function to use the object at `address`.
    pub fn with_fallback_guard(&self, terms: &mut Terms, address: TermId, guard: TermId) -> TermId {
        let is_null = if self.fallbacks.is_empty() { None } else { self.fallbacks.get(&terms.root(address)) };
        is_null.map_or(guard, |&is_null| terms.connect(Operator::And, guard, is_null))
    }

    /// The constant by which `value` exceeds `start`.
    fn step_from(&self, start: TermId, value: TermId) -> Option<i64> {
        let (Term::Offset { base: from, by: step, .. } | Term::Sum { atom: from, factor: 1, rest: step }) =
            self.function.term(value)
        else {
            return None;
        };
        if let (true, Term::Constant(step)) = (from == start, self.function.term(step)) { Some(step) } else { None }
    }

    /// How often a loop of the form `counter < limit` runs.
    fn trip_count(&mut self, effects: &mut Effects, counter: TermId, condition: TermId, start: TermId) -> TermId {
        match self.function.term(condition) {
            Term::Apply(Operator::Less, left, limit) if left == counter => {
                let limit = self.value(effects, limit);
                let count = effects.terms.add_scaled(limit, start, -1);
                if effects.terms.traits(count).has_load { TermId::UNKNOWN } else { count }
            }
            _ => TermId::UNKNOWN,
        }
    }

    /// Whether control that enters `region` leaves the function before the later step `time`.
    fn has_returned(&self, region: RegionId, time: StepId) -> bool {
        region != 0
            && self.returns[region as usize]
            && self.function.steps.get(time as usize).is_some_and(|step| !self.function.encloses(region, step.region))
    }

    /// What the parameters must satisfy for control to enter `region`.
    pub fn guard(&mut self, effects: &mut Effects, region: RegionId) -> TermId {
        let function = self.function;
        let unknown: SmallVec<[RegionId; 8]> =
            function.enclosing(region).take_while(|&region| self.guards[region as usize].is_none()).collect();
        for &region in unknown.iter().rev() {
            let entered = function.regions[region as usize];
            let outer = self.guards[entered.parent as usize].unwrap_or(effects.always);
            let own = self.on_parameters(effects, entered.condition);
            let both = effects.terms.connect(Operator::And, outer, own);
            // Where there is room for only some conditions, the outer ones say most.
            self.guards[region as usize] = Some(if effects.terms.traits(both).height > 6 { outer } else { both });
        }
        self.guards[region as usize].unwrap_or(effects.always)
    }

    fn on_parameters(&mut self, effects: &mut Effects, condition: TermId) -> TermId {
        match self.function.term(condition) {
            Term::Apply(operator @ (Operator::And | Operator::Or), left, right) => {
                let (left, right) = (self.on_parameters(effects, left), self.on_parameters(effects, right));
                effects.terms.connect(operator, left, right)
            }
            _ if self.is_made_of_parameters(condition) => {
                let value = self.value(effects, condition);
                effects.weaken(value)
            }
            _ => effects.always,
        }
    }

    fn is_made_of_parameters(&self, id: TermId) -> bool {
        match self.function.term(id) {
            Term::Constant(_) | Term::Parameter(_) => true,
            Term::Sum { atom: a, rest: b, .. } | Term::Apply(_, a, b) => [a, b].iter().all(|&part| {
                // Deeper arithmetic is no guard worth its cost.
                self.function.term(part).operands().all(|inner| self.function.term(inner).operands().next().is_none())
                    && self.is_made_of_parameters(part)
            }),
            _ => false,
        }
    }
}

impl Effects<'_> {
    /// The part of a condition that callers can decide from their arguments.
    pub(super) fn weaken(&mut self, condition: TermId) -> TermId {
        let traits = self.terms.traits(condition);
        match self.terms[condition] {
            Term::Constant(_) => self.terms.as_truth(condition),
            _ if !traits.has_parameter => self.always,
            _ if !(traits.has_load || traits.has_unknown || traits.has_sweep || traits.is_private) => condition,
            Term::Apply(operator @ (Operator::And | Operator::Or), left, right) => {
                let (left, right) = (self.weaken(left), self.weaken(right));
                self.terms.connect(operator, left, right)
            }
            _ => self.always,
        }
    }
}

impl View for Frame<'_> {
    fn new_object(&self, step: StepId) -> Term {
        Term::Fresh(step)
    }

    fn load(&mut self, effects: &mut Effects, address: TermId, bits: u16, time: StepId) -> Values {
        let base = effects.terms.base(address);
        if !matches!(effects.terms[base], Term::Local(_) | Term::Fresh(_)) {
            let loaded = match effects.terms[base] {
                Term::Constant(0) => return Values::new(),
                _ => effects.constant_at(address).filter(|_| bits == 0),
            };
            return smallvec![loaded.unwrap_or_else(|| effects.terms.load(address, bits, 0))];
        }
        let held = self.held.get(&base).map_or(&[][..], Vec::as_slice);
        let mut earlier = &held[..held.partition_point(|held| held.step < time)];
        if earlier.is_empty() && held.first().is_some_and(|held| self.function.call(held.step).is_some()) {
            // A constructor uses the members that it has just set.
            earlier = &held[..held.partition_point(|held| held.step <= time)];
        }
        let (mut all, mut copies) = (Values::new(), SmallVec::<[(TermId, StepId); 2]>::new());
        let mut newer: Option<RegionId> = None;
        for held in earlier.iter().rev().take(MOST_STORES_SEARCHED) {
            let region = self.function.step(held.step).region;
            let Some(distance) = effects.terms.distance(held.address, address) else { continue };
            let covers = u64::try_from(distance).is_ok_and(|bytes| bytes < held.copied_bits.map_or(1, |bits| bits / 8));
            let is_replaced = || newer.is_some_and(|newer| self.function.encloses(newer, region));
            if !covers || self.has_returned(region, time) || is_replaced() {
                continue;
            }
            newer = Some(region);
            match held.copied_bits {
                // A number in a local may have been changed by any callee that was given its address.
                None if bits != 0 && held.step >= self.function.parameters.len() as StepId => {
                    add_value(&mut all, TermId::UNKNOWN);
                }
                None => held.values.iter().for_each(|&value| add_value(&mut all, value)),
                Some(_) => {
                    let distance = effects.terms.constant(distance);
                    copies
                        .extend(held.values.iter().map(|&from| (effects.terms.advance(from, distance, 1), held.step)));
                }
            }
        }
        for (source, time) in copies.into_iter().take(4) {
            with_room(|| self.load(effects, source, bits, time))
                .into_iter()
                .for_each(|value| add_value(&mut all, value));
        }
        if all.is_empty() { smallvec![TermId::UNKNOWN] } else { all }
    }
}
