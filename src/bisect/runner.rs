//! Runs the user's command with a choice of expressions reordered.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fmt;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::choice::{self, Choice, Id};
use super::log::{self, Log};
use crate::driver::process::{self, Scratch};

const FIRST_LIMIT: Duration = Duration::from_secs(3600);
/// A later run may take this many times as long as the first, and at least `LEAST_LIMIT`.
const SLOWDOWN: u32 = 10;
const LEAST_LIMIT: Duration = Duration::from_secs(30);
const KEPT_BYTES: usize = 2048;
const KEPT_LINES: usize = 10;

pub struct Runner<'a> {
    command: &'a [OsString],
    limit: Option<Duration>,
    scratch: Scratch,
    pub log: Log,
    pub runs: usize,
}

#[derive(Clone)]
pub struct Run {
    pub ending: Ending,
    pub output: blake3::Hash,
    pub last_lines: String,
    /// The expressions that ran, in whichever order.
    pub ran: BTreeSet<Id>,
}

/// `None` if the time limit stopped the command.
#[derive(Clone, Copy, PartialEq)]
pub struct Ending(pub Option<ExitStatus>);

impl Ending {
    pub fn is_success(self) -> bool {
        self.0.is_some_and(|status| status.success())
    }
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.map(|status| (status.code(), status.signal())) {
            None => f.write_str("runs out of time"),
            Some((Some(0), _)) => f.write_str("succeeds"),
            Some((Some(code), _)) => write!(f, "exits with {code}"),
            Some((None, signal)) => write!(f, "dies of signal {}", signal.unwrap_or_default()),
        }
    }
}

impl<'a> Runner<'a> {
    /// The command must not be empty.
    pub fn new(command: &'a [OsString], limit: Option<Duration>) -> Result<Self> {
        let scratch = Scratch::new().context("cannot make a temporary directory")?;
        Ok(Self { command, limit, scratch, log: Log::default(), runs: 0 })
    }

    pub fn run(&mut self, choice: Choice) -> Result<Run> {
        self.runs += 1;
        // A file for each run, since a server that an earlier one started may still write to its own.
        let path = std::path::absolute(self.scratch.path().join(self.runs.to_string()))?;
        File::create(&path).with_context(|| format!("cannot write {}", path.display()))?;
        let mut command = Command::new(&self.command[0]);
        command.args(&self.command[1..]).env(choice::VARIABLE, choice.to_string()).env(log::VARIABLE, &path);

        let (start, mut hasher, mut tail) = (Instant::now(), blake3::Hasher::new(), Vec::new());
        let status = process::watch(command, self.limit.unwrap_or(FIRST_LIMIT), |bytes| {
            hasher.update(bytes);
            tail.extend_from_slice(bytes);
            tail.drain(..tail.len().saturating_sub(KEPT_BYTES));
        });
        let status = status.with_context(|| format!("cannot run {}", self.command[0].display()))?;
        self.limit.get_or_insert(LEAST_LIMIT.max(start.elapsed() * SLOWDOWN));

        let mut ran = BTreeSet::new();
        let file = File::open(&path).with_context(|| format!("the command removed {}", path.display()))?;
        for line in BufReader::new(file).split(b'\n') {
            ran.extend(self.log.add(&String::from_utf8_lossy(&line?)));
        }
        std::fs::remove_file(&path)?;
        let tail = String::from_utf8_lossy(&tail);
        let lines = Vec::from_iter(tail.lines());
        let last_lines = lines[lines.len().saturating_sub(KEPT_LINES)..].join("\n");
        Ok(Run { ending: Ending(status), output: hasher.finalize(), last_lines, ran })
    }
}
