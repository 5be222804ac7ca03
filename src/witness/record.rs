//! Turns what is found in the logs of two runs into evidence that outlives them.

use super::compare::{Comparison, Divergence, Pair};
use super::evidence::{Difference, Found, Meeting, Shown, Touched, Trace, Via, Witness};
use super::log::{Access, Log};
use super::memory::{Location, Owner, World};
use super::query::Query;
use super::run::Run;
use super::terms::{Form, Op, Shape, Term};
use crate::facts::{Class, Kind, Operator, TypeFlags};
use crate::library::Effect;
use crate::order::Mode;
use crate::program::rarity::{self, REFRESH, Rarity, USUAL};
use crate::program::{Program, pointee_type};

/// A formula with more parts than this is not explained.
const MOST_PARTS: usize = 48;

pub fn found(comparison: &Comparison, world: &World, divergence: Divergence, flipped: Rarity) -> Option<Found> {
    let Divergence { kind, difference, pair, terms, blank, detour, is_first_use } = divergence;
    let ends = pair.map(|(run, access)| (&comparison.runs[run].log, &comparison.runs[run].log[access]));
    let (program, query) = (comparison.program, comparison.query);
    let rarities = ends.map(|(log, access)| log.rarity(access.context));
    // Two calls that meet in one function need its conditions only once.
    let both = match ends[0].1.step.entity == ends[1].1.step.entity {
        true => rarities[0].0.max(rarities[1].0),
        false => rarity::add(rarities[0].0, rarities[1].0),
    };
    let refresh = if is_refresh(comparison.runs[pair[0].0], world, ends[0].1) { REFRESH } else { USUAL };
    let is_test =
        |step: super::Step| program.function(step.entity).is_some_and(|it| it.body[step.node].kind != Kind::Switch);
    let conditions =
        ends.iter().flat_map(|(log, access)| log.conditions(access)).filter(|it| is_test(it.test)).collect();

    // The first of each pair of values is for the run in which the access that stands first is made first.
    let is_swapped = (ends[0].1.actor > ends[1].1.actor) != (pair[1].0 == 1);
    let terms = terms.map(|[a, b]| if is_swapped { [b, a] } else { [a, b] });
    let inputs = terms.and_then(|terms| inputs(comparison, world, terms));
    let values = terms.filter(|_| inputs.is_some()).map(|terms| terms.map(|it| shown(world, it)));
    let node = if let Difference::Value(node) = difference { Some(node) } else { None };
    let is_literal =
        difference == Difference::Output || terms.is_some_and(|it| it.iter().all(|&it| world.terms.is_constant(it)));
    let body = &query.function.body;
    let pointee =
        node.and_then(|it| body.subtree(it).find(|&id| body[id].is_call())).map(|call| pointee_type(body, call));
    let may_be_filled = comparison.runs.iter().any(|run| !run.skipped.is_empty());
    let blank = blank.filter(|_| may_be_filled || pointee.is_none_or(|it| !it.has(TypeFlags::CONST)));
    let is_raw = |at: Location| {
        let is_static = matches!(world.info(at.storage).owner, Owner::Variable(_));
        pointee.is_some_and(|it| it.class == Class::Void || (is_static && it.bits == 8))
    };
    Some(Found {
        meeting: meeting(comparison, world, pair)?,
        witness: Witness { kind, difference, values, conditions, inputs: inputs.unwrap_or_default() },
        rarity: rarity::add(rarity::add(both, refresh), detour.max(flipped)),
        rarest: rarities[0].1.max(rarities[1].1).max(detour).max(flipped),
        is_lazy: is_first_use && values.is_none() && !is_literal,
        is_blank_memory: blank
            .is_some_and(|it| it.iter().all(|at| !matches!(world.info(at.region).owner, Owner::Literal(..)))),
        is_carved: blank.is_some_and(|[a, b]| a.storage == b.storage && is_raw(a)),
    })
}

/// Whether a write is made under a test of a flag that its own operand then settles, and that no other touches.
fn is_refresh(run: &Run, world: &World, write: &Access) -> bool {
    let (terms, accesses) = (&world.terms, &run.log.accesses[1..]);
    let is_flag = |read: &Access| {
        let uses = || accesses.iter().filter(|it| it.overlaps(read.at, read.bits));
        read.via == Via::Operand
            && !read.overlaps(write.at, write.bits)
            && uses().all(|it| it.actor == write.actor)
            && uses()
                .rfind(|it| it.writes())
                .is_some_and(|it| terms.is_constant(it.value) && terms.value(it.value) != terms.value(read.value))
    };
    run.log.conditions(write).any(|condition| {
        let decisions = run.decisions.iter().filter(|it| (it.actor, it.test) == (write.actor, condition.test));
        let mut parts = decisions.flat_map(|it| terms.parts(it.tested, MOST_PARTS));
        parts.any(|part| {
            matches!(terms.form(part), Form::Unknown(_))
                && accesses.iter().find(|it| it.value == part && !it.writes()).is_some_and(is_flag)
        })
    })
}

pub fn meeting(comparison: &Comparison, world: &World, pair: Pair) -> Option<Meeting> {
    let mut ends = pair.map(|(run, access)| (&comparison.runs[run].log, &comparison.runs[run].log[access]));
    ends.sort_by_key(|(_, access)| access.actor);
    let operator = comparison.query.operator_between(ends[0].1.actor, ends[1].1.actor)?;
    let accesses = ends.map(|(log, access)| {
        let is_write = |it: &&Access| it.actor == access.actor && it.writes() && it.overlaps(access.at, access.bits);
        let is_fed = !access.writes() && access.source != 0 && access.actor != operator;
        // An update is shown where it writes, which may be in another function than its read.
        let (mode, access) = match (log.accesses.iter().filter(|_| is_fed).find(is_write), access.effect) {
            (Some(write), _) => (Mode::Update, write),
            (None, Effect::Read) => (Mode::Read, access),
            (None, Effect::Free) => (Mode::Free, access),
            (None, _) => (Mode::Write, access),
        };
        let trace = trace(comparison.program, world, log, access);
        let is_direct = trace.steps.len() == 1 && !comparison.query.function.body[access.actor].is_call();
        Touched { trace, mode, is_direct }
    });
    Some(Meeting { accesses, operator })
}

/// Whether two unordered actors touch one object, and one writes. If none do, every order runs alike.
pub fn has_conflict(query: &Query, run: &Run) -> bool {
    let mut sorted: Vec<&Access> = run.log.accesses[1..].iter().collect();
    sorted.sort_unstable_by_key(|it| (it.at.storage, it.at.bit, it.bits, it.actor, it.writes()));
    sorted.dedup_by_key(|it| (it.at.storage, it.at.bit, it.bits, it.actor, it.writes()));
    run.fault.is_some()
        || sorted.iter().enumerate().any(|(index, a)| {
            let mut near = sorted[index + 1..].iter().take_while(|b| b.overlaps(a.at, a.bits.max(1)));
            near.any(|b| (a.writes() || b.writes()) && query.operator_between(a.actor, b.actor).is_some())
        })
}

fn trace(program: &Program, world: &World, log: &Log, access: &Access) -> Trace {
    let info = world.info(access.at.storage);
    let state = match (info.owner, info.root, access.via) {
        (Owner::Library(name), ..) => Some(name.to_owned()),
        (Owner::Variable(variable), _, Via::State(_)) => Some(program.symbols.name(variable).to_owned()),
        (_, Owner::Library(name), Via::State(_)) => Some(format!("*{name}")),
        (_, Owner::Variable(variable), Via::State(_)) => Some(format!("*{}", program.symbols.name(variable))),
        _ => None,
    };
    let is_global = matches!(info.root, Owner::Variable(_) | Owner::Library(_));
    Trace { steps: log.steps(access), via: access.via, state, is_global }
}

/// The reads that gave two formulas their unknowns. None if one is an address, or comes from elsewhere.
fn inputs(comparison: &Comparison, world: &World, both: [Term; 2]) -> Option<Vec<(Trace, Shown)>> {
    let (terms, mut inputs) = (&world.terms, Vec::new());
    let parts = both.map(|term| terms.parts(term, MOST_PARTS));
    let mut unknowns: Vec<_> =
        parts.concat().into_iter().filter(|&it| matches!(terms.form(it), Form::Unknown(_))).collect();
    unknowns.sort_unstable();
    unknowns.dedup();
    if parts.iter().any(|it| it.len() >= MOST_PARTS)
        || unknowns.iter().chain(&both).any(|&it| world.target(it).is_some())
    {
        return None;
    }
    for unknown in unknowns {
        let is_read = |it: &&Access| !it.writes() && it.value == unknown;
        let (log, read) =
            comparison.runs.iter().find_map(|run| Some((&run.log, run.log.accesses.iter().find(is_read)?)))?;
        let value = if terms.shape(unknown) == Shape::Float {
            shown(world, unknown)
        } else {
            Shown::Integer(terms.value(unknown))
        };
        inputs.push((trace(comparison.program, world, log, read), value));
    }
    Some(inputs)
}

fn shown(world: &World, term: Term) -> Shown {
    let (terms, value) = (&world.terms, world.terms.value(term));
    let joins_bits =
        |part| matches!(terms.form(part), Form::Apply(Op::Binary(Operator::BitOr | Operator::ShiftLeft), ..));
    match terms.shape(term) {
        Shape::Float => Shown::Float(f64::from_bits(value as u64)),
        _ if value >= 0 && terms.parts(term, MOST_PARTS).into_iter().any(joins_bits) => Shown::Bits(value as u64),
        _ => Shown::Integer(value),
    }
}
