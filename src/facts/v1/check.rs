//! Holds decoded facts to what the migration assumes, so that no file can make it index out of range or loop.

use super::format::{Action, Expression, Function, Stored, Term, Unit};
use crate::facts::Slot;
use crate::facts::codec::{Checked, require};

pub fn unit(unit: &Unit) -> Checked {
    let mut slots = unit.flows.iter().flat_map(|&(to, from)| [to, from]);
    require(slots.all(|slot| is_known(slot, unit.symbols.len())), "a symbol is out of range")
}

pub fn function(function: &Function, symbol_count: usize) -> Checked {
    let Function { terms, steps, regions, merges, returns, .. } = function;
    require(terms.first() == Some(&Term::Constant(0)) && !regions.is_empty(), "a function is cut short")?;
    let is_sound = |(id, &term): (usize, &Term)| match term {
        Term::Global(symbol) | Term::Function(symbol) => (symbol as usize) < symbol_count,
        Term::Parameter(index) => index < function.parameters.len(),
        Term::Result(step) => step < steps.len(),
        Term::Merge(merge) => merge < merges.len(),
        Term::Sweep(a) | Term::Load(a, ..) => a < id,
        Term::Sum(a, _, b) | Term::Offset(a, b, _) | Term::Apply(_, a, b) | Term::Keyed(a, b) => a.max(b) < id,
        _ => true,
    };
    require(terms.iter().enumerate().all(is_sound), "a term refers to what is not there")?;
    require(regions.iter().enumerate().all(|(id, it)| it.parent < id.max(1)), "a region lies within a later one")?;
    let mut entered = steps.iter().map(|step| step.region).chain(returns.iter().map(|&(_, region)| region));
    require(entered.all(|region| region < regions.len()), "a region is out of range")?;

    let mut used: Vec<_> = regions.iter().map(|it| it.condition).chain(returns.iter().map(|it| it.0)).collect();
    used.extend(merges.iter().flat_map(|merge| &merge.values));
    for step in steps {
        match &step.action {
            Action::Access(access) => match access.stored {
                Stored::Value(stored) | Stored::Copy(stored) => used.extend([access.address, stored]),
                Stored::Nothing => used.push(access.address),
            },
            Action::Call(call) => {
                used.extend(call.arguments.iter().flat_map(|it| it.functor.into_iter().chain([it.value])));
                used.push(call.callee);
                require(call.slot.is_none_or(|slot| is_known(slot, symbol_count)), "a symbol is out of range")?;
            }
            _ => {}
        }
    }
    require(used.iter().all(|&term| term < terms.len()), "a term is out of range")?;

    let owned = function.expressions.iter().flat_map(|it| &it.nodes).flat_map(|node| &node.steps);
    require(owned.chain([&steps.len()]).is_sorted_by(|a, b| a < b), "the steps of an expression are out of order")?;
    require(function.expressions.iter().all(is_tree), "an expression is not a tree")
}

/// In post-order, each node's children are the latest subtrees that no other node has taken.
fn is_tree(expression: &Expression) -> bool {
    let mut roots = Vec::new();
    for (id, node) in expression.nodes.iter().enumerate() {
        if !roots.ends_with(&node.children) {
            return false;
        }
        roots.truncate(roots.len() - node.children.len());
        roots.push(id);
    }
    roots.len() == 1
}

fn is_known(slot: Slot, symbol_count: usize) -> bool {
    slot.with_symbol(|symbol| if (symbol as usize) < symbol_count { symbol } else { !symbol }) == slot
}
