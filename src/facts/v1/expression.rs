//! Rebuilds a kept expression.
//!
//! Its operators have no types, offsets or constants, so their values are rough. Where a step has the term of an
//! operand, the operand becomes `(operand, term)`: it does its accesses and calls, and the term gives the exact value.

use super::format::{Access, Action, Call, Expression, Mode, Node, Op, RegionId, Role, StepId, Stored, Term};
use super::steps;
use super::tree::Id;
use super::types::{NUMBER, OBJECT, POINTER, VOID};
use super::values::{Key, Values};
use crate::facts::{Class, Kind, NodeFlags, Operator, TypeFlags};
use crate::stack::with_room;

pub fn build(values: &mut Values, expression: &Expression) -> Id {
    let mut firsts: Vec<Option<StepId>> = Vec::new();
    for node in &expression.nodes {
        firsts.push(node.children.iter().find_map(|&child| firsts[child]).or(node.steps.first().copied()));
    }
    let (last, region) = (expression.nodes.len() - 1, values.at.region);
    let is_suspect = expression.is_suspect && values.symbol.has_suspects;
    let root = Builder { values, nodes: &expression.nodes, firsts, region, is_suspect }.full_expression(last);
    let tree = &mut values.tree;
    let is_store = matches!(expression.nodes[last].op, Op::Assign | Op::CompoundAssign(_) | Op::Increment { .. });
    if is_store || tree.node(root).kind == Kind::Initialize || !tree.type_of(root).is_scalar() {
        return root;
    }
    // The terms that use the value are elsewhere. This shows that all of it counts, and changes no control flow.
    let cases = tree.add(Kind::Block, VOID, &[]);
    tree.add(Kind::Switch, VOID, &[root, cases])
}

struct Builder<'b, 'a> {
    values: &'b mut Values<'a>,
    nodes: &'b [Node],
    /// The first step within each node.
    firsts: Vec<Option<StepId>>,
    region: RegionId,
    is_suspect: bool,
}

impl Builder<'_, '_> {
    fn full_expression(&mut self, id: usize) -> Id {
        let root = self.node(id);
        self.values.tree.drafts[root].site = Some(self.nodes[id].site);
        self.values.tree.node(root).flags.set(NodeFlags::SUSPECT, self.is_suspect);
        root
    }

    fn node(&mut self, id: usize) -> Id {
        let (node, function) = (&self.nodes[id], self.values.function);
        let step = node.steps.iter().copied().rfind(|&it| !matches!(function.steps[it].action, Action::FloatingPoint));
        let (own, outer) = with_room(|| match (step.map(|it| (it, &function.steps[it].action)), node.op) {
            (Some((step, Action::Call(call))), _) if !node.children.is_empty() => self.call(node, step, call),
            (Some((step, Action::Access(access))), op) if op != Op::Asm => self.access(node, step, access),
            _ => [self.operator(node); 2].into(),
        });
        self.values.tree.written(own, node.site);
        self.values.tree.drafts[own].step_site = step.map(|step| function.steps[step].site);
        for &step in &node.steps {
            self.values.at.next = step + 1;
            if matches!(function.steps[step].action, Action::FloatingPoint) {
                self.values.tree.flag(own, NodeFlags::FENV_ACCESS);
            }
        }
        outer
    }

    /// `exact` gives the operand's value, if a step has its term.
    fn operand(&mut self, id: usize, exact: impl FnOnce(&mut Values) -> Option<Id>) -> Id {
        let start = self.values.at.next;
        let rough = self.firsts[id].map(|_| self.node(id));
        self.values.at.operand = start;
        let Some(exact) = exact(self.values) else { return rough.unwrap_or_else(|| self.node(id)) };
        let tree = &mut self.values.tree;
        let value = self.values.pending.drain(..).rev().fold(exact, |value, first| tree.after(first, value));
        match rough {
            // A load made from a term has no step, so it stays scaffolding.
            None if tree.node(value).kind == Kind::Load => value,
            None => tree.written(value, self.nodes[id].site),
            Some(rough) => tree.after(rough, value),
        }
    }

    /// Returns the node as written, and what stands in its place.
    fn access(&mut self, node: &Node, step: StepId, access: &Access) -> (Id, Id) {
        let (mut ty, mut operands) = (self.values.type_of(access), Vec::new());
        let (function, first) = (self.values.function, node.steps[0]);
        let old = self.values.read_key(access.address, access.bit, first);
        let new = if let Stored::Value(term) = access.stored { Some(term) } else { None };
        if let (Op::Increment { .. }, Class::Pointer) = (node.op, self.values.tree.types.0[ty as usize].class) {
            // The size of the element shows only in how far the pointer moves.
            if let Some(bytes) = new.and_then(|new| function.constant(function.parts(new).1)) {
                let element = self.values.tree.types.object(bytes.unsigned_abs().wrapping_mul(8), TypeFlags::empty());
                ty = self.values.tree.types.pointer(element, TypeFlags::empty());
            }
        }
        for (position, &child) in node.children.iter().enumerate() {
            operands.push(self.operand(child, |values| match node.op {
                _ if position == 0 => Some(values.object(access.address, access.bit, ty)),
                Op::CompoundAssign(op) => update_operand(values, op, old, access),
                // A value that version 1 did not follow is closer to the truth as it is written.
                _ if new.is_some_and(|new| matches!(function.terms[new], Term::Opaque(_))) => None,
                _ => steps::stored(values, access),
            }));
        }
        let tree = &mut self.values.tree;
        if let [_, value] = &mut operands[..] {
            let is_offset = node.op != Op::Assign && tree.types.0[ty as usize].class == Class::Pointer;
            *value = tree.convert(*value, if is_offset { NUMBER } else { ty });
        }
        match node.op {
            Op::Increment { prefix } => {
                let [op, undo] = match access.mode {
                    Mode::Adjust(..0) => [Operator::Subtract, Operator::Add],
                    _ => [Operator::Add, Operator::Subtract],
                };
                let own = tree.operation(Kind::Increment, op, ty, &operands);
                tree.node(own).flags.set(NodeFlags::PREFIX, prefix);
                if !prefix || new.is_none() {
                    return (own, self.values.keep(old, first, own));
                }
                // Later terms are made from the old value.
                let one = tree.constant(1);
                let before = tree.operation(Kind::Binary, undo, ty, &[own, one]);
                let kept = self.values.keep(old, first, before);
                let kept = self.values.tree.convert(kept, ty);
                (own, self.values.tree.operation(Kind::Binary, op, ty, &[kept, one]))
            }
            Op::CompoundAssign(op) => [tree.operation(Kind::Assign, op, ty, &operands); 2].into(),
            Op::Assign => [tree.add(Kind::Assign, ty, &operands); 2].into(),
            _ => {
                let own = tree.add(Kind::Load, ty, &operands);
                tree.node(own).flags.set(NodeFlags::TRIVIAL_COPY, access.role == Role::Copies);
                (own, self.values.keep(old, step, own))
            }
        }
    }

    fn call(&mut self, node: &Node, step: StepId, call: &Call) -> (Id, Id) {
        let constructed = call.arguments.first().filter(|_| matches!(node.op, Op::Construct { .. }));
        let mut arguments = call.arguments.iter().skip(constructed.is_some().into());
        let discards_object = node.children.len() > arguments.len() + 1;
        let mut operands = vec![self.operand(node.children[0], |values| Some(steps::callee(values, call)))];
        for (position, &child) in node.children[1..].iter().enumerate() {
            let argument = if discards_object && position == 0 { None } else { arguments.next() };
            operands.push(self.operand(child, |values| argument.map(|it| steps::argument(values, it))));
        }
        let own = steps::call(self.values, step, call, &operands);
        let made = self.values.tree.node(own);
        made.flags.set(NodeFlags::DISCARDS_OBJECT, discards_object);
        made.op = if let Op::OperatorCall(op) = node.op { op } else { Operator::None };
        let Some(object) = constructed else { return (own, self.values.keep(Key::Result(step), step, own)) };

        made.flags = if node.op == (Op::Construct { braced: true }) { NodeFlags::BRACED } else { NodeFlags::empty() };
        made.kind = Kind::Construct;
        let ty = self.values.tree.types.object(object.bits, TypeFlags::empty());
        self.values.tree.node(own).ty = ty;
        self.values.at.operand = self.values.at.next;
        let target = self.values.object(object.value, 0, ty);
        (own, self.values.tree.add(Kind::Initialize, ty, &[target, own]))
    }

    /// An operator with no access or call of its own.
    fn operator(&mut self, node: &Node) -> Id {
        let children = node.children.iter().copied();
        let operands: Vec<Id> = match node.op {
            Op::Conditional | Op::Binary(Operator::And | Operator::Or) => self.branches(node),
            Op::Statements => children.map(|child| self.statement(child)).collect(),
            Op::Initialize | Op::List | Op::Lambda | Op::Temporary | Op::New => {
                children.map(|child| self.initializer(child)).collect()
            }
            Op::Binary(_) => children.enumerate().map(|(side, child)| self.number(node, side, child)).collect(),
            Op::Subscript => children.enumerate().map(|(side, child)| self.index(side, child)).collect(),
            _ => children.map(|child| self.node(child)).collect(),
        };
        let tree = &mut self.values.tree;
        let last = operands.last().map_or(VOID, |&last| tree.node(last).ty);
        let (kind, types) = match (node.op, &operands[..]) {
            (Op::Binary(Operator::Comma), &[first, value]) => return tree.after(first, value),
            (Op::Binary(op), &[left, right]) => return tree.binary(op, left, right),
            (Op::Unary(op), &[operand]) => {
                let operand = tree.convert(operand, NUMBER);
                return tree.operation(Kind::Unary, op, NUMBER, &[operand]);
            }
            (Op::Member { .. } | Op::Address | Op::Decay, &[operand]) => {
                let is_member = matches!(node.op, Op::Member { .. });
                let (kind, ty) = if is_member { (Kind::Member, OBJECT) } else { (Kind::Address, POINTER) };
                let object = tree.lvalue(operand);
                return tree.add(kind, ty, &[object]);
            }
            (Op::Initialize, &[_, value]) if last != VOID => {
                let ty = if tree.type_of(value).is_scalar() { last } else { POINTER };
                let register = tree.register("", ty);
                let operands = [tree.local(register), tree.convert(value, ty)];
                return tree.add(Kind::Initialize, ty, &operands);
            }
            (Op::List | Op::Lambda, _) => {
                let element = |(index, &value): (i64, &Id)| {
                    let value = tree.convert(value, NUMBER);
                    tree.valued(Kind::Element, NUMBER, index * 64, &[value])
                };
                let elements: Vec<_> = (0..).zip(&operands).map(element).collect();
                let ty = tree.types.object(elements.len() as u64 * 64, TypeFlags::empty());
                return tree.add(if node.op == Op::List { Kind::List } else { Kind::Lambda }, ty, &elements);
            }
            (Op::Statements, _) => return tree.add(Kind::Statements, last, &operands),
            (Op::Cast | Op::Load | Op::Temporary, &[operand]) if tree.type_of(operand).is_scalar() || last == VOID => {
                (Kind::Cast, vec![last, last])
            }
            (Op::Dereference, [_]) => (Kind::Dereference, vec![OBJECT, POINTER]),
            (Op::Subscript, [_, _]) => (Kind::Subscript, vec![OBJECT, POINTER, NUMBER]),
            (Op::MemberPointer, [_, _]) => (Kind::MemberPointer, vec![OBJECT, POINTER, NUMBER]),
            (Op::Conditional, &[_, then, _]) => {
                let ty = if last == VOID || tree.node(then).ty == VOID { VOID } else { NUMBER };
                (Kind::Conditional, vec![ty, NUMBER, ty, ty])
            }
            (Op::OrElse, [_, _]) => (Kind::OrElse, vec![NUMBER; 3]),
            (Op::Await, [_, _]) => (Kind::Await, vec![last]),
            (Op::Throw, [_]) => (Kind::Throw, vec![VOID]),
            (Op::Sizes, _) => (Kind::Sizes, vec![NUMBER]),
            _ => (Kind::Unknown, vec![NUMBER]),
        };
        // The first type is the result's.
        let convert = |(position, &id): (usize, &Id)| types.get(position + 1).map_or(id, |&ty| tree.convert(id, ty));
        let operands: Vec<_> = operands.iter().enumerate().map(convert).collect();
        let own = tree.add(kind, types[0], &operands);
        tree.node(own).flags.set(NodeFlags::ARROW, kind == Kind::MemberPointer);
        own
    }

    /// A constant survives only in the text of its operator.
    fn number(&mut self, parent: &Node, side: usize, id: usize) -> Id {
        let mut words = self.values.sites.get(parent.site).map_or("", |site| &site.text).split(' ');
        let constant = if side == 0 { words.next() } else { words.next_back() }.and_then(|word| word.parse().ok());
        let is_constant = self.firsts[id].is_none() && matches!(self.nodes[id].op, Op::Constant | Op::Cast);
        self.operand(id, |values| constant.filter(|_| is_constant).map(|it| values.tree.constant(it)))
    }

    /// A term gives the element's address, so an unknown value here would only widen the search.
    fn index(&mut self, side: usize, id: usize) -> Id {
        if side == 0 || self.firsts[id].is_some() { self.node(id) } else { self.values.tree.constant(0) }
    }

    /// The regions between the present one and the first step of a node, innermost first.
    fn regions_to(&self, id: usize) -> Option<Vec<RegionId>> {
        let function = self.values.function;
        Some(function.enclosing(function.steps[self.firsts[id]?].region).take_while(|&it| it > self.region).collect())
    }

    /// The region of an arm has the term of the test. An arm with steps and no region is always taken.
    fn branches(&mut self, node: &Node) -> Vec<Id> {
        let Some((&test, arms)) = node.children.split_first() else { return Vec::new() };
        let regions: Vec<_> = arms.iter().map(|&arm| self.regions_to(arm).map(|it| it.last().copied())).collect();
        let mut operands = vec![self.operand(test, |values| {
            let (arm, region) = regions.iter().enumerate().find_map(|(arm, &region)| Some((arm, region?)))?;
            let taken = match region {
                Some(region) => values.value(values.function.regions[region].condition),
                None => values.tree.constant(1),
            };
            let is_else = arm == 1 || node.op == Op::Binary(Operator::Or);
            Some(if is_else { values.tree.operation(Kind::Unary, Operator::Not, NUMBER, &[taken]) } else { taken })
        })];
        let outer = self.region;
        for (&arm, region) in arms.iter().zip(regions) {
            self.region = region.flatten().unwrap_or(outer);
            operands.push(self.node(arm));
        }
        self.region = outer;
        operands
    }

    /// A part of a statement expression. Its terms may mean any value that came before it.
    fn statement(&mut self, id: usize) -> Id {
        let (outer, regions) = (self.region, self.regions_to(id).unwrap_or_default());
        self.values.at.operand = self.values.at.statement;
        let mut conditions = Vec::new();
        for &region in regions.iter().rev() {
            let (term, values) = (self.values.function.regions[region].condition, &mut *self.values);
            if values.function.constant(term) != Some(1) {
                let test = values.value(term);
                conditions.push(values.pending.drain(..).rev().fold(test, |test, it| values.tree.after(it, test)));
            }
        }
        self.region = regions.first().copied().unwrap_or(outer);
        let statement = self.full_expression(id);
        self.region = outer;
        conditions.into_iter().rev().fold(statement, |inner, condition| self.values.tree.guarded(condition, inner))
    }

    /// An operand, and then the steps that put its value in a new object.
    fn initializer(&mut self, id: usize) -> Id {
        let (start, function) = (self.values.at.next, self.values.function);
        let mut value = self.node(id);
        loop {
            let (step, values) = (self.values.at.next, &mut *self.values);
            let is_next = |it: &&Access| it.role == Role::Initializes && function.steps[step].region == self.region;
            let Some(access) = function.access(step).filter(is_next) else { return value };
            values.at.operand = start;
            let (ty, target) = (values.type_of(access), steps::target(values, access));
            let Some(source) = steps::stored(values, access) else { return value };
            let store = values.tree.add(Kind::Assign, ty, &[target, source]);
            value = values.pending.drain(..).chain([store]).fold(value, |first, it| values.tree.after(first, it));
            values.at.next += 1;
            values.starts.resize(values.starts.len().max(step + 1), values.at.statement);
        }
    }
}

/// The right operand of a compound assignment is what it would store if the old value were neutral.
fn update_operand(values: &mut Values, op: Operator, old: Key, access: &Access) -> Option<Id> {
    let Stored::Value(new) = access.stored else { return None };
    let neutral = match (op, values.function.terms[new]) {
        (_, Term::Opaque(_) | Term::Unknown) => return None,
        (Operator::Add | Operator::Subtract | Operator::BitOr | Operator::BitXor, _) => 0,
        (Operator::Multiply, _) => 1,
        (Operator::BitAnd, _) => -1,
        (_, Term::Apply(applied, _, right)) if applied == op => return Some(values.value(right)),
        _ => return None,
    };
    values.neutral = Some((old, neutral));
    let value = values.value(new);
    values.neutral = None;
    let value = values.tree.convert(value, NUMBER);
    Some(if op == Operator::Subtract { values.tree.operation(Kind::Unary, op, NUMBER, &[value]) } else { value })
}
