//! Numbers the places of a program.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::access::{Element, Kinds, Place, Use};
use super::outline::{Access, Outline};
use super::rarity::Rarity;
use super::sets::Run;
use crate::facts::{NodeId, member_hash};
use crate::library::ERRNO;

/// An access, in the program's numbers.
#[derive(Clone, Copy, Debug)]
pub struct Touch {
    pub node: NodeId,
    pub places: Run,
    /// For an access through a pointer, what that leads to.
    pub through: Kinds,
    /// For an access by name, the pointers that may lead to the same object.
    pub exposed: Kinds,
    /// What the object is, however it is reached.
    pub kinds: Kinds,
    pub element: Element,
    pub usage: Use,
    pub rarity: Rarity,
}

impl Touch {
    /// Whether it is to a variable or a member, and not to any record of a type or to a library's state.
    pub fn names_object(&self) -> bool {
        self.places.0 < self.places.1 && !self.kinds.is_empty()
    }
}

#[derive(Default)]
pub struct Places {
    numbers: FxHashMap<Place, Run>,
    count: u32,
    members: FxHashMap<u32, Vec<u32>>,
    nested: FxHashMap<u32, Vec<u32>>,
    exposed: FxHashSet<Place>,
    /// Migrated facts name no members, so a pointer there may lead to any of them.
    pub are_all_exposed: bool,
}

impl Places {
    pub fn new<'o>(outlines: impl Iterator<Item = &'o Outline>) -> Self {
        let mut this = Self::default();
        let (mut members, mut nested) = (FxHashSet::default(), FxHashSet::default());
        for outline in outlines {
            for place in
                outline.accesses.iter().filter_map(|access| access.place).chain(outline.private.iter().copied())
            {
                if let Place::Member { record, member } = place
                    && members.insert(place)
                {
                    this.members.entry(record).or_default().push(member);
                }
            }
            for &(outer, inner) in outline.nested.iter().filter(|&&pair| nested.insert(pair)) {
                this.nested.entry(outer).or_default().push(inner);
            }
            this.exposed.extend(&outline.exposed);
            this.exposed.extend(outline.exposed.iter().filter_map(|place| match *place {
                Place::Member { record, .. } => Some(Place::Record(record)),
                _ => None,
            }));
        }
        this
    }

    /// The members of a record are numbered together, after one number for the record itself.
    pub fn add(&mut self, place: Place) {
        if self.numbers.contains_key(&place) {
            return;
        }
        let first = self.count;
        self.count += 1;
        let (Place::Member { record, .. } | Place::Record(record)) = place else {
            self.numbers.insert(place, (first, self.count));
            return;
        };
        for member in self.members.remove(&record).unwrap_or_default() {
            self.numbers.insert(Place::Member { record, member }, (self.count, self.count + 1));
            self.count += 1;
        }
        self.numbers.insert(Place::Record(record), (first, self.count));
        for inner in self.nested.get(&record).cloned().unwrap_or_default() {
            crate::stack::with_room(|| self.add(Place::Record(inner)));
        }
    }

    pub fn count(&self) -> usize {
        self.count as usize
    }

    pub fn numbered(&self) -> impl Iterator<Item = (Place, u32)> {
        self.numbers.iter().map(|(&place, run)| (place, run.0))
    }

    /// Of any other place, all answers are the same.
    pub fn known(&self) -> impl Iterator<Item = Place> {
        let outer = self.nested.keys().map(|&record| Place::Record(record));
        let unnumbered = outer.chain(self.exposed.iter().copied()).filter(|place| !self.numbers.contains_key(place));
        self.numbers.keys().copied().chain(unnumbered)
    }

    /// A record stands for the records within it too.
    pub fn runs(&self, place: Place) -> SmallVec<[Run; 2]> {
        let mut places = SmallVec::<[Place; 4]>::from_slice(&[place]);
        let mut next = 0;
        while let Some(&Place::Record(record)) = places.get(next) {
            for inner in self.nested.get(&record).into_iter().flatten().map(|&it| Place::Record(it)) {
                if !places.contains(&inner) && places.len() < MOST_NESTED_RECORDS {
                    places.push(inner);
                }
            }
            next += 1;
        }
        places.iter().filter_map(|place| self.numbers.get(place).copied()).collect()
    }

    pub fn is_exposed(&self, place: Place) -> bool {
        self.are_all_exposed || self.exposed.contains(&place)
    }

    pub fn touches(&self, Access { node, place, kinds, element, usage, rarity }: Access, mut visit: impl FnMut(Touch)) {
        let plain = Touch {
            node,
            places: (0, 0),
            through: Kinds::empty(),
            exposed: Kinds::empty(),
            kinds,
            element,
            usage,
            rarity,
        };
        let Some(place) = place else { return visit(Touch { through: kinds, ..plain }) };
        let exposed = match () {
            _ if place == Place::State(member_hash(ERRNO)) && self.are_all_exposed => Kinds::INT,
            // A copy of a record touches the members that pointers lead to.
            _ if matches!(place, Place::Record(_)) && self.exposed.contains(&place) => Kinds::all(),
            _ if self.is_exposed(place) => kinds,
            _ => Kinds::empty(),
        };
        let touch = |places: Run| visit(Touch { places, exposed, ..plain });
        match place {
            Place::Record(_) => self.runs(place).into_iter().for_each(touch),
            _ => self.numbers.get(&place).copied().into_iter().for_each(touch),
        }
    }
}

/// A copy of a record counts as an access to this many of the records within it.
const MOST_NESTED_RECORDS: usize = 16;
