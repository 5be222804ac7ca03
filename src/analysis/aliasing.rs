//! Whether two places that are not known to differ can be one in a valid program.

use super::Subject;
use crate::effects::{Effects, History, Moment};
use crate::facts::StepId;
use crate::flat::raw::{SYMBOL_ALLOCATES, SYMBOL_CONST, SYMBOL_EXTERNAL};
use crate::order::Event;
use crate::place::{Term, TermId};

pub struct Aliasing {
    escaped: Vec<TermId>,
    restricted: Vec<TermId>,
    /// The calls that allocate.
    allocations: Vec<StepId>,
}

impl Aliasing {
    pub fn new<'a>(effects: &mut Effects<'a>, subject: Subject<'a>) -> Self {
        let history = History::default();
        let mut moment = Moment::new(effects, subject.entity, subject.function, &history);
        let [escaped, restricted] = [&subject.function.escaped, &subject.function.restricted].map(|pointers| {
            let values: Vec<_> = pointers.iter().map(|&pointer| moment.value(effects, pointer)).collect();
            values.into_iter().map(|value| effects.terms.base(value)).collect()
        });
        let scope = effects.program.scope_of(subject.entity);
        let allocates =
            |callee| matches!(callee, Term::Function(it) if effects.program.has(scope[it as usize], SYMBOL_ALLOCATES));
        let allocations = subject.function.calls().filter(|(_, call)| allocates(subject.function.term(call.callee)));
        Self { escaped, restricted, allocations: allocations.map(|(step, _)| step).collect() }
    }

    pub fn admits(&self, effects: &Effects, a: &Event, b: &Event) -> bool {
        let terms = &effects.terms;
        let (x, y) = match (a.layout, b.layout) {
            (Some(x), Some(y)) => (x.base, y.base),
            (Some(seen), None) | (None, Some(seen)) => return self.is_reachable(effects, seen.base),
            (None, None) => return true,
        };
        let is_state = |base| match terms[base] {
            Term::Global(entity) => effects.program.is_state(entity),
            term => matches!(term, Term::Keyed { .. }),
        };
        let can_point_to = |pointer, object| {
            // The caller had no way to name a local of this call.
            let is_older = matches!((terms[pointer], terms[object]), (Term::Parameter(_), Term::Local(_)));
            !is_older && !self.restricted.contains(&pointer) && self.is_reachable(effects, object)
        };
        match (terms[x], terms[y]) {
            _ if x == y => a.alias.admits(b.alias),
            (Term::Keyed { name, .. }, Term::Keyed { name: other, .. }) => name == other,
            _ if is_state(x) || is_state(y) => false,
            _ => a.alias.admits(b.alias) && can_point_to(x, y) && can_point_to(y, x),
        }
    }

    /// Whether code that is not handed an object can get at it.
    fn is_reachable(&self, effects: &Effects, base: TermId) -> bool {
        let program = effects.program;
        match effects.terms[base] {
            Term::Local(_) => self.escaped.contains(&base),
            Term::Fresh(_) | Term::Text(_) => false,
            Term::Result(step) => !self.allocations.contains(&step),
            Term::Global(variable) if !program.is_state(variable) => {
                !program.has(variable, SYMBOL_CONST)
                    && (program.has(variable, SYMBOL_EXTERNAL) || program.symbol(variable).escapes)
            }
            _ => true,
        }
    }
}
