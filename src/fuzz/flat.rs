//! The flat format's checker, on units that are mostly what a bridge would export, and now and then anything at all.

use std::collections::VecDeque;

use proptest::collection::vec;
use proptest::prelude::*;

use super::{Fate, fuzz, judge, models};
use crate::facts::{self, Language, Site, Span, Unit};
use crate::flat::raw::*;
use crate::flat::{Body, NONE, Tables};
use crate::lower::{self, Handlers, Options, Printer, Survey, Suspects};

const STRINGS: [&str; 10] = ["f", "g", "", "r.m", "é\u{0}", "errno", "free", "memcpy", "signal", "std::move"];
const FUNCTIONS: u32 = 4;
const VARIABLES: u32 = 2;
const LOCALS: u32 = 3;
/// The class, size and element of each type.
const TYPES: [(SeqpointClass, u64, u32); 9] = [
    (CLASS_VOID, 0, 0),
    (CLASS_SIGNED, 32, 0),
    (CLASS_POINTER, 64, 1),
    (CLASS_UNSIGNED, 8, 0),
    (CLASS_AGGREGATE, 128, 0),
    (CLASS_POINTER, 64, 4),
    (CLASS_ARRAY, 256, 1),
    (CLASS_FLOAT, 64, 0),
    (CLASS_BOOL, 8, 0),
];

/// What a node's parent expects of it.
#[derive(Clone, Copy)]
enum Position {
    Statement,
    Value,
    Object,
    Callee,
    Element,
}

use Position::*;

type Form = (SeqpointKind, &'static [Position]);

/// In each list, the first two have no children.
#[rustfmt::skip]
const STATEMENTS: &[Form] = &[
    (KIND_EMPTY, &[]), (KIND_BREAK, &[]), (KIND_CONTINUE, &[]), (KIND_GOTO, &[]),
    (KIND_BLOCK, &[Statement, Value, Statement]), (KIND_BLOCK, &[Value, Value]), (KIND_BLOCK, &[Value, Statement]),
    (KIND_IF, &[Value, Statement, Statement]), (KIND_LOOP, &[Statement, Value, Statement, Value]),
    (KIND_DO_LOOP, &[Statement, Value]), (KIND_SWITCH, &[Value, Statement]), (KIND_CASE, &[Value, Value, Statement]),
    (KIND_DEFAULT, &[Statement]), (KIND_LABEL, &[Statement]), (KIND_RETURN, &[Value]),
    (KIND_TRY, &[Statement, Statement]), (KIND_INITIALIZE, &[Object, Value]), (KIND_ASM, &[Object, Value]),
];
#[rustfmt::skip]
const VALUES: &[Form] = &[
    (KIND_CONSTANT, &[]), (KIND_CONSTANT, &[]), (KIND_LITERAL, &[]), (KIND_FUNCTION, &[]),
    (KIND_LOAD, &[Object]), (KIND_LOAD, &[Object]), (KIND_LOAD, &[Object]), (KIND_LOAD, &[Object]),
    (KIND_BINARY, &[Value, Value]), (KIND_BINARY, &[Value, Value]), (KIND_BINARY, &[Value, Value]),
    (KIND_CALL, &[Callee]), (KIND_CALL, &[Callee, Value]), (KIND_CALL, &[Callee, Value, Value]),
    (KIND_ASSIGN, &[Object, Value]), (KIND_ASSIGN, &[Object, Value]), (KIND_INCREMENT, &[Object]),
    (KIND_ADDRESS, &[Object]), (KIND_DECAY, &[Object]), (KIND_CAST, &[Value]), (KIND_SIZES, &[Value]),
    (KIND_UNARY, &[Value]), (KIND_CONDITIONAL, &[Value, Value, Value]), (KIND_OR_ELSE, &[Value, Value]),
    (KIND_CONSTRUCT, &[Callee, Value]), (KIND_LIST, &[Element, Element]), (KIND_LAMBDA, &[Element]),
    (KIND_CALLABLE, &[Value]), (KIND_STATEMENTS, &[Statement, Value]), (KIND_NEW, &[Value, Value]),
    (KIND_THROW, &[Value]), (KIND_AWAIT, &[Value, Value]), (KIND_UNKNOWN, &[Value, Value]), (KIND_UNKNOWN, &[]),
];
#[rustfmt::skip]
const OBJECTS: &[Form] = &[
    (KIND_LOCAL, &[]), (KIND_GLOBAL, &[]), (KIND_LOCAL, &[]), (KIND_GLOBAL, &[]), (KIND_STRING, &[]),
    (KIND_DEREFERENCE, &[Value]), (KIND_MEMBER, &[Object]), (KIND_BASE, &[Object]), (KIND_SUBSCRIPT, &[Value, Value]),
    (KIND_MEMBER_POINTER, &[Object, Value]), (KIND_TEMPORARY, &[Value]),
];
const CALLEES: &[Form] = &[(KIND_FUNCTION, &[]), (KIND_FUNCTION, &[]), (KIND_FUNCTION, &[]), (KIND_LOAD, &[Object])];
const ELEMENTS: &[Form] = &[(KIND_ELEMENT, &[Value])];

#[test]
fn any_flat_unit_is_rejected_or_judged() {
    fuzz((vec(any::<u16>(), 0..4000), models()), |(choices, model)| {
        let Ok(unit) = unit(&mut Tape(choices.into_iter())) else { return Fate::Rejected };
        let units = Unit::decode_all(&unit.encode().unwrap()).expect("lowered facts can be read");
        for body in units[0].symbols.iter().filter_map(|symbol| symbol.body.as_ref()) {
            body.function(&units[0], || None).expect("a lowered body can be read");
        }
        judge(&units, model)
    });
}

/// The choices that make a unit. Zero is the plainest of each, so a shorter tape gives a simpler unit.
struct Tape(std::vec::IntoIter<u16>);

impl Tape {
    fn below(&mut self, limit: u32) -> u32 {
        u32::from(self.0.next().unwrap_or(0)) % limit
    }

    fn one_in(&mut self, count: u32) -> bool {
        self.below(count) == count - 1
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len() as u32) as usize]
    }

    fn index(&mut self, length: usize) -> u32 {
        if self.one_in(4000) { self.pick(&[length as u32, NONE]) } else { self.below(length as u32) }
    }

    fn number(&mut self, usual: i64) -> i64 {
        if self.one_in(12) { self.pick(&[-1, 0, 7, 65, 1 << 32, 1 << 60, i64::MAX, i64::MIN]) } else { usual }
    }

    fn flags(&mut self) -> u16 {
        if self.one_in(3) { 1 << self.below(16) | 1 << self.below(16) } else { 0 }
    }
}

fn unit(tape: &mut Tape) -> Result<Unit, String> {
    let tables = tables(tape)?;
    let (is_cxx, year) = tape.pick(&[(false, 2017), (false, 1999), (true, 2014), (true, 2020)]);
    let options = Options { strict_aliasing: tape.one_in(2), keep_all_expressions: !tape.one_in(4) };
    let mut unit = Unit {
        language: Language { is_cxx, year },
        has_all_expressions: options.keep_all_expressions,
        ..Unit::default()
    };
    for (id, symbol) in (0..).zip(&tables.symbols) {
        let mut stored =
            facts::Symbol { name: tables.string(symbol.name).into(), flags: symbol.flags, ..Default::default() };
        if symbol.has(SYMBOL_HAS_BODY) {
            let body = body(tape, &tables)?;
            let survey = Survey::of(&body, &tables);
            let lowered = lower::lower(id, &body, &tables, &survey, &Suspects::of(&body, &tables, &survey), options);
            let mut printer = Printer::new(&body, &tables, &survey);
            let site = |node| {
                let span = Span { line: id, column: node, ..Span::default() };
                (node, Site { span, text: printer.text(node), objects: vec![printer.object(node)], ..Site::default() })
            };
            let sites: Vec<_> = (0..body.nodes.len() as u32).map(site).collect();
            (stored.body, stored.has_suspects) = (Some(facts::Body::stored(&lowered.function, &sites)?), true);
            unit.flows.extend(Handlers { symbol: id, body: &body, tables: &tables }.flows());
        }
        unit.symbols.push(stored);
    }
    Ok(unit)
}

fn tables(tape: &mut Tape) -> Result<Tables, String> {
    let types = TYPES.map(|(class, bits, element)| SeqpointType {
        type_class: if tape.one_in(60) { tape.below(CLASS_COUNT + 1) } else { class } as u8,
        bits: tape.number(bits as i64) as u64,
        element: if tape.one_in(200) { tape.index(TYPES.len()) } else { element },
        flags: tape.flags(),
    });
    let symbol = |id| {
        let kind = if id < FUNCTIONS { SYMBOL_FUNCTION } else { 0 };
        let body = if tape.one_in(4) == (id < FUNCTIONS) { 0 } else { SYMBOL_HAS_BODY };
        let flags = kind | body | u32::from(tape.flags());
        SeqpointSymbol { name: tape.index(STRINGS.len()), type_: tape.index(TYPES.len()), flags }
    };
    let symbols: Vec<_> = (0..FUNCTIONS + VARIABLES).map(symbol).collect();
    let mut tables = Tables::default();
    tables.extend(STRINGS.iter().map(|text| text.as_bytes()), &types, &symbols)?;
    Ok(tables)
}

fn body(tape: &mut Tape, tables: &Tables) -> Result<Body, String> {
    let local = |_| SeqpointLocal { name: tape.index(STRINGS.len()), type_: tape.index(TYPES.len()) };
    let locals: Vec<_> = (0..LOCALS).map(local).collect();
    let (size, mut nodes) = (tape.below(80) as usize, Vec::new());
    let mut waiting = VecDeque::from([Statement]);
    while let Some(mut position) = waiting.pop_front() {
        if tape.one_in(40) {
            position = tape.pick(&[Statement, Value, Object, Element]);
        }
        let forms = match position {
            Statement => STATEMENTS,
            Value => VALUES,
            Object => OBJECTS,
            Callee => CALLEES,
            Element => ELEMENTS,
        };
        let (kind, children) = match nodes.len() {
            0 if !tape.one_in(10) => (KIND_BLOCK, &[Statement, Value, Statement][..]),
            count if count > size => tape.pick(&forms[..forms.len().min(2)]),
            _ => tape.pick(forms),
        };
        let first_child = (nodes.len() + waiting.len() + 1) as u32;
        nodes.push(node(tape, kind, position, first_child, children.len() as u32));
        waiting.extend(children);
    }
    let overridden = Vec::from_iter(tape.one_in(8).then(|| tape.index(tables.symbols.len())));
    Ok(Body::checked(tables, &nodes, &locals, tape.index(locals.len() + 1), &overridden)?)
}

fn node(tape: &mut Tape, kind: SeqpointKind, position: Position, first_child: u32, child_count: u32) -> SeqpointNode {
    let value = match kind {
        KIND_LOCAL | KIND_ASM => tape.index(LOCALS as usize).into(),
        KIND_GLOBAL | KIND_FUNCTION if tape.one_in(30) => tape.below(FUNCTIONS + VARIABLES).into(),
        KIND_GLOBAL => i64::from(FUNCTIONS) + i64::from(tape.index(VARIABLES as usize)),
        KIND_FUNCTION | KIND_CALLABLE => tape.index(FUNCTIONS as usize).into(),
        _ => {
            let usual = tape.pick(&[0, 1, 2, 32]);
            tape.number(usual)
        }
    };
    let op = match kind {
        _ if tape.one_in(8) => tape.index(OPERATOR_COUNT as usize),
        KIND_BINARY if tape.one_in(2) => 1 + tape.below(OPERATOR_COMMA),
        KIND_BINARY | KIND_INCREMENT | KIND_UNARY => tape.pick(&[OPERATOR_ADD, OPERATOR_SUBTRACT]),
        _ => OPERATOR_NONE,
    };
    let mut node = SeqpointNode {
        value,
        type_: if tape.one_in(2) { tape.index(TYPES.len()) } else { 1 },
        first_child,
        child_count,
        name: tape.index(STRINGS.len()),
        key: tape.pick(&[NONE, 3, 1000]),
        flags: tape.flags() ^ if matches!(position, Object) { NODE_GLVALUE as u16 } else { 0 },
        kind: kind as u8,
        op: op as u8,
    };
    if tape.one_in(200) {
        match tape.below(3) {
            0 => node.kind = tape.below(KIND_COUNT + 1) as u8,
            1 => node.first_child = tape.index(first_child as usize + 2),
            _ => node.child_count = tape.pick(&[0, 1, 2, 3, NONE]),
        }
    }
    node
}
