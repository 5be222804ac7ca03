//! Turns a flat body into a function's facts: its accesses and calls, on symbolic addresses, under their conditions.

mod accesses;
mod calls;
mod expressions;
mod handlers;
mod initializers;
mod registers;
mod statements;
mod survey;
mod suspects;
mod text;
mod tree;

use rustc_hash::FxHashMap;

pub use handlers::Handlers;
pub use survey::Survey;
pub use suspects::Suspects;
pub use text::Printer;

use crate::facts::{Action, Function, Region, RegionId, Step, StepId, SymbolId};
use crate::flat::{Body, Node, NodeId, Tables, Type};
use crate::place::{Term, TermId, Terms};

#[derive(Clone, Copy)]
pub struct Options {
    pub strict_aliasing: bool,
    pub keep_all_expressions: bool,
}

pub struct Lowered {
    pub function: Function,
    pub escaped_globals: Vec<SymbolId>,
}

pub fn lower(
    symbol: SymbolId,
    body: &Body,
    tables: &Tables,
    survey: &Survey,
    suspects: &Suspects,
    options: Options,
) -> Lowered {
    let mut terms = Terms::with_capacity(body.nodes.len() / 2);
    let always = terms.constant(1);
    let mut lowering = Lowering {
        symbol,
        body,
        tables,
        survey,
        options,
        suspects,
        terms,
        always,
        local_terms: vec![TermId::ZERO; body.locals.len()],
        function: Function::default(),
        registers: registers::Registers::new(body.locals.len()),
        flow: statements::Flow::default(),
        tree: None,
        is_in_expression: false,
        region: 0,
        time: 0,
        unnamed: body.locals.len() as u32,
        last_stored: TermId::UNKNOWN,
        latest_reads: FxHashMap::default(),
        escaped_globals: Vec::new(),
    };
    lowering.function.steps.reserve(body.nodes.len() / 6);
    lowering.enter(always);
    lowering.receive_parameters();
    lowering.whole_body();
    lowering.close_merges();

    let Lowering { mut function, terms, escaped_globals, .. } = lowering;
    function.terms = terms.into_list();
    function.steps.shrink_to_fit();
    function.escaped.sort_unstable();
    function.escaped.dedup();
    Lowered { function, escaped_globals }
}

struct Lowering<'a> {
    symbol: SymbolId,
    body: &'a Body,
    tables: &'a Tables,
    survey: &'a Survey,
    options: Options,
    suspects: &'a Suspects,
    terms: Terms,
    /// The condition that always holds.
    always: TermId,
    /// The address of each local, once it has been named.
    local_terms: Vec<TermId>,
    function: Function,
    registers: registers::Registers,
    flow: statements::Flow,
    /// Present within a full expression that is kept.
    tree: Option<tree::Builder>,
    is_in_expression: bool,
    region: RegionId,
    /// The first step since memory last may have changed.
    time: StepId,
    /// Numbers temporaries and opaque values.
    unnamed: u32,
    /// The value of the assignment or increment that was lowered last.
    last_stored: TermId,
    latest_reads: FxHashMap<TermId, StepId>,
    escaped_globals: Vec<SymbolId>,
}

/// What becomes of an expression's value.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    Value,
    Discard,
    /// It is built in the object at this address.
    Into(TermId),
}

impl<'a> Lowering<'a> {
    fn node(&self, id: NodeId) -> &'a Node {
        &self.body[id]
    }

    fn type_of(&self, id: NodeId) -> &'a Type {
        self.tables.ty(self.body[id].ty)
    }

    fn next_step(&self) -> StepId {
        self.function.steps.len() as StepId
    }

    /// Adds a step that no operator of the expression answers for.
    fn record(&mut self, action: Action, site: NodeId) -> StepId {
        let keeps_memory = matches!(&action, Action::Access(access) if !access.mode.writes());
        self.function.steps.push(Step { action, region: self.region, site });
        if !keeps_memory {
            self.time = self.next_step();
        }
        self.next_step() - 1
    }

    /// Adds a step of the operator that is being lowered.
    fn perform(&mut self, action: Action, site: NodeId) -> StepId {
        let step = self.record(action, site);
        if let Some(tree) = &mut self.tree {
            tree.add_step(step);
        }
        step
    }

    /// Starts a region within the current one.
    fn enter(&mut self, condition: TermId) -> RegionId {
        self.function.regions.push(Region { parent: self.region, condition, runs_once: false });
        self.region = self.function.regions.len() as RegionId - 1;
        self.region
    }

    fn opaque(&mut self) -> TermId {
        self.unnamed += 1;
        self.terms.intern(Term::Opaque(self.unnamed))
    }

    fn temporary(&mut self) -> TermId {
        self.unnamed += 1;
        self.terms.intern(Term::Local(self.unnamed))
    }

    /// Notes that a pointer goes where it is no longer followed.
    fn escape(&mut self, pointer: TermId) {
        let base = self.terms.base(pointer);
        match self.terms[base] {
            Term::Local(_) => self.function.escaped.push(base),
            Term::Global(symbol) => self.escaped_globals.push(symbol),
            _ => {}
        }
    }
}
