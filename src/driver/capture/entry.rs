//! What the cache holds for one unit: a small entry that says whether it is up to date, and one with its output.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Output, Product};
use crate::driver::cache::inputs::Inputs;
use crate::driver::cache::packs::References;
use crate::driver::cache::{self, Cache, Digest};

#[derive(Serialize, Deserialize)]
struct Entry<T> {
    content: T,
    pieces: References,
}

/// `digest` is that of the inputs, as they were when Clang read them.
pub fn put(cache: &Cache, key: &Digest, inputs: &Inputs, digest: Digest, product: &Product) {
    let Some(output) = &product.output else { return };
    let facts = if let Output::Facts(packed) = output { &packed.pieces[..] } else { &[] };
    cache.put(&output_key(key), &Entry { content: output, pieces: cache.packs.store(cache, &[facts]) });
    let Inputs { files, directories, names, places } = inputs;
    let pieces = cache.packs.store(cache, &[files, directories, names, places]);
    cache.put(key, &Entry { content: (digest, product), pieces });
}

/// The product comes without its output.
pub fn get(cache: &Cache, key: &Digest) -> Option<(Inputs, Digest, Product)> {
    let Entry { content: (digest, product), pieces } = cache.get(key)?;
    let [files, directories, names, places] = cache.packs.load(cache, &pieces)?.try_into().ok()?;
    Some((Inputs { files, directories, names, places }, digest, product))
}

/// None if it is gone, or if another scan has replaced it.
pub fn output(cache: &Cache, key: &Digest, product: &Product) -> Option<Output> {
    let Entry::<Output> { content: mut output, pieces } = cache.get(&output_key(key))?;
    if let Output::Facts(packed) = &mut output {
        (packed.pieces, packed.pool) = (cache.packs.load(cache, &pieces)?.pop()?, Arc::clone(&cache.packs.pool));
    }
    (output.digest() == product.digest).then_some(output)
}

fn output_key(key: &Digest) -> Digest {
    cache::key("output", key)
}
