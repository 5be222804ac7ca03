//! The calls into the bridge.
#![allow(unsafe_code)]

use std::cell::{Ref, RefCell};

use super::{Body, Tables, raw};

pub struct Host<'a> {
    raw: &'a raw::SeqpointHost,
    tables: RefCell<Tables>,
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
        Self { raw, tables: RefCell::default() }
    }

    pub fn unit(&self) -> Result<raw::SeqpointUnit, String> {
        match self.raw.unit.version {
            raw::SEQPOINT_FLAT_VERSION => self.update_tables().map(|()| self.raw.unit),
            other => Err(format!("the bridge speaks flat format {other}, not {}", raw::SEQPOINT_FLAT_VERSION)),
        }
    }

    /// The borrow must end before the next request, which may add to the tables.
    pub fn tables(&self) -> Ref<'_, Tables> {
        self.tables.borrow()
    }

    pub fn body(&self, symbol: u32) -> Result<Body, String> {
        let body = ask!(self, body, symbol);
        self.update_tables()?;
        // SAFETY: the arrays are good until the bridge exports another body.
        let (nodes, locals, overridden) = unsafe {
            (
                array(body.nodes, body.node_count),
                array(body.locals, body.local_count),
                array(body.overridden, body.overridden_count),
            )
        };
        Body::checked(&self.tables(), nodes, locals, body.parameter_count, overridden).map_err(str::to_owned)
    }

    pub fn link_name(&self, symbol: u32) -> String {
        let name = ask!(self, link_name, symbol);
        // SAFETY: the text is good until the next request.
        unsafe { owned(name) }
    }

    pub fn full_name(&self, symbol: u32) -> String {
        let name = ask!(self, full_name, symbol);
        // SAFETY: the text is good until the next request.
        unsafe { owned(name) }
    }

    pub fn span(&self, symbol: u32, node: u32) -> raw::SeqpointSpan {
        ask!(self, span, raw::SeqpointHandle { symbol, node })
    }

    pub fn remarks(&self, symbol: u32, node: u32) -> Vec<raw::SeqpointRemark> {
        let mut count = 0;
        let remarks = ask!(self, remarks, raw::SeqpointHandle { symbol, node }, &mut count);
        // SAFETY: the array is good until the next request.
        unsafe { array(remarks, count) }.to_vec()
    }

    /// A string that a span or a remark names. It may be newer than the tables.
    pub fn string(&self, id: u32) -> String {
        let tables = ask!(self, tables);
        // SAFETY: the table is good until the next request, and its strings for the whole run.
        unsafe { array(tables.strings, tables.string_count).get(id as usize).map(|&text| owned(text)) }
            .unwrap_or_default()
    }

    pub fn clang_warned(&self, full_expression: raw::SeqpointHandle) -> bool {
        ask!(self, clang_warned, full_expression)
    }

    pub fn report(&self, level: raw::SeqpointLevel, message: &str, handles: &[raw::SeqpointHandle]) {
        let (message, handle_count) = (lend(message.as_bytes()), handles.len() as u32);
        ask!(self, report, raw::SeqpointDiagnostic { message, handles: handles.as_ptr(), handle_count, level });
    }

    pub fn embed(&self, section: &str, bytes: &[u8]) {
        ask!(self, embed, lend(section.as_bytes()), lend(bytes));
    }

    fn update_tables(&self) -> Result<(), String> {
        let all = ask!(self, tables);
        let mut tables = self.tables.borrow_mut();
        let [strings, types, symbols] = tables.lengths();
        // SAFETY: the tables are good until the next request, and only grow.
        unsafe {
            tables.extend(
                array(all.strings, all.string_count)[strings..].iter().map(|&text| bytes(text)),
                &array(all.types, all.type_count)[types..],
                &array(all.symbols, all.symbol_count)[symbols..],
            )
        }
        .map_err(str::to_owned)
    }
}

/// # Safety
/// Unless `count` is 0, `data` must point to that many items that outlive the result.
pub unsafe fn array<'a, T>(data: *const T, count: u32) -> &'a [T] {
    // SAFETY: promised by the caller.
    if count == 0 { &[] } else { unsafe { std::slice::from_raw_parts(data, count as usize) } }
}

unsafe fn bytes<'a>(text: raw::SeqpointText) -> &'a [u8] {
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
