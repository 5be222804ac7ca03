//! One full expression with all of its accesses, those inside calls included, and what is said of them.

use super::expression::{Expression, NodeId};
use super::place::{Alias, Layout, Overlap, Range};
use crate::facts::Language;
use crate::rule::{Rule, Verdict};

pub type EventId = u32;

#[derive(Clone)]
pub struct Scene {
    pub expression: Expression,
    pub language: Language,
    /// By node, and within a node in the order in which they happen. A call's have no order among themselves.
    pub events: Vec<Event>,
    /// What is known to hold when an event happens. The first is empty.
    pub guards: Vec<Vec<Range>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Event {
    /// The operator that makes the access, or the call that hides it.
    pub node: NodeId,
    /// None for all that an unseen callee can reach.
    pub layout: Option<Layout>,
    pub alias: Alias,
    pub mode: Mode,
    pub role: Role,
    /// The number of the way from the expression down to the access, in the list that comes with the scene.
    pub trace: u32,
    pub storage: Storage,
    pub guard: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Read,
    Write,
    /// Stores this constant.
    Set(i64),
    /// A write whose value is made from the one before.
    Update,
    Free,
}

impl Mode {
    pub fn writes(self) -> bool {
        self != Self::Read
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Made by an operator of the expression.
    Ordinary,
    /// Gives a new object its first value.
    Initializes,
    /// Made by a trivial copy constructor, and so sequenced like the body of a call.
    Copies,
    /// Made within a call.
    Called,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    Ordinary,
    /// It may be a device's register.
    Volatile,
    /// Volatile only to keep the compiler from caching it: a local that stays put, or ordinary memory behind a cast.
    VolatileMemory,
    /// A `sig_atomic_t`, volatile or not.
    SigAtomic {
        is_volatile: bool,
    },
    FloatingPointFlags,
    FloatingPointModes,
}

impl Event {
    /// Whether it happens inside a called function.
    pub fn is_hidden(&self) -> bool {
        matches!(self.role, Role::Called | Role::Copies)
    }

    pub fn is_volatile(&self) -> bool {
        matches!(self.storage, Storage::Volatile | Storage::VolatileMemory | Storage::SigAtomic { is_volatile: true })
    }

    pub fn is_floating_point(&self) -> bool {
        matches!(self.storage, Storage::FloatingPointFlags | Storage::FloatingPointModes)
    }

    /// C11 5.1.2.3p2.
    pub fn is_side_effect(&self) -> bool {
        self.mode.writes() || self.is_volatile()
    }

    /// Whether it is a store that its operator's value need not wait for. A new object is whole before it is used.
    pub fn can_be_deferred(&self) -> bool {
        self.mode.writes() && self.role != Role::Initializes
    }

    /// `May` is the answer only if a valid program can make the two one object.
    pub fn overlap(&self, other: &Self) -> Overlap {
        let is_in_call = self.role == Role::Called || other.role == Role::Called;
        match (self.layout, other.layout) {
            (Some(x), Some(y)) => match x.overlap(&y) {
                Overlap::May if !self.alias.admits(other.alias) => Overlap::Disjoint,
                // Callees that take one pointer for different records are not both handed the same object.
                Overlap::Same if is_in_call && self.alias.names_another_member(other.alias) => Overlap::Disjoint,
                overlap => overlap,
            },
            (Some(seen), None) | (None, Some(seen)) if !seen.origin.is_reachable() => Overlap::Disjoint,
            _ => Overlap::May,
        }
    }
}

impl std::ops::Index<EventId> for Scene {
    type Output = Event;

    fn index(&self, id: EventId) -> &Event {
        &self.events[id as usize]
    }
}

impl Scene {
    pub fn events_of(&self, node: NodeId) -> std::ops::Range<EventId> {
        let before = |node| self.events.partition_point(|event| event.node < node) as EventId;
        before(node)..before(node + 1)
    }

    pub fn overlap(&self, a: EventId, b: EventId) -> Overlap {
        self[a].overlap(&self[b])
    }

    /// Whether two events happen under conditions that cannot hold together.
    pub fn are_exclusive(&self, a: EventId, b: EventId) -> bool {
        let [a, b] = [a, b].map(|event| &self.guards[self[event].guard as usize]);
        a.iter().any(|range| b.iter().any(|other| range.excludes(other)))
    }
}

/// Two events that some rule objects to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Conflict {
    /// `first` is the one that comes first in the scene.
    pub first: EventId,
    pub second: EventId,
    /// The operator that leaves them unordered.
    pub node: NodeId,
    pub rule: Rule,
    pub verdict: Verdict,
    pub cause: Cause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// They touch the same object.
    Same,
    /// They touch the same object, and two runs end differently.
    Witnessed,
    /// They touch the same object, and the search for two runs that end differently ran out of budget.
    Unproven,
    /// They do if their places overlap, and the verdict is then this.
    IfOverlapping(Verdict),
    /// They do if an unseen callee reaches the other's object.
    IfReached,
    /// They do, below an operator whose order is not known.
    IfUnordered,
    DifferentVolatiles,
    /// Both read one volatile object that is no device's register.
    VolatileReads,
    /// Both are volatile, and so write every volatile object of their set (N926 11.1).
    BlackBox,
    /// Both may set a floating-point flag, with no sequence point between (N908 S.4.3).
    FlagsSetTwice,
    /// Each conflicts with an access of one signal handler; these are their numbers. The two may be one event.
    Interrupted([u32; 2]),
    /// They touch the same object, to no effect on the result, for this reason.
    Harmless(&'static str),
}
