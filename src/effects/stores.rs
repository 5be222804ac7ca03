//! The pointers that a function leaves in memory: a registered root, a member that a constructor fills.

use std::rc::Rc;

use smallvec::smallvec;

use super::values::{Binding, sole};
use super::{Effects, Entity, History, Moment, Question};
use crate::facts::{Action, Call, Function, Stored};
use crate::place::{Term, TermId};

/// How many calls down stores are looked for.
pub const DEEPEST_STORE: u32 = 4;
const MOST_STORES: usize = 64;

/// Addresses, and the pointers left there, in the callee's terms.
pub type Stores = Rc<[(TermId, TermId)]>;

impl<'a> Effects<'a> {
    /// What a call leaves behind that involves an argument for which `is_wanted` holds.
    pub(super) fn stores_by(
        &mut self,
        caller: Entity,
        call: &Call,
        depth: u32,
        is_wanted: impl Fn(TermId) -> bool,
    ) -> Stores {
        let mut arguments = (0..).zip(&call.arguments).filter(|(_, argument)| is_wanted(argument.value));
        let stores_any = arguments.any(|(position, _)| {
            [Question::Keeps, Question::Fills].into_iter().any(|question| self.may(caller, call, position, question))
        });
        let callee = self.program.function(caller).filter(|_| stores_any).map(|function| function.term(call.callee));
        let Some(Term::Function(callee)) = callee else { return Stores::default() };
        let callee = self.program.scope_of(caller)[callee as usize];
        if let Some(known) = self.stores.get(&(callee, depth)) {
            return known.clone();
        }
        let stores =
            self.program.function(callee).map(|function| self.stores_of(callee, function, depth)).unwrap_or_default();
        self.stores.insert((callee, depth), stores.clone());
        stores
    }

    fn stores_of(&mut self, entity: Entity, function: &'a Function, depth: u32) -> Stores {
        let history = History::default();
        let mut moment = Moment::new(self, entity, function, &history);
        moment.follows_results = false;
        let is_parameter = |pointer| matches!(function.term(function.base(pointer)), Term::Parameter(_));
        let mut all = Vec::new();
        for (step, action) in function.numbered_steps().map(|(id, step)| (id, &step.action)) {
            match action {
                Action::Access(access) if access.place.alias.may_be_pointer() => {
                    if let Stored::Value(value) = access.stored
                        && (is_parameter(value) || is_parameter(access.place.address))
                    {
                        all.push((moment.value(self, access.place.address), moment.value(self, value)));
                    }
                }
                Action::Call(call) if depth + 1 < DEEPEST_STORE && all.len() < MOST_STORES => {
                    let stores = self.stores_by(entity, call, depth + 1, is_parameter);
                    if !stores.is_empty() {
                        let arguments =
                            call.arguments.iter().map(|argument| smallvec![moment.value(self, argument.value)]);
                        let mut binding = Binding::new(step, arguments.collect());
                        let mut translate = |term| sole(&binding.translate(self, &mut moment, term));
                        all.extend(stores.iter().map(|&(address, value)| (translate(address), translate(value))));
                    }
                }
                _ => {}
            }
        }

        // An object that is made here and returned is fresh to the caller.
        let returned: Vec<_> = function.returns.iter().map(|exit| moment.value(self, exit.value)).collect();
        let fresh = self.terms.intern(Term::Fresh(0));
        let mut kept = Vec::new();
        for (mut address, value) in all {
            if self.terms.traits(self.terms.base(address)).is_private {
                let Some(distance) = returned.iter().find_map(|&object| self.terms.distance(object, address)) else {
                    continue;
                };
                let distance = self.terms.constant(distance);
                address = self.terms.advance(fresh, distance, 1);
            } else if self.terms.traits(address).is_private {
                address = self.terms.advance(self.terms.base(address), TermId::UNKNOWN, 8);
            }
            let traits = self.terms.traits(value);
            let is_known = !traits.is_private && !traits.has_unknown && self.terms.as_constant(value).is_none();
            if is_known && address != TermId::UNKNOWN && kept.len() < MOST_STORES && !kept.contains(&(address, value)) {
                kept.push((address, value));
            }
        }
        kept.into()
    }
}
