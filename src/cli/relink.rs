//! Links captured facts. A scan does no more of that than its cache leaves to do.

use std::env;

use anyhow::Result;

use super::inventory::Inventory;
use super::memory::{self, Watch};
use crate::describe;
use crate::driver::cache::{self, Cache, Digest};
use crate::driver::clang;
use crate::facts::{Packed, unpack_program};
use crate::judge::{self, incremental};
use crate::report::finding::Outcome;
use crate::settings::Settings;

pub struct Linked {
    pub outcome: Outcome,
    pub inventory: Inventory,
    /// With a cache, the number of functions for which it held no answer.
    pub examined: Option<usize>,
}

/// The watch ends with the link, and may have begun while the facts were read.
pub fn link_afresh(facts: Vec<Packed>, settings: &Settings, _watch: Watch) -> Result<Linked> {
    let units = unpack_program(facts)?;
    Ok(Linked { inventory: Inventory::new(&units, settings), outcome: judge::link(&units, settings), examined: None })
}

/// The cache keeps one link for each `selection` of units.
pub fn link(facts: Vec<Packed>, settings: &Settings, cache: Option<&Cache>, selection: &Digest) -> Result<Linked> {
    let Some(cache) = cache else { return link_afresh(facts, settings, memory::watch()) };
    // Parts of the engine are in the executable alone, which the plugin's build does not identify.
    let executable = env::current_exe().ok().and_then(|path| clang::identity(&path));
    let engine = cache::key("engine", &(format!("{settings:?}"), executable));
    let inputs = cache::key("link", &(engine, Vec::from_iter(facts.iter().map(|facts| &facts.digest))));
    let [outcome_key, history_key] = ["outcome", "history"].map(|kind| cache::key(kind, selection));
    if let Some((stored, outcome, inventory)) = cache.get::<(Digest, Outcome, Inventory)>(&outcome_key)
        && stored == inputs
        && describe::is_unchanged(&outcome.consulted)
    {
        return Ok(Linked { outcome, inventory, examined: Some(0) });
    }
    let _watch = memory::watch();
    let units = unpack_program(facts)?;
    let stored = cache.get::<(Digest, incremental::History)>(&history_key).filter(|(stored, _)| *stored == engine);
    let (_, mut history) = stored.unwrap_or_default();
    let inventory = Inventory::new(&units, settings);
    let (outcome, examined) = incremental::link(&units, settings, &mut history);
    if outcome.unexamined == 0 {
        cache.put(&outcome_key, &(inputs, &outcome, &inventory));
        cache.put(&history_key, &(engine, history));
    }
    Ok(Linked { outcome, inventory, examined: Some(examined) })
}
