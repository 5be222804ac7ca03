//! Says what the two runs of a witness did, and what they needed.

use super::naming::{self, Name};
use super::source::Source;
use super::wording::Wording;
use crate::program::Entity;
use crate::report::abridge;
use crate::report::finding::Note;
use crate::rule::FaultKind;
use crate::witness::{Condition, Difference, Shown, Step, Witness};

const MOST_CONDITIONS: usize = 4;
const MOST_INPUTS: usize = 8;
const LONGEST_OPERAND: usize = 60;

pub fn consequence(source: &Source, entity: Entity, witness: &Witness, wording: &Wording) -> String {
    let (first, object) = (wording.first_access(), wording.object());
    let text = |node| abridge::code(&source.call_text(Step { entity, node }), LONGEST_OPERAND);
    let outcome = match (witness.difference, witness.values.map(show_pair)) {
        (Difference::UseAfterEnd, _) => return wording.use_after_end(),
        (Difference::Value(node), Some([a, b])) => format!("'{}' gives {a}, and in the other order {b}", text(node)),
        (Difference::Value(node), None) => format!("'{}' gives one value, and in the other order another", text(node)),
        (Difference::Pointee { node, .. }, Some([a, b])) => {
            format!("'{}' points to {a}, and in the other order to {b}", text(node))
        }
        (Difference::Pointee { node, .. }, None) => {
            format!("'{}' points to one value when it is used, and in the other order to another", text(node))
        }
        (Difference::State, Some([a, b])) => format!("{object} ends up as {a}, and in the other order as {b}"),
        (Difference::State, None) => "memory is left in one state, and in the other order in another".to_owned(),
        (Difference::Output, _) => format!("its output to {object} comes first, and in the other order last"),
    };
    let inputs = if witness.values.is_some() { inputs(source, witness) } else { String::new() };
    let extent = match witness.kind {
        FaultKind::Random => "; only the order of the random draws differs",
        FaultKind::Numbering => "; only the order of the serial numbers differs",
        _ => "",
    };
    format!("with {first} first, {outcome}{inputs}{extent}")
}

/// The values of one name, such as a pointer that moves on, are listed together.
fn inputs(source: &Source, witness: &Witness) -> String {
    let mut groups: Vec<(Name, Vec<String>)> = Vec::new();
    for (trace, value) in witness.inputs.iter().take(MOST_INPUTS) {
        let name = naming::name(source, trace);
        match groups.iter_mut().find(|(known, _)| *known == name) {
            Some((_, values)) => values.push(show(*value, 0)),
            None => groups.push((name, vec![show(*value, 0)])),
        }
    }
    let clauses: Vec<_> =
        groups.iter().map(|(name, values)| format!("{name} is {}", list(values, " and then "))).collect();
    if clauses.is_empty() { String::new() } else { format!(", when {}", list(&clauses, " and ")) }
}

fn list(items: &[String], before_last: &str) -> String {
    match items {
        [earlier @ .., last] if !earlier.is_empty() => format!("{}{before_last}{last}", earlier.join(", ")),
        _ => items.concat(),
    }
}

/// Bit patterns get the same number of whole bytes, so that they can be compared by eye.
fn show_pair(values: [Shown; 2]) -> [String; 2] {
    let digits =
        |value| if let Shown::Bits(bits) = value { (u64::BITS - bits.leading_zeros()).div_ceil(8) * 2 } else { 0 };
    let width = digits(values[0]).max(digits(values[1]));
    values.map(|value| show(value, width as usize))
}

fn show(value: Shown, hexadecimal_digits: usize) -> String {
    match value {
        Shown::Integer(number) => number.to_string(),
        Shown::Bits(bits) => format!("0x{bits:0hexadecimal_digits$x}"),
        Shown::Float(number) => format!("{number:?}"),
    }
}

pub fn conditions(source: &Source, witness: &Witness) -> Vec<Note> {
    let mut shown: Vec<&Condition> = Vec::new();
    for condition in witness.conditions.iter().filter(|condition| source.is_shown(condition.test)) {
        if shown.len() < MOST_CONDITIONS && shown.iter().all(|known| known.test != condition.test) {
            shown.push(condition);
        }
    }
    let note = |&Condition { test, holds }: &Condition| Note {
        location: source.location(test),
        message: format!("this needs '{}' to be {holds}", source.text(test)),
    };
    shown.into_iter().map(note).collect()
}
