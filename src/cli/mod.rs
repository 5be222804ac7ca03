//! The command line. Each subcommand has a file, and the other files hold what they share.

mod baseline;
mod bisect;
mod cc;
mod check;
mod cmake_dir;
mod conclude;
mod console;
mod destination;
mod doctor;
mod edits;
mod explain;
mod fix;
mod flags;
mod gather;
mod inventory;
mod link;
mod memory;
mod options;
mod presentation;
mod relink;
mod rules;
mod scan;
mod scope;
mod unmatched;

use std::panic;
use std::process::ExitCode;

use anyhow::Result;
use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{CommandFactory, Parser, Subcommand};

use crate::driver::command::Language;
use crate::driver::install;

const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), " (for Clang ", env!("SEQPOINT_CLANG_MAJOR"), ")");

/// Finds C and C++ expressions whose behaviour depends on evaluation order
#[derive(Parser)]
#[command(name = "seqpoint", version = VERSION)]
#[command(after_help = "Exit status: 0 nothing found, 1 findings, 2 something could not be analysed.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Analyse the given files as one program
    Check(check::Arguments),
    /// Analyse the units of a compile_commands.json as one program
    Scan(scan::Arguments),
    /// Analyse the facts in objects, archives, binaries or facts files
    Link(link::Arguments),
    /// Find the expressions whose order changes what a command does, in a build made with --reorder
    Bisect(bisect::Arguments),
    /// Show why an expression has its verdict
    Explain(explain::Arguments),
    /// List the rules, or describe one with a bad and a good example
    Rules(rules::Arguments),
    /// Run Clang with the plugin, as in CC="seqpoint cc"
    Cc(cc::Arguments),
    /// Run Clang for C++ with the plugin, as in CXX="seqpoint c++"
    #[command(name = "c++")]
    Cxx(cc::Arguments),
    /// Print the compiler flags that load the plugin
    Flags(flags::Arguments),
    /// Print the plugin's absolute path
    PluginPath(flags::Compiler),
    /// Print the directory of the CMake package, for Seqpoint_DIR
    CmakeDir(cmake_dir::Arguments),
    /// Show what is installed, and try a real compile
    Doctor(doctor::Arguments),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Clean = 0,
    Findings = 1,
    Failed = 2,
}

pub fn run() -> ExitCode {
    memory::fail_on_abort();
    // A panic has printed its message; its own exit status would be none of the three.
    let status = panic::catch_unwind(|| dispatch(parse().command));
    let status = status.unwrap_or(Ok(Status::Failed)).unwrap_or_else(|error| {
        console::error(&format!("{error:#}"));
        Status::Failed
    });
    ExitCode::from(status as u8)
}

fn parse() -> Cli {
    let words = cc::mark_compiler_arguments();
    Cli::try_parse_from(&words).unwrap_or_else(|mut error| {
        if error.kind() == ErrorKind::UnknownArgument && words.get(1).is_some_and(|it| it == "check" || it == "explain")
        {
            let tip = "flags for Clang go last, after '--', as in 'a.c -- -std=c11'";
            error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
        }
        error.exit()
    })
}

fn dispatch(command: Command) -> Result<Status> {
    match command {
        Command::Check(arguments) => check::run(&arguments),
        Command::Scan(arguments) => scan::run(&arguments),
        Command::Link(arguments) => link::run(&arguments),
        Command::Bisect(arguments) => bisect::run(&arguments),
        Command::Explain(arguments) => explain::run(&arguments),
        Command::Rules(arguments) => rules::run(&arguments),
        Command::Cc(arguments) => cc::run(&arguments, Language::C),
        Command::Cxx(arguments) => cc::run(&arguments, Language::Cxx),
        Command::Flags(arguments) => flags::run(&arguments),
        Command::PluginPath(compiler) => {
            compiler.verify()?;
            console::print(&format!("{}\n", install::plugin()?.display())).map(|()| Status::Clean)
        }
        Command::CmakeDir(arguments) => cmake_dir::run(&arguments),
        Command::Doctor(arguments) => doctor::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "seqpoint", &mut script);
            console::print(&String::from_utf8(script)?).map(|()| Status::Clean)
        }
    }
}
