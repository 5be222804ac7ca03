//! What a function reads, writes and frees, in terms of its parameters and of globals.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::trace::TraceId;
use super::values::Values;
use crate::facts::Mode;
use crate::flat::Operator;
use crate::place::{Place, TermId, Terms};

pub type SummaryId = u32;

/// The most pointers that are followed from a parameter or global to a place.
pub const DEEPEST_PATH: u8 = 12;
/// A summary with this many effects follows no more than `SHALLOW_PATH` pointers for the rest.
pub const MOST_DEEP_EFFECTS: usize = 512;
pub const SHALLOW_PATH: u8 = 1;
/// A guard that would grow higher is given up, and the effect counts as unconditional.
const HIGHEST_GUARD: u8 = 7;

#[derive(Clone, Copy, Debug)]
pub struct Effect {
    pub target: Target,
    pub mode: Mode,
    pub habit: Habit,
    /// A condition on the parameters without which there is no such effect.
    pub guard: TermId,
    pub trace: TraceId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    Place(Place),
    /// A volatile object, whose value the function returns.
    Device(Place),
    /// All the closed effects of that function. Copying them into each caller would take quadratic time.
    Shared(SummaryId),
    /// Places behind this pointer that a bound left out.
    Beyond(TermId, Extent),
    /// Anything that code out of sight can reach.
    Unseen,
}

/// What was left out behind a pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Extent {
    /// What the pointers in its target lead to.
    FurtherPointers,
    TargetToo,
}

impl Target {
    pub fn place(self) -> Option<Place> {
        match self {
            Self::Place(place) | Self::Device(place) => Some(place),
            Self::Shared(_) | Self::Beyond(..) | Self::Unseen => None,
        }
    }

    pub fn address(self) -> Option<TermId> {
        if let Self::Beyond(pointer, _) = self { Some(pointer) } else { self.place().map(|place| place.address) }
    }

    pub fn at(self, address: TermId) -> Self {
        match self {
            Self::Place(place) => Self::Place(place.at(address)),
            Self::Device(place) => Self::Device(place.at(address)),
            Self::Beyond(_, extent) => Self::Beyond(address, extent),
            other => other,
        }
    }
}

/// The idiom that an effect is part of. Where two apply, the later one here wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Habit {
    Plain,
    /// Fills a static buffer for the call's own use.
    Scratch,
    /// Reports a failure.
    Fails,
    /// Initialises something on first use.
    Lazy,
    /// Drops a reference, and destroys the object with the last one.
    Releases,
    /// What a table does that adds the keys which it does not find.
    Interns,
    /// What an allocator or a lock does for itself, or a copy on write.
    KeepsBooks,
    /// The function puts the old value back before it returns.
    Restores,
    /// On a path that never returns.
    Dies,
}

/// What callers need before they can make sense of their own terms.
#[derive(Clone, Debug, Default)]
pub struct Outline {
    /// Each value, and what the parameters must satisfy for it to be returned.
    pub returns: SmallVec<[(TermId, TermId); 2]>,
    pub never_returns: bool,
    pub callbacks: Vec<Callback>,
}

impl Outline {
    pub fn values(&self) -> impl Iterator<Item = TermId> {
        self.returns.iter().map(|&(value, _)| value)
    }

    pub fn tells_more_than(&self, earlier: &Self) -> bool {
        self.never_returns != earlier.never_returns
            || self.callbacks.len() > earlier.callbacks.len()
            || self.values().any(|value| value != TermId::UNKNOWN && earlier.values().all(|known| known != value))
    }
}

/// A call through a parameter, which each caller resolves for itself.
#[derive(Clone, Debug)]
pub struct Callback {
    pub callee: TermId,
    pub arguments: Vec<Values>,
    pub habit: Habit,
    pub guard: TermId,
    pub trace: TraceId,
}

#[derive(Default)]
pub struct Summary {
    pub outline: Outline,
    pub open: EffectSet,
    /// The effects that are the same for every caller.
    pub closed: EffectSet,
    /// About how many functions this one can reach. One that is reached in two ways may count twice.
    pub reach: u32,
}

/// Effects that differ in target, mode or habit, in the order in which they came.
#[derive(Default)]
pub struct EffectSet {
    effects: Vec<Effect>,
    /// Most sets are small, and summaries are much of a large link's memory.
    positions: Option<Box<Positions>>,
}

type Key = (Target, Mode, Habit);

#[derive(Default)]
struct Positions(FxHashMap<Key, u32>);

/// A larger set is indexed.
const MOST_SCANNED: usize = 16;

impl Effect {
    fn key(&self) -> Key {
        (self.target, self.mode, self.habit)
    }
}

impl EffectSet {
    pub fn len(&self) -> usize {
        self.effects.len()
    }

    pub fn shrink_to_fit(&mut self) {
        self.effects.shrink_to_fit();
    }

    /// Effects keep their positions as more are added.
    pub fn get(&self, position: usize) -> Option<Effect> {
        self.effects.get(position).copied()
    }

    pub fn iter(&self) -> impl Iterator<Item = Effect> {
        self.effects.iter().copied()
    }

    pub fn contains(&self, effect: &Effect) -> bool {
        self.position(effect.key()).is_some()
    }

    /// Whether the set already has the effect, on a condition that is no narrower and with no better excuse.
    pub fn implies(&self, effect: &Effect, terms: &Terms) -> bool {
        let has = |habit| {
            let known = self.position((effect.target, effect.mode, habit)).map(|known| self.effects[known].guard);
            known.is_some_and(|guard| guard == effect.guard || terms.as_constant(guard).is_some())
        };
        has(effect.habit) || (matches!(effect.habit, Habit::Fails | Habit::Lazy) && has(Habit::Plain))
    }

    /// Returns whether the set has changed. The first witness is kept, unless the effect has become unconditional.
    pub fn add(&mut self, effect: Effect, terms: &mut Terms) -> bool {
        let Some(position) = self.position(effect.key()) else {
            self.push(Effect { guard: bounded_guard(effect.guard, terms), ..effect });
            return true;
        };
        let Effect { guard, trace, .. } = &mut self.effects[position];
        let widens = *guard != effect.guard && terms.truth(*guard).is_none();
        if widens {
            *trace = if terms.truth(effect.guard).is_some() { effect.trace } else { *trace };
            let either = terms.connect(Operator::Or, *guard, effect.guard);
            *guard = bounded_guard(either, terms);
        }
        widens
    }

    fn position(&self, key: Key) -> Option<usize> {
        match &self.positions {
            Some(positions) => positions.0.get(&key).map(|&position| position as usize),
            None => self.effects.iter().position(|effect| effect.key() == key),
        }
    }

    fn push(&mut self, effect: Effect) {
        self.effects.push(effect);
        if self.effects.len() > MOST_SCANNED {
            let Positions(positions) = &mut **self.positions.get_or_insert_default();
            let indexed = positions.len();
            positions.extend(self.effects[indexed..].iter().map(Effect::key).zip(indexed as u32..));
        }
    }
}

fn bounded_guard(guard: TermId, terms: &mut Terms) -> TermId {
    if terms.traits(guard).height > HIGHEST_GUARD { terms.constant(1) } else { guard }
}
