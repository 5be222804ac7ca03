//! Applies edits to a file's bytes, and shows or saves the result.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::Path;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, ensure};
use similar::TextDiff;

use super::{Edit, Fix};
use crate::report::finding::Location;

const CHANGED: &str = "it has changed since it was analysed";

/// A source file as it was analysed, and the edits that are accepted for it.
pub struct File {
    path: String,
    bytes: Vec<u8>,
    edits: Vec<Edit>,
    pub fix_count: usize,
}

impl File {
    /// Fails if the file was touched after `start`.
    pub fn read(path: &str, start: SystemTime) -> Result<Self> {
        ensure!(Path::new(path).is_file(), "it is not a regular file");
        let (bytes, metadata) = (fs::read(path)?, fs::metadata(path)?);
        let changed = Duration::new(metadata.ctime().try_into()?, metadata.ctime_nsec().try_into()?);
        ensure!(SystemTime::UNIX_EPOCH + changed <= start, CHANGED);
        Ok(Self { path: path.to_owned(), bytes, edits: Vec::new(), fix_count: 0 })
    }

    /// None if the edits do not fit the file.
    pub fn locate(&self, edits: Vec<Edit>) -> Option<Vec<(Location, Edit)>> {
        let position = |offset: usize| {
            let before = self.bytes.get(..offset)?;
            let ends = memchr::memchr2_iter(b'\n', b'\r', before).filter(|&at| !self.bytes[at..].starts_with(b"\r\n"));
            let (count, start) = ends.fold((0, 0), |(count, _), at| (count + 1, at + 1));
            Some((count + 1, u32::try_from(offset - start + 1).ok()?))
        };
        let mut reached = 0;
        let locate = |edit: Edit| {
            (reached <= edit.begin && edit.begin <= edit.end).then(|| reached = edit.end)?;
            let ((line, column), (end_line, end_column)) = (position(edit.begin)?, position(edit.end)?);
            Some((Location { file: self.path.clone(), line, column, end_line, end_column, handle: None }, edit))
        };
        edits.into_iter().map(locate).collect()
    }

    /// False if the fix overlaps an earlier one, and so must wait for the next analysis.
    pub fn accept(&mut self, fix: &Fix) -> bool {
        let edits = fix.edits.iter().map(|(_, edit)| edit);
        // Two may insert at one place only to declare variables, which needs no order.
        let is_declaration = |edit: &Edit| edit.begin == edit.end && edit.text.ends_with(b";");
        let clash =
            |a: &Edit, b: &Edit| a.begin <= b.end && b.begin <= a.end && !is_declaration(a) && !is_declaration(b);
        let is_inside = |a: &Edit, b: &Edit| a.begin < b.end && b.begin < a.end;
        let is_free = !edits.clone().any(|new| self.edits.iter().any(|old| clash(old, new) || is_inside(old, new)));
        if is_free {
            self.edits.extend(edits.cloned());
            self.edits.sort_by_key(|edit| (edit.begin, !is_declaration(edit)));
            self.fix_count += 1;
        }
        is_free
    }

    fn edited(&self) -> Vec<u8> {
        let (mut result, mut at) = (Vec::new(), 0);
        for edit in &self.edits {
            result.extend_from_slice(&self.bytes[at..edit.begin]);
            result.extend_from_slice(&edit.text);
            at = edit.end;
        }
        result.extend_from_slice(&self.bytes[at..]);
        result
    }

    /// A unified diff for `patch -p1`, in the file's own encoding.
    pub fn diff(&self, name: &str) -> Result<Vec<u8>> {
        let edited = self.edited();
        // A lone carriage return ends no line of a patch.
        let [old, new] = [&self.bytes, &edited].map(|it| Vec::from_iter(it.split_inclusive(|&byte| byte == b'\n')));
        let diff = TextDiff::configure().newline_terminated(true).diff_slices(&old, &new);
        let (name, tab) = (name.trim_start_matches('/'), if name.contains(' ') { "\t" } else { "" });
        let mut patch = format!("--- a/{name}{tab}\n+++ b/{name}{tab}\n").into_bytes();
        diff.unified_diff().iter_hunks().try_for_each(|hunk| hunk.to_writer(&mut patch))?;
        Ok(patch)
    }

    pub fn save(&self) -> Result<()> {
        self.replace(&self.bytes, &self.edited())
    }

    /// Undoes [`Self::save`].
    pub fn restore(&self) -> Result<()> {
        self.replace(&self.edited(), &self.bytes)
    }

    /// In one step, so that an interruption leaves the file whole.
    fn replace(&self, old: &[u8], new: &[u8]) -> Result<()> {
        let path = Path::new(&self.path);
        let metadata = OpenOptions::new().append(true).open(path)?.metadata()?;
        ensure!(!metadata.permissions().readonly(), "it is read-only");
        let mut copy = tempfile::NamedTempFile::new_in(path.parent().context("it has no directory")?)?;
        copy.write_all(new)?;
        // Only a privileged user can keep another's ownership.
        let _ = fchown(copy.as_file(), Some(metadata.uid()), Some(metadata.gid()));
        copy.as_file().set_permissions(metadata.permissions())?;
        copy.as_file().sync_all()?;
        ensure!(fs::read(path)? == old, CHANGED);
        copy.persist(path)?;
        Ok(())
    }
}
