//! Text, JSON, SARIF and GitHub annotations.

use serde_json::{Value, json};

use crate::support::{CALLEE, CALLER, FAULT, Project, crate_directory, run};

/// Needs an escape in every format.
const AWKWARD: &str = "dir/a b,c:d%é#.c";

fn project() -> Project {
    Project::with_database(&[("caller.c", CALLER), ("callee.c", CALLEE), (AWKWARD, FAULT), ("broken.c", "int (")])
}

#[test]
fn text_marks_both_accesses_and_follows_the_calls() {
    let run = project().seqpoint("scan caller.c callee.c").expect(1);
    let lines: Vec<&str> = run.stdout.lines().collect();
    assert!(lines[0].starts_with("caller.c:2:") && lines[0].ends_with(" [seqpoint-order-dependent]"), "{}", run.stdout);
    assert_eq!(lines[2], "2 | int pair(void) { return next() * 2 - next(); }");
    assert!(lines[3].starts_with("  |                         ^^^^^^       ------"), "{}", run.stdout);
    run.says("\ncallee.c:2:").says("2 | int next(void) { return ++counter; }");
}

#[test]
fn control_characters_in_a_source_do_not_reach_the_terminal() {
    let project = Project::with(&[("a\x1b[2J.c", &FAULT.replace('\n', " /* \x1b[2J */\n"))]);
    project.seqpoint("check --color always a*.c").expect(1).never_says("\x1b[2J");
}

#[test]
fn json_holds_the_documented_fields() {
    let report = project().seqpoint("scan --format json").expect(2).json();
    assert_eq!((&report["version"], &report["units"]), (&json!(1), &json!({"analysed": 3, "failed": 1, "skipped": 0})));
    let finding = &report["findings"][0];
    for (key, value) in
        [("rule", "order-dependent"), ("verdict", "unspecified"), ("file", "caller.c"), ("function", "pair")]
    {
        assert_eq!(finding[key], value);
    }
    assert!(finding["message"].as_str().unwrap().contains("counter"));
    let columns: Vec<&Value> = finding["accesses"].as_array().unwrap().iter().map(|access| &access["column"]).collect();
    assert_eq!(columns, [25, 38]);
    assert_eq!(finding["accesses"][0]["chain"][0]["file"], "callee.c");
    assert_eq!(report["findings"][1]["file"], AWKWARD);
}

#[test]
fn sarif_is_valid_and_complete() {
    let project = project();
    project.shell("git init -q && cd dir && seqpoint scan --format sarif >../report.sarif").expect(2);
    let schema = crate_directory("serde-sarif").join("src/schema.json");
    let validate = |file| run(project.command("/usr/bin/jsonschema").args(["--instance", file]).arg(&schema));
    validate("report.sarif").expect(0);
    project.write("invalid.sarif", project.read("report.sarif").replace("startLine", "firstLine"));
    validate("invalid.sarif").expect(1);

    let sarif: Value = serde_json::from_str(&project.read("report.sarif")).unwrap();
    let run = &sarif["runs"][0];
    let uri = |location: &Value| location["physicalLocation"]["artifactLocation"]["uri"].clone();
    let [hidden, plain] = run["results"].as_array().unwrap().as_slice() else { panic!("{run}") };
    assert_eq!(uri(&plain["locations"][0]), "dir/a%20b%2Cc%3Ad%25%C3%A9%23.c");
    assert_eq!((&plain["level"], &hidden["level"]), (&json!("error"), &json!("warning")));
    assert_eq!(hidden["relatedLocations"][1]["physicalLocation"]["region"]["startColumn"], 38);
    assert_eq!(uri(&hidden["codeFlows"][0]["threadFlows"][0]["locations"][1]["location"]), "callee.c");
    let fingerprint = &project.seqpoint("scan --format json").json()["findings"][0]["fingerprint"];
    assert_eq!(&hidden["partialFingerprints"]["seqpoint/v1"], fingerprint);
    let rule = &run["tool"]["driver"]["rules"][usize::try_from(hidden["ruleIndex"].as_u64().unwrap()).unwrap()];
    assert_eq!(rule["id"], "order-dependent");
    assert_eq!(
        rule["properties"]["tags"],
        json!(["correctness", "CERT EXP30-C", "CERT EXP10-C", "CERT EXP50-CPP", "MISRA C 13.2"])
    );
    let invocation = &run["invocations"][0];
    assert_eq!(invocation["executionSuccessful"], false);
    assert_eq!(uri(&invocation["toolExecutionNotifications"][0]["locations"][0]), "broken.c");
}

#[test]
fn each_github_annotation_is_one_escaped_line() {
    let project = project();
    let run = project.seqpoint("scan --format github").expect(2);
    let [hidden, plain, failure] = run.stdout.lines().collect::<Vec<_>>()[..] else { panic!("{}", run.stdout) };
    assert!(hidden.starts_with("::warning file=caller.c,line=2,endLine=2,col="), "{hidden}");
    assert!(hidden.contains(",title=seqpoint-order-dependent::") && hidden.contains("%0A  callee.c:2:"), "{hidden}");
    assert!(plain.starts_with("::error file=dir/a b%2Cc%3Ad%25é#.c,line=1,"), "{plain}");
    assert!(failure.starts_with("::error file=broken.c,title=seqpoint could not analyse a unit::"), "{failure}");
}
