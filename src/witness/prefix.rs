//! Runs the code that leads to an expression in its function, along one path, to learn what must hold there.

use std::rc::Rc;

use super::interpreter::{Frame, Machine, forget_numbers};
use super::memory::{ALL_BITS, Content, Location, Owner, Span, Spans, key_of};
use super::query::Query;
use super::run::Exit;
use super::state::State;
use super::steering::Steering;
use super::terms::ZERO;
use crate::facts::{Class, Kind, NodeId, TypeFlags};
use crate::program::{Control, Program};

/// How many statements before the expression are run in each block, and for how many steps each.
const WINDOW: usize = 16;
const STATEMENT_STEPS: u32 = 250;
/// How many of the statements around the expression count.
const DEEPEST_NESTING: usize = 24;

/// How much of the code before the expression is run.
#[derive(Clone, Copy, PartialEq)]
pub enum Lead {
    Whole,
    /// Only declarations and tests, for when the one path through the rest leaves no way through the expression.
    Tests,
}

/// A machine that is about to evaluate the expression.
pub fn approach<'p>(
    program: &'p Program<'p>,
    query: &Rc<Query<'p>>,
    seed: u32,
    lead: Lead,
    coin: Option<u32>,
) -> Machine<'p> {
    let callers = query.path.iter().filter_map(|step| Some((program.function(step.entity)?, step.node)));
    let mut stops = callers.chain([(query.function, query.root)]).peekable();
    let first = stops.peek().map_or(query.function, |&(function, _)| function);
    let mut machine = Machine::new(State::new(program, Rc::clone(query), seed, coin.unwrap_or(0)), first, 0);
    machine.coin = coin;
    while let Some((_, node)) = stops.next() {
        walk_to(&mut machine, node, lead);
        if let Some(&(callee, _)) = stops.peek() {
            machine.steps = STATEMENT_STEPS;
            let body = machine.body();
            let arguments: Vec<_> = body.arguments(node).map(|it| machine.value(it).unwrap_or_default()).collect();
            let this = (body[node].kind == Kind::Construct).then(|| machine.temporary(node));
            machine.frame = Frame { home: machine.frame.home.map(|it| it + 1), ..Frame::new(callee) };
            machine.bind(&this.into_iter().chain(arguments).collect::<Vec<_>>()).ok();
        }
    }
    machine.frame.steering = Steering::default();
    machine.frame.temporaries.clear();
    forget_libraries(&mut machine);
    machine.state.base = machine.state.run.spans.clone();
    (machine.frame.suspects, machine.frame.is_thwarted) = (0, false);
    machine.state.run.skipped.clear();
    machine.state.run.blockers.clear();
    machine.frame.choosers.clear();
    machine
}

fn walk_to(machine: &mut Machine, target: NodeId, lead: Lead) {
    let (function, body) = (machine.frame.function, machine.body());
    let mut way: Vec<_> = function.ancestors(target).take(DEEPEST_NESTING).collect();
    way.reverse();
    for pair in way.windows(2) {
        let (outer, inner) = (pair[0], pair[1]);
        machine.steps = STATEMENT_STEPS;
        machine.frame.steering = Steering { aim: Some(target), ..Steering::default() };
        match body[outer].kind {
            Kind::Block | Kind::Statements => run_siblings(machine, outer, inner, lead),
            Kind::If if inner != outer + 1 => assume(machine, outer, outer + 1, inner == body[outer + 1].end),
            Kind::Loop | Kind::DoLoop => {
                // Pointers stay as they are in the first round.
                blur(machine, outer, |class| class != Class::Pointer);
                forget_null_pointers(machine, outer);
                let [first, test] = body.operands(outer);
                if body[outer].kind == Kind::Loop && inner > test {
                    machine.execute(first, None).ok();
                    assume(machine, outer, test, true);
                }
            }
            Kind::Switch if inner != outer + 1 => drop(machine.choose_case(outer)),
            Kind::Label => forget_all(machine),
            _ => {}
        }
    }
}

fn assume(machine: &mut Machine, branch: NodeId, test: NodeId, holds: bool) {
    if machine.condition(branch, test, Some(holds)) != Ok(holds) {
        // The one path that was taken so far rules it out, but another need not.
        forget_all(machine);
        machine.steps = STATEMENT_STEPS;
        if machine.condition(branch, test, Some(holds)) != Ok(holds) {
            forget_all(machine);
        }
    }
}

fn run_siblings(machine: &mut Machine, block: NodeId, inner: NodeId, lead: Lead) {
    let (function, body) = (machine.frame.function, machine.body());
    let mut before: Vec<_> = body.children(block).take_while(|&it| it != inner).collect();
    if function.control(inner).contains(Control::HAS_CASE) {
        return;
    }
    let entry = before.iter().rposition(|&it| function.control(it).intersects(Control::IS_ENTERED));
    if entry.is_some_and(|it| function.control(before[it]).contains(Control::HAS_LABEL)) {
        forget_all(machine);
    }
    before.drain(..entry.unwrap_or(0));
    let is_far = before.len().saturating_sub(WINDOW);
    for (position, &statement) in before.iter().enumerate() {
        // Declarations far above still say which names are one object.
        let is_run = position >= is_far || (body[statement].kind == Kind::Initialize && position < WINDOW);
        let is_test = matches!(body[statement].kind, Kind::Initialize | Kind::If);
        let is_left_out = (lead == Lead::Tests && !is_test)
            || body[statement].kind == Kind::Loop
            || body.children(statement).any(|it| body[it].kind == Kind::Loop);
        machine.steps = STATEMENT_STEPS;
        let exit = if is_run && !is_left_out { machine.execute(statement, None) } else { Err(Exit::Budget) };
        if exit.is_err() && (position + 1 >= is_far || is_run) {
            let first = if position + 1 == is_far { before[0] } else { statement };
            blur_range(machine, first..body[statement].end, |_| true);
            forget_numbers(&mut machine.state);
        } else if matches!(body[statement].kind, Kind::If | Kind::Switch) && is_run {
            blur(machine, statement, |class| class != Class::Pointer);
        }
    }
}

fn blur(machine: &mut Machine, statement: NodeId, is_blurred: impl Fn(Class) -> bool) {
    blur_range(machine, machine.body().subtree(statement), is_blurred);
}

/// Forgets the values of the locals that these nodes may change.
fn blur_range(machine: &mut Machine, nodes: std::ops::Range<NodeId>, is_blurred: impl Fn(Class) -> bool) {
    let (function, body) = (machine.frame.function, machine.body());
    for local in 0..body.locals.len() as u32 {
        let ty = body.ty(body.locals[local as usize].ty);
        if machine.frame.slots[local as usize].is_some() && is_blurred(ty.class) && function.may_change(local, &nodes) {
            match ty.has(TypeFlags::REFERENCE) {
                true => machine.frame.slots[local as usize] = None,
                false => {
                    let address = machine.local(local, false);
                    machine.state.world.target(address.term).into_iter().for_each(|at| forget(machine, at));
                }
            }
        }
    }
}

fn forget_null_pointers(machine: &mut Machine, statement: NodeId) {
    let (function, nodes) = (machine.frame.function, machine.body().subtree(statement));
    for local in (0..function.body.locals.len()).filter(|&it| function.may_change(it as u32, &nodes)) {
        let at = machine.frame.slots[local].and_then(|address| machine.state.world.target(address.term));
        let is_null = |at: &Location| {
            machine
                .state
                .run
                .spans
                .within(at.storage, at.bit, at.bit + 1)
                .iter()
                .any(|(_, it)| matches!(it.content, Content::Scalar(ZERO, _)))
        };
        if let Some(at) = at.filter(is_null).filter(|_| function.body.locals[local].is_register) {
            forget(machine, at);
        }
    }
}

/// The world outside may have changed what a library holds, so that one call need not do what the last did.
fn forget_libraries(machine: &mut Machine) {
    let State { run, world, .. } = &mut machine.state;
    for (storage, span) in run.spans.iter_mut() {
        if matches!(world.info(storage).owner, Owner::Library(_)) {
            (span.content, span.origin) = (Content::Initial(storage), 0);
        }
    }
}

fn forget(machine: &mut Machine, at: Location) {
    let content = Content::Initial(machine.state.fresh(key_of("forgotten"), Owner::Unknown));
    machine.state.run.spans.put(at.storage, at.bit, Span::new(at, ALL_BITS, content));
}

/// Keeps only the parameters that the function never changes, since a caller may have given them.
fn forget_all(machine: &mut Machine) {
    let (function, state) = (machine.frame.function, &mut machine.state);
    let is_kept =
        |local: u32| local < function.body.parameter_count && !function.may_change(local, &function.body.subtree(0));
    let mut kept = Spans::default();
    for (storage, start, span) in state.run.spans.iter() {
        if matches!(state.world.info(storage).owner, Owner::Local(local) if is_kept(local)) {
            kept.put(storage, start, *span);
        }
    }
    state.run.spans = kept;
    state.world.initial = Spans::default();
}
