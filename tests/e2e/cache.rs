//! The cache must make a scan quicker and never different.

use std::fs;

use crate::support::{CALLEE, CALLER, CLANG, CLEAN, FAULT, NO_FINDINGS, Project};

const USES_MACRO: &str = "#include \"macro.h\"\nint f(int *p) { return USE((*p)++); }\n";
const ONCE: &str = "#define USE(x) (x + 1)\n";
const TWICE: &str = "#define USE(x) (x + x)\n";

#[test]
fn an_unchanged_scan_parses_nothing() {
    let project = Project::with_database(&[("caller.c", CALLER), ("callee.c", CALLEE)]);
    project.write_script("clang", r#"echo "$*" >>log; exec "$CLANG" "$@""#);
    let cold = project.seqpoint("scan --clang ./clang").expect(1).never_says("cached");
    project.shell("rm log; touch caller.c").expect(0);
    let warm = project.seqpoint("scan --clang ./clang").expect(1).says("(2 cached)");
    assert_eq!(warm.stdout, cold.stdout);
    assert_eq!(project.read("log"), "--version\n", "only a script is asked for its version each time");
    project.seqpoint("scan --clang ./clang --no-cache").expect(1).never_says("cached");
}

#[test]
fn editing_a_callee_updates_its_callers() {
    let project = Project::with_database(&[("caller.c", CALLER), ("callee.c", "int next(void) { return 1; }\n")]);
    assert_eq!(project.findings("scan"), NO_FINDINGS);
    project.write("callee.c", CALLEE);
    project.seqpoint("scan").expect(1).says("caller.c:2:").says("(1 cached)");
}

#[test]
fn a_header_counts_by_content_and_not_by_time() {
    let project = Project::with_database(&[("my dir/a.c", USES_MACRO), ("my dir/macro.h", ONCE)]);
    assert_eq!(project.findings("scan"), NO_FINDINGS);
    project.seqpoint("scan").says("(1 cached)");
    project.shell("cd 'my dir'; cp -p macro.h old; sed -i 's/+ 1/+ x/' macro.h; touch -r old macro.h").expect(0);
    assert_eq!(project.findings("scan"), ["my dir/a.c:2 unsequenced"]);
}

#[test]
fn a_new_header_that_hides_another_is_noticed() {
    for hiding in ["src/macro.h", "first/macro.h", "absent/macro.h"] {
        let project = Project::with(&[("src/a.c", USES_MACRO), ("first/other.h", ""), ("last/macro.h", ONCE)]);
        project.database(&[("src/a.c", "gcc -Iabsent -Ifirst -Ilast -c src/a.c")]);
        assert_eq!(project.findings("scan"), NO_FINDINGS);
        project.write("first/unrelated.h", "");
        project.seqpoint("scan").says("(1 cached)");
        project.write(hiding, TWICE);
        assert_eq!(project.findings("scan"), ["src/a.c:2 unsequenced"], "{hiding}");
    }
}

#[test]
fn a_header_that_was_only_asked_about_is_noticed() {
    let project = Project::with_database(&[("a.c", &format!("#if __has_include(\"option.h\")\n{FAULT}#endif\n"))]);
    assert_eq!(project.findings("scan"), NO_FINDINGS);
    project.write("option.h", "");
    assert_eq!(project.findings("scan"), ["a.c:2 unsequenced"]);
}

#[test]
fn flags_environment_and_settings_are_part_of_the_key() {
    let aliased = "int g(int *a, int *b) { return (*a)++ + (*b)++; }\n";
    let project = Project::with_database(&[
        ("a.c", &format!("{USES_MACRO}{aliased}")),
        ("1/macro.h", ONCE),
        ("2/macro.h", TWICE),
    ]);
    assert_eq!(project.findings("scan --extra-arg=-I1"), NO_FINDINGS);
    assert_eq!(project.findings("scan --extra-arg=-I1 --enable conditional"), ["a.c:3 conditional"]);
    assert_eq!(project.findings("scan --extra-arg=-I2"), ["a.c:2 unsequenced"]);
    project.shell("CPATH=1 seqpoint scan").expect(0);
    project.shell("CPATH=2 seqpoint scan").expect(1);
}

#[test]
fn a_file_edited_during_a_scan_is_analysed_again() {
    let project = Project::with_database(&[("a.c", CLEAN), ("edited", FAULT)]);
    project
        .write_script("clang", r#""$CLANG" "$@" || exit; case "$*" in *a.c*) [ ! -e edited ] || mv edited a.c;; esac"#);
    assert_eq!(project.findings("scan --clang ./clang"), NO_FINDINGS);
    assert_eq!(project.findings("scan --clang ./clang"), ["a.c:1 unsequenced"]);
}

#[test]
fn damaged_entries_are_ignored() {
    let project = Project::with_database(&[("caller.c", CALLER), ("callee.c", CALLEE)]);
    let scan = || project.seqpoint("scan --cache-dir elsewhere").expect(1);
    let expected = scan().stdout;
    let damages: [fn(&mut Vec<u8>); 3] =
        [|bytes| *bytes.iter_mut().nth_back(40).unwrap() ^= 1, |bytes| bytes.truncate(bytes.len() / 2), Vec::clear];
    for damage in damages {
        scan().says("(2 cached)");
        for entry in fs::read_dir(project.path("elsewhere")).unwrap().map(|entry| entry.unwrap().path()) {
            if entry.extension().is_some_and(|extension| extension == "entry") {
                let mut bytes = fs::read(&entry).unwrap();
                damage(&mut bytes);
                fs::write(entry, bytes).unwrap();
            }
        }
        assert_eq!(scan().never_says("cached").stdout, expected);
    }
    assert!(!project.path(".seqpoint-cache").exists());
}

#[test]
fn a_killed_scan_and_scans_at_once_leave_a_sound_cache() {
    let project = Project::with_database(&[("caller.c", CALLER), ("callee.c", CALLEE), ("last.c", "")]);
    project.write_script(
        "clang",
        r#"case "$*" in *last.c*) if rm armed; then kill -KILL $PPID; exit; fi;; esac; exec "$CLANG" "$@""#,
    );
    project.write("armed", "");
    assert_eq!(project.shell("TMPDIR=$PWD exec seqpoint scan -j1 --clang ./clang").status, None);
    std::thread::scope(|scope| {
        for options in ["", "", "--enable conditional", "--disable unsequenced"] {
            let project = &project;
            scope.spawn(move || {
                assert_eq!(project.findings(&format!("scan --clang ./clang {options}")), ["caller.c:2 order-dependent"])
            });
        }
    });
    project.seqpoint("scan --clang ./clang").expect(1).says("(3 cached)");
}

#[test]
fn a_name_that_a_macro_gives_is_noticed() {
    for (lookup, added) in [
        ("#if __has_include(NAME)\n#include NAME\n#endif", "first/sub/macro.h"),
        ("#define HAS(x) __has_include(x)\n#if HAS(NAME)\n#include NAME\n#endif", "src/sub/macro.h"),
        ("#include OTHER", "src/sub/other.h"),
    ] {
        let source = format!(
            "#define NAME \"sub/macro.h\"\n#define OTHER \"sub/other.h\"\n{lookup}\n#ifdef ON\n{FAULT}#endif\n"
        );
        let project = Project::with(&[("src/a.c", &source), ("first/sub/other.h", "")]);
        project.database(&[("src/a.c", "gcc -Ifirst -c src/a.c")]);
        assert_eq!(project.findings("scan"), NO_FINDINGS);
        project.seqpoint("scan").says("(1 cached)");
        project.write(added, "#define ON\n");
        assert_eq!(project.findings("scan").len(), 1, "{lookup}");
    }
}

#[test]
fn a_comment_is_no_include() {
    let project = Project::with_database(&[("a.c", "/* It may be\n#included.\n#include \"b.h\" */\n")]);
    project.seqpoint("scan").expect(0);
    project.write("b.h", "");
    project.seqpoint("scan").says("(1 cached)");
}

#[test]
fn a_toolchain_that_changes_behind_its_compiler_is_noticed() {
    let source = format!("#if __has_include(<board.h>)\n{FAULT}#endif\n");
    let project = Project::with_database(&[("a.c", &source)]);
    // GCC searches the `include` below each directory of this path, if there is one.
    let scan = || project.shell("COMPILER_PATH=$PWD/sdk seqpoint scan");
    scan().expect(0);
    scan().says("(1 cached)");
    project.write("sdk/include/board.h", "");
    scan().expect(1);
}

#[test]
fn a_module_that_is_older_than_its_source_is_mentioned() {
    let project = Project::with(&[
        ("m.cppm", "export module m;\nexport int next() { return 1; }\n"),
        ("a.cpp", "import m;\nint f() { return next() - next(); }\n"),
    ]);
    for flag in ["-fmodule-file=m=m.pcm", "-fprebuilt-module-path=."] {
        project.shell("touch -d '1 hour ago' m.cppm; $CLANG -std=c++20 --precompile m.cppm -o m.pcm").expect(0);
        project.database(&[("a.cpp", &format!("{CLANG} -std=c++20 {flag} -c a.cpp"))]);
        project.seqpoint("scan").expect(0).never_says("older");
        project.shell("touch -d '2 hours ago' m.pcm").expect(0);
        project.seqpoint("scan").says("m.pcm is older than");
    }
}

#[test]
fn facts_are_read_only_when_they_are_to_be_linked() {
    // Random numbers do not compress, so the entries that hold them stand out by their size.
    let mut random = fastrand::Rng::with_seed(1);
    let statements = String::from_iter((0..5000).map(|_| format!("x ^= {};\n", random.i64(0..))));
    let bulk = |name| format!("static inline void {name}(long x) {{\n{statements}}}\n");
    let callee = format!("{CALLEE}#include \"a.h\"\n{}void use(void) {{ shared(1); }}\n", bulk("own"));
    let project = Project::with_database(&[("caller.c", CALLER), ("callee.c", &callee), ("a.h", &bulk("shared"))]);
    let expected = project.seqpoint("scan").expect(1).stdout;
    let removed = project.shell("find .seqpoint-cache -type f -size +32k -print -delete").stdout;
    assert_eq!(removed.lines().count(), 2);
    assert_eq!(project.seqpoint("scan").expect(1).says("(2 cached)").stdout, expected);
    project.write("caller.c", format!("{CALLER}int added(void) {{ return 0; }}\n"));
    assert_eq!(project.seqpoint("scan").expect(1).never_says("cached").stdout, expected);
}

#[test]
fn any_one_entry_can_be_lost() {
    let project = Project::with_database(&[("caller.c", CALLER), ("callee.c", CALLEE)]);
    let expected = project.seqpoint("scan --cache-dir whole").expect(1).stdout;
    for entry in project.shell("cd whole; ls *.entry").stdout.lines() {
        project.shell(&format!("rm -rf partial; cp -r whole partial; rm partial/{entry}")).expect(0);
        for options in ["", "--facts-out a.facts"] {
            assert_eq!(project.seqpoint(&format!("scan --cache-dir partial {options}")).expect(1).stdout, expected);
        }
        assert_eq!(project.seqpoint("link a.facts").expect(1).stdout, expected);
    }
}
