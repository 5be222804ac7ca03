//! Calls that are not followed, and operators that are not known. They give equal results for equal inputs, and touch
//! nothing that another operand could see, except a local that waits for its value.

use super::machine::is_aggregate;
use crate::facts::{Body, Class, Kind, NodeFlags, NodeId, SymbolFlags};
use crate::library::Effect;
use crate::program::{Entity, is_movable, is_writable, pointee_type};
use crate::witness::digest;
use crate::witness::evidence::{Step, Via};
use crate::witness::library::{Call, move_from, result_for};
use crate::witness::memory::{ALL_BITS, Content, Location, Owner, Scalar, Span, Value, key_of, size_of};
use crate::witness::run::Handover;
use crate::witness::state::{Site, State};

/// `callee` is None for a pointer that leads out of sight.
pub fn call(state: &mut State, call: &Call, callee: Option<Entity>) -> Value {
    let (program, body) = (state.program, call.body);
    let has = |flags| callee.is_some_and(|it| program.symbols.has(it, flags));
    let has_body = callee.filter(|&it| program.symbols.definition(it).is_some());
    let is_pure =
        has(SymbolFlags::CONST | SymbolFlags::PURE) || has_body.is_some_and(|it| program.footprint(it).is_pure());
    let key = callee.map_or(key_of(call.step), key_of);
    let occurrence = if is_pure { 0 } else { state.occurrence(key) };
    let mut inputs = digest::of_key(state, (key, occurrence));
    for (node, value) in call.written_arguments() {
        let part = argument(state, body, node, value);
        inputs = digest::mix(state, inputs, part);
    }
    inputs.influence = inputs.influence.selecting();
    if !is_pure && !state.is_in_prefix() {
        state.run.handovers.push(Handover { actor: state.run.actor, inputs });
    }

    let is_skipped = callee.is_some() && state.run.skipped.last().copied() == callee;
    for (position, (node, value)) in call.written_arguments().enumerate().filter(|_| !is_pure) {
        let (site, ty) = (Site { step: call.step, via: Via::Target(position as u8) }, pointee_type(body, node));
        let Some(at) = state.world.target(value.term) else { continue };
        if call.is_construction() && is_movable(body, node) {
            move_from(state, Site { via: Via::Moved(position as u8), ..site }, at, body.type_of(node));
        } else if is_writable(body, node)
            && (state.is_in_prefix() || awaits_value(state, at, ty.is_scalar() || is_skipped))
        {
            // It may be given new memory, so each actor has its own.
            let position = digest::of_key(state, (position, state.run.actor));
            let content = digest::mix(state, inputs, position);
            state.scramble(site, at, size_of(ty), content, Effect::Write);
        }
    }
    if state.is_in_prefix() && !is_pure {
        forget_numbers(state);
    }
    let is_pointer = call.result_type().class == Class::Pointer && !body[call.step.node].has(NodeFlags::GLVALUE);
    if !is_pointer || is_pure {
        return result_for(state, call, inputs);
    }
    // It may be new memory, so each actor has its own.
    let region = state.fresh(key, Owner::Allocator);
    let at = Location { region, storage: region, bit: 0 };
    let content = Content::Initial(state.world.content_for(0, inputs.term));
    if has(SymbolFlags::ALLOCATES) {
        return state.world.address(region);
    }
    state.run.spans.put(region, 0, Span { influence: inputs.influence, ..Span::new(at, ALL_BITS, content) });
    state
        .world
        .answer(key_of(("pointer", region)), crate::witness::terms::ZERO, |world| world.pointer_to(region))
        .into()
}

fn argument(state: &mut State, body: &Body, node: NodeId, value: Value) -> Value {
    let pointee = pointee_type(body, node);
    let is_text = body.type_of(node).class == Class::Pointer && pointee.is_integer() && pointee.bits == 8;
    let text = state.world.target(value.term).filter(|_| is_text).and_then(|at| digest::of_own_text(state, at));
    text.unwrap_or_else(|| digest::of_value(state, value))
}

/// Whether an object is a local that has no value yet, or a callee's that is likely to be written.
fn awaits_value(state: &State, at: Location, is_likely: bool) -> bool {
    let is_blank = || state.base.within(at.storage, at.bit, at.bit + 1).is_empty();
    let (function, root) = (state.query.function, state.query.root);
    match state.world.info(at.region).owner {
        Owner::Call => is_likely || state.run.spans.within(at.storage, at.bit, at.bit + 1).is_empty(),
        Owner::Local(local) => function.is_unset_before(local, root) && is_blank(),
        _ => false,
    }
}

/// What the code before the expression has stored outside its own locals may since have changed. Addresses are kept,
/// since they say which objects are one.
pub fn forget_numbers(state: &mut State) {
    let State { run, world, .. } = state;
    for (storage, span) in run.spans.iter_mut() {
        let is_number = matches!(span.content, Content::Scalar(term, _) if world.target(term).is_none());
        if is_number && !matches!(world.info(storage).owner, Owner::Local(_) | Owner::Allocator) {
            span.content = Content::Initial(world.add_region(Owner::Unknown));
        }
    }
}

pub fn operation(state: &mut State, body: &Body, step: Step, operands: &[Value]) -> Value {
    let (id, ty) = (step.node, body.type_of(step.node));
    let is_address = |id: NodeId| body[id].has(NodeFlags::GLVALUE) || body.type_of(id).class == Class::Pointer;
    // As a dynamic cast does.
    if let &[operand] = operands
        && body[id].kind == Kind::Unknown
        && is_address(id)
        && is_address(id + 1)
    {
        return operand;
    }
    let occurrence = if operands.is_empty() { state.occurrence(key_of(step)) } else { 0 };
    let mut inputs = digest::of_key(state, (step, occurrence));
    let outputs = if body[id].kind == Kind::Asm { (body[id].value as usize).min(operands.len()) } else { 0 };
    for &operand in &operands[outputs..] {
        let part = digest::of_value(state, operand);
        inputs = digest::mix(state, inputs, part);
    }
    for (output, &address) in body.children(id).zip(&operands[..outputs]) {
        if let Some(at) = state.world.target(address.term).filter(|at| state.world.info(at.region).owner == Owner::Call)
        {
            state.scramble(step.into(), at, size_of(body.type_of(output)), inputs, Effect::Write);
        }
    }
    if body[id].has(NodeFlags::GLVALUE) || !is_aggregate(body, id) {
        let scalar = if body[id].has(NodeFlags::GLVALUE) { Scalar::POINTER } else { Scalar::of(ty) };
        return inputs.with(state.world.scalar_for(0, inputs.term, scalar));
    }
    let object = state.allocate(key_of(step), Owner::Call);
    if let Some(at) = state.target(object) {
        state.scramble(step.into(), at, size_of(ty), inputs, Effect::Write);
    }
    object
}
