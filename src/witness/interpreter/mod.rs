//! Runs bodies. Expressions, assignments, statements and calls hold one another, so their files make up one `Machine`.

mod arithmetic;
mod assignments;
mod calls;
mod dispatch;
mod expressions;
mod machine;
mod opaque;
mod statements;

pub use machine::{Frame, Machine, Schedule};
pub use opaque::forget_numbers;
