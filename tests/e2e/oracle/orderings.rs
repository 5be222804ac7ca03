//! Tries every ordering of a few events.

use super::expression::Cells;

/// A set of events, one bit for each.
pub type Events = u64;

#[derive(Clone, Copy, PartialEq)]
pub enum Event {
    Read(Cells),
    Write(Cells),
    Call {
        reads: Cells,
        writes: Cells,
    },
    /// A sequence point, or the end of something that runs as a whole.
    Point,
    /// Takes no part in an ordering, but passes its rules on.
    Dummy,
}

impl Event {
    pub fn reads(self) -> Cells {
        if let Self::Read(cells) | Self::Call { reads: cells, .. } = self { cells } else { 0 }
    }

    pub fn writes(self) -> Cells {
        if let Self::Write(cells) | Self::Call { writes: cells, .. } = self { cells } else { 0 }
    }

    pub fn is_call(self) -> bool {
        matches!(self, Self::Call { .. })
    }
}

/// Events that none of `rivals` comes between.
pub struct Whole {
    pub events: Events,
    pub rivals: Events,
}

impl Whole {
    pub fn bars(&self, event: usize, done: Events) -> bool {
        let is_under_way = done & self.events != 0 && done & self.events != self.events;
        is_under_way && (self.rivals & !self.events) >> event & 1 != 0
    }
}

#[derive(Default)]
pub struct Rules {
    pub events: Vec<Event>,
    /// For each event, those that a rule puts before it.
    before: Vec<Events>,
    pub wholes: Vec<Whole>,
}

pub fn members(mut events: Events) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (events != 0).then(|| events.trailing_zeros() as usize);
        events &= events.wrapping_sub(1);
        lowest
    })
}

impl Rules {
    pub fn add(&mut self, event: Event, after: Events) -> Events {
        self.events.push(event);
        self.before.push(after);
        1 << (self.events.len() - 1)
    }

    pub fn order(&mut self, earlier: Events, later: Events) {
        members(later).for_each(|event| self.before[event] |= earlier);
    }

    pub fn events_where(&self, test: impl Fn(Event) -> bool) -> Events {
        (0..self.events.len()).filter(|&event| test(self.events[event])).map(|event| 1 << event).sum()
    }

    /// Visits each permitted ordering of the events that are not dummies.
    pub fn each_ordering(&self, visit: &mut dyn FnMut(&[usize])) {
        let mut before = self.before.clone();
        for between in 0..before.len() {
            let earlier = before[between];
            before.iter_mut().filter(|all| **all >> between & 1 != 0).for_each(|all| *all |= earlier);
        }
        self.extend(&before, &mut Vec::new(), self.events_where(|event| event != Event::Dummy), visit);
    }

    fn extend(&self, before: &[Events], start: &mut Vec<usize>, remaining: Events, visit: &mut dyn FnMut(&[usize])) {
        if remaining == 0 {
            visit(start);
        }
        for next in members(remaining) {
            if before[next] & remaining == 0 && !self.wholes.iter().any(|whole| whole.bars(next, !remaining)) {
                start.push(next);
                self.extend(before, start, remaining & !(1 << next), visit);
                start.pop();
            }
        }
    }

    /// Whether two events that pass `test` are each among the other's `seen`.
    pub fn has_mutual(&self, seen: &[Events], test: impl Fn(Event, Event) -> bool) -> bool {
        let is_mutual = |a: usize, b: usize| seen[b] >> a & 1 != 0 && test(self.events[a], self.events[b]);
        (0..seen.len()).any(|a| members(seen[a]).any(|b| is_mutual(a, b)))
    }
}

/// Adds to each event's set those that come before it in `ordering`.
pub fn note_earlier(seen: &mut [Events], ordering: &[usize]) {
    let mut done = 0;
    for &event in ordering {
        seen[event] |= done;
        done |= 1 << event;
    }
}
