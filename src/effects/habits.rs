//! Recognises the idioms whose effects cannot make a result depend on order.

use rustc_hash::{FxHashMap, FxHashSet};

use super::branches::{is_copy_on_write, is_first_use, raised_extreme, steps_on, tested_addresses, tests_memory};
use super::buffers::{self, Filled};
use super::failures::failing_regions;
use super::library::ERRNO;
use super::plan::Plan;
use super::restores::{self, LoopDepths, Writes, is_reached_through};
use super::{Effect, Effects, Habit, Target, roles};
use crate::facts::{Action, Function, Mode, StepId};
use crate::place::{Place, Term, TermId, Terms};

/// The most writes to one place, or tests of it, that are searched for an idiom.
pub const MOST_EXAMINED: usize = 64;

pub struct Habits {
    by_region: Vec<Habit>,
    /// Addresses, each with what its accesses are part of.
    lazy: FxHashSet<TermId>,
    released: FxHashSet<TermId>,
    restored: Vec<TermId>,
    /// Where the pointers are kept whose targets are freed.
    freed: FxHashSet<TermId>,
    keeps_books: bool,
    /// Whether it returns a new part of a pool or ring each time.
    pub carves: bool,
    /// The cursor of that pool, or the head of the list of all objects.
    ledger: Option<TermId>,
    filled: FxHashMap<TermId, Filled>,
    loops: LoopDepths,
    /// The first step that sets each address to a constant. What is read after that is the function's own value.
    first_set: FxHashMap<TermId, StepId>,
    errno: TermId,
}

impl Habits {
    /// `found` holds the function's own effects and those of its finished callees.
    pub fn of(effects: &mut Effects, plan: &mut Plan, found: &[(StepId, Effect)], returned: &[TermId]) -> Self {
        let function = plan.frame.function;
        let mut writes = Writes::default();
        for &(step, effect) in found {
            if let (Some(place), true) = (effect.target.place(), effect.mode.writes() && effect.habit < Habit::Restores)
            {
                writes.entry(effects.terms.unbounded(place.address)).or_default().push((step, effect.mode));
            }
        }
        writes.values_mut().for_each(|steps| steps.sort_by_key(|&(step, _)| step));

        let (role, loops) = (roles::of(effects, plan, found), LoopDepths::of(function));
        let cursor = buffers::carving_cursor(effects, plan, found, returned)
            .filter(|&cursor| writes.get(&cursor).is_some_and(|steps| steps_on(effects, plan, cursor, steps)));
        let region_habit = |(region, &is_doomed): (&crate::facts::Region, &bool)| match () {
            _ if is_doomed => Habit::Dies,
            _ if region.runs_once => Habit::Lazy,
            _ => role,
        };
        let mut habits = Self {
            by_region: function.regions.iter().zip(&plan.is_doomed).map(region_habit).collect(),
            lazy: FxHashSet::default(),
            released: FxHashSet::default(),
            restored: restores::restored(effects, plan, found, &writes, &loops),
            freed: found.iter().filter_map(|(_, effect)| freed_pointer(&effects.terms, effect)).collect(),
            keeps_books: roles::keeps_books(effects, plan, found),
            carves: cursor.is_some(),
            ledger: cursor.or_else(|| buffers::list_of_new_objects(effects, plan, returned)),
            filled: buffers::filled_first(effects, plan, found, returned),
            loops,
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
        for (&address, steps) in &writes {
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
            if let Some(extreme) =
                raised_extreme(function, id, region.condition, writes, |it| plan.frame.value(effects, it))
            {
                self.by_region[id as usize] = self.by_region[id as usize].max(Habit::Lazy);
                self.lazy.insert(extreme);
            }
            let condition = plan.frame.value(effects, region.condition);
            ranges.clear();
            effects.terms.ranges(condition, &mut ranges);
            for range in &ranges {
                for address in tested_addresses(&effects.terms, range.subject) {
                    let steps = writes.get(&address).map_or(&[][..], |steps| &steps[..steps.len().min(MOST_EXAMINED)]);
                    let is_inside = |step| function.encloses(id, function.step(step).region);
                    if steps.iter().any(|&(step, mode)| is_copy_on_write(range, mode) && is_inside(step))
                        && found.iter().any(|&(step, effect)| effect.mode == Mode::Write && is_inside(step))
                        && roles::allocates_in(effects, plan, id)
                    {
                        self.by_region[id as usize] = self.by_region[id as usize].max(Habit::KeepsBooks);
                    } else if is_first_use(effects, plan, id, range, address, steps) {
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
            Habit::KeepsBooks if (self.keeps_books || self.ledger.is_some()) && matches!(action, Action::Access(_)) => {
                false
            }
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
        let is_carved = |cursor| self.carves && is_reached_through(terms, address, cursor);
        if self.ledger.is_some_and(|ledger| address == ledger || is_carved(ledger)) {
            effect.habit = effect.habit.max(Habit::KeepsBooks);
        }
        match self.filled.get(&terms.base(address)) {
            Some(_) if !effect.mode.writes() => return None,
            Some(Filled::Scratch) => effect.habit = effect.habit.max(Habit::Scratch),
            _ => {}
        }
        if let (Mode::Adjust(_), 1..) = (effect.mode, self.loops.at(step)) {
            effect.mode = Mode::Adjust(0);
        }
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
        let is_covered = |set| match (&function.step(set).action, effect.target.place()) {
            (Action::Access(set), Some(read)) => read.bit == set.place.bit && read.bits <= set.place.bits,
            _ => false,
        };
        let is_own_value = |&set: &StepId| {
            set < step
                && (address == self.errno || (is_covered(set) && function.encloses(function.step(set).region, region)))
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
