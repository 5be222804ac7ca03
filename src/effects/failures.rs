//! Finds the branches of a function that do nothing but report a failure.

use rustc_hash::FxHashSet;

use super::plan::Plan;
use super::{Effect, Effects};
use crate::facts::{Action, Mode, RegionId, ResultKind, StepId};
use crate::flat::Operator;
use crate::place::{Term, TermId};

/// A branch that writes or calls more often than this does more than report.
const MOST_ACTIONS: usize = 6;
const REPORTING_WORDS: [&str; 8] = ["error", "errmsg", "fail", "warn", "fault", "corrupt", "complain", "diag"];
const OTHER_WORDS: [&str; 7] = ["clear", "reset", "get", "has", "check", "default", "strerror"];

/// A branch is one if it returns null or a negative number, writes to `stderr`, calls a function named for
/// errors, or frees what it was given because something else is null.
pub fn failing_regions(effects: &mut Effects, plan: &Plan, found: &[(StepId, Effect)]) -> Vec<RegionId> {
    let (function, program) = (plan.frame.function, effects.program);
    let gives_address = program.symbol(plan.frame.entity).result == ResultKind::Address;
    let is_failure =
        |value| matches!(function.term(value), Term::Constant(..0)) || (gives_address && value == TermId::ZERO);
    let mut regions: FxHashSet<_> =
        function.returns.iter().filter(|exit| is_failure(exit.value)).map(|exit| exit.region).collect();
    if function.returns.iter().all(|exit| regions.contains(&exit.region)) {
        regions.clear();
    }

    let stream = effects.terms.intern(Term::Global(program.named("stderr")));
    let stream = effects.terms.load(stream, 0, 0);
    let prints = found.iter().filter(|(_, effect)| effect.mode.writes() && effect.target.address() == Some(stream));
    regions.extend(prints.map(|&(step, _)| function.step(step).region));

    let tests_for_null = |region: RegionId| {
        let condition = function.term(function.regions[region as usize].condition);
        matches!(condition, Term::Apply(Operator::Equal, tested, TermId::ZERO)
            if matches!(function.term(tested), Term::Parameter(_) | Term::Result(_)))
    };
    let frees =
        found.iter().filter(|(_, effect)| effect.mode == Mode::Free).map(|&(step, _)| function.step(step).region);
    regions.extend(frees.filter(|&region| tests_for_null(region)));

    let scope = program.scope_of(plan.frame.entity);
    let mut actions = vec![0; function.regions.len()];
    for step in function.steps.iter().filter(|step| step.region != 0) {
        match &step.action {
            Action::Access(access) if !access.mode.writes() => continue,
            Action::Call(call) => {
                if let Term::Function(callee) = function.term(call.callee)
                    && is_reporter(&program.symbol(scope[callee as usize]).name)
                {
                    regions.insert(step.region);
                }
            }
            Action::Arrive => continue,
            _ => {}
        }
        for region in function.enclosing(step.region).take(3) {
            actions[region as usize] += 1;
        }
    }
    let is_branch =
        |region: RegionId| !matches!(function.term(function.regions[region as usize].condition), Term::Constant(_));
    regions.into_iter().filter(|&region| is_branch(region) && actions[region as usize] <= MOST_ACTIONS).collect()
}

fn is_reporter(name: &str) -> bool {
    let name = name.rsplit("::").next().unwrap_or(name).to_ascii_lowercase();
    REPORTING_WORDS.iter().any(|word| name.contains(word)) && !OTHER_WORDS.iter().any(|word| name.contains(word))
}
