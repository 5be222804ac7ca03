//! Decides whether a unit would read the same text today as when its facts were captured.
//!
//! That takes more than the content of the files that it read: a new header may hide one of them, or change the
//! answer of a `__has_include`. So the digest also covers which directories hold each name that a file includes.

use std::fs::{self, File, Metadata};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use super::memo::Memo;
use super::{Digest, depfile};
use crate::driver::toolchain::search_list;

/// What a unit read and where it looked, as absolute paths.
#[derive(Serialize, Deserialize)]
pub struct Inputs {
    files: Vec<String>,
    directories: Vec<String>,
}

impl Inputs {
    /// From the dependency file and the `-v` output of a Clang that ran in `directory`.
    pub fn new(directory: &Path, depfile: &str, output: &str) -> Option<Self> {
        let absolute = |path: &str| {
            let path: std::path::PathBuf = directory.join(path).components().collect();
            path.into_os_string().into_string().ok()
        };
        let files: Vec<String> =
            depfile::prerequisites(depfile)?.iter().map(|file| absolute(file)).collect::<Option<_>>()?;
        let missing = output.lines().filter_map(|line| line.strip_prefix("ignoring nonexistent directory \""));
        // `-include` looks in the working directory first.
        let directories = search_list(output).chain(missing.map(|rest| rest.trim_end_matches('"'))).chain(["."]);
        let directories = directories.map(absolute).collect::<Option<_>>()?;
        (!files.is_empty() && output.contains("End of search list.")).then_some(Self { files, directories })
    }

    pub fn files(&self) -> &[String] {
        &self.files
    }
}

/// The file system as one scan sees it. Each file is read once and each name looked up once.
#[derive(Default)]
pub struct Snapshot {
    files: Memo<String, Option<Arc<Source>>>,
    /// By the list of header directories.
    searches: Memo<Vec<String>, Arc<Search>>,
    entries: Memo<String, Option<SystemTime>>,
}

#[derive(Default)]
struct Search {
    by_file: Memo<String, Option<State>>,
    by_name: Memo<String, State>,
}

#[derive(Clone, Copy)]
struct State {
    digest: Digest,
    /// The latest change to any file that the digest covers.
    changed: SystemTime,
}

struct Source {
    /// Covers the real path, the content, and which included names lie beside the file.
    state: State,
    stamp: Stamp,
    included: Vec<String>,
}

impl Snapshot {
    /// `None` if a file cannot be read.
    pub fn digest(&self, inputs: &Inputs) -> Option<Digest> {
        self.state(inputs).map(|state| state.digest)
    }

    /// The digest, if it is sure to describe what a Clang that started at `start` saw.
    pub fn digest_as_of(&self, inputs: &Inputs, start: SystemTime) -> Option<Digest> {
        let state = self.state(inputs).filter(|state| state.changed < start)?;
        let is_as_read = |file: &String| {
            let now = fs::metadata(file).ok().map(|metadata| Stamp::new(&metadata));
            now == self.source(file).map(|source| source.stamp)
        };
        inputs.files.iter().all(is_as_read).then_some(state.digest)
    }

    fn state(&self, inputs: &Inputs) -> Option<State> {
        let search = self.searches.get(inputs.directories.as_slice(), Arc::default);
        let mut sum = Sum::default();
        for file in &inputs.files {
            sum.add(search.by_file.get(file.as_str(), || self.file_state(file, &inputs.directories, &search))?);
        }
        Some(sum.finish())
    }

    fn file_state(&self, file: &str, directories: &[String], search: &Search) -> Option<State> {
        let source = self.source(file)?;
        // The file may itself have been named by a macro or a flag, which no text shows.
        let own_names = directories.iter().filter_map(|directory| file.strip_prefix(directory)?.strip_prefix('/'));
        let mut sum = Sum::default();
        sum.add(source.state);
        for name in source.included.iter().map(String::as_str).chain(own_names) {
            sum.add(search.by_name.get(name, || {
                let mut sum = Sum::default();
                directories.iter().for_each(|directory| sum.add_presence(self.entry(directory, name)));
                sum.finish()
            }));
        }
        Some(sum.finish())
    }

    fn source(&self, file: &str) -> Option<Arc<Source>> {
        self.files.get(file, || {
            let mut handle = File::open(file).ok()?;
            let stamp = Stamp::new(&handle.metadata().ok().filter(Metadata::is_file)?);
            let mut text = Vec::new();
            handle.read_to_end(&mut text).ok()?;
            let mut sum = Sum::default();
            for part in [fs::canonicalize(file).ok()?.as_os_str().as_encoded_bytes(), &text] {
                sum.add(State { digest: blake3::hash(part).into(), changed: stamp.changed });
            }
            let directory = file.rsplit_once('/')?.0;
            let mut included = Vec::new();
            for include in includes(&text) {
                match include {
                    Include::Angled(name) => included.push(name.to_owned()),
                    Include::Quoted(name) => {
                        sum.add_presence(self.entry(directory, name));
                        included.push(name.to_owned());
                    }
                    Include::Computed => sum.add_headers_in(directory),
                }
            }
            Some(Arc::new(Source { state: sum.finish(), stamp, included }))
        })
    }

    /// When the file `name` in `directory` last changed, if there is one.
    fn entry(&self, directory: &str, name: &str) -> Option<SystemTime> {
        let path = format!("{directory}/{name}");
        let changed = || fs::metadata(&path).ok().filter(Metadata::is_file).map(|file| Stamp::new(&file).changed);
        self.entries.get(path.as_str(), changed)
    }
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

    /// For an include whose name a macro gives, any new header beside the file may be the one.
    fn add_headers_in(&mut self, directory: &str) {
        let is_header = |name: &String| name.rsplit_once('.').is_some_and(|(_, end)| end.starts_with(['h', 'i']));
        let entries = fs::read_dir(directory).into_iter().flatten().flatten();
        let mut names: Vec<String> =
            entries.filter_map(|entry| entry.file_name().into_string().ok()).filter(is_header).collect();
        names.sort();
        self.bytes.extend_from_slice(blake3::hash(names.join("/").as_bytes()).as_bytes());
    }

    fn finish(self) -> State {
        State { digest: blake3::hash(&self.bytes).into(), changed: self.changed.unwrap_or(UNIX_EPOCH) }
    }
}

#[derive(Debug, PartialEq)]
enum Include<'a> {
    Angled(&'a str),
    Quoted(&'a str),
    Computed,
}

/// Every name that the text may look up. One in a comment or a skipped block only costs a needless look.
fn includes(text: &[u8]) -> impl Iterator<Item = Include<'_>> {
    const WORD: &[u8] = b"include";
    memchr::memmem::find_iter(text, WORD).filter_map(|start| {
        let before = text[..start].trim_ascii_end();
        if !before.ends_with(b"#") && !before.ends_with(b"_has_") {
            return None;
        }
        let rest = &text[start + WORD.len()..];
        let rest = rest.strip_prefix(b"_next").unwrap_or(rest).trim_ascii_start();
        let (opening, rest) = rest.strip_prefix(b"(").unwrap_or(rest).trim_ascii_start().split_first()?;
        let name = |closing| str::from_utf8(&rest[..memchr::memchr2(closing, b'\n', rest)?]).ok();
        match opening {
            b'<' => name(b'>').map(Include::Angled),
            b'"' => name(b'"').map(Include::Quoted),
            _ => before.ends_with(b"#").then_some(Include::Computed),
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_lookup_is_seen() {
        let text =
            b"# include <a.h>\n#include_next\"b.h\"\n#if __has_include ( <c/d.h> )\n#include NAME\n// include \"e\"";
        let expected = [Include::Angled("a.h"), Include::Quoted("b.h"), Include::Angled("c/d.h"), Include::Computed];
        assert_eq!(includes(text).collect::<Vec<_>>(), expected);
    }
}
