//! Says how two runs differ, and which two accesses are to blame.

use rustc_hash::FxHashMap;

use super::evidence::{Difference, Step, Via};
use super::leftovers::Leftovers;
use super::log::Access;
use super::memory::{AccessId, Influence, Location, Owner, World, size_of};
use super::pointees::{Pointees, Reach, Unlike};
use super::query::Query;
use super::run::{Decision, Exit, Handover, Observation, Run, Usage};
use super::solver::require;
use super::terms::{Form, Op, Term, Terms, WORD};
use crate::facts::{Class, Kind, NodeFlags, NodeId, Operator};
use crate::library::Effect;
use crate::program::rarity::{Rarity, USUAL};
use crate::program::{Program, is_movable, pointee_type};
use crate::rule::FaultKind;

/// A state that is multiplied by more than this is being scrambled.
const LARGEST_PLAIN_FACTOR: u64 = 1 << 12;
/// How much of a formula is looked at to tell what it does.
const MOST_PARTS: usize = 32;

/// Two accesses to one object, each with its run. The first is made before the second.
pub type Pair = [(usize, AccessId); 2];

#[derive(Clone, Copy)]
pub struct Divergence {
    pub kind: FaultKind,
    pub difference: Difference,
    pub pair: Pair,
    pub terms: Option<[Term; 2]>,
    pub blank: Option<[Location; 2]>,
    /// That of the way that only one run takes, if the difference comes from there.
    pub detour: Rarity,
    /// Whether it comes from work that only the first of the operands does.
    pub is_first_use: bool,
}

impl Divergence {
    fn of_lifetime(pair: Pair) -> Self {
        let (kind, difference) = (FaultKind::Lifetime, Difference::UseAfterEnd);
        Self { kind, difference, pair, terms: None, blank: None, detour: USUAL, is_first_use: false }
    }
}

pub struct Comparison<'c, 'p> {
    pub program: &'p Program<'p>,
    pub query: &'c Query<'p>,
    pub runs: [&'c Run; 2],
}

impl<'p> Comparison<'_, 'p> {
    /// The gravest difference.
    pub fn run(&self, world: &mut World<'p>) -> Option<Divergence> {
        match self.runs.map(|run| run.fault.is_some()) {
            [true, true] => return self.either_dangles(world),
            [false, false] if self.runs.iter().any(|run| run.exit.is_some()) => return self.stopped_by_move(),
            [false, false] => {}
            [_, is_second] => return self.fault(world, is_second.into()),
        }
        let (mut slots, mut found) = (Vec::new(), Vec::new());
        for (a, b) in self.observed() {
            let Some(unlike) = self.unlike(world, [a, b], &mut slots) else { continue };
            let pointee = Difference::Pointee { node: a.node, is_own: unlike.is_own };
            let difference = if unlike.is_pointee { pointee } else { Difference::Value(a.node) };
            let unlike = Unlike { writers: self.rival_sources(a.node).unwrap_or(unlike.writers), ..unlike };
            found.extend(self.blame(world, unlike, difference, self.query.function.body.subtree(a.node)));
        }
        // What follows from a value that differs, such as a store of it, says nothing new.
        let is_settled = found.iter().any(|it| it.blank.is_none());
        if !is_settled {
            let leftovers = Leftovers { program: self.program, query: self.query, runs: self.runs, slots: &slots };
            // Where the operands have obtained memory, the state that is left is that of their allocator.
            let counts =
                |it: &Divergence| it.difference == Difference::Output || (slots.is_empty() && found.is_empty());
            let left: Vec<_> = leftovers
                .find(world)
                .into_iter()
                .filter_map(|it| self.blame(world, it, Difference::State, 0..NodeId::MAX))
                .filter(counts)
                .collect();
            found.extend(left);
        }
        found.into_iter().min_by_key(|it| (it.kind, it.blank.is_some())).or_else(|| self.handed_over(world))
    }

    /// What is not followed is trusted to end alike, unless the expression's own store changes what it is asked to do.
    fn handed_over(&self, world: &World) -> Option<Divergence> {
        let mut actors: Vec<_> = self.runs.iter().flat_map(|run| &run.handovers).map(|it| it.actor).collect();
        actors.dedup();
        actors.into_iter().find_map(|actor| {
            let [mut a, mut b] = self.runs.map(|run| run.handovers.iter().filter(move |it| it.actor == actor));
            let mut pairs =
                std::iter::from_fn(|| Some([a.next(), b.next()]).filter(|it| it.iter().any(Option::is_some)));
            let value = |it: Option<&Handover>| it.map(|it| world.terms.value(it.inputs.term));
            let both = pairs.find(|&[a, b]| value(a) != value(b))?;
            let influences = both.map(|it| it.map(|it| it.inputs.influence).unwrap_or_default());
            let found =
                self.blame(world, Unlike { influences, ..Unlike::default() }, Difference::State, actor..actor + 1)?;
            let (run, write) = found.pair[0];
            (!self.query.function.body[self.runs[run].log[write].actor].is_call()).then_some(found)
        })
    }

    /// A loop that points every object of a kind at reallocated memory reaches the one that the expression reads, too.
    /// No run from an unknown state can show that, since it would have to know which objects there are.
    pub fn rebased(&self, write: Step, reader: NodeId) -> Option<Divergence> {
        let accesses = &self.runs[0].log.accesses;
        let write = accesses.iter().position(|it| it.step == write && it.writes())?;
        let frees = |it: &Access| it.effect == Effect::Free && it.actor == accesses[write].actor;
        let read = accesses
            .iter()
            .rposition(|it| it.actor == reader && !it.writes())
            .filter(|_| accesses[..write].iter().any(frees))?;
        Some(Divergence::of_lifetime([write, read].map(|it| (0, it as AccessId))))
    }

    /// For a call above the operands, the two writes of theirs that one of its reads finds, one in each run.
    fn rival_sources(&self, node: NodeId) -> Option<[AccessId; 2]> {
        let is_above = |it: &&Access| {
            !it.writes()
                && it.source != 0
                && self.query.function.holds(node, it.actor)
                && !self.query.is_inner(it.actor)
        };
        let [a, b] = self.runs.map(|run| run.log.accesses.iter().filter(is_above));
        let mut sources = a.zip(b).filter(|(a, b)| a.at == b.at).map(|(a, b)| [a.source, b.source]);
        sources.find(|&[a, b]| self.are_rivals(&self.runs[0].log[a], &self.runs[1].log[b]))
    }

    fn observed(&self) -> impl Iterator<Item = (&Observation, &Observation)> {
        let mut others: Vec<_> = self.runs[1].observations.iter().collect();
        others.sort_by_key(|it| it.node);
        self.runs[0].observations.iter().filter_map(move |a| {
            let same_node =
                others[others.partition_point(|it| it.node < a.node)..].iter().take_while(|it| it.node == a.node);
            Some((a, *same_node.into_iter().find(|it| it.usage == a.usage)?))
        })
    }

    fn unlike(
        &self,
        world: &mut World<'p>,
        both: [&Observation; 2],
        slots: &mut Vec<(u32, i64, i64)>,
    ) -> Option<Unlike> {
        let (body, node, values) = (&*self.query.function.body, both[0].node, both.map(|it| it.value));
        let is_cast = |&it: &NodeId| body[it].kind == Kind::Cast && body.type_of(it + 1).class == Class::Pointer;
        let typed = (node..).find(|it| !is_cast(it)).unwrap_or(node);
        let (ty, [a, b]) = (pointee_type(body, typed), values.map(|it| it.term));
        if a != b && world.target(a).is_none() && world.terms.value(a) == world.terms.value(b) {
            // Formulas that differ may agree by chance.
            let differs = world.terms.binary(Operator::NotEqual, WORD, a, b);
            require(&mut world.terms, differs, 1);
        }
        let spans = [0, 1].map(|run| both[run].spans.as_deref().unwrap_or(&self.runs[run].spans));
        let mut pointees = Pointees { world, runs: self.runs, spans, own: body.subtree(node), slots };
        let is_address = body[typed].has(NodeFlags::GLVALUE) || body.type_of(typed).class == Class::Pointer;
        match both[0].usage {
            Usage::Content => pointees.of_objects(values, size_of(body.type_of(node))),
            Usage::Target => pointees.of_values(values, Reach::Object(size_of(ty))).filter(|it| !it.is_pointee),
            Usage::Value if is_address && ty.bits > 8 => pointees.of_values(values, Reach::Object(size_of(ty))),
            Usage::Value => pointees.of_values(values, Reach::Written),
        }
    }

    fn fault(&self, world: &World, run: usize) -> Option<Divergence> {
        let (log, other) = (&self.runs[run].log, self.runs[1 - run]);
        let fault = self.runs[run].fault.filter(|_| other.exit.is_none())?;
        let (user, ender) = (&log[fault.user], &log[fault.ender]);
        let mut pair = [(run, fault.ender), (run, fault.user)];
        if self.query.operator_between(user.actor, ender.actor).is_none() {
            // The pointer was read too early. The other run has read its successor.
            let is_operand = |it: &&Observation| self.query.function.holds(user.actor, it.node);
            let seen =
                other.observations.iter().filter(is_operand).map(|it| it.value.influence.read).find(|&it| it != 0);
            let is_successor = |it: &Access| {
                it.source != 0 && world.target(it.value).is_some() && self.are_rivals(&other.log[it.source], it)
            };
            let read = seen.or_else(|| other.log.accesses.iter().position(is_successor).map(|it| it as AccessId))?;
            pair = [(1 - run, other.log[read].source), (1 - run, read)];
        }
        Some(Divergence::of_lifetime(pair))
    }

    /// The first read that finds another operand's write, or else the first write over one.
    pub fn first_conflict(&self) -> Option<Pair> {
        let of_run = |(index, run): (usize, &&Run)| {
            let mut last_writes = FxHashMap::default();
            (0..).zip(&run.log.accesses).skip(1).find_map(|(id, access)| {
                let earlier = if access.writes() {
                    last_writes.insert((access.at.storage, access.at.bit), id)
                } else {
                    Some(access.source)
                };
                earlier
                    .filter(|&it| it != 0 && self.are_rivals(&run.log[it], access))
                    .map(|earlier| [(index, earlier), (index, id)])
            })
        };
        self.runs.iter().enumerate().find_map(of_run)
    }

    /// Each operand frees what the other has just made and returned.
    fn either_dangles(&self, world: &World) -> Option<Divergence> {
        let [a, b] = self.runs.map(|run| {
            let (log, fault) = (&run.log, run.fault?);
            let (user, ender) = (&log[fault.user], &log[fault.ender]);
            let stores =
                |it: &Access| it.writes() && world.target(it.value).is_some_and(|at| at.region == user.at.region);
            let is_made = log.accesses.iter().any(|it| stores(it) && self.are_rivals(it, ender));
            (is_made && run.exit.is_none() && self.query.is_outer(user.actor)).then_some(ender)
        });
        self.are_rivals(a?, b?).then(|| self.first_conflict())?.map(Divergence::of_lifetime)
    }

    /// One run ends, and the other stops at a test of what has been moved from.
    fn stopped_by_move(&self) -> Option<Divergence> {
        let run = (0..2).find(|&it| self.runs[it].exit == Some(Exit::Dead) && self.runs[1 - it].exit.is_none())?;
        let (log, read) = (&self.runs[run].log, self.runs[run].decisions.last()?.influence.read);
        let write = log[read].source;
        (read != 0 && self.is_move(&log[write])).then(|| Divergence::of_lifetime([(run, write), (run, read)]))
    }

    fn is_move(&self, write: &Access) -> bool {
        let body = &*self.query.function.body;
        matches!(write.via, Via::Moved(_))
            || (body[write.actor].kind == Kind::Construct && body.arguments(write.actor).any(|it| is_movable(body, it)))
    }

    fn are_rivals(&self, a: &Access, b: &Access) -> bool {
        self.query.operator_between(a.actor, b.actor).is_some()
    }

    /// The first test of one of these actors that the other's write has turned, with its run.
    fn turned(&self, actors: &std::ops::Range<NodeId>) -> Option<(usize, Influence, Rarity)> {
        let mut all: Vec<_> = self
            .runs
            .iter()
            .flat_map(|run| &run.decisions)
            .filter(|it| it.influence.is_some())
            .map(|it| it.actor)
            .collect();
        all.retain(|actor| actors.contains(actor));
        all.dedup();
        all.into_iter().find_map(|actor| {
            let [a, b] = self.runs.map(|run| run.decisions.iter().filter(move |it| it.actor == actor));
            let (a, b): (&Decision, &Decision) = a.zip(b).find(|(a, b)| (a.test, a.outcome) != (b.test, b.outcome))?;
            let run = usize::from(b.influence > a.influence);
            Some((run, [a, b][run].influence, a.rarities[0].max(b.rarities[0])))
                .filter(|(_, influence, _)| influence.is_some())
        })
    }

    fn blame(
        &self,
        world: &World,
        unlike: Unlike,
        difference: Difference,
        actors: std::ops::Range<NodeId>,
    ) -> Option<Divergence> {
        let (run, turned) = (usize::from(unlike.influences[1] > unlike.influences[0]), self.turned(&actors));
        let is_state = difference == Difference::State;
        let writes = [0, 1].map(|run| &self.runs[run].log[unlike.writers[run]]);
        let is_overwritten = !unlike.writers.contains(&0) && self.are_rivals(writes[0], writes[1]);
        let of_read = |run: usize, influence: Influence| {
            let pair = [(run, self.runs[run].log[influence.read].source), (run, influence.read)];
            (pair, self.kind_of(world, run, influence))
        };
        let cause =
            Some((run, unlike.influences[run])).filter(|(_, it)| it.is_some()).or(turned.map(|(run, it, _)| (run, it)));
        if !is_state
            && !is_overwritten
            && !unlike.influences.iter().any(|it| it.is_some())
            && self.is_recomputed(world, unlike, &actors)
        {
            return None;
        }
        let (pair, mut kind) = match cause.map(|(run, influence)| of_read(run, influence)) {
            Some((_, FaultKind::Value)) | None if is_overwritten => {
                ([(1, unlike.writers[1]), (0, unlike.writers[0])], FaultKind::Value)
            }
            other => other?,
        };
        // Once a draw has decided which way to go, all else follows from that.
        if turned.is_some_and(|(run, influence, _)| of_read(run, influence).1 == FaultKind::Random) {
            kind = FaultKind::Random;
        }
        let is_output = is_state && writes.iter().any(|it| it.effect == Effect::Emit);
        let (kind, difference) = match kind {
            FaultKind::Value if is_output => (FaultKind::Output, Difference::Output),
            FaultKind::Value if is_state => (FaultKind::State, difference),
            _ => (kind, difference),
        };
        let [first, second] = pair.map(|(run, access)| &self.runs[run].log[access]);
        let is_same_object = !is_state
            || writes.iter().any(|it| it.overlaps(first.at, first.bits) && it.overlaps(second.at, second.bits));
        let is_first_use = turned.is_some_and(|(run, influence, _)| {
            let read = &self.runs[run].log[influence.read];
            let settles = |run: usize| {
                self.runs[run]
                    .log
                    .accesses
                    .iter()
                    .any(|it| it.actor == read.actor && it.writes() && it.overlaps(read.at, read.bits))
            };
            settles(1 - run) && !settles(run)
        });
        let detour = turned
            .filter(|_| !is_overwritten && !unlike.influences.iter().any(|it| it.is_some()))
            .map_or(USUAL, |it| it.2);
        Some(Divergence {
            kind,
            difference,
            pair,
            terms: unlike.terms.filter(|_| is_same_object),
            blank: unlike.blank,
            detour,
            is_first_use,
        })
    }

    /// Whether the operand takes its value from memory that it finds filled in one run, and fills itself in the other.
    /// An unknown state may break the promise of such a cache, but no real one does.
    fn is_recomputed(&self, world: &World, unlike: Unlike, actors: &std::ops::Range<NodeId>) -> bool {
        (0..2).any(|run| {
            let of = |run: usize| self.runs[run].log.accesses.iter().skip(1).filter(|it| actors.contains(&it.actor));
            let parts = unlike.terms.map(|terms| world.terms.parts(terms[run], MOST_PARTS));
            let leads_there = |read: &Access| {
                world.target(read.value).zip(unlike.blank).is_some_and(|(at, blank)| at.storage == blank[run].storage)
            };
            let is_used =
                |read: &Access| parts.as_ref().is_some_and(|parts| parts.contains(&read.value)) || leads_there(read);
            let mut found = of(run)
                .filter(|it| !it.writes() && it.source == 0 && !world.terms.is_constant(it.value) && is_used(it));
            found.any(|read| {
                let is_filled = |run: usize| of(run).any(|it| it.writes() && it.overlaps(read.at, read.bits));
                is_filled(1 - run) && !is_filled(run)
            })
        })
    }

    /// What it means that a read has found another operand's write.
    fn kind_of(&self, world: &World, run: usize, Influence { read, selects }: Influence) -> FaultKind {
        let log = &self.runs[run].log;
        let (reader, write) = (&log[read], &log[log[read].source]);
        let is_update = |it: &&Access| it.actor == reader.actor && it.writes() && it.overlaps(reader.at, reader.bits);
        let Some(update) = log.accesses[read as usize..].iter().find(is_update) else {
            return if self.is_move(write) { FaultKind::Lifetime } else { FaultKind::Value };
        };
        let is_device = matches!(world.info(write.at.region).owner, Owner::Library(_));
        let terms = &world.terms;
        match () {
            _ if self.is_move(write) => FaultKind::Lifetime,
            _ if write.effect == Effect::Draw && update.effect == Effect::Draw => FaultKind::Random,
            _ if is_device || world.target(update.value).is_some() || update.via != Via::Operand => FaultKind::Value,
            _ if is_scrambled(terms, update.value) && is_scrambled(terms, write.value) => FaultKind::Random,
            _ if !selects && is_counted(terms, reader.value, update.value) => FaultKind::Numbering,
            _ => FaultKind::Value,
        }
    }
}

fn is_counted(terms: &Terms, old: Term, new: Term) -> bool {
    let split = |mut term: Term| loop {
        match terms.form(term) {
            Form::Apply(Op::Convert(_), _, inner, _) => term = inner,
            Form::Apply(Op::Binary(Operator::Add), _, inner, step) if terms.is_constant(step) => term = inner,
            Form::Constant(_) => return None,
            _ => return Some(term),
        }
    };
    split(old) == split(new) && terms.value(new) > terms.value(old)
}

/// As a linear congruential generator, or one of shifts and exclusive ors, does it.
fn is_scrambled(terms: &Terms, term: Term) -> bool {
    terms.parts(term, MOST_PARTS).into_iter().any(|part| match terms.form(part) {
        Form::Apply(Op::Binary(Operator::Multiply), _, _, factor) => {
            terms.is_constant(factor) && terms.value(factor).unsigned_abs() > LARGEST_PLAIN_FACTOR && terms.value(factor) & 1 == 1
        }
        Form::Apply(Op::Binary(Operator::BitXor), _, a, b) => [(a, b), (b, a)].iter().any(|&(plain, shifted)| {
            matches!(terms.form(shifted), Form::Apply(Op::Binary(Operator::ShiftLeft | Operator::ShiftRight), _, it, _) if it == plain)
        }),
        _ => false,
    })
}
