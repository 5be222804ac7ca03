//! The source files that findings quote. The analysis itself never needs them.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::rc::Rc;

use xxhash_rust::xxh3::xxh3_64;

use super::tokens::File;
use crate::report::finding::Consulted;

#[derive(Default)]
pub struct Files(RefCell<BTreeMap<String, (u64, Rc<File>)>>);

impl Files {
    /// A file that is not at hand is empty.
    pub fn get(&self, path: &str) -> Rc<File> {
        let load = || {
            let bytes = read(path);
            (xxh3_64(&bytes), Rc::new(File::new(bytes)))
        };
        self.0.borrow_mut().entry(path.to_owned()).or_insert_with(load).1.clone()
    }

    pub fn consulted(&self) -> Consulted {
        self.0.borrow().iter().map(|(path, (hash, _))| (path.clone(), *hash)).collect()
    }
}

/// Comments and spellings can change while the facts stay the same.
#[cfg(feature = "cli")]
pub fn is_unchanged(consulted: &Consulted) -> bool {
    consulted.iter().all(|(path, hash)| xxh3_64(&read(path)) == *hash)
}

/// A pipe or a device would block, or give something else.
fn read(path: &str) -> Vec<u8> {
    Path::new(path).is_file().then(|| fs::read(path).ok()).flatten().unwrap_or_default()
}
