//! Follows pointers back through locals, parameters and results, to the one variable that holds an accessed object.

use rustc_hash::FxHashSet;

use crate::facts::{Class, Kind, NodeFlags, NodeId, Operator};
use crate::program::{Entity, Function, Program};
use crate::witness::{Step, Via};

const MOST_STEPS: usize = 256;

/// A variable with static storage.
#[derive(Clone, Copy)]
pub struct Variable {
    pub entity: Entity,
    /// Where it is named. For a static local, that is in its own function.
    pub mention: Step,
}

/// An lvalue or a pointer, and the calls that lead to its function.
type Lead = (Vec<Step>, Step);

/// None unless every way back ends in one variable.
pub fn holding(program: &Program, steps: &[Step], via: Via) -> Option<Variable> {
    let (&last, calls) = steps.split_last()?;
    let body = &program.function(last.entity)?.body;
    let node = match (via, body[last.node].kind) {
        (Via::Operand, Kind::Load | Kind::Assign | Kind::Increment | Kind::Initialize) => last.node + 1,
        (Via::Target(position), Kind::Call) => body.arguments(last.node).nth(position.into())?,
        _ => return None,
    };
    let is_register = via == Via::Operand && body.register(node).is_some();
    let mut open = if is_register { Vec::new() } else { vec![(calls.to_vec(), Step { node, ..last })] };
    let (mut seen, mut found) = (FxHashSet::default(), None::<Variable>);
    while let Some((calls, step)) = open.pop() {
        if seen.len() > MOST_STEPS {
            return None;
        }
        if !seen.insert((calls.last().copied(), step)) {
            continue;
        }
        let function = program.function(step.entity)?;
        let node = &function.body[step.node];
        if node.kind == Kind::Global && !node.has(NodeFlags::REFERENCE) {
            let entity = function.entity_at(step.node)?;
            if found.get_or_insert(Variable { entity, mention: step }).entity != entity {
                return None;
            }
        } else {
            open.extend(leads(program, function, &calls, step.node)?);
        }
    }
    found
}

/// What an lvalue lies in, or a pointer points into. None if that is not known.
fn leads(program: &Program, function: &Function, calls: &[Step], id: NodeId) -> Option<Vec<Lead>> {
    let body = &function.body;
    let here = |node| (calls.to_vec(), Step { entity: function.entity, node });
    let is_pointer = |&child: &NodeId| body.type_of(child).class == Class::Pointer;
    Some(match body[id].kind {
        Kind::Constant | Kind::Literal | Kind::String | Kind::Empty => Vec::new(),
        Kind::Member if body[id].has(NodeFlags::REFERENCE) => return None,
        Kind::Member | Kind::Base | Kind::Cast | Kind::Decay | Kind::Address | Kind::Dereference => vec![here(id + 1)],
        Kind::Subscript | Kind::Binary => vec![here(body.children(id).filter(is_pointer).last()?)],
        Kind::Conditional => body.children(id).skip(1).map(here).collect(),
        Kind::Load if matches!(body[id + 1].kind, Kind::Increment | Kind::Assign) => vec![here(id + 1)],
        Kind::Load | Kind::Increment | Kind::Assign => values(function, calls, body.register(id + 1)?, program)?,
        Kind::Local if body[id].has(NodeFlags::REFERENCE) => values(function, calls, body[id].value as u32, program)?,
        Kind::Call => {
            let callee = program.function(function.direct_callee(id)?)?;
            let calls = [calls, &[Step { entity: function.entity, node: id }]].concat();
            let returns = callee.body.subtree(0).filter(|&it| callee.body[it].kind == Kind::Return);
            returns.map(|it| (calls.clone(), Step { entity: callee.entity, node: it + 1 })).collect()
        }
        _ => return None,
    })
}

/// All that a local pointer is given, or a reference is bound to.
fn values(function: &Function, calls: &[Step], local: u32, program: &Program) -> Option<Vec<Lead>> {
    let body = &function.body;
    let gives = |&id: &NodeId| {
        let is_assignment = body[id].kind == Kind::Assign && body[id].op == Operator::None;
        (body[id].kind == Kind::Initialize || (is_assignment && !body[id + 1].has(NodeFlags::REFERENCE)))
            && (body[id + 1].kind, body[id + 1].value) == (Kind::Local, local.into())
    };
    let given = body.subtree(0).filter(gives).map(|id| Step { entity: function.entity, node: body[id + 1].end });
    let mut all: Vec<_> = given.map(|step| (calls.to_vec(), step)).collect();
    if local < body.parameter_count {
        let (&call, earlier) = calls.split_last()?;
        let caller = program.function(call.entity).filter(|it| it.body[call.node].kind == Kind::Call)?;
        caller.direct_callee(call.node).filter(|&callee| callee == function.entity)?;
        let node = caller.body.arguments(call.node).nth(local as usize)?;
        all.push((earlier.to_vec(), Step { node, ..call }));
    }
    Some(all)
}
