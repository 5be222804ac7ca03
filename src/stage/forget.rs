//! Accounts for code that is not run, or that may run any number of times, by forgetting what it may write.

use std::ops::Range;

use super::accesses;
use super::machine::Machine;
use super::memory::{Content, Place, Write};
use crate::facts::{Kind, NodeId};
use crate::program::{self, Accesses, Root, Use};

/// A longer stretch of nodes is taken to write all of memory.
const LONGEST_SCANNED: usize = 256;

pub fn nodes(machine: &mut Machine, nodes: Range<NodeId>) {
    machine.frame.forget(&nodes);
    if nodes.len() > LONGEST_SCANNED {
        return machine.memory.forget_all(&mut machine.names);
    }
    let (body, mark) = (machine.body(), machine.mark());
    machine.spend(nodes.len() as u32);
    for id in nodes {
        match body[id].kind {
            Kind::Assign | Kind::Increment | Kind::Initialize if body.register(id + 1).is_some() => {}
            Kind::Initialize if body[id + 1].kind == Kind::Local => {
                let local = Place::untyped(machine.frame.address(body[id + 1].value as u32), 0);
                machine.defer(Write::Store(local, Content::Unknown));
            }
            Kind::Assign | Kind::Increment | Kind::Initialize => defer_writes(machine, id),
            Kind::Call | Kind::Construct | Kind::Temporary => {
                defer_writes(machine, id);
                defer_callees(machine, id);
            }
            Kind::Asm | Kind::Await | Kind::New => machine.memory.forget_all(&mut machine.names),
            _ => {}
        }
    }
    machine.complete(mark);
}

/// Control may come from anywhere in the function.
pub fn everything(machine: &mut Machine) {
    nodes(machine, machine.body().subtree(0));
    machine.conditions.release(machine.frame.conditions);
}

/// What the bodies that a node may run can write, and whatever is out of sight.
pub fn defer_callees(machine: &mut Machine, id: NodeId) {
    let (program, function) = (machine.program, machine.frame.function);
    if function.body[id].is_call() && program.may_be_unseen(function, id) {
        return machine.defer(Write::Unseen);
    }
    for footprint in program.callees_at(function, id).into_iter().map(|callee| program.footprint(callee)) {
        if !footprint.is_pure() {
            machine.defer(Write::Call(footprint));
        }
    }
}

/// What a node writes by itself, wherever its pointers may lead.
fn defer_writes(machine: &mut Machine, id: NodeId) {
    let (program, function) = (machine.program, machine.frame.function);
    Accesses { symbols: &program.symbols, function }.of_node(id, &mut |target, usage| {
        let place = match (target.root, target.place) {
            _ if usage == Use::Read => return,
            (Root::Private, _) => return,
            (Root::Local(local), _) if !function.body[id].is_call() => Place::untyped(machine.frame.address(local), 0),
            (Root::Variable(variable), _) if !function.body[id].is_call() => {
                Place::untyped(machine.global(variable), 0)
            }
            (_, Some(program::Place::State(name))) => Place::untyped(Machine::state_by_hash(name, &[]), 0),
            _ if function.body[id].is_call() => Place::untyped(machine.unknown(), 0),
            _ => {
                let address = machine.unknown();
                accesses::place(machine, address, id + 1)
            }
        };
        machine.defer(Write::Store(place, Content::Unknown));
    });
}
