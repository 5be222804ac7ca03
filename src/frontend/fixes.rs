//! Asks the bridge for the edits that give an expression its order.
#![allow(unsafe_code)]

use super::host::{Host, array, bytes, lend, owned};
use super::raw::{SEQPOINT_NONE, SeqpointOrdering, SeqpointPair, SeqpointSpan};
use crate::fix::{Answer, Edit, Ordering, Pair};
use crate::report::finding::Location;

/// The unit must have been captured, so that the bridge knows its functions.
pub fn ask_for_fix(host: &Host, ordering: &Ordering) -> Answer {
    let span = |&Location { line, column, end_line, end_column, .. }: &Location| SeqpointSpan {
        file: SEQPOINT_NONE,
        line,
        column,
        end_line,
        end_column,
    };
    let pair = |&Pair { first, second, is_open, is_reported, is_check, ends_life }| SeqpointPair {
        first,
        second,
        is_open,
        is_reported,
        is_check,
        ends_life,
    };
    let accesses: Vec<_> = ordering.accesses.iter().map(span).collect();
    let pairs: Vec<_> = ordering.pairs.iter().map(pair).collect();
    if pairs.iter().any(|it| it.first.max(it.second) as usize >= accesses.len()) {
        return None;
    }
    let fix = host.fix(&SeqpointOrdering {
        file: lend(ordering.position.file.as_bytes()),
        line: ordering.position.line,
        accesses: accesses.as_ptr(),
        pairs: pairs.as_ptr(),
        access_count: accesses.len() as u32,
        pair_count: pairs.len() as u32,
    });
    // SAFETY: the edits and their texts are good until the next request.
    let (edits, refusal) = unsafe {
        let edits = array(fix.edits, fix.edit_count).iter();
        let edits =
            edits.map(|it| Edit { begin: it.begin as usize, end: it.end as usize, text: bytes(it.text).into() });
        (Vec::from_iter(edits), owned(fix.refusal))
    };
    if refusal.is_empty() { (!edits.is_empty()).then_some(Ok(edits)) } else { Some(Err(refusal)) }
}
