//! Puts the files that the executable carries where other programs can read them.
//!
//! Each build of the plugin has a directory named after its content, in a place that only this user can write to.

use std::fs::{self, DirBuilder};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::{env, path};

use anyhow::{Context, Result, bail, ensure};
use rustix::process::{getegid, geteuid};

use super::write_atomically;

static PLUGIN: &[u8] = include_bytes!(env!("SEQPOINT_PLUGIN"));

/// Tells this build of the plugin from every other.
pub static BUILD_ID: LazyLock<String> = LazyLock::new(|| {
    let (version, clang) = (env!("CARGO_PKG_VERSION"), env!("SEQPOINT_CLANG_MAJOR"));
    format!("{version}-clang{clang}-{}", &blake3::hash(PLUGIN).to_hex()[..16])
});

/// The plugin's absolute path. The file is written on first use, and again if it is damaged.
pub fn plugin() -> Result<PathBuf> {
    provide("seqpoint.so", PLUGIN)
}

/// The path of a file with this content in the build's directory.
pub fn provide(name: &str, content: &[u8]) -> Result<PathBuf> {
    let path = directory()?.join(name);
    if !fs::read(&path).is_ok_and(|present| present == content) {
        write_atomically(&path, content).with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(path)
}

/// The build's directory: in the user's cache or, for an account without a usable home, the temporary directory.
pub fn directory() -> Result<PathBuf> {
    let caches = [env::var_os("XDG_CACHE_HOME").map(PathBuf::from), env::home_dir().map(|home| home.join(".cache"))];
    let caches = caches.into_iter().flatten().filter(|cache| cache.is_absolute()).map(|cache| cache.join("seqpoint"));
    let fallback = path::absolute(env::temp_dir().join(format!("seqpoint-user-{}", geteuid().as_raw())));
    let mut refusals = String::new();
    for base in caches.chain(fallback) {
        match make_private(&base.join(&*BUILD_ID)) {
            Ok(directory) => return Ok(directory),
            Err(error) => refusals += &format!("\n  {}: {error}", base.display()),
        }
    }
    bail!("no safe place for the plugin; set XDG_CACHE_HOME to a directory that only you can write to{refusals}")
}

fn make_private(directory: &Path) -> Result<PathBuf> {
    if let Some(existing) = directory.ancestors().find_map(|path| path.canonicalize().ok()) {
        check_ancestors(&existing)?;
    }
    DirBuilder::new().recursive(true).mode(0o700).create(directory)?;
    let directory = directory.canonicalize()?;
    check_ancestors(&directory)?;
    ensure!(fs::metadata(&directory)?.mode() & 0o022 == 0, "other users can write to {}", directory.display());
    Ok(directory)
}

/// Whoever can rename a directory on the way to the plugin can have their code run in the user's compiles.
fn check_ancestors(directory: &Path) -> Result<()> {
    const STICKY: u32 = 0o1000;
    let user = geteuid().as_raw();
    // In a sandbox that maps no root user, the system's directories seem to be someone else's.
    let system = fs::metadata("/")?.uid();
    for path in directory.ancestors() {
        let metadata = fs::metadata(path)?;
        ensure!([0, system, user].contains(&metadata.uid()), "another user owns {}", path.display());
        // Many systems give each user a group of their own, with the user's number, and let it write.
        let is_own_group = metadata.gid() == user && getegid().as_raw() == user;
        let write_bits = if is_own_group { 0o002 } else { 0o022 };
        let is_shared = metadata.mode() & write_bits != 0 && metadata.mode() & STICKY == 0;
        ensure!(!is_shared, "other users can write to {}", path.display());
    }
    Ok(())
}
