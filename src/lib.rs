//! seqpoint finds C and C++ expressions whose behaviour depends on an evaluation order that the language leaves open.
//!
//! It is a command and a Clang plugin, and offers no Rust interface. docs/architecture.md is the map of this crate.

// The plugin is this crate without its command line, which is the only user of some items.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(feature = "cli")]
mod bisect;
mod check;
#[cfg(feature = "cli")]
mod cli;
mod config;
mod describe;
#[cfg(feature = "cli")]
mod driver;
mod encoding;
#[cfg(feature = "cli")]
mod explain;
mod facts;
mod fix;
mod frontend;
#[cfg(all(test, feature = "cli"))]
mod fuzz;
mod json;
mod judge;
mod library;
mod models;
mod order;
mod parallel;
mod plugin;
mod program;
mod report;
mod rule;
mod settings;
mod stack;
mod stage;
mod witness;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::run;
