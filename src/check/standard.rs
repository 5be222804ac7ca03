//! The standard model: what today's C and C++ say of each unordered pair.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use crate::order::{self, Cause, Conflict, Event, Overlap, Pair, Relation, Scene, Search, Storage};
use crate::rule::{Rule, Verdict};

/// A finding shows a few conflicts, and this many of each rule are enough to choose them from.
const MOST_CONFLICTS: usize = 2048;

type Objection = (Rule, Verdict, Cause);

/// The conflicts of every rule that `search` can find, enabled or not, and whether all pairs were compared.
pub fn conflicts(scene: &Scene, search: Search) -> (Vec<Conflict>, bool) {
    let (mut conflicts, mut counts) = (Vec::new(), FxHashMap::<Rule, usize>::default());
    let is_complete = order::unordered_pairs(scene, search, |Pair { first, second, node, relation }| {
        if scene.are_exclusive(first, second) {
            return;
        }
        let (a, b) = (&scene[first], &scene[second]);
        let objections = match a.overlap(b) {
            Overlap::Same => [on_one_object(a, b, relation), None],
            Overlap::May if search == Search::Possible => [on_volatiles(a, b, relation), on_overlap(a, b, relation)],
            _ => [on_volatiles(a, b, relation), None],
        };
        for (rule, verdict, cause) in objections.into_iter().flatten() {
            let count = counts.entry(rule).or_default();
            if *count < MOST_CONFLICTS {
                *count += 1;
                conflicts.push(Conflict { first, second, node, rule, verdict, cause });
            }
        }
    });
    (conflicts, is_complete)
}

/// Puts the worst conflicts first, and among those the ones that are easiest to follow.
pub fn rank(scene: &Scene, conflicts: &mut [Conflict]) {
    conflicts.sort_by_key(|it| {
        let events = [&scene[it.first], &scene[it.second]];
        let hidden = events.iter().filter(|event| event.is_hidden()).count();
        let is_weaker = it.verdict == Verdict::Undefined && events.iter().any(|event| !event.mode.writes());
        (Reverse(it.verdict), it.rule, hidden, is_weaker, it.first)
    });
}

fn on_one_object(a: &Event, b: &Event, relation: Relation) -> Option<Objection> {
    let only_read = !a.mode.writes() && !b.mode.writes();
    let is_device = a.storage == Storage::Volatile && b.storage == Storage::Volatile;
    Some(match verdict(a, relation) {
        _ if !can_conflict(a, b) => return None,
        _ if relation == Relation::Unknown => (Rule::Conditional, Verdict::Conditional, Cause::IfUnordered),
        verdict if only_read && !is_device => (Rule::Volatile, verdict, Cause::VolatileReads),
        Verdict::Undefined => (Rule::Unsequenced, Verdict::Undefined, Cause::Same),
        verdict => (Rule::Unproven, verdict, Cause::Unproven),
    })
}

fn on_volatiles(a: &Event, b: &Event, relation: Relation) -> Option<Objection> {
    let applies = a.is_volatile() && b.is_volatile() && relation != Relation::Unknown;
    applies.then_some((Rule::Volatile, Verdict::Unspecified, Cause::DifferentVolatiles))
}

fn on_overlap(a: &Event, b: &Event, relation: Relation) -> Option<Objection> {
    let cause =
        if a.layout.and(b.layout).is_some() { Cause::IfOverlapping(verdict(a, relation)) } else { Cause::IfReached };
    can_conflict(a, b).then_some((Rule::Conditional, Verdict::Conditional, cause))
}

fn can_conflict(a: &Event, b: &Event) -> bool {
    a.mode.writes() || b.mode.writes() || (a.is_volatile() && b.is_volatile())
}

/// C11 6.5p2 speaks of scalar objects, which the floating-point flags are not.
fn verdict(event: &Event, relation: Relation) -> Verdict {
    if relation == Relation::Unsequenced && !event.is_floating_point() {
        Verdict::Undefined
    } else {
        Verdict::Unspecified
    }
}
