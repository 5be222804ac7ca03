//! Where each node of the program is, and how it reads.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::printer::{Printer, SoleValues};
use crate::facts::{Class, Kind, NodeFlags, SYMBOL_SITE, Site, SiteTable, Sites, Span, SymbolFlags};
use crate::program::{Entity, Function, Program};
use crate::report::finding::{Handle, Location};
use crate::witness::Step;

pub struct Source<'p> {
    pub program: &'p Program<'p>,
    live: Option<&'p dyn Sites>,
    tables: Cache<SiteTable>,
    sole_values: Cache<SoleValues>,
}

type Cache<T> = RefCell<FxHashMap<Entity, Rc<T>>>;

/// What a call passes for one parameter.
pub struct Argument {
    pub text: String,
    pub is_pointer: bool,
}

impl<'p> Source<'p> {
    pub fn new(program: &'p Program<'p>, live: Option<&'p dyn Sites>) -> Self {
        Self { program, live, tables: Cache::default(), sole_values: Cache::default() }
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
        let printed = || Some(Printer::as_written(self.program, self.program.function(step.entity)?).finish(step.node));
        stored.filter(|text| !text.is_empty()).or_else(printed).unwrap_or_default()
    }

    /// The object that a step accesses, in terms of its function's parameters as far as that is plain.
    pub fn object(&self, step: Step) -> String {
        let (marked, Some(function)) = (self.marked(step), self.program.function(step.entity)) else {
            return String::new();
        };
        let stored = [step, marked].into_iter().flat_map(|it| self.stored_objects(it)).next();
        // In C++ an assignment or a prefix increment is itself the object that it changes.
        let is_object = |&id: &u32| !matches!(function.body[id].kind, Kind::Assign | Kind::Increment);
        let node = function.body.subtree(marked.node).find(is_object).unwrap_or(marked.node);
        stored.unwrap_or_else(|| self.spelt_out(function, node))
    }

    /// One for each parameter of the callee. For a construction or a destruction, the first is its object.
    pub fn arguments(&self, step: Step) -> Vec<Argument> {
        let Some(function) = self.program.function(step.entity) else { return Vec::new() };
        let (body, kind) = (&function.body, function.body[step.node].kind);
        if !body[step.node].is_call() {
            return vec![Argument { text: self.object(step), is_pointer: false }];
        }
        let constructed = (kind == Kind::Construct).then(|| {
            let parent = function.parent(step.node);
            let is_named = body[parent].kind == Kind::Initialize;
            let text = if is_named { self.spelt_out(function, parent + 1) } else { "the new object".to_owned() };
            Argument { text, is_pointer: false }
        });
        let passed = body.arguments(step.node).map(|id| Argument {
            text: self.spelt_out(function, id),
            is_pointer: body.type_of(id).class == Class::Pointer && !body[id].has(NodeFlags::GLVALUE),
        });
        let mut all: Vec<_> = constructed.into_iter().chain(passed).collect();
        all.iter_mut().zip(self.stored_objects(step)).for_each(|(argument, text)| argument.text = text);
        all
    }

    fn stored_objects(&self, step: Step) -> Vec<String> {
        self.table(step.entity).get(step.node).map(|site| site.remarks.objects).unwrap_or_default()
    }

    fn spelt_out(&self, function: &Function, node: u32) -> String {
        let values = cached(&self.sole_values, function.entity, || SoleValues::of(&function.body));
        Printer::spelling_out(self.program, function, &values).finish(node)
    }

    /// Empty within a compile, and where it is damaged.
    fn table(&self, entity: Entity) -> Rc<SiteTable> {
        cached(&self.tables, entity, || {
            let definition = self.program.symbols.definition(entity);
            definition.and_then(|it| SiteTable::decode(&it.sites).ok()).unwrap_or_default()
        })
    }
}

fn cached<T>(cache: &Cache<T>, entity: Entity, make: impl FnOnce() -> T) -> Rc<T> {
    cache.borrow_mut().entry(entity).or_insert_with(|| Rc::new(make())).clone()
}
