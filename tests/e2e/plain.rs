//! The bridge passes over the plain functions of a header that nothing calls. No finding may go with them.

use std::fs;

use fastrand::Rng;

use crate::support::{Project, number_from_environment};

const LIBRARY: &str = "struct s { int m, *q; }; extern int g, *gp, (*hook)(int); extern volatile int port;
    int bump(int), peek(int), put(int *), both(int *, int *), beside(int *), at(int *, int, int);\n";
const DEFINITIONS: &str = "int g, *gp; int bump(int x) { return g++ + x; } int peek(int x) { return g + x; }
    int put(int *p) { return ++*p; } int both(int *a, int *b) { return (*a)++ + (*b)++; }
    int beside(int *p) { return (*p)++ + g++; } int at(int *a, int i, int j) { return a[i]++ + a[j]++; }\n";

/// A call of a builtin that has no symbol makes a function doubtful, and adds nothing else to the facts.
#[test]
fn passing_over_plain_functions_changes_no_byte_of_the_facts() {
    let header = "extern int only_read; int first(int *, int), second(int);
        static inline int idle(int *p, int n) { HINT; if (n > only_read) *p = n; return second(n); }
        static inline int wrapper(int *p, int n) { HINT; return idle(p, n); }
        static inline int busy(int *p) { return first(p, 0) + second(0); }\n";
    let project = Project::with(&[("a.h", header), ("a.c", "#include \"a.h\"\n")]);
    let facts = |hint: &str| {
        let flags = "-fsyntax-only $(seqpoint flags) -fplugin-arg-seqpoint-facts=a.facts";
        project.shell(&format!("$CLANG {flags} '-DHINT={hint}' a.c")).expect(0);
        fs::read(project.path("a.facts")).unwrap()
    };
    assert_eq!(facts(""), facts("__builtin_assume(1)"));
}

#[test]
fn a_plain_function_still_leads_to_the_bodies_of_system_and_precompiled_headers() {
    let source = "int g; int (*hook)(void); int bump(void) { return g++; }\nint f(void) { return hook() + g; }\n";
    let hidden = "extern int (*hook)(void); int bump(void); static inline void install(void) { hook = bump; }\n";
    let plain = "static inline void start(void) { install(); }\n";
    let source = format!("#include \"plain.h\"\n{source}");
    let project = Project::with(&[("system/hidden.h", hidden), ("plain.h", plain), ("a.c", &source)]);
    project.write("all.h", "#include <hidden.h>\n");
    assert_eq!(project.findings("check a.c -- -isystem system -include all.h"), ["a.c:3 order-dependent"]);
    project.shell("$CLANG -x c-header system/hidden.h -o hidden.pch").expect(0);
    project.shell("$CLANG -fsyntax-only -include-pch hidden.pch $(seqpoint flags) a.c").says("a.c:3:");
}

#[test]
fn a_cast_does_not_hide_that_a_parameter_is_assigned() {
    let header = "static inline void f(int *p, int *q) { (int *&)p = q; both(p, q); }\n";
    let project = Project::with(&[("a.h", header), ("a.cpp", &format!("{DEFINITIONS}#include \"a.h\"\n"))]);
    assert_eq!(project.findings("check a.cpp"), ["a.h:1 unsequenced"]);
}

/// The main file's functions are all flattened.
#[test]
fn random_functions_have_the_findings_in_a_header_that_they_have_in_the_main_file() {
    let mut random = Rng::with_seed(number_from_environment("SEQPOINT_SEED", 1) as u64);
    let function = |n| {
        let body = [(); 2].map(|()| statement(&mut random)).join(" ");
        format!("static inline void f{n}(struct s *s, int *p, int *q, int i) {{ int x = 0, *r = 0; {body} }}\n")
    };
    let text = LIBRARY.to_owned() + &String::from_iter((0..1500).map(function));
    let findings = |main: &str, header: &str, language: &str| {
        let project = Project::with(&[("a.c", main), ("a.h", header), ("b.c", DEFINITIONS)]);
        let findings = project.findings(&format!("check a.c b.c -- -x {language}"));
        Vec::from_iter(findings.into_iter().map(|finding| finding.replace("a.h", "a.c")))
    };
    for language in ["c", "c++"] {
        let expected = findings(&text, "", language);
        assert!((100..1000).contains(&expected.len()), "{} findings test little", expected.len());
        assert_eq!(findings("#include \"a.h\"\n", &text, language), expected);
    }
}

fn statement(random: &mut Rng) -> String {
    match random.u8(..8) {
        0 => format!("{} = {};", random.choice(["p", "q", "r", "s->q"]).unwrap(), pointer(random)),
        1 => format!("if ({}) return;", value(random, 2)),
        2 => format!("{{ int *r = {}; both(r, {}); }}", pointer(random), pointer(random)),
        3 => "x = 1;".to_owned(),
        _ => format!("{};", value(random, 2)),
    }
}

fn pointer(random: &mut Rng) -> &'static str {
    random.choice(["p", "p", "q", "q", "r", "&x", "&s->m", "s->q", "gp", "&g", "p + i"]).unwrap()
}

fn value(random: &mut Rng, depth: u8) -> String {
    let object = random.choice(["x", "i", "*p", "*p", "*q", "p[i]", "s->m", "g", "port"]).unwrap();
    if depth == 0 {
        return if random.bool() { object } else { "1" }.to_owned();
    }
    let [a, b] = [(); 2].map(|()| {
        let depth = random.u8(..depth);
        value(random, depth)
    });
    match random.u8(..13) {
        0 => format!("({object} = {a})"),
        1 => format!("({object} += {a})"),
        2 => format!("({object})++"),
        3 | 4 => format!("({a} - {b})"),
        5 => format!("bump({a})"),
        6 => format!("peek({a})"),
        7 => format!("put({})", pointer(random)),
        8 => format!("both({}, {})", pointer(random), pointer(random)),
        9 => format!("beside({})", pointer(random)),
        10 => format!("at(p, {a}, {b})"),
        11 => format!("({{ {a}; {b}; }})"),
        _ => format!("p[{a}]"),
    }
}
