//! Choosing what is analysed and what is reported.

use crate::support::{CALLEE, CALLER, CLEAN, FAULT, NO_FINDINGS, Project};

const COMMIT: &str = "git add -A && git -c user.name=test -c user.email=test@example.invalid commit -qm change";

#[test]
fn the_last_pattern_that_matches_decides() {
    let project = Project::with_database(&[
        ("vendor/ours.c", FAULT),
        ("vendor/theirs.c", &format!("static {FAULT}")),
        ("seqpoint.toml", "exclude = ['vendor', '!vendor/ours.c']"),
    ]);
    assert_eq!(project.findings("scan"), ["vendor/ours.c:1 unsequenced"]);
    assert_eq!(project.findings("scan --exclude ours.c --exclude '!theirs.c'"), ["vendor/theirs.c:1 unsequenced"]);
    project.shell("cd vendor && seqpoint scan --exclude ./ours.c").expect(0);
    project.seqpoint("cc -fsyntax-only vendor/ours.c").says("[seqpoint-unsequenced]");
    project.seqpoint("check vendor/theirs.c").expect(0).says("theirs.c is excluded or skipped");
    project.seqpoint("scan --exclude 'a['").expect(2).says("--exclude: bad pattern 'a['");
    project.seqpoint("scan --skip '!'").expect(2).says("--skip: an excluded path cannot be empty");
}

#[test]
fn a_skipped_unit_is_not_analysed() {
    let project = Project::with_database(&[("caller.c", CALLER), ("lib/callee.c", CALLEE), ("lib/broken.c", "int (")]);
    project.seqpoint("scan --facts-out all.facts").expect(2);
    project.write("seqpoint.toml", "skip = ['lib']");
    for command in ["scan", "link all.facts", "check caller.c lib/*.c", "check --no-database caller.c lib/*.c"] {
        project.seqpoint(command).expect(0).says("1 unit analysed").says("2 skipped").never_says("cannot analyse");
        assert_eq!(project.findings(&format!("{command} --skip '!callee.c'")), ["caller.c:2 order-dependent"]);
        project.seqpoint(&format!("{command} --skip caller.c")).expect(2).says("is skipped");
    }
}

#[test]
fn an_excluded_unit_that_fails_is_a_warning_unless_nothing_else_is_left() {
    let project = Project::with_database(&[
        ("a.c", FAULT),
        ("vendor/broken.c", "int ("),
        ("seqpoint.toml", "exclude = ['vendor']"),
    ]);
    project.seqpoint("scan --facts-out a.facts").expect(1).says("warning: cannot analyse vendor/broken.c");
    project.seqpoint("scan --write-baseline accepted.json").expect(0);
    project.seqpoint("link a.facts --baseline accepted.json").expect(0).says("which is excluded");
    project.seqpoint("explain a.c:1").expect(1).says("warning: cannot analyse");
    project.seqpoint("scan vendor").expect(2).says("error: cannot analyse");
    project.seqpoint("link a.facts vendor/absent.o").expect(2);
}

#[test]
fn a_file_can_be_named_however_the_build_includes_it() {
    let project = Project::with(&[
        ("include/on.h", &format!("#ifdef ON\nstatic inline {FAULT}#endif\n")),
        ("include/plain.h", "int plain(void);\n"),
        ("forced.h", &FAULT.replace("int bump", "static inline int forced")),
        ("part.c", &format!("#ifdef ON\n{}#endif\n", FAULT.replace("bump", "part"))),
        (
            "unity.c",
            &format!("#include <on.h>\n#include <plain.h>\n#include \"part.c\"\n{}", FAULT.replace("bump", "own")),
        ),
        ("other.c", CLEAN),
        ("unused.h", FAULT),
    ]);
    project.database(&[("unity.c", "gcc -DON -Iinclude -include forced.h -c unity.c"), ("other.c", "gcc -c other.c")]);
    for command in ["scan --no-cache", "scan", "check"] {
        assert_eq!(project.findings(&format!("{command} include/on.h")), ["include/on.h:2 unsequenced"]);
        assert_eq!(project.findings(&format!("{command} part.c other.c")), ["part.c:2 unsequenced"]);
    }
    assert_eq!(project.findings("scan include"), ["include/on.h:2 unsequenced"]);
    assert_eq!(project.findings("scan forced.h"), ["forced.h:1 unsequenced"]);
    project.seqpoint("scan include/plain.h").expect(0).says("1 unit analysed");
    project.seqpoint("explain part.c:2").expect(1);
    project.seqpoint("scan unused.h").expect(2).says("no unit that was analysed includes it");
    project.write("other.c", "int (");
    project.seqpoint("scan include/plain.h").expect(2).says("cannot analyse other.c");
    project.seqpoint("check unused.h").expect(1).says("so it gets no flags").never_says("other.c");
}

#[test]
fn check_and_explain_use_the_database_unless_flags_are_given() {
    let project = Project::with(&[("a.c", &format!("#ifdef ON\n{FAULT}#endif\n")), ("new.c", FAULT)]);
    project.database(&[("a.c", "gcc -DON -c a.c")]);
    project.seqpoint("check a.c").expect(1).says("taking flags from");
    assert_eq!(project.findings("check a.c -- -std=c11"), NO_FINDINGS);
    assert_eq!(project.findings("check a.c --no-database"), NO_FINDINGS);
    assert_eq!(project.findings("check a.c -p . -- -std=c11"), ["a.c:2 unsequenced"]);
    assert_eq!(project.findings("check a.c new.c"), ["a.c:2 unsequenced", "new.c:1 unsequenced"]);
    project.seqpoint("check -p . new.c").expect(2).says("matches no C or C++ unit");
    project.seqpoint("check a.c absent.c").expect(2).says("absent.c: cannot read");
    project.seqpoint("explain a.c:2").expect(1);
    project.seqpoint("explain new.c:1").expect(1).says("so it gets no flags");
    project.write("compile_commands.json", "[");
    project.seqpoint("check a.c").expect(2).says("--no-database");
}

#[test]
fn only_reports_on_a_part_of_the_whole_program() {
    let project =
        Project::with_database(&[("app/caller.c", CALLER), ("callee.c", &format!("{CALLEE}{FAULT}")), ("README", "")]);
    assert_eq!(project.findings("scan --only app"), ["app/caller.c:2 order-dependent"]);
    assert_eq!(project.findings("scan --only callee.c"), ["callee.c:3 unsequenced"]);
    project.seqpoint("scan --only README").expect(0).says("matches no code that was analysed");
    project.seqpoint("scan --only ap").expect(2).says("--only: cannot find ap");
}

#[test]
fn since_reports_what_the_changed_lines_take_part_in() {
    let odd = "f\u{fc}r \"b\".c";
    let project = Project::with_database(&[
        ("caller.c", CALLER),
        ("callee.c", &CALLEE.replace("++", "")),
        (odd, &format!("static {FAULT}")),
        ("new.c", ""),
    ]);
    project.shell(&format!("rm new.c; git init -q && {COMMIT} && git branch base")).expect(0);
    project
        .shell("git config diff.mnemonicPrefix true; git config color.ui always; git config diff.context 9")
        .expect(0);
    project.write("new.c", "");
    assert_eq!(project.findings("scan --since base"), NO_FINDINGS);

    project.write("callee.c", CALLEE);
    project.shell(&format!("rm new.c; {COMMIT}")).expect(0);
    project.write("new.c", FAULT);
    project.write(odd, format!("static {FAULT}/*\n++ new.c\n*/\n{}", FAULT.replace("bump", "fresh")));
    let fresh = format!("{odd}:5 unsequenced");
    assert_eq!(project.findings("scan --since base"), ["caller.c:2 order-dependent", &fresh, "new.c:1 unsequenced"]);
    assert_eq!(project.findings("scan --since HEAD"), [&fresh, "new.c:1 unsequenced"]);

    for reference in ["nowhere", "--output=made", "HEAD; touch made", "^HEAD", ""] {
        project.seqpoint(&format!("scan --since='{reference}'")).expect(2).says("Git knows no commit");
    }
    assert!(!project.path("made").exists());
    Project::with_database(&[("a.c", FAULT)]).seqpoint("scan --since HEAD").expect(2).says("needs a Git checkout");
}

#[test]
fn output_goes_to_a_file_that_no_failure_leaves_clean() {
    let project = Project::with_database(&[("a.c", FAULT)]);
    assert_eq!(project.seqpoint("scan --output report.txt").expect(1).stdout, "");
    assert_eq!(project.read("report.txt"), project.seqpoint("scan").stdout);
    project.seqpoint("scan -o report.txt --config absent.toml").expect(2);
    assert_eq!(project.read("report.txt"), "");
    project.seqpoint("scan -o absent/report.txt").expect(2).says("cannot write absent/report.txt");
    project.seqpoint("scan --write-baseline b.json --facts-out a.facts").expect(0);
    for arguments in ["a.c", "./b.json --baseline b.json", "a.facts", "compile_commands.json"] {
        project.seqpoint(&format!("scan -o {arguments}")).expect(2).says("would overwrite");
    }
    project.seqpoint("explain a.c:1 --format svg -o a.svg").expect(1);
    assert!(project.read("a.svg").contains("<svg"));
}

#[test]
fn verbose_gives_a_command_that_repeats_the_failure() {
    let project = Project::with(&[("a b.c", "#if N == 2\n#error planted\n#endif\n")]);
    project.database(&[("a b.c", "gcc '-DN=(1 + 1)' -c 'a b.c'")]);
    project.seqpoint("scan").expect(2).never_says("command: ");
    let run = project.seqpoint("scan --verbose").expect(2);
    let command = run.stderr.lines().find_map(|line| line.split_once("command: ")).unwrap().1;
    project.shell(command).expect(1).says("planted");
}
