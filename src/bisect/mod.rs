//! Finds the expressions of a reordered build whose order changes what a command does.

pub mod choice;
pub mod findings;
pub mod log;
pub mod runner;
pub mod scan;
pub mod search;
