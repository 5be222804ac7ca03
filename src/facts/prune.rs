//! Tells which functions of a unit's headers nothing can report. Unused ones can be most of what a unit holds.

use super::body::{Body, NodeId};
use super::tags::{Class, Kind, NodeFlags};

/// A larger operand is taken to name every variable, so that nested calls cost no more than linear time.
const LARGEST_OPERAND: usize = 64;

/// One bit for all globals, and the others shared among the locals.
type Variables = u64;
const GLOBALS: Variables = 1;

/// Whether a function's body that nothing calls may hold a finding, or bear on another's.
pub fn matters_unused(body: &Body) -> bool {
    !body.overridden.is_empty()
        || body.nodes.iter().any(|node| node.has(NodeFlags::SUSPECT))
        || may_change_globals(body)
        || may_pass_one_object_twice(body)
}

/// Whether it names a global other than to read it, or a function other than to call it.
fn may_change_globals(body: &Body) -> bool {
    body.nodes.iter().zip(&body.nodes[1..]).any(|(before, node)| match node.kind {
        Kind::Global => before.kind != Kind::Load && !node.has(NodeFlags::CONST),
        Kind::Function => !before.is_call(),
        kind => kind == Kind::Callable,
    })
}

/// True of every body in which `check::sharing` finds a call to look into.
fn may_pass_one_object_twice(body: &Body) -> bool {
    // What the value of each local may come from, so far in the text.
    let mut origins: Vec<Variables> = (0..body.locals.len()).map(|local| 2 << (local % 63)).collect();
    let named = |origins: &[Variables], root: NodeId| match body.subtree(root) {
        nodes if nodes.len() > LARGEST_OPERAND => Variables::MAX,
        nodes => nodes.fold(0, |all, id| match body[id].kind {
            Kind::Global => all | GLOBALS,
            Kind::Local => all | origins[body[id].value as usize],
            _ => all,
        }),
    };
    let is_address = |id: NodeId| body[id].has(NodeFlags::GLVALUE) || body.type_of(id).class == Class::Pointer;
    let is_index = |id: NodeId| body[id].kind == Kind::Load && body[id + 1].kind == Kind::Local;
    for (id, node) in (0..).zip(&body.nodes) {
        if matches!(node.kind, Kind::Initialize | Kind::Assign) && body[id + 1].kind == Kind::Local {
            let target = &body[id + 1];
            if target.has(NodeFlags::REFERENCE) || body.type_of(id + 1).class == Class::Pointer {
                origins[target.value as usize] |= named(&origins, target.end);
            }
        } else if node.is_call() && body[id + 1].kind == Kind::Function {
            let mut passed = GLOBALS;
            for argument in body.arguments(id).filter(|&it| is_address(it) || is_index(it)) {
                let variables = named(&origins, argument);
                if variables & passed != 0 {
                    return true;
                }
                passed |= variables;
            }
        }
    }
    false
}
