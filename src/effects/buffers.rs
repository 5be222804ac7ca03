//! Storage that a function fills for itself or for its caller: a static scratch buffer, a ring of them, a pool.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::library::STATIC_RESULT;
use super::plan::Plan;
use super::restores::is_reached_through;
use super::{Effect, Effects, Habit};
use crate::facts::{Action, Mode, ResultKind, StepId, Stored};
use crate::flat::raw::{SYMBOL_CONST, SYMBOL_STATIC_LOCAL};
use crate::place::{Term, TermId, Terms};

/// How many of the steps that fill a buffer are tried for one that comes before a use.
const MOST_FILLS_TRIED: usize = 16;

impl Effects<'_> {
    /// Whether no code names this storage but the one function that it belongs to.
    pub fn is_static_buffer(&self, base: TermId) -> bool {
        let Term::Global(entity) = self.terms[base] else { return false };
        self.program.has(entity, SYMBOL_STATIC_LOCAL)
            || (self.program.is_state(entity) && self.program.name(entity).starts_with(STATIC_RESULT))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Filled {
    /// Nothing points into it after the call.
    Scratch,
    HandedOut,
}

/// The static buffers that the function fills before any other use, and so does not depend on.
pub fn filled_first(
    effects: &mut Effects,
    plan: &mut Plan,
    found: &[(StepId, Effect)],
    returned: &[TermId],
) -> FxHashMap<TermId, Filled> {
    let function = plan.frame.function;
    let mut uses = FxHashMap::<TermId, Vec<(StepId, bool)>>::default();
    for &(step, effect) in found.iter().filter(|(_, effect)| effect.habit == Habit::Plain) {
        let Some(place) = effect.target.place() else { continue };
        let base = effects.terms.base(place.address);
        if effects.is_static_buffer(base)
            || (place.bits == 8 && matches!(effects.terms[base], Term::Global(_)) && place.address != base)
        {
            // A library function that writes an object, such as a random engine, may well read it first.
            let is_state = matches!(effects.terms[base], Term::Global(entity) if effects.program.is_state(entity));
            let replaces = place.bits == 8 || is_state || function.call(step).is_none();
            uses.entry(base).or_default().push((step, replaces && matches!(effect.mode, Mode::Write | Mode::Set(_))));
        }
    }
    uses.retain(|&base, steps| {
        steps.sort_unstable();
        // Text that the function does not use itself is left for other code.
        if !effects.is_static_buffer(base) && steps.last().is_some_and(|&(_, is_fill)| is_fill) {
            return false;
        }
        let mut fills = Vec::new();
        steps.iter().all(|&(step, is_fill)| {
            let region = function.step(step).region;
            let follows_fill = fills.iter().take(MOST_FILLS_TRIED).any(|&outer| function.encloses(outer, region));
            fills.extend((is_fill && !follows_fill).then_some(region));
            is_fill || follows_fill
        })
    });
    if uses.is_empty() {
        return FxHashMap::default();
    }

    let gives_address = effects.program.symbol(plan.frame.entity).result == ResultKind::Address;
    let mut pointers = if gives_address { returned.to_vec() } else { Vec::new() };
    let is_result_lost = pointers.iter().any(|&pointer| effects.terms.base(pointer) == TermId::UNKNOWN);
    for step in &function.steps {
        if let Action::Access(access) = &step.action
            && let (Stored::Value(value), true) = (access.stored, access.place.alias.may_be_pointer())
        {
            pointers.extend(plan.frame.values(effects, value));
        }
    }
    pointers.retain(|&value| !matches!(effects.terms[value], Term::Load { bits: 1.., .. }));
    let mut filled: FxHashMap<_, _> = uses.into_keys().map(|base| (base, Filled::Scratch)).collect();
    for pointer in pointers {
        filled.entry(effects.terms.root(pointer)).and_modify(|how| *how = Filled::HandedOut);
    }
    filled.values_mut().filter(|_| is_result_lost).for_each(|how| *how = Filled::HandedOut);
    filled
}

/// The cursor of a function that returns the next free part of some storage: it moves the cursor, and fills the part
/// without looking at it first. A ring of static buffers need not be filled.
pub fn carving_cursor(
    effects: &Effects,
    plan: &Plan,
    found: &[(StepId, Effect)],
    returned: &[TermId],
) -> Option<TermId> {
    let terms = &effects.terms;
    let mut results = returned.iter().copied().filter(|&value| value != TermId::ZERO);
    let result = results.next().filter(|&result| terms.traits(result).has_load && results.next().is_none())?;
    if effects.program.symbol(plan.frame.entity).result != ResultKind::Address {
        return None;
    }
    let storage = terms.base(result);
    let plain = || found.iter().filter(|(_, effect)| effect.habit <= Habit::Scratch);
    let is_moved = |cursor| {
        plain().any(|(_, effect)| {
            let address = effect.target.place().map(|place| place.address);
            matches!(effect.mode, Mode::Adjust(0..) | Mode::Write) && address == Some(cursor)
        })
    };
    let (_, offset, ..) = terms.parts(result);
    let cursor = loaded_addresses(terms, if offset == TermId::ZERO { storage } else { offset })
        .into_iter()
        .find(|&cursor| is_moved(cursor))?;
    let is_in_part = |address| terms.base(address) == storage && is_reached_through(terms, address, cursor);
    let uses = plain().filter(|(_, effect)| effect.target.place().is_some_and(|place| is_in_part(place.address)));
    match uses.map(|&(step, effect)| (step, matches!(effect.mode, Mode::Write | Mode::Set(_)))).min() {
        Some((_, is_fill)) => is_fill,
        None => {
            [storage, cursor].into_iter().all(|base| effects.is_static_buffer(base))
                && matches!(terms[storage], Term::Global(ring) if !effects.program.has(ring, SYMBOL_CONST))
        }
    }
    .then_some(cursor)
}

/// The head of a list on which the function puts the new object that it returns, as for a garbage collector.
pub fn list_of_new_objects(effects: &mut Effects, plan: &mut Plan, returned: &[TermId]) -> Option<TermId> {
    if !returned.iter().any(|&value| matches!(effects.terms[value], Term::Fresh(_))) {
        return None;
    }
    let function = plan.frame.function;
    function.steps.iter().find_map(|step| {
        let Action::Access(access) = &step.action else { return None };
        let Stored::Value(value) = access.stored else { return None };
        let (head, object) = (plan.frame.value(effects, access.place.address), plan.frame.value(effects, value));
        let is_new = matches!(effects.terms[object], Term::Fresh(_)) && !effects.terms.traits(head).is_private;
        let links = plan.frame.held.get(&object).filter(|_| is_new)?;
        let old_head = effects.terms.load(head, 0, 0);
        links.iter().any(|held| held.values.contains(&old_head)).then_some(head)
    })
}

/// Those that `value` is computed from, without those that they are computed from in turn.
fn loaded_addresses(terms: &Terms, value: TermId) -> SmallVec<[TermId; 2]> {
    match terms[value] {
        Term::Load { address, .. } => SmallVec::from_slice(&[address]),
        term => term.operands().flat_map(|operand| loaded_addresses(terms, operand)).collect(),
    }
}
