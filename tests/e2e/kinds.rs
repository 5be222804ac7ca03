//! What a finding says of its two runs, and the settings that choose findings by that.

use serde_json::{Value, json};

use crate::support::{FAULT, NO_FINDINGS, PLUGIN, Project, Run};

const KINDS: [&str; 6] = ["lifetime", "value", "state", "output", "random", "numbering"];

/// The last functions are named after the kind of their fault.
const ONE_OF_EACH: &str = r#"#include <stdio.h>
#include <stdlib.h>
struct list { int *items, count; };
struct tape { const unsigned char *at; };
void use(int, int);
int mode;
int current_mode(void) { return mode; }
static int extend(struct list *l) { l->items = realloc(l->items, ++l->count * sizeof(int)); return 1; }
static unsigned byte(struct tape *t) { return *t->at++; }
static int select_mode(int wanted) { mode = wanted; return 0; }
static int say(const char *word) { fputs(word, stdout); return 0; }
static int serial(void) { static int last; return ++last; }
void of_lifetime(struct list *l) { l->items[0] = extend(l); }
unsigned of_value(struct tape *t) { return byte(t) << 8 | byte(t); }
void of_state(void) { use(select_mode(1), select_mode(2)); }
void of_output(void) { use(say("left"), say("right")); }
void of_random(void) { use(rand(), rand()); }
void of_numbering(void) { use(serial(), serial()); }
"#;

fn project() -> Project {
    Project::with(&[("a.c", ONE_OF_EACH)])
}

fn findings(project: &Project, options: &str) -> Vec<Value> {
    project.seqpoint(&format!("check --format json {options} a.c")).json()["findings"].as_array().unwrap().clone()
}

fn kinds(project: &Project, options: &str) -> Vec<String> {
    findings(project, options).iter().map(|finding| finding["kind"].as_str().unwrap().to_owned()).collect()
}

fn compile(project: &Project, arguments: &[&str]) -> Run {
    let arguments: String = arguments.iter().map(|argument| format!(" -fplugin-arg-seqpoint-{argument}")).collect();
    project.shell(&format!("$CLANG -fsyntax-only -fplugin='{}'{arguments} a.c", *PLUGIN))
}

/// The kinds that a text names, in its order.
fn named_in(text: &str) -> Vec<&str> {
    text.split("kind: ").skip(1).filter_map(|rest| rest.split(|c: char| !c.is_alphabetic()).next()).collect()
}

#[test]
fn json_gives_each_of_the_six() {
    let found = findings(&project(), "").into_iter().map(|it| json!([it["function"], it["rule"], it["kind"]]));
    assert_eq!(Vec::from_iter(found), KINDS.map(|kind| json!([format!("of_{kind}"), "order-dependent", kind])));
}

#[test]
fn every_other_format_names_them_too() {
    let project = project();
    for format in ["text", "github", "sarif"] {
        let report = project.seqpoint(&format!("check --format {format} a.c")).expect(1).stdout;
        assert_eq!(named_in(&report), KINDS, "{format}");
    }
    assert_eq!(named_in(&compile(&project, &[]).expect(0).stderr), KINDS);
    let sarif = project.seqpoint("check --format sarif a.c").json();
    let results = sarif["runs"][0]["results"].as_array().unwrap();
    assert_eq!(Vec::from_iter(results.iter().map(|it| it["properties"]["kind"].clone())), KINDS);
    for (line, kind) in (13..).zip(KINDS) {
        assert_eq!(named_in(&project.seqpoint(&format!("explain a.c:{line}")).expect(1).stdout), [kind]);
    }
    assert_eq!(project.seqpoint("explain a.c:13 --format json").json()["kind"], "lifetime");
}

#[test]
fn a_finding_that_needs_no_witness_has_none() {
    let project = Project::with(&[("a.c", FAULT)]);
    assert_eq!(findings(&project, "")[0].get("kind"), Some(&Value::Null));
    project.seqpoint(&format!("check --ignore-kinds {} a.c", KINDS.join(","))).expect(1).never_says("kind:");
}

/// Which sample values the search takes is its own affair, so the results are checked against the inputs.
#[test]
fn the_values_are_those_that_the_two_orders_give() {
    let found = findings(&project(), "");
    let text = found[1]["consequence"].as_str().unwrap();
    let number = |word: &str| word.strip_prefix("0x").map_or(word.parse(), |hex| u32::from_str_radix(hex, 16)).ok();
    let numbers: Vec<_> = text.split_once("gives").unwrap().1.split([' ', ',']).filter_map(number).collect();
    let [left_first, right_first, a, b] = numbers[..] else { panic!("{text}") };
    assert!(text.starts_with("with the left call first, ") && a != b, "{text}");
    assert_eq!([left_first, right_first], [a << 8 | b, b << 8 | a], "{text}");
    assert_eq!(found[1]["object"], "t->at");
    assert_eq!(
        found[2]["consequence"],
        "with 'select_mode(1)' first, 'mode' ends up as 2, and in the other order as 1"
    );
}

#[test]
fn the_conditions_on_the_way_are_shown_where_they_are_tested() {
    let source = "struct tank { int is_open, is_locked, level; };\n\
                  static int drain(struct tank *t) {\n\
                  if (t->is_locked) return 1;\n\
                  if (t->is_open) t->level = 0;\n\
                  return 1; }\n\
                  int measure(struct tank *t) { return drain(t) + t->level; }\n";
    let project = Project::with(&[("a.c", source)]);
    for run in [project.seqpoint("check a.c").expect(1), compile(&project, &[]).expect(0)] {
        run.says("a.c:3:5: note: this needs 't->is_locked' to be false")
            .says("a.c:4:5: note: this needs 't->is_open' to be true");
    }
    project.seqpoint("explain a.c:6").expect(1).says("this needs 't->is_open' to be true");
}

#[test]
fn the_object_is_the_one_that_makes_the_difference() {
    let source = "int calls, *top;\nstatic int pop(void) { calls++; return *--top; }\n\
                  int difference(void) { return pop() - pop(); }\n";
    assert_eq!(findings(&Project::with(&[("a.c", source)]), "")[0]["object"], "top");
}

#[test]
fn they_are_ignored_by_a_flag_a_setting_or_a_plugin_argument() {
    let project = project();
    assert_eq!(kinds(&project, "--ignore-kinds random,numbering"), KINDS[..4]);
    assert_eq!(named_in(&compile(&project, &["ignore-kinds=random,numbering"]).stderr), KINDS[..4]);
    assert_eq!(project.findings(&format!("check --ignore-kinds {} a.c", KINDS.join(","))), NO_FINDINGS);
    let flags = project.shell("$CLANG -fsyntax-only $(seqpoint flags --ignore-kinds random,numbering) a.c");
    assert_eq!(named_in(&flags.stderr), KINDS[..4]);

    project.write("seqpoint.toml", "ignore-kinds = ['random', 'numbering']");
    assert_eq!(kinds(&project, ""), KINDS[..4]);
    assert_eq!(kinds(&project, "--ignore-kinds output"), KINDS[..3]);
    assert_eq!(named_in(&compile(&project, &["config=seqpoint.toml", "ignore-kinds=output"]).stderr), KINDS[..3]);
    project.seqpoint("explain a.c:17").expect(1).says("kind: random");
}

#[test]
fn a_change_of_the_ignored_ones_reaches_a_cached_scan() {
    let project = Project::with_database(&[("a.c", ONE_OF_EACH)]);
    assert_eq!(project.findings("scan").len(), 6);
    assert_eq!(project.findings("scan --ignore-kinds random").len(), 5);
    project.write("seqpoint.toml", "ignore-kinds = ['state', 'output']");
    assert_eq!(project.findings("scan").len(), 4);
}

#[test]
fn a_misspelt_one_is_named() {
    let project = project();
    project.seqpoint("check --ignore-kinds randon a.c").expect(2).says("did you mean 'random'");
    compile(&project, &["ignore-kinds=randon"]).expect(1).says("did you mean 'random'");
    project.write("seqpoint.toml", "ignore-kinds = ['randon']");
    project.seqpoint("check a.c").expect(2).says("seqpoint.toml:1:17: unknown kind 'randon' (did you mean 'random'?)");
}

/// The kind of each finding, or else its rule, with this `[triage]` table.
fn triaged(source: &str, table: &str) -> Vec<String> {
    let project = Project::with(&[("a.c", source), ("seqpoint.toml", &format!("[triage]\n{table}"))]);
    let outcome = |it: &Value| it["kind"].as_str().or(it["rule"].as_str()).unwrap().to_owned();
    findings(&project, "--enable benign").iter().map(outcome).collect()
}

#[test]
fn a_list_of_allocators_replaces_the_built_in_one() {
    let source = "struct cell { struct cell *next; } *spare; void join(struct cell *, struct cell *);\n\
                  struct cell *cell_alloc(void) { struct cell *c = spare; spare = c->next; return c; }\n\
                  struct cell *cell_take(void) { struct cell *c = spare; spare = c->next; return c; }\n\
                  void allocated(void) { join(cell_alloc(), cell_alloc()); }\n\
                  void taken(void) { join(cell_take(), cell_take()); }\n";
    assert_eq!(triaged(source, ""), ["benign", "value"]);
    assert_eq!(triaged(source, "allocators = ['take']"), ["value", "benign"]);
    assert_eq!(triaged(source, "allocators = []"), ["value", "value"]);
}

#[test]
fn a_list_of_generators_replaces_the_built_in_one() {
    let source = "struct deck { int cards[52], top; };\n\
                  int rand_card(struct deck *d) { return d->cards[d->top++]; }\n\
                  int deal(struct deck *d) { return d->cards[d->top++]; }\n\
                  int drawn(struct deck *d) { return rand_card(d) - rand_card(d); }\n\
                  int dealt(struct deck *d) { return deal(d) - deal(d); }\n";
    assert_eq!(triaged(source, ""), ["random", "value"]);
    assert_eq!(triaged(source, "generators = ['deal']"), ["value", "random"]);
    assert_eq!(triaged(source, "generators = []"), ["value", "value"]);
}

#[test]
fn what_a_listed_reporter_does_is_benign() {
    let source = "#include <stdio.h>\nint grumble(const char *text) { fputs(text, stdout); return 0; }\n\
                  int both(void) { return grumble(\"one\") + grumble(\"two\"); }\n";
    assert_eq!(triaged(source, ""), ["output"]);
    assert_eq!(triaged(source, "reporters = ['grumble']"), ["benign"]);
    let project = Project::with(&[("a.c", source), ("seqpoint.toml", "[triage]\nreporter = []")]);
    project
        .seqpoint("check a.c")
        .expect(2)
        .says("seqpoint.toml:2:1: unknown key 'reporter' (did you mean 'reporters'?)");
}
