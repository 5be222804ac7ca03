//! Carries terms from one function into another.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::Effects;
use crate::facts::StepId;
use crate::place::{Term, TermId, Terms};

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
pub fn combine(terms: &mut Terms, term: Term, operands: &[Values]) -> Values {
    let mut chosen: SmallVec<[TermId; 3]> = operands.iter().map(sole).collect();
    let pointer = match term {
        Term::Offset { .. } => 0,
        Term::Keyed { .. } => 1,
        _ => return smallvec![terms.rebuild(term, &chosen)],
    };
    let mut all = Values::new();
    for &value in &operands[pointer] {
        chosen[pointer] = value;
        add_value(&mut all, terms.rebuild(term, &chosen));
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
                return self.arguments.get(position as usize).cloned().unwrap_or_else(|| smallvec![TermId::UNKNOWN]);
            }
            Term::Fresh(_) => return smallvec![effects.terms.intern(view.new_object(self.step))],
            _ if !traits.has_parameter && !traits.has_load && !traits.is_private => return smallvec![id],
            _ => {}
        }
        if let Some(known) = self.known.get(&id) {
            return known.clone();
        }
        let operands: SmallVec<[Values; 3]> = term.operands().map(|part| self.translate(effects, view, part)).collect();
        let values = match term {
            Term::Load { bits, .. } => {
                let mut all = Values::new();
                for &address in &operands[0] {
                    view.load(effects, address, bits, self.step)
                        .into_iter()
                        .for_each(|value| add_value(&mut all, value));
                }
                all
            }
            _ => combine(&mut effects.terms, term, &operands),
        };
        self.known.insert(id, values.clone());
        values
    }
}
