//! Works out the position and the text of nodes.

use std::cell::RefCell;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::facts::{Function, SYMBOL_SITE, Site, SiteId, Sites, Span, SymbolId, Unit};
use crate::flat::host::Host;
use crate::flat::raw::*;
use crate::flat::{Body, Kind, Tables};
use crate::lower::{Options, Printer, Survey, Suspects, lower};
use crate::report::suppress;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    /// For a part of an expression that may be reported.
    Full,
    /// For a link in a chain of calls.
    Link,
}

/// Numbers the files that spans name.
#[derive(Default)]
pub struct Files(IndexSet<u32, FxBuildHasher>);

impl Files {
    pub fn into_names(self, host: &Host) -> Vec<String> {
        self.0.into_iter().map(|file| host.string(file)).collect()
    }

    fn span(&mut self, SeqpointSpan { file, line, column, end_line, end_column }: SeqpointSpan) -> Span {
        Span { file: self.0.insert_full(file).0 as u32, line, column, end_line, end_column }
    }
}

pub struct Describer<'a> {
    host: &'a Host<'a>,
    symbol: SymbolId,
    body: &'a Body,
    is_instantiation: bool,
    printer: Printer<'a>,
    files: &'a mut Files,
}

impl<'a> Describer<'a> {
    pub fn new(
        host: &'a Host,
        symbol: SymbolId,
        body: &'a Body,
        tables: &'a Tables,
        survey: &'a Survey,
        files: &'a mut Files,
    ) -> Self {
        let is_instantiation = tables.symbols[symbol as usize].has(SYMBOL_INSTANTIATION);
        Self { host, symbol, body, is_instantiation, printer: Printer::new(body, tables, survey), files }
    }

    pub fn site(&mut self, id: SiteId, detail: Detail) -> Site {
        let mut site = Site { span: self.files.span(self.host.span(self.symbol, id)), ..Site::default() };
        if id == SYMBOL_SITE {
            site.text = if self.is_instantiation { self.host.full_name(self.symbol) } else { String::new() };
            return site;
        }
        let node = &self.body[id];
        if matches!(node.kind, Kind::Call | Kind::Construct) {
            site.objects.extend((node.kind == Kind::Construct).then(|| self.printer.constructed(id)));
            let arguments = node.children().skip(1 + usize::from(node.has(NODE_DISCARDS_OBJECT)));
            site.objects.extend(arguments.map(|argument| self.printer.object(argument)));
        } else if detail == Detail::Link {
            site.objects.push(self.printer.object(id));
        }
        if detail == Detail::Full {
            site.text = self.printer.text(id);
            if node.has(NODE_GLVALUE) && site.objects.is_empty() || node.kind == Kind::Increment {
                site.objects.push(self.printer.object(id));
            }
            self.add_remarks(id, &mut site);
        }
        site
    }

    fn add_remarks(&mut self, id: SiteId, site: &mut Site) {
        for remark in self.host.remarks(self.symbol, id) {
            let text = self.host.string(remark.text);
            match remark.kind {
                REMARK_MACRO => site.expansions.push((text, self.files.span(remark.span))),
                REMARK_COMMENT => site.suppressions.extend(suppress::patterns(&text, suppress::SAME_LINE)),
                _ => site.suppressions.extend(suppress::patterns(&text, suppress::NEXT_LINE)),
            }
        }
    }
}

/// Asks the bridge again for the body that a site is in.
pub struct LiveSites<'a> {
    host: &'a Host<'a>,
    options: Options,
    files: RefCell<Files>,
    /// A finding asks for many sites of few bodies.
    bodies: RefCell<rustc_hash::FxHashMap<SymbolId, (Body, Survey)>>,
}

impl<'a> LiveSites<'a> {
    pub fn new(host: &'a Host<'a>, options: Options) -> Self {
        Self { host, options, files: RefCell::default(), bodies: RefCell::default() }
    }
}

impl Sites for LiveSites<'_> {
    fn site(&self, _: &Unit, symbol: SymbolId, site: SiteId) -> Site {
        let mut bodies = self.bodies.borrow_mut();
        let (body, survey) = bodies.entry(symbol).or_insert_with(|| {
            let body = self.host.body(symbol).expect("the body passed its checks before");
            let survey = Survey::of(&body, &self.host.tables());
            (body, survey)
        });
        Describer::new(self.host, symbol, body, &self.host.tables(), survey, &mut self.files.borrow_mut())
            .site(site, Detail::Full)
    }

    fn file(&self, _: &Unit, file: u32) -> String {
        self.files.borrow().0.get_index(file as usize).map(|&name| self.host.string(name)).unwrap_or_default()
    }

    fn function(&self, symbol: SymbolId) -> Option<Function> {
        let body = self.host.body(symbol).ok()?;
        let tables = self.host.tables();
        let survey = Survey::of(&body, &tables);
        Some(lower(symbol, &body, &tables, &survey, &Suspects::of(&body, &tables, &survey), self.options).function)
    }

    fn is_live(&self) -> bool {
        true
    }
}
