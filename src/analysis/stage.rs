//! Builds the scene of an expression: each access on its exact place, and each call as the accesses that it hides.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::cuts::{Cut, could_meet_cut};
use super::rivals::Rivals;
use super::{Analysis, Examined, Subject, first_use, papers};
use crate::effects::library::{FLOATING_POINT_FLAGS, FLOATING_POINT_MODES};
use crate::effects::{Effects, Habit, History, Moment, Part, Target};
use crate::facts::{Action, Mode, NodeId, Op, RegionId, Role, StepId, Stored};
use crate::flat::Operator;
use crate::order::{Conflict, Event, Scene, Storage};
use crate::place::{Place, Term, TermId};
use crate::rule::{Model, Rule};

/// A call that can reach this many functions is searched only for the variables that its rivals touch...
const WIDE_REACH: u32 = 1000;
/// ...if they are no more than these.
const MOST_VARIABLES_SOUGHT: usize = 8;

/// The arguments that a function is judged with, and how many calls lie between it and where they come from.
pub type CalledWith<'c> = Option<(&'c [TermId], u32)>;

impl<'a> Analysis<'a> {
    /// Stages an expression from a glance at what came before it, and again in detail if that could matter.
    pub fn examine(&mut self, subject: Subject<'a>, glance: &History, called_with: CalledWith) -> Examined<'a> {
        let steps = steps_of(subject);
        let (mut scene, earliest) = self.stage(subject, glance, called_with);
        let (mut conflicts, mut is_complete) = self.conflicts(subject, &scene);
        if !self.stages_every_call && self.may_be_overwritten(&scene, &conflicts) {
            self.stages_every_call = true;
            let examined = self.examine(subject, glance, called_with);
            self.stages_every_call = false;
            return examined;
        }
        if !conflicts.is_empty()
            && let Some(span) = span_in_doubt(subject, earliest, &steps)
        {
            if let Some(standing) = self.standing_without_history(subject, &scene, &conflicts, called_with) {
                (scene, conflicts) = standing;
            } else {
                let history = History::in_detail(&mut self.effects, subject.entity, subject.function, span);
                scene = self.stage(subject, &history, called_with).0;
                (conflicts, is_complete) = self.conflicts(subject, &scene);
            }
        }
        Examined { is_complete: is_complete && !scene.is_truncated, scene, conflicts }
    }

    /// Most conflicts stand however little is assumed, and looking into earlier calls is dear.
    fn standing_without_history(
        &mut self,
        subject: Subject<'a>,
        scene: &Scene,
        conflicts: &[Conflict],
        called_with: CalledWith,
    ) -> Option<(Scene<'a>, Vec<Conflict>)> {
        if !early_calls(subject).is_empty() {
            return None;
        }
        let wary = self.stage(subject, &History::distrusting(last_change(subject, &steps_of(subject))), called_with).0;
        let (standing, _) = self.conflicts(subject, &wary);
        let nodes = |scene: &Scene, it: &Conflict| (scene[it.first].node, scene[it.second].node, it.rule);
        let pairs: FxHashSet<_> = standing.iter().map(|it| nodes(&wary, it)).collect();
        conflicts.iter().all(|it| pairs.contains(&nodes(scene, it))).then_some((wary, standing))
    }

    /// Also returns the earliest step that the scene's places depend on.
    fn stage(&mut self, subject: Subject<'a>, history: &History, called_with: CalledWith) -> (Scene<'a>, StepId) {
        let Subject { entity, function, expression } = subject;
        let (steps, language) = (steps_of(subject), self.effects.program.unit(entity).language);
        let regions = expression.nodes.iter().flat_map(|node| &node.steps).map(|&step| function.step(step).region);
        let region = regions.min().unwrap_or(0);
        let mut moment =
            Moment::new(&self.effects, entity, function, history).during(steps, region, early_calls(subject));
        if let Some((arguments, level)) = called_with {
            moment = moment.called_with(arguments, level);
        }
        let is_standard = self.settings.model == Model::Standard;
        let rivals = Rivals::new(subject, if is_standard { language } else { papers::LANGUAGE });
        let wants_volatile = is_standard && self.settings.is_enabled(Rule::Volatile);
        let is_volatile = |(_, action): (NodeId, &Action)| matches!(action, Action::Access(it) if it.is_volatile);
        let wants_possible =
            self.settings.is_enabled(Rule::Conditional) || (wants_volatile && subject.actions().any(is_volatile));
        let wants_all = self.stages_every_call || self.paper_suspects(subject) || self.can_be_interrupted(subject);
        let effects = &mut self.effects;
        let guards = IndexSet::from_iter([effects.terms.constant(1)]);
        let mut stage = Stage {
            effects,
            moment,
            events: Vec::new(),
            cuts: Vec::new(),
            conditions: FxHashMap::default(),
            guards,
            region,
        };
        let is_ruled_out = called_with.is_some() && stage.moment.rules_out(stage.effects, region);
        let (can_narrow, mut wide_call) = (is_standard && !wants_all && !wants_possible && !wants_volatile, None);
        for (node, operator) in (0..).zip(&expression.nodes).filter(|_| !is_ruled_out) {
            for &step in &operator.steps {
                let is_wanted = match function.call(step).filter(|_| !wants_all) {
                    Some(_) if wants_possible => rivals.exist(node),
                    Some(call) => rivals.are_in_reach(stage.effects, &mut stage.moment, node, call),
                    None => true,
                };
                if is_wanted && can_narrow && wide_call.is_none() && stage.is_wide_call(step) {
                    wide_call = Some((node, step, stage.events.len()));
                } else if is_wanted {
                    stage.add_step(node, step, &[Part::All]);
                }
            }
        }
        if let Some((node, step, position)) = wide_call {
            stage.insert_wide_call(node, step, position);
        }

        let Stage { mut events, guards, mut moment, mut cuts, effects, .. } = stage;
        first_use::mark_repeated_fills(effects, &mut moment, &mut events);
        first_use::mark_followers(&effects.terms, expression, &mut events);
        cuts.retain(|cut| !is_standard || !self.is_deep_in_fatal_call(subject, cut.trace));
        let effects = &mut self.effects;
        let is_truncated = could_meet_cut(&effects.terms, &events, &cuts);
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
    cuts: Vec<Cut>,
    conditions: FxHashMap<RegionId, TermId>,
    guards: IndexSet<TermId, FxBuildHasher>,
    /// The outermost region of any step.
    region: RegionId,
}

impl Stage<'_, '_, '_> {
    fn is_wide_call(&mut self, step: StepId) -> bool {
        self.moment.function.call(step).is_some_and(|call| self.moment.reach(self.effects, call) >= WIDE_REACH)
    }

    /// Adds a call once all other events are known, with only the effects that can be sure to meet one of them.
    fn insert_wide_call(&mut self, node: NodeId, step: StepId, position: usize) {
        let mut parts = IndexSet::<_, FxBuildHasher>::from_iter([Part::Indirect]);
        parts.extend(self.events.iter().filter_map(|event| Some(Part::at(&self.effects.terms, event.layout?.base))));
        let parts = if parts.len() > 1 + MOST_VARIABLES_SOUGHT { vec![Part::All] } else { Vec::from_iter(parts) };
        let later = self.events.split_off(position);
        self.add_step(node, step, &parts);
        self.events.extend(later);
    }

    fn add_step(&mut self, node: NodeId, step: StepId, parts: &[Part]) {
        let function = self.moment.function;
        let condition = self.condition(function.step(step).region);
        let (role, habit, storage) = (Role::Ordinary, Habit::Plain, Storage::Ordinary);
        let (layout, alias, trace, follows_first_use, guard) = Default::default();
        let plain = Event {
            node,
            step,
            layout,
            alias,
            mode: Mode::Read,
            role,
            trace,
            habit,
            follows_first_use,
            storage,
            guard,
        };
        match &function.step(step).action {
            Action::Access(access) => {
                let place = access.place.at(self.moment.value(self.effects, access.place.address));
                let storage = match access.is_volatile {
                    is_volatile if access.is_sig_atomic => Storage::SigAtomic { is_volatile },
                    true if !self.is_kept_for_longjmp(access.place.address) => Storage::Volatile,
                    _ => Storage::Ordinary,
                };
                self.add(Event { mode: access.mode, role: access.role, storage, ..plain }, Some(place), condition);
            }
            Action::FloatingPoint => {
                for (place, mode) in self.effects.floating_point_accesses() {
                    self.add(Event { mode, ..plain }, Some(place), condition);
                }
            }
            Action::Call(call) => {
                let found = self.moment.call_effects(self.effects, step, call, parts);
                let first = self.events.len();
                for effect in found {
                    if let Target::Beyond(pointer, extent) = effect.target {
                        let pointer = self.effects.terms.base(pointer);
                        self.cuts.push(Cut { node, pointer, extent, mode: effect.mode, trace: effect.trace });
                        continue;
                    }
                    let storage = if matches!(effect.target, Target::Device(_)) { Storage::Volatile } else { storage };
                    let event =
                        Event { mode: effect.mode, trace: Some(effect.trace), habit: effect.habit, storage, ..plain };
                    let condition = self.effects.terms.connect(Operator::And, condition, effect.guard);
                    self.add(event, effect.target.place(), condition);
                }
                first_use::spread_habits_to_reads(&self.effects.terms, &mut self.events[first..]);
            }
            Action::Leave | Action::Arrive => {}
        }
    }

    /// Such a local is volatile only so that it stays out of registers. Reading it does nothing.
    fn is_kept_for_longjmp(&self, address: TermId) -> bool {
        let (function, program) = (self.moment.function, self.effects.program);
        let sets_jump = |call| {
            program.callee_symbol(self.moment.entity, function, call).is_some_and(|it| it.name.ends_with("setjmp"))
        };
        matches!(function.term(function.base(address)), Term::Local(_))
            && function.calls().any(|(_, call)| sets_jump(call))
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

/// The first step since which memory has been as the expression finds it.
fn last_change(subject: Subject, steps: &Range<StepId>) -> StepId {
    let function = subject.function;
    let is_read =
        |&step: &StepId| matches!(&function.step(step).action, Action::Access(access) if !access.mode.writes());
    (0..steps.start).rev().take_while(is_read).last().unwrap_or(steps.start)
}

/// The steps that may have changed a pointer or index between when it was loaded and when it is used.
fn span_in_doubt(subject: Subject, earliest: StepId, steps: &Range<StepId>) -> Option<Range<StepId>> {
    let function = subject.function;
    let loops = || function.loops.iter().filter(|each| each.contains(&steps.start));
    let end = match loops().any(|each| each.start > earliest) {
        true => loops().map(|each| each.end).fold(steps.end, StepId::max),
        false => steps.end,
    };
    let end = end.min(function.steps.len() as StepId);
    let may_write = |step| match &function.step(step).action {
        Action::Access(access) => access.mode.writes() && access.stored != Stored::Nothing,
        Action::Call(_) => !steps.contains(&step),
        _ => false,
    };
    ((earliest..end).any(may_write) || !early_calls(subject).is_empty()).then_some(earliest..end)
}

/// The calls that a comma, `&&`, `||` or `?:` puts before its other operands, in ascending order.
fn early_calls(Subject { function, expression, .. }: Subject) -> Vec<StepId> {
    let (mut is_early, mut calls) = (vec![false; expression.nodes.len()], Vec::new());
    for (id, node) in expression.nodes.iter().enumerate().rev() {
        let orders = matches!(
            node.op,
            Op::Binary(Operator::Comma | Operator::And | Operator::Or) | Op::Conditional | Op::OrElse
        );
        for (position, &child) in node.children.iter().enumerate() {
            is_early[child as usize] = is_early[id] || (orders && position == 0) || node.op == Op::Statements;
        }
        calls.extend(node.steps.iter().filter(|&&step| is_early[id] && function.call(step).is_some()));
    }
    calls.sort_unstable();
    calls
}
