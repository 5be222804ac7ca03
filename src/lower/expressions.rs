//! Gives each expression its term.

use super::{Lowering, Use, tree};
use crate::facts::{Action, Op};
use crate::flat::raw::{NODE_FENV_ACCESS, NODE_GLVALUE, NODE_REFERENCE, NODE_VIRTUAL};
use crate::flat::{Class, Kind, Node, NodeId, Operator, Type};
use crate::place::{Term, TermId};
use crate::stack::with_room;

impl Lowering<'_> {
    pub(super) fn value(&mut self, id: NodeId) -> TermId {
        self.expression(id, Use::Value)
    }

    pub(super) fn expression(&mut self, id: NodeId, usage: Use) -> TermId {
        let node = self.node(id);
        let mark = self.tree.as_ref().map(tree::Builder::mark);
        let value =
            if node.children().is_empty() { self.evaluate(id, usage) } else { with_room(|| self.evaluate(id, usage)) };
        if let (Some(tree), Some(mark)) = (&mut self.tree, mark) {
            tree.close(mark, tree::op_of(node), id, node);
        }
        value
    }

    fn evaluate(&mut self, id: NodeId, usage: Use) -> TermId {
        let node = self.node(id);
        match node.kind {
            Kind::Constant => self.constant(node.value, self.type_of(id)),
            Kind::String => self.terms.intern(Term::Text(node.value as u32)),
            Kind::Function => self.terms.intern(Term::Function(node.value as u32)),
            Kind::Local | Kind::Global | Kind::Member | Kind::Base => {
                let storage = self.storage(id);
                let is_value = node.kind == Kind::Member && !node.has(NODE_GLVALUE) && self.type_of(id).is_scalar();
                if node.has(NODE_REFERENCE) || is_value { self.content(storage, id) } else { storage }
            }
            Kind::Load => self.load(id),
            Kind::Dereference => self.value(node.child(0)),
            Kind::Address => {
                let (address, operand) = (self.value(node.child(0)), self.type_of(node.child(0)));
                let is_scalar_member = self.node(node.child(0)).kind == Kind::Member && operand.is_scalar();
                if is_scalar_member { self.terms.bounded(address, operand.bits / 8) } else { address }
            }
            Kind::Decay => {
                let (address, array) = (self.value(node.child(0)), self.type_of(node.child(0)));
                // An array of one element is the old way to write a flexible array member.
                let has_length = array.bits > self.tables.ty(array.element).bits;
                if has_length { self.terms.bounded(address, array.bits / 8) } else { address }
            }
            Kind::Subscript => {
                let operands = [self.value(node.child(0)), self.value(node.child(1))];
                let pointer = usize::from(self.type_of(node.child(0)).is_integer());
                self.index(operands[pointer], operands[1 - pointer], self.type_of(node.child(pointer as u32)), 1)
            }
            Kind::MemberPointer => {
                let (object, offset) = (self.value(node.child(0)), self.value(node.child(1)));
                self.terms.advance(object, offset, 1)
            }
            Kind::Cast => self.cast(id),
            Kind::Unary => self.unary(id),
            Kind::Binary => self.binary(id, usage),
            Kind::Conditional => {
                let condition = self.value(node.child(0));
                let values = self.branch(condition, |this, arm| this.arm(node.child(1 + arm), usage));
                self.choose(condition, values, id)
            }
            Kind::OrElse => {
                let first = self.value(node.child(0));
                let values =
                    self.branch(first, |this, arm| if arm == 0 { first } else { this.arm(node.child(1), usage) });
                self.choose(first, values, id)
            }
            Kind::Assign | Kind::Increment => self.assignment(id, usage),
            Kind::Call | Kind::Construct => self.call(id, usage),
            Kind::Initialize => self.declaration(id),
            Kind::List | Kind::Lambda => self.list(id, usage),
            Kind::Callable if node.has(NODE_GLVALUE) => self.value(node.child(0)),
            Kind::Temporary | Kind::Callable | Kind::New => self.new_object(id),
            Kind::Statements | Kind::Await => self.statement_expression(node, usage),
            Kind::Asm => self.assembly(id),
            Kind::Throw => {
                self.value(node.child(0));
                self.record(Action::Leave, id);
                self.flow.is_unreachable = true;
                TermId::UNKNOWN
            }
            _ => {
                for child in node.children() {
                    let value = self.value(child);
                    self.escape(value);
                }
                self.opaque()
            }
        }
    }

    /// The address of a variable or member. For a reference, that is where the reference itself is kept.
    pub(super) fn storage(&mut self, id: NodeId) -> TermId {
        let node = self.node(id);
        match node.kind {
            Kind::Local => {
                let known = &mut self.local_terms[node.value as usize];
                if *known == TermId::ZERO {
                    *known = self.terms.intern(Term::Local(node.value as u32));
                }
                *known
            }
            Kind::Global => self.terms.intern(Term::Global(node.value as u32)),
            Kind::Member | Kind::Base => {
                let mut object = self.value(node.child(0));
                if node.has(NODE_VIRTUAL) {
                    let name = self.terms.constant(crate::facts::member_hash(self.tables.string(node.key)).into());
                    object = self.terms.keyed(name, object);
                }
                self.member(object, node)
            }
            _ => self.opaque(),
        }
    }

    pub(super) fn member(&mut self, object: TermId, member: &Node) -> TermId {
        let bytes = self.terms.constant(member.value.div_euclid(8));
        self.terms.advance(object, bytes, 1)
    }

    /// `pointer + count * sign`, in elements.
    fn index(&mut self, pointer: TermId, count: TermId, ty: &Type, sign: i64) -> TermId {
        let element = self.tables.ty(ty.element);
        if element.bits == 0 && element.class == Class::Array {
            let row = self.terms.intern(Term::Opaque(u32::MAX - ty.element));
            let bytes = self.terms.apply(Operator::Multiply, count, row);
            return self.terms.advance(pointer, bytes, sign);
        }
        self.terms.advance(pointer, count, (element.bits / 8).max(1) as i64 * sign)
    }

    fn constant(&mut self, value: i64, ty: &Type) -> TermId {
        let spare = 64_u64.saturating_sub(ty.bits);
        self.terms.constant(match ty.class {
            Class::Bool => i64::from(value != 0),
            Class::Signed if spare < 64 => value << spare >> spare,
            Class::Unsigned if spare < 64 => ((value as u64) << spare >> spare) as i64,
            _ => value,
        })
    }

    pub(super) fn convert(&mut self, value: TermId, from: &Type, to: &Type) -> TermId {
        let is_number = |ty: &Type| ty.is_integer() || ty.class == Class::Pointer;
        if !to.is_scalar()
            || (from.class == to.class && from.bits == to.bits && self.terms.as_constant(value).is_none())
        {
            value
        } else if !is_number(from) || !is_number(to) {
            if value == TermId::ZERO { value } else { self.opaque() }
        } else if let Some(constant) = self.terms.as_constant(value) {
            self.constant(constant, to)
        } else if to.class == Class::Bool {
            self.terms.as_truth(value)
        } else if to.bits < from.bits {
            let bits = self.terms.constant(to.bits as i64);
            self.terms.apply(Operator::Other, value, bits)
        } else {
            value
        }
    }

    fn cast(&mut self, id: NodeId) -> TermId {
        let node = self.node(id);
        let (from, to) = (self.type_of(node.child(0)), self.type_of(id));
        let value = self.expression(node.child(0), if to.class == Class::Void { Use::Discard } else { Use::Value });
        for size in node.children().skip(1) {
            self.value(size);
        }
        self.note_floating_point(id);
        if from.class == Class::Pointer && matches!(to.class, Class::Signed | Class::Unsigned) {
            self.escape(value);
        }
        let keeps_address = node.has(NODE_GLVALUE) || from.class == Class::Function;
        if keeps_address { value } else { self.convert(value, from, to) }
    }

    pub(super) fn note_floating_point(&mut self, id: NodeId) {
        if self.node(id).has(NODE_FENV_ACCESS) {
            self.perform(Action::FloatingPoint, id);
        }
    }

    fn unary(&mut self, id: NodeId) -> TermId {
        let node = self.node(id);
        let (operand, ty) = (self.value(node.child(0)), self.type_of(id));
        match node.op {
            Operator::Not => self.terms.negate(operand),
            Operator::Subtract => self.operate(node.op, [TermId::ZERO, operand], [ty, ty], ty),
            Operator::Complement => {
                let ones = self.terms.constant(-1);
                self.operate(Operator::BitXor, [operand, ones], [ty, ty], ty)
            }
            _ => operand,
        }
    }

    fn binary(&mut self, id: NodeId, usage: Use) -> TermId {
        let node = self.node(id);
        let [left, right] = [node.child(0), node.child(1)];
        let ty = self.type_of(id);
        match node.op {
            Operator::Comma => {
                self.expression(left, Use::Discard);
                self.expression(right, if usage == Use::Discard { usage } else { Use::Value })
            }
            Operator::And | Operator::Or if ty.is_scalar() => {
                let (first, evaluated) = (self.value(left), u32::from(node.op == Operator::Or));
                let values =
                    self.branch(first, |this, arm| if arm == evaluated { this.arm(right, usage) } else { first });
                self.terms.connect(node.op, first, values[evaluated as usize])
            }
            operator => {
                let operands = [self.value(left), self.value(right)];
                self.note_floating_point(id);
                self.operate(operator, operands, [self.type_of(left), self.type_of(right)], ty)
            }
        }
    }

    pub(super) fn operate(&mut self, operator: Operator, [a, b]: [TermId; 2], types: [&Type; 2], ty: &Type) -> TermId {
        if ty.class == Class::Pointer {
            let sign = if operator == Operator::Subtract { -1 } else { 1 };
            return if types[0].class == Class::Pointer { self.index(a, b, ty, sign) } else { self.index(b, a, ty, 1) };
        }
        // Terms are signed, and would misread the upper half of an unsigned 64-bit range.
        let is_huge = |term| types[0].class == Class::Unsigned && self.terms.as_constant(term).is_some_and(|n| n < 0);
        let is_ordering = operator.is_comparison() && !matches!(operator, Operator::Equal | Operator::NotEqual);
        let is_distance = operator == Operator::Subtract && types[0].class == Class::Pointer;
        let is_self_comparison = types[0].class == Class::Float && a == b;
        if !ty.is_integer() || is_distance || is_self_comparison || (is_ordering && (is_huge(a) || is_huge(b))) {
            return self.opaque();
        }
        let result = self.terms.apply(operator, a, b);
        match self.terms.as_constant(result) {
            Some(constant) => self.constant(constant, ty),
            None if result == TermId::UNKNOWN => self.opaque(),
            None => result,
        }
    }

    /// An operand that is evaluated only on one side of a branch.
    fn arm(&mut self, id: NodeId, usage: Use) -> TermId {
        if !self.flow.is_unreachable {
            return self.expression(id, if usage == Use::Discard { usage } else { Use::Value });
        }
        if let Some(tree) = &mut self.tree {
            tree.close(tree.mark(), Op::Unevaluated, id, &self.body[id]);
        }
        TermId::UNKNOWN
    }

    fn choose(&mut self, condition: TermId, [first, second]: [TermId; 2], id: NodeId) -> TermId {
        let ty = self.type_of(id);
        match self.terms.truth(condition) {
            Some(truth) => [second, first][usize::from(truth)],
            None if first == second => first,
            None if ty.class == Class::Pointer || !ty.is_scalar() || self.node(id).has(NODE_GLVALUE) => {
                self.merge_pointers(vec![first, second])
            }
            None => self.opaque(),
        }
    }

    fn statement_expression(&mut self, node: &Node, usage: Use) -> TermId {
        let mut value = TermId::UNKNOWN;
        for child in node.children() {
            if child + 1 == node.children().end && usage != Use::Discard && !self.node(child).kind.is_statement() {
                value = self.full_expression(child, Use::Value);
            } else {
                self.statement(child);
            }
        }
        value
    }
}
