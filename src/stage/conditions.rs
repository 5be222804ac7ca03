//! What tests say of values, and what is known to hold at the present point.

use rustc_hash::FxHashMap;

use super::value::{Value, signature};
use crate::facts::{Class, Operator};
use crate::order::{Range, Signature};

/// Only the latest conditions are consulted, so that a long chain of them costs no more than its length.
const MOST_CONSULTED: usize = 32;
/// How many parts of a compound test are looked at.
const MOST_PARTS: usize = 16;

#[derive(Default)]
pub struct Conditions {
    /// By the signature of the test's result.
    tests: FxHashMap<Signature, Test>,
    known: Vec<Range>,
}

#[derive(Clone, Copy)]
enum Test {
    Within(Range),
    Not(Value),
    Both(Value, Value),
}

impl Conditions {
    pub fn mark(&self) -> usize {
        self.known.len()
    }

    pub fn release(&mut self, mark: usize) {
        self.known.truncate(mark);
    }

    /// The latest of what has become known since `mark`.
    pub fn since(&self, mark: usize) -> &[Range] {
        self.known.get(mark.max(self.known.len().saturating_sub(MOST_CONSULTED))..).unwrap_or_default()
    }

    pub fn assume(&mut self, test: Value, holds: bool) {
        let ranges = self.consequences(test, holds);
        self.known.extend(ranges);
    }

    pub fn truth(&self, test: Value) -> Option<bool> {
        if let Some(constant) = test.as_constant() {
            return Some(constant != 0);
        }
        let is_ruled_out = |holds| {
            let ranges = if self.known.is_empty() { Vec::new() } else { self.consequences(test, holds) };
            ranges.iter().any(|range| self.since(0).iter().any(|known| known.excludes(range)))
        };
        if test.is_object() { Some(true) } else { [true, false].into_iter().find(|&it| is_ruled_out(!it)) }
    }

    fn consequences(&self, test: Value, holds: bool) -> Vec<Range> {
        let (mut open, mut ranges) = (vec![(test, holds)], Vec::new());
        for _ in 0..MOST_PARTS {
            let Some((test, holds)) = open.pop() else { break };
            let subject = test.signature();
            match self.tests.get(&subject) {
                Some(&Test::Within(range)) => ranges.push(Range { inside: holds, ..range }),
                Some(&Test::Not(inner)) => open.push((inner, !holds)),
                known => {
                    if let (Some(&Test::Both(a, b)), true) = (known, holds) {
                        open.extend([(a, true), (b, true)]);
                    }
                    ranges.extend(test.as_constant().is_none().then_some(Range {
                        subject,
                        low: 0,
                        high: 0,
                        inside: !holds,
                    }));
                }
            }
        }
        ranges
    }

    fn define(&mut self, name: Signature, test: Test) -> Value {
        let value = Value::unknown(name);
        self.tests.insert(value.signature(), test);
        value
    }

    pub fn not(&mut self, value: Value) -> Value {
        match value.as_constant() {
            Some(constant) => Value::constant((constant == 0).into()),
            None if value.is_object() => Value::constant(0),
            None => self.define(signature(("not", value.signature())), Test::Not(value)),
        }
    }

    pub fn as_truth(&mut self, value: Value) -> Value {
        let negated = self.not(value);
        self.not(negated)
    }

    pub fn both(&mut self, a: Value, b: Value) -> Value {
        match (a.as_constant(), b.as_constant()) {
            (Some(0), _) | (_, Some(0)) => Value::constant(0),
            (Some(_), _) => self.as_truth(b),
            (_, Some(_)) => self.as_truth(a),
            _ => self.define(signature(("both", a.signature(), b.signature())), Test::Both(a, b)),
        }
    }

    pub fn either(&mut self, a: Value, b: Value) -> Value {
        let [a, b] = [a, b].map(|it| self.not(it));
        let neither = self.both(a, b);
        self.not(neither)
    }

    pub fn within(&mut self, value: Value, low: i64, high: i64) -> Value {
        let subject = value.signature();
        match value.as_constant() {
            Some(constant) => Value::constant((low..=high).contains(&constant).into()),
            None if low > high => Value::constant(0),
            None => {
                self.define(signature((subject, low, high)), Test::Within(Range { subject, low, high, inside: true }))
            }
        }
    }

    /// `class` is that of the operands.
    pub fn compare(&mut self, op: Operator, a: Value, b: Value, class: Class) -> Value {
        let test = match op {
            Operator::Equal | Operator::NotEqual => self.equal(a, b),
            Operator::Less | Operator::GreaterEqual => self.less(a, b, class),
            _ => self.less(b, a, class),
        };
        if matches!(op, Operator::Equal | Operator::Less | Operator::Greater) { test } else { self.not(test) }
    }

    fn equal(&mut self, a: Value, b: Value) -> Value {
        let (x, y) = (a.signature(), b.signature());
        match (a.minus(b).as_constant(), a.as_constant(), b.as_constant()) {
            (Some(difference), ..) => Value::constant((difference == 0).into()),
            (_, Some(0), _) => self.not(b),
            (_, _, Some(0)) => self.not(a),
            (_, Some(constant), _) => self.within(b, constant, constant),
            (_, _, Some(constant)) => self.within(a, constant, constant),
            _ if a.is_object() && b.is_object() && a.base != b.base => Value::constant(0),
            _ => Value::unknown(signature(("equal", x.min(y), x.max(y)))),
        }
    }

    fn less(&mut self, a: Value, b: Value, class: Class) -> Value {
        let lowest = if class == Class::Signed { i64::MIN } else { 0 };
        let [x, y] = [a, b].map(|it| it.as_constant().filter(|&constant| constant >= lowest));
        match (a.minus(b).as_constant(), x, y) {
            (_, Some(x), Some(y)) => Value::constant((x < y).into()),
            // An unsigned sum may wrap round.
            (Some(difference), ..) if difference == 0 || class != Class::Unsigned => {
                Value::constant((difference < 0).into())
            }
            (None, _, Some(limit)) => self.within(a, lowest, limit.saturating_sub(1)),
            (None, Some(limit), _) => {
                let at_most = self.within(b, lowest, limit);
                self.not(at_most)
            }
            _ => Value::unknown(signature(("less", a.signature(), b.signature(), class))),
        }
    }
}
