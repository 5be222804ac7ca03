//! The rules `unproven` and `volatile`, which hold what the default rules leave out.

use serde_json::json;

use crate::support::{NO_FINDINGS, PLUGIN, Project};

/// A conflict on line 6 that no budget can run to its end.
const ENDLESS: &str = "unsigned total;\nstatic int churn(unsigned n) {\n  total += n;\n\
                       for (unsigned i = 0; i < 100000000; i++) total ^= i;\n  return 0; }\n\
                       int both(void) { return churn(1) + churn(2); }\n";

const VOLATILES: &str = "#include <signal.h>\n\
    volatile sig_atomic_t caught; int plain; extern volatile unsigned fifo; void lend(volatile int *);\n\
    int local(int k) { volatile int kept = k; return kept - kept; }\n\
    int flag(void) { return caught - caught; }\n\
    int cast(void) { return *(volatile int *)&plain - *(volatile int *)&plain; }\n\
    unsigned device(void) { return fifo << 8 | fifo; }\n\
    unsigned mapped(void) { return *(volatile unsigned *)0x4000 << 8 | *(volatile unsigned *)0x4000; }\n\
    int escaped(void) { volatile int lent = 0; lend(&lent); return lent - lent; }\n\
    int written(int k) { volatile int kept = k; return kept++ - kept; }\n";

#[test]
fn an_undecided_conflict_is_counted_until_its_rule_reports_it() {
    let project = Project::with_database(&[("a.c", ENDLESS)]);
    // The second scan is answered from the cache.
    for _ in 0..2 {
        project.seqpoint("scan").expect(0).says("0 findings").says("1 candidate undecided").says("--enable unproven");
    }
    assert_eq!(project.seqpoint("scan --format json").json()["undecided"], 1);

    let report = project.seqpoint("scan --format json --enable unproven").expect(1).never_says("undecided within");
    assert_eq!(report.findings(), ["a.c:6 unproven"]);
    assert_eq!(json!([report.json()["undecided"], report.json()["findings"][0]["kind"]]), json!([0, null]));

    let compile = |flags: &str| project.shell(&format!("$CLANG -fsyntax-only -fplugin='{}' {flags} a.c", *PLUGIN));
    assert_eq!(compile("").expect(0).stderr, "");
    compile("-fplugin-arg-seqpoint-enable=unproven").says("[seqpoint-unproven]").says("ran out of budget");
}

#[test]
fn what_is_decided_suppressed_or_excluded_is_not_counted() {
    let undecided = |source: &str, configuration: &str| {
        let project = Project::with(&[("a.c", source), ("seqpoint.toml", configuration)]);
        project.seqpoint("check --format json a.c").never_says("undecided within").json()["undecided"].clone()
    };
    assert_eq!(undecided(&ENDLESS.replace("100000000", "2"), ""), 0);
    assert_eq!(undecided(ENDLESS, "exclude = ['a.c']"), 0);
    for rule in ["order-dependent", "unproven"] {
        assert_eq!(undecided(&format!("{} // NOLINT(seqpoint-{rule})\n", ENDLESS.trim_end()), ""), 0, "{rule}");
    }
}

#[test]
fn explain_never_calls_an_undecided_expression_defined() {
    let project = Project::new();
    // In the second, the budget ends before the search comes to the conflict.
    let late = ENDLESS.replace("total += n;", "").replace("total ^= i;", "n = n * 3 + i; total ^= n;");
    for source in [ENDLESS.to_owned(), late, format!("{} // NOLINT\n", ENDLESS.trim_end())] {
        project.write("a.c", &source);
        for options in ["", "--enable unproven", "--disable unproven"] {
            let explain = |format: &str| project.seqpoint(&format!("explain a.c:6 --format {format} {options}"));
            explain("text").expect(1).says("[seqpoint-unproven]").says("ran out of budget").never_says("defined under");
            let found = explain("json").json();
            assert_eq!(json!([found["verdict"], found["rule"]]), json!(["conditional", "unproven"]), "{source}");
        }
    }
}

#[test]
fn two_volatile_reads_are_a_default_finding_only_for_what_may_be_a_device() {
    let project = Project::with(&[("a.c", VOLATILES)]);
    let on = |lines: &[u32], rule: &str| Vec::from_iter(lines.iter().map(|line| format!("a.c:{line} {rule}")));
    let by_default = on(&[6, 7, 8, 9], "unsequenced");
    assert_eq!(project.findings("check a.c"), by_default);
    assert_eq!(project.findings("check --enable volatile a.c"), [on(&[3, 4, 5], "volatile"), by_default].concat());
}

#[test]
fn a_comment_for_the_rule_that_once_held_a_finding_still_accepts_it() {
    let project = Project::with(&[
        ("a.c", &format!("{} // NOLINT(seqpoint-order-dependent)\n", ENDLESS.trim_end())),
        ("b.c", "int local(int k) { volatile int v = k; return v - v; } // NOLINT(seqpoint-unsequenced)\n"),
    ]);
    assert_eq!(project.findings("check --enable unproven,volatile a.c b.c"), NO_FINDINGS);
}
