//! Hashes what a function that is not followed is given, so that it gives equal results for equal inputs.

use super::memory::{ALL_BITS, Content, Location, Owner, Pieces, Span, Value, key_of};
use super::state::{Site, State};
use super::terms::ZERO;

/// How many pieces of an object count, and through how many pointers.
const MOST_PIECES: usize = 24;
const DEEPEST: u32 = 2;
/// A stretch of memory this long that nothing has written is taken to hold the end of a text.
const LONGEST_TEXT_GAP: i64 = 32 * 8;
const LONGEST_TEXT: i64 = 256 * 8;

pub fn mix(state: &mut State, a: Value, b: Value) -> Value {
    a.with(state.world.terms.mix(a.term, b.term)).under(b.influence)
}

pub fn of_key(state: &mut State, key: impl std::hash::Hash) -> Value {
    state.constant(key_of(key) as i64)
}

/// An address stands for itself, unless it is that of memory that the expression has obtained and filled.
pub fn of_value(state: &mut State, value: Value) -> Value {
    within(state, value, DEEPEST)
}

fn within(state: &mut State, value: Value, room: u32) -> Value {
    let Some(at) = state.world.target(value.term) else { return value };
    let info = *state.world.info(at.region);
    if info.storage != at.region {
        return of_key(state, (at.storage, at.bit));
    }
    if !info.is_new && !value.influence.is_some() {
        return value;
    }
    let is_filled = !state.run.spans.within(at.storage, at.bit, at.bit + 8).is_empty();
    match (info.is_new, is_filled) {
        (false, false) => value,
        (true, _) if room > 0 => {
            let pieces = state.run.spans.within(at.storage, at.bit, ALL_BITS);
            let is_link = |span: &Span| {
                info.owner != Owner::Call
                    && span.influence.is_some()
                    && matches!(span.content, Content::Scalar(term, _) if state.world.target(term).is_some())
            };
            let data: Pieces = pieces.into_iter().filter(|(_, span)| !is_link(span)).collect();
            of_pieces(state, at, &data, room - 1)
        }
        _ => ZERO.into(),
    }
}

fn of_pieces(state: &mut State, at: Location, pieces: &[(i64, Span)], room: u32) -> Value {
    let (mut all, mut last) = (Value::from(ZERO), None);
    for &(first, span) in pieces.iter().take(MOST_PIECES) {
        // What has been put back reads as if it had never been written.
        let span = match span.writer != 0 && state.is_as_found(at.storage, first, &span) {
            true => state.base.covering(at.storage, first, span.end)[0].1,
            false => span,
        };
        let part = match span.content {
            Content::Scalar(term, _) => within(state, Value { term, influence: span.influence }, room),
            Content::Initial(region) if last == Some((region, span.origin)) => continue,
            Content::Initial(region) if state.world.info(region).is_new => continue,
            Content::Initial(region) => of_key(state, (region, first - span.origin)).under(span.influence),
            Content::Removed => continue,
        };
        last = if let Content::Initial(region) = span.content { Some((region, span.origin)) } else { None };
        all = mix(state, all, part);
    }
    all
}

/// Reads an object.
pub fn of_object(state: &mut State, site: Site, at: Location, bits: i64) -> Value {
    let pieces = state.run.spans.covering(at.storage, at.bit, at.bit + bits);
    read(state, site, at, &pieces)
}

pub fn of_text(state: &mut State, site: Site, at: Location) -> Value {
    let (pieces, _) = text(state, at);
    read(state, site, at, &pieces)
}

fn read(state: &mut State, site: Site, at: Location, pieces: &[(i64, Span)]) -> Value {
    let digest = of_pieces(state, at, pieces, DEEPEST);
    let influence = state.read(site, at, pieces, digest.term);
    digest.under(influence)
}

/// A text that the actor's own operand has made, without a trace of reading it.
pub fn of_own_text(state: &mut State, at: Location) -> Option<Value> {
    let (pieces, _) = text(state, at);
    let writer = Some(pieces.first()?.1.writer).filter(|&writer| writer != 0)?;
    (!state.are_unordered(state.run.log[writer].actor, state.run.actor)).then(|| of_pieces(state, at, &pieces, 0))
}

/// The pieces of a text, and whether its terminator is known. That comes last, and is not among them.
pub fn text(state: &State, at: Location) -> (Pieces, bool) {
    let mut pieces = Pieces::new();
    for (first, span) in state.run.spans.covering(at.storage, at.bit, at.bit + LONGEST_TEXT) {
        match span.content {
            Content::Scalar(ZERO, _) | Content::Initial(super::memory::ZEROES) if !pieces.is_empty() => {
                return (pieces, true);
            }
            Content::Scalar(_, bits) if bits != 8 && !pieces.is_empty() => break,
            _ => pieces.push((first, span)),
        }
        if span.content == Content::Scalar(ZERO, 8) || span.end - first > LONGEST_TEXT_GAP {
            break;
        }
    }
    (pieces, false)
}
