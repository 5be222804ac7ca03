//! What users have stored must open in every later release. Each folder of tests/stored was written by the release
//! that brought in that version of the formats, from the sources beside it, and is never made again.

use crate::support::{NO_FINDINGS, Project, REPOSITORY};

const FINDINGS: [&str; 5] = [
    "caller.cpp:9 order-dependent",
    "caller.cpp:10 order-dependent",
    "caller.cpp:11 unsequenced",
    "caller.cpp:12 order-dependent",
    "caller.cpp:13 order-dependent",
];

fn stored(version: u32) -> Project {
    let project = Project::new();
    project.shell(&format!("cp '{REPOSITORY}/tests/stored/{version}'/* .")).expect(0);
    project
}

#[test]
fn facts_and_a_configuration_of_version_1_give_their_findings() {
    assert_eq!(stored(1).findings("link --path-map /project=. scan.facts"), FINDINGS);
}

#[test]
fn a_baseline_of_version_1_still_knows_its_findings() {
    let project = stored(1);
    project.database(&[("callee.c", "gcc -c callee.c"), ("caller.cpp", "g++ -std=c++14 -c caller.cpp")]);
    assert_eq!(project.findings("scan"), FINDINGS);
    assert_eq!(project.findings("scan --baseline baseline.json"), NO_FINDINGS);
}
