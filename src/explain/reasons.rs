//! What each model says of two accesses to one object, and where it says so.

use rustc_hash::FxHashSet;

use super::Reason;
use super::exhibit::Exhibit;
use crate::facts::Language;
use crate::models::graph::{Kind, Precedence, Reach, Vertex};
use crate::models::n926;
use crate::models::pairs::Pair;
use crate::order::rules::{self, Completion, Operands};
use crate::order::{Cause, Conflict, EventId, NodeId, Op, Role};
use crate::rule::{Model, Rule, Verdict};

const MOST_REASONS: usize = 8;

impl Exhibit<'_, '_> {
    /// For a fault its reason, and otherwise why each pair of accesses to one object is none.
    pub fn reasons(&self, conflict: Option<&Conflict>) -> Vec<Reason> {
        let mut reach = Reach::new(&self.graph);
        if let Some(&Conflict { first, second, .. }) = conflict {
            return Vec::from_iter(self.reason(Pair { first, second, is_certain: true }, conflict, &mut reach));
        }
        let mut seen = FxHashSet::default();
        let is_new = |pair: &&Pair| seen.insert([pair.first, pair.second].map(|event| self.graph.vertex(event)));
        let pairs = self.pairs.iter().filter(is_new);
        let mut reasons: Vec<_> = pairs.filter_map(|&pair| self.reason(pair, None, &mut reach)).collect();
        let clause = self.clause(None);
        if reasons.len() > MOST_REASONS {
            let more = reasons.drain(MOST_REASONS..).count();
            reasons.push(Reason { text: format!("{more} more pairs are no fault either"), clause });
        } else if reasons.is_empty() {
            let text = "no object that one operator modifies is known to be used by another".to_owned();
            reasons.push(Reason { text, clause });
        }
        reasons
    }

    fn reason(&self, pair: Pair, conflict: Option<&Conflict>, reach: &mut Reach) -> Option<Reason> {
        let mut ends = [(pair.first, self.graph.vertex(pair.first)?), (pair.second, self.graph.vertex(pair.second)?)];
        if reach.precedence(ends[1].1, ends[0].1) != Precedence::None {
            ends.reverse();
        }
        let [(earlier, from), (later, to)] = ends;
        let (precedence, a, b) = (reach.precedence(from, to), self.access(earlier), self.access(later));
        let apex = self.case.outline.apex(self.graph.rules[from].node, self.graph.rules[to].node);
        let symbol = self.symbol(apex);
        let is_word = symbol.chars().all(|c| c.is_alphabetic() || c == ' ');
        let operator = if is_word { format!("the {symbol}") } else { format!("'{symbol}'") };
        let writes_first = self.case.scene[earlier].mode.writes();
        let leaves_open = format!("nothing orders {a} and {b}, which are in different operands of {operator}");
        let mut clause = self.clause(conflict);
        let text = match (self.model, precedence, conflict) {
            (_, _, Some(Conflict { rule: Rule::Signal, .. })) => {
                let objects = if earlier == later { a } else { format!("{a} and with {b}") };
                format!("a signal handler can run at any point, and it conflicts with {objects}")
            }
            (Model::N926, ..) => {
                let is_box = conflict.is_some_and(|conflict| conflict.cause == Cause::BlackBox);
                let subject = if is_box { n926::Subject::BlackBox } else { n926::Subject::Object };
                let rule = n926::Tree::new(self.case).status(pair, subject).0;
                clause = format!("N926 {}{rule}", if is_box { "11.1 and " } else { "" });
                format!("the path {} joins {a} and {b}: {}", self.tree_path(earlier, later), n926_finding(rule))
            }
            (Model::Standard, Precedence::None, Some(conflict)) => {
                let own = rules::sequencing(self.case.scene.language, self.expression()[apex].op).clause;
                clause = if clause.starts_with(own) || own.starts_with(&clause) {
                    clause
                } else {
                    format!("{clause}; {own}")
                };
                let how = if is_undefined(conflict) { "unsequenced" } else { "indeterminately sequenced" };
                format!("{a} and {b} are {how}: {operator} does not order them")
            }
            (Model::Standard, Precedence::None, None) if self.is_whole_update(apex, [earlier, later]) => {
                let language = self.case.scene.language;
                clause = if language.is_cxx { "C++11 [expr.ass]p1" } else { "C11 6.5.16.2p3" }.to_owned();
                format!("no call can come between the read and the store of {operator}, so {a} and {b} have one order")
            }
            (Model::Standard, Precedence::Before | Precedence::Separated, None) => {
                clause = self.ordering_clause(from, to);
                format!("{a} is sequenced before {b}")
            }
            (Model::Dr087, Precedence::None, Some(conflict)) if is_undefined(conflict) => {
                format!("{leaves_open}, so the update is a non-committed predecessor of the other")
            }
            (Model::Dr087, Precedence::None, Some(_)) => format!("{leaves_open}, but the two cannot overlap"),
            (Model::N908, Precedence::None, Some(conflict)) if is_undefined(conflict) => {
                format!("a permitted ordering has {a} and {b} with the write first and no S or F event between them")
            }
            (Model::N908, Precedence::None, Some(_)) => {
                format!("the permitted orderings have {a} and {b} both ways round")
            }
            (_, Precedence::None, _) => format!("{leaves_open}, but no rule that is on objects to it"),
            (_, Precedence::Before, _) if writes_first => {
                format!("{a} comes before {b}, but no sequence point or call has to come between them")
            }
            (_, Precedence::Separated, _) if writes_first => {
                format!("{a} comes before {b}, with a sequence point between")
            }
            _ => format!("{a} always comes before {b}"),
        };
        Some(Reason { text, clause })
    }

    /// Such as "the read of 'x' {3}".
    fn access(&self, event: EventId) -> String {
        let access = &self.case.scene[event];
        let number = self.graph.vertex(event).and_then(|vertex| self.number(vertex));
        let number = number.map_or_else(|| "on another path".to_owned(), |number| format!("{{{number}}}"));
        let action = if access.mode.writes() { "write" } else { "read" };
        match access.layout {
            None => format!("the call {number}"),
            _ if access.role == Role::Called => {
                format!("the {action} of '{}' in the call {number}", self.object(event))
            }
            _ => format!("the {action} of '{}' {number}", self.object(event)),
        }
    }

    fn is_whole_update(&self, node: NodeId, events: [EventId; 2]) -> bool {
        let scene = self.case.scene;
        matches!(scene.expression[node].op, Op::CompoundAssign(_))
            && !rules::call_can_split_update(scene.language)
            && events.iter().any(|&event| scene[event].node == node)
    }

    /// N926 4.1: the path between two annotations, straightened out, with the arrows pointing to the leaves.
    fn tree_path(&self, a: EventId, b: EventId) -> String {
        let (scene, outline) = (self.case.scene, &self.case.outline);
        let [from, to] = [a, b].map(|event| n926::annotated_node(scene, event));
        let apex = outline.apex(from, to);
        let is_written =
            |node| !matches!(scene.expression[node].op, Op::Load | Op::Decay) && !self.is_implicit_cast(node);
        let label = |node| match scene.expression[node].op {
            Op::Call { .. } => "(S)".to_owned(),
            _ => self.symbol(node),
        };
        let side = |end, arrow: &'static str| {
            let mut parts = Vec::new();
            for node in outline.ancestors(end).take_while(|&node| node < apex) {
                let parent = &scene.expression[outline.parent(node)];
                let position = parent.children.iter().position(|&child| child == node).unwrap_or_default();
                parts.extend(is_written(node).then(|| label(node)));
                let point = if n926::has_point_on_edge(parent.op, position) { "S" } else { "" };
                parts.extend(is_written(outline.parent(node)).then(|| format!("--{point}{arrow}--")));
            }
            parts
        };
        let parts = side(from, "<").into_iter().chain([label(apex)]).chain(side(to, ">").into_iter().rev());
        format!("`{}`", parts.collect::<Vec<_>>().join(" "))
    }

    /// The clause that makes a conflict a fault, or with none, that says what would be.
    pub fn clause(&self, conflict: Option<&Conflict>) -> String {
        let scene = self.case.scene;
        let is_in_call = conflict.is_some_and(|it| scene[it.first].is_hidden() || scene[it.second].is_hidden());
        let is_floating_point = conflict.is_some_and(|conflict| conflict.rule == Rule::Fenv);
        let [unsequenced, calls, signals] = standard_clauses(scene.language);
        let clause = match (self.model, conflict.map(|conflict| conflict.rule)) {
            (Model::N908, Some(Rule::Signal)) => "N908 S.4.2",
            (_, Some(Rule::Signal)) => signals,
            (Model::N908, _) if is_floating_point => "N908 S.4.3",
            (Model::N908, _) => "N908 S.3.3",
            (Model::N926, _) => "N926 5.3",
            (Model::Dr087, _) if is_floating_point => "DR 087 report, section 6",
            (Model::Dr087, _) if is_in_call => "DR 087 report, section 5",
            (Model::Dr087, _) => "DR 087 report, section 4",
            (Model::Standard, _) if is_in_call => calls,
            (Model::Standard, _) => match conflict.filter(|conflict| !is_undefined(conflict)) {
                Some(conflict) => rules::sequencing(scene.language, scene.expression[conflict.node].op).clause,
                None => unsequenced,
            },
        };
        clause.to_owned()
    }

    /// The clause that puts one event before another.
    pub fn ordering_clause(&self, earlier: Vertex, later: Vertex) -> String {
        let (outline, [from, to]) = (&self.case.outline, [earlier, later].map(|it| self.graph.rules[it]));
        let (apex, language) = (outline.apex(from.node, to.node), self.case.scene.language);
        let sequencing = |node| rules::sequencing(language, outline.expression[node].op);
        // A store is waited for only because of some operator on the way up.
        let completes = |&node: &NodeId| match (sequencing(node).operands, sequencing(node).completion) {
            (_, Completion::SequencePoint) => true,
            (_, Completion::Stored) if node == from.node => true,
            (Operands::LeftToRight | Operands::Alternatives, _) => {
                outline.expression[node].children.first().is_some_and(|&first| outline.holds(first, from.node))
            }
            _ => false,
        };
        let mut way_up = outline.ancestors(from.node).take_while(|&node| node < apex && from.kind == Kind::Write);
        match self.model {
            Model::Standard => sequencing(way_up.find(completes).unwrap_or(apex)).clause.to_owned(),
            Model::N908 => self.n908_clause(to.node, later),
            Model::N926 => "N926 A.5".to_owned(),
            Model::Dr087 => "DR 087 report, section 3".to_owned(),
        }
    }

    /// The subclause under which `node` brings in a rule that ends at `target`.
    pub fn n908_clause(&self, node: NodeId, target: Vertex) -> String {
        let event = self.graph.rules[target].event;
        let subclause = match self.expression()[node].op {
            _ if event.is_some_and(|event| self.case.scene[event].is_floating_point()) => "4.3",
            Op::Temporary => "3.2.3",
            Op::Call { .. } => "3.2.5",
            Op::Increment { .. } => "3.2.7",
            Op::Assign | Op::CompoundAssign(_) => "3.2.11",
            op if n926::is_ordering(op) || op == Op::Asm => "3.2.10",
            _ => "3.2.4",
        };
        format!("N908 S.{subclause}")
    }
}

fn is_undefined(conflict: &Conflict) -> bool {
    conflict.verdict == Verdict::Undefined || conflict.cause == Cause::IfOverlapping(Verdict::Undefined)
}

/// Where a standard speaks of unsequenced accesses, of the order of calls' bodies, and of interruption by a signal.
fn standard_clauses(language: Language) -> [&'static str; 3] {
    match language {
        Language { is_cxx: true, year: 2017.. } => {
            ["C++17 [intro.execution]p17", "C++17 [intro.execution]p18", "C++17 [intro.execution]"]
        }
        Language { is_cxx: true, year: 2011.. } => {
            ["C++11 [intro.execution]p15", "C++11 [intro.execution]p15", "C++11 [intro.execution]p6"]
        }
        Language { is_cxx: true, .. } => ["C++98 [expr]p4", "C++98 [intro.execution]p8", "C++98 [intro.execution]p9"],
        Language { year: 2011.., .. } => ["C11 6.5p2", "C11 6.5.2.2p10", "C11 5.1.2.3p5"],
        Language { .. } => ["C99 6.5p2", "C99 6.5.2.2p10", "C99 5.1.2.3p4"],
    }
}

fn n926_finding(rule: &str) -> &'static str {
    match rule {
        "R.1.1" => "they are ordered, and the earlier is a read or a sequence point lies between",
        "R.1.2" => "they are ordered, but the earlier is a write and no sequence point lies between",
        "R.2.1" => "they are not ordered, but both are reads",
        "R.2.2" => "they are not ordered, and a call guards a write of the object",
        "R.2.3" => "they are not ordered, and no call guards a write",
        _ => "both store the same value",
    }
}
