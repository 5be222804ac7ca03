//! The bridge's tables and bodies, as safe values. cpp/flat.h says what each field means.

use super::raw::*;
use crate::facts::{Class, Kind, NodeFlags, Operator, SymbolFlags, TypeFlags};

pub const NONE: u32 = SEQPOINT_NONE;

// Facts number their kinds and flags as the bridge does.
const _: () = {
    assert!(Kind::ALL.len() == KIND_COUNT as usize && Kind::Unknown as u32 == KIND_UNKNOWN);
    assert!(Operator::ALL.len() == OPERATOR_COUNT as usize && Class::ALL.len() == CLASS_COUNT as usize);
    assert!(NodeFlags::DISCARDS_OBJECT.bits() == NODE_DISCARDS_OBJECT);
    assert!(TypeFlags::STRING.bits() as u32 == TYPE_STRING && SymbolFlags::STATIC_LOCAL.bits() == SYMBOL_STATIC_LOCAL);
};

/// They only grow, as bodies are exported.
#[derive(Default)]
pub struct Tables<'a> {
    pub strings: Vec<std::borrow::Cow<'a, str>>,
    pub types: Vec<SeqpointType>,
    pub symbols: Vec<SeqpointSymbol>,
    pub ancestors: Vec<SeqpointAncestor>,
}

impl Tables<'_> {
    /// Empty for none.
    pub fn string(&self, id: u32) -> &str {
        self.strings.get(id as usize).map_or("", |text| text)
    }

    pub fn flags(&self, symbol: u32) -> SymbolFlags {
        SymbolFlags::from_bits_truncate(self.symbols[symbol as usize].flags)
    }
}

#[derive(Clone, Copy)]
pub struct FlatBody<'a> {
    pub nodes: &'a [SeqpointNode],
    pub locals: &'a [SeqpointLocal],
    pub parameter_count: u32,
    pub overridden: &'a [u32],
}
