//! Replaces precompiled headers by their source, since they may be missing, stale or another compiler's.

use std::path::{Path, PathBuf};

use super::Compile;
use super::flag::Flag;

/// The headers that a database precompiles, each after the file that it is compiled to.
#[derive(Default)]
pub struct Headers(Vec<(PathBuf, PathBuf)>);

impl Headers {
    pub fn insert(&mut self, output: PathBuf, header: PathBuf) {
        self.0.push((output, header));
    }

    pub fn substitute(&self, mut compile: Compile) -> Compile {
        let mut flags = Vec::with_capacity(compile.flags.len());
        for flag in &compile.flags {
            let header = match flag.words() {
                [name, file] if name == "-include-pch" => match self.source_of_pch(file, &compile) {
                    Some(header) => header,
                    None => continue,
                },
                [name, file] if name == "-include" => self.source_of_gch(file, &compile).unwrap_or(file.into()),
                _ => {
                    flags.push(flag.clone());
                    continue;
                }
            };
            flags.push(Flag::new(&["-include", &header.to_string_lossy()]));
        }
        compile.flags = flags;
        compile
    }

    /// `None` if the command includes the source as well, as CMake's do.
    fn source_of_pch(&self, pch: &str, compile: &Compile) -> Option<PathBuf> {
        let path = compile.directory.join(pch);
        let beside = path.with_extension("");
        let mut included = compile.flags.iter().filter_map(|flag| flag.value_of("-include"));
        if included.any(|file| Path::new(file).file_name() == beside.file_name()) {
            return None;
        }
        let listed = self.0.iter().find(|(output, _)| *output == path).map(|(_, header)| header.clone());
        let on_disk = || [beside.clone(), path.with_extension("h")].into_iter().find(|header| header.is_file());
        // As a last resort the header is looked for on the include path, and the error names it.
        listed.or_else(on_disk).or_else(|| beside.file_name().map(PathBuf::from))
    }

    /// GCC takes `NAME.gch` from an include directory even if `NAME` is not there, and Meson relies on that.
    fn source_of_gch(&self, name: &str, compile: &Compile) -> Option<PathBuf> {
        let directories = compile.flags.iter().filter_map(|flag| flag.value_of("-I"));
        let mut candidates = directories.map(|directory| compile.directory.join(directory).join(format!("{name}.gch")));
        let (_, header) = candidates.find_map(|gch| self.0.iter().find(|(output, _)| *output == gch))?;
        // CMake compiles an empty source with the header forced in, and names that header by its full path.
        Path::new(name).is_relative().then(|| header.clone())
    }
}
