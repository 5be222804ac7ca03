//! `explain`.

use serde_json::{Value, json};

use crate::support::{CALLEE, CALLER, Project, REPOSITORY, Run, SEQPOINT, run};

const DECLS: &str = "int x, y, z, f(int), g(int, int); static int up(void) { return x++; }";

fn explain(expression: &str, decls: &str, options: &str) -> Run {
    let arguments = ["explain", "-e", expression, "--decls", decls];
    run(Project::new().command(SEQPOINT).args(arguments).args(options.split_whitespace()))
}

fn as_json(expression: &str, options: &str) -> Value {
    explain(expression, DECLS, &format!("--format json {options}")).json()
}

#[test]
fn n908_has_the_counts_and_canonical_forms_of_its_examples() {
    for (expression, decls, form, count, verdict) in [
        ("x = y++", DECLS, "x = y++", 1, "defined"),
        ("x = ++x", DECLS, "x = ++x", 1, "undefined"),
        ("x += x * x", DECLS, "x += $x * $x", 6, "defined"),
        ("x = f(x++)", DECLS, "x = (@f)(x++)", 1, "defined"),
        ("(x = y) + x", DECLS, "(x = $y) + $x", 3, "undefined"),
        ("(x = y) + (x = z)", DECLS, "(x = $y) + (x = $z)", 6, "undefined"),
        ("x[y] /= (long)&x[y]", "double x[5]; int y = 3;", "*(@x + $y) /= (long)(@x + $y)", 3, "defined"),
        ("x = y.q", "int x; struct { double p; int q; } y;", "x = $(y.q)", 1, "defined"),
        // The paper loses the two reads of x, and so counts one ordering.
        ("x->q = x->r", "struct { int q, r; } *x, y; x = &y;", "(*$x).q = $((*$x).r)", 3, "defined"),
        ("x++ && x--", DECLS, "x++, x--", 1, "defined"),
        ("*y = f(y++)", "int x[2], *y, f(int *); y = x;", "*$y = (@f)(y++)", 4, "undefined"),
        ("int a[x][x++];", DECLS, "[$x][x++]", 3, "undefined"),
    ] {
        let found =
            explain(expression, decls, "--model n908 --format json").expect(i32::from(verdict != "defined")).json();
        assert_eq!(found["verdict"], verdict, "{expression}");
        assert_eq!(found["paths"][0]["canonical_form"], form);
        assert_eq!(found["permitted_orderings"], count, "{expression}");
        assert_eq!(found["orderings"].as_array().unwrap().len(), count, "{expression}");
    }
}

#[test]
fn n908_numbers_events_and_rules_as_the_paper_does() {
    let found = as_json("x = y++", "--model n908");
    let events = found["events"].as_array().unwrap().iter().map(|it| json!([it["id"], it["type"], it["object"]]));
    assert_eq!(
        Value::from_iter(events),
        json!([[1, "L", "x"], [2, "L", "y"], [3, "R", "y"], [4, "W", "y"], [5, "W", "x"]])
    );
    let rules = found["rules"].as_array().unwrap().iter().map(|it| json!([it["first"], it["relation"], it["second"]]));
    assert_eq!(Value::from_iter(rules), json!([[2, "=", 3], [3, "<", 4], [1, "<", 5], [3, "<", 5], [4, "<", 5]]));
    explain("x = y++", DECLS, "--model n908").expect(0).says("x = y++   {5:W x}   {3} {4}      {1} < {5}");
    explain("a * a", "#pragma STDC FENV_ACCESS ON\ndouble a;", "--model n908").expect(0).says("{5:WF}");
}

#[test]
fn a_long_list_of_orderings_is_cut_short_and_says_so() {
    explain("x + y + z + x + y", DECLS, "--model n908").says("Permitted orderings: 120, of which the first 24 are");
    let wide = as_json(&["x"; 30].join(" + "), "");
    assert_eq!((&wide["permitted_orderings"], &wide["is_count_exact"]), (&json!(u64::MAX), &json!(false)));
    explain(&["x++"; 200].join(" - "), DECLS, "").expect(1).says("undefined under").says("too large to lay out");
    explain("(x ? 1 : 2) + (y ? 1 : 2) + (z ? 1 : 2) + (x && y)", DECLS, "").expect(0).says("and more");
}

#[test]
fn a_fault_has_two_permitted_orderings_with_its_events_both_ways_round() {
    for (expression, options) in [
        ("x = x++", ""),
        ("y = (z, x) - f(up())", "--model n908"),
        ("g(x++, y ? x : 0)", "--model n926"),
        ("(++x && x) + (++x && x)", "--model dr087"),
        ("g(x++, x++)", "-- -std=c++17"),
    ] {
        let found = as_json(expression, options);
        let position = |ordering: usize, event: usize| {
            let ordering = &found["conflict"]["orderings"][ordering];
            let is_permitted = found["orderings"].as_array().unwrap().contains(ordering);
            assert!(is_permitted || found["permitted_orderings"].as_u64() > Some(24), "{expression}: {ordering}");
            ordering.as_array().unwrap().iter().position(|each| *each == found["conflict"]["events"][event]).unwrap()
        };
        assert!(position(0, 0) < position(0, 1) && position(1, 1) < position(1, 0), "{expression}");
    }
    explain("x = ++x", DECLS, "--model n908").expect(1).says("the store of {4} made late");
}

#[test]
fn the_standard_decides_the_verdict_the_clause_and_the_orderings() {
    for (expression, standard, verdict, clause, count) in [
        ("x = ++x", "c11", "undefined", "C11 6.5p2; C11 6.5.16p3", 2),
        ("x = ++x", "c++11", "defined", "C++11 [expr.pre.incr]p1", 1),
        ("x = x++", "c++14", "undefined", "C++11 [intro.execution]p15; C++11 [expr.ass]p1", 2),
        ("x = x++", "c++17", "defined", "C++17 [expr.ass]p1", 1),
        ("g(x++, x++)", "c99", "undefined", "C99 6.5p2; C99 6.5.2.2p10", 6),
        ("g(x++, x++)", "c++17", "unspecified", "C++17 [expr.call]p5", 2),
        ("x += up()", "c99", "unspecified", "C99 6.5.2.2p10; C99 6.5.16p3-4", 2),
        ("x += up()", "c11", "defined", "C11 6.5.16.2p3", 1),
        ("x++ << x", "c++17", "defined", "C++17 [expr.shift]p4", 1),
        ("int a[] = {x++, x++};", "c11", "unspecified", "C11 6.7.9p23", 2),
    ] {
        let found = as_json(expression, &format!("-- -std={standard}"));
        let found = json!([found["verdict"], found["clause"], found["permitted_orderings"]]);
        assert_eq!(found, json!([verdict, clause, count]), "{expression} in {standard}");
    }
}

#[test]
fn a_sound_expression_is_explained_too() {
    let sound = explain("x = f(x++)", DECLS, "").expect(0);
    sound
        .says("the write of 'x' {2} is sequenced before the write of 'x' {4} (C11 6.5.2.2p10)")
        .never_says("Two orderings");
    explain("x = f(x++)", DECLS, "--model n926").expect(0).says("`++ --<-- (S) --<-- =`").says("N926 R.1.1");
    explain("up() + up()", DECLS, "").expect(0).says("the rule 'benign' is off, and would report");
    explain("up() + up()", DECLS, "--enable benign").expect(1).says("[seqpoint-benign]");
}

#[test]
fn all_models_are_compared() {
    let found = as_json("up() - x++", "--model all");
    let verdicts = found["models"].as_array().unwrap().iter().map(|it| json!([it["model"], it["verdict"]]));
    assert_eq!(
        Value::from_iter(verdicts),
        json!([["standard", "unspecified"], ["n908", "unspecified"], ["n926", "unspecified"], ["dr087", "undefined"]])
    );
    explain("x = y", DECLS, "--model all -- -std=c++17").expect(0).says("it describes only C");
    explain("x = y", DECLS, "--model n908 -- -std=c++17").expect(2).says("the model n908 describes C");
    explain("x = y", DECLS, "--model all --format svg").expect(2).says("one model");
}

#[test]
fn a_position_chooses_the_worst_expression_of_its_line_or_the_one_at_its_column() {
    let project = Project::with(&[("a.c", "void f(int i, int j) {\n  j = 1; i = i++; // NOLINT\n}\n")]);
    project.seqpoint("explain a.c:2").expect(1).says("a.c:2:10: i = i++").says("a comment suppresses").says("COLUMN");
    project.seqpoint("explain a.c:2:5").expect(0).says("a.c:2:3: j = 1");
    let found = project.seqpoint("explain a.c:2 --format json").json();
    assert_eq!(json!([found["file"], found["line"], found["column"]]), json!(["a.c", 2, 10]));
}

#[test]
fn callees_in_other_files_are_seen() {
    let project = Project::with_database(&[("caller.c", CALLER), ("callee.c", CALLEE)]);
    project.seqpoint("explain caller.c:2 --no-database").expect(0).says("out of sight");
    project.seqpoint("explain caller.c:2").expect(1).says("writes counter");
    project.seqpoint("explain caller.c:2 --with callee.c").expect(1).says("writes counter");
    project.seqpoint("explain caller.c:2 -p .").expect(1).says("writes counter");
    project.write("callee.c", "broken");
    project.seqpoint("explain caller.c:2 -p .").expect(2).says("cannot analyse callee.c").says("out of sight");
}

#[test]
fn a_call_that_passes_one_object_twice_has_the_verdict_that_check_gives() {
    let decls = "int x; static int pair(int *a, int *b) { return (*a)++ - *b; }";
    explain("pair(&x, &x)", decls, "").expect(1).says("undefined under").says("the conflict is inside the callee");
}

#[test]
fn a_mistake_is_named() {
    let project = Project::with(&[("a.c", "int x;\n"), ("broken.c", "int f( {\n"), ("own.h", "int own;\n")]);
    for (arguments, cause) in [
        ("a.c", "expected FILE:LINE"),
        ("a.c:0", "expected FILE:LINE"),
        ("absent.c:1", "cannot read absent.c"),
        ("a.c:1", "no expression that is compiled and can be reached is at a.c:1"),
        ("broken.c:1", "it does not compile"),
        ("-e 'x = q' --decls 'int x;'", "-e:1:5: error: use of undeclared identifier 'q'"),
        ("-e x --decls 'int x y;'", "--decls:1:6: error"),
        ("-e ''", "holds no expression"),
        ("-e x --model n909", "n908"),
    ] {
        project.seqpoint(&format!("explain {arguments}")).expect(2).says(cause);
    }
    project.seqpoint("explain -e '-own++ - own' --decls '#include \"own.h\"'").expect(1);
}

#[test]
fn pictures_mark_the_conflict_and_keep_source_text_as_text() {
    let project =
        Project::with(&[("a.c", r#"int x, lt, f(int); int g(void) { return f('"' < '\\' & lt) - (x++ < x); }"#)]);
    project
        .shell("seqpoint explain a.c:1 --format svg >own.svg || test $? = 1; rsvg-convert own.svg >own.png")
        .expect(0);
    project.shell("(seqpoint explain a.c:1 --format dot || test $? = 1) | dot -Tsvg >dot.svg").expect(0);
    for picture in [project.read("own.svg"), project.read("dot.svg")] {
        assert!(
            picture.contains("conflict") && picture.contains("&amp; lt") && picture.contains("x++ &lt; x"),
            "{picture}"
        );
    }
    explain("x = y++", DECLS, "--format svg").expect(0).says("{3} write x").never_says("conflict");
}

#[test]
fn the_picture_in_the_manual_is_what_explain_draws() {
    let project = Project::new();
    let drawn = project.seqpoint(&format!("explain '{REPOSITORY}/docs/pictures/grow.c:14' --format svg -- -std=c17"));
    assert_eq!(
        drawn.expect(1).stdout,
        std::fs::read_to_string(format!("{REPOSITORY}/docs/pictures/grow.svg")).unwrap()
    );
}

#[test]
fn a_call_is_looked_into_at_any_depth() {
    let chain = (0..1100).map(|link| format!("int f{}(void) {{ return f{link}(); }}", link + 1));
    let project = Project::new();
    project.write("chain.h", format!("int x, y; int f0(void) {{ return x++; }}\n{}", chain.collect::<String>()));
    let explain =
        |expression: &str| project.seqpoint(&format!("explain -e '{expression}' --decls '#include \"chain.h\"'"));
    explain("y = f1100()").expect(0).says("writes x");
    explain("y = f1100() - x").expect(1).says("writes x");
}

#[test]
fn a_rule_that_is_switched_off_does_not_make_an_expression_defined() {
    assert_eq!(as_json("x = x++", "--disable unsequenced")["verdict"], "undefined");
}

#[test]
fn a_file_outside_the_database_is_named_as_the_cause() {
    let project = Project::with_database(&[("callee.c", CALLEE)]);
    project.write("caller.c", CALLER);
    project.seqpoint("explain caller.c:2 -p .").expect(2).says("no unit of the database has code from");
}

#[test]
fn all_the_effects_on_one_object_are_listed() {
    let source = "#include <errno.h>
struct table { int size; } copy; struct other { int size; };
int level, *alias = &level;
static void reset(struct table *t) { level = 0; t->size++; errno = 0; }
int drain(struct table *t) { reset(t); copy = *t; return 1; }
int both(struct table *t, int n) { return drain(t) + level + n; }
int unrelated(struct other *o) { level += 2; return o->size; }
";
    let project = Project::with_database(&[("a.c", source)]);
    let effects = |arguments: &str| {
        let report = project.seqpoint(&format!("explain --format json {arguments}")).expect(0).json();
        let effects = report["effects"].as_array().unwrap().iter();
        effects.map(|it| format!("{} {}", it["line"], it["kind"].as_str().unwrap())).collect::<Vec<_>>()
    };
    assert_eq!(effects("--object level"), ["3 address", "4 write", "6 read", "7 update"]);
    assert_eq!(effects("--object level a.c:6"), ["6 read", "4 write"]);
    assert_eq!(effects("--object table.size --with a.c"), ["4 update", "5 write", "5 read"]);
    assert_eq!(effects("--object 't->size' a.c:7"), ["7 read"]);
    assert_eq!(effects("--object errno a.c:6"), ["4 write"]);
    assert_eq!(effects("--object n a.c:6"), ["6 read"]);
    project.seqpoint("explain a.c:6 --object level").says("drain > reset").says("level = 0");
    project.seqpoint("explain --object levle").expect(2).says("named 'levle'");
    Project::new().seqpoint("explain --object level").expect(2).says("--object needs a program");
}
