//! `seqpoint rules`.

use anyhow::Result;

use super::options::Named;
use super::{Status, console};
use crate::report::catalogue::{self, Entry};
use crate::rule::Rule;

#[derive(clap::Args)]
pub struct Arguments {
    /// The rule to describe
    #[arg(value_name = "NAME", value_parser = Named(Rule::ALL, Rule::name))]
    rule: Option<Rule>,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    console::print(&arguments.rule.map_or_else(list, describe)).map(|()| Status::Clean)
}

fn list() -> String {
    let row = |rule: &Rule| {
        let entry = catalogue::entry(*rule);
        format!("{rule:<16} {:<12} {:<8} {}\n", entry.verdict, default(&entry), entry.summary)
    };
    let rows: String = Rule::ALL.iter().map(row).collect();
    let heading = format!("{:<16} {:<12} {:<8} REPORTS WHEN", "RULE", "VERDICT", "DEFAULT");
    format!("{heading}\n{rows}\n'seqpoint rules NAME' shows a rule with a bad and a good example.\n")
}

fn describe(rule: Rule) -> String {
    let entry = catalogue::entry(rule);
    let (verdict, default, guidelines) = (entry.verdict, default(&entry), entry.guidelines.join(", "));
    format!("{rule} ({verdict}, {default} by default)\n\n{}\nGuidelines: {guidelines}\n", entry.plain_text())
}

fn default(entry: &Entry) -> &'static str {
    if entry.is_on_by_default { "on" } else { "off" }
}
