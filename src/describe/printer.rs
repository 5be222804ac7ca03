//! Prints expressions from their nodes, so that what a macro hides can be named. Baselines rest on the text of a
//! printer that has no `Spellings`.

use crate::facts::{Body, Class, Kind, NodeFlags, NodeId, Operator};
use crate::program::{Function, Program};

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
    symbol_name: Box<dyn Fn(NodeId) -> &'a str + 'a>,
    /// Present to drop casts, and to put for a pointer that is given just one value that value.
    sole_values: Option<&'a SoleValues>,
    spellings: Option<&'a dyn Spellings>,
    /// Whether this names an object for a caller, who knows neither the function's locals nor its side effects.
    is_for_caller: bool,
    text: String,
    nesting: u32,
}

/// How the source spells the nodes of one body.
pub trait Spellings {
    /// `outer` is the node itself, or a conversion of it that the user did not write.
    fn quotation(&self, id: NodeId, outer: NodeId) -> Option<String>;
    fn number(&self, id: NodeId) -> Option<String>;
}

/// For each register, the one expression that ever gives it a value.
pub struct SoleValues(Vec<Option<NodeId>>);

impl SoleValues {
    pub fn of(body: &Body) -> Self {
        let mut is_defined: Vec<_> = (0..body.locals.len() as u32).map(|local| local < body.parameter_count).collect();
        let mut values = vec![None; body.locals.len()];
        for (id, node) in (0..).zip(&body.nodes) {
            let defines = match node.kind {
                Kind::Assign | Kind::Increment => !body[id + 1].has(NodeFlags::REFERENCE),
                kind => kind == Kind::Initialize,
            };
            let target = defines.then(|| body[id + 1]).filter(|it| it.kind == Kind::Local);
            if let Some(local) = target.map(|it| it.value as u32).filter(|&it| body.locals[it as usize].is_register) {
                let is_first = !std::mem::replace(&mut is_defined[local as usize], true);
                let is_plain = node.kind != Kind::Increment && node.op == Operator::None;
                values[local as usize] = (is_first && is_plain).then_some(body[id + 1].end);
            }
        }
        Self(values)
    }
}

impl<'a> Printer<'a> {
    pub fn as_written<'p: 'a, 'f: 'a>(program: &'a Program<'p>, function: &'a Function<'f>) -> Self {
        let symbol_name =
            Box::new(move |id| -> &'a str { function.entity_at(id).map_or("", |it| program.symbols.name(it)) });
        Self {
            body: &function.body,
            symbol_name,
            sole_values: None,
            spellings: None,
            is_for_caller: false,
            text: String::new(),
            nesting: 0,
        }
    }

    /// For an lvalue or pointer in terms of the function's parameters, as far as that is plain.
    pub fn spelling_out<'p: 'a, 'f: 'a>(
        program: &'a Program<'p>,
        function: &'a Function<'f>,
        values: &'a SoleValues,
    ) -> Self {
        Self { sole_values: Some(values), ..Self::as_written(program, function) }
    }

    pub fn with(self, spellings: Option<&'a dyn Spellings>) -> Self {
        Self { spellings, ..self }
    }

    pub fn for_caller(self) -> Self {
        Self { is_for_caller: true, ..self }
    }

    /// Even if it is implicit.
    pub fn finish_construction(mut self, id: NodeId) -> String {
        self.operation(id);
        self.text
    }

    pub fn finish(mut self, id: NodeId) -> String {
        self.print(id, COMMA);
        self.text
    }

    fn spells_out(&self) -> bool {
        self.sole_values.is_some()
    }

    fn child(&self, id: NodeId, position: usize) -> Option<NodeId> {
        self.body.children(id).nth(position)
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
            let inner = match node.kind {
                Kind::Load | Kind::Decay | Kind::Base | Kind::Element | Kind::Callable => Some(id + 1),
                Kind::Cast if node.name == 0 || (self.spells_out() && !self.is_fixed_address(id)) => Some(id + 1),
                Kind::Temporary if node.has(NodeFlags::IMPLICIT) => Some(id + 1),
                Kind::Construct if node.has(NodeFlags::IMPLICIT) => self.child(id, 1),
                Kind::Call if self.spells_out() && self.is_cast(id) => self.child(id, 1),
                Kind::Increment | Kind::Assign if self.is_for_caller => Some(id + 1),
                Kind::Binary if self.is_for_caller && node.op == Operator::Comma => self.child(id, 1),
                Kind::Local => self.copied_path(id),
                _ => None,
            };
            let Some(inner) = inner else { break };
            id = inner;
        }
        id
    }

    fn is_unknown_to_caller(&self, index: NodeId) -> bool {
        let is_unknown = |id: NodeId| match self.body[id].kind {
            Kind::Local => self.body[id].value >= self.body.parameter_count.into(),
            kind => matches!(kind, Kind::Increment | Kind::Assign),
        };
        self.is_for_caller && self.body.subtree(index).any(is_unknown)
    }

    /// Such as that of a device's register.
    fn is_fixed_address(&self, cast: NodeId) -> bool {
        let operand = &self.body[cast + 1];
        self.body.type_of(cast).class == Class::Pointer && operand.kind == Kind::Constant && operand.value > 0
    }

    fn is_cast(&self, call: NodeId) -> bool {
        matches!(self.callee_name(call), "std::move" | "std::forward") && self.child(call, 2).is_none()
    }

    fn copied_path(&self, local: NodeId) -> Option<NodeId> {
        let is_pointer = self.body.type_of(local).class == Class::Pointer || self.body[local].has(NodeFlags::REFERENCE);
        let value = self.sole_values?.0[self.body[local].value as usize].filter(|_| is_pointer)?;
        let leads_on = |kind| {
            use Kind::*;
            matches!(kind, Load | Cast | Member | Base | Address | Decay | Subscript)
        };
        let start = self.body.nodes[value as usize..].iter().find(|node| !leads_on(node.kind))?;
        matches!(start.kind, Kind::Local | Kind::Global).then_some(value)
    }

    fn print(&mut self, id: NodeId, least: Precedence) {
        if self.text.len() > LONGEST_TEXT || self.nesting > DEEPEST_NESTING {
            return self.elide();
        }
        let (outer, id) = (id, self.shown(id));
        let is_parenthesised = precedence(self.body, id) < least;
        self.nesting += 1;
        self.put(if is_parenthesised { "(" } else { "" });
        match self.spellings.filter(|_| !self.spells_out()).and_then(|it| it.quotation(id, outer)) {
            Some(quotation) => self.put(&quotation),
            None => self.operation(id),
        }
        self.put(if is_parenthesised { ")" } else { "" });
        self.nesting -= 1;
    }

    fn operation(&mut self, id: NodeId) {
        let body = self.body;
        let (node, name, first) = (&body[id], body.name(id), id + 1);
        let (second, is_arrow) = (self.child(id, 1).unwrap_or(first), node.has(NodeFlags::ARROW));
        let step = if node.op == Operator::Add { "++" } else { "--" };
        match node.kind {
            Kind::Empty => {}
            Kind::Constant if name.is_empty() => {
                let spelling = self.spellings.and_then(|it| it.number(id));
                self.put(&spelling.unwrap_or_else(|| node.value.to_string()));
            }
            Kind::Constant | Kind::Literal | Kind::Local if !name.is_empty() => self.put(name),
            Kind::String => {
                let rest = if node.has(NodeFlags::IMPLICIT) { ELLIPSIS } else { "" };
                self.put(&format!("\"{}{rest}\"", name.replace('\\', "\\\\").replace('"', "\\\"")));
            }
            Kind::Cast if name == "void *" && body[first].kind == Kind::Constant && body[first].value == 0 => {
                self.put("NULL")
            }
            Kind::Cast if self.is_fixed_address(id) => self.put(&format!("({name}){:#x}", body[first].value)),
            Kind::Member if node.has(NodeFlags::IMPLICIT) && name != "this" => self.put(name),
            Kind::Global | Kind::Function => self.put((self.symbol_name)(id)),
            Kind::Address => self.prefixed("&", first),
            Kind::Dereference => match self.shown(first) {
                address if body[address].kind == Kind::Address && self.spells_out() => self.print(address + 1, PREFIX),
                _ => self.prefixed("*", first),
            },
            Kind::Unary => self.prefixed(node.op.spelling(), first),
            Kind::Increment if node.has(NodeFlags::PREFIX) => self.prefixed(step, first),
            Kind::Increment => self.suffixed(first, step),
            Kind::Member => self.member(first, is_arrow, name),
            Kind::Subscript if self.is_unknown_to_caller(second) => self.suffixed(first, "[...]"),
            Kind::Subscript => {
                self.print(first, POSTFIX);
                self.list("[", [second], "]");
            }
            Kind::Cast => self.prefixed(&format!("({name})"), first),
            Kind::MemberPointer => self.infix(first, if is_arrow { "->*" } else { ".*" }, second, id),
            Kind::Binary if node.op == Operator::Comma => self.infix(first, ", ", second, id),
            Kind::Binary => self.infix(first, &format!(" {} ", node.op.spelling()), second, id),
            Kind::Assign | Kind::Initialize => self.infix(first, &format!(" {}= ", node.op.spelling()), second, id),
            Kind::OrElse => self.infix(first, " ?: ", second, id),
            Kind::Conditional => {
                self.infix(first, " ? ", second, id);
                self.put(" : ");
                self.print(body[second].end, CONDITIONAL);
            }
            Kind::Call => self.call(id),
            Kind::Construct => {
                let constructor = self.callee_name(id);
                self.put(constructor.rsplit_once("::").map_or(constructor, |(class, _)| class));
                let (open, close) = if node.has(NodeFlags::BRACED) { ("{", "}") } else { ("(", ")") };
                self.list(open, body.children(id).skip(1), close);
            }
            Kind::List if node.has(NodeFlags::BRACED) || node.end > first => self.list("{", body.children(id), "}"),
            Kind::Lambda => self.list("[", body.children(id), "] {...}"),
            Kind::Temporary => self.print(first, POSTFIX),
            Kind::Sizes => body.children(id).for_each(|size| self.list("[", [size], "]")),
            Kind::Statements => self.put("({...})"),
            Kind::New => self.prefixed("new ", first),
            Kind::Throw => self.prefixed("throw ", first),
            Kind::Await if body[first].kind == Kind::Initialize => self.prefixed("co_await ", body[first + 1].end),
            Kind::Asm => self.list("asm(", body.children(id), ")"),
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

    fn infix(&mut self, left: NodeId, operator: &str, right: NodeId, id: NodeId) {
        let own = precedence(self.body, id);
        self.print(left, own + Precedence::from(own <= CONDITIONAL && own != COMMA));
        if self.text.len() > LONGEST_TEXT {
            return self.elide();
        }
        self.put(operator);
        self.print(right, own + Precedence::from(own != ASSIGNMENT));
    }

    fn list(&mut self, open: &str, items: impl IntoIterator<Item = NodeId>, close: &str) {
        self.put(open);
        for (position, item) in items.into_iter().enumerate() {
            if position > 0 && self.text.len() > LONGEST_TEXT {
                self.elide();
                break;
            }
            self.put(if position == 0 { "" } else { ", " });
            self.print(item, ASSIGNMENT);
        }
        self.put(close);
    }

    fn member(&mut self, mut object: NodeId, mut is_arrow: bool, name: &str) {
        let (body, mut id) = (self.body, self.shown(object));
        // Anonymous structs and unions have no name to show.
        for _ in 0..DEEPEST_NESTING {
            if body[id].kind != Kind::Member || !body.name(id).is_empty() {
                break;
            }
            (object, is_arrow) = (id + 1, body[id].has(NodeFlags::ARROW));
            id = self.shown(object);
        }
        let smart_pointer = self.child(id, 1).filter(|_| body[id].kind == Kind::Call && body[id].op == Operator::Arrow);
        match smart_pointer {
            _ if is_arrow && body[id].kind == Kind::Address => self.suffixed(id + 1, "."),
            Some(pointer) if is_arrow => self.suffixed(pointer, "->"),
            _ if self.is_implicit_this(object) => self.put(if self.spells_out() { "this->" } else { "" }),
            _ => self.suffixed(object, if is_arrow { "->" } else { "." }),
        }
        self.put(name);
    }

    fn is_implicit_this(&self, mut id: NodeId) -> bool {
        while self.body[id].kind == Kind::Base {
            id += 1;
        }
        self.body[id].kind == Kind::Load && self.body[id].has(NodeFlags::IMPLICIT)
    }

    /// Empty for an indirect call.
    fn callee_name(&self, call: NodeId) -> &'a str {
        if self.body[call + 1].kind == Kind::Function { (self.symbol_name)(call + 1) } else { "" }
    }

    fn call(&mut self, id: NodeId) {
        let (body, callee) = (self.body, id + 1);
        let (node, spelling, rest) = (&body[id], body.name(id), body.children(id).skip(2));
        let Some(first) = self.child(id, 1) else { return self.suffixed(callee, "()") };
        match (node.op, self.child(id, 2)) {
            (Operator::None, _) if node.has(NodeFlags::HAS_OBJECT) && self.callee_name(id).is_empty() => {
                self.put("(");
                self.suffixed(first, if node.has(NodeFlags::ARROW) { "->*" } else { ".*" });
                self.suffixed(callee, ")");
                self.list("(", rest, ")");
            }
            (Operator::None, _) if node.has(NodeFlags::HAS_OBJECT) => {
                let name = self.callee_name(id);
                self.member(first, node.has(NodeFlags::ARROW), name.rsplit("::").next().unwrap_or(name));
                self.list("(", rest, ")");
            }
            (Operator::None, _) => {
                self.print(callee, POSTFIX);
                self.list("(", body.children(id).skip(1), ")");
            }
            (Operator::Call | Operator::Subscript, _) => {
                self.print(first, POSTFIX);
                let (open, close) = node.op.spelling().split_at(1);
                self.list(open, rest, close);
            }
            (Operator::Arrow, _) => self.suffixed(first, if self.spells_out() { "" } else { "->..." }),
            (Operator::Increment, Some(_)) => self.suffixed(first, spelling),
            (_, None) => self.prefixed(spelling, first),
            (_, Some(second)) => self.infix(first, &format!(" {spelling} "), second, id),
        }
    }
}

fn precedence(body: &Body, id: NodeId) -> Precedence {
    let node = &body[id];
    match node.kind {
        Kind::Binary => binary_precedence(node.op),
        Kind::Call if node.op != Operator::None => match (node.op, body.children(id).count()) {
            (Operator::Call | Operator::Subscript | Operator::Arrow, _) | (Operator::Increment, 3) => POSTFIX,
            (_, 2) => PREFIX,
            (operator, _) => binary_precedence(operator),
        },
        Kind::Assign | Kind::Initialize | Kind::Throw => ASSIGNMENT,
        Kind::Conditional | Kind::OrElse => CONDITIONAL,
        Kind::MemberPointer => PREFIX - 1,
        Kind::Increment if node.has(NodeFlags::PREFIX) => PREFIX,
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
