//! Works out the positions of nodes, and the macros and comments around them.

use std::cell::RefCell;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::host::Host;
use super::lower::Lowered;
use super::raw::{REMARK_COMMENT, REMARK_MACRO, SeqpointSpan};
use crate::facts::{
    Body, Kind, NodeFlags, NodeId, Operator, Remarks, SYMBOL_SITE, Site, SiteTable, Sites, Span, SymbolFlags,
};
use crate::report::suppress;

/// Numbers the files that spans name.
#[derive(Default)]
pub struct Files(IndexSet<u32, FxBuildHasher>);

impl Files {
    pub fn into_names(self, host: &Host) -> Vec<String> {
        self.0.into_iter().map(|file| host.string(file)).collect()
    }

    pub fn span(&mut self, SeqpointSpan { file, line, column, end_line, end_column }: SeqpointSpan) -> Span {
        Span { file: self.0.insert_full(file).0 as u32, line, column, end_line, end_column }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Reportable {
    Nothing,
    Suspects,
    AllExpressions,
}

/// The sites that a finding can mention.
pub fn table(host: &Host, symbol: u32, lowered: &Lowered, reportable: Reportable, files: &mut Files) -> SiteTable {
    let (body, mut table) = (&lowered.body, SiteTable::default());
    let (mut reported_until, mut details) = (0, vec![Detail::Nothing; body.nodes.len()]);
    for (id, node) in (0..).zip(&body.nodes) {
        let is_root = match reportable {
            Reportable::Nothing => false,
            Reportable::Suspects => node.has(NodeFlags::SUSPECT),
            Reportable::AllExpressions => !node.kind.is_statement(),
        };
        reported_until = reported_until.max(if is_root { node.end } else { 0 });
        let is_part = id < reported_until;
        let mut want = |id: NodeId, detail: Detail| details[id as usize] = detail.max(details[id as usize]);
        // A call is reported if it passes one object twice.
        let is_reported_call = node.is_call() && reportable != Reportable::Nothing;
        if is_root || is_reported_call || (is_part && body.children(id).nth(1).is_some()) {
            want(id, Detail::Remarks);
        }
        match marked(body, id) {
            Some(marked) if is_part => want(marked, Detail::Remarks),
            Some(marked) if node.is_call() || body.register(id + 1).is_none() => want(marked, Detail::Span),
            _ => {}
        }
        tests(body, id).for_each(|test| want(test, Detail::Span));

        let origin = lowered.origins[id as usize];
        match details[id as usize] {
            Detail::Nothing => {}
            Detail::Span => table.spans.push((id, files.span(host.span(symbol, origin)))),
            Detail::Remarks => table.add(id, site(host, symbol, origin, files)),
        }
    }
    if reportable != Reportable::Nothing && host.tables().flags(symbol).contains(SymbolFlags::INSTANTIATION) {
        table.add(SYMBOL_SITE, site(host, symbol, SYMBOL_SITE, files));
    }
    table
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Detail {
    Nothing,
    Span,
    Remarks,
}

/// What a finding marks for the access or call that a node makes.
fn marked(body: &Body, id: NodeId) -> Option<NodeId> {
    match body[id].kind {
        Kind::Load | Kind::Assign | Kind::Initialize => Some(id + 1),
        Kind::Increment | Kind::Call | Kind::Construct => Some(id),
        _ => body[id].helper().map(|_| id),
    }
}

/// The children that a witness may name as its conditions.
fn tests(body: &Body, id: NodeId) -> impl Iterator<Item = NodeId> {
    let (first, count) = match (body[id].kind, body[id].op) {
        (Kind::If | Kind::Switch | Kind::Conditional | Kind::OrElse, _) | (Kind::Unary, Operator::Not) => (0, 1),
        (Kind::Loop | Kind::DoLoop, _) => (1, 1),
        (Kind::Binary, Operator::And | Operator::Or) => (0, 2),
        _ => (0, 0),
    };
    body.children(id).skip(first).take(count)
}

fn site(host: &Host, symbol: u32, origin: u32, files: &mut Files) -> Site {
    let mut site = Site { span: files.span(host.span(symbol, origin)), remarks: Remarks::default() };
    let Remarks { text, expansions, suppressions, .. } = &mut site.remarks;
    if origin == SYMBOL_SITE {
        *text = host.full_name(symbol);
        return site;
    }
    for remark in host.remarks(symbol, origin) {
        let text = host.string(remark.text);
        match remark.kind {
            REMARK_MACRO => expansions.push((text, files.span(remark.span))),
            REMARK_COMMENT => suppressions.extend(suppress::patterns(&text, suppress::SAME_LINE)),
            _ => suppressions.extend(suppress::patterns(&text, suppress::NEXT_LINE)),
        }
    }
    site
}

/// Asks the bridge again for the body that a site is in.
pub struct LiveSites<'a, 'bridge> {
    host: &'a Host<'bridge>,
    files: RefCell<Files>,
    /// A finding asks for many sites of few bodies.
    origins: RefCell<FxHashMap<u32, Vec<u32>>>,
}

impl<'a, 'bridge> LiveSites<'a, 'bridge> {
    pub fn new(host: &'a Host<'bridge>) -> Self {
        Self { host, files: RefCell::default(), origins: RefCell::default() }
    }
}

impl Sites for LiveSites<'_, '_> {
    fn origin(&self, symbol: u32, node: NodeId) -> u32 {
        let mut all = self.origins.borrow_mut();
        let origins =
            all.entry(symbol).or_insert_with(|| self.host.body(symbol).map(|it| it.origins).unwrap_or_default());
        origins.get(node as usize).copied().unwrap_or(SYMBOL_SITE)
    }

    fn site(&self, symbol: u32, node: NodeId) -> Site {
        site(self.host, symbol, self.origin(symbol, node), &mut self.files.borrow_mut())
    }

    fn file(&self, file: u32) -> String {
        self.files.borrow().0.get_index(file as usize).map(|&name| self.host.string(name)).unwrap_or_default()
    }
}
