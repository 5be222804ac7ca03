//! One activation of a function: its registers, the addresses of its locals, and where control is.

use std::cell::OnceCell;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::value::{Names, Scope, Value, signature};
use crate::facts::{Kind, NodeFlags, NodeId};
use crate::order::{Origin, Signature};
use crate::program::Function;

/// In a longer function, the address of every local that is no register is taken to be let out. The search for those
/// that are not is made anew for each expression.
const LONGEST_SEARCHED: usize = 4096;

pub struct Frame<'p> {
    pub function: &'p Function<'p>,
    /// Whether it is a call that is followed, and not a function that leads to the expression.
    pub is_callee: bool,
    /// Whether control can get to the present statement.
    pub is_live: bool,
    /// What each `return` so far gave.
    pub results: Vec<Value>,
    /// The mark of the conditions that held on entry.
    pub conditions: usize,
    pub switch: Option<Switch>,
    /// The calls that are due when the open scopes are left.
    pub cleanups: Vec<NodeId>,
    name: Signature,
    registers: FxHashMap<u32, Value>,
    /// The registers that were assigned, in order.
    assigned: Vec<u32>,
    let_out: OnceCell<Vec<bool>>,
}

#[derive(Clone, Copy)]
pub struct Switch {
    pub node: NodeId,
    pub value: Value,
    /// The mark of the conditions that held on entry.
    pub conditions: usize,
    /// Whether one of its cases is sure to be taken.
    pub is_matched: bool,
    pub is_broken: bool,
}

impl<'p> Frame<'p> {
    pub fn new(function: &'p Function<'p>, name: Signature, conditions: usize) -> Self {
        Self {
            function,
            is_callee: false,
            is_live: true,
            results: Vec::new(),
            conditions,
            switch: None,
            cleanups: Vec::new(),
            name,
            registers: FxHashMap::default(),
            assigned: Vec::new(),
            let_out: OnceCell::new(),
        }
    }

    /// Whether the local's address gets anywhere. None in a function that is too long to search.
    pub fn is_let_out(&self, local: u32) -> Option<bool> {
        let is_searched = self.function.body.nodes.len() <= LONGEST_SEARCHED;
        is_searched.then(|| self.let_out.get_or_init(|| let_out(self.function))[local as usize])
    }

    pub fn address(&self, local: u32) -> Value {
        let (body, base) = (&self.function.body, signature((self.name, local)));
        match () {
            _ if body.locals[local as usize].is_register => {
                Value::address(base, Origin::Private, Scope::Register(local))
            }
            _ if self.is_callee => Value::address(base, Origin::Local, Scope::Callee),
            _ if self.is_let_out(local) == Some(false) => Value::address(base, Origin::Private, Scope::Other),
            _ => Value::address(base, Origin::Local, Scope::Other),
        }
    }

    pub fn get(&mut self, register: u32, names: &mut Names) -> Value {
        *self.registers.entry(register).or_insert_with(|| Value::unknown(names.fresh()))
    }

    pub fn set(&mut self, register: u32, value: Option<Value>) {
        if let Some(value) = value {
            self.registers.insert(register, value);
            self.assigned.push(register);
        } else {
            self.registers.remove(&register);
        }
    }

    pub fn mark(&self) -> usize {
        self.assigned.len()
    }

    /// The assignments since `mark` may not have been made.
    pub fn doubt_since(&mut self, mark: usize) {
        for register in self.assigned.drain(mark..) {
            self.registers.remove(&register);
        }
    }

    /// Forgets the registers that these nodes may assign.
    pub fn forget(&mut self, nodes: &Range<NodeId>) {
        let function = self.function;
        self.registers.retain(|&register, _| !function.may_change(register, nodes));
    }
}

/// For each local, whether anything is done with it but to read or write it, or a part of it.
fn let_out(function: &Function) -> Vec<bool> {
    let body = &*function.body;
    let mut let_out = vec![false; body.locals.len()];
    let stays_put = |local: NodeId| {
        // A first operand comes right after its parent.
        let mut above = (0..local).rev().take_while(|&id| function.parent(id + 1) == id).map(|id| (id, &body[id]));
        let user = above.find(|&(id, node)| match node.kind {
            Kind::Member | Kind::Base => node.has(NodeFlags::ARROW),
            Kind::Decay => false,
            Kind::Subscript | Kind::Dereference => body[id + 1].kind != Kind::Decay,
            _ => true,
        });
        user.is_some_and(|(id, node)| match node.kind {
            Kind::Load => true,
            Kind::Initialize => body[body[id + 1].end].kind != Kind::Construct,
            Kind::Assign | Kind::Increment => {
                let parent = body[function.parent(id)].kind;
                !node.has(NodeFlags::GLVALUE) || parent == Kind::Load || parent.is_statement()
            }
            _ => false,
        })
    };
    for (id, node) in (0..).zip(&body.nodes).filter(|(_, node)| node.kind == Kind::Local) {
        let_out[node.value as usize] |= body.register(id).is_none() && !stays_put(id);
    }
    let_out
}
