//! Holds the plugin and `check` to the expectations written in the files of tests/cases.
//!
//! A file starts with `// std: c99 c11`, and runs once for each standard and each `// model:`. It may add
//! `// options: --enable RULES`, `// flags: ...` and `// with: FILES`. A line that ends in `// expect: RULE` or
//! `// expect: VERDICT` must have that finding, and every other line none. `c99=RULE`, `n908=none`, `plugin=none` or
//! `libc++=none` after it change that for one standard, model, entry point or library, and ` -- TEXT` must occur in the finding.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{CLANG, PLUGIN, Project, REPOSITORY, SEQPOINT, run};

/// By line.
type Findings = BTreeMap<u64, Found>;

struct Found {
    rule: String,
    /// A warning does not name it.
    verdict: Option<String>,
    text: String,
}

#[test]
fn c() {
    hold_to_expectations("c");
}

#[test]
fn calls() {
    hold_to_expectations("calls");
}

#[test]
fn cxx() {
    hold_to_expectations("cxx");
}

#[test]
fn library() {
    hold_to_expectations("library");
}

#[test]
fn models() {
    hold_to_expectations("models");
}

#[test]
fn libcxx_gives_the_verdicts_of_libstdcxx() {
    let mut cases = Case::all_in("library");
    cases.retain(|case| case.path.extension().unwrap() == "cpp");
    cases.extend(Case::all_in("cxx").into_iter().find(|case| case.path.ends_with("library.cpp")));
    for case in cases {
        let standard = *case.header("std").last().unwrap();
        let found = case.by_plugin(standard, "standard", &["-stdlib=libc++"]);
        assert_eq!(case.compare(&found, ["libc++", "plugin", standard]).join("\n"), "");
    }
}

pub struct Case {
    pub path: PathBuf,
    text: String,
}

fn hold_to_expectations(folder: &str) {
    let (mut faults, mut runs) = (Vec::new(), 0);
    for case in Case::all_in(folder) {
        let models = Some(case.header("model")).filter(|models| !models.is_empty()).unwrap_or(vec!["standard"]);
        for standard in case.header("std").into_iter().filter(|_| case.suits_this_clang()) {
            for model in &models {
                faults.extend(case.compare(&case.by_plugin(standard, model, &[]), ["plugin", model, standard]));
                faults.extend(case.compare(&case.by_check(standard, model), ["check", model, standard]));
                runs += 1;
            }
        }
    }
    assert!(runs > 0);
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

impl Case {
    pub fn all_in(folder: &str) -> Vec<Self> {
        let entries = fs::read_dir(Path::new(REPOSITORY).join("tests/cases").join(folder)).unwrap();
        let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        paths.into_iter().map(|path| Self { text: fs::read_to_string(&path).unwrap(), path }).collect()
    }

    pub fn header(&self, key: &str) -> Vec<&str> {
        let line = self.text.lines().find_map(|line| line.strip_prefix(&format!("// {key}: ")));
        line.into_iter().flat_map(str::split_whitespace).collect()
    }

    /// `// since: 17` marks a language feature that older versions of Clang do not compile.
    pub fn suits_this_clang(&self) -> bool {
        let major = |text: &str| text.parse::<u32>().unwrap();
        self.header("since").iter().all(|since| major(since) <= major(env!("SEQPOINT_CLANG_MAJOR")))
    }

    pub fn compiler_flags(&self, standard: &str) -> Vec<String> {
        self.header("flags").into_iter().map(str::to_owned).chain([format!("-std={standard}")]).collect()
    }

    fn by_plugin(&self, standard: &str, model: &str, extra: &[&str]) -> Findings {
        let project = Project::new();
        let mut command = project.command(CLANG);
        command.args(["-fsyntax-only", "-fno-caret-diagnostics", "-Wno-everything"]);
        command.args([format!("-fplugin={}", *PLUGIN), format!("-fplugin-arg-seqpoint-model={model}")]);
        let options = self.header("options");
        command.args(options.chunks(2).map(|pair| format!("-fplugin-arg-seqpoint{}={}", &pair[0][1..], pair[1])));
        command.args(self.compiler_flags(standard)).args(extra).arg(&self.path);
        let output = run(&mut command).expect(0).never_says("seqpoint failed");
        let lines: Vec<_> = output.stderr.lines().collect();
        let warnings = lines.chunk_by(|_, next| !next.contains(": warning: "));
        self.by_line(warnings.filter_map(|lines| {
            let rule = lines[0].split_once("[seqpoint-")?.1.trim_end_matches(']').to_owned();
            let position = lines[0].strip_prefix(self.path.to_str()?).unwrap();
            Some((position.split(':').nth(1)?.parse().unwrap(), Found { rule, verdict: None, text: lines.concat() }))
        }))
    }

    fn by_check(&self, standard: &str, model: &str) -> Findings {
        let project = Project::new();
        let mut command = project.command(SEQPOINT);
        command.args(["check", "--format=json", "--no-edits", "--model", model]).args(self.header("options"));
        command.arg(&self.path).args(self.header("with").iter().map(|name| self.path.with_file_name(name)));
        let output = run(command.arg("--").args(self.compiler_flags(standard)));
        let report = output.json();
        let all = report["findings"].as_array().unwrap();
        output.expect(i32::from(!all.is_empty()));
        self.by_line(all.iter().map(|finding| {
            let field = |name: &str| finding[name].as_str().unwrap().to_owned();
            assert_eq!(Path::new(&field("file")).file_name(), self.path.file_name());
            let found = Found { rule: field("rule"), verdict: Some(field("verdict")), text: finding.to_string() };
            (finding["line"].as_u64().unwrap(), found)
        }))
    }

    fn by_line(&self, all: impl Iterator<Item = (u64, Found)>) -> Findings {
        let mut findings = Findings::new();
        for (line, found) in all {
            assert!(findings.insert(line, found).is_none(), "{}:{line} has two findings", self.path.display());
        }
        findings
    }

    fn compare(&self, findings: &Findings, run: [&str; 3]) -> Vec<String> {
        let mut faults = Vec::new();
        for (number, line) in (1..).zip(self.text.lines()) {
            let expectation = line.split_once("// expect: ").map_or("none", |(_, rest)| rest);
            let (labels, text) = expectation.split_once(" -- ").unwrap_or((expectation, ""));
            let exception = |key: &&str| labels.split(' ').find_map(|word| word.strip_prefix(key)?.strip_prefix('='));
            let expected = run.iter().find_map(exception).or(labels.split(' ').next()).unwrap();
            let found = findings.get(&number);
            let is_met = found.map_or(matches!(expected, "none" | "defined"), |found| {
                let is_verdict =
                    found.verdict.as_ref().map_or(matches!(expected, "undefined" | "unspecified"), |it| it == expected);
                (found.rule == expected || is_verdict) && found.text.contains(text)
            });
            if !is_met {
                let found = found.map_or("none".to_owned(), |found| format!("{}: {:.400}", found.rule, found.text));
                faults.push(format!(
                    "{}:{number} {run:?}: expected {expected} {text}, found {found}",
                    self.path.display()
                ));
            }
        }
        faults
    }
}
