//! Which operands `--reorder` reverses: those that the standard leaves unordered, if their order may matter.

use super::Op;
use super::rules::{Operands, sequencing};
use crate::facts::Language;

/// Sets of places, a bit for each.
#[derive(Clone, Copy, Default)]
pub struct Touch {
    pub reads: u64,
    pub writes: u64,
}

/// The operands from this one on may be reversed, once those before it have run.
pub fn first_reversed(language: Language, op: Op, operands: impl Iterator<Item = Touch>) -> Option<usize> {
    let first = match sequencing(language, op).operands {
        Operands::Unsequenced | Operands::Indeterminate => 0,
        Operands::CalleeFirst(count) => count,
        Operands::LeftToRight | Operands::RightToLeft | Operands::Alternatives => return None,
    };
    let mut earlier = Touch::default();
    for Touch { reads, writes } in operands.skip(first) {
        if writes & (earlier.reads | earlier.writes) != 0 || reads & earlier.writes != 0 {
            return Some(first);
        }
        earlier = Touch { reads: earlier.reads | reads, writes: earlier.writes | writes };
    }
    None
}
