//! `seqpoint.toml`, for the command line and for the plugin.

use crate::support::{CALLEE, CALLER, FAULT, NO_FINDINGS, PLUGIN, Project, saved_variants};

const ALIASED: &str = "int both(int *a, int *b) { return (*a)++ + (*b)++; }\n";
const SWAPS_RULES: &str = "version = 1\n# Für den Audit\nenable = [\"conditional\"]\ndisable = [\"unsequenced\"]\n";

#[test]
fn it_is_found_upwards_and_the_command_line_wins() {
    let project = Project::with_database(&[("src/a.c", &format!("{FAULT}{ALIASED}")), ("seqpoint.toml", SWAPS_RULES)]);
    assert_eq!(project.findings("scan"), ["src/a.c:2 conditional"]);
    assert_eq!(project.shell("cd src && seqpoint check --format json a.c").findings(), ["a.c:2 conditional"]);
    Project::new().seqpoint(&format!("scan -p {}", project.root.display())).expect(1).says("[seqpoint-conditional]");
    assert_eq!(project.findings("scan --enable unsequenced --disable conditional"), ["src/a.c:1 unsequenced"]);
    assert_eq!(project.findings("scan --no-config"), ["src/a.c:1 unsequenced"]);
    project.write("other.toml", "disable = ['unsequenced']");
    assert_eq!(project.findings("scan --config other.toml"), NO_FINDINGS);
}

#[test]
fn excluded_paths_are_summarised_but_not_reported() {
    let vendored = format!("{FAULT}{CALLEE}");
    let project = Project::with_database(&[
        ("caller.c", CALLER),
        ("vendor/lib.c", &vendored),
        ("seqpoint.toml", "exclude = ['vendor']"),
    ]);
    assert_eq!(project.findings("scan"), ["caller.c:2 order-dependent"]);
    project.seqpoint("cc -fsyntax-only vendor/lib.c").expect(0).never_says("warning");
    project.seqpoint("cc --no-config -fsyntax-only vendor/lib.c").expect(0).says("[seqpoint-unsequenced]");
}

#[test]
fn declared_effects_stand_in_for_a_body() {
    let source = "int take(int *from);\nint pair(int *p) { return take(p) * 2 - take(p); }\n";
    let project = Project::with_database(&[("a.c", source)]);
    assert_eq!(project.findings("scan"), NO_FINDINGS);
    project.write("seqpoint.toml", "[functions.take]\nreads = ['*arg1']\nwrites = ['*arg1']\n");
    assert_eq!(project.findings("scan"), ["a.c:2 order-dependent"]);
}

#[test]
fn the_plugin_takes_it_only_by_an_argument_and_other_arguments_win() {
    let project = Project::with(&[
        ("a.c", &format!("{FAULT}{ALIASED}")),
        ("seqpoint.toml", SWAPS_RULES),
        ("bad.toml", "enabel = []"),
    ]);
    let compile = |arguments: &[&str]| {
        let arguments: String = arguments.iter().map(|argument| format!(" -fplugin-arg-seqpoint-{argument}")).collect();
        project.shell(&format!("$CLANG -fsyntax-only -fplugin='{}'{arguments} a.c", *PLUGIN))
    };
    compile(&[]).says("[seqpoint-unsequenced]").never_says("[seqpoint-conditional]");
    compile(&["config=seqpoint.toml"]).says("[seqpoint-conditional]").never_says("[seqpoint-unsequenced]");
    compile(&["enable=unsequenced", "config=seqpoint.toml"])
        .says("[seqpoint-conditional]")
        .says("[seqpoint-unsequenced]");
    compile(&["config=bad.toml"]).expect(1).says("bad.toml:1:1: unknown key 'enabel'");
    compile(&["config=absent.toml"]).expect(1).says("cannot read absent.toml");
}

#[test]
fn it_reads_the_same_however_it_is_saved() {
    let project = Project::with_database(&[("a.c", &format!("{FAULT}{ALIASED}"))]);
    for bytes in saved_variants(SWAPS_RULES) {
        project.write("seqpoint.toml", bytes);
        assert_eq!(project.findings("scan"), ["a.c:2 conditional"]);
    }
}

#[test]
fn a_mistake_is_explained_with_its_position() {
    let project = Project::with_database(&[("a.c", FAULT)]);
    for (text, cause) in [
        (&b"\nexlude = []"[..], "seqpoint.toml:2:1: unknown key 'exlude' (did you mean 'exclude'?)"),
        (b"[functions.f]\n  write = []", "seqpoint.toml:2:3: unknown key 'write' (did you mean 'writes'?)"),
        (b"enable = ['fenv', 'signals']", "seqpoint.toml:1:19: unknown rule 'signals' (did you mean 'signal'?)"),
        (b"enable = ['fenv']\ndisable = ['fenv']", "seqpoint.toml:2:12: rule 'fenv' is both enabled and disabled"),
        (b"enable = 'fenv'", "seqpoint.toml:1:10: invalid type: string \"fenv\", expected a sequence"),
        (b"version =\xc2\xa01", ", at the character U+00A0"),
        (b"model = n908", "seqpoint.toml:1:9: "),
        (b"exclude = ['a[']", "seqpoint.toml:1:12: bad pattern 'a['"),
        (b"version = 2\nlater = true", "seqpoint.toml:1:11: this seqpoint reads version 1 of the file, not 2"),
        (b"# f\xfcr", "seqpoint.toml:1:4: byte 0xFC is not valid UTF-8"),
    ] {
        project.write("seqpoint.toml", text);
        assert_eq!(project.seqpoint("scan").expect(2).says(cause).stdout, "");
    }
}

#[test]
fn a_rule_goes_by_its_printed_name_too_and_its_name_wins_over_all() {
    let project = Project::with(&[("a.c", &format!("{FAULT}{ALIASED}"))]);
    project.seqpoint("rules seqpoint-fenv").expect(0);
    assert_eq!(project.findings("check a.c --disable seqpoint-unsequenced --enable all"), ["a.c:2 conditional"]);
    assert_eq!(project.findings("check a.c --enable conditional --disable all"), ["a.c:2 conditional"]);
    project.seqpoint("check a.c --enable all --disable all").expect(2).says("both enabled and disabled");
    let compile = project.seqpoint("cc --enable seqpoint-conditional --disable all -fsyntax-only a.c");
    compile.says("[seqpoint-conditional]").never_says("[seqpoint-unsequenced]");
    project.write("seqpoint.toml", "enable = ['all']\ndisable = ['seqpoint-unsequenced']");
    assert_eq!(project.findings("check a.c"), ["a.c:2 conditional"]);
}

#[test]
fn a_setting_that_matches_nothing_gets_a_warning() {
    let project = Project::with_database(&[("caller.c", CALLER), ("callee.c", CALLEE), ("deep/unbuilt/a.h", "")]);
    let settings = |path: &str, object: &str, function: &str| {
        format!(
            "exclude = ['{path}']\nskip = ['!{path}']\nvolatile-partitions = [['{object}']]\n\
             triage.reporters = ['{function}']\nfunctions.{function}.reads = []\n"
        )
    };
    project.write("seqpoint.toml", settings("unbuilt", "counter", "next"));
    project.seqpoint("scan").expect(0).never_says("warning");
    project.write("seqpoint.toml", settings("unbiult", "conter", "nxet"));
    // The second is answered from the cache.
    for _ in 0..2 {
        let run = project.seqpoint("scan").expect(1).says("exclude pattern 'unbiult'").says("skip pattern '!unbiult'");
        run.says("'conter' in volatile-partitions").says("triage word 'nxet'").says("declares 'nxet'");
    }
    project.seqpoint("scan callee.c").says("'unbiult'").never_says("nxet");
    project.write("seqpoint.toml", "version = 1\n[[accept]]\nfunction = 'nxet'\nreason = 'any will do'\n");
    project.seqpoint("scan").says("accepts a cause in 'nxet'");
}

#[test]
fn regions_and_globs_suppress_as_in_clang_tidy() {
    let lines = [
        ("// NOLINTBEGIN(seqpoint-unsequenced, other)", false),
        ("/* NOLINTBEGIN(seqpoint-fenv) */", false),
        ("// NOLINTEND(seqpoint-fenv)", false),
        ("// NOLINTEND(seqpoint-unsequenced,other)", false),
        ("/* NOLINTBEGIN */", true),
        ("/* NOLINTEND */", false),
        ("// NOLINTBEGIN(seqpoint-fenv)", true),
        ("// NOLINTEND(seqpoint-fenv)", true),
        ("// NOLINT(*-un*d**)", false),
        ("// NOLINT(unsequenced)", false),
        ("// NOLINT(-seqpoint-unsequenced, se?point-*)", true),
        ("// NOLINTBEGIN", true),
        ("", true),
    ];
    let line = |(index, (comment, _)): (usize, &(&str, bool))| {
        format!("{} {comment}\n", FAULT.trim_end().replace("bump", &format!("f{index}")))
    };
    let project = Project::with(&[("a.c", &format!("\n{}", String::from_iter(lines.iter().enumerate().map(line))))]);
    // The first expression stands before its comment, and so outside the region.
    let reported = (2..).zip(lines).filter(|&(number, (_, is_reported))| is_reported || number == 2);
    let expected: Vec<_> = reported.map(|(number, _)| format!("a.c:{number} unsequenced")).collect();
    assert_eq!(project.findings("check a.c"), expected);
    let warnings = project.seqpoint("cc -fsyntax-only a.c").expect(0).stderr;
    assert_eq!(warnings.matches("[seqpoint-unsequenced]").count(), expected.len());
}
