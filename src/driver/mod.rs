//! Gets the facts of units: from Clang, from the cache or from files. It knows nothing of sequencing.

pub mod cache;
pub mod capture;
pub mod clang;
pub mod command;
pub mod database;
pub mod facts_file;
pub mod git;
pub mod headroom;
pub mod install;
pub mod objects;
pub mod path_map;
pub mod process;

mod bitcode;
mod compression;
mod discovery;
mod records;
mod rejection;
mod toolchain;

use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

/// Replaces a file in one step, so that no reader and no killed run ever leaves or sees a part of it.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    write_parts_atomically(path, &[bytes])
}

fn write_parts_atomically(path: &Path, parts: &[&[u8]]) -> io::Result<()> {
    let write = |mut file: &File| parts.iter().try_for_each(|part| file.write_all(part));
    // A device, a pipe or a link, such as /dev/stdout, must be written through and not replaced.
    if fs::symlink_metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
        return write(&File::create(path)?);
    }
    let directory = path.parent().unwrap_or(Path::new("."));
    let file = tempfile::Builder::new().permissions(Permissions::from_mode(0o644)).tempfile_in(directory);
    // The error's own text would name the temporary file.
    let file = file.map_err(|error| fs::metadata(directory.join(".")).err().unwrap_or(error.kind().into()))?;
    write(file.as_file())?;
    file.persist(path)?;
    Ok(())
}
