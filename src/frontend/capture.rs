//! Gathers a unit's facts from the bridge. A header's function is taken only if it is reached or matters unused.

use super::host::Host;
use super::identity;
use super::lower::Lowered;
use super::sites::{self, Files, Reportable};
use crate::facts::{
    Code, Definition, Language, NodeFlags, SYMBOL_SITE, Symbol, SymbolFlags, Unit, compacted, link_key, matters_unused,
};
use crate::library;

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// For judging within this compile, where Clang is at hand for positions.
    Live,
    /// For a later link, with every position that it may need.
    Stored,
}

/// The expressions that will be asked about.
#[derive(Clone, Copy, PartialEq)]
pub enum Expressions {
    Suspects,
    All,
}

pub fn capture(host: &Host, form: Form, expressions: Expressions) -> Result<Unit, String> {
    let flat = host.unit()?;
    let mut capture = Capture {
        host,
        form,
        expressions,
        is_cxx: flat.is_cxx,
        symbols: Vec::new(),
        is_mentioned: Vec::new(),
        passed_over: Vec::new(),
        files: Files::default(),
    };
    capture.run()?;
    let mut unit = Unit {
        source: host.string(flat.source),
        language: Language { is_cxx: flat.is_cxx, year: flat.standard_year },
        strict_aliasing: flat.strict_aliasing,
        has_all_expressions: expressions == Expressions::All,
        files: capture.files.into_names(host),
        ..Unit::default()
    };
    match form {
        // The bridge is asked about a symbol by its number.
        Form::Live => unit.symbols = capture.symbols.into_iter().map(Option::unwrap_or_default).collect(),
        Form::Stored => {
            unit.symbols = compacted(capture.symbols);
            identity::share_copies(&mut unit);
        }
    }
    Ok(unit)
}

struct Capture<'a, 'bridge> {
    host: &'a Host<'bridge>,
    form: Form,
    expressions: Expressions,
    is_cxx: bool,
    /// The symbols that have had their turn, and those of them that are taken.
    symbols: Vec<Option<Symbol>>,
    /// Whether a body that is taken mentions each symbol.
    is_mentioned: Vec<bool>,
    /// Symbols that were first mentioned after their turn.
    passed_over: Vec<u32>,
    files: Files,
}

impl Capture<'_, '_> {
    /// What is reached comes first, so that few bodies are exported twice.
    fn run(&mut self) -> Result<(), String> {
        self.take_reached()?;
        let mut id = 0;
        while let Some(symbol) = self.symbols.get(id as usize) {
            let is_unreached = symbol.is_none() && self.flags(id).contains(SymbolFlags::FUNCTION) && self.has_body(id);
            if is_unreached && !self.host.is_plain(id) {
                let lowered = self.body(id)?;
                if matters_unused(&lowered.body) {
                    self.take(id, Some(lowered));
                }
                self.take_reached()?;
            }
            id += 1;
        }
        Ok(())
    }

    /// Exporting a body adds the symbols that it mentions.
    fn take_reached(&mut self) -> Result<(), String> {
        loop {
            let next = self.symbols.len();
            let id = match self.passed_over.pop() {
                Some(id) => id,
                None if next == self.host.tables().symbols.len() => return Ok(()),
                None => {
                    self.symbols.push(None);
                    if self.is_mentioned.get(next) != Some(&true) && !self.is_root(next as u32) {
                        continue;
                    }
                    next as u32
                }
            };
            let lowered = self.has_body(id).then(|| self.body(id)).transpose()?;
            self.take(id, lowered);
        }
    }

    /// What the unit exports, defines in its main file, or initializes at the start.
    fn is_root(&self, id: u32) -> bool {
        let flags = self.flags(id);
        let is_external = flags.contains(SymbolFlags::EXTERNAL);
        let is_global = !flags.intersects(SymbolFlags::FUNCTION | SymbolFlags::STATIC_LOCAL);
        match () {
            _ if self.expressions == Expressions::All => true,
            _ if self.has_body(id) => is_external || is_global || self.host.is_in_main_file(id),
            // A declaration of effects may name a variable that no body does.
            _ => is_external && is_global,
        }
    }

    fn flags(&self, id: u32) -> SymbolFlags {
        self.host.tables().flags(id)
    }

    fn declaration(&self, id: u32) -> Symbol {
        let tables = self.host.tables();
        Symbol {
            name: tables.string(tables.symbols[id as usize].name).into(),
            flags: tables.flags(id),
            ..Symbol::default()
        }
    }

    fn has_body(&self, id: u32) -> bool {
        let flags = self.flags(id);
        let is_replaced = || flags.contains(SymbolFlags::LIBRARY) && library::replaces_body(&self.declaration(id));
        flags.contains(SymbolFlags::HAS_BODY) && !is_replaced()
    }

    fn body(&self, id: u32) -> Result<Lowered, String> {
        let mut lowered = self.host.body(id)?;
        if self.flags(id).contains(SymbolFlags::SYSTEM) {
            lowered.body.nodes.iter_mut().for_each(|node| node.flags.remove(NodeFlags::SUSPECT));
        }
        Ok(lowered)
    }

    fn take(&mut self, id: u32, lowered: Option<Lowered>) {
        self.is_mentioned.resize(self.host.tables().symbols.len(), false);
        for &mention in lowered.iter().flat_map(|it| &it.mentions).filter(|&&it| it != id) {
            let is_first = !std::mem::replace(&mut self.is_mentioned[mention as usize], true);
            if is_first && matches!(self.symbols.get(mention as usize), Some(None)) {
                self.passed_over.push(mention);
            }
        }
        let mut symbol = self.declaration(id);
        symbol.key = self.key(id, &symbol);
        symbol.definition = lowered.map(|lowered| Box::new(self.definition(id, symbol.flags, lowered)));
        self.symbols[id as usize] = Some(symbol);
    }

    fn key(&self, id: u32, symbol: &Symbol) -> u64 {
        let is_function = symbol.has(SymbolFlags::FUNCTION);
        match () {
            _ if !symbol.has(SymbolFlags::EXTERNAL) || (is_function && symbol.has(SymbolFlags::STD)) => 0,
            _ if !self.is_cxx || symbol.has(SymbolFlags::C_LINKAGE | SymbolFlags::STD) => link_key(&symbol.name),
            // Only other units need a function's mangled name.
            _ if is_function && self.form == Form::Live => u64::from(id) + 1,
            _ => link_key(&self.host.link_name(id)),
        }
    }

    fn definition(&mut self, id: u32, flags: SymbolFlags, lowered: Lowered) -> Definition {
        if self.form == Form::Live {
            let code = Code::Built(Box::new(lowered.body));
            return Definition { mentions: lowered.mentions, code, ..Definition::default() };
        }
        let reportable = match self.expressions {
            _ if flags.contains(SymbolFlags::SYSTEM) => Reportable::Nothing,
            Expressions::All => Reportable::AllExpressions,
            Expressions::Suspects => Reportable::Suspects,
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
