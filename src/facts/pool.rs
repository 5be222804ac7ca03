//! Holds equal pieces of facts once, however many units have them.

use std::ops::Range;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// A number in a pool.
pub type Piece = u32;
pub type Pieces = IndexSet<Arc<[u8]>, FxBuildHasher>;

#[derive(Default)]
pub struct Pool(RwLock<Pieces>);

impl Pool {
    pub fn add(&self, bytes: &[u8]) -> Piece {
        let known = self.pieces().get_index_of(bytes);
        let add = || self.0.write().unwrap_or_else(PoisonError::into_inner).insert_full(bytes.into()).0;
        known.unwrap_or_else(add) as Piece
    }

    /// Nothing can be added while this is held.
    pub fn pieces(&self) -> RwLockReadGuard<'_, Pieces> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Numbers as runs of consecutive ones. Units list the pieces of a header in the same order, so their runs are long.
pub fn runs(numbers: impl IntoIterator<Item = u32>) -> Vec<Range<u32>> {
    let mut runs: Vec<Range<u32>> = Vec::new();
    for number in numbers {
        match runs.last_mut() {
            Some(run) if run.end == number => run.end += 1,
            _ => runs.push(number..number + 1),
        }
    }
    runs
}
