//! Names for vertices and places that do not depend on how one link numbers them.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::access::Place;
use super::footprint::{Footprint, Objects};
use super::places::Places;
use super::sets::Run;
use super::symbols::{Entity, Symbols};
use crate::facts::Slot;

/// That of a symbol covers its name, its flags and whether it is defined.
pub type Identity = u64;

/// Of the entities. No two are equal.
pub struct Identities {
    /// The link adds to the flags.
    without_flags: Vec<u64>,
}

impl Identities {
    pub fn new(symbols: &Symbols) -> Self {
        let units: Vec<u64> = symbols.units.iter().map(|unit| digest(unit.link_order())).collect();
        let mut counts = FxHashMap::<u64, u32>::with_capacity_and_hasher(symbols.count(), Default::default());
        let identity = |entity: Entity| {
            let symbol = symbols.symbol(entity);
            let home = if symbol.key == 0 { units[symbols.locate(entity).0] } else { symbol.key };
            let traits = digest((home, &symbol.name, symbol.flags.bits(), symbol.definition.is_some()));
            digest((traits, counts.entry(traits).and_modify(|count| *count += 1).or_default()))
        };
        Self { without_flags: (0..symbols.count() as Entity).map(identity).collect() }
    }

    pub fn entity(&self, symbols: &Symbols, entity: Entity) -> Identity {
        self.without_flags[entity as usize] ^ u64::from(symbols.flags(entity).bits())
    }

    pub fn place(&self, symbols: &Symbols, place: Place) -> Identity {
        match place {
            // Sets are summed, and flags must not make up for one another there.
            Place::Variable(entity) => digest(self.entity(symbols, entity)),
            _ => digest(place),
        }
    }

    pub fn slot(&self, symbols: &Symbols, slot: Slot) -> Identity {
        let mut owner = 0;
        let role = slot.with_symbol(|entity| {
            owner = self.entity(symbols, entity);
            0
        });
        digest((role, owner))
    }

    /// A digest of an entity's code, and of all that it names.
    pub fn body(&self, symbols: &Symbols, entity: Entity) -> u64 {
        let mut sum = Digest::default();
        self.entity(symbols, entity).hash(&mut sum);
        if let Some(definition) = symbols.definition(entity) {
            let unit = symbols.unit(entity);
            (unit.language, unit.strict_aliasing, xxh3_64(&definition.code.bytes())).hash(&mut sum);
            symbols.mentions(entity).for_each(|entity| self.entity(symbols, entity).hash(&mut sum));
        }
        sum.finish()
    }
}

/// Gives digests of sets of places.
pub struct Numbering {
    /// The place of each number.
    pub places: Vec<Identity>,
    /// For each number, the sum of the places before it.
    sums: Vec<u64>,
}

impl Numbering {
    pub fn new(identities: &Identities, symbols: &Symbols, all: &Places) -> Self {
        let mut places = vec![0; all.count()];
        all.numbered().for_each(|(place, number)| places[number as usize] = identities.place(symbols, place));
        let mut sums = vec![0_u64];
        places.iter().for_each(|&place| sums.push(sums[sums.len() - 1].wrapping_add(place)));
        Self { places, sums }
    }

    pub fn set(&self, runs: &[Run]) -> u64 {
        let sum = |&(start, end): &Run| self.sums[end as usize].wrapping_sub(self.sums[start as usize]);
        runs.iter().map(sum).fold(0, u64::wrapping_add)
    }

    pub fn footprint(&self, Footprint { reads, writes, frees, calls_unseen, is_cheap }: &Footprint) -> u64 {
        let objects = |Objects { places, through, exposed }: &Objects| (self.set(places.runs()), *through, *exposed);
        digest((objects(reads), objects(writes), frees, calls_unseen, is_cheap))
    }
}

/// XXH3's own state takes longer to set up than most of these take to hash.
pub struct Digest {
    /// Of all that came before the pending bytes.
    earlier: u64,
    pending: [u8; 128],
    length: usize,
}

impl Default for Digest {
    fn default() -> Self {
        Self { earlier: 0, pending: [0; 128], length: 0 }
    }
}

impl Hasher for Digest {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        match self.pending.get_mut(self.length..self.length + bytes.len()) {
            Some(room) => {
                room.copy_from_slice(bytes);
                self.length += bytes.len();
            }
            None => (self.earlier, self.length) = (xxh3_64_with_seed(bytes, self.finish()), 0),
        }
    }

    fn finish(&self) -> u64 {
        xxh3_64_with_seed(&self.pending[..self.length], self.earlier)
    }
}

pub fn digest(value: impl Hash) -> u64 {
    let mut sum = Digest::default();
    value.hash(&mut sum);
    sum.finish()
}
