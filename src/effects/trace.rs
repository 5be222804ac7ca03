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

#[derive(Clone, Copy)]
enum Node {
    Empty,
    Link(Link),
    Join(TraceId, TraceId),
}

pub struct Traces {
    nodes: Vec<(Node, u32)>,
}

impl Default for Traces {
    fn default() -> Self {
        Self { nodes: vec![(Node::Empty, 0)] }
    }
}

impl Traces {
    pub fn link(&mut self, link: Link) -> TraceId {
        self.add(Node::Link(link), 1)
    }

    pub fn join(&mut self, first: TraceId, rest: TraceId) -> TraceId {
        match (first, rest) {
            (TraceId::EMPTY, only) | (only, TraceId::EMPTY) => only,
            _ => self.add(Node::Join(first, rest), self.length(first).saturating_add(self.length(rest))),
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
        self.nodes[trace.0 as usize].1
    }

    /// The link that makes the access.
    pub fn last(&self, mut trace: TraceId) -> Option<Link> {
        loop {
            match self.nodes[trace.0 as usize].0 {
                Node::Empty => return None,
                Node::Link(link) => return Some(link),
                Node::Join(_, rest) => trace = rest,
            }
        }
    }

    /// From the outermost call to the access.
    pub fn links(&self, trace: TraceId) -> Vec<Link> {
        let (mut links, mut open) = (Vec::new(), vec![trace]);
        while let Some(trace) = open.pop() {
            match self.nodes[trace.0 as usize].0 {
                Node::Empty => {}
                Node::Link(link) => links.push(link),
                Node::Join(first, rest) => open.extend([rest, first]),
            }
        }
        links
    }

    fn add(&mut self, node: Node, length: u32) -> TraceId {
        self.nodes.push((node, length));
        TraceId(self.nodes.len() as u32 - 1)
    }
}
