//! Compilation databases as tools and people write them.

use serde_json::json;

use crate::support::{CALLEE, CALLER, CLEAN, FAULT, NO_FINDINGS, Project, saved_variants};

const GUARDED: &str = "#if MODE == 2\nint bump(int *p) { return (*p)++ + (*p)++; }\n#endif\n";

#[test]
fn cmake_meson_and_bear_give_the_same_findings() {
    let project = Project::with(&[
        ("src/call er.c", CALLER),
        ("src/callée.c", CALLEE),
        ("start.S", ""),
        (
            "CMakeLists.txt",
            "cmake_minimum_required(VERSION 3.20)\nproject(p C ASM)\nadd_library(p \"src/call er.c\" src/callée.c start.S)\n\
             target_compile_definitions(p PRIVATE \"NAME=\\\"a b\\\"\")\n",
        ),
        ("meson.build", "project('p', 'c')\nstatic_library('p', 'src/call er.c', 'src/callée.c', 'start.S')\n"),
    ]);
    project.shell("cmake -B by-cmake -DCMAKE_EXPORT_COMPILE_COMMANDS=ON && meson setup by-meson").expect(0);
    project.shell("mkdir by-bear && cd by-bear && bear -- gcc -c ../src/*.c ../start.S").expect(0);
    for build in ["by-cmake", "by-meson", "by-bear"] {
        let run = project.seqpoint(&format!("scan --format json -p {build}")).expect(1);
        assert_eq!(run.findings(), ["src/call er.c:2 order-dependent"], "{build}");
        assert_eq!(run.json()["units"], json!({"analysed": 2, "failed": 0, "skipped": 1}), "{build}");
    }
}

#[test]
fn every_form_of_a_command_is_understood() {
    let project =
        Project::with(&[("a.c", GUARDED), ("outer.rsp", "@inner.rsp -c\n"), ("inner.rsp", "\"-DMODE=(1 + 1)\"\r\n")]);
    project.write("long.rsp", format!("{} -DMODE=2", "-DPADDING=\\\"a\\\\\\\\b\\\" ".repeat(10_000)));
    for command in [
        "ccache gcc -DMODE=2 -c a.c",
        "/usr/bin/sccache cc -D MODE=2 -c ./a.c -o a.o",
        "ccache distcc gcc '-DMODE=(1 + 1)' -c a.c",
        "gcc @outer.rsp a.c",
        "gcc @long.rsp a.c",
        "gcc -Wp,-DMODE=2,-MD,a.d other.c a.c -lm -o program",
        "seqpoint cc --enable fenv -DMODE=2 -c -- a.c",
    ] {
        project.database(&[("a.c", command)]);
        assert_eq!(project.findings("scan"), ["a.c:2 unsequenced"], "{command}");
    }
}

#[test]
fn duplicates_are_analysed_once_and_configurations_each() {
    let project = Project::with(&[("a.c", GUARDED)]);
    project.database(&[
        ("a.c", "gcc -DMODE=1 -c a.c -o one.o"),
        ("./a.c", "ccache gcc -DMODE=1 -c ./a.c -o again.o -MD"),
        ("a.c", "gcc -DMODE=2 -c a.c -o two.o"),
        ("a.c", "gcc -DMODE=2 -fPIC -c a.c -o two.lo"),
        ("boot.s", "gcc -c boot.s"),
        ("solve.f90", "gfortran -c solve.f90"),
        ("table.c", "gcc -x assembler-with-cpp -c table.c"),
    ]);
    let run = project.seqpoint("scan --format json").expect(1).says("3 units analysed, 3 skipped, 1 finding");
    assert_eq!(run.findings(), ["a.c:2 unsequenced"]);
}

#[test]
fn a_call_binds_within_its_own_program() {
    let pure = "int next(void) { return 4; }\n";
    let project = Project::with(&[("a.c", CALLER), ("b.c", CALLER), ("counting.c", CALLEE), ("pure.c", pure)]);
    project.database(&[
        ("a.c", "gcc -c a.c -o one.dir/a.o"),
        ("pure.c", "gcc -c pure.c -o one.dir/pure.o"),
        ("b.c", "gcc -c b.c -o two.dir/b.o"),
        ("counting.c", "gcc -c counting.c -o two.dir/counting.o"),
    ]);
    assert_eq!(project.findings("scan"), ["b.c:2 order-dependent"]);
}

#[test]
fn the_database_is_found_in_the_usual_places() {
    for place in [".", "build", "builddir", "cmake-build-debug", "build/release", "out/build/linux"] {
        let project = Project::with(&[("src/a.c", FAULT)]);
        let entry = json!([{"directory": project.path("src"), "file": "a.c", "command": "cc -c a.c"}]);
        project.write(&format!("{place}/compile_commands.json"), entry.to_string());
        project.shell("cd src && seqpoint scan").expect(1).says("a.c:1:").says("compile_commands.json\n");
    }
    Project::new().seqpoint("scan -p .").expect(2).says("holds no compile_commands.json").says("bear -- make");
}

#[test]
fn a_selection_must_match_a_unit() {
    let project = Project::with_database(&[("lib/a.c", FAULT), ("lib2/b.c", CLEAN), ("lib/a.h", "")]);
    assert_eq!(project.findings("scan lib"), ["lib/a.c:1 unsequenced"]);
    assert_eq!(project.findings("scan lib2/b.c"), NO_FINDINGS);
    project.seqpoint("scan lib2 lib/a.h").expect(2).says("lib/a.h matches no C or C++ unit");
    project.seqpoint("scan li").expect(2).says("cannot select li");
}

#[test]
fn the_database_reads_the_same_however_it_is_saved() {
    let project = Project::with(&[("é.c", FAULT)]);
    let text = "[\n  {\"directory\": \".\", \"file\": \"é.c\",\n   \"command\": \"cc -c é.c\"}\n]\n";
    for bytes in saved_variants(text) {
        project.write("compile_commands.json", bytes);
        assert_eq!(project.findings("scan"), ["é.c:1 unsequenced"]);
    }
}

#[test]
fn a_broken_database_is_explained_with_its_position() {
    let project = Project::new();
    for (text, cause) in [
        (&b""[..], "compile_commands.json:1:1: the file is empty"),
        (b"// note\n[]", "compile_commands.json:1:1: expected value; JSON has no comments"),
        ("[{\"é\": “x”}]".as_bytes(), "compile_commands.json:1:8: expected value, at the character U+201C"),
        (b"[]", "holds no C or C++ unit"),
        (b"[\n{\"directory\": \".\",\n", "compile_commands.json:3:1: EOF while parsing a value; the file is cut short"),
        (b"[\n{\"directory\": \".\", \"command\": \"cc\"}]", "compile_commands.json:2:35: missing field `file`"),
        (b"[{\"directory\": \".\", \"file\": \"a.c\"}]", "the entry for a.c has no 'command' or 'arguments'"),
        (
            b"[{\"directory\": \".\", \"file\": \"a.c\", \"command\": \"cc\"},\n]",
            "compile_commands.json:2:1: trailing comma",
        ),
        (b"[\n\"caf\xe9\"]", "compile_commands.json:2:5: byte 0xE9 is not valid UTF-8"),
    ] {
        project.write("compile_commands.json", text);
        assert_eq!(project.seqpoint("scan").expect(2).says(cause).stdout, "");
    }
}

#[test]
fn positions_do_not_depend_on_how_a_source_is_saved() {
    let text =
        "/* é */ int one(int *p) { return (*p)++ + (*p)++; }\n/* äöü */ int two(int *p) { return (*p)++ + (*p)++; }\n";
    let project = Project::with_database(&[("a.c", text)]);
    let reports =
        || ["json", "text"].map(|format| project.seqpoint(&format!("scan --format {format}")).expect(1).stdout);
    let expected = reports();
    let second = &serde_json::from_str::<serde_json::Value>(&expected[0]).unwrap()["findings"][1];
    let marked = |access: &serde_json::Value| {
        let [start, end] =
            ["column", "end_column"].map(|key| usize::try_from(access[key].as_u64().unwrap()).unwrap() - 1);
        text.lines().nth(1).unwrap().chars().take(end).skip(start).collect::<String>()
    };
    assert!(["(*p)++", "(*p)", "*p"].contains(&marked(&second["accesses"][0]).as_str()), "{second}");
    let latin1 = text.chars().map(|character| u8::try_from(character).unwrap()).collect();
    for bytes in saved_variants(text).into_iter().take(3).chain([latin1]) {
        project.write("a.c", bytes);
        assert_eq!(reports(), expected);
    }
    project.write("a.c", &saved_variants(text)[3]);
    project.seqpoint("scan").expect(2).says("UTF-16");
}

#[test]
fn a_neighbours_database_is_not_taken() {
    let project = Project::with(&[("mine/src/a.c", FAULT), ("other/b.c", CLEAN), ("other/docs/notes", "")]);
    let describe = |file: &str| {
        let entry = json!([{"directory": project.root, "file": file, "command": format!("cc -c {file}")}]);
        project.write("build-other/compile_commands.json", entry.to_string());
    };
    describe("other/b.c");
    project.shell("cd other/docs && seqpoint scan").expect(0);
    project.shell("cd mine && seqpoint scan").expect(2).says("cannot find compile_commands.json");
    project.shell("cd mine && git init -q && seqpoint scan").expect(2).says("cannot find compile_commands.json");
    describe("mine/src/a.c");
    project.shell("cd mine && seqpoint scan").expect(1);
}

#[test]
fn the_commands_output_wins_over_the_entrys() {
    let project = Project::with(&[("a.c", FAULT), ("src/a.dir/a.o", "")]);
    let entry = json!([{"directory": "src", "file": "../a.c", "command": "cc -o a.dir/a.o -c ../a.c", "output": "src/a.dir/a.o"}]);
    project.write("compile_commands.json", entry.to_string());
    assert_eq!(project.findings("scan src/a.dir"), ["a.c:1 unsequenced"]);
}
