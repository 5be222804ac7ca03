//! Child processes and scratch directories, none of which outlives an interrupted run.

use std::io::{self, Read};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::time::{Duration, Instant};
use std::{fs, thread};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::process::{Pid, Signal, kill_process_group};
use signal_hook::consts::{SIGALRM, SIGHUP, SIGINT, SIGPROF, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGVTALRM, SIGXCPU};
use signal_hook::iterator::Signals;
use tempfile::TempDir;

/// The time limit for asking a compiler about itself.
pub const PROBE_LIMIT: Duration = Duration::from_secs(30);

/// More than a compiler prints of use; the rest is dropped.
const OUTPUT_LIMIT: usize = 4 << 20;

pub struct Finished {
    /// `None` if the time limit stopped the process.
    pub status: Option<ExitStatus>,
    /// Standard output and standard error together.
    pub output: String,
}

impl Finished {
    pub fn succeeded(&self) -> bool {
        self.status.is_some_and(|status| status.success())
    }
}

/// Runs a command in a process group of its own, so that stopping it also stops what it started.
pub fn run(mut command: Command, limit: Duration) -> io::Result<Finished> {
    let (reader, writer) = io::pipe()?;
    // The compiler may be a link to ccache, whose hit would skip the plugin. Messages are parsed, so in English.
    command.env("CCACHE_DISABLE", "1").env("LC_ALL", "C");
    let (mut child, group) = spawn_group(&mut command, writer)?;
    // The command holds the pipe's writing end.
    drop(command);
    let output = read_until(reader, Instant::now().checked_add(limit));
    if !matches!(output, Ok(Some(_))) {
        let _ = kill_process_group(group, Signal::KILL);
    }
    let status = child.wait();
    live().groups.retain(|other| *other != group);
    Ok(match output? {
        Some(output) => Finished { status: Some(status?), output: String::from_utf8_lossy(&output).into_owned() },
        None => Finished { status: None, output: String::new() },
    })
}

/// The group is known to the signal handler from its start. All that it prints goes to `output`.
fn spawn_group(command: &mut Command, output: io::PipeWriter) -> io::Result<(Child, Pid)> {
    command.stdin(Stdio::null()).stdout(output.try_clone()?).stderr(output).process_group(0);
    let mut live = live();
    let child = command.spawn()?;
    let group = Pid::from_child(&child);
    live.groups.push(group);
    Ok((child, group))
}

/// Everything up to the end of the pipe, or `None` if the deadline comes first.
fn read_until(mut reader: io::PipeReader, deadline: Option<Instant>) -> io::Result<Option<Vec<u8>>> {
    let mut output = Vec::new();
    let mut buffer = [0; 16 << 10];
    loop {
        let remaining = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        if remaining == Some(Duration::ZERO) {
            return Ok(None);
        }
        let timeout = remaining.and_then(|remaining| Timespec::try_from(remaining).ok());
        match poll(&mut [PollFd::new(&reader, PollFlags::IN)], timeout.as_ref()) {
            Ok(0) | Err(Errno::INTR) => continue,
            result => result?,
        };
        match reader.read(&mut buffer)? {
            0 => return Ok(Some(output)),
            count if output.len() < OUTPUT_LIMIT => output.extend_from_slice(&buffer[..count]),
            _ => {}
        }
    }
}

/// Runs a user's command in its own environment, and passes on all that it prints. It has ended when its first process
/// has, and what that leaves running is stopped. `None` if the time limit came first.
pub fn watch(mut command: Command, limit: Duration, mut print: impl FnMut(&[u8])) -> io::Result<Option<ExitStatus>> {
    const TICK: Timespec = Timespec { tv_sec: 0, tv_nsec: 5_000_000 };
    let (mut reader, writer) = io::pipe()?;
    // The command keeps a writing end, so the pipe never reports its end.
    let (mut child, group) = spawn_group(&mut command, writer)?;
    let (start, mut buffer) = (Instant::now(), [0; 16 << 10]);
    let mut follow = || {
        let mut status = None;
        while start.elapsed() < limit {
            let wait = if status.is_some() { Timespec::default() } else { TICK };
            match poll(&mut [PollFd::new(&reader, PollFlags::IN)], Some(&wait)) {
                Ok(0) if status.is_some() => break,
                Ok(0) | Err(Errno::INTR) => {}
                result => {
                    result?;
                    let count = reader.read(&mut buffer)?;
                    print(&buffer[..count]);
                }
            }
            if status.is_none() {
                status = child.try_wait()?.inspect(|_| _ = kill_process_group(group, Signal::KILL));
            }
        }
        Ok(status)
    };
    let status = follow();
    if !matches!(status, Ok(Some(_))) {
        let _ = kill_process_group(group, Signal::KILL);
        let _ = child.kill().and_then(|()| child.wait());
    }
    live().groups.retain(|other| *other != group);
    status
}

/// A private temporary directory.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> io::Result<Self> {
        let mut live = live();
        let directory = tempfile::Builder::new().prefix("seqpoint-").tempdir()?;
        live.directories.push(directory.path().to_owned());
        Ok(Self(directory))
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        live().directories.retain(|other| other != self.0.path());
    }
}

/// What an interrupt must clean up.
struct Live {
    groups: Vec<Pid>,
    directories: Vec<PathBuf>,
}

fn live() -> MutexGuard<'static, Live> {
    static LIVE: Mutex<Live> = Mutex::new(Live { groups: Vec::new(), directories: Vec::new() });
    static WATCH: Once = Once::new();
    WATCH.call_once(|| {
        if let Ok(mut signals) = Signals::new(ending_signals()) {
            thread::spawn(move || signals.forever().for_each(clean_up_and_die));
        }
    });
    LIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The signals that would end this process. One that is ignored, as under `nohup`, or handled must stay so.
fn ending_signals() -> impl Iterator<Item = i32> {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let masks = status.lines().filter_map(|line| line.strip_prefix("SigIgn:").or(line.strip_prefix("SigCgt:")));
    let taken = masks.flat_map(|mask| u128::from_str_radix(mask.trim(), 16)).fold(0, |all, mask| all | mask);
    [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGALRM, SIGUSR1, SIGUSR2, SIGVTALRM, SIGPROF, SIGXCPU]
        .into_iter()
        .filter(move |signal| taken & (1 << (signal - 1)) == 0)
}

fn clean_up_and_die(signal: i32) {
    // Holding the lock to the end keeps workers from starting a child, or from reporting a killed one.
    let live = live();
    for group in &live.groups {
        let _ = kill_process_group(*group, Signal::KILL);
    }
    for directory in &live.directories {
        let _ = fs::remove_dir_all(directory);
    }
    let _ = signal_hook::low_level::emulate_default_handler(signal);
}
