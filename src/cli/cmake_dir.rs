//! `seqpoint cmake-dir`. The executable carries the CMake package, since `cargo install` installs nothing else.

use std::path::{self, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result};

use super::{Status, console};
use crate::driver::{install, write_atomically};

const FILES: &[(&str, &str)] = &[
    ("SeqpointConfig.cmake", include_str!("../../cmake/SeqpointConfig.cmake")),
    ("SeqpointConfigVersion.cmake", include_str!("../../cmake/SeqpointConfigVersion.cmake")),
    ("Seqpoint.cmake", include_str!("../../cmake/Seqpoint.cmake")),
];

#[derive(clap::Args)]
pub struct Arguments {
    /// Install the package under this prefix, such as ~/.cargo, where find_package needs no hint
    #[arg(long, value_name = "DIR")]
    prefix: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let executable = env::current_exe().context("cannot find the seqpoint executable")?;
    let executable = executable.to_string_lossy();
    let directory = match &arguments.prefix {
        Some(prefix) => path::absolute(prefix)?.join("share/cmake/Seqpoint"),
        None => install::directory()?.join(format!("cmake-{}", &blake3::hash(executable.as_bytes()).to_hex()[..8])),
    };
    fs::create_dir_all(&directory).with_context(|| format!("cannot make {}", directory.display()))?;
    for (name, content) in FILES.iter().copied().chain([("executable.txt", &*executable)]) {
        let file = directory.join(name);
        // A new time stamp would make every project that uses the package configure again.
        if !fs::read_to_string(&file).is_ok_and(|present| present == content) {
            write_atomically(&file, content.as_bytes()).with_context(|| format!("cannot write {}", file.display()))?;
        }
    }
    console::print(&format!("{}\n", directory.display())).map(|()| Status::Clean)
}
