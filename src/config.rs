//! `seqpoint.toml`, which the plugin and the command line read alike.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use glob::{MatchOptions, Pattern};
use serde::Deserialize;
use toml::Spanned;

use crate::encoding::{name_character, position_after, read_text};
use crate::library::Declaration;
use crate::rule::{FaultKind, Model, Rule, unknown_name};
use crate::settings::{Acceptance, Settings, TriageNames};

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

/// The files whose findings are not reported.
#[derive(Debug, Default)]
pub struct Exclusions(Vec<Pattern>);

impl Exclusions {
    pub fn covers(&self, file: &str) -> bool {
        let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
        self.0.iter().any(|pattern| Path::new(file).ancestors().any(|path| pattern.matches_path_with(path, options)))
    }

    fn add(&mut self, pattern: &str, root: &Path) -> Result<(), String> {
        let escape = |path: &Path| PathBuf::from(Pattern::escape(&path.to_string_lossy()));
        let pattern = pattern.replace('\\', "/");
        let pattern = pattern.trim_end_matches('/');
        if pattern.is_empty() {
            return Err("an excluded path cannot be empty".to_owned());
        }
        // The part without wildcards may lead through `..` or a symbolic link.
        let path = Path::new(pattern);
        let is_literal = |path: &&Path| !path.to_string_lossy().contains(['*', '?', '[']);
        let literal = path.ancestors().find(is_literal).unwrap_or(Path::new(""));
        let base = root.join(literal);
        let base = base.canonicalize().unwrap_or(base);
        let mut globs = vec![escape(&base).join(path.strip_prefix(literal).unwrap_or(path))];
        if !pattern.contains('/') {
            globs.push(escape(root).join("**").join(pattern));
        }
        for glob in globs {
            let glob: PathBuf = glob.components().collect();
            let glob = Pattern::new(&glob.to_string_lossy());
            self.0.push(glob.map_err(|error| format!("bad pattern '{pattern}': {}", error.msg))?);
        }
        Ok(())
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
    for (names, is_enabled) in [(&file.enable, true), (&file.disable, false)] {
        for name in names {
            let rule = name.get_ref().parse::<Rule>().map_err(at(name))?;
            if config.settings.rules.insert(rule, is_enabled) == Some(!is_enabled) {
                return Err(at(name)(format!("rule '{rule}' is both enabled and disabled")));
            }
        }
    }
    for name in &file.ignore_kinds {
        config.settings.ignored_kinds.insert(name.get_ref().parse::<FaultKind>().map_err(at(name))?);
    }
    let mut triage = file.triage;
    for word in [&mut triage.allocators, &mut triage.generators, &mut triage.reporters].into_iter().flatten() {
        *word = word.to_lowercase();
    }
    config.settings.triage = triage;
    for pattern in &file.exclude {
        config.exclusions.add(pattern.get_ref(), root).map_err(at(pattern))?;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_cover_what_they_would_in_a_gitignore() {
        for (pattern, file, is_covered) in [
            ("vendor", "/p[1]/vendor/a.c", true),
            ("vendor/", "/p[1]/src/vendor/deep/a.c", true),
            ("vendor", "/p[1]/vendored/a.c", false),
            ("vendor", "/vendor/a.c", false),
            ("./vendor", "/p[1]/src/vendor/a.c", false),
            ("./vendor", "/p[1]/vendor/a.c", true),
            ("vendor/**", "/p[1]/vendor/deep/a.c", true),
            ("*.gen.c", "/p[1]/src/a.gen.c", true),
            ("src/*.c", "/p[1]/src/a.c", true),
            ("src/*.c", "/p[1]/src/deep/a.c", false),
            ("src\\old", "/p[1]/src/old/a.c", true),
            ("/opt/sdk", "/opt/sdk/a.h", true),
        ] {
            let mut exclusions = Exclusions::default();
            exclusions.add(pattern, Path::new("/p[1]")).unwrap();
            assert_eq!(exclusions.covers(file), is_covered, "{pattern} on {file}");
        }
    }
}
