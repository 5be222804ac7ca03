//! The order among the events that happen, and the two orderings that show a conflict.

use petgraph::Direction::Incoming;
use rustc_hash::FxHashMap;

use super::Clash;
use super::exhibit::Exhibit;
use super::orderings::{Block, Events, Order};
use crate::models::graph::{Kind, Vertex};
use crate::order::Op;
use crate::order::rules::{self, Operands};
use crate::rule::Model;

impl Exhibit<'_, '_> {
    pub fn order(&self) -> Order {
        Order { earlier: self.predecessors(), blocks: self.blocks() }
    }

    fn events_where(&self, test: impl Fn(Vertex) -> bool) -> Events {
        self.happening.iter().enumerate().filter(|(_, vertex)| test(**vertex)).map(|(event, _)| 1 << event).sum()
    }

    fn predecessors(&self) -> Vec<Events> {
        let rules = &self.graph.rules;
        let mut earlier = FxHashMap::<Vertex, Events>::default();
        for vertex in petgraph::algo::toposort(rules, None).unwrap_or_default() {
            let own = |vertex| self.position(vertex).map_or(0, |event| 1 << event);
            let all = rules.neighbors_directed(vertex, Incoming).fold(0, |all, each| all | earlier[&each] | own(each));
            earlier.insert(vertex, all);
        }
        self.happening.iter().map(|vertex| earlier[vertex]).collect()
    }

    /// What the standard sequences indeterminately. The papers have only partial orders.
    fn blocks(&self) -> Vec<Block> {
        let (language, point) = (self.case.scene.language, |vertex: Vertex| self.graph.rules[vertex]);
        let own = self.events_where(|vertex| Some(vertex) != self.handler);
        let below = |node| own & self.events_where(|vertex| self.case.outline.holds(node, point(vertex).node));
        let mut blocks = Vec::new();
        for (id, node) in (0..).zip(&self.expression().nodes).filter(|_| self.model == Model::Standard) {
            let order = rules::sequencing(language, node.op).operands;
            match (node.op, order) {
                (Op::Statements, _) => blocks.push(Block { members: below(id), excluded: own }),
                (_, Operands::Indeterminate | Operands::CalleeFirst(_)) => {
                    let leading = if let Operands::CalleeFirst(count) = order { count } else { 0 };
                    let operands = node.children.iter().skip(leading);
                    blocks.extend(operands.map(|&child| Block { members: below(child), excluded: below(id) }));
                }
                (Op::CompoundAssign(_) | Op::Increment { .. }, _) if !rules::call_can_split_update(language) => {
                    let is_access = |vertex| point(vertex).node == id && point(vertex).event.is_some();
                    let calls = own & self.events_where(|vertex| point(vertex).kind == Kind::Call);
                    blocks.push(Block { members: self.events_where(is_access), excluded: calls });
                }
                _ => {}
            }
        }
        blocks.retain(|block| block.members.count_ones() > 1);
        blocks
    }

    pub fn clash(&self, order: &mut Order) -> Option<Clash> {
        let conflict = self.conflict?;
        let position = |vertex| self.position(vertex);
        let [mut first, mut second] =
            [position(self.graph.vertex(conflict.first)?)?, position(self.graph.vertex(conflict.second)?)?];
        if order.precedes(second, first) {
            (first, second) = (second, first);
        }
        second = self.handler.and_then(position).unwrap_or(second);
        let is_store_delayed = order.precedes(first, second);
        let witnesses = |order: &Order| {
            let forward = order.witness(first, second)?;
            if !is_store_delayed {
                return Some([forward, order.witness(second, first)?]);
            }
            let mut delayed: Vec<_> = forward.iter().copied().filter(|&event| event != first).collect();
            delayed.insert(delayed.iter().position(|&event| event == second)? + 1, first);
            Some([forward, delayed])
        };
        // An update is a whole to the call in `x += f(x++)`, and yet its read is unsequenced with the argument.
        let orderings = witnesses(order).or_else(|| {
            order.blocks.clear();
            witnesses(order)
        });
        Some(Clash {
            events: [first, second].map(|event| self.numbers(&[event])[0]),
            orderings: orderings.map(|both| both.map(|ordering| self.numbers(&ordering))),
            is_store_delayed,
        })
    }
}
