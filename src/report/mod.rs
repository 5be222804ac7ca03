//! Findings and their presentation. Nothing here knows how findings arise.

pub mod finding;
pub mod suppress;
