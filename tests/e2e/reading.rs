//! What makes a report quick to read: causes, short lines, folded chains, and the source's own words.

use serde_json::{Value, json};

use crate::support::{NO_FINDINGS, PLUGIN, Project, Run};

/// Three findings go back to `draw`, and the graver one on line 9 to `grow`.
const TWO_CAUSES: &str = "#include <stdlib.h>
struct list { int *items, count; };
static int at, deck[52];
static int draw(void) { return deck[at++]; }
static int grow(struct list *l) { l->items = realloc(l->items, ++l->count * sizeof(int)); return 1; }
int first(void) { return draw() - draw(); }
int second(void) { return draw() * 2 + draw(); }
int third(void) { return draw() / draw(); }
void store(struct list *l) { l->items[0] = grow(l); }
";

const BUFFER: &str = "static char *digits(int n) {
  static char text[8];
  char *p = &text[7];
  if (n > 9)
    *--p = 'x'; /* other */
  *--p = '0' + n; /* write */
  return p;
}
int same(int a, int b) { return *digits(a) == *digits(b); }
";

fn findings(project: &Project, arguments: &str) -> Vec<Value> {
    project.seqpoint(&format!("check --format json {arguments}")).json()["findings"].as_array().unwrap().clone()
}

fn compile(project: &Project, arguments: &str) -> Run {
    project.shell(&format!("$CLANG -fsyntax-only -fplugin='{}' {arguments}", *PLUGIN)).expect(0)
}

fn first_lines(text: &str) -> Vec<&str> {
    text.lines().filter(|line| line.contains(": warning: ")).collect()
}

fn line_numbers(text: &str) -> Vec<&str> {
    first_lines(text).iter().map(|line| line.split(':').nth(1).unwrap()).collect()
}

#[test]
fn text_shows_one_finding_of_each_cause_in_full_and_the_worst_first() {
    let project = Project::with(&[("a.c", TWO_CAUSES)]);
    let text = project.seqpoint("check a.c").expect(1).says("2 more with the same cause").stdout;
    assert_eq!((line_numbers(&text), text.matches("help:").count()), (vec!["9", "6", "7", "8"], 2), "{text}");
    let table = Vec::from_iter(text.lines().rev().take(3));
    assert_eq!(table[0], "       3  value     'draw' modifies 'at' (a.c:4)");
    assert!(table[1].starts_with("       1  lifetime  'grow' ") && table[2].starts_with("findings"), "{text}");
    assert_eq!(project.seqpoint("check --verbose a.c").stdout.matches("help:").count(), 4);

    let concise = project.seqpoint("check --format concise a.c").expect(1).stdout;
    assert_eq!((line_numbers(&concise), concise.lines().count()), (vec!["6", "7", "8", "9"], 4));
}

#[test]
fn json_and_sarif_keep_every_finding_with_its_cause() {
    let project = Project::with(&[("a.c", TWO_CAUSES)]);
    let found = findings(&project, "a.c");
    let ids = Vec::from_iter(found.iter().map(|it| &it["cause"]["id"]));
    assert!(ids[0] == ids[1] && ids[1] == ids[2] && ids[2] != ids[3]);
    let cause = &found[0]["cause"];
    assert_eq!(
        json!([cause["function"], cause["object"], cause["line"], cause["hidden"]]),
        json!(["draw", "at", 4, true])
    );

    let sarif = &project.seqpoint("check --format sarif a.c").json()["runs"][0];
    let results = sarif["results"].as_array().unwrap();
    assert_eq!(Vec::from_iter(results.iter().map(|it| &it["properties"]["cause"]["id"])), ids);
    for result in results {
        let text = result["message"]["text"].as_str().unwrap();
        let is_linked = |related: &Value| text.contains(&format!("]({})", related["id"]));
        assert!(result["relatedLocations"].as_array().unwrap().iter().all(is_linked), "{text}");
    }
    for rule in sarif["tool"]["driver"]["rules"].as_array().unwrap() {
        assert!(!rule["name"].as_str().unwrap().eq_ignore_ascii_case(rule["id"].as_str().unwrap()));
    }
}

#[test]
fn a_first_line_is_short_and_a_long_chain_is_folded() {
    let long = "a_name_that_goes_on_and_on_".repeat(3);
    let mut source = format!("int *{long};\nint f0(void) {{ return *{long}++; }}\n");
    source.extend((1..30).map(|n| format!("int f{n}(void) {{ return f{}(); }}\n", n - 1)));
    source += &format!("int take_{long}(const char *s) {{ return f29(); }}\n");
    source += &format!("long g(void) {{ return take_{long}(\"{long}\") + (long){long}; }}\n");
    source += &format!("long h(void) {{ return {long}++ - {long}; }}\n");
    let project = Project::with(&[("a.c", &source)]);
    let check = project.seqpoint("check a.c").expect(1);
    for text in [check.stdout, compile(&project, "-Wno-unsequenced a.c").stderr] {
        assert_eq!(Vec::from_iter(first_lines(&text).iter().map(|line| line.len() <= 120)), [true; 2], "{text}");
        assert!(text.contains("calls 'f29', and so on through 28 more calls") && text.contains("'f1' calls 'f0'"));
        assert!(!text.contains("'f15'"), "{text}");
    }
    project.seqpoint("check --verbose a.c").says("'f15' calls 'f14'").never_says("and so on");
    project.seqpoint("check --format json a.c").says("'f15' calls 'f14'");
}

#[test]
fn expressions_are_quoted_and_fingerprints_ignore_their_spelling() {
    let source = "#define PORT 0x378
#define READY 4
#define WORD() (in(0x2F8) << 8 | in(0x2F8))
int *at, flags;
int in(int port) { if (flags & READY) return *at++; return port; }
int literal(void) { return in(0x378) << 010 | in(0x378); }
int named(void) { return in(PORT /* base */ +
                            1) - in(PORT + 1); }
int hidden(void) { return WORD(); }
";
    let project = Project::with(&[("a.c", source)]);
    for run in [project.seqpoint("check --verbose a.c"), compile(&project, "a.c")] {
        let run = run.says("'in(0x378)'").says("'in(PORT + 1)'").says("'in(0x2F8)'").never_says("888");
        run.says("this needs 'flags & READY' to be true");
    }
    let before = findings(&project, "a.c");
    assert_eq!(before[0]["expression"], "in(0x378) << 010 | in(0x378)");
    project.write("a.c", source.replace("in(PORT", "in( 888"));
    let fingerprints = |all: &[Value]| Vec::from_iter(all.iter().map(|it| it["fingerprint"].clone()));
    assert_eq!(fingerprints(&findings(&project, "a.c")), fingerprints(&before));
}

#[test]
fn a_source_that_changed_or_is_gone_is_not_quoted() {
    let project = Project::with_database(&[("a.c", TWO_CAUSES)]);
    project.seqpoint("scan --facts-out all.facts").expect(1);
    project.write("a.c", TWO_CAUSES.replace("draw", "deal").replace(" - ", " % "));
    let expression = || project.seqpoint("link --format json all.facts").json()["findings"][0]["expression"].clone();
    assert_eq!(expression(), "draw() - draw()");
    project.shell("rm a.c").expect(0);
    assert_eq!(expression(), "draw() - draw()");
}

#[test]
fn objects_have_the_names_that_the_caller_knows() {
    let source = "struct stack { int used, items[8]; };
static int turn(void) { static int count; return count = count * 3 + 1; }
static int push(struct stack *s) { s->items[s->used++] = 1; return 0; }
int turns(void) { return turn() - turn(); }
int pushed(struct stack *all) { all->used = 0; return push(all) + all->items[0]; }
struct stack spare;
static int drop(void) { struct stack *s = &spare; s += 0; return s->used = s->used * 2 + 1; }
int dropped(void) { return drop() - drop(); }
";
    let implicit = "int *at;
struct Ticket { int number; Ticket(int base) : number(base + *at++) {} };
void use(Ticket, Ticket);
void both() { use(1, 2); }
";
    let project = Project::with(&[("a.c", BUFFER), ("b.c", source), ("c.cpp", implicit)]);
    project.seqpoint("check a.c").expect(1).says("this call modifies the static buffer of 'digits'");
    project.seqpoint("check b.c").says("'count' (in 'turn')").says("this call modifies 'all->items[...]'");
    project.seqpoint("check b.c").says("this call modifies a part of 'spare'");
    project.seqpoint("check c.cpp").says("'Ticket(1)'").says("the implicit constructor of 'Ticket'");
}

#[test]
fn each_use_of_a_macro_is_reported_once() {
    let source = "#define FILL(p, i) do { p[i] = i++; p[i] = i++; } while (0)
void f(int *p, int i) { FILL(p, i); }
void g(int *p, int i) { FILL(p, i); }
";
    let project = Project::with(&[("a.c", source)]);
    assert_eq!(project.findings("check a.c"), ["a.c:2 unsequenced", "a.c:3 unsequenced"]);
    project.seqpoint("check a.c").says("2  unsequenced  the macro 'FILL' (a.c:1)");
    assert_eq!(line_numbers(&compile(&project, "-Wno-unsequenced a.c").stderr), ["2", "3"]);
}

#[test]
fn the_configuration_accepts_a_cause() {
    let project = Project::with(&[("a.c", &format!("{TWO_CAUSES}int own(int i) {{ return i++ + i; }}\n"))]);
    let accept = |keys: &str| project.write("seqpoint.toml", format!("[[accept]]\n{keys}\n"));
    accept("function = 'draw'\nobject = 'at'\nfile = 'a.c'\nreason = 'any card will do'");
    assert_eq!(project.findings("check a.c"), ["a.c:9 order-dependent", "a.c:10 unsequenced"]);
    project.seqpoint("check a.c").says("2 findings, 3 more with an accepted cause");
    project.seqpoint("explain a.c:6").says("its cause is accepted: any card will do");
    let plugin = compile(&project, "-Wno-unsequenced -fplugin-arg-seqpoint-config=seqpoint.toml a.c");
    assert_eq!(line_numbers(&plugin.stderr), ["9", "10"]);

    for other in ["function = 'draw'\nobject = 'deck'", "function = 'draw'\nfile = 'b.c'", "function = 'own'"] {
        accept(&format!("{other}\nreason = 'no match'"));
        assert_eq!(project.findings("check a.c").len(), 5, "{other}");
    }
    accept("function = 'draw'");
    project.seqpoint("check a.c").expect(2).says("missing field `reason`");
    accept("function = 'draw'\nreason = ' '");
    project.seqpoint("check a.c").expect(2).says("seqpoint.toml:1:1: an accepted cause needs a reason");
}

#[test]
fn a_comment_with_a_reason_at_any_of_its_writes_accepts_a_cause() {
    let project = Project::with_database(&[("a.c", BUFFER)]);
    let accepted = [
        BUFFER.replace("/* write */", "/* NOLINT(seqpoint-cause): only tests call it */"),
        BUFFER.replace("/* other */", "// NOLINT(seqpoint-cause): only tests call it"),
        BUFFER.replace("/* other */", "// NOLINTNEXTLINE(seqpoint-cause): only tests call it"),
    ];
    // The facts stay the same throughout, so this also holds the cache to the comments.
    for source in accepted {
        project.write("a.c", BUFFER);
        assert_eq!(project.findings("scan"), ["a.c:9 order-dependent"]);
        project.write("a.c", source);
        assert_eq!(project.findings("scan"), NO_FINDINGS);
        compile(&project, "a.c").never_says("warning");
    }
    project.write("a.c", BUFFER.replace("/* write */", "/* NOLINT(seqpoint-cause) */"));
    project.seqpoint("scan").expect(1).says("a.c:6:3: note: to accept this cause, give a reason");
    for idle in ["// NOLINT", "(void)\"// NOLINT(seqpoint-cause): a string\";"] {
        project.write("a.c", BUFFER.replace("/* write */", idle));
        project.seqpoint("scan").expect(1);
    }
}

#[test]
fn an_update_is_shown_where_it_writes() {
    let source = "int n; static int peek(void) { return n; } static void set(int v) { n = v; }\n\
                  static int next(void) { int v = peek(); set(v * 2 + 1); return v; }\n\
                  int f(void) { return next() - next(); }\n";
    let run = Project::with(&[("a.c", source)]).seqpoint("check a.c").expect(1);
    run.says("'set' modifies 'n'").never_says("'peek' modifies");
}
