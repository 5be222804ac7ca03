//! Judges a program: each suspect expression is staged with its calls' effects, searched for conflicts, and described.

mod aliasing;
mod cuts;
mod describe;
mod first_use;
mod harmless;
mod naming;
mod papers;
mod rivals;
mod sharing;
mod signal;
mod stage;
mod standard;
mod symmetry;
mod wording;

use rustc_hash::FxHashSet;

use crate::effects::{Effects, Entity, History, Program};
use crate::facts::{Action, Expression, Function, NodeId, Site, SiteId, Sites, StoredSites, Unit};
use crate::models::{dr087, n908, n926};
use crate::order::{Conflict, Scene};
use crate::report::finding::{Finding, Location, Outcome};
use crate::rule::{Model, Rule};
use crate::settings::Settings;

/// Judges stored units as one program. Their order does not matter.
pub fn link(units: &[Unit], settings: &Settings) -> Outcome {
    judge(units, &StoredSites, settings)
}

pub fn judge(units: &[Unit], sites: &dyn Sites, settings: &Settings) -> Outcome {
    let program = Program::new(units, sites);
    let mut analysis = Analysis::new(&program, settings);
    let mut outcome = Outcome::default();
    outcome.errors.extend(program.units.iter().filter_map(|unit| unfit(unit, settings)));
    let mut findings = Vec::new();
    for (entity, symbol) in program.symbols() {
        if symbol.has_suspects
            && unfit(program.unit(entity), settings).is_none()
            && let Some(function) = program.function(entity)
        {
            analysis.judge_function(entity, function, &mut findings, &mut outcome);
        }
    }
    outcome.findings = one_per_source_expression(findings);
    outcome.limits.sort_by(|a, b| a.location.cmp(&b.location));
    outcome.limits.dedup_by(|a, b| position(&a.location) == position(&b.location));
    outcome.errors.append(&mut program.errors.borrow_mut());
    outcome.errors.sort();
    outcome.errors.dedup();
    outcome
}

/// Why a unit cannot be judged with these settings.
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

pub struct Analysis<'a> {
    pub effects: Effects<'a>,
    pub settings: &'a Settings,
    /// Whether even the calls that are ordered with everything else are looked into.
    pub stages_every_call: bool,
    handlers: signal::Handlers,
}

/// A full expression, and where it is.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub entity: Entity,
    pub function: &'a Function,
    pub expression: &'a Expression,
}

impl<'a> Subject<'a> {
    /// What each operator does itself.
    fn actions(self) -> impl Iterator<Item = (NodeId, &'a Action)> {
        let nodes = (0..).zip(&self.expression.nodes);
        nodes.flat_map(move |(id, node)| node.steps.iter().map(move |&step| (id, &self.function.step(step).action)))
    }
}

pub struct Examined<'a> {
    pub scene: Scene<'a>,
    /// Those of the enabled rules.
    pub conflicts: Vec<Conflict>,
    /// Whether no bound of the engine was reached.
    pub is_complete: bool,
}

/// A finding, with the position of its full expression.
type Placed = (Location, Finding);

impl<'a> Analysis<'a> {
    pub fn new(program: &'a Program<'a>, settings: &'a Settings) -> Self {
        let mut analysis = Self {
            effects: Effects::new(program, settings),
            settings,
            stages_every_call: false,
            handlers: signal::Handlers::default(),
        };
        if settings.is_enabled(Rule::Signal) {
            analysis.handlers = analysis.find_handlers();
        }
        analysis
    }

    fn judge_function(&mut self, entity: Entity, function: &'a Function, all: &mut Vec<Placed>, outcome: &mut Outcome) {
        let glance = History::at_a_glance(&mut self.effects, entity, function);
        for expression in &function.expressions {
            let subject = Subject { entity, function, expression };
            if !expression.is_suspect && !self.paper_suspects(subject) && !self.can_be_interrupted(subject) {
                continue;
            }
            let examined = self.examine(subject, &glance, None);
            if !examined.is_complete && examined.conflicts.is_empty() {
                outcome.limits.extend(self.limit_note(subject, &examined.scene));
            }
            all.extend(self.findings(subject, &examined));
        }
        if self.settings.model == Model::Standard {
            all.extend(self.exposed_by_callers_arguments(entity, function, &glance));
        }
    }

    /// The conflicts under the chosen model, and whether they are all of them.
    fn conflicts(&mut self, subject: Subject<'a>, scene: &Scene<'a>) -> (Vec<Conflict>, bool) {
        let (mut conflicts, is_complete) = match self.settings.model {
            Model::Standard => self.standard_conflicts(subject, scene),
            Model::N908 => self.with_case(subject, scene, |_, case| n908::conflicts(case)),
            Model::N926 => self.with_case(subject, scene, |this, case| {
                n926::conflicts(case, |event| this.volatile_partition(subject, event))
            }),
            Model::Dr087 => self.with_case(subject, scene, |_, case| dr087::conflicts(case)),
        };
        conflicts.extend(self.interruptions(subject, scene));
        (conflicts, is_complete)
    }

    pub fn site(&self, entity: Entity, site: SiteId) -> Site {
        let program = self.effects.program;
        program.sites.site(program.unit(entity), program.locate(entity).1, site)
    }
}

fn position(location: &Location) -> (String, u32, u32) {
    (location.file.clone(), location.line, location.column)
}

/// A header's expression is met in each unit that includes it, and a template's in each instantiation.
fn one_per_source_expression(mut all: Vec<Placed>) -> Vec<Finding> {
    let rank = |(_, finding): &Placed| (std::cmp::Reverse(finding.verdict), finding.rule, position(&finding.location));
    all.sort_by_cached_key(rank);
    let mut seen = FxHashSet::default();
    all.retain(|(whole, finding)| {
        let macros: Vec<_> = finding.expansions.iter().map(|note| position(&note.location)).collect();
        let is_new = [whole, &finding.location].map(|location| seen.insert((position(location), macros.clone())));
        is_new[0] && (is_new[1] || position(whole) == position(&finding.location))
    });
    all.sort_by_cached_key(|(_, finding)| position(&finding.location));
    all.into_iter().map(|(_, finding)| finding).collect()
}
