//! Finds a node's own text in its file. For what a macro's body holds, a span is that of the macro's use, and a file
//! may have changed since its facts were taken. So tokens are quoted only if they have the shape of the node.

use std::ops::Range;

use super::tokens::{File, is_word};
use crate::facts::{Kind, NodeFlags, NodeId, Operator, Span};
use crate::program::{Function, Program};

/// Longer text is printed from the tree, which can leave parts out.
const LONGEST_QUOTATION: usize = 100;
const ASSIGNMENT: u8 = 1;
const CONDITIONAL: u8 = 2;
/// From the loosest to the tightest.
const BINARY_OPERATORS: [&[&str]; 13] = [
    &[","],
    &["=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>="],
    &["?", ":"],
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", "<=", ">", ">=", "<=>"],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];
const BEFORE_AN_EXPRESSION: [&str; 9] = ["(", "[", "{", "}", ";", "return", "else", "do", "co_return"];

pub fn node(program: &Program, function: &Function, id: NodeId, file: &File, span: Span) -> Option<String> {
    let (body, mut tokens) = (&function.body, file.tokens_of(span)?);
    let node = &body[id];
    // The span of a built-in binary operator is the operator alone.
    if matches!(node.kind, Kind::Binary | Kind::Assign) {
        let operator = format!("{}{}", node.op.spelling(), if node.kind == Kind::Assign { "=" } else { "" });
        if tokens.len() != 1 || file.spelling(tokens.start) != operator || node.op == Operator::Comma {
            return None;
        }
        tokens = with_operands(file, tokens.start, function.language.is_cxx)?;
    }
    if tokens.len() > LONGEST_QUOTATION || file.tokens[tokens.clone()].iter().any(|token| token.is_directive) {
        return None;
    }
    let outer = outermost(file, tokens.clone())?;
    let (first, last) = (*outer.first()?, *outer.last()?);
    // A macro that holds the node seldom has the name that the node starts from.
    let starts_alike = || leading_name(program, function, id).is_some_and(|name| outer.contains(&name));
    let is_own = match node.kind {
        Kind::Binary | Kind::Assign => true,
        Kind::Call if node.op == Operator::None => last == ")" && starts_alike(),
        Kind::Call if matches!(node.op, Operator::Call | Operator::Subscript) => {
            node.op.spelling().ends_with(last) && starts_alike()
        }
        // A comparison that the compiler rewrites to `<=>` ends at its operator.
        Kind::Call if last == body.name(id) => node.op == Operator::Increment,
        Kind::Call => node.op != Operator::Arrow && outer.contains(&body.name(id)),
        Kind::Construct => !node.has(NodeFlags::IMPLICIT) && matches!(last, ")" | "}") && starts_alike(),
        Kind::Member => last == body.name(id),
        Kind::Subscript => last == "]" && starts_alike(),
        Kind::Dereference => first == "*",
        Kind::Address => first == "&",
        Kind::Unary => first == node.op.spelling(),
        Kind::Increment => [first, last].iter().any(|it| matches!(*it, "++" | "--")),
        _ => false,
    };
    is_own.then(|| file.join(tokens)).filter(|text| text.len() <= LONGEST_QUOTATION && !text.contains(['\n', '\r']))
}

/// How the lines of a span spell a number.
pub fn number(value: i64, file: &File, span: Span) -> Option<String> {
    let mut spellings = file.tokens_on_lines_of(span).take(LONGEST_QUOTATION).map(|index| file.spelling(index));
    spellings.find(|spelling| value_of(spelling) == Some(value as u64)).map(str::to_owned)
}

fn value_of(literal: &str) -> Option<u64> {
    let plain = literal.starts_with(|c: char| c.is_ascii_digit()).then(|| literal.to_lowercase().replace('\'', ""))?;
    let digits = plain.trim_end_matches(['u', 'l', 'z']);
    let prefixed = [("0x", 16), ("0b", 2)].into_iter().find_map(|(it, radix)| Some((digits.strip_prefix(it)?, radix)));
    let (digits, radix) = prefixed.unwrap_or((digits, if digits.starts_with('0') { 8 } else { 10 }));
    u64::from_str_radix(digits, radix).ok()
}

/// The callee, or the variable or member that is called or indexed, without its scope.
fn leading_name<'a>(program: &'a Program, function: &'a Function, mut id: NodeId) -> Option<&'a str> {
    let body = &function.body;
    loop {
        let is_operator = body[id].kind == Kind::Call && body[id].op != Operator::None;
        id = match body[id].kind {
            Kind::Local | Kind::Member => return Some(body.name(id)),
            Kind::Global | Kind::Function => return program.symbols.name(function.entity_at(id)?).rsplit("::").next(),
            _ => body.children(id).nth(usize::from(is_operator))?,
        };
    }
}

/// The tokens that no bracket encloses, with the outer brackets. None if the brackets do not pair up.
fn outermost(file: &File, tokens: Range<usize>) -> Option<Vec<&str>> {
    let (mut outer, mut depth) = (Vec::new(), 0_usize);
    for spelling in tokens.map(|index| file.spelling(index)) {
        depth = depth.checked_sub(usize::from(closes(spelling)))?;
        outer.extend((depth == 0).then_some(spelling));
        depth += usize::from(opens(spelling));
    }
    (depth == 0).then_some(outer)
}

/// The tokens of a binary operator and both its operands. None where that would take a parser.
fn with_operands(file: &File, operator: usize, is_cxx: bool) -> Option<Range<usize>> {
    let own = precedence(file.spelling(operator))?;
    let binary = |index: usize| {
        let (before, spelling) = (file.spelling(index.wrapping_sub(1)), file.spelling(index));
        let follows_operand = ends_operand(before) && !BEFORE_AN_EXPRESSION.contains(&before);
        precedence(spelling).filter(|_| follows_operand || !matches!(spelling, "&" | "*" | "+" | "-"))
    };
    // A template's bracket, an operator in words, or a sign that may follow a cast.
    let is_doubtful = |index: usize| match file.spelling(index) {
        "<" | ">" | ">>" => is_cxx,
        "and" | "or" | "xor" | "bitand" | "bitor" | "not_eq" | "throw" | "" => true,
        "&" | "*" | "+" | "-" => file.spelling(index.wrapping_sub(1)) == ")" && binary(index) <= Some(own),
        _ => false,
    };

    let mut start = operator;
    while let Some(index) = start.checked_sub(1).filter(|&it| !BEFORE_AN_EXPRESSION.contains(&file.spelling(it))) {
        if is_doubtful(index) || operator - index > LONGEST_QUOTATION {
            return None;
        }
        let next = if closes(file.spelling(index)) { partner(file, (0..=index).rev())? } else { index };
        let is_condition = next < index && matches!(file.spelling(next.wrapping_sub(1)), "if" | "while" | "for");
        let is_looser = binary(index).is_some_and(|it| if own == ASSIGNMENT { it <= CONDITIONAL } else { it < own });
        if is_condition || is_looser || file.tokens[index].is_directive {
            break;
        }
        start = next;
    }

    let (mut end, mut open_conditionals) = (operator + 1, 0);
    while !closes(file.spelling(end)) && file.spelling(end) != ";" {
        if is_doubtful(end) || end - operator > LONGEST_QUOTATION {
            return None;
        }
        match (file.spelling(end), binary(end)) {
            ("?", _) if own == ASSIGNMENT => open_conditionals += 1,
            (":", _) if open_conditionals > 0 => open_conditionals -= 1,
            (":", _) => break,
            (_, Some(other)) if open_conditionals == 0 && other <= own && (other, own) != (ASSIGNMENT, ASSIGNMENT) => {
                break;
            }
            _ => {}
        }
        end = 1 + if opens(file.spelling(end)) { partner(file, end..file.tokens.len())? } else { end };
    }
    (start < operator && operator + 1 < end && file.spelling(start) != ".").then_some(start..end)
}

/// The bracket that pairs with the first of these tokens.
fn partner(file: &File, tokens: impl Iterator<Item = usize>) -> Option<usize> {
    let mut depth = 0;
    tokens.take(LONGEST_QUOTATION).find(|&index| {
        depth += i32::from(opens(file.spelling(index))) - i32::from(closes(file.spelling(index)));
        depth == 0
    })
}

fn precedence(spelling: &str) -> Option<u8> {
    (0..).zip(BINARY_OPERATORS).find(|(_, level)| level.contains(&spelling)).map(|(precedence, _)| precedence)
}

fn ends_operand(spelling: &str) -> bool {
    matches!(spelling, "++" | "--") || spelling.bytes().last().is_some_and(|it| is_word(it) || b")]'\"".contains(&it))
}

fn opens(spelling: &str) -> bool {
    matches!(spelling, "(" | "[" | "{")
}

fn closes(spelling: &str) -> bool {
    matches!(spelling, ")" | "]" | "}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn operands_reach_as_far_as_their_operator_binds() {
        for (source, operator, expected) in [
            ("if (a && f(b, c)[0] & MASK || d) ;", "&", Some("f(b, c)[0] & MASK")),
            ("; if (a) *p = b ? -1 : c, d;", "=", Some("*p = b ? -1 : c")),
            ("return -a * 2 - *b + c;", "+", Some("-a * 2 - *b + c")),
            ("x = a | b << 8 | c;", "<<", Some("b << 8")),
            ("x = a + (int)-b;", "+", None),
            ("x = a +", "+", None),
        ] {
            let file = File::new(source.into());
            let operator = (0..).find(|&index| file.spelling(index) == operator).unwrap();
            assert_eq!(with_operands(&file, operator, false).map(|it| file.join(it)).as_deref(), expected);
        }
    }
}
