//! Decides whether a unit would read the same text today as when its facts were captured.
//!
//! That takes more than the content of the files that it read: a new header may hide one of them, or change the
//! answer of a `__has_include`. So the digest also covers which directories hold each name that Clang looked up.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Metadata};
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::memo::Memo;
use super::{Digest, depfile};
use crate::driver::toolchain::search_list;
use crate::facts::{Piece, Pool};

/// What a unit read and where it looked, as absolute paths. Units read much the same files, so each is in a pool.
pub struct Inputs {
    pub files: Vec<Piece>,
    pub directories: Vec<Piece>,
    /// The names that were looked for in `directories`.
    pub names: Vec<Piece>,
    /// The other places that were tried, such as beside the including file.
    pub places: Vec<Piece>,
}

impl Inputs {
    /// From the dependency file, the lookups (see cpp/lookups.h) and the `-v` output of a Clang that ran in `directory`.
    pub fn new(pool: &Pool, directory: &Path, depfile: &str, lookups: &str, output: &str) -> Option<Self> {
        let absolute = |path: &str| {
            let path: PathBuf = directory.join(path).components().collect();
            path.into_os_string().into_string().ok()
        };
        let files: Vec<String> =
            depfile::prerequisites(depfile)?.iter().map(|file| absolute(file)).collect::<Option<_>>()?;
        let missing = output.lines().filter_map(|line| line.strip_prefix("ignoring nonexistent directory \""));
        let directories = search_list(output).chain(missing.map(|rest| rest.trim_end_matches('"')));
        let directories = directories.map(absolute).collect::<Option<_>>()?;
        let (mut names, mut places) = (BTreeSet::new(), BTreeSet::new());
        let mut texts = lookups.split_terminator('\0');
        while let Some((first, name)) = texts.next().zip(texts.next()) {
            if name.starts_with('/') {
                places.insert(name.to_owned());
                continue;
            }
            names.insert(name.to_owned());
            if !first.is_empty() {
                places.insert(absolute(&format!("{first}/{name}"))?);
            }
        }
        let [files, directories, names, places] = [files, directories, Vec::from_iter(names), Vec::from_iter(places)]
            .map(|texts| Vec::from_iter(texts.iter().map(|text| pool.add(text.as_bytes()))));
        (!files.is_empty() && output.contains("End of search list.")).then_some(Self {
            files,
            directories,
            names,
            places,
        })
    }
}

/// The file system as one scan sees it. Each file is read once and each name looked up once.
#[derive(Default)]
pub struct Snapshot {
    /// That of all the inputs that it is asked about.
    pool: Arc<Pool>,
    files: Memo<Piece, Option<Source>>,
    /// By the list of header directories, and then by name.
    searches: Memo<Vec<Piece>, Arc<Memo<Piece, State>>>,
    /// By directory and name.
    entries: Memo<(Piece, Piece), Option<SystemTime>>,
    places: Memo<Piece, Option<SystemTime>>,
    real_directories: Memo<OsString, Option<PathBuf>>,
}

#[derive(Clone, Copy)]
struct State {
    digest: Digest,
    /// The latest change to any file that the digest covers.
    changed: SystemTime,
}

#[derive(Clone, Copy)]
struct Source {
    /// Covers the real path and the content.
    state: State,
    stamp: Stamp,
}

impl Snapshot {
    pub fn new(pool: Arc<Pool>) -> Self {
        Self { pool, ..Self::default() }
    }

    pub fn path(&self, piece: Piece) -> PathBuf {
        OsStr::from_bytes(&self.pool.pieces()[piece as usize]).into()
    }

    /// `None` if a file cannot be read.
    pub fn digest(&self, inputs: &Inputs) -> Option<Digest> {
        self.state(inputs).map(|state| state.digest)
    }

    /// The digest, if it is sure to describe what a Clang that started at `start` saw.
    pub fn digest_as_of(&self, inputs: &Inputs, start: SystemTime) -> Option<Digest> {
        let state = self.state(inputs).filter(|state| state.changed < start)?;
        let is_as_read = |(&file, source): (&Piece, Option<Source>)| {
            let now = fs::metadata(self.path(file)).ok().map(|metadata| Stamp::new(&metadata));
            now == source.map(|source| source.stamp)
        };
        inputs.files.iter().zip(self.sources(inputs)).all(is_as_read).then_some(state.digest)
    }

    fn state(&self, inputs: &Inputs) -> Option<State> {
        let mut sum = Sum::default();
        for source in self.sources(inputs) {
            sum.add(source?.state);
        }
        let search = self.searches.get(inputs.directories.as_slice(), Arc::default);
        search
            .get_each(&inputs.names, |&name| self.search(&inputs.directories, name))
            .into_iter()
            .for_each(|it| sum.add(it));
        let places = self.places.get_each(&inputs.places, |&place| last_change(&self.path(place)));
        places.into_iter().for_each(|changed| sum.add_presence(changed));
        Some(sum.finish())
    }

    fn search(&self, directories: &[Piece], name: Piece) -> State {
        let (mut sum, keys) = (Sum::default(), Vec::from_iter(directories.iter().map(|&directory| (directory, name))));
        let entries =
            self.entries.get_each(&keys, |&(directory, _)| last_change(&self.path(directory).join(self.path(name))));
        entries.into_iter().for_each(|changed| sum.add_presence(changed));
        sum.finish()
    }

    fn sources(&self, inputs: &Inputs) -> Vec<Option<Source>> {
        self.files.get_each(&inputs.files, |&file| {
            let file = &self.path(file);
            let mut handle = File::open(file).ok()?;
            let stamp = Stamp::new(&handle.metadata().ok().filter(Metadata::is_file)?);
            let mut text = Vec::new();
            handle.read_to_end(&mut text).ok()?;
            let mut sum = Sum::default();
            for part in [self.real_path(file)?.as_os_str().as_encoded_bytes(), &text] {
                sum.add(State { digest: blake3::hash(part).into(), changed: stamp.changed });
            }
            Some(Source { state: sum.finish(), stamp })
        })
    }

    /// Each directory is resolved once, since that takes a system call for each part of its path.
    fn real_path(&self, file: &Path) -> Option<PathBuf> {
        if file.is_symlink() {
            return file.canonicalize().ok();
        }
        let directory = file.parent()?;
        Some(
            self.real_directories.get(directory.as_os_str(), || directory.canonicalize().ok())?.join(file.file_name()?),
        )
    }
}

/// When the file last changed, if there is one.
fn last_change(path: &Path) -> Option<SystemTime> {
    fs::metadata(path).ok().filter(Metadata::is_file).map(|file| Stamp::new(&file).changed)
}

#[derive(Clone, Copy, PartialEq)]
struct Stamp {
    inode: u64,
    size: u64,
    /// The time of the last change of status, which unlike the modification time cannot be set back.
    changed: SystemTime,
}

impl Stamp {
    fn new(metadata: &Metadata) -> Self {
        let seconds = u64::try_from(metadata.ctime()).unwrap_or(0);
        let changed = match u32::try_from(metadata.ctime_nsec()) {
            Ok(nanoseconds @ 1..) => Duration::new(seconds, nanoseconds),
            // A file system that keeps whole seconds has rounded down by up to two.
            _ => Duration::from_secs(seconds + 2),
        };
        Self { inode: metadata.ino(), size: metadata.size(), changed: UNIX_EPOCH + changed }
    }
}

#[derive(Default)]
struct Sum {
    bytes: Vec<u8>,
    changed: Option<SystemTime>,
}

impl Sum {
    fn add(&mut self, state: State) {
        self.bytes.extend_from_slice(&state.digest);
        self.changed = self.changed.max(Some(state.changed));
    }

    fn add_presence(&mut self, changed: Option<SystemTime>) {
        self.bytes.push(changed.is_some().into());
        self.changed = self.changed.max(changed);
    }

    fn finish(self) -> State {
        State { digest: blake3::hash(&self.bytes).into(), changed: self.changed.unwrap_or(UNIX_EPOCH) }
    }
}
