//! Builds the bridge and the plugin, which the executable embeds because `cargo install` installs nothing else.
//!
//! The plugin is this same library, built by a nested Cargo without the `cli` feature and linked with the bridge.

#[cfg(feature = "cli")]
#[path = "scripts/build/bridge.rs"]
mod bridge;
#[cfg(feature = "cli")]
#[path = "scripts/build/llvm.rs"]
mod llvm;
#[cfg(feature = "cli")]
#[path = "scripts/build/plugin.rs"]
mod plugin;

use std::env;
use std::process::ExitCode;

/// Names the generated flat types, for rustc and for the nested build.
const BINDINGS: &str = "SEQPOINT_BINDINGS";

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> ExitCode {
    // Cargo shows a failed build script's standard error, where the compilers' own messages are too.
    build().map_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

#[cfg(feature = "cli")]
fn build() -> Result<()> {
    let out = std::path::PathBuf::from(env::var("OUT_DIR")?);
    let llvm = llvm::find()?;
    let bridge = bridge::build(&llvm, &out)?;
    let plugin = plugin::build(&bridge, &out)?;
    println!("cargo::rustc-env={BINDINGS}={}", bridge.bindings.display());
    println!("cargo::rustc-env=SEQPOINT_PLUGIN={}", plugin.display());
    println!("cargo::rustc-env=SEQPOINT_CLANG_MAJOR={}", llvm.major);
    println!("cargo::rustc-env=SEQPOINT_CLANG={}", llvm.clang.display());
    Ok(())
}

#[cfg(not(feature = "cli"))]
fn build() -> Result<()> {
    println!("cargo::rerun-if-env-changed={BINDINGS}");
    let bindings = env::var(BINDINGS).map_err(|_| "seqpoint needs its default feature, 'cli'")?;
    println!("cargo::rustc-env={BINDINGS}={bindings}");
    Ok(())
}
