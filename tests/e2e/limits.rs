//! Large and deep input, from the benchmark's generator. The caps are far above what linear growth needs.

use crate::support::{PLUGIN, Project, REPOSITORY};

/// Seconds of processor time, and kibibytes of address space.
const CAPS: &str = "ulimit -t 120 -v 2000000";

/// The plugin gives this many warnings and nothing else, and `check` as many findings.
#[track_caller]
fn assert_findings(shape: &str, size: usize, count: usize) {
    let (project, file) = generated(shape, size);
    let flags = "-fsyntax-only -Wno-unsequenced -Wno-unused-value -fno-caret-diagnostics";
    let compile = project.shell(&format!("{CAPS}; $CLANG {flags} -fplugin={} {file}", *PLUGIN)).expect(0);
    let warnings: Vec<_> = compile.stderr.lines().filter(|line| line.contains("warning: ")).collect();
    assert_eq!(warnings.len(), count, "{shape}: {}", compile.stderr);
    assert!(warnings.iter().all(|line| line.contains("[seqpoint-")), "{shape}: {}", compile.stderr);

    let check = project.shell(&format!("{CAPS}; seqpoint check -j 1 --format json {file}"));
    assert_eq!(check.expect(i32::from(count > 0)).never_says("only in part").findings().len(), count, "{shape}");
}

fn generated(shape: &str, size: usize) -> (Project, &'static str) {
    let file = if matches!(shape, "deep-member-call" | "deep-stream") { "shape.cpp" } else { "shape.c" };
    let project = Project::new();
    project.shell(&format!("python3 '{REPOSITORY}/benches/shapes.py' {shape} {size} >{file}")).expect(0);
    (project, file)
}

#[test]
fn a_large_expression_is_judged_in_full() {
    for (shape, count) in [("sum", 0), ("table", 0), ("clash", 1), ("choices", 0)] {
        assert_findings(shape, 1000, count);
    }
}

#[test]
fn a_large_call_graph_is_followed_to_its_end() {
    for (shape, size) in [("chain", 1000), ("cycle", 5000), ("fan-out", 300), ("fan-in", 1200), ("dispatch", 300)] {
        assert_findings(shape, size, 1);
    }
    assert_findings("rivals", 1000, 0);
}

#[test]
fn handlers_that_all_call_each_other_are_followed() {
    assert_findings("threaded", 2000, 1);
}

#[test]
fn a_large_function_is_judged_and_run_as_a_callee() {
    for shape in
        ["statements", "cases", "labels", "loops", "locals", "exits", "global-counters", "increments", "deep-else-if"]
    {
        assert_findings(shape, 50, 2);
    }
}

#[test]
fn a_callee_that_is_too_long_to_run_ends_undecided() {
    let (project, file) = generated("statements", 5000);
    project.seqpoint(&format!("check {file}")).expect(1).says("1 finding").says("1 candidate undecided");
}

#[test]
fn each_of_many_findings_is_reported() {
    assert_findings("faulty-functions", 200, 200);
    assert_findings("faulty-statements", 200, 202);
}

#[test]
fn a_conflict_is_found_at_the_bottom_of_a_deep_tree() {
    for shape in ["deep-sum", "deep-shift", "deep-and", "deep-comma", "deep-conditional", "deep-arrow", "deep-stream"] {
        assert_findings(shape, 1500, 1);
    }
    assert_findings("deep-member-call", 700, 1);
    assert_findings("deep-macro", 300, 1);
}

#[test]
fn large_data_costs_little() {
    assert_findings("constant-table", 100_000, 1);
    assert_findings("pointer-table", 3000, 1);
    assert_findings("megabytes", 1000, 3);
}

#[test]
fn a_long_path_of_pointers_is_followed() {
    let path = "->next".repeat(14);
    let source = format!(
        "struct n {{ struct n *next; int v; }};\nint far(struct n *p) {{ return p{path}->v++; }}\n\
         int f(struct n *p) {{ return far(p) - p{path}->v; }}\n"
    );
    assert_eq!(Project::with(&[("a.c", &source)]).findings("check a.c"), ["a.c:3 order-dependent"]);
}

#[test]
fn a_bound_on_comparisons_is_reported_by_every_entry_point() {
    let terms: String = (0..600).map(|index| format!("*p[{index}], ")).collect();
    let source = format!("int f(float **p, int *q) {{\n  int all[] = {{{terms}(*q)++}};\n  return all[9]; }}\n");
    let project = Project::with(&[("a.c", &source)]);
    let compile = format!("$CLANG -fsyntax-only -fplugin={} -fplugin-arg-seqpoint-enable=conditional a.c", *PLUGIN);
    project.shell(&compile).says("a.c:2:").says("only in part");
    let check = project.seqpoint("check --enable conditional --format json a.c").says("only in part");
    assert_eq!(check.json()["limits"][0]["line"], 2);
}

#[test]
fn each_of_many_callbacks_is_followed() {
    let calls: String = (0..40).map(|index| format!("visit(p + {index}); ")).collect();
    let source = format!(
        "int bump(int *p) {{ return ++*p; }}\nint each(int *p, int visit(int *)) {{ {calls}return 0; }}\n\
         int early(int *p) {{ return each(p, bump) - p[3]; }}\nint late(int *p) {{ return each(p, bump) - p[39]; }}\n"
    );
    let findings = Project::with(&[("a.c", &source)]).findings("check a.c");
    assert_eq!(findings, ["a.c:3 order-dependent", "a.c:4 order-dependent"]);
}

#[test]
fn calls_that_double_at_each_level_end_undecided() {
    let level =
        |n: u32| format!("int f{}(int *p) {{ int a = f{n}(p); return a - f{n}(p + {}L); }}\n", n + 1, 1_u64 << n);
    let levels: String = (0..40).map(level).collect();
    let source =
        format!("int f0(int *p) {{ return ++*p; }}\n{levels}int top(int *p) {{ return f40(p) - p[987654321]; }}\n");
    let check = Project::with(&[("a.c", &source)]).shell(&format!("{CAPS}; seqpoint check a.c"));
    check.expect(0).says("1 candidate undecided");
}
