//! Guesses how seldom each branch is taken, as a compiler does without a profile. The search steers by this, and a
//! witness is as weak as the sum over the conditions that it needs.

use super::control::{Control, constant};
use crate::facts::{Body, Class, Kind, NodeId, Operator};

pub type Rarity = u8;

/// Going on past a check that something is in order.
pub const USUAL: Rarity = 0;
/// One side of a test of which nothing is known.
pub const EITHER: Rarity = 1;
/// One of many cases, or of many callees.
pub const ONE_OF_MANY: Rarity = 2;
/// Giving up with a constant result, or by a jump to the end.
pub const BAIL_OUT: Rarity = 2;
/// Work that is done once, under a flag that it settles.
pub const REFRESH: Rarity = 2;
/// Constructing an object where another was.
pub const IN_PLACE: Rarity = 4;
/// Reporting that something has gone wrong.
pub const FAILURE: Rarity = 32;
/// Not returning, or ruled out by a constant.
pub const NEVER: Rarity = Rarity::MAX;

/// A switch or an indirect call with more ways than this is a dispatch.
const FEW_WAYS: usize = 4;

pub fn of_one_among(ways: usize) -> Rarity {
    match ways {
        0 | 1 => USUAL,
        2..=FEW_WAYS => EITHER,
        _ => ONE_OF_MANY,
    }
}

/// What is known of a body's symbols.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Own,
    Library,
    DiagnosticStream,
    Translator,
}

pub struct Guess<'a, R> {
    pub body: &'a Body,
    pub control: &'a [Control],
    pub role: R,
}

impl<R: Fn(u32) -> Role> Guess<'_, R> {
    /// For each test, the rarity of its being false and of its being true. For a switch, that of each case.
    pub fn branches(&self) -> Vec<[Rarity; 2]> {
        let of_node = |id: NodeId| match (self.body[id].kind, self.body[id].op) {
            (Kind::If | Kind::Conditional, _) => self.two_ways(id),
            (Kind::Binary, Operator::And) => [USUAL, self.of_arm(self.body[id + 1].end)],
            (Kind::Binary, Operator::Or) | (Kind::OrElse, _) => [self.of_arm(self.body[id + 1].end), USUAL],
            (Kind::Switch, _) => {
                let cases = self.body.children(self.body[id + 1].end);
                [of_one_among(1 + cases.filter(|&it| self.control[it as usize].contains(Control::HAS_CASE)).count()); 2]
            }
            _ => [USUAL; 2],
        };
        (0..self.body.nodes.len() as NodeId).map(of_node).collect()
    }

    fn two_ways(&self, id: NodeId) -> [Rarity; 2] {
        let [test, then, otherwise] = self.body.operands(id);
        if let Some(value) = constant(self.body, test) {
            return if value == 0 { [USUAL, NEVER] } else { [NEVER, USUAL] };
        }
        let arms = [otherwise, then];
        match arms.map(|arm| self.of_arm(arm)) {
            [a, b] if a > EITHER && b > EITHER && a.max(b) != NEVER => [EITHER; 2],
            [a, b] if a > EITHER || b > EITHER => [a, b].map(|it| if it > EITHER { it } else { USUAL }),
            _ => [0, 1].map(|side| {
                let is_skip =
                    self.body[arms[side]].kind == Kind::Empty && self.control[arms[1 - side] as usize].completes();
                if is_skip || self.is_non_null(test, side == 1) { USUAL } else { EITHER }
            }),
        }
    }

    fn of_arm(&self, arm: NodeId) -> Rarity {
        match self.control[arm as usize] {
            control if control.is_fatal() => NEVER,
            _ if self.reports(arm) => FAILURE,
            control if !control.completes() && self.bails_out(arm) => BAIL_OUT,
            _ => EITHER,
        }
    }

    /// Whether the test has this outcome just when a pointer is not null.
    fn is_non_null(&self, mut test: NodeId, mut outcome: bool) -> bool {
        loop {
            let node = &self.body[test];
            match (node.kind, node.op) {
                _ if self.body.type_of(test).class == Class::Pointer => return outcome,
                (Kind::Cast, _) => {}
                (Kind::Unary, Operator::Not) => outcome = !outcome,
                (Kind::Binary, operator @ (Operator::Equal | Operator::NotEqual))
                    if constant(self.body, self.body[test + 1].end) == Some(0) =>
                {
                    outcome ^= operator == Operator::Equal;
                }
                _ => return false,
            }
            test += 1;
        }
    }

    fn bails_out(&self, mut arm: NodeId) -> bool {
        while self.body[arm].kind == Kind::Block
            && let Some(last) = self.body.children(arm).last()
        {
            arm = last;
        }
        let mut value = arm + 1;
        match self.body[arm].kind {
            Kind::Goto => self.body[arm].value > arm.into(),
            Kind::Return => {
                let is_pointer = self.body.type_of(value).class == Class::Pointer;
                while self.body[value].kind == Kind::Cast {
                    value += 1;
                }
                let is_negative = self.body[value].kind == Kind::Unary && self.body[value].op == Operator::Subtract;
                is_negative || constant(self.body, value).is_some_and(|it| it < 0 || (it == 0 && is_pointer))
            }
            _ => false,
        }
    }

    /// Whether one of the arm's own statements hands a sentence to the program, or writes to a diagnostic stream.
    fn reports(&self, arm: NodeId) -> bool {
        let (mut id, end) = (arm, self.body[arm].end);
        while id < end {
            id = match self.body[id].kind {
                Kind::Block | Kind::DoLoop | Kind::Cast | Kind::Return | Kind::Statements => id + 1,
                // An arm that gives up may report only once, or only if it is asked to.
                Kind::If if id == arm + 1 && !self.control[arm as usize].completes() => self.body[id + 1].end,
                Kind::Call | Kind::Construct if self.is_report(id) => return true,
                _ => self.body[id].end,
            };
        }
        false
    }

    fn is_report(&self, call: NodeId) -> bool {
        let role = |id: NodeId| self.body[id].symbol().map(&self.role);
        let is_own = role(call + 1) != Some(Role::Library);
        let is_sentence = |id| match self.body[id].kind {
            Kind::String => self.body.name(id).trim().contains(' '),
            _ => role(id) == Some(Role::Translator),
        };
        // A table of messages is known to other units as arrays of no stated length.
        let is_listed = |id: NodeId| {
            let ty = self.body.type_of(id);
            self.body[id].kind == Kind::Global
                && ty.class == Class::Array
                && ty.bits == 0
                && self.body.ty(ty.element).bits == 8
        };
        let first = self.body.arguments(call).next().filter(|&it| self.body[it].kind != Kind::Load);
        let first = first
            .and_then(|it| self.body.subtree(it).find(|&it| !matches!(self.body[it].kind, Kind::Cast | Kind::Decay)));
        (is_own && first.is_some_and(is_listed))
            || self.body.subtree(call).any(|id| (is_own && is_sentence(id)) || role(id) == Some(Role::DiagnosticStream))
    }
}

/// How rarely each node is reached from the start of the body. No number of other tests adds up to a failure.
pub fn of_nodes(body: &Body, control: &[Control], branches: &[[Rarity; 2]]) -> Vec<Rarity> {
    let add = |a: Rarity, b: Rarity| if a.max(b) < FAILURE { add(a, b).min(FAILURE - 1) } else { add(a, b) };
    let mut all = vec![USUAL; body.nodes.len()];
    for (id, node) in (0..).zip(&body.nodes).filter(|(id, node)| node.end > id + 1) {
        let (own, [when_false, when_true]) = (all[id as usize], branches[id as usize]);
        let mut running = own;
        for (position, child) in body.children(id).enumerate() {
            let of = control[child as usize];
            let added = match (node.kind, position) {
                (Kind::Block | Kind::Statements, _) if running == NEVER && of.intersects(Control::IS_ENTERED) => {
                    running = if own == NEVER {
                        EITHER
                    } else {
                        add(own, if of.contains(Control::HAS_CASE) { USUAL } else { EITHER })
                    };
                    USUAL
                }
                (_, 0) => USUAL,
                (Kind::If | Kind::Conditional | Kind::Switch, 1) => when_true,
                (Kind::If | Kind::Conditional | Kind::OrElse, _) => when_false,
                (Kind::Binary, _) => when_true.max(when_false),
                (Kind::Try, _) => FAILURE,
                _ => USUAL,
            };
            all[child as usize] = if of.is_fatal() { NEVER } else { add(running, added) };
            if matches!(node.kind, Kind::Block | Kind::Statements) {
                running = if of.completes() { add(running, passing(body, control, branches, child)) } else { NEVER };
            }
        }
    }
    all
}

/// The rarity of going on after a statement.
fn passing(body: &Body, control: &[Control], branches: &[[Rarity; 2]], statement: NodeId) -> Rarity {
    if body[statement].kind != Kind::If {
        return USUAL;
    }
    let [_, then, otherwise] = body.operands(statement);
    match [otherwise, then].map(|arm| control[arm as usize].completes()) {
        [true, true] => USUAL,
        [_, is_then] => branches[statement as usize][usize::from(is_then)],
    }
}

pub fn add(a: Rarity, b: Rarity) -> Rarity {
    if a == NEVER || b == NEVER { NEVER } else { a.saturating_add(b).min(NEVER - 1) }
}
