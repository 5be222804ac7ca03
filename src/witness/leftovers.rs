//! The memory that two runs leave in different states, as far as the program may go on to read it.

use rustc_hash::FxHashSet;

use super::log::Access;
use super::memory::{ALL_BITS, Location, Owner, Region, Span, World};
use super::pointees::{Unlike, parts, scalars};
use super::query::Query;
use super::run::Run;
use crate::facts::{Kind, NodeId};
use crate::library::{ERRNO, Effect};
use crate::program::{Program, Touch, Use};

/// How many differences are enough to choose one from.
const MOST_DIFFERENCES: usize = 8;
/// How many nodes after the expression are looked at for a read.
const LOOK_AHEAD: usize = 128;

pub struct Leftovers<'c, 'p> {
    pub program: &'p Program<'p>,
    pub query: &'c Query<'p>,
    pub runs: [&'c Run; 2],
    /// The storage that only changes places.
    pub slots: &'c [(Region, i64, i64)],
}

impl Leftovers<'_, '_> {
    pub fn find(&self, world: &mut World) -> Vec<Unlike> {
        let writes = self.runs.iter().flat_map(|run| &run.log.accesses[1..]).filter(|it| it.writes());
        let (mut seen, mut found) = (FxHashSet::default(), Vec::new());
        for write in writes.filter(|it| seen.insert((it.at.storage, it.at.bit, it.bits))) {
            if found.len() == MOST_DIFFERENCES || !self.outlives(world, write) {
                continue;
            }
            for (offset, bits, spans) in parts(self.runs.map(|run| &run.spans), [write.at; 2], write.bits) {
                let (at, writers) = (write.at.plus(offset), spans.map(|span| span.writer));
                let terms = match scalars(world, spans, [at.bit; 2], bits) {
                    Err(true) => continue,
                    Err(false) => None,
                    Ok(terms) if self.are_alike(world, terms) => continue,
                    Ok(terms) => Some(terms),
                };
                if !self.is_spent(world, at, bits, spans) && !self.may_be_mended(write) {
                    found.push(Unlike {
                        influences: spans.map(|it| it.influence),
                        writers,
                        terms,
                        ..Unlike::default()
                    });
                    break;
                }
            }
        }
        found
    }

    fn outlives(&self, world: &World, write: &Access) -> bool {
        let (info, at) = (world.info(write.at.storage), write.at);
        let is_slot =
            self.slots.iter().any(|&(storage, start, end)| storage == at.storage && (start..end).contains(&at.bit));
        let is_live = match info.owner {
            Owner::Library(name) => name != ERRNO,
            Owner::Variable(variable) => self.program.symbols.name(variable) != ERRNO,
            Owner::Local(local) => !self.query.function.body[write.actor].is_call() || self.is_read_again(local),
            _ => true,
        };
        let is_kept = write.effect != Effect::Count && (write.effect != Effect::Free || write.bits != ALL_BITS);
        is_live && is_kept && !info.is_new && !is_slot
    }

    fn is_read_again(&self, local: u32) -> bool {
        let (function, root, body) = (self.query.function, self.query.root, &*self.query.function.body);
        let is_mention = |id: NodeId| body[id].kind == Kind::Local && body[id].value == i64::from(local);
        let escapes =
            |id: NodeId| is_mention(id) && matches!(body[function.parent(id)].kind, Kind::Address | Kind::Decay);
        let start = function.ancestors(root).filter(|&it| matches!(body[it].kind, Kind::Loop | Kind::DoLoop)).last();
        (start.unwrap_or(root)..root).chain(body[root].end..body[0].end).any(is_mention) || (0..root).any(escapes)
    }

    /// Which of the expression's own objects a pointer leads to is a matter of addresses.
    fn are_alike(&self, world: &World, terms: [super::terms::Term; 2]) -> bool {
        let is_own = |at: Location| {
            world.info(at.region).is_new
                || self
                    .slots
                    .iter()
                    .any(|&(storage, start, end)| storage == at.storage && (start..=end).contains(&at.bit))
        };
        world.terms.value(terms[0]) == world.terms.value(terms[1])
            || terms.iter().filter_map(|&it| world.target(it)).any(is_own)
    }

    /// Whether memory has served its purpose within the expression, as a workspace or a cache does.
    fn is_spent(&self, world: &World, at: Location, bits: i64, spans: [Span; 2]) -> bool {
        let writers = spans.map(|span| span.writer);
        let accesses =
            |run: usize| (0..).zip(&self.runs[run].log.accesses).skip(1).filter(move |(_, it)| it.overlaps(at, bits));
        let last_writes =
            || (0..2).filter(|&run| writers[run] != 0).map(|run| (run, &self.runs[run].log[writers[run]]));
        if last_writes().any(|(_, write)| self.query.is_outer(write.actor) && !self.query.is_inner(write.actor)) {
            return true;
        }
        if last_writes()
            .any(|(_, write)| write.effect == Effect::Emit || !self.query.function.body[write.actor].is_call())
        {
            return false;
        }
        let is_read_back = |(run, write): (usize, &Access)| {
            let is_own = |read: &Access| self.query.operator_between(read.actor, write.actor).is_none();
            accesses(run).any(|(id, read)| id > writers[run] && !read.writes() && is_own(read))
        };
        let last_seen = |run: usize, actor: NodeId| {
            accesses(run).filter(|(_, it)| it.actor == actor).last().map(|(_, it)| world.terms.value(it.value))
        };
        let reads = |actor: NodeId| (0..2).flat_map(accesses).any(|(_, it)| it.actor == actor && !it.writes());
        let keeps_its_own =
            |(_, write): (usize, &Access)| reads(write.actor) && last_seen(0, write.actor) == last_seen(1, write.actor);
        let is_cache = spans.iter().all(|span| !span.influence.is_some()) && last_writes().all(keeps_its_own);
        (is_cache || last_writes().all(is_read_back)) && !last_writes().any(|(_, write)| self.is_asked_for(write))
    }

    /// What the node that made a write may write or free.
    fn touches_of(&self, write: &Access) -> impl Iterator<Item = &Touch> {
        self.program.touches(write.step.entity).iter().filter(|it| it.node == write.step.node && it.usage != Use::Read)
    }

    /// Whether a function that was not followed may write the same place, and so put it right. If the write names its
    /// object, that function must name it too: in a large program nearly all write something of its type.
    fn may_be_mended(&self, write: &Access) -> bool {
        let touches = || self.touches_of(write);
        let mut skipped = self.runs.iter().flat_map(|run| &run.skipped).map(|&it| &self.program.footprint(it).writes);
        match touches().any(Touch::names_object) {
            true => skipped.any(|writes| touches().any(|it| it.names_object() && writes.places.meets_run(it.places))),
            false => skipped.any(|writes| touches().any(|it| writes.include(it))),
        }
    }

    /// Whether the code right after the expression reads what an access has written, without writing it first.
    fn is_asked_for(&self, write: &Access) -> bool {
        let (program, function, body) = (self.program, self.query.function, &*self.query.function.body);
        let after = || (body[self.query.root].end..body[0].end).take(LOOK_AHEAD);
        self.touches_of(write).map(|it| it.places).any(|places| {
            let first_use = after().find_map(|id| {
                let (mut reads, mut writes) = (false, false);
                program.touches_at(function, id, |it, _| {
                    *(if it.usage == Use::Read { &mut reads } else { &mut writes }) |=
                        it.places.0 < places.1 && places.0 < it.places.1;
                });
                for footprint in program.callees_at(function, id).into_iter().map(|it| program.footprint(it)) {
                    reads |= footprint.reads.places.meets_run(places);
                    writes |= footprint.writes.places.meets_run(places);
                }
                (reads || writes).then_some(!writes)
            });
            first_use == Some(true)
        })
    }
}
