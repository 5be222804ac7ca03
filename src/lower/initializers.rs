//! Gives new objects their first values.

use super::{Lowering, Use, tree};
use crate::facts::{Access, Action, Mode, Role, Stored};
use crate::flat::raw::{NODE_IN_PLACE, NODE_ONCE, NODE_REFERENCE};
use crate::flat::{Class, Kind, NodeId};
use crate::place::{Place, Term, TermId};

impl Lowering<'_> {
    pub(super) fn receive_parameters(&mut self) {
        for (index, parameter) in self.body.locals[..self.body.parameter_count].iter().enumerate() {
            let (index, ty) = (index as u32, self.tables.ty(parameter.type_));
            self.function.parameters.push(self.tables.string(parameter.name).to_owned());
            let value = self.terms.intern(Term::Parameter(index));
            if self.survey.is_register(index) {
                self.assign_register(index, value);
                continue;
            }
            let place = Place::untyped(self.terms.intern(Term::Local(index)), ty.bits);
            self.fill(place, if ty.is_scalar() { Stored::Value(value) } else { Stored::Copy(value) }, 0);
        }
    }

    pub(super) fn fill(&mut self, place: Place, stored: Stored, site: NodeId) {
        let (mode, role) = (Mode::Write, Role::Initializes);
        self.record(
            Action::Access(Access { place, mode, stored, role, is_volatile: false, is_sig_atomic: false }),
            site,
        );
    }

    pub(super) fn declaration(&mut self, id: NodeId) -> TermId {
        let (node, region) = (self.node(id), self.region);
        if node.has(NODE_ONCE) {
            let once = self.enter(self.always);
            self.function.regions[once as usize].runs_once = true;
        }
        let (target, mark) = (node.child(0), self.tree.as_ref().map(tree::Builder::mark));
        let address = self.storage(target);
        if let (Some(tree), Some(mark)) = (&mut self.tree, mark) {
            tree.close(mark, tree::op_of(&self.body[target]), target, &self.body[target]);
        }
        self.initialize(address, target, node.child(1));
        if node.has(NODE_ONCE) {
            self.region = region;
        }
        address
    }

    /// `target` gives the type of the object at `address`.
    fn initialize(&mut self, address: TermId, target: NodeId, source: NodeId) {
        let is_element_or_variable = target != source;
        let is_reference = is_element_or_variable && self.node(target).has(NODE_REFERENCE);
        let value = self.expression(source, if is_reference { Use::Value } else { Use::Into(address) });
        if let Some(local) = self.register_at(address) {
            return self.assign_register(local, value);
        }
        // A local's first value matters only where it can lead to other objects.
        let is_number = self.type_of(target).is_scalar() && self.type_of(target).class != Class::Pointer;
        let is_private = matches!(self.terms[self.terms.base(address)], Term::Local(_) | Term::Fresh(_));
        let is_built_in_place = matches!(self.node(source).kind, Kind::List | Kind::Lambda | Kind::Construct);
        let is_named_local = self.node(target).kind == Kind::Local;
        if (is_built_in_place && !is_reference) || (is_private && is_number && !is_reference && is_named_local) {
            return;
        }
        let mut access = Access { role: Role::Initializes, ..self.access(address, target, Mode::Write) };
        if is_reference {
            self.escape(value);
            (access.place, access.stored) = (Place::untyped(address, 8), Stored::Value(value));
        } else {
            access.stored = self.stored(value, target);
        }
        self.record(Action::Access(access), target);
    }

    /// Where an expression that builds an object puts it.
    pub(super) fn destination(&mut self, usage: Use) -> TermId {
        if let Use::Into(address) = usage { address } else { self.temporary() }
    }

    pub(super) fn list(&mut self, id: NodeId, usage: Use) -> TermId {
        if self.type_of(id).is_scalar() && self.node(id).children().is_empty() {
            return TermId::ZERO;
        }
        let object = self.destination(usage);
        for element in self.node(id).children() {
            let node = self.node(element);
            if node.kind == Kind::Element {
                let address = self.member(object, node);
                self.initialize(address, element, node.child(0));
            }
        }
        object
    }

    /// A temporary, a compound literal or a new expression.
    pub(super) fn new_object(&mut self, id: NodeId) -> TermId {
        let node = self.node(id);
        let object = match node.kind {
            Kind::Temporary | Kind::Callable => self.temporary(),
            _ if node.has(NODE_IN_PLACE) => self.opaque(),
            _ => {
                self.unnamed += 1;
                self.terms.intern(Term::Fresh(u32::MAX - self.unnamed))
            }
        };
        self.initialize(object, node.child(0), node.child(0));
        for operand in node.children().skip(1) {
            self.value(operand);
        }
        object
    }
}
