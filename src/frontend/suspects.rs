//! Clears, at a glance, the full expressions that no standard could find fault with, which is nearly all of them.

use crate::facts::{Body, Kind, Node, NodeFlags, NodeId, Operator, SymbolFlags, TypeFlags};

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

/// The full expressions within a statement expression are judged on their own.
pub fn mark(body: &mut Body, flags_of: impl Fn(u32) -> SymbolFlags) {
    // The subtrees that wait for their parent, the leftmost on top. Those that touch nothing are left out.
    let mut finished: Vec<(NodeId, Glance)> = Vec::new();
    for id in (0..body.nodes.len() as NodeId).rev() {
        let (node, mut all) = (body[id], Glance::default());
        if node.end == id + 1 && !node.has(NodeFlags::FENV_ACCESS) {
            continue;
        }
        let holds_full_expressions = node.kind.is_statement() || node.kind == Kind::Statements;
        while let Some((child, operand)) = finished.pop_if(|(child, _)| *child < node.end) {
            if holds_full_expressions {
                body.nodes[child as usize].flags.set(NodeFlags::SUSPECT, operand.is_suspect);
            } else {
                let clash = all.written & operand.touched | all.touched & operand.written;
                all.is_suspect |= operand.is_suspect || (clash != 0 && !orders_operands(&node));
                all.pending |= operand.pending;
            }
            all.touched |= operand.touched;
            all.written |= operand.written;
        }
        add_own_work(body, id, &flags_of, &mut all);
        if all.touched != 0 {
            finished.push((id, all));
        }
    }
    body.nodes[0].flags.set(NodeFlags::SUSPECT, finished.first().is_some_and(|(_, whole)| whole.is_suspect));
}

#[inline]
fn add_own_work(body: &Body, id: NodeId, flags_of: impl Fn(u32) -> SymbolFlags, all: &mut Glance) {
    let node = &body[id];
    let mut call = |flags: SymbolFlags| {
        all.pending = 0;
        if !flags.contains(SymbolFlags::CONST) || flags.contains(SymbolFlags::STD) {
            all.touched |= MEMORY;
            all.written |= if flags.contains(SymbolFlags::PURE) { 0 } else { MEMORY };
        }
    };
    match node.kind {
        Kind::Load | Kind::Assign | Kind::Increment => {
            let object = object_of(body, id + 1, flags_of);
            // The left operand of a compound assignment is read without waiting for the right one.
            let is_compound = node.kind == Kind::Assign && node.op != Operator::None;
            all.is_suspect |= object & if is_compound { all.written } else { all.pending } != 0;
            all.touched |= object;
            if node.kind != Kind::Load || body.type_of(id + 1).has(TypeFlags::VOLATILE) {
                all.written |= object;
                all.pending |= if node.kind == Kind::Load { 0 } else { object };
            }
        }
        Kind::Call | Kind::Construct if body[id + 1].kind == Kind::Function => {
            call(flags_of(body[id + 1].value as u32))
        }
        Kind::Call | Kind::Construct => call(SymbolFlags::empty()),
        Kind::Temporary if node.helper().is_some() => {
            all.touched |= MEMORY;
            all.written |= MEMORY;
        }
        _ => {}
    }
    if node.has(NodeFlags::FENV_ACCESS) {
        all.touched |= MEMORY;
        all.written |= MEMORY;
    }
}

fn orders_operands(node: &Node) -> bool {
    match node.kind {
        Kind::Binary => matches!(node.op, Operator::And | Operator::Or | Operator::Comma),
        kind => matches!(kind, Kind::Conditional | Kind::OrElse | Kind::Await),
    }
}

fn object_of(body: &Body, mut lvalue: NodeId, flags_of: impl Fn(u32) -> SymbolFlags) -> Objects {
    loop {
        let node = &body[lvalue];
        lvalue = match node.kind {
            Kind::Assign | Kind::Increment => lvalue + 1,
            Kind::Binary if node.op == Operator::Comma => body[lvalue + 1].end,
            _ if node.has(NodeFlags::REFERENCE) => return MEMORY,
            Kind::Local if body.register(lvalue).is_some() => return 2 << (node.value % 31),
            Kind::Global
                if flags_of(node.value as u32).contains(SymbolFlags::CONST)
                    && !body.type_of(lvalue).has(TypeFlags::VOLATILE) =>
            {
                return 0;
            }
            _ => return MEMORY,
        };
    }
}
