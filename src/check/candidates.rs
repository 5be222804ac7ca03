//! Finds the operators whose unordered operands have footprints that meet, with a write. Nearly no expression has one.

use rustc_hash::FxHashMap;

use super::subject::Subject;
use crate::facts::{Kind, NodeFlags, NodeId, Operator, TypeFlags};
use crate::order::Op;
use crate::order::rules::{self, Operands};
use crate::program::{Contested, Footprint, Program, Root, Touch, Use};
use crate::stack::with_room;

#[derive(Default)]
pub struct Candidate {
    /// In ascending order.
    pub operators: Vec<NodeId>,
    pub contested: Contested,
}

/// Whether an operator below the root has a side effect, or an update has a read that is unordered with one.
pub fn has_own_side_effect(Subject { function, root }: Subject) -> bool {
    let body = &*function.body;
    let acts = |id: NodeId| match body[id].kind {
        Kind::Load => body.type_of(id + 1).has(TypeFlags::VOLATILE),
        Kind::Assign | Kind::Increment => id != root,
        _ => false,
    };
    body.subtree(root).any(acts)
}

pub fn find<'p>(program: &'p Program<'p>, subject: Subject<'p>) -> Candidate {
    let mut finder = Finder { program, subject, found: Candidate::default() };
    finder.visit(subject.root, false);
    finder.found.operators.sort_unstable();
    finder.found.operators.dedup();
    finder.found
}

/// What a subtree may touch. Locals are bits of a mask.
#[derive(Clone, Default)]
struct Touched {
    memory: Footprint,
    locals_read: u64,
    locals_written: u64,
}

/// Two accesses that operators make without a sequence between them are undefined, and need no witness.
#[derive(Default)]
struct Operand {
    all: Touched,
    /// Within calls, or otherwise in a sequence of their own.
    hidden: Touched,
}

struct Finder<'f> {
    program: &'f Program<'f>,
    subject: Subject<'f>,
    found: Candidate,
}

impl Touched {
    fn is_empty(&self) -> bool {
        self.memory.reads.is_empty()
            && self.memory.writes.is_empty()
            && !self.memory.frees
            && self.locals_read | self.locals_written == 0
    }

    fn shares_local(&self, other: &Self) -> bool {
        self.locals_written & (other.locals_read | other.locals_written) | self.locals_read & other.locals_written != 0
    }

    fn absorb(&mut self, other: &Self) {
        if self.is_empty() {
            *self = other.clone();
        } else if !other.is_empty() {
            self.memory = Footprint::new([].iter(), [&self.memory, &other.memory].into_iter());
            self.locals_read |= other.locals_read;
            self.locals_written |= other.locals_written;
        }
    }
}

impl Finder<'_> {
    fn visit(&mut self, id: NodeId, is_in_block: bool) -> Operand {
        let (function, body) = (self.subject.function, &*self.subject.function.body);
        let (node, mut whole) = (&body[id], Operand::default());
        if node.end == id + 1 {
            return whole;
        }
        let is_in_block = is_in_block || node.kind == Kind::Statements;
        let order = rules::sequencing(function.language, Op::of(node)).operands;
        let (first, is_unsequenced) = match order {
            _ if is_in_block || node.has(NodeFlags::SCAFFOLD) => (usize::MAX, false),
            Operands::Unsequenced => (0, true),
            Operands::Indeterminate => (0, false),
            Operands::CalleeFirst(leading) => (leading, false),
            _ => (usize::MAX, false),
        };
        let mut ordered = Operand::default();
        for (position, child) in body.children(id).enumerate() {
            let operand = with_room(|| self.visit(child, is_in_block));
            let is_update = node.kind == Kind::Assign
                && node.op != Operator::None
                && rules::call_can_split_update(function.language);
            if position == 1 && is_update && is_unsequenced {
                self.meet(id, &self.own(id, false).all, &operand.hidden);
            }
            match is_unsequenced {
                _ if position <= first => {}
                true => {
                    self.meet(id, &whole.hidden, &operand.all);
                    self.meet(id, &whole.all, &operand.hidden);
                }
                false => self.meet(id, &whole.all, &operand.all),
            }
            if position < first { &mut ordered } else { &mut whole }.absorb(&operand);
        }
        // Nothing is unordered with what the root itself does.
        if id != self.subject.root {
            whole.absorb(&ordered);
            whole.absorb(&self.own(id, is_in_block));
        }
        whole
    }

    fn own(&self, id: NodeId, is_in_block: bool) -> Operand {
        let (function, node) = (self.subject.function, &self.subject.function.body[id]);
        let (mut touches, mut all) = (Vec::<Touch>::new(), Touched::default());
        self.program.touches_at(function, id, |touch, root| {
            let bit = if let Root::Local(local) = root { 1 << (local % u64::BITS) } else { 0 };
            let is_register = matches!(root, Root::Local(local) if function.body.locals[local as usize].is_register);
            if !is_register || !node.has(NodeFlags::SCAFFOLD) {
                *(if touch.usage == Use::Read { &mut all.locals_read } else { &mut all.locals_written }) |= bit;
                touches.extend((!is_register).then_some(touch));
            }
        });
        let callees = self.program.callees_at(function, id);
        if !touches.is_empty() || !callees.is_empty() {
            all.memory = Footprint::new(touches.iter(), callees.iter().map(|&it| self.program.footprint(it)));
        }
        let is_hidden = is_in_block
            || node.is_call()
            || !callees.is_empty()
            || node.has(NodeFlags::FENV_ACCESS | NodeFlags::TRIVIAL_COPY);
        Operand { hidden: if is_hidden { all.clone() } else { Touched::default() }, all }
    }

    fn meet(&mut self, operator: NodeId, a: &Touched, b: &Touched) {
        if a.is_empty() || b.is_empty() {
            return;
        }
        let contested = Contested::between(&a.memory, &b.memory);
        if a.shares_local(b) || !contested.is_empty() {
            self.found.operators.push(operator);
            self.found.contested.absorb(&contested);
        }
    }
}

impl Operand {
    fn absorb(&mut self, other: &Self) {
        self.all.absorb(&other.all);
        self.hidden.absorb(&other.hidden);
    }
}

/// What each of some nodes may touch by itself, without its operands.
pub struct Footprints(FxHashMap<NodeId, Touched>);

impl Footprints {
    pub fn new<'p>(program: &'p Program<'p>, subject: Subject<'p>, nodes: &[NodeId]) -> Self {
        let finder = Finder { program, subject, found: Candidate::default() };
        let own = |&id: &NodeId| {
            let (function, mut touched) = (subject.function, finder.own(id, false).all);
            let has_body = |callee| program.symbols.definition(callee).is_some();
            touched.memory.calls_unseen |=
                function.body[id].is_call() && !function.direct_callee(id).is_some_and(has_body) && touched.is_empty();
            (id, touched)
        };
        Self(nodes.iter().map(own).collect())
    }

    pub fn frees(&self, node: NodeId) -> bool {
        self.0[&node].memory.frees
    }

    /// Whether it writes or frees anything.
    pub fn acts(&self, node: NodeId) -> bool {
        let Touched { memory, locals_written, .. } = &self.0[&node];
        !memory.writes.is_empty() || memory.frees || *locals_written != 0
    }

    pub fn meet(&self, a: NodeId, b: NodeId) -> bool {
        let (a, b) = (&self.0[&a], &self.0[&b]);
        a.shares_local(b) || !Contested::between(&a.memory, &b.memory).is_empty()
    }

    /// Whether one runs code that is out of sight, and the other touches anything that this could reach.
    pub fn may_meet_unseen(&self, a: NodeId, b: NodeId) -> bool {
        let both = [a, b].map(|node| &self.0[&node].memory);
        both.iter().any(|it| it.calls_unseen) && both.iter().all(|it| !it.is_pure() || !it.reads.is_empty())
    }
}
