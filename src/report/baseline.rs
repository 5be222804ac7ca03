//! The findings that a project has accepted for now, so that only new ones are reported.

use std::collections::{BTreeMap, HashMap};
use std::iter::repeat;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::fingerprint::{Identified, expression_key};
use crate::encoding::read_text;
use crate::json;

const VERSION: u32 = 1;

#[derive(Clone, Serialize, Deserialize)]
#[serde(expecting = "a baseline that --write-baseline wrote")]
pub struct Baseline {
    version: u32,
    accepted: Vec<Entry>,
}

/// The fingerprint and the count decide how many findings are hidden. The rest is for the reader of a change, tells
/// which of several findings with one fingerprint is the new one, and stands in when the fingerprint has changed.
#[derive(Clone, Serialize, Deserialize)]
pub struct Entry {
    fingerprint: String,
    count: usize,
    pub rule: String,
    pub file: String,
    pub function: String,
    pub expression: String,
}

impl Baseline {
    pub fn read(file: &Path) -> Result<Self, String> {
        #[derive(Deserialize)]
        #[serde(expecting = "a baseline that --write-baseline wrote")]
        struct Versioned {
            version: u32,
        }
        let text = read_text(file)?;
        let Versioned { version } = json::parse(file, &text)?;
        if version != VERSION {
            return Err(format!(
                "{} is a baseline of version {version}, and this seqpoint reads version {VERSION}; \
                 write it again with --write-baseline",
                file.display()
            ));
        }
        json::parse(file, &text)
    }

    /// Names files relative to `directory`, and holds no line numbers, so it changes only when the findings do.
    fn new<'a>(findings: impl Iterator<Item = &'a Identified>, directory: &Path) -> Self {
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

    /// What `old` holds, with the findings that are accepted now, and without those that are known to be gone.
    /// `is_decided` says whether an entry's finding would be among `findings` if it still existed.
    pub fn update(
        old: Option<Self>,
        findings: &[Identified],
        directory: &Path,
        is_accepted: impl Fn(&Identified) -> bool,
        is_decided: impl Fn(&Entry) -> bool,
    ) -> Self {
        let lists = [
            old.map(|old| old.accepted).unwrap_or_default(),
            Self::new(findings.iter(), directory).accepted,
            Self::new(findings.iter().filter(|it| is_accepted(it)), directory).accepted,
        ];
        let mut groups: BTreeMap<_, [Vec<Entry>; 3]> = BTreeMap::new();
        for (list, entry) in lists.into_iter().enumerate().flat_map(|(list, it)| repeat(list).zip(it)) {
            groups.entry((entry.file.clone(), entry.fingerprint.clone())).or_default()[list].push(entry);
        }
        let total = |entries: &[Entry]| entries.iter().map(|entry| entry.count).fold(0, usize::saturating_add);
        let mut accepted = Vec::new();
        for [old, found, added] in groups.into_values() {
            let mut count = total(&found).min(total(&old).saturating_add(total(&added)));
            if total(&old) > count && !old.iter().all(&is_decided) {
                accepted.extend(old);
                continue;
            }
            for entry in found {
                let taken = entry.count.min(count);
                count -= taken;
                accepted.extend((taken > 0).then_some(Entry { count: taken, ..entry }));
            }
        }
        accepted.sort_by(|a, b| (&a.file, &a.function, &a.expression).cmp(&(&b.file, &b.function, &b.expression)));
        Self { version: VERSION, accepted }
    }

    /// The entries that `subtract` has not used up.
    pub fn unused(&self) -> impl Iterator<Item = &Entry> {
        self.accepted.iter().filter(|entry| entry.count > 0)
    }

    /// The findings beyond those accepted.
    pub fn subtract(&mut self, mut findings: Vec<Identified>) -> Vec<Identified> {
        self.accept(&mut findings, |entry| entry.fingerprint.clone(), |finding| finding.identity.clone());
        // An accepted expression stays accepted when another release names another object in it.
        self.accept(
            &mut findings,
            |entry| expression_key(&entry.file, &entry.function, &entry.expression),
            |Identified { finding, .. }| expression_key(&finding.location.file, &finding.function, &finding.expression),
        );
        findings
    }

    /// Takes out the findings that share a key with an entry, as far as its count lasts, the most alike first.
    fn accept(
        &mut self,
        findings: &mut Vec<Identified>,
        entry_key: fn(&Entry) -> String,
        key: fn(&Identified) -> String,
    ) {
        let mut by_key: HashMap<String, Vec<&mut Entry>> = HashMap::new();
        for entry in &mut self.accepted {
            by_key.entry(entry_key(entry)).or_default().push(entry);
        }
        for least_likeness in (0..=3).rev() {
            findings.retain(|identified| {
                let mut entries = by_key.get_mut(&key(identified)).into_iter().flatten();
                let entry = entries.find(|entry| entry.count > 0 && entry.likeness(identified) >= Some(least_likeness));
                entry.map(|entry| entry.count -= 1).is_none()
            });
        }
    }
}

impl Entry {
    /// None for a finding of a rule that the entry does not cover.
    fn likeness(&self, Identified { finding, identity, .. }: &Identified) -> Option<u8> {
        let mut rules = finding.rule.split_from().iter().chain([&finding.rule]);
        let is_same_file = Path::new(&finding.location.file).ends_with(&self.file);
        (*identity == self.fingerprint || rules.any(|rule| rule.name() == self.rule))
            .then(|| 2 * u8::from(is_same_file) + u8::from(finding.expression == self.expression))
    }
}

fn below_common_ancestor<'a>(file: &'a Path, directory: &Path) -> &'a Path {
    directory.ancestors().find_map(|ancestor| file.strip_prefix(ancestor).ok()).unwrap_or(file)
}
