//! Answers the bridge's question about one operator, as it rewrites a unit for `reorder`.
#![allow(unsafe_code)]

use super::host::array;
use super::raw::{self, SeqpointOperation};
use crate::facts::{Language, Operator};
use crate::order::Op;
use crate::order::reversal::{Touch, first_reversed};
use crate::order::rules::call_can_split_update;

/// # Safety
/// The argument must keep the promises of cpp/flat.h.
#[unsafe(no_mangle)]
unsafe extern "C" fn seqpoint_first_reversed(operation: &SeqpointOperation) -> u32 {
    // SAFETY: promised by the caller.
    let operands = unsafe { array(operation.operands, operation.operand_count) };
    let operands = operands.iter().map(|touch| Touch { reads: touch.reads, writes: touch.writes });
    let language = Language { is_cxx: operation.is_cxx, year: operation.standard_year };
    let first = op(operation, language).and_then(|op| first_reversed(language, op, operands));
    first.map_or(raw::SEQPOINT_NONE, |first| first as u32)
}

fn op(operation: &SeqpointOperation, language: Language) -> Option<Op> {
    let operator = Operator::from_tag(operation.op.try_into().ok()?)?;
    Some(match operation.form {
        raw::FORM_BINARY => Op::Binary(operator),
        raw::FORM_ASSIGN => Op::Assign,
        raw::FORM_SUBSCRIPT => Op::Subscript,
        raw::FORM_MEMBER_POINTER => Op::MemberPointer,
        raw::FORM_LIST => Op::List,
        raw::FORM_CALL => Op::Call { has_object: false },
        raw::FORM_MEMBER_CALL => Op::Call { has_object: true },
        raw::FORM_OPERATOR_CALL => Op::OperatorCall(operator),
        raw::FORM_CONSTRUCT => Op::Construct { braced: false },
        raw::FORM_BRACED_CONSTRUCT => Op::Construct { braced: true },
        raw::FORM_UPDATE if call_can_split_update(language) => Op::CompoundAssign(operator),
        raw::FORM_NEW => Op::New,
        raw::FORM_CAPTURES => Op::Lambda,
        raw::FORM_SIZES => Op::Sizes,
        raw::FORM_ASM => Op::Asm,
        _ => return None,
    })
}
