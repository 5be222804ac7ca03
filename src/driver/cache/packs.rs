//! Keeps a pool's pieces in the cache, each once. The pieces that a unit is the first to bring are one entry, a pack.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use serde_bytes::Bytes;

use super::memo::Memo;
use super::{Cache, Digest};
use crate::facts::{Piece, Pool, runs};

/// Lists of pieces, as an entry stores them.
#[derive(Serialize, Deserialize)]
pub struct References {
    packs: Vec<Digest>,
    /// Each run is a position in `packs`, and positions in that pack.
    lists: Vec<Vec<(usize, Range<u32>)>>,
}

#[derive(Default)]
pub struct Packs {
    pub pool: Arc<Pool>,
    loaded: Memo<Digest, Option<Arc<[Piece]>>>,
    homes: Mutex<Homes>,
}

/// Where the pieces are known to be stored.
#[derive(Default)]
struct Homes {
    packs: Vec<Digest>,
    of_piece: FxHashMap<Piece, (u32, u32)>,
}

impl Homes {
    fn add(&mut self, pack: Digest, pieces: &[Piece]) {
        for (position, &piece) in (0..).zip(pieces) {
            self.of_piece.entry(piece).or_insert((self.packs.len() as u32, position));
        }
        self.packs.push(pack);
    }
}

impl Packs {
    pub fn store(&self, cache: &Cache, lists: &[&[Piece]]) -> References {
        let mut homes = self.homes();
        let new: IndexSet<Piece> = lists.concat().into_iter().filter(|it| !homes.of_piece.contains_key(it)).collect();
        if !new.is_empty() {
            let pool = self.pool.pieces();
            let pack: Vec<&Bytes> = new.iter().map(|&piece| Bytes::new(&pool[piece as usize])).collect();
            let key = super::key("pack", &pack);
            cache.put(&key, &pack);
            homes.add(key, &Vec::from_iter(new));
        }
        let mut packs = IndexSet::new();
        let mut refer = |list: &[Piece]| {
            let places: Vec<_> = list.iter().map(|piece| homes.of_piece[piece]).collect();
            let runs_of = |stretch: &[(u32, u32)]| {
                let (pack, _) = packs.insert_full(homes.packs[stretch[0].0 as usize]);
                runs(stretch.iter().map(|&(_, position)| position)).into_iter().map(move |run| (pack, run))
            };
            places.chunk_by(|a, b| a.0 == b.0).flat_map(runs_of).collect()
        };
        let lists = lists.iter().map(|list| refer(list)).collect();
        References { packs: packs.into_iter().collect(), lists }
    }

    /// None if a pack is gone or damaged.
    pub fn load(&self, cache: &Cache, references: &References) -> Option<Vec<Vec<Piece>>> {
        let load = |key: &Digest| {
            let payload = cache.payload(key)?;
            let pack: Vec<&[u8]> = postcard::from_bytes(&payload).ok()?;
            let pieces: Arc<[Piece]> = pack.into_iter().map(|bytes| self.pool.add(bytes)).collect();
            self.homes().add(*key, &pieces);
            Some(pieces)
        };
        let packs: Vec<_> = references.packs.iter().map(|key| self.loaded.get(key, || load(key))).collect();
        let list = |runs: &Vec<(usize, Range<u32>)>| {
            runs.iter().try_fold(Vec::new(), |mut list, (pack, run)| {
                list.extend_from_slice(packs.get(*pack)?.as_ref()?.get(run.start as usize..run.end as usize)?);
                Some(list)
            })
        };
        references.lists.iter().map(list).collect()
    }

    fn homes(&self) -> MutexGuard<'_, Homes> {
        self.homes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
