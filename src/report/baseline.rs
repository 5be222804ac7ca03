//! The findings that a project has accepted for now, so that only new ones are reported.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::fingerprint::Identified;

pub const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
#[serde(expecting = "a baseline that --write-baseline wrote")]
pub struct Baseline {
    version: u32,
    accepted: Vec<Entry>,
}

/// Only the fingerprint and the count decide how many findings are hidden. The rest is for the reader of a change,
/// and tells which of several findings with one fingerprint is the new one.
#[derive(Serialize, Deserialize)]
struct Entry {
    fingerprint: String,
    count: usize,
    rule: String,
    file: String,
    function: String,
    expression: String,
}

impl Baseline {
    /// Names files relative to `directory`, and holds no line numbers, so it changes only when the findings do.
    pub fn new(findings: &[Identified], directory: &Path) -> Self {
        let mut counts: BTreeMap<_, usize> = BTreeMap::new();
        for Identified { finding, identity, .. } in findings {
            *counts
                .entry((&finding.location.file, &finding.function, &finding.expression, finding.rule, identity))
                .or_default() += 1;
        }
        let entries = counts.into_iter().map(|((file, function, expression, rule, identity), count)| Entry {
            fingerprint: identity.clone(),
            count,
            rule: rule.name().to_owned(),
            file: below_common_ancestor(Path::new(file), directory).to_string_lossy().into_owned(),
            function: function.clone(),
            expression: expression.clone(),
        });
        Self { version: VERSION, accepted: entries.collect() }
    }

    /// The findings beyond those accepted.
    pub fn subtract(mut self, mut findings: Vec<Identified>) -> Vec<Identified> {
        let mut by_identity: HashMap<String, Vec<&mut Entry>> = HashMap::new();
        for entry in &mut self.accepted {
            by_identity.entry(entry.fingerprint.clone()).or_default().push(entry);
        }
        let likeness = |entry: &Entry, Identified { finding, .. }: &Identified| {
            2 * u8::from(Path::new(&finding.location.file).ends_with(&entry.file))
                + u8::from(finding.expression == entry.expression)
        };
        for least_likeness in (0..=3).rev() {
            findings.retain(|finding| {
                let mut entries = by_identity.get_mut(&finding.identity).into_iter().flatten();
                let entry = entries.find(|entry| entry.count > 0 && likeness(entry, finding) >= least_likeness);
                entry.map(|entry| entry.count -= 1).is_none()
            });
        }
        findings
    }
}

fn below_common_ancestor<'a>(file: &'a Path, directory: &Path) -> &'a Path {
    directory.ancestors().find_map(|ancestor| file.strip_prefix(ancestor).ok()).unwrap_or(file)
}
