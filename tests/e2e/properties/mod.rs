//! Changes that must not change a verdict, tried on the files of tests/cases and on the differential test's programs.
//!
//! `SEQPOINT_PROPERTY_PROGRAMS` sets how many programs are made, and `SEQPOINT_SEED` the seed of the first, and of the
//! new names.

mod rewrite;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::cases::Case;
use crate::differential;
use crate::support::{Project, number_from_environment};

const NAMES_OFF: &str = "[triage]\nallocators = []\ngenerators = []\nreporters = []\n";
const OPTIONAL_RULES: [&str; 5] = ["conditional", "unproven", "volatile", "signal", "benign"];

#[test]
fn renaming_every_function_changes_no_verdict() {
    let mut random = Rng::with_seed(seed() as u64);
    assert_verdicts_stay(&["rule", "verdict", "kind"], |sample| {
        rewrite::renamed(&sample.texts, &sample.names_in_headers(), &mut random)
    });
}

#[test]
fn three_forwarding_helpers_before_every_callee_change_no_verdict() {
    assert_verdicts_stay(&["rule", "verdict"], |sample| {
        // A signal handler is no callee, and helpers do change it: it can interrupt them, but not its own body.
        if sample.options.contains("signal") {
            return sample.texts.clone();
        }
        sample.texts.iter().map(|text| rewrite::forwarded(text, sample.is_cxx())).collect()
    });
}

#[test]
fn enabling_a_rule_changes_no_other_rules_findings() {
    let (mut changes, mut seen) = (Vec::new(), BTreeSet::new());
    for sample in samples() {
        let project = sample.project(&sample.texts);
        let by_default = scan(&project, "");
        for rule in OPTIONAL_RULES {
            let mut others = scan(&project, &format!("--enable {rule}"));
            seen.extend(others.values().map(|finding| finding["rule"].as_str().unwrap().to_owned()));
            others.retain(|_, finding| finding["rule"] != rule);
            changes.extend(sample.differences(&by_default, &others).iter().map(|it| format!("with {rule}, {it}")));
        }
    }
    assert!(changes.is_empty(), "\n{}", changes.join("\n"));
    assert!(seen.len() > OPTIONAL_RULES.len(), "only {seen:?} have findings, which tests little");
}

#[test]
fn the_number_of_threads_changes_no_output() {
    let programs = (0..3).map(|unit| rewrite::prefixed(&differential::program(seed() + unit), unit));
    let project = Project::new();
    programs.enumerate().for_each(|(unit, text)| project.write(&format!("{unit}.c"), text));
    project
        .shell("for n in 0 1 2; do seqpoint cc -fsyntax-only -fplugin-arg-seqpoint-facts=$n.facts $n.c; done")
        .expect(0);
    let report = |command: &str| project.shell(&format!("{command} --format json --enable unproven")).expect(1).stdout;
    let alone = report("seqpoint check --no-edits -j 1 *.c");
    assert_eq!(report("seqpoint check --no-edits -j 3 *.c"), alone);
    assert_eq!(report("RAYON_NUM_THREADS=7 seqpoint link 2.facts 0.facts 1.facts"), alone);
}

fn seed() -> usize {
    number_from_environment("SEQPOINT_SEED", 1)
}

#[track_caller]
fn assert_verdicts_stay(fields: &[&str], mut rewrite: impl FnMut(&Sample) -> Vec<String>) {
    let (mut changes, mut compared) = (Vec::new(), 0);
    for sample in samples() {
        let rewritten = rewrite(&sample);
        if rewritten == sample.texts {
            continue;
        }
        let [before, after] = [&sample.texts, &rewritten].map(|texts| {
            let mut findings = scan(&sample.project(texts), &sample.options);
            findings.values_mut().for_each(|it| *it = Value::from_iter(fields.iter().map(|field| it[field].clone())));
            findings
        });
        compared += before.len();
        changes.extend(sample.differences(&before, &after));
    }
    assert!(changes.is_empty(), "\n{}", changes.join("\n"));
    assert!(compared > 200, "only {compared} findings were compared, which tests little");
}

/// By file and line, which the rewriting keeps.
type Findings = BTreeMap<(String, usize), Value>;

fn scan(project: &Project, options: &str) -> Findings {
    let report = project.seqpoint(&format!("scan --exit-zero --format json --no-edits {options}")).expect(0).json();
    let place = |it: &Value| (it["file"].as_str().unwrap().to_owned(), it["line"].as_u64().unwrap() as usize);
    report["findings"].as_array().unwrap().iter().map(|it| (place(it), it.clone())).collect()
}

/// One program.
struct Sample {
    files: Vec<String>,
    texts: Vec<String>,
    flags: String,
    options: String,
}

fn samples() -> Vec<Sample> {
    let written = ["c", "calls", "cxx", "models"].into_iter().flat_map(Case::all_in).filter_map(|case| {
        let standard = *case.header("std").last().filter(|_| case.suits_this_clang())?;
        let others = case.header("with").into_iter().map(|name| case.path.with_file_name(name));
        let paths: Vec<_> = [case.path.clone()].into_iter().chain(others).collect();
        Some(Sample {
            files: paths.iter().map(|path| path.file_name().unwrap().to_str().unwrap().to_owned()).collect(),
            texts: paths.iter().map(|path| fs::read_to_string(path).unwrap()).collect(),
            flags: case.compiler_flags(standard).join(" "),
            options: case.header("options").join(" "),
        })
    });
    let generated = (seed()..).take(number_from_environment("SEQPOINT_PROPERTY_PROGRAMS", 1)).map(|seed| Sample {
        files: vec![format!("seed-{seed}.c")],
        texts: vec![differential::program(seed)],
        flags: "-std=c11".to_owned(),
        options: String::new(),
    });
    written.chain(generated).collect()
}

impl Sample {
    fn is_cxx(&self) -> bool {
        self.files[0].ends_with(".cpp")
    }

    fn project(&self, texts: &[String]) -> Project {
        let project = Project::with(&[("seqpoint.toml", NAMES_OFF)]);
        self.files.iter().zip(texts).for_each(|(file, text)| project.write(file, text));
        let command = |file| format!("{} {} -c {file}", crate::support::CLANG, self.flags);
        let entries = self.files.iter().map(|file| json!({"directory": ".", "file": file, "command": command(file)}));
        project.write("compile_commands.json", Value::from_iter(entries).to_string());
        project
    }

    /// A method that shares its name with one of a library's cannot be renamed by its spelling.
    fn names_in_headers(&self) -> BTreeSet<String> {
        let includes = self.texts.iter().flat_map(|text| text.lines()).filter(|line| line.starts_with("#include"));
        let project = Project::with(&[(&self.files[0], &Vec::from_iter(includes).join("\n"))]);
        let headers = project.shell(&format!("$CLANG -E -P {} {}", self.flags, self.files[0])).expect(0).stdout;
        rewrite::words(&headers).map(str::to_owned).collect()
    }

    fn differences(&self, before: &Findings, after: &Findings) -> Vec<String> {
        let places: BTreeSet<_> = before.keys().chain(after.keys()).collect();
        let describe = |place @ (file, line): &(String, usize)| {
            let text = &self.texts[self.files.iter().position(|it| it == file).unwrap()];
            let [was, is] = [before, after].map(|it| it.get(place).cloned().unwrap_or_default());
            let field = was.as_object().into_iter().flatten().find(|(key, value)| is[key] != **value);
            let [was, is] = [&was, &is].map(|it| field.map_or(it, |(key, _)| &it[key]).to_string());
            format!("{file}:{line}: {was:.300} became {is:.300}\n    {}", text.lines().nth(line - 1).unwrap().trim())
        };
        places.into_iter().filter(|place| before.get(place) != after.get(place)).map(describe).collect()
    }
}
