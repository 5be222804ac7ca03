//! How control can leave each statement and expression.

use bitflags::bitflags;

use crate::facts::{Body, Class, Kind, NodeId, Operator};

bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub struct Control: u8 {
        const COMPLETES = 1 << 0;
        const BREAKS = 1 << 1;
        const CONTINUES = 1 << 2;
        const RETURNS = 1 << 3;
        const JUMPS = 1 << 4;
        /// It holds a label, or a case of a switch that lies outside it.
        const HAS_LABEL = 1 << 5;
        const HAS_CASE = 1 << 6;
        /// It holds a call or a store.
        const ACTS = 1 << 7;

        const LEAVES = Self::BREAKS.bits() | Self::CONTINUES.bits() | Self::RETURNS.bits() | Self::JUMPS.bits();
        const IS_ENTERED = Self::HAS_LABEL.bits() | Self::HAS_CASE.bits();
    }
}

impl Control {
    pub fn completes(self) -> bool {
        self.contains(Self::COMPLETES)
    }

    /// It ends in a `throw`, or in a call that does not return.
    pub fn is_fatal(self) -> bool {
        !self.intersects(Self::COMPLETES | Self::LEAVES)
    }

    fn completing(self, completes: bool) -> Self {
        if completes { self | Self::COMPLETES } else { self - Self::COMPLETES }
    }
}

pub fn analyse(body: &Body, never_returns: impl Fn(u32) -> bool) -> Vec<Control> {
    let mut all = vec![Control::COMPLETES; body.nodes.len()];
    for id in (0..body.nodes.len() as NodeId).rev() {
        let node = &body[id];
        let of = |child: NodeId| all[child as usize];
        let in_turn = || {
            body.children(id).map(of).fold(Control::COMPLETES, |before, next| {
                (before | next)
                    .completing(next.completes() && (before.completes() || next.intersects(Control::IS_ENTERED)))
            })
        };
        let either = |[test, then, otherwise]: [NodeId; 3]| {
            let arms = match constant(body, test) {
                Some(_) if (of(then) | of(otherwise)).intersects(Control::IS_ENTERED) => of(then) | of(otherwise),
                Some(0) => of(otherwise),
                Some(_) => of(then),
                None => of(then) | of(otherwise),
            };
            (of(test) | arms).completing(of(test).completes() && arms.completes())
        };
        all[id as usize] = match node.kind {
            Kind::Goto => Control::JUMPS,
            Kind::Break => Control::BREAKS,
            Kind::Continue => Control::CONTINUES,
            _ if node.end == id + 1 => continue,
            Kind::If | Kind::Conditional => either(body.operands(id)),
            Kind::Binary if matches!(node.op, Operator::And | Operator::Or) => {
                in_turn().completing(of(id + 1).completes())
            }
            Kind::OrElse => in_turn().completing(of(id + 1).completes()),
            Kind::Loop | Kind::DoLoop => repeat(body, id, &of),
            Kind::Switch => {
                let [_, cases] = body.operands(id);
                let has_default = || body.children(cases).any(|case| leads_to_default(body, case));
                let completes = of(cases).intersects(Control::COMPLETES | Control::BREAKS) || !has_default();
                (in_turn() - Control::BREAKS - Control::HAS_CASE).completing(completes)
            }
            Kind::Case | Kind::Default => in_turn() | Control::HAS_CASE,
            Kind::Label => in_turn() | Control::HAS_LABEL,
            Kind::Return if of(id + 1).completes() => in_turn().completing(false) | Control::RETURNS,
            Kind::Throw => in_turn().completing(false),
            Kind::Try => body.children(id).map(of).collect(),
            Kind::Call | Kind::Construct
                if body[id + 1].kind == Kind::Function && never_returns(body[id + 1].value as u32) =>
            {
                in_turn().completing(false) | Control::ACTS
            }
            Kind::Call
            | Kind::Construct
            | Kind::Assign
            | Kind::Increment
            | Kind::Initialize
            | Kind::Asm
            | Kind::New => in_turn() | Control::ACTS,
            _ => in_turn(),
        };
    }
    all
}

fn repeat(body: &Body, id: NodeId, of: &impl Fn(NodeId) -> Control) -> Control {
    let (all, [first, test]) = (body.children(id).map(of).collect::<Control>(), body.operands(id));
    let can_end = body[test].kind != Kind::Empty && constant(body, test).is_none_or(|value| value == 0);
    let reaches_test = body[id].kind == Kind::Loop || of(first).intersects(Control::COMPLETES | Control::CONTINUES);
    (all - Control::BREAKS - Control::CONTINUES).completing(all.contains(Control::BREAKS) || (can_end && reaches_test))
}

fn leads_to_default(body: &Body, mut statement: NodeId) -> bool {
    while matches!(body[statement].kind, Kind::Case | Kind::Label) {
        statement = body.children(statement).last().unwrap_or(statement);
    }
    body[statement].kind == Kind::Default
}

/// The value of a condition that macros have made constant.
pub fn constant(body: &Body, id: NodeId) -> Option<i64> {
    const DEEPEST_CONSTANT: u32 = 16;
    fold(body, id, DEEPEST_CONSTANT)
}

fn fold(body: &Body, id: NodeId, room: u32) -> Option<i64> {
    let (node, value) = (&body[id], |id| fold(body, id, room.checked_sub(1)?));
    match (node.kind, node.op) {
        (Kind::Constant, _) => Some(node.value),
        (Kind::Cast, _) if body.type_of(id).class == Class::Bool => value(id + 1).map(|it| (it != 0).into()),
        (Kind::Cast, _) => value(id + 1).filter(|it| (0..=i8::MAX.into()).contains(it) || body.type_of(id).bits >= 32),
        (Kind::Unary, Operator::Not) => value(id + 1).map(|it| (it == 0).into()),
        (Kind::Conditional, _) => {
            let [test, then, otherwise] = body.operands(id);
            value(if value(test)? != 0 { then } else { otherwise })
        }
        (Kind::Binary, operator) => {
            let [left, right] = body.operands(id);
            let left = value(left)?;
            match operator {
                Operator::And if left == 0 => Some(0),
                Operator::Or if left != 0 => Some(1),
                Operator::And | Operator::Or => value(right).map(|it| (it != 0).into()),
                _ => compute(operator, left, value(right).filter(|&right| left >= 0 && right >= 0)?),
            }
        }
        _ => None,
    }
}

/// Only what no type of `int` or wider would wrap.
fn compute(operator: Operator, a: i64, b: i64) -> Option<i64> {
    Some(match operator {
        Operator::Equal => (a == b).into(),
        Operator::NotEqual => (a != b).into(),
        Operator::Less => (a < b).into(),
        Operator::LessEqual => (a <= b).into(),
        Operator::Greater => (a > b).into(),
        Operator::GreaterEqual => (a >= b).into(),
        Operator::BitAnd => a & b,
        Operator::BitOr => a | b,
        Operator::Add => a.checked_add(b).filter(|&it| it <= i16::MAX.into())?,
        Operator::Remainder => a.checked_rem(b)?,
        _ => return None,
    })
}
