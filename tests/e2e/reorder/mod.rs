//! Builds with `--reorder`, and runs what they make.

use std::collections::BTreeSet;

use crate::support::{FAULT, Project};

fn project() -> Project {
    Project::with(&[
        ("trace.h", include_str!("trace.h")),
        ("orders.c", include_str!("orders.c")),
        ("orders.cpp", include_str!("orders.cpp")),
    ])
}

const BOTH_WAYS: &str = "./a.out && SEQPOINT_REORDER=all ./a.out";

#[test]
fn c_runs_in_clangs_order_or_its_reverse() {
    let project = project();
    project.shell("$CLANG -w orders.c && ./a.out").expect(0);
    for flags in ["-std=gnu89 -O2 -g", "-std=c2x -fsanitize=undefined -fsanitize-trap=all"] {
        project.shell(&format!("seqpoint cc --reorder --disable all -w {flags} orders.c && {BOTH_WAYS}")).expect(0);
    }
}

#[test]
fn cxx_is_reversed_only_where_its_standard_permits() {
    let project = project();
    for standard in ["c++14", "c++20"] {
        let build = format!("seqpoint c++ --reorder --disable all -w -std={standard} -pthread orders.cpp");
        project.shell(&format!("{build} && {BOTH_WAYS}")).expect(0);
    }
}

#[test]
fn what_is_left_alone_is_counted() {
    let c = ("left_alone.c", include_str!("left_alone.c"), "cc", "-std=gnu99 -fopenmp-simd");
    let cxx = ("left_alone.cpp", include_str!("left_alone.cpp"), "c++", "-std=c++14");
    for (name, source, compiler, flags) in [c, cxx] {
        let project = Project::with(&[(name, source)]);
        project.seqpoint(&format!("{compiler} --reorder --disable all -w {flags} {name}")).expect(0);
        let listing = project.seqpoint("bisect -qv -- ./a.out").expect(0).stderr;
        let listed = BTreeSet::from_iter(listing.lines().map(|line| line.split(':').nth(2).unwrap().parse().unwrap()));
        let marked = (1..).zip(source.lines()).filter(|(_, line)| line.ends_with("// left alone"));
        assert_eq!(listed, BTreeSet::<usize>::from_iter(marked.map(|(number, _)| number)), "{name}");
    }
}

#[test]
fn sanitizers_blame_the_program_and_never_the_switches() {
    let project = project();
    project.write("sanitized.c", include_str!("sanitized.c"));
    let build = "seqpoint c++ --reorder --disable all -w -std=c++14 -pthread -fsanitize=address orders.cpp";
    project.shell(&format!("{build} && {BOTH_WAYS}")).expect(0);
    for (sanitizer, line) in [("address", 13), ("thread", 14)] {
        project.seqpoint(&format!("cc --reorder -w -pthread -fsanitize={sanitizer} sanitized.c")).expect(0);
        let findings = project.findings(&format!("bisect -- ./a.out {sanitizer}"));
        assert_eq!(findings, [format!("sanitized.c:{line} order-dependent")]);
    }
}

#[test]
fn the_support_is_silent_in_every_dialect() {
    let project = Project::with(&[("a.c", "int f(void);\nint g(void);\nint g(void) { return f() - f(); }\n")]);
    for flags in ["-std=c89", "-xc++ -std=c++98", "--target=aarch64-linux-gnu"] {
        let strict = "-Weverything -Wsystem-headers -pedantic-errors -Werror";
        let run = project.seqpoint(&format!("cc --reorder {strict} {flags} -c a.c")).expect(0);
        assert_eq!(run.stderr, "");
    }
    project.seqpoint("cc --reorder --target=i686-linux-gnu -c a.c").expect(1).says("needs Linux on x86-64 or AArch64");
}

#[test]
fn findings_are_those_of_the_source_as_written() {
    let project = Project::with(&[("a.c", FAULT)]);
    let plain = project.seqpoint("cc -c a.c").expect(0).says("seqpoint-unsequenced");
    assert_eq!(project.seqpoint("cc --reorder -c a.c").expect(0).stderr, plain.stderr);
}

#[test]
fn objects_change_only_on_request() {
    let build = "$CLANG -w -c orders.c -o plain.o && seqpoint cc -w -c orders.c -o checked.o && cmp plain.o checked.o";
    project().shell(&format!("{build} && $CLANG $(seqpoint flags --reorder) -w -c orders.c")).expect(0);
}

#[test]
fn a_precompiled_header_and_a_shared_library_are_reordered() {
    let project = Project::with(&[
        ("pair.h", "int next(void);\nstatic inline int pair(void) { return next() - next(); }\n"),
        ("library.c", "int order(void) { return pair(); }\n"),
        (
            "main.c",
            "int order(void);\nint n;\nint next(void) { return ++n; }\nint main(void) { return order() + 1; }\n",
        ),
    ]);
    let build = "seqpoint cc --reorder -fPIC -xc-header pair.h -o pair.pch
                 seqpoint cc --reorder -fPIC -include-pch pair.pch -shared library.c -o library.so
                 $CLANG main.c ./library.so && ./a.out";
    project.shell(build).expect(0);
    project.shell("SEQPOINT_REORDER=all ./a.out").expect(2);
}
