//! Carries out the functions that are declared rather than followed.

mod builtins;
mod call;
mod containers;
mod effects;
mod sequence;

pub use builtins::unwrap_callable;
pub use call::{Call, result_for};
pub use effects::round;
pub use sequence::move_from;

use super::memory::Value;
use super::run::{Exit, Flow};
use super::state::State;
use crate::library::{Builtin, Declaration};
use crate::program::Entity;
use call::Declared;

/// `variadic` is where the caller's own unnamed arguments lie.
pub fn call<'p>(
    state: &mut State<'p>,
    call: &Call,
    callee: Option<Entity>,
    declaration: &'p Declaration,
    variadic: Option<Value>,
) -> Flow<Value> {
    if declaration.never_returns {
        return Err(Exit::Dead);
    }
    let declared = Declared::new(state, call, callee, declaration);
    let exact = match declaration.builtin {
        Some(Builtin::Container(operation)) => containers::run(state, &declared, operation)?,
        Some(builtin) => builtins::run(state, &declared, builtin, variadic)?,
        None => None,
    };
    let result = exact.map_or_else(|| effects::run(state, &declared), Ok)?;
    effects::finish_moves(state, &declared);
    Ok(result)
}
