//! Links units into one program, and works out what each function may touch. Nothing here knows about order.

mod access;
mod component;
mod control;
mod flows;
mod footprint;
mod function;
mod graph;
#[cfg(feature = "cli")]
pub mod identities;
#[cfg(feature = "cli")]
pub mod kept;
mod link;
mod outline;
mod places;
pub mod rarity;
pub mod reads;
mod returning;
mod sets;
#[cfg(feature = "cli")]
pub mod stamps;
mod symbols;

pub use access::{Accesses, Kinds, Place, Root, Use, is_device, is_movable, is_writable, pointee_type};
pub use control::{Control, constant};
pub use footprint::{CHEAP, Contested, Footprint};
pub use function::Function;
pub use graph::Vertex;
pub use link::Program;
pub use places::Touch;
pub use symbols::{Callee, Entity};
