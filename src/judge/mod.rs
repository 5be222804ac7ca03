//! Judges a program: its functions are examined in parallel, and what is found is then put into words.

#[cfg(feature = "cli")]
pub mod incremental;

use std::sync::atomic::{AtomicBool, Ordering};

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use crate::check::{Checker, Examined, Exposed, Subject, unfit};
use crate::describe::{Describer, reported};
use crate::facts::{Sites, Unit};
use crate::parallel;
use crate::program::{Entity, Function, Program};
use crate::report::finding::{Finding, Location, Note, Outcome};
use crate::rule::Model;
use crate::settings::Settings;
use crate::witness::Step;

/// Once this is set, no further function is examined, and the outcome holds the findings so far.
pub static IS_SHORT_OF_MEMORY: AtomicBool = AtomicBool::new(false);

/// Judges stored units as one program. Their order does not matter.
pub fn link(units: &[Unit], settings: &Settings) -> Outcome {
    judge(units, None, settings)
}

/// Without `sites`, positions come from the units themselves.
pub fn judge(units: &[Unit], sites: Option<&dyn Sites>, settings: &Settings) -> Outcome {
    judge_by(&Program::new(units, &settings.functions), sites, settings, examine)
}

fn judge_by<'p>(
    program: &'p Program<'p>,
    sites: Option<&'p dyn Sites>,
    settings: &'p Settings,
    examine: impl Fn(&Checker<'p>, Entity) -> Vec<Judged<'p>> + Sync,
) -> Outcome {
    let (checker, units) = (Checker::new(program, settings), &program.symbols.units);
    let entities = (0..program.symbols.count() as Entity).filter(|&entity| checker.may_have_findings(entity));
    let entities: Vec<_> = entities.filter(|&it| unfit(program.symbols.unit(it), settings).is_none()).collect();
    let results = parallel::map(&entities, |&entity| {
        (!IS_SHORT_OF_MEMORY.load(Ordering::Relaxed)).then(|| examine(&checker, entity))
    });

    let describer = Describer::new(program, sites, settings);
    let (mut outcome, mut findings) = (Outcome::default(), Vec::new());
    outcome.unexamined = results.iter().filter(|result| result.is_none()).count();
    for result in results.into_iter().flatten().flatten() {
        match result {
            Judged::Faulty(subject, examined) => findings.extend(describer.finding(subject, &examined)),
            Judged::Exposed(exposed) => findings.extend(describer.exposed_finding(&exposed)),
            // A compile does not count them, and each position would cost it a body.
            Judged::Open(_, Doubt::Undecided) if sites.is_some() => {}
            Judged::Open(step, Doubt::Undecided) => outcome.undecided.extend(describer.unless_suppressed(step)),
            Judged::Open(step, Doubt::InPart) => outcome.limits.extend(describer.unless_suppressed(step).map(limit)),
        }
    }
    let mut counted: FxHashSet<_> = findings.iter().map(|(whole, _)| position(whole)).collect();
    outcome.undecided.retain(|location| counted.insert(position(location)));
    outcome.undecided.sort();
    (outcome.findings, outcome.accepted) =
        one_per_source_expression(findings).into_iter().partition(|finding| finding.acceptance.is_none());
    for finding in &mut outcome.findings {
        let users = units.iter().filter(|unit| unit.files.contains(&finding.location.file));
        if let Ok(request) = &mut finding.fixability {
            request.units.extend(users.map(|unit| unit.source.clone()));
        }
    }
    outcome.consulted = describer.consulted();
    outcome.limits.sort_by(|a, b| a.location.cmp(&b.location));
    outcome.limits.dedup_by(|a, b| position(&a.location) == position(&b.location));
    outcome.errors.extend(units.iter().filter_map(|unit| unfit(unit, settings)));
    outcome.errors.extend_from_slice(&program.errors);
    outcome.errors.sort();
    outcome.errors.dedup();
    outcome
}

/// What there is to say of an expression. Scenes are large, so only those of findings are kept.
enum Judged<'p> {
    Faulty(Subject<'p>, Box<Examined>),
    Exposed(Box<Exposed<'p>>),
    Open(Step, Doubt),
}

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Doubt {
    Undecided,
    InPart,
}

fn examine<'p>(checker: &Checker<'p>, entity: Entity) -> Vec<Judged<'p>> {
    let exposed = |function: &Function| {
        let all = if checker.settings.model == Model::Standard { checker.exposed(function) } else { Vec::new() };
        all.into_iter().map(Box::new).map(Judged::Exposed)
    };
    if !checker.may_have_subjects(entity) {
        // Most functions are of this kind, and need not stay in memory.
        return checker.program.decode(entity).iter().flat_map(exposed).collect();
    }
    let Some(function) = checker.program.function(entity) else { return Vec::new() };
    let mut results = Vec::new();
    for root in checker.subjects(function) {
        let (subject, step) = (Subject { function, root }, Step { entity, node: root });
        let Some(examined) = checker.examine(subject) else { continue };
        if reported(&examined, checker.settings).next().is_some() {
            results.push(Judged::Faulty(subject, Box::new(examined)));
        } else {
            results.extend(examined.is_undecided.then_some(Judged::Open(step, Doubt::Undecided)));
            results.extend((!examined.is_complete).then_some(Judged::Open(step, Doubt::InPart)));
        }
    }
    results.extend(exposed(function));
    results
}

fn limit(location: Location) -> Note {
    Note { location, message: "this expression was judged only in part: it has too many accesses to compare".into() }
}

fn position(location: &Location) -> (String, u32, u32) {
    (location.file.clone(), location.line, location.column)
}

/// A header's expression is met in each unit that includes it, and a template's in each instantiation. All that a
/// macro's body holds has the position of the macro's use. Each finding comes with the position of its full expression.
fn one_per_source_expression(mut all: Vec<(Location, Finding)>) -> Vec<Finding> {
    all.sort_by_cached_key(|(_, it)| {
        let rank = (it.acceptance.is_some(), !it.rule.is_default(), std::cmp::Reverse(it.verdict), it.rule, it.kind);
        (rank, position(&it.location))
    });
    let mut seen = FxHashSet::default();
    all.retain(|(whole, finding)| {
        let is_new = [whole, &finding.location].map(|location| seen.insert(position(location)));
        is_new[0] && (is_new[1] || position(whole) == position(&finding.location))
    });
    all.sort_by_cached_key(|(_, finding)| position(&finding.location));
    all.into_iter().map(|(_, finding)| finding).collect()
}
