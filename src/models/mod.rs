//! The three WG14 papers, each as a procedure of its own over a scene. They share the search for accesses to one
//! object, and no rule of sequencing. Nothing here knows about reports. docs/models.md says how each paper is read.

pub mod dr087;
pub mod graph;
mod ledger;
pub mod n908;
pub mod n926;
pub mod operations;
pub mod outline;
pub mod pairs;

use crate::order::Scene;
use crate::settings::Settings;
use outline::Outline;

/// An expression, with what a paper takes as given about the objects that it touches.
pub struct Case<'a> {
    pub scene: &'a Scene,
    pub outline: Outline<'a>,
    pub settings: &'a Settings,
    /// Whether places that may be one count, besides those that are sure to be.
    pub wants_possible_overlaps: bool,
}
