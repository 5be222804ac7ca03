//! Ends a run in good order when memory runs out. The kernel gives no warning before it kills, so a thread keeps watch.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{process, thread};

use super::{Status, console};
use crate::driver::capture::Failure;
use crate::driver::headroom;
use crate::judge::IS_SHORT_OF_MEMORY;

const INTERVAL: Duration = Duration::from_millis(10);
/// What is kept for the report: this much, or a quarter of what was free at the start.
const LARGEST_RESERVE: u64 = 256 << 20;
const ADVICE: &str = "allow more memory, or analyse a part of the program";

/// The watch ends when this is dropped.
pub struct Watch {
    _alive: Sender<()>,
}

pub fn watch() -> Watch {
    let (alive, ended) = mpsc::channel();
    let (started, start) = mpsc::channel::<()>();
    // Without the thread the run is merely unwatched.
    _ = thread::Builder::new().stack_size(128 << 10).spawn(move || {
        let limits = headroom::Limits::find();
        let Some(reserve) = limits.headroom().map(|free| LARGEST_RESERVE.min(free / 4)) else { return };
        drop(started);
        while ended.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
            let Some(free) = limits.headroom().filter(|&free| free < reserve) else { continue };
            IS_SHORT_OF_MEMORY.store(true, Ordering::Relaxed);
            if free < reserve / 8 {
                console::error(&format!("memory ran out before anything could be reported; {ADVICE}"));
                process::exit(Status::Failed as i32);
            }
        }
    });
    _ = start.recv();
    Watch { _alive: alive }
}

/// An allocation can fail between two looks. Rust then names its size and aborts, with none of the three statuses.
pub fn fail_on_abort() {
    let always = Arc::new(AtomicBool::new(true));
    _ = signal_hook::flag::register_conditional_shutdown(signal_hook::consts::SIGABRT, Status::Failed as i32, always);
}

pub fn failure(unexamined: usize) -> Failure {
    let left = console::counted(unexamined, "function");
    Failure {
        file: "the whole program".to_owned(),
        reason: format!("memory ran out with {left} still to examine, so these are the findings so far; {ADVICE}"),
    }
}
