//! Notices a built C++ module that is older than its sources. Clang reads one without complaint.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::driver::clang::Clang;
use crate::driver::command::Compile;
use crate::driver::process;

/// The built modules that the unit may import.
pub fn available_to(compile: &Compile) -> Vec<PathBuf> {
    let values = |name| compile.flags.iter().filter_map(move |flag| flag.value_of(name));
    let named = values("-fmodule-file=").filter_map(|value| Some(compile.directory.join(value.split_once('=')?.1)));
    let directories = values("-fprebuilt-module-path=").flat_map(|path| fs::read_dir(compile.directory.join(path)));
    let listed = directories.flatten().flatten().map(|entry| entry.path());
    named.chain(listed.filter(|path| path.extension().is_some_and(|extension| extension == "pcm"))).collect()
}

/// A warning, if a file that the module was built from has changed since.
pub fn staleness(module: &Path, clang: &Clang) -> Option<String> {
    let modified = |path: &Path| fs::metadata(path).and_then(|file| file.modified()).ok();
    let built = modified(module)?;
    let mut command = Command::new(&clang.path);
    command.arg("-module-file-info").arg(module);
    let output = process::run(command, process::PROBE_LIMIT).ok()?.output;
    let inputs = output.lines().filter_map(|line| line.trim_start().strip_prefix("Input file: "));
    let mut inputs = inputs.map(|input| input.strip_suffix(" [System]").unwrap_or(input));
    let newer = inputs.find(|input| modified(Path::new(input)).is_some_and(|time| time > built))?;
    Some(format!(
        "{} is older than {newer}, so its importers may be judged by old code; build it again",
        module.display()
    ))
}
