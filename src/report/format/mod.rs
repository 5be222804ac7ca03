//! What a run has to say, and one renderer for each output format.

mod causes;
pub mod github;
pub mod json;
pub mod sarif;
pub mod sources;
pub mod text;

use super::finding::Note;
use super::fingerprint::Identified;

#[derive(Default)]
pub struct Report {
    /// Sorted by position.
    pub findings: Vec<Identified>,
    /// Expressions that were judged only in part.
    pub limits: Vec<Note>,
    /// The number of expressions without a finding, for which the search ran out of budget.
    pub undecided: usize,
    /// Any entry makes the run a failure.
    pub errors: Vec<Error>,
    /// How the analysis departs from the build.
    pub warnings: Vec<String>,
    pub analysed: usize,
    pub skipped: usize,
    /// The number of findings that the baseline hides.
    pub baselined: usize,
    /// The number of findings whose cause is accepted.
    pub accepted: usize,
    pub bisection: Option<json::Bisection>,
}

/// Why a unit could not be analysed.
pub struct Error {
    pub file: Option<String>,
    pub reason: String,
}

/// Makes text from a user's source or file name safe to print as one line of a terminal.
pub fn printable(text: &str) -> String {
    let is_bidirectional = |c| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let mut printable = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() || is_bidirectional(character) {
            printable.extend(character.escape_default());
        } else {
            printable.push(character);
        }
    }
    printable
}
