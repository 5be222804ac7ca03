//! Digests of all that can be read of a program, under keys that do not depend on how one link numbers things.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::access::Place;
use super::footprint::{Footprint, Objects};
use super::graph::Vertex;
use super::link::Program;
use super::places::Touch;
use super::reads::{Read, Reads};
use super::sets::Run;
use super::symbols::Entity;
use crate::facts::Slot;
use crate::parallel;

/// Stands for a read. Two that share a key only change together.
pub type Key = u32;
/// Stands for a vertex. That of a symbol covers its name, its flags and whether it is defined.
pub type Identity = u64;

#[derive(Default, Serialize, Deserialize)]
pub struct Stamps {
    /// In ascending order.
    digests: Vec<(Key, u64)>,
    /// In the order of their numbers, which breaks ties in a search.
    vertices: Vec<Identity>,
}

#[derive(Hash)]
enum Aspect {
    Body,
    Own,
    Footprint,
    Rank,
    Place,
    Variable,
    Numbering,
}

impl Aspect {
    fn key(self, subject: u64) -> Key {
        digest((self, subject)) as Key
    }
}

pub struct Stamper<'p> {
    program: &'p Program<'p>,
    identities: Vec<Identity>,
    /// For each number of a place, the sum of the identities of the places before it.
    sums: Vec<u64>,
}

impl<'p> Stamper<'p> {
    pub fn new(program: &'p Program<'p>) -> Self {
        let mut this =
            Self { program, identities: entity_identities(program), sums: vec![0; program.places.count() + 1] };
        this.identities.resize(program.graph.vertex_count(), 0);
        for (slot, vertex) in program.graph.slots() {
            this.identities[vertex as usize] = this.slot(slot);
        }
        for (place, number) in program.places.numbered() {
            this.sums[number as usize + 1] = this.place(place);
        }
        for number in 1..this.sums.len() {
            this.sums[number] = this.sums[number].wrapping_add(this.sums[number - 1]);
        }
        this
    }

    pub fn identity(&self, vertex: Vertex) -> Identity {
        self.identities[vertex as usize]
    }

    pub fn stamps(&self) -> Stamps {
        let Program { symbols, places, .. } = self.program;
        let footprints = parallel::map(&self.program.footprints, |footprint| self.footprint(footprint));
        let vertices: Vec<Vertex> = (0..self.identities.len() as Vertex).collect();
        let mut digests = parallel::map(&vertices, |&vertex| {
            let (identity, component) = (self.identity(vertex), self.program.components[vertex as usize]);
            [
                (Aspect::Own.key(identity), self.own(vertex)),
                (Aspect::Footprint.key(identity), footprints[component as usize]),
            ]
        })
        .into_flattened();
        let bodies = parallel::map(&vertices[..symbols.count()], |&entity| self.body(entity));
        digests.extend(self.identities.iter().map(|&identity| Aspect::Body.key(identity)).zip(bodies));
        digests.extend(places.known().map(|place| {
            let sets: Vec<_> = places.runs(place).into_iter().map(|run| self.set(&[run])).collect();
            let state = (sets, places.is_exposed(place), self.program.is_untouched(place));
            (Aspect::Place.key(self.place(place)), digest(state))
        }));
        digests.extend(symbols.variables().map(|(key, entity)| (Aspect::Variable.key(key), self.identity(entity))));
        digests.push((Aspect::Numbering.key(0), digest(&self.sums)));
        digests.sort_unstable();
        Stamps { digests, vertices: self.identities.clone() }
    }

    pub fn keys(&self, reads: &Reads) -> Vec<Key> {
        let (graph, mut keys, mut open) = (&self.program.graph, Vec::with_capacity(reads.len()), Vec::new());
        for &read in reads {
            match read {
                Read::Body(entity) => keys.push(Aspect::Body.key(self.identity(entity))),
                Read::Own(vertex) => keys.push(Aspect::Own.key(self.identity(vertex))),
                Read::Footprint(vertex) => keys.push(Aspect::Footprint.key(self.identity(vertex))),
                Read::Slot(slot) => keys.push(Aspect::Own.key(self.slot(slot))),
                Read::Targets(slot) => open.push(slot),
                Read::Place(place) => keys.push(Aspect::Place.key(self.place(place))),
                Read::Variable(key) => keys.push(Aspect::Variable.key(key)),
                Read::Numbering => keys.push(Aspect::Numbering.key(0)),
            }
        }
        let mut seen = FxHashSet::default();
        while let Some(vertex) = open.pop() {
            if graph.is_entity(vertex) {
                keys.push(Aspect::Rank.key(self.identity(vertex)));
            } else {
                keys.push(Aspect::Own.key(self.identity(vertex)));
                open.extend(graph.edges(vertex).iter().map(|edge| edge.to).filter(|&it| seen.insert(it)));
            }
        }
        keys
    }

    fn body(&self, entity: Entity) -> u64 {
        let (symbols, mut sum) = (&self.program.symbols, Digest::default());
        if let Some(definition) = symbols.definition(entity) {
            let unit = symbols.unit(entity);
            (unit.language, unit.strict_aliasing, xxh3_64(&definition.code.bytes())).hash(&mut sum);
            self.program.mentions(entity).for_each(|entity| self.identity(entity).hash(&mut sum));
        }
        sum.finish()
    }

    fn own(&self, vertex: Vertex) -> u64 {
        let (program, mut sum) = (self.program, Digest::default());
        for edge in program.graph.edges(vertex) {
            (edge.node, self.identity(edge.to), edge.rarity).hash(&mut sum);
        }
        program.replaces_memory(vertex).hash(&mut sum);
        if program.graph.is_entity(vertex) {
            program.summary(vertex).hash(&mut sum);
            program.mentions(vertex).for_each(|entity| self.identity(entity).hash(&mut sum));
        }
        for &Touch { node, places, through, exposed, kinds, element, usage, rarity } in program.touches(vertex) {
            (node, self.set(&[places]), through, exposed, kinds, element, usage, rarity).hash(&mut sum);
        }
        sum.finish()
    }

    fn footprint(&self, Footprint { reads, writes, frees, calls_unseen, is_cheap }: &Footprint) -> u64 {
        let objects = |Objects { places, through, exposed }: &Objects| (self.set(places.runs()), *through, *exposed);
        digest((objects(reads), objects(writes), frees, calls_unseen, is_cheap))
    }

    fn set(&self, runs: &[Run]) -> u64 {
        let sum = |&(start, end): &Run| self.sums[end as usize].wrapping_sub(self.sums[start as usize]);
        runs.iter().map(sum).fold(0, u64::wrapping_add)
    }

    fn place(&self, place: Place) -> u64 {
        match place {
            Place::Variable(entity) => self.identity(entity),
            _ => digest(place),
        }
    }

    fn slot(&self, slot: Slot) -> Identity {
        let mut owner = 0;
        let role = slot.with_symbol(|entity| {
            owner = self.identity(entity);
            0
        });
        digest((role, owner))
    }
}

/// No two are equal.
fn entity_identities(program: &Program) -> Vec<Identity> {
    let symbols = &program.symbols;
    let units: Vec<u64> = symbols.units.iter().map(|unit| digest(unit.link_order())).collect();
    let mut counts = FxHashMap::<u64, u32>::default();
    let identity = |entity: Entity| {
        let symbol = symbols.symbol(entity);
        let home = if symbol.key == 0 { units[symbols.locate(entity).0] } else { symbol.key };
        let traits = digest((home, &symbol.name, symbols.flags(entity).bits(), symbol.definition.is_some()));
        digest((traits, counts.entry(traits).and_modify(|count| *count += 1).or_default()))
    };
    (0..symbols.count() as Entity).map(identity).collect()
}

impl Stamps {
    /// The reads that may now have another answer.
    pub fn changed_since(&self, earlier: &Self) -> FxHashSet<Key> {
        let mut changed = FxHashSet::default();
        let (mut new, mut old) = (&self.digests[..], &earlier.digests[..]);
        while let Some(&least) = new.first().into_iter().chain(old.first()).min() {
            if new.first() != old.first() {
                changed.insert(least.0);
            }
            [new, old] = [new, old].map(|list| list.strip_prefix(&[least]).unwrap_or(list));
        }
        if self.vertices != earlier.vertices {
            for identity in moved(&earlier.vertices, &self.vertices) {
                let aspects = [Aspect::Body, Aspect::Own, Aspect::Footprint, Aspect::Rank];
                changed.extend(aspects.map(|aspect| aspect.key(identity)));
            }
        }
        changed
    }
}

/// The fewest items of both lists without which the others have the same order in each.
fn moved(earlier: &[Identity], now: &[Identity]) -> Vec<Identity> {
    let positions: FxHashMap<Identity, usize> = earlier.iter().copied().zip(0..).collect();
    let common: Vec<usize> = now.iter().filter_map(|identity| positions.get(identity).copied()).collect();
    // Patience sorting: the least end of a rising sequence of each length, and the longest one that ends at each item.
    let mut ends: Vec<usize> = Vec::new();
    let length_at = |&position: &usize| {
        let shorter = ends.partition_point(|&end| end < position);
        if shorter == ends.len() {
            ends.push(position)
        } else {
            ends[shorter] = position
        }
        shorter + 1
    };
    let lengths: Vec<usize> = common.iter().map(length_at).collect();
    let (mut wanted, mut moved) = (ends.len(), Vec::new());
    for (position, length) in common.into_iter().zip(lengths).rev() {
        if length == wanted { wanted -= 1 } else { moved.push(earlier[position]) }
    }
    moved
}

/// XXH3's own state takes longer to set up than most of these take to hash.
#[derive(Default)]
struct Digest(smallvec::SmallVec<[u8; 128]>);

impl Hasher for Digest {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    fn finish(&self) -> u64 {
        xxh3_64(&self.0)
    }
}

fn digest(value: impl Hash) -> u64 {
    let mut sum = Digest::default();
    value.hash(&mut sum);
    sum.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_has_changed_sides_counts_as_moved() {
        assert!(moved(&[1, 2, 3, 4, 5], &[1, 9, 2, 4, 5]).is_empty());
        assert_eq!(moved(&[1, 2, 3, 4, 5], &[1, 5, 2, 3, 4]), [5]);
        assert_eq!(moved(&[1, 2, 3, 4, 5], &[3, 4, 5, 1, 2]), [2, 1]);
    }
}
