//! Recognises the idioms whose effects cannot make a result depend on order.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::failures::failing_regions;
use super::library::ERRNO;
use super::plan::Plan;
use super::{Effect, Effects, Habit, Target, roles};
use crate::facts::{Action, Function, Mode, RegionId, StepId, Stored};
use crate::flat::Operator;
use crate::place::{Place, Range, Term, TermId, Terms};

/// The most writes to one place, or tests of it, that are searched for an idiom.
const MOST_EXAMINED: usize = 64;

pub struct Habits {
    by_region: Vec<Habit>,
    /// Addresses, each with what its accesses are part of.
    lazy: FxHashSet<TermId>,
    released: FxHashSet<TermId>,
    restored: Vec<TermId>,
    /// Where the pointers are kept whose targets are freed.
    freed: FxHashSet<TermId>,
    keeps_books: bool,
    /// The first step that sets each address to a constant. What is read after that is the function's own value.
    first_set: FxHashMap<TermId, StepId>,
    errno: TermId,
}

type Writes = FxHashMap<TermId, SmallVec<[(StepId, Mode); 2]>>;

impl Habits {
    /// `found` holds the function's own effects and those of its finished callees.
    pub fn of(effects: &mut Effects, plan: &mut Plan, found: &[(StepId, Effect)]) -> Self {
        let function = plan.frame.function;
        let mut writes = Writes::default();
        for &(step, effect) in found {
            if let (Some(place), true) = (effect.target.place(), effect.mode.writes() && effect.habit < Habit::Restores)
            {
                writes.entry(effects.terms.unbounded(place.address)).or_default().push((step, effect.mode));
            }
        }
        writes.values_mut().for_each(|steps| steps.sort_by_key(|&(step, _)| step));

        let region_habit = |(region, &is_doomed): (&crate::facts::Region, &bool)| match () {
            _ if is_doomed => Habit::Dies,
            _ if region.runs_once => Habit::Lazy,
            _ => Habit::Plain,
        };
        let mut habits = Self {
            by_region: function.regions.iter().zip(&plan.is_doomed).map(region_habit).collect(),
            lazy: FxHashSet::default(),
            released: FxHashSet::default(),
            restored: Vec::new(),
            freed: found.iter().filter_map(|(_, effect)| freed_pointer(&effects.terms, effect)).collect(),
            keeps_books: roles::keeps_books(effects, plan, found),
            first_set: FxHashMap::default(),
            errno: effects.terms.intern(Term::Global(effects.program.named(ERRNO))),
        };
        if !writes.is_empty() {
            habits.find_guarded_idioms(effects, plan, found, &writes);
        }
        for region in failing_regions(effects, plan, found) {
            habits.by_region[region as usize] = habits.by_region[region as usize].max(Habit::Fails);
        }
        for (id, region) in function.regions.iter().enumerate() {
            habits.by_region[id] = habits.by_region[id].max(habits.by_region[region.parent as usize]);
        }
        let guarded = roles::restored_by_guards(effects, plan, found);
        for (&address, steps) in &writes {
            if guarded.contains(&address)
                || (steps.len() <= MOST_EXAMINED && is_restored(effects, plan, address, steps))
            {
                habits.restored.push(address);
            }
            // A store through a pointer that has several values is sure to set none of them.
            let mut is_own = |step| match &function.step(step).action {
                Action::Access(access) => plan.frame.values(effects, access.place.address).len() == 1,
                _ => address == habits.errno,
            };
            if let Some(&(step, _)) = steps.iter().find(|&&(step, mode)| matches!(mode, Mode::Set(_)) && is_own(step)) {
                habits.first_set.insert(address, step);
            }
        }
        habits
    }

    /// Looks for regions that are entered on a test of something that they, or the function, then change.
    fn find_guarded_idioms(
        &mut self,
        effects: &mut Effects,
        plan: &mut Plan,
        found: &[(StepId, Effect)],
        writes: &Writes,
    ) {
        let function = plan.frame.function;
        let mut ranges = Vec::new();
        for (id, region) in (0..).zip(&function.regions) {
            if !tests_memory(function, region.condition, 4) {
                continue;
            }
            let condition = plan.frame.value(effects, region.condition);
            ranges.clear();
            effects.terms.ranges(condition, &mut ranges);
            for range in &ranges {
                for address in tested_addresses(&effects.terms, range.subject) {
                    let steps = writes.get(&address).map_or(&[][..], |steps| &steps[..steps.len().min(MOST_EXAMINED)]);
                    let is_inside = |step| function.encloses(id, function.step(step).region);
                    if steps.iter().any(|&(step, mode)| settles(&effects.terms, range, mode) && is_inside(step))
                        && !tells_first_call_apart(effects, plan, id, range)
                    {
                        self.by_region[id as usize] = self.by_region[id as usize].max(Habit::Lazy);
                        self.lazy.insert(address);
                    } else if range.inside
                        && range.high <= 1
                        && steps.iter().any(|&(_, mode)| matches!(mode, Mode::Adjust(-1)))
                        && found.iter().any(|&(step, effect)| destroys(effect) && is_inside(step))
                    {
                        self.by_region[id as usize] = self.by_region[id as usize].max(Habit::Releases);
                        self.released.insert(address);
                    }
                }
            }
        }
    }

    pub fn is_errno(&self, address: TermId) -> bool {
        address == self.errno
    }

    /// Whether no caller's result can depend on an effect. An allocator's callers see its own accesses. Beyond those
    /// they see only what it frees or moves, and what a collector does to the pointers that are registered with it.
    pub fn is_negligible(&self, terms: &Terms, action: &Action, effect: &Effect) -> bool {
        let moves_pointer = |place: Place| {
            let is_root = place.alias.member == 0 && place.bits != 8 && terms.traits(place.address).loads > 0;
            effect.mode.writes() && (is_root || self.freed.contains(&place.address))
        };
        match effect.habit {
            Habit::KeepsBooks if self.keeps_books && matches!(action, Action::Access(_)) => false,
            Habit::KeepsBooks => effect.mode != Mode::Free && !effect.target.place().is_some_and(moves_pointer),
            habit => habit >= Habit::Restores,
        }
    }

    /// Gives an effect at `step` its habit. None for a read that sees only what the function has just written.
    pub fn classify(&self, terms: &mut Terms, function: &Function, step: StepId, effect: Effect) -> Option<Effect> {
        let region = function.step(step).region;
        let mut effect = Effect { habit: effect.habit.max(self.by_region[region as usize]), ..effect };
        let address = effect.target.place().map(|place| terms.unbounded(place.address));
        let frees_argument =
            effect.mode == Mode::Free && address.is_some_and(|it| matches!(terms[terms.base(it)], Term::Parameter(_)));
        if self.keeps_books && !frees_argument {
            effect.habit = effect.habit.max(Habit::KeepsBooks);
        }
        let Some(address) = address else { return Some(effect) };
        if effect.mode.writes() {
            if self.restored.iter().any(|&restored| address == restored || is_reached_through(terms, address, restored))
            {
                effect.habit = effect.habit.max(Habit::Restores);
            }
            if address == self.errno {
                effect.mode = Mode::Set(0);
            }
            return Some(effect);
        }
        let is_own_value = |&set: &StepId| {
            set < step && (address == self.errno || function.encloses(function.step(set).region, region))
        };
        if self.first_set.get(&address).is_some_and(is_own_value)
            || (address == self.errno && self.restored.contains(&address))
        {
            return None;
        }
        if self.released.contains(&address) {
            effect.habit = effect.habit.max(Habit::Releases);
        } else if self.lazy.contains(&address) {
            effect.habit = effect.habit.max(Habit::Lazy);
        }
        Some(effect)
    }
}

fn freed_pointer(terms: &Terms, effect: &Effect) -> Option<TermId> {
    let freed = effect.target.place().filter(|_| effect.mode == Mode::Free)?;
    if let Term::Load { address, .. } = terms[terms.base(freed.address)] { Some(address) } else { None }
}

fn destroys(effect: Effect) -> bool {
    effect.mode == Mode::Free || effect.target == Target::Unseen || effect.habit == Habit::KeepsBooks
}

fn tests_memory(function: &Function, condition: TermId, depth: u32) -> bool {
    match function.term(condition) {
        Term::Load { .. } | Term::Result(_) => true,
        term => depth > 0 && term.operands().any(|operand| tests_memory(function, operand, depth - 1)),
    }
}

fn tested_addresses(terms: &Terms, subject: TermId) -> SmallVec<[TermId; 2]> {
    let parts: SmallVec<[TermId; 2]> = match terms[subject] {
        Term::Apply(Operator::BitAnd, a, b) => [a, b].into(),
        _ => terms.linear(subject).atoms.iter().map(|&(atom, _)| atom).collect(),
    };
    parts
        .iter()
        .filter_map(|&part| if let Term::Load { address, .. } = terms[part] { Some(address) } else { None })
        .collect()
}

/// Whether a write of this kind keeps a region with this test from being entered again.
fn settles(terms: &Terms, test: &Range, mode: Mode) -> bool {
    let is_one_value = test.low == test.high;
    match (terms[test.subject], mode) {
        (Term::Load { .. }, Mode::Set(value)) => !test.admits(value) && (is_one_value || test.high < 0),
        (Term::Load { .. }, Mode::Write | Mode::SetBits) => test.inside && (is_one_value || test.high < 0),
        (Term::Apply(..), Mode::SetBits) => test.admits(0),
        (Term::Apply(..), Mode::ClearBits) => !test.admits(0),
        // A cache that is refilled when its key differs.
        (Term::Sum { .. }, Mode::Write) => !test.inside && is_one_value,
        _ => false,
    }
}

/// A function that answers differently the first time is taking something, not initialising it.
fn tells_first_call_apart(effects: &mut Effects, plan: &mut Plan, region: RegionId, test: &Range) -> bool {
    let function = plan.frame.function;
    let mut answers = [Vec::new(), Vec::new()];
    for exit in function.returns.iter().filter(|exit| exit.region == region || !function.encloses(region, exit.region))
    {
        answers[usize::from(exit.region == region)].push(plan.frame.value(effects, exit.value));
    }
    let [later, first] = answers;
    let is_consumed = !test.inside && matches!(effects.terms[test.subject], Term::Load { .. });
    // The tested value itself, saved before it was changed, or a flag set on the way.
    let returns_test = later.iter().chain(&first).any(|&answer| is_consumed && answer == test.subject);
    returns_test
        || first.iter().any(|answer| {
            (is_consumed || effects.terms.as_constant(*answer).is_some())
                && !later.is_empty()
                && !later.contains(answer)
        })
}

/// Whether the last writes to `address` put back what it held, or undo the first.
fn is_restored(effects: &mut Effects, plan: &mut Plan, address: TermId, writes: &[(StepId, Mode)]) -> bool {
    let function = plan.frame.function;
    let [(first_step, first_mode), _, ..] = *writes else { return false };
    let mut undoing = SmallVec::<[StepId; 2]>::new();
    for &(step, mode) in &writes[1..] {
        let undoes = match (first_mode, mode) {
            (Mode::Adjust(up), Mode::Adjust(down)) => up != 0 && up == down.wrapping_neg() && step != first_step,
            _ => puts_back(effects, plan, address, step, first_step),
        };
        undoing.extend(undoes.then_some(step));
    }
    let Some(&last) = undoing.last().filter(|&&last| writes.iter().all(|&(step, _)| step <= last)) else {
        return false;
    };
    let is_counter = matches!(writes[writes.len() - 1].1, Mode::Adjust(_));
    if is_counter
        && (undoing.len() * 2 < writes.len() || writes.iter().any(|(_, mode)| !matches!(mode, Mode::Adjust(_))))
    {
        return false;
    }
    let region = |step| function.step(step).region;
    let later_exits = || function.returns.iter().filter(|exit| exit.region >= region(first_step));
    writes.iter().all(|&(step, _)| function.encloses(region(last), region(step)))
        || later_exits().next().is_some()
            && later_exits().all(|exit| undoing.iter().any(|&step| function.encloses(region(step), exit.region)))
}

fn puts_back(effects: &mut Effects, plan: &mut Plan, address: TermId, step: StepId, first_write: StepId) -> bool {
    let function = plan.frame.function;
    let Action::Access(access) = &function.step(step).action else { return false };
    let Stored::Value(value) = access.stored else { return false };
    // A value that comes from a member of a local was loaded when that member was set.
    let is_in_local =
        |from| from != access.place.address && matches!(function.term(function.base(from)), Term::Local(_));
    let is_early = |time| {
        time <= first_write || matches!(function.term(value), Term::Load { address: from, .. } if is_in_local(from))
    };
    let saved = plan.frame.value(effects, value);
    matches!(function.term(value), Term::Load { time, .. } if is_early(time))
        && matches!(effects.terms[saved], Term::Load { address: from, .. } if from == address)
}

/// Whether `address` is computed from the value at `cursor`, as a stack's top slot is.
fn is_reached_through(terms: &Terms, address: TermId, cursor: TermId) -> bool {
    terms.traits(address).has_load
        && (matches!(terms[address], Term::Load { address, .. } if address == cursor)
            || terms[address].operands().any(|operand| is_reached_through(terms, operand, cursor)))
}
