//! Drops the functions of a unit's headers that nothing can run or report. They can be most of what a unit holds.

use super::body::{Body, NodeId};
use super::tags::{Class, Kind, NodeFlags, SymbolFlags};
use super::unit::{Symbol, Unit, compacted};

/// A larger operand is taken to name every variable, so that nested calls cost no more than linear time.
const LARGEST_OPERAND: usize = 64;

/// One bit for all globals, and the others shared among the locals.
type Variables = u64;
const GLOBALS: Variables = 1;

/// The symbols that stay keep their order.
pub fn prune(unit: &mut Unit) {
    // Any of its expressions may be asked about.
    if unit.has_all_expressions {
        return;
    }
    let mut is_kept = vec![false; unit.symbols.len()];
    // The roots come first, which spares decoding what they reach.
    for is_wanted in [is_root, matters_unused] {
        for id in 0..unit.symbols.len() {
            if !is_kept[id] && is_wanted(unit, &unit.symbols[id]) {
                keep(unit, id, &mut is_kept);
            }
        }
    }
    let symbols = std::mem::take(&mut unit.symbols).into_iter().zip(is_kept);
    unit.symbols = compacted(symbols.map(|(symbol, is_kept)| is_kept.then_some(symbol)));
}

fn keep(unit: &Unit, root: usize, is_kept: &mut [bool]) {
    let mut open = vec![root];
    while let Some(id) = open.pop() {
        if !std::mem::replace(&mut is_kept[id], true) {
            open.extend(unit.symbols[id].definition.iter().flat_map(|it| &it.mentions).map(|&it| it as usize));
        }
    }
}

/// What the unit exports, defines in its main file, or initializes at the start.
fn is_root(unit: &Unit, symbol: &Symbol) -> bool {
    let Some(definition) = &symbol.definition else {
        // A declaration of effects may name a variable that no body does.
        return symbol.has(SymbolFlags::EXTERNAL) && !symbol.has(SymbolFlags::FUNCTION | SymbolFlags::STATIC_LOCAL);
    };
    symbol.has(SymbolFlags::EXTERNAL)
        || !symbol.has(SymbolFlags::FUNCTION | SymbolFlags::STATIC_LOCAL)
        || unit.files.get(definition.span.file as usize) == Some(&unit.source)
}

/// Whether a body that nothing calls may hold a finding, or bear on another's. A damaged one stays, to be reported.
fn matters_unused(_: &Unit, symbol: &Symbol) -> bool {
    let definition = symbol.definition.as_ref().filter(|_| symbol.has(SymbolFlags::FUNCTION));
    definition.is_some_and(|definition| {
        definition.body().map_or(true, |body| {
            !body.overridden.is_empty()
                || body.nodes.iter().any(|node| node.has(NodeFlags::SUSPECT))
                || may_change_globals(&body)
                || may_pass_one_object_twice(&body)
        })
    })
}

/// Whether it names a global other than to read it, or a function other than to call it.
fn may_change_globals(body: &Body) -> bool {
    body.nodes.iter().zip(&body.nodes[1..]).any(|(before, node)| match node.kind {
        Kind::Global => before.kind != Kind::Load && !node.has(NodeFlags::CONST),
        Kind::Function => !before.is_call(),
        kind => kind == Kind::Callable,
    })
}

/// True of every body in which `check::sharing` finds a call to look into.
fn may_pass_one_object_twice(body: &Body) -> bool {
    // What the value of each local may come from, so far in the text.
    let mut origins: Vec<Variables> = (0..body.locals.len()).map(|local| 2 << (local % 63)).collect();
    let named = |origins: &[Variables], root: NodeId| match body.subtree(root) {
        nodes if nodes.len() > LARGEST_OPERAND => Variables::MAX,
        nodes => nodes.fold(0, |all, id| match body[id].kind {
            Kind::Global => all | GLOBALS,
            Kind::Local => all | origins[body[id].value as usize],
            _ => all,
        }),
    };
    let is_address = |id: NodeId| body[id].has(NodeFlags::GLVALUE) || body.type_of(id).class == Class::Pointer;
    let is_index = |id: NodeId| body[id].kind == Kind::Load && body[id + 1].kind == Kind::Local;
    for (id, node) in (0..).zip(&body.nodes) {
        if matches!(node.kind, Kind::Initialize | Kind::Assign) && body[id + 1].kind == Kind::Local {
            let target = &body[id + 1];
            if target.has(NodeFlags::REFERENCE) || body.type_of(id + 1).class == Class::Pointer {
                origins[target.value as usize] |= named(&origins, target.end);
            }
        } else if node.is_call() && body[id + 1].kind == Kind::Function {
            let mut passed = GLOBALS;
            for argument in body.arguments(id).filter(|&it| is_address(it) || is_index(it)) {
                let variables = named(&origins, argument);
                if variables & passed != 0 {
                    return true;
                }
                passed |= variables;
            }
        }
    }
    false
}
