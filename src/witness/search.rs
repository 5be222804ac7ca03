//! Tries one pair of accesses after another: steers to both, runs the expression in several orders, and compares.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::compare::Comparison;
use super::evidence::{Found, RAREST_STRONG, Searched, Step};
use super::interpreter::{Machine, Schedule};
use super::memory::World;
use super::prefix::Lead;
use super::query::Query;
use super::routes::{self, Goal};
use super::run::{Decision, Exit, Flip, Run};
use super::{prefix, record};
use crate::facts::{Class, Kind, NodeFlags, NodeId};
use crate::order::rules::Operands;
use crate::program::rarity::{EITHER, NEVER, USUAL};
use crate::program::{Entity, Program};
use crate::rule::FaultKind;

/// The nodes that one run may evaluate, and all the runs of one expression together.
const RUN_STEPS: u32 = 6_000;
const SEARCH_STEPS: u32 = 20_000;
/// What each node of the expression, and each call on a route, adds to those.
const STEPS_PER_NODE: u32 = 32;
/// How many costly calls, one within the other, are followed beside a route. The second is for when the first fails.
const REACHES: [u32; 2] = [3, 0];
/// How often a goal is tried again without the callees that have blocked it, and how often a grave one is.
const MOST_DETOURS: u32 = 1;
const MOST_GRAVE_DETOURS: u32 = 5;
/// How many more paths are tried by the toss of a coin, while no run has taken more than these steps.
const MOST_WANDERINGS: u32 = 32;
const SHORT_RUN_STEPS: u32 = 800;
/// It ends sooner when this many in a row bring no new path.
const MOST_REPEATS: u32 = 8;
/// The code before the expression is run anew for some of them.
const PREFIX_WANDERS_EVERY: u32 = 4;
const MOST_FLIPS: usize = 8;
const MOST_CHOICES: usize = 2;
/// A witness must hold for two sets of sample values, so that it rests on no chance meeting of two unknowns.
const SEEDS: [u32; 2] = [0, 41];

pub fn search<'p>(program: &'p Program<'p>, query: Query<'p>) -> Searched {
    let (goals, query) = (routes::goals(program, &query), Rc::new(query));
    let mut result = Searched { is_complete: goals.is_complete, ..Searched::default() };
    let longest = goals.list.iter().map(|goal| goal.routes[0].len() + goal.routes[1].len()).max().unwrap_or(0);
    let extra = (query.function.body.subtree(query.root).len() + longest) as u32 * STEPS_PER_NODE;
    let mut search = Search {
        program,
        query,
        starts: [None, None],
        lead: Lead::Whole,
        avoided: Vec::new(),
        fatal: Vec::new(),
        met: Vec::new(),
        run_steps: RUN_STEPS + extra,
        steps: SEARCH_STEPS + 4 * extra,
        longest_run: 0,
        has_choices: false,
    };
    for (number, goal) in goals.list.iter().enumerate() {
        let gravest = result.found.iter().filter(|it| !it.is_rare()).map(|it| it.witness.kind).min();
        let can_count = goal.is_direct || goal.ends_life || goal.distance <= u32::from(RAREST_STRONG) + routes::UNNAMED;
        let is_needless = gravest.is_some_and(|kind| kind == FaultKind::Lifetime || !goal.ends_life);
        if number == 0 || (can_count && !is_needless && !search.has_met(goal)) {
            search.pursue(goal, &mut result);
        }
    }
    search.wander(&goals.list, &mut result);
    result
}

struct Search<'p> {
    program: &'p Program<'p>,
    query: Rc<Query<'p>>,
    /// For each seed, the machine that has run up to the expression.
    starts: [Option<Machine<'p>>; 2],
    lead: Lead,
    /// The functions that have stood in the way of the present goal.
    avoided: Vec<Entity>,
    /// Those among them that no run has got through. They are avoided for the later goals too.
    fatal: Vec<Entity>,
    /// For each goal so far, the accesses of its first run, each with its actor.
    met: Vec<FxHashSet<(NodeId, Step)>>,
    /// Whether a run was free to decide a test.
    has_choices: bool,
    longest_run: u32,
    run_steps: u32,
    steps: u32,
}

#[derive(Clone, Copy)]
struct Attempt<'g> {
    goal: &'g Goal,
    reach: u32,
    flip: Option<Flip>,
    coin: Option<u32>,
    seed: usize,
    /// The runs whose decisions are to be repeated.
    script: &'g [Run],
}

impl<'p> Search<'p> {
    fn pursue(&mut self, goal: &Goal, result: &mut Searched) {
        let mut attempt = Attempt { goal, reach: REACHES[0], flip: None, coin: None, seed: 0, script: &[] };
        let (mut flips, mut next) = (Vec::new(), 0);
        let mut detours = if goal.is_direct || goal.ends_life { MOST_GRAVE_DETOURS } else { MOST_DETOURS };
        self.avoided.clone_from(&self.fatal);
        while self.steps > 0 {
            let (runs, mut world) = self.run(attempt);
            let is_exhausted = runs.iter().any(|run| run.exit == Some(Exit::Budget));
            result.is_complete &= !is_exhausted && runs.iter().all(|run| run.skipped.is_empty());
            if let Some(found) = self.confirmed(attempt, &runs, &mut world) {
                let is_rare = found.is_rare();
                result.found.push(found);
                if !is_rare {
                    return;
                }
            }
            if attempt.flip.is_none() {
                let comparison = self.comparison(&runs, runs.len().min(2) - 1);
                let conflict = comparison.first_conflict();
                result.meeting = result.meeting.take().or_else(|| record::meeting(&comparison, &world, conflict?));
                flips = flips_of(self.program, &runs, conflict.is_some());
                let is_stuck = runs.iter().all(|run| run.exit == Some(Exit::Dead) && run.fault.is_none());
                let stopped = runs.iter().find(|run| run.exit == Some(Exit::Dead) && run.fault.is_none());
                let blockers = &stopped.filter(|_| runs[0].blockers.is_empty()).unwrap_or(&runs[0]).blockers;
                let blockers: Vec<_> = blockers.iter().filter(|it| !self.avoided.contains(it)).collect();
                if is_exhausted && attempt.reach == REACHES[0] {
                    attempt.reach = REACHES[1];
                    continue;
                } else if !blockers.is_empty() && detours > 0 && (is_stuck || runs[0].exit.is_none()) {
                    detours -= 1;
                    self.fatal.extend(blockers.iter().copied().filter(|_| is_stuck));
                    self.avoided.extend(blockers);
                    continue;
                } else if is_stuck && conflict.is_none() && self.lead == Lead::Whole {
                    (self.lead, self.starts) = (Lead::Tests, [None, None]);
                    continue;
                }
                self.has_choices |= runs[0].choices > 0;
                result.is_complete &=
                    (conflict.is_some() || !runs[0].is_astray) && runs.iter().all(|run| run.exit == runs[0].exit);
                let has_ended = |run: &&Run| run.exit.is_none();
                let accesses = runs[..1].iter().filter(has_ended).flat_map(|run| &run.log.accesses);
                self.met.push(accesses.map(|it| (it.actor, it.step)).collect());
            }
            let Some(&flip) = flips.get(next) else { return };
            (attempt.flip, next) = (Some(flip), next + 1);
        }
        result.is_complete = false;
    }

    /// Where runs are short, there is time for the paths that no goal asks for.
    fn wander(&mut self, goals: &[Goal], result: &mut Searched) {
        self.avoided.clear();
        let (mut paths, mut repeats) = (FxHashSet::default(), 0);
        for (coin, goal) in (0..MOST_WANDERINGS).zip(goals.iter().cycle()) {
            if repeats == MOST_REPEATS
                || !self.has_choices
                || self.longest_run > SHORT_RUN_STEPS
                || !result.found.iter().all(Found::is_rare)
            {
                return;
            }
            let attempt = Attempt { goal, reach: REACHES[0], flip: None, coin: Some(coin), seed: 0, script: &[] };
            let (runs, mut world) = self.run(attempt);
            result.found.extend(self.confirmed(attempt, &runs, &mut world));
            let path: Vec<_> = runs.iter().flat_map(|run| &run.decisions).map(|it| (it.test, it.outcome)).collect();
            repeats = if paths.insert(path) { 0 } else { repeats + 1 };
        }
    }

    /// Whether one run has already made both accesses of a goal.
    fn has_met(&self, goal: &Goal) -> bool {
        let ends = goal.routes.each_ref().map(|route| (route[0].node, route[route.len() - 1]));
        !goal.rebases && self.met.iter().any(|accesses| ends.iter().all(|end| accesses.contains(end)))
    }

    fn confirmed(&mut self, attempt: Attempt, runs: &[Run], world: &mut World<'p>) -> Option<Found> {
        let found = self.compare(attempt, runs, world)?;
        let again = Attempt { seed: 1, script: runs, ..attempt };
        let (runs, mut world) = self.run(again);
        self.compare(again, &runs, &mut world).map(|_| found)
    }

    fn comparison<'c>(&'c self, runs: &'c [Run], other: usize) -> Comparison<'c, 'p> {
        Comparison { program: self.program, query: &self.query, runs: [&runs[0], &runs[other]] }
    }

    fn compare(&self, attempt: Attempt, runs: &[Run], world: &mut World<'p>) -> Option<Found> {
        let ([write, read], flipped) = (&attempt.goal.routes, attempt.flip.map_or(USUAL, |it| it.rarity));
        let differing = (1..runs.len()).find_map(|other| {
            let comparison = self.comparison(runs, other);
            let divergence = comparison.run(world)?;
            record::found(&comparison, world, divergence, flipped)
        });
        differing.or_else(|| {
            let comparison = Some(self.comparison(runs, 0)).filter(|_| attempt.goal.rebases)?;
            record::found(&comparison, world, comparison.rebased(*write.last()?, read[0].node)?, flipped)
        })
    }

    fn run(&mut self, Attempt { goal, reach, flip, coin, seed, script }: Attempt) -> (Vec<Run>, World<'p>) {
        let (program, query, lead) = (self.program, &Rc::clone(&self.query), self.lead);
        let approach = |coin| prefix::approach(program, query, SEEDS[seed], lead, coin);
        let mut machine = match coin.filter(|it| it % PREFIX_WANDERS_EVERY == 0) {
            None => self.starts[seed].get_or_insert_with(|| approach(None)).clone(),
            coin => approach(coin),
        };
        (machine.routes, machine.reach, machine.coin) = (Rc::from(goal.routes.clone()), reach, coin);
        let (frame, start) = (machine.frame.clone(), machine.state.run.clone());
        machine.avoided.clone_from(&self.avoided);
        let mut runs: Vec<Run> = Vec::new();
        for (number, schedule) in self.schedules(goal).into_iter().enumerate() {
            (machine.frame, machine.schedule, machine.steps) = (frame.clone(), schedule, self.run_steps);
            machine.state.run = Run { actor: query.root, ..start.clone() };
            machine.state.flip = flip.filter(|it| it.run == number);
            machine.state.script = script.get(number).map(|it| it.decisions.as_slice().into()).unwrap_or_default();
            machine.hoisted.clear();
            let mut aims =
                goal.routes.iter().map(|route| route[0].node).filter(|&it| coin.is_none() && is_conditional(query, it));
            (machine.frame.steering.aim, machine.frame.steering.other_aim) = (aims.next(), aims.next());
            machine.state.run.exit = evaluate(&mut machine).err();
            self.steps = self.steps.saturating_sub(self.run_steps - machine.steps);
            self.longest_run = self.longest_run.max(self.run_steps - machine.steps);
            machine.blame_choosers();
            runs.push(std::mem::take(&mut machine.state.run));
            if number == 0 && (runs[0].exit == Some(Exit::Budget) || !record::has_conflict(query, &runs[0])) {
                break;
            }
        }
        (runs, machine.state.world)
    }

    /// The goal's write comes first in the first run, so that the state is fitted to it. A pointer that is to be
    /// replaced is read first.
    fn schedules(&self, goal: &Goal) -> Vec<Schedule> {
        let (query, body) = (&self.query, &*self.query.function.body);
        let is_reversed = (goal.routes[0][0].node > goal.routes[1][0].node) != goal.rebases;
        let mut all = vec![
            Schedule { is_reversed, has_calls_first: false },
            Schedule { is_reversed: !is_reversed, has_calls_first: false },
        ];
        let reads_through_call = |mut id: NodeId| {
            let mut loads = false;
            while matches!(
                body[id].kind,
                Kind::Load | Kind::Cast | Kind::Member | Kind::Dereference | Kind::Unary | Kind::Base
            ) {
                (loads, id) = (loads || body[id].kind == Kind::Load, id + 1);
            }
            loads && body[id].kind == Kind::Call
        };
        let can_interleave =
            |&it: &NodeId| query.operands(it) == Operands::Unsequenced && body.children(it).any(reads_through_call);
        if query.operators.iter().any(can_interleave) {
            all.extend([false, true].map(|is_reversed| Schedule { is_reversed, has_calls_first: true }));
        }
        all
    }
}

fn is_conditional(query: &Query, actor: NodeId) -> bool {
    let is_branch = |it: NodeId| query.function.branches[it as usize] != [USUAL; 2];
    query.function.ancestors(actor).take_while(|&it| it >= query.root && it != 0).any(is_branch)
}

fn evaluate(machine: &mut Machine) -> Result<(), Exit> {
    let (function, root) = (machine.state.query.function, machine.state.query.root);
    let (body, parent) = (&*function.body, function.parent(root));
    let is_tested = match body[parent].kind {
        Kind::If => root == parent + 1,
        Kind::Loop | Kind::DoLoop => root == body[parent + 1].end,
        _ => false,
    };
    machine.full_expression(|machine| {
        let value = if is_tested { machine.truth(root, None)? } else { machine.value(root)? };
        let is_stored =
            matches!(body[root].kind, Kind::Assign | Kind::Initialize) && !body[root].has(NodeFlags::SCAFFOLD);
        if !is_stored && body.type_of(root).class != Class::Void {
            let observed = machine.observed(root, value);
            machine.observe(root, [observed]);
        }
        Ok(())
    })
}

/// The tests that one operand's write feeds, and that went the same way all the same, turned round one at a time.
/// Then those that only choose a value: any, if the operands have met, and otherwise an address.
fn flips_of(program: &Program, runs: &[Run], have_met: bool) -> Vec<Flip> {
    let chooses_value = |it: &&Decision| {
        let Some(function) = program.function(it.test.entity).filter(|_| it.is_open && it.test.node != 0) else {
            return false;
        };
        let (branch, body) = (function.parent(it.test.node), &*function.body);
        let is_address =
            body.type_of(branch).class == Class::Pointer && body[body[it.test.node].end].kind != Kind::Decay;
        match body[branch].kind {
            Kind::Conditional => have_met || is_address,
            kind => kind == Kind::If && have_met && program.footprint(it.test.entity).is_pure(),
        }
    };
    let runs = &runs[..runs.len().min(2)];
    let (mut flips, all) = (Vec::new(), runs.iter().flat_map(|run| &run.decisions));
    let choices = runs[0].decisions.iter().filter(chooses_value).take(MOST_CHOICES);
    for fed in all.filter(|it| it.influence.is_some()).chain(choices).filter(|it| it.outcome < 2) {
        for (number, run) in runs[..if fed.influence.is_some() { runs.len() } else { 1 }].iter().enumerate() {
            let Some(it) = run.decisions.iter().find(|it| (it.actor, it.test) == (fed.actor, fed.test)) else {
                continue;
            };
            let rarity = if it.rarities[1] > EITHER { it.rarities[1] } else { USUAL };
            let flip = Flip { run: number, actor: it.actor, test: it.test, outcome: it.outcome == 0, rarity };
            if it.is_open && rarity != NEVER && flips.len() < MOST_FLIPS && !flips.contains(&flip) {
                flips.push(flip);
            }
        }
    }
    flips
}
