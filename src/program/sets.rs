//! Sets of places. Places are numbered in the order of the call graph, so a function's set is a few runs of numbers.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::reads::{Read, note};

/// A set with more runs has its narrowest gaps closed, which can only add candidates.
const MOST_RUNS: usize = 256;

/// The first of a run, and the first after it.
pub type Run = (u32, u32);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PlaceSet {
    runs: Option<Arc<[Run]>>,
    is_widened: bool,
}

impl PlaceSet {
    /// The result shares the storage of one of `sets`, if it adds nothing to that.
    pub fn union<'s>(own: impl IntoIterator<Item = Run>, sets: impl IntoIterator<Item = &'s Self>) -> Self {
        let (mut runs, mut largest): (Vec<Run>, Option<&Self>) = (own.into_iter().collect(), None);
        for set in sets {
            let is_shared = |other: &Self| std::ptr::eq(other.runs(), set.runs());
            match largest {
                Some(other) if is_shared(other) => {}
                Some(other) if other.runs().len() >= set.runs().len() => runs.extend(set.runs()),
                _ => runs.extend(largest.replace(set).map_or(&[][..], Self::runs)),
            }
        }
        let largest = largest.cloned().unwrap_or_default();
        runs.retain(|&run| !largest.covers(run));
        if runs.is_empty() {
            return Self { is_widened: false, ..largest };
        }
        runs.extend(largest.runs());
        // They come as a few lists that are each in order, which this sort only merges.
        runs.sort();
        close_gaps(&mut runs, 0);
        let is_widened = runs.len() > MOST_RUNS;
        if is_widened {
            note(Read::Numbering);
            let mut gaps: Vec<u32> = runs.windows(2).map(|pair| pair[1].0 - pair[0].1).collect();
            let widest_closed = *gaps.select_nth_unstable(runs.len() - MOST_RUNS).1;
            close_gaps(&mut runs, widest_closed);
        }
        Self { runs: Some(runs.into()), is_widened }
    }

    /// With no gap closed.
    pub fn exact(runs: impl Iterator<Item = Run>) -> Self {
        let mut runs: Vec<Run> = runs.filter(|run| run.0 < run.1).collect();
        runs.sort_unstable();
        close_gaps(&mut runs, 0);
        Self { runs: (!runs.is_empty()).then(|| runs.into()), is_widened: false }
    }

    pub fn runs(&self) -> &[Run] {
        self.runs.as_deref().unwrap_or_default()
    }

    pub fn is_empty(&self) -> bool {
        self.runs.is_none()
    }

    /// Whether it holds more than the sets that it was made from.
    pub fn is_widened(&self) -> bool {
        self.is_widened
    }

    fn first_ending_after(&self, number: u32) -> Option<Run> {
        self.runs().get(self.runs().partition_point(|run| run.1 <= number)).copied()
    }

    fn covers(&self, (start, end): Run) -> bool {
        start >= end || self.first_ending_after(start).is_some_and(|run| run.0 <= start && end <= run.1)
    }

    pub fn meets_run(&self, (start, end): Run) -> bool {
        start < end && self.first_ending_after(start).is_some_and(|run| run.0 < end)
    }

    pub fn meets(&self, other: &Self) -> bool {
        self.common(other).next().is_some()
    }

    pub fn common<'s>(&'s self, other: &'s Self) -> impl Iterator<Item = Run> + 's {
        let (few, many) = if self.runs().len() < other.runs().len() { (self, other) } else { (other, self) };
        let mut later = many.runs();
        few.runs().iter().flat_map(move |&(start, end)| {
            // In sets that are much alike, what comes next is near.
            let near = later.iter().take(3).position(|run| run.1 > start);
            later = &later[near.unwrap_or_else(|| later.partition_point(|run| run.1 <= start))..];
            later.iter().take_while(move |run| run.0 < end).map(move |run| (run.0.max(start), run.1.min(end)))
        })
    }
}

fn close_gaps(runs: &mut Vec<Run>, widest: u32) {
    runs.dedup_by(|next, run| {
        let joins = next.0 <= run.1.saturating_add(widest);
        run.1 = if joins { run.1.max(next.1) } else { run.1 };
        joins
    });
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn numbers(runs: impl IntoIterator<Item = Run>) -> BTreeSet<u32> {
        runs.into_iter().flat_map(|(start, end)| start..end).collect()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn runs_behave_as_sets_of_numbers(lists in proptest::array::uniform3(proptest::collection::vec((0..90_u32, 0..6_u32), 0..12))) {
            let [a, b, c] = lists.map(|list| list.into_iter().map(|(start, length)| (start, start + length)).collect::<Vec<_>>());
            let sets = [&a, &b].map(|runs| PlaceSet::union(runs.clone(), []));
            let all = PlaceSet::union(c.clone(), &sets);
            prop_assert_eq!(numbers(all.runs().to_vec()), numbers([a.clone(), b.clone(), c].concat()));
            prop_assert_eq!(numbers(sets[0].common(&sets[1])), &numbers(a) & &numbers(b));
        }
    }

    #[test]
    fn a_scattered_set_loses_nothing() {
        let scattered: Vec<Run> = (0..1000).map(|number| (number * number, number * number + 1)).collect();
        let set = PlaceSet::union(scattered.clone(), []);
        assert!(set.runs().len() <= MOST_RUNS && scattered.into_iter().all(|run| set.covers(run)));
    }
}
