//! One run of an expression: its memory, and all that it is later compared by.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::evidence::Step;
use super::log::{Context, Log};
use super::memory::{AccessId, Influence, Region, Spans, Value};
use super::terms::Term;
use crate::facts::NodeId;
use crate::program::Entity;
use crate::program::rarity::Rarity;

/// The actor of the code that leads up to the expression, whose accesses are not logged.
pub const PREFIX: NodeId = NodeId::MAX;

/// Why an evaluation does not go on with the next node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Exit {
    Break,
    Continue,
    Return,
    Goto(NodeId),
    /// The program would not get past this point: it stops, throws, or breaks a rule of the language.
    Dead,
    Budget,
}

pub type Flow<T> = Result<T, Exit>;

#[derive(Clone, Default)]
pub struct Run {
    pub spans: Spans,
    pub log: Log,
    /// The node of the expression that is at work.
    pub actor: NodeId,
    pub context: Context,
    /// The regions that have been freed, each with the access that did it.
    pub ended: FxHashMap<Region, AccessId>,
    /// How often each actor has done each thing, so that the same occurrence has one name in all runs.
    pub occurrences: FxHashMap<u64, u32>,
    pub decisions: Vec<Decision>,
    pub observations: Vec<Observation>,
    pub fault: Option<Fault>,
    pub handovers: Vec<Handover>,
    /// Whether it has missed an aim that another state might reach.
    pub is_astray: bool,
    /// The functions that were not followed to their end, although they may write a contested object.
    pub skipped: Vec<Entity>,
    /// How many tests the run was free to decide.
    pub choices: u32,
    /// The functions beside the route whose free choices have kept the run from its aim, or from its end.
    pub blockers: Vec<Entity>,
    pub exit: Option<Exit>,
}

/// A call that is not followed, and that may have effects.
#[derive(Clone, Copy)]
pub struct Handover {
    pub actor: NodeId,
    /// The digest of the callee and its arguments.
    pub inputs: Value,
}

/// A use of what another actor has freed, or of a null pointer that it has stored.
#[derive(Clone, Copy)]
pub struct Fault {
    pub user: AccessId,
    pub ender: AccessId,
}

#[derive(Clone, Copy)]
pub struct Decision {
    pub actor: NodeId,
    pub test: Step,
    /// 0 or 1, or for a switch, the node that it goes to.
    pub outcome: u32,
    pub tested: Term,
    pub influence: Influence,
    /// Whether another state could have decided it otherwise.
    pub is_open: bool,
    /// That of the outcome, and that of the other.
    pub rarities: [Rarity; 2],
}

/// A value that leaves the unordered operands: it is passed, stored, tested, or is the expression's own.
#[derive(Clone)]
pub struct Observation {
    pub node: NodeId,
    pub value: Value,
    pub usage: Usage,
    /// Memory at that moment, if the value may lead there.
    pub spans: Option<Rc<Spans>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Usage {
    Value,
    /// The value is the address of an object whose content is what counts.
    Content,
    /// The value is the address that is stored to.
    Target,
}

/// One decision of one run that is to go this way, whatever the steering would choose.
#[derive(Clone, Copy, PartialEq)]
pub struct Flip {
    pub run: usize,
    pub actor: NodeId,
    pub test: Step,
    pub outcome: bool,
    pub rarity: Rarity,
}
