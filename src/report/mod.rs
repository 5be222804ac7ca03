//! Findings and their presentation. Nothing here knows how findings arise.

pub mod abridge;
pub mod finding;
pub mod suppress;

#[cfg(feature = "cli")]
pub mod baseline;
#[cfg(feature = "cli")]
pub mod catalogue;
#[cfg(feature = "cli")]
pub mod fingerprint;
#[cfg(feature = "cli")]
pub mod format;
