//! Uses every core in the command, and one inside a compile, where the build decides how many are busy.

/// The results are in the order of the items, however many threads there are.
#[cfg(feature = "cli")]
pub fn map<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync + Send) -> Vec<R> {
    use rayon::prelude::*;
    items.par_iter().with_max_len(16).map(work).collect()
}

#[cfg(not(feature = "cli"))]
pub fn map<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync + Send) -> Vec<R> {
    items.iter().map(work).collect()
}
