//! Judges full expressions: candidates, then the rules, a witness and triage. Nothing here knows about wording.

mod candidates;
pub mod papers;
mod proof;
mod sharing;
mod signal;
mod standard;
mod subject;
mod triage;

pub use candidates::Footprints;
pub use subject::{Examined, Exposed, Subject};
pub use triage::has_word;

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

use crate::facts::{NodeFlags, NodeId, Unit};
use crate::order::{Cause, Conflict, Search};
use crate::program::reads::Shared;
use crate::program::{Entity, Function, Program};
use crate::rule::{Model, Rule};
use crate::settings::Settings;
use crate::stage::{self, Calls};
use crate::witness::{self, Query, Searched, Staged, Step};

/// Why a unit cannot be judged with these settings, if it cannot.
pub fn unfit(unit: &Unit, settings: &Settings) -> Option<String> {
    if unit.language.is_cxx && settings.model != Model::Standard {
        let (source, model) = (&unit.source, settings.model);
        return Some(format!("{source}: the model {model} describes C, and this unit is C++; use the model standard"));
    }
    (settings.needs_every_expression() && !unit.has_all_expressions).then(|| {
        format!(
            "{}: its facts hold only what the standard rules need; \
             capture them again with the same model and rules, or with -fplugin-arg-seqpoint-all-expressions",
            unit.source
        )
    })
}

pub struct Checker<'p> {
    pub program: &'p Program<'p>,
    pub settings: &'p Settings,
    handlers: signal::Handlers,
    /// Each candidate without a caller, since many callers ask about one.
    searched: Mutex<FxHashMap<Step, Arc<OnceLock<Shared<Searched>>>>>,
}

impl<'p> Checker<'p> {
    pub fn new(program: &'p Program<'p>, settings: &'p Settings) -> Self {
        let handlers = settings.is_enabled(Rule::Signal).then(|| signal::Handlers::find(program));
        Self { program, settings, handlers: handlers.unwrap_or_default(), searched: Mutex::default() }
    }

    pub fn may_have_findings(&self, entity: Entity) -> bool {
        self.program.symbols.definition(entity).is_some()
            && (self.may_have_subjects(entity) || sharing::may_share(self.program, entity))
    }

    pub fn may_have_subjects(&self, entity: Entity) -> bool {
        self.program.summary(entity).has_suspects || self.settings.needs_every_expression()
    }

    pub fn subjects(&self, function: &Function) -> Vec<NodeId> {
        let is_subject = |&root: &NodeId| {
            let subject = Subject { function, root };
            function.body[root].has(NodeFlags::SUSPECT)
                || (self.settings.needs_every_expression()
                    && function.is_full_expression(root)
                    && !function.body[root].has(NodeFlags::SCAFFOLD)
                    && (papers::is_suspect(subject, self.settings.model) || self.handlers.can_interrupt(subject)))
        };
        function.body.subtree(0).filter(is_subject).collect()
    }

    /// None if there is nothing to say.
    pub fn examine(&self, subject: Subject<'p>) -> Option<Examined> {
        let needs_calls = self.settings.needs_every_expression()
            || [Rule::Conditional, Rule::Volatile].into_iter().any(|it| self.settings.is_enabled(it));
        self.examine_along(&[], subject, if needs_calls { Calls::Recorded } else { Calls::Left })
    }

    /// With the accesses inside its calls, conflict or not. None if the expression is never reached.
    pub fn examine_in_full(&self, subject: Subject<'p>) -> Option<Examined> {
        self.examine_along(&[], subject, Calls::Recorded)
    }

    /// The expressions of callees that are faulty only with this function's arguments: one for each call.
    pub fn exposed(&self, function: &Function) -> Vec<Exposed<'p>> {
        let mut all: Vec<Exposed> = Vec::new();
        for (path, subject) in sharing::shared(self.program, function) {
            let is_fault = |it: &Conflict| it.rule.is_default();
            let faulty = |path: &[Step]| {
                self.examine_along(path, subject, Calls::Left).filter(|it| it.conflicts.iter().any(is_fault))
            };
            if all.last().is_none_or(|last| last.path[0] != path[0])
                && let Some(mut examined) = faulty(&path)
                && faulty(&[]).is_none()
            {
                examined.conflicts.retain(is_fault);
                all.push(Exposed { path, subject, examined });
            }
        }
        all
    }

    fn examine_along(&self, path: &[Step], subject: Subject<'p>, calls: Calls) -> Option<Examined> {
        let stage = || stage::stage(self.program, path, subject.function, subject.root, calls);
        let mut examined = match self.settings.model {
            Model::Standard => self.by_standard(path, subject, calls == Calls::Recorded, stage)?,
            _ => {
                let staged = stage()?;
                let (mut conflicts, is_complete) = papers::conflicts(self.program, &staged, self.settings);
                standard::rank(&staged.scene, &mut conflicts);
                examined(staged, conflicts, is_complete)
            }
        };
        self.handlers.interrupt(subject, self.settings.model, &mut examined);
        if self.settings.model == Model::Standard {
            standard::rank(&examined.scene, &mut examined.conflicts);
            // So that switching a rule on hides no other rule's finding.
            examined.conflicts.sort_by_key(|it| !it.rule.is_default());
        }
        Some(examined)
    }

    fn by_standard(
        &self,
        path: &[Step],
        subject: Subject<'p>,
        needs_scene: bool,
        stage: impl Fn() -> Option<Staged>,
    ) -> Option<Examined> {
        let search = match () {
            _ if self.settings.is_enabled(Rule::Conditional) => Search::Possible,
            _ if self.settings.is_enabled(Rule::Volatile) => Search::Volatile,
            _ => Search::Certain,
        };
        let judge = || {
            let staged = stage()?;
            let (mut conflicts, is_complete) = standard::conflicts(&staged.scene, search);
            // Whether indeterminately sequenced accesses matter is for the search to say.
            conflicts.retain(|it| it.rule != Rule::Unproven);
            Some(examined(staged, conflicts, is_complete))
        };
        let judged = if needs_scene || candidates::has_own_side_effect(subject) { Some(judge()?) } else { None };
        if judged.iter().flat_map(|it| &it.conflicts).any(|it| it.rule == Rule::Unsequenced) {
            return judged;
        }
        let Searched { found, meeting, is_complete } = self.search(path, subject);
        let chosen = triage::choose(self.program, &self.settings.triage, found);
        let is_undecided = !is_complete && chosen.is_none();
        let (meeting, cause, witness) = match chosen {
            Some((found, None)) => (Some(found.meeting), Cause::Witnessed, Some(found.witness)),
            Some((found, Some(reason))) => (Some(found.meeting), Cause::Harmless(reason), None),
            None if is_undecided => (meeting, Cause::Unproven, None),
            None => (meeting, Cause::Harmless("both orders end alike"), None),
        };
        let is_wanted =
            witness.is_some() || is_undecided || (meeting.is_some() && self.settings.is_enabled(Rule::Benign));
        let mut examined = judged.or_else(|| is_wanted.then(judge)?)?;
        (examined.witness, examined.is_undecided) = (witness, is_undecided);
        meeting.into_iter().for_each(|meeting| proof::add(&mut examined, meeting, cause));
        Some(examined)
    }

    fn search(&self, path: &[Step], subject: Subject<'p>) -> Searched {
        let Subject { function, root } = subject;
        let nothing = Searched { is_complete: true, ..Searched::default() };
        let candidates::Candidate { operators, contested } = candidates::find(self.program, subject);
        if operators.is_empty() {
            return nothing;
        }
        let search = |path: &[Step]| {
            let (path, operators, contested) = (path.to_vec(), operators.clone(), contested.clone());
            witness::search(self.program, Query { path, function, root, operators, contested })
        };
        let known = || self.searched.lock().unwrap_or_else(PoisonError::into_inner);
        let cell = Arc::clone(known().entry(Step { entity: function.entity, node: root }).or_default());
        let alone = cell.get_or_init(|| Shared::new(|| search(&[]))).get();
        match path {
            [] => alone.clone(),
            // Operands that may meet with any arguments owe nothing to one caller's.
            _ if alone.meeting.is_some() || !alone.is_complete => nothing,
            _ => search(path),
        }
    }
}

fn examined(
    Staged { scene, traces, is_complete: is_staged }: Staged,
    conflicts: Vec<Conflict>,
    is_complete: bool,
) -> Examined {
    let is_complete = is_complete && is_staged;
    Examined { scene, traces, conflicts, witness: None, interruptions: Vec::new(), is_complete, is_undecided: false }
}
