//! Names a finding by what it is and not by where it is, so that the name survives edits around it.

use std::collections::HashMap;

use super::finding::Finding;

pub const VERSION: &str = "v1";

pub struct Identified {
    pub finding: Finding,
    /// The same for every repeat of an expression in a function.
    pub identity: String,
    /// Which of those repeats this is, from 1.
    occurrence: usize,
}

impl Identified {
    /// Unique within a report.
    pub fn fingerprint(&self) -> String {
        format!("{}:{}", self.identity, self.occurrence)
    }
}

pub fn identify(findings: Vec<Finding>) -> Vec<Identified> {
    let mut counts: HashMap<String, usize> = HashMap::new();
    let identify = |finding: Finding| {
        let identity = identity(&finding);
        let count = counts.entry(identity.clone()).or_default();
        *count += 1;
        Identified { finding, identity, occurrence: *count }
    };
    findings.into_iter().map(identify).collect()
}

/// Names an expression. It has the file's name without its directory: no root would be the same for a checkout, a
/// tarball and a binary.
pub fn expression_key(file: &str, function: &str, expression: &str) -> String {
    let file_name = file.rsplit('/').next().unwrap_or_default();
    [file_name, &without_literals(function), &without_literals(expression)].join("\0")
}

fn identity(finding: &Finding) -> String {
    let expression = expression_key(&finding.location.file, &finding.function, &finding.expression);
    let parts = [finding.rule.name(), &expression, &without_literals(&finding.object)];
    format!("{VERSION}:{}", &blake3::hash(parts.join("\0").as_bytes()).to_hex()[..16])
}

/// Blanks numbers and strings, since `__LINE__` and `__FILE__` turn into them.
fn without_literals(text: &str) -> String {
    let is_word = |character: &char| character.is_alphanumeric() || *character == '_';
    let mut kept = String::new();
    let mut characters = text.chars().peekable();
    while let Some(character) = characters.next() {
        if character == '"' || character == '\'' {
            while let Some(inner) = characters.next().filter(|inner| *inner != character) {
                characters.next_if(|_| inner == '\\');
            }
            kept.push('#');
        } else if character.is_ascii_digit() && !kept.chars().next_back().as_ref().is_some_and(is_word) {
            while characters.next_if(is_word).is_some() {}
            kept.push('#');
        } else {
            kept.push(character);
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    #[test]
    fn literals_are_blanked_and_names_are_not() {
        assert_eq!(super::without_literals(r#"log2("/a\"b.c", 12u, '"', x1++)"#), "log2(#, #, #, x1++)");
    }
}
