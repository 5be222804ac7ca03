//! Holds equal bodies once, however many units have them.

use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashSet;

use super::unit::{Code, Unit};

#[derive(Default)]
pub struct Pool(Mutex<FxHashSet<Arc<[u8]>>>);

impl Pool {
    pub fn share(&self, unit: &mut Unit) {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut share = |bytes: &mut Arc<[u8]>| match known.get(bytes) {
            Some(first) => *bytes = Arc::clone(first),
            None => _ = known.insert(Arc::clone(bytes)),
        };
        for definition in unit.symbols.iter_mut().flat_map(|symbol| &mut symbol.definition) {
            share(&mut definition.sites);
            if let Code::Encoded(code) = &mut definition.code {
                share(code);
            }
        }
    }
}
