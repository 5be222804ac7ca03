//! Asks a build's own compiler what it assumes, and states that in flags for Clang.

mod stand_in;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::command::flag::Flag;
use super::command::{Compile, Language, words};
use super::process;
pub use stand_in::StandIn;

/// The variables that add to a compiler's header search.
pub const SEARCH_VARIABLES: &[&str] = &["CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH"];

/// Lets the plugin accept GCC's assembly, and show GCC's version.
const AS_GCC: &str = "-fplugin-arg-seqpoint-as-gcc";

/// AVR types and address spaces that Clang lacks.
const AVR_KEYWORDS: &[&str] = &["-D__memx=", "-D__int24=long", "-D__uint24=unsigned long"];

type Macros<'a> = BTreeMap<&'a str, &'a str>;

/// Enough to know whether two units share their compiler's defaults.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Question {
    pub compiler: PathBuf,
    pub language: Language,
    pub flags: Vec<Flag>,
    /// Set only if a flag may hold a relative path.
    pub directory: Option<PathBuf>,
}

#[derive(Default, Hash)]
pub struct Defaults {
    /// They go before the unit's own flags, which therefore win.
    pub leading: Vec<String>,
    /// They go after them, so that the user's `-isystem` directories are searched first.
    pub trailing: Vec<String>,
    /// The compiler's private headers. Most suit only that compiler, so they are a last resort.
    pub private_headers: Option<PathBuf>,
    /// The flags that show GCC's version to the project's own code.
    pub gcc_version: Vec<String>,
    /// For the case that Clang lacks the target.
    pub stand_in: Option<StandIn>,
    /// Of the compiler's macros and header directories, which can change while its executable does not.
    pub digest: String,
}

impl Question {
    pub fn new(compiler: PathBuf, compile: &Compile) -> Self {
        let flags: Vec<Flag> = compile.flags.iter().filter(|flag| flag.selects_toolchain()).cloned().collect();
        let directory = flags.iter().any(|flag| !flag.name().starts_with("-m")).then(|| compile.directory.clone());
        Self { compiler, language: compile.language, flags, directory }
    }

    /// `None` if the compiler does not answer as GCC and Clang do.
    pub fn ask(&self) -> Option<Defaults> {
        // A flag that the user added for Clang may be unknown to the compiler.
        let answer = self.run(&self.flags).or_else(|| self.run(&[]).filter(|_| !self.flags.is_empty()))?;
        let macros: Macros = answer.lines().filter_map(|line| line.strip_prefix("#define ")?.split_once(' ')).collect();
        let target = answer.lines().find_map(|line| line.strip_prefix("Target: "))?;
        let directories: Vec<&str> = search_list(&answer).collect();
        let digest = blake3::hash(format!("{macros:?} {directories:?}").as_bytes()).to_string();
        let mut defaults = Defaults { digest, ..Defaults::default() };
        defaults.leading.push(format!("-std={}", standard(self.language, &macros)));
        let is_gcc = !macros.contains_key("__clang__");
        if is_gcc {
            defaults.leading.push(AS_GCC.to_owned());
            let names = ["__GNUC__", "__GNUC_MINOR__", "__GNUC_PATCHLEVEL__", "__GNUG__"];
            let alias = |name| Some(format!("-D__SEQPOINT{name}={}", macros.get(name)?));
            defaults.gcc_version = names.into_iter().filter_map(alias).collect();
        }
        if is_gcc && self.flags.iter().any(Flag::names_target) {
            // The user has chosen a target, of which GCC knows nothing.
            return Some(defaults);
        }
        defaults.leading.push(format!("--target={target}"));
        defaults.leading.extend(data_model(&macros));
        if is_gcc && target.starts_with("arm") {
            defaults.leading.extend(self.arm_processor(&answer));
        }
        if is_gcc && target == "avr" {
            // Clang knows fewer devices than GCC, and says less about each.
            defaults.leading.extend(stand_in::processor_macros(target, &macros));
            defaults.leading.extend(AVR_KEYWORDS.iter().map(|&flag| flag.to_owned()));
        }
        defaults.stand_in = StandIn::measured(target, &macros);
        defaults.add_directories(self.directory.as_deref().unwrap_or(Path::new("/")), &answer);
        Some(defaults)
    }

    fn run(&self, flags: &[Flag]) -> Option<String> {
        let mut command = Command::new(&self.compiler);
        command.args(flags.iter().flat_map(Flag::words)).args(["-E", "-dM", "-v", "-x", self.language.name(), "-"]);
        command.current_dir(self.directory.as_deref().unwrap_or(Path::new("/")));
        // The last two would make GCC write a file.
        for variable in SEARCH_VARIABLES.iter().chain(&["DEPENDENCIES_OUTPUT", "SUNPRO_DEPENDENCIES"]) {
            command.env_remove(variable);
        }
        process::run(command, process::PROBE_LIMIT).ok().filter(process::Finished::succeeded).map(|run| run.output)
    }

    /// The processor options that an ARM GCC was configured with, where the command is silent.
    fn arm_processor(&self, answer: &str) -> Vec<String> {
        let options = answer.lines().find_map(|line| line.strip_prefix("COLLECT_GCC_OPTIONS=")).and_then(shlex::split);
        let is_stated = |prefix: &str| self.flags.iter().any(|flag| flag.name().starts_with(prefix));
        let is_wanted = |option: &String| match option.split_once('=') {
            Some(("-mfloat-abi", _)) => !is_stated("-mfloat-abi="),
            Some(("-march", _)) => !is_stated("-march=") && !is_stated("-mcpu="),
            _ => option == "-mthumb",
        };
        // The extensions after `+` are named differently in Clang.
        let without_extensions = |option: String| option.split('+').next().unwrap_or_default().to_owned();
        options.unwrap_or_default().into_iter().filter(is_wanted).map(without_extensions).collect()
    }
}

impl Defaults {
    /// For a compiler that cannot be asked: a cross compiler's name starts with its target.
    pub fn guess(compiler: &str) -> Self {
        let target = target_in_name(compiler);
        let is_gcc = ["gcc", "g++"].iter().any(|tool| words::program_name(compiler).contains(tool));
        let leading =
            target.map(|target| format!("--target={target}")).into_iter().chain(is_gcc.then(|| AS_GCC.into()));
        Self { leading: leading.collect(), stand_in: target.and_then(StandIn::guessed), ..Self::default() }
    }

    /// Searches the compiler's directories in its order, with Clang's private headers in the place of its own.
    fn add_directories(&mut self, base: &Path, answer: &str) {
        let directories = search_list(answer).filter_map(|directory| base.join(directory).canonicalize().ok());
        self.leading.push("-nostdlibinc".to_owned());
        for directory in directories.filter(|directory| !directory.ends_with("include-fixed")) {
            let name = directory.to_string_lossy().into_owned();
            if directory.join("stddef.h").exists() && directory.join("varargs.h").exists() {
                self.private_headers = Some(directory);
            } else if self.private_headers.is_some() {
                self.leading.extend(["-idirafter".to_owned(), name]);
            } else {
                self.trailing.extend(["-isystem".to_owned(), name]);
            }
        }
    }
}

/// The target that a cross compiler's name starts with.
pub fn target_in_name(compiler: &str) -> Option<&str> {
    let name = words::program_name(compiler);
    let target = ["-gcc", "-g++", "-clang"].iter().find_map(|tool| Some(name.rsplit_once(tool)?.0));
    target.filter(|target| target.contains('-') || ["avr", "msp430"].contains(target))
}

/// The header directories in a compiler's `-v` output.
pub fn search_list(output: &str) -> impl Iterator<Item = &str> {
    let lines = output.lines().skip_while(|line| !line.ends_with("search starts here:"));
    lines.take_while(|line| *line != "End of search list.").filter_map(|line| line.strip_prefix(' '))
}

fn standard(language: Language, macros: &Macros) -> String {
    let date = |name| macros.get(name).and_then(|value| value.trim_end_matches('L').parse::<u32>().ok()).unwrap_or(0);
    let dialect = if macros.contains_key("__STRICT_ANSI__") { "c" } else { "gnu" };
    let edition = match language {
        Language::C => match date("__STDC_VERSION__") {
            ..199901 => "89",
            199901..201112 => "99",
            201112..201710 => "11",
            201710 => "17",
            _ => "2x",
        },
        Language::Cxx => match date("__cplusplus") {
            ..201103 => "++98",
            201103..201402 => "++11",
            201402..201703 => "++14",
            201703 => "++17",
            201704..=202002 => "++20",
            _ => "++2b",
        },
    };
    format!("{dialect}{edition}")
}

/// Where GCC and Clang may disagree about the types of one target.
fn data_model(macros: &Macros) -> Vec<String> {
    let signedness = if macros.contains_key("__CHAR_UNSIGNED__") { "-funsigned-char" } else { "-fsigned-char" };
    let mut flags = vec![signedness.to_owned()];
    if macros.get("__ARM_SIZEOF_MINIMAL_ENUM") == Some(&"1") {
        flags.push("-fshort-enums".to_owned());
    }
    // On bare metal GCC's `int32_t` is `long`, and code that overloads or redeclares on it needs that.
    if macros.get("__INT32_TYPE__") == Some(&"long int") {
        for name in ["__INT32_TYPE__", "__UINT32_TYPE__", "__INT_LEAST32_TYPE__", "__UINT_LEAST32_TYPE__"] {
            flags.extend(
                macros.get(name).into_iter().flat_map(|value| [format!("-U{name}"), format!("-D{name}={value}")]),
            );
        }
    }
    flags
}
