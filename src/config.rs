//! `seqpoint.toml`, which the plugin and the command line read alike.

mod exclusions;

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;
use toml::Spanned;

use crate::encoding::{name_character, position_after, read_text};
use crate::library::Declaration;
use crate::rule::{FaultKind, Model, Selector, unknown_name};
use crate::settings::{Acceptance, Settings, TriageNames};
pub use exclusions::Exclusions;

const VERSION: u32 = 1;

#[derive(Debug, Default)]
pub struct Config {
    pub settings: Settings,
    pub exclusions: Exclusions,
}

impl Config {
    /// The error names the file, the position and the cause.
    pub fn load(path: &Path) -> Result<Self, String> {
        let text = read_text(path)?;
        // Findings name their files with symbolic links resolved.
        let directory = path.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."));
        let root = directory.canonicalize().map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        parse(&text, &root).map_err(|Problem { offset, cause }| {
            let (before, rest) = text.split_at_checked(offset).unwrap_or_default();
            let odd = rest.chars().next().filter(|character| !character.is_ascii());
            let odd = odd.map(|character| format!(", at {}", name_character(character))).unwrap_or_default();
            format!("{}:{}: {cause}{odd}", path.display(), position_after(before))
        })
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct File {
    #[serde(rename = "version")]
    _version: u32,
    model: Option<Spanned<String>>,
    enable: Vec<Spanned<String>>,
    disable: Vec<Spanned<String>>,
    ignore_kinds: Vec<Spanned<String>>,
    triage: TriageNames,
    exclude: Vec<Spanned<String>>,
    skip: Vec<Spanned<String>>,
    volatile_partitions: Vec<Vec<String>>,
    functions: BTreeMap<String, Declaration>,
    accept: Vec<Spanned<Acceptance>>,
}

/// Read first and alone, since a later version may have keys that this one does not know.
#[derive(Deserialize)]
struct Versioned {
    version: Option<Spanned<u32>>,
}

struct Problem {
    offset: usize,
    cause: String,
}

fn parse(text: &str, root: &Path) -> Result<Config, Problem> {
    if let Some(version) = toml::from_str::<Versioned>(text)?.version.filter(|version| *version.get_ref() != VERSION) {
        return Err(at(&version)(format!("this seqpoint reads version {VERSION} of the file, not {version}")));
    }
    let file: File = toml::from_str(text)?;
    let mut config = Config::default();
    if let Some(model) = &file.model {
        config.settings.model = model.get_ref().parse::<Model>().map_err(at(model))?;
    }
    let mut switches = BTreeMap::new();
    for (names, is_enabled) in [(&file.enable, true), (&file.disable, false)] {
        for name in names {
            let selector = name.get_ref().parse::<Selector>().map_err(at(name))?;
            if switches.insert(selector, is_enabled) == Some(!is_enabled) {
                return Err(at(name)(selector.contradiction()));
            }
        }
    }
    config.settings.switch(&switches);
    for name in &file.ignore_kinds {
        config.settings.ignored_kinds.insert(name.get_ref().parse::<FaultKind>().map_err(at(name))?);
    }
    let mut triage = file.triage;
    for word in [&mut triage.allocators, &mut triage.generators, &mut triage.reporters].into_iter().flatten() {
        *word = word.to_lowercase();
    }
    config.settings.triage = triage;
    for pattern in &file.exclude {
        config.exclusions.excluded.add(pattern.get_ref(), root).map_err(at(pattern))?;
    }
    for pattern in &file.skip {
        config.exclusions.skipped.add(pattern.get_ref(), root).map_err(at(pattern))?;
    }
    config.settings.functions = file.functions;
    config.settings.volatile_partitions = file.volatile_partitions;
    for acceptance in &file.accept {
        if acceptance.get_ref().reason.trim().is_empty() {
            return Err(at(acceptance)("an accepted cause needs a reason".to_owned()));
        }
        config.settings.accepted.push(acceptance.get_ref().clone());
    }
    Ok(config)
}

fn at<T>(value: &Spanned<T>) -> impl Fn(String) -> Problem {
    |cause| Problem { offset: value.span().start, cause }
}

impl From<toml::de::Error> for Problem {
    fn from(error: toml::de::Error) -> Self {
        let message = error.message().trim();
        // Serde quotes the unknown key and then the valid ones in backticks, and offers them in no other form.
        let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
        let cause = match quoted.split_first() {
            Some((key, valid)) if message.starts_with("unknown field") => unknown_name("key", key, valid),
            _ => message.replace("expected u32", "expected a whole number"),
        };
        Self { offset: error.span().map_or(0, |span| span.start), cause }
    }
}
