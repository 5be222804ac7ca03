//! A unit's compile command, reduced to what decides the meaning of its source.

pub mod flag;
pub mod precompiled;
pub mod words;

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use flag::Flag;

#[derive(Clone, Debug)]
pub struct Compile {
    /// Absolute, like `file` and `output`.
    pub directory: PathBuf,
    pub file: PathBuf,
    pub output: Option<PathBuf>,
    /// The build's own compiler, or `None` if the flags were written for our Clang.
    pub compiler: Option<String>,
    pub language: Language,
    /// Without inputs, and without anything that writes a file.
    pub flags: Vec<Flag>,
    /// A file of the orders for which the plugin is to write edits, in place of facts.
    pub fixes: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Language {
    C,
    Cxx,
}

pub enum Parsed {
    Unit(Compile),
    /// The command precompiles a header.
    Header {
        output: Option<PathBuf>,
    },
    /// Assembly, another language, or a compiler's internal step.
    Other,
}

impl Compile {
    /// Understands a build's command for `file`.
    pub fn parse(directory: &Path, file: &Path, words: Vec<String>, output: Option<PathBuf>) -> Result<Parsed> {
        let (compiler, arguments) = words::separate_compiler(words)?;
        let flags = flag::group(words::expand_response_files(arguments, directory)?);
        // Some versions of CMake give the entry's output relative to the top of the build, so the command wins.
        let output = flags.iter().rev().find_map(Flag::output).map(PathBuf::from).or(output);
        let output = output.map(|output| directory.join(output).components().collect());
        let name = words::program_name(&compiler);
        let is_file = |flag: &Flag| flag.is_input() && Path::new(flag.name()).file_name() == file.file_name();
        let before_file = &flags[..flags.iter().position(is_file).unwrap_or(flags.len())];
        let language = match kind(file, before_file) {
            _ if flags.iter().any(|flag| flag.name() == "-cc1") => return Ok(Parsed::Other),
            Kind::Other => return Ok(Parsed::Other),
            Kind::Header(_) => return Ok(Parsed::Header { output }),
            Kind::Source(Language::C) if name.contains("++") && stated_language(before_file).is_none() => Language::Cxx,
            Kind::Source(language) => language,
        };
        let is_msvc =
            name == "cl" || name.starts_with("clang-cl") || flags.iter().any(|flag| flag.name() == "--driver-mode=cl");
        ensure!(!is_msvc, "the command is for {compiler}, and only GCC's and Clang's option syntax is understood");
        // GCC passes over a standard for the other language, and builds rely on it.
        let is_kept =
            |flag: &Flag| !is_file(flag) && flag.matters() && flag.standard_language() != Some(language.other());
        let flags = flags.into_iter().filter(is_kept).collect();
        let (directory, file) = (directory.to_owned(), file.to_owned());
        Ok(Parsed::Unit(Self { directory, file, output, compiler: Some(compiler), language, flags, fixes: None }))
    }

    /// The commands for files that the user named, with flags meant for our Clang.
    pub fn for_files(files: &[PathBuf], flags: &[String]) -> Result<Vec<Self>> {
        let directory = env::current_dir().context("cannot read the working directory")?;
        let flags = flag::group(words::expand_response_files(flags.to_vec(), &directory)?);
        let stated_standard = flags.iter().rev().find_map(Flag::standard_language);
        let mut compiles: Vec<Self> = Vec::new();
        let mut seen = std::collections::BTreeSet::new();
        for file in files {
            ensure!(!file.is_dir(), "{} is a directory; name files, or use 'seqpoint scan'", file.display());
            let language = match kind(file, &flags) {
                Kind::Source(language) | Kind::Header(Some(language)) => language,
                Kind::Header(None) => stated_standard.unwrap_or(Language::C),
                Kind::Other => {
                    bail!("{} is not a C or C++ file; if it is, add '-- -x c' or '-- -x c++'", file.display())
                }
            };
            let file: PathBuf = directory.join(file).components().collect();
            if seen.insert(file.canonicalize().unwrap_or_else(|_| file.clone())) {
                let flags = flags.iter().filter(|flag| flag.matters()).cloned().collect();
                compiles.push(Self {
                    fixes: None,
                    directory: directory.clone(),
                    file,
                    output: None,
                    compiler: None,
                    language,
                    flags,
                });
            }
        }
        // In a mixed program, each language takes the standard that is meant for it.
        if compiles.iter().any(|compile| compile.language != compiles[0].language) {
            for Self { flags, language, .. } in &mut compiles {
                flags.retain(|flag| flag.standard_language() != Some(language.other()));
            }
        }
        Ok(compiles)
    }

    /// Applies `--remove-arg` and `--extra-arg`.
    pub fn adjust(&mut self, removed: &[glob::Pattern], extra: &[Flag]) {
        self.flags.retain(|flag| !removed.iter().any(|pattern| flag.matches(pattern)));
        let applies = |flag: &&Flag| flag.matters() && flag.standard_language() != Some(self.language.other());
        self.flags.extend(extra.iter().filter(applies).cloned());
    }
}

impl Language {
    /// As `-x` takes it.
    pub fn name(self) -> &'static str {
        match self {
            Self::C => "c",
            Self::Cxx => "c++",
        }
    }

    /// By the extension of a source file.
    pub fn of_file(file: &Path) -> Option<Self> {
        if let Kind::Source(language) = kind(file, &[]) { Some(language) } else { None }
    }

    pub fn is_source_or_header(file: &Path) -> bool {
        !matches!(kind(file, &[]), Kind::Other)
    }

    fn other(self) -> Self {
        match self {
            Self::C => Self::Cxx,
            Self::Cxx => Self::C,
        }
    }
}

enum Kind {
    Source(Language),
    Header(Option<Language>),
    Other,
}

fn kind(file: &Path, flags: &[Flag]) -> Kind {
    let extension = file.extension().and_then(|extension| extension.to_str()).unwrap_or_default();
    match (stated_language(flags), extension) {
        (Some("c" | "cpp-output"), _) | (None, "c" | "i") => Kind::Source(Language::C),
        (Some("c++" | "c++-cpp-output" | "c++-module"), _) => Kind::Source(Language::Cxx),
        (None, "cc" | "cp" | "cpp" | "cxx" | "c++" | "C" | "CC" | "CPP" | "CXX" | "ii") => Kind::Source(Language::Cxx),
        (None, "cppm" | "ccm" | "cxxm" | "ixx") => Kind::Source(Language::Cxx),
        (Some("c-header"), _) => Kind::Header(Some(Language::C)),
        (Some("c++-header"), _) | (None, "hh" | "hpp" | "hxx" | "h++" | "H" | "tcc") => {
            Kind::Header(Some(Language::Cxx))
        }
        (None, "h") => Kind::Header(None),
        _ => Kind::Other,
    }
}

fn stated_language(flags: &[Flag]) -> Option<&str> {
    flags.iter().rev().find_map(|flag| flag.value_of("-x")).filter(|language| *language != "none")
}
