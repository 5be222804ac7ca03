//! What a run did: each access, with the calls and the tests that led to it.

use super::evidence::{Condition, Step, Via};
use super::memory::{AccessId, Location};
use super::terms::{Term, ZERO};
use crate::facts::NodeId;
use crate::library::Effect;
use crate::program::rarity::{self, Rarity, USUAL};

/// A call or a test, within those that were open when it was made. 0 is the expression itself.
pub type Context = u32;

#[derive(Clone, Copy)]
pub struct Access {
    /// The node of the expression that makes it, or that makes the call that does.
    pub actor: NodeId,
    pub step: Step,
    pub context: Context,
    pub at: Location,
    pub bits: i64,
    pub effect: Effect,
    pub via: Via,
    pub value: Term,
    /// For a read, the write whose value it finds.
    pub source: AccessId,
}

impl Access {
    pub fn writes(&self) -> bool {
        self.effect != Effect::Read
    }

    pub fn overlaps(&self, at: Location, bits: i64) -> bool {
        self.at.storage == at.storage && self.at.bit < at.bit + bits && at.bit < self.at.bit + self.bits
    }
}

#[derive(Clone, Copy)]
struct Turn {
    parent: Context,
    step: Step,
    /// None for a call.
    holds: Option<bool>,
    is_root: bool,
    total: Rarity,
    worst: Rarity,
}

#[derive(Clone)]
pub struct Log {
    /// The first is a placeholder.
    pub accesses: Vec<Access>,
    turns: Vec<Turn>,
}

impl Default for Log {
    fn default() -> Self {
        let (step, at) = (Step { entity: 0, node: 0 }, Location { region: 0, storage: 0, bit: 0 });
        let (effect, via) = (Effect::Read, Via::Operand);
        Self {
            accesses: vec![Access { actor: 0, step, context: 0, at, bits: 0, effect, via, value: ZERO, source: 0 }],
            turns: vec![Turn { parent: 0, step, holds: None, is_root: true, total: USUAL, worst: USUAL }],
        }
    }
}

impl std::ops::Index<AccessId> for Log {
    type Output = Access;

    fn index(&self, id: AccessId) -> &Access {
        &self.accesses[id as usize]
    }
}

impl Log {
    pub fn next(&self) -> AccessId {
        self.accesses.len() as AccessId
    }

    pub fn turn(&mut self, parent: Context, step: Step, holds: Option<bool>, rarity: Rarity) -> Context {
        let Turn { total, worst, .. } = self.turns[parent as usize];
        self.turns.push(Turn {
            parent,
            step,
            holds,
            is_root: false,
            total: rarity::add(total, rarity),
            worst: worst.max(rarity),
        });
        self.turns.len() as Context - 1
    }

    /// The same context, but rarer.
    pub fn weigh(&mut self, context: Context, rarity: Rarity) -> Context {
        let turn = self.turns[context as usize];
        self.turns.push(Turn { total: rarity::add(turn.total, rarity), worst: turn.worst.max(rarity), ..turn });
        self.turns.len() as Context - 1
    }

    /// The sum over the turns that lead to it, and the rarest of them.
    pub fn rarity(&self, context: Context) -> (Rarity, Rarity) {
        let turn = &self.turns[context as usize];
        (turn.total, turn.worst)
    }

    fn turns_to(&self, context: Context) -> Vec<Turn> {
        let upwards = std::iter::successors(Some(context), |&it| Some(self.turns[it as usize].parent));
        let mut turns: Vec<_> = upwards.map(|it| self.turns[it as usize]).take_while(|it| !it.is_root).collect();
        turns.reverse();
        turns
    }

    pub fn steps(&self, access: &Access) -> Vec<Step> {
        let calls = self.turns_to(access.context).into_iter().filter(|turn| turn.holds.is_none());
        calls.map(|turn| turn.step).chain([access.step]).collect()
    }

    /// Those that are not the usual way.
    pub fn conditions(&self, access: &Access) -> impl Iterator<Item = Condition> {
        let is_unusual = |turn: &Turn| turn.total > self.turns[turn.parent as usize].total;
        let turns = self.turns_to(access.context).into_iter().filter(is_unusual);
        turns.filter_map(|turn| Some(Condition { test: turn.step, holds: turn.holds? }))
    }
}
