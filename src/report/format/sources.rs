//! Turns a location into what a reader sees: a short path, columns in characters, and the line's text.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::{env, fs};

use serde::Serialize;

use crate::report::finding::Location;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

pub struct Sources {
    directory: Option<PathBuf>,
    repository: Option<PathBuf>,
    files: RefCell<HashMap<String, Option<Rc<Source>>>>,
}

/// A location whose columns count characters, as editors do. The end is exclusive.
#[derive(Serialize)]
pub struct Span {
    pub line: u32,
    pub column: u32,
    pub end_line: u32,
    pub end_column: u32,
}

impl Sources {
    pub fn new() -> Self {
        let directory = env::current_dir().ok();
        let checkout =
            directory.iter().flat_map(|directory| directory.ancestors()).find(|path| path.join(".git").exists());
        let repository = checkout.map(Path::to_owned).or_else(|| directory.clone());
        Self { directory, repository, files: RefCell::default() }
    }

    /// Relative if the file is under the working directory.
    pub fn path<'a>(&self, file: &'a str) -> &'a str {
        relative(file, self.directory.as_deref()).unwrap_or(file)
    }

    /// The root of the Git checkout around the working directory, or else that directory.
    pub fn repository(&self) -> Option<&Path> {
        self.repository.as_deref()
    }

    /// The path by which a code host knows the file, if it is in the repository.
    pub fn repository_path<'a>(&self, file: &'a str) -> Option<&'a str> {
        relative(file, self.repository())
    }

    pub fn span(&self, location: &Location) -> Span {
        let source = self.get(&location.file);
        let column = |line, column: u32| {
            let before = source.as_ref().and_then(|source| source.text_before(line, column));
            before.and_then(|text| u32::try_from(text.chars().count() + 1).ok()).unwrap_or(column.max(1))
        };
        let line = location.line.max(1);
        let start = (line, column(line, location.column));
        let (end_line, end_column) = start.max((location.end_line, column(location.end_line, location.end_column)));
        Span { line, column: start.1, end_line, end_column }
    }

    /// `path:line:column`.
    pub fn position(&self, location: &Location) -> String {
        let span = self.span(location);
        format!("{}:{}:{}", self.path(&location.file), span.line, span.column)
    }

    pub fn get(&self, file: &str) -> Option<Rc<Source>> {
        let read = || Path::new(file).is_file().then(|| fs::read(file).ok())?.map(Source::new).map(Rc::new);
        self.files.borrow_mut().entry(file.to_owned()).or_insert_with(read).clone()
    }
}

fn relative<'a>(file: &'a str, base: Option<&Path>) -> Option<&'a str> {
    Path::new(file).strip_prefix(base?).ok()?.to_str()
}

pub struct Source {
    bytes: Vec<u8>,
    /// Without their line ends.
    lines: Vec<Range<usize>>,
}

impl Source {
    /// Lines end where Clang ends them: at `\n`, `\r\n` or `\r`.
    fn new(bytes: Vec<u8>) -> Self {
        let mut lines = Vec::new();
        let mut start = 0;
        for end in memchr::memchr2_iter(b'\n', b'\r', &bytes) {
            if end >= start {
                lines.push(start..end);
                start = end + if bytes[end..].starts_with(b"\r\n") { 2 } else { 1 };
            }
        }
        lines.push(start..bytes.len());
        Self { bytes, lines }
    }

    pub fn line(&self, number: u32) -> Option<String> {
        self.decode(number, usize::MAX)
    }

    /// The part of a line before one of Clang's columns, which count bytes.
    pub fn text_before(&self, line: u32, column: u32) -> Option<String> {
        self.decode(line, usize::try_from(column).ok()?.saturating_sub(1))
    }

    /// A line that is not UTF-8 is taken as Latin-1, which puts the columns of any one-byte encoding right.
    fn decode(&self, number: u32, length: usize) -> Option<String> {
        let line = &self.bytes[self.lines.get(usize::try_from(number).ok()?.checked_sub(1)?)?.clone()];
        let start = if number == 1 && line.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
        let mut end = length.clamp(start, line.len());
        let Ok(text) = str::from_utf8(line) else {
            return Some(line[start..end].iter().copied().map(char::from).collect());
        };
        while !text.is_char_boundary(end) {
            end -= 1;
        }
        Some(text[start..end].to_owned())
    }
}
