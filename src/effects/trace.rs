//! Witnesses: the chain of calls from a function down to one of its accesses.

use super::Entity;
use super::library::Via;
use crate::facts::StepId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TraceId(u32);

impl TraceId {
    pub const EMPTY: Self = Self(0);
}

#[derive(Clone, Copy, Debug)]
pub enum Link {
    /// An access or a call in this function.
    Step(Entity, StepId),
    /// The last call went to this function, which is known by its declared effects.
    Declared(Entity, Via),
}

/// A large link has tens of millions, so the length doubles as the tag.
#[derive(Clone, Copy)]
struct Node {
    length: u32,
    parts: [u32; 2],
}

enum Shape {
    Empty,
    Link(Link),
    Join(TraceId, TraceId),
}

/// Stands for the step in a link that is declared.
const DECLARED: StepId = StepId::MAX;

pub struct Traces {
    nodes: Vec<Node>,
    declared: Vec<Link>,
}

impl Default for Traces {
    fn default() -> Self {
        Self { nodes: vec![Node { length: 0, parts: [0; 2] }], declared: Vec::new() }
    }
}

impl Traces {
    pub fn link(&mut self, link: Link) -> TraceId {
        match link {
            Link::Step(entity, step) => self.add([entity, step], 1),
            Link::Declared(..) => {
                self.declared.push(link);
                self.add([self.declared.len() as u32 - 1, DECLARED], 1)
            }
        }
    }

    pub fn join(&mut self, first: TraceId, rest: TraceId) -> TraceId {
        match (first, rest) {
            (TraceId::EMPTY, only) | (only, TraceId::EMPTY) => only,
            _ => self.add([first.0, rest.0], self.length(first).saturating_add(self.length(rest))),
        }
    }

    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    /// Forgets the traces that were made since there were `count`.
    pub fn truncate(&mut self, count: usize) {
        self.nodes.truncate(count);
    }

    pub fn length(&self, trace: TraceId) -> u32 {
        self.nodes[trace.0 as usize].length
    }

    /// The link that makes the access.
    pub fn last(&self, mut trace: TraceId) -> Option<Link> {
        loop {
            match self.shape(trace) {
                Shape::Empty => return None,
                Shape::Link(link) => return Some(link),
                Shape::Join(_, rest) => trace = rest,
            }
        }
    }

    /// From the outermost call to the access.
    pub fn links(&self, trace: TraceId) -> Vec<Link> {
        let (mut links, mut open) = (Vec::new(), vec![trace]);
        while let Some(trace) = open.pop() {
            match self.shape(trace) {
                Shape::Empty => {}
                Shape::Link(link) => links.push(link),
                Shape::Join(first, rest) => open.extend([rest, first]),
            }
        }
        links
    }

    fn shape(&self, trace: TraceId) -> Shape {
        match self.nodes[trace.0 as usize] {
            Node { length: 0, .. } => Shape::Empty,
            Node { length: 1, parts: [link, DECLARED] } => Shape::Link(self.declared[link as usize]),
            Node { length: 1, parts: [entity, step] } => Shape::Link(Link::Step(entity, step)),
            Node { parts: [first, rest], .. } => Shape::Join(TraceId(first), TraceId(rest)),
        }
    }

    fn add(&mut self, parts: [u32; 2], length: u32) -> TraceId {
        self.nodes.push(Node { length, parts });
        TraceId(self.nodes.len() as u32 - 1)
    }
}
