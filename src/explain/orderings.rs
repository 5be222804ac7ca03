//! Counts and lists the orderings that a partial order permits.

use rustc_hash::{FxHashMap, FxHashSet};

/// A set of events, one bit for each.
pub type Events = u128;
pub const MOST_EVENTS: usize = Events::BITS as usize;
/// The most sets of remaining events that one search looks at.
const MOST_STATES: usize = 200_000;

pub struct Order {
    /// For each event, all those that must come before it.
    pub earlier: Vec<Events>,
    pub blocks: Vec<Block>,
}

/// Events that run as a whole: none of `excluded` comes between two of them.
pub struct Block {
    pub members: Events,
    pub excluded: Events,
}

pub fn members(events: Events) -> impl Iterator<Item = usize> {
    (0..MOST_EVENTS).filter(move |&event| events >> event & 1 != 0)
}

impl Order {
    pub fn precedes(&self, first: usize, second: usize) -> bool {
        self.earlier[second] >> first & 1 != 0
    }

    /// The pairs that are ordered with nothing between them.
    pub fn covers(&self) -> Vec<[usize; 2]> {
        let direct = |later: usize| {
            let indirect = members(self.earlier[later]).fold(0, |all, between| all | self.earlier[between]);
            members(self.earlier[later] & !indirect).map(move |earlier| [earlier, later])
        };
        (0..self.earlier.len()).flat_map(direct).collect()
    }

    fn all(&self) -> Events {
        (0..self.earlier.len()).fold(0, |all, event| all | 1 << event)
    }

    /// The events that can come next.
    fn ready(&self, remaining: Events) -> impl Iterator<Item = usize> {
        let is_under_way = |block: &&Block| ![0, block.members].contains(&(block.members & remaining));
        let barred =
            self.blocks.iter().filter(is_under_way).fold(0, |all, block| all | block.excluded & !block.members);
        members(remaining & !barred).filter(move |&event| self.earlier[event] & remaining == 0)
    }

    /// The number of orderings, and whether it is exact. If not, there are at least that many.
    pub fn count(&self) -> (u64, bool) {
        let mut known = FxHashMap::default();
        let count = self.count_of(self.all(), &mut known);
        (count.max(1), count < u64::MAX && known.len() < MOST_STATES)
    }

    fn count_of(&self, remaining: Events, known: &mut FxHashMap<Events, u64>) -> u64 {
        match known.get(&remaining) {
            _ if remaining.count_ones() < 2 => return 1,
            Some(&count) => return count,
            None if known.len() >= MOST_STATES => return 0,
            None => {}
        }
        let part = self.connected_part(remaining);
        let count = if part == remaining {
            let counts = self.ready(remaining).map(|next| self.count_of(remaining & !(1 << next), known));
            counts.fold(0, u64::saturating_add)
        } else {
            let counts = [part, remaining & !part].map(|each| self.count_of(each, known));
            counts.into_iter().fold(binomial(remaining.count_ones(), part.count_ones()), u64::saturating_mul)
        };
        known.insert(remaining, count);
        count
    }

    /// Some of `remaining` that no rule or block ties to the others.
    fn connected_part(&self, remaining: Events) -> Events {
        let mut part = 1 << remaining.trailing_zeros();
        loop {
            let rules = members(remaining).map(|event| self.earlier[event] | 1 << event);
            let blocks = self.blocks.iter().filter(|block| block.members & remaining != 0);
            let ties = rules.chain(blocks.map(|block| block.members | block.excluded)).map(|tie| tie & remaining);
            let grown = ties.fold(part, |part, tie| if tie & part == 0 { part } else { part | tie });
            if grown == part {
                return part;
            }
            part = grown;
        }
    }

    /// The first `limit` orderings.
    pub fn list(&self, limit: usize) -> Vec<Vec<usize>> {
        self.search(limit, &|event| (0, event))
    }

    /// An ordering in which `first` comes as shortly before `second` as it can.
    pub fn witness(&self, first: usize, second: usize) -> Option<Vec<usize>> {
        if self.precedes(second, first) {
            return None;
        }
        let urgency = |event| match () {
            _ if event == first => 2,
            _ if self.precedes(event, first) => 0,
            _ if self.precedes(event, second) => 1 + 2 * u8::from(self.precedes(first, event)),
            _ => 4 + u8::from(event != second),
        };
        let mut earlier = self.earlier.clone();
        earlier[second] |= 1 << first;
        let blocks = self.blocks.iter().map(|&Block { members, excluded }| Block { members, excluded }).collect();
        Self { earlier, blocks }.search(1, &|event| (urgency(event), event)).pop()
    }

    fn search(&self, limit: usize, priority: &dyn Fn(usize) -> (u8, usize)) -> Vec<Vec<usize>> {
        let mut search = Search { order: self, priority, limit, found: Vec::new(), dead_ends: FxHashSet::default() };
        search.extend(&mut Vec::new(), self.all());
        search.found
    }
}

struct Search<'a> {
    order: &'a Order,
    priority: &'a dyn Fn(usize) -> (u8, usize),
    limit: usize,
    found: Vec<Vec<usize>>,
    dead_ends: FxHashSet<Events>,
}

impl Search<'_> {
    fn extend(&mut self, start: &mut Vec<usize>, remaining: Events) {
        let before = self.found.len();
        if before == self.limit || self.dead_ends.len() >= MOST_STATES || self.dead_ends.contains(&remaining) {
            return;
        }
        if remaining == 0 {
            return self.found.push(start.clone());
        }
        let mut ready: Vec<_> = self.order.ready(remaining).collect();
        ready.sort_by_key(|&event| (self.priority)(event));
        for next in ready {
            start.push(next);
            self.extend(start, remaining & !(1 << next));
            start.pop();
        }
        if self.found.len() == before {
            self.dead_ends.insert(remaining);
        }
    }
}

fn binomial(all: u32, chosen: u32) -> u64 {
    let chosen = chosen.min(all - chosen);
    let step =
        |ways: u64, taken| u64::try_from(u128::from(ways) * u128::from(all - chosen + taken) / u128::from(taken));
    (1..=chosen).try_fold(1, step).unwrap_or(u64::MAX)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_wide_order_is_counted_without_being_listed() {
        let unordered = |count| Order { earlier: vec![0; count], blocks: Vec::new() };
        assert_eq!(unordered(20).count(), (2_432_902_008_176_640_000, true));
        assert_eq!(unordered(MOST_EVENTS).count(), (u64::MAX, false));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(908), failure_persistence: None, ..Default::default() })]

        #[test]
        fn the_count_is_the_length_of_the_list(
            rules in prop::collection::vec((0..6_usize, 0..6_usize), 0..7),
            blocks in prop::collection::vec((0..64 as Events, 0..64 as Events), 0..2),
        ) {
            let blocks = blocks.into_iter().map(|(members, excluded)| Block { members, excluded }).collect();
            let mut order = Order { earlier: vec![0; 6], blocks };
            rules.into_iter().filter(|(a, b)| a < b).for_each(|(a, b)| order.earlier[b] |= 1 << a);
            prop_assert_eq!(order.count(), (order.list(usize::MAX).len().max(1) as u64, true));
        }
    }
}
