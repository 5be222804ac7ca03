//! Turns the facts of format version 1 into a unit of today.
//!
//! Version 1 holds no tree of a body: it has a list of accesses and calls on symbolic values, and the bare operators of
//! the expressions that may hold a conflict. The trees made here do the same accesses and calls, and a loop runs once.

mod check;
mod expression;
mod format;
mod statements;
mod steps;
mod tree;
mod types;
mod values;

use super::{Code, Definition, SYMBOL_SITE, Symbol, SymbolFlags, Unit, link_key};

pub fn migrate(payload: &[u8]) -> Result<Unit, String> {
    let old: format::Unit = decode(payload)?;
    check::unit(&old)?;
    let (mut symbols, mut strict_aliasing) = (Vec::new(), false);
    for symbol in &old.symbols {
        let mut definition = None;
        if let Some(stored) = &symbol.body {
            let function: format::Function = decode(stored.function)?;
            check::function(&function, old.symbols.len())?;
            // Without strict aliasing, no access has a class.
            strict_aliasing |= function.accesses().any(|it| it.class != format::AliasClass::Any);
            definition = Some(Box::new(define(&old, symbol, &function, &decode(stored.sites)?)?));
        }
        symbols.push(Symbol { name: symbol.name.into(), key: key(symbol), flags: symbol.flags, definition });
    }
    let format::Unit { source, output, language, has_all_expressions, files, flows, .. } = old;
    let migrated_flows = Some(flows);
    Ok(Unit { source, output, language, strict_aliasing, has_all_expressions, files, symbols, migrated_flows })
}

fn decode<'a, T: serde::Deserialize<'a>>(bytes: &'a [u8]) -> Result<T, String> {
    postcard::from_bytes(bytes).map_err(|error| error.to_string())
}

fn key(symbol: &format::Symbol) -> u64 {
    let is_linked = symbol.flags.contains(SymbolFlags::EXTERNAL)
        && !symbol.flags.contains(SymbolFlags::FUNCTION | SymbolFlags::STD);
    if is_linked { link_key(if symbol.link_name.is_empty() { symbol.name } else { symbol.link_name }) } else { 0 }
}

fn define(
    unit: &format::Unit,
    symbol: &format::Symbol,
    function: &format::Function,
    sites: &format::Sites,
) -> Result<Definition, String> {
    let mut values = values::Values::new(unit, symbol, function, sites);
    let root = statements::build(&mut values)?;
    let (body, mentions, mut table) = values.tree.finish(root, sites)?;
    body.check(mentions.len())?;
    let own = sites.get(SYMBOL_SITE).map(format::Site::migrated).unwrap_or_default();
    let span = own.span;
    if symbol.flags.contains(SymbolFlags::INSTANTIATION) {
        table.add(SYMBOL_SITE, own);
    }
    Ok(Definition { mentions, span, code: Code::Built(Box::new(body)), sites: table.encode() })
}
