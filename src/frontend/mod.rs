//! Turns what the bridge exports into facts. Nothing outside this folder knows the C ABI.

mod capture;
mod entry;
mod fixes;
mod flat;
mod host;
mod identity;
mod lower;
mod raw;
mod registers;
mod reorder;
mod sites;
mod suspects;

pub use capture::{Expressions, Form, capture};
pub use fixes::ask_for_fix;
pub use host::{Host, Level};
pub use sites::LiveSites;

#[cfg(test)]
pub mod for_fuzzing {
    pub use super::flat::{FlatBody, NONE, Tables};
    pub use super::lower::{Lowered, Renumbering, lower};
    pub use super::raw::*;
}
