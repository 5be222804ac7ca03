//! All that a function may read, write or free, through any depth of calls. A footprint has no guard, path or chain.

use serde::{Deserialize, Serialize};

use super::access::{Kinds, Use};
use super::places::Touch;
use super::sets::PlaceSet;

/// A function with no more tests and accesses than this, its callees' included, is always followed.
pub const CHEAP: u32 = 60;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Footprint<Set = PlaceSet> {
    pub reads: Objects<Set>,
    pub writes: Objects<Set>,
    pub frees: bool,
    pub calls_unseen: bool,
    /// Whether it is not recursive, and one run through all of it has at most `CHEAP` tests and accesses.
    pub is_cheap: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Objects<Set = PlaceSet> {
    pub places: Set,
    pub through: Kinds,
    pub exposed: Kinds,
}

/// Where two footprints meet, with a write on one side.
#[derive(Clone, Debug, Default)]
pub struct Contested {
    pub places: PlaceSet,
    pub kinds: Kinds,
    pub frees: bool,
}

impl Objects {
    fn new<'t>(own: impl Iterator<Item = &'t Touch> + Clone, parts: impl Iterator<Item = &'t Self> + Clone) -> Self {
        Self {
            through: own.clone().map(|it| it.through).chain(parts.clone().map(|it| it.through)).collect(),
            exposed: own.clone().map(|it| it.exposed).chain(parts.clone().map(|it| it.exposed)).collect(),
            places: PlaceSet::union(own.map(|it| it.places), parts.map(|it| &it.places)),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.places.is_empty() && (self.through | self.exposed).is_empty()
    }

    fn shared_kinds(&self, other: &Self) -> Kinds {
        self.through & (other.through | other.exposed) | self.exposed & other.through
    }

    pub fn include(&self, touch: &Touch) -> bool {
        let own = Self { places: PlaceSet::default(), through: touch.through, exposed: touch.exposed };
        !self.shared_kinds(&own).is_empty() || self.places.meets_run(touch.places)
    }
}

impl<Set> Footprint<Set> {
    /// The same, with its sets in another form.
    pub fn try_map<Other>(&self, mut convert: impl FnMut(&Set) -> Option<Other>) -> Option<Footprint<Other>> {
        let mut objects = |it: &Objects<Set>| {
            Some(Objects { places: convert(&it.places)?, through: it.through, exposed: it.exposed })
        };
        let Self { ref reads, ref writes, frees, calls_unseen, is_cheap } = *self;
        Some(Footprint { reads: objects(reads)?, writes: objects(writes)?, frees, calls_unseen, is_cheap })
    }
}

impl Footprint {
    pub fn new<'t>(
        own: impl Iterator<Item = &'t Touch> + Clone,
        parts: impl Iterator<Item = &'t Self> + Clone,
    ) -> Self {
        Self {
            reads: Objects::new(own.clone().filter(|it| it.usage == Use::Read), parts.clone().map(|it| &it.reads)),
            writes: Objects::new(own.clone().filter(|it| it.usage == Use::Write), parts.clone().map(|it| &it.writes)),
            frees: own.clone().any(|it| it.usage == Use::Free) || parts.clone().any(|it| it.frees),
            calls_unseen: parts.clone().any(|it| it.calls_unseen),
            is_cheap: true,
        }
    }

    pub fn is_pure(&self) -> bool {
        self.writes.is_empty() && !self.frees && !self.calls_unseen
    }

    pub fn reaches(&self, contested: &Contested) -> bool {
        let meets =
            |it: &Objects| (it.through | it.exposed).intersects(contested.kinds) || it.places.meets(&contested.places);
        (self.frees && contested.frees) || meets(&self.writes) || meets(&self.reads)
    }
}

impl Contested {
    /// What one may free is not known, so it meets any use of memory by the other.
    pub fn between(a: &Footprint, b: &Footprint) -> Self {
        let pairs = [(&a.writes, &b.writes), (&a.writes, &b.reads), (&a.reads, &b.writes)];
        let frees = |one: &Footprint, other: &Footprint| {
            one.frees && (other.frees || !other.reads.is_empty() || !other.writes.is_empty())
        };
        Self {
            places: PlaceSet::union(pairs.iter().flat_map(|(a, b)| a.places.common(&b.places)), []),
            kinds: pairs.iter().map(|(a, b)| a.shared_kinds(b)).collect(),
            frees: frees(a, b) || frees(b, a),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.places.is_empty() && self.kinds.is_empty() && !self.frees
    }

    pub fn absorb(&mut self, other: &Self) {
        self.places = PlaceSet::union([], [&self.places, &other.places]);
        self.kinds |= other.kinds;
        self.frees |= other.frees;
    }

    pub fn includes(&self, touch: &Touch) -> bool {
        match touch.usage {
            Use::Free => self.frees,
            _ => (touch.through | touch.exposed).intersects(self.kinds) || self.places.meets_run(touch.places),
        }
    }
}
