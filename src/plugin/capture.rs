//! Gathers a unit's facts from the bridge.

use super::sites::{Describer, Detail, Files};
use crate::facts::{Body, Function, Language, ResultKind, SYMBOL_SITE, Site, SiteId, Symbol, SymbolId, Unit};
use crate::flat::host::Host;
use crate::flat::raw::*;
use crate::flat::{self, Class, Kind, Tables};
use crate::lower::{self, Handlers, Lowered, Options, Survey, Suspects};

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// For judging within this compile. A body with nothing to judge is lowered only if a summary needs it.
    Live,
    /// The same with every body lowered, which shows whose address escapes.
    LiveAndWhole,
    /// For a later link, with every position and name that it may need.
    Stored,
}

pub struct Capture<'a> {
    host: &'a Host<'a>,
    form: Form,
    options: Options,
    unit: Unit,
    files: Files,
    /// For each symbol, those that its body mentions. None until the body is exported.
    mentions: Vec<Option<Vec<SymbolId>>>,
}

impl<'a> Capture<'a> {
    pub fn new(host: &'a Host<'a>, form: Form, options: Options) -> Result<Self, String> {
        let flat = host.unit()?;
        let unit = Unit {
            source: host.string(flat.source),
            language: Language { is_cxx: flat.is_cxx, year: flat.standard_year },
            has_all_expressions: options.keep_all_expressions,
            ..Unit::default()
        };
        Ok(Self { host, form, options, unit, files: Files::default(), mentions: Vec::new() })
    }

    pub fn unit(mut self, output: &str) -> Result<Unit, String> {
        let mut needed = Vec::new();
        let (mut next, mut is_needed) = (0, Vec::new());
        loop {
            self.take_new_symbols();
            is_needed.resize(self.unit.symbols.len(), false);
            // The user's own bodies come first. One in a system header waits until such a body turns out to need it.
            if let Some(symbol) = self.unit.symbols.get(next) {
                if symbol.has(SYMBOL_HAS_BODY) && !symbol.has(SYMBOL_SYSTEM) {
                    self.export(next as SymbolId)?;
                    let symbol = &self.unit.symbols[next];
                    if symbol.has_suspects || self.form == Form::Stored {
                        needed.push(next as SymbolId);
                    }
                }
                next += 1;
            } else if let Some(id) = needed.pop() {
                let symbol = &self.unit.symbols[id as usize];
                if !std::mem::replace(&mut is_needed[id as usize], true)
                    && symbol.has(SYMBOL_HAS_BODY)
                    && !symbol.has(SYMBOL_STD)
                {
                    self.export(id)?;
                    needed.extend(self.mentions[id as usize].iter().flatten());
                }
            } else {
                break;
            }
        }
        self.unit.flows.sort_unstable();
        self.unit.flows.dedup();
        Ok(Unit { output: output.to_owned(), files: self.files.into_names(self.host), ..self.unit })
    }

    fn take_new_symbols(&mut self) {
        let tables = self.host.tables();
        for (id, symbol) in tables.symbols.iter().enumerate().skip(self.unit.symbols.len()) {
            let name = tables.string(symbol.name).to_owned();
            // Only C++ has overloads to tell apart, and within one unit a number does that.
            let is_mangled =
                self.unit.language.is_cxx && symbol.has(SYMBOL_EXTERNAL) && !symbol.has(SYMBOL_C_LINKAGE | SYMBOL_STD);
            let link_name = match self.form {
                Form::Stored if is_mangled => self.host.link_name(id as SymbolId),
                _ if is_mangled && symbol.has(SYMBOL_FUNCTION) => id.to_string(),
                _ if is_mangled => self.host.link_name(id as SymbolId),
                _ => String::new(),
            };
            let link_name = if link_name == name { Box::default() } else { link_name.into() };
            self.unit.symbols.push(Symbol { name, link_name, flags: symbol.flags, ..Symbol::default() });
            self.mentions.push(None);
        }
    }

    fn export(&mut self, id: SymbolId) -> Result<(), String> {
        if self.mentions[id as usize].is_some() {
            return Ok(());
        }
        let flat = self.host.body(id)?;
        self.take_new_symbols();
        let tables = self.host.tables();
        let survey = Survey::of(&flat, &tables);
        let suspects = Suspects::of(&flat, &tables, &survey);
        self.unit.flows.extend(Handlers { symbol: id, body: &flat, tables: &tables }.flows());
        let named =
            flat.nodes.iter().filter(|node| matches!(node.kind, Kind::Function | Kind::Global | Kind::Callable));
        self.mentions[id as usize] = Some(named.map(|node| node.value as SymbolId).collect());
        let symbol = &mut self.unit.symbols[id as usize];
        symbol.result = result_kind(&tables, &tables.symbols[id as usize], &flat);
        if self.form == Form::Live && !suspects.exist && !self.options.keep_all_expressions {
            symbol.body = Some(Body::deferred());
            return Ok(());
        }

        let Lowered { function, escaped_globals } = lower::lower(id, &flat, &tables, &survey, &suspects, self.options);
        escaped_globals.iter().for_each(|&global| self.unit.symbols[global as usize].escapes = true);
        let symbol = &mut self.unit.symbols[id as usize];
        let is_cleared = function.expressions.is_empty() && function.sharing_calls.is_empty();
        symbol.has_suspects = !is_cleared && !symbol.has(SYMBOL_SYSTEM);
        symbol.body = Some(match self.form {
            Form::Live | Form::LiveAndWhole => Body::live(function),
            Form::Stored => {
                let mut describer = Describer::new(self.host, id, &flat, &tables, &survey, &mut self.files);
                let sites = wanted_sites(&function, self.options)
                    .into_iter()
                    .map(|(site, detail)| (site, describer.site(site, detail)));
                Body::stored(&function, &sites.collect::<Vec<(SiteId, Site)>>())?
            }
        });
        Ok(())
    }
}

/// The sites that a finding can mention, in ascending order.
fn wanted_sites(function: &Function, options: Options) -> Vec<(SiteId, Detail)> {
    let mut sites: Vec<_> = function.steps.iter().map(|step| (step.site, Detail::Link)).collect();
    let full = |step: &u32| (function.step(*step).site, Detail::Full);
    sites.extend(function.sharing_calls.iter().map(full));
    for expression in &function.expressions {
        for node in &expression.nodes {
            sites.extend(node.steps.iter().map(full));
            let is_shown = options.keep_all_expressions || node.children.len() > 1 || !node.steps.is_empty();
            sites.extend(is_shown.then_some((node.site, Detail::Full)));
            if node.op == crate::facts::Op::Statements {
                sites.extend(node.children.iter().map(|&child| (expression[child].site, Detail::Full)));
            }
        }
        sites.push((expression[expression.root()].site, Detail::Full));
    }
    sites.push((SYMBOL_SITE, Detail::Link));
    sites.sort_unstable();
    sites.dedup_by_key(|&mut (site, _)| site);
    sites
}

fn result_kind(tables: &Tables, symbol: &flat::Symbol, body: &flat::Body) -> ResultKind {
    let is_raw = |ty: &flat::Type| {
        let target = tables.ty(ty.element);
        ty.class == Class::Pointer && target.class == Class::Void && !target.has(TYPE_CONST)
    };
    let mut parameters = body.locals[..body.parameter_count].iter().map(|parameter| tables.ty(parameter.type_));
    let result = tables.ty(symbol.type_);
    match result.class {
        Class::Void if parameters.any(is_raw) => ResultKind::TakesRawMemory,
        _ if is_raw(result) && parameters.any(flat::Type::is_integer) => ResultKind::RawMemory,
        Class::Pointer | Class::Aggregate => ResultKind::Address,
        _ => ResultKind::Number,
    }
}
