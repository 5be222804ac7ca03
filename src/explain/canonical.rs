//! Prints the canonical form of N908 S.3.1.

use super::exhibit::Exhibit;
use super::paths::Route;
use crate::facts::Operator;
use crate::models::n908::events::is_cancelled;
use crate::order::{NodeId, Op};

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Comma,
    Assignment,
    Binary,
    Prefix,
    Postfix,
    Primary,
}

/// The canonical form of each subexpression, on one route.
pub fn forms(exhibit: &Exhibit, route: &Route) -> Vec<String> {
    let mut forms = Vec::new();
    for node in 0..=exhibit.expression().root() {
        forms.push(form(exhibit, route, node, &forms));
    }
    forms.into_iter().map(|(text, _)| text).collect()
}

fn form(exhibit: &Exhibit, route: &Route, node: NodeId, forms: &[(String, Binding)]) -> (String, Binding) {
    let expression = exhibit.expression();
    let (op, children, symbol) = (expression[node].op, &expression[node].children[..], exhibit.symbol(node));
    let bound = |child: NodeId, least| match &forms[child as usize] {
        (text, binding) if *binding < least => format!("({text})"),
        (text, _) => text.clone(),
    };
    let list = |items: &[NodeId], separator| {
        items.iter().map(|&item| bound(item, Binding::Assignment)).collect::<Vec<_>>().join(separator)
    };
    let infix = |left, symbol: &str, right| {
        format!("{} {symbol} {}", bound(left, Binding::Prefix), bound(right, Binding::Prefix))
    };
    let (outline, field) = (&exhibit.case.outline, symbol.trim_start_matches(['-', '>', '.']));
    match (op, children) {
        (_, &[only]) if exhibit.is_implicit_cast(node) || is_cancelled(outline, only) => forms[only as usize].clone(),
        (Op::Dereference, &[only]) if is_cancelled(outline, node) => forms[only as usize].clone(),
        (Op::Subscript, &[a, b]) if is_cancelled(outline, node) => (infix(a, "+", b), Binding::Binary),
        (Op::Subscript, &[a, b]) => (format!("*({})", infix(a, "+", b)), Binding::Prefix),
        (Op::Load, &[only]) => (format!("${}", bound(only, Binding::Primary)), Binding::Prefix),
        (Op::Decay, &[only]) => (format!("@{}", bound(only, Binding::Primary)), Binding::Prefix),
        (Op::Member { arrow: true, .. }, &[only]) => {
            (format!("(*{}).{field}", bound(only, Binding::Prefix)), Binding::Postfix)
        }
        (Op::Member { .. } | Op::Increment { prefix: false }, &[only]) => {
            (format!("{}{symbol}", bound(only, Binding::Postfix)), Binding::Postfix)
        }
        (Op::Address | Op::Dereference | Op::Unary(_) | Op::Increment { .. } | Op::Cast, &[only, ..]) => {
            (format!("{symbol}{}", bound(only, Binding::Prefix)), Binding::Prefix)
        }
        (_, &[first, ..]) if !outline.arms(node).is_empty() || op == Op::Binary(Operator::Comma) => {
            let taken = children[1..].iter().find(|&&arm| route.takes(arm));
            let constant = || if op == Op::Binary(Operator::And) { "0" } else { "1" }.to_owned();
            let rest = taken.map_or_else(constant, |&arm| bound(arm, Binding::Assignment));
            (format!("{}, {rest}", bound(first, Binding::Comma)), Binding::Comma)
        }
        (Op::Binary(_), &[left, right]) => (infix(left, &symbol, right), Binding::Binary),
        (Op::Assign | Op::CompoundAssign(_) | Op::Initialize, &[left, right]) => (
            format!("{} {symbol} {}", bound(left, Binding::Prefix), bound(right, Binding::Assignment)),
            Binding::Assignment,
        ),
        (Op::Call { .. }, &[callee, ref arguments @ ..]) => {
            let decay = if matches!(expression[callee].op, Op::Constant | Op::Dereference) { "@" } else { "" };
            (format!("({decay}{})({})", bound(callee, Binding::Comma), list(arguments, ", ")), Binding::Postfix)
        }
        (Op::List, _) => (format!("{{{}}}", list(children, ", ")), Binding::Primary),
        (Op::Temporary, &[initializer, ..]) => forms[initializer as usize].clone(),
        (Op::Sizes, _) => (format!("[{}]", list(children, "][")), Binding::Primary),
        (Op::Statements, _) => (format!("({{ {}; }})", list(children, "; ")), Binding::Primary),
        (_, []) => (symbol, Binding::Primary),
        _ => (format!("{symbol}({})", list(children, ", ")), Binding::Postfix),
    }
}
