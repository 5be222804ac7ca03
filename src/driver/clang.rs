//! Finds the Clang that can load the plugin: one with the major version that the plugin was built for.

use std::fs::File;
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{self, Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, bail, ensure};

use super::command::words;
use super::{install, process, write_atomically};

pub const PLUGIN_MAJOR: &str = env!("SEQPOINT_CLANG_MAJOR");

pub struct Clang {
    pub path: PathBuf,
    /// Such as `19.1.7`.
    pub version: String,
    /// Changes when the compiler is replaced.
    pub identity: String,
}

impl Clang {
    /// The user's choice, which must match the plugin, or else the first matching Clang.
    pub fn find(choice: Option<&Path>) -> Result<Self> {
        if let Some(choice) = choice {
            let path = locate(choice, Path::new(".")).with_context(|| format!("cannot find '{}'", choice.display()))?;
            let clang = Self::inspect(path)?;
            ensure!(clang.major() == PLUGIN_MAJOR, clang.mismatch());
            return Ok(clang);
        }
        let mut other = None;
        for name in [env!("SEQPOINT_CLANG"), &format!("clang-{PLUGIN_MAJOR}"), "clang"] {
            match locate(Path::new(name), Path::new(".")).map(Self::inspect) {
                Some(Ok(clang)) if clang.major() == PLUGIN_MAJOR => return Ok(clang),
                Some(Ok(clang)) => other = Some(clang),
                _ => {}
            }
        }
        match other {
            Some(clang) => bail!(clang.mismatch()),
            None => bail!("cannot find Clang {PLUGIN_MAJOR}; install clang-{PLUGIN_MAJOR}, or name it with --clang"),
        }
    }

    pub fn major(&self) -> &str {
        self.version.split('.').next().unwrap_or_default()
    }

    /// Remembers the version of a real executable, since starting Clang costs as much as a whole cached scan.
    fn inspect(path: PathBuf) -> Result<Self> {
        let identity = identity(&path).with_context(|| format!("cannot read {}", path.display()))?;
        let memo =
            install::directory()?.join(format!("version-1-{}", &blake3::hash(identity.as_bytes()).to_hex()[..16]));
        if let Some(version) = fs::read_to_string(&memo).ok().as_deref().and_then(parse_version) {
            return Ok(Self { path, version, identity });
        }
        let mut command = Command::new(&path);
        command.arg("--version");
        let finished =
            process::run(command, process::PROBE_LIMIT).with_context(|| format!("cannot run {}", path.display()))?;
        let Some(version) = parse_version(&finished.output) else {
            let says = finished.output.lines().next().unwrap_or_default();
            bail!(
                "{} is not Clang (it says '{says}'), and the plugin needs Clang {PLUGIN_MAJOR}; \
                 name one with --clang, or leave the option out",
                path.display()
            );
        };
        if !is_wrapper(&path) {
            let _ = write_atomically(&memo, finished.output.as_bytes());
        }
        Ok(Self { path, version, identity })
    }

    fn mismatch(&self) -> String {
        let (path, major) = (self.path.display(), self.major());
        format!(
            "{path} is Clang {major}, but the plugin was built for Clang {PLUGIN_MAJOR}; \
             use clang-{PLUGIN_MAJOR}, or rebuild seqpoint with LLVM_CONFIG_PATH=llvm-config-{major}"
        )
    }
}

/// Finds a program as a shell in `directory` would.
pub fn locate(program: &Path, directory: &Path) -> Option<PathBuf> {
    let is_executable =
        |path: &PathBuf| fs::metadata(path).is_ok_and(|file| file.is_file() && file.mode() & 0o111 != 0);
    let found = if program.components().count() > 1 {
        Some(directory.join(program)).filter(is_executable)
    } else {
        env::split_paths(&env::var_os("PATH")?).map(|entry| directory.join(entry).join(program)).find(is_executable)
    };
    path::absolute(found?).ok()
}

/// A program's real path, size and time of change.
pub fn identity(program: &Path) -> Option<String> {
    let real = program.canonicalize().ok()?;
    let file = fs::metadata(&real).ok()?;
    Some(format!("{} {} {}.{}", real.display(), file.size(), file.mtime(), file.mtime_nsec()))
}

/// Whether the program may stay the same while the compiler behind it changes, as a script or ccache does.
pub fn is_wrapper(program: &Path) -> bool {
    let Ok(real) = program.canonicalize() else { return true };
    let mut start = [0; 2];
    let is_read = File::open(&real).and_then(|mut file| file.read_exact(&mut start)).is_ok();
    !is_read || start == *b"#!" || words::is_launcher(&real.to_string_lossy())
}

fn parse_version(banner: &str) -> Option<String> {
    let (_, rest) = banner.split_once("clang version ")?;
    let end = rest.find(|c: char| !c.is_ascii_digit() && c != '.')?;
    rest[..end].contains('.').then(|| rest[..end].to_owned())
}
