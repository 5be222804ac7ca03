//! Holds the engine and N908's procedure to checkers that try every ordering, on generated code.
//!
//! `SEQPOINT_ORACLE_EXPRESSIONS` sets how many expressions each test makes, and `SEQPOINT_SEED` which.

mod expression;
mod n908;
mod orderings;
mod standard;

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::support::{Project, number_from_environment};
use expression::{Choices, Expression, PRELUDE};
use standard::Standard;

const BATCH: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Defined,
    Unspecified,
    Undefined,
}

#[test]
fn the_engine_agrees_on_c99() {
    agree("c", "-- -std=gnu99", |expression, choices| standard::verdict(expression, choices, Standard::C99));
}

#[test]
fn the_engine_agrees_on_c11() {
    agree("c", "-- -std=gnu11", |expression, choices| standard::verdict(expression, choices, Standard::C11));
}

#[test]
fn the_engine_agrees_on_cxx11() {
    agree("cc", "-- -std=gnu++11", |expression, choices| standard::verdict(expression, choices, Standard::Cxx11));
}

#[test]
fn the_engine_agrees_on_cxx17() {
    agree("cc", "-- -std=gnu++17", |expression, choices| standard::verdict(expression, choices, Standard::Cxx17));
}

#[test]
fn reachability_agrees_on_n908() {
    agree("c", "--model n908 -- -std=gnu99", n908::verdict);
}

fn agree(extension: &str, options: &str, oracle: fn(&Expression, Choices) -> Verdict) {
    let count = number_from_environment("SEQPOINT_ORACLE_EXPRESSIONS", 1500);
    let mut random = fastrand::Rng::with_seed(number_from_environment("SEQPOINT_SEED", 1) as u64);
    let (mut tally, mut disagreements) = (BTreeMap::<Verdict, usize>::new(), Vec::new());
    for start in (0..count).step_by(BATCH) {
        let batch: Vec<_> =
            (start..count.min(start + BATCH)).map(|_| Expression::random(&mut random, extension == "c")).collect();
        for (expression, found) in batch.iter().zip(verdicts(&batch, extension, options)) {
            let expected = expression.all_choices().map(|choices| oracle(expression, choices)).max().unwrap();
            *tally.entry(expected).or_default() += 1;
            if found != expected {
                disagreements.push(format!("{}  // {found:?}, not {expected:?}", expression.text()));
            }
        }
    }
    println!("{options}: {tally:?}");
    disagreements.sort_by_key(String::len);
    let shortest = disagreements[..disagreements.len().min(10)].join("\n");
    assert!(disagreements.is_empty(), "{} of {count} disagree; the shortest:\n{shortest}", disagreements.len());
    assert!(tally.len() == 3 && tally.values().all(|&share| share * 20 > count), "a verdict is rare: {tally:?}");
}

/// The oracle knows no harmless conflict, and needs no witness, so the rules `benign` and `unproven` are on.
fn verdicts(batch: &[Expression], extension: &str, options: &str) -> Vec<Verdict> {
    let mut source = PRELUDE.to_owned();
    for (index, expression) in batch.iter().enumerate() {
        writeln!(source, "int f{index}(int local, int *p) {{ return {}; }}", expression.text()).unwrap();
    }
    let project = Project::with(&[(&format!("generated.{extension}"), &source)]);
    let report = project
        .seqpoint(&format!("check generated.{extension} --format json --no-edits --enable benign,unproven {options}"));
    let mut verdicts = vec![Verdict::Defined; batch.len()];
    for finding in report.expect(1).json()["findings"].as_array().unwrap() {
        let verdict = &mut verdicts[finding["line"].as_u64().unwrap() as usize - PRELUDE.lines().count() - 1];
        *verdict = (*verdict).max(match finding["verdict"].as_str().unwrap() {
            "undefined" => Verdict::Undefined,
            "unspecified" => Verdict::Unspecified,
            other => panic!("the verdict {other} in {finding}"),
        });
    }
    verdicts
}
