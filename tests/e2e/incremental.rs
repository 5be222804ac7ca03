//! A scan after an edit examines only what the edit bears on, and gives what a scan without a cache gives.
//!
//! `SEQPOINT_EDITS` sets how many random edits are made, and `SEQPOINT_SEED` their seed.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::support::{NO_FINDINGS, Project, Run, number_from_environment};

const UNITS: usize = 3;
const FUNCTIONS: usize = 24;
const VARIABLES: usize = 10;

/// The outlines and the footprints that were worked out, and the functions that were examined.
fn work(run: &Run) -> [usize; 3] {
    let line = run.stderr.lines().find(|line| line.contains("had to be examined")).unwrap();
    Vec::from_iter(line.split(' ').filter_map(|word| word.parse().ok())).try_into().unwrap()
}

#[test]
fn an_edit_leaves_unrelated_functions_alone() {
    let caller = |n| format!("int get{n}(void); int use{n}(void) {{ return get{n}() - get{n}(); }}\n");
    let callee = |n| format!("int count{n}; int get{n}(void) {{ return count{n}; }}\n");
    let (callers, callees): (String, String) = ((0..20).map(caller).collect(), (0..20).map(callee).collect());
    let project = Project::with_database(&[("callers.c", &callers), ("callees.c", &callees)]);
    assert!(matches!(work(&project.seqpoint("scan -v").expect(0)), [40, (40..), 20]));
    project.write("callees.c", format!("\nint added(void) {{ return 1; }}\n{callees}"));
    assert_eq!(work(&project.seqpoint("scan -v").expect(0)), [1, 0, 0]);
    project.write("callees.c", callees.replace("return count7", "return count7++"));
    assert_eq!(work(&project.seqpoint("scan -v").expect(1).says("callers.c:8:")), [1, 2, 1]);
}

#[test]
fn a_change_goes_up_the_calls_only_as_far_as_it_alters_footprints() {
    let link = |n: usize| format!("int v{n}, f{}(void); int f{n}(void) {{ return v{n} + f{}(); }}\n", n + 1, n + 1);
    let chain = String::from_iter((0..10).map(link));
    let project = Project::with_database(&[("chain.c", &chain), ("end.c", "int f10(void) { return 0; }")]);
    project.seqpoint("scan").expect(0);
    // f7 reads it already, so its own footprint is the last to be looked at.
    project.write("end.c", "extern int v7; int f10(void) { return v7; }");
    assert_eq!(work(&project.seqpoint("scan -v").expect(0))[..2], [1, 4]);
    // The places of the chain all get new numbers.
    project.write("end.c", "extern int v7; int f10(void) { return v7; } int w; int last(void) { return w; }");
    assert_eq!(work(&project.seqpoint("scan -v").expect(0))[..2], [1, 1]);
}

/// Such a footprint is widened to places that lie between its own, and those change with the numbers.
#[test]
fn a_scattered_footprint_is_worked_out_again_when_places_move() {
    let variables = String::from_iter((0..1200).map(|n| format!("int v{n}; ")));
    let reader = |name: &str, numbers: &mut dyn Iterator<Item = usize>| {
        format!("void {name}(int x) {{ {} }}\n", String::from_iter(numbers.map(|n| format!("x += v{n}; "))))
    };
    let even = reader("even", &mut (0..1200).step_by(2));
    let source = |all: String| format!("{variables}\n{even}{all}");
    let project = Project::with_database(&[("a.c", &source(reader("all", &mut (0..1200))))]);
    project.seqpoint("scan").expect(0);
    project.write("a.c", source(reader("all", &mut (0..1200)).replace("int x", "long x")));
    assert_eq!(work(&project.seqpoint("scan -v").expect(0))[..2], [1, 0]);
    project.write("a.c", source(reader("all", &mut (0..1200).rev())));
    assert_eq!(work(&project.seqpoint("scan -v").expect(0))[..2], [1, 1]);
}

#[test]
fn a_declared_effect_follows_its_variable_into_and_out_of_the_program() {
    let user = "int tick(void), peek(void); int step(void) { return tick(); }\nint f(void) { return step() - peek(); }";
    let project = Project::with_database(&[("a.c", user), ("b.c", "")]);
    project.write("seqpoint.toml", "version = 1\n[functions]\ntick = { writes = [\"ticks\"] }\n");
    for (storage, count) in [("static", 0), ("", 1), ("static", 0)] {
        project.write("b.c", format!("{storage} int ticks; int peek(void) {{ return ticks; }}"));
        assert_eq!(project.findings("scan").len(), count, "{storage}");
    }
}

/// In each, no function that the expression leads to changes.
#[test]
fn an_edit_far_from_an_expression_can_give_it_a_finding() {
    let common = "int n; int bump(void) { return n++; } int peek(void) { return n; }\n";
    for (user, edit) in [
        (
            "int (*hook)(void); int f(void) { return hook() - peek(); }",
            "extern int (*hook)(void); int bump(void); void set(void) { hook = bump; }",
        ),
        (
            "int late(void); int f(void) { return late() - peek(); }",
            "int bump(void); int late(void) { return bump(); }",
        ),
        (
            "struct s { int m; }; int put(int *p) { return ++*p; } int get(struct s *s) { return s->m; } \
             int f(struct s *s) { return put((int *)s) - get(s); }",
            "struct s { int m; }; int *leak(struct s *s) { return &s->m; }",
        ),
    ] {
        let project = Project::with_database(&[("a.c", &format!("{common}{user}\n")), ("b.c", "")]);
        assert_eq!(project.findings("scan"), NO_FINDINGS, "{user}");
        project.write("b.c", edit);
        assert_eq!(project.findings("scan"), ["a.c:2 order-dependent"], "{edit}");
    }
}

#[test]
fn random_edits_give_what_a_scan_without_a_cache_gives() {
    let mut random = Rng::with_seed(number_from_environment("SEQPOINT_SEED", 1) as u64);
    let mut functions: Vec<_> = (0..FUNCTIONS).map(|number| Function::new(number, &mut random)).collect();
    let project = Project::with_database(&[("0.c", ""), ("1.c", ""), ("2.c", "")]);
    let (edits, mut reports, mut counts) = (number_from_environment("SEQPOINT_EDITS", 30), BTreeSet::new(), Vec::new());
    for step in 0..edits {
        for unit in 0..UNITS {
            let own = functions.iter().filter(|function| function.unit == unit).map(Function::text);
            project.write(&format!("{unit}.c"), declarations(unit) + &String::from_iter(own));
        }
        let scan = |options| project.seqpoint(&format!("scan --exit-zero --format json {options}")).expect(0);
        let (cached, fresh) = (scan("-v"), scan("--no-cache"));
        assert_eq!(cached.stdout, fresh.stdout, "after {step} edits");
        reports.insert(fresh.findings().len());
        counts.push(work(&cached));
        edit(&mut functions, &mut random);
    }
    assert!(reports.len() > 2, "the edits hardly change the findings, which tests little");
    for (kind, most_quarters) in [1, 2, 3].into_iter().enumerate() {
        let total: usize = counts.iter().map(|work| work[kind]).sum();
        assert!(total < counts[0][kind] * edits * most_quarters / 4, "too much was done again: {counts:?}");
    }
}

struct Function {
    number: usize,
    /// Beyond the last unit, it has no definition.
    unit: usize,
    statements: [String; 2],
}

impl Function {
    fn new(number: usize, random: &mut Rng) -> Self {
        Self { number, unit: random.usize(..UNITS), statements: [(); 2].map(|()| statement(number, random)) }
    }

    fn text(&self) -> String {
        format!(
            "int f{}(struct s *s, int *p) {{\n  int x = 0;\n  {}\n  return x;\n}}\n",
            self.number,
            self.statements.join("\n  ")
        )
    }
}

fn declarations(unit: usize) -> String {
    let storage = if unit == 0 { "" } else { "extern " };
    let variables = (0..VARIABLES).map(|number| format!("{storage}int v{number}; "));
    let functions = (0..FUNCTIONS).map(|number| format!("int f{number}(struct s *, int *); "));
    let types = "struct s { int m0, m1, m2, (*hook)(struct s *, int *); }; _Noreturn void abort(void); ";
    format!("{types}static int own; {}\n", String::from_iter(variables.chain(functions)))
}

/// Calls mostly lead to later functions, or else all would depend on all.
fn statement(caller: usize, random: &mut Rng) -> String {
    let object = |random: &mut Rng| match random.u8(..8) {
        0 => "*p".to_owned(),
        1 => "own".to_owned(),
        2 | 3 => format!("s->m{}", random.u8(..3)),
        _ => format!("v{}", random.usize(..VARIABLES)),
    };
    let callee = |random: &mut Rng| {
        let first = if random.u8(..16) == 0 { 0 } else { (caller + 1).min(FUNCTIONS - 1) };
        format!("f{}", random.usize(first..FUNCTIONS))
    };
    let ([a, b], [f, g]) = ([object(random), object(random)], [callee(random), callee(random)]);
    match random.u8(..20) {
        0..=3 => format!("x += {f}(s, p) - {g}(s, p);"),
        4..=6 => format!("x += {f}(s, p) - {a};"),
        7 => format!("x += s->hook(s, p) - {a};"),
        8 => format!("s->hook = {f};"),
        9 => format!("x += {f}(s, &{a});"),
        10 => format!("if ({a}) x += {f}(s, p);"),
        11 => format!("if ({a} > 9) abort();"),
        12 => format!("{a} = {b};"),
        16 if random.bool() => "abort();".to_owned(),
        13..=15 => format!("x += ({a})++;"),
        _ => format!("x += {a};"),
    }
}

fn edit(functions: &mut [Function], random: &mut Rng) {
    let at = random.usize(..FUNCTIONS);
    match random.u8(..8) {
        0 => functions.swap(at, random.usize(..FUNCTIONS)),
        1 => functions[at].unit = random.usize(..=UNITS),
        _ => functions[at].statements[random.usize(..2)] = statement(functions[at].number, random),
    }
}
