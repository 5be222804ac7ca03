//! Turns the bridge's arrays into the safe view, or says what is wrong with them.

use std::ops::RangeInclusive;

use super::{Body, Class, Kind, Local, NONE, Node, Operator, Symbol, Tables, Type, raw};

type Checked<T = ()> = Result<T, &'static str>;

impl Tables {
    pub(super) fn lengths(&self) -> [usize; 3] {
        [self.strings.len(), self.types.len(), self.symbols.len()]
    }

    /// Takes the entries that the bridge has added since the last call.
    pub fn extend<'a>(
        &mut self,
        strings: impl Iterator<Item = &'a [u8]>,
        types: &[raw::SeqpointType],
        symbols: &[Symbol],
    ) -> Checked {
        self.strings.extend(strings.map(|bytes| String::from_utf8_lossy(bytes).into()));
        for ty in types {
            let class = Class::from_tag(ty.type_class).ok_or("a type has an unknown class")?;
            require(ty.element == 0 || (ty.element as usize) < self.types.len(), "a type refers to a later one")?;
            self.types.push(Type { class, bits: ty.bits, element: ty.element, flags: ty.flags });
        }
        for symbol in symbols {
            self.check_name_and_type(symbol.name, symbol.type_)?;
            self.symbols.push(*symbol);
        }
        Ok(())
    }

    fn check_name_and_type(&self, name: u32, ty: u32) -> Checked {
        require(name == NONE || (name as usize) < self.strings.len(), "a name is out of range")?;
        require((ty as usize) < self.types.len(), "a type is out of range")
    }
}

impl Body {
    pub fn checked(
        tables: &Tables,
        nodes: &[raw::SeqpointNode],
        locals: &[Local],
        parameter_count: u32,
        overridden: &[u32],
    ) -> Checked<Self> {
        require(!nodes.is_empty(), "a body has no root")?;
        require(parameter_count as usize <= locals.len(), "there are more parameters than locals")?;
        require(overridden.iter().all(|&symbol| (symbol as usize) < tables.symbols.len()), "a symbol is out of range")?;
        for local in locals {
            tables.check_name_and_type(local.name, local.type_)?;
        }
        let mut has_parent = vec![false; nodes.len()];
        let mut checked = Vec::with_capacity(nodes.len());
        for (index, node) in nodes.iter().enumerate() {
            require(index == 0 || has_parent[index], "a node has no parent before it")?;
            let node = checked_node(tables, node, locals.len())?;
            let first = node.first_child as usize;
            if node.child_count > 0 {
                let children = has_parent.get_mut(first..first + node.child_count as usize).filter(|_| first > index);
                for taken in children.ok_or("a child is out of range")? {
                    require(!std::mem::replace(taken, true), "a node has two parents")?;
                }
            }
            checked.push(node);
        }
        Ok(Self {
            nodes: checked,
            locals: locals.to_vec(),
            parameter_count: parameter_count as usize,
            overridden: overridden.to_vec(),
        })
    }
}

#[inline]
fn checked_node(tables: &Tables, node: &raw::SeqpointNode, local_count: usize) -> Checked<Node> {
    let kind = Kind::from_tag(node.kind).ok_or("a node has an unknown kind")?;
    let op = Operator::from_tag(node.op).ok_or("a node has an unknown operator")?;
    require(arity(kind).contains(&node.child_count), "a node has the wrong number of children")?;
    tables.check_name_and_type(node.name, node.type_)?;
    let value_limit = match kind {
        Kind::Local => Some(local_count),
        Kind::Global | Kind::Function | Kind::Callable => Some(tables.symbols.len()),
        Kind::Asm => Some(node.child_count as usize + 1),
        _ => None,
    };
    require(value_limit.is_none_or(|limit| (node.value as u64) < limit as u64), "a node's value is out of range")?;
    let raw::SeqpointNode { value, name, key, flags, first_child, child_count, .. } = *node;
    Ok(Node { kind, op, value, ty: node.type_, name, key, flags, first_child, child_count })
}

fn arity(kind: Kind) -> RangeInclusive<u32> {
    use Kind::*;
    match kind {
        Empty | Goto | Break | Continue | Constant | Literal | String | Local | Global | Function => 0..=0,
        Default | Label | Return | Load | Address | Decay | Dereference | Member | Base | Unary | Increment
        | Element | Callable | Throw => 1..=1,
        DoLoop | Switch | Subscript | MemberPointer | Binary | Assign | OrElse | Initialize | Await => 2..=2,
        If | Case | Conditional => 3..=3,
        Loop => 4..=4,
        Try | Cast | Call | Construct | Temporary | New => 1..=u32::MAX,
        Block | Unknown | Sizes | List | Lambda | Statements | Asm => 0..=u32::MAX,
    }
}

fn require(condition: bool, fault: &'static str) -> Checked {
    if condition { Ok(()) } else { Err(fault) }
}
