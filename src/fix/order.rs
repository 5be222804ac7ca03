//! Chooses one of the orders that the language allows, and lists the pairs of accesses for which it may matter.

use std::collections::BTreeMap;

use super::{Direction, Fixability, Ordering, Pair, Request};
use crate::check::{Examined, Footprints, Subject};
use crate::facts::{Body, Class, Kind, NodeFlags, NodeId, Operator};
use crate::order::rules::{self, Operands};
use crate::order::{Conflict, Mode, Op};
use crate::program::Program;
use crate::report::finding::Location;
use crate::rule::{FaultKind, Rule};
use crate::stack::with_room;
use crate::witness::{Difference, Via};

/// Each access is compared with every other.
const MOST_ACCESSES: usize = 256;

/// The only safe order of the two accesses of a fault of lifetime.
#[derive(Clone, Copy)]
enum Safe {
    UseThenEnd([NodeId; 2]),
    WriteThenRead([NodeId; 2]),
}

/// `locate` gives the position of a node of the subject's function. The request's units are left to the caller.
pub fn request<'p>(
    program: &'p Program<'p>,
    subject: Subject<'p>,
    examined: &Examined,
    conflict: &Conflict,
    locate: impl Fn(NodeId) -> Location,
) -> Fixability {
    let body = &*subject.function.body;
    let node = |event| examined.trace(event).steps.first().map(|it| it.node);
    let (Some(first), Some(second)) = (node(conflict.first), node(conflict.second)) else {
        return Err("the accesses are out of sight".to_owned());
    };
    let is_access = |id: NodeId| {
        let node = &body[id];
        let acts = node.is_call() || matches!(node.kind, Kind::Load | Kind::Assign | Kind::Increment);
        (acts && !node.has(NodeFlags::SCAFFOLD)) || id == first || id == second
    };
    let accesses: Vec<_> = body.subtree(subject.root).filter(|&id| is_access(id)).collect();
    if accesses.len() > MOST_ACCESSES {
        return Err("the expression is too large".to_owned());
    }
    let reported = [first, second];
    let safe = safe_order(subject, examined, conflict, reported)?;
    let footprints = Footprints::new(program, subject, &accesses);
    let mark = |&id: &NodeId| Location { handle: None, ..locate(id + u32::from(body[id].kind == Kind::Load)) };
    let places = accesses.iter().map(|id| (*id, mark(id))).collect();
    let planner = Planner { subject, body, accesses, places, footprints, reported, safe };
    let position = Location { handle: None, ..locate(subject.root) };
    let orderings = [Direction::LeftToRight, Direction::RightToLeft].map(|direction| {
        let mut order = Vec::new();
        planner.visit(subject.root, direction, &mut order);
        planner.make_safe(&mut order);
        let accesses = order.iter().map(|id| planner.places[id].clone()).collect();
        Ordering { position: position.clone(), accesses, pairs: planner.pairs(&order) }
    });
    Ok(Request { orderings, units: Vec::new() })
}

/// The two accesses in their only safe order, if there is but one. Fails where no order is a cure.
fn safe_order(
    subject: Subject,
    examined: &Examined,
    conflict: &Conflict,
    [a, b]: [NodeId; 2],
) -> Result<Option<Safe>, &'static str> {
    let body = &*subject.function.body;
    match conflict.rule {
        _ if a == b => return Err("one operand makes both accesses"),
        Rule::OrderDependent | Rule::Fenv | Rule::Unproven => {}
        // As in `*p++ << 8 | *p++`. In `a[i] = i++` the author may have meant either value.
        Rule::Unsequenced => {
            let is_plain = |conflict: &Conflict| {
                let step = |event| {
                    Some(examined.trace(event).steps.first()?.node).filter(|&it| body[it].kind == Kind::Increment)
                };
                let steps = step(conflict.first).zip(step(conflict.second));
                steps.is_some_and(|(a, b)| body[operator_between(subject, a, b)].kind != Kind::Assign)
            };
            let is_plain = examined.conflicts.iter().filter(|it| it.rule == Rule::Unsequenced).all(is_plain);
            return if is_plain { Ok(None) } else { Err("the expression is undefined, and has no plain reading") };
        }
        _ => return Err("the rule has no fix"),
    }
    let reads_unset = reads_unset_local(subject, a) || reads_unset_local(subject, b);
    let Some(witness) = examined.witness.as_ref().filter(|_| !reads_unset) else { return Ok(None) };

    // Two results of one function that differ only in what is left behind are most often one buffer.
    let shares_buffer = witness.kind == FaultKind::State && may_share_buffer(subject, a, b);
    if shares_buffer || matches!(witness.difference, Difference::Pointee { is_own: false, .. }) {
        return Err("an operand changes what another's result points to, so that needs a copy");
    }
    if witness.kind != FaultKind::Lifetime {
        return Ok(None);
    }
    let sides = [(conflict.first, a), (conflict.second, b)];
    let ends = sides.map(|(event, node)| {
        let (mode, via) = (examined.scene[event].mode, examined.trace(event).via);
        mode == Mode::Free || matches!(via, Via::Moved(_)) || (mode.writes() && body[node].kind == Kind::Construct)
    });
    // With nothing ended by the pair itself, the write replaces a pointer that the other must not read too early.
    match (ends, sides.map(|(event, _)| examined.scene[event].mode.writes())) {
        ([true, false], _) => Ok(Some(Safe::UseThenEnd([b, a]))),
        ([false, true], _) => Ok(Some(Safe::UseThenEnd([a, b]))),
        _ if returns_pointer(body, a) && returns_pointer(body, b) => {
            Err("each operand may free what the other returns")
        }
        ([false, false], [true, false]) => Ok(Some(Safe::WriteThenRead([a, b]))),
        ([false, false], [false, true]) => Ok(Some(Safe::WriteThenRead([b, a]))),
        _ => Err("neither order is known to be safe"),
    }
}

fn returns_pointer(body: &Body, id: NodeId) -> bool {
    body[id].is_call() && body.type_of(id).class == Class::Pointer
}

/// Whether both are calls of one function that returns a pointer.
fn may_share_buffer(Subject { function, .. }: Subject, a: NodeId, b: NodeId) -> bool {
    let [callee, other] =
        [a, b].map(|id| returns_pointer(&function.body, id).then(|| function.direct_callee(id)).flatten());
    callee.is_some() && callee == other
}

/// Whether the access reads a local, or a part of one, that nothing before the expression gives a value.
fn reads_unset_local(Subject { function, root }: Subject, access: NodeId) -> bool {
    let body = &*function.body;
    let is_part = |id: &NodeId| match body[*id].kind {
        Kind::Member => !body[*id].has(NodeFlags::ARROW),
        Kind::Subscript | Kind::Dereference => body[id + 1].kind == Kind::Decay,
        kind => kind == Kind::Decay,
    };
    let whole = body.subtree(access).skip(1).find(|id| !is_part(id)).map(|id| &body[id]);
    let local = whole.filter(|it| it.kind == Kind::Local && !it.has(NodeFlags::REFERENCE)).map(|it| it.value as u32);
    body[access].kind == Kind::Load && local.is_some_and(|local| function.is_unset_before(local, root))
}

/// The lowest node that holds both.
fn operator_between(Subject { function, root }: Subject, a: NodeId, b: NodeId) -> NodeId {
    let mut upwards = std::iter::once(a).chain(function.ancestors(a));
    upwards.find(|&it| function.body.subtree(it).contains(&b)).unwrap_or(root)
}

struct Planner<'p> {
    subject: Subject<'p>,
    body: &'p Body,
    /// In ascending order.
    accesses: Vec<NodeId>,
    places: BTreeMap<NodeId, Location>,
    footprints: Footprints,
    reported: [NodeId; 2],
    safe: Option<Safe>,
}

impl Planner<'_> {
    fn operands(&self, id: NodeId) -> Operands {
        rules::sequencing(self.subject.function.language, Op::of(&self.body[id])).operands
    }

    /// The position of the first of a node's children that the language leaves unordered.
    fn first_open(&self, id: NodeId) -> usize {
        match self.operands(id) {
            _ if self.body[id].kind.is_statement() => usize::MAX,
            Operands::Unsequenced | Operands::Indeterminate => 0,
            Operands::CalleeFirst(leading) => leading,
            _ => usize::MAX,
        }
    }

    fn visit(&self, id: NodeId, direction: Direction, order: &mut Vec<NodeId>) {
        let (node, mut children) = (&self.body[id], Vec::from_iter(self.body.children(id)));
        let first_open = self.first_open(id).min(children.len());
        let (ordered, open) = children.split_at_mut(first_open);
        if matches!(self.operands(id), Operands::RightToLeft | Operands::CalleeFirst(_)) {
            ordered.reverse();
        }
        if node.is_call() && direction == Direction::RightToLeft {
            // GCC takes the callee first, and the object of a member function too.
            let is_method = node.has(NodeFlags::HAS_OBJECT) && node.op == Operator::None;
            let leading = (1 + usize::from(is_method)).saturating_sub(first_open).min(open.len());
            open[leading..].reverse();
        } else if node.kind == Kind::List && direction == Direction::LeftToRight {
            // Designators may name the members in any order. GCC takes them as they are declared.
            open.sort_by_key(|&it| self.places.range(self.body.subtree(it)).next().map(|(_, place)| place));
        } else if node.kind == Kind::Assign && self.may_move_target(open) {
            open.reverse();
        }
        children.into_iter().for_each(|child| with_room(|| self.visit(child, direction, order)));
        order.extend(self.accesses.binary_search(&id).is_ok().then_some(id));
    }

    /// Delays what would end a life too soon, or read what is not there yet.
    fn make_safe(&self, order: &mut [NodeId]) {
        for &read in self.accesses.iter().filter(|&&it| reads_unset_local(self.subject, it)) {
            self.delay(order, read, |it| self.footprints.acts(it) && self.footprints.meet(it, read));
        }
        match self.safe {
            Some(Safe::UseThenEnd([_, end])) => self.delay(order, end, |it| self.must_precede(it, end)),
            Some(Safe::WriteThenRead([write, read])) => self.delay(order, read, |it| it == write),
            None => {}
        }
    }

    /// Puts an access, and all that the language orders after it, behind the others that pass the test.
    fn delay(&self, order: &mut [NodeId], access: NodeId, goes_first: impl Fn(NodeId) -> bool) {
        let Some(start) = order.iter().position(|&it| it == access) else { return };
        let follows = |it: NodeId| !self.is_open(access, it);
        if let Some(last) = order[start..].iter().rposition(|&it| !follows(it) && goes_first(it)) {
            order[start..=start + last].sort_by_key(|&it| follows(it));
        }
    }

    /// Whether the language leaves two accesses unordered.
    fn is_open(&self, a: NodeId, b: NodeId) -> bool {
        let operator = operator_between(self.subject, a, b);
        let first = self.body.children(operator).nth(self.first_open(operator));
        first.is_some_and(|start| start <= a.min(b))
    }

    /// Whether `end` is the reported end of a life, and the access is the reported use or another by the same variable.
    fn must_precede(&self, access: NodeId, end: NodeId) -> bool {
        let Some(Safe::UseThenEnd([used, ended])) = self.safe else { return false };
        let variables = |top: NodeId| {
            let nodes = self.body.subtree(top).map(|id| (self.body[id].kind, self.body[id].value));
            nodes.filter(|(kind, _)| matches!(kind, Kind::Local | Kind::Global))
        };
        // A pointer that is read early may be the one that is replaced.
        let is_another = || {
            self.is_open(access, end)
                && !(self.body[access].kind == Kind::Load && self.gives_address(access))
                && !self.may_end_life(access)
                && self.footprints.meet(access, end)
                && variables(access).any(|own| variables(used).any(|it| it == own))
        };
        end == ended && (access == used || is_another())
    }

    fn gives_address(&self, id: NodeId) -> bool {
        self.body.type_of(id).class == Class::Pointer || self.body[id].has(NodeFlags::GLVALUE)
    }

    /// By a free, a close or a move.
    fn may_end_life(&self, id: NodeId) -> bool {
        matches!(self.safe, Some(Safe::UseThenEnd([_, end])) if end == id)
            || self.footprints.frees(id)
            || (self.body[id].kind == Kind::Construct && self.footprints.acts(id))
    }

    /// Whether an assignment's value may free memory, while its target is found through a pointer in memory.
    fn may_move_target(&self, operands: &[NodeId]) -> bool {
        let &[target, value] = operands else { return false };
        let within = |top: NodeId| self.accesses.iter().copied().filter(move |it| self.body.subtree(top).contains(it));
        let is_pointer = |id: NodeId| self.gives_address(id) && self.body.register(id + 1).is_none();
        within(value).any(|it| self.footprints.frees(it)) && within(target).any(is_pointer)
    }

    /// Whether to order an unreported pair could make a second fault certain, and so hide it. The search stops at one
    /// fault of lifetime, and no order cures a shared buffer. Such a pair waits for the next analysis.
    fn may_hide_fault(&self, a: NodeId, b: NodeId) -> bool {
        let shares_with = |other: NodeId| may_share_buffer(self.subject, a, other);
        self.safe.is_some() || (shares_with(b) && !self.reported.into_iter().all(shares_with))
    }

    fn pairs(&self, order: &[NodeId]) -> Vec<Pair> {
        let mut pairs = Vec::new();
        for (first, &a) in (0..).zip(order) {
            for (second, &b) in (0..).zip(order).skip(first as usize + 1) {
                let is_reported = self.reported == [a, b] || self.reported == [b, a];
                if self.body.subtree(b).contains(&a) && !is_reported {
                    continue;
                }
                let is_open = is_reported || self.is_open(a, b);
                let ends_life = self.must_precede(a, b);
                if is_open && !is_reported && !ends_life && self.may_hide_fault(a, b) {
                    let may_go_first = self.safe.is_none() || !(self.may_end_life(a) || self.gives_address(a));
                    if may_go_first && self.footprints.meet(a, b) {
                        pairs.push(Pair { first, second, is_open: false, is_reported, is_check: false, ends_life });
                    }
                    continue;
                }
                // An order that the language gives must also hold against unseen code, and where a call does not return.
                let is_kept = !is_open && (self.footprints.may_meet_unseen(a, b) || self.footprints.acts(a));
                let matters = is_reported || is_kept || self.footprints.meet(a, b);
                let is_check = !matters && !is_open && self.body[a].is_call();
                if matters || is_check {
                    pairs.push(Pair { first, second, is_open, is_reported, is_check, ends_life });
                }
            }
        }
        pairs
    }
}
