//! What the test of a branch says about the writes within it.

use smallvec::SmallVec;

use super::Effects;
use super::plan::Plan;
use super::restores::{Writes, is_reached_through};
use crate::facts::{Access, Action, Function, Mode, RegionId, ResultKind, StepId, Stored};
use crate::flat::Operator;
use crate::place::{Range, Term, TermId, Terms};

/// Whether `region`, which is entered on a test of `address`, runs only for the first of two calls, and leaves them
/// both the same answer. `writes` are all those to that address.
pub fn is_first_use(
    effects: &mut Effects,
    plan: &mut Plan,
    region: RegionId,
    test: &Range,
    address: TermId,
    writes: &[(StepId, Mode)],
) -> bool {
    let function = plan.frame.function;
    let is_inside = |step| function.encloses(region, function.step(step).region);
    let terms = &effects.terms;
    if !writes.iter().any(|&(step, mode)| is_inside(step) && settles(terms, test, mode)) {
        return false;
    }
    // A count that runs down to a refill, or a flag that toggles.
    let unsettles = |&(step, mode): &(StepId, Mode)| match (terms[test.subject], mode) {
        (Term::Load { .. }, Mode::Set(value)) => test.admits(value) && step > writes[0].0 && !is_inside(step),
        (_, mode) => matches!(mode, Mode::Adjust(_) | Mode::FlipBits) && !is_inside(step),
    };
    let is_cache = matches!(terms[test.subject], Term::Sum { .. });
    !writes.iter().any(unsettles)
        && !(is_cache && (steps_on(effects, plan, address, writes) || returns_storage(effects, plan)))
        && !tells_first_call_apart(effects, plan, region, test)
}

/// Whether the test is that of a reference count for other owners, who are then left the old copy.
pub fn is_copy_on_write(test: &Range, mode: Mode) -> bool {
    let is_shared = if test.inside { (test.low, test.high) == (2, i64::MAX) } else { (test.low, test.high) == (1, 1) };
    is_shared && mode == Mode::Adjust(-1)
}

/// Whether a new value is made from the old one, as a queue's head is and a cache's key is not.
pub fn steps_on(effects: &mut Effects, plan: &mut Plan, address: TermId, writes: &[(StepId, Mode)]) -> bool {
    writes.iter().any(|&(step, mode)| match plan.frame.function.step(step).action {
        _ if matches!(mode, Mode::Adjust(_)) => true,
        Action::Access(Access { stored: Stored::Value(value), .. }) => {
            let value = plan.frame.value(effects, value);
            is_reached_through(&effects.terms, value, address)
        }
        _ => false,
    })
}

/// A second key would overwrite what such a result points to.
fn returns_storage(effects: &Effects, plan: &Plan) -> bool {
    let function = plan.frame.function;
    let is_storage = |value| matches!(function.term(function.base(value)), Term::Global(_) | Term::Parameter(_));
    effects.program.symbol(plan.frame.entity).result == ResultKind::Address
        && function.returns.iter().any(|exit| is_storage(exit.value))
}

pub fn tests_memory(function: &Function, condition: TermId, depth: u32) -> bool {
    match function.term(condition) {
        Term::Load { .. } | Term::Result(_) => true,
        term => depth > 0 && term.operands().any(|operand| tests_memory(function, operand, depth - 1)),
    }
}

pub fn tested_addresses(terms: &Terms, subject: TermId) -> SmallVec<[TermId; 2]> {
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
    // Any other value, such as a kind of token, may well be stored again.
    let is_unset = is_one_value && (test.low == 0 || (test.low >= 0xff && test.low & test.low.wrapping_add(1) == 0));
    match (terms[test.subject], mode) {
        (Term::Load { .. }, Mode::Set(value)) => !test.admits(value) && (is_one_value || test.high < 0),
        (Term::Load { .. }, Mode::Write | Mode::SetBits) => test.inside && (is_unset || test.high < 0),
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
    let gives_address = effects.program.symbol(plan.frame.entity).result == ResultKind::Address;
    returns_test
        || (gives_address && later == [TermId::ZERO] && first.iter().any(|&answer| answer != TermId::ZERO))
        || first.iter().any(|answer| {
            (is_consumed || effects.terms.as_constant(*answer).is_some())
                && !later.is_empty()
                && !later.contains(answer)
        })
}

/// The address of `most` in `if (n > most) most = n;`, where nothing else writes it and nothing returns it.
pub fn raised_extreme(
    function: &Function,
    region: RegionId,
    condition: TermId,
    writes: &Writes,
    mut value_of: impl FnMut(TermId) -> TermId,
) -> Option<TermId> {
    let Term::Apply(Operator::Less | Operator::LessEqual | Operator::Greater | Operator::GreaterEqual, a, b) =
        function.term(condition)
    else {
        return None;
    };
    [(a, b), (b, a)].into_iter().find_map(|(old, new)| {
        let Term::Load { address, .. } = function.term(old) else { return None };
        let extreme = value_of(address);
        let [(step, _)] = writes.get(&extreme)?[..] else { return None };
        let step = function.step(step);
        let is_returned = function
            .returns
            .iter()
            .any(|exit| matches!(function.term(exit.value), Term::Load { address: it, .. } if it == address));
        let stores_new = matches!(&step.action, Action::Access(access) if access.stored == Stored::Value(new));
        (step.region == region && stores_new && !is_returned).then_some(extreme)
    })
}
