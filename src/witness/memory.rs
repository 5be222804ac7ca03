//! Memory that is filled in as it is first read. Both runs start from one `World`; each has its own `Spans` on top.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::terms::{ADDRESS, Shape, Term, Terms, WORD, ZERO};
use crate::facts::{Class, Operator, Type};
use crate::program::Entity;

/// An object, or an array of them. An address is a region's number in the upper half, plus an offset.
pub type Region = u32;
/// The number of an access in the log, or 0 for none.
pub type AccessId = u32;

/// Absolute addresses, null among them, lie in the first two regions.
pub const NULL_REGION: Region = 0;
const WILD_REGION: Region = 1;
pub const ZEROES: Region = 2;
/// More bits than any object has.
pub const ALL_BITS: i64 = 1 << 33;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Owner<'p> {
    /// What an unknown pointer leads to.
    Unknown,
    Variable(Entity),
    /// A local of the function that holds the expression.
    Local(u32),
    /// A callee's local, or a temporary.
    Call,
    Allocator,
    Function(Entity),
    /// How a string starts, and whether that is all of it.
    Literal(&'p str, bool),
    Library(&'p str),
}

#[derive(Clone, Copy)]
pub struct RegionInfo<'p> {
    pub owner: Owner<'p>,
    /// Itself, or for a reallocated region, the first of its line.
    pub storage: Region,
    /// The variable or state that it was first reached from.
    pub root: Owner<'p>,
    /// Whether it was made by the expression.
    pub is_new: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location {
    pub region: Region,
    pub storage: Region,
    pub bit: i64,
}

impl Location {
    pub fn plus(self, bits: i64) -> Self {
        Self { bit: self.bit.saturating_add(bits), ..self }
    }
}

/// The read that brought in what an unordered operand wrote, if a value depends on one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Influence {
    /// Whether the value was then looked up at an address that depends on that read.
    pub selects: bool,
    pub read: AccessId,
}

impl Influence {
    pub fn is_some(self) -> bool {
        self.read != 0
    }

    /// That of what is looked up by a value under this influence.
    pub fn selecting(self) -> Self {
        Self { selects: self.is_some(), ..self }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Value {
    pub term: Term,
    pub influence: Influence,
}

impl From<Term> for Value {
    fn from(term: Term) -> Self {
        Self { term, influence: Influence::default() }
    }
}

impl Value {
    pub fn with(self, term: Term) -> Self {
        Self { term, ..self }
    }

    pub fn under(self, influence: Influence) -> Self {
        Self { influence: self.influence.max(influence), ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Content {
    /// With its size in bits.
    Scalar(Term, i64),
    /// What another region holds at the start.
    Initial(Region),
    /// An element that has left its container.
    Removed,
}

#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub end: i64,
    /// Where bit 0 of the content lies.
    pub origin: i64,
    pub content: Content,
    pub influence: Influence,
    pub writer: AccessId,
}

impl Span {
    pub fn new(at: Location, bits: i64, content: Content) -> Self {
        Self { end: at.bit.saturating_add(bits), origin: at.bit, content, influence: Influence::default(), writer: 0 }
    }
}

/// By storage and first bit. They do not overlap.
#[derive(Clone, Default)]
pub struct Spans(BTreeMap<(Region, i64), Span>);

/// Spans, each with its start and cut to the range that was asked for.
pub type Pieces = SmallVec<[(i64, Span); 2]>;

impl Spans {
    pub fn within(&self, storage: Region, start: i64, end: i64) -> Pieces {
        let mut pieces = Pieces::new();
        for (first, span) in self.before(storage, end).take_while(|(_, span)| span.end > start && end > start) {
            pieces.push((first.max(start), Span { end: span.end.min(end), ..*span }));
            if first <= start {
                break;
            }
        }
        pieces.reverse();
        pieces
    }

    /// Those that start before a bit, the last first. A range with one bound is quicker to find.
    fn before(&self, storage: Region, bit: i64) -> impl Iterator<Item = (i64, &Span)> {
        self.0.range(..(storage, bit)).rev().map_while(move |(key, span)| (key.0 == storage).then_some((key.1, span)))
    }

    /// Where there is no span, one that stands for the storage's initial content.
    pub fn covering(&self, storage: Region, start: i64, end: i64) -> Pieces {
        let content = Content::Initial(storage);
        let gap = |start, end| (start, Span { end, origin: 0, content, influence: Influence::default(), writer: 0 });
        let (mut pieces, mut before, mut next) = (Pieces::new(), self.before(storage, end), end);
        while start < next {
            let piece = match before.next().filter(|(_, span)| span.end > start) {
                Some((first, span)) => (first.max(start), Span { end: span.end.min(next), ..*span }),
                None => gap(start, next),
            };
            if piece.1.end < next {
                pieces.push(gap(piece.1.end, next));
            }
            pieces.push(piece);
            next = piece.0;
        }
        pieces.reverse();
        pieces
    }

    pub fn put(&mut self, storage: Region, start: i64, span: Span) {
        if start >= span.end {
            return;
        }
        loop {
            let last = self.0.range_mut(..(storage, span.end)).next_back();
            let Some((&key, old)) = last.filter(|(key, old)| key.0 == storage && old.end > start) else {
                self.0.insert((storage, start), span);
                return;
            };
            if (key.1, old.end) == (start, span.end) {
                *old = span;
                return;
            }
            let old = *old;
            self.0.remove(&key);
            self.0.extend((old.end > span.end).then_some(((storage, span.end), old)));
            self.0.extend((key.1 < start).then_some((key, Span { end: start, ..old })));
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (Region, i64, &Span)> {
        self.0.iter().map(|(&(storage, start), span)| (storage, start, span))
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (Region, &mut Span)> {
        self.0.iter_mut().map(|(&(storage, _), span)| (storage, span))
    }
}

/// How a scalar is read.
#[derive(Clone, Copy)]
pub struct Scalar {
    pub bits: i64,
    pub shape: Shape,
    pub is_pointer: bool,
}

impl Scalar {
    pub const WORD: Self = Self { bits: 64, shape: WORD, is_pointer: false };
    pub const POINTER: Self = Self { bits: 64, shape: ADDRESS, is_pointer: true };

    pub fn of(ty: &Type) -> Self {
        Self { bits: size_of(ty), shape: Shape::of(ty), is_pointer: ty.class == Class::Pointer }
    }

    pub fn raw(bits: i64) -> Self {
        Self { bits, shape: Shape::Unsigned(bits.clamp(1, 64) as u8), is_pointer: false }
    }
}

/// In bits. An incomplete type counts as a word.
pub fn size_of(ty: &Type) -> i64 {
    if ty.bits == 0 { 64 } else { ty.bits.min(ALL_BITS as u64) as i64 }
}

/// What the two runs share: the unknowns, and the state that they start from.
#[derive(Clone)]
pub struct World<'p> {
    pub terms: Terms,
    pub regions: Vec<RegionInfo<'p>>,
    pub initial: Spans,
    named: FxHashMap<u64, Region>,
    /// The results of functions of which nothing is known: for each, its inputs with what it gave.
    answers: FxHashMap<u64, Vec<(Term, u32)>>,
}

pub fn key_of(name: impl Hash) -> u64 {
    FxBuildHasher.hash_one(name)
}

impl<'p> World<'p> {
    pub fn new(seed: u32) -> Self {
        let (initial, named, answers) = Default::default();
        let mut this = Self { terms: Terms::new(seed), regions: Vec::new(), initial, named, answers };
        for _ in NULL_REGION..=ZEROES {
            this.add_region(Owner::Unknown);
        }
        this
    }

    pub fn add_region(&mut self, owner: Owner<'p>) -> Region {
        let storage = self.regions.len() as Region;
        self.regions.push(RegionInfo { owner, storage, root: owner, is_new: false });
        storage
    }

    /// The same region for the same key, in both runs.
    pub fn region(&mut self, key: u64, owner: Owner<'p>) -> Region {
        match self.named.get(&key) {
            Some(&region) => region,
            None => {
                let region = self.add_region(owner);
                *self.named.entry(key).or_insert(region)
            }
        }
    }

    pub fn info(&self, region: Region) -> &RegionInfo<'p> {
        &self.regions[region as usize]
    }

    pub fn address(&mut self, region: Region) -> Value {
        self.terms.constant(i64::from(region) << 32).into()
    }

    /// It may yet turn out to be null, or equal to another.
    pub fn pointer_to(&mut self, region: Region) -> Term {
        self.terms.unknown_at(ADDRESS, i64::from(region) << 32)
    }

    pub fn locate(&self, address: i64) -> Location {
        let number = address.wrapping_add(1 << 31) >> 32;
        let region = if (0..self.regions.len() as i64).contains(&number) { number as Region } else { WILD_REGION };
        Location { region, storage: self.info(region).storage, bit: address.wrapping_sub(number << 32) * 8 }
    }

    /// Where a term points, if it looks like the address of an object.
    pub fn target(&self, term: Term) -> Option<Location> {
        Some(self.locate(self.terms.value(term))).filter(|at| at.region > ZEROES)
    }

    /// What `make` gave before for this key and equal inputs, or else what it gives now.
    pub fn answer(&mut self, key: u64, inputs: Term, make: impl FnOnce(&mut Self) -> u32) -> u32 {
        let mut known = self.answers.get(&key).into_iter().flatten();
        if let Some(&(_, answer)) = known.find(|&&(other, _)| self.terms.value(other) == self.terms.value(inputs)) {
            return answer;
        }
        let answer = make(self);
        self.answers.entry(key).or_default().push((inputs, answer));
        answer
    }

    /// Unknown content that depends on `inputs` alone.
    pub fn content_for(&mut self, key: u64, inputs: Term) -> Region {
        self.answer(key_of((key, "content")), inputs, |world| world.add_region(Owner::Unknown))
    }

    pub fn scalar_for(&mut self, key: u64, inputs: Term, scalar: Scalar) -> Term {
        self.answer(key_of((key, scalar.shape)), inputs, |world| world.unknown(scalar, Owner::Unknown))
    }

    pub fn unknown(&mut self, scalar: Scalar, root: Owner<'p>) -> Term {
        if !scalar.is_pointer {
            return self.terms.unknown(scalar.shape);
        }
        let region = self.add_region(Owner::Unknown);
        self.regions[region as usize].root = root;
        self.pointer_to(region)
    }

    /// Puts together a scalar that starts at bit `start` from the spans that cover it.
    pub fn assemble(&mut self, pieces: &[(i64, Span)], start: i64, scalar: Scalar) -> Term {
        if let &[(first, Span { content: Content::Scalar(term, _), origin, .. })] = pieces
            && [first, origin] == [start; 2]
        {
            return self.terms.narrow(term, scalar.shape);
        }
        let mut whole = ZERO;
        for &(first, span) in pieces.iter().take_while(|(first, _)| first - start < 64) {
            let part = if pieces.len() == 1 { scalar } else { Scalar::raw(span.end - first) };
            let term = match span.content {
                Content::Scalar(term, _) => {
                    let shifted = self.terms.with_constant(Operator::ShiftRight, ADDRESS, term, first - span.origin);
                    self.terms.narrow(shifted, part.shape)
                }
                Content::Initial(region) => self.initial_scalar(region, first - span.origin, part),
                Content::Removed => ZERO,
            };
            let placed = self.terms.with_constant(Operator::ShiftLeft, ADDRESS, term, first - start);
            whole = self.terms.binary(Operator::BitOr, ADDRESS, placed, whole);
        }
        self.terms.narrow(whole, scalar.shape)
    }

    fn initial_scalar(&mut self, region: Region, start: i64, scalar: Scalar) -> Term {
        if region == ZEROES {
            return ZERO;
        }
        if let Owner::Literal(text, is_whole) = self.info(region).owner
            && scalar.bits == 8
            && let Some(byte) = text.bytes().chain(is_whole.then_some(0)).nth((start / 8) as usize)
        {
            return self.terms.constant(byte.into());
        }
        let mut pieces = self.initial.covering(region, start, start + scalar.bits);
        let is_whole = pieces.len() == 1;
        for (first, span) in pieces.iter_mut().filter(|(_, span)| span.content == Content::Initial(region)) {
            let part = if is_whole { scalar } else { Scalar::raw(span.end - *first) };
            (span.origin, span.content) =
                (*first, Content::Scalar(self.unknown(part, self.info(region).root), part.bits));
            self.initial.put(region, *first, *span);
        }
        self.assemble(&pieces, start, scalar)
    }

    /// Reads without a trace.
    pub fn peek(&mut self, spans: &Spans, at: Location, scalar: Scalar) -> Value {
        let pieces = spans.covering(at.storage, at.bit, at.bit + scalar.bits);
        let influence = pieces.iter().map(|(_, span)| span.influence).max().unwrap_or_default();
        Value { term: self.assemble(&pieces, at.bit, scalar), influence }
    }
}
