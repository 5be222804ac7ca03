//! The scan's cache: each unit's facts, the pieces that units share, and what the last link found.
//!
//! An entry is one file, written by rename and checksummed. A damaged or foreign entry is a miss.

mod depfile;
pub mod inputs;
pub mod memo;
pub mod packs;

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;
use std::{fs, io};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::compression::{compress, decompress};
use super::install::BUILD_ID;
use super::write_atomically;

const FORMAT: &str = "seqpoint cache 3";
const EXTENSION: &str = "entry";
const KEPT_WHILE_UNUSED: Duration = Duration::from_secs(30 * 24 * 60 * 60);

pub type Digest = [u8; blake3::OUT_LEN];

pub struct Cache {
    pub packs: packs::Packs,
    directory: PathBuf,
    used: Mutex<HashSet<PathBuf>>,
    has_grown: AtomicBool,
}

impl Cache {
    pub fn open(directory: &Path) -> io::Result<Self> {
        // The markers would hide the user's own files, were they put into a directory that is already in use.
        if !directory.is_dir() {
            fs::create_dir_all(directory)?;
            fs::write(directory.join(".gitignore"), "*\n")?;
            fs::write(directory.join("CACHEDIR.TAG"), "Signature: 8a477f597d28d172789f06886806bc55\n")?;
        }
        let (packs, used, has_grown) = Default::default();
        Ok(Self { packs, directory: directory.to_owned(), used, has_grown })
    }

    pub fn get<T: DeserializeOwned>(&self, key: &Digest) -> Option<T> {
        postcard::from_bytes(&self.payload(key)?).ok()
    }

    fn payload(&self, key: &Digest) -> Option<Vec<u8>> {
        let bytes = fs::read(self.path(key)).ok()?;
        let (checksum, payload) = bytes.strip_prefix(FORMAT.as_bytes())?.split_first_chunk()?;
        (blake3::keyed_hash(key, payload) == *checksum).then(|| decompress(payload))?
    }

    /// A cache that cannot be written only makes the next scan slower, so a failure is not an error.
    pub fn put(&self, key: &Digest, value: &impl Serialize) {
        let Ok(payload) = postcard::to_stdvec(value).map(|bytes| compress(&bytes)) else { return };
        let bytes = [FORMAT.as_bytes(), blake3::keyed_hash(key, &payload).as_bytes(), &payload].concat();
        let _ = write_atomically(&self.path(key), &bytes);
        self.has_grown.store(true, Ordering::Relaxed);
    }

    /// A file that holds these bytes, and whose path depends on nothing else, so that it can be part of a key.
    pub fn file_with(&self, bytes: &[u8]) -> io::Result<PathBuf> {
        let path = std::path::absolute(self.path(&key("file", &bytes)))?;
        if !fs::read(&path).is_ok_and(|old| old == bytes) {
            write_atomically(&path, bytes)?;
        }
        Ok(path)
    }

    /// If this run added entries, removes old ones that it had no use for.
    pub fn prune(&self) {
        if !self.has_grown.load(Ordering::Relaxed) {
            return;
        }
        let used = self.used.lock().unwrap_or_else(PoisonError::into_inner);
        for entry in fs::read_dir(&self.directory).into_iter().flatten().flatten() {
            let path = entry.path();
            let is_ours = path.extension().is_some_and(|extension| extension == EXTENSION)
                && path.file_stem().is_some_and(|stem| blake3::Hash::from_hex(stem.as_encoded_bytes()).is_ok());
            let age = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
            if is_ours && !used.contains(&path) && age().is_some_and(|age| age > KEPT_WHILE_UNUSED) {
                let _ = fs::remove_file(path);
            }
        }
    }

    fn path(&self, key: &Digest) -> PathBuf {
        let path = self.directory.join(format!("{}.{EXTENSION}", blake3::Hash::from_bytes(*key)));
        self.used.lock().unwrap_or_else(PoisonError::into_inner).insert(path.clone());
        path
    }
}

/// The key for `value` in this build of the tool. `kind` keeps the kinds of entry apart.
pub fn key(kind: &str, value: &impl std::hash::Hash) -> Digest {
    let mut hasher = KeyHasher(blake3::Hasher::new());
    std::hash::Hash::hash(&(FORMAT, &*BUILD_ID, kind, value), &mut hasher);
    hasher.0.finalize().into()
}

struct KeyHasher(blake3::Hasher);

impl std::hash::Hasher for KeyHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn finish(&self) -> u64 {
        let mut bytes = [0; 8];
        self.0.finalize_xof().fill(&mut bytes);
        u64::from_le_bytes(bytes)
    }
}
