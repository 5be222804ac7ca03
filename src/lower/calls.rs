//! Calls and constructions.

use super::handlers::Handlers;
use super::{Lowering, Use};
use crate::facts::{Action, Argument, Call, Passing, Slot, Stored};
use crate::flat::raw::*;
use crate::flat::{Class, Kind, NodeId, Operator, Type};
use crate::place::{Place, Term, TermId};

/// Longer argument lists are not searched for an object that is passed twice.
pub const MOST_ARGUMENTS_COMPARED: usize = 32;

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
                functor: None,
            });
        }
        for argument in node.children().skip(1) {
            arguments.push(self.argument(argument));
        }
        if node.has(NODE_DISCARDS_OBJECT) && !arguments.is_empty() {
            arguments.remove(0);
        }

        let handlers = Handlers { symbol: self.symbol, body: self.body, tables: self.tables };
        let object = if constructed.is_some() { id } else { node.children().nth(1).unwrap_or(target) };
        let is_on_wrapper = (constructed.is_some() || node.has(NODE_HAS_OBJECT))
            && self.type_of(object).class == Class::Aggregate
            && handlers.is_standard(target)
            && handlers.holds_functions(object);
        let is_wrapped = is_on_wrapper && node.op == Operator::Call;
        let slot = match self.terms[callee] {
            _ if is_wrapped => {
                callee = TermId::UNKNOWN;
                handlers.slots(object).first().copied()
            }
            Term::Function(symbol) if self.node(target).has(NODE_VIRTUAL) => {
                callee = TermId::UNKNOWN;
                Some(Slot::Overriders(symbol))
            }
            Term::Function(symbol) => {
                self.flow.is_unreachable |= self.tables.symbols[symbol as usize].has(SYMBOL_NO_RETURN);
                None
            }
            _ => handlers.slots(target).first().copied(),
        };
        if self.shares_object(&arguments) {
            self.function.sharing_calls.push(self.next_step());
        }
        let result_bits = (usage != Use::Discard).then(|| self.target_bits(id));
        let wrapping = if let (true, [wrapper, closure]) = (is_on_wrapper && !is_wrapped, &arguments[..]) {
            Some((*wrapper, *closure))
        } else {
            None
        };
        let step = self.perform(Action::Call(Box::new(Call { callee, slot, arguments, is_wrapped, result_bits })), id);
        // A std::function is taken to hold its closure at its own address.
        if let Some((wrapper, closure)) = wrapping.filter(|(_, closure)| closure.functor.is_some()) {
            self.fill(Place::untyped(wrapper.value, wrapper.bits), Stored::Copy(closure.value), id);
        }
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
        let functor = (node.kind == Kind::Callable).then(|| self.terms.intern(Term::Function(node.value as u32)));
        Argument { value, passing, bits: self.target_bits(id), is_const, functor }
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
