//! Runs Clang with the plugin on one unit. All that it writes goes to a scratch directory.

use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::Command;
use std::sync::{Arc, PoisonError};
use std::time::SystemTime;
use std::{env, fs};

use anyhow::{Context, Result, bail, ensure};

use super::remedies::Remedies;
use super::{Options, Output, Product, Rejected};
use crate::driver::cache::inputs::Inputs;
use crate::driver::clang::PLUGIN_MAJOR;
use crate::driver::command::flag::Flag;
use crate::driver::command::{Compile, Language};
use crate::driver::process::{self, Finished, Scratch};
use crate::driver::rejection;
use crate::driver::toolchain::Defaults;
use crate::facts::{self, Packed, Pool};

const FACTS: &str = "facts";
const DEPENDENCIES: &str = "dependencies";
const LOOKUPS: &str = "lookups";

/// Above this many bytes, the arguments go into a response file. Linux takes no longer argument.
const LONGEST_COMMAND: usize = 128 << 10;

/// Has glibc grow Clang's heap in large steps, and in huge pages where it can.
const ALLOCATOR_TUNING: (&str, &str) = ("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1:glibc.malloc.top_pad=16777216");

pub struct Invocation<'a> {
    pub options: &'a Options<'a>,
    pub plugin: &'a Path,
    pub pool: &'a Arc<Pool>,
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
        let mut remedies = Remedies::new(self.compile, self.defaults);
        let mut first_failure = None;
        loop {
            let (dropped, kept): (Vec<&Flag>, Vec<&Flag>) =
                flags.iter().filter(|flag| remedies.keep(flag)).partition(|flag| rejected().contains(flag));
            let start = SystemTime::now();
            let finished = self.spawn(self.arguments(&kept, &remedies, Some(scratch.path())), scratch.path())?;
            if finished.succeeded() {
                let bytes = fs::read(scratch.path().join(FACTS)).unwrap_or_default();
                ensure!(!bytes.is_empty(), "the plugin gave no facts\n{}", rejection::summary(&finished.output));
                let output = self.output(bytes)?;
                let dropped_flags = dropped.iter().map(ToString::to_string).collect();
                let product = Product {
                    digest: output.digest(),
                    output: Some(output),
                    dropped_flags,
                    warning: remedies.warning(),
                    found: Vec::new(),
                };
                let read = |name| fs::read_to_string(scratch.path().join(name)).ok();
                let inputs = read(DEPENDENCIES)
                    .zip(read(LOOKUPS))
                    .and_then(|(files, lookups)| Inputs::new(self.pool, directory, &files, &lookups, &finished.output));
                return Ok(Success { product, inputs, start });
            }
            let culprits = rejection::rejected(&finished.output, &kept);
            if !culprits.is_empty() {
                rejected().extend(culprits.into_iter().cloned());
                continue;
            }
            let has_errors = finished.status.is_some_and(|status| status.code() == Some(1));
            if has_errors && remedies.treat(&finished.output) {
                continue;
            }
            if has_errors && remedies.hide_gcc_version() {
                first_failure = Some(finished);
                continue;
            }
            // The try with fewer errors shows best what is wrong.
            let errors = |finished: &Finished| finished.output.matches("error: ").count();
            let first_failure = first_failure.filter(|first| errors(first) <= errors(&finished));
            let cause = self.explain(first_failure.as_ref().unwrap_or(&finished));
            if self.options.shows_commands {
                bail!("{cause}\n{}", self.shell_command(self.arguments(&kept, &remedies, None)));
            }
            bail!(cause);
        }
    }

    fn output(&self, bytes: Vec<u8>) -> Result<Output> {
        if self.compile.fixes.is_some() {
            return Ok(Output::Fixes(bytes));
        }
        let records = facts::records(&bytes).map_err(anyhow::Error::msg)?;
        let [record] = &records[..] else { bail!("the plugin gave facts for {} units", records.len()) };
        Ok(Output::Facts(Box::new(Packed::new(record, self.pool).map_err(anyhow::Error::msg)?)))
    }

    /// Without a scratch directory, the command writes nothing.
    fn arguments(&self, flags: &[&Flag], remedies: &Remedies, scratch: Option<&Path>) -> Vec<String> {
        let text = |path: &Path| path.to_string_lossy().into_owned();
        let mut arguments = Vec::new();
        if self.compile.language == Language::Cxx {
            arguments.push("--driver-mode=g++".to_owned());
        }
        arguments.extend_from_slice(&self.defaults.leading);
        arguments.extend(flags.iter().flat_map(|flag| spell(flag)));
        arguments.extend_from_slice(&self.defaults.trailing);
        arguments.extend(remedies.flags().cloned());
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
            arguments.push(format!("-fplugin-arg-seqpoint-lookups={}", text(&scratch.join(LOOKUPS))));
        }
        arguments.push(format!("-fplugin={}", text(self.plugin)));
        let facts = format!("facts={}", scratch.map_or("/dev/null".to_owned(), |it| text(&it.join(FACTS))));
        let output = self.compile.output.as_deref().map(|output| format!("output={}", text(output)));
        let fixes = self.compile.fixes.as_ref().map(|path| format!("fixes={path}"));
        let plugin_arguments = self.options.plugin_arguments.iter().chain([&facts]).chain(&output).chain(&fixes);
        arguments.extend(plugin_arguments.map(|argument| format!("-fplugin-arg-seqpoint-{argument}")));
        arguments.extend(["-x", self.compile.language.name()].map(String::from));
        arguments
    }

    fn spawn(&self, arguments: Vec<String>, scratch: &Path) -> Result<Finished> {
        let clang = &self.options.clang.path;
        let mut command = Command::new(clang);
        command.envs(Some(ALLOCATOR_TUNING).filter(|(variable, _)| env::var_os(variable).is_none()));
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
        } else if rejection::lacks_target(&errors) {
            "Clang lacks the target; name one with the same type sizes, as in --extra-arg=--target=arm-none-eabi"
                .to_owned()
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
