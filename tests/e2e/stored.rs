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

/// Without line 23, which needs a function of version 1's sample.
fn findings_of_version_2() -> Vec<String> {
    let rule = |line| if line == 18 { "unsequenced" } else { "order-dependent" };
    [9, 13, 14, 15, 16, 18, 19].map(|line| format!("user.cpp:{line} {}", rule(line))).to_vec()
}

#[test]
fn facts_and_a_configuration_of_version_2_give_their_findings() {
    let project = stored(2);
    assert_eq!(project.findings("link --path-map /tmp/project=. scan.facts"), findings_of_version_2());
    assert_eq!(project.findings("link --path-map /tmp/project=. --baseline baseline.json scan.facts"), NO_FINDINGS);
    let unconfigured = project.seqpoint("link --path-map /tmp/project=. --no-config scan.facts").expect(1);
    unconfigured.says("user.cpp:21:").says("kind: numbering").says("expanded from macro 'SQUARE'");
}

#[test]
fn facts_of_both_versions_link_as_one_program() {
    let (old, new) = (stored(1), stored(2));
    let (old_root, new_root) = (old.root.display(), new.root.display());
    let maps = format!("--no-config --path-map /project={old_root} --path-map /tmp/project={new_root}");
    let link = |project: &Project, files: &str| project.findings(&format!("link {maps} {files}"));

    let from_new = link(&new, &format!("--ignore-kinds numbering scan.facts {old_root}/scan.facts"));
    let own: Vec<_> = from_new.into_iter().filter(|finding| finding.starts_with("user.cpp")).collect();
    assert_eq!(own, [findings_of_version_2(), vec!["user.cpp:23 order-dependent".to_owned()]].concat());

    old.write("today.c", "int declared(int *p) { return (*p)++; }\n");
    old.seqpoint("cc --no-config --embed -c today.c").expect(0);
    assert_eq!(link(&old, "scan.facts"), FINDINGS[..4]);
    assert_eq!(link(&old, "scan.facts today.o"), FINDINGS);
}

/// Only the facts file has a new version here, its second. Both units have the functions of the header.
#[test]
fn a_facts_file_with_shared_pieces_gives_its_findings_also_beside_older_ones() {
    let (project, oldest) = (stored(3), stored(1));
    let expected = ["queue.h:4", "second.c:2", "second.c:4"].map(|place| format!("{place} order-dependent"));
    let link = "link --path-map /tmp/project=. scan.facts";
    assert_eq!(project.findings(link), expected);
    project.seqpoint(link).expect(1).says("expanded from macro 'TAKE_TWO'");
    let root = oldest.root.display();
    let both = project.findings(&format!("{link} --path-map /project={root} {root}/scan.facts"));
    assert!(expected.iter().all(|finding| both.contains(finding)), "{both:?}");
    assert!(both.iter().any(|finding| finding.ends_with(FINDINGS[0])), "{both:?}");
}
