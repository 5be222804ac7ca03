//! A body as bytes. Decoding holds it to what the analysis assumes, so that no file can make that index out of range.

use super::body::{Ancestor, Body, Local, Node, NodeId, Type};
use super::tags::{Class, Kind, NodeFlags, Operator, TypeFlags};

pub type Checked<T = ()> = Result<T, &'static str>;

// A node is its kind, a byte that says which fields follow, and those fields.
const HAS_OPERATOR: u8 = 1;
const HAS_FLAGS: u8 = 2;
const HAS_NAME: u8 = 4;
const HAS_VALUE: u8 = 8;
const HAS_TYPE: u8 = 16;
/// The commonest flag needs no field.
const IS_GLVALUE: u8 = 32;

#[derive(Default)]
pub struct Writer(pub Vec<u8>);

impl Writer {
    pub fn number(&mut self, value: impl Into<u64>) {
        let mut value = value.into();
        while value >= 0x80 {
            self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.0.push(value as u8);
    }

    pub fn signed(&mut self, value: i64) {
        self.number((value << 1 ^ value >> 63) as u64);
    }

    pub fn count(&mut self, count: usize) {
        self.number(count as u64);
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        self.count(bytes.len());
        self.0.extend_from_slice(bytes);
    }
}

pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    fn byte(&mut self) -> Checked<u8> {
        self.0.split_off_first().copied().ok_or("a body is cut short")
    }

    pub fn number<T: TryFrom<u64>>(&mut self) -> Checked<T> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return T::try_from(value).map_err(|_| "a number is too large");
            }
        }
        Err("a number is too long")
    }

    pub fn signed(&mut self) -> Checked<i64> {
        self.number::<u64>().map(|value| (value >> 1) as i64 ^ -((value & 1) as i64))
    }

    /// Each item takes at least a byte.
    pub fn count(&mut self) -> Checked<usize> {
        self.number().and_then(|count| if count <= self.0.len() { Ok(count) } else { Err("a body is cut short") })
    }

    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Checked<T>) -> Checked<Vec<T>> {
        let count = self.count()?;
        let mut items = Vec::with_capacity(count);
        for _ in 0..count {
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub fn bytes(&mut self) -> Checked<&'a [u8]> {
        let length = self.count()?;
        Ok(self.0.split_off(..length).unwrap_or_default())
    }

    fn text(&mut self) -> Checked<&'a str> {
        str::from_utf8(self.bytes()?).map_err(|_| "a name is not UTF-8")
    }
}

pub fn encode(body: &Body) -> Vec<u8> {
    let mut out = Writer(Vec::with_capacity(6 * body.nodes.len()));
    out.count(body.names.count() - 1);
    for name in (1..body.names.count() as u32).map(|id| &body.names[id]) {
        out.bytes(name.as_bytes());
    }
    out.count(body.ancestors.len());
    body.ancestors.iter().flat_map(|it| [it.class, it.offset]).for_each(|field| out.number(field));
    out.count(body.types.len());
    for ty in &body.types {
        out.number(ty.class as u8);
        out.number(ty.flags.bits());
        out.number(ty.bits);
        out.number(ty.element);
        if ty.class == Class::Aggregate {
            [ty.second, ty.record, ty.ancestors.0, ty.ancestors.1].into_iter().for_each(|field| out.number(field));
        }
    }
    out.count(body.locals.len());
    for local in &body.locals {
        out.number(local.name);
        out.number(u64::from(local.ty) << 1 | u64::from(local.is_register));
    }
    out.number(body.parameter_count);
    out.count(body.overridden.len());
    body.overridden.iter().for_each(|&symbol| out.number(symbol));
    out.count(body.nodes.len());
    (0..).zip(&body.nodes).for_each(|(id, node)| write_node(&mut out, body, id, node));
    out.0
}

fn write_node(out: &mut Writer, body: &Body, id: NodeId, node: &Node) {
    let flags = node.flags.difference(NodeFlags::GLVALUE).bits();
    let when = |condition: bool, field: u8| if condition { field } else { 0 };
    let fields = when(node.op != Operator::None, HAS_OPERATOR)
        | when(flags != 0, HAS_FLAGS)
        | when(node.name != 0, HAS_NAME)
        | when(node.value != 0, HAS_VALUE)
        | when(node.ty != 0, HAS_TYPE)
        | when(node.has(NodeFlags::GLVALUE), IS_GLVALUE);
    out.0.extend([node.kind as u8, fields]);
    for field in [node.op as u32, flags, node.name, node.ty].into_iter().filter(|&field| field != 0) {
        out.number(field);
    }
    if node.value != 0 {
        out.signed(node.value);
    }
    if node.kind.arity().end() != node.kind.arity().start() {
        out.count(body.children(id).count());
    }
}

pub fn decode(bytes: &[u8], symbol_count: usize) -> Checked<Body> {
    let (mut input, mut body) = (Reader(bytes), Body::default());
    for _ in 0..input.count()? {
        body.names.add(&[input.text()?]);
    }
    body.ancestors = input.list(|input| Ok(Ancestor { class: input.number()?, offset: input.number()? }))?;
    body.types = input.list(read_type)?;
    body.locals = input.list(|input| {
        let (name, ty) = (input.number()?, input.number::<u32>()?);
        Ok(Local { name, ty: ty >> 1, is_register: ty & 1 != 0 })
    })?;
    body.parameter_count = input.number()?;
    body.overridden = input.list(Reader::number)?;
    body.nodes = read_nodes(&mut input)?;
    check(&body, symbol_count).map(|()| body)
}

fn read_type(input: &mut Reader) -> Checked<Type> {
    let class = Class::from_tag(input.byte()?).ok_or("a type has an unknown class")?;
    let flags = TypeFlags::from_bits_truncate(input.number()?);
    let mut ty = Type { class, flags, bits: input.number()?, element: input.number()?, ..Type::default() };
    if class == Class::Aggregate {
        (ty.second, ty.record, ty.ancestors) = (input.number()?, input.number()?, (input.number()?, input.number()?));
    }
    Ok(ty)
}

fn read_nodes(input: &mut Reader) -> Checked<Vec<Node>> {
    let count = input.count()?;
    let mut nodes: Vec<Node> = Vec::with_capacity(count);
    // The nodes whose subtrees are not complete, and how many children each still lacks.
    let mut open: Vec<(usize, u32)> = Vec::new();
    for id in 0..count {
        require(id == 0 || !open.is_empty(), "a body has two roots")?;
        let kind = Kind::from_tag(input.byte()?).ok_or("a node has an unknown kind")?;
        let fields = input.byte()?;
        let mut field = |which: u8| if fields & which != 0 { input.number::<u32>() } else { Ok(0) };
        let op = u8::try_from(field(HAS_OPERATOR)?).ok().and_then(Operator::from_tag);
        let mut flags = NodeFlags::from_bits_truncate(field(HAS_FLAGS)?);
        flags.set(NodeFlags::GLVALUE, fields & IS_GLVALUE != 0);
        let (name, ty) = (field(HAS_NAME)?, field(HAS_TYPE)?);
        let value = if fields & HAS_VALUE != 0 { input.signed()? } else { 0 };
        nodes.push(Node { value, end: 0, ty, name, flags, kind, op: op.ok_or("a node has an unknown operator")? });

        let arity = kind.arity();
        let children = if arity.start() == arity.end() { *arity.start() } else { input.number()? };
        require(arity.contains(&children), "a node has the wrong number of children")?;
        open.push((id, children));
        while let Some((complete, _)) = open.pop_if(|(_, lacking)| *lacking == 0) {
            nodes[complete].end = id as NodeId + 1;
            open.last_mut().into_iter().for_each(|(_, lacking)| *lacking -= 1);
        }
    }
    require(open.is_empty() && !nodes.is_empty(), "a body is cut short").map(|()| nodes)
}

/// All but the shape of the tree, which whoever builds it must see to.
pub fn check(body: &Body, symbol_count: usize) -> Checked {
    let is_known = |name: u32, ty: u32| (name as usize) < body.names.count() && (ty as usize) < body.types.len();
    for (id, ty) in body.types.iter().enumerate() {
        require((ty.element as usize) < id.max(1), "a type refers to a later one")?;
        let (first, end) = ty.ancestors;
        require(first <= end && end as usize <= body.ancestors.len(), "a base class is out of range")?;
    }
    require(body.locals.iter().all(|local| is_known(local.name, local.ty)), "a name or a type is out of range")?;
    require(body.parameter_count as usize <= body.locals.len(), "there are more parameters than locals")?;
    require(body.overridden.iter().all(|&symbol| (symbol as usize) < symbol_count), "a symbol is out of range")?;
    for node in &body.nodes {
        let limit = match node.kind {
            Kind::Local => body.locals.len(),
            Kind::Global | Kind::Function | Kind::Callable => symbol_count,
            Kind::Call | Kind::Temporary => symbol_count + 1,
            Kind::Goto => body.nodes.len(),
            _ => usize::MAX,
        };
        require(limit == usize::MAX || (node.value as u64) < limit as u64, "a node's value is out of range")?;
        require(is_known(node.name, node.ty), "a name or a type is out of range")?;
    }
    Ok(())
}

pub fn require(condition: bool, fault: &'static str) -> Checked {
    if condition { Ok(()) } else { Err(fault) }
}
