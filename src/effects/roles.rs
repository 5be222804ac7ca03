//! Code whose whole job is book-keeping: allocators, tables that intern, locks and scope guards. Each changes state on
//! every call, and none gives its callers a result that depends on the order of the calls.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::habits::MOST_EXAMINED;
use super::plan::Plan;
use super::{Effect, Effects, Habit};
use crate::facts::{Access, Action, Function, Mode, RegionId, ResultKind, StepId, Stored};
use crate::flat::Operator;
use crate::flat::raw::{SYMBOL_ALLOCATES, SYMBOL_METHOD, SYMBOL_STD};
use crate::place::{Term, TermId};

const READING_WORDS: [&str; 3] = ["read", "parse", "decode"];

/// Whether one of the words of a function's own name, in snake or camel case, passes `test`.
pub fn has_word(name: &str, test: impl Fn(&str) -> bool) -> bool {
    let name = name.rsplit("::").next().unwrap_or(name);
    let mut word = String::new();
    let mut was_lower = false;
    for c in name.chars().chain(['_']) {
        if !c.is_ascii_alphabetic() || (c.is_ascii_uppercase() && was_lower) {
            if !word.is_empty() && test(&word) {
                return true;
            }
            word.clear();
        }
        word.extend(c.is_ascii_alphabetic().then(|| c.to_ascii_lowercase()));
        was_lower = c.is_ascii_lowercase();
    }
    false
}

/// `gives_fresh` says whether it can return memory that it got from another allocator.
pub fn is_allocator(effects: &Effects, plan: &Plan, gives_fresh: bool) -> bool {
    let symbol = effects.program.symbol(plan.frame.entity);
    let does_work = !plan.sites.is_empty() || plan.own.iter().any(|(_, effect)| effect.mode.writes());
    let is_named_so = || {
        has_word(&symbol.name, |word| word.contains("alloc"))
            && !has_word(&symbol.name, |word| READING_WORDS.contains(&word))
    };
    effects.program.has(plan.frame.entity, SYMBOL_ALLOCATES)
        || does_work
            && match symbol.result {
                // One that gets its memory elsewhere may fill it, say from a stream.
                ResultKind::RawMemory => !gives_fresh || is_named_so(),
                ResultKind::Address => is_named_so(),
                ResultKind::Number | ResultKind::TakesRawMemory => false,
            }
}

pub fn keeps_books(effects: &Effects, plan: &Plan, found: &[(StepId, Effect)]) -> bool {
    let symbol = effects.program.symbol(plan.frame.entity);
    let frees_argument = |(_, effect): &(StepId, Effect)| {
        let base = effect.target.place().map(|place| effects.terms[effects.terms.base(place.address)]);
        effect.mode == Mode::Free && matches!(base, Some(Term::Parameter(_)))
    };
    let is_deallocator = symbol.result == ResultKind::TakesRawMemory
        && (has_word(&symbol.name, |word| word.contains("free") || word.contains("dealloc"))
            || found.iter().any(frees_argument));
    let is_lock = symbol.result != ResultKind::Address
        && has_word(&symbol.name, |word| {
            matches!(word, "lock" | "unlock" | "trylock" | "spinlock" | "rwlock" | "mutex")
        })
        && !has_word(&symbol.name, |word| word != "read" && READING_WORDS.contains(&word));
    // The name that Qt gives to copying on write.
    let detaches = symbol.has(SYMBOL_METHOD)
        && symbol.name.ends_with("::detach")
        && plan.frame.function.parameters.len() <= 2
        && is_all_conditional(plan, found);
    plan.is_allocator || is_deallocator || is_lock || detaches
}

/// The habit that all the effects of a table that interns have, and those of a function like `call_once`.
pub fn of(effects: &Effects, plan: &Plan, found: &[(StepId, Effect)]) -> Habit {
    let is_named = |test: fn(&str) -> bool| has_word(&effects.program.symbol(plan.frame.entity).name, test);
    if is_named(|word| word == "intern") || finds_or_adds(effects, plan, found) || memoises(effects, plan) {
        Habit::Interns
    } else if is_named(|word| word == "once") && is_named(|word| word == "call" || word.starts_with("init")) {
        Habit::Lazy
    } else {
        Habit::Plain
    }
}

fn is_all_conditional(plan: &Plan, found: &[(StepId, Effect)]) -> bool {
    found.iter().all(|&(step, effect)| !effect.mode.writes() || plan.frame.function.step(step).region != 0)
}

/// Whether `region` stores the address of a new object.
pub fn allocates_in(effects: &mut Effects, plan: &mut Plan, region: RegionId) -> bool {
    let function = plan.frame.function;
    function.steps.iter().any(|step| match step.action {
        Action::Access(Access { stored: Stored::Value(value), .. }) if function.encloses(region, step.region) => {
            let value = plan.frame.value(effects, value);
            matches!(effects.terms[value], Term::Fresh(_))
        }
        _ => false,
    })
}

/// The addresses that a local's constructor reads and its destructor then writes.
pub fn restored_by_guards(effects: &mut Effects, plan: &Plan, found: &[(StepId, Effect)]) -> FxHashSet<TermId> {
    let (function, program) = (plan.frame.function, effects.program);
    let object = |step| function.call(step)?.arguments.first().map(|this| this.value);
    // A local's destructor is listed just after its constructor.
    let destroys_local = |step: StepId| {
        let callee = function.call(step).and_then(|call| program.callee_symbol(plan.frame.entity, function, call));
        callee.is_some_and(|callee| callee.name.contains("::~"))
            && step.checked_sub(1).is_some_and(|before| object(before) == object(step))
    };
    if !program.unit(plan.frame.entity).language.is_cxx {
        return FxHashSet::default();
    }
    let destructors: FxHashSet<_> = function.calls().map(|(step, _)| step).filter(|&it| destroys_local(it)).collect();
    let (mut saved, mut written) = (FxHashSet::default(), Vec::new());
    for &(step, effect) in found {
        let Some(place) = effect.target.place() else { continue };
        if effect.mode == Mode::Read && destructors.contains(&(step + 1)) {
            saved.insert((step + 1, effects.terms.unbounded(place.address)));
        } else if effect.mode == Mode::Write && destructors.contains(&step) {
            written.push((step, effects.terms.unbounded(place.address)));
        }
    }
    written.into_iter().filter(|write| saved.contains(write)).map(|(_, address)| address).collect()
}

/// Whether the function searches for its argument, returns what it finds, and otherwise adds it.
fn finds_or_adds(effects: &Effects, plan: &Plan, found: &[(StepId, Effect)]) -> bool {
    let function = plan.frame.function;
    let changes = || {
        found.iter().filter(|(_, effect)| effect.mode.writes() && effect.habit == Habit::Plain).map(|&(step, _)| step)
    };
    let Some(last_change) = changes().max() else { return false };
    // The steps of the search that gave `value`, if one did.
    let search = |value, region| match source(function, value) {
        Term::Result(step) => {
            let call = function.call(step)?;
            let name = &effects.program.callee_symbol(plan.frame.entity, function, call)?.name;
            let is_named_so =
                has_word(name, |word| ["find", "lookup", "search"].iter().any(|start| word.starts_with(start)));
            let has_key = call.arguments.iter().any(|argument| is_parameter(function, argument.value));
            let is_tested = || function.regions.iter().any(|it| mentions_result(function, it.condition, step));
            (has_key
                && (is_named_so || (call.arguments.len() > 1 && changes().all(|change| change != step) && is_tested())))
            .then_some(step..step + 1)
        }
        Term::Merge(_) => loop_around(function, region).filter(|_| !function.parameters.is_empty()),
        _ => None,
    };
    // A search in a loop that changes something on each turn is a scanner, not a table.
    let is_idle = |steps: &Range<StepId>, exit| {
        steps.len() == 1
            || changes()
                .filter(|step| steps.contains(step))
                .all(|step| function.encloses(exit, function.step(step).region))
    };
    let is_all_after = |steps: &Range<StepId>| last_change >= steps.end && changes().all(|step| step >= steps.start);
    function.returns.iter().any(|exit| {
        let is_on_path = |steps: &Range<StepId>| {
            changes().any(|step| !steps.contains(&step) && function.encloses(function.step(step).region, exit.region))
        };
        let is_only_answer = function.returns.iter().all(|other| other.value == exit.value);
        let returns_early = search(exit.value, exit.region).is_some_and(|steps| !is_only_answer && is_all_after(&steps) && is_idle(&steps, exit.region) && !is_on_path(&steps));
        // `entry = find(key); if (!entry) entry = add(key); return entry;`
        let falls_through = matches!(function.term(exit.value), Term::Merge(merge)
            if function.merges[merge as usize].values.iter().any(|&value| {
                let is_guarded = |step| is_tested_for_null(function, function.step(step).region, value);
                matches!(function.term(value), Term::Result(_))
                    && search(value, exit.region).is_some_and(|steps| is_all_after(&steps) && changes().all(|step| steps.contains(&step) || is_guarded(step)))
            }));
        returns_early || falls_through
    })
}

/// The same with a map of the C++ library: the function looks its argument up, and then stores its answer there.
fn memoises(effects: &Effects, plan: &Plan) -> bool {
    let (function, program) = (plan.frame.function, effects.program);
    if !program.unit(plan.frame.entity).language.is_cxx {
        return false;
    }
    let mut searched = None;
    let is_stored = function.calls().any(|(step, call)| {
        let Some(symbol) = program.callee_symbol(plan.frame.entity, function, call) else { return false };
        let Some((_, member)) = symbol.name.split_once("map::").filter(|_| symbol.has(SYMBOL_STD)) else {
            return false;
        };
        let (map, region) = (call.arguments.first().map(|map| map.value), function.step(step).region);
        match member {
            "find" | "count" | "contains" => searched = searched.or(Some((map, region))),
            "operator[]" | "insert" | "emplace" | "try_emplace" => {
                let is_after_miss = function.returns.iter().any(|exit| !function.encloses(region, exit.region));
                return is_after_miss && searched.is_some_and(|(known, before)| known == map && before != region);
            }
            _ => {}
        }
        false
    });
    is_stored && function.returns.iter().any(|exit| !matches!(function.term(exit.value), Term::Constant(_)))
}

/// The call or loop variable that a value is reached from.
fn source(function: &Function, value: TermId) -> Term {
    match function.term(value) {
        Term::Offset { base, by, .. } if matches!(function.term(by), Term::Constant(_)) => source(function, base),
        Term::Offset { by: inner, .. } | Term::Load { address: inner, .. } | Term::Sum { atom: inner, .. } => {
            source(function, inner)
        }
        term => term,
    }
}

fn mentions_result(function: &Function, value: TermId, call: StepId) -> bool {
    let mut open = vec![value];
    // A condition is short, but as a tree it need not be.
    for _ in 0..MOST_EXAMINED {
        match open.pop().map(|value| function.term(value)) {
            Some(Term::Result(step)) if step == call => return true,
            Some(term) => open.extend(term.operands()),
            None => break,
        }
    }
    false
}

fn is_parameter(function: &Function, value: TermId) -> bool {
    matches!(function.term(value), Term::Parameter(_))
}

fn loop_around(function: &Function, region: RegionId) -> Option<Range<StepId>> {
    let holds_region = |steps: &&Range<StepId>| {
        let outside = steps.start.checked_sub(1).map(|head| function.step(head).region);
        let inside = function.steps[steps.start as usize..steps.end as usize].iter().map(|step| step.region);
        inside.filter(|&inner| Some(inner) != outside).any(|inner| function.encloses(inner, region))
    };
    function.loops.iter().find(holds_region).cloned()
}

fn is_tested_for_null(function: &Function, region: RegionId, value: TermId) -> bool {
    function.enclosing(region).any(|region| {
        let condition = function.term(function.regions[region as usize].condition);
        condition == Term::Apply(Operator::Equal, value, TermId::ZERO)
    })
}
