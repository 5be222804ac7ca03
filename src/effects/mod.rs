//! What calls read and write. Summaries are made on demand, so a function that no suspect expression reaches costs
//! nothing. Nothing here knows about Clang or files.

mod branches;
mod buffers;
mod calls;
mod constants;
mod dispatch;
mod failures;
mod fixpoint;
mod frame;
mod gather;
mod getters;
mod habits;
mod history;
pub mod library;
mod loads;
mod moment;
mod plan;
mod pointer_uses;
mod program;
mod restores;
mod roles;
mod stores;
mod summary;
mod targets;
mod trace;
mod values;
mod widening;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

pub use gather::Part;
pub use history::History;
pub use moment::Moment;
pub use pointer_uses::Question;
pub use program::{Entity, Program};
pub use summary::{Effect, Extent, Habit, Target};
pub use trace::{Link, TraceId, Traces};

use crate::facts::{Mode, Passing, Slot};
use crate::place::{TermId, Terms};
use crate::rule::{Model, Rule};
use crate::settings::Settings;
use summary::{Summary, SummaryId};

pub struct Effects<'a> {
    pub program: &'a Program<'a>,
    pub terms: Terms,
    pub traces: Traces,
    library: library::Library<'a>,
    targets: targets::Targets,
    dispatches: dispatch::Dispatches,
    summaries: Vec<Summary>,
    of_bodies: FxHashMap<Entity, SummaryId>,
    of_declarations: FxHashMap<Signature, SummaryId>,
    constants: FxHashMap<Entity, FxHashMap<TermId, TermId>>,
    gathered: gather::Gathered,
    stores: FxHashMap<(Entity, u32), stores::Stores>,
    getters: FxHashMap<Entity, bool>,
    uses: FxHashMap<(Entity, u32), Rc<pointer_uses::Uses>>,
    /// Whether effects that can never change a result are wanted all the same.
    keeps_harmless: bool,
    always: TermId,
}

/// A function, how it gets each argument, and the size of what it returns.
type Signature = (Option<Entity>, Vec<(Passing, u64, bool)>, Option<u64>);

impl<'a> Effects<'a> {
    pub fn new(program: &'a Program<'a>, settings: &'a Settings) -> Self {
        let mut terms = Terms::default();
        Self {
            program,
            always: terms.constant(1),
            terms,
            traces: Traces::default(),
            library: library::Library::new(&settings.functions),
            targets: targets::Targets::default(),
            dispatches: dispatch::Dispatches::default(),
            summaries: Vec::new(),
            of_bodies: FxHashMap::default(),
            of_declarations: FxHashMap::default(),
            constants: FxHashMap::default(),
            gathered: gather::Gathered::default(),
            stores: FxHashMap::default(),
            getters: FxHashMap::default(),
            uses: FxHashMap::default(),
            keeps_harmless: settings.model != Model::Standard || settings.is_enabled(Rule::Benign),
        }
    }

    /// The functions that a slot can hold. The slot names entities.
    pub fn targets(&mut self, slot: Slot) -> Rc<[Entity]> {
        self.targets.of(slot, self.program)
    }

    /// Whether `root` leads to at most `limit` functions. This makes no summary.
    pub fn reaches_at_most(&mut self, root: Entity, limit: usize) -> bool {
        let (mut seen, mut open) = (FxHashSet::from_iter([root]), vec![root]);
        while let Some(caller) = open.pop().filter(|_| seen.len() <= limit) {
            open.extend(self.callees(caller).into_iter().filter(|&callee| seen.insert(callee)));
        }
        seen.len() <= limit
    }

    /// What a function does to globals and library state, whatever its arguments.
    pub fn global_effects(&mut self, function: Entity) -> Rc<[Effect]> {
        let summary = self.summarise(function);
        self.gather(summary)
    }

    fn plain_write(&self, target: Target) -> Effect {
        Effect { target, mode: Mode::Write, habit: Habit::Plain, guard: self.always, trace: TraceId::EMPTY }
    }

    fn summary(&self, id: SummaryId) -> &Summary {
        &self.summaries[id as usize]
    }

    fn add_summary(&mut self, summary: Summary) -> SummaryId {
        self.summaries.push(summary);
        self.summaries.len() as SummaryId - 1
    }
}
