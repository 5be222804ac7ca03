//! Builds the scene of an expression: each access on its exact place, and each call as the accesses that it hides.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Analysis, Examined, Subject};
use crate::effects::library::{FLOATING_POINT_FLAGS, FLOATING_POINT_MODES};
use crate::effects::{Effects, Habit, History, Moment, Target};
use crate::facts::{Action, Language, Mode, NodeId, Op, RegionId, Role, StepId, Stored};
use crate::flat::Operator;
use crate::order::rules::{self, Operands};
use crate::order::{Event, Scene, Storage};
use crate::place::{Layout, Overlap, Place, PlaceMap, Term, TermId};

/// The arguments that a function is judged with, and how many calls lie between it and where they come from.
pub type CalledWith<'c> = Option<(&'c [TermId], u32)>;

impl<'a> Analysis<'a> {
    /// Stages an expression from a glance at what came before it, and again in detail if that could matter.
    pub fn examine(&mut self, subject: Subject<'a>, glance: &History, called_with: CalledWith) -> Examined<'a> {
        let (steps, mut detailed) = (steps_of(subject), None);
        let (mut scene, mut earliest) = self.stage(subject, glance, called_with);
        if self.may_reach_locals(subject, &scene) {
            let history = History::in_detail(&mut self.effects, subject.entity, subject.function, steps.end..steps.end);
            (scene, earliest) = self.stage(subject, detailed.insert(history), called_with);
        }
        let (mut conflicts, mut is_complete) = self.conflicts(subject, &scene);
        if !conflicts.is_empty()
            && let Some(span) = span_in_doubt(subject, earliest, &steps)
        {
            let history = History::in_detail(&mut self.effects, subject.entity, subject.function, span);
            scene = self.stage(subject, &history, called_with).0;
            (conflicts, is_complete) = self.conflicts(subject, &scene);
        }
        Examined { is_complete: is_complete && !scene.is_truncated, scene, conflicts }
    }

    /// Whether a callee follows a pointer from memory that an earlier call may have aimed at a local.
    fn may_reach_locals(&self, subject: Subject, scene: &Scene) -> bool {
        let terms = &self.effects.terms;
        let bases = || scene.events.iter().filter_map(|event| Some((event, event.layout?.base)));
        let is_escaped_local = |base| {
            let root = terms[terms.root(base)];
            matches!(root, Term::Local(_))
                && subject.function.escaped.iter().any(|&local| subject.function.term(local) == root)
        };
        bases().any(|(event, base)| event.trace.is_some() && terms.traits(base).loads > 0)
            && bases().any(|(_, base)| is_escaped_local(base))
    }

    /// Also returns the earliest step that the scene's places depend on.
    fn stage(&mut self, subject: Subject<'a>, history: &History, called_with: CalledWith) -> (Scene<'a>, StepId) {
        let Subject { entity, function, expression } = subject;
        let (steps, language) = (steps_of(subject), self.effects.program.unit(entity).language);
        let regions = expression.nodes.iter().flat_map(|node| &node.steps).map(|&step| function.step(step).region);
        let region = regions.min().unwrap_or(0);
        let mut moment = Moment::new(&self.effects, entity, function, history).during(steps, region);
        if let Some((arguments, level)) = called_with {
            moment = moment.called_with(arguments, level);
        }
        let is_exposed = exposed_nodes(subject, language);
        let effects = &mut self.effects;
        let guards = IndexSet::from_iter([effects.terms.constant(1)]);
        let mut stage = Stage { effects, moment, events: Vec::new(), conditions: FxHashMap::default(), guards, region };
        let mut is_truncated = false;
        let is_ruled_out = called_with.is_some() && stage.moment.rules_out(stage.effects, region);
        for (node, operator) in (0..).zip(&expression.nodes).filter(|_| !is_ruled_out) {
            for &step in &operator.steps {
                is_truncated |= stage.add_step(node, step, is_exposed[node as usize] || self.stages_every_call);
            }
        }

        let Stage { effects, events, guards, moment, .. } = stage;
        let ranges = |&guard: &TermId| {
            let mut ranges = Vec::new();
            if effects.terms.as_constant(guard).is_none() {
                effects.terms.ranges(guard, &mut ranges);
            }
            ranges
        };
        (
            Scene { expression, language, events, guards: guards.iter().map(ranges).collect(), is_truncated },
            moment.earliest,
        )
    }
}

struct Stage<'e, 'a, 'h> {
    effects: &'e mut Effects<'a>,
    moment: Moment<'a, 'h>,
    events: Vec<Event>,
    conditions: FxHashMap<RegionId, TermId>,
    guards: IndexSet<TermId, FxBuildHasher>,
    /// The outermost region of any step.
    region: RegionId,
}

impl Stage<'_, '_, '_> {
    /// Returns whether a summary had to leave something out.
    fn add_step(&mut self, node: NodeId, step: StepId, is_exposed: bool) -> bool {
        let function = self.moment.function;
        if matches!(function.step(step).action, Action::Call(_)) && !is_exposed {
            return false;
        }
        let condition = self.condition(function.step(step).region);
        let (role, habit, storage) = (Role::Ordinary, Habit::Plain, Storage::Ordinary);
        let (layout, alias, trace) = Default::default();
        let plain = Event { node, step, layout, alias, mode: Mode::Read, role, trace, habit, storage, guard: 0 };
        match &function.step(step).action {
            Action::Access(access) => {
                let place = access.place.at(self.moment.value(self.effects, access.place.address));
                let storage = match access.is_volatile {
                    is_volatile if access.is_sig_atomic => Storage::SigAtomic { is_volatile },
                    true => Storage::Volatile,
                    false => Storage::Ordinary,
                };
                self.add(Event { mode: access.mode, role: access.role, storage, ..plain }, Some(place), condition);
            }
            Action::FloatingPoint => {
                for (place, mode) in self.effects.floating_point_accesses() {
                    self.add(Event { mode, ..plain }, Some(place), condition);
                }
            }
            Action::Call(call) => {
                let (found, is_truncated) = self.moment.call_effects(self.effects, step, call);
                let first = self.events.len();
                for effect in found {
                    let storage = if matches!(effect.target, Target::Device(_)) { Storage::Volatile } else { storage };
                    let event =
                        Event { mode: effect.mode, trace: Some(effect.trace), habit: effect.habit, storage, ..plain };
                    let condition = self.effects.terms.connect(Operator::And, condition, effect.guard);
                    self.add(event, effect.target.place(), condition);
                }
                self.mark_reads_of_lazy_values(first);
                return is_truncated;
            }
            Action::Leave => {}
        }
        false
    }

    fn add(&mut self, mut event: Event, place: Option<Place>, condition: TermId) {
        if condition == TermId::ZERO {
            return;
        }
        if let Some(place) = place {
            let Some(layout) = self.effects.terms.layout(&place) else { return };
            (event.layout, event.alias) = (Some(layout), place.alias);
            let program = self.effects.program;
            if let Term::Global(state) = self.effects.terms[layout.base]
                && program.is_state(state)
            {
                match program.name(state).as_str() {
                    FLOATING_POINT_FLAGS => event.storage = Storage::FloatingPointFlags,
                    FLOATING_POINT_MODES => event.storage = Storage::FloatingPointModes,
                    _ => {}
                }
            }
        }
        self.events.push(Event { guard: self.guards.insert_full(condition).0 as u32, ..event });
    }

    /// A call that initialises something on first use reads it only after that.
    fn mark_reads_of_lazy_values(&mut self, first: usize) {
        let mut lazy = PlaceMap::default();
        let written = self.events[first..].iter().filter(|event| event.habit == Habit::Lazy && event.mode.writes());
        written.filter_map(|event| event.layout).for_each(|layout| lazy.bucket(&layout).push(layout));
        for event in self.events[first..].iter_mut().filter(|event| event.habit == Habit::Plain && !event.mode.writes())
        {
            let is_lazy = |read: Layout| {
                lazy.in_base(read.base).any(|written| self.effects.terms.overlap(written, &read) != Overlap::Disjoint)
            };
            if event.layout.is_some_and(is_lazy) {
                event.habit = Habit::Lazy;
            }
        }
    }

    /// What holds in `region` that need not hold throughout the expression.
    fn condition(&mut self, region: RegionId) -> TermId {
        let function = self.moment.function;
        let is_open = |region: &RegionId| *region > self.region && !self.conditions.contains_key(region);
        let open: Vec<_> = function.enclosing(region).take_while(is_open).collect();
        for &region in open.iter().rev() {
            let entered = function.regions[region as usize];
            let outer = self.conditions.get(&entered.parent).copied().unwrap_or(self.guards[0]);
            let own = self.moment.value(self.effects, entered.condition);
            self.conditions.insert(region, self.effects.terms.connect(Operator::And, outer, own));
        }
        self.conditions.get(&region).copied().unwrap_or(self.guards[0])
    }
}

fn steps_of(subject: Subject) -> Range<StepId> {
    let steps = || subject.expression.nodes.iter().flat_map(|node| node.steps.iter().copied());
    let (Some(first), Some(last)) = (steps().min(), steps().max()) else { return 0..0 };
    // The stores that fill a temporary belong to no operator.
    let fills_temporary = |&step: &StepId| match &subject.function.step(step).action {
        Action::Access(access) if access.role == Role::Initializes => {
            subject.expression.nodes.iter().any(|node| node.site == subject.function.step(step).site)
        }
        _ => false,
    };
    (0..first).rev().take(8).take_while(fills_temporary).last().unwrap_or(first)..last + 1
}

/// The steps that may have changed a pointer or index between when it was loaded and when it is used.
fn span_in_doubt(subject: Subject, earliest: StepId, steps: &Range<StepId>) -> Option<Range<StepId>> {
    let function = subject.function;
    let loops = || function.loops.iter().filter(|each| each.contains(&steps.start));
    let end = match loops().any(|each| each.start >= earliest) {
        true => loops().map(|each| each.end).fold(steps.end, StepId::max),
        false => steps.end,
    };
    let end = end.min(function.steps.len() as StepId);
    let may_write = |step| match &function.step(step).action {
        Action::Access(access) => access.mode.writes() && access.stored != Stored::Nothing,
        Action::Call(_) => !steps.contains(&step),
        _ => false,
    };
    (earliest..end).any(may_write).then_some(earliest..end)
}

/// For each node, whether something that a callee could touch is unordered with it.
fn exposed_nodes(subject: Subject, language: Language) -> Vec<bool> {
    let Subject { function, expression, .. } = subject;
    let is_shared = |&step: &StepId| match &function.step(step).action {
        Action::Access(access) => {
            let address = access.place.address;
            let base = if let Term::Offset { base, .. } = function.term(address) { base } else { address };
            !matches!(function.term(base), Term::Local(_)) || function.escaped.binary_search(&base).is_ok()
        }
        _ => true,
    };
    let mut touches = vec![false; expression.nodes.len()];
    for (id, node) in expression.nodes.iter().enumerate() {
        touches[id] = node.steps.iter().any(is_shared) || node.children.iter().any(|&child| touches[child as usize]);
    }
    let mut is_exposed = vec![false; expression.nodes.len()];
    for (id, node) in expression.nodes.iter().enumerate().rev() {
        let is_unordered = matches!(
            rules::sequencing(language, node.op).operands,
            Operands::Unsequenced | Operands::Indeterminate | Operands::CalleeFirst(_)
        );
        let reads_early = matches!(node.op, Op::CompoundAssign(_))
            && rules::call_can_split_update(language)
            && node.steps.iter().any(is_shared);
        let rivals = node.children.iter().filter(|&&child| touches[child as usize]).count() + usize::from(reads_early);
        let exposes = is_exposed[id] || (is_unordered && rivals > 1);
        node.children.iter().for_each(|&child| is_exposed[child as usize] = exposes);
    }
    is_exposed
}
