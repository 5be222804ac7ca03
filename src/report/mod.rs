//! Findings and their presentation. Nothing here knows how findings arise.

pub mod abridge;
pub mod baseline;
pub mod finding;
pub mod fingerprint;
pub mod suppress;

#[cfg(feature = "cli")]
pub mod catalogue;
#[cfg(feature = "cli")]
pub mod format;
