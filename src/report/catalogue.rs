//! What each rule is about. The wording comes from the manual, so the two cannot drift apart.

use super::finding::Finding;
use crate::rule::{Rule, Verdict};
use crate::settings::Settings;

const MANUAL: &str = include_str!("../../docs/rules.md");

const EXP30_C: &str = "CERT EXP30-C";
const EXP10_C: &str = "CERT EXP10-C";
const EXP50_CPP: &str = "CERT EXP50-CPP";
const MISRA_13_2: &str = "MISRA C 13.2";

pub struct Entry {
    pub verdict: Verdict,
    pub is_on_by_default: bool,
    pub guidelines: &'static [&'static str],
    pub summary: String,
    pub description: String,
    /// The rule's whole section of the manual.
    pub markdown: &'static str,
}

pub fn entry(rule: Rule) -> Entry {
    let mut sections = MANUAL.split("\n## ").filter_map(|section| section.split_once('\n'));
    let markdown = sections.find(|(title, _)| title.trim() == rule.name()).map_or("", |(_, body)| body.trim());
    let mut paragraphs = markdown.split("\n\n").map(|paragraph| paragraph.replace('\n', " "));
    let (verdict, guidelines): (_, &[_]) = match rule {
        Rule::Unsequenced => (Verdict::Undefined, &[EXP30_C, EXP50_CPP, MISRA_13_2]),
        Rule::Conditional => (Verdict::Conditional, &[EXP30_C, EXP10_C, EXP50_CPP, MISRA_13_2]),
        Rule::OrderDependent | Rule::Fenv | Rule::Unproven | Rule::Volatile => {
            (Verdict::Unspecified, &[EXP30_C, EXP10_C, EXP50_CPP, MISRA_13_2])
        }
        Rule::Signal | Rule::Benign => (Verdict::Unspecified, &[EXP10_C]),
    };
    Entry {
        verdict,
        is_on_by_default: Settings::default().is_enabled(rule),
        guidelines,
        summary: paragraphs.next().unwrap_or_default(),
        description: paragraphs.next().unwrap_or_default(),
        markdown,
    }
}

/// The rule's guidelines for the finding's language.
pub fn guidelines_broken_by(finding: &Finding) -> Vec<&'static str> {
    let guidelines = entry(finding.rule).guidelines.iter().copied();
    guidelines.filter(|guideline| (*guideline == EXP50_CPP) == finding.is_cxx).collect()
}

impl Entry {
    /// The section with its examples indented in place of fenced.
    pub fn plain_text(&self) -> String {
        let mut is_code = false;
        let mut text = String::new();
        for line in self.markdown.lines() {
            if line.starts_with("```") {
                is_code = !is_code;
            } else {
                text.extend([if is_code && !line.is_empty() { "    " } else { "" }, line, "\n"]);
            }
        }
        text
    }
}
