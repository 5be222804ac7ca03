//! The annotated tree, in N926's notation: `(x)` is a read and `[x]` a write.

use super::Branch;
use super::exhibit::Exhibit;
use crate::models::n926;
use crate::models::operations::is_call;
use crate::order::rules::{self, Completion, Operands};
use crate::order::{NodeId, Op};
use crate::rule::Model;
use crate::stack::with_room;

impl Exhibit<'_, '_> {
    pub fn tree(&self) -> Vec<Branch> {
        let mut branches = Vec::new();
        self.branch(self.expression().root(), String::new(), "", 0, &mut branches);
        branches
    }

    fn branch(&self, mut node: NodeId, stem: String, margin: &str, depth: usize, branches: &mut Vec<Branch>) {
        let (expression, top) = (self.expression(), node);
        while let &[only] = &expression[node].children[..]
            && (matches!(expression[node].op, Op::Load | Op::Decay) || self.is_implicit_cast(node))
        {
            node = only;
        }
        let (op, children) = (expression[node].op, &expression[node].children);
        let mut annotations: Vec<_> = (node..=top).flat_map(|each| self.annotations(each)).collect();
        if !self.route.takes(node) && self.route.takes(self.case.outline.parent(top)) {
            annotations.push("not on the path shown".to_owned());
        }
        let operator = match op {
            Op::Increment { prefix: false } => format!("postfix {}", self.symbol(node)),
            Op::Call { .. } if self.model == Model::N926 => "(S)".to_owned(),
            _ => self.symbol(node),
        };
        let (annotations, sequencing) = (annotations.join(" "), self.sequencing(node));
        branches.push(Branch { depth, operator, annotations, sequencing, stem });
        for (position, &child) in children.iter().enumerate() {
            let (fork, below) = if position + 1 == children.len() { ('└', ' ') } else { ('├', '│') };
            let edge = if self.model == Model::N926 && n926::has_point_on_edge(op, position) { 'S' } else { '─' };
            let (stem, margin) = (format!("{margin}{fork}{edge} "), format!("{margin}{below}  "));
            with_room(|| self.branch(child, stem, &margin, depth + 1, branches));
        }
    }

    fn annotations(&self, node: NodeId) -> Vec<String> {
        let (scene, outline) = (self.case.scene, &self.case.outline);
        let events = match is_call(scene.expression[node].op) {
            true => self.shown_effects(node).0,
            false => {
                let above = (node != scene.expression.root()).then(|| scene.events_of(outline.parent(node)));
                let near = scene.events_of(node).chain(above.into_iter().flatten());
                near.filter(|&event| n926::annotated_node(scene, event) == node).collect()
            }
        };
        let annotation = |event| {
            let object = self.object(event);
            let text = if scene[event].mode.writes() { format!("[{object}]") } else { format!("({object})") };
            if self.model == Model::N926 && scene[event].is_volatile() { text + " [V]" } else { text }
        };
        events.into_iter().filter(|&event| scene[event].layout.is_some()).map(annotation).collect()
    }

    /// How the model orders the operands of `node`.
    fn sequencing(&self, node: NodeId) -> String {
        let (op, count) = (self.expression()[node].op, self.expression()[node].children.len());
        let rules::Sequencing { operands, completion, clause } = rules::sequencing(self.case.scene.language, op);
        let order = match (self.model, operands) {
            _ if count < 2 || op == Op::Initialize => return String::new(),
            (Model::N908 | Model::Dr087, _) => return String::new(),
            (Model::N926, _) => return if n926::is_ordering(op) { "^ ordered" } else { "o not ordered" }.to_owned(),
            (_, Operands::Unsequenced) if completion == Completion::SequencePoint => "unsequenced, then complete",
            (_, Operands::Unsequenced) => "unsequenced",
            (_, Operands::Indeterminate) => "each as a whole, in any order",
            (_, Operands::LeftToRight) => "left to right",
            (_, Operands::RightToLeft) => "right to left",
            (_, Operands::Alternatives) => "the first, then at most one other",
            (_, Operands::CalleeFirst(_)) => "the callee, then each argument as a whole, in any order",
        };
        format!("{order} ({clause})")
    }

    pub fn is_implicit_cast(&self, node: NodeId) -> bool {
        let node_at = &self.expression()[node];
        node_at.op == Op::Cast && node_at.children.first().is_some_and(|&child| self.text(child) == self.text(node))
    }

    /// The operator without its operands.
    pub fn symbol(&self, node: NodeId) -> String {
        let text = self.text(node);
        let symbol = match self.expression()[node].op {
            Op::Constant | Op::Variable | Op::Unevaluated | Op::Load | Op::Decay => text,
            Op::Member { arrow, .. } => {
                let name = text.rsplit(['.', '>']).next().unwrap_or_default();
                return format!("{}{name}", if arrow { "->" } else { "." });
            }
            Op::Cast => leading_group(text),
            Op::Increment { prefix: true } if text.starts_with("--") => "--",
            Op::Increment { prefix: false } if text.ends_with("--") => "--",
            Op::Increment { .. } => "++",
            Op::Unary(operator) | Op::Binary(operator) => operator.spelling(),
            Op::CompoundAssign(operator) => return format!("{}=", operator.spelling()),
            Op::OperatorCall(operator) => return format!("operator{}", operator.spelling()),
            Op::Assign | Op::Initialize => "=",
            Op::Address => "&",
            Op::Dereference => "*",
            Op::Subscript => "[]",
            Op::MemberPointer => ".*",
            Op::Conditional | Op::OrElse => "?:",
            Op::Call { .. } => "call",
            Op::Construct { .. } => "construction",
            Op::Sizes => "array sizes",
            Op::List => "{}",
            Op::Lambda => "lambda",
            Op::Temporary => "unnamed object",
            Op::Statements => "({})",
            Op::New => "new",
            Op::Throw => "throw",
            Op::Await => "co_await",
            Op::Asm => "asm",
            Op::Unknown => "unknown",
        };
        symbol.to_owned()
    }
}

/// The parentheses that `text` begins with, and what they hold.
fn leading_group(text: &str) -> &str {
    let mut depth = 0;
    let closes = |c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        depth == 0
    };
    text.find(closes).and_then(|end| text.get(..=end)).unwrap_or(text)
}
