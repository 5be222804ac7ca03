//! The functions that the bridge calls. No panic gets past them.
#![allow(unsafe_code)]

use std::ffi::c_void;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, PoisonError};

use super::arguments;
use crate::flat::host::{Host, array, lend, owned};
use crate::flat::raw::{LEVEL_NOTICE, SeqpointHost, SeqpointText};

/// # Safety
/// The arguments must keep the promises of cpp/flat.h.
#[unsafe(no_mangle)]
unsafe extern "C" fn seqpoint_run(host: &SeqpointHost, arguments: *const SeqpointText, count: u32) {
    // SAFETY: promised by the caller.
    let (host, arguments) = unsafe { (Host::new(host), strings(arguments, count)) };
    if let Err(cause) = contained(|| super::run(&host, &arguments::parse(&arguments)?)) {
        host.report(LEVEL_NOTICE, &format!("seqpoint failed, and this file was not checked: {cause}"), &[]);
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
    panic::set_hook(Box::new(move |panic| *message() = panic.to_string().replace('\n', " ")));
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(message().clone()))
}
