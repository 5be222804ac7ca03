//! The events of a subtree, arranged so that those that can conflict with another are found quickly.

use std::cell::Cell;

use rustc_hash::FxHashSet;

use super::{Event, EventId, NodeId, Op, Overlap, PlaceMap, Scene, Signature};

/// The most events at one place that are kept apart because their conditions or roles differ.
pub const MOST_ALIKE: usize = 256;
/// The most different objects that are compared with every other for a possible overlap.
pub const MOST_LOOSE: usize = 512;

#[derive(Clone, Copy, PartialEq)]
pub enum Search {
    /// Pairs that are sure to touch one object.
    Certain,
    /// Also pairs of volatile accesses.
    Volatile,
    /// Also pairs that may touch one object.
    Possible,
}

pub struct Context<'a> {
    pub scene: &'a Scene,
    search: Search,
    /// The bases that some event has a side effect on. No other can be in a certain conflict.
    affected: FxHashSet<Signature>,
    /// For each node, the nearest statement expression and the nearest unknown operator around it.
    enclosing: Vec<[NodeId; 2]>,
    pub is_complete: Cell<bool>,
}

impl<'a> Context<'a> {
    pub fn new(scene: &'a Scene, search: Search) -> Self {
        let affected =
            scene.events.iter().filter(|event| event.is_side_effect()).filter_map(|event| Some(event.layout?.base));
        let mut enclosing = vec![[NodeId::MAX; 2]; scene.expression.nodes.len()];
        for (id, node) in scene.expression.nodes.iter().enumerate().rev() {
            let [block, unknown] = enclosing[id];
            let nearest = |op, outer| if node.op == op { id as NodeId } else { outer };
            let inner = [nearest(Op::Statements, block), nearest(Op::Unknown, unknown)];
            node.children.iter().for_each(|&child| enclosing[child as usize] = inner);
        }
        Self { scene, search, affected: affected.collect(), enclosing, is_complete: Cell::new(true) }
    }

    pub fn is_in_block(&self, node: NodeId) -> bool {
        self.enclosing[node as usize][0] != NodeId::MAX
    }

    pub fn block_of(&self, event: EventId) -> NodeId {
        self.enclosing[self.scene[event].node as usize][0]
    }

    pub fn unknown_over(&self, event: EventId) -> NodeId {
        self.enclosing[self.scene[event].node as usize][1]
    }

    /// Whether every pair with `b` is judged as the same pair with `a` is, places aside.
    fn act_alike(&self, a: EventId, b: EventId) -> bool {
        let traits = |event: &Event| (event.mode, event.role, event.storage, event.guard, event.alias);
        let around = |event: &Event| self.enclosing[event.node as usize];
        let (a, b) = (&self.scene[a], &self.scene[b]);
        traits(a) == traits(b) && around(a) == around(b)
    }
}

#[derive(Default)]
pub struct Footprint {
    reads: Events,
    side_effects: Events,
    /// The stores that the subtree's value does not wait for.
    pending: Events,
}

#[derive(Default)]
struct Events {
    by_place: PlaceMap<EventId>,
    count: usize,
    /// One event for each object, when possible overlaps are wanted.
    loose: Vec<EventId>,
}

impl Footprint {
    pub fn add(&mut self, event: EventId, is_pending: bool, context: &Context) {
        if is_pending {
            self.pending.add(event, context);
        }
        let events = if context.scene[event].is_side_effect() { &mut self.side_effects } else { &mut self.reads };
        events.add(event, context);
    }

    pub fn complete(&mut self) {
        self.pending = Events::default();
    }

    pub fn absorb(&mut self, other: Self, context: &Context) {
        self.reads.absorb(other.reads, context);
        self.side_effects.absorb(other.side_effects, context);
        self.pending.absorb(other.pending, context);
    }

    pub fn pairs_with(&self, other: &Self, context: &Context, mut visit: impl FnMut(EventId, EventId)) {
        self.side_effects.pairs_with(&other.side_effects, context, &mut visit);
        self.side_effects.pairs_with(&other.reads, context, &mut visit);
        self.reads.pairs_with(&other.side_effects, context, &mut visit);
    }

    /// For a read.
    pub fn pairs_with_event(&self, event: EventId, context: &Context, visit: impl FnMut(EventId)) {
        self.side_effects.pairs_with_event(event, context, visit);
    }

    pub fn pending_pairs_with(&self, event: EventId, context: &Context, visit: impl FnMut(EventId)) {
        self.pending.pairs_with_event(event, context, visit);
    }
}

impl Events {
    fn add(&mut self, event: EventId, context: &Context) {
        self.add_by_place(event, context);
        if context.search == Search::Possible
            || (context.search == Search::Volatile && context.scene[event].is_volatile())
        {
            self.add_loose(event, context);
        }
    }

    fn add_by_place(&mut self, event: EventId, context: &Context) {
        let Some(layout) = context.scene[event].layout.filter(|layout| context.affected.contains(&layout.base)) else {
            return;
        };
        let bucket = self.by_place.bucket(&layout);
        let same_place = || bucket.iter().filter(|&&other| context.scene[other].layout == Some(layout));
        if let Some(twin) = bucket
            .iter()
            .position(|&other| context.scene[other].layout == Some(layout) && context.act_alike(event, other))
        {
            bucket[twin] = bucket[twin].min(event);
        } else if same_place().count() < MOST_ALIKE {
            bucket.push(event);
            self.count += 1;
        } else {
            context.is_complete.set(false);
        }
    }

    fn add_loose(&mut self, event: EventId, context: &Context) {
        let object = |id: EventId| {
            let event = &context.scene[id];
            event.layout.map(|layout| (layout.base, layout.index, if event.is_volatile() { layout.start } else { 0 }))
        };
        if self.loose.iter().any(|&other| object(other) == object(event) && context.act_alike(event, other)) {
            return;
        }
        if self.loose.len() < MOST_LOOSE { self.loose.push(event) } else { context.is_complete.set(false) }
    }

    fn absorb(&mut self, mut other: Self, context: &Context) {
        if other.count + other.loose.len() > self.count + self.loose.len() {
            std::mem::swap(self, &mut other);
        }
        other.by_place.iter().for_each(|&event| self.add_by_place(event, context));
        other.loose.into_iter().for_each(|event| self.add_loose(event, context));
    }

    fn pairs_with(&self, other: &Self, context: &Context, visit: &mut impl FnMut(EventId, EventId)) {
        let (small, large) = if self.count < other.count { (self, other) } else { (other, self) };
        for &event in small.by_place.iter() {
            large.certain_pairs(event, context, |other| visit(event, other));
        }
        for &event in &small.loose {
            large.possible_pairs(event, context, |other| visit(event, other));
        }
    }

    fn pairs_with_event(&self, event: EventId, context: &Context, mut visit: impl FnMut(EventId)) {
        self.certain_pairs(event, context, &mut visit);
        self.possible_pairs(event, context, visit);
    }

    fn certain_pairs(&self, event: EventId, context: &Context, visit: impl FnMut(EventId)) {
        let Some(layout) = context.scene[event].layout.filter(|_| self.count > 0) else { return };
        let is_same = |&other: &EventId| context.scene.overlap(event, other) == Overlap::Same;
        self.by_place.near(&layout).copied().filter(is_same).for_each(visit);
    }

    fn possible_pairs(&self, event: EventId, context: &Context, visit: impl FnMut(EventId)) {
        let is_possible = |&other: &EventId| match context.scene.overlap(event, other) {
            Overlap::Same => false,
            Overlap::May => true,
            Overlap::Disjoint => context.scene[event].is_volatile() && context.scene[other].is_volatile(),
        };
        self.loose.iter().copied().filter(is_possible).for_each(visit);
    }
}
