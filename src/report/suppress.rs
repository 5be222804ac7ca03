//! `NOLINT` comments, in clang-tidy's dialect.

use glob::Pattern;

use crate::rule::{PREFIX, Rule};

pub const SAME_LINE: &str = "NOLINT";
pub const NEXT_LINE: &str = "NOLINTNEXTLINE";

/// The checks that each `marker` in a comment lists. One with no list covers them all.
pub fn patterns(comment: &str, marker: &str) -> Vec<String> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut all = Vec::new();
    for (start, _) in comment.match_indices(marker) {
        let rest = &comment[start + marker.len()..];
        if comment[..start].ends_with(is_word) || rest.starts_with(is_word) {
            continue;
        }
        match rest.strip_prefix('(').map(|list| list.split_once(')')) {
            Some(Some((list, _))) => all.extend(list.split(',').map(|check| check.trim().to_owned())),
            Some(None) => {}
            None => all.push("*".to_owned()),
        }
    }
    all
}

/// As in clang-tidy, `*` is the only wildcard, and a pattern that starts with `-` takes nothing back.
pub fn covers(patterns: &[String], rule: Rule) -> bool {
    patterns.iter().any(|pattern| {
        let mut glob = pattern.split('*').map(Pattern::escape).collect::<Vec<_>>().join("*");
        while glob.contains("**") {
            glob = glob.replace("**", "*");
        }
        Pattern::new(&glob).is_ok_and(|glob| glob.matches(rule.name()) || glob.matches(&format!("{PREFIX}{rule}")))
    })
}
