//! What facts leave out, and what happens when memory runs out.

use std::fs;

use crate::support::{CALLEE, Project};

#[test]
fn a_unit_stores_none_of_a_headers_idle_functions() {
    let function = |n| format!("static inline int idle_{n}(int *p) {{ return *p + {n}; }}\n");
    let header: String = (0..500).map(function).collect();
    let source = "#include \"a.h\"\nint use(int *p) { return idle_7(p); }\n";
    let project = Project::with_database(&[("a.h", &header), ("a.c", source)]);
    project.seqpoint("scan --facts-out a.facts").expect(0);
    let facts = fs::read(project.path("a.facts")).unwrap();
    assert_eq!(String::from_utf8_lossy(&facts).matches("idle_").count(), 1);
}

#[test]
fn a_headers_unused_functions_keep_their_findings() {
    let header = "int next(void), both(int *, int *);
        static inline int wrapped(void) { return next(); }
        static inline int pair(void) { return wrapped() * 2 - wrapped(); }
        static inline int twice(int *p) { int *q = p; return both(p, q); }
        extern int (*hook)(void);
        static inline void install(void) { hook = wrapped; }\n";
    let source = "#include \"a.h\"\nint hooked(void) { return hook() * 2 - hook(); }\n";
    let both = "int both(int *a, int *b) { return (*a)++ + (*b)++; }\n";
    let project = Project::with_database(&[("a.h", header), ("a.c", source), ("b.c", both), ("c.c", CALLEE)]);
    let findings = project.findings("scan");
    assert_eq!(findings, ["a.c:2 order-dependent", "a.h:3 order-dependent", "a.h:4 unsequenced"]);
}

/// Where a run stops depends on the machine, so the limit rises until one succeeds.
#[test]
fn running_out_of_memory_is_a_failure_with_a_message_and_the_findings_so_far() {
    const FUNCTIONS: usize = 300;
    let padding = "x = y; y = x; ".repeat(60);
    let function = |n| format!("int f{n}(int *p, int x, int y) {{ {padding} return (*p)++ + (*p)++; }}\n");
    let project = Project::with_database(&[("a.c", &String::from_iter((0..FUNCTIONS).map(function)))]);
    project.seqpoint("scan --facts-out a.facts").expect(1);
    // Quoting so dense a source would take more memory than judging it.
    fs::remove_file(project.path("a.c")).unwrap();
    let mut has_partial_report = false;
    for mebibytes in 6..100 {
        let link = "RUST_BACKTRACE=0 RAYON_NUM_THREADS=1 exec seqpoint link --format json a.facts";
        let run = project.shell(&format!("ulimit -d {}; {link}", mebibytes << 10));
        if run.status == Some(1) {
            assert_eq!(run.findings().len(), FUNCTIONS);
            assert!(has_partial_report, "{mebibytes} MiB were enough, and less gave no findings");
            return;
        }
        let run = run.expect(2).says("memory");
        has_partial_report |= run.stderr.contains("the findings so far") && !run.findings().is_empty();
    }
    panic!("no limit was high enough");
}

#[test]
fn a_headers_function_is_stored_once_however_many_units_use_it() {
    // Random numbers do not compress.
    let mut random = fastrand::Rng::with_seed(1);
    let statements = String::from_iter((0..5000).map(|_| format!("*p ^= {};\n", random.i64(0..))));
    let header = format!("static inline void shared(long *p) {{\n{statements}}}\n");
    let source = |n| format!("#include \"a.h\"\nvoid use{n}(long *p) {{ shared(p); }}\n");
    let project = Project::with_database(&[("a.h", &header), ("a.c", &source(1)), ("b.c", ""), ("c.c", "")]);
    let sizes = || {
        project.seqpoint("scan --facts-out a.facts").expect(0);
        let size = |files| project.shell(&format!("cat {files} | wc -c")).stdout.trim().parse::<usize>().unwrap();
        ["a.facts", ".seqpoint-cache/*.entry"].map(size)
    };
    let once = sizes();
    project.write("b.c", source(2));
    project.write("c.c", source(3));
    let thrice = sizes();
    assert!((0..2).all(|it| once[it] > 40_000 && thrice[it] < once[it] * 5 / 4), "{once:?} became {thrice:?}");
}
