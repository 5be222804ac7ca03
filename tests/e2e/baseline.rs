//! Accepting today's findings, and reporting only new ones.

use crate::support::{FAULT, NO_FINDINGS, Project};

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
