//! Clears, at a glance, the full expressions that no standard could find fault with, which is nearly all of them.

use super::survey::Survey;
use crate::flat::raw::{NODE_FENV_ACCESS, NODE_REFERENCE, SYMBOL_CONST, SYMBOL_PURE, SYMBOL_STD, TYPE_VOLATILE};
use crate::flat::{Body, Kind, Node, NodeId, Operator, Tables};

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

/// For each node, whether it may hold a conflict.
pub fn find(body: &Body, tables: &Tables, survey: &Survey) -> Vec<bool> {
    let mut glances = vec![Glance::default(); body.nodes.len()];
    for (id, node) in body.nodes.iter().enumerate().rev() {
        if node.children().is_empty() {
            continue;
        }
        let is_ordered = orders_operands(node);
        let mut all = Glance::default();
        for child in node.children() {
            let operand = glances[child as usize];
            let clash = all.written & operand.touched | all.touched & operand.written;
            all.is_suspect |= operand.is_suspect || (clash != 0 && !is_ordered);
            all.touched |= operand.touched;
            all.written |= operand.written;
            all.pending |= operand.pending;
        }
        let first = &body[node.child(0)];
        match node.kind {
            Kind::Load | Kind::Assign | Kind::Increment => {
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
    glances.iter().map(|glance| glance.is_suspect).collect()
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
