//! `seqpoint cc` and `seqpoint flags` under Make, Autotools, Meson, ccache, pre-commit and GitHub Actions.

use crate::support::{CLEAN, FAULT, Project, REPOSITORY};

const WARNING: &str = "[seqpoint-unsequenced]";

#[test]
fn make_warns_and_links_facts() {
    let project = Project::with_examples();
    project.shell("make -C make CC='seqpoint cc' && make/packet").expect(0).says(WARNING).says("length 258");
    project.shell("make -C make -B CC='seqpoint cc --embed' analyse").expect(2).says("[seqpoint-order-dependent]");
    project
        .shell("make -C make -B CC=$CLANG CFLAGS=\"$(seqpoint flags)\"")
        .expect(0)
        .says(WARNING)
        .never_says("unused");
}

#[test]
fn configure_finds_what_it_finds_with_plain_clang() {
    let project = Project::with_examples();
    let script = "cd autotools && autoreconf --install && ./configure CC=$CLANG && mv config.h plain.h
                  ./configure CC='seqpoint cc' && cmp config.h plain.h && make && ./packet";
    project.shell(script).expect(0).says(WARNING).says("length 258");
}

#[test]
fn meson_warns_and_its_database_can_be_scanned() {
    let project = Project::with_examples();
    project.shell("CC='seqpoint cc' meson setup build meson && ninja -C build").expect(0).says(WARNING);
    assert_eq!(project.findings("scan"), ["packet/main.c:7 unsequenced", "packet/main.c:10 order-dependent"]);
}

#[test]
fn the_wrapper_changes_nothing_but_the_warnings() {
    let project = Project::with(&[
        ("a.c", &format!("/* comment */ {CLEAN}")),
        ("b.s", ""),
        ("main.cc", "#include <string>\nint main() { return std::string(99, 'x').empty(); }\n"),
    ]);
    project.write("seqpoint.toml", "enable = ['volatile']");
    for arguments in [
        "-E a.c",
        "-dM -E -x c -",
        "-M a.c",
        "-O2 -g -S a.c -o -",
        "-Werror -c b.s",
        "--version",
        "-dumpmachine",
        "-c absent.c",
        "",
    ] {
        let [wrapped, plain] =
            ["seqpoint cc", "$CLANG"].map(|compiler| project.shell(&format!("{compiler} {arguments}")));
        assert_eq!(
            (wrapped.status, wrapped.stdout, wrapped.stderr),
            (plain.status, plain.stdout, plain.stderr),
            "{arguments}"
        );
    }
    let run = project.shell("seqpoint c++ -Werror -c main.cc && seqpoint c++ -Werror main.o && ./a.out").expect(0);
    assert_eq!(run.stderr, "");
}

#[test]
fn ccache_replays_warnings_and_misses_when_they_would_change() {
    let with_flags = "CCACHE_DEPEND=1 ccache $CLANG -MD $(seqpoint flags)";
    for compiler in [with_flags, "seqpoint cc --launcher ccache", "ccache seqpoint cc"] {
        let project = Project::with(&[("a.c", FAULT), ("seqpoint.toml", "")]);
        let compile = || project.shell(&format!("{compiler} -c a.c")).expect(0);
        let hits = || {
            project
                .shell("ccache --print-stats | awk '/^(direct|preprocessed)_cache_hit/ { n += $2 } END { print n }'")
                .stdout
        };
        let cold = compile().says(WARNING);
        assert_eq!((compile().stderr, hits().as_str()), (cold.stderr, "1\n"), "{compiler}");
        project.write("seqpoint.toml", "disable = ['unsequenced']");
        compile().never_says(WARNING);
        project.write("seqpoint.toml", "");
        compile().says(WARNING);
        project.write("a.c", FAULT.replace('\n', " // NOLINT\n"));
        compile().never_says(WARNING);
    }
}

#[test]
fn ccache_still_sees_a_directive_that_follows_a_comment() {
    for compiler in ["ccache $CLANG $(seqpoint flags)", "seqpoint cc --launcher ccache", "ccache seqpoint cc"] {
        let main = "/* status */ #include \"status.h\"\nint main(void) { return STATUS; }\n";
        let project = Project::with(&[("a.c", main), ("b.S", "/* name */ #define IDLE nop\nIDLE\n")]);
        for status in [3, 4] {
            project.write("status.h", format!("#define STATUS {status}\n"));
            project.shell(&format!("{compiler} -c a.c && $CLANG a.o && ./a.out")).expect(status);
        }
        project.shell(&format!("{compiler} -Werror -c b.S")).expect(0);
    }
}

#[test]
fn a_body_in_a_precompiled_header_is_seen() {
    let header = "static int counter;\nstatic inline int next(void) { return ++counter; }\n";
    let project = Project::with(&[("pch.h", header), ("a.c", "int pair(void) { return next() * 2 - next(); }\n")]);
    let script = "seqpoint cc --embed pch.h -o pch.h.pch && seqpoint cc --embed -include-pch pch.h.pch -c a.c";
    project.shell(script).expect(0).says("[seqpoint-order-dependent]");
    assert_eq!(project.findings("link a.o"), ["a.c:1 order-dependent"]);
}

#[test]
fn the_pre_commit_hook_stops_a_faulty_change() {
    let project = Project::with_database(&[("a.c", CLEAN)]);
    let hooks = Project::new();
    let commit = "git init -q && git add . && git -c user.name=test -c user.email=test@example.invalid commit -qm test";
    hooks.shell(&format!("cp '{REPOSITORY}/.pre-commit-hooks.yaml' . && {commit}")).expect(0);
    project.shell(commit).expect(0);
    let hook = format!("PRE_COMMIT_HOME={0}/home pre-commit try-repo {0} seqpoint --all-files", hooks.root.display());
    project.shell(&hook).expect(0).says("Passed");
    project.write("a.c", FAULT);
    project.shell(&hook).expect(1).says(WARNING);
}

#[test]
fn the_workflows_steps_write_the_file_that_it_uploads() {
    let project = Project::with_examples();
    project.write(
        "CMakeLists.txt",
        "cmake_minimum_required(VERSION 3.20)\nproject(p C)\nadd_executable(p packet/main.c packet/reader.c)\n",
    );
    let workflow = project.read("github-actions/seqpoint.yml");
    let values = |key| workflow.lines().filter_map(move |line| line.trim().strip_prefix(key));
    for step in values("run: ").filter(|step| *step != "|") {
        project.shell(step).expect(0);
    }
    let sarif: serde_json::Value = serde_json::from_str(&project.read(values("sarif_file: ").next().unwrap())).unwrap();
    assert_eq!(sarif["runs"][0]["results"].as_array().unwrap().len(), 2);
}
