//! Recursion as deep as the input goes.

/// Runs `work`, on a new stretch of stack if little is left.
#[inline]
pub fn with_room<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 4 << 20, work)
}
