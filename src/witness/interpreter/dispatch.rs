//! Chooses the callee of a call that does not name it, and keeps to that choice.

use rustc_hash::FxHashMap;

use crate::facts::{Ancestor, Body, Class, NodeId};
use crate::program::{Entity, Function, Program, pointee_type};
use crate::witness::initializers::function_address;
use crate::witness::memory::{Owner, Region, Value, World};
use crate::witness::solver::require;
use crate::witness::state::State;
use crate::witness::terms::ADDRESS;

/// What is known of the class of each polymorphic object, by where its part lies.
#[derive(Clone, Default)]
pub struct Classes<'p>(FxHashMap<(Region, i64), Known<'p>>);

#[derive(Clone, Copy)]
struct Known<'p> {
    /// The class, and then its bases.
    ancestors: &'p [Ancestor],
    /// Otherwise it may be of a class that is derived from that.
    is_exact: bool,
}

impl<'p> Classes<'p> {
    pub fn construct(&mut self, world: &World, ancestors: &'p [Ancestor], object: Value) {
        let Some(at) = world.target(object.term) else { return };
        for part in ancestors {
            self.0.insert((at.storage, at.bit + i64::from(part.offset) * 8), Known { ancestors, is_exact: true });
        }
    }

    /// A conversion to a base tells what the object is at least.
    pub fn convert(&mut self, world: &World, body: &'p Body, conversion: NodeId, base: Value) {
        let ty = body.type_of(conversion + 1);
        let ancestors = body.ancestors_of(if ty.class == Class::Pointer { body.ty(ty.element) } else { ty });
        if let Some(at) = world.target(base.term).filter(|_| !ancestors.is_empty()) {
            self.at_least((at.storage, at.bit), ancestors);
        }
    }

    fn at_least(&mut self, key: (Region, i64), ancestors: &'p [Ancestor]) -> Known<'p> {
        let known = self.0.entry(key).or_insert(Known { ancestors, is_exact: false });
        if !known.is_exact && ancestors.len() > known.ancestors.len() {
            known.ancestors = ancestors;
        }
        *known
    }

    /// The overrider that a virtual call runs, with its `this`. `liked` is the one that a route goes through.
    pub fn overrider(
        &mut self,
        state: &mut State<'p>,
        (function, call): (&'p Function<'p>, NodeId),
        object: Value,
        liked: Option<Entity>,
    ) -> Option<(Entity, Value)> {
        let (program, body): (&'p Program, _) = (state.program, &*function.body);
        let (at, declared) =
            (state.target(object)?, body.ancestors_of(pointee_type(body, body.arguments(call).next()?)));
        let known = self.at_least((at.storage, at.bit), declared);
        let line = |target: Entity| &*program.summary(target).ancestors;
        let has = |line: &[Ancestor], class: Option<&Ancestor>| {
            class.is_none_or(|class| line.iter().any(|it| it.class == class.class))
        };
        let mut targets = program.targets_at(function, call);
        targets.retain(|&it| program.symbols.definition(it).is_some());
        let is_inherited = |&it: &Entity| !line(it).is_empty() && has(known.ancestors, line(it).first());
        let inherited = targets.iter().copied().filter(is_inherited).max_by_key(|&it| line(it).len());
        targets.retain(|&it| Some(it) == inherited || (!known.is_exact && has(line(it), known.ancestors.first())));
        let chosen = liked
            .filter(|it| targets.contains(it))
            .or(inherited)
            .or(targets.first().copied().filter(|_| targets.len() == 1))?;
        if !state.is_in_prefix() {
            self.at_least((at.storage, at.bit), line(chosen));
        }
        let part = line(chosen).iter().find(|it| declared.first().is_some_and(|class| class.class == it.class));
        let offset = part.map_or(0, |it| i64::from(it.offset));
        Some((chosen, object.with(state.world.terms.add(ADDRESS, object.term, -offset))))
    }
}

/// The function that a pointer holds. One that is not yet known becomes `liked`, or the only one that it can be.
pub fn pointee(
    state: &mut State,
    (function, call): (&Function, NodeId),
    pointer: Value,
    liked: Option<Entity>,
) -> Option<Entity> {
    let held = |state: &State| match state.world.target(pointer.term).map(|at| state.world.info(at.region).owner) {
        Some(Owner::Function(entity)) => Some(entity),
        _ => None,
    };
    if held(state).is_none() && state.world.terms.is_free(pointer.term) && !state.is_in_prefix() {
        let only = || if let [only] = state.program.targets_at(function, call)[..] { Some(only) } else { None };
        if let Some(entity) = liked.or_else(only) {
            let address = function_address(&mut state.world, entity);
            let address = state.world.terms.value(address);
            require(&mut state.world.terms, pointer.term, address);
        }
        state.world.terms.pin(pointer.term);
    }
    held(state)
}
