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
