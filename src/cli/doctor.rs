//! `seqpoint doctor`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use clap::ValueHint;

use super::options::{self, Analysis};
use super::{Status, VERSION, console};
use crate::driver::clang::Clang;
use crate::driver::process::{self, Scratch};
use crate::driver::{database, install, objects};
use crate::{judge, settings::Settings};

/// Clang's own check does not see this fault, so a warning can come only from the plugin.
const SAMPLE: &str = "#include <stddef.h>\nsize_t twice(size_t *p) { return (*p)++ + (*p)++; }\n";

#[derive(clap::Args)]
pub struct Arguments {
    /// The Clang to try [default: the one that matches the plugin]
    #[arg(long, value_name = "PATH", value_hint = ValueHint::ExecutablePath)]
    clang: Option<PathBuf>,
    #[command(flatten)]
    analysis: Analysis,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let mut status = Status::Clean;
    let mut show = |subject: &str, result: Result<String, &anyhow::Error>| {
        let text = result.unwrap_or_else(|error| {
            status = Status::Failed;
            format!("FAILED: {error:#}")
        });
        console::print(&format!("{subject:<14} {text}\n"))
    };
    let (plugin, clang) = (install::plugin(), Clang::find(arguments.clang.as_deref()));
    show("seqpoint", Ok(VERSION.to_owned()))?;
    show("plugin", plugin.as_ref().map(|path| path.display().to_string()))?;
    show("Clang", clang.as_ref().map(|clang| format!("{} ({})", clang.path.display(), clang.version)))?;
    let database = database::find(None, &[]).ok();
    let selection = database.as_deref().map(|file| database::select(file, &[])).transpose();
    let compiles = selection.iter().flatten().flat_map(|selection| &selection.compiles);
    let sources = options::common_directory(compiles.map(|compile| compile.file.as_path()));
    let near: Vec<&Path> = [sources].into_iter().chain(database.as_deref().and_then(Path::parent)).collect();
    show("configuration", describe_config(&arguments.analysis, &near).as_ref().cloned())?;
    let name = database.as_ref().map_or("none found".to_owned(), |path| path.display().to_string());
    show("database", selection.as_ref().map(|_| name))?;
    if let (Ok(plugin), Ok(clang)) = (&plugin, &clang) {
        let verdict = "ok: the plugin warned of a planted fault, and its facts gave the same finding";
        show("test compile", try_compile(clang, plugin).as_ref().map(|()| verdict.to_owned()))?;
    }
    Ok(status)
}

fn describe_config(analysis: &Analysis, near: &[&Path]) -> Result<String> {
    let file = analysis.config_file(near)?;
    analysis.load_from(file.as_deref())?;
    Ok(file.map_or("none found".to_owned(), |file| file.display().to_string()))
}

fn try_compile(clang: &Clang, plugin: &Path) -> Result<()> {
    let scratch = Scratch::new()?;
    fs::write(scratch.path().join("sample.c"), SAMPLE)?;
    let mut command = Command::new(&clang.path);
    command.arg(format!("-fplugin={}", plugin.display())).args(["-fplugin-arg-seqpoint-embed", "-c", "sample.c"]);
    command.current_dir(scratch.path());
    let finished = process::run(command, process::PROBE_LIMIT)?;
    ensure!(finished.succeeded(), "Clang failed\n{}", finished.output.trim_end());
    ensure!(
        finished.output.contains("[seqpoint-unsequenced]"),
        "the plugin gave no warning\n{}",
        finished.output.trim_end()
    );
    let units = objects::read(&scratch.path().join("sample.o"), &Default::default())?.units;
    let units = crate::facts::unpack_program(units)?;
    ensure!(judge::link(&units, &Settings::default()).findings.len() == 1, "the embedded facts gave no finding");
    Ok(())
}
