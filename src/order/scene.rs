//! One full expression with all of its accesses, those inside calls included, and what is said of them.

use crate::effects::{Habit, TraceId};
use crate::facts::{Expression, Language, Mode, NodeId, Role, StepId};
use crate::place::{Alias, Layout, Overlap, Range, Terms};
use crate::rule::{Rule, Verdict};

pub type EventId = u32;

pub struct Scene<'a> {
    pub expression: &'a Expression,
    pub language: Language,
    /// By node, and within a node in the order in which they happen. A call's have no order among themselves.
    pub events: Vec<Event>,
    /// What is known to hold when an event happens. The first is empty.
    pub guards: Vec<Vec<Range>>,
    /// Whether a bound made some callee's summary leave something out.
    pub is_truncated: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Event {
    /// The operator that makes the access, or the call that hides it.
    pub node: NodeId,
    pub step: StepId,
    /// None for all that an unseen callee can reach.
    pub layout: Option<Layout>,
    pub alias: Alias,
    pub mode: Mode,
    pub role: Role,
    /// The chain of calls down to a hidden access.
    pub trace: Option<TraceId>,
    pub habit: Habit,
    /// Whether its own call or operands have initialised the object on first use.
    pub follows_first_use: bool,
    pub storage: Storage,
    pub guard: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    Ordinary,
    Volatile,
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
        self.trace.is_some() || self.role == Role::Copies
    }

    pub fn is_volatile(&self) -> bool {
        matches!(self.storage, Storage::Volatile | Storage::SigAtomic { is_volatile: true })
    }

    pub fn is_floating_point(&self) -> bool {
        matches!(self.storage, Storage::FloatingPointFlags | Storage::FloatingPointModes)
    }

    /// C11 5.1.2.3p2.
    pub fn is_side_effect(&self) -> bool {
        self.mode.writes() || self.is_volatile()
    }
}

impl std::ops::Index<EventId> for Scene<'_> {
    type Output = Event;

    fn index(&self, id: EventId) -> &Event {
        &self.events[id as usize]
    }
}

impl Scene<'_> {
    pub fn events_of(&self, node: NodeId) -> std::ops::Range<EventId> {
        let before = |node| self.events.partition_point(|event| event.node < node) as EventId;
        before(node)..before(node + 1)
    }

    pub fn overlap(&self, terms: &Terms, a: EventId, b: EventId) -> Overlap {
        match (&self[a].layout, &self[b].layout) {
            (Some(a), Some(b)) => terms.overlap(a, b),
            _ => Overlap::May,
        }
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
    /// They do if their places overlap, and the verdict is then this.
    IfOverlapping(Verdict),
    /// They do if an unseen callee reaches the other's object.
    IfReached,
    /// They do, below an operator whose order is not known.
    IfUnordered,
    DifferentVolatiles,
    /// Both are volatile, and so write every volatile object of their set (N926 11.1).
    BlackBox,
    /// Both may set a floating-point flag, with no sequence point between (N908 S.4.3).
    FlagsSetTwice,
    /// Each conflicts with an access of one signal handler; these are their numbers. The two may be one event.
    Interrupted([u32; 2]),
    /// They touch the same object, to no effect on the result, for this reason.
    Harmless(&'static str),
}
