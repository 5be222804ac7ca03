//! Holds decoded facts to what the analysis assumes, so that no file can make it index out of range or loop.

use super::{Action, Expression, Function, Slot, Stored, Unit};
use crate::place::{MAX_HEIGHT, Term, TermId};

type Checked = Result<(), &'static str>;

impl Unit {
    pub(super) fn check(&self) -> Checked {
        let slots = self.flows.iter().flat_map(|&(to, from)| [to, from]);
        slots.into_iter().try_for_each(|slot| check_slot(slot, self.symbols.len()))
    }
}

impl Function {
    pub(super) fn check(&self, symbol_count: usize) -> Checked {
        self.check_terms(symbol_count)?;
        let term = |id: TermId| below(id.0, self.terms.len(), "a term is out of range");
        let region = |id: u32| below(id, self.regions.len(), "a region is out of range");
        region(0)?;
        for (id, each) in self.regions.iter().enumerate() {
            below(each.parent, id.max(1), "a region lies within a later one")?;
            term(each.condition)?;
        }
        for merge in &self.merges {
            merge.values.iter().chain(&merge.loop_condition).try_for_each(|&id| term(id))?;
        }
        for step in &self.steps {
            region(step.region)?;
            match &step.action {
                Action::Access(access) => {
                    term(access.place.address)?;
                    if let Stored::Value(id) | Stored::Copy(id) = access.stored {
                        term(id)?;
                    }
                }
                Action::Call(call) => {
                    call.values().try_for_each(term)?;
                    call.slot.map_or(Ok(()), |slot| check_slot(slot, symbol_count))?;
                }
                Action::FloatingPoint | Action::Leave | Action::Arrive => {}
            }
        }
        if self.loops.iter().any(|steps| steps.start > steps.end || steps.end as usize > self.steps.len()) {
            return Err("a loop is out of range");
        }
        for each in &self.returns {
            term(each.value)?;
            region(each.region)?;
        }
        self.escaped.iter().chain(&self.restricted).try_for_each(|&id| term(id))?;
        self.sharing_calls.iter().try_for_each(|&id| below(id, self.steps.len(), "a step is out of range"))?;
        self.expressions.iter().try_for_each(|expression| check_tree(expression, self.steps.len()))
    }

    fn check_terms(&self, symbol_count: usize) -> Checked {
        let mut heights: Vec<u8> = Vec::with_capacity(self.terms.len());
        for &term in &self.terms {
            let mut height = 0;
            for operand in term.operands() {
                height = height.max(heights.get(operand.0 as usize).ok_or("a term refers to a later one")? + 1);
            }
            below(height.into(), usize::from(MAX_HEIGHT) + 2, "a term is too deep")?;
            heights.push(height);
            match term {
                Term::Global(id) | Term::Function(id) => below(id, symbol_count, "a symbol is out of range")?,
                Term::Result(id) => below(id, self.steps.len(), "a step is out of range")?,
                Term::Merge(id) => below(id, self.merges.len(), "a merge is out of range")?,
                _ => {}
            }
        }
        Ok(())
    }
}

/// In post-order, each node's children are the latest subtrees that no other node has taken.
fn check_tree(expression: &Expression, step_count: usize) -> Checked {
    let mut roots: Vec<u32> = Vec::new();
    for (id, node) in expression.nodes.iter().enumerate() {
        if !roots.ends_with(&node.children) {
            return Err("an expression is not a tree");
        }
        roots.truncate(roots.len() - node.children.len());
        roots.push(id as u32);
        node.steps.iter().try_for_each(|&step| below(step, step_count, "a step is out of range"))?;
    }
    if roots.len() == 1 { Ok(()) } else { Err("an expression is not a tree") }
}

fn check_slot(slot: Slot, symbol_count: usize) -> Checked {
    let mut checked = Ok(());
    slot.with_symbol(|symbol| {
        checked = below(symbol, symbol_count, "a symbol is out of range");
        symbol
    });
    checked
}

fn below(index: u32, limit: usize, fault: &'static str) -> Checked {
    if (index as usize) < limit { Ok(()) } else { Err(fault) }
}
