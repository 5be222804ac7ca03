//! Units that fail, and runs that are cut short.

use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use crate::support::{CLEAN, FAULT, Project, SEQPOINT};

/// Stands in for a Clang that hangs on `slow.c`, in a process of its own that notes its id.
const HANGING_CLANG: &str = r#"case "$*" in *slow.c*) sleep 60 & echo $! >sleeper.new; mv sleeper.new sleeper; wait;; esac
exec "$CLANG" "$@""#;

fn eventually(what: &str, condition: impl Fn() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(30), "never happened: {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

fn assert_sleeper_ends(project: &Project) {
    let status = format!("/proc/{}/status", project.read("sleeper").trim());
    eventually("the child ends", || fs::read_to_string(&status).map_or(true, |status| status.contains("zombie")));
}

#[test]
fn each_failed_unit_is_named_and_the_others_finish() {
    let project = Project::with(&[
        ("good.c", FAULT),
        ("broken.c", "#include \"absent.h\"\n"),
        ("crash.c", "#pragma clang __debug crash\n"),
        ("quote.c", CLEAN),
        ("loop.rsp", "@loop.rsp"),
    ]);
    project.database(&[
        ("good.c", "cc -c good.c"),
        ("broken.c", "cc -c broken.c"),
        ("crash.c", "cc -c crash.c"),
        ("gone.c", "cc -c gone.c"),
        ("quote.c", "cc -D'X -c quote.c"),
        ("quote.c", "cc @loop.rsp -c quote.c"),
        ("quote.c", "cl.exe /c quote.c"),
    ]);
    for _cold_then_cached in 0..2 {
        let run = project.seqpoint("scan --format json").expect(2);
        assert_eq!(run.findings(), ["good.c:1 unsequenced"]);
        assert_eq!(run.json()["errors"][0]["file"], "broken.c");
        run.says("6 failed")
            .says("'absent.h' file not found")
            .says("crash.c: Clang crashed")
            .says("gone.c: cannot read the file")
            .says("quote that is never closed")
            .says("loop.rsp includes itself")
            .says("the command is for cl.exe");
    }
}

#[test]
fn a_unit_is_stopped_at_its_time_limit() {
    let project = Project::with_database(&[("good.c", FAULT), ("slow.c", CLEAN)]);
    project.write_script("clang", HANGING_CLANG);
    let run = project.seqpoint("scan --format json --clang ./clang --timeout 4").expect(2);
    assert_eq!(run.findings(), ["good.c:1 unsequenced"]);
    run.says("slow.c: Clang passed the time limit of 4 s");
    assert_sleeper_ends(&project);
}

/// Starts a scan that hangs, with its signals set up by these options of `env`.
fn hanging_scan(signals: &[&str]) -> (Project, Child) {
    let project = Project::with_database(&[("good.c", FAULT), ("slow.c", CLEAN)]);
    project.write_script("clang", HANGING_CLANG);
    fs::create_dir(project.path("tmp")).unwrap();
    let mut command = project.command("env");
    command.args(signals).args([SEQPOINT, "scan", "-j1", "--clang", "./clang"]).env("TMPDIR", project.path("tmp"));
    let scan = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    eventually("the slow unit starts", || project.path("sleeper").exists());
    (project, scan)
}

#[test]
fn an_ending_signal_stops_the_children_and_leaves_nothing() {
    for signal in [1, 2, 3, 14, 15] {
        let (project, scan) = hanging_scan(&["--default-signal"]);
        project.shell(&format!("kill -{signal} {}", scan.id())).expect(0);
        let output = scan.wait_with_output().unwrap();
        assert_eq!((output.status.signal(), output.stdout.len(), output.stderr.len()), (Some(signal), 0, 0));
        assert_sleeper_ends(&project);
        assert_eq!(fs::read_dir(project.path("tmp")).unwrap().count(), 0);
        assert_eq!(project.findings("scan"), ["good.c:1 unsequenced"]);
    }
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let (project, scan) = hanging_scan(&["--ignore-signal=HUP"]);
    project.shell(&format!("kill -HUP {}; kill $(cat sleeper)", scan.id())).expect(0);
    assert_eq!(scan.wait_with_output().unwrap().status.code(), Some(1));
}

#[test]
fn a_closed_pipe_ends_quietly_and_a_full_disk_does_not() {
    let project = Project::with_database(&[("a.c", FAULT)]);
    for (arguments, status) in [(&["scan", "--quiet"][..], 1), (&["rules"], 0), (&["completions", "bash"], 0)] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let run = crate::support::run(project.command(SEQPOINT).args(arguments).stdout(writer));
        assert_eq!(run.expect(status).stderr, "");
    }
    project.seqpoint("scan >/dev/full").expect(2).says("cannot write to standard output");
}
