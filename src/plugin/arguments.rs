//! What follows `-fplugin-arg-seqpoint-`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::config::{Config, Exclusions};
use crate::report::baseline::Baseline;
use crate::rule::unknown_name;
use crate::settings::Settings;

const VALID: &[&str] = &[
    "enable=RULES",
    "disable=RULES",
    "ignore-kinds=KINDS",
    "model=NAME",
    "config=FILE",
    "config-digest=TEXT",
    "baseline=FILE",
    "no-error",
    "system-headers",
    "embed",
    "reorder",
    "facts=FILE",
    "fixes=FILE",
    "output=PATH",
    "all-expressions",
    "lookups=FILE",
    "as-gcc",
];

#[derive(Default)]
pub struct Arguments {
    pub settings: Settings,
    pub facts: Option<PathBuf>,
    /// The orders that `--fix` asks for. The edits are written in place of the facts.
    pub fixes: Option<PathBuf>,
    pub baseline: Option<Baseline>,
    /// Findings stay warnings under `-Werror`.
    pub no_error: bool,
    pub embed: bool,
    pub output: String,
    pub all_expressions: bool,
    exclusions: Exclusions,
}

impl Arguments {
    pub fn reports(&self, file: &str) -> bool {
        !self.exclusions.covers(file)
    }
}

pub fn parse(given: &[String]) -> Result<Arguments, String> {
    // The other arguments win over the configuration, wherever they stand.
    let file = given.iter().rev().find_map(|argument| argument.strip_prefix("config="));
    let Config { settings, exclusions } = file.map(Path::new).map(Config::load).transpose()?.unwrap_or_default();
    let mut arguments = Arguments { settings, exclusions, ..Arguments::default() };
    let mut switches = BTreeMap::new();
    for argument in given {
        match argument.split_once('=') {
            Some((switch @ ("enable" | "disable"), rules)) => {
                for rule in rules.split(',') {
                    switches.insert(rule.parse()?, switch == "enable");
                }
            }
            Some(("ignore-kinds", kinds)) => {
                for kind in kinds.split(',') {
                    arguments.settings.ignored_kinds.insert(kind.parse()?);
                }
            }
            Some(("model", name)) => arguments.settings.model = name.parse()?,
            // The digest is there for build systems and compiler caches, which see only the command.
            Some(("config" | "config-digest", _)) => {}
            Some(("facts", path)) => arguments.facts = Some(path.into()),
            Some(("fixes", path)) => arguments.fixes = Some(path.into()),
            Some(("output", path)) => path.clone_into(&mut arguments.output),
            Some(("baseline", path)) => arguments.baseline = Some(Baseline::read(Path::new(path))?),
            None if argument == "no-error" => arguments.no_error = true,
            // The bridge acts on these.
            Some(("lookups", _)) => {}
            None if argument == "system-headers" || argument == "as-gcc" || argument == "reorder" => {}
            None if argument == "embed" => arguments.embed = true,
            None if argument == "all-expressions" => arguments.all_expressions = true,
            _ => return Err(unknown_name("plugin argument", argument, VALID)),
        }
    }
    arguments.settings.switch(&switches);
    Ok(arguments)
}
