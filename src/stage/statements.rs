//! Runs statements once, whichever way control goes through them.

use super::expressions::evaluate_fully;
use super::forget;
use super::frame::Switch;
use super::machine::Machine;
use super::value::Value;
use crate::facts::{Kind, NodeFlags, NodeId};
use crate::program::{Control, Function, constant};
use crate::stack::with_room;

/// Returns the value, if the statement is an expression.
pub fn run(machine: &mut Machine, id: NodeId) -> Option<Value> {
    let (kind, control) = (machine.body()[id].kind, machine.frame.function.control(id));
    if !machine.spend(1) || (!machine.frame.is_live && !control.intersects(Control::IS_ENTERED)) {
        return None;
    }
    if !machine.frame.is_live && !matches!(kind, Kind::Block | Kind::Label | Kind::Case | Kind::Default) {
        machine.frame.is_live = true;
        forget::everything(machine);
    }
    let value = (!kind.is_statement()).then(|| evaluate_fully(machine, id));
    if value.is_none() {
        with_room(|| statement(machine, id));
    }
    machine.frame.is_live &= control.completes();
    value
}

fn statement(machine: &mut Machine, id: NodeId) {
    let body = machine.body();
    match body[id].kind {
        Kind::Block => _ = block(machine, id),
        Kind::If => selection(machine, id),
        Kind::Loop | Kind::DoLoop => iteration(machine, id),
        Kind::Switch => switch(machine, id),
        Kind::Case | Kind::Default | Kind::Label => {
            arrive(machine, id);
            run(machine, body.children(id).last().unwrap_or(id + 1));
        }
        Kind::Return => {
            let result = evaluate_fully(machine, id + 1);
            machine.frame.results.push(result);
        }
        Kind::Break => machine.frame.switch.iter_mut().for_each(|switch| switch.is_broken = true),
        Kind::Try => {
            for part in body.children(id) {
                machine.frame.is_live = true;
                machine.branch(None, |machine| run(machine, part));
            }
            machine.frame.is_live = true;
        }
        Kind::Cleanup => machine.frame.cleanups.push(id + 1),
        _ => {}
    }
}

/// A block or a statement expression, with the value of its last statement.
pub fn block(machine: &mut Machine, id: NodeId) -> Value {
    let (body, outer) = (machine.body(), machine.frame.cleanups.len());
    let value = body.children(id).fold(None, |_, statement| run(machine, statement));
    if !body[id].has(NodeFlags::IMPLICIT) {
        for cleanup in machine.frame.cleanups.split_off(outer).into_iter().rev() {
            machine.branch(None, |machine| evaluate_fully(machine, cleanup));
        }
    }
    value.unwrap_or_else(|| machine.unknown())
}

fn selection(machine: &mut Machine, id: NodeId) {
    let (function, [test, then, otherwise]) = (machine.frame.function, machine.body().operands(id));
    let test = evaluate_fully(machine, test);
    let truth = machine.conditions.truth(test);
    // On the way to an expression, an arm that leaves changes nothing. In a call, only a fatal one does not count.
    let wants_exits = machine.steps_left.is_some() || machine.recorder.is_some();
    let counts = |&(arm, holds): &(NodeId, bool)| {
        let control = function.control(arm);
        let goes_on = control.intersects(Control::COMPLETES | Control::BREAKS) || (wants_exits && !control.is_fatal());
        let is_staged = machine.recorder.is_some() && machine.steps_left.is_none();
        control.intersects(Control::IS_ENTERED) || (truth != Some(!holds) && (goes_on || is_staged))
    };
    let is_entered = function.control(id).intersects(Control::IS_ENTERED);
    match [(then, true), (otherwise, false)].map(|arm| Some(arm).filter(counts)) {
        [None, None] => machine.frame.is_live = false,
        [Some((arm, holds)), None] | [None, Some((arm, holds))] if !is_entered => {
            machine.conditions.assume(test, holds);
            run(machine, arm);
        }
        arms => {
            let completes = arms.map(|arm| {
                arm.is_some_and(|(arm, holds)| {
                    machine.frame.is_live = truth != Some(!holds);
                    machine.branch(Some((test, holds)), |machine| run(machine, arm));
                    machine.frame.is_live
                })
            });
            machine.frame.is_live = completes.contains(&true);
            if completes[0] != completes[1] && !is_entered {
                machine.conditions.assume(test, completes[0]);
            }
        }
    }
}

/// Whether a loop is the `do … while (0)` of a macro.
pub fn runs_once(function: &Function, id: NodeId) -> bool {
    let body = &*function.body;
    body[id].kind == Kind::DoLoop && constant(body, body[id + 1].end) == Some(0)
}

/// One turn from a state that any number of turns could have left.
fn iteration(machine: &mut Machine, id: NodeId) {
    let (body, function) = (machine.body(), machine.frame.function);
    let is_single = runs_once(function, id);
    if is_single && !function.control(id + 1).intersects(Control::BREAKS | Control::CONTINUES) {
        run(machine, id + 1);
        return;
    }
    if !is_single {
        forget::nodes(machine, body.subtree(id));
    }
    if machine.recorder.is_some() || machine.steps_left.is_some() {
        machine.branch(None, |machine| {
            for (position, part) in body.children(id).enumerate() {
                machine.frame.is_live = true;
                let value = run(machine, part);
                if let Some(test) = value.filter(|_| body[id].kind == Kind::Loop && position == 1) {
                    if machine.conditions.truth(test) == Some(false) {
                        break;
                    }
                    machine.conditions.assume(test, true);
                }
            }
        });
    } else if is_single {
        forget::nodes(machine, body.subtree(id));
    }
    if function.control(id).intersects(Control::IS_ENTERED) {
        forget::everything(machine);
    }
    machine.frame.is_live = true;
}

fn switch(machine: &mut Machine, id: NodeId) {
    let (body, outer) = (machine.body(), enter_switch(machine, id));
    machine.branch(None, |machine| run(machine, body[id + 1].end));
    let own = std::mem::replace(&mut machine.frame.switch, outer);
    machine.frame.is_live |= own.is_none_or(|it| it.is_broken || !it.is_matched);
    forget::nodes(machine, body.subtree(id));
}

/// Evaluates the test, and returns the switch around this one.
pub fn enter_switch(machine: &mut Machine, id: NodeId) -> Option<Switch> {
    let (body, value) = (machine.body(), evaluate_fully(machine, id + 1));
    let is_matched = value.as_constant().is_some_and(|value| {
        let next = |&case: &NodeId| body.children(case).last().filter(|_| body[case].kind == Kind::Case);
        let cases = body.children(body[id + 1].end).flat_map(|first| std::iter::successors(Some(first), next));
        cases.filter_map(|case| bounds(machine, case)).any(|(low, high)| (low..=high).contains(&value))
    });
    machine.frame.is_live = false;
    let conditions = machine.conditions.mark();
    machine.frame.switch.replace(Switch { node: id, value, conditions, is_matched, is_broken: false })
}

fn bounds(machine: &Machine, case: NodeId) -> Option<(i64, i64)> {
    let body = machine.body();
    let [low, high] = (body[case].kind == Kind::Case).then(|| body.operands(case))?;
    let low = constant(body, low)?;
    Some((low, constant(body, high).unwrap_or(low)))
}

/// Control may also come to a label or a case by a jump.
pub fn arrive(machine: &mut Machine, id: NodeId) {
    let body = machine.body();
    let Some(switch) = machine.frame.switch.filter(|_| body[id].kind != Kind::Label) else {
        machine.frame.is_live = true;
        return forget::everything(machine);
    };
    let test = match bounds(machine, id) {
        Some((low, high)) => machine.conditions.within(switch.value, low, high),
        None if switch.is_matched && body[id].kind == Kind::Default => Value::constant(0),
        None => Value::constant(1),
    };
    if test.as_constant() == Some(0) {
        return;
    }
    machine.conditions.release(switch.conditions);
    forget::nodes(machine, switch.node..id);
    if !std::mem::replace(&mut machine.frame.is_live, true) {
        machine.conditions.assume(test, true);
    }
}
