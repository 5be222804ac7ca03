//! The functions that an indirect or virtual call can reach.

use std::rc::Rc;

use petgraph::prelude::DiGraphMap;
use petgraph::visit::{Dfs, Walker};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Entity, Program};
use crate::facts::Slot;

/// Slots here name entities, not a unit's symbols.
#[derive(Default)]
pub struct Targets {
    sources: Option<DiGraphMap<Slot, (), FxBuildHasher>>,
    known: FxHashMap<Slot, Rc<[Entity]>>,
}

impl Targets {
    pub fn of(&mut self, slot: Slot, program: &Program) -> Rc<[Entity]> {
        let sources = self.sources.get_or_insert_with(|| {
            let flows = program.units.iter().enumerate().flat_map(|(index, unit)| {
                let scope = program.scope(index);
                let resolve = move |slot: Slot| slot.with_symbol(|symbol| scope[symbol as usize]);
                unit.flows.iter().map(move |&(to, from)| (resolve(to), resolve(from)))
            });
            DiGraphMap::from_edges(flows)
        });
        let targets = self.known.entry(slot).or_insert_with(|| {
            let reached = Dfs::new(&*sources, slot).iter(&*sources);
            let mut functions: Vec<_> = reached
                .filter_map(|slot| match slot {
                    Slot::Function(function) => Some(function),
                    Slot::Overriders(function) => program.symbol(function).body.is_some().then_some(function),
                    _ => None,
                })
                .collect();
            functions.sort_unstable();
            functions.dedup();
            functions.into()
        });
        targets.clone()
    }
}
