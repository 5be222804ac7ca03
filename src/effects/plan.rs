//! One pass over a function's steps: its own effects, its calls, and its outline.

use smallvec::{SmallVec, smallvec};

use super::calls::Site;
use super::frame::{Frame, Held};
use super::library::{FLOATING_POINT_FLAGS, FLOATING_POINT_MODES};
use super::summary::{Callback, Outline};
use super::values::MOST_VALUES;
use super::{Effect, Effects, Entity, Habit, Link, Target, roles};
use crate::facts::{Access, Action, Call, Function, Mode, RegionId, ResultKind, Role, StepId, Stored};
use crate::flat::Operator;
use crate::flat::raw::SYMBOL_NO_RETURN;
use crate::place::{Place, Term, TermId, Terms, Traits};

/// The most different calls through its parameters that a function leaves to its callers. The rest count as unseen.
const MOST_CALLBACKS: usize = 32;
/// A result that takes more pointers or operators than these is unknown.
const DEEPEST_RESULT: u8 = 4;
const HIGHEST_RESULT: u8 = 14;

pub struct Plan<'a> {
    pub frame: Frame<'a>,
    pub own: Vec<(StepId, Effect)>,
    pub sites: Vec<Site>,
    pub outline: Outline,
    /// For each region, whether control never gets from it to a return.
    pub is_doomed: Vec<bool>,
    pub is_allocator: bool,
}

impl<'a> Plan<'a> {
    pub fn of(effects: &mut Effects<'a>, entity: Entity, function: &'a Function) -> Self {
        let mut plan = Self {
            frame: Frame::new(effects, entity, function),
            own: Vec::new(),
            sites: Vec::new(),
            outline: Outline::default(),
            is_doomed: doomed_regions(effects, entity, function),
            is_allocator: false,
        };
        for (id, step) in function.numbered_steps() {
            if plan.is_doomed[step.region as usize] && !effects.keeps_harmless {
                continue;
            }
            match &step.action {
                Action::Access(access) => plan.access(effects, id, access),
                Action::Call(call) => plan.call(effects, id, call),
                Action::FloatingPoint => {
                    for (place, mode) in effects.floating_point_accesses() {
                        plan.add(effects, id, Target::Place(place), mode);
                    }
                }
                Action::Leave | Action::Arrive => {}
            }
        }
        spread_inwards(function, &mut plan.is_doomed);
        plan.returns(effects);
        plan
    }

    /// Whether a call with these effects takes back an object that the function made and cannot finish.
    pub fn discards_own_object(&self, terms: &Terms, step: StepId, effects: &[Effect]) -> bool {
        let is_new = |place: Place| matches!(terms[terms.base(place.address)], Term::Fresh(_));
        let function = self.frame.function;
        let region = self.region(step);
        let is_last = || function.steps.get(step as usize + 1).is_none_or(|next| next.region != region);
        region != 0
            && effects.iter().any(|effect| effect.mode == Mode::Free && effect.target.place().is_some_and(is_new))
            && is_last()
    }

    fn region(&self, step: StepId) -> RegionId {
        self.frame.function.step(step).region
    }

    fn add(&mut self, effects: &mut Effects, step: StepId, target: Target, mode: Mode) {
        let guard = self.frame.guard(effects, self.region(step));
        if guard != TermId::ZERO {
            let trace = effects.traces.link(Link::Step(self.frame.entity, step));
            self.own.push((step, Effect { target, mode, habit: Habit::Plain, guard, trace }));
        }
    }

    fn access(&mut self, effects: &mut Effects, step: StepId, access: &Access) {
        if access.role == Role::FeedsUpdate {
            return;
        }
        for address in self.frame.values(effects, access.place.address) {
            let base = effects.terms[effects.terms.base(address)];
            let is_private = matches!(base, Term::Local(_) | Term::Fresh(_));
            if let (true, Stored::Value(value) | Stored::Copy(value)) = (is_private, access.stored) {
                let copied_bits = matches!(access.stored, Stored::Copy(_)).then_some(access.place.bits);
                let values = self.frame.values(effects, value);
                self.store(effects, Held { step, address, values, copied_bits });
            }
            if !is_private {
                let place = access.place.at(address);
                let target =
                    if self.consumes(effects, step, access) { Target::Device(place) } else { Target::Place(place) };
                self.add(effects, step, target, access.mode);
            }
        }
    }

    /// Whether this reads a device register for the caller, and does not just poll a flag.
    fn consumes(&self, effects: &Effects, step: StepId, access: &Access) -> bool {
        let function = self.frame.function;
        let gives_number = effects.program.symbol(self.frame.entity).result == ResultKind::Number;
        let is_returned = |value| !matches!(function.term(value), Term::Constant(_) | Term::Unknown);
        access.is_volatile
            && access.mode == Mode::Read
            && !access.is_sig_atomic
            && gives_number
            && function.returns.iter().any(|exit| exit.region == self.region(step) && is_returned(exit.value))
    }

    fn store(&mut self, effects: &Effects, held: Held) {
        let base = effects.terms.base(held.address);
        if matches!(effects.terms[base], Term::Local(_) | Term::Fresh(_)) {
            self.frame.held.entry(base).or_default().push(held);
        }
    }

    fn call(&mut self, effects: &mut Effects, step: StepId, call: &Call) {
        let guard = self.frame.guard(effects, self.region(step));
        if guard == TermId::ZERO {
            return;
        }
        let resolved = self.frame.resolve(effects, step, call);
        let direct = &resolved.sites[..resolved.direct_count];
        if !direct.is_empty() && direct.iter().all(|site| effects.summary(site.summary).outline.never_returns) {
            let region = self.region(step);
            self.is_doomed[region as usize] = true;
        }
        let function = self.frame.function;
        let is_local = |pointer| matches!(function.term(function.base(pointer)), Term::Local(_) | Term::Fresh(_));
        let is_fresh = |value: TermId| matches!(effects.terms[value], Term::Fresh(_));
        let makes_object = direct.iter().any(|site| effects.summary(site.summary).outline.values().any(is_fresh));
        let mut stores = effects.stores_by(self.frame.entity, call, 0, |it| is_local(it) || makes_object);
        for mut site in resolved.sites {
            site.guard = effects.terms.connect(Operator::And, guard, site.guard);
            for &(address, value) in std::mem::take(&mut stores).iter() {
                let values = site.binding.translate(effects, &mut self.frame, value);
                for address in site.binding.translate(effects, &mut self.frame, address) {
                    self.store(effects, Held { step, address, values: values.clone(), copied_bits: None });
                }
            }
            self.sites.push(site);
        }
        for callback in resolved.callbacks {
            let guard = effects.terms.connect(Operator::And, guard, callback.guard);
            let guard = effects.weaken(guard);
            self.defer(effects, Callback { guard, ..callback });
        }
    }

    fn defer(&mut self, effects: &mut Effects, mut callback: Callback) {
        for values in &mut callback.arguments {
            values.retain(|value| !effects.terms.traits(*value).is_private);
        }
        let known = &mut self.outline.callbacks;
        if known.len() >= MOST_CALLBACKS {
            (callback.callee, callback.arguments) = (TermId::UNKNOWN, Vec::new());
        }
        match known.iter().position(|other| other.callee == callback.callee && other.arguments == callback.arguments) {
            Some(same) if known[same].guard != callback.guard => known[same].guard = effects.always,
            Some(_) => {}
            None => known.push(callback),
        }
    }

    fn returns(&mut self, effects: &mut Effects) {
        let (function, symbol) = (self.frame.function, effects.program.symbol(self.frame.entity));
        let mut returns = SmallVec::<[(TermId, TermId); 2]>::new();
        let mut exits = function.returns.iter().filter(|exit| !self.is_doomed[exit.region as usize]).peekable();
        self.outline.never_returns = exits.peek().is_none();
        let fresh = effects.terms.intern(Term::Fresh(0));
        for exit in exits {
            let guard = self.frame.guard(effects, exit.region);
            for value in self.frame.values(effects, exit.value) {
                let guard = self.frame.with_fallback_guard(&mut effects.terms, value, guard);
                let traits = effects.terms.traits(value);
                let value = match effects.terms[effects.terms.base(value)] {
                    // A local that is returned by value is a new object to the caller.
                    Term::Local(_) | Term::Fresh(_) => fresh,
                    _ if traits.is_private || is_unwieldy(traits) || returns.len() >= MOST_VALUES => TermId::UNKNOWN,
                    _ => value,
                };
                match returns.iter_mut().find(|(known, _)| *known == value) {
                    Some((_, known)) if *known != guard => *known = effects.always,
                    Some(_) => {}
                    None => returns.push((value, guard)),
                }
            }
        }

        self.is_allocator = roles::is_allocator(effects, self, returns.iter().any(|&(value, _)| value == fresh));
        self.outline.returns = match symbol.result {
            _ if self.is_allocator => smallvec![(fresh, effects.always)],
            ResultKind::Number | ResultKind::TakesRawMemory if returns.len() != 1 => {
                smallvec![(TermId::UNKNOWN, effects.always)]
            }
            _ => returns,
        };
    }
}

/// A result that is made of two calls' results would double in size at each level.
fn is_unwieldy(result: Traits) -> bool {
    result.loads > DEEPEST_RESULT || result.height > HIGHEST_RESULT
}

/// The regions that end in a `throw` or in a call to a function that is declared not to return.
pub fn doomed_regions(effects: &Effects, entity: Entity, function: &Function) -> Vec<bool> {
    let scope = effects.program.scope_of(entity);
    let mut is_doomed = vec![false; function.regions.len()];
    for step in &function.steps {
        is_doomed[step.region as usize] |= match &step.action {
            Action::Call(call) => matches!(function.term(call.callee), Term::Function(callee)
                if effects.program.has(scope[callee as usize], SYMBOL_NO_RETURN)),
            action => matches!(action, Action::Leave),
        };
    }
    spread_inwards(function, &mut is_doomed);
    is_doomed
}

fn spread_inwards(function: &Function, marks: &mut [bool]) {
    for (id, region) in function.regions.iter().enumerate() {
        marks[id] |= marks[region.parent as usize];
    }
}

impl Effects<'_> {
    pub fn floating_point_accesses(&mut self) -> [(Place, Mode); 2] {
        [(FLOATING_POINT_MODES, Mode::Read), (FLOATING_POINT_FLAGS, Mode::Set(1))].map(|(name, mode)| {
            (Place::untyped(self.terms.intern(Term::Global(self.program.named(name))), Place::WHOLE), mode)
        })
    }
}
