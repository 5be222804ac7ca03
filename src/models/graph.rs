//! Events and the rules between them as an explicit graph, and what the rules imply.

use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::order::{EventId, NodeId, Scene};

/// A larger set is stood for by two dummy events, so that the number of rules stays in step with the expression.
const LARGEST_SET: usize = 48;
/// The most vertices that all the searches of one graph may visit.
const MOST_VISITS: usize = 4_000_000;

pub type Vertex = NodeIndex;

pub struct Graph {
    pub rules: DiGraph<Point, Rule>,
    /// For each of the scene's events, its own vertex or that of the call that hides it.
    vertices: Vec<Option<Vertex>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub kind: Kind,
    /// The operator that brings it in.
    pub node: NodeId,
    /// The lvalue that names its object.
    pub object: NodeId,
    /// None for a call, and for an access that can conflict with nothing, such as the read of a constant.
    pub event: Option<EventId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Dummy,
    Call,
    Lvalue,
    Read,
    SequencePoint,
    Write,
}

#[derive(Clone, Copy, Debug)]
pub struct Rule {
    /// Whether the target takes the source's place in the order, which N908 writes `=`. Otherwise it comes after it.
    pub is_same: bool,
    /// The operator that brings it in.
    pub node: NodeId,
}

/// Some events, as what a rule must name to come before all of them, and to come after all of them.
#[derive(Clone, Default)]
pub struct Set {
    first: SmallVec<[Vertex; 4]>,
    pub last: SmallVec<[Vertex; 4]>,
}

impl Set {
    pub fn of(vertex: Vertex) -> Self {
        Self { first: smallvec![vertex], last: smallvec![vertex] }
    }
}

impl Graph {
    pub fn new(scene: &Scene) -> Self {
        Self { rules: DiGraph::new(), vertices: vec![None; scene.events.len()] }
    }

    pub fn add(&mut self, kind: Kind, node: NodeId) -> Vertex {
        self.add_point(Point { kind, node, object: node, event: None })
    }

    pub fn add_point(&mut self, point: Point) -> Vertex {
        let vertex = self.rules.add_node(point);
        point.event.inspect(|&event| self.vertices[event as usize] = Some(vertex));
        vertex
    }

    /// One vertex for a call and all that happens within it.
    pub fn add_call(&mut self, scene: &Scene, node: NodeId) -> Vertex {
        let call = self.add(Kind::Call, node);
        scene.events_of(node).for_each(|event| self.vertices[event as usize] = Some(call));
        call
    }

    pub fn vertex(&self, event: EventId) -> Option<Vertex> {
        self.vertices[event as usize]
    }

    pub fn order(&mut self, earlier: Vertex, later: Vertex, node: NodeId) {
        self.rules.add_edge(earlier, later, Rule { is_same: false, node });
    }

    pub fn equate(&mut self, old: Vertex, new: Vertex, node: NodeId) {
        self.rules.add_edge(old, new, Rule { is_same: true, node });
    }

    pub fn all_before(&mut self, earlier: &Set, later: Vertex, node: NodeId) {
        earlier.last.iter().for_each(|&each| self.order(each, later, node));
    }

    pub fn before_all(&mut self, earlier: Vertex, later: &Set, node: NodeId) {
        later.first.iter().for_each(|&each| self.order(earlier, each, node));
    }

    pub fn unite(&mut self, set: &mut Set, other: Set, node: NodeId) {
        set.first.extend(other.first);
        set.last.extend(other.last);
        if set.last.len() > LARGEST_SET {
            let [first, last] = [(); 2].map(|()| self.add(Kind::Dummy, node));
            self.before_all(first, set, node);
            self.all_before(set, last, node);
            *set = Set { first: smallvec![first], last: smallvec![last] };
        }
    }
}

/// How the rules place one event in relation to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precedence {
    /// They do not put it first.
    None,
    /// It comes first, but no sequence point or call need lie between the two.
    Before,
    /// It comes first, and a sequence point or a call always lies between the two or is one of them.
    Separated,
}

/// Answers questions about a graph's order, with one search from each event that is asked about.
pub struct Reach<'a> {
    graph: &'a Graph,
    later: FxHashMap<Vertex, FxHashMap<Vertex, Precedence>>,
    visits: usize,
}

impl<'a> Reach<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self { graph, later: FxHashMap::default(), visits: 0 }
    }

    pub fn is_exhausted(&self) -> bool {
        self.visits > MOST_VISITS
    }

    pub fn precedence(&mut self, earlier: Vertex, later: Vertex) -> Precedence {
        let successors = self.later.entry(earlier).or_insert_with(|| {
            let successors = successors(self.graph, earlier);
            self.visits += successors.len();
            successors
        });
        successors.get(&later).copied().unwrap_or(Precedence::None)
    }
}

fn successors(graph: &Graph, start: Vertex) -> FxHashMap<Vertex, Precedence> {
    let separates = |vertex: Vertex| matches!(graph.rules[vertex].kind, Kind::SequencePoint | Kind::Call);
    let (mut found, mut open) = (FxHashMap::default(), vec![(start, separates(start))]);
    while let Some((vertex, is_separated)) = open.pop() {
        for next in graph.rules.neighbors(vertex) {
            let is_separated = is_separated || separates(next);
            let precedence = if is_separated { Precedence::Separated } else { Precedence::Before };
            if found.get(&next).is_none_or(|&known| is_separated && known != precedence) {
                found.insert(next, precedence);
                open.push((next, is_separated));
            }
        }
    }
    found
}
