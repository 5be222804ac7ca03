//! How a container of the C++ library is laid out in a run, whatever the library does: three words, and an array.

use crate::facts::{Operator, Type};
use crate::library::{Effect, Family};
use crate::witness::digest::{self, mix};
use crate::witness::evidence::Via;
use crate::witness::memory::{ALL_BITS, Location, Owner, Scalar, Value, key_of, size_of};
use crate::witness::run::Flow;
use crate::witness::state::{Site, State};
use crate::witness::terms::{ADDRESS, Shape, WORD, ZERO};

#[derive(Clone, Copy)]
pub enum Word {
    Data,
    Size,
    /// For an associative container, its end.
    Capacity,
}

#[derive(Clone, Copy)]
pub struct Container {
    pub site: Site,
    pub at: Location,
    /// That of each word.
    bits: i64,
}

impl Container {
    pub fn new(site: Site, at: Location, ty: &Type) -> Self {
        Self { site, at, bits: (size_of(ty) / 3).clamp(1, Scalar::WORD.bits) }
    }

    pub fn contents(self) -> Site {
        match self.site.via {
            Via::Target(position) => Site { via: Via::Contents(position), ..self.site },
            _ => self.site,
        }
    }

    pub fn get(self, state: &mut State, word: Word) -> Value {
        let is_pointer = !matches!(word, Word::Size);
        let scalar =
            Scalar { bits: self.bits, shape: if is_pointer { ADDRESS } else { Shape::Unsigned(64) }, is_pointer };
        state.load(self.site, self.at.plus(word as i64 * self.bits), scalar)
    }

    /// Where the elements lie and how much room they have is no part of the container's value.
    pub fn set(self, state: &mut State, word: Word, value: Value) {
        let effect = if matches!(word, Word::Capacity) { Effect::Count } else { Effect::Write };
        let content = crate::witness::memory::Content::Scalar(value.term, self.bits);
        let filling = crate::witness::state::Filling { bits: self.bits, content, value, effect };
        state.fill(self.site, self.at.plus(word as i64 * self.bits), filling);
    }

    pub fn grow(self, state: &mut State, amount: Value) {
        let size = self.get(state, Word::Size);
        let size = size.with(state.world.terms.binary(Operator::Add, WORD, size.term, amount.term));
        self.set(state, Word::Size, size.under(amount.influence));
    }

    /// Gives it new storage, of which nothing is known, and returns that.
    pub fn renew(self, state: &mut State, size: Value) -> Value {
        let data = state.allocate(key_of((self.site.step, "elements")), Owner::Allocator);
        let end = state.allocate(key_of((self.site.step, "end")), Owner::Allocator);
        self.set(state, Word::Data, data);
        self.set(state, Word::Size, size);
        self.set(state, Word::Capacity, end);
        data
    }
}

pub fn digest(state: &mut State, site: Site, at: Location, ty: &Type) -> Flow<Value> {
    let container = Container::new(site, at, ty);
    let (size, data) = (container.get(state, Word::Size), container.get(state, Word::Data));
    let Some(elements) = state.target(data).filter(|_| size.term != ZERO) else { return Ok(size) };
    let elements = digest::of_object(state, container.contents(), elements, ALL_BITS);
    Ok(mix(state, size, elements).under(data.influence))
}

/// Leaves an object as a move does.
pub fn move_from(state: &mut State, site: Site, at: Location, ty: &Type) {
    match Family::of_type(ty).is_some_and(Family::is_container) {
        true => drop(Container::new(site, at, ty).renew(state, ZERO.into())),
        false => state.clear(site, at, size_of(ty)),
    }
}
