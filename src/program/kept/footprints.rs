//! Keeps each component's footprint under a digest of its own accesses and its callees' footprints. So a change goes
//! up the call graph only as far as it alters footprints.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::program::footprint::Footprint;
use crate::program::identities::{Identity, Numbering, digest};
use crate::program::link::Program;
use crate::program::sets::{PlaceSet, Run};

#[derive(Default, Serialize, Deserialize)]
pub struct KeptFootprints {
    /// The place of each number.
    places: Vec<Identity>,
    sets: Vec<PlaceSet>,
    /// With positions in `sets`, since many share one.
    footprints: FxHashMap<u64, Footprint<u32>>,
}

impl KeptFootprints {
    /// Gives the digest of each component's footprint.
    pub fn add_to(
        &mut self,
        program: &mut Program,
        earlier: &Self,
        numbering: &Numbering,
        redone: &mut usize,
    ) -> Vec<u64> {
        let sets = renumbered(&earlier.sets, &earlier.places, &numbering.places);
        let (mut digests, mut positions) = (Vec::new(), FxHashMap::default());
        program.add_footprints(|program, component| {
            digests.extend(program.footprints[digests.len()..].iter().map(|it| numbering.footprint(it)));
            let own = component.touches(program);
            let own = own.map(|it| digest((numbering.set(&[it.places]), it.through, it.exposed, it.usage)));
            let called = component.callees.iter().map(|&callee| digests[callee as usize]);
            let key = own.chain(called).fold(0, u64::wrapping_add);
            let kept = earlier.footprints.get(&key).and_then(|it| it.try_map(|&set| sets.get(set as usize)?.clone()));
            *redone += usize::from(kept.is_none());
            let footprint = kept.unwrap_or_else(|| component.footprint(program));
            debug_assert_eq!(numbering.footprint(&footprint), numbering.footprint(&component.footprint(program)));
            let position = |set: &PlaceSet| {
                Some(*positions.entry((set.runs().as_ptr(), set.is_widened())).or_insert_with(|| {
                    self.sets.push(set.clone());
                    self.sets.len() as u32 - 1
                }))
            };
            self.footprints.extend(footprint.try_map(position).map(|it| (key, it)));
            footprint
        });
        self.places.clone_from(&numbering.places);
        digests.extend(program.footprints[digests.len()..].iter().map(|it| numbering.footprint(it)));
        digests
    }
}

/// None for a set with a place that is gone, and for one whose closed gaps held what the old numbers put there.
fn renumbered(sets: &[PlaceSet], old: &[Identity], new: &[Identity]) -> Vec<Option<PlaceSet>> {
    if old == new {
        return sets.iter().cloned().map(Some).collect();
    }
    let numbers: FxHashMap<Identity, u32> = new.iter().copied().zip(0..).collect();
    // For each old number: the new one, and how many from there on are still together.
    let mut moves: Vec<Option<(u32, u32)>> = vec![None; old.len() + 1];
    for (position, place) in old.iter().enumerate().rev() {
        let following = |number: u32| moves[position + 1].filter(|next| next.0 == number + 1).map_or(0, |next| next.1);
        moves[position] = numbers.get(place).map(|&number| (number, following(number) + 1));
    }
    let renumber = |set: &PlaceSet| {
        let mut runs: Vec<Run> = Vec::with_capacity(set.runs().len());
        for &(mut start, end) in set.runs() {
            while start < end {
                let (first, length) = moves[start as usize].map(|(first, length)| (first, length.min(end - start)))?;
                runs.push((first, first + length));
                start += length;
            }
        }
        Some(PlaceSet::union(runs, []))
    };
    sets.iter().map(|set| if set.is_widened() { None } else { renumber(set) }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_keeps_its_places_under_new_numbers() {
        let sets = [vec![(0, 3)], vec![(1, 2), (3, 4)], vec![(2, 5)]].map(|runs| PlaceSet::union(runs, []));
        let moved = renumbered(&sets, &[10, 11, 12, 13, 14], &[13, 11, 12, 99, 10]);
        let runs: Vec<_> = moved.iter().map(|set| set.as_ref().map(PlaceSet::runs)).collect();
        assert_eq!(runs, [Some(&[(1, 3), (4, 5)][..]), Some(&[(0, 2)]), None]);
    }

    #[test]
    fn a_widened_set_lasts_only_as_long_as_the_numbers() {
        let sets = [PlaceSet::union((0..1000).map(|number| (2 * number, 2 * number + 1)), [])];
        let (old, new) = (Vec::from_iter(0..2000), Vec::from_iter((0..2000).rev()));
        assert_eq!(renumbered(&sets, &old, &old), [Some(sets[0].clone())]);
        assert_eq!(renumbered(&sets, &old, &new), [None]);
    }
}
