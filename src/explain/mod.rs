//! Why an expression has its verdict. The verdict is the checker's own; this module only lays out what led to it.

mod canonical;
pub mod dot;
pub mod effects;
mod exhibit;
mod judgement;
mod layout;
mod order;
mod orderings;
mod paths;
mod reasons;
mod select;
pub mod svg;
mod target;
pub mod text;
mod tree;

use serde::Serialize;

pub use select::explain;
pub use target::Target;

use crate::report::finding::Location;
use crate::rule::{FaultKind, Model, Rule, Verdict};

/// The version of the JSON form.
const VERSION: u32 = 1;

/// An event's number, from 1.
pub type Number = usize;

/// The one value that every format renders. docs/explain.md describes its fields.
#[derive(Clone, Serialize)]
pub struct Explanation {
    pub version: u32,
    pub model: Model,
    pub language: String,
    #[serde(skip)]
    pub location: Location,
    pub expression: String,
    pub verdict: Verdict,
    pub rule: Option<Rule>,
    pub kind: Option<FaultKind>,
    pub message: Option<String>,
    pub consequence: Option<String>,
    /// What the reader should know besides: conditions, other expressions on the line, rules that are off, limits.
    pub remarks: Vec<String>,
    #[serde(flatten)]
    pub grounds: Grounds,
}

/// The events, rules and orderings are those of the first path.
#[derive(Clone, Default, Serialize)]
pub struct Grounds {
    pub clause: String,
    pub reasons: Vec<Reason>,
    pub tree: Vec<Branch>,
    pub paths: Vec<Path>,
    pub has_more_paths: bool,
    pub table: Vec<Row>,
    pub events: Vec<Event>,
    pub rules: Vec<Edge>,
    /// The rules among the events that happen, without those that follow from others.
    pub order: Vec<[Number; 2]>,
    pub permitted_orderings: u64,
    /// If not, there are at least that many.
    pub is_count_exact: bool,
    /// The first few.
    pub orderings: Vec<Vec<Number>>,
    pub conflict: Option<Clash>,
}

/// What the model says of two events that touch one object.
#[derive(Clone, Serialize)]
pub struct Reason {
    pub text: String,
    pub clause: String,
}

/// A line of the annotated tree.
#[derive(Clone, Serialize)]
pub struct Branch {
    pub depth: usize,
    pub operator: String,
    pub annotations: String,
    pub sequencing: String,
    #[serde(skip)]
    pub stem: String,
}

/// One way through the `?:`, `&&` and `||` operators.
#[derive(Clone, Serialize)]
pub struct Path {
    pub conditions: Vec<String>,
    pub canonical_form: Option<String>,
}

/// A row of N908's table.
#[derive(Clone, Serialize)]
pub struct Row {
    pub subexpression: String,
    pub central: Vec<Number>,
    pub incidental: Vec<Number>,
    pub rules: Vec<Edge>,
}

#[derive(Clone, Serialize)]
pub struct Event {
    pub id: Number,
    /// One of N908's types: D, F, L, R, S, W, RF, WF, RV or WV.
    #[serde(rename = "type")]
    pub kind: &'static str,
    /// The lvalue, or the function.
    pub object: String,
    /// The subexpression that makes the event.
    pub source: String,
    /// For a call, what it does.
    pub effects: Vec<String>,
}

#[derive(Clone, Serialize)]
pub struct Edge {
    pub first: Number,
    /// `<`, or N908's `=`.
    pub relation: char,
    pub second: Number,
    pub clause: String,
}

#[derive(Clone, Serialize)]
pub struct Clash {
    pub events: [Number; 2],
    /// Two orderings that have the events different ways round.
    pub orderings: Option<[Vec<Number>; 2]>,
    /// Whether the rules do order the two, and the second ordering shows the first one's store being made late.
    pub is_store_delayed: bool,
}

impl Grounds {
    fn event(&self, number: Number) -> &Event {
        &self.events[number - 1]
    }

    fn is_clashing(&self, number: Number) -> bool {
        self.conflict.as_ref().is_some_and(|clash| clash.events.contains(&number))
    }
}

impl Event {
    /// D and L events only carry order from one event to another.
    fn happens(&self) -> bool {
        !matches!(self.kind, "D" | "L")
    }

    /// As N908 writes it.
    fn notation(&self) -> String {
        format!("{{{}:{}}}", self.id, format!("{} {}", self.kind, self.object).trim_end())
    }

    fn phrase(&self) -> String {
        let action = match self.kind {
            "F" => "call",
            "R" => "read",
            "W" => "write",
            "S" => "sequence point",
            "RF" => "read the flags",
            "WF" => "set a flag",
            "RV" => "read the modes",
            other => other,
        };
        let object = if self.kind == "F" { &self.source } else { &self.object };
        format!("{{{}}} {action} {object}", self.id).trim_end().to_owned()
    }

    /// What the phrase leaves out.
    fn details(&self) -> Vec<String> {
        let source = (self.source != self.object && self.kind != "F").then(|| self.source.clone());
        source.into_iter().chain(self.effects.iter().cloned()).collect()
    }
}

impl Explanation {
    fn title(&self) -> String {
        let authority = if self.model == Model::Standard { &self.language } else { self.model.name() };
        let paths = match self.grounds.paths.first().map_or(&[][..], |path| &path.conditions) {
            [] => String::new(),
            [condition] => format!(", shown where {condition}"),
            _ => ", shown on one of its paths".to_owned(),
        };
        format!("{} under {authority}{paths}", self.verdict)
    }
}
