//! `seqpoint cc` and `seqpoint c++`, which turn into Clang with the plugin loaded.

use std::ffi::OsString;
use std::os::unix::process::{CommandExt, parent_id};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result};
use clap::ValueHint;
use memchr::memmem;

use super::Status;
use super::flags::Plugin;
use crate::driver::clang::Clang;
use crate::driver::command::{Language, words};
use crate::driver::install;
use crate::report::suppress::SAME_LINE;

#[derive(clap::Args)]
#[command(after_help = "The options above must come first. Everything after them goes to Clang, even --help.")]
pub struct Arguments {
    /// The Clang to run [default: the one that matches the plugin]
    #[arg(long, value_name = "PATH", value_hint = ValueHint::ExecutablePath)]
    clang: Option<PathBuf>,
    /// Run Clang through this program, such as ccache
    #[arg(long, value_name = "PROGRAM", value_hint = ValueHint::CommandName)]
    launcher: Option<PathBuf>,
    /// Arguments for Clang
    #[arg(value_name = "COMPILER ARGUMENTS")]
    rest: Vec<OsString>,
    #[command(flatten)]
    plugin: Plugin,
}

/// The process's arguments, with `--` before those that a wrapped compiler is to get untouched.
pub fn mark_compiler_arguments() -> Vec<OsString> {
    let mut words: Vec<OsString> = env::args_os().collect();
    if words.get(1).is_some_and(|command| command == "cc" || command == "c++") {
        words.insert(2 + words::count_wrapper_options(&words[2..]), "--".into());
    }
    words
}

/// Returns only if Clang cannot be started.
pub fn run(arguments: &Arguments, language: Language) -> Result<Status> {
    let clang = Clang::find(arguments.clang.as_deref())?;
    let mut command = Command::new(arguments.launcher.as_ref().unwrap_or(&clang.path));
    if arguments.launcher.is_some() {
        command.arg(&clang.path);
    }
    // Clang takes its internal modes only from the first argument.
    if !arguments.rest.first().is_some_and(|first| first.as_encoded_bytes().starts_with(b"-cc1")) {
        command.args((language == Language::Cxx).then_some("--driver-mode=g++"));
        command.arg("--start-no-unused-arguments").args(added_flags(arguments)?).arg("--end-no-unused-arguments");
    }
    let error = command.args(&arguments.rest).exec();
    Err(error).with_context(|| format!("cannot run {}", command.get_program().display()))
}

fn added_flags(arguments: &Arguments) -> Result<Vec<String>> {
    let mut flags = arguments.plugin.flags()?;
    // ccache compares preprocessed text, which has no NOLINT. Keeping comments there would hide from it any directive
    // that follows one on its line, so the sources' digest goes into the command instead.
    if arguments.launcher.is_some() {
        flags.push(format!("-fplugin-arg-seqpoint-config-digest={}", digest(&[], &arguments.rest)));
    } else if arguments.rest.iter().any(|argument| argument == "-E") && is_run_by_ccache() {
        let header = header_for_ccache(&digest(&flags, &arguments.rest))?;
        flags.extend(["-Xclang", "-include", "-Xclang", &header.to_string_lossy()].map(String::from));
    }
    Ok(flags)
}

/// Of the flags, and of the lines of the named sources that mention NOLINT.
fn digest(flags: &[String], arguments: &[OsString]) -> String {
    let mut hasher = blake3::Hasher::new();
    hasher.update(flags.join("\0").as_bytes());
    let sources = arguments.iter().map(Path::new).filter(|path| Language::of_file(path).is_some() && path.is_file());
    for text in sources.filter_map(|path| fs::read(path).ok()) {
        let lines = text.split(|&byte| byte == b'\n').enumerate();
        for (number, line) in lines.filter(|(_, line)| memmem::find(line, SAME_LINE.as_bytes()).is_some()) {
            hasher.update(&number.to_le_bytes()).update(line);
        }
    }
    hasher.finalize().to_hex()[..16].to_owned()
}

fn is_run_by_ccache() -> bool {
    fs::read_link(format!("/proc/{}/exe", parent_id())).is_ok_and(|parent| parent.ends_with("ccache"))
}

/// In `ccache seqpoint cc`, ccache never sees the flags that are added here, only the preprocessed text. This header's
/// name puts their digest into that text, and it mentions the macro that makes ccache preprocess every time.
fn header_for_ccache(digest: &str) -> Result<PathBuf> {
    install::provide(&format!("ccache-{digest}.h"), b"/* __TIME__ */\n")
}
