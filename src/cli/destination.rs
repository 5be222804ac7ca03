//! Where a result goes: standard output, or the file that `--output` names.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::console;
use crate::driver::command::Language;

pub struct Destination(Option<(PathBuf, File)>);

impl Destination {
    /// Empties the file at once, so that a run that fails does not leave an earlier, clean result behind.
    pub fn open<'a>(choice: Option<&Path>, precious: impl IntoIterator<Item = &'a PathBuf>) -> Result<Self> {
        let Some(path) = choice.filter(|path| *path != Path::new("-")) else { return Ok(Self(None)) };
        let real = |path: &Path| path.canonicalize().or_else(|_| path::absolute(path)).ok();
        let is_precious = precious.into_iter().any(|other| real(other) == real(path));
        ensure!(!is_input(path) && !is_precious, "--output would overwrite {}; name another file", path.display());
        let file = File::create(path).with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Self(Some((path.to_owned(), file))))
    }

    pub fn print(&self, text: &str) -> Result<()> {
        self.print_bytes(text.as_bytes())
    }

    pub fn print_bytes(&self, bytes: &[u8]) -> Result<()> {
        let Some((path, file)) = &self.0 else { return console::write(io::stdout().lock(), bytes) };
        (&*file).write_all(bytes).with_context(|| format!("cannot write {}", path.display()))
    }

    /// A file gets colour codes only under `--color always`.
    pub fn print_styled(&self, text: &str) -> Result<()> {
        match self.0 {
            None => console::print_styled(text),
            Some(_) if anstream::ColorChoice::global() == anstream::ColorChoice::Always => self.print(text),
            Some(_) => self.print(&anstream::adapter::strip_str(text).to_string()),
        }
    }
}

/// Whether a file looks like one that seqpoint reads: a source, a binary, the database or the configuration.
fn is_input(path: &Path) -> bool {
    let is_binary = || {
        let mut start = Vec::new();
        File::open(path).and_then(|file| file.take(1024).read_to_end(&mut start)).is_ok() && start.contains(&0)
    };
    let is_known = ["compile_commands.json", "seqpoint.toml"].iter().any(|name| path.ends_with(name));
    path.is_file() && (is_known || Language::is_source_or_header(path) || is_binary())
}
