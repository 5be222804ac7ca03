//! Clears, at a glance, the full expressions that no standard could find fault with, which is nearly all of them.

use smallvec::SmallVec;

use super::calls::MOST_ARGUMENTS_COMPARED;
use super::survey::Survey;
use crate::flat::raw::{
    NODE_FENV_ACCESS, NODE_REFERENCE, SYMBOL_CONST, SYMBOL_HAS_BODY, SYMBOL_PURE, SYMBOL_STD, TYPE_VOLATILE,
};
use crate::flat::{Body, Kind, NONE, Node, NodeId, Operator, Tables};

/// Sets of objects: one bit for all of memory, and the others shared among the registers.
type Objects = u32;
const MEMORY: Objects = 1;

#[derive(Clone, Copy, Default)]
struct Glance {
    touched: Objects,
    written: Objects,
    /// Written with no call or sequence point since.
    pending: Objects,
    is_suspect: bool,
}

pub struct Suspects {
    glances: Vec<Glance>,
    /// Whether the body holds a suspect expression, or a call that may pass one object twice.
    pub exist: bool,
}

impl Suspects {
    pub fn of(body: &Body, tables: &Tables, survey: &Survey) -> Self {
        let glances = glances(body, tables, survey);
        let is_sharing =
            |node: &Node| matches!(node.kind, Kind::Call | Kind::Construct) && may_share(body, tables, survey, node);
        Self { exist: glances[0].is_suspect || body.nodes.iter().any(is_sharing), glances }
    }

    pub fn include(&self, node: NodeId) -> bool {
        self.glances[node as usize].is_suspect
    }
}

fn may_share(body: &Body, tables: &Tables, survey: &Survey, call: &Node) -> bool {
    let callee = &body[call.child(0)];
    if callee.kind == Kind::Function && !tables.symbol(callee).has(SYMBOL_HAS_BODY) {
        return false;
    }
    let mut seen = SmallVec::<[(i64, u32); 8]>::new();
    call.children().skip(1).take(MOST_ARGUMENTS_COMPARED).any(|argument| {
        // The variable that the argument comes from, and the last member that is loaded on the way.
        let (mut node, mut member, mut is_loaded) = (&body[argument], NONE, false);
        for _ in 0..16 {
            node = match node.kind {
                Kind::Global if !is_loaded => return !tables.symbol(node).has(SYMBOL_CONST),
                Kind::Local => match survey.locals[node.value as usize].sole_value() {
                    Some(value) if !matches!(body[value].kind, Kind::Call | Kind::Constant) => &body[value],
                    _ => break,
                },
                Kind::Member if is_loaded && member == NONE => {
                    member = node.key;
                    &body[node.child(0)]
                }
                Kind::Constant | Kind::String | Kind::Literal | Kind::Function => return false,
                _ if node.children().is_empty() => break,
                kind => {
                    is_loaded |= kind == Kind::Load && body[node.child(0)].kind != Kind::Local;
                    &body[node.child(if kind == Kind::Call { node.children().len().min(2) as u32 - 1 } else { 0 })]
                }
            };
        }
        seen.push((node.value, member));
        seen[..seen.len() - 1].contains(&(node.value, member))
    })
}

fn glances(body: &Body, tables: &Tables, survey: &Survey) -> Vec<Glance> {
    let mut glances = vec![Glance::default(); body.nodes.len()];
    for (id, node) in body.nodes.iter().enumerate().rev() {
        if node.children().is_empty() {
            continue;
        }
        let mut all = glances[node.child(0) as usize];
        for child in node.child(1)..node.children().end {
            let operand = glances[child as usize];
            let clash = all.written & operand.touched | all.touched & operand.written;
            all.is_suspect |= operand.is_suspect || (clash != 0 && !orders_operands(node));
            all.touched |= operand.touched;
            all.written |= operand.written;
            all.pending |= operand.pending;
        }
        match node.kind {
            Kind::Load | Kind::Assign | Kind::Increment => {
                let first = &body[node.child(0)];
                let object = object_of(body, tables, survey, node.child(0));
                // The left operand of a compound assignment is read without waiting for the right one.
                let is_compound = node.kind == Kind::Assign && node.op != Operator::None;
                let unordered = if is_compound { all.written } else { all.pending };
                all.is_suspect |= unordered & object != 0;
                all.touched |= object;
                if node.kind != Kind::Load || tables.ty(first.ty).has(TYPE_VOLATILE) {
                    all.written |= object;
                    all.pending |= if node.kind == Kind::Load { 0 } else { object };
                }
            }
            Kind::Call | Kind::Construct => {
                let first = &body[node.child(0)];
                let has = |flag| first.kind == Kind::Function && tables.symbol(first).has(flag);
                all.pending = 0;
                if !has(SYMBOL_CONST) || has(SYMBOL_STD) {
                    all.touched |= MEMORY;
                    all.written |= if has(SYMBOL_PURE) { 0 } else { MEMORY };
                }
            }
            _ => {}
        }
        if node.has(NODE_FENV_ACCESS) {
            all.touched |= MEMORY;
            all.written |= MEMORY;
        }
        glances[id] = all;
    }
    glances
}

fn orders_operands(node: &Node) -> bool {
    match node.kind {
        Kind::Binary => matches!(node.op, Operator::And | Operator::Or | Operator::Comma),
        Kind::Conditional | Kind::OrElse | Kind::Statements | Kind::Await => true,
        kind => kind.is_statement(),
    }
}

fn object_of(body: &Body, tables: &Tables, survey: &Survey, mut lvalue: NodeId) -> Objects {
    loop {
        let node = &body[lvalue];
        lvalue = match node.kind {
            Kind::Assign | Kind::Increment => node.child(0),
            Kind::Binary if node.op == Operator::Comma => node.child(1),
            _ if node.has(NODE_REFERENCE) => return MEMORY,
            Kind::Local if survey.is_register(node.value as u32) => return 2 << (node.value % 31),
            Kind::Global if tables.symbol(node).has(SYMBOL_CONST) && !tables.ty(node.ty).has(TYPE_VOLATILE) => {
                return 0;
            }
            _ => return MEMORY,
        };
    }
}
