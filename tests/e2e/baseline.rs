//! Accepting today's findings, and reporting only new ones.

use crate::support::{CALLEE, CALLER, FAULT, NO_FINDINGS, Project};

const LOGGED: &str =
    "void record(const char *, int, int);\nvoid f(int *p) {\n  record(__FILE__, __LINE__, (*p)++ + (*p)++);\n}\n";

#[test]
fn it_survives_moved_lines_and_a_moved_checkout() {
    let project = Project::with_database(&[("src/a.c", LOGGED), ("src/b.c", FAULT)]);
    project.seqpoint("scan --write-baseline accepted.json").expect(0).says("0 findings (2 in the baseline)");
    let fingerprint =
        |project: &Project| project.seqpoint("scan --format json").json()["findings"][0]["fingerprint"].clone();

    let moved = Project::with_database(&[
        ("src/a.c", &format!("\n\n{}", LOGGED.replace(" + ", " /* and */\n + "))),
        ("src/b.c", FAULT),
    ]);
    moved.write("accepted.json", project.read("accepted.json"));
    assert_eq!(moved.findings("scan --baseline accepted.json"), NO_FINDINGS);
    moved.shell("cd src && seqpoint check --baseline ../accepted.json a.c b.c").expect(0);
    assert_eq!(fingerprint(&moved), fingerprint(&project));
    assert!(fingerprint(&moved).as_str().unwrap().starts_with("v1:"));

    moved.write("src/b.c", format!("{}{FAULT}", FAULT.replace("bump", "fresh")));
    assert_eq!(moved.findings("scan --baseline accepted.json"), ["src/b.c:1 unsequenced"]);
}

#[test]
fn repeats_are_counted() {
    let repeated = |count| format!("void f(int *p) {{\n{}}}\n", "  *p = (*p)++;\n".repeat(count));
    let project = Project::with_database(&[("a.c", &repeated(2))]);
    let report = project.seqpoint("scan --format json").json();
    assert_ne!(report["findings"][0]["fingerprint"], report["findings"][1]["fingerprint"]);
    project.seqpoint("scan --write-baseline accepted.json").expect(0);
    project.write("a.c", repeated(1));
    assert_eq!(project.findings("scan --baseline accepted.json"), NO_FINDINGS);
    project.write("a.c", repeated(3));
    assert_eq!(project.findings("scan --baseline accepted.json"), ["a.c:4 unsequenced"]);
}

#[test]
fn a_copy_in_another_directory_is_the_new_finding() {
    let project = Project::with(&[("old/a.c", &format!("static {FAULT}")), ("new/a.c", &format!("static {FAULT}"))]);
    project.seqpoint("check old/a.c --write-baseline accepted.json").expect(0);
    assert_eq!(project.findings("check old/a.c new/a.c --baseline accepted.json"), ["new/a.c:1 unsequenced"]);
}

#[test]
fn a_failed_run_keeps_the_old_baseline() {
    let project = Project::with_database(&[("a.c", FAULT), ("broken.c", "int ("), ("accepted.json", "precious")]);
    project.seqpoint("scan --write-baseline accepted.json").expect(2).says("accepted.json was not written");
    assert_eq!(project.read("accepted.json"), "precious");
}

#[test]
fn an_unusable_baseline_is_an_error() {
    let project = Project::with_database(&[
        ("a.c", FAULT),
        ("newer.json", "{\"version\": 2}"),
        ("merged.json", "{\n<<<<<<< HEAD"),
    ]);
    project.seqpoint("scan --baseline absent.json").expect(2).says("cannot read absent.json");
    project.seqpoint("scan --baseline newer.json").expect(2).says("a baseline of version 2");
    project.seqpoint("scan --baseline merged.json").expect(2).says("merged.json:2:1: ");
}

const QUEUE: &str = "struct queue { unsigned history, head; int items[8]; };
static int take(struct queue *q) {
  q->history = q->history * 2 + 1;
  return q->items[q->head++];
}
int difference(struct queue *q) {
  return take(q) /* left */
    - take(q); /* right */
}
int kept(int k) { volatile int n = k; return n - n; }
";

/// The first release wrote this. It named `q->history`, and had both reads of `n` under `unsequenced`.
const QUEUE_BASELINE: &str = r#"{"version": 1, "accepted": [
  {"fingerprint": "v1:dc137f768e87dd4c", "count": 1, "rule": "order-dependent", "file": "a.c",
   "function": "difference", "expression": "take(q) - take(q)"},
  {"fingerprint": "v1:86e3b83c68e8d712", "count": 1, "rule": "unsequenced", "file": "a.c",
   "function": "kept", "expression": "n - n"}]}"#;

#[test]
fn an_accepted_expression_stays_accepted_with_another_object_or_rule() {
    let project = Project::with(&[("a.c", QUEUE), ("accepted.json", QUEUE_BASELINE)]);
    let today = project.seqpoint("check --format json --enable volatile a.c").never_says("v1:dc137f768e87dd4c");
    assert_eq!(today.findings(), ["a.c:7 order-dependent", "a.c:10 volatile"]);
    assert_eq!(today.json()["findings"][0]["object"], "q->head");
    project.seqpoint("check --enable volatile --baseline accepted.json a.c").expect(0).says("(2 in the baseline)");

    project.write("a.c", QUEUE.replace("  return take", "  q->items[0] = take(q) - take(q);\n  return take"));
    assert_eq!(project.findings("check --baseline accepted.json a.c"), ["a.c:7 order-dependent"]);
}

#[test]
fn a_comment_beside_either_access_still_accepts_it() {
    for side in ["/* left */", "/* right */"] {
        let project = Project::with(&[("a.c", &QUEUE.replace(side, "// NOLINT(seqpoint-order-dependent)"))]);
        assert_eq!(project.findings("check a.c"), NO_FINDINGS, "{side}");
    }
}

#[test]
fn writing_for_some_paths_keeps_the_other_entries() {
    let twin = format!("static {FAULT}");
    for part in ["scan x", "scan --only x", "scan --exclude y", "scan --skip y", "check x/a.c", "scan --shard 1/2"] {
        let project = Project::with_database(&[("x/a.c", &twin), ("y/a.c", &twin)]);
        project.seqpoint("scan --write-baseline b.json").expect(0);
        project.write("x/a.c", FAULT.replace("bump", "fresh"));
        project.seqpoint(&format!("{part} --write-baseline b.json")).expect(0);
        project.seqpoint("scan --baseline b.json").expect(0).says("(2 in the baseline)").never_says("stale");
    }
}

#[test]
fn a_part_cannot_tell_that_a_finding_is_gone_without_its_callee() {
    let project = Project::with_database(&[("caller.c", CALLER), ("callee.c", CALLEE)]);
    project.seqpoint("scan --write-baseline b.json").expect(0);
    let whole = project.read("b.json");
    for part in ["scan caller.c", "scan --disable order-dependent"] {
        project.seqpoint(&format!("{part} --baseline b.json")).expect(0).never_says("stale");
        project.seqpoint(&format!("{part} --write-baseline b.json")).expect(0);
        assert_eq!(project.read("b.json"), whole);
    }
    project.write("b.json", "{\n<<<<<<< HEAD");
    project.seqpoint("scan caller.c --write-baseline b.json").expect(2).says("its other entries would be lost");
    project.seqpoint("scan --write-baseline b.json").expect(0);
    assert_eq!(project.read("b.json"), whole);
}

#[test]
fn a_stale_entry_gets_a_warning_until_the_baseline_is_written_again() {
    let project = Project::with_database(&[("a.c", FAULT), ("b.c", &format!("static {FAULT}"))]);
    project.seqpoint("scan --write-baseline b.json").expect(0);
    project.write("a.c", "");
    project.seqpoint("scan --baseline b.json").expect(0).says("b.json has 1 stale entry").says("a.c: '");
    project.seqpoint("scan --only b.c --baseline b.json").expect(0).never_says("stale");
    project.database(&[("a.c", "gcc -c a.c")]);
    project.shell("rm b.c && seqpoint scan --baseline b.json").expect(0).says("2 stale entries");
    project.seqpoint("scan --write-baseline b.json").expect(0);
    project.seqpoint("scan --baseline b.json").expect(0).never_says("stale");
}
