//! Conditions as terms: when one is settled, and when two cannot hold together.

use super::term::{Term, TermId, Terms};
use crate::flat::Operator;

/// What a condition says of one value: that it lies in `low..=high`, or that it does not.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub subject: TermId,
    pub low: i64,
    pub high: i64,
    pub inside: bool,
}

impl Terms {
    pub fn truth(&self, condition: TermId) -> Option<bool> {
        match self[condition] {
            Term::Constant(value) => Some(value != 0),
            Term::Apply(operator @ (Operator::And | Operator::Or), left, right) => {
                let decisive = operator == Operator::Or;
                match (self.truth(left), self.truth(right)) {
                    (Some(a), Some(b)) if a == b => Some(a),
                    (a, b) => (a == Some(decisive) || b == Some(decisive)).then_some(decisive),
                }
            }
            _ => self.is_object(self.base(condition)).then_some(true),
        }
    }

    pub fn negate(&mut self, condition: TermId) -> TermId {
        if let Some(truth) = self.truth(condition) {
            return self.constant(i64::from(!truth));
        }
        let Term::Apply(operator, left, right) = self[condition] else {
            return self.apply(Operator::Equal, condition, TermId::ZERO);
        };
        let opposite = match operator {
            Operator::Less => Operator::GreaterEqual,
            Operator::LessEqual => Operator::Greater,
            Operator::Greater => Operator::LessEqual,
            Operator::GreaterEqual => Operator::Less,
            Operator::Equal => Operator::NotEqual,
            Operator::NotEqual => Operator::Equal,
            Operator::And | Operator::Or => {
                let (left, right) = (self.negate(left), self.negate(right));
                let dual = if operator == Operator::And { Operator::Or } else { Operator::And };
                return self.connect(dual, left, right);
            }
            _ => return self.apply(Operator::Equal, condition, TermId::ZERO),
        };
        self.apply(opposite, left, right)
    }

    /// `left && right` or `left || right`. One known side may still settle it later, so an unknown one is kept.
    pub fn connect(&mut self, operator: Operator, left: TermId, right: TermId) -> TermId {
        let decisive = operator == Operator::Or;
        match (self.truth(left), self.truth(right)) {
            (a, b) if a == Some(decisive) || b == Some(decisive) => self.constant(i64::from(decisive)),
            (Some(_), _) => self.as_truth(right),
            (_, Some(_)) => self.as_truth(left),
            _ if left == right => self.as_truth(left),
            _ => self.intern(Term::Apply(operator, left, right)),
        }
    }

    /// 1 or 0, as `value` is true or false.
    pub fn as_truth(&mut self, value: TermId) -> TermId {
        match self[value] {
            Term::Apply(operator, ..)
                if operator.is_comparison() || matches!(operator, Operator::And | Operator::Or) =>
            {
                value
            }
            _ => self.apply(Operator::NotEqual, value, TermId::ZERO),
        }
    }

    /// Adds the ranges that all hold when `condition` does.
    pub fn ranges(&mut self, condition: TermId, all: &mut Vec<Range>) {
        let (operator, left, right) = match self[condition] {
            Term::Apply(Operator::And, left, right) => {
                self.ranges(left, all);
                return self.ranges(right, all);
            }
            Term::Apply(operator, left, right) if operator.is_comparison() => (operator, left, right),
            _ => (Operator::NotEqual, condition, TermId::ZERO),
        };
        let mut linear = self.linear(left);
        linear.add(&self.linear(right), -1, self);
        let Some(limit) = std::mem::take(&mut linear.constant).checked_neg() else { return };
        let (mut low, mut high, inside) = match operator {
            Operator::Less => (i64::MIN, limit.saturating_sub(1), true),
            Operator::LessEqual => (i64::MIN, limit, true),
            Operator::Greater => (limit.saturating_add(1), i64::MAX, true),
            Operator::GreaterEqual => (limit, i64::MAX, true),
            _ => (limit, limit, operator == Operator::Equal),
        };
        if linear.atoms.first().is_some_and(|&(_, factor)| factor < 0) {
            linear.atoms.iter_mut().for_each(|(_, factor)| *factor = factor.wrapping_neg());
            (low, high) = (high.saturating_neg(), low.saturating_neg());
        }
        let subject = self.sum(&linear);
        if !self.traits(subject).has_unknown {
            all.push(Range { subject, low, high, inside });
        }
    }
}

impl Range {
    pub fn admits(&self, value: i64) -> bool {
        (self.low..=self.high).contains(&value) == self.inside
    }

    pub fn excludes(&self, other: &Range) -> bool {
        let within = |inner: &Range, outer: &Range| outer.low <= inner.low && inner.high <= outer.high;
        self.subject == other.subject
            && match (self.inside, other.inside) {
                (true, true) => self.high < other.low || other.high < self.low,
                (true, false) => within(self, other),
                (false, true) => within(other, self),
                (false, false) => false,
            }
    }
}
