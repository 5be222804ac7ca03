//! What follows `-fplugin-arg-seqpoint-`.

use std::path::PathBuf;

use crate::rule::{Rule, unknown_name};
use crate::settings::Settings;

const VALID: &[&str] =
    &["enable=RULES", "disable=RULES", "model=NAME", "embed", "facts=FILE", "output=PATH", "all-expressions"];

#[derive(Default)]
pub struct Arguments {
    pub settings: Settings,
    pub facts: Option<PathBuf>,
    pub embed: bool,
    pub output: String,
    pub all_expressions: bool,
}

impl Arguments {
    pub fn reports(&self, _file: &str) -> bool {
        true
    }
}

pub fn parse(given: &[String]) -> Result<Arguments, String> {
    let mut arguments = Arguments::default();
    for argument in given {
        match argument.split_once('=') {
            Some((switch @ ("enable" | "disable"), rules)) => {
                for rule in rules.split(',') {
                    arguments.settings.rules.insert(rule.parse::<Rule>()?, switch == "enable");
                }
            }
            Some(("model", name)) => arguments.settings.model = name.parse()?,
            Some(("facts", path)) => arguments.facts = Some(path.into()),
            Some(("output", path)) => path.clone_into(&mut arguments.output),
            None if argument == "embed" => arguments.embed = true,
            None if argument == "all-expressions" => arguments.all_expressions = true,
            _ => return Err(unknown_name("plugin argument", argument, VALID)),
        }
    }
    Ok(arguments)
}
