//! The whole program: its symbols, its call graph and the footprint of each function.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use smallvec::SmallVec;

use super::access::{Accesses, Kinds, Place, Root, Target, Use};
use super::component::Component;
use super::flows::Flows;
use super::footprint::{CHEAP, Footprint};
use super::function::Function;
use super::graph::{Edge, Graph, Vertex};
use super::outline::{self, Access, Outline, Outlined, Summary};
use super::places::{Places, Touch};
use super::rarity::USUAL;
use super::reads::{Read, note};
use super::returning;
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
    pub(super) summaries: Vec<Summary>,
    /// Each function's own, in the order of their nodes.
    pub(super) touches: Vec<Box<[Touch]>>,
    /// The vertices, component by component, callees first.
    bottom_up: Vec<Vertex>,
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
        let outline = |symbols: &Symbols, all: &[Entity]| parallel::map(all, |&it| outline::of_entity(symbols, it));
        let mut program = Self::without_footprints(Symbols::new(units, declared), outline);
        program.add_footprints(|program, component| component.footprint(program));
        program
    }

    pub(super) fn without_footprints(
        mut symbols: Symbols<'a>,
        outline: impl FnMut(&Symbols, &[Entity]) -> Vec<Outlined>,
    ) -> Self {
        let count = symbols.count();
        let (mut outlines, errors) = returning::outlines(&mut symbols, outline);
        let mut graph = Graph::new(count);
        (0..).zip(&outlines).for_each(|(entity, outline)| graph.add_calls(entity, &outline.calls));
        let mut flows: Vec<_> = outlines.iter_mut().flat_map(|outline| std::mem::take(&mut outline.flows)).collect();
        for (index, unit) in symbols.units.iter().enumerate() {
            let linked = |slot: Slot| slot.with_symbol(|symbol| symbols.scope(index)[symbol as usize]);
            flows.extend(unit.migrated_flows.iter().flatten().map(|&(to, from)| (linked(to), linked(from))));
        }
        graph.add_flows(flows);

        let mut places = Places::new(outlines.iter());
        places.are_all_exposed = symbols.units.iter().any(|unit| unit.migrated_flows.is_some());
        let mut program = Self {
            components: vec![0; graph.vertex_count()],
            footprints: Vec::new(),
            bottom_up: Vec::with_capacity(graph.vertex_count()),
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
        graph.components(|component| program.add_component(component, &mut outlines));
        let writes = program.touches.iter().flatten().filter(|touch| touch.usage != Use::Read);
        program.written = PlaceSet::exact(writes.map(|touch| touch.places));
        Self { graph, ..program }
    }

    fn add_component(&mut self, vertices: &[Vertex], outlines: &mut [Outline]) {
        let number = self.bottom_up.last().map_or(0, |&last| self.components[last as usize] + 1);
        self.bottom_up.extend(vertices);
        for &vertex in vertices {
            self.components[vertex as usize] = number;
            let Some(Outline { accesses, private, .. }) = outlines.get_mut(vertex as usize).map(std::mem::take) else {
                continue;
            };
            accesses.iter().filter_map(|access| access.place).chain(private).for_each(|place| self.places.add(place));
            let mut touches = Vec::with_capacity(accesses.len());
            accesses.into_iter().for_each(|access| self.places.touches(access, |touch| touches.push(touch)));
            self.touches[vertex as usize] = touches.into();
        }
    }

    /// `unite` must give what `Component::footprint` does. It sees the footprints of the components before.
    pub(super) fn add_footprints(&mut self, mut unite: impl FnMut(&Self, &Component) -> Footprint) {
        let (bottom_up, mut costs) = (std::mem::take(&mut self.bottom_up), Vec::new());
        let same_component = |&a: &Vertex, &b: &Vertex| self.components[a as usize] == self.components[b as usize];
        for vertices in Vec::from_iter(bottom_up.chunk_by(same_component)) {
            let component = Component::new(self, vertices, &costs);
            let mut footprint = unite(self, &component);
            footprint.calls_unseen |= component.calls_unseen(self);
            self.footprints.push(Footprint { is_cheap: component.cost <= CHEAP, ..footprint });
            costs.push(component.cost);
        }
        self.frees_closely = self.close_frees();
    }

    fn close_frees(&self) -> Vec<bool> {
        let graph = &self.graph;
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
        self.symbols.mentions(entity)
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
            if root == Root::Private {
                return;
            }
            let mut visit = |mut touch: Touch| {
                if let Root::Local(local) = root {
                    let is_reachable = !function.body.locals[local as usize].is_register;
                    let exposed = if is_reachable { touch.exposed | touch.through } else { Kinds::empty() };
                    touch = Touch { through: Kinds::empty(), exposed, ..touch };
                }
                visit(touch, root);
            };
            self.places.touches(access, &mut visit);
            record.into_iter().for_each(|record| self.places.touches(access.to_record(record), &mut visit));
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
