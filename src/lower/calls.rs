//! Calls and constructions.

use super::handlers::Handlers;
use super::{Lowering, Use};
use crate::facts::{Action, Argument, Call, Passing, Slot};
use crate::flat::raw::*;
use crate::flat::{Class, Kind, NodeId, Type};
use crate::place::{Place, Term, TermId};

/// Longer argument lists are not searched for an object that is passed twice.
const MOST_ARGUMENTS_COMPARED: usize = 32;

impl Lowering<'_> {
    pub(super) fn call(&mut self, id: NodeId, usage: Use) -> TermId {
        let (node, target) = (self.node(id), self.node(id).child(0));
        let mut callee = self.value(target);
        let mut arguments = Vec::with_capacity(node.children().len());
        let constructed = (node.kind == Kind::Construct).then(|| self.destination(usage));
        if let Some(value) = constructed {
            arguments.push(Argument {
                value,
                passing: Passing::Reference,
                bits: self.type_of(id).bits,
                is_const: false,
            });
        }
        for argument in node.children().skip(1) {
            arguments.push(self.argument(argument));
        }
        if node.has(NODE_DISCARDS_OBJECT) && !arguments.is_empty() {
            arguments.remove(0);
        }

        let slot = match self.terms[callee] {
            Term::Function(symbol) if self.node(target).has(NODE_VIRTUAL) => {
                callee = TermId::UNKNOWN;
                Some(Slot::Overriders(symbol))
            }
            Term::Function(symbol) => {
                self.flow.is_unreachable |= self.tables.symbols[symbol as usize].has(SYMBOL_NO_RETURN);
                None
            }
            _ => Handlers { symbol: self.symbol, body: self.body, tables: self.tables }.slots(target).first().copied(),
        };
        if self.shares_object(&arguments) {
            self.function.sharing_calls.push(self.next_step());
        }
        let result_bits = self.target_bits(id);
        let step = self.perform(Action::Call(Box::new(Call { callee, slot, arguments, result_bits })), id);
        match constructed {
            Some(object) => object,
            None if usage == Use::Discard => TermId::UNKNOWN,
            None => self.terms.intern(Term::Result(step)),
        }
    }

    fn argument(&mut self, id: NodeId) -> Argument {
        let (node, ty, value) = (self.node(id), self.type_of(id), self.value(id));
        let is_glvalue = node.has(NODE_GLVALUE);
        let passing = match ty.class {
            _ if node.has(NODE_XVALUE) && ty.has(TYPE_MOVABLE) && !node.has(NODE_CONST) => Passing::Movable,
            _ if is_glvalue => Passing::Reference,
            Class::Pointer | Class::Function => Passing::Pointer,
            Class::Aggregate | Class::Array => Passing::Aggregate,
            _ => Passing::Number,
        };
        if passing != Passing::Aggregate {
            self.escape(value);
        }
        let is_const = if is_glvalue { node.has(NODE_CONST) } else { self.tables.ty(ty.element).has(TYPE_CONST) };
        Argument { value, passing, bits: self.target_bits(id), is_const }
    }

    /// The size of what an expression designates or points to.
    fn target_bits(&self, id: NodeId) -> u64 {
        let ty = self.type_of(id);
        let is_pointer = ty.class == Class::Pointer && !self.node(id).has(NODE_GLVALUE);
        let target: &Type = if is_pointer { self.tables.ty(ty.element) } else { ty };
        match target.class {
            Class::Void => 0,
            _ if is_pointer && target.has(TYPE_MAY_ALIAS) => 0,
            _ if target.bits == 0 => Place::WHOLE,
            _ => target.bits,
        }
    }

    fn shares_object(&self, arguments: &[Argument]) -> bool {
        let arguments = &arguments[..arguments.len().min(MOST_ARGUMENTS_COMPARED)];
        arguments.iter().enumerate().any(|(position, argument)| {
            let base = self.terms.base(argument.value);
            match self.terms[base] {
                Term::Constant(_) | Term::Unknown | Term::Text(_) | Term::Function(_) => false,
                Term::Global(symbol) => !self.tables.symbols[symbol as usize].has(SYMBOL_CONST),
                _ => arguments[..position].iter().any(|earlier| self.terms.base(earlier.value) == base),
            }
        })
    }
}
