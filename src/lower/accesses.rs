//! Reads and writes of objects.

use super::{Lowering, Use};
use crate::facts::{Access, Action, Mode, Role, StepId, Stored, member_hash};
use crate::flat::raw::*;
use crate::flat::{Class, Kind, NodeId, Operator};
use crate::place::{Alias, AliasClass, Place, Term, TermId};

impl Lowering<'_> {
    pub(super) fn register_at(&self, address: TermId) -> Option<u32> {
        match self.terms[address] {
            Term::Local(local) if self.survey.is_register(local) => Some(local),
            _ => None,
        }
    }

    /// What `lvalue`, found at `address`, holds now. This is no access.
    pub(super) fn content(&mut self, address: TermId, lvalue: NodeId) -> TermId {
        let is_kept_reference = self.node(lvalue).has(NODE_REFERENCE) && self.register_at(address).is_none();
        if is_kept_reference { self.terms.load(address, 0, self.time) } else { self.loaded(address, lvalue) }
    }

    fn loaded(&mut self, address: TermId, lvalue: NodeId) -> TermId {
        let ty = self.type_of(lvalue);
        if let Some(local) = self.register_at(address) {
            return self.register_value(local);
        }
        let bits = match ty.class {
            _ if !ty.is_scalar() => return address,
            // A volatile pointer, as kept across setjmp, is still worth following.
            Class::Pointer => 0,
            _ if ty.has(TYPE_VOLATILE) => return self.opaque(),
            // Neighbours in one byte must get different terms.
            _ if ty.has(TYPE_BIT_FIELD) => ty.bits as u16 | (1 + self.first_bit(lvalue) as u16) << 8,
            _ => ty.bits as u16,
        };
        self.terms.load(address, bits, self.time)
    }

    fn first_bit(&self, lvalue: NodeId) -> u8 {
        let node = self.node(lvalue);
        if matches!(node.kind, Kind::Member | Kind::Element) { node.value.rem_euclid(8) as u8 } else { 0 }
    }

    pub(super) fn access(&self, address: TermId, mut lvalue: NodeId, mode: Mode) -> Access {
        while matches!(self.node(lvalue).kind, Kind::Assign | Kind::Increment) {
            lvalue = self.node(lvalue).child(0);
        }
        let ty = self.type_of(lvalue);
        Access {
            place: Place { address, bit: self.first_bit(lvalue), bits: ty.bits, alias: self.alias(lvalue) },
            mode,
            stored: Stored::Nothing,
            role: Role::Ordinary,
            is_volatile: ty.has(TYPE_VOLATILE),
            is_sig_atomic: ty.has(TYPE_SIG_ATOMIC),
        }
    }

    fn alias(&self, lvalue: NodeId) -> Alias {
        let (node, ty) = (self.node(lvalue), self.type_of(lvalue));
        if !self.options.strict_aliasing || !ty.is_scalar() || self.is_in_union(lvalue) {
            return Alias::default();
        }
        let is_member = matches!(node.kind, Kind::Member | Kind::Element) && !node.has(NODE_REFERENCE);
        let key = if is_member { self.tables.string(node.key) } else { "" };
        let bytes = (ty.bits / 8) as u8;
        let class = match ty.class {
            _ if ty.has(TYPE_MAY_ALIAS) && key.is_empty() => AliasClass::Any,
            Class::Pointer => AliasClass::Pointer,
            Class::Float => AliasClass::Float(bytes),
            _ => AliasClass::Integer(if ty.has(TYPE_BIT_FIELD) { 0 } else { bytes }),
        };
        Alias { class, member: if key.is_empty() { 0 } else { member_hash(key) } }
    }

    fn is_in_union(&self, lvalue: NodeId) -> bool {
        let within = |node: &&crate::flat::Node| {
            let continues = matches!(node.kind, Kind::Member | Kind::Subscript | Kind::Decay) && !node.has(NODE_ARROW);
            continues.then(|| self.node(node.child(0)))
        };
        std::iter::successors(Some(self.node(lvalue)), within).any(|node| node.has(NODE_IN_UNION))
    }

    pub(super) fn load(&mut self, id: NodeId) -> TermId {
        let (node, lvalue) = (self.node(id), self.node(id).child(0));
        let address = self.value(lvalue);
        // In C++ an assignment is an lvalue, and its value is the one just stored.
        if matches!(self.node(lvalue).kind, Kind::Assign | Kind::Increment) && self.type_of(lvalue).is_scalar() {
            return self.last_stored;
        }
        self.read(address, lvalue, if node.has(NODE_TRIVIAL_COPY) { Role::Copies } else { Role::Ordinary });
        self.loaded(address, lvalue)
    }

    fn read(&mut self, address: TermId, lvalue: NodeId, role: Role) {
        let is_kept = self.tree.is_some();
        let is_volatile = self.type_of(lvalue).has(TYPE_VOLATILE);
        match self.terms[self.terms.base(address)] {
            Term::Text(_) => return,
            Term::Global(symbol) if self.tables.symbols[symbol as usize].has(SYMBOL_CONST) && !is_volatile => return,
            // No caller can see a local.
            Term::Local(_) if !is_kept => return,
            _ => {}
        }
        let access = Access { role, ..self.access(address, lvalue, Mode::Read) };
        if !is_kept && self.latest_reads.get(&address).is_some_and(|&step| self.makes_redundant(step, &access)) {
            return;
        }
        let step = self.perform(Action::Access(access), lvalue);
        self.latest_reads.insert(address, step);
    }

    /// Whether a summary learns nothing from `read` once it has the earlier step.
    fn makes_redundant(&self, earlier: StepId, read: &Access) -> bool {
        let step = self.function.step(earlier);
        matches!(&step.action, Action::Access(known) if known.role == Role::Ordinary && known.place == read.place)
            && self.function.encloses(step.region, self.region)
    }

    pub(super) fn stored(&mut self, value: TermId, lvalue: NodeId) -> Stored {
        if self.type_of(lvalue).is_scalar() {
            self.escape(value);
            Stored::Value(value)
        } else {
            Stored::Copy(value)
        }
    }

    fn write(&mut self, address: TermId, lvalue: NodeId, mode: Mode, value: TermId, site: NodeId) {
        let stored = match self.register_at(address) {
            Some(local) => {
                self.assign_register(local, value);
                if self.tree.is_none() {
                    return;
                }
                Stored::Nothing
            }
            None => self.stored(value, lvalue),
        };
        self.perform(Action::Access(Access { stored, ..self.access(address, lvalue, mode) }), site);
    }

    /// An assignment, compound assignment or increment.
    pub(super) fn assignment(&mut self, id: NodeId, usage: Use) -> TermId {
        let (node, target) = (self.node(id), self.node(id).child(0));
        let ty = self.type_of(target);
        let first_step = self.next_step();
        let address = self.value(target);
        let (operand, operand_type) = match node.kind {
            Kind::Assign => (self.value(node.child(1)), self.type_of(node.child(1))),
            _ => (self.terms.constant(1), ty),
        };

        let (old, new, mode);
        if node.op == Operator::None {
            new = if ty.has(TYPE_BIT_FIELD) { self.convert(operand, operand_type, ty) } else { operand };
            (old, mode) = (new, self.plain_mode(id, address, new, first_step, usage));
        } else {
            self.read(address, target, if usage == Use::Discard { Role::FeedsUpdate } else { Role::Ordinary });
            old = self.loaded(address, target);
            self.note_floating_point(id);
            new = self.operate(node.op, [old, operand], [ty, operand_type], ty);
            mode = update_mode(node.op, self.terms.as_constant(operand));
        }
        self.write(address, target, mode, new, if node.kind == Kind::Increment { id } else { target });
        self.last_stored = new;
        match node.kind {
            _ if node.has(NODE_GLVALUE) || !ty.is_scalar() => address,
            Kind::Increment if !node.has(NODE_PREFIX) => old,
            _ => new,
        }
    }

    /// Recognises `n = n + 1` as the update that it is.
    fn plain_mode(&mut self, id: NodeId, address: TermId, value: TermId, first_step: StepId, usage: Use) -> Mode {
        if let Some(constant) = self.terms.as_constant(value) {
            return Mode::Set(constant);
        }
        let source = self.node(self.node(id).child(1));
        if source.kind != Kind::Binary || !self.type_of(id).is_integer() || self.register_at(address).is_some() {
            return Mode::Write;
        }
        let old = self.loaded(address, self.node(id).child(0));
        let mode = match self.terms[value] {
            Term::Apply(operator @ (Operator::BitOr | Operator::BitAnd | Operator::BitXor), a, b)
                if (a == old) != (b == old) =>
            {
                update_mode(operator, None)
            }
            Term::Sum { .. } if self.terms.linear(value).atoms.contains(&(old, 1)) => {
                let amount = self.terms.add_scaled(value, old, -1);
                update_mode(Operator::Add, self.terms.as_constant(amount))
            }
            _ => return Mode::Write,
        };
        let steps = self.function.steps[first_step as usize..].iter_mut();
        let mut reads = steps.filter_map(|step| match &mut step.action {
            Action::Access(access) if access.place.address == address => Some(access),
            _ => None,
        });
        if let (Some(read), Use::Discard) = (reads.next(), usage) {
            read.role = Role::FeedsUpdate;
        }
        mode
    }

    pub(super) fn assembly(&mut self, id: NodeId) -> TermId {
        let node = self.node(id);
        let operands: Vec<_> = node.children().map(|operand| (operand, self.value(operand))).collect();
        let (outputs, inputs) = operands.split_at(node.value as usize);
        inputs.iter().for_each(|&(_, value)| self.escape(value));
        for &(output, address) in outputs {
            let value = self.opaque();
            self.write(address, output, Mode::Write, value, output);
        }
        TermId::UNKNOWN
    }
}

fn update_mode(operator: Operator, operand: Option<i64>) -> Mode {
    match operator {
        Operator::Add => Mode::Adjust(operand.unwrap_or(0)),
        Operator::Subtract => Mode::Adjust(operand.unwrap_or(0).wrapping_neg()),
        Operator::BitOr => Mode::SetBits,
        Operator::BitAnd => Mode::ClearBits,
        Operator::BitXor => Mode::FlipBits,
        _ => Mode::Write,
    }
}
