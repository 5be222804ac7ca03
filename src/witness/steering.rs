//! Which way a run would like each test to go: towards the access that it aims at, and otherwise the usual way.

use crate::facts::{Kind, NodeId};
use crate::program::rarity::{EITHER, NEVER};
use crate::program::{Control, Function, constant};

/// What one call of a function is steered by.
#[derive(Clone, Copy, Default)]
pub struct Steering {
    /// The node that the route leads to, until it is reached.
    pub aim: Option<NodeId>,
    /// In the expression itself, the node that the other route starts from.
    pub other_aim: Option<NodeId>,
    /// The jump without which that node is not reached, until it is made.
    pub jump: Option<NodeId>,
    /// Whether the caller would like the result to be true.
    pub result: Option<bool>,
    /// Whether a loop has gone on for long enough.
    pub is_in_a_hurry: bool,
}

impl Steering {
    pub fn towards(function: &Function, aim: NodeId) -> Self {
        Self { aim: Some(aim), jump: jump_to(function, aim), ..Self::default() }
    }

    pub fn next(&self) -> Option<NodeId> {
        self.jump.or(self.aim)
    }

    pub fn leads_into(&self, function: &Function, id: NodeId) -> bool {
        self.next().into_iter().chain(self.other_aim).any(|next| function.holds(id, next))
    }

    /// For an `if` or a `?:`.
    pub fn arm(&self, function: &Function, id: NodeId) -> Option<bool> {
        let [_, then, otherwise] = function.body.operands(id);
        let (arms, rarities) = ([otherwise, then], function.branches[id as usize]);
        let lower = |scores: [u8; 2]| (scores[0] != scores[1]).then_some(scores[1] < scores[0]);
        let unless = |is_good: &dyn Fn(NodeId) -> bool| lower(arms.map(|arm| u8::from(!is_good(arm))));
        let goes_on = |arm| function.control(arm).intersects(Control::COMPLETES | Control::BREAKS);
        let is_ahead = self.next().is_some_and(|next| next >= function.body[id].end);
        unless(&|arm| self.leads_into(function, arm))
            .or_else(|| lower(rarities.map(|it| u8::from(it == NEVER))))
            .or_else(|| unless(&|arm| function.control(arm).completes()).or(unless(&goes_on)).filter(|_| is_ahead))
            .or_else(|| {
                let leaves =
                    |arm| function.control(arm).intersects(Control::BREAKS | Control::RETURNS | Control::JUMPS);
                unless(&leaves).filter(|_| self.is_in_a_hurry)
            })
            .or_else(|| {
                let wanted = self.result?;
                lower(arms.map(|arm| {
                    returned_constant(function, arm).map_or(1, |it| if (it != 0) == wanted { 0 } else { 2 })
                }))
            })
            .or_else(|| lower(rarities))
    }

    /// For the left operand of `&&`, `||` or `?:` without a middle. `goes_on` is the outcome that runs the right one.
    pub fn left(&self, function: &Function, id: NodeId, goes_on: bool, whole: Option<bool>) -> Option<bool> {
        let is_rare = function.branches[id as usize][usize::from(goes_on)] > EITHER;
        match whole {
            _ if self.leads_into(function, function.body[id + 1].end) => Some(goes_on),
            _ if is_rare => Some(!goes_on),
            _ => whole,
        }
    }
}

fn returned_constant(function: &Function, mut arm: NodeId) -> Option<i64> {
    let body = &*function.body;
    while body[arm].kind == Kind::Block {
        arm = body.children(arm).last()?;
    }
    constant(body, if body[arm].kind == Kind::Return { arm + 1 } else { arm })
}

/// A `goto` to the label above a node, if control does not fall into that label.
fn jump_to(function: &Function, aim: NodeId) -> Option<NodeId> {
    let body = &*function.body;
    if !function.control(0).contains(Control::HAS_LABEL) {
        return None;
    }
    let (mut id, mut label) = (0, None);
    while id != aim {
        let mut falls_in = true;
        for child in body.children(id) {
            if body[child].kind == Kind::Label && !falls_in {
                label = Some(child);
            }
            if function.holds(child, aim) {
                id = child;
                break;
            }
            falls_in = body[id].kind != Kind::Block || function.control(child).completes();
        }
    }
    let label = i64::from(label?);
    body.subtree(0).find(|&it| body[it].kind == Kind::Goto && body[it].value == label)
}
