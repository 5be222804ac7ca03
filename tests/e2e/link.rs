//! Facts that travel in object files and shard files.

use std::fs;

use crate::support::{CALLEE, CALLER, CLEAN, FAULT, NO_FINDINGS, Project};

const MAIN: &str = "int pair(void);\nint main(void) { return pair() == 99; }\n";
const LLD: &str = "--ld-path=ld.lld-19";

fn program() -> Project {
    Project::with_database(&[("caller.c", CALLER), ("callee.c", CALLEE), ("main.c", MAIN)])
}

#[test]
fn every_container_gives_the_report_of_a_scan() {
    let project = program();
    let expected = project.seqpoint("scan --format json --no-edits").expect(1).stdout;
    for (compile, link) in
        [("-O2", ""), ("-O2 -g", LLD), ("-O2 -flto", ""), ("-O2 -flto", LLD), ("-O2 -g -flto=thin", LLD)]
    {
        let script = format!(
            "rm -f *.a; seqpoint cc --embed {compile} -fPIC -ffunction-sections -c caller.c callee.c main.c
             ar rcS whole.a *.o; ar rcST thin.a *.o
             seqpoint cc {compile} {link} -shared caller.o callee.o -o shared.so
             seqpoint cc {compile} {link} -Wl,--gc-sections *.o -o program; strip program; ./program"
        );
        project.shell(&script).expect(0);
        for files in ["*.o", "whole.a", "thin.a", "shared.so main.o", "program", "program whole.a caller.o"] {
            let run = project.seqpoint(&format!("link --format json {files}")).expect(1);
            assert_eq!(run.stdout, expected, "{files} built with {compile} {link}");
        }
    }
}

#[test]
fn the_linker_gathers_exactly_the_programs_units() {
    let project = program();
    project.write("unused.c", FAULT);
    project
        .shell("seqpoint cc --embed -c *.c && ar rc lib.a call*.o unused.o && $CLANG main.o lib.a -o program")
        .expect(0);
    assert_eq!(project.findings("link program"), ["caller.c:2 order-dependent"]);
    assert_eq!(project.findings("link lib.a"), ["caller.c:2 order-dependent", "unused.c:1 unsequenced"]);
    assert_eq!(project.findings("link --disable order-dependent program"), NO_FINDINGS);
    project.shell("rm *.c && seqpoint link program").expect(1).says("caller.c:2:").says("callee.c:2:");
}

#[test]
fn facts_from_another_checkout_can_be_mapped_to_this_one() {
    let (there, here) = (program(), program());
    there.shell("seqpoint cc --embed -c caller.c && rm *.c").expect(0);
    let moved = format!("--path-map {0}=. {0}/caller.o", there.root.display());
    let linked =
        here.shell(&format!("seqpoint cc --embed -c *.c && seqpoint link --format json {moved} *.o")).expect(1);
    assert_eq!(linked.stdout, here.seqpoint("scan --format json --no-edits").stdout);
}

#[test]
fn code_and_data_stay_identical() {
    let image =
        |compiler: &str| format!("{compiler} -O2 -Wl,--build-id=none *.c -o program && objcopy -O binary program");
    program()
        .shell(&format!("{} plain; {} embedded; cmp plain embedded", image("$CLANG"), image("seqpoint cc --embed")))
        .expect(0);
}

#[test]
fn a_file_without_usable_facts_is_an_error() {
    let project = Project::with_database(&[("a.c", FAULT), ("plain.c", CLEAN)]);
    let script =
        "seqpoint cc --embed -c a.c; $CLANG -c plain.c; $CLANG -flto -c plain.c -o lto.o; ar rc mixed.a a.o plain.o
                  head -c 200 a.o >short.o; head -c 200 lto.o >short-lto.o; : >empty
                  seqpoint scan --exit-zero --facts-out scan.facts; head -c -1 scan.facts >short.facts";
    project.shell(script).expect(0);
    let altered = |from: &str, to: &str, marker: &[u8], offset: usize| {
        let mut bytes = fs::read(project.path(from)).unwrap();
        let start = bytes.windows(marker.len()).position(|window| window == marker).unwrap();
        bytes[start + marker.len() + offset] += 100;
        project.write(to, bytes);
    };
    altered("a.o", "newer.o", b"SEQPOINT", 0);
    altered("a.o", "damaged.o", b"SEQPOINT", 14);
    altered("scan.facts", "newer.facts", b"seqpoint scan\n", 0);
    for (file, cause) in [
        ("plain.o", "it holds no facts"),
        ("lto.o", "it holds no facts"),
        ("a.c", "it is not an ELF file"),
        ("empty", "it is not an ELF file"),
        ("absent", "cannot read the file"),
        ("short.o", "the ELF file is damaged"),
        ("short-lto.o", "the LLVM bitcode is damaged"),
        ("short.facts", "damaged or cut short"),
        ("damaged.o", "the facts are damaged"),
        ("newer.o", "newer seqpoint"),
        ("newer.facts", "upgrade seqpoint"),
    ] {
        project
            .seqpoint(&format!("link a.o {file}"))
            .expect(2)
            .says(&format!("cannot analyse {file}: "))
            .says(cause)
            .says("1 finding");
    }
    project.seqpoint("link mixed.a").expect(1).says("members without facts: plain.o");
}

#[test]
fn shards_carry_their_failures_and_may_be_empty() {
    let project = Project::with_database(&[("caller.c", CALLER), ("callee.c", CALLEE), ("broken.c", "int (")]);
    for number in 1..=4 {
        project.seqpoint(&format!("scan --shard {number}/4 --facts-out {number}.facts")).expect(if number == 1 {
            2
        } else {
            0
        });
    }
    assert_eq!(
        project.seqpoint("link --format json *.facts").expect(2).stdout,
        project.seqpoint("scan --format json --no-edits").stdout
    );
    project.seqpoint("link 2.facts 3.facts").expect(2).says("missing shards: 1/4 4/4");
    project.seqpoint("scan --shard 0/4").expect(2).says("expected K/N");
}

#[test]
fn lua_gives_one_report_from_a_scan_from_shards_and_from_ccache() {
    let project = Project::with_lua();
    let make = "make -j2 CC=\"ccache $CLANG\" CFLAGS=\"-std=gnu99 -fPIC $(seqpoint flags --embed)\"";
    project.shell(&format!("bear -- {make}")).expect(0);
    let scan = project.seqpoint("scan --format json --no-edits").expect(1);
    assert!(
        scan.findings().contains(&format!("lundump.c:{} order-dependent", project.read("lundump.c").lines().count()))
    );
    let units = &scan.json()["units"]["analysed"];
    assert!(units.as_u64().unwrap() > 30);
    let link = |files| project.seqpoint(&format!("link --format json {files}")).expect(1).stdout;
    assert_eq!(link("liblua.so"), scan.stdout);

    let statistics =
        project.shell(&format!("rm *.o *.so; ccache --zero-stats; {make}; ccache --print-stats")).expect(0);
    statistics.says("\ncache_miss\t0\n");
    assert_eq!(link("liblua.so"), scan.stdout);

    project
        .shell("for k in 1 2 3; do seqpoint scan --no-cache --exit-zero --shard $k/3 --facts-out $k.facts; done")
        .expect(0);
    assert_eq!(link("3.facts 1.facts 2.facts"), scan.stdout);
}
