//! Reads, writes and decisions of a run, each logged, on top of the world that all runs share.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::evidence::{Step, Via};
use super::initializers;
use super::log::Access;
use super::memory::*;
use super::query::Query;
use super::run::{Decision, Exit, Fault, Flip, Flow, PREFIX, Run};
use super::solver::require;
use super::terms::{Term, ZERO};
use crate::facts::{NodeId, SymbolFlags};
use crate::library::Effect;
use crate::program::Program;
use crate::program::rarity::{EITHER, FAILURE, Rarity, USUAL};

/// An access this near to address 0 goes through a null pointer.
const NULL_PAGE_BITS: i64 = 4096 * 8;
/// How many values are tried for an index, to keep it within its array and apart from other indices.
const MOST_INDEX_TRIALS: i64 = 6;
/// For each seed, the first index and the gap to the next. They are small, so that a loop up to one ends soon.
const INDICES: [(i64, i64); 2] = [(2, 3), (3, 4)];
/// The length that is taken for an array that is known only through a pointer.
const OPEN_LENGTH: i64 = 128;
const LARGEST_VIEW_BITS: i64 = 128;

#[derive(Clone)]
pub struct State<'p> {
    pub program: &'p Program<'p>,
    pub query: Rc<Query<'p>>,
    pub world: World<'p>,
    pub run: Run,
    /// Memory as the expression finds it.
    pub base: Spans,
    pub flip: Option<Flip>,
    /// The decisions of an earlier run, which this one is to repeat.
    pub script: Rc<[Decision]>,
    seed: u32,
    /// For each array, by its address, the indices that it has been given.
    indices: FxHashMap<i64, SmallVec<[Term; 4]>>,
    unordered: FxHashMap<(NodeId, NodeId), bool>,
}

/// Where an access is made, and how it gets at its object.
#[derive(Clone, Copy)]
pub struct Site {
    pub step: Step,
    pub via: Via,
}

impl From<Step> for Site {
    fn from(step: Step) -> Self {
        Self { step, via: Via::Operand }
    }
}

/// What a store leaves behind.
#[derive(Clone, Copy)]
pub struct Filling {
    pub bits: i64,
    pub content: Content,
    /// Equal for equal contents.
    pub value: Value,
    pub effect: Effect,
}

impl<'p> State<'p> {
    /// Each `variant` has other samples.
    pub fn new(program: &'p Program<'p>, query: Rc<Query<'p>>, seed: u32, variant: u32) -> Self {
        let (base, script, indices, unordered) = Default::default();
        let run = Run { actor: PREFIX, ..Run::default() };
        Self {
            program,
            query,
            world: World::new(seed + variant),
            run,
            base,
            flip: None,
            script,
            seed,
            indices,
            unordered,
        }
    }

    pub fn is_in_prefix(&self) -> bool {
        self.run.actor == PREFIX
    }

    pub fn constant(&mut self, value: i64) -> Value {
        self.world.terms.constant(value).into()
    }

    pub fn are_unordered(&mut self, a: NodeId, b: NodeId) -> bool {
        a != b && *self.unordered.entry((a, b)).or_insert_with(|| self.query.operator_between(a, b).is_some())
    }

    /// How often the actor has done this before.
    pub fn occurrence(&mut self, key: u64) -> u32 {
        let count = self.run.occurrences.entry(key_of((self.run.actor, key))).or_default();
        std::mem::replace(count, *count + 1)
    }

    /// A region that nothing else leads to. The same occurrence gets the same one in each run.
    pub fn fresh(&mut self, key: u64, owner: Owner<'p>) -> Region {
        let (key, is_new) = (key_of((self.run.actor, key, self.occurrence(key))), !self.is_in_prefix());
        let region = self.world.region(key, if is_new { owner } else { Owner::Allocator });
        self.world.regions[region as usize].is_new = is_new;
        region
    }

    pub fn allocate(&mut self, key: u64, owner: Owner<'p>) -> Value {
        let region = self.fresh(key, owner);
        self.world.address(region)
    }

    /// Frees a region, and gives another that holds the same.
    pub fn reallocate(&mut self, site: Site, old: Value) -> Value {
        let Some(at) = self.target(old) else { return self.allocate(key_of(site.step), Owner::Allocator) };
        self.free(site, at);
        let region = self.fresh(key_of((site.step, at.storage)), Owner::Allocator);
        self.world.regions[region as usize].storage = at.storage;
        self.constant((i64::from(region) << 32) + at.bit / 8)
    }

    pub fn free(&mut self, site: Site, at: Location) {
        if matches!(self.world.info(at.region).owner, Owner::Unknown | Owner::Allocator | Owner::Library(_)) {
            let access = self.record(site, Location { bit: 0, ..at }, ALL_BITS, Effect::Free, ZERO);
            self.run.ended.extend((access != 0).then_some((at.region, access)));
        }
    }

    /// Where an address leads, unless it is null or absolute. From now on it stays there.
    pub fn target(&mut self, address: Value) -> Option<Location> {
        let term = address.term;
        if self.world.target(term).is_none() && self.world.terms.is_free(term) && self.world.terms.value(term) != 0 {
            // What was first read as a number turns out to be an address.
            let region = self.world.add_region(Owner::Unknown);
            require(&mut self.world.terms, term, i64::from(region) << 32);
        }
        self.world.terms.pin(term);
        self.world.target(term)
    }

    /// The same, for an address that is about to be used.
    pub fn resolve(&mut self, address: Value) -> Flow<Location> {
        if let Some(at) = self.target(address) {
            return Ok(at);
        }
        let (at, user) = (self.world.locate(self.world.terms.value(address.term)), address.influence.read);
        let is_null = at.region == NULL_REGION && at.bit.abs() < NULL_PAGE_BITS;
        // A small constant may be the address of a device.
        if !is_null || (user == 0 && self.world.terms.is_constant(address.term) && at.bit != 0) {
            return Ok(at);
        }
        if user != 0 && !address.influence.selects && self.world.terms.value(self.run.log[user].value) == 0 {
            self.run.fault.get_or_insert(Fault { user, ender: self.run.log[user].source });
        }
        Err(Exit::Dead)
    }

    /// Settles an index: within its array, with room on both sides, and apart from other indices where it can be.
    pub fn place_index(&mut self, array: Value, index: Term, length: Option<i64>) -> Flow<()> {
        let terms = &mut self.world.terms;
        let used = self.indices.entry(terms.value(array.term)).or_default();
        if !used.contains(&index) && used.len() < OPEN_LENGTH as usize {
            if terms.is_free(index) {
                let length = length.unwrap_or(OPEN_LENGTH);
                let taken: SmallVec<[i64; 8]> = used.iter().map(|&it| terms.value(it)).collect();
                let (first, gap) = INDICES[usize::from(self.seed != 0)];
                let (first, gap) = (
                    first.min(length / 4 + i64::from(self.seed != 0 && length > 2)),
                    if length > 4 * gap { gap } else { 1 },
                );
                let choices = (0..MOST_INDEX_TRIALS).map(|trial| (first + trial * gap) % length);

                let mut choices = choices.filter(|it| !taken.contains(it));

                choices.any(|choice| require(terms, index, choice));
            }
            used.push(index);
        }
        let value = terms.pin(index);
        if length.is_some_and(|length| !(0..=length).contains(&value)) { Err(Exit::Dead) } else { Ok(()) }
    }

    fn record(&mut self, site: Site, at: Location, bits: i64, effect: Effect, value: Term) -> AccessId {
        if self.is_in_prefix() || self.world.info(at.storage).owner == Owner::Call {
            return 0;
        }
        let (id, Run { actor, context, .. }, Site { step, via }) = (self.run.log.next(), &self.run, site);
        let access = Access { actor: *actor, step, context: *context, at, bits, effect, via, value, source: 0 };
        self.run.log.accesses.push(access);
        if let Some(&ender) = self.run.ended.get(&at.region).filter(|&&it| self.run.log[it].actor != access.actor) {
            self.run.fault.get_or_insert(Fault { user: id, ender });
        }
        id
    }

    /// Notes that an address is handed on, which is a fault if its object is gone.
    pub fn hand_on(&mut self, step: Step, address: Value) {
        if let Some(at) = self.world.target(address.term).filter(|at| self.run.ended.contains_key(&at.region)) {
            self.record(step.into(), at, 0, Effect::Read, ZERO);
        }
    }

    /// The same for the addresses within a small object that is passed by value, such as a view or an iterator.
    pub fn hand_on_parts(&mut self, step: Step, object: Value, bits: i64) {
        let Some(at) = self.world.target(object.term).filter(|_| bits <= LARGEST_VIEW_BITS) else { return };
        for (_, span) in self.run.spans.within(at.storage, at.bit, at.bit + bits) {
            if let Content::Scalar(term, _) = span.content {
                self.hand_on(step, term.into());
            }
        }
    }

    /// Logs a read of these pieces, and says what the result then depends on.
    pub fn read(&mut self, site: Site, at: Location, pieces: &[(i64, Span)], value: Term) -> Influence {
        let bits = pieces.last().map_or(0, |(_, span)| span.end - at.bit);
        let read = self.record(site, at, bits, Effect::Read, value);
        let (mut influence, mut source, mut rival) = (Influence::default(), 0, 0);
        for &(first, span) in pieces {
            influence = influence.max(span.influence);
            source = source.max(span.writer);
            if let Content::Removed = span.content
                && read != 0
                && self.run.log[span.writer].actor != self.run.actor
                && span.writer != 0
            {
                self.run.fault.get_or_insert(Fault { user: read, ender: span.writer });
            }
            let is_rival =
                span.writer != 0 && read != 0 && self.are_unordered(self.run.log[span.writer].actor, self.run.actor);
            if is_rival && !self.is_as_found(at.storage, first, &span) {
                rival = rival.max(span.writer);
            }
        }
        if read != 0 {
            self.run.log.accesses[read as usize].source = if rival != 0 { rival } else { source };
        }
        influence.max(Influence { selects: false, read: if rival != 0 { read } else { 0 } })
    }

    /// Whether a span has put back what was there when the expression began.
    pub fn is_as_found(&self, storage: Region, first: i64, span: &Span) -> bool {
        let [(_, old)] = self.base.covering(storage, first, span.end)[..] else { return false };
        match (old.content, span.content) {
            (Content::Initial(region), Content::Scalar(..)) => {
                let initial = self.world.initial.within(region, first - old.origin, span.end - old.origin);
                matches!(initial[..], [(_, it)] if it.content == span.content)
            }
            _ => old.content == span.content && old.origin == span.origin,
        }
    }

    pub fn load(&mut self, site: Site, at: Location, scalar: Scalar) -> Value {
        let pieces = self.run.spans.covering(at.storage, at.bit, at.bit + scalar.bits);
        let term = self.world.assemble(&pieces, at.bit, scalar);
        Value { term, influence: self.read(site, at, &pieces, term) }
    }

    /// Gives a variable that nothing writes its initial value, just before it is read.
    pub fn seed_variable(&mut self, at: Location, bits: i64, member: impl FnOnce() -> Option<(u32, u32)>) {
        if let Owner::Variable(variable) = self.world.info(at.storage).owner
            && self.program.symbols.definition(variable).is_some()
            && self.world.initial.within(at.storage, at.bit, at.bit + bits).iter().all(|(_, span)| {
                // An unknown index may have led here first.
                self.program.symbols.has(variable, SymbolFlags::CONST)
                    && matches!(span.content, Content::Scalar(term, _) if !self.world.terms.is_constant(term))
            })
            && let Some(term) = initializers::value_at(self.program, &mut self.world, variable, at.bit, member())
        {
            self.world.initial.put(at.storage, at.bit, Span::new(at, bits, Content::Scalar(term, bits)));
        }
    }

    pub fn fill(&mut self, site: Site, at: Location, Filling { bits, content, value, effect }: Filling) {
        let writer = self.record(site, at, bits, effect, value.term);
        self.run.spans.put(
            at.storage,
            at.bit,
            Span { influence: value.influence, writer, ..Span::new(at, bits, content) },
        );
    }

    pub fn store(&mut self, site: Site, at: Location, bits: i64, value: Value) {
        self.fill(site, at, Filling { bits, content: Content::Scalar(value.term, bits), value, effect: Effect::Write });
    }

    pub fn clear(&mut self, site: Site, at: Location, bits: i64) {
        self.fill(
            site,
            at,
            Filling { bits, content: Content::Initial(ZEROES), value: ZERO.into(), effect: Effect::Write },
        );
    }

    /// Leaves content of which all that is known is that it depends on `inputs` alone.
    pub fn scramble(&mut self, site: Site, at: Location, bits: i64, inputs: Value, effect: Effect) {
        let content = Content::Initial(self.world.content_for(0, inputs.term));
        self.fill(site, at, Filling { bits, content, value: inputs, effect });
    }

    /// `influence` is that of the source's address.
    pub fn copy(&mut self, [target, source]: [Site; 2], [to, from]: [Location; 2], bits: i64, influence: Influence) {
        let pieces = self.run.spans.covering(from.storage, from.bit, from.bit + bits);
        let outer = if self.world.info(from.storage).owner == Owner::Call {
            Influence::default()
        } else {
            influence.selecting()
        };
        let read = self.read(source, from, &pieces, ZERO);
        let read = (read.is_some() && read.read + 1 == self.run.log.next()).then_some(read.read);
        let (writer, shift) = (self.record(target, to, bits, Effect::Write, ZERO), to.bit - from.bit);
        for (first, span) in pieces {
            let is_rival = span.writer != 0 && self.are_unordered(self.run.log[span.writer].actor, self.run.actor);
            let own = Influence { selects: false, read: read.filter(|_| is_rival).unwrap_or(0) };
            let influence = span.influence.max(own).max(outer);
            let moved = Span { end: span.end + shift, origin: span.origin + shift, influence, writer, ..span };
            self.run.spans.put(to.storage, first + shift, moved);
        }
    }

    /// Settles a test, the wanted way if the state allows. `rarities` are those of its being false and true.
    pub fn decide(&mut self, test: Step, truth: Value, wanted: Option<bool>, rarities: [Rarity; 2]) -> bool {
        self.run.choices += u32::from(self.world.terms.is_free(truth.term));
        let flip = self.flip.take_if(|it| it.actor == self.run.actor && it.test == test);
        let scripted = self.script.get(self.run.decisions.len()).filter(|it| it.test == test && !self.is_in_prefix());
        if let Some(wanted) = scripted.map(|it| it.outcome != 0).or(flip.map(|it| it.outcome)).or(wanted) {
            require(&mut self.world.terms, truth.term, wanted.into());
        }
        let holds = self.world.terms.pin(truth.term) != 0;
        self.take(test, truth, holds.into(), [rarities[usize::from(holds)], rarities[usize::from(!holds)]]);
        holds
    }

    /// A test of a library's, of which nothing more is known.
    pub fn decide_either(&mut self, test: Step, truth: Value, wanted: bool) -> bool {
        let context = self.run.context;
        let holds = self.decide(test, truth, Some(wanted), [EITHER; 2]);
        self.run.context = context;
        holds
    }

    pub fn take(&mut self, test: Step, tested: Value, outcome: u32, mut rarities: [Rarity; 2]) {
        if self.is_in_prefix() {
            return;
        }
        let is_open = !self.world.terms.is_constant(tested.term);
        if !is_open && rarities[0] < FAILURE {
            rarities[0] = USUAL;
        }
        let (actor, influence) = (self.run.actor, tested.influence);
        self.run.decisions.push(Decision { actor, test, outcome, tested: tested.term, influence, is_open, rarities });
        if rarities[0] != USUAL {
            self.run.context = self.run.log.turn(self.run.context, test, Some(outcome != 0), rarities[0]);
        }
    }
}
