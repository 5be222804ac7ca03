//! What one function does, with its calls left open.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Expression, Slot};
use crate::place::{Place, Term, TermId};

pub type StepId = u32;
pub type RegionId = u32;
/// A node of the flat body, whose position and text the unit can supply.
pub type SiteId = u32;

/// Terms name symbols by their index in the unit.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Function {
    pub parameters: Vec<String>,
    pub terms: Vec<Term>,
    pub merges: Vec<Merge>,
    /// Accesses and calls, in source order.
    pub steps: Vec<Step>,
    /// Region 0 is the whole function.
    pub regions: Vec<Region>,
    /// The steps that each loop repeats.
    pub loops: Vec<Range<StepId>>,
    /// Each `return`, and the end of the body, if control can get there.
    pub returns: Vec<Return>,
    /// The locals whose address is kept somewhere or handed on.
    pub escaped: Vec<TermId>,
    /// The values of `restrict` pointers.
    pub restricted: Vec<TermId>,
    /// The full expressions that may hold a conflict.
    pub expressions: Vec<Expression>,
    /// Calls that may pass one object for two parameters, or a global that the callee also names.
    pub sharing_calls: Vec<StepId>,
}

impl Function {
    pub fn term(&self, id: TermId) -> Term {
        self.terms[id.0 as usize]
    }

    /// A pointer without its offset.
    pub fn base(&self, pointer: TermId) -> TermId {
        if let Term::Offset { base, .. } = self.term(pointer) { base } else { pointer }
    }

    pub fn step(&self, id: StepId) -> &Step {
        &self.steps[id as usize]
    }

    pub fn call(&self, id: StepId) -> Option<&Call> {
        match &self.step(id).action {
            Action::Call(call) => Some(call),
            _ => None,
        }
    }

    pub fn numbered_steps(&self) -> impl DoubleEndedIterator<Item = (StepId, &Step)> {
        self.steps.iter().enumerate().map(|(id, step)| (id as StepId, step))
    }

    pub fn calls(&self) -> impl Iterator<Item = (StepId, &Call)> {
        (0..self.steps.len() as StepId).filter_map(|id| Some((id, self.call(id)?)))
    }

    /// `region` and those around it, innermost first.
    pub fn enclosing(&self, region: RegionId) -> impl Iterator<Item = RegionId> {
        std::iter::successors(Some(region), |&region| (region != 0).then(|| self.regions[region as usize].parent))
    }

    pub fn encloses(&self, outer: RegionId, inner: RegionId) -> bool {
        self.enclosing(inner).find(|&region| region <= outer) == Some(outer)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Step {
    pub action: Action,
    pub region: RegionId,
    pub site: SiteId,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Action {
    Access(Access),
    Call(Box<Call>),
    /// Floating-point arithmetic under `FENV_ACCESS ON`: it reads the modes and may raise flags.
    FloatingPoint,
    /// Control does not go on from here, as after a `throw`.
    Leave,
    /// Control can come here from elsewhere: the head of a loop, or a label.
    Arrive,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Access {
    pub place: Place,
    pub mode: Mode,
    pub stored: Stored,
    pub role: Role,
    pub is_volatile: bool,
    pub is_sig_atomic: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Mode {
    Read,
    Write,
    /// Stores this constant.
    Set(i64),
    /// Adds this amount, or for 0, some amount.
    Adjust(i64),
    SetBits,
    ClearBits,
    FlipBits,
    Free,
}

impl Mode {
    pub fn writes(self) -> bool {
        self != Self::Read
    }

    /// Whether two writes leave the same value in either order.
    pub fn commutes_with(self, other: Self) -> bool {
        match (self, other) {
            (Self::Adjust(_), Self::Adjust(_)) => true,
            (Self::Set(_) | Self::SetBits | Self::ClearBits | Self::FlipBits, _) => self == other,
            _ => false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stored {
    Nothing,
    Value(TermId),
    /// The contents of the aggregate at this address.
    Copy(TermId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    Ordinary,
    /// A read whose value serves only to update the same object, as in `n += 2;`.
    FeedsUpdate,
    /// Gives a new object its first value, so that nothing can conflict with it.
    Initializes,
    /// Made by a trivial copy constructor, and so sequenced like the body of a call.
    Copies,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Call {
    pub callee: TermId,
    /// Where to look for the callee when its value is not known.
    pub slot: Option<Slot>,
    /// For a member function, the object is first.
    pub arguments: Vec<Argument>,
    /// Whether the first argument is a `std::function`, which stands for the callee.
    pub is_wrapped: bool,
    /// The size of what the result points or refers to. None if the result is not used.
    pub result_bits: Option<u64>,
}

impl Call {
    pub fn values(&self) -> impl Iterator<Item = TermId> {
        self.arguments
            .iter()
            .flat_map(|argument| [argument.value].into_iter().chain(argument.functor))
            .chain([self.callee])
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Argument {
    pub value: TermId,
    pub passing: Passing,
    /// The size of what it points or refers to: 0 for `void` and characters, whole for an incomplete type.
    pub bits: u64,
    pub is_const: bool,
    /// For a closure or functor that is handed to the C++ library, its call operator.
    pub functor: Option<TermId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Passing {
    Number,
    Pointer,
    Reference,
    /// An rvalue reference to an object that a move changes.
    Movable,
    /// A struct or class by value.
    Aggregate,
}

/// Code that runs from its start to its end unless it enters a region within it. What follows a jump out of a block
/// is a region of its own, so a step is sure to have run before each later step that its region encloses.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Region {
    pub parent: RegionId,
    /// Holds on entry.
    pub condition: TermId,
    /// The initialization of a static local, which runs once.
    pub runs_once: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Merge {
    /// For the head of a loop, the value on entry is first.
    pub values: Vec<TermId>,
    pub is_pointer: bool,
    /// For the head of a loop, the condition on which the loop goes on.
    pub loop_condition: Option<TermId>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Return {
    pub value: TermId,
    pub region: RegionId,
}
