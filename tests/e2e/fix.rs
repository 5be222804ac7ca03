//! `--fix` and `--diff`. Each file in tests/fixes has its expected result beside it.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use crate::support::{CALLEE, CALLER, CLANG, PLUGIN, Project, REPOSITORY};

const FIXED_CALLER: &str =
    "int next(void);\nint pair(void) { int next_value = next(); return next_value * 2 - next(); }\n";

/// Fixes a file, and expects a finding to remain just where a comment says `no fix:`, for that reason.
fn fixes(name: &str, standard: &str) {
    let read = |name: &str| fs::read_to_string(format!("{REPOSITORY}/tests/fixes/{name}")).unwrap();
    let project = Project::with(&[(name, &read(name))]);
    let report = project.seqpoint(&format!("check --fix --format json {name} -- -std={standard}")).expect(1).json();
    let fixed = project.read(name);
    assert_eq!(fixed, read(&name.replace('.', ".fixed.")));
    let expected = (1..).zip(fixed.lines()).filter_map(|(line, text)| Some((line, text.split_once("no fix: ")?.1)));
    let findings = report["findings"].as_array().unwrap();
    assert_eq!(findings.len(), expected.clone().count(), "{report:#}");
    for (finding, (line, reason)) in findings.iter().zip(expected) {
        assert_eq!(finding["line"], line);
        assert!(finding["fix"]["reason"].as_str().unwrap().contains(reason.trim_end_matches(" */")), "{finding:#}");
    }
    let flags = format!("-std={standard} -c -pedantic -Wall -Wextra -Wshadow -Werror {name}");
    project.shell(&format!("for cc in gcc $CLANG; do $cc {flags}; $cc -DOTHER {flags}; done")).expect(0);
}

#[test]
fn c_is_fixed_in_every_kind_of_statement() {
    fixes("statements.c", "c11");
}

#[test]
fn c89_gets_its_declarations_at_the_start_of_a_block() {
    fixes("old.c", "c89");
}

#[test]
fn cxx_keeps_its_overloads_and_lifetimes() {
    fixes("objects.cpp", "c++14");
}

#[test]
fn cxx17_keeps_the_order_that_it_promises() {
    fixes("modern.cpp", "c++17");
}

#[test]
fn a_fix_makes_no_second_fault_certain() {
    fixes("hazards.c", "c11");
}

#[test]
fn other_configurations_keep_their_meaning() {
    fixes("directives.c", "c11");
}

#[test]
fn overlapping_fixes_take_turns() {
    let source = "int next(), use(int, int);\nint f() { return use([] { return next() - next(); }(), next()); }\n";
    let project = Project::with(&[("a.cpp", source), ("b.cpp", CALLEE)]);
    let run = project.seqpoint("check --diff a.cpp b.cpp -o fix.patch").expect(1);
    run.says("would fix 1 finding").says("its fix overlaps another");
    project.shell("git apply --check fix.patch").expect(0);
    let run = project.seqpoint("check --fix a.cpp b.cpp").expect(0).never_says("overlaps");
    assert_eq!(run.stderr.matches("fixed 1 finding").count(), 2, "{}", run.stderr);
    let lambda = "[] { const int next_value = next(); return next_value - next(); }";
    let fixed = format!("int f() {{ const auto value = {lambda}(); return use(value, next()); }}");
    assert_eq!(project.read("a.cpp").lines().nth(1).unwrap(), fixed);
}

#[test]
fn fixes_that_break_a_unit_are_taken_back() {
    let header = "int next(void);\nstatic inline int pair(void) { return next() * 2 - next(); }\n";
    let project = Project::with_database(&[
        ("a.c", "#include \"h.h\"\nint a(void) { return pair(); }\n"),
        ("b.c", CALLEE),
        ("c.c", "#include \"lines.h\"\n_Static_assert(LAST == 5, \"the fix adds a line\");\n"),
        ("d.c", CALLER),
        ("h.h", header),
    ]);
    let lines =
        "int next(void);\nstatic inline int two(void) {\n  return next() - next();\n}\nenum { LAST = __LINE__ };\n";
    project.write("lines.h", lines);
    let run = project.seqpoint("scan --fix").expect(1);
    run.says("took back the fixes to lines.h, since c.c did not compile with them").says("lines.h:3:10: no fix");
    assert_eq!(project.read("lines.h"), lines);
    assert_eq!(project.read("d.c"), FIXED_CALLER);
    assert_ne!(project.read("h.h"), header);
}

#[test]
fn edits_cost_one_more_parse_of_the_units_with_findings_and_are_cached() {
    let other = CALLER.replace("pair", "other");
    let project = Project::with_database(&[("a.c", CALLER), ("b.c", CALLEE), ("c.c", &other)]);
    let log = r#"case "$*" in *fixes=*) for last; do :; done; basename "$last" >>asked ;; esac"#;
    project.write_script("clang", &format!("{log}\nexec {CLANG} \"$@\""));
    let scan = |options: &str| {
        project.write("asked", "");
        let run = project.seqpoint(&format!("scan --clang ./clang {options}")).expect(1);
        (project.shell("sort asked").stdout, run)
    };
    assert_eq!(scan("").0, "");
    let (asked, run) = scan("--format json --no-edits");
    assert!(asked.is_empty() && run.json()["findings"][0]["fix"].is_null());
    let (asked, cold) = scan("--format json");
    assert_eq!(asked, "a.c\nc.c\n");
    let (asked, warm) = scan("--format json");
    assert_eq!((&*asked, warm.stdout), ("", cold.stdout));
    assert_eq!(scan("--format sarif").0, "");
    project.write("c.c", format!("{other}int next_value;\n"));
    let (asked, run) = scan("--format json");
    assert_eq!(asked, "c.c\n");
    assert_eq!(run.json()["findings"][1]["fix"]["edits"][1]["text"], "next_value2");
}

#[test]
fn a_patch_gives_what_fix_gives_and_both_keep_the_bytes_and_mode() {
    let source =
        b"int next(void), use(const char *, int);\r\nint f(void) {\r\n\treturn use(\"\xe9\", next()) - next();\r\n}";
    let project = Project::with_database(&[("a.c", ""), ("b.c", CALLEE)]);
    project.write("a.c", source);
    fs::set_permissions(project.path("a.c"), Permissions::from_mode(0o751)).unwrap();
    project.seqpoint("scan --diff -o fix.patch").expect(1).says("would fix 1 finding in 1 file");
    assert_eq!(fs::read(project.path("a.c")).unwrap(), source);
    project.shell("mkdir copy && cp a.c copy && git -C copy apply --whitespace=nowarn ../fix.patch").expect(0);
    project.seqpoint("scan --fix").expect(0).says("fixed 1 finding in 1 file");
    project.seqpoint("scan --fix").expect(0).never_says("fixed");
    let fixed = fs::read(project.path("a.c")).unwrap();
    assert_eq!(fixed, fs::read(project.path("copy/a.c")).unwrap());
    assert!(fixed.ends_with(b"\tint next_value = next();\r\n\treturn use(\"\xe9\", next_value) - next();\r\n}"));
    assert_eq!(fs::metadata(project.path("a.c")).unwrap().permissions().mode() & 0o777, 0o751);
}

#[test]
fn a_change_from_the_order_of_gcc_is_announced() {
    let source = "int next(void), use(int, int);\nint f(void) { return use(next(), next()); }\n";
    let project = Project::with(&[("a.c", source), ("b.c", CALLEE)]);
    project
        .seqpoint("check --diff a.c b.c")
        .expect(1)
        .says("use(next_value, next())")
        .says("a.c:2:26: the fix changes");
    let run = project.seqpoint("check --diff --fix-order right-to-left a.c b.c").expect(1);
    run.says("use(next(), next_value)").never_says("the fix changes");
    project.seqpoint("check --fix-order right-to-left a.c").expect(2);
    project.seqpoint("check --fix --diff a.c").expect(2);
}

#[test]
fn a_header_is_edited_once_and_only_if_its_units_agree() {
    let header = "T next(void);\nstatic inline T pair(void) { return next() * 2 - next(); }\n";
    let unit = |ty: &str, name: &str| {
        let next = format!("static {ty} next(void) {{ static {ty} n; return ++n; }}");
        format!("#define T {ty}\n{next}\n#include \"h.h\"\nT {name}(void) {{ return pair(); }}\n")
    };
    let project = Project::with(&[("h.h", header), ("a.c", &unit("int", "a")), ("b.c", &unit("long", "b"))]);
    project.seqpoint("check --fix a.c b.c").expect(1).says("need different edits");
    assert_eq!(project.read("h.h"), header);
    project.write("b.c", unit("int", "b"));
    project.seqpoint("check --fix a.c b.c").expect(0);
    assert_eq!(project.read("h.h").matches("next_value =").count(), 1);
}

#[test]
fn a_file_that_changes_during_the_run_is_left_alone() {
    let project = Project::with(&[("a.c", CALLER), ("b.c", CALLEE)]);
    let edit = r#"case "$*" in *fixes=*) echo '// mine' >>a.c ;; esac"#;
    project.write_script("clang", &format!("{CLANG} \"$@\" || exit\n{edit}"));
    project.seqpoint("check --fix --clang ./clang a.c b.c").expect(1).says("changed since it was analysed");
    assert_eq!(project.read("a.c"), format!("{CALLER}// mine\n"));
}

#[test]
fn reports_and_the_plugin_carry_the_edits() {
    let project = Project::with(&[("a.c", CALLER), ("b.c", CALLEE), ("both.c", &[CALLER, CALLEE].concat())]);
    let report = project.seqpoint("check --format json a.c b.c").expect(1).json();
    let mut line = CALLER.lines().nth(1).unwrap().to_owned();
    for edit in report["findings"][0]["fix"]["edits"].as_array().unwrap().iter().rev() {
        let [begin, end] = ["column", "end_column"].map(|field| edit[field].as_u64().unwrap() as usize - 1);
        line.replace_range(begin..end, edit["text"].as_str().unwrap());
    }
    assert_eq!(line, FIXED_CALLER.lines().nth(1).unwrap());
    let sarif = project.seqpoint("check --format sarif a.c b.c").expect(1).json();
    let replacement = &sarif["runs"][0]["results"][0]["fixes"][0]["artifactChanges"][0]["replacements"][1];
    assert_eq!(replacement["insertedContent"]["text"], "next_value");
    assert_eq!(replacement["deletedRegion"]["endColumn"], 31);
    let compile = format!("$CLANG -fplugin={} -fsyntax-only -fdiagnostics-parseable-fixits both.c", *PLUGIN);
    project.shell(&compile).expect(0).says(r#"fix-it:"both.c":{2:25-2:31}:"next_value""#);
}
