//! Prints expressions from their nodes, so that what a macro hides can be named.

use std::fmt::Write;

use super::Survey;
use crate::flat::raw::*;
use crate::flat::{Body, Class, Kind, NONE, Node, NodeId, Operator, Tables};

const LONGEST_TEXT: usize = 100;
const DEEPEST_NESTING: u32 = 30;
const ELLIPSIS: &str = "...";

type Precedence = u8;
const COMMA: Precedence = 1;
const ASSIGNMENT: Precedence = 2;
const CONDITIONAL: Precedence = 3;
const PREFIX: Precedence = 15;
const POSTFIX: Precedence = 16;

pub struct Printer<'a> {
    body: &'a Body,
    tables: &'a Tables,
    survey: &'a Survey,
    /// Whether to drop casts, and put for a pointer that is given just one value that value.
    spells_out: bool,
    text: String,
    nesting: u32,
}

impl<'a> Printer<'a> {
    pub fn new(body: &'a Body, tables: &'a Tables, survey: &'a Survey) -> Self {
        Self { body, tables, survey, spells_out: false, text: String::new(), nesting: 0 }
    }

    pub fn text(&mut self, id: NodeId) -> String {
        self.spells_out = false;
        self.finish(id)
    }

    /// An lvalue or pointer in terms of the function's parameters, as far as that is plain.
    pub fn object(&mut self, id: NodeId) -> String {
        self.spells_out = true;
        self.finish(if self.body[id].kind == Kind::Increment { self.body[id].child(0) } else { id })
    }

    /// The object that a construction initializes.
    pub fn constructed(&mut self, id: NodeId) -> String {
        match self.body.nodes.get(self.survey.parents[id as usize] as usize) {
            Some(parent) if parent.kind == Kind::Initialize => self.object(parent.child(0)),
            _ => "the new object".to_owned(),
        }
    }

    fn finish(&mut self, id: NodeId) -> String {
        self.text.clear();
        self.print(id, COMMA);
        self.text.clone()
    }

    fn put(&mut self, text: &str) {
        self.text.push_str(text);
    }

    fn elide(&mut self) {
        if !self.text.ends_with(ELLIPSIS) {
            self.put(ELLIPSIS);
        }
    }

    /// Skips what the user did not write.
    fn shown(&self, mut id: NodeId) -> NodeId {
        for _ in 0..DEEPEST_NESTING {
            let node = &self.body[id];
            id = match node.kind {
                Kind::Load | Kind::Decay | Kind::Base | Kind::Element | Kind::Callable => node.child(0),
                Kind::Cast if node.name == NONE || (self.spells_out && !self.is_fixed_address(node)) => node.child(0),
                Kind::Temporary if node.has(NODE_IMPLICIT) => node.child(0),
                Kind::Construct if node.has(NODE_IMPLICIT) && node.children().len() > 1 => node.child(1),
                Kind::Call if self.spells_out && node.children().len() == 2 && self.is_cast(node) => node.child(1),
                Kind::Local if self.spells_out => match self.copied_path(node) {
                    Some(path) => path,
                    None => break,
                },
                _ => break,
            };
        }
        id
    }

    /// Such as that of a device's register.
    fn is_fixed_address(&self, cast: &Node) -> bool {
        let operand = &self.body[cast.child(0)];
        self.tables.ty(cast.ty).class == Class::Pointer && operand.kind == Kind::Constant && operand.value > 0
    }

    fn is_cast(&self, call: &Node) -> bool {
        matches!(self.tables.string(self.callee_name(call)), "std::move" | "std::forward")
    }

    fn copied_path(&self, local: &Node) -> Option<NodeId> {
        let is_pointer = self.tables.ty(local.ty).class == Class::Pointer || local.has(NODE_REFERENCE);
        let value = self.survey.locals[local.value as usize].sole_value().filter(|_| is_pointer)?;
        let mut node = &self.body[value];
        loop {
            match node.kind {
                Kind::Local | Kind::Global => return Some(value),
                Kind::Load | Kind::Cast | Kind::Member | Kind::Base | Kind::Address | Kind::Decay | Kind::Subscript => {
                    node = &self.body[node.child(0)];
                }
                _ => return None,
            }
        }
    }

    fn print(&mut self, id: NodeId, least: Precedence) {
        if self.text.len() > LONGEST_TEXT || self.nesting > DEEPEST_NESTING {
            return self.elide();
        }
        let node = &self.body[self.shown(id)];
        let is_parenthesised = precedence(node) < least;
        self.nesting += 1;
        self.put(if is_parenthesised { "(" } else { "" });
        self.operation(node);
        self.put(if is_parenthesised { ")" } else { "" });
        self.nesting -= 1;
    }

    fn operation(&mut self, node: &Node) {
        let (name, first, second) = (self.tables.string(node.name), node.child(0), node.child(0).wrapping_add(1));
        let step = if node.op == Operator::Add { "++" } else { "--" };
        match node.kind {
            Kind::Empty => {}
            Kind::Constant if name.is_empty() => drop(write!(self.text, "{}", node.value)),
            Kind::Constant | Kind::Literal | Kind::Local if !name.is_empty() => self.put(name),
            Kind::String => {
                let rest = if node.has(NODE_IMPLICIT) { ELLIPSIS } else { "" };
                self.put(&format!("\"{}{rest}\"", name.replace('\\', "\\\\").replace('"', "\\\"")));
            }
            Kind::Cast
                if name == "void *" && self.body[first].kind == Kind::Constant && self.body[first].value == 0 =>
            {
                self.put("NULL")
            }
            Kind::Cast if self.is_fixed_address(node) => self.put(&format!("({name}){:#x}", self.body[first].value)),
            Kind::Member if node.has(NODE_IMPLICIT) && name != "this" => self.put(name),
            Kind::Global | Kind::Function => self.put(self.tables.string(self.tables.symbol(node).name)),
            Kind::Address => self.prefixed("&", first),
            Kind::Dereference => match &self.body[self.shown(first)] {
                address if address.kind == Kind::Address && self.spells_out => self.print(address.child(0), PREFIX),
                _ => self.prefixed("*", first),
            },
            Kind::Unary => self.prefixed(node.op.spelling(), first),
            Kind::Increment if node.has(NODE_PREFIX) => self.prefixed(step, first),
            Kind::Increment => self.suffixed(first, step),
            Kind::Member => self.member(first, node.has(NODE_ARROW), name),
            Kind::Subscript => {
                self.print(first, POSTFIX);
                self.list("[", second..second + 1, "]");
            }
            Kind::Cast => self.prefixed(&format!("({name})"), first),
            Kind::MemberPointer => self.infix(first, if node.has(NODE_ARROW) { "->*" } else { ".*" }, second, node),
            Kind::Binary if node.op == Operator::Comma => self.infix(first, ", ", second, node),
            Kind::Binary => self.infix(first, &format!(" {} ", node.op.spelling()), second, node),
            Kind::Assign | Kind::Initialize => self.infix(first, &format!(" {}= ", node.op.spelling()), second, node),
            Kind::OrElse => self.infix(first, " ?: ", second, node),
            Kind::Conditional => {
                self.infix(first, " ? ", second, node);
                self.put(" : ");
                self.print(second + 1, CONDITIONAL);
            }
            Kind::Call => self.call(node),
            Kind::Construct => {
                let constructor = self.tables.string(self.callee_name(node));
                self.put(constructor.rsplit_once("::").map_or(constructor, |(class, _)| class));
                let (open, close) = if node.has(NODE_BRACED) { ("{", "}") } else { ("(", ")") };
                self.list(open, second..node.children().end, close);
            }
            Kind::List => self.list("{", node.children(), "}"),
            Kind::Lambda => self.list("[", node.children(), "] {...}"),
            Kind::Temporary => self.print(first, POSTFIX),
            Kind::Sizes => node.children().for_each(|size| self.list("[", size..size + 1, "]")),
            Kind::Statements => self.put("({...})"),
            Kind::New => self.prefixed("new ", first),
            Kind::Throw => self.prefixed("throw ", first),
            Kind::Await if self.body[first].kind == Kind::Initialize => {
                self.prefixed("co_await ", self.body[first].child(1));
            }
            Kind::Asm => self.list("asm(", node.children(), ")"),
            _ => self.elide(),
        }
    }

    fn prefixed(&mut self, prefix: &str, operand: NodeId) {
        self.put(prefix);
        self.print(operand, PREFIX);
    }

    fn suffixed(&mut self, operand: NodeId, suffix: &str) {
        self.print(operand, POSTFIX);
        self.put(suffix);
    }

    fn infix(&mut self, left: NodeId, operator: &str, right: NodeId, node: &Node) {
        let own = precedence(node);
        self.print(left, own + Precedence::from(own <= CONDITIONAL && own != COMMA));
        if self.text.len() > LONGEST_TEXT {
            return self.elide();
        }
        self.put(operator);
        self.print(right, own + Precedence::from(own != ASSIGNMENT));
    }

    fn list(&mut self, open: &str, items: std::ops::Range<NodeId>, close: &str) {
        self.put(open);
        for item in items.clone() {
            self.put(if item == items.start { "" } else { ", " });
            self.print(item, ASSIGNMENT);
            if self.text.len() > LONGEST_TEXT && item + 1 != items.end {
                self.elide();
                break;
            }
        }
        self.put(close);
    }

    fn member(&mut self, mut object: NodeId, mut is_arrow: bool, name: &str) {
        let mut node = &self.body[self.shown(object)];
        // Anonymous structs and unions have no name to show.
        while node.kind == Kind::Member && node.name == NONE {
            (object, is_arrow) = (node.child(0), node.has(NODE_ARROW));
            node = &self.body[self.shown(object)];
        }
        if is_arrow && node.kind == Kind::Address {
            self.suffixed(node.child(0), ".");
        } else if is_arrow && node.kind == Kind::Call && node.op == Operator::Arrow {
            self.suffixed(node.child(1), "->");
        } else if self.is_implicit_this(object) {
            self.put(if self.spells_out { "this->" } else { "" });
        } else {
            self.suffixed(object, if is_arrow { "->" } else { "." });
        }
        self.put(name);
    }

    fn is_implicit_this(&self, mut id: NodeId) -> bool {
        while self.body[id].kind == Kind::Base {
            id = self.body[id].child(0);
        }
        self.body[id].kind == Kind::Load && self.body[id].has(NODE_IMPLICIT)
    }

    fn callee_name(&self, call: &Node) -> u32 {
        let callee = &self.body[call.child(0)];
        if callee.kind == Kind::Function { self.tables.symbol(callee).name } else { NONE }
    }

    fn call(&mut self, node: &Node) {
        let (first, end, spelling) = (node.child(1), node.children().end, self.tables.string(node.name));
        match (node.op, end - first) {
            (Operator::None, 1..) if node.has(NODE_HAS_OBJECT) && self.callee_name(node) == NONE => {
                self.put("(");
                self.suffixed(first, if node.has(NODE_ARROW) { "->*" } else { ".*" });
                self.suffixed(node.child(0), ")");
                self.list("(", first + 1..end, ")");
            }
            (Operator::None, 1..) if node.has(NODE_HAS_OBJECT) => {
                let name = self.tables.string(self.callee_name(node));
                self.member(first, node.has(NODE_ARROW), name.rsplit("::").next().unwrap_or(name));
                self.list("(", first + 1..end, ")");
            }
            (Operator::None, _) | (_, 0) => {
                self.print(node.child(0), POSTFIX);
                self.list("(", first..end, ")");
            }
            (Operator::Call | Operator::Subscript, _) => {
                self.print(first, POSTFIX);
                let (open, close) = node.op.spelling().split_at(1);
                self.list(open, first + 1..end, close);
            }
            (Operator::Arrow, _) => self.suffixed(first, if self.spells_out { "" } else { "->..." }),
            (Operator::Increment, 2) => self.suffixed(first, spelling),
            (_, 1) => self.prefixed(spelling, first),
            _ => self.infix(first, &format!(" {spelling} "), first + 1, node),
        }
    }
}

fn precedence(node: &Node) -> Precedence {
    match node.kind {
        Kind::Binary => binary_precedence(node.op),
        Kind::Call if node.op != Operator::None => match (node.op, node.children().len()) {
            (Operator::Call | Operator::Subscript | Operator::Arrow, _) | (Operator::Increment, 3) => POSTFIX,
            (_, 2) => PREFIX,
            (operator, _) => binary_precedence(operator),
        },
        Kind::Assign | Kind::Initialize | Kind::Throw => ASSIGNMENT,
        Kind::Conditional | Kind::OrElse => CONDITIONAL,
        Kind::MemberPointer => PREFIX - 1,
        Kind::Increment if node.has(NODE_PREFIX) => PREFIX,
        Kind::Address | Kind::Dereference | Kind::Unary | Kind::Cast | Kind::New | Kind::Await => PREFIX,
        _ => POSTFIX,
    }
}

fn binary_precedence(operator: Operator) -> Precedence {
    use Operator::*;
    match operator {
        Comma => COMMA,
        Assign => ASSIGNMENT,
        Or => 4,
        And => 5,
        BitOr => 6,
        BitXor => 7,
        BitAnd => 8,
        Equal | NotEqual => 9,
        Less | LessEqual | Greater | GreaterEqual | Compare => 10,
        ShiftLeft | ShiftRight => 11,
        Add | Subtract => 12,
        Multiply | Divide | Remainder => 13,
        _ => PREFIX - 1,
    }
}
