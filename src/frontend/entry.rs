//! The functions that the bridge calls. No panic gets past them.
#![allow(unsafe_code)]

use std::ffi::c_void;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, PoisonError};

use super::host::{Host, Level, array, lend, owned};
use super::raw::{SeqpointHost, SeqpointText};
use crate::plugin::{self, arguments};

/// # Safety
/// The arguments must keep the promises of cpp/flat.h.
#[unsafe(no_mangle)]
unsafe extern "C" fn seqpoint_run(host: &SeqpointHost, arguments: *const SeqpointText, count: u32) {
    // SAFETY: promised by the caller.
    let (host, arguments) = unsafe { (Host::new(host), strings(arguments, count)) };
    if let Err(cause) = contained(|| plugin::run(&host, &arguments::parse(&arguments)?)) {
        host.report(Level::Notice, &format!("seqpoint failed, and this file was not checked: {cause}"), &[]);
    }
}

/// # Safety
/// The arguments must keep the promises of cpp/flat.h.
#[unsafe(no_mangle)]
unsafe extern "C" fn seqpoint_check_arguments(
    arguments: *const SeqpointText,
    count: u32,
    context: *mut c_void,
    reject: unsafe extern "C" fn(*mut c_void, SeqpointText),
) -> bool {
    // SAFETY: promised by the caller.
    let arguments = unsafe { strings(arguments, count) };
    let Err(reason) = contained(|| arguments::parse(&arguments).map(drop)) else { return true };
    // SAFETY: the text outlives the call.
    unsafe { reject(context, lend(format!("seqpoint: {reason}").as_bytes())) };
    false
}

unsafe fn strings(texts: *const SeqpointText, count: u32) -> Vec<String> {
    // SAFETY: promised by the caller.
    unsafe { array(texts, count).iter().map(|&text| owned(text)).collect() }
}

/// Turns a panic into an error, and keeps it from being printed as well.
fn contained(work: impl FnOnce() -> Result<(), String>) -> Result<(), String> {
    static PANIC: Mutex<String> = Mutex::new(String::new());
    let message = || PANIC.lock().unwrap_or_else(PoisonError::into_inner);
    let usual = panic::take_hook();
    panic::set_hook(Box::new(move |panic| *message() = panic.to_string().replace('\n', " ")));
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    panic::set_hook(usual);
    result.unwrap_or_else(|_| Err(message().clone()))
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;
    use crate::frontend::raw::{LEVEL_NOTICE, SEQPOINT_FLAT_VERSION, SeqpointDiagnostic, SeqpointUnit};

    type Reports = RefCell<Vec<(u32, String)>>;

    unsafe extern "C" fn record(context: *mut c_void, diagnostic: SeqpointDiagnostic) {
        // SAFETY: the test passes its own list as the context.
        unsafe { (*context.cast::<Reports>()).borrow_mut().push((diagnostic.level, owned(diagnostic.message))) };
    }

    /// A bridge that offers no tables makes the engine panic.
    #[test]
    fn a_panic_becomes_one_warning() {
        let reports = Reports::default();
        let unit = SeqpointUnit {
            version: SEQPOINT_FLAT_VERSION,
            standard_year: 2011,
            source: 0,
            is_cxx: false,
            strict_aliasing: true,
        };
        // SAFETY: all zeros are null pointers and absent functions.
        let absent: SeqpointHost = unsafe { std::mem::zeroed() };
        let host =
            SeqpointHost { context: (&raw const reports).cast_mut().cast(), unit, report: Some(record), ..absent };
        // SAFETY: there are no arguments.
        unsafe { seqpoint_run(&host, std::ptr::null(), 0) };
        let [(level, message)] = &reports.take()[..] else { panic!("expected one report") };
        assert_eq!(*level, LEVEL_NOTICE);
        assert!(message.starts_with("seqpoint failed") && message.contains("panicked"), "{message}");
    }
}
