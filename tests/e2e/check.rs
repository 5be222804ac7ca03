//! `check`, `rules` and `completions`.

use crate::support::{CALLEE, CALLER, CLEAN, FAULT, NO_FINDINGS, Project, REPOSITORY};

#[test]
fn the_status_tells_clean_from_faulty_from_failed() {
    let project = Project::with(&[("clean.c", CLEAN), ("fault.c", FAULT), ("broken.c", "int f( {\n")]);
    assert_eq!(project.seqpoint("check clean.c").expect(0).says("1 unit analysed, 0 findings").stdout, "");
    project.seqpoint("check fault.c").expect(1).says("1 unit analysed, 1 finding,");
    project.seqpoint("check --exit-zero fault.c").expect(0).says("[seqpoint-unsequenced]");
    let run = project.seqpoint("check --exit-zero --format json fault.c broken.c absent.c").expect(2);
    assert_eq!(run.findings(), ["fault.c:1 unsequenced"]);
    assert_eq!(run.json()["units"], serde_json::json!({"analysed": 1, "failed": 2, "skipped": 0}));
    run.says("cannot analyse broken.c: it does not compile").says("broken.c:1:8: error").says("absent.c: cannot read");
}

#[test]
fn the_files_are_one_program() {
    let project = Project::with(&[("caller.c", CALLER), ("callee.c", CALLEE)]);
    assert_eq!(project.findings("check caller.c"), NO_FINDINGS);
    assert_eq!(project.findings("check caller.c callee.c ./caller.c"), ["caller.c:2 order-dependent"]);
}

#[test]
fn flags_reach_clang_and_each_language_takes_its_standard() {
    let shift = "int shift(int *p) { return (*p)++ << (*p)++; }\n";
    let project = Project::with(&[("a.c", &format!("#ifdef ON\n{shift}#endif\n")), ("b.cc", shift), ("c.txt", shift)]);
    assert_eq!(project.findings("check a.c b.cc -- -std=c11 -std=c++17"), NO_FINDINGS);
    assert_eq!(
        project.findings("check a.c b.cc -- -DON -std=c++14 -Werror"),
        ["a.c:2 unsequenced", "b.cc:1 unsequenced"]
    );
    assert_eq!(project.findings("check c.txt -- -x c"), ["c.txt:1 unsequenced"]);
}

#[test]
fn a_mistaken_command_is_explained() {
    let project = Project::with(&[("a.c", CLEAN), ("notes.txt", "")]);
    for (arguments, cause) in [
        ("check --enable volatil a.c", "did you mean 'volatile'?"),
        ("check --enable fenv --disable fenv a.c", "both enabled and disabled"),
        ("check --model n9 a.c", "the valid ones are standard, n908, n926, dr087"),
        ("check .", "is a directory"),
        ("check notes.txt", "is not a C or C++ file"),
        ("check a.c -- -std=c3", "invalid value 'c3'"),
        ("check --clang nowhere a.c", "cannot find 'nowhere'"),
        ("rules unsequence", "did you mean 'unsequenced'?"),
    ] {
        assert_eq!(project.seqpoint(arguments).expect(2).says(cause).stdout, "");
    }
}

#[test]
fn each_rule_finds_its_bad_example_and_passes_its_good_one() {
    let project = Project::new();
    let listing = project.seqpoint("rules").expect(0).stdout;
    let rules: Vec<&str> = listing.lines().skip(1).map_while(|line| line.split_whitespace().next()).collect();
    assert_eq!(rules.len(), 8);
    let manual = std::fs::read_to_string(format!("{REPOSITORY}/docs/rules.md")).unwrap();
    for rule in rules {
        let section = manual.split(&format!("\n## {rule}\n")).nth(1).unwrap();
        let mut examples = section.split("```c\n").skip(1).map(|rest| rest.split("```").next().unwrap());
        let (bad, good) = (examples.next().unwrap(), examples.next().unwrap());
        project.seqpoint(&format!("rules {rule}")).expect(0).says(bad.lines().rev().nth(1).unwrap()).says("Good:");
        project.write("bad.c", bad);
        project.write("good.c", good);
        let found = project.findings(&format!("check --enable {rule} bad.c"));
        assert!(found.len() == 1 && found[0].ends_with(&format!(" {rule}")), "{rule}: {found:?}");
        assert_eq!(project.findings(&format!("check --enable {rule} good.c")), NO_FINDINGS);
    }
}

#[test]
fn bash_completes_subcommands_and_rules() {
    let complete = |words: &str, index: usize| {
        let script = format!(
            "source <(seqpoint completions bash); COMP_WORDS=({words}); COMP_CWORD={index}
             _seqpoint seqpoint \"${{COMP_WORDS[{index}]}}\" \"${{COMP_WORDS[{index} - 1]}}\"; echo \"${{COMPREPLY[@]}}\""
        );
        Project::new().shell(&script).expect(0).stdout
    };
    assert_eq!(complete("seqpoint sc", 1), "scan\n");
    assert_eq!(complete("seqpoint scan --enable vol", 3), "volatile\n");
    for shell in ["zsh", "fish"] {
        Project::new().seqpoint(&format!("completions {shell}")).expect(0).says("write-baseline");
    }
}

#[test]
fn a_compiler_flag_in_the_wrong_place_gets_a_tip() {
    Project::new().seqpoint("check a.c -std=c11").expect(2).says("flags for Clang go last");
}

#[test]
fn a_macros_name_is_whole_where_a_backslash_splits_it() {
    let source = "#define TWICE(x) (x++ + x++)\nint f(int i) { return TWI\\\nCE(i); }\n";
    Project::with(&[("a.c", source)]).seqpoint("check -v a.c").expect(1).says("expanded from macro 'TWICE'");
}
