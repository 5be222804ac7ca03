//! The papers' models through each entry point. Their verdicts are tested by the files in tests/cases/models.

use crate::support::{CALLEE, CALLER, NO_FINDINGS, Project, SEQPOINT, run};

const PAPERS: [&str; 3] = ["n908", "n926", "dr087"];

#[test]
fn each_model_scans_across_files_and_refuses_cxx() {
    let project = Project::with_database(&[("caller.c", CALLER), ("callee.c", CALLEE), ("other.cc", "int x;\n")]);
    for model in PAPERS {
        assert_eq!(project.findings(&format!("scan --model {model}")), ["caller.c:2 order-dependent"]);
        assert_eq!(project.findings(&format!("scan --model {model} --disable order-dependent")), NO_FINDINGS);
        let refusal = format!("the model {model} describes C");
        project.seqpoint(&format!("check --model {model} other.cc")).expect(2).says(&refusal);
        project.seqpoint(&format!("c++ --model {model} -fsyntax-only other.cc")).says(&refusal);
    }
}

#[test]
fn partitions_split_the_volatile_black_box() {
    let source = "volatile int rx, tx, clock, other, another; struct { volatile int in, out; } *port;\n\
                  int together(void) { return rx - tx; }\n\
                  int apart(void) { return rx - clock; }\n\
                  int listed_and_not(void) { return rx - other; }\n\
                  int unlisted(void) { return other - another; }\n\
                  int by_variable(void) { return port->in - clock; }\n\
                  int by_member(void) { return port->out - clock; }\n";
    let project = Project::with(&[("a.c", source)]);
    assert_eq!(project.findings("check --model n926 a.c").len(), 6);
    assert_eq!(project.findings("check --model n926 --disable volatile a.c"), NO_FINDINGS);
    project.write("seqpoint.toml", r#"volatile-partitions = [["rx", "tx", "port->out"], ["clock", "port"]]"#);
    assert_eq!(project.findings("check --model n926 a.c"), ["a.c:2 volatile", "a.c:5 volatile", "a.c:6 volatile"]);
}

#[test]
fn a_handler_is_found_in_another_file_and_under_each_spelling_of_signal() {
    let handler = "#include <signal.h>\nextern int level;\nstatic void raise_level(int n) { level = n; }\n\
                   void start(void) { signal(SIGINT, raise_level); }\n";
    let project = Project::with(&[
        ("user.c", "int level;\nint square(void) { return level * level; }\n"),
        ("handler.c", handler),
    ]);
    assert_eq!(project.findings("check user.c handler.c"), NO_FINDINGS);
    for flags in ["-std=c89", "-std=gnu17", "-D_XOPEN_SOURCE=500", "-x c++"] {
        assert_eq!(
            project.findings(&format!("check --enable signal user.c handler.c -- {flags}")),
            ["user.c:2 signal"]
        );
    }
    project
        .seqpoint("check --enable signal user.c handler.c")
        .says("the signal handler 'raise_level' modifies 'level'");
}

#[test]
fn a_large_expression_keeps_its_order() {
    let reads = |name: &str| (0..400).map(|index| format!("{name}[{index}]")).collect::<Vec<_>>().join(" + ");
    let choices = (0..200).map(|index| format!("(c[{index}] ? a[{index}]++ : a[{index}]--)")).collect::<Vec<_>>();
    let source = format!(
        "int a[400], c[400], x;\n\
         void parted(void) {{ x = (x++ + {0}, {0}); }}\n\
         void not_parted(void) {{ x = ({0}, x++ + {0}); }}\n\
         int choices(void) {{ return {1}; }}\n\
         void many_reads(void) {{ int copies[] = {{{2} a[0]++}}; }}\n",
        reads("a"),
        choices.join(" + "),
        "x, ".repeat(4000)
    );
    let project = Project::with(&[("a.c", &source)]);
    for model in PAPERS {
        let run = project.seqpoint(&format!("check --format json --model {model} a.c")).never_says("only in part");
        assert_eq!(run.findings(), ["a.c:3 unsequenced"]);
    }
}

#[test]
fn the_manual_has_the_verdicts_on_which_the_models_disagree() {
    let decls = "#include <fenv.h>\n#include <signal.h>\n#pragma STDC FENV_ACCESS ON\n\
                 int x; volatile int u, v; sig_atomic_t done; double a, b;\n\
                 int get(void) { return x; } int put(int n) { x = n; return n; } int take(void) { return x--; }";
    let rows = include_str!("../../docs/models.md").lines().filter_map(|line| line.strip_prefix("| `"));
    let rows: Vec<Vec<_>> = rows.map(|row| row.split(" | ").collect()).filter(|row: &Vec<_>| row.len() == 6).collect();
    assert!(rows.len() > 10);
    for row in rows {
        let options = ["explain", "--model=all", "--format=json", "--decls", decls, "-e", row[0].trim_end_matches('`')];
        let found = run(Project::new().command(SEQPOINT).args(options).args(["--", "-std=c11"])).json();
        let verdicts: Vec<_> = found["models"].as_array().unwrap().iter().map(|model| &model["verdict"]).collect();
        assert_eq!(verdicts, row[1..5], "{}", row[0]);
    }
}
