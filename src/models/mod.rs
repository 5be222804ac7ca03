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

use crate::order::{Event, Scene};
use crate::place::Terms;
use crate::settings::Settings;
use outline::Outline;

type MayAlias<'a> = dyn Fn(&Event, &Event) -> bool + 'a;

/// An expression, with what a paper takes as given about the objects that it touches.
pub struct Case<'a> {
    pub scene: &'a Scene<'a>,
    pub outline: Outline<'a>,
    pub terms: &'a Terms,
    pub settings: &'a Settings,
    /// Whether two places that are not known to differ can be one. None when only certain overlaps are wanted.
    pub may_alias: Option<&'a MayAlias<'a>>,
}
