//! The whole program: its symbols, its call graph and the footprint of each function.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use smallvec::SmallVec;

use super::access::{Accesses, Kinds, Place, Root, Target, Use};
use super::flows::Flows;
use super::footprint::{CHEAP, Footprint};
use super::function::Function;
use super::graph::{Edge, Graph, Vertex};
use super::outline::{self, Access, Outline, Summary};
use super::places::{Places, Touch};
use super::rarity::USUAL;
use super::reads::{Read, note};
use super::sets::PlaceSet;
use super::symbols::{Entity, Symbols};
use crate::facts::{NodeId, Slot, SymbolFlags, Unit};
use crate::library::Declaration;
use crate::parallel;

pub struct Program<'a> {
    pub symbols: Symbols<'a>,
    pub(super) graph: Graph,
    /// Bodies that could not be decoded.
    pub errors: Vec<String>,
    pub(super) places: Places,
    functions: Vec<OnceLock<Option<Box<Function<'a>>>>>,
    summaries: Vec<Summary>,
    /// Each function's own, in the order of their nodes.
    touches: Vec<Box<[Touch]>>,
    /// The component of each vertex, and the footprint of each component.
    pub(super) components: Vec<u32>,
    pub(super) footprints: Vec<Footprint>,
    written: PlaceSet,
    /// For each vertex, whether it frees memory by itself or through thin wrappers.
    frees_closely: Vec<bool>,
}

/// A function that costs no more than this, or returns raw memory, only passes memory on to be freed or resized.
const THINNEST_WRAPPER: u32 = 16;

impl<'a> Program<'a> {
    pub fn new(units: &'a [Unit], declared: &'a BTreeMap<String, Declaration>) -> Self {
        let mut symbols = Symbols::new(units, declared);
        let count = symbols.count();
        let (mut outlines, errors) = outlines(&mut symbols);
        let mut graph = Graph::new(count);
        (0..).zip(&outlines).for_each(|(entity, outline)| graph.add_calls(entity, &outline.calls));
        let mut flows: Vec<_> = outlines.iter_mut().flat_map(|outline| std::mem::take(&mut outline.flows)).collect();
        for (index, unit) in symbols.units.iter().enumerate() {
            let linked = |slot: Slot| slot.with_symbol(|symbol| symbols.scope(index)[symbol as usize]);
            flows.extend(unit.migrated_flows.iter().flatten().map(|&(to, from)| (linked(to), linked(from))));
        }
        graph.add_flows(flows);

        let mut places = Places::new(outlines.iter());
        places.are_all_exposed = units.iter().any(|unit| unit.migrated_flows.is_some());
        let mut program = Self {
            components: vec![0; graph.vertex_count()],
            footprints: vec![Footprint::default()],
            functions: (0..count).map(|_| OnceLock::new()).collect(),
            summaries: outlines.iter_mut().map(|outline| std::mem::take(&mut outline.summary)).collect(),
            touches: vec![Box::default(); count],
            graph: Graph::new(0),
            written: PlaceSet::default(),
            frees_closely: Vec::new(),
            symbols,
            errors,
            places,
        };
        let mut costs = vec![0];
        graph.components(|component| program.add_footprint(&graph, component, &mut outlines, &mut costs));
        let writes = program.touches.iter().flatten().filter(|touch| touch.usage != Use::Read);
        program.written = PlaceSet::exact(writes.map(|touch| touch.places));
        Self { frees_closely: program.close_frees(&graph), graph, ..program }
    }

    fn close_frees(&self, graph: &Graph) -> Vec<bool> {
        let all = || 0..graph.vertex_count() as Vertex;
        let is_thin = |vertex: Vertex| {
            self.summaries.get(vertex as usize).is_none_or(|it| it.cost <= THINNEST_WRAPPER || it.returns_memory)
        };
        let calls = all().flat_map(|caller| graph.edges(caller).iter().map(move |edge| (edge.to, caller)));
        let mut calls: Vec<_> = calls.filter(|&(callee, _)| is_thin(callee) && self.footprint(callee).frees).collect();
        calls.sort_unstable();
        let mut open: Vec<_> = all().filter(|&it| self.touches(it).iter().any(|it| it.usage == Use::Free)).collect();
        let mut frees = vec![false; graph.vertex_count()];
        while let Some(vertex) = open.pop() {
            if !std::mem::replace(&mut frees[vertex as usize], true) {
                let callers = &calls[calls.partition_point(|&(callee, _)| callee < vertex)..];
                open.extend(callers.iter().take_while(|&&(callee, _)| callee == vertex).map(|&(_, caller)| caller));
            }
        }
        frees
    }

    /// Whether a pointer that this function writes may be the successor of one that it has freed.
    pub fn replaces_memory(&self, function: Vertex) -> bool {
        note(Read::Own(function));
        self.frees_closely[function as usize]
    }

    /// `costs` has those of the components so far, each with all that it calls.
    fn add_footprint(&mut self, graph: &Graph, component: &[Vertex], outlines: &mut [Outline], costs: &mut Vec<u32>) {
        let own = self.footprints.len() as u32;
        let functions = || component.iter().copied().filter(|&vertex| graph.is_entity(vertex));
        for entity in functions() {
            let Outline { accesses, private, .. } = std::mem::take(&mut outlines[entity as usize]);
            accesses.iter().filter_map(|access| access.place).chain(private).for_each(|place| self.places.add(place));
            let touches = accesses.iter().flat_map(|&it| self.places.touches(it));
            self.touches[entity as usize] = touches.collect();
        }
        component.iter().for_each(|&vertex| self.components[vertex as usize] = own);
        let edges = component.iter().flat_map(|&vertex| graph.edges(vertex));
        let mut callees: Vec<u32> = edges.map(|edge| self.components[edge.to as usize]).collect();
        let called = callees.iter().map(|&it| costs.get(it as usize).copied().unwrap_or(u32::MAX));
        let cost = match functions().next() {
            Some(entity) => called.fold(self.summaries[entity as usize].cost, u32::saturating_add),
            None => called.max().unwrap_or(0),
        };
        callees.sort_unstable();
        callees.dedup();
        let parts = callees.iter().filter_map(|&it| self.footprints.get(it as usize));
        let mut footprint = Footprint::new(functions().flat_map(|entity| &self.touches[entity as usize]), parts);
        footprint.calls_unseen |= functions().any(|entity| self.summaries[entity as usize].calls_unseen);
        self.footprints.push(Footprint { is_cheap: cost <= CHEAP, ..footprint });
        costs.push(cost);
    }

    /// Decoded when it is first asked for.
    pub fn function(&self, entity: Entity) -> Option<&Function<'a>> {
        note(Read::Body(entity));
        self.functions[entity as usize].get_or_init(|| self.decode(entity).map(Box::new)).as_deref()
    }

    /// For a look at a function that need not be kept.
    pub fn decode(&self, entity: Entity) -> Option<Function<'a>> {
        note(Read::Body(entity));
        Function::new(&self.symbols, entity)?.ok()
    }

    /// The functions and variables that a body names.
    pub fn mentions(&self, entity: Entity) -> impl Iterator<Item = Entity> {
        note(Read::Own(entity));
        let scope = self.symbols.scope(self.symbols.locate(entity).0);
        let mentions = self.symbols.definition(entity).map_or(&[][..], |definition| &definition.mentions);
        mentions.iter().map(|&symbol| scope[symbol as usize])
    }

    /// Any other vertex is a slot.
    pub fn is_entity(&self, vertex: Vertex) -> bool {
        self.graph.is_entity(vertex)
    }

    pub fn edges(&self, vertex: Vertex) -> &[Edge] {
        note(Read::Own(vertex));
        self.graph.edges(vertex)
    }

    /// The functions that a slot other than a function's own may hold, in ascending order.
    pub fn held_by(&self, slot: Vertex) -> &[Entity] {
        note(Read::Targets(slot));
        self.graph.targets(slot)
    }

    fn vertex(&self, slot: Slot) -> Option<Vertex> {
        if !matches!(slot, Slot::Function(_)) {
            note(Read::Slot(slot));
        }
        self.graph.vertex(slot)
    }

    pub fn summary(&self, entity: Entity) -> &Summary {
        note(Read::Own(entity));
        &self.summaries[entity as usize]
    }

    /// A function that only passes its arguments on does not, nor do the layers of the standard library.
    pub fn adds_depth(&self, function: Entity) -> bool {
        self.summary(function).cost > 0 && !self.symbols.has(function, SymbolFlags::STD)
    }

    pub fn footprint(&self, vertex: Vertex) -> &Footprint {
        note(Read::Footprint(vertex));
        &self.footprints[self.components[vertex as usize] as usize]
    }

    pub fn touches(&self, vertex: Vertex) -> &[Touch] {
        note(Read::Own(vertex));
        self.touches.get(vertex as usize).map_or(&[], |touches| touches)
    }

    /// What a node of an expression touches by itself, locals included, each with where its path starts.
    pub fn touches_at(&self, function: &Function, id: NodeId, mut visit: impl FnMut(Touch, Root)) {
        let accesses = Accesses { symbols: &self.symbols, function };
        accesses.of_node(id, &mut |Target { root, place, record, kinds, element }, usage| {
            place.into_iter().chain(record).for_each(|place| note(Read::Place(place)));
            let access = Access { node: id, place, kinds, element, usage, rarity: USUAL };
            let mut touches = self.places.touches(access);
            touches.extend(record.into_iter().flat_map(|it| self.places.touches(access.to_record(it))));
            for mut touch in touches.into_iter().filter(|_| root != Root::Private) {
                if let Root::Local(local) = root {
                    let is_reachable = !function.body.locals[local as usize].is_register;
                    let exposed = if is_reachable { touch.exposed | touch.through } else { Kinds::empty() };
                    touch = Touch { through: Kinds::empty(), exposed, ..touch };
                }
                visit(touch, root);
            }
        });
    }

    /// The vertices that a node may call.
    pub fn callees_at(&self, function: &Function, id: NodeId) -> SmallVec<[Vertex; 2]> {
        outline::callees(&self.symbols, function, id).into_iter().filter_map(|slot| self.vertex(slot)).collect()
    }

    pub fn may_be_unseen(&self, function: &Function, call: NodeId) -> bool {
        outline::may_be_unseen(&self.symbols, function, call)
    }

    /// The functions that an indirect call may run.
    pub fn targets_at(&self, function: &Function, call: NodeId) -> Vec<Entity> {
        let slots = Flows { symbols: &self.symbols, function }.callee_slots(call);
        slots.into_iter().flat_map(|slot| self.targets(slot)).collect()
    }

    pub fn targets(&self, slot: Slot) -> impl Iterator<Item = Entity> {
        let own = if let Slot::Function(entity) = slot { Some(entity) } else { None };
        own.into_iter().chain(self.vertex(slot).into_iter().flat_map(|it| self.held_by(it).iter().copied()))
    }

    pub fn is_exposed(&self, variable: Entity) -> bool {
        note(Read::Place(Place::Variable(variable)));
        self.places.is_exposed(Place::Variable(variable))
    }

    /// Whether a variable, or the member of it that is read, still holds what its initializer gave it.
    pub fn keeps_initial_value(&self, variable: Entity, read: Option<Place>) -> bool {
        self.symbols.has(variable, SymbolFlags::CONST) || self.is_untouched(read.unwrap_or(Place::Variable(variable)))
    }

    pub(super) fn is_untouched(&self, place: Place) -> bool {
        note(Read::Place(place));
        !self.places.is_exposed(place) && !self.places.runs(place).iter().any(|&it| self.written.meets_run(it))
    }
}

/// A function that always calls one that never returns does not return either, and that changes its callers' outlines.
fn outlines(symbols: &mut Symbols) -> (Vec<Outline>, Vec<String>) {
    let outline_of = |symbols: &Symbols, entity: Entity| match Function::new(symbols, entity) {
        Some(Ok(function)) => Ok(outline::outline(symbols, &function)),
        Some(Err(cause)) => Err(format!("{}: the facts are damaged: {cause}", symbols.unit(entity).source)),
        None => Ok(Outline::default()),
    };
    let (all, mut errors): (Vec<Entity>, Vec<String>) = ((0..symbols.count() as Entity).collect(), Vec::new());
    let results = parallel::map(&all, |&entity| outline_of(symbols, entity));
    let mut outlines: Vec<_> =
        results.into_iter().map(|it| it.map_err(|error| errors.push(error)).unwrap_or_default()).collect();

    let mut certain_calls: Vec<(Entity, Entity)> = Vec::new();
    (0..)
        .zip(&outlines)
        .for_each(|(caller, it)| certain_calls.extend(it.certain_calls.iter().map(|&callee| (callee, caller))));
    certain_calls.sort_unstable();
    let is_function = |&entity: &Entity| symbols.has(entity, SymbolFlags::FUNCTION);
    let mut open: Vec<_> =
        all.iter().copied().filter(is_function).filter(|&it| outlines[it as usize].summary.never_returns).collect();
    let mut is_inferred = vec![false; all.len()];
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
    let calls_inferred = |&(_, slot, _): &(_, Slot, _)| matches!(slot, Slot::Function(it) if is_inferred[it as usize]);
    let stale: Vec<_> = all.into_iter().filter(|&it| outlines[it as usize].calls.iter().any(calls_inferred)).collect();
    for (&entity, outline) in stale.iter().zip(parallel::map(&stale, |&entity| outline_of(symbols, entity))) {
        outlines[entity as usize] = outline.unwrap_or_default();
    }
    (outlines, errors)
}
