//! Records what a piece of work asks of the program, so that a later link can tell whether it would end the same.
//!
//! Whatever `Program` answers must be noted here, or follow from something that is, and `stamps.rs` must cover it.

use std::cell::RefCell;

use rustc_hash::FxHashSet;

use super::access::Place;
use super::graph::Vertex;
use super::symbols::Entity;
use crate::facts::Slot;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Read {
    Body(Entity),
    /// Its own accesses, its edges, what it mentions and its summary. A search looks at many, and runs few bodies.
    Own(Vertex),
    Footprint(Vertex),
    /// Whether it has a vertex.
    Slot(Slot),
    /// The functions that a slot may hold.
    Targets(Vertex),
    Place(Place),
    /// The variable with this link key, or that there is none.
    Variable(u64),
    /// The order in which the places are numbered.
    Numbering,
}

pub type Reads = FxHashSet<Read>;

thread_local! {
    static RECORDED: RefCell<Option<Reads>> = const { RefCell::new(None) };
}

pub fn note(read: Read) {
    // A compile has no later link.
    if cfg!(feature = "cli") {
        RECORDED.with_borrow_mut(|recorded| recorded.as_mut().map(|reads| reads.insert(read)));
    }
}

/// `work` must stay on this thread.
pub fn record<T>(work: impl FnOnce() -> T) -> (T, Reads) {
    let outer = RECORDED.replace(Some(Reads::default()));
    let result = work();
    (result, RECORDED.replace(outer).unwrap_or_default())
}

/// A result that is worked out once. Each use of it counts as reading all that it did.
pub struct Shared<T> {
    result: T,
    reads: Box<[Read]>,
}

impl<T> Shared<T> {
    pub fn new(work: impl FnOnce() -> T) -> Self {
        let (result, reads) =
            if RECORDED.with_borrow(Option::is_some) { record(work) } else { (work(), Reads::default()) };
        Self { result, reads: reads.into_iter().collect() }
    }

    pub fn get(&self) -> &T {
        self.reads.iter().copied().for_each(note);
        &self.result
    }
}
