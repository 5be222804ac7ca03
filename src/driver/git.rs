//! Asks Git which lines have changed.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::ops::RangeInclusive;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

type Lines = RangeInclusive<u32>;

const EVERY_LINE: Lines = 0..=u32::MAX;

/// Every option that a user's Git configuration could otherwise change. The indicators keep a line of a source from
/// passing for a header of the patch.
const DIFF: &str = "diff --unified=0 --inter-hunk-context=0 --no-color --no-ext-diff --no-textconv --text --no-prefix \
                    --find-renames --submodule=short --ignore-submodules=untracked \
                    --output-indicator-new=> --output-indicator-old=<";

/// How the work tree differs from the commit at which it branched from another.
pub struct Changes {
    pub root: PathBuf,
    lines: BTreeMap<PathBuf, Vec<Lines>>,
}

impl Changes {
    /// For the checkout around the working directory.
    pub fn since(reference: &str) -> Result<Self> {
        let root = git(Path::new("."), &["rev-parse", "--show-toplevel"]).context("--since needs a Git checkout")?;
        let root = Path::new(OsStr::from_bytes(root.strip_suffix(b"\n").unwrap_or(&root))).canonicalize()?;
        let name = |arguments: &[&str]| git(&root, arguments).map(|it| String::from_utf8_lossy(&it).trim().to_owned());
        let commit =
            name(&["rev-parse", "--verify", "--quiet", "--end-of-options", &format!("{reference}^{{commit}}")]);
        let commit = commit.ok().filter(|it| it.bytes().all(|byte| byte.is_ascii_hexdigit()));
        let commit = commit.with_context(|| format!("--since: Git knows no commit '{reference}'; is it fetched?"))?;
        let base = name(&["merge-base", &commit, "HEAD"]).ok().with_context(|| {
            format!("--since: '{reference}' and HEAD have no common ancestor; a shallow clone needs more history")
        })?;

        let patch = git(&root, &DIFF.split_whitespace().chain([&base, "--"]).collect::<Vec<_>>())?;
        let mut lines = parse(&patch, &root)?;
        let untracked = git(&root, &["ls-files", "-z", "--others", "--exclude-standard"])?;
        let untracked = untracked.split(|&byte| byte == 0).filter(|name| !name.is_empty());
        lines.extend(untracked.map(|name| (root.join(OsStr::from_bytes(name)), vec![EVERY_LINE])));
        Ok(Self { root, lines })
    }

    /// A submodule that has changed counts as changed throughout.
    pub fn touch(&self, file: &Path, lines: &Lines) -> bool {
        let overlaps = |changed: &Lines| changed.start() <= lines.end() && lines.start() <= changed.end();
        self.lines.get(file).is_some_and(|changed| changed.iter().any(overlaps))
            || file.ancestors().skip(1).any(|directory| self.lines.contains_key(directory))
    }
}

fn git(directory: &Path, arguments: &[&str]) -> Result<Vec<u8>> {
    let mut command = Command::new("git");
    command.args(arguments).current_dir(directory).env_remove("GIT_DIFF_OPTS").stdin(Stdio::null());
    let output = command.output().context("cannot run git")?;
    ensure!(output.status.success(), "git {} failed\n{}", arguments[0], String::from_utf8_lossy(&output.stderr));
    Ok(output.stdout)
}

fn parse(patch: &[u8], root: &Path) -> Result<BTreeMap<PathBuf, Vec<Lines>>> {
    let (mut all, mut file) = (BTreeMap::<_, Vec<_>>::new(), PathBuf::new());
    for line in patch.split(|&byte| byte == b'\n') {
        if let Some(name) = line.strip_prefix(b"+++ ") {
            file = root.join(OsStr::from_bytes(&unquote(name.strip_suffix(b"\t").unwrap_or(name))));
        } else if line.starts_with(b"@@ ") {
            let header = String::from_utf8_lossy(line);
            let lines = new_lines(&header).with_context(|| format!("cannot understand '{header}' from git diff"))?;
            all.entry(file.clone()).or_default().push(lines);
        }
    }
    Ok(all)
}

/// Where lines were only removed, the two beside the gap have changed.
fn new_lines(header: &str) -> Option<Lines> {
    let range = header.split(' ').nth(2)?.strip_prefix('+')?;
    let (start, count) = range.split_once(',').unwrap_or((range, "1"));
    let (start, count): (u32, u32) = (start.parse().ok()?, count.parse().ok()?);
    Some(start..=start.saturating_add(count.checked_sub(1).unwrap_or(1)))
}

/// Git writes an unusual name as a C string.
fn unquote(name: &[u8]) -> Vec<u8> {
    let Some(inner) = name.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")) else { return name.to_vec() };
    let mut bytes = inner.iter().copied();
    let next = || match bytes.next()? {
        b'\\' => Some(match bytes.next()? {
            first @ b'0'..=b'3' => bytes.by_ref().take(2).fold(first & 7, |value, digit| value << 3 | digit & 7),
            letter => (7..).zip(b"abtnvfr").find(|(_, it)| **it == letter).map_or(letter, |(code, _)| code),
        }),
        byte => Some(byte),
    };
    std::iter::from_fn(next).collect()
}
