//! Tells, without a summary, whether a function's result can be put in terms of its parameters and globals.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Effects, Entity};
use crate::facts::{Call, Function, ResultKind};
use crate::place::{Term, TermId};
use crate::stack::with_room;

/// A function that can reach more than this many others is not summarised for its result alone.
const MOST_REACHED: usize = 32;

impl Effects<'_> {
    /// A function that is known by a declaration counts as one, since its summary costs nothing.
    pub(super) fn is_getter(&mut self, callee: Entity, call: &Call) -> bool {
        if let Some(&known) = self.getters.get(&callee) {
            return known;
        }
        let function = self.followed(callee, call.arguments.len()).and_then(|it| self.program.function(it));
        self.getters.insert(callee, function.is_none());
        let Some(function) = function else { return true };
        let gives_address = self.program.symbol(callee).result == ResultKind::Address;
        let mut values: Vec<_> = function.returns.iter().map(|exit| exit.value).collect();
        values.retain(|&value| !gives_address || value != TermId::ZERO);
        values.dedup();
        let mut is_known = |&value: &TermId| with_room(|| self.is_known(callee, function, value));
        let is_getter = match gives_address {
            // The other may be the object that it makes on first use.
            true => values.len() <= 2 && values.iter().any(is_known),
            false => values.len() == 1 && is_known(&values[0]),
        };
        let is_getter = is_getter && self.reaches_little(callee);
        self.getters.insert(callee, is_getter);
        is_getter
    }

    fn reaches_little(&mut self, getter: Entity) -> bool {
        let mut reached = IndexSet::<Entity, FxBuildHasher>::from_iter([getter]);
        for next in 0..MOST_REACHED {
            let Some(&function) = reached.get_index(next) else { return true };
            reached.extend(self.callees(function));
        }
        false
    }

    fn is_known(&mut self, entity: Entity, function: &Function, value: TermId) -> bool {
        match function.term(value) {
            Term::Parameter(_) | Term::Global(_) | Term::Function(_) | Term::Constant(_) => true,
            Term::Load { address, .. } if matches!(function.term(function.base(address)), Term::Local(_)) => true,
            Term::Offset { base: inner, .. } | Term::Load { address: inner, .. } => {
                self.is_known(entity, function, inner)
            }
            Term::Merge(merge) => function.merges[merge as usize].values.iter().any(|&value| {
                matches!(function.term(value), Term::Load { address, .. }
                    if matches!(function.term(function.base(address)), Term::Parameter(_) | Term::Global(_)))
            }),
            Term::Result(step) => function.call(step).is_some_and(|call| match function.term(call.callee) {
                Term::Function(callee) => {
                    let callee = self.program.scope_of(entity)[callee as usize];
                    self.is_getter(callee, call)
                        && (self.followed(callee, call.arguments.len()).is_some() || self.returns_known(callee, call))
                }
                _ => false,
            }),
            term @ (Term::Sum { .. } | Term::Apply(..) | Term::Keyed { .. }) => {
                term.operands().all(|operand| self.is_known(entity, function, operand))
            }
            _ => false,
        }
    }

    fn returns_known(&mut self, declared: Entity, call: &Call) -> bool {
        let summary = self.summary_of(Some(declared), &call.arguments, call.result_bits);
        self.summary(summary)
            .outline
            .values()
            .all(|value| value != TermId::UNKNOWN && !self.terms.traits(value).is_private)
    }
}
