//! Joins the symbols of several units, as a linker would.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::reads::{Read, note};
use crate::facts::{Body, Class, Definition, Kind, NodeFlags, NodeId, Symbol, SymbolFlags, TypeFlags, Unit, link_key};
use crate::library::{self, Declaration, Family};

/// A function or a variable, numbered across the program.
pub type Entity = u32;

/// What one declaration promises holds for the function, whichever unit defines it.
const PROMISES: SymbolFlags =
    SymbolFlags::NO_RETURN.union(SymbolFlags::CONST).union(SymbolFlags::PURE).union(SymbolFlags::ALLOCATES);

pub struct Symbols<'a> {
    pub units: Vec<&'a Unit>,
    /// What each unit's symbols refer to.
    scopes: Vec<Vec<Entity>>,
    entities: Vec<Linked<'a>>,
    /// The external variables, by key.
    variables: FxHashMap<u64, Entity>,
    declared: &'a BTreeMap<String, Declaration>,
}

/// A unit, and one of its symbols.
type Mention = (u32, u32);

struct Linked<'a> {
    mention: Mention,
    symbol: &'a Symbol,
    flags: SymbolFlags,
    /// With the number of arguments that it was looked up for.
    declaration: OnceLock<(usize, Option<&'a Declaration>)>,
}

/// Where the effects of a call are learnt from.
#[derive(Clone, Copy)]
pub enum Callee<'a> {
    Declared(&'a Declaration),
    Body,
    Unseen,
}

struct External {
    first_mention: Mention,
    definitions: SmallVec<[Mention; 1]>,
    /// The entity, unless the definitions differ.
    common: Option<Entity>,
}

impl<'a> Symbols<'a> {
    pub fn new(units: &'a [Unit], declared: &'a BTreeMap<String, Declaration>) -> Self {
        let mut units: Vec<_> = units.iter().collect();
        units.sort_by_key(|unit| unit.link_order());
        let mut externals = FxHashMap::<u64, External>::default();
        for (mention, symbol) in mentions(&units).filter(|(_, symbol)| symbol.key != 0) {
            let new = External { first_mention: mention, definitions: SmallVec::new(), common: None };
            externals.entry(symbol.key).or_insert(new).definitions.extend(symbol.definition.as_ref().map(|_| mention));
        }
        let scopes = units.iter().map(|unit| Vec::with_capacity(unit.symbols.len())).collect();
        let mut this =
            Self { units: units.clone(), scopes, entities: Vec::new(), variables: Default::default(), declared };
        let mut numbers = FxHashMap::<Mention, Entity>::default();
        for (mention, symbol) in mentions(&units) {
            let entity = match externals.get_mut(&symbol.key) {
                Some(external) => this.resolve(mention, external, &mut numbers),
                None => this.add(mention),
            };
            if symbol.has(SymbolFlags::FUNCTION) {
                this.entities[entity as usize].flags |= symbol.flags & PROMISES;
            } else if symbol.key != 0 {
                this.variables.entry(symbol.key).or_insert(entity);
            }
            this.scopes[mention.0 as usize].push(entity);
        }
        this
    }

    fn add(&mut self, mention: Mention) -> Entity {
        let symbol = self.mentioned(mention);
        self.entities.push(Linked { mention, symbol, flags: symbol.flags, declaration: OnceLock::new() });
        self.entities.len() as Entity - 1
    }

    fn resolve(
        &mut self,
        mention: Mention,
        external: &mut External,
        numbers: &mut FxHashMap<Mention, Entity>,
    ) -> Entity {
        if mention == external.first_mention && self.is_one_definition(&external.definitions) {
            external.common = Some(self.add(external.definitions.first().copied().unwrap_or(mention)));
        }
        external.common.unwrap_or_else(|| {
            let chosen = self.choose(mention, external);
            *numbers.entry(chosen).or_insert_with(|| self.add(chosen))
        })
    }

    /// With several definitions to choose from and no reason to prefer one, a function stays unseen: guessing could
    /// blame a caller for another program's code.
    fn choose(&self, mention: Mention, external: &External) -> Mention {
        let (symbol, here) = (self.mentioned(mention), self.units[mention.0 as usize]);
        if symbol.definition.is_some() && !symbol.has(SymbolFlags::WEAK) {
            return mention;
        }
        let nearness = |&definition: &Mention| {
            let there = self.units[definition.0 as usize];
            let is_strong = !self.mentioned(definition).has(SymbolFlags::WEAK);
            (is_strong, shared_depth(&here.output, &there.output), shared_depth(&here.source, &there.source))
        };
        let best = external.definitions.iter().map(nearness).max();
        let nearest: Vec<_> = external.definitions.iter().copied().filter(|it| Some(nearness(it)) == best).collect();
        match () {
            _ if self.is_one_definition(&nearest) => nearest[0],
            _ if symbol.has(SymbolFlags::FUNCTION) => mention,
            _ => external.first_mention,
        }
    }

    fn is_one_definition(&self, all: &[Mention]) -> bool {
        let position = |mention: Mention| {
            let span = self.mentioned(mention).definition.as_ref()?.span;
            Some((self.units[mention.0 as usize].files.get(span.file as usize), span.line))
        };
        let is_instance = |&first: &Mention| self.mentioned(first).has(SymbolFlags::INSTANTIATION);
        all.first().is_none_or(is_instance) || all[1..].iter().all(|&other| position(other) == position(all[0]))
    }

    fn mentioned(&self, (unit, symbol): Mention) -> &'a Symbol {
        &self.units[unit as usize].symbols[symbol as usize]
    }

    pub fn count(&self) -> usize {
        self.entities.len()
    }

    /// The unit's index and the symbol's index there.
    pub fn locate(&self, entity: Entity) -> (usize, u32) {
        let (unit, symbol) = self.entities[entity as usize].mention;
        (unit as usize, symbol)
    }

    pub fn unit(&self, entity: Entity) -> &'a Unit {
        self.units[self.locate(entity).0]
    }

    pub fn symbol(&self, entity: Entity) -> &'a Symbol {
        self.entities[entity as usize].symbol
    }

    pub fn name(&self, entity: Entity) -> &'a str {
        &self.symbol(entity).name
    }

    pub fn definition(&self, entity: Entity) -> Option<&'a Definition> {
        self.symbol(entity).definition.as_deref()
    }

    /// The functions and variables that a body names, in the order of its own numbers.
    pub fn mentions(&self, entity: Entity) -> impl Iterator<Item = Entity> {
        let scope = self.scope(self.locate(entity).0);
        let mentions = self.definition(entity).map_or(&[][..], |definition| &definition.mentions);
        mentions.iter().map(|&symbol| scope[symbol as usize])
    }

    /// What each of a unit's symbols refers to.
    pub fn scope(&self, unit: usize) -> &[Entity] {
        &self.scopes[unit]
    }

    pub fn has(&self, entity: Entity, flags: SymbolFlags) -> bool {
        self.flags(entity).intersects(flags)
    }

    pub fn flags(&self, entity: Entity) -> SymbolFlags {
        self.entities[entity as usize].flags
    }

    pub fn mark_never_returning(&mut self, entity: Entity) {
        self.entities[entity as usize].flags |= SymbolFlags::NO_RETURN;
    }

    /// The external variable that a declaration means by this name, if there is one.
    pub fn variable(&self, name: &str) -> Option<Entity> {
        self.variable_by_key(link_key(name))
    }

    pub fn variable_by_key(&self, key: u64) -> Option<Entity> {
        note(Read::Variable(key));
        self.variables.get(&key).copied()
    }

    /// The external ones, each with its key.
    pub fn variables(&self) -> impl Iterator<Item = (u64, Entity)> {
        self.variables.iter().map(|(&key, &entity)| (key, entity))
    }

    /// The user's declaration wins, and then the library's.
    pub fn declaration(&self, entity: Entity, argument_count: usize) -> Option<&'a Declaration> {
        let Linked { symbol, declaration, .. } = &self.entities[entity as usize];
        let find = || self.declared.get(&*symbol.name).or_else(|| library::find(symbol, argument_count));
        let &(first_count, first) = declaration.get_or_init(|| (argument_count, find()));
        if first_count == argument_count { first } else { find() }
    }

    /// `call` is the node of `caller` that makes the call.
    pub fn callee(&self, entity: Entity, caller: &Body, call: NodeId) -> Callee<'a> {
        let is_direct = caller[call].is_call() && caller[call + 1].kind == Kind::Function;
        let has_body = self.definition(entity).is_some();
        let may_be_declared = self.has(entity, SymbolFlags::LIBRARY) || !has_body || !self.declared.is_empty();
        if !may_be_declared {
            return Callee::Body;
        }
        if !is_direct || !self.has(entity, SymbolFlags::STD) {
            let otherwise = if has_body { Callee::Body } else { Callee::Unseen };
            return self.declaration(entity, usize::MAX).map_or(otherwise, Callee::Declared);
        }
        let count = caller.arguments(call).count() + usize::from(caller[call].kind == Kind::Construct);
        let declaration = self.declaration(entity, count);
        let is_method = self.has(entity, SymbolFlags::METHOD);
        let for_operator = || {
            let is_streaming = ["std::operator<<", "std::operator>>"].contains(&self.name(entity));
            let is_operator = !is_method && !is_streaming && self.name(entity).contains("::operator");
            let operands = caller.arguments(call).filter(|_| is_operator);
            operands.filter_map(|it| Family::of_type(caller.type_of(it))).find_map(library::for_operator)
        };
        let for_reporter = || {
            let is_free = !is_method && !has_body;
            let last =
                is_free.then(|| caller.arguments(call).last())?.filter(|&it| !caller[it].has(NodeFlags::CONST))?;
            let ty = caller.type_of(last);
            let pointee = if ty.class == Class::Pointer { caller.ty(ty.element) } else { ty };
            library::for_error_reporter(pointee, count)
        };
        match for_operator().or_else(for_reporter).or(declaration) {
            Some(declaration) => Callee::Declared(declaration),
            None if has_body => Callee::Body,
            None if is_method => {
                let is_const = |object: NodeId| match caller[call].has(NodeFlags::ARROW) {
                    true => caller.ty(caller.type_of(object).element).has(TypeFlags::CONST),
                    false => caller[object].has(NodeFlags::CONST),
                };
                Callee::Declared(library::for_plain_member(caller.arguments(call).next().is_some_and(is_const)))
            }
            None => Callee::Unseen,
        }
    }
}

fn mentions<'a>(units: &[&'a Unit]) -> impl Iterator<Item = (Mention, &'a Symbol)> {
    (0..).zip(units).flat_map(|(unit, it)| (0..).zip(&it.symbols).map(move |(symbol, it)| ((unit, symbol), it)))
}

fn shared_depth(a: &str, b: &str) -> usize {
    let folders = |path| Path::new(path).parent().into_iter().flat_map(Path::components);
    folders(a).zip(folders(b)).take_while(|(a, b)| a == b).count()
}
