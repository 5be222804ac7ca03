//! A scan in daily use.

use crate::support::{CALLEE, CALLER, CLANG, FAULT, Project};

#[test]
fn the_output_is_the_same_for_any_number_of_jobs_and_names_a_header_once() {
    let user = "#include \"../lib/shared.h\"\n";
    let header = format!("static inline {FAULT}");
    let project = Project::with_database(&[
        ("z.c", FAULT),
        ("lib/shared.h", &header),
        ("lib/one.c", "#include \"shared.h\"\n"),
        ("app/two.c", user),
        ("caller.c", CALLER),
        ("callee.c", CALLEE),
    ]);
    assert_eq!(
        project.findings("scan"),
        ["caller.c:2 order-dependent", "lib/shared.h:1 unsequenced", "z.c:1 unsequenced"]
    );
    let cached = project.seqpoint("scan").stdout;
    for jobs in [1, 5] {
        assert_eq!(project.seqpoint(&format!("scan --no-cache -j{jobs}")).expect(1).stdout, cached);
    }
}

#[test]
fn a_terminal_gets_progress_and_colour_and_a_pipe_gets_neither() {
    let project = Project::with_database(&[("caller.c", CALLER), ("callee.c", CALLEE)]);
    let on_terminal =
        |prefix: &str| project.shell(&format!("TERM=xterm {prefix} script -qec 'seqpoint scan' /dev/null")).expect(1);
    on_terminal("").says("0/2 units").says("\x1b[33mwarning:").says("2 units analysed, 1 finding, ");
    on_terminal("NO_COLOR=1").never_says("\x1b[33m");
    project.seqpoint("scan").never_says("/2 units").never_says("\x1b");
    project.seqpoint("scan --color always").says("\x1b[33mwarning:");
}

#[test]
fn nothing_is_written_but_the_cache() {
    let project = Project::with(&[("a.c", &format!("#include <stddef.h>\n{FAULT}"))]);
    let writers = "-o a.o -MD -MF a.d -MJ a.json -Wp,-MMD,b.d -save-temps -ftime-trace --coverage -gsplit-dwarf \
                   --serialize-diagnostics a.dia -fmodules -fmodules-cache-path=modules -save-stats -fstack-usage \
                   -Xclang -dependency-file -Xclang c.d -fsave-optimization-record -aux-info a.aux -fdump-tree-all";
    project.database(&[("a.c", &format!("gcc {writers} -c a.c")), ("a.c", &format!("{CLANG} {writers} -c a.c"))]);
    project.seqpoint("scan --no-cache").expect(1).says("2 units analysed");
    assert_eq!(project.shell("ls -A").stdout, "a.c\ncompile_commands.json\n");
    project.seqpoint("scan").expect(1);
    assert_eq!(project.shell("LC_ALL=C ls -A").stdout, ".seqpoint-cache\na.c\ncompile_commands.json\n");
    assert_eq!(project.shell("git init -q && git status --short").stdout, "?? a.c\n?? compile_commands.json\n");
}

#[test]
fn suppression_works_alike_in_the_plugin_and_the_scan() {
    let source = r#"#define QUIET(x) (x + x) /* NOLINT(seqpoint-unsequenced) */
#define LOUD(x) (x + x)
int a(int *p) { return (*p)++ + (*p)++; } // NOLINT(seqpoint-unsequenced)
// NOLINTNEXTLINE(bugprone-other, seqpoint-unsequenced)
int b(int *p) { return (*p)++ + (*p)++; }
int c(int *p) { return QUIET((*p)++); }
int d(int *p) { return LOUD((*p)++); } // NOLINT
int e(int *p) { return LOUD((*p)++); }
int f(int *p) { return (*p)++ + (*p)++; } // NOLINT(seqpoint-volatile)
int g(int *p) { return (*p)++ + (*p)++ + *"// NOLINT"; }
"#;
    let project = Project::with_database(&[
        ("a.c", source),
        ("caller.c", &CALLER.replace("}\n", "} // NOLINT(seqpoint-order-dependent)\n")),
        ("callee.c", CALLEE),
    ]);
    assert_eq!(project.findings("scan"), ["a.c:8 unsequenced", "a.c:9 unsequenced", "a.c:10 unsequenced"]);
    let warnings = project.seqpoint("cc -fsyntax-only a.c").expect(0).stderr;
    let warned = warnings.lines().filter(|line| line.ends_with("[seqpoint-unsequenced]"));
    assert_eq!(warned.map(|line| line.split(':').nth(1).unwrap()).collect::<Vec<_>>(), ["8", "9", "10"]);
}

#[test]
fn clangs_allocator_is_tuned_unless_the_user_has_tuned_it() {
    let project = Project::with_database(&[("a.c", "")]);
    project.write_script("clang", r#"case "$*" in *a.c*) echo "$GLIBC_TUNABLES" >seen;; esac; exec "$CLANG" "$@""#);
    project.shell("unset GLIBC_TUNABLES; seqpoint scan --no-cache --clang ./clang").expect(0);
    assert!(project.read("seen").contains("glibc.malloc.top_pad="));
    project.shell("GLIBC_TUNABLES=glibc.malloc.arena_max=1 seqpoint scan --no-cache --clang ./clang").expect(0);
    assert_eq!(project.read("seen"), "glibc.malloc.arena_max=1\n");
}
