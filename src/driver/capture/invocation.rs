//! Runs Clang with the plugin on one unit. All that it writes goes to a scratch directory.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::Command;
use std::sync::PoisonError;
use std::time::SystemTime;

use anyhow::{Context, Result, bail, ensure};

use super::{Facts, Options, Product, Rejected};
use crate::driver::cache::inputs::Inputs;
use crate::driver::clang::PLUGIN_MAJOR;
use crate::driver::command::flag::Flag;
use crate::driver::command::{Compile, Language};
use crate::driver::process::{self, Finished, Scratch};
use crate::driver::rejection;
use crate::driver::toolchain::Defaults;

const FACTS: &str = "facts";
const DEPENDENCIES: &str = "dependencies";

/// Above this many bytes, the arguments go into a response file. Linux takes no longer argument.
const LONGEST_COMMAND: usize = 128 << 10;

pub struct Invocation<'a> {
    pub options: &'a Options<'a>,
    pub plugin: &'a Path,
    pub compile: &'a Compile,
    pub defaults: &'a Defaults,
}

pub struct Success {
    pub product: Product,
    /// Known only if there is a cache to use them, or a file is sought.
    pub inputs: Option<Inputs>,
    pub start: SystemTime,
}

impl Invocation<'_> {
    /// Tries again without the flags that Clang rejects, and adds them to `rejected` for the units that follow.
    pub fn run(&self, rejected: &Rejected) -> Result<Success> {
        let Compile { directory, file, flags, .. } = self.compile;
        ensure!(directory.is_dir(), "its directory {} does not exist; was the project moved?", directory.display());
        fs::File::open(file).context("cannot read the file")?;
        let scratch = Scratch::new().context("cannot make a temporary directory")?;
        let rejected = || rejected.lock().unwrap_or_else(PoisonError::into_inner);
        let mut last_resort = Vec::new();
        loop {
            let (dropped, kept): (Vec<&Flag>, Vec<&Flag>) = flags.iter().partition(|flag| rejected().contains(flag));
            let start = SystemTime::now();
            let finished = self.spawn(self.arguments(&kept, &last_resort, Some(scratch.path())), scratch.path())?;
            if finished.succeeded() {
                let bytes = fs::read(scratch.path().join(FACTS)).unwrap_or_default();
                ensure!(!bytes.is_empty(), "the plugin gave no facts\n{}", rejection::summary(&finished.output));
                let facts = Facts { digest: blake3::hash(&bytes).into(), bytes };
                let product = Product {
                    facts,
                    dropped_flags: dropped.iter().map(ToString::to_string).collect(),
                    found: Vec::new(),
                };
                let dependencies = fs::read_to_string(scratch.path().join(DEPENDENCIES)).ok();
                let inputs = dependencies.and_then(|text| Inputs::new(directory, &text, &finished.output));
                return Ok(Success { product, inputs, start });
            }
            let culprits = rejection::rejected(&finished.output, &kept);
            if !culprits.is_empty() {
                rejected().extend(culprits.into_iter().cloned());
            } else if let Some(flags) = self.private_header_flags(&finished.output).filter(|_| last_resort.is_empty()) {
                last_resort = flags;
            } else if self.options.shows_commands {
                bail!("{}\n{}", self.explain(&finished), self.shell_command(self.arguments(&kept, &last_resort, None)));
            } else {
                bail!(self.explain(&finished));
            }
        }
    }

    /// Without a scratch directory, the command writes nothing.
    fn arguments(&self, flags: &[&Flag], last_resort: &[String], scratch: Option<&Path>) -> Vec<String> {
        let text = |path: &Path| path.to_string_lossy().into_owned();
        let mut arguments = Vec::new();
        if self.compile.language == Language::Cxx {
            arguments.push("--driver-mode=g++".to_owned());
        }
        arguments.extend_from_slice(&self.defaults.leading);
        arguments.extend(flags.iter().flat_map(|flag| spell(flag)));
        arguments.extend_from_slice(&self.defaults.trailing);
        arguments.extend_from_slice(last_resort);
        let quiet =
            ["-fsyntax-only", "-w", "-fno-color-diagnostics", "-fno-caret-diagnostics", "-fno-crash-diagnostics"];
        arguments.extend(quiet.map(String::from));
        if self.compile.compiler.is_some() {
            // What Clang makes an error by default, such as an implicit declaration, the build's compiler accepted.
            arguments.push("-Wno-everything".to_owned());
        }
        if let Some(scratch) = scratch.filter(|_| self.options.cache.is_some() || !self.options.sought.is_empty()) {
            arguments.extend(["-Xclang", "-v", "-MD", "-MT", "unit", "-MF"].map(String::from));
            arguments.push(text(&scratch.join(DEPENDENCIES)));
        }
        arguments.push(format!("-fplugin={}", text(self.plugin)));
        let facts = format!("facts={}", scratch.map_or("/dev/null".to_owned(), |it| text(&it.join(FACTS))));
        let output = self.compile.output.as_deref().map(|output| format!("output={}", text(output)));
        let plugin_arguments = self.options.plugin_arguments.iter().chain([&facts]).chain(&output);
        arguments.extend(plugin_arguments.map(|argument| format!("-fplugin-arg-seqpoint-{argument}")));
        arguments.extend(["-x", self.compile.language.name()].map(String::from));
        arguments
    }

    fn spawn(&self, arguments: Vec<String>, scratch: &Path) -> Result<Finished> {
        let clang = &self.options.clang.path;
        let mut command = Command::new(clang);
        if arguments.iter().map(String::len).sum::<usize>() < LONGEST_COMMAND {
            command.args(arguments);
        } else {
            let quote = |argument: &String| format!("\"{}\"\n", argument.replace('\\', "\\\\").replace('"', "\\\""));
            let file = scratch.join("arguments");
            fs::write(&file, arguments.iter().map(quote).collect::<String>())?;
            command.arg(format!("@{}", file.display()));
        }
        command.arg(&self.compile.file).current_dir(&self.compile.directory);
        process::run(command, self.options.time_limit).with_context(|| format!("cannot run {}", clang.display()))
    }

    /// A line that repeats the run when it is pasted into a shell.
    fn shell_command(&self, arguments: Vec<String>) -> String {
        let text = |path: &Path| path.to_string_lossy().into_owned();
        let quote = |word: String| shlex::try_quote(&word).map_or_else(|_| format!("{word:?}"), Into::into);
        let words = [text(&self.options.clang.path)].into_iter().chain(arguments).chain([text(&self.compile.file)]);
        let command = words.map(quote).collect::<Vec<_>>().join(" ");
        format!("command: cd {} && {command}", quote(text(&self.compile.directory)))
    }

    /// The flags that reach a missing header which only the build's compiler has, such as GCC's `omp.h`.
    fn private_header_flags(&self, output: &str) -> Option<Vec<String>> {
        let directory = self.defaults.private_headers.as_ref()?;
        // GCC's headers name a deallocator in this attribute, which Clang does not allow.
        let flags = ["-D__malloc__(...)=__malloc__", "-idirafter", directory.to_str()?];
        directory.join(rejection::missing_header(output)?).exists().then(|| flags.map(String::from).to_vec())
    }

    fn explain(&self, finished: &Finished) -> String {
        let Some(status) = finished.status else {
            let seconds = self.options.time_limit.as_secs_f64();
            return format!("Clang passed the time limit of {seconds} s; raise it with --timeout");
        };
        let errors = rejection::summary(&finished.output);
        let headline = if let Some(signal) = status.signal() {
            format!("Clang crashed with {}", signal_hook::low_level::signal_name(signal).unwrap_or("a signal"))
        } else if status.code() != Some(1) || errors.contains("frontend command failed") {
            format!("Clang crashed ({status})")
        } else if errors.contains("unable to load plugin") {
            format!("Clang cannot load the plugin, which was built for Clang {PLUGIN_MAJOR}; run 'seqpoint doctor'")
        } else {
            "it does not compile".to_owned()
        };
        format!("{headline}\n{errors}").trim_end().to_owned()
    }
}

/// The flag as this Clang needs it.
fn spell(flag: &Flag) -> Vec<String> {
    match flag.words() {
        // Given to the driver, it would be swapped for any precompiled header that lies beside the file.
        [name, file] if name == "-include" => ["-Xclang", name, "-Xclang", file].map(String::from).to_vec(),
        // Every Clang knows the provisional names of the newest standards, but not their final ones.
        [name] if name.starts_with("-std=") => {
            let name = name.replace("++23", "++2b").replace("iso9899:2024", "c2x").replace("23", "2x");
            vec![name]
        }
        words => words.to_vec(),
    }
}
