//! Changes one unknown, or two, so that a term gets a wanted value and all that a run has relied on still holds. It
//! undoes operators one at a time, and gives up where that is not enough.

use std::cmp::Reverse;

use smallvec::SmallVec;

use super::terms::{ADDRESS, Form, LOWEST_ADDRESS, Op, Shape, Term, Terms, compute};
use crate::facts::Operator;

/// How many operators are undone for one request, and how many of the changes that this suggests are tried.
const MOST_INVERSIONS: u32 = 96;
const MOST_TRIALS: usize = 10;
/// How many earlier conditions a change may break, if changing other unknowns mends them.
const MOST_REPAIRS: usize = 2;
/// How far a strict inequality is first met, so that a buffer has room for more than one step.
const MARGIN: i64 = 64;

/// Gives `term` the value `wanted` if it can, and keeps it so.
pub fn require(terms: &mut Terms, term: Term, wanted: i64) -> bool {
    let is_met = suggest(terms, term, wanted);
    if is_met {
        terms.pin(term);
    }
    is_met
}

/// The same, but a later request may undo it.
pub fn suggest(terms: &mut Terms, term: Term, wanted: i64) -> bool {
    terms.value(term) == wanted
        || (terms.is_free(term) && Solver { terms, undo: Vec::new() }.solve(term, wanted, MOST_REPAIRS))
}

struct Solver<'t> {
    terms: &'t mut Terms,
    undo: Vec<(Term, i64)>,
}

type Change = (Term, i64);

impl Solver<'_> {
    fn solve(&mut self, term: Term, wanted: i64, repairs: usize) -> bool {
        let mut inversion = Inversion { terms: self.terms, changes: Vec::new(), room: MOST_INVERSIONS };
        inversion.of_operands(term, wanted);
        let mut changes = inversion.changes;
        // Sizes and counts are not negative, and the newest unknown has the least that depends on it.
        changes.sort_by_key(|&(unknown, value)| (value < 0, Reverse(unknown)));
        changes.dedup();
        changes.truncate(MOST_TRIALS);
        let allowances = [0, repairs];
        allowances[..1 + repairs.min(1)]
            .iter()
            .any(|&allowed| changes.iter().any(|&change| self.attempt(change, term, wanted, allowed)))
    }

    fn attempt(&mut self, (unknown, value): Change, term: Term, wanted: i64, repairs: usize) -> bool {
        let mark = self.undo.len();
        let broken = self.assign(unknown, value);
        let mut is_met = self.terms.value(term) == wanted && broken.len() <= repairs;
        if is_met && !broken.is_empty() {
            self.terms.pin(unknown);
            is_met =
                broken.iter().all(|&(it, required)| self.terms.value(it) == required || self.solve(it, required, 0));
            is_met &= self.terms.value(term) == wanted;
            self.terms.entries[unknown as usize].required = None;
        }
        if !is_met {
            self.undo.drain(mark..).rev().for_each(|(term, value)| self.terms.entries[term as usize].value = value);
        }
        is_met
    }

    /// Returns the requirements that the change breaks.
    fn assign(&mut self, unknown: Term, value: i64) -> SmallVec<[Change; 4]> {
        let (entries, first) = (&mut self.terms.entries, unknown as usize);
        let (mut is_changed, mut broken) = (vec![false; entries.len() - first], SmallVec::new());
        self.undo.push((unknown, std::mem::replace(&mut entries[first].value, value)));
        is_changed[0] = true;
        for index in first + 1..entries.len() {
            let Form::Apply(op, shape, a, b) = entries[index].form else { continue };
            if [a, b].iter().any(|&it| it >= unknown && is_changed[(it - unknown) as usize]) {
                let value = compute(op, shape, entries[a as usize].value, entries[b as usize].value);
                let entry = &mut entries[index];
                if value != entry.value {
                    self.undo.push((index as Term, std::mem::replace(&mut entry.value, value)));
                    is_changed[index - first] = true;
                    broken.extend(entry.required.filter(|&it| it != value).map(|it| (index as Term, it)));
                }
            }
        }
        broken
    }
}

struct Inversion<'t> {
    terms: &'t Terms,
    changes: Vec<Change>,
    room: u32,
}

impl Inversion<'_> {
    fn of(&mut self, term: Term, wanted: i64) {
        if self.room > 0 && self.terms.is_free(term) && self.terms.value(term) != wanted {
            self.room -= 1;
            self.of_operands(term, wanted);
        }
    }

    fn of_operands(&mut self, term: Term, wanted: i64) {
        match self.terms.form(term) {
            // A pointer is null or leads to an object, so that an offset never makes it null.
            Form::Unknown(ADDRESS)
                if self.terms.value(term) >= LOWEST_ADDRESS && wanted != 0 && wanted < LOWEST_ADDRESS => {}
            Form::Unknown(shape) => self.changes.push((term, shape.wrap(wanted))),
            Form::Apply(Op::Convert(Shape::Float), _, a, _) => self.of(a, (wanted as f64).to_bits() as i64),
            Form::Apply(Op::Convert(_), Shape::Float, a, _) => self.of(a, f64::from_bits(wanted as u64) as i64),
            Form::Apply(Op::Convert(_), _, a, _) => self.of(a, wanted),
            Form::Apply(Op::Binary(operator), shape, a, b) if operator.is_comparison() => {
                self.of_comparison(if wanted == 0 { negated(operator) } else { operator }, shape, a, b);
            }
            Form::Apply(Op::Binary(operator), shape, a, b) if shape != Shape::Float => {
                self.of_arithmetic(operator, a, b, wanted);
            }
            _ => {}
        }
    }

    fn of_comparison(&mut self, operator: Operator, shape: Shape, a: Term, b: Term) {
        let gaps: &[i64] = match operator {
            Operator::Equal => &[0],
            Operator::NotEqual => &[1, -1, MARGIN],
            Operator::Less => &[-MARGIN, -1],
            Operator::Greater => &[MARGIN, 1],
            Operator::LessEqual => &[0, -MARGIN],
            _ => &[0, MARGIN],
        };
        let step = |from: i64, gap: i64| match shape {
            Shape::Float => (f64::from_bits(from as u64) + gap as f64).to_bits() as i64,
            _ => from.wrapping_add(gap),
        };
        let (x, y) = (self.terms.value(a), self.terms.value(b));
        for &gap in gaps {
            self.of(a, step(y, gap));
            self.of(b, step(x, -gap));
        }
        if operator == Operator::NotEqual {
            self.of(a, !y);
            self.of(b, !x);
        }
    }

    fn of_arithmetic(&mut self, operator: Operator, a: Term, b: Term, wanted: i64) {
        let (x, y) = (self.terms.value(a), self.terms.value(b));
        let quotient =
            |by: i64| wanted.checked_div(by).map(|it| it.wrapping_add(i64::from(it.wrapping_mul(by) < wanted)));
        let (first, second) = match operator {
            Operator::Add => (Some(wanted.wrapping_sub(y)), Some(wanted.wrapping_sub(x))),
            Operator::Subtract => (Some(wanted.wrapping_add(y)), Some(x.wrapping_sub(wanted))),
            Operator::BitXor => (Some(wanted ^ y), Some(wanted ^ x)),
            Operator::Multiply => (quotient(y), quotient(x)),
            Operator::Divide => (Some(wanted.wrapping_mul(y)), None),
            Operator::Remainder => (x.checked_rem(y).map(|rest| (x - rest).wrapping_add(wanted)), None),
            Operator::ShiftLeft => (Some(wanted.wrapping_shr(y as u32)), None),
            Operator::ShiftRight => {
                let low_bits = x & 1_i64.wrapping_shl(y as u32).wrapping_sub(1);
                (Some(wanted.wrapping_shl(y as u32) | low_bits), None)
            }
            Operator::BitAnd => (Some(x & !y | wanted & y), Some(y & !x | wanted & x)),
            Operator::BitOr => (Some(wanted & !y), Some(wanted & !x)),
            _ => (None, None),
        };
        first.into_iter().for_each(|value| self.of(a, value));
        second.into_iter().for_each(|value| self.of(b, value));
    }
}

fn negated(operator: Operator) -> Operator {
    match operator {
        Operator::Less => Operator::GreaterEqual,
        Operator::LessEqual => Operator::Greater,
        Operator::Greater => Operator::LessEqual,
        Operator::GreaterEqual => Operator::Less,
        Operator::Equal => Operator::NotEqual,
        _ => Operator::Equal,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::witness::terms::WORD;

    #[test]
    fn an_earlier_condition_is_mended_through_another_unknown() {
        let mut terms = Terms::new(0);
        let (used, room) = (terms.unknown(WORD), terms.unknown(WORD));
        let fits = terms.binary(Operator::Less, WORD, used, room);
        assert!(require(&mut terms, fits, 1) && require(&mut terms, used, 5000));
        assert!(terms.value(room) > 5000);
        assert!(!require(&mut terms, room, 7) && terms.value(fits) == 1);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn every_requirement_that_was_met_still_holds(steps in proptest::collection::vec((1..17_u8, 0..64_usize, 0..64_usize, -2..3_i64), 1..40)) {
            let mut terms = Terms::new(0);
            let mut all: Vec<_> = (0..4).map(|_| terms.unknown(WORD)).collect();
            let mut met = Vec::new();
            for (operator, a, b, wanted) in steps {
                let term = terms.binary(Operator::ALL[operator as usize], WORD, all[a % all.len()], all[b % all.len()]);
                all.push(term);
                met.extend(require(&mut terms, term, wanted).then_some((term, wanted)));
            }
            for entry in &terms.entries {
                if let Form::Apply(op, shape, a, b) = entry.form {
                    prop_assert_eq!(entry.value, compute(op, shape, terms.value(a), terms.value(b)));
                }
            }
            prop_assert!(met.into_iter().all(|(term, wanted)| terms.value(term) == wanted));
        }
    }
}
