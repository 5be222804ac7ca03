//! Fixes: the order that an expression's accesses are to have, and the edits that give it.
//!
//! This module chooses the order, and knows no text. The bridge writes the edits, and knows no sequencing rule.

#[cfg(feature = "cli")]
pub mod files;
mod order;

use serde::{Deserialize, Serialize};

use crate::report::finding::Location;
pub use order::request;

/// For the operands of which neither order is the only safe one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Direction {
    /// The order of the text
    #[default]
    LeftToRight,
    /// Arguments from last to first, as GCC evaluates them on x86-64
    RightToLeft,
}

/// What a fix would need, or why there can be none.
pub type Fixability = Result<Request, String>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Request {
    /// By [`Direction`].
    orderings: [Ordering; 2],
    /// The main files of the units that compile code from the expression's file.
    pub units: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ordering {
    pub position: Location,
    /// In the order in which they are to be made.
    pub accesses: Vec<Location>,
    /// In ascending order.
    pub pairs: Vec<Pair>,
}

/// Two accesses whose order may matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Pair {
    pub first: u32,
    pub second: u32,
    /// Whether the fix is to order them. If not, it must only keep the second from overtaking the first.
    pub is_open: bool,
    pub is_reported: bool,
    /// Whether their order matters only if the first, a call, may not return.
    pub is_check: bool,
    /// Whether the second frees, closes or moves what the first uses.
    pub ends_life: bool,
}

/// One unit's edits, or its reason for giving none. None if no function of the unit holds the expression.
pub type Answer = Option<Result<Vec<Edit>, String>>;

/// A stretch of a file's bytes, and what takes its place.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Edit {
    pub begin: usize,
    pub end: usize,
    pub text: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Fix {
    /// In ascending order, each with the place that it replaces.
    pub edits: Vec<(Location, Edit)>,
    /// Whether a program that GCC builds for x86-64 has had another order.
    pub differs_from_gcc: bool,
}

impl Request {
    pub fn ordering(&self, direction: Direction) -> &Ordering {
        &self.orderings[direction as usize]
    }

    pub fn depends_on_direction(&self) -> bool {
        let pairs = self.orderings.each_ref().map(|ordering| {
            let at = |index: u32| &ordering.accesses[index as usize];
            let mut pairs: Vec<_> =
                ordering.pairs.iter().filter(|it| it.is_open).map(|it| (at(it.first), at(it.second))).collect();
            pairs.sort();
            pairs
        });
        pairs[0] != pairs[1]
    }
}

impl Fix {
    pub const DESCRIPTION: &str = "evaluate the operands in a fixed order";

    /// For the formats that hold only Unicode.
    pub fn as_text(&self) -> Result<Vec<(&Location, &str)>, &'static str> {
        let edits = self.edits.iter().map(|(place, edit)| Some((place, str::from_utf8(&edit.text).ok()?)));
        edits.collect::<Option<_>>().ok_or("the text to move is not UTF-8; --fix can move it")
    }
}
