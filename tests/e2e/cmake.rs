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
