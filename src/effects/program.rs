//! Joins the symbols of several units, as a linker would.

use std::cell::RefCell;
use std::path::Path;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::facts::{Call, Function, SYMBOL_SITE, Sites, Symbol, SymbolId, Unit};
use crate::flat::raw::*;
use crate::place::Term;

/// A function, a variable or a library's state, numbered across the program.
pub type Entity = u32;

/// What one declaration promises holds for the function, whichever unit defines it.
const PROMISES: u32 = SYMBOL_NO_RETURN | SYMBOL_CONST | SYMBOL_PURE | SYMBOL_ALLOCATES;

pub struct Program<'a> {
    pub units: Vec<&'a Unit>,
    pub sites: &'a dyn Sites,
    /// Each unit's first symbol, then the number of all symbols.
    starts: Vec<Entity>,
    resolved: Vec<Entity>,
    flags: Vec<u32>,
    /// The external symbols that a library's model may name: all but the program's own functions.
    names: FxHashMap<&'a str, Entity>,
    states: RefCell<IndexSet<String>>,
    /// Bodies that could not be decoded.
    pub errors: RefCell<Vec<String>>,
}

struct External {
    first_mention: Entity,
    definitions: SmallVec<[Entity; 1]>,
}

impl<'a> Program<'a> {
    pub fn new(units: &'a [Unit], sites: &'a dyn Sites) -> Self {
        let mut units: Vec<_> = units.iter().collect();
        units.sort_by_key(|unit| (&unit.source, &unit.output));
        let mut starts = vec![0];
        let mut externals = FxHashMap::default();
        let mut flags = Vec::new();
        for unit in &units {
            for symbol in &unit.symbols {
                let entity = flags.len() as Entity;
                flags.push(symbol.flags);
                if is_linked(symbol) {
                    let new = External { first_mention: entity, definitions: SmallVec::new() };
                    let external = externals.entry(symbol.link_name()).or_insert(new);
                    external.definitions.extend(symbol.body.is_some().then_some(entity));
                }
            }
            starts.push(flags.len() as Entity);
        }
        let (names, states, errors) = Default::default();
        let mut program = Self { units, sites, starts, resolved: Vec::new(), flags, names, states, errors };
        let mut chosen = FxHashMap::default();
        program.resolved =
            (0..program.flags.len() as Entity).map(|entity| program.choose(entity, &externals, &mut chosen)).collect();
        let named = externals.into_iter().map(|(name, it)| (name, program.resolved[it.first_mention as usize]));
        let is_own =
            |symbol: &Symbol| symbol.has(SYMBOL_FUNCTION) && symbol.body.is_some() && !symbol.has(SYMBOL_LIBRARY);
        program.names = named.filter(|&(_, entity)| !is_own(program.symbol(entity))).collect();
        for (entity, &definition) in program.resolved.iter().enumerate() {
            if program.flags[entity] & SYMBOL_FUNCTION != 0 {
                program.flags[definition as usize] |= program.flags[entity] & PROMISES;
            }
        }
        program
    }

    /// The definition that a mention refers to. With several to choose from and no reason to prefer one, a function
    /// stays unseen: guessing could blame a caller for another program's code.
    fn choose(
        &self,
        mention: Entity,
        externals: &FxHashMap<&str, External>,
        chosen: &mut FxHashMap<Entity, Entity>,
    ) -> Entity {
        let symbol = self.symbol(mention);
        let Some(external) = externals.get(symbol.link_name()).filter(|_| is_linked(symbol)) else {
            return mention;
        };
        if symbol.body.is_some() && !symbol.has(SYMBOL_WEAK) {
            return mention;
        }
        let unseen = if symbol.has(SYMBOL_FUNCTION) { mention } else { external.first_mention };
        let definitions = &external.definitions[..];
        match definitions {
            [] => return external.first_mention,
            [only] => return *only,
            _ => {}
        }
        let is_one_definition = |all: &[Entity]| all.iter().all(|&other| self.is_same_code(all[0], other));
        // Copies of one inline function can be many, so they are compared once.
        let common = *chosen.entry(external.first_mention).or_insert_with(|| match is_one_definition(definitions) {
            true => definitions[0],
            false => Entity::MAX,
        });
        if common != Entity::MAX {
            return common;
        }
        let here = self.unit(mention);
        let nearness = |&definition: &Entity| {
            let there = self.unit(definition);
            let is_strong = !self.has(definition, SYMBOL_WEAK);
            (is_strong, shared_depth(&here.output, &there.output), shared_depth(&here.source, &there.source))
        };
        let best = definitions.iter().map(nearness).max();
        let nearest: Vec<_> = definitions.iter().copied().filter(|each| Some(nearness(each)) == best).collect();
        if is_one_definition(&nearest) { nearest[0] } else { unseen }
    }

    fn is_same_code(&self, a: Entity, b: Entity) -> bool {
        let position = |entity| {
            let (unit, symbol) = self.locate(entity);
            let span = self.sites.site(self.units[unit], symbol, SYMBOL_SITE).span;
            (self.sites.file(self.units[unit], span.file), span.line)
        };
        a == b || self.has(a, SYMBOL_INSTANTIATION) || position(a) == position(b)
    }

    /// The unit's index and the symbol's index there.
    pub fn locate(&self, entity: Entity) -> (usize, SymbolId) {
        let unit = self.starts.partition_point(|&start| start <= entity) - 1;
        (unit, entity - self.starts[unit])
    }

    pub fn unit(&self, entity: Entity) -> &'a Unit {
        self.units[self.locate(entity).0]
    }

    /// Not for a library's state, which has no symbol.
    pub fn symbol(&self, entity: Entity) -> &'a Symbol {
        let (unit, symbol) = self.locate(entity);
        &self.units[unit].symbols[symbol as usize]
    }

    /// What each of a unit's symbols refers to.
    pub fn scope(&self, unit: usize) -> &[Entity] {
        &self.resolved[self.starts[unit] as usize..self.starts[unit + 1] as usize]
    }

    pub fn scope_of(&self, entity: Entity) -> &[Entity] {
        self.scope(self.locate(entity).0)
    }

    /// The function that a call in `caller` names, if it is a direct one.
    pub fn callee_symbol(&self, caller: Entity, function: &Function, call: &Call) -> Option<&'a Symbol> {
        let Term::Function(callee) = function.term(call.callee) else { return None };
        Some(self.symbol(self.scope_of(caller)[callee as usize]))
    }

    pub fn symbols(&self) -> impl Iterator<Item = (Entity, &'a Symbol)> {
        (0..).zip(self.units.iter().flat_map(|unit| &unit.symbols))
    }

    pub fn has(&self, entity: Entity, flag: SeqpointSymbolFlag) -> bool {
        self.flags.get(entity as usize).is_some_and(|flags| flags & flag != 0)
    }

    pub fn function(&self, entity: Entity) -> Option<&'a Function> {
        let body = (!self.is_state(entity)).then(|| self.symbol(entity).body.as_ref())??;
        body.function(self.unit(entity), || self.sites.function(self.locate(entity).1))
            .map_err(|error| self.errors.borrow_mut().push(error))
            .ok()
    }

    /// The external symbol with this name, or else a state that is known by the name alone.
    pub fn named(&self, name: &str) -> Entity {
        match self.names.get(name) {
            Some(&entity) => entity,
            None => (self.flags.len() + self.states.borrow_mut().insert_full(name.to_owned()).0) as Entity,
        }
    }

    pub fn is_state(&self, entity: Entity) -> bool {
        entity as usize >= self.flags.len()
    }

    pub fn name(&self, entity: Entity) -> String {
        match (entity as usize).checked_sub(self.flags.len()) {
            Some(state) => self.states.borrow()[state].clone(),
            None => self.symbol(entity).name.clone(),
        }
    }
}

/// The standard library's overloads share a name, and are known by their models alone.
fn is_linked(symbol: &Symbol) -> bool {
    symbol.has(SYMBOL_EXTERNAL) && !(symbol.has(SYMBOL_STD) && symbol.has(SYMBOL_FUNCTION))
}

fn shared_depth(a: &str, b: &str) -> usize {
    let folders = |path| Path::new(path).parent().into_iter().flat_map(Path::components);
    folders(a).zip(folders(b)).take_while(|(a, b)| a == b).count()
}
