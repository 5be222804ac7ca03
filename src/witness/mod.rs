//! Looks for two runs of one expression, from one state, that end differently.
//!
//! A run is concolic: each value is a formula over the unknowns of the state, and also has a concrete value. Memory is
//! filled in as it is first read, and a small solver changes the unknowns to steer a run to the contested accesses.
//! The search reads the program and changes nothing. It knows no names of functions, no rules and no wording.

mod compare;
mod digest;
mod evidence;
mod initializers;
mod interpreter;
mod leftovers;
mod library;
mod log;
mod memory;
mod pointees;
mod prefix;
mod query;
mod record;
mod routes;
mod run;
mod search;
mod solver;
mod state;
mod steering;
mod terms;

pub use evidence::*;
pub use query::Query;
pub use search::search;
