//! What the search hands on: where an access is made, and how two runs differ.

use crate::facts::NodeId;
use crate::order::{Mode, Scene};
use crate::program::Entity;
use crate::program::rarity::{EITHER, FAILURE, Rarity};
use crate::rule::FaultKind;

/// A node of a function's body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Step {
    pub entity: Entity,
    pub node: NodeId,
}

/// The way from an expression down to an access.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// The first is in the expression. Each but the last is a call to the function of the next, or a temporary that
    /// it destroys. The last is a load, assignment, increment or initialization, or a call that is not followed.
    pub steps: Vec<Step>,
    pub via: Via,
    /// The state of a library that is touched, such as errno, or the variable behind a stream, such as `*stdout`.
    pub state: Option<String>,
    /// Whether the object is reached from a variable with static storage, and so has a name in every function.
    pub is_global: bool,
}

/// How the last step gets at the object. Positions count `Body::arguments`; a constructed object has none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Via {
    /// It is the step's first operand.
    #[default]
    Operand,
    /// What an argument points or refers to.
    Target(u8),
    /// The elements of the container that an argument points or refers to.
    Contents(u8),
    Moved(u8),
    /// A state of a library; for one that each key has for itself, the argument that is the key.
    State(Option<u8>),
    /// The step calls code that is out of sight.
    Unseen,
}

/// An expression with its accesses.
#[derive(Clone)]
pub struct Staged {
    pub scene: Scene,
    /// By `Event::trace`.
    pub traces: Vec<Trace>,
    /// False if the budget ended before some call did.
    pub is_complete: bool,
}

/// Two runs of one expression, from one state, that end differently. Each pair is for the run in which the first
/// access of the conflict comes first, and then for the other.
#[derive(Clone, Debug)]
pub struct Witness {
    pub kind: FaultKind,
    pub difference: Difference,
    /// None where the values are addresses, or come from code that is out of sight.
    pub values: Option<[Shown; 2]>,
    /// The tests on the way to the two accesses that could have gone otherwise.
    pub conditions: Vec<Condition>,
    /// What the state was taken to hold, as far as `values` depend on it.
    pub inputs: Vec<(Trace, Shown)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Difference {
    /// One access frees, closes or moves what the other then uses.
    UseAfterEnd,
    /// The value of this node of the expression.
    Value(NodeId),
    /// What the pointer that this node of the expression gives leads to, and whether no other operand wrote that last.
    Pointee { node: NodeId, is_own: bool },
    /// What memory holds afterwards. Any values are those of the conflict's object.
    State,
    /// The order of what is written to the conflict's object, a stream.
    Output,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Condition {
    /// The expression that is tested.
    pub test: Step,
    pub holds: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shown {
    Integer(i64),
    /// An integer that is put together by shifts and masks, and so reads best in hexadecimal.
    Bits(u64),
    Float(f64),
}

/// What the search came to.
#[derive(Clone, Default)]
pub struct Searched {
    pub found: Vec<Found>,
    /// Two accesses to one object, of which one writes, whether or not that made a difference.
    pub meeting: Option<Meeting>,
    /// Whether every attempt ended within its budget.
    pub is_complete: bool,
}

#[derive(Clone)]
pub struct Meeting {
    /// In the order of the source.
    pub accesses: [Touched; 2],
    pub operator: NodeId,
}

#[derive(Clone)]
pub struct Touched {
    pub trace: Trace,
    pub mode: Mode,
    /// Whether an operator of the expression makes it, and no call.
    pub is_direct: bool,
}

#[derive(Clone)]
pub struct Found {
    pub meeting: Meeting,
    pub witness: Witness,
    /// The sum over the conditions that the two accesses need, and the rarest of them.
    pub rarity: Rarity,
    pub rarest: Rarity,
    /// Whether it needs a lazy refresh, whose outcome the search knows too little of.
    pub is_lazy: bool,
    /// Whether the runs differ in an address that they may write through, and in nothing that is stored there.
    pub is_blank_memory: bool,
    /// Whether the two addresses lie in one object, and are untyped or those of static characters.
    pub is_carved: bool,
}

/// A witness whose conditions add up to more than this is weak.
pub const RAREST_STRONG: Rarity = 3;

impl Found {
    /// A stale pointer, or an access that the expression itself makes, counts at any depth. Nothing counts that needs
    /// a failure to be reported.
    pub fn is_rare(&self) -> bool {
        let is_direct = self.meeting.accesses.iter().any(|it| it.is_direct);
        let is_grave = is_direct || self.witness.kind == FaultKind::Lifetime;
        // What two calls leave behind is the weakest difference, and may need plain tests only.
        let is_faint = self.witness.kind == FaultKind::State && self.rarest > EITHER;
        self.rarest >= FAILURE || (!is_grave && (self.is_lazy || is_faint || self.rarity > RAREST_STRONG))
    }
}
