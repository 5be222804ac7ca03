//! The flat format's checker, on units that are mostly what a bridge would export, and now and then anything at all.

use std::collections::VecDeque;

use proptest::collection::vec;
use proptest::prelude::*;

use super::{Fate, fuzz, judge, models};
use crate::facts::{self, Code, Definition, Language, Site, SiteTable, Span, Unit};
use crate::frontend::for_fuzzing::*;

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
    (KIND_CLEANUP, &[Value]),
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
        let units = facts::decode_all(&facts::encode(&unit).unwrap()).expect("lowered facts can be read");
        for definition in units[0].symbols.iter().filter_map(|symbol| symbol.definition.as_ref()) {
            definition.body().expect("a lowered body can be read");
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
    let tables = tables(tape);
    let (is_cxx, year) = tape.pick(&[(false, 2017), (false, 1999), (true, 2014), (true, 2020)]);
    let mut unit = Unit {
        language: Language { is_cxx, year },
        strict_aliasing: tape.one_in(2),
        has_all_expressions: !tape.one_in(4),
        ..Unit::default()
    };
    let mut renumbering = Renumbering::default();
    for (id, symbol) in (0..).zip(&tables.symbols) {
        let mut stored =
            facts::Symbol { name: tables.string(symbol.name).into(), flags: tables.flags(id), ..Default::default() };
        if symbol.flags & SYMBOL_HAS_BODY != 0 {
            let Lowered { body, mentions, .. } = body(tape, &tables, &mut renumbering)?;
            let mut sites = SiteTable::default();
            for node in 0..body.nodes.len() as u32 {
                sites.add(node, Site { span: Span { line: id, column: node, ..Span::default() }, ..Site::default() });
            }
            let (code, sites) = (Code::encoded(&body), sites.encode());
            stored.definition = Some(Box::new(Definition { mentions, code, sites, ..Definition::default() }));
        }
        unit.symbols.push(stored);
    }
    Ok(unit)
}

fn tables(tape: &mut Tape) -> Tables<'static> {
    let types = TYPES.map(|(class, bits, element)| SeqpointType {
        type_class: if tape.one_in(60) { tape.below(CLASS_COUNT + 1) } else { class } as u8,
        bits: tape.number(bits as i64) as u64,
        element: if tape.one_in(200) { tape.index(TYPES.len()) } else { element },
        flags: tape.flags(),
        second: tape.pick(&[0, 4]),
        record: tape.pick(&[NONE, 0]),
        first_ancestor: 0,
        ancestor_count: tape.one_in(20).into(),
    });
    let symbol = |id| {
        let kind = if id < FUNCTIONS { SYMBOL_FUNCTION } else { 0 };
        let body = if tape.one_in(4) == (id < FUNCTIONS) { 0 } else { SYMBOL_HAS_BODY };
        let flags = kind | body | u32::from(tape.flags());
        SeqpointSymbol { name: tape.index(STRINGS.len()), type_: tape.index(TYPES.len()), flags }
    };
    let symbols: Vec<_> = (0..FUNCTIONS + VARIABLES).map(symbol).collect();
    let ancestors = vec![SeqpointAncestor { name: 0, offset: 0 }];
    Tables { strings: STRINGS.map(Into::into).into(), types: types.into(), symbols, ancestors }
}

fn body(tape: &mut Tape, tables: &Tables, renumbering: &mut Renumbering) -> Result<Lowered, String> {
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
    let parameter_count = tape.index(locals.len() + 1);
    Ok(lower(
        FlatBody { nodes: &nodes, locals: &locals, parameter_count, overridden: &overridden },
        tables,
        renumbering,
    )?)
}

fn node(tape: &mut Tape, kind: SeqpointKind, position: Position, first_child: u32, child_count: u32) -> SeqpointNode {
    let value = match kind {
        KIND_LOCAL | KIND_ASM => tape.index(LOCALS as usize).into(),
        KIND_GLOBAL | KIND_FUNCTION if tape.one_in(30) => tape.below(FUNCTIONS + VARIABLES).into(),
        KIND_GLOBAL => i64::from(FUNCTIONS) + i64::from(tape.index(VARIABLES as usize)),
        KIND_FUNCTION | KIND_CALLABLE => tape.index(FUNCTIONS as usize).into(),
        KIND_CALL | KIND_TEMPORARY if tape.one_in(8) => i64::from(tape.index(FUNCTIONS as usize)) + 1,
        KIND_CALL | KIND_TEMPORARY => 0,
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
