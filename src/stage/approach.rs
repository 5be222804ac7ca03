//! Runs what comes before a node on every way to it, from a bounded distance.

use super::expressions::evaluate_fully;
use super::forget;
use super::machine::Machine;
use super::statements::{arrive, enter_switch, run, runs_once};
use crate::facts::{Kind, NodeId, Operator};
use crate::program::Control;

/// From the start of the present function, or else from an unknown state at most `look_back` nodes before `target`.
/// None if control cannot get there.
pub fn walk_to(machine: &mut Machine, target: NodeId, look_back: NodeId) -> Option<()> {
    let (function, start) = (machine.frame.function, target.saturating_sub(look_back));
    let way: Vec<NodeId> = function.ancestors(target).take_while(|&id| id >= start).collect();
    if let Some(&top) = way.last().filter(|&&top| top != 0) {
        forget::everything(machine);
        let parent = function.parent(top);
        if function.body[parent].kind == Kind::Block {
            for statement in (start..top).filter(|&id| function.parent(id) == parent) {
                run(machine, statement);
            }
        }
    }
    way.windows(2).rev().for_each(|pair| descend(machine, pair[1], pair[0]));
    machine.frame.is_live.then_some(())
}

/// From the start of a node to the start of one of its children.
fn descend(machine: &mut Machine, parent: NodeId, child: NodeId) {
    let (body, first) = (machine.body(), parent + 1);
    let is_loop = matches!(body[parent].kind, Kind::Loop | Kind::DoLoop);
    // A jump into a loop gets to its start on the next turn.
    if is_loop && machine.frame.function.control(parent).intersects(Control::IS_ENTERED) {
        machine.frame.is_live = true;
        forget::everything(machine);
    }
    match (body[parent].kind, body[parent].op) {
        (Kind::Case | Kind::Default | Kind::Label, _) => arrive(machine, parent),
        (Kind::Loop, _) => {
            forget::nodes(machine, body.subtree(parent));
            let [declaration, test, statement] = body.operands(parent);
            if child == test || child == statement {
                run(machine, declaration);
            }
            if child == statement && body[test].kind != Kind::Empty {
                pass(machine, test, true);
            }
        }
        (Kind::DoLoop, _) if !runs_once(machine.frame.function, parent) => forget::nodes(machine, body.subtree(parent)),
        _ if child == first => {}
        (Kind::Block | Kind::Statements, _) | (Kind::Binary, Operator::Comma) => {
            for statement in body.children(parent).take_while(|&id| id < child) {
                run(machine, statement);
            }
        }
        (Kind::If | Kind::Conditional, _) => pass(machine, first, child == body[first].end),
        (Kind::Binary, Operator::And) => pass(machine, first, true),
        (Kind::Binary, Operator::Or) | (Kind::OrElse, _) => pass(machine, first, false),
        (Kind::Switch, _) => _ = enter_switch(machine, parent),
        _ => forget::nodes(machine, first..child),
    }
}

/// Goes on only if the test comes out so.
fn pass(machine: &mut Machine, test: NodeId, holds: bool) {
    let value = evaluate_fully(machine, test);
    machine.frame.is_live &= machine.conditions.truth(value) != Some(!holds);
    machine.conditions.assume(value, holds);
}
