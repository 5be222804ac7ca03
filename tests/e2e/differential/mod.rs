//! Runs generated expressions with their operands forced into different orders. Wherever the results differ, the
//! default rules must have reported the expression, and they may report only a few of the others.
//!
//! `SEQPOINT_DIFFERENTIAL_PROGRAMS` sets how many programs are made, and `SEQPOINT_SEED` the seed of the first.

mod expression;
mod fixed;
mod functions;

use std::collections::BTreeSet;
use std::fmt::Write;

use fastrand::Rng;

use crate::support::{Project, number_from_environment};
use expression::{Order, Statement};

const STATEMENTS: usize = 150;
/// Beside the two plain orders.
const SHUFFLES: usize = 4;
/// Of a hundred findings. The runs only sample the orders and states, so some of those that count are real faults.
const MOST_FALSE_ALARMS: usize = 5;

#[test]
fn every_expression_that_depends_on_the_order_is_reported_and_few_others() {
    let first = number_from_environment("SEQPOINT_SEED", 1);
    let count = number_from_environment("SEQPOINT_DIFFERENTIAL_PROGRAMS", 6);
    let (mut differing, mut reported, mut misses, mut false_alarms) = (0, 0, Vec::new(), Vec::new());
    for seed in first..first + count {
        let trial = Trial::new(seed);
        let (differ, found) = (trial.run(), trial.check());
        (differing, reported) = (differing + differ.len(), reported + found.len());
        misses.extend(differ.difference(&found).map(|&index| trial.describe(index, seed)));
        false_alarms.extend(found.difference(&differ).map(|&index| trial.describe(index, seed)));
    }
    let total = count * STATEMENTS;
    let (missed, needless) = (misses.len(), false_alarms.len());
    println!("{total} expressions: {differing} differ, {reported} reported, {missed} missed, {needless} false alarms");
    assert!(missed == 0, "{missed} were missed; the shortest:\n\n{}", shortest(misses));
    assert!(
        needless * 100 <= MOST_FALSE_ALARMS * reported,
        "{needless} of {reported} findings gave one result in every order; the shortest:\n\n{}",
        shortest(false_alarms)
    );
    assert!(differing * 10 > total, "only {differing} of {total} differ, which tests little");
}

#[test]
fn a_reordered_build_gives_the_results_of_one_permitted_order() {
    let first = number_from_environment("SEQPOINT_SEED", 1);
    for seed in first..first + number_from_environment("SEQPOINT_DIFFERENTIAL_PROGRAMS", 2) {
        let mut random = Rng::with_seed(seed as u64);
        let mut text = format!("{}{}", include_str!("state.h"), functions::generate(&mut random).concat());
        let mut table = String::new();
        for index in 0..STATEMENTS {
            let statement = Statement::random(&mut random);
            let bodies = [format!("return {};", statement.text()), statement.forced(Order::AgainstClang, &mut random)];
            for (variant, body) in bodies.iter().enumerate() {
                let name = format!("variant{index}_{variant}");
                writeln!(text, "unsigned {name}(struct node *s, struct node *t, unsigned k) {{ {body} }}").unwrap();
                write!(table, "{name}, ").unwrap();
            }
        }
        writeln!(text, "#define ORDERS 2\n#define VARIANTS {table}\n{}", include_str!("run.h")).unwrap();
        let project = Project::with(&[("both.c", &text)]);
        let plain = project.shell("seqpoint cc --reorder --disable all -std=c11 -w both.c && ./a.out").expect(0);
        assert_ne!(plain.stdout, "", "no statement of seed {seed} depends on the order");
        assert_eq!(project.shell("SEQPOINT_REORDER=all ./a.out").expect(0).stdout, "", "seed {seed}");
    }
}

fn shortest(mut descriptions: Vec<String>) -> String {
    descriptions.sort_by_key(String::len);
    descriptions[..descriptions.len().min(20)].join("\n")
}

/// The source that is checked for this seed.
pub fn program(seed: usize) -> String {
    Trial::new(seed).project.read("natural.c")
}

struct Trial {
    project: Project,
    functions: Vec<String>,
    statements: Vec<Statement>,
    /// The line of the first statement.
    first_line: usize,
}

impl Trial {
    fn new(seed: usize) -> Self {
        let mut random = Rng::with_seed(seed as u64);
        let functions = functions::generate(&mut random);
        let statements: Vec<_> = (0..STATEMENTS).map(|_| Statement::random(&mut random)).collect();
        let library = format!("{}{}", include_str!("state.h"), functions.concat());
        let (mut natural, mut forced, mut table) = (library.clone(), library.clone(), String::new());
        let orders = [&[Order::LeftToRight, Order::RightToLeft][..], &[Order::Shuffled; SHUFFLES]].concat();
        for (index, statement) in statements.iter().enumerate() {
            let parameters = "(struct node *s, struct node *t, unsigned k)";
            writeln!(natural, "unsigned natural{index}{parameters} {{ return {}; }}", statement.text()).unwrap();
            for (variant, &order) in orders.iter().enumerate() {
                let body = statement.forced(order, &mut random);
                writeln!(forced, "static unsigned forced{index}_{variant}{parameters} {{ {body} }}").unwrap();
                write!(table, "forced{index}_{variant}, ").unwrap();
            }
        }
        writeln!(forced, "#define ORDERS {}\n#define VARIANTS {table}\n{}", orders.len(), include_str!("run.h"))
            .unwrap();
        let project = Project::with(&[("natural.c", &natural), ("forced.c", &forced)]);
        Self { project, functions, statements, first_line: library.lines().count() + 1 }
    }

    /// The statements whose result or effect depends on the order.
    fn run(&self) -> BTreeSet<usize> {
        let run = self.project.shell("$CLANG -std=c11 -w forced.c -o forced && ./forced").expect(0);
        run.stdout.lines().map(|line| line.parse().unwrap()).collect()
    }

    fn check(&self) -> BTreeSet<usize> {
        let report = self.project.seqpoint("check --format json --no-edits natural.c -- -std=c11").expect(1).json();
        let statement = |finding: &serde_json::Value| {
            let line = finding["line"].as_u64().unwrap() as usize;
            line.checked_sub(self.first_line).unwrap_or_else(|| panic!("a sound function is reported: {finding}"))
        };
        report["findings"].as_array().unwrap().iter().map(statement).collect()
    }

    /// The statement, after the functions that it reaches.
    fn describe(&self, index: usize, seed: usize) -> String {
        let mut text = format!("{}  // seed {seed}\n", self.statements[index].text());
        for (number, function) in self.functions.iter().enumerate().rev() {
            if [",", "("].iter().any(|next| text.contains(&format!("f{number}{next}"))) {
                text.insert_str(0, function);
            }
        }
        text
    }
}
