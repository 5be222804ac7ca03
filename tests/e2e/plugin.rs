//! The plugin as a part of the compile.

use crate::support::{CLEAN, FAULT, PLUGIN, Project, Run};

fn compile(project: &Project, arguments: &str) -> Run {
    project.shell(&format!("$CLANG -fplugin='{}' {arguments}", *PLUGIN))
}

#[test]
fn a_warning_marks_both_accesses_and_shows_the_macro() {
    let source = "#define WORD(p) (*(p)->at++ << 8 | *(p)->at++)\n\
                  struct in { char *at; };\n\
                  int word(struct in *r) { return WORD(r); }\n\
                  int sum(int *p) { return (*p)++ + p[0]; }\n";
    let run = compile(&Project::with(&[("a.c", source)]), "-c a.c").expect(0);
    run.says("a.c:3:33: warning: two unsequenced modifications of 'r->at' [seqpoint-unsequenced]")
        .says("note: expanded from macro 'WORD'")
        .says("^~~~~~   ~~~~")
        .says("2 warnings generated");
}

#[test]
fn warnings_obey_w_and_werror() {
    let project = Project::with(&[("a.c", FAULT)]);
    compile(&project, "-Werror -c a.c").expect(1).says("error: two unsequenced");
    assert!(!project.path("a.o").exists());
    assert_eq!(compile(&project, "-w -Werror -c a.c").expect(0).stderr, "");
}

#[test]
fn clangs_own_warning_is_not_repeated() {
    let source = "#define SQUARE(v) ((v) * (v))\n\
                  int a(int i) { return i++ + i; }\n\
                  int b(int i) { int j = SQUARE(i++); return j; }\n\
                  int c(int *p) { return (*p)++ + *p; }\n";
    let project = Project::with(&[("a.c", source)]);
    let count = |flags: &str, tag: &str| compile(&project, &format!("{flags} -c a.c")).stderr.matches(tag).count();
    assert_eq!([count("", "[-Wunsequenced]"), count("", "[seqpoint-")], [2, 1]);
    assert_eq!(count("-Wno-unsequenced", "[seqpoint-"), 3);
    assert_eq!(count("-Werror", "[seqpoint-"), 1);
}

#[test]
fn the_object_file_is_unchanged() {
    let project = Project::new();
    for (case, flags) in [("calls/summaries.c", "-O2 -g"), ("cxx/language.cpp", "-std=c++17 -g")] {
        let source = format!("{}/tests/cases/{case}", crate::support::REPOSITORY);
        project.shell(&format!("$CLANG -w {flags} -c '{source}' -o plain.o")).expect(0);
        compile(&project, &format!("{flags} -c '{source}' -o checked.o")).expect(0).says("[seqpoint-");
        project.shell("cmp plain.o checked.o").expect(0);
    }
}

#[test]
fn a_unit_with_errors_gets_no_finding() {
    let project =
        Project::with(&[("a.c", &format!("{FAULT}int broken(struct missing m) {{ return m.x++ + nothing; }}\n"))]);
    compile(&project, "-c a.c").expect(1).says("error:").never_says("seqpoint");
}

#[test]
fn an_unknown_argument_is_an_error_that_lists_the_valid_ones() {
    let project = Project::with(&[("a.c", CLEAN)]);
    compile(&project, "-fplugin-arg-seqpoint-enabel=volatile -c a.c").expect(1).says("enabel").says("enable=RULES");
    compile(&project, "-fplugin-arg-seqpoint-enable=volatil -c a.c").expect(1).says("did you mean 'volatile'");
}

#[test]
fn a_system_header_is_summarised_but_not_reported() {
    let header = format!("static inline {FAULT}static inline int take(int *p) {{ return (*p)++; }}\n");
    let source = "#include <lib.h>\nint f(int *p) { return take(p) - take(p); }\n";
    let project = Project::with(&[("system/lib.h", &header), ("a.c", source)]);
    compile(&project, "-isystem system -c a.c").expect(0).says("a.c:2:24: warning").says("1 warning generated");
}

#[test]
fn declared_effects_win_over_the_unseen() {
    let source = "struct db;\nint step(struct db *), rows(struct db *), use(int, int);\n\
                  int f(struct db *a, struct db *b) { return use(step(a), rows(b)) +\nuse(0, 0); }\n\
                  int g(struct db *a) { return use(step(a), rows(a)); }\n";
    let effects = "version = 1\n[functions.step]\nwrites = [\"*arg1\"]\n[functions.rows]\nreads = [\"*arg1\"]\n";
    let project = Project::with(&[("a.c", source), ("seqpoint.toml", effects)]);
    compile(&project, "-c a.c").expect(0).never_says("seqpoint");
    let run = compile(&project, "-fplugin-arg-seqpoint-config=seqpoint.toml -c a.c").expect(0);
    run.says("a.c:5:34: warning: 'step(a)' modifies '*a' and 'rows(a)' reads it").says("1 warning generated");
}

#[test]
fn functions_of_different_programs_stay_apart() {
    let main = "int next(void);\nint main(void) { return next() - next(); }\n";
    let project = Project::with(&[
        ("one.c", main),
        ("two.c", main),
        ("counting.c", "int next(void) { static int n; return n++; }\n"),
        ("constant.c", "int next(void) { return 4; }\n"),
    ]);
    project.database(&[
        ("one.c", "gcc -c one.c -o first/one.o"),
        ("constant.c", "gcc -c constant.c -o first/constant.o"),
        ("two.c", "gcc -c two.c -o second/two.o"),
        ("counting.c", "gcc -c counting.c -o second/counting.o"),
    ]);
    assert_eq!(project.findings("scan"), ["two.c:2 order-dependent"]);
}

#[test]
fn system_headers_are_reported_on_request() {
    let project = Project::with(&[("system/lib.h", &format!("static inline {FAULT}")), ("a.c", "#include <lib.h>\n")]);
    project.shell("seqpoint cc --system-headers -isystem system -c a.c").expect(0).says("lib.h:1:");
    project.database(&[("a.c", "gcc -isystem system -c a.c")]);
    project.seqpoint("scan").expect(0);
    assert_eq!(project.findings("scan --system-headers"), ["system/lib.h:1 unsequenced"]);
}

#[test]
fn under_werror_findings_can_stay_warnings_or_be_in_a_baseline() {
    let source =
        format!("{FAULT}static int n;\nint next(void) {{ return n++; }}\nint f(void) {{ return next() - next(); }}\n");
    let project = Project::with(&[("a.c", &source)]);
    compile(&project, "-Werror -fplugin-arg-seqpoint-no-error -c a.c").expect(0).says("2 warnings generated");
    project.seqpoint("check a.c --write-baseline accepted.json").expect(0);
    let build = || project.shell("seqpoint cc --baseline accepted.json -Werror -c a.c");
    assert_eq!(build().expect(0).stderr, "");
    project.write("a.c", format!("{}{source}", FAULT.replace("bump", "fresh")));
    build().expect(1).says("a.c:1:").says("1 error generated");
    compile(&project, "-fplugin-arg-seqpoint-baseline=absent.json -c a.c").expect(1).says("cannot read absent.json");
}

#[test]
fn a_headers_unused_functions_keep_their_findings_in_a_compile() {
    let header = "static int count;
        static inline int next(void) { return ++count; }
        static inline int wrapped(void) { return next(); }
        static inline int pair(void) { return wrapped() * 2 - wrapped(); }
        static inline int both(int *a, int *b) { return (*a)++ + (*b)++; }
        static inline int twice(int *p) { return both(p, p); }
        static inline int odd(int n);
        static inline int even(int n) { return n ? odd(n - 1) : next(); }
        static inline int odd(int n) { return n ? even(n - 1) : 0; }\n";
    let source = "#include \"a.h\"\nint use(void) { return odd(1) * 2 - odd(1); }\n";
    let project = Project::with(&[("a.h", header), ("a.c", source)]);
    let run = compile(&project, "-fsyntax-only a.c").expect(0);
    let warnings = run.stderr.lines().filter(|line| line.contains("[seqpoint-"));
    let positions = warnings.map(|line| line.trim_start_matches("./").split(':').take(2).collect::<Vec<_>>().join(":"));
    assert_eq!(Vec::from_iter(positions), ["a.c:2", "a.h:4", "a.h:6"]);
    assert_eq!(project.findings("check a.c"), ["a.c:2 order-dependent", "a.h:4 order-dependent", "a.h:6 unsequenced"]);
}

#[test]
fn positions_follow_each_line_ending_and_line_directives() {
    let fault = |name: &str| format!("int {name}(int *p) {{ return (*p)++ + (*p)++; }}");
    let [a, b, c, d] = ["a", "b", "c", "d"].map(fault);
    let plain = format!("{a}\r\n\r{b}\n\n\n{c}");
    let project = Project::with(&[("a.c", &plain), ("b.c", &format!("{a}\n#line 70 \"b.y\"\n{d}"))]);
    assert_eq!(project.findings("check a.c"), ["a.c:1 unsequenced", "a.c:3 unsequenced", "a.c:6 unsequenced"]);
    assert_eq!(project.findings("check b.c"), ["b.c:1 unsequenced", "b.y:70 unsequenced"]);
}
