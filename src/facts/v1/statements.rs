//! Puts the steps, kept expressions and returns of a function in order, under the conditions of their regions.

use rustc_hash::FxHashMap;

use super::format::{Expression, Function, RegionId, StepId, Term, TermId};
use super::tree::{Id, MOST_NODES};
use super::types::{NUMBER, VOID};
use super::values::{Point, Values};
use super::{expression, steps};
use crate::facts::codec::{Checked, require};
use crate::facts::{Kind, Operator, SymbolFlags};

enum Item<'a> {
    Step,
    /// With the step that follows it.
    Expression(&'a Expression, StepId),
    Return(TermId),
}

/// None for a region that is always entered.
type Conditions = FxHashMap<RegionId, Option<Id>>;

pub fn build(values: &mut Values) -> Checked<Id> {
    let (function, items) = (values.function, items(values.function));
    // The last item within each region, and whether a kept expression is among its items.
    let mut contents = vec![(0, false); function.regions.len()];
    for (index, (_, region, item)) in items.iter().enumerate() {
        contents[*region] = (index, contents[*region].1 || matches!(item, Item::Expression(..)));
    }
    for (id, region) in function.regions.iter().enumerate().rev() {
        contents[region.parent].0 = contents[region.parent].0.max(contents[id].0);
    }

    let (mut conditions, mut statements) = (Conditions::from_iter([(0, None)]), Vec::new());
    for (step, region, item) in items {
        let unentered: Vec<_> = function.enclosing(region).take_while(|it| !conditions.contains_key(it)).collect();
        for id in unentered.into_iter().rev() {
            let region = &function.regions[id];
            values.at = Point::before(step, region.parent);
            let condition = match function.constant(region.condition) {
                // A static local is taken to have its value already, unless its initializer is to be judged.
                _ if region.runs_once => (!contents[id].1).then(|| values.tree.constant(0)),
                Some(1) if contents[id].0 == contents[region.parent].0 => None,
                // A handler, a label or the default of a large switch: version 1 does not say when it is reached.
                Some(1) => Some(values.tree.add(Kind::Unknown, NUMBER, &[])),
                _ => Some(values.value(region.condition)),
            };
            conditions.insert(id, condition);
            values.entered.extend(function.constant(region.condition).is_none().then_some((region.condition, id)));
        }
        values.at = Point::before(step, region);
        let statement = match item {
            // An expression may have taken the steps that initialize its objects.
            Item::Step if step < values.starts.len() => None,
            Item::Step => {
                values.starts.push(step);
                steps::alone(values, step)
            }
            Item::Expression(expression, end) => {
                values.starts.resize(end, step);
                Some(expression::build(values, expression))
            }
            Item::Return(_) if !values.symbol.flags.contains(SymbolFlags::FUNCTION) => None,
            Item::Return(term) => {
                let value = values.value(term);
                let statement = values.tree.add(Kind::Return, VOID, &[value]);
                values.preparations.push((step, region, statement));
                None
            }
        };
        statements.extend(statement.map(|statement| (step, region, statement)));
    }
    let mut all = copy_parameters(values);
    all.extend(values.preparations.drain(..).chain(statements));
    all.sort_by_key(|&(step, ..)| step);
    nest(values, &all, &conditions)
}

/// A return has no position. It comes before the first step of a later region that lies outside its own.
fn items(function: &Function) -> Vec<(StepId, RegionId, Item<'_>)> {
    let extents = function.expressions.iter().filter_map(|expression| {
        let mut steps = expression.nodes.iter().flat_map(|node| &node.steps);
        let first = *steps.next()?;
        Some((first, expression, steps.next_back().unwrap_or(&first) + 1))
    });
    let (mut extents, mut returns) = (extents.peekable(), function.returns.iter().peekable());
    let (mut items, mut next) = (Vec::new(), 0);
    loop {
        let region = function.steps.get(next).map(|step| step.region);
        let is_over = |own: RegionId| region.is_none_or(|it| it > own && !function.encloses(own, it));
        while let Some(&(value, own)) = returns.next_if(|&&(_, own)| is_over(own)) {
            items.push((next, own, Item::Return(value)));
        }
        let Some(region) = region else { return items };
        let (item, end) = match extents.next_if(|&(first, ..)| first == next) {
            Some((_, expression, end)) => (Item::Expression(expression, end), end),
            None => (Item::Step, next + 1),
        };
        items.push((std::mem::replace(&mut next, end), region, item));
    }
}

/// Version 1 has a step for this only where the parameter is no register.
fn copy_parameters(values: &mut Values) -> Vec<(StepId, RegionId, Id)> {
    let mut copies = Vec::new();
    for parameter in 0..values.function.parameters.len() {
        if let Some(&local) = values.locals.get(&parameter).filter(|&&it| values.tree.body.locals[it].is_register) {
            let value = values.tree.get(parameter);
            copies.push((0, 0, values.tree.set(local, value)));
        }
    }
    copies
}

fn nest(values: &mut Values, statements: &[(StepId, RegionId, Id)], conditions: &Conditions) -> Checked<Id> {
    let (function, tree) = (values.function, &mut values.tree);
    let root = tree.add(Kind::Block, VOID, &[]);
    let (mut open, mut lacks_else) = (vec![(0, root)], FxHashMap::<Id, RegionId>::default());
    for &(_, region, statement) in statements {
        require(tree.drafts.len() < MOST_NODES, "a body is too large")?;
        let mut closed = Vec::new();
        for id in function.enclosing(region) {
            while open.pop_if(|&mut (inner, _)| inner > id).is_some() {}
            if open.last().is_some_and(|&(inner, _)| inner == id) {
                break;
            }
            closed.push(id);
        }
        let mut block = open.last().map_or(root, |&(_, block)| block);
        for id in closed.into_iter().rev() {
            if let Some(&Some(condition)) = conditions.get(&id) {
                let inner = tree.add(Kind::Block, VOID, &[]);
                let last = tree.drafts[block].children.last().and_then(|last| lacks_else.remove_entry(last));
                if let Some((branch, _)) = last.filter(|&(_, then)| then < id && are_opposite(function, then, id)) {
                    tree.drafts[branch].children[2] = inner;
                } else {
                    let branch = tree.guarded(condition, inner);
                    tree.drafts[block].children.push(branch);
                    lacks_else.insert(branch, id);
                }
                block = inner;
            }
            open.push((id, block));
        }
        tree.drafts[block].children.push(statement);
    }
    Ok(root)
}

fn are_opposite(function: &Function, then: RegionId, otherwise: RegionId) -> bool {
    let [a, b] = [then, otherwise].map(|region| function.regions[region].condition);
    is_negation(function, a, b, DEEPEST_NEGATION)
}

/// Conditions that differ further down stay apart, which only makes the second seem rarer.
const DEEPEST_NEGATION: u32 = 6;

fn is_negation(function: &Function, a: TermId, b: TermId, room: u32) -> bool {
    use Operator::*;
    match (function.terms[a], function.terms[b]) {
        (Term::Unknown, Term::Unknown) => true,
        (_, Term::Apply(Equal, tested, 0)) if tested == a => true,
        (Term::Apply(And, p, q), Term::Apply(Or, r, s)) | (Term::Apply(Or, p, q), Term::Apply(And, r, s)) => {
            room > 0 && is_negation(function, p, r, room - 1) && is_negation(function, q, s, room - 1)
        }
        (Term::Apply(x, p, q), Term::Apply(y, r, s)) if (p, q) == (r, s) => {
            [(Equal, NotEqual), (Less, GreaterEqual), (Greater, LessEqual)]
                .iter()
                .any(|&it| it == (x, y) || it == (y, x))
        }
        _ => false,
    }
}
