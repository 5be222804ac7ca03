//! Finds the LLVM and Clang to build the plugin for.

use std::env;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::Result;

const SUPPORTED: RangeInclusive<u32> = 14..=22;
const PREFERRED: u32 = 19;
const CHOICE: &str = "LLVM_CONFIG_PATH";

pub struct Llvm {
    pub major: u32,
    pub include: PathBuf,
    pub lib: PathBuf,
    pub clang: PathBuf,
}

pub fn find() -> Result<Llvm> {
    println!("cargo::rerun-if-env-changed={CHOICE}");
    if let Some(config) = env::var_os(CHOICE).map(PathBuf::from) {
        let major = major_version(&config)
            .ok_or_else(|| format!("{CHOICE} names {}, which does not run; {}", config.display(), remedy(PREFERRED)))?;
        return inspect(&config, major);
    }
    let versioned = [PREFERRED].into_iter().chain(SUPPORTED.rev()).map(|major| format!("llvm-config-{major}"));
    let mut first_error = None;
    for config in versioned.chain(["llvm-config".to_owned()]).map(PathBuf::from) {
        match major_version(&config).map(|major| inspect(&config, major)) {
            Some(Ok(llvm)) => return Ok(llvm),
            Some(Err(error)) => first_error = first_error.or(Some(error)),
            None => {}
        }
    }
    Err(first_error.unwrap_or_else(|| format!("no llvm-config was found; {}", remedy(PREFERRED)).into()))
}

fn inspect(config: &Path, major: u32) -> Result<Llvm> {
    if !SUPPORTED.contains(&major) {
        let (first, last) = SUPPORTED.into_inner();
        return Err(format!("LLVM {major} is not supported, only {first} to {last}; {}", remedy(PREFERRED)).into());
    }
    let directory = |option| ask(config, option).map(PathBuf::from).ok_or(format!("llvm-config {option} failed"));
    let include = directory("--includedir")?;
    for (header, package) in [
        ("llvm/ADT/StringRef.h", format!("llvm-{major}-dev")),
        ("clang/AST/ASTContext.h", format!("libclang-{major}-dev")),
    ] {
        if !include.join(header).exists() {
            return Err(format!("{header} is not in {}; install the package {package}", include.display()).into());
        }
    }
    let bin = directory("--bindir")?;
    // clang-sys falls back to any Clang on the path, and only the same major version can load the plugin.
    let clang = clang_sys::support::Clang::find(Some(&bin), &[])
        .filter(|clang| clang.version.is_some_and(|version| i64::from(version.Major) == i64::from(major)))
        .map(|clang| clang.path)
        .or_else(|| Some(bin.join("clang")).filter(|path| path.exists()))
        .ok_or_else(|| format!("Clang {major} is not in {}; install the package clang-{major}", bin.display()))?;
    Ok(Llvm { major, include, lib: directory("--libdir")?, clang })
}

fn major_version(config: &Path) -> Option<u32> {
    ask(config, "--version")?.split('.').next()?.parse().ok()
}

fn ask(config: &Path, option: &str) -> Option<String> {
    let output = Command::new(config).arg(option).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

fn remedy(major: u32) -> String {
    format!(
        "install the packages clang-{major}, libclang-{major}-dev and llvm-{major}-dev, \
         or set {CHOICE} to the llvm-config of another LLVM"
    )
}
