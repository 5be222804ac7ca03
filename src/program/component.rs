//! A strongly connected component of the call graph. All that it holds has one footprint.

use super::footprint::Footprint;
use super::graph::Vertex;
use super::link::Program;
use super::places::Touch;

pub struct Component<'c> {
    vertices: &'c [Vertex],
    /// The other components that it calls, each once.
    pub callees: Vec<u32>,
    /// The tests and accesses of one run through it and all that it calls.
    pub cost: u32,
}

impl<'c> Component<'c> {
    /// `costs` has those of the components before it.
    pub fn new(program: &Program, vertices: &'c [Vertex], costs: &[u32]) -> Self {
        let edges = vertices.iter().flat_map(|&vertex| program.graph.edges(vertex));
        let mut callees: Vec<u32> = edges.map(|edge| program.components[edge.to as usize]).collect();
        let called = callees.iter().map(|&it| costs.get(it as usize).copied().unwrap_or(u32::MAX));
        let cost = match vertices.iter().find_map(|&vertex| program.summaries.get(vertex as usize)) {
            Some(summary) => called.fold(summary.cost, u32::saturating_add),
            None => called.max().unwrap_or(0),
        };
        callees.sort_unstable();
        callees.dedup();
        callees.pop_if(|last| *last as usize == costs.len());
        Self { vertices, callees, cost }
    }

    pub fn touches<'p>(&self, program: &'p Program) -> impl Iterator<Item = &'p Touch> + Clone {
        self.vertices.iter().filter_map(|&vertex| program.touches.get(vertex as usize)).flatten()
    }

    pub fn calls_unseen(&self, program: &Program) -> bool {
        self.vertices.iter().filter_map(|&vertex| program.summaries.get(vertex as usize)).any(|it| it.calls_unseen)
    }

    /// The union of its own accesses and its callees' footprints.
    pub fn footprint(&self, program: &Program) -> Footprint {
        Footprint::new(self.touches(program), self.callees.iter().map(|&it| &program.footprints[it as usize]))
    }
}
