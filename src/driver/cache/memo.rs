//! Work that many units share and that one run does once.

use std::borrow::Borrow;
use std::hash::Hash;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

pub struct Memo<K, V>(Mutex<FxHashMap<K, Arc<OnceLock<V>>>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + Hash, V: Clone> Memo<K, V> {
    /// Threads that ask for one key wait for the first of them; other keys are not held up.
    pub fn get<Q>(&self, key: &Q, compute: impl FnOnce() -> V) -> V
    where
        K: Borrow<Q>,
        Q: Eq + Hash + ToOwned<Owned = K> + ?Sized,
    {
        let mut cells = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let cell = cells.get(key).cloned().unwrap_or_else(|| cells.entry(key.to_owned()).or_default().clone());
        drop(cells);
        cell.get_or_init(compute).clone()
    }

    /// The same for many keys, with one turn at the lock for all that are known.
    pub fn get_each(&self, keys: &[K], compute: impl Fn(&K) -> V) -> Vec<V>
    where
        K: Clone,
    {
        let cells = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known: Vec<_> = keys.iter().map(|key| cells.get(key)?.get().cloned()).collect();
        drop(cells);
        keys.iter().zip(known).map(|(key, known)| known.unwrap_or_else(|| self.get(key, || compute(key)))).collect()
    }
}
