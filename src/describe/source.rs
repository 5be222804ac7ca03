//! Where each node of the program is, and how it reads.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::files::Files;
use super::printer::{Printer, SoleValues, Spellings};
use super::quote;
use super::tokens::File;
use crate::facts::{Class, Kind, NodeFlags, NodeId, SYMBOL_SITE, Site, SiteTable, Sites, Span, SymbolFlags};
use crate::program::{Entity, Function, Program};
use crate::report::finding::{Consulted, Handle, Location};
use crate::witness::Step;

/// How many nodes above a number are asked where it is written.
const MOST_ANCESTORS: usize = 8;

pub struct Source<'p> {
    pub program: &'p Program<'p>,
    live: Option<&'p dyn Sites>,
    /// Without them, all text is that which fingerprints rest on.
    files: Option<Files>,
    tables: Cache<SiteTable>,
    sole_values: Cache<SoleValues>,
}

type Cache<T> = RefCell<FxHashMap<Entity, Rc<T>>>;

/// Whom a name is for: the reader of the function that it stands in, or of a caller.
#[derive(Clone, Copy, PartialEq)]
pub enum Reader {
    Own,
    Caller,
}

/// What a call passes for one parameter.
pub struct Argument {
    pub text: String,
    pub is_pointer: bool,
}

impl<'p> Source<'p> {
    pub fn for_fingerprints(program: &'p Program<'p>, live: Option<&'p dyn Sites>) -> Self {
        Self { program, live, files: None, tables: Cache::default(), sole_values: Cache::default() }
    }

    pub fn for_readers(program: &'p Program<'p>, live: Option<&'p dyn Sites>) -> Self {
        Self { files: Some(Files::default()), ..Self::for_fingerprints(program, live) }
    }

    pub fn is_for_readers(&self) -> bool {
        self.files.is_some()
    }

    pub fn file(&self, path: &str) -> Option<Rc<File>> {
        Some(self.files.as_ref()?.get(path))
    }

    pub fn consulted(&self) -> Consulted {
        self.files.as_ref().map(Files::consulted).unwrap_or_default()
    }

    pub fn name(&self, entity: Entity) -> &'p str {
        self.program.symbols.name(entity)
    }

    pub fn kind(&self, step: Step) -> Option<Kind> {
        Some(self.program.function(step.entity)?.body.nodes.get(step.node as usize)?.kind)
    }

    /// The C++ library has no sites, and its inner names would only confuse.
    pub fn is_shown(&self, step: Step) -> bool {
        !self.program.symbols.has(step.entity, SymbolFlags::STD)
    }

    /// What to mark for an access: the object that is loaded or assigned, or else the whole node.
    pub fn marked(&self, step: Step) -> Step {
        let has_target = matches!(self.kind(step), Some(Kind::Load | Kind::Assign | Kind::Initialize));
        Step { node: step.node + u32::from(has_target), ..step }
    }

    /// A node without a site has the position of its nearest ancestor, or else of its function.
    pub fn site(&self, Step { entity, node }: Step) -> Site {
        if let Some(live) = self.live {
            return live.site(self.program.symbols.locate(entity).1, node);
        }
        let table = self.table(entity);
        table.get(node).unwrap_or_else(|| {
            let function = self.program.function(entity).filter(|_| node != SYMBOL_SITE);
            let above = function.and_then(|function| function.ancestors(node).find_map(|id| table.get(id)));
            let span = self.program.symbols.definition(entity).map(|it| it.span).unwrap_or_default();
            let mut site = above.unwrap_or(Site { span, ..Site::default() });
            site.remarks.text.clear();
            site.remarks.objects.clear();
            site
        })
    }

    pub fn location(&self, step: Step) -> Location {
        let symbol = self.program.symbols.locate(step.entity).1;
        let handle = self.live.map(|live| Handle { symbol, node: live.origin(symbol, step.node) });
        Location { handle, ..self.span_location(step.entity, self.site(step).span) }
    }

    pub fn span_location(&self, entity: Entity, span: Span) -> Location {
        let Span { file, line, column, end_line, end_column } = span;
        let file = match self.live {
            Some(live) => live.file(file),
            None => self.program.symbols.unit(entity).files.get(file as usize).cloned().unwrap_or_default(),
        };
        Location { file, line, column, end_line, end_column, handle: None }
    }

    pub fn text(&self, step: Step) -> String {
        if step.node == SYMBOL_SITE {
            return self.site(step).remarks.text;
        }
        let stored = self.table(step.entity).get(step.node).map(|site| site.remarks.text);
        let printed = || {
            let function = self.program.function(step.entity)?;
            let written = Written { source: self, function };
            Some(Printer::as_written(self.program, function).with(written.spellings()).finish(step.node))
        };
        stored.filter(|text| !text.is_empty()).or_else(printed).unwrap_or_default()
    }

    /// The class whose constructor a step runs, though the source does not say so.
    pub fn implicit_class(&self, step: Step) -> Option<&'p str> {
        let function = self.program.function(step.entity)?;
        function.body.nodes.get(step.node as usize).filter(|it| it.has(NodeFlags::IMPLICIT))?;
        self.constructed_class(function, step.node)
    }

    /// With the class of an implicit constructor, which would otherwise read as its argument.
    pub fn call_text(&self, step: Step) -> String {
        let Some(function) = self.implicit_class(step).and(self.program.function(step.entity)) else {
            return self.text(step);
        };
        let written = Written { source: self, function };
        Printer::as_written(self.program, function).with(written.spellings()).finish_construction(step.node)
    }

    fn constructed_class(&self, function: &Function, id: NodeId) -> Option<&'p str> {
        let constructor = (function.body[id].kind == Kind::Construct).then(|| function.entity_at(id + 1))??;
        self.name(constructor).rsplit_once("::").map(|(class, _)| class)
    }

    /// The object that a step accesses, in terms of its function's parameters as far as that is plain.
    pub fn object(&self, step: Step, reader: Reader) -> String {
        let (marked, Some(function)) = (self.marked(step), self.program.function(step.entity)) else {
            return String::new();
        };
        let stored = [step, marked].into_iter().flat_map(|it| self.stored_objects(it)).next();
        // In C++ an assignment or a prefix increment is itself the object that it changes.
        let is_object = |&id: &u32| !matches!(function.body[id].kind, Kind::Assign | Kind::Increment);
        let node = function.body.subtree(marked.node).find(is_object).unwrap_or(marked.node);
        stored.unwrap_or_else(|| self.spelt_out(function, node, reader))
    }

    /// One for each parameter of the callee. For a construction or a destruction, the first is its object.
    pub fn arguments(&self, step: Step, reader: Reader) -> Vec<Argument> {
        let Some(function) = self.program.function(step.entity) else { return Vec::new() };
        let (body, kind) = (&function.body, function.body[step.node].kind);
        if !body[step.node].is_call() {
            return vec![Argument { text: self.object(step, reader), is_pointer: false }];
        }
        let constructed = (kind == Kind::Construct).then(|| {
            let parent = function.parent(step.node);
            let is_named = body[parent].kind == Kind::Initialize;
            let text = match self.constructed_class(function, step.node).filter(|_| self.is_for_readers()) {
                _ if is_named => self.spelt_out(function, parent + 1, reader),
                Some(class) => format!("{class}(...)"),
                None => "the new object".to_owned(),
            };
            Argument { text, is_pointer: false }
        });
        let passed = body.arguments(step.node).map(|id| Argument {
            text: self.spelt_out(function, id, reader),
            is_pointer: body.type_of(id).class == Class::Pointer && !body[id].has(NodeFlags::GLVALUE),
        });
        let mut all: Vec<_> = constructed.into_iter().chain(passed).collect();
        all.iter_mut().zip(self.stored_objects(step)).for_each(|(argument, text)| argument.text = text);
        all
    }

    fn stored_objects(&self, step: Step) -> Vec<String> {
        self.table(step.entity).get(step.node).map(|site| site.remarks.objects).unwrap_or_default()
    }

    fn spelt_out(&self, function: &Function, node: u32, reader: Reader) -> String {
        let values = cached(&self.sole_values, function.entity, || SoleValues::of(&function.body));
        let written = Written { source: self, function };
        let printer = Printer::spelling_out(self.program, function, &values).with(written.spellings());
        let is_for_caller = reader == Reader::Caller && self.is_for_readers();
        if is_for_caller { printer.for_caller() } else { printer }.finish(node)
    }

    /// None for a node that only has the position of an ancestor.
    fn own_site(&self, step: Step) -> Option<Site> {
        if self.live.is_some() { Some(self.site(step)) } else { self.table(step.entity).get(step.node) }
    }

    /// Empty within a compile, and where it is damaged.
    fn table(&self, entity: Entity) -> Rc<SiteTable> {
        cached(&self.tables, entity, || {
            let definition = self.program.symbols.definition(entity);
            definition.and_then(|it| SiteTable::decode(&it.sites).ok()).unwrap_or_default()
        })
    }
}

/// A function together with its source text.
struct Written<'a, 'p, 'f> {
    source: &'a Source<'p>,
    function: &'a Function<'f>,
}

impl Written<'_, '_, '_> {
    fn spellings(&self) -> Option<&dyn Spellings> {
        self.source.is_for_readers().then_some(self)
    }

    fn site(&self, node: NodeId) -> Option<Site> {
        self.source.own_site(Step { entity: self.function.entity, node })
    }

    fn file(&self, span: Span) -> Option<Rc<File>> {
        self.source.file(&self.source.span_location(self.function.entity, span).file)
    }
}

impl Spellings for Written<'_, '_, '_> {
    fn quotation(&self, id: NodeId, outer: NodeId) -> Option<String> {
        let span = self.site(id).or_else(|| self.site(outer))?.span;
        quote::node(self.source.program, self.function, id, &*self.file(span)?, span)
    }

    fn number(&self, id: NodeId) -> Option<String> {
        let body = &self.function.body;
        let above = self.function.ancestors(id).take(MOST_ANCESTORS).take_while(|&it| !body[it].kind.is_statement());
        let mut spans = above
            .filter_map(|it| self.site(it))
            .flat_map(|site| [site.span].into_iter().chain(site.remarks.expansions.into_iter().map(|(_, span)| span)));
        spans.find_map(|span| quote::number(body[id].value, &*self.file(span)?, span))
    }
}

fn cached<T>(cache: &Cache<T>, entity: Entity, make: impl FnOnce() -> T) -> Rc<T> {
    cache.borrow_mut().entry(entity).or_insert_with(|| Rc::new(make())).clone()
}
