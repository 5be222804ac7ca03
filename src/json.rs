//! Parses a JSON file that a person may have edited.

use std::path::Path;

use serde::de::DeserializeOwned;

use crate::encoding::{name_character, position_after};

/// The error is `file:line:column: cause`.
pub fn parse<T: DeserializeOwned>(file: &Path, text: &str) -> Result<T, String> {
    serde_json::from_str(text).map_err(|error| {
        let message = error.to_string();
        let cause = message.strip_suffix(&format!(" at line {} column {}", error.line(), error.column()));
        let cause = cause.unwrap_or(&message);
        // The error's column counts bytes, up to and including the offending one.
        let line_start: usize = text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
        let offset = line_start + error.column().saturating_sub(1);
        let (before, rest) = (0..=offset).rev().find_map(|offset| text.split_at_checked(offset)).unwrap_or_default();
        let cause = match rest.chars().next() {
            _ if text.trim().is_empty() => "the file is empty".to_owned(),
            _ if error.is_eof() => format!("{cause}; the file is cut short"),
            Some('/' | '#') if error.is_syntax() => format!("{cause}; JSON has no comments"),
            Some(found) if error.is_syntax() => format!("{cause}, at {}", name_character(found)),
            _ => cause.to_owned(),
        };
        format!("{}:{}: {cause}", file.display(), position_after(before))
    })
}
