//! Turns a full expression into a scene: each access on its place, under its conditions.
//!
//! One abstract run gives each value a signature, and equal signatures are sure to be equal values. Whatever is in
//! doubt gets a new name, so doubt can only hide that two places are one. Unordered operands all start from the same
//! state, which is an order that the language allows.

mod accesses;
mod approach;
mod arithmetic;
mod calls;
mod conditions;
mod declared;
mod expressions;
mod forget;
mod frame;
mod machine;
mod memory;
mod recorder;
mod statements;
mod value;

use crate::facts::{Class, NodeId};
use crate::order::{Expression, Layout, Node, Op};
use crate::program::{Entity, Function, Program, pointee_type};
use crate::witness::{Staged, Step};
use machine::Machine;
use recorder::Recorder;

/// How many nodes before an expression are run to learn its values. A copy of a pointer is seldom made further back.
const LOOK_BACK: NodeId = 512;
/// The same along a chain of calls, where a test at the top of a long function may rule the arguments out.
const LOOK_BACK_ON_PATH: NodeId = 16_384;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Calls {
    /// Only the expression's own accesses are events.
    Left,
    /// So are those within its calls. The expression's own keep their layouts.
    Recorded,
}

/// `function` gets the arguments that the calls of `path` hand down to it. None if the expression is not reached.
pub fn stage(program: &Program, path: &[Step], function: &Function, root: NodeId, calls: Calls) -> Option<Staged> {
    let callers: Vec<_> = path.iter().map(|step| program.function(step.entity)).collect::<Option<_>>()?;
    let mut machine = Machine::new(program, callers.first().copied().unwrap_or(function));
    let look_back = if path.is_empty() { LOOK_BACK } else { LOOK_BACK_ON_PATH };
    for (position, step) in path.iter().enumerate() {
        approach::walk_to(&mut machine, step.node, look_back)?;
        let arguments = calls::arguments(&mut machine, step.node, None).1;
        machine.complete(0);
        let callee = callers.get(position + 1).copied().unwrap_or(function);
        machine.enter(callee, arguments.iter().map(|it| it.value));
    }
    approach::walk_to(&mut machine, root, look_back)?;
    machine.recorder = Some(Recorder::new(calls, machine.conditions.mark()));
    expressions::evaluate(&mut machine, root);
    Some(machine.recorder?.finish(Expression::new(&function.body, root), function.language))
}

/// What a function does on the paths that return, as the hidden events of one node. Its traces start within it.
pub fn stage_function(program: &Program, entity: Entity) -> Option<Staged> {
    let function = program.function(entity).filter(|function| !function.control(0).is_fatal())?;
    let mut machine = Machine::new(program, function);
    machine.recorder = Some(Recorder::for_body());
    machine.steps_left = Some(calls::MOST_STEPS_RECORDED);
    statements::run(&mut machine, 0);
    let node = Node { op: Op::Call { has_object: false }, children: Default::default(), site: 0, shape: 0 };
    let staged = machine.recorder?.finish(Expression { nodes: vec![node] }, function.language);
    Some(Staged { is_complete: machine.steps_left != Some(0), ..staged })
}

/// What each argument of a call leads to, a constructed object first. None if the call is not reached.
pub fn handed(program: &Program, function: &Function, call: NodeId) -> Option<Vec<Option<Layout>>> {
    let mut machine = Machine::new(program, function);
    approach::walk_to(&mut machine, call, LOOK_BACK)?;
    let reach = |argument: &calls::Argument| {
        let ty = pointee_type(&function.body, argument.node?);
        let bits = if ty.class == Class::Aggregate { ty.bits } else { 0 };
        argument.value.as_constant().is_none().then(|| argument.value.layout(0, bits))
    };
    Some(calls::arguments(&mut machine, call, None).1.iter().map(reach).collect())
}
