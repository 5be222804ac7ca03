//! Calls: their results, what they may write, and the accesses within them.

use smallvec::SmallVec;

use super::expressions::operands;
use super::machine::Machine;
use super::memory::{Content, Place, Write};
use super::recorder::{Access, record};
use super::value::{Names, Scope, Value, signature};
use super::{Calls, accesses, declared, forget, statements};
use crate::facts::{Class, Kind, NodeFlags, NodeId, SymbolFlags};
use crate::library::Builtin;
use crate::order::{Mode, Role};
use crate::program::{Callee, Entity, is_movable};
use crate::witness::Via;

/// The steps for recording one call of the expression.
pub const MOST_STEPS_RECORDED: u32 = 50_000;
/// The steps for learning a result. Accessors and small predicates fit.
const MOST_STEPS_FOR_RESULT: u32 = 192;

#[derive(Clone, Copy)]
pub struct Argument {
    pub value: Value,
    /// None for a constructed object.
    pub node: Option<NodeId>,
}

pub type Arguments = SmallVec<[Argument; 4]>;

/// A call whose operands are evaluated.
pub struct Call {
    pub id: NodeId,
    /// The function that it is sure to run.
    pub callee: Option<Entity>,
    pub arguments: Arguments,
    /// Where the side effects of its operands start.
    pub mark: usize,
}

/// The value of the callee, and the arguments, of which a constructed `object` is the first.
pub fn arguments(machine: &mut Machine, id: NodeId, object: Option<Value>) -> (Value, Arguments) {
    let (body, values) = (machine.body(), operands(machine, id));
    let constructed = (body[id].kind == Kind::Construct).then(|| object.unwrap_or_else(|| machine.temporary()));
    let skipped = values.len() - body.arguments(id).count();
    let written = body.arguments(id).zip(&values[skipped..]).map(|(node, &value)| Argument { value, node: Some(node) });
    let callee = values.first().copied().unwrap_or(Value::constant(0));
    (callee, constructed.map(|value| Argument { value, node: None }).into_iter().chain(written).collect())
}

pub fn call(machine: &mut Machine, id: NodeId, object: Option<Value>) -> Value {
    let (body, mark) = (machine.body(), machine.mark());
    let (target, arguments) = arguments(machine, id, object);
    if let (true, [target, source]) = (body[id].has(NodeFlags::TRIVIAL_COPY), &arguments[..]) {
        return copy(machine, id, *target, *source);
    }
    let callee = match target.scope {
        Scope::Function(entity) if !body[id + 1].has(NodeFlags::VIRTUAL) => Some(entity),
        _ => None,
    };
    let mut call = Call { id, callee, arguments, mark };
    let is_recorded = machine.recorder.as_ref().is_some_and(|recorder| recorder.calls == Calls::Recorded);
    let result = if is_recorded && machine.steps_left.is_some() {
        machine.complete(mark);
        call.mark = machine.mark();
        perform(machine, &call)
    } else {
        if is_recorded {
            record_aside(machine, &call);
        }
        summarize(machine, &call)
    };
    match call.arguments.first() {
        Some(object) if body[id].kind == Kind::Construct => object.value,
        _ => result.unwrap_or_else(|| match callee {
            Some(callee) if machine.program.symbols.has(callee, SymbolFlags::ALLOCATES) => machine.new_object(),
            _ if body.type_of(id).class == Class::Aggregate && !body[id].has(NodeFlags::GLVALUE) => machine.temporary(),
            _ => machine.unknown(),
        }),
    }
}

/// A trivial assignment operator.
fn copy(machine: &mut Machine, id: NodeId, target: Argument, source: Argument) -> Value {
    let [to, from] = [target, source].map(|it| accesses::place(machine, it.value, it.node.unwrap_or(id)));
    record(machine, id, Access::new(Some(from), Mode::Read, Role::Copies, Via::Target(1)));
    record(machine, id, Access::new(Some(to), Mode::Write, Role::Copies, Via::Target(0)));
    machine.defer(Write::Store(to, Content::Copy(source.value)));
    target.value
}

fn kind_of<'a>(machine: &Machine<'_, 'a>, call: &Call) -> Option<Callee<'a>> {
    call.callee.map(|callee| machine.program.symbols.callee(callee, machine.body(), call.id))
}

/// Learns the result if that is cheap, and defers what the call may write. It makes no events.
fn summarize(machine: &mut Machine, call: &Call) -> Option<Value> {
    let (symbols, recorder) = (&machine.program.symbols, machine.recorder.take());
    let result = match (kind_of(machine, call), call.callee) {
        (Some(Callee::Declared(declaration)), _) => declared::perform(machine, call, declaration),
        (Some(Callee::Body), Some(callee)) => result_of(machine, call, callee),
        (_, Some(callee)) if symbols.has(callee, SymbolFlags::CONST) && !symbols.has(callee, SymbolFlags::STD) => {
            let name = call.arguments.iter().fold(signature(callee), |all, it| signature((all, it.value.signature())));
            let body = machine.body();
            let is_plain = |id: NodeId| body.type_of(id).is_scalar() && !body[id].has(NodeFlags::GLVALUE);
            body.arguments(call.id).all(is_plain).then(|| Value::unknown(name))
        }
        _ => None,
    };
    machine.recorder = recorder;
    forget::defer_callees(machine, call.id);
    result
}

fn result_of(machine: &mut Machine, call: &Call, callee: Entity) -> Option<Value> {
    let (program, body) = (machine.program, machine.body());
    let (ty, is_pure) = (body.type_of(call.id), program.footprint(callee).is_pure());
    let is_address = body[call.id].has(NodeFlags::GLVALUE) || ty.class == Class::Pointer;
    if program.summary(callee).size > MOST_STEPS_FOR_RESULT || !(is_address || (is_pure && ty.is_scalar())) {
        return None;
    }
    let (memory, outer) = (machine.memory.clone(), machine.steps_left);
    machine.steps_left = outer.or(Some(MOST_STEPS_FOR_RESULT));
    // Of two calls that change memory, one finds it changed. So nothing that such a call reads there is known.
    if is_pure {
        machine.preview(call.mark)
    } else {
        machine.memory.forget_all(&mut machine.names)
    }
    let result = follow(machine, call.id, callee, &call.arguments);
    (machine.memory, machine.steps_left) = (memory, outer.and(machine.steps_left));
    result
}

/// Records a call of the expression, and leaves the state as it was.
fn record_aside(machine: &mut Machine, call: &Call) {
    let budget = machine.recorder.as_ref().map_or(0, |recorder| recorder.steps_left.min(MOST_STEPS_RECORDED));
    let (memory, names, own) = (machine.memory.clone(), machine.names, Names::new(machine.step(call.id)));
    (machine.names, machine.steps_left) = (own, Some(budget));
    machine.preview(call.mark);
    let call = Call { arguments: call.arguments.clone(), mark: machine.mark(), ..*call };
    perform(machine, &call);
    machine.complete(call.mark);
    let left = machine.steps_left.take().unwrap_or(0);
    (machine.memory, machine.names) = (memory, names);
    if let Some(recorder) = &mut machine.recorder {
        recorder.steps_left -= budget - left;
        recorder.is_complete &= left > 0;
    }
}

/// Runs a call, with events for all that it does.
fn perform(machine: &mut Machine, call: &Call) -> Option<Value> {
    let (program, function) = (machine.program, machine.frame.function);
    if let Some(helper) = function.entity_at(call.id) {
        // A destructor gets the object that is deleted. Where an emplaced object lies is not known.
        let count = usize::from(program.summary(helper).parameter_count == 1).min(call.arguments.len());
        follow(machine, call.id, helper, &call.arguments[..count]);
    }
    match kind_of(machine, call) {
        Some(Callee::Body) => follow(machine, call.id, call.callee?, &call.arguments),
        Some(Callee::Declared(declaration)) => {
            let result = declared::perform(machine, call, declaration);
            if !declaration.calls.is_empty() || declaration.builtin == Some(Builtin::CallWrapped) {
                call_back(machine, call);
            }
            result
        }
        Some(Callee::Unseen) => unseen(machine, call),
        None => match program.targets_at(function, call.id) {
            targets if targets.is_empty() => unseen(machine, call),
            targets => {
                for target in targets {
                    let call = Call { callee: Some(target), arguments: call.arguments.clone(), ..*call };
                    machine.branch(None, |machine| machine.spend(1).then(|| perform(machine, &call)));
                }
                None
            }
        },
    }
}

/// The functions that a library is handed, with unknown arguments.
fn call_back(machine: &mut Machine, call: &Call) {
    let (program, function) = (machine.program, machine.frame.function);
    for vertex in program.callees_at(function, call.id) {
        let own = Some(vertex).filter(|&it| program.is_entity(it) && function.entity_at(call.id) != Some(it));
        for callee in own.into_iter().chain(program.held_by(vertex).iter().copied()) {
            let is_functor = |it: &&Argument| it.node.is_some_and(|node| function.entity_at(node) == Some(callee));
            let functor =
                call.arguments.iter().find(is_functor).filter(|_| program.symbols.has(callee, SymbolFlags::METHOD));
            machine.branch(None, |machine| follow(machine, call.id, callee, functor.copied().as_slice()));
        }
    }
}

fn unseen(machine: &mut Machine, call: &Call) -> Option<Value> {
    let (body, symbols) = (machine.body(), &machine.program.symbols);
    let has = |flags| call.callee.is_some_and(|callee| symbols.has(callee, flags));
    if has(SymbolFlags::CONST | SymbolFlags::NO_RETURN) {
        return None;
    }
    let mode = if has(SymbolFlags::PURE) { Mode::Read } else { Mode::Write };
    record(machine, call.id, Access::new(None, mode, Role::Called, Via::Unseen));
    if body[call.id].kind == Kind::Construct {
        for (position, argument) in (0..=u8::MAX).zip(&call.arguments[1..]) {
            if let Some(node) = argument.node.filter(|&node| is_movable(body, node)) {
                let place = Place::untyped(argument.value, body.type_of(node).bits);
                record(machine, call.id, Access::new(Some(place), Mode::Write, Role::Called, Via::Moved(position)));
            }
        }
    }
    if mode.writes() {
        machine.defer(Write::Unseen);
    }
    None
}

/// Runs a body. Returns its result, if all of its paths agree on one.
fn follow(machine: &mut Machine, id: NodeId, callee: Entity, arguments: &[Argument]) -> Option<Value> {
    let (program, step) = (machine.program, machine.step(id));
    // One turn of a recursion shows what it touches. The search for one is as long as the calls are deep.
    let is_recursive = machine.calls.contains(&step);
    let can_run = machine.spend(1 + machine.calls.len().isqrt() as u32) && !is_recursive;
    let is_coroutine = program.symbols.has(callee, SymbolFlags::COROUTINE);
    let Some(function) = can_run.then(|| program.function(callee)).flatten() else {
        machine.memory.write(Write::Call(program.footprint(callee)), &mut machine.names);
        return None;
    };
    let (conditions, memory) = (machine.conditions.mark(), machine.memory.mark());
    machine.calls.push(step);
    let caller = machine.enter(function, arguments.iter().map(|it| it.value));
    statements::run(machine, 0);
    let own = std::mem::replace(&mut machine.frame, caller);
    machine.calls.pop();
    machine.conditions.release(conditions);
    // What comes after an early return may not have been done.
    if own.results.len() + usize::from(own.is_live) > 1 {
        machine.memory.doubt_since(memory, &mut machine.names);
    }
    let (first, others) = own.results.split_first().filter(|_| machine.steps_left != Some(0) && !is_coroutine)?;
    others.iter().all(|other| other.signature() == first.signature()).then_some(*first)
}
