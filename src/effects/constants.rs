//! What constant variables hold, such as the functions in a table of handlers.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Effects, Entity};
use crate::facts::{Action, Function, Stored};
use crate::flat::raw::SYMBOL_CONST;
use crate::place::{Term, TermId};

impl Effects<'_> {
    /// The pointer at `address`, if that lies in a constant.
    pub(super) fn constant_at(&mut self, address: TermId) -> Option<TermId> {
        let Term::Global(variable) = self.terms[self.terms.base(address)] else { return None };
        if !self.program.has(variable, SYMBOL_CONST) {
            return None;
        }
        if !self.constants.contains_key(&variable) {
            let contents = self.contents(variable);
            self.constants.insert(variable, contents);
        }
        let address = self.terms.unbounded(address);
        self.constants[&variable].get(&address).copied()
    }

    fn contents(&mut self, variable: Entity) -> FxHashMap<TermId, TermId> {
        let Some(initializer) = self.program.function(variable) else { return FxHashMap::default() };
        let scope = self.program.scope_of(variable);
        let stores = initializer.steps.iter().filter_map(|step| match step.action {
            Action::Access(access) => Some((access.place.address, access.stored)),
            _ => None,
        });
        stores
            .filter_map(|(address, stored)| {
                let Stored::Value(value) = stored else { return None };
                Some((
                    self.link_time_value(initializer, scope, address)?,
                    self.link_time_value(initializer, scope, value)?,
                ))
            })
            .collect()
    }

    fn link_time_value(&mut self, function: &Function, scope: &[Entity], id: TermId) -> Option<TermId> {
        let term = match function.term(id) {
            Term::Global(symbol) => Term::Global(scope[symbol as usize]),
            Term::Function(symbol) => Term::Function(scope[symbol as usize]),
            term @ (Term::Constant(_) | Term::Offset { .. }) => term,
            _ => return None,
        };
        let operands = term.operands().map(|operand| self.link_time_value(function, scope, operand));
        let operands: SmallVec<[TermId; 3]> = operands.collect::<Option<_>>()?;
        Some(self.terms.rebuild(term, &operands))
    }
}
