//! Runs generated expressions after `--fix`. Under both compilers they must give what the chosen order gives.

use std::fmt::Write;

use fastrand::Rng;

use super::Trial;
use super::expression::Order;
use crate::support::number_from_environment;

#[test]
fn fixed_expressions_give_what_the_chosen_order_gives() {
    let seed = number_from_environment("SEQPOINT_SEED", 1);
    compare(seed, "left-to-right", Order::LeftToRight);
    compare(seed + 1, "right-to-left", Order::ArgumentsReversed);
}

fn compare(seed: usize, name: &str, order: Order) {
    let trial = Trial::new(seed);
    let run = trial.project.seqpoint(&format!("check --fix --fix-order {name} natural.c -- -std=c11"));
    run.expect(0).says("fixed");
    let (mut source, mut table) = ("#include \"natural.c\"\n".to_owned(), String::new());
    for (index, statement) in trial.statements.iter().enumerate() {
        let body = statement.forced(order, &mut Rng::with_seed(0));
        writeln!(source, "unsigned forced{index}(struct node *s, struct node *t, unsigned k) {{ {body} }}").unwrap();
        write!(table, "natural{index}, forced{index}, ").unwrap();
    }
    writeln!(source, "#define ORDERS 2\n#define VARIANTS {table}\n{}", include_str!("run.h")).unwrap();
    trial.project.write("both.c", source);
    let run = trial.project.shell("for cc in gcc $CLANG; do $cc -std=c11 -w both.c -o both; ./both; done").expect(0);
    let fixed = trial.project.read("natural.c");
    let describe = |line: &str| {
        let index: usize = line.parse().unwrap();
        format!("{}\n{}\n", trial.statements[index].text(), fixed.lines().nth(trial.first_line - 1 + index).unwrap())
    };
    assert!(run.stdout.is_empty(), "{name}, seed {seed}:\n{}", String::from_iter(run.stdout.lines().map(describe)));
}
