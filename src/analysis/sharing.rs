//! Calls that pass one object for two parameters, and so turn a callee's harmless expression into a faulty one.

use super::describe::Caller;
use super::{Analysis, Placed, Subject};
use crate::effects::{Entity, History, Link, Moment};
use crate::facts::{Call, Function, StepId};
use crate::order::{Cause, Conflict, Scene};
use crate::place::{Term, TermId};

/// How many calls the arguments are followed through.
const DEEPEST_SHARING: u32 = 6;
/// How many callees are looked at for one call.
const MOST_CALLEES: usize = 64;

struct Search {
    /// The calls from the judged function down to the present one.
    path: Vec<Link>,
    seen: Vec<(Entity, Vec<TermId>)>,
}

impl<'a> Analysis<'a> {
    pub fn exposed_by_callers_arguments(
        &mut self,
        entity: Entity,
        function: &'a Function,
        glance: &History,
    ) -> Vec<Placed> {
        let mut moment = Moment::new(&self.effects, entity, function, glance);
        let calls = function.sharing_calls.iter().filter_map(|&step| Some((step, function.call(step)?)));
        calls
            .filter_map(|(step, call)| {
                self.follow(&mut moment, step, call, &mut Search { path: Vec::new(), seen: Vec::new() })
            })
            .collect()
    }

    fn follow(
        &mut self,
        caller: &mut Moment<'a, '_>,
        step: StepId,
        call: &Call,
        search: &mut Search,
    ) -> Option<Placed> {
        let entity = caller.sole_callee(&mut self.effects, call)?;
        let arguments: Vec<_> =
            call.arguments.iter().map(|it| caller.shallow_value(&mut self.effects, it.value)).collect();
        let key = (entity, arguments);
        if !self.share_object(&key.1) || search.seen.len() >= MOST_CALLEES || search.seen.contains(&key) {
            return None;
        }
        search.seen.push(key.clone());
        let (function, arguments) = (self.effects.program.function(entity)?, key.1);
        search.path.push(Link::Step(caller.entity, step));
        let found = self.look_into(entity, function, &arguments, search);
        search.path.pop();
        found
    }

    fn look_into(
        &mut self,
        entity: Entity,
        function: &'a Function,
        arguments: &[TermId],
        search: &mut Search,
    ) -> Option<Placed> {
        let level = search.path.len() as u32;
        let glance = History::at_a_glance(&mut self.effects, entity, function);
        for expression in &function.expressions {
            let subject = Subject { entity, function, expression };
            let mut examined = self.examine(subject, &glance, Some((arguments, level)));
            examined.conflicts.retain(|conflict| conflict.cause == Cause::Same);
            if examined.conflicts.is_empty() {
                continue;
            }
            let anyway = self.examine(subject, &glance, None);
            let nodes = |scene: &Scene, conflict: &Conflict| (scene[conflict.first].node, scene[conflict.second].node);
            let known: Vec<_> = anyway
                .conflicts
                .iter()
                .filter(|it| it.cause == Cause::Same)
                .map(|it| nodes(&anyway.scene, it))
                .collect();
            examined.conflicts.retain(|conflict| !known.contains(&nodes(&examined.scene, conflict)));
            if let Some(found) = self.exposed_finding(subject, &examined, Caller { path: &search.path }) {
                return Some(found);
            }
        }

        let mut moment = Moment::new(&self.effects, entity, function, &glance).called_with(arguments, level);
        let passes_on = |call: &Call| call.arguments.iter().any(|argument| is_parameter(function, argument.value));
        for (step, call) in function.calls().filter(|(_, call)| level < DEEPEST_SHARING && passes_on(call)) {
            // The callee's own sharing calls are judged with the callee.
            if function.sharing_calls.contains(&step) {
                continue;
            }
            if let Some(found) = self.follow(&mut moment, step, call, search)
                && !moment.rules_out(&mut self.effects, function.step(step).region)
            {
                return Some(found);
            }
        }
        None
    }

    fn share_object(&self, arguments: &[TermId]) -> bool {
        let terms = &self.effects.terms;
        arguments.iter().enumerate().any(|(position, &argument)| match terms[terms.base(argument)] {
            Term::Constant(_) | Term::Unknown | Term::Text(_) | Term::Function(_) => false,
            Term::Global(_) => true,
            _ => arguments[..position].iter().any(|&earlier| terms.base(earlier) == terms.base(argument)),
        })
    }
}

fn is_parameter(function: &Function, value: TermId) -> bool {
    match function.term(value) {
        Term::Offset { base, .. } => matches!(function.term(base), Term::Parameter(_)),
        term => matches!(term, Term::Parameter(_)),
    }
}
