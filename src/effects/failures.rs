//! Finds the branches of a function that do nothing but report a failure.

use rustc_hash::FxHashSet;

use super::plan::Plan;
use super::roles::has_word;
use super::{Effect, Effects};
use crate::facts::{Action, Mode, RegionId, ResultKind, StepId};
use crate::flat::Operator;
use crate::place::{Term, TermId};

/// A branch that writes or calls more often than this does more than report.
const MOST_ACTIONS: usize = 6;
/// In C++ each piece of a message is a call.
const MOST_ACTIONS_WHEN_PRINTING: usize = 48;
const REPORTING_WORDS: [&str; 8] = ["error", "errmsg", "fail", "warn", "fault", "corrupt", "complain", "diag"];
const OTHER_WORDS: [&str; 6] = ["clear", "reset", "get", "has", "is", "check"];

/// A branch is one if it returns null or a negative number, writes to `stderr`, calls a function named for
/// errors, frees what it was given because something else is null, or gives a dummy for an index out of range.
pub fn failing_regions(effects: &mut Effects, plan: &mut Plan, found: &[(StepId, Effect)]) -> Vec<RegionId> {
    let (function, program) = (plan.frame.function, effects.program);
    let gives_address = program.symbol(plan.frame.entity).result == ResultKind::Address;
    let is_failure =
        |value| matches!(function.term(value), Term::Constant(..0)) || (gives_address && value == TermId::ZERO);
    let mut regions: FxHashSet<_> =
        function.returns.iter().filter(|exit| is_failure(exit.value)).map(|exit| exit.region).collect();
    if function.returns.iter().all(|exit| regions.contains(&exit.region)) {
        regions.clear();
    }

    if gives_address {
        regions.extend(dummy_elements(effects, plan));
    }

    let [pointer, cerr, clog] =
        ["stderr", "std::cerr", "std::clog"].map(|name| effects.terms.intern(Term::Global(program.named(name))));
    let streams = [effects.terms.load(pointer, 0, 0), cerr, clog];
    let is_printing =
        |effect: &Effect| effect.mode.writes() && effect.target.address().is_some_and(|it| streams.contains(&it));
    let printing: FxHashSet<_> =
        found.iter().filter(|(_, effect)| is_printing(effect)).map(|&(step, _)| function.step(step).region).collect();
    regions.extend(&printing);

    let tests_for_null = |region: RegionId| {
        let condition = function.term(function.regions[region as usize].condition);
        matches!(condition, Term::Apply(Operator::Equal, tested, TermId::ZERO)
            if matches!(function.term(tested), Term::Parameter(_) | Term::Result(_)))
    };
    let frees =
        found.iter().filter(|(_, effect)| effect.mode == Mode::Free).map(|&(step, _)| function.step(step).region);
    regions.extend(frees.filter(|&region| tests_for_null(region)));

    let mut actions = vec![0; function.regions.len()];
    for step in function.steps.iter().filter(|step| step.region != 0) {
        match &step.action {
            Action::Access(access) if !access.mode.writes() => continue,
            Action::Call(call)
                if program.callee_symbol(plan.frame.entity, function, call).is_some_and(|it| is_reporter(&it.name)) =>
            {
                regions.insert(step.region);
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
    let only_reports = |region| printing.contains(&region) && is_reporter(&program.symbol(plan.frame.entity).name);
    let most = |region| if printing.contains(&region) { MOST_ACTIONS_WHEN_PRINTING } else { MOST_ACTIONS };
    regions
        .into_iter()
        .filter(|&region| (is_branch(region) || only_reports(region)) && actions[region as usize] <= most(region))
        .collect()
}

/// The branch of `if (i >= v->size) return &dummy; return &v->items[i];`. A static local there is a result, not a dummy.
fn dummy_elements(effects: &mut Effects, plan: &mut Plan) -> Vec<RegionId> {
    let (mut regions, mut gives_element) = (Vec::new(), false);
    for exit in &plan.frame.function.returns {
        let value = plan.frame.value(effects, exit.value);
        let base = effects.terms.base(value);
        gives_element |= matches!(effects.terms[effects.terms.root(base)], Term::Parameter(_)) && value != base
            || matches!(effects.terms[base], Term::Load { .. });
        if matches!(effects.terms[base], Term::Global(_)) && !effects.is_static_buffer(base) {
            regions.push(exit.region);
        }
    }
    if gives_element { regions } else { Vec::new() }
}

fn is_reporter(name: &str) -> bool {
    has_word(name, |word| word == "err" || REPORTING_WORDS.iter().any(|start| word.starts_with(start)))
        && !has_word(name, |word| OTHER_WORDS.contains(&word))
}
