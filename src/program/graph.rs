//! The call graph. A slot is a vertex too, so that many calls with many targets need few edges.

use std::sync::OnceLock;

use rustc_hash::{FxHashMap, FxHashSet};

use super::rarity::{Rarity, USUAL};
use super::symbols::Entity;
use crate::facts::{NodeId, Slot};

/// The entities come first.
pub type Vertex = u32;

#[derive(Clone, Copy)]
pub struct Edge {
    pub node: NodeId,
    pub to: Vertex,
    pub rarity: Rarity,
}

pub struct Graph {
    entity_count: usize,
    /// A function's are in the order of their nodes.
    edges: Vec<Vec<Edge>>,
    slots: FxHashMap<Slot, Vertex>,
    targets: Vec<OnceLock<Box<[Entity]>>>,
}

impl Graph {
    pub fn new(entity_count: usize) -> Self {
        Self { entity_count, edges: vec![Vec::new(); entity_count], slots: FxHashMap::default(), targets: Vec::new() }
    }

    fn add_vertex(&mut self, slot: Slot) -> Vertex {
        let Slot::Function(entity) = slot else {
            return *self.slots.entry(slot).or_insert_with(|| {
                self.edges.push(Vec::new());
                self.targets.push(OnceLock::new());
                self.edges.len() as Vertex - 1
            });
        };
        entity
    }

    pub fn add_calls(&mut self, caller: Entity, calls: &[(NodeId, Slot, Rarity)]) {
        self.edges[caller as usize] =
            calls.iter().map(|&(node, slot, rarity)| Edge { node, to: self.add_vertex(slot), rarity }).collect();
    }

    pub fn add_flows(&mut self, mut flows: Vec<(Slot, Slot)>) {
        flows.sort_unstable();
        flows.dedup();
        for (holder, held) in flows.into_iter().filter(|(holder, _)| !matches!(holder, Slot::Function(_))) {
            let (from, to) = (self.add_vertex(holder), self.add_vertex(held));
            self.edges[from as usize].push(Edge { node: 0, to, rarity: USUAL });
        }
    }

    pub fn vertex(&self, slot: Slot) -> Option<Vertex> {
        if let Slot::Function(entity) = slot { Some(entity) } else { self.slots.get(&slot).copied() }
    }

    pub fn slots(&self) -> impl Iterator<Item = (Slot, Vertex)> {
        self.slots.iter().map(|(&slot, &vertex)| (slot, vertex))
    }

    pub fn vertex_count(&self) -> usize {
        self.edges.len()
    }

    pub fn is_entity(&self, vertex: Vertex) -> bool {
        (vertex as usize) < self.entity_count
    }

    pub fn edges(&self, vertex: Vertex) -> &[Edge] {
        &self.edges[vertex as usize]
    }

    pub fn targets(&self, slot: Vertex) -> &[Entity] {
        let Some(index) = (slot as usize).checked_sub(self.entity_count) else { return &[] };
        self.targets[index].get_or_init(|| {
            let (mut open, mut seen, mut targets) = (vec![slot], FxHashSet::default(), Vec::new());
            while let Some(vertex) = open.pop() {
                for edge in self.edges(vertex).iter().filter(|edge| seen.insert(edge.to)) {
                    if self.is_entity(edge.to) { targets.push(edge.to) } else { open.push(edge.to) }
                }
            }
            targets.sort_unstable();
            targets.into()
        })
    }

    /// Visits the strongly connected components, callees first. The search starts from the functions that nothing
    /// calls, so that all below one function comes together.
    pub fn components(&self, mut visit: impl FnMut(&[Vertex])) {
        const UNSEEN: u32 = 0;
        const DONE: u32 = u32::MAX;
        let mut is_called = vec![false; self.edges.len()];
        self.edges.iter().flatten().for_each(|edge| is_called[edge.to as usize] = true);
        let all = || (0..self.edges.len() as Vertex).rev();
        // Tarjan's algorithm, with the lowest position on the stack that each vertex reaches, counted from 1.
        let (mut lowest, mut stack, mut path) = (vec![UNSEEN; self.edges.len()], Vec::new(), Vec::new());
        for root in all().filter(|&it| !is_called[it as usize]).chain(all()) {
            let mut next = Some(root).filter(|&it| lowest[it as usize] == UNSEEN);
            while let Some(vertex) = next.take() {
                stack.push(vertex);
                lowest[vertex as usize] = stack.len() as u32;
                path.push((vertex, stack.len(), self.edges(vertex)));
                while next.is_none()
                    && let Some((vertex, position, edges)) = path.last_mut()
                {
                    match edges.first() {
                        Some(edge) if lowest[edge.to as usize] == UNSEEN => next = Some(edge.to),
                        Some(edge) => {
                            lowest[*vertex as usize] = lowest[*vertex as usize].min(lowest[edge.to as usize]);
                            *edges = &edges[1..];
                        }
                        None => {
                            if lowest[*vertex as usize] as usize == *position {
                                visit(&stack[*position - 1..]);
                                stack.drain(*position - 1..).for_each(|done| lowest[done as usize] = DONE);
                            }
                            path.pop();
                        }
                    }
                }
            }
        }
    }
}
