//! Sorts findings by their cause.

use std::cmp::Reverse;

use indexmap::IndexMap;

use super::Report;
use super::sources::Sources;
use crate::report::finding::{Cause, Finding};

/// The findings of each cause. The worst comes first, among the groups and within each.
pub fn groups<'a>(report: &'a Report, sources: &Sources) -> Vec<Vec<&'a Finding>> {
    let mut findings = Vec::from_iter(report.findings.iter().map(|identified| &identified.finding));
    findings.sort_by_key(|it| (Reverse(it.verdict), !it.rule.is_default(), it.kind, it.rule));
    let mut groups: IndexMap<String, Vec<&Finding>> = IndexMap::new();
    for finding in findings {
        groups.entry(id(&finding.cause, sources)).or_default().push(finding);
    }
    groups.into_values().collect()
}

/// Equal for the findings of one cause. That of a hidden write stays the same when lines or the checkout move.
pub fn id(cause: &Cause, sources: &Sources) -> String {
    let file = cause.location.as_ref().map_or("", |it| sources.repository_path(&it.file).unwrap_or(&it.file));
    let key = match cause.location.as_ref().filter(|_| !cause.is_hidden) {
        Some(write) => format!("{file}\0{}:{}", write.line, sources.span(write).column),
        None => format!("{file}\0{}\0{}", cause.function, cause.object),
    };
    blake3::hash(key.as_bytes()).to_hex()[..16].to_owned()
}
