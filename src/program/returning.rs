//! A function that always calls one that never returns does not return either, and that changes its callers' outlines.

use super::outline::{Outline, Outlined};
use super::symbols::{Entity, Symbols};
use crate::facts::{Slot, SymbolFlags};

/// The outline of every entity, and the errors of those that cannot be decoded. `outline` is given defined ones.
pub fn outlines(
    symbols: &mut Symbols,
    mut outline: impl FnMut(&Symbols, &[Entity]) -> Vec<Outlined>,
) -> (Vec<Outline>, Vec<String>) {
    let (mut outlines, mut errors) = (Vec::new(), Vec::new());
    outlines.resize_with(symbols.count(), Outline::default);
    let mut entities: Vec<_> = (0..symbols.count() as Entity).filter(|&it| symbols.definition(it).is_some()).collect();
    for (&entity, outlined) in entities.iter().zip(outline(symbols, &entities)) {
        outlines[entity as usize] = outlined.map_err(|error| errors.push(error)).unwrap_or_default();
    }
    let is_inferred = infer(symbols, &outlines);
    let calls_inferred = |&(_, slot, _): &(_, Slot, _)| matches!(slot, Slot::Function(it) if is_inferred[it as usize]);
    entities.retain(|&it| outlines[it as usize].calls.iter().any(calls_inferred));
    for (&entity, outlined) in entities.iter().zip(outline(symbols, &entities)) {
        outlines[entity as usize] = outlined.unwrap_or_default();
    }
    (outlines, errors)
}

/// Marks the functions that never return. Says of each entity whether that is news.
fn infer(symbols: &mut Symbols, outlines: &[Outline]) -> Vec<bool> {
    let all = || (0..).zip(outlines);
    let mut certain_calls: Vec<(Entity, Entity)> =
        all().flat_map(|(caller, it)| it.certain_calls.iter().map(move |&callee| (callee, caller))).collect();
    certain_calls.sort_unstable();
    let fatal = all().filter(|(_, it)| it.summary.never_returns).map(|(entity, _)| entity);
    let mut open: Vec<_> = fatal.filter(|&entity| symbols.has(entity, SymbolFlags::FUNCTION)).collect();
    let mut is_inferred = vec![false; outlines.len()];
    while let Some(entity) = open.pop() {
        if !symbols.has(entity, SymbolFlags::NO_RETURN | SymbolFlags::COROUTINE)
            && symbols.declaration(entity, usize::MAX).is_none()
        {
            symbols.mark_never_returning(entity);
            is_inferred[entity as usize] = true;
            let callers = &certain_calls[certain_calls.partition_point(|&(callee, _)| callee < entity)..];
            open.extend(callers.iter().take_while(|&&(callee, _)| callee == entity).map(|&(_, caller)| caller));
        }
    }
    is_inferred
}
