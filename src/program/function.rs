//! A body within the linked program.

use std::borrow::Cow;
use std::sync::OnceLock;

use super::control::{self, Control};
use super::rarity::{Guess, Rarity, Role};
use super::symbols::{Callee, Entity, Symbols};
use crate::facts::{Body, Kind, Language, NodeFlags, NodeId, SymbolFlags};
use crate::library::{DIAGNOSTIC_STREAMS, TRANSLATORS};

pub struct Function<'a> {
    pub entity: Entity,
    pub body: Cow<'a, Body>,
    pub language: Language,
    /// What each of the body's symbols refers to.
    pub symbols: Vec<Entity>,
    pub control: Vec<Control>,
    /// For each test, the rarity of its being false and of its being true.
    pub branches: Vec<[Rarity; 2]>,
    index: OnceLock<Index>,
}

/// What only a function with an expression to judge needs.
struct Index {
    parents: Vec<NodeId>,
    /// The nodes that give each local a value or let its address out, in ascending order.
    changes: Vec<Vec<NodeId>>,
}

impl<'a> Function<'a> {
    pub fn new(symbols: &Symbols<'a>, entity: Entity) -> Option<Result<Self, &'static str>> {
        let definition = symbols.definition(entity)?;
        Some(definition.body().map(|body| {
            let linked: Vec<_> = symbols.mentions(entity).collect();
            let control =
                control::analyse(&body, |symbol| symbols.has(linked[symbol as usize], SymbolFlags::NO_RETURN));
            let role = |symbol: u32| match linked[symbol as usize] {
                entity if !symbols.has(entity, SymbolFlags::LIBRARY) => Role::Own,
                entity if DIAGNOSTIC_STREAMS.contains(&symbols.name(entity)) => Role::DiagnosticStream,
                entity if TRANSLATORS.contains(&symbols.name(entity)) => Role::Translator,
                _ => Role::Library,
            };
            let branches = Guess { body: &body, control: &control, role }.branches();
            let language = symbols.unit(entity).language;
            Self { entity, body, language, symbols: linked, control, branches, index: OnceLock::new() }
        }))
    }

    pub fn control(&self, id: NodeId) -> Control {
        self.control[id as usize]
    }

    /// The symbol that a node names, or its helper.
    pub fn entity_at(&self, id: NodeId) -> Option<Entity> {
        self.body[id].symbol().map(|symbol| self.symbols[symbol as usize])
    }

    /// The function that a call names, unless it is dispatched at run time.
    pub fn direct_callee(&self, call: NodeId) -> Option<Entity> {
        let callee = &self.body[call + 1];
        (callee.kind == Kind::Function && !callee.has(NodeFlags::VIRTUAL)).then(|| self.symbols[callee.value as usize])
    }

    pub fn callee<'s>(&self, symbols: &Symbols<'s>, call: NodeId) -> Option<Callee<'s>> {
        self.direct_callee(call).map(|entity| symbols.callee(entity, &self.body, call))
    }

    /// The root is its own parent.
    pub fn parent(&self, id: NodeId) -> NodeId {
        self.index().parents[id as usize]
    }

    /// `id` and the nodes above it, up to the root.
    pub fn ancestors(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(id), |&id| (id != 0).then(|| self.parent(id)))
    }

    pub fn holds(&self, outer: NodeId, inner: NodeId) -> bool {
        self.body.subtree(outer).contains(&inner)
    }

    pub fn is_full_expression(&self, id: NodeId) -> bool {
        let above = || self.body[self.parent(id)].kind;
        let kind = self.body[id].kind;
        let is_below_statement = || (above().is_statement() && above() != Kind::Case) || above() == Kind::Statements;
        let is_body_of_case = || above() == Kind::Case && self.body[id].end == self.body[self.parent(id)].end;
        !kind.is_statement() && (id == 0 || is_below_statement() || is_body_of_case())
    }

    /// Whether anything in this range of nodes names the local other than to read it.
    pub fn may_change(&self, local: u32, range: &std::ops::Range<NodeId>) -> bool {
        let changes = &self.index().changes[local as usize];
        changes.get(changes.partition_point(|&id| id < range.start)).is_some_and(|id| range.contains(id))
    }

    /// Whether a local is no parameter, and nothing before a node gives it a value.
    pub fn is_unset_before(&self, local: u32, node: NodeId) -> bool {
        local >= self.body.parameter_count && !self.may_change(local, &(0..node))
    }

    fn index(&self) -> &Index {
        self.index.get_or_init(|| {
            let (body, parents) = (&self.body, self.body.parents());
            let mut changes = vec![Vec::new(); body.locals.len()];
            for (id, node) in (0..).zip(&body.nodes).filter(|(_, node)| node.kind == Kind::Local) {
                let mut above = parents[id as usize];
                let is_initialized = body[above].kind == Kind::Initialize && above + 1 == id;
                while above != 0 && body[above].kind == Kind::Member && !body[above].has(NodeFlags::ARROW) {
                    above = parents[above as usize];
                }
                if is_initialized || (body[above].kind != Kind::Load && !node.has(NodeFlags::REFERENCE)) {
                    changes[node.value as usize].push(id);
                }
            }
            Index { parents, changes }
        })
    }
}
