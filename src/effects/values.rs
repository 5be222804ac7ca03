//! Carries terms from one function into another.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::Effects;
use crate::facts::StepId;
use crate::place::{Term, TermId};

/// What a value can be, depending on the path taken.
pub type Values = SmallVec<[TermId; 4]>;

/// The most objects that one pointer is followed to.
pub const MOST_VALUES: usize = 32;

/// A way of looking at one function's memory.
pub trait View {
    /// The object that the call at `step` allocates.
    fn new_object(&self, step: StepId) -> Term;

    /// What a callee that is called at step `time` finds at `address`.
    fn load(&mut self, effects: &mut Effects, address: TermId, bits: u16, time: StepId) -> Values;
}

pub fn add_value(values: &mut Values, value: TermId) {
    if !values.contains(&value) {
        values.push(if values.len() < MOST_VALUES { value } else { TermId::UNKNOWN });
        values.truncate(MOST_VALUES + 1);
    }
}

pub fn sole(values: &Values) -> TermId {
    if let [only] = values[..] { only } else { TermId::UNKNOWN }
}

/// Rebuilds `term` for each value of its pointer operand. A number with several values is unknown.
pub fn combine<'a>(
    effects: &mut Effects<'a>,
    term: Term,
    mut values_of: impl FnMut(&mut Effects<'a>, TermId) -> Values,
) -> Values {
    let pointer = usize::from(matches!(term, Term::Keyed { .. }));
    let (mut chosen, mut count, mut pointers) = ([TermId::ZERO; 3], 0, Values::new());
    for part in term.operands() {
        let values = values_of(effects, part);
        chosen[count] = sole(&values);
        if count == pointer {
            pointers = values;
        }
        count += 1;
    }
    if pointers.len() == 1 || !matches!(term, Term::Offset { .. } | Term::Keyed { .. }) {
        return smallvec![effects.terms.rebuild(term, &chosen[..count])];
    }
    let mut all = Values::new();
    for value in pointers {
        chosen[pointer] = value;
        add_value(&mut all, effects.terms.rebuild(term, &chosen[..count]));
    }
    all
}

/// The arguments of one call, which give a meaning to the terms of the callee's summary.
pub struct Binding {
    pub step: StepId,
    arguments: Vec<Values>,
    known: FxHashMap<TermId, Values>,
}

impl Binding {
    pub fn new(step: StepId, arguments: Vec<Values>) -> Self {
        Self { step, arguments, known: FxHashMap::default() }
    }

    pub fn arguments(&self) -> &[Values] {
        &self.arguments
    }

    pub fn translate(&mut self, effects: &mut Effects, view: &mut impl View, id: TermId) -> Values {
        let (term, traits) = (effects.terms[id], effects.terms.traits(id));
        match term {
            Term::Parameter(position) => {
                return Values::from_slice(self.arguments.get(position as usize).map_or(&[TermId::UNKNOWN], |it| it));
            }
            Term::Fresh(_) => return smallvec![effects.terms.intern(view.new_object(self.step))],
            _ if !traits.has_parameter && !traits.has_load && !traits.is_private => return smallvec![id],
            _ => {}
        }
        if let Some(known) = self.known.get(&id) {
            return Values::from_slice(known);
        }
        let values = match term {
            Term::Load { address, bits, .. } => {
                let mut all = Values::new();
                for address in self.translate(effects, view, address) {
                    view.load(effects, address, bits, self.step)
                        .into_iter()
                        .for_each(|value| add_value(&mut all, value));
                }
                all
            }
            _ => combine(effects, term, |effects, part| self.translate(effects, view, part)),
        };
        self.known.insert(id, Values::from_slice(&values));
        values
    }
}
