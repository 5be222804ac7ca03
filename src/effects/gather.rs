//! Collects the closed effects that a summary shares with its callees: all, or those that one expression can meet.

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::summary::{EffectSet, SummaryId};
use super::{Effect, Effects, Habit, Target, TraceId};
use crate::place::{Term, TermId, Terms};

/// Gathered effects are forgotten when they take more entries than this.
const MOST_GATHERED: usize = 4_000_000;

/// Some of a summary's closed effects.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Part {
    All,
    /// Those on the global that has this address.
    Variable(TermId),
    /// Those behind pointers, which can lead anywhere.
    Indirect,
}

impl Part {
    pub fn at(terms: &Terms, address: TermId) -> Self {
        let base = terms.base(address);
        if matches!(terms[base], Term::Global(_)) { Self::Variable(base) } else { Self::Indirect }
    }

    fn of(terms: &Terms, target: Target) -> Option<Self> {
        match target {
            Target::Beyond(..) => Some(Self::Indirect),
            _ => Some(Self::at(terms, target.address()?)),
        }
    }
}

#[derive(Default)]
pub struct Gathered {
    known: FxHashMap<(SummaryId, Part), Rc<[Effect]>>,
    /// The parts that are known to be empty.
    barren: FxHashSet<(SummaryId, Part)>,
    size: usize,
    /// The parts that any summary has an effect in.
    occupied: FxHashSet<Part>,
}

impl Gathered {
    /// To be told of each effect that a summary of a body gets.
    pub fn notice(&mut self, terms: &Terms, target: Target) {
        self.occupied.extend(Part::of(terms, target));
    }

    fn make_room(&mut self, entries: usize) {
        self.size += entries;
        if self.size > MOST_GATHERED {
            self.known.clear();
            self.barren.clear();
            self.size = entries;
        }
    }
}

impl Effects<'_> {
    /// A finished summary's closed effects, with all that it shares.
    pub(super) fn gather(&mut self, start: SummaryId) -> Rc<[Effect]> {
        self.gather_part(start, Part::All)
    }

    /// Breadth first gives the shortest witnesses.
    pub(super) fn gather_part(&mut self, start: SummaryId, part: Part) -> Rc<[Effect]> {
        if let Some(known) = self.gathered.known.get(&(start, part)) {
            return known.clone();
        }
        let is_whole = part == Part::All;
        if !is_whole && (!self.gathered.occupied.contains(&part) || self.gathered.barren.contains(&(start, part))) {
            return Rc::default();
        }
        let mut all = EffectSet::default();
        let mut seen = FxHashSet::from_iter([(start, Habit::Plain)]);
        let mut queue = VecDeque::from([(start, Habit::Plain, TraceId::EMPTY)]);
        let traces_before = self.traces.count();
        while let Some((id, habit, trace)) = queue.pop_front() {
            for mut effect in self.summaries[id as usize].closed.iter() {
                effect.habit = effect.habit.max(habit);
                let is_new = match effect.target {
                    Target::Shared(callee) if !is_whole && self.gathered.barren.contains(&(callee, part)) => false,
                    Target::Shared(callee) => seen.insert((callee, effect.habit)),
                    target => (is_whole || Part::of(&self.terms, target) == Some(part)) && !all.contains(&effect),
                };
                if is_new {
                    effect.trace = self.traces.join(trace, effect.trace);
                    match effect.target {
                        Target::Shared(callee) => queue.push_back((callee, effect.habit, effect.trace)),
                        _ => drop(all.add(effect, &mut self.terms)),
                    }
                }
            }
        }
        if !is_whole && all.len() == 0 {
            self.traces.truncate(traces_before);
            self.gathered.make_room(seen.len());
            self.gathered.barren.extend(seen.into_iter().map(|(id, _)| (id, part)));
            return Rc::default();
        }
        self.gathered.make_room(all.len());
        self.gathered.known.entry((start, part)).or_insert(all.iter().collect()).clone()
    }
}
