//! Makes the summaries of all that a function can reach: callees first, and recursion to a fixpoint.

use std::collections::{BTreeMap, VecDeque};

use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::smallvec;

use super::calls::{Parameters, Site};
use super::habits::Habits;
use super::plan::{Plan, doomed_regions};
use super::summary::{DEEPEST_PATH, MOST_DEEP_EFFECTS, SHALLOW_PATH, Summary, SummaryId};
use super::values::Values;
use super::widening::{MOST_EFFECTS, MOST_UNFOLDED};
use super::{Effect, Effects, Entity, Habit, Target, TraceId};
use crate::facts::{Function, Mode, StepId};
use crate::flat::raw::SYMBOL_PURE;
use crate::place::Term;
use crate::stack::with_room;

/// A caller copies this many closed effects, so that its idioms can be recognised; more are shared.
const MOST_COPIED: usize = 12;
/// This many calls down, a table that interns counts as an allocator: its callers hold no slot of it.
const DEEPEST_INTERNING: u32 = 3;
/// How often a recursive function's outline is worked out again.
const MOST_ROUNDS: u8 = 4;

/// A function in a component that is being solved.
struct Member<'a> {
    plan: Plan<'a>,
    summary: SummaryId,
    habits: Habits,
    recursive: Vec<Recursion>,
}

/// A call within the component.
struct Recursion {
    site: Site,
    /// How many of the callee's effects have been seen.
    seen: usize,
    /// Those among them that the arguments ruled out. Their guards may yet widen.
    ruled_out: Vec<usize>,
    /// Holds the effects that depend on nothing but this call's being made.
    bundle: Option<SummaryId>,
}

impl<'a> Effects<'a> {
    pub(super) fn summarise(&mut self, root: Entity) -> SummaryId {
        if let Some(&known) = self.of_bodies.get(&root) {
            return known;
        }
        let mut functions = IndexSet::<Entity, FxBuildHasher>::from_iter([root]);
        let mut graph = DiGraph::<(), ()>::new();
        graph.add_node(());
        let mut next = 0;
        while let Some(&caller) = functions.get_index(next) {
            for callee in self.callees(caller).into_iter().filter(|callee| !self.of_bodies.contains_key(callee)) {
                let (index, is_new) = functions.insert_full(callee);
                if is_new {
                    graph.add_node(());
                }
                graph.add_edge(NodeIndex::new(next), NodeIndex::new(index), ());
            }
            next += 1;
        }
        for mut component in kosaraju_scc(&graph) {
            // The functions that were found last tend to be the callees.
            component.sort_unstable_by(|a, b| b.cmp(a));
            let members: Vec<_> = component.iter().map(|node| functions[node.index()]).collect();
            with_room(|| self.solve(&members));
        }
        self.of_bodies[&root]
    }

    /// The functions that `caller` calls or hands to a callee.
    pub(super) fn callees(&mut self, caller: Entity) -> Vec<Entity> {
        let Some(function) = self.program.function(caller) else { return Vec::new() };
        let (scope, is_doomed) = (self.program.scope_of(caller), doomed_regions(self, caller, function));
        let mut named = Vec::new();
        for (step, call) in function.calls() {
            if is_doomed[function.step(step).region as usize] && !self.keeps_harmless {
                continue;
            }
            for value in call.values() {
                if let Term::Function(symbol) = function.term(value) {
                    named.push((scope[symbol as usize], call.arguments.len()));
                }
            }
            if call.slot.is_some() && !matches!(function.term(call.callee), Term::Parameter(_)) {
                let targets = self.possible_callees(caller, call, Parameters::Defer);
                named.extend(targets.iter().map(|&target| (target, call.arguments.len())));
            }
        }
        named.sort_unstable();
        named.dedup_by_key(|&mut (callee, _)| callee);
        named.into_iter().filter_map(|(callee, argument_count)| self.followed(callee, argument_count)).collect()
    }

    fn solve(&mut self, component: &[Entity]) {
        let first = self.summaries.len() as SummaryId;
        let mut functions: Vec<(Entity, &'a Function)> = Vec::new();
        for &entity in component {
            if !self.of_bodies.contains_key(&entity) {
                functions.extend(self.program.function(entity).map(|function| (entity, function)));
            }
        }
        for &entity in functions.iter().map(|(entity, _)| entity).chain(component) {
            if !self.of_bodies.contains_key(&entity) {
                let id = self.add_summary(Summary::default());
                self.of_bodies.insert(entity, id);
            }
        }
        let own = first..first + functions.len() as SummaryId;
        let (plans, callers) = self.settle_outlines(&functions, first);
        let beyond = plans.iter().flat_map(|plan| &plan.sites).map(|site| self.summary(site.summary).reach);
        let reach = beyond.fold(plans.len() as u32, u32::saturating_add).min(own.end);
        own.clone().for_each(|id| self.summaries[id as usize].reach = reach);
        let mut members: Vec<_> =
            plans.into_iter().zip(own.clone()).map(|(plan, id)| self.start(plan, id, &own)).collect();

        let mut dispatchers = BTreeMap::<SummaryId, Vec<usize>>::new();
        for (index, member) in members.iter().enumerate() {
            let common = member.recursive.iter().map(|call| call.site.summary).filter(|callee| !own.contains(callee));
            common.for_each(|callee| dispatchers.entry(callee).or_default().push(index));
        }
        let mut queue = Queue::of_all(members.len());
        while !queue.order.is_empty() {
            while let Some(index) = queue.pop() {
                if self.take_from_callees(&mut members[index]) {
                    callers[index].iter().for_each(|&caller| queue.push(caller));
                }
            }
            for (_, callers) in dispatchers.iter().filter(|&(&common, _)| self.unite(common)) {
                callers.iter().for_each(|&caller| queue.push(caller));
            }
        }
        for summary in &mut self.summaries[own.start as usize..own.end as usize] {
            summary.open.shrink_to_fit();
            summary.closed.shrink_to_fit();
        }
    }

    /// Also returns each function's callers within the component.
    fn settle_outlines(
        &mut self,
        functions: &[(Entity, &'a Function)],
        first: SummaryId,
    ) -> (Vec<Plan<'a>>, Vec<Vec<usize>>) {
        let mut plans: FxHashMap<usize, Plan> = FxHashMap::default();
        let (mut callers, mut rounds) = (vec![Vec::new(); functions.len()], vec![0; functions.len()]);
        let mut queue = Queue::of_all(functions.len());
        while let Some(index) = queue.pop() {
            let (entity, function) = functions[index];
            let mut plan = Plan::of(self, entity, function);
            for site in &plan.sites {
                let callers = site.summary.checked_sub(first).and_then(|callee| callers.get_mut(callee as usize));
                callers
                    .into_iter()
                    .filter(|callers| callers.last() != Some(&index))
                    .for_each(|callers| callers.push(index));
            }
            let outline = &mut self.summaries[first as usize + index].outline;
            rounds[index] += 1;
            if plan.outline.tells_more_than(outline) {
                callers[index]
                    .iter()
                    .filter(|&&caller| rounds[caller] < MOST_ROUNDS)
                    .for_each(|&caller| queue.push(caller));
            }
            *outline = std::mem::take(&mut plan.outline);
            plans.insert(index, plan);
        }
        ((0..functions.len()).filter_map(|index| plans.remove(&index)).collect(), callers)
    }

    /// Gives a summary all but what comes from the calls within its component.
    fn start(&mut self, mut plan: Plan<'a>, summary: SummaryId, component: &std::ops::Range<SummaryId>) -> Member<'a> {
        let mut found = std::mem::take(&mut plan.own);
        let mut prefixes = vec![TraceId::EMPTY; found.len()];
        let (mut recursive, mut translated) = (Vec::new(), Vec::new());
        for mut site in std::mem::take(&mut plan.sites) {
            let is_recursive = component.contains(&site.summary)
                || self.dispatches.parts(site.summary).iter().any(|part| component.contains(part));
            let gathered = (plan.is_allocator && !is_recursive).then(|| self.gather(site.summary));
            let callee = self.summary(site.summary);
            let shared = self.plain_write(Target::Shared(site.summary));
            let inherited: Vec<_> = match gathered {
                _ if is_recursive => vec![shared],
                Some(gathered) => callee.open.iter().chain(gathered.iter().copied()).collect(),
                None if callee.closed.len() > MOST_COPIED => callee.open.iter().chain([shared]).collect(),
                None => callee.open.iter().chain(callee.closed.iter()).collect(),
            };
            inherited
                .into_iter()
                .for_each(|effect| self.translate(&mut plan.frame, &mut site, effect, &mut translated));
            if plan.discards_own_object(&self.terms, site.binding.step, &translated) {
                translated.iter_mut().for_each(|effect| effect.habit = effect.habit.max(Habit::KeepsBooks));
            }
            translated
                .retain(|effect| effect.target.address().is_none_or(|address| !self.terms.traits(address).is_private));
            found.extend(translated.drain(..).map(|effect| (site.binding.step, effect)));
            prefixes.resize(found.len(), site.trace);
            if is_recursive {
                recursive.push(Recursion { site, seen: 0, ruled_out: Vec::new(), bundle: None });
            }
        }
        let returned: Values = self.summary(summary).outline.values().collect();
        let habits = Habits::of(self, &mut plan, &found, &returned);
        if habits.carves {
            let fresh = self.terms.intern(Term::Fresh(0));
            self.summaries[summary as usize].outline.returns = smallvec![(fresh, self.always)];
        }
        let mut all: Vec<_> = found.into_iter().zip(prefixes).collect();
        all.sort_by_key(|((_, effect), _)| effect.target.place().map(|place| self.terms.traits(place.address).loads));
        for ((step, effect), prefix) in all {
            self.keep(summary, &plan, &habits, step, effect, prefix);
        }
        Member { plan, summary, habits, recursive }
    }

    /// Returns whether the summary has changed.
    fn take_from_callees(&mut self, member: &mut Member) -> bool {
        let (mut has_changed, mut translated) = (false, Vec::new());
        for Recursion { site, seen, ruled_out, bundle } in &mut member.recursive {
            let count = self.summary(site.summary).open.len();
            for position in std::mem::take(ruled_out).into_iter().chain(std::mem::replace(seen, count)..count) {
                let Some(effect) = self.summary(site.summary).open.get(position) else { continue };
                if self.guard_at(&mut member.plan.frame, site, effect.guard).is_none() {
                    ruled_out.push(position);
                    continue;
                }
                // Guards would grow with each turn of the cycle.
                let mut effect = Effect { guard: self.always, ..effect };
                if site.guard != self.always && self.can_be_bundled(member.summary, &member.habits, effect.target) {
                    effect = self.bundled(bundle, effect);
                }
                self.translate(&mut member.plan.frame, site, effect, &mut translated);
                for mut moved in translated.drain(..) {
                    let known = &self.summary(member.summary).open;
                    if !known.contains(&moved) {
                        moved.target = self.widened(&effect, moved.target, site, known.len());
                    }
                    has_changed |=
                        self.keep(member.summary, &member.plan, &member.habits, site.binding.step, moved, site.trace);
                }
            }
        }
        has_changed
    }

    /// Whether the arguments play no part in an effect, and the summary is too large to list it among its own.
    fn can_be_bundled(&self, id: SummaryId, habits: &Habits, target: Target) -> bool {
        let is_fixed = |address| !self.terms.traits(address).has_parameter && !habits.is_errno(address);
        match target.address() {
            Some(address) => is_fixed(address) && self.summary(id).open.len() >= MOST_UNFOLDED,
            None => matches!(target, Target::Shared(_)),
        }
    }

    /// Puts an effect into a bundle, and returns the effect that stands for all in there. Otherwise each function of
    /// a cycle of conditional calls would list the effects of every other.
    fn bundled(&mut self, bundle: &mut Option<SummaryId>, effect: Effect) -> Effect {
        let id = *bundle.get_or_insert_with(|| self.add_summary(Summary::default()));
        self.gathered.notice(&self.terms, effect.target);
        self.summaries[id as usize].closed.add(effect, &mut self.terms);
        Effect { guard: effect.guard, ..self.plain_write(Target::Shared(id)) }
    }

    /// Adds an effect to a summary, if it can matter to a caller, and returns whether the open effects have changed.
    fn keep(
        &mut self,
        id: SummaryId,
        plan: &Plan,
        habits: &Habits,
        step: StepId,
        effect: Effect,
        prefix: TraceId,
    ) -> bool {
        let Some(mut effect) = habits.classify(&mut self.terms, plan.frame.function, step, effect) else {
            return false;
        };
        let is_denied = effect.mode.writes() && self.program.has(plan.frame.entity, SYMBOL_PURE);
        let is_buried = effect.habit == Habit::Interns && self.traces.length(effect.trace) >= DEEPEST_INTERNING;
        if is_buried {
            effect.habit = Habit::KeepsBooks;
        }
        if is_denied
            || (!self.keeps_harmless
                && habits.is_negligible(&self.terms, &plan.frame.function.step(step).action, &effect))
        {
            return false;
        }
        let mut is_open = false;
        if let Some(address) = effect.target.address() {
            let traits = self.terms.traits(address);
            if traits.is_private || !self.is_mutable(address) || self.is_impossible(&effect, address) {
                return false;
            }
            let is_full = traits.has_parameter && self.summary(id).open.len() >= MOST_DEEP_EFFECTS;
            if self.terms.traits(self.terms.base(address)).has_unknown {
                effect.target = Target::Unseen;
            } else if let Target::Beyond(_, extent) = effect.target {
                let is_shallow = traits.loads <= SHALLOW_PATH;
                effect.target =
                    if is_shallow { Target::Beyond(self.terms.base(address), extent) } else { self.beyond(address) };
            } else if traits.loads > DEEPEST_PATH
                || (is_full && traits.loads > SHALLOW_PATH && !self.summary(id).open.contains(&effect))
            {
                effect.target = self.beyond(address);
            } else if is_full
                && self.summary(id).open.len() >= MOST_EFFECTS + plan.frame.function.steps.len()
                && !self.summary(id).open.contains(&effect)
            {
                effect.target = self.cut_at_root(address);
            }
            effect.guard = plan.frame.with_fallback_guard(&mut self.terms, address, effect.guard);
            // errno is kept where a caller that saves and restores it can see it.
            is_open = effect.target != Target::Unseen && (traits.has_parameter || habits.is_errno(address));
        }
        if matches!(effect.target, Target::Unseen | Target::Beyond(..)) {
            if effect.habit != Habit::Plain {
                return false;
            }
            (effect.mode, effect.guard) = (if effect.mode.writes() { Mode::Write } else { Mode::Read }, self.always);
        }
        effect.guard = self.weaken(effect.guard);
        is_open |= effect.guard != self.always;
        let summary = &mut self.summaries[id as usize];
        let set = if is_open { &mut summary.open } else { &mut summary.closed };
        if set.implies(&effect, &self.terms) {
            return false;
        }
        if !is_open {
            self.gathered.notice(&self.terms, effect.target);
        }
        effect.trace = self.traces.join(prefix, effect.trace);
        set.add(effect, &mut self.terms) && is_open
    }
}

/// A work list that holds each index at most once.
struct Queue {
    order: VecDeque<usize>,
    is_waiting: Vec<bool>,
}

impl Queue {
    fn of_all(count: usize) -> Self {
        Self { order: (0..count).collect(), is_waiting: vec![true; count] }
    }

    fn push(&mut self, index: usize) {
        if !std::mem::replace(&mut self.is_waiting[index], true) {
            self.order.push_back(index);
        }
    }

    fn pop(&mut self) -> Option<usize> {
        self.order.pop_front().inspect(|&index| self.is_waiting[index] = false)
    }
}
