//! The calls into the bridge.
#![allow(unsafe_code)]

use std::cell::{Ref, RefCell};

use super::flat::{FlatBody, Tables};
use super::lower::{Lowered, Renumbering, lower};
use super::raw;
use crate::report::finding::Handle;

pub struct Host<'a> {
    raw: &'a raw::SeqpointHost,
    tables: RefCell<Tables<'a>>,
    renumbering: RefCell<Renumbering>,
}

#[derive(Clone, Copy)]
pub enum Level {
    Note = raw::LEVEL_NOTE as isize,
    Finding = raw::LEVEL_FINDING as isize,
    /// A warning that `-Werror` leaves alone.
    Notice = raw::LEVEL_NOTICE as isize,
    Error = raw::LEVEL_ERROR as isize,
}

/// Calls one of the bridge's functions.
macro_rules! ask {
    ($host:expr, $function:ident $(, $argument:expr)*) => {{
        let function = $host.raw.$function.expect(concat!("the bridge offers ", stringify!($function)));
        // SAFETY: `Host::new` was promised a live bridge, and the engine passes back only indices that it was given.
        unsafe { function($host.raw.context $(, $argument)*) }
    }};
}

impl<'a> Host<'a> {
    /// # Safety
    /// `raw` must come from the bridge and keep the promises of cpp/flat.h.
    pub unsafe fn new(raw: &'a raw::SeqpointHost) -> Self {
        Self { raw, tables: RefCell::default(), renumbering: RefCell::default() }
    }

    pub(super) fn unit(&self) -> Result<raw::SeqpointUnit, String> {
        match self.raw.unit.version {
            raw::SEQPOINT_FLAT_VERSION => {
                self.update_tables();
                Ok(self.raw.unit)
            }
            other => Err(format!("the bridge speaks flat format {other}, not {}", raw::SEQPOINT_FLAT_VERSION)),
        }
    }

    /// The borrow must end before the next request, which may add to the tables.
    pub(super) fn tables(&self) -> Ref<'_, Tables<'a>> {
        self.tables.borrow()
    }

    pub(super) fn body(&self, symbol: u32) -> Result<Lowered, String> {
        let body = ask!(self, body, symbol);
        self.update_tables();
        // SAFETY: the arrays are good until the bridge exports another body.
        let flat = unsafe {
            FlatBody {
                nodes: array(body.nodes, body.node_count),
                locals: array(body.locals, body.local_count),
                parameter_count: body.parameter_count,
                overridden: array(body.overridden, body.overridden_count),
            }
        };
        lower(flat, &self.tables(), &mut self.renumbering.borrow_mut()).map_err(str::to_owned)
    }

    pub(super) fn is_plain(&self, symbol: u32) -> bool {
        ask!(self, is_plain, symbol)
    }

    pub(super) fn link_name(&self, symbol: u32) -> String {
        let name = ask!(self, link_name, symbol);
        // SAFETY: the text is good until the next request.
        unsafe { owned(name) }
    }

    pub(super) fn full_name(&self, symbol: u32) -> String {
        let name = ask!(self, full_name, symbol);
        // SAFETY: the text is good until the next request.
        unsafe { owned(name) }
    }

    pub(super) fn span(&self, symbol: u32, node: u32) -> raw::SeqpointSpan {
        ask!(self, span, raw::SeqpointHandle { symbol, node })
    }

    pub(super) fn is_in_main_file(&self, symbol: u32) -> bool {
        ask!(self, is_in_main_file, symbol)
    }

    pub(super) fn remarks(&self, symbol: u32, node: u32) -> Vec<raw::SeqpointRemark> {
        let mut count = 0;
        let remarks = ask!(self, remarks, raw::SeqpointHandle { symbol, node }, &mut count);
        // SAFETY: the array is good until the next request.
        unsafe { array(remarks, count) }.to_vec()
    }

    /// A string that a span or a remark names. It may be newer than the tables.
    pub(super) fn string(&self, id: u32) -> String {
        let tables = ask!(self, tables);
        // SAFETY: the table is good until the next request, and its strings for the whole run.
        unsafe { array(tables.strings, tables.string_count).get(id as usize).map(|&text| owned(text)) }
            .unwrap_or_default()
    }

    pub fn clang_warned(&self, full_expression: Handle) -> bool {
        ask!(self, clang_warned, flat_handle(full_expression))
    }

    pub(super) fn fix(&self, ordering: &raw::SeqpointOrdering) -> raw::SeqpointFix {
        ask!(self, fix, ordering)
    }

    /// The first handle is the position, and the others are marked.
    pub fn report(&self, level: Level, message: &str, handles: &[Handle]) {
        self.send(level, message, handles, false);
    }

    /// With the edits of the last fix that was asked for.
    pub fn report_with_fix(&self, level: Level, message: &str, handles: &[Handle]) {
        self.send(level, message, handles, true);
    }

    fn send(&self, level: Level, message: &str, handles: &[Handle], has_fix: bool) {
        let handles: Vec<_> = handles.iter().copied().map(flat_handle).collect();
        let (message, handle_count, level) = (lend(message.as_bytes()), handles.len() as u32, level as u32);
        ask!(
            self,
            report,
            raw::SeqpointDiagnostic { message, handles: handles.as_ptr(), handle_count, level, has_fix }
        );
    }

    pub fn embed(&self, section: &str, bytes: &[u8]) {
        ask!(self, embed, lend(section.as_bytes()), lend(bytes));
    }

    fn update_tables(&self) {
        let all = ask!(self, tables);
        let Tables { strings, types, symbols, ancestors } = &mut *self.tables.borrow_mut();
        // SAFETY: the tables are good until the next request and only grow, and their strings last for the whole run.
        unsafe {
            let added = &array(all.strings, all.string_count)[strings.len()..];
            strings.extend(added.iter().map(|&text| String::from_utf8_lossy(bytes(text))));
            types.extend_from_slice(&array(all.types, all.type_count)[types.len()..]);
            symbols.extend_from_slice(&array(all.symbols, all.symbol_count)[symbols.len()..]);
            ancestors.extend_from_slice(&array(all.ancestors, all.ancestor_count)[ancestors.len()..]);
        }
    }
}

fn flat_handle(Handle { symbol, node }: Handle) -> raw::SeqpointHandle {
    raw::SeqpointHandle { symbol, node }
}

/// # Safety
/// Unless `count` is 0, `data` must point to that many items that outlive the result.
pub unsafe fn array<'a, T>(data: *const T, count: u32) -> &'a [T] {
    // SAFETY: promised by the caller.
    if count == 0 { &[] } else { unsafe { std::slice::from_raw_parts(data, count as usize) } }
}

/// # Safety
/// `text` must point to as many bytes as it says, which outlive the result.
pub unsafe fn bytes<'a>(text: raw::SeqpointText) -> &'a [u8] {
    // SAFETY: promised by the caller.
    unsafe { array(text.data.cast(), text.length as u32) }
}

/// # Safety
/// `text` must point to as many bytes as it says.
pub unsafe fn owned(text: raw::SeqpointText) -> String {
    // SAFETY: promised by the caller.
    String::from_utf8_lossy(unsafe { bytes(text) }).into_owned()
}

pub fn lend(bytes: &[u8]) -> raw::SeqpointText {
    raw::SeqpointText { data: bytes.as_ptr().cast(), length: bytes.len() }
}
