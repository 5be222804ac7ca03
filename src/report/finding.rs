//! The one value that every output format renders.

use serde::{Deserialize, Serialize};

use crate::fix::{Fix, Fixability};
use crate::rule::{FaultKind, Rule, Verdict};

/// What an analysis of one or more units gives.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Outcome {
    /// Sorted by position, one per source expression, without those that a comment suppresses.
    pub findings: Vec<Finding>,
    /// Those that are left out because their cause is accepted.
    pub accepted: Vec<Finding>,
    /// Expressions that could be judged only in part, because a bound of the engine was reached.
    pub limits: Vec<Note>,
    /// Expressions without a finding, for which the search ran out of budget.
    #[serde(default)]
    pub undecided: Vec<Location>,
    /// Why a unit could not be judged. Any entry makes the run a failure.
    pub errors: Vec<String>,
    /// How many functions were passed over because memory was running out. Any makes the run a failure.
    pub unexamined: usize,
    pub consulted: Consulted,
}

/// The source files that an outcome rests on besides its facts, each with a hash of what it held.
pub type Consulted = Vec<(String, u64)>;

/// The worst conflict of one full expression.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    pub rule: Rule,
    pub verdict: Verdict,
    /// What the two runs differ in, for a finding that has a witness.
    pub kind: Option<FaultKind>,
    pub location: Location,
    /// The enclosing function, or the variable being initialized.
    pub function: String,
    /// The full expression, printed from its tree, so that layout and comments do not show in it. Fingerprints rest
    /// on this and on `object`, so neither may follow a change of wording.
    pub expression: String,
    pub object: String,
    /// The full expression and the contested object, as a reader knows them.
    pub quotation: String,
    pub object_name: String,
    pub message: String,
    /// Ever shorter forms of the message.
    pub briefs: Vec<String>,
    pub cause: Cause,
    /// The reason that the project gives for accepting the cause.
    pub acceptance: Option<String>,
    pub accesses: Vec<Access>,
    /// The conditions that it needs, further conflicts and the template instantiation.
    pub notes: Vec<Note>,
    /// The macros that the conflict was expanded from, outermost first.
    pub expansions: Vec<Note>,
    /// What the two orders do.
    pub consequence: String,
    /// How to fix it.
    pub help: String,
    pub is_cxx: bool,
    pub fixability: Fixability,
    /// Set only if fixes are asked for: the edits, or why there are none.
    #[serde(skip)]
    pub fix: Option<Result<Fix, String>>,
    /// For a finding that `bisect` confirmed, the shell command that shows it.
    #[serde(skip)]
    pub reproduction: Option<String>,
    /// Set only inside a compile, where Clang may have warned about the same full expression.
    #[serde(skip)]
    pub full_expression: Option<Handle>,
}

/// The write that a finding goes back to. All that one function writes to one object is one cause.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Cause {
    pub function: String,
    /// In that function's terms. It is empty for what a library function is given.
    pub object: String,
    pub message: String,
    /// None within a library function that the expression itself calls.
    pub location: Option<Location>,
    /// False if the expression itself makes the write.
    pub is_hidden: bool,
}

/// One side of a conflict.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Access {
    pub kind: AccessKind,
    /// The part of the full expression that makes the access, or the call that hides it.
    pub location: Location,
    pub label: String,
    /// For a hidden access, each further call and at last the access itself.
    pub chain: Vec<Note>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AccessKind {
    Read,
    Write,
    Free,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Note {
    pub location: Location,
    pub message: String,
}

/// A stretch of what the user wrote; for code from a macro's body, the macro's use.
/// Lines and columns start at 1, columns count bytes, and the end is exclusive.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Location {
    /// Absolute, with symbolic links resolved, so that every unit names a header alike.
    pub file: String,
    pub line: u32,
    pub column: u32,
    pub end_line: u32,
    pub end_column: u32,
    /// Set only inside a compile, where Clang can show the position with its macro expansions.
    #[serde(skip)]
    pub handle: Option<Handle>,
}

/// A node of the flat unit: the symbol whose body holds it, and its index there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Handle {
    pub symbol: u32,
    pub node: u32,
}
