//! `seqpoint bisect`, on one program whose argument selects what its exit status rests on.

use crate::support::Project;

const PROGRAM: &str = r#"#include <stdio.h>
#include <unistd.h>
static int n;
static int next(void) { return ++n; }
static int one(void) { return next() < next(); }
static int two(void) { return next() < next(); }
static int three(void) { return next() < next(); }
int unused(void) { return next() < next(); }
static int list(void) { int both[] = {next(), next()}; return both[0] < both[1]; }
int main(int count, char **words) {
  int a = one(), b = two(), c = three(), d = list();
  switch (*words[count - 1]) {
  case '1': return !a;
  case '2': return !a || !b;
  case '&': return !a && !c;
  case 'f': return b;
  case 'p': return printf("%d\n", c) < 0;
  case 'h': while (!b) pause(); return 0;
  }
  return !d;
}
"#;

fn built() -> Project {
    let project = Project::with(&[("a b%.c", PROGRAM)]);
    project.seqpoint("cc --reorder -w 'a b%.c'").expect(0);
    project
}

fn lines(project: &Project, arguments: &str) -> Vec<u32> {
    let line = |finding: String| finding.strip_prefix("a b%.c:")?.strip_suffix(" order-dependent")?.parse().ok();
    project.findings(&format!("bisect {arguments}")).into_iter().map(|finding| line(finding).unwrap()).collect()
}

#[test]
fn each_smallest_set_is_found() {
    let project = built();
    assert_eq!(lines(&project, "-- ./a.out 1"), [5]);
    assert_eq!(lines(&project, "-- sh -c './a.out 2; exit $?'"), [5, 6]);
    assert_eq!(lines(&project, "-- ./a.out '&'"), [5, 7]);
    assert_eq!(lines(&project, "-- ./a.out fails-as-it-is"), [6]);
    assert_eq!(lines(&project, "-- ./a.out print"), [0; 0]);
    assert_eq!(lines(&project, "--compare-output -- ./a.out print"), [7]);
    project.seqpoint("bisect -- ./a.out '&'").expect(1).says("only if this expression is reordered too");
    let run = project.seqpoint("bisect -v -- ./a.out -").expect(0);
    run.says("3 expressions ran, and 1 could not be reordered").says("a b%.c:9:38: left alone");
}

#[test]
fn a_culprit_takes_a_logarithmic_number_of_runs() {
    let cases = String::from_iter((0..40).map(|index| format!("case {index}: return next() < next();\n")));
    let program = format!(
        "int atoi(const char *), n;
         int next(void) {{ return ++n; }}
         int is_in_order(int index) {{ switch (index) {{ {cases} }} }}
         int main(int count, char **words) {{
           int size = atoi(words[1]), faults = atoi(words[2]);
           for (int index = 0; index < size; ++index)
             if (!is_in_order(index) && index >= size - faults) return 1;
         }}"
    );
    let project = Project::with(&[("a.c", &program)]);
    project.seqpoint("cc --reorder --disable all -w a.c").expect(0);
    for (size, faults) in [(1, 1), (2, 1), (2, 2), (3, 1), (5, 1), (11, 1), (12, 1), (17, 1), (40, 1), (40, 3)] {
        let report = project.seqpoint(&format!("bisect --format json -- ./a.out {size} {faults}")).expect(1).json();
        assert_eq!(report["findings"].as_array().unwrap().len(), faults as usize);
        assert_eq!(report["bisect"]["expressions"], size);
        let runs = report["bisect"]["runs"].as_f64().unwrap();
        assert!(runs <= f64::from(faults) * (2.0 * f64::from(size).log2() + 10.0), "{runs} runs among {size}");
    }
}

#[test]
fn a_hang_is_a_difference() {
    built().seqpoint("bisect --timeout 1 -- ./a.out hang").expect(1).says("a b%.c:6:").says("runs out of time");
}

#[test]
fn every_format_has_a_command_that_reproduces_the_finding() {
    let project = built();
    let command = r#"./a.out '' "it's; \$x" '&'"#;
    let report = project.seqpoint(&format!("bisect --format json -- {command}")).expect(1).json();
    assert_eq!(report["findings"][0]["expression"], "next() < next()");
    let reproduction = report["findings"][0]["confirmed_by"].as_str().unwrap();
    project.shell(reproduction).expect(1);
    let choice = reproduction.split(' ').next().unwrap();
    for format in ["text", "concise", "sarif", "github"] {
        project.seqpoint(&format!("bisect -q --format {format} -- {command}")).expect(1).says("confirmed").says(choice);
    }
}

#[test]
fn a_long_path_leaves_the_message_whole() {
    let path = format!("{}/a.c", "long".repeat(20));
    let project = Project::with(&[(&path, PROGRAM)]);
    project.seqpoint(&format!("cc --reorder -w {path}")).expect(0);
    project.seqpoint("bisect -- ./a.out 1").expect(1).says("warning: confirmed: the order of evaluation matters [");
}

#[test]
fn a_script_of_several_lines_is_reproduced_on_one() {
    let project = built();
    project.write("script", "# it's \\n\n\t./a.out 1\n");
    let search = r#"seqpoint bisect --format json -- sh -c "$(cat script)" "$(printf '\377')""#;
    let report = project.shell(search).expect(1).json();
    let reproduction = report["findings"][0]["confirmed_by"].as_str().unwrap();
    assert!(reproduction.ends_with(r" sh -c $'# it\'s \\n\n\t./a.out 1' $'\xff'"), "{reproduction}");
    project.write("again", reproduction);
    project.shell("bash again").expect(1);
}

#[test]
fn a_command_that_skips_its_work_never_looks_clean() {
    let project = built();
    project.write("Makefile", "passed:\n\t./a.out 1 && touch passed\n");
    project.seqpoint("bisect -- make").expect(2).says("keeps results from an earlier run");
    project.write("b.c", "int getpid(void);\nint main(void) { return getpid() - getpid(); }\n");
    project.shell("rm passed && seqpoint cc --reorder b.c -o b").expect(0);
    project.seqpoint("bisect -q -- sh -c './b && make'").expect(0).says("3 of 4 expressions ran in one order only");
}

#[test]
fn a_process_that_cannot_log_is_named_as_the_reason() {
    let project = built();
    let calls = "getpid() - getpid();\n".repeat(60);
    project.write("b.c", format!("int getpid(void);\nint main(void) {{ {calls} }}"));
    project.seqpoint("cc --reorder -w b.c -o b").expect(0);
    let run = project.seqpoint("bisect -- sh -c './b; SEQPOINT_REORDER_LOG= ./a.out 1'").expect(2);
    let progress = &run.says("an expression that no process logged").stderr;
    // Four runs at first, two halvings of eight at most, and the proof.
    assert!(progress.matches("seqpoint: run ").count() <= 4 + 2 * 8 + 6, "{progress}");
}

#[test]
fn a_program_may_write_over_its_environment() {
    let start = "int main(int count, char **words, char **environment) {
      while (*environment) for (char *text = *environment++; *text;) *text++ = 0;";
    let project = Project::with(&[("a b%.c", &PROGRAM.replace("int main(int count, char **words) {", start))]);
    project.seqpoint("cc --reorder -w 'a b%.c'").expect(0);
    assert_eq!(lines(&project, "-- ./a.out 1"), [5]);
    let long = "000000000000,".repeat(400);
    built().shell(&format!("SEQPOINT_REORDER={long}all ./a.out 1")).expect(1);
}

#[test]
fn the_findings_of_a_scan_are_sorted_by_what_the_runs_show() {
    let project = built();
    project.seqpoint("check --format json -o scan.json 'a b%.c'").expect(1);
    let report = project.seqpoint("bisect --format json --scan scan.json -- ./a.out 1").expect(1).json();
    let results = Vec::from_iter(report["bisect"]["scan"].as_array().unwrap().iter().map(|it| it["result"].clone()));
    assert_eq!(results, ["confirmed", "no-difference", "no-difference", "never-ran", "left-alone"]);
    project.seqpoint("bisect --scan 'a b%.c' -- ./a.out 1").expect(2).says("is not what 'seqpoint scan");
    project.seqpoint("bisect --scan scan.json -o scan.json -- ./a.out 1").expect(2).says("would overwrite");
}

#[test]
fn a_search_that_proves_nothing_is_an_error() {
    let project = built();
    project.seqpoint("bisect -- true").expect(2).says("runs no reordered code");
    project.write("b.c", "int getpid(void);\nint main(void) { int both[] = {getpid(), getpid()}; }\n");
    project.shell("seqpoint cc --reorder b.c -o b && seqpoint bisect -- ./b").expect(2).says("has a second order");
    project.seqpoint("bisect -- ./missing").expect(2).says("cannot run ./missing");
    project.seqpoint("bisect --timeout 0.1 -- sleep 9").expect(2).says("raise --timeout");
    project.seqpoint("bisect -- sh -c './a.out -; echo why; exit 3'").expect(2).says("both orders").says("| why");
    // These fail by the number of the run alone, and the later ones mislead the search at first.
    for failing in ["2", "3", "3|4", "3|4|5|6|7|8|9", "3|4|6|8"] {
        project.write("runs", "");
        let script = format!("./a.out -; echo >>runs; case $(wc -l <runs) in {failing}) exit 1; esac");
        let run = project.seqpoint(&format!("bisect -- sh -c '{script}'")).expect(2).says("flaky");
        assert_eq!(run.stdout, "");
    }
    for (period, phase) in (2..6).flat_map(|period| (0..period).map(move |phase| (period, phase))) {
        project.write("runs", "");
        let script = format!("./a.out -; echo >>runs; test $(($(wc -l <runs) % {period})) != {phase}");
        assert_eq!(project.seqpoint(&format!("bisect -- sh -c '{script}'")).stdout, "", "{phase} of {period}");
    }
}
