//! Whether two values are alike to the program that gets them. Addresses that only change places with their contents
//! are, and so the comparison goes on into what they lead to.

use super::evidence::Via;
use super::memory::{
    ALL_BITS, AccessId, Content, Influence, Location, Owner, Region, Scalar, Span, Spans, Value, World, ZEROES,
};
use super::run::Run;
use super::terms::{Term, ZERO};
use crate::facts::NodeId;
use crate::program::Entity;

/// How far pointers are followed, and how many parts of one object are compared.
const DEEPEST: u32 = 3;
const MOST_PARTS: usize = 64;

/// Something that two runs have in different states.
#[derive(Clone, Copy, Default)]
pub struct Unlike {
    pub influences: [Influence; 2],
    /// For memory, the last access that wrote it in each run.
    pub writers: [AccessId; 2],
    pub terms: Option<[Term; 2]>,
    /// Whether it lies behind a pointer.
    pub is_pointee: bool,
    /// For memory, whether the operand itself wrote it last in both runs.
    pub is_own: bool,
    /// Two different addresses, neither of which the operand has written through.
    pub blank: Option<[Location; 2]>,
}

pub struct Pointees<'c, 'p> {
    pub world: &'c mut World<'p>,
    pub runs: [&'c Run; 2],
    pub spans: [&'c Spans; 2],
    /// The nodes of the operand whose value is compared.
    pub own: std::ops::Range<NodeId>,
    /// The storage that has been found to change places, each with where its slot starts and ends.
    pub slots: &'c mut Vec<(Region, i64, i64)>,
}

/// What a pointer is known to lead to.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    Object(i64),
    /// As far as one actor's writes go on without a gap.
    Written,
}

impl Pointees<'_, '_> {
    pub fn of_values(&mut self, values: [Value; 2], reach: Reach) -> Option<Unlike> {
        self.values(values, reach, DEEPEST)
    }

    pub fn of_objects(&mut self, addresses: [Value; 2], bits: i64) -> Option<Unlike> {
        let [Some(a), Some(b)] = addresses.map(|it| self.world.target(it.term)) else { return None };
        self.contents([a, b], bits, Part::All, [None; 2], DEEPEST)
    }

    fn values(&mut self, values: [Value; 2], reach: Reach, room: u32) -> Option<Unlike> {
        let terms = values.map(|it| it.term);
        let unlike = Unlike { influences: values.map(|it| it.influence), terms: Some(terms), ..Unlike::default() };
        let [Some(a), Some(b)] = terms.map(|it| self.world.target(it)) else {
            return (self.world.terms.value(terms[0]) != self.world.terms.value(terms[1])).then_some(unlike);
        };
        let is_new = [a, b].map(|at| self.world.info(at.storage).is_new);
        let bits = match reach {
            Reach::Object(bits) => bits,
            Reach::Written if is_new == [true; 2] => ALL_BITS,
            Reach::Written => self.written_length(0, a).max(self.written_length(1, b)),
        };
        let part = if (a.storage, a.bit) == (b.storage, b.bit) && !is_new[0] {
            Part::Overwritten
        } else if (0..2).all(|run| is_new[run] || self.is_initialized(run, [a, b][run], bits)) {
            self.slots.extend([a, b].map(|at| (at.storage, at.bit, at.bit + bits)));
            Part::Written
        } else {
            return Some(Unlike { terms: None, blank: Some([a, b]), ..unlike });
        };
        let allocators = [0, 1].map(|run| self.reader(run, values[run].influence).filter(|_| part == Part::Written));
        let inner = self.contents([a, b], bits, part, allocators, room.checked_sub(1)?)?;
        Some(Unlike { is_pointee: true, ..inner })
    }

    fn is_own(&self, run: usize, span: &Span) -> bool {
        span.writer != 0 && self.own.contains(&self.runs[run].log[span.writer].actor)
    }

    fn is_text(&self, at: Location) -> bool {
        let writers = self.spans[0].within(at.storage, at.bit, at.bit + 1).into_iter().map(|(_, span)| span.writer);
        writers.filter(|&it| it != 0).any(|it| self.runs[0].log[it].via != Via::Operand)
    }

    fn written_length(&self, run: usize, at: Location) -> i64 {
        let (mut end, mut actor) = (at.bit, None);
        for (first, span) in
            self.spans[run].within(at.storage, at.bit, at.bit + WRITTEN_REACH).into_iter().take(MOST_PARTS)
        {
            let own = self.runs[run].log[span.writer].actor;
            if first != end || span.writer == 0 || *actor.get_or_insert(own) != own {
                break;
            }
            end = span.end;
            if span.content == Content::Scalar(ZERO, 8) {
                break;
            }
        }
        end - at.bit
    }

    /// Whether the operand has given an object its content. To unlink it is not enough.
    fn is_initialized(&self, run: usize, at: Location, bits: i64) -> bool {
        let pieces = self.spans[run].within(at.storage, at.bit, at.bit + bits);
        let written = || pieces.iter().filter(|(_, span)| span.writer != 0);
        let is_data = |span: &Span| match span.content {
            Content::Scalar(term, bits) => {
                bits != Scalar::POINTER.bits || (term != ZERO && self.world.target(term).is_none())
            }
            _ => true,
        };
        written().any(|(_, span)| is_data(span))
            || 2 * written().map(|(first, span)| span.end - first).sum::<i64>() > bits
    }

    /// The function that has read another operand's write.
    fn reader(&self, run: usize, influence: Influence) -> Option<Entity> {
        influence.is_some().then(|| self.runs[run].log[influence.read].step.entity)
    }

    /// `allocators` are the functions that have chosen the slots. What stems from them alone, such as what a slot held
    /// before, is a matter of addresses.
    fn contents(
        &mut self,
        at: [Location; 2],
        bits: i64,
        part: Part,
        allocators: [Option<Entity>; 2],
        room: u32,
    ) -> Option<Unlike> {
        for (offset, length, spans) in parts(self.spans, at, bits) {
            let is_own = [0, 1].map(|run| self.is_own(run, &spans[run]));
            let is_written = [0, 1].map(|run| spans[run].content != Content::Initial(at[run].storage));
            let is_compared = match part {
                Part::All | Part::Written => is_written == [true; 2],
                Part::Overwritten => is_own[0] != is_own[1] && spans.iter().all(|span| span.writer != 0),
            };
            if !is_compared {
                continue;
            }
            let (starts, influences) = (at.map(|at| at.bit + offset), spans.map(|span| span.influence));
            let unlike = match scalars(self.world, spans, starts, length) {
                Ok([a, b]) => {
                    let is_link = [a, b].iter().any(|&it| self.world.target(it).is_some()) && part != Part::All;
                    // A link to an older object is shared on purpose, but text that is put there is the operand's own.
                    let is_old =
                        self.world.target(a).is_some_and(|at| !self.world.info(at.storage).is_new && !self.is_text(at));
                    if (is_link && influences.iter().any(|it| it.is_some())) || (is_link && is_old && a == b) {
                        continue;
                    }
                    let values = [0, 1].map(|run| Value { term: [a, b][run], influence: influences[run] });
                    self.values(values, Reach::Written, room)
                }
                Err(is_same) => (!is_same).then(|| Unlike { influences, ..Unlike::default() }),
            };
            let has_own_cause = |it: &Unlike| {
                (0..2).filter_map(|run| self.reader(run, it.influences[run])).any(|it| !allocators.contains(&Some(it)))
            };
            if let Some(unlike) = unlike.filter(|it| allocators == [None; 2] || has_own_cause(it)) {
                return Some(if unlike.is_pointee {
                    unlike
                } else {
                    Unlike { writers: spans.map(|it| it.writer), is_own: is_own == [true; 2], ..unlike }
                });
            }
        }
        None
    }
}

/// The most that is compared behind a pointer whose type does not say.
const WRITTEN_REACH: i64 = 1 << 15;

#[derive(Clone, Copy, PartialEq)]
enum Part {
    /// An object that is passed by value.
    All,
    /// Two slots: what has been written in both.
    Written,
    /// One object: what the operand wrote in one run, and another operand in the other.
    Overwritten,
}

/// Cuts two objects wherever either has a boundary. Each part has its offset, its length, and its span in each run.
pub fn parts(spans: [&Spans; 2], at: [Location; 2], bits: i64) -> Vec<(i64, i64, [Span; 2])> {
    let pieces = [0, 1].map(|run| spans[run].covering(at[run].storage, at[run].bit, at[run].bit + bits));
    let (mut parts, mut next, mut offset) = (Vec::new(), [0; 2], 0);
    while next[0] < pieces[0].len() && next[1] < pieces[1].len() && parts.len() < MOST_PARTS {
        let both = [0, 1].map(|run| pieces[run][next[run]].1);
        let ends = [0, 1].map(|run| both[run].end - at[run].bit);
        let end = ends[0].min(ends[1]);
        parts.push((offset, end - offset, both));
        (0..2).for_each(|run| next[run] += usize::from(ends[run] == end));
        offset = end;
    }
    parts
}

/// The values of one part in two runs, or if it holds no scalar, whether it is the same.
pub fn scalars(world: &mut World, spans: [Span; 2], starts: [i64; 2], bits: i64) -> Result<[Term; 2], bool> {
    let known =
        spans.iter().find_map(|span| if let Content::Scalar(term, _) = span.content { Some(term) } else { None });
    let Some(term) = known else {
        let origins = [0, 1].map(|run| starts[run] - spans[run].origin);
        return Err(match spans.map(|span| span.content) {
            [Content::Initial(a), Content::Initial(b)] => {
                let is_blank = |region: Region| world.info(region).is_new || world.info(region).owner == Owner::Call;
                (a == b && (a == ZEROES || origins[0] == origins[1])) || is_blank(a) || is_blank(b)
            }
            [a, b] => a == b,
        });
    };
    let is_pointer = world.target(term).is_some();
    let scalar = Scalar { is_pointer, ..Scalar::raw(if is_pointer { Scalar::POINTER.bits } else { bits }) };
    let whole = |run: usize| match spans[run].content {
        Content::Scalar(term, own) if own == bits && starts[run] == spans[run].origin => Some(term),
        _ => None,
    };
    let shape = world.terms.shape(whole(0).or(whole(1)).unwrap_or(ZERO));
    let scalar =
        Scalar { bits, shape: if shape == super::terms::Shape::Float { shape } else { scalar.shape }, ..scalar };
    let [a, b] = [0, 1].map(|run| {
        world.assemble(&[(starts[run], Span { end: starts[run] + bits, ..spans[run] })], starts[run], scalar)
    });
    // The terms as they were stored keep their signs.
    Ok(if world.terms.value(a) == world.terms.value(b) {
        [a, b]
    } else {
        [whole(0).unwrap_or(a), whole(1).unwrap_or(b)]
    })
}
