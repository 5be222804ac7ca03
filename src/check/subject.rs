//! What is judged, and what comes of it.

use crate::facts::NodeId;
use crate::order::{Conflict, Event, EventId, Scene};
use crate::program::Function;
use crate::witness::{Step, Trace, Witness};

/// A full expression, and where it is.
#[derive(Clone, Copy)]
pub struct Subject<'f> {
    pub function: &'f Function<'f>,
    pub root: NodeId,
}

pub struct Examined {
    pub scene: Scene,
    /// By `Event::trace`. Those of a signal handler's accesses start in the handler.
    pub traces: Vec<Trace>,
    /// Those of every rule that was looked for, enabled or not, the worst and plainest first.
    pub conflicts: Vec<Conflict>,
    /// For the conflict whose cause is `Witnessed`. There is at most one.
    pub witness: Option<Witness>,
    /// The accesses of signal handlers that `Cause::Interrupted` numbers.
    pub interruptions: Vec<Event>,
    /// False if the expression has too many accesses to compare them all.
    pub is_complete: bool,
    /// Whether the search ran out of budget, with or without a conflict. The expression must not be called defined.
    pub is_undecided: bool,
}

impl Examined {
    pub fn trace(&self, event: EventId) -> &Trace {
        &self.traces[self.scene[event].trace as usize]
    }
}

/// An expression of a callee that is faulty because a caller passes one object under two names.
pub struct Exposed<'f> {
    /// The calls from the judged function down to the one that holds `subject`.
    pub path: Vec<Step>,
    pub subject: Subject<'f>,
    pub examined: Examined,
}
