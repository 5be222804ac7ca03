//! What the cache holds for one unit.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Output, Product};
use crate::driver::cache::inputs::Inputs;
use crate::driver::cache::packs::References;
use crate::driver::cache::{Cache, Digest};

#[derive(Serialize, Deserialize)]
struct Entry<P> {
    product: P,
    /// Of the inputs, as they were when Clang read them.
    digest: Digest,
    /// The lists of the inputs, and last that of the facts.
    pieces: References,
}

pub fn put(cache: &Cache, key: &Digest, inputs: &Inputs, digest: Digest, product: &Product) {
    let Inputs { files, directories, names, places } = inputs;
    let facts = if let Output::Facts(packed) = &product.output { &packed.pieces[..] } else { &[] };
    let lists = [files, directories, names, places, facts];
    cache.put(key, &Entry { product, digest, pieces: cache.packs.store(cache, &lists) });
}

pub fn get(cache: &Cache, key: &Digest) -> Option<(Inputs, Digest, Product)> {
    let Entry { mut product, digest, pieces } = cache.get::<Entry<Product>>(key)?;
    let [files, directories, names, places, facts] = cache.packs.load(cache, &pieces)?.try_into().ok()?;
    if let Output::Facts(packed) = &mut product.output {
        (packed.pieces, packed.pool) = (facts, Arc::clone(&cache.packs.pool));
    }
    Some((Inputs { files, directories, names, places }, digest, product))
}
