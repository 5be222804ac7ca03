//! Numbers the events of one route through an expression, and gathers all that is shown of them.

use std::ops::ControlFlow;

use petgraph::visit::{DfsPostOrder, EdgeRef, Reversed, Walker};
use rustc_hash::FxHashSet;

use super::orderings::MOST_EVENTS;
use super::paths::Route;
use super::{Edge, Event, Grounds, Number, Path, Row, canonical};
use crate::check::{Examined, Subject};
use crate::describe::Describer;
use crate::models::graph::{Graph, Kind, Set, Vertex};
use crate::models::pairs::Pair;
use crate::models::{Case, dr087, n908, n926, operations};
use crate::order::rules::{self, Completion, Operands};
use crate::order::{Conflict, EventId, Expression, Mode, NodeId, Op, Role, Storage};
use crate::rule::Model;

const MOST_NODES: usize = 2000;
const MOST_PATHS: usize = 8;
const MOST_ORDERINGS: usize = 24;
const MOST_EFFECTS: usize = 4;
const MOST_PAIRS: usize = 1000;

pub struct Exhibit<'a, 'p> {
    describer: &'a Describer<'p>,
    examined: &'a Examined,
    pub case: &'a Case<'a>,
    pub model: Model,
    pub route: Route,
    pub graph: Graph,
    /// The first of the pairs of accesses to one object.
    pub pairs: Vec<Pair>,
    pub conflict: Option<&'a Conflict>,
    texts: Vec<String>,
    /// The vertices that are shown, by number.
    numbered: Vec<Vertex>,
    /// Those among them that happen, which are the events of `order`.
    pub happening: Vec<Vertex>,
    /// The call of the signal handler that the conflict is about.
    pub handler: Option<Vertex>,
    handler_name: &'a str,
}

/// The central and the incidental events of each subexpression.
type Table = Vec<[Vec<Vertex>; 2]>;

/// The first conflict is the one that is shown. `handler_name` is that of the signal handler that it is about.
pub fn grounds(
    describer: &Describer,
    subject: Subject,
    examined: &Examined,
    case: &Case,
    handler_name: Option<&str>,
) -> Grounds {
    let (model, expression, mut table) = (case.settings.model, &case.scene.expression, Table::new());
    let conflict = examined.conflicts.first();
    let wanted: Vec<_> = conflict.iter().flat_map(|it| [it.first, it.second]).map(|it| case.scene[it].node).collect();
    let (route, mut graph) = (Route::through(&case.outline, &wanted), graph_of(model, case, &mut table));
    let handler = handler_name.map(|_| graph.add(Kind::Call, expression.root()));
    let happens = |vertex: &Vertex| !matches!(graph.rules[*vertex].kind, Kind::Dummy | Kind::Lvalue);
    let on_route = graph.rules.node_indices().filter(|&vertex| route.takes(graph.rules[vertex].node));
    let numbered: Vec<_> = match model {
        Model::N908 => on_route.collect(),
        _ => earlier_first(&graph, on_route).filter(|it| happens(it) && route.takes(graph.rules[*it].node)).collect(),
    };
    let happening: Vec<_> = numbered.iter().copied().filter(happens).collect();
    let mut exhibit = Exhibit {
        describer,
        examined,
        case,
        model,
        route,
        graph,
        pairs: Vec::new(),
        conflict,
        texts: expression.nodes.iter().map(|node| describer.text(subject.function.entity, node.site)).collect(),
        numbered,
        happening,
        handler,
        handler_name: handler_name.unwrap_or_default(),
    };
    if expression.nodes.len() > MOST_NODES || exhibit.happening.len() > MOST_EVENTS {
        return Grounds { clause: exhibit.clause(conflict), permitted_orderings: 1, ..Grounds::default() };
    }
    let touches = if model == Model::N908 { n908::addresses(case) } else { case.touches() };
    case.pairs(&touches, |pair| {
        exhibit.pairs.extend(pair.is_certain.then_some(pair));
        if exhibit.pairs.len() < MOST_PAIRS { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    exhibit.grounds(&table)
}

/// The vertices from left to right, except that each follows all that must come before it.
fn earlier_first(graph: &Graph, vertices: impl Iterator<Item = Vertex>) -> impl Iterator<Item = Vertex> {
    let (backwards, mut sorted) = (Reversed(&graph.rules), Vec::new());
    let mut search = DfsPostOrder::empty(backwards);
    for vertex in vertices {
        search.move_to(vertex);
        sorted.extend((&mut search).iter(backwards));
    }
    sorted.into_iter()
}

fn graph_of(model: Model, case: &Case, table: &mut Table) -> Graph {
    let (scene, language) = (case.scene, case.scene.language);
    match model {
        Model::Standard => {
            // C++11 does without sequence points.
            let boundary = if language.is_cxx && language.year >= 2011 { Kind::Dummy } else { Kind::SequencePoint };
            operations::graph(scene, boundary, |op| {
                let sequencing = rules::sequencing(language, op);
                (sequencing.operands, sequencing.completion)
            })
        }
        Model::N908 => n908::events::graph(scene, &case.outline, |_, associated| {
            let with = |set: &Set, more: Option<Vertex>| set.last.iter().copied().chain(more).collect();
            table.push([with(&associated.central, associated.lvalue), with(&associated.incidental, None)]);
        }),
        // A.5: an operator comes after all that is below it.
        Model::N926 => operations::graph(scene, Kind::SequencePoint, |op| {
            let operands = match op {
                Op::Conditional => Operands::Alternatives,
                _ if n926::is_ordering(op) => Operands::LeftToRight,
                _ => Operands::Unsequenced,
            };
            let has_point = n926::has_point_inside(op) || op == Op::Statements;
            (operands, if has_point { Completion::SequencePoint } else { Completion::Stored })
        }),
        Model::Dr087 => dr087::graph(scene),
    }
}

impl Exhibit<'_, '_> {
    fn grounds(&self, table: &Table) -> Grounds {
        let mut order = self.order();
        let (permitted_orderings, is_count_exact) = order.count();
        let covers = order.covers();
        let others = Route::all(&self.case.outline, MOST_PATHS + 1).into_iter().filter(|route| *route != self.route);
        let routes: Vec<_> = [self.route.clone()].into_iter().chain(others).collect();
        let reasons = self.reasons(self.conflict);
        Grounds {
            clause: reasons.first().map_or_else(|| self.clause(self.conflict), |reason| reason.clause.clone()),
            reasons,
            tree: self.tree(),
            paths: routes.iter().take(MOST_PATHS).map(|route| self.path(route)).collect(),
            has_more_paths: routes.len() > MOST_PATHS,
            table: self.rows(table),
            events: (1..).zip(&self.numbered).map(|(id, &vertex)| self.event(id, vertex)).collect(),
            rules: match self.model {
                Model::N908 => self.rules(|_| true),
                _ => covers.iter().filter_map(|pair| self.edge(pair.map(|it| self.happening[it]), '<')).collect(),
            },
            order: covers.iter().map(|pair| pair.map(|it| self.numbers(&[it])[0])).collect(),
            permitted_orderings,
            is_count_exact,
            orderings: order.list(MOST_ORDERINGS).iter().map(|ordering| self.numbers(ordering)).collect(),
            conflict: self.clash(&mut order),
        }
    }

    pub fn expression(&self) -> &Expression {
        &self.case.scene.expression
    }

    pub fn text(&self, node: NodeId) -> &str {
        &self.texts[node as usize]
    }

    pub fn number(&self, vertex: Vertex) -> Option<Number> {
        self.numbered.iter().position(|&each| each == vertex).map(|position| position + 1)
    }

    pub fn position(&self, vertex: Vertex) -> Option<usize> {
        self.happening.iter().position(|&each| each == vertex)
    }

    pub fn numbers(&self, ordering: &[usize]) -> Vec<Number> {
        ordering.iter().filter_map(|&event| self.number(self.happening[event])).collect()
    }

    /// In the terms of the expression.
    pub fn object(&self, event: EventId) -> String {
        let access = &self.case.scene[event];
        match self.graph.vertex(event).map(|vertex| self.graph.rules[vertex]) {
            Some(point) if access.role != Role::Called && !access.is_floating_point() && point.kind != Kind::Call => {
                self.text(point.object).to_owned()
            }
            _ => self.describer.name(self.examined.trace(event)).plain(),
        }
    }

    /// The accesses of a call that are worth naming, those that meet another first, and how many are left out.
    pub fn shown_effects(&self, call: NodeId) -> (Vec<EventId>, usize) {
        let scene = self.case.scene;
        let paired: FxHashSet<_> = self.pairs.iter().flat_map(|pair| [pair.first, pair.second]).collect();
        let is_clashing = |event| self.conflict.is_some_and(|it| [it.first, it.second].contains(&event));
        let mut events: Vec<_> = scene.events_of(call).collect();
        events.sort_by_key(|&event| (!is_clashing(event), !paired.contains(&event), !scene[event].mode.writes()));
        let mut seen = FxHashSet::default();
        let is_new = |&event: &EventId| {
            let (place, writes) = (scene[event].layout, scene[event].mode.writes());
            // A write says enough about an object that the call also reads.
            !seen.contains(&(place, true)) && seen.insert((place, writes))
        };
        events.retain(is_new);
        let more = events.len().saturating_sub(MOST_EFFECTS);
        events.truncate(MOST_EFFECTS);
        (events, more)
    }

    fn event(&self, id: Number, vertex: Vertex) -> Event {
        let (point, scene) = (self.graph.rules[vertex], self.case.scene);
        let mut event = Event { id, kind: "", object: String::new(), source: String::new(), effects: Vec::new() };
        event.kind = match (point.kind, point.event.map(|event| scene[event].storage)) {
            (Kind::Read, Some(Storage::FloatingPointFlags)) => "RF",
            (Kind::Write, Some(Storage::FloatingPointFlags)) => "WF",
            (Kind::Read, Some(Storage::FloatingPointModes)) => "RV",
            (Kind::Write, Some(Storage::FloatingPointModes)) => "WV",
            (Kind::Read, _) => "R",
            (Kind::Write, _) => "W",
            (Kind::Lvalue, _) => "L",
            (Kind::Dummy, _) => "D",
            (Kind::SequencePoint, _) => "S",
            (Kind::Call, _) => "F",
        };
        if self.handler == Some(vertex) {
            let name = self.handler_name.to_owned();
            return Event { object: name.clone(), source: name, effects: vec!["handles a signal".to_owned()], ..event };
        }
        event.source = self.text(point.node).to_owned();
        match event.kind {
            "L" | "R" | "W" => event.object = self.text(point.object).to_owned(),
            "F" => {
                let callee = self.expression()[point.node].children.first();
                event.object = self.text(callee.copied().unwrap_or(point.node)).to_owned();
                let (shown, more) = self.shown_effects(point.node);
                let effect = |event| match (scene[event].layout, scene[event].mode) {
                    (None, _) => "runs code that is out of sight".to_owned(),
                    (_, Mode::Read) => format!("reads {}", self.object(event)),
                    (_, Mode::Free) => format!("frees {}", self.object(event)),
                    _ => format!("writes {}", self.object(event)),
                };
                event.effects = shown.into_iter().map(effect).collect();
                event.effects.extend((more > 0).then(|| format!("and {more} more")));
            }
            _ => {}
        }
        event
    }

    fn edge(&self, [first, second]: [Vertex; 2], relation: char) -> Option<Edge> {
        let clause = self.ordering_clause(first, second);
        Some(Edge { first: self.number(first)?, relation, second: self.number(second)?, clause })
    }

    /// The rules that the chosen operators bring in.
    fn rules(&self, is_chosen: impl Fn(NodeId) -> bool) -> Vec<Edge> {
        let rules = self.graph.rules.edge_references().filter(|rule| is_chosen(rule.weight().node));
        let edges = rules.filter_map(|rule| {
            let edge = self.edge([rule.source(), rule.target()], if rule.weight().is_same { '=' } else { '<' })?;
            Some(Edge { clause: self.n908_clause(rule.weight().node, rule.target()), ..edge })
        });
        let mut edges: Vec<_> = edges.collect();
        edges.sort_by_key(|edge| (edge.second, edge.first));
        edges
    }

    fn rows(&self, table: &Table) -> Vec<Row> {
        let forms = if table.is_empty() { Vec::new() } else { canonical::forms(self, &self.route) };
        let numbers = |vertices: &[Vertex]| {
            let mut numbers: Vec<_> = vertices.iter().filter_map(|&vertex| self.number(vertex)).collect();
            numbers.sort_unstable();
            numbers
        };
        let rows = (0..).zip(table).filter(|&(node, _)| self.route.takes(node));
        let rows = rows.map(|(node, [central, incidental])| {
            let (subexpression, rules) = (forms[node as usize].clone(), self.rules(|each| each == node));
            (node, Row { subexpression, central: numbers(central), incidental: numbers(incidental), rules })
        });
        // An implicit conversion, and an `&` that has been cancelled, are not in the canonical form.
        let repeats_operand = |node: NodeId, row: &Row| {
            matches!(self.expression()[node].children[..], [only] if forms[only as usize] == row.subexpression)
                && row.rules.is_empty()
        };
        rows.filter(|(node, row)| !repeats_operand(*node, row)).map(|(_, row)| row).collect()
    }

    fn path(&self, route: &Route) -> Path {
        let condition =
            |&(node, truth)| format!("'{}' is {}", self.text(node), if truth { "non-zero" } else { "zero" });
        Path {
            conditions: route.conditions.iter().map(condition).collect(),
            canonical_form: (self.model == Model::N908).then(|| canonical::forms(self, route).pop()).flatten(),
        }
    }
}
