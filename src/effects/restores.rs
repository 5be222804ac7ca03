//! Finds the writes that a function takes back before it returns.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::habits::MOST_EXAMINED;
use super::plan::Plan;
use super::{Effect, Effects, roles};
use crate::facts::{Action, Function, Mode, StepId, Stored};
use crate::place::{Term, TermId, Terms};

/// By address, in the order of their steps.
pub type Writes = FxHashMap<TermId, SmallVec<[(StepId, Mode); 2]>>;

/// The addresses that hold after the call what they held before it.
pub fn restored(
    effects: &mut Effects,
    plan: &mut Plan,
    found: &[(StepId, Effect)],
    writes: &Writes,
    loops: &LoopDepths,
) -> Vec<TermId> {
    let (guarded, copied_back) = (roles::restored_by_guards(effects, plan, found), copied_back(effects, plan));
    let mut all = Vec::new();
    for (&address, steps) in writes {
        if guarded.contains(&address)
            || copied_back.iter().any(|copy| copy.undoes(effects, plan.frame.function, address, steps))
            || (steps.len() <= MOST_EXAMINED && is_restored(effects, plan, address, steps, loops))
        {
            all.push(address);
        }
    }
    all
}

/// How many loops repeat each step.
pub struct LoopDepths(Vec<i32>);

impl LoopDepths {
    pub fn of(function: &Function) -> Self {
        let mut depths = vec![0; if function.loops.is_empty() { 0 } else { function.steps.len() + 1 }];
        for steps in &function.loops {
            depths[steps.start as usize] += 1;
            depths[steps.end as usize] -= 1;
        }
        (1..depths.len()).for_each(|step| depths[step] += depths[step - 1]);
        Self(depths)
    }

    pub fn at(&self, step: StepId) -> i32 {
        self.0.get(step as usize).copied().unwrap_or(0)
    }
}

/// `saved = *object; ...; *object = saved;`
struct CopyBack {
    object: TermId,
    bytes: u64,
    saved_at: StepId,
    restored_at: StepId,
}

impl CopyBack {
    fn undoes(&self, effects: &mut Effects, function: &Function, address: TermId, writes: &[(StepId, Mode)]) -> bool {
        let region = |step| function.step(step).region;
        let is_between = |&(step, _): &(StepId, Mode)| {
            self.saved_at < step
                && step <= self.restored_at
                && function.encloses(region(self.restored_at), region(step))
        };
        let distance = effects.terms.distance(self.object, address).and_then(|bytes| u64::try_from(bytes).ok());
        distance.is_some_and(|distance| distance < self.bytes) && writes.iter().all(is_between)
    }
}

fn copied_back(effects: &mut Effects, plan: &mut Plan) -> Vec<CopyBack> {
    let function = plan.frame.function;
    let copies = function.numbered_steps().filter_map(|(restored_at, step)| {
        let Action::Access(access) = &step.action else { return None };
        let Stored::Copy(source) = access.stored else { return None };
        let (object, source) = (plan.frame.value(effects, access.place.address), plan.frame.value(effects, source));
        let [saved] = &plan.frame.held.get(&source)?[..] else { return None };
        let is_same = saved.copied_bits == Some(access.place.bits) && saved.values[..] == [object];
        is_same.then_some(CopyBack { object, bytes: access.place.bits / 8, saved_at: saved.step, restored_at })
    });
    copies.take(MOST_EXAMINED).collect()
}

/// Whether the last writes to `address` put back what it held, or undo the first.
fn is_restored(
    effects: &mut Effects,
    plan: &mut Plan,
    address: TermId,
    writes: &[(StepId, Mode)],
    loops: &LoopDepths,
) -> bool {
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
    // One step back does not undo a loop of steps forward.
    let is_uneven = |&(step, mode): &(StepId, Mode)| {
        !matches!(mode, Mode::Adjust(_)) || undoing.iter().all(|&back| loops.at(back) < loops.at(step))
    };
    if is_counter && (undoing.len() * 2 < writes.len() || writes.iter().any(is_uneven)) {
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
pub fn is_reached_through(terms: &Terms, address: TermId, cursor: TermId) -> bool {
    terms.traits(address).has_load
        && (matches!(terms[address], Term::Load { address, .. } if address == cursor)
            || terms[address].operands().any(|operand| is_reached_through(terms, operand, cursor)))
}
