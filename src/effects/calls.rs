//! Finds the summaries behind a call, and translates their effects into the caller's terms.

use std::rc::Rc;

use smallvec::{SmallVec, smallvec};

use super::dispatch::MOST_TARGETS_APART;
use super::library::{Invocation, Modelled, Via};
use super::summary::{Callback, Summary, SummaryId};
use super::values::{Binding, Values, View, add_value, sole};
use super::{Effect, Effects, Entity, Habit, Link, Target, TraceId};
use crate::facts::{Argument, Call, Mode, Passing, Slot, StepId, member_hash};
use crate::flat::Operator;
use crate::flat::raw::*;
use crate::place::{Term, TermId};

/// How many times a callback may itself lead to a callback. A deeper one counts as unseen.
const DEEPEST_CALLBACK: u32 = 4;

/// How many functions a call through a member, inside a callee, is followed to.
const MOST_GUESSES: usize = 4;

/// One function that a call can run.
pub struct Site {
    pub summary: SummaryId,
    pub binding: Binding,
    pub guard: TermId,
    pub habit: Habit,
    pub trace: TraceId,
}

#[derive(Default)]
pub struct Resolved {
    /// Those that the call names come first, then the callbacks that they make.
    pub sites: SmallVec<[Site; 1]>,
    pub direct_count: usize,
    /// Calls through the caller's own parameters.
    pub callbacks: Vec<Callback>,
}

/// A call, with its operands in the program's terms.
pub struct Operands<'c> {
    pub caller: Entity,
    pub step: StepId,
    pub call: &'c Call,
    pub callee: Values,
    pub arguments: Vec<Values>,
}

/// Whether a call through a parameter is left for the caller's callers to resolve.
#[derive(Clone, Copy, PartialEq)]
pub enum Parameters {
    Defer,
    Resolve,
}

impl Effects<'_> {
    pub(super) fn resolve(&mut self, view: &mut impl View, operands: Operands, parameters: Parameters) -> Resolved {
        let Operands { caller, step, call, callee, arguments } = operands;
        let mut resolved = Resolved::default();
        let trace = self.traces.link(Link::Step(caller, step));
        let made = Callback { callee: sole(&callee), arguments, habit: Habit::Plain, guard: self.always, trace };
        if parameters == Parameters::Defer && matches!(self.terms[made.callee], Term::Parameter(_)) {
            resolved.callbacks.push(made);
            return resolved;
        }

        let named =
            |&value: &TermId| if let Term::Function(function) = self.terms[value] { Some(function) } else { None };
        let mut targets: SmallVec<[Entity; 2]> = callee.iter().map(named).collect::<Option<_>>().unwrap_or_default();
        if targets.is_empty() {
            targets.extend_from_slice(&self.possible_callees(caller, call, parameters));
        }
        let is_unseen = targets.is_empty();
        let is_virtual = matches!(call.slot, Some(Slot::Overriders(_)));
        if targets.len() > MOST_TARGETS_APART && !call.is_wrapped && !is_virtual {
            let bodies: SmallVec<[Entity; 2]>;
            (bodies, targets) =
                targets.iter().copied().partition(|&it| self.followed(it, call.arguments.len()).is_some());
            resolved.sites.push(site(self.common_summary(&bodies, call), step, &made.arguments, &made));
        }
        for target in targets.iter().copied().map(Some).chain(is_unseen.then_some(None)) {
            let is_plain_function = target.is_some_and(|target| !self.program.has(target, SYMBOL_METHOD));
            let first = usize::from(call.is_wrapped && is_plain_function).min(call.arguments.len());
            let summary = self.summary_of(target, &call.arguments[first..], call.result_bits);
            let mut site = site(summary, step, &made.arguments[first..], &made);
            if let (Some(target), Parameters::Resolve, 2..) = (target, parameters, targets.len()) {
                site.guard = self.dynamic_type_is_that_of(target, caller, call, &made.arguments).unwrap_or(site.guard);
            }
            resolved.sites.push(site);
        }
        resolved.direct_count = resolved.sites.len();
        let calls_back = resolved.sites.iter().any(|site| !self.summary(site.summary).outline.callbacks.is_empty());
        for (position, argument) in call.arguments.iter().enumerate().filter(|_| calls_back) {
            let functor = argument.functor.zip(self.program.function(caller)).map(|(id, function)| function.term(id));
            if let Some(Term::Function(functor)) = functor {
                let summary = self.summary_of(Some(self.program.scope_of(caller)[functor as usize]), &[], None);
                resolved.sites.push(site(summary, step, &made.arguments[position..=position], &made));
            }
        }
        self.follow_callbacks(view, &mut resolved, parameters);
        resolved
    }

    /// The condition for a virtual call to reach an overrider. It keeps two calls on one object from being taken to
    /// run the code of different classes.
    fn dynamic_type_is_that_of(
        &mut self,
        overrider: Entity,
        caller: Entity,
        call: &Call,
        arguments: &[Values],
    ) -> Option<TermId> {
        let Some(Slot::Overriders(named)) = call.slot else { return None };
        let (class, _) = self.program.symbol(overrider).name.rsplit_once("::")?;
        let class = self.terms.constant(member_hash(class).into());
        let dynamic_type = self.terms.keyed(TermId::ZERO, sole(arguments.first()?));
        let is_inherited = self.program.scope_of(caller)[named as usize] == overrider;
        (!is_inherited).then(|| self.terms.apply(Operator::Equal, dynamic_type, class))
    }

    /// The functions that an indirect call may run. Any entry of a table can be picked, but a member that many
    /// functions are put in holds different ones in different objects. Deep in a callee, following them all would
    /// mostly yield chains of calls that cannot happen, so such a call stays unseen.
    pub(super) fn possible_callees(&mut self, caller: Entity, call: &Call, parameters: Parameters) -> Rc<[Entity]> {
        let (Some(slot), Some(function)) = (call.slot, self.program.function(caller)) else { return Rc::default() };
        let scope = self.program.scope_of(caller);
        let targets = self.targets(slot.with_symbol(|symbol| scope[symbol as usize]));
        let is_from_table = matches!(function.term(call.callee), Term::Load { address, .. }
            if address != function.base(address) && matches!(function.term(function.base(address)), Term::Global(_)));
        let is_followed = targets.len() <= MOST_GUESSES || is_from_table || parameters == Parameters::Resolve;
        if is_followed { targets } else { Rc::default() }
    }

    fn follow_callbacks(&mut self, view: &mut impl View, resolved: &mut Resolved, parameters: Parameters) {
        let mut next = 0;
        for depth in 0..=DEEPEST_CALLBACK {
            for index in std::mem::replace(&mut next, resolved.sites.len())..resolved.sites.len() {
                for callback in self.summary(resolved.sites[index].summary).outline.callbacks.clone() {
                    let outer = &mut resolved.sites[index];
                    let Some(guard) = self.guard_at(view, outer, callback.guard) else { continue };
                    let mut translate = |value| outer.binding.translate(self, view, value);
                    let arguments =
                        callback.arguments.iter().map(|all| all.iter().flat_map(|&one| translate(one)).collect());
                    let (arguments, callee) = (arguments.collect(), sole(&translate(callback.callee)));
                    let (habit, step) = (callback.habit.max(outer.habit), outer.binding.step);
                    let trace = self.traces.join(outer.trace, callback.trace);
                    let made = Callback { callee, arguments, habit, guard, trace };
                    let target = match self.terms[callee] {
                        Term::Parameter(_) if parameters == Parameters::Defer => {
                            resolved.callbacks.push(made);
                            continue;
                        }
                        Term::Constant(_) | Term::Local(_) => continue,
                        Term::Function(function) if depth < DEEPEST_CALLBACK => Some(function),
                        _ => None,
                    };
                    let pointer = Argument {
                        value: TermId::UNKNOWN,
                        passing: Passing::Pointer,
                        bits: 0,
                        is_const: false,
                        functor: None,
                    };
                    let summary = self.summary_of(target, &vec![pointer; made.arguments.len()], None);
                    resolved.sites.push(site(summary, step, &made.arguments, &made));
                }
            }
        }
    }

    /// The function whose body says what a call to it does, unless something else does.
    pub(super) fn followed(&mut self, function: Entity, argument_count: usize) -> Option<Entity> {
        let symbol = self.program.symbol(function);
        // Calling a coroutine need not run it.
        let is_opaque = self.program.has(function, SYMBOL_CONST | SYMBOL_COROUTINE | SYMBOL_STD)
            || (self.program.has(function, SYMBOL_NO_RETURN) && !self.keeps_harmless);
        let has_body = symbol.body.is_some() && symbol.has(SYMBOL_FUNCTION) && !is_opaque;
        (has_body && self.library.find(symbol, argument_count).is_none()).then_some(function)
    }

    pub(super) fn summary_of(
        &mut self,
        function: Option<Entity>,
        arguments: &[Argument],
        result_bits: Option<u64>,
    ) -> SummaryId {
        if let Some(&known) = function.and_then(|function| self.of_bodies.get(&function)) {
            return known;
        }
        let passing = arguments.iter().map(|argument| (argument.passing, argument.bits, argument.is_const));
        let signature = (function, passing.collect(), result_bits);
        if let Some(&known) = self.of_declarations.get(&signature) {
            return known;
        }
        if let Some(function) = function.and_then(|function| self.followed(function, arguments.len())) {
            return self.summarise(function);
        }
        let summary = self.declared(function, arguments, result_bits);
        let id = self.add_summary(summary);
        self.of_declarations.insert(signature, id);
        id
    }

    /// The summary of a function whose body is not followed.
    fn declared(&mut self, function: Option<Entity>, arguments: &[Argument], result_bits: Option<u64>) -> Summary {
        let mut summary = Summary::default();
        summary.outline.returns.push((TermId::UNKNOWN, self.always));
        let (guard, habit, program) = (self.always, Habit::Plain, self.program);
        let mut unseen = self.plain_write(Target::Unseen);
        let Some(function) = function else {
            summary.open.add(unseen, &mut self.terms);
            return summary;
        };
        let has = |flag| program.has(function, flag);
        let declaration = self.library.find(program.symbol(function), arguments.len());
        summary.outline.never_returns =
            has(SYMBOL_NO_RETURN) || declaration.as_ref().is_some_and(|it| it.never_returns);

        let (has_this, uses_references) = (has(SYMBOL_METHOD), has(SYMBOL_STD));
        let terms = &mut self.terms;
        let mut invocation = Invocation { program, terms, arguments, result_bits, has_this, uses_references };
        let modelled = match &declaration {
            Some(declaration) => invocation.apply(declaration),
            None if has_this && uses_references && arguments.first().is_some_and(|this| this.is_const) => {
                invocation.read_object()
            }
            None => {
                if !has(SYMBOL_CONST | SYMBOL_NO_RETURN | SYMBOL_ALLOCATES) {
                    unseen.mode = if has(SYMBOL_PURE) { Mode::Read } else { Mode::Write };
                    unseen.trace = self.traces.link(Link::Declared(function, Via::State(None)));
                    summary.open.add(unseen, &mut self.terms);
                }
                let result = has(SYMBOL_ALLOCATES).then(|| self.terms.intern(Term::Fresh(0)));
                Modelled { result, ..Modelled::default() }
            }
        };

        summary.outline.returns = smallvec![(modelled.result.unwrap_or(TermId::UNKNOWN), guard)];
        for (place, mode, via) in modelled.accesses {
            let trace = self.traces.link(Link::Declared(function, via));
            summary.open.add(Effect { target: Target::Place(place), mode, habit, guard, trace }, &mut self.terms);
        }
        for position in modelled.callbacks {
            let (callee, trace) = (self.terms.intern(Term::Parameter(position as u32)), TraceId::EMPTY);
            summary.outline.callbacks.push(Callback { callee, arguments: Vec::new(), habit, guard, trace });
        }
        summary
    }

    /// The condition for an effect of the callee, or None when the arguments rule it out.
    pub(super) fn guard_at(&mut self, view: &mut impl View, site: &mut Site, guard: TermId) -> Option<TermId> {
        if guard == self.always {
            return Some(site.guard);
        }
        let own = sole(&site.binding.translate(self, view, guard));
        (self.terms.truth(own) != Some(false)).then(|| self.terms.connect(Operator::And, site.guard, own))
    }

    /// What the call can return, in the callee's terms. Where the arguments choose among objects in a way that is not
    /// known here, that is unknown: effects on all of them would be blamed on callers that pick just one.
    pub(super) fn returned(&mut self, view: &mut impl View, site: &mut Site) -> Values {
        let (mut values, mut is_undecided) = (Values::new(), false);
        for (value, guard) in self.summary(site.summary).outline.returns.clone() {
            if let Some(guard) = self.guard_at(view, site, guard) {
                is_undecided |= guard != site.guard;
                add_value(&mut values, value);
            }
        }
        let objects = values
            .iter()
            .filter(|&&value| !matches!(self.terms[value], Term::Constant(_) | Term::Fresh(_) | Term::Unknown));
        if is_undecided && objects.count() > 1 { smallvec![TermId::UNKNOWN] } else { values }
    }

    /// Adds what one effect of the callee comes to in the caller. Traces are left for the caller to extend.
    pub(super) fn translate(&mut self, view: &mut impl View, site: &mut Site, effect: Effect, all: &mut Vec<Effect>) {
        let Some(guard) = self.guard_at(view, site, effect.guard) else { return };
        let effect = Effect { guard, habit: effect.habit.max(site.habit), ..effect };
        let Some(address) = effect.target.address() else { return all.push(effect) };
        for address in site.binding.translate(self, view, address) {
            all.push(Effect { target: effect.target.at(address), ..effect });
        }
    }

    /// Freeing a variable or writing a constant comes from a path that the pointer's value rules out.
    pub(super) fn is_impossible(&self, effect: &Effect, address: TermId) -> bool {
        let Term::Global(variable) = self.terms[self.terms.base(address)] else { return false };
        let is_freed = effect.mode == Mode::Free && !self.program.is_state(variable);
        is_freed || (effect.mode.writes() && self.program.has(variable, SYMBOL_CONST))
    }

    /// Whether there is anything at `address` that could change.
    pub(super) fn is_mutable(&self, address: TermId) -> bool {
        let root = self.terms.root(address);
        match self.terms[root] {
            Term::Constant(number) => number != 0 || matches!(self.terms[self.terms.base(address)], Term::Keyed { .. }),
            Term::Text(_) | Term::Function(_) => root != self.terms.base(address),
            _ => true,
        }
    }
}

fn site(summary: SummaryId, step: StepId, arguments: &[Values], call: &Callback) -> Site {
    let binding = Binding::new(step, arguments.to_vec());
    Site { summary, binding, guard: call.guard, habit: call.habit, trace: call.trace }
}
