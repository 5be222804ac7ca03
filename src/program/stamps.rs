//! Digests of all that can be read of a program, under keys that do not depend on how one link numbers things.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::graph::Vertex;
use super::identities::{Digest, Identities, Identity, Numbering, digest};
use super::link::Program;
use super::places::Touch;
use super::reads::{Read, Reads};
use super::symbols::Entity;
use crate::parallel;

/// Stands for a read. Two that share a key only change together.
pub type Key = u32;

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

pub struct Stamper {
    identities: Identities,
    vertices: Vec<Identity>,
    numbering: Numbering,
    /// The digest of each component's footprint.
    footprints: Vec<u64>,
}

impl Stamper {
    pub(super) fn new(program: &Program, identities: Identities, numbering: Numbering, footprints: Vec<u64>) -> Self {
        let Program { symbols, graph, .. } = program;
        let mut vertices: Vec<_> = (0..symbols.count() as Entity).map(|it| identities.entity(symbols, it)).collect();
        vertices.resize(graph.vertex_count(), 0);
        graph.slots().for_each(|(slot, vertex)| vertices[vertex as usize] = identities.slot(symbols, slot));
        Self { identities, vertices, numbering, footprints }
    }

    pub fn identity(&self, vertex: Vertex) -> Identity {
        self.vertices[vertex as usize]
    }

    pub fn stamps(&self, program: &Program) -> Stamps {
        let Program { symbols, places, .. } = program;
        let vertices: Vec<Vertex> = (0..self.vertices.len() as Vertex).collect();
        let mut digests = parallel::map(&vertices, |&vertex| {
            let (identity, component) = (self.identity(vertex), program.components[vertex as usize]);
            [
                (Aspect::Own.key(identity), self.own(program, vertex)),
                (Aspect::Footprint.key(identity), self.footprints[component as usize]),
            ]
        })
        .into_flattened();
        let bodies = parallel::map(&vertices[..symbols.count()], |&entity| self.identities.body(symbols, entity));
        digests.extend(self.vertices.iter().map(|&identity| Aspect::Body.key(identity)).zip(bodies));
        digests.extend(places.known().map(|place| {
            let sets: Vec<_> = places.runs(place).into_iter().map(|run| self.numbering.set(&[run])).collect();
            let state = (sets, places.is_exposed(place), program.is_untouched(place));
            (Aspect::Place.key(self.identities.place(symbols, place)), digest(state))
        }));
        digests.extend(symbols.variables().map(|(key, entity)| (Aspect::Variable.key(key), self.identity(entity))));
        digests.push((Aspect::Numbering.key(0), digest(&self.numbering.places)));
        digests.sort_unstable();
        Stamps { digests, vertices: self.vertices.clone() }
    }

    pub fn keys(&self, Program { symbols, graph, .. }: &Program, reads: &Reads) -> Vec<Key> {
        let (mut keys, mut open) = (Vec::with_capacity(reads.len()), Vec::new());
        for &read in reads {
            match read {
                Read::Body(entity) => keys.push(Aspect::Body.key(self.identity(entity))),
                Read::Own(vertex) => keys.push(Aspect::Own.key(self.identity(vertex))),
                Read::Footprint(vertex) => keys.push(Aspect::Footprint.key(self.identity(vertex))),
                Read::Slot(slot) => keys.push(Aspect::Own.key(self.identities.slot(symbols, slot))),
                Read::Targets(slot) => open.push(slot),
                Read::Place(place) => keys.push(Aspect::Place.key(self.identities.place(symbols, place))),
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

    fn own(&self, program: &Program, vertex: Vertex) -> u64 {
        let mut sum = Digest::default();
        for edge in program.graph.edges(vertex) {
            (edge.node, self.identity(edge.to), edge.rarity).hash(&mut sum);
        }
        program.replaces_memory(vertex).hash(&mut sum);
        if program.graph.is_entity(vertex) {
            program.summary(vertex).hash(&mut sum);
            program.mentions(vertex).for_each(|entity| self.identity(entity).hash(&mut sum));
        }
        for &Touch { node, places, through, exposed, kinds, element, usage, rarity } in program.touches(vertex) {
            let traits = [
                through.bits(),
                exposed.bits(),
                kinds.bits(),
                usage as u8,
                rarity,
                element.is_some().into(),
                element.unwrap_or(0),
            ];
            (node, self.numbering.set(&[places])).hash(&mut sum);
            sum.write(&traits);
        }
        sum.finish()
    }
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
