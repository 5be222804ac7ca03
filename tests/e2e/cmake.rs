//! The CMake package. scripts/test-install covers the parts that run Cargo.

use crate::support::{FAULT, Project, REPOSITORY, SEQPOINT};

const FIND: &str = "-DSeqpoint_DIR=\"$(seqpoint cmake-dir)\"";
const PREAMBLE: &str = "cmake_minimum_required(VERSION 3.20)\nproject(p C)\n";

#[test]
fn with_clang_the_compile_warns_and_the_test_sees_the_whole_program() {
    let project = Project::with_examples();
    project.shell(&format!("CC=$CLANG cmake -S cmake -B build {FIND}")).expect(0);
    project
        .shell("cmake --build build")
        .expect(0)
        .says("[seqpoint-unsequenced]")
        .never_says("[seqpoint-order-dependent]");
    project.shell("ctest --test-dir build --output-on-failure").expect(8).says("[seqpoint-order-dependent]");
    project.write("seqpoint.toml", "exclude = ['packet']");
    project.shell("ctest --test-dir build").expect(0).says("100% tests passed");
}

#[test]
fn with_gcc_the_build_gets_a_scan() {
    let project = Project::with_examples();
    project
        .shell("seqpoint cmake-dir --prefix prefix && CC=gcc cmake -S cmake -B build -DCMAKE_PREFIX_PATH=$PWD/prefix")
        .expect(0);
    project.shell("cmake --build build").expect(0).says("[seqpoint-unsequenced]").says("[seqpoint-order-dependent]");
    project.shell("cmake --build build --target evaluation-order").expect(2).says("2 findings");
}

#[test]
fn reorder_makes_a_build_for_bisect_and_needs_clang() {
    let lists = "find_package(Seqpoint REQUIRED)\nadd_executable(p p.c)\nseqpoint_enable(p REORDER)\n";
    let source = "int n;\nint next(void) { return ++n; }\nint main(void) { return next() > next(); }\n";
    let project = Project::with(&[("CMakeLists.txt", &format!("{PREAMBLE}{lists}")), ("p.c", source)]);
    project.shell(&format!("CC=$CLANG cmake -B build {FIND} && cmake --build build")).expect(0);
    assert_eq!(project.findings("bisect -- build/p"), ["p.c:3 order-dependent"]);
    project.shell(&format!("CC=gcc cmake -B other {FIND}")).expect(1).says("REORDER needs Clang");
}

#[test]
fn fetchcontent_gives_the_same_functions() {
    let project = Project::new();
    let example = format!("{REPOSITORY}/examples/cmake-fetchcontent");
    project
        .shell(&format!("CC=$CLANG cmake -G Ninja -S '{example}' -B build -DSEQPOINT_EXECUTABLE='{SEQPOINT}'"))
        .expect(0);
    project.shell("ninja -C build").expect(0).says("[seqpoint-unsequenced]");
    project.shell("ninja -C build evaluation-order").expect(1).says("[seqpoint-order-dependent]");
}

#[test]
fn a_changed_configuration_or_plugin_rebuilds_through_ccache_and_a_precompiled_header() {
    let lists = format!(
        "{PREAMBLE}find_package(Seqpoint {} EXACT REQUIRED)\nadd_library(p a.c)\n\
         target_precompile_headers(p PRIVATE <stdio.h>)\nseqpoint_enable(p EMBED ENABLE fenv signal)\n",
        env!("CARGO_PKG_VERSION")
    );
    let aliased = "int both(int *a, int *b) { return (*a)++ + (*b)++ + EOF; }\n";
    let project =
        Project::with(&[("my source/a.c", &format!("{FAULT}{aliased}")), ("my source/CMakeLists.txt", &lists)]);
    let build = |cache: &str| project.shell(&format!("XDG_CACHE_HOME=$PWD/{cache} ninja -C build")).expect(0);
    let configure = format!("cmake -G Ninja -S 'my source' -B build {FIND} -DCMAKE_C_COMPILER_LAUNCHER=ccache");
    project.shell(&format!("XDG_CACHE_HOME=$PWD/first CC=$CLANG {configure}")).expect(0);
    build("first").says("[seqpoint-unsequenced]").never_says("[seqpoint-conditional]");
    build("first").says("no work to do");
    project.write("my source/seqpoint.toml", "");
    build("first").says("[seqpoint-unsequenced]");
    project.write("my source/seqpoint.toml", "enable = ['conditional']");
    build("first").says("[seqpoint-conditional]");
    // The plugin's path changes, as it does with a new build.
    project.shell("rm -r first").expect(0);
    build("second").says("[seqpoint-conditional]");
    assert_eq!(project.findings("link build/libp.a"), ["my source/a.c:1 unsequenced", "my source/a.c:2 conditional"]);
}

#[test]
fn a_subdirectory_can_scan_with_a_baseline() {
    let lists = format!(
        "{PREAMBLE}add_subdirectory(\"{REPOSITORY}\" seqpoint)\nseqpoint_add_scan(scan ALL BASELINE accepted.json PATHS lib)\n\
         add_subdirectory(lib)\n"
    );
    let project = Project::with(&[
        ("CMakeLists.txt", &lists),
        ("lib/CMakeLists.txt", "add_library(p a.c)\n"),
        ("lib/a.c", FAULT),
    ]);
    project
        .shell(&format!(
            "cmake -B build -DSEQPOINT_EXECUTABLE='{SEQPOINT}' && seqpoint scan --write-baseline accepted.json"
        ))
        .expect(0);
    project.shell("cmake --build build").expect(0).says("1 in the baseline");
}

fn lists(body: &str) -> String {
    format!("{PREAMBLE}find_package(Seqpoint REQUIRED)\n{body}\n")
}

#[test]
fn with_gcc_no_path_option_or_unit_breaks_the_build() {
    let project = Project::with(&[
        ("a, b/CMakeLists.txt", &lists("add_subdirectory(src)")),
        (
            "a, b/src/CMakeLists.txt",
            "add_library(p a.c nested.c)\nadd_library(my::p ALIAS p)\nadd_library(headers INTERFACE)\n\
             seqpoint_enable(p)\nseqpoint_enable(my::p headers ENABLE volatile conditional CONFIG \"x>y.toml\")\n",
        ),
        ("a, b/src/x>y.toml", ""),
        ("a, b/src/a.c", &format!("{FAULT}int both(int *a, int *b) {{ return (*a)++ + (*b)++; }}\n")),
        ("a, b/src/nested.c", "int g(int x) { int h(int y) { return x + y; } return h(1); }\n"),
    ]);
    for generator in ["'Unix Makefiles'", "Ninja -DCMAKE_INTERMEDIATE_DIR_STRATEGY=SHORT"] {
        project.shell(&format!("rm -rf 'c, d'; CC=gcc cmake -G {generator} -S 'a, b' -B 'c, d' {FIND}")).expect(0);
        let build = project.shell("cmake --build 'c, d'").expect(0);
        build.says("[seqpoint-unsequenced]").says("[seqpoint-conditional]").says("could not check all of 'p'");
    }
}

#[test]
fn with_gcc_a_wrong_option_shows_when_configuring() {
    let lists = lists("add_library(p a.c)\nseqpoint_enable(p ENABLE volatil)");
    let project = Project::with(&[("CMakeLists.txt", &lists), ("a.c", FAULT)]);
    project.shell(&format!("CC=gcc cmake -B build {FIND}")).expect(1).says("volatil");
}

#[test]
fn with_gcc_what_is_left_out_of_all_stays_out() {
    let body = "add_library(p a.c)\nadd_library(late a.c)\nadd_subdirectory(extra EXCLUDE_FROM_ALL)\n\
                seqpoint_enable(p late extra)\nset_target_properties(late PROPERTIES EXCLUDE_FROM_ALL TRUE)";
    let project = Project::with(&[
        ("CMakeLists.txt", &lists(body)),
        ("extra/CMakeLists.txt", "add_library(extra ../a.c)\n"),
        ("a.c", FAULT),
    ]);
    project.shell(&format!("CC=gcc cmake -B build {FIND}")).expect(0);
    project.shell("cmake --build build").expect(0).says("Scanning p").never_says("late").never_says("libextra");
    project.shell("cmake --build build --target late-seqpoint").expect(0).says("[seqpoint-unsequenced]");
}

#[test]
fn a_precompiled_header_of_the_project_is_no_system_header() {
    let body = "add_library(p a.c)\ntarget_include_directories(p SYSTEM PRIVATE sdk)\n\
                target_precompile_headers(p PRIVATE own.h <sdk.h>)\nseqpoint_enable(p)";
    let project = Project::with(&[
        ("CMakeLists.txt", &lists(body)),
        ("own.h", "#include \"inner.h\"\n#if __GNUC__ < 5 && !USES_CLANG\n#error\n#endif\n"),
        ("inner.h", &format!("static inline {FAULT}")),
        ("sdk/sdk.h", &format!("static inline {}", FAULT.replace("bump", "theirs"))),
        ("a.c", "int f(int *p) { return bump(p) ? theirs(p) : 0; }\n"),
    ]);
    for compiler in ["CC=gcc", "CC=$CLANG CFLAGS=-DUSES_CLANG"] {
        let configure = format!("rm -rf build; {compiler} cmake -B build -DCMAKE_EXPORT_COMPILE_COMMANDS=ON {FIND}");
        project.shell(&configure).expect(0);
        project.shell("cmake --build build").expect(0).says("inner.h:1:").never_says("sdk.h:1:");
        assert_eq!(project.findings("scan"), ["inner.h:1 unsequenced"], "{compiler}");
    }
}

#[test]
fn under_werror_a_target_takes_a_baseline_and_keeps_warnings() {
    let lists = lists("add_library(p a.c)\nseqpoint_enable(p NO_ERROR BASELINE accepted.json)");
    let project = Project::with(&[("CMakeLists.txt", &lists), ("a.c", FAULT)]);
    let accept = || project.seqpoint("check a.c --write-baseline accepted.json").expect(0);
    accept();
    project.write("a.c", format!("{FAULT}{}", FAULT.replace("bump", "fresh")));
    project.shell(&format!("CC=$CLANG CFLAGS=-Werror cmake -G Ninja -B build {FIND}")).expect(0);
    project.shell("ninja -C build").expect(0).says("a.c:2:").never_says("a.c:1:");
    accept();
    project.shell("ninja -C build").expect(0).says("Building C object").never_says("[seqpoint-");
}
