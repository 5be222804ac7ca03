//! Finds the registers: the scalar locals that nothing but their own name can reach.

use crate::facts::{Body, Class, Kind, NodeFlags, NodeId, Operator, TypeFlags};

pub fn mark(body: &mut Body) {
    // Whether all that is done with each node's object is to read it, assign to it or drop it.
    let mut stays_put = vec![false; body.nodes.len()];
    let mut is_register: Vec<bool> =
        body.locals.iter().map(|it| body.ty(it.ty)).map(|ty| ty.is_scalar() && !ty.has(TypeFlags::VOLATILE)).collect();
    stays_put[0] = true;
    for (id, node) in (0..).zip(&body.nodes) {
        let (own, first) = (stays_put[id as usize], id as usize + 1);
        match node.kind {
            Kind::Local if !own && !node.has(NodeFlags::REFERENCE) => is_register[node.value as usize] = false,
            Kind::Load | Kind::Initialize => stays_put[first] = true,
            Kind::Assign | Kind::Increment => stays_put[first] = own || !node.has(NodeFlags::GLVALUE),
            Kind::Cast => stays_put[first] = body.type_of(id).class == Class::Void,
            Kind::Binary if node.op == Operator::Comma => {
                stays_put[first] = true;
                stays_put[body[first as NodeId].end as usize] = own;
            }
            kind if (kind.is_statement() && kind != Kind::Return) || kind == Kind::Statements => {
                body.children(id).for_each(|child| stays_put[child as usize] = true);
            }
            _ => {}
        }
    }
    body.locals.iter_mut().zip(is_register).for_each(|(local, is_register)| local.is_register = is_register);
}
