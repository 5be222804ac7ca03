//! Keeps each function's outline under a digest of all that it was made from, in numbers of the function's own.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::parallel;
use crate::program::identities::{Identities, Identity};
use crate::program::outline::{self, Outline, Outlined};
use crate::program::reads::{self, Read};
use crate::program::symbols::{Entity, Symbols};

/// They stay encoded, since nearly all are stored again as they are.
#[derive(Default, Serialize, Deserialize)]
pub struct KeptOutlines {
    /// By the digest of the body.
    ranges: FxHashMap<u64, (usize, usize)>,
    #[serde(with = "serde_bytes")]
    records: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
struct Record<O> {
    /// The variables that a library's state may stand for, by link key, with what was found for each.
    lookups: Vec<(u64, Option<Identity>)>,
    /// Its entities are positions in `nameable`.
    outline: O,
}

impl KeptOutlines {
    pub fn obtain(
        &mut self,
        earlier: &Self,
        symbols: &Symbols,
        identities: &Identities,
        entities: &[Entity],
        redone: &mut usize,
    ) -> Vec<Outlined> {
        let obtain = |&entity: &Entity| {
            let key = identities.body(symbols, entity);
            let record = earlier.ranges.get(&key).and_then(|&(start, end)| earlier.records.get(start..end));
            match record.and_then(|bytes| Some((decode(bytes, symbols, identities, entity)?, bytes))) {
                Some((outline, bytes)) => {
                    debug_assert!(outline::of_entity(symbols, entity).is_ok_and(|fresh| fresh == outline));
                    (key, Ok(outline), Some(Cow::Borrowed(bytes)))
                }
                None => {
                    let (outlined, bytes) = work_out(symbols, identities, entity);
                    (key, outlined, bytes.map(Cow::Owned))
                }
            }
        };
        self.records.reserve(earlier.records.len().saturating_sub(self.records.len()));
        let keep = |(key, outlined, record): (u64, Outlined, Option<Cow<[u8]>>)| {
            *redone += usize::from(!matches!(record, Some(Cow::Borrowed(_))));
            if let Some(bytes) = record {
                self.ranges.insert(key, (self.records.len(), self.records.len() + bytes.len()));
                self.records.extend_from_slice(&bytes);
            }
            outlined
        };
        parallel::map(entities, obtain).into_iter().map(keep).collect()
    }
}

/// The outline, and its record if it has one.
fn work_out(symbols: &Symbols, identities: &Identities, entity: Entity) -> (Outlined, Option<Vec<u8>>) {
    let (mut outlined, reads) = reads::record(|| outline::of_entity(symbols, entity));
    let keys = reads.into_iter().filter_map(|read| if let Read::Variable(key) = read { Some(key) } else { None });
    let lookups: Vec<_> = keys.map(|key| (key, found(symbols, identities, key))).collect();
    // The bodies of a migrated unit hold the unit's own numbers.
    let is_migrated = symbols.unit(entity).migrated_flows.is_some();
    let record = outlined.as_mut().ok().filter(|_| !is_migrated).and_then(|outline| {
        let entities = nameable(symbols, entity, &lookups);
        let positions: FxHashMap<Entity, u32> = entities.iter().copied().zip(0..).collect();
        outline.rename(|entity| positions[&entity]);
        let record = postcard::to_stdvec(&Record { lookups, outline: &*outline }).ok();
        outline.rename(|position| entities[position as usize]);
        record
    });
    (outlined, record)
}

/// None if the record no longer holds.
fn decode(record: &[u8], symbols: &Symbols, identities: &Identities, entity: Entity) -> Option<Outline> {
    let Record::<Outline> { lookups, mut outline } = postcard::from_bytes(record).ok()?;
    lookups.iter().all(|&(key, earlier)| found(symbols, identities, key) == earlier).then(|| {
        let entities = nameable(symbols, entity, &lookups);
        outline.rename(|position| entities[position as usize]);
        outline
    })
}

fn found(symbols: &Symbols, identities: &Identities, key: u64) -> Option<Identity> {
    symbols.variable_by_key(key).map(|variable| identities.entity(symbols, variable))
}

/// The entities that a function's outline can hold.
fn nameable(symbols: &Symbols, entity: Entity, lookups: &[(u64, Option<Identity>)]) -> Vec<Entity> {
    let looked_up = lookups.iter().filter_map(|&(key, _)| symbols.variable_by_key(key));
    symbols.mentions(entity).chain([entity]).chain(looked_up).collect()
}
