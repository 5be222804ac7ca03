//! Turns a flat body into one that stands on its own, or says what is wrong with it.

use rustc_hash::FxHashMap;

use super::flat::{FlatBody, NONE, Tables};
use super::raw::SeqpointNode;
use super::{registers, suspects};
use crate::facts::{
    Ancestor, Body, Class, Kind, Local, NameId, Node, NodeFlags, NodeId, Operator, Type, TypeFlags, TypeId, member_hash,
};

type Checked<T> = Result<T, &'static str>;

/// Most bodies are small, and growing their lists step by step would be much of their cost.
const USUAL_LENGTH: usize = 16;

pub struct Lowered {
    pub body: Body,
    /// The unit's number for each of the body's symbols.
    pub mentions: Vec<u32>,
    /// The flat node that each node was made from.
    pub origins: Vec<u32>,
}

/// From the unit's numbers to those of the present body. One serves a whole unit, so that nothing is hashed.
#[derive(Default)]
pub struct Renumbering {
    generation: u32,
    strings: Vec<(u32, NameId)>,
    types: Vec<(u32, TypeId)>,
    symbols: Vec<(u32, u32)>,
}

pub fn lower(flat: FlatBody, tables: &Tables, renumbering: &mut Renumbering) -> Checked<Lowered> {
    renumbering.generation += 1;
    renumbering.strings.resize(tables.strings.len(), (0, 0));
    renumbering.types.resize(tables.types.len(), (0, 0));
    renumbering.symbols.resize(tables.symbols.len(), (0, 0));
    let mut body = Body { parameter_count: flat.parameter_count, ..Body::default() };
    body.types.reserve(USUAL_LENGTH);
    body.types.push(Type::default());
    body.names.reserve(USUAL_LENGTH);
    body.locals.reserve_exact(flat.locals.len());
    let mut lowering = Lowering { tables, renumbering, body, mentions: Vec::new(), has_gotos: false };
    for local in flat.locals {
        let local = Local { name: lowering.name(local.name)?, ty: lowering.ty(local.type_)?, is_register: false };
        lowering.body.locals.push(local);
    }
    lowering.body.overridden = flat.overridden.iter().map(|&it| lowering.symbol(it.into())).collect::<Checked<_>>()?;
    let origins = lowering.nodes(flat.nodes)?;

    let Lowering { mut body, mentions, has_gotos, .. } = lowering;
    if has_gotos {
        resolve_gotos(&mut body);
    }
    body.check(mentions.len())?;
    registers::mark(&mut body);
    suspects::mark(&mut body, |symbol| tables.flags(mentions[symbol as usize]));
    Ok(Lowered { body, mentions, origins })
}

struct Lowering<'a> {
    tables: &'a Tables<'a>,
    renumbering: &'a mut Renumbering,
    body: Body,
    mentions: Vec<u32>,
    has_gotos: bool,
}

impl Lowering<'_> {
    fn nodes(&mut self, flat: &[SeqpointNode]) -> Checked<Vec<u32>> {
        let mut origins = Vec::with_capacity(flat.len());
        self.body.nodes.reserve_exact(flat.len());
        // Each open node, with the children that are still to come.
        let (mut open, mut parent, mut children) = (Vec::with_capacity(USUAL_LENGTH), None, 0..1_u32);
        loop {
            if let Some(origin) = children.next() {
                let source = flat.get(origin as usize).ok_or("a child is out of range")?;
                if origins.len() == flat.len() {
                    return Err("a node has two parents");
                }
                let node = self.node(source, origins.len() as NodeId + 1)?;
                if source.child_count > 0 {
                    open.push((parent, children));
                    parent = Some(origins.len());
                    children = source.first_child..source.first_child.saturating_add(source.child_count);
                    if children.len() != source.child_count as usize {
                        return Err("a child is out of range");
                    }
                }
                self.body.nodes.push(node);
                origins.push(origin);
            } else if let Some((id, outer)) = parent.zip(open.pop()) {
                self.body.nodes[id].end = origins.len() as NodeId;
                (parent, children) = outer;
            } else {
                return Ok(origins);
            }
        }
    }

    #[inline]
    fn node(&mut self, flat: &SeqpointNode, end: NodeId) -> Checked<Node> {
        let kind = Kind::from_tag(flat.kind).ok_or("a node has an unknown kind")?;
        let op = Operator::from_tag(flat.op).ok_or("a node has an unknown operator")?;
        if !kind.arity().contains(&flat.child_count) {
            return Err("a node has the wrong number of children");
        }
        let value = match kind {
            Kind::Global | Kind::Function | Kind::Callable => self.symbol(flat.value)?.into(),
            Kind::Call | Kind::Temporary if flat.value != 0 => i64::from(self.symbol(flat.value.wrapping_sub(1))?) + 1,
            Kind::Goto => {
                self.has_gotos = true;
                0
            }
            _ => flat.value,
        };
        let name = match kind {
            Kind::Local => 0,
            Kind::Member | Kind::Element => self.member_name(flat)?,
            Kind::Base => self.name(flat.key)?,
            _ => self.name(flat.name)?,
        };
        let flags = NodeFlags::from_bits_retain(flat.flags.into());
        Ok(Node { value, end, ty: self.ty(flat.type_)?, name, flags, kind, op })
    }

    /// A capture has no name as a member, and a part of a vector has no record.
    fn member_name(&mut self, flat: &SeqpointNode) -> Checked<NameId> {
        let key = self.tables.string(flat.key);
        if flat.name == NONE || !(key.is_empty() || key.ends_with('.')) {
            return self.name(flat.key);
        }
        Ok(self.body.names.add(&[key.trim_end_matches('.'), ".", self.tables.string(flat.name)]))
    }

    #[inline]
    fn name(&mut self, id: u32) -> Checked<NameId> {
        if id == NONE {
            return Ok(0);
        }
        let known = self.renumbering.strings.get_mut(id as usize).ok_or("a name is out of range")?;
        if known.0 != self.renumbering.generation {
            *known = (self.renumbering.generation, self.body.names.add(&[self.tables.string(id)]));
        }
        Ok(known.1)
    }

    fn symbol(&mut self, id: i64) -> Checked<u32> {
        let known = self.renumbering.symbols.get_mut(id as usize).ok_or("a symbol is out of range")?;
        if known.0 != self.renumbering.generation {
            *known = (self.renumbering.generation, self.mentions.len() as u32);
            self.mentions.push(id as u32);
        }
        Ok(known.1)
    }

    #[inline]
    fn ty(&mut self, id: u32) -> Checked<TypeId> {
        match self.renumbering.types.get(id as usize) {
            _ if id == 0 => Ok(0),
            Some(&(generation, known)) if generation == self.renumbering.generation => Ok(known),
            Some(_) => crate::stack::with_room(|| self.add_type(id)),
            None => Err("a type is out of range"),
        }
    }

    fn add_type(&mut self, id: u32) -> Checked<TypeId> {
        /// Types that differ only in their spelling become one, if they come this close together.
        const TYPES_COMPARED: usize = 32;
        let flat = self.tables.types[id as usize];
        if flat.element >= id {
            return Err("a type refers to a later one");
        }
        let element = self.ty(flat.element)?;
        let inherited = self.tables.ancestors.get(flat.first_ancestor as usize..);
        let inherited =
            inherited.and_then(|it| it.get(..flat.ancestor_count as usize)).ok_or("a base is out of range")?;
        let first = if inherited.is_empty() { 0 } else { self.body.ancestors.len() as u32 };
        let named = inherited.iter().map(|it| (member_hash(self.tables.string(it.name)), it.offset));
        self.body.ancestors.extend(named.map(|(class, offset)| Ancestor { class, offset }));
        let ty = Type {
            class: Class::from_tag(flat.type_class).ok_or("a type has an unknown class")?,
            flags: TypeFlags::from_bits_truncate(flat.flags),
            bits: flat.bits,
            element,
            second: flat.second,
            record: if flat.record == NONE { 0 } else { member_hash(self.tables.string(flat.record)) },
            ancestors: (first, first + flat.ancestor_count),
        };
        let types = &mut self.body.types;
        let twin = types.iter().enumerate().rev().take(TYPES_COMPARED).find(|(_, known)| **known == ty).map(|it| it.0);
        let own = twin.unwrap_or_else(|| {
            types.push(ty);
            types.len() - 1
        });
        self.renumbering.types[id as usize] = (self.renumbering.generation, own as TypeId);
        Ok(own as TypeId)
    }
}

/// A computed `goto` is left with 0. Labels that are local to a block can share a name, and the nearest is meant.
fn resolve_gotos(body: &mut Body) {
    let (mut labels, mut gotos) = (FxHashMap::<NameId, Vec<NodeId>>::default(), Vec::new());
    for (id, node) in (0..).zip(&body.nodes) {
        match node.kind {
            Kind::Label => labels.entry(node.name).or_default().push(id),
            Kind::Goto => gotos.push(id),
            _ => {}
        }
    }
    for id in gotos {
        let named = labels.get(&body[id].name).into_iter().flatten();
        body.nodes[id as usize].value = named.min_by_key(|label| label.abs_diff(id)).map_or(0, |&label| label.into());
    }
}
