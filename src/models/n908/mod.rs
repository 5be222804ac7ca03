//! WG14 N908, "A formal model of sequence points and related issues" (Clive Feather).
//!
//! S.3.3 examines every permitted ordering. The same status follows from the graph of rules: two events that it does
//! not order are adjacent in some permitted ordering, either way round, and two that it orders are separated in all
//! of them just when an S or F event lies on a path between them.

pub mod events;

use std::cell::OnceCell;
use std::ops::ControlFlow;

use super::Case;
use super::graph::{Graph, Precedence, Reach, Vertex};
use super::ledger::Ledger;
use super::pairs::{Pair, Touch};
use crate::order::{Cause, Conflict, Event, EventId, Layout, Mode, NodeId, Op, Overlap, PlaceMap, Storage};
use crate::rule::{Rule, Verdict};

/// The conflicts, and whether they are all of them.
pub fn conflicts(case: &Case) -> (Vec<Conflict>, bool) {
    let (touches, graph, mut status) = (addresses(case), OnceCell::new(), None);
    let is_complete = case.pairs(&touches, |pair| {
        let status = status.get_or_insert_with(|| {
            let graph = graph.get_or_init(|| events::graph(case.scene, &case.outline, |_, _| {}));
            let (reach, ledger) = (Reach::new(graph), Ledger::new(case));
            Status { case, graph, reach, ledger, touches: &touches, writes: None }
        });
        if status.reach.is_exhausted() { ControlFlow::Break(()) } else { status.judge(pair) }
    });
    match status {
        Some(status) => (status.ledger.conflicts, is_complete && !status.reach.is_exhausted()),
        None => (Vec::new(), is_complete),
    }
}

/// The bytes and bits of each event.
pub fn addresses(case: &Case) -> Vec<Touch> {
    let scene = case.scene;
    let flags = scene.events.iter().find(|event| event.storage == Storage::FloatingPointFlags);
    let mut touches = Vec::with_capacity(scene.events.len());
    for (id, event) in (0..).zip(&scene.events) {
        match event.storage {
            // S.4.3 gives arithmetic no RV event, and each WV event a WF event.
            Storage::FloatingPointModes if !event.is_hidden() => {}
            Storage::FloatingPointModes if event.mode.writes() => {
                touches.push((id, event.layout));
                touches.extend(flags.map(|flags| (id, flags.layout)));
            }
            _ if is_in_union(case, event) => touches.push((id, event.layout.map(whole_bytes))),
            _ => touches.push((id, event.layout)),
        }
    }
    touches
}

/// An update within a call stands for its read too.
fn only_stores(event: &Event) -> bool {
    matches!(event.mode, Mode::Write | Mode::Set(_))
}

fn is_in_union(case: &Case, event: &Event) -> bool {
    let expression = &case.scene.expression;
    let lvalue = expression[event.node].children.first().map(|&child| expression[child].op);
    !event.is_hidden() && matches!(lvalue, Some(Op::Member { in_union: true, .. }))
}

/// S.3.2.6 designates bits only for the bit-fields of a structure.
fn whole_bytes(mut layout: Layout) -> Layout {
    let skipped = layout.start.rem_euclid(8);
    (layout.start, layout.bits) = (layout.start - skipped, layout.bits.saturating_add(skipped + 7) / 8 * 8);
    layout
}

struct Status<'a> {
    case: &'a Case<'a>,
    graph: &'a Graph,
    reach: Reach<'a>,
    ledger: Ledger<'a>,
    touches: &'a [Touch],
    writes: Option<PlaceMap<(EventId, Layout)>>,
}

impl Status<'_> {
    /// S.3.3, and S.4.3 for the flags.
    fn judge(&mut self, pair: Pair) -> ControlFlow<()> {
        let (a, b) = (&self.case.scene[pair.first], &self.case.scene[pair.second]);
        let (Some(x), Some(y)) = (self.graph.vertex(pair.first), self.graph.vertex(pair.second)) else {
            return ControlFlow::Continue(());
        };
        let (forward, backward) = (self.reach.precedence(x, y), self.reach.precedence(y, x));
        let is_unordered = forward == Precedence::None && backward == Precedence::None;
        let can_follow_write =
            |first: &Event, precedence| first.mode.writes() && (is_unordered || precedence == Precedence::Before);
        if !a.is_hidden() && !b.is_hidden() {
            return match can_follow_write(a, forward) || can_follow_write(b, backward) {
                true if a.is_floating_point() => {
                    self.ledger.record(pair, Rule::Fenv, Verdict::Unspecified, Cause::FlagsSetTwice)
                }
                true => self.ledger.judge(pair, Verdict::Undefined),
                false if is_unordered && pair.is_certain => {
                    self.ledger.record(pair, Rule::Volatile, Verdict::Unspecified, Cause::Same)
                }
                false => ControlFlow::Continue(()),
            };
        }
        let matters = match () {
            _ if !is_unordered => false,
            _ if only_stores(a) && only_stores(b) && pair.is_certain => self.can_both_be_last(pair, [x, y]),
            _ => a.mode.writes() || b.mode.writes(),
        };
        self.ledger.judge(pair, if matters { Verdict::Unspecified } else { Verdict::Defined })
    }

    /// Whether, in some canonical form, no write that covers one of the two comes after either.
    fn can_both_be_last(&mut self, pair: Pair, vertices: [Vertex; 2]) -> bool {
        let scene = self.case.scene;
        let writes = self.writes.get_or_insert_with(|| {
            let mut writes = PlaceMap::default();
            for &(event, layout) in self.touches.iter().filter(|&&(event, _)| scene[event].mode.writes()) {
                layout.inspect(|layout| writes.bucket(layout).push((event, *layout)));
            }
            writes
        });
        let mut overwriters = Vec::new();
        for place in [pair.first, pair.second].into_iter().filter_map(|event| scene[event].layout) {
            let end = |layout: &Layout| layout.start.saturating_add(layout.bits);
            for (event, layout) in writes.near(&place) {
                let is_later = |later| vertices.iter().any(|&it| self.reach.precedence(it, later) != Precedence::None);
                if layout.start <= place.start
                    && end(&place) <= end(layout)
                    && self.graph.vertex(*event).is_some_and(is_later)
                    && layout.overlap(&place) == Overlap::Same
                {
                    overwriters.push(scene[*event].node);
                }
            }
        }
        overwriters.is_empty() || can_avoid(self.case, &overwriters, [scene[pair.first].node, scene[pair.second].node])
    }
}

/// Whether some canonical form has the nodes of `kept` and none of `avoided`.
fn can_avoid(case: &Case, avoided: &[NodeId], kept: [NodeId; 2]) -> bool {
    let (outline, nodes) = (&case.outline, &case.scene.expression.nodes);
    let mut is_bound = vec![false; nodes.len()];
    avoided.iter().for_each(|&node| is_bound[node as usize] = true);
    for (id, node) in (0..).zip(nodes) {
        let arms = outline.arms(id);
        let bound = |child: &NodeId| is_bound[*child as usize];
        let in_arms = match arms.iter().find(|&&arm| kept.iter().any(|&node| outline.holds(arm, node))) {
            Some(taken) => bound(taken),
            None => arms.len() == 2 && arms.iter().all(bound),
        };
        is_bound[id as usize] |= in_arms || node.children[..node.children.len() - arms.len()].iter().any(bound);
    }
    is_bound.last() == Some(&false)
}
