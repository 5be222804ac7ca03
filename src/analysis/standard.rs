//! The standard model: what today's C and C++ say of each unordered pair.

use rustc_hash::FxHashMap;

use super::aliasing::Aliasing;
use super::harmless;
use super::symmetry::Symmetry;
use super::{Analysis, Subject};
use crate::effects::Link;
use crate::effects::library::Via;
use crate::order::{self, Cause, Conflict, Event, Pair, Relation, Scene, Search};
use crate::place::{AliasClass, Overlap};
use crate::rule::{Rule, Verdict};

/// A finding shows a few conflicts, and this many of each rule are enough to choose them from.
const MOST_CONFLICTS: usize = 2048;

impl<'a> Analysis<'a> {
    pub fn standard_conflicts(&mut self, subject: Subject<'a>, scene: &Scene<'a>) -> (Vec<Conflict>, bool) {
        let search = match () {
            _ if self.settings.is_enabled(Rule::Conditional) => Search::Possible,
            _ if self.settings.is_enabled(Rule::Volatile) => Search::Volatile,
            _ => Search::Certain,
        };
        let aliasing = self.settings.is_enabled(Rule::Conditional).then(|| Aliasing::new(&mut self.effects, subject));
        let (mut conflicts, mut counts) = (Vec::new(), FxHashMap::<Rule, usize>::default());
        let mut symmetry = Symmetry::new(scene.expression);
        let is_complete = order::unordered_pairs(scene, &self.effects.terms, search, |pair| {
            let Some((rule, verdict, cause)) = self.judge_pair(subject, scene, pair, aliasing.as_ref(), &mut symmetry)
            else {
                return;
            };
            let count = counts.entry(rule).or_default();
            if self.settings.is_enabled(rule) && *count < MOST_CONFLICTS {
                *count += 1;
                conflicts.push(Conflict {
                    first: pair.first,
                    second: pair.second,
                    node: pair.node,
                    rule,
                    verdict,
                    cause,
                });
            }
        });
        (conflicts, is_complete)
    }

    fn judge_pair(
        &self,
        subject: Subject,
        scene: &Scene,
        pair: Pair,
        aliasing: Option<&Aliasing>,
        symmetry: &mut Symmetry,
    ) -> Option<(Rule, Verdict, Cause)> {
        if scene.are_exclusive(pair.first, pair.second) {
            return None;
        }
        let (a, b) = (&scene[pair.first], &scene[pair.second]);
        let both_volatile = a.is_volatile() && b.is_volatile();
        if !a.mode.writes() && !b.mode.writes() && !both_volatile {
            return None;
        }
        let is_undefined = pair.relation == Relation::Unsequenced && !a.is_floating_point();
        let mut excuse = || {
            harmless::excuse(a, b, pair.node)
                .or_else(|| self.excuse_when_interning(subject, a, b, pair.node))
                .or_else(|| self.excuse_when_buried(a, b))
                .or_else(|| self.excuse_when_fatal(subject, a, b))
                .or_else(|| symmetry.excuse(a.node, b.node, pair.node))
        };
        let excuse = if is_undefined { None } else { excuse() };
        let verdict = if is_undefined { Verdict::Undefined } else { Verdict::Unspecified };

        let overlap = scene.overlap(&self.effects.terms, pair.first, pair.second);
        if overlap != Overlap::Same {
            if both_volatile && pair.relation != Relation::Unknown && self.settings.is_enabled(Rule::Volatile) {
                return Some((Rule::Volatile, Verdict::Unspecified, Cause::DifferentVolatiles));
            }
            let is_possible = overlap == Overlap::May && excuse.is_none() && aliasing?.admits(&self.effects, a, b);
            let cause = if a.layout.and(b.layout).is_some() { Cause::IfOverlapping(verdict) } else { Cause::IfReached };
            return is_possible.then_some((Rule::Conditional, Verdict::Conditional, cause));
        }
        // Callees that take one pointer for different records are not both handed the same object.
        if a.trace.or(b.trace).is_some()
            && a.alias.member != 0
            && b.alias.member != 0
            && a.alias.member != b.alias.member
        {
            return None;
        }
        if self.survives_move(a, b) || self.survives_move(b, a) {
            return None;
        }
        Some(match excuse {
            Some(reason) => (Rule::Benign, Verdict::Unspecified, Cause::Harmless(reason)),
            None if pair.relation == Relation::Unknown => (Rule::Conditional, Verdict::Conditional, Cause::IfUnordered),
            None if a.is_floating_point() => (Rule::Fenv, verdict, Cause::Same),
            None if is_undefined => (Rule::Unsequenced, verdict, Cause::Same),
            None => (Rule::OrderDependent, verdict, Cause::Same),
        })
    }

    /// The library's move of a pair or an aggregate leaves the numbers in it as they are.
    fn survives_move(&self, moved: &Event, read: &Event) -> bool {
        matches!(read.alias.class, AliasClass::Integer(_) | AliasClass::Float(_))
            && !read.is_hidden()
            && !read.mode.writes()
            && matches!(moved.trace.and_then(|it| self.effects.traces.last(it)), Some(Link::Declared(_, Via::Moved(_))))
    }
}
