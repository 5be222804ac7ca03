//! What a variable that nothing writes holds, from its initializer.

use super::memory::{Owner, World, key_of, size_of};
use super::terms::{Shape, Term, ZERO};
use crate::facts::{Kind, NodeFlags, NodeId};
use crate::program::{Entity, Function, Place, Program};

/// The scalar that starts at `bit`. `member` is the record and member by which it is read.
pub fn value_at<'p>(
    program: &'p Program<'p>,
    world: &mut World<'p>,
    variable: Entity,
    mut bit: i64,
    member: Option<(u32, u32)>,
) -> Option<Term> {
    if !program.keeps_initial_value(variable, member.map(|(record, member)| Place::Member { record, member })) {
        return None;
    }
    let function = program.function(variable).filter(|it| it.body[0].kind == Kind::Initialize)?;
    let (body, mut id) = (&*function.body, function.body[1].end);
    while body[id].kind == Kind::List {
        let holds_bit = |&it: &NodeId| (0..size_of(body.type_of(it))).contains(&(bit - body[it].value));
        let Some(element) = body.children(id).find(holds_bit) else {
            return (!body[id].has(NodeFlags::IMPLICIT)).then_some(ZERO);
        };
        (bit, id) = (bit - body[element].value, element + 1);
    }
    leaf(world, function, id).filter(|_| bit == 0 && (body.type_of(id).is_scalar() || body[id].kind == Kind::Function))
}

fn leaf<'p>(world: &mut World<'p>, function: &'p Function<'p>, mut id: NodeId) -> Option<Term> {
    let (body, shape) = (&*function.body, Shape::of(function.body.type_of(id)));
    while matches!(body[id].kind, Kind::Cast | Kind::Address | Kind::Decay) {
        id += 1;
    }
    match body[id].kind {
        Kind::Constant if shape != Shape::Float => Some(world.terms.constant(shape.wrap(body[id].value))),
        _ => address_of(world, function, id),
    }
}

/// That of the function, variable or string that a node names.
pub fn address_of<'p>(world: &mut World<'p>, function: &'p Function<'p>, id: NodeId) -> Option<Term> {
    let (node, entity) = (&function.body[id], function.entity_at(id));
    let region = match node.kind {
        Kind::Function => return entity.map(|entity| function_address(world, entity)),
        Kind::Global => return entity.map(|entity| variable_address(world, entity)),
        Kind::String => {
            let owner = Owner::Literal(function.body.name(id), !node.has(NodeFlags::IMPLICIT));
            world.region(key_of(("string", node.value)), owner)
        }
        _ => return None,
    };
    Some(world.address(region).term)
}

pub fn function_address(world: &mut World, entity: Entity) -> Term {
    let region = world.region(key_of(("function", entity)), Owner::Function(entity));
    world.address(region).term
}

pub fn variable_address(world: &mut World, entity: Entity) -> Term {
    let region = world.region(key_of(("variable", entity)), Owner::Variable(entity));
    world.address(region).term
}
