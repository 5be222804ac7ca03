//! Builds this library again, as the shared object that Clang loads.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use crate::bridge::Bridge;
use crate::{BINDINGS, Result};

pub fn build(bridge: &Bridge, out: &Path) -> Result<PathBuf> {
    let (profile, folder) = if env::var("PROFILE")? == "release" { ("plugin", "plugin") } else { ("dev", "debug") };
    let (target, target_dir) = (env::var("TARGET")?, out.join("plugin"));
    let mut cargo = Command::new(env::var("CARGO")?);
    cargo.args(["rustc", "--lib", "--crate-type=cdylib", "--no-default-features", "--locked", "--quiet"]);
    cargo.args(["--profile", profile, "--target", &target, "--target-dir"]).arg(&target_dir).arg("--");
    // Nothing refers to the bridge: it registers itself when it is loaded, and the host Clang supplies its symbols.
    let archive = bridge.archive.to_string_lossy();
    for argument in ["-Wl,--whole-archive", &archive, "-Wl,--no-whole-archive", "-lstdc++"] {
        cargo.arg(format!("-Clink-arg={argument}"));
    }
    cargo.env(BINDINGS, &bridge.bindings).env("CARGO_BUILD_BUILD_DIR", &target_dir);
    cargo.env_remove("RUSTC_WORKSPACE_WRAPPER").env_remove("CARGO_FEATURE_CLI").stdout(Stdio::null());
    if !cargo.status()?.success() {
        return Err("the plugin did not build".into());
    }

    let plugin = target_dir.join(target).join(folder).join("libseqpoint.so");
    watch_sources(&plugin.with_extension("d"))?;
    Ok(plugin)
}

/// Reruns the build script for the files that the plugin was made of, and no others.
fn watch_sources(dependencies: &Path) -> Result<()> {
    println!("cargo::rerun-if-changed=Cargo.lock");
    let rule = fs::read_to_string(dependencies)?.replace("\\ ", "\0");
    for file in rule.split_whitespace().skip(1) {
        let file = file.replace('\0', " ");
        if Path::new(&file).starts_with(env::current_dir()?.join("src")) {
            println!("cargo::rerun-if-changed={file}");
        }
    }
    Ok(())
}
