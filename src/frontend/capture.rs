//! Gathers a unit's facts from the bridge.

use super::host::Host;
use super::identity;
use super::lower::Lowered;
use super::sites::{self, Files, Reportable};
use crate::facts::{Code, Definition, Language, NodeFlags, SYMBOL_SITE, Symbol, SymbolFlags, Unit, link_key, prune};
use crate::library;

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// For judging within this compile, where Clang is at hand for positions.
    Live,
    /// For a later link, with every position that it may need.
    Stored { all_expressions: bool },
}

pub fn capture(host: &Host, form: Form) -> Result<Unit, String> {
    let flat = host.unit()?;
    let unit = Unit {
        source: host.string(flat.source),
        language: Language { is_cxx: flat.is_cxx, year: flat.standard_year },
        strict_aliasing: flat.strict_aliasing,
        has_all_expressions: form != Form::Stored { all_expressions: false },
        ..Unit::default()
    };
    let mut capture = Capture { host, form, unit, files: Files::default() };
    // Exporting a body adds the symbols that it mentions.
    let mut next = 0;
    while next < host.tables().symbols.len() as u32 {
        let symbol = capture.symbol(next)?;
        capture.unit.symbols.push(symbol);
        next += 1;
    }
    let mut unit = Unit { files: capture.files.into_names(host), ..capture.unit };
    if form != Form::Live {
        prune(&mut unit);
        identity::share_copies(&mut unit);
    }
    Ok(unit)
}

struct Capture<'a, 'bridge> {
    host: &'a Host<'bridge>,
    form: Form,
    unit: Unit,
    files: Files,
}

impl Capture<'_, '_> {
    fn symbol(&mut self, id: u32) -> Result<Symbol, String> {
        let (name, flags) = {
            let tables = self.host.tables();
            (tables.string(tables.symbols[id as usize].name).into(), tables.flags(id))
        };
        let mut symbol = Symbol { name, key: 0, flags, definition: None };
        symbol.key = self.key(id, &symbol);
        if symbol.has(SymbolFlags::HAS_BODY) && !library::replaces_body(&symbol) {
            let lowered = self.host.body(id)?;
            symbol.definition = Some(Box::new(self.definition(id, flags, lowered)));
        }
        Ok(symbol)
    }

    fn key(&self, id: u32, symbol: &Symbol) -> u64 {
        let is_function = symbol.has(SymbolFlags::FUNCTION);
        match () {
            _ if !symbol.has(SymbolFlags::EXTERNAL) || (is_function && symbol.has(SymbolFlags::STD)) => 0,
            _ if !self.unit.language.is_cxx || symbol.has(SymbolFlags::C_LINKAGE | SymbolFlags::STD) => {
                link_key(&symbol.name)
            }
            // Only other units need a function's mangled name.
            _ if is_function && self.form == Form::Live => u64::from(id) + 1,
            _ => link_key(&self.host.link_name(id)),
        }
    }

    fn definition(&mut self, id: u32, flags: SymbolFlags, mut lowered: Lowered) -> Definition {
        let is_system = flags.contains(SymbolFlags::SYSTEM);
        if is_system {
            lowered.body.nodes.iter_mut().for_each(|node| node.flags.remove(NodeFlags::SUSPECT));
        }
        let Form::Stored { all_expressions } = self.form else {
            let code = Code::Built(Box::new(lowered.body));
            return Definition { mentions: lowered.mentions, code, ..Definition::default() };
        };
        let reportable = match all_expressions {
            _ if is_system => Reportable::Nothing,
            true => Reportable::AllExpressions,
            false => Reportable::Suspects,
        };
        // A finding shows where the program calls the C++ library, and nothing within it.
        let sites = (!flags.contains(SymbolFlags::STD))
            .then(|| sites::table(self.host, id, &lowered, reportable, &mut self.files).encode());
        Definition {
            span: self.files.span(self.host.span(id, SYMBOL_SITE)),
            code: Code::encoded(&lowered.body),
            sites: sites.unwrap_or_default(),
            mentions: lowered.mentions,
        }
    }
}
