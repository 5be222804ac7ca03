//! Links captured facts. A scan does no more of that than its cache leaves to do.

use std::env;

use anyhow::Result;

use super::inventory::Inventory;
use super::memory::{self, Watch};
use crate::describe;
use crate::driver::cache::{self, Cache, Digest};
use crate::driver::clang;
use crate::facts::{Packed, unpack_program};
use crate::judge;
use crate::judge::incremental::{self, Work};
use crate::report::finding::Outcome;
use crate::settings::Settings;

pub struct Linked {
    pub outcome: Outcome,
    pub inventory: Inventory,
    /// With a cache, what it held no answer for.
    pub work: Option<Work>,
}

/// The watch ends with the link, and may have begun while the facts were read.
pub fn link_afresh(facts: Vec<Packed>, settings: &Settings, _watch: Watch) -> Result<Linked> {
    let units = unpack_program(facts)?;
    Ok(Linked { inventory: Inventory::new(&units, settings), outcome: judge::link(&units, settings), work: None })
}

/// The link that a cache keeps for one selection of units.
pub struct Relink<'a> {
    cache: &'a Cache,
    settings: &'a Settings,
    selection: Digest,
    engine: Digest,
}

impl<'a> Relink<'a> {
    pub fn new(cache: &'a Cache, settings: &'a Settings, selection: Digest) -> Self {
        // Parts of the engine are in the executable alone, which the plugin's build does not identify.
        let executable = env::current_exe().ok().and_then(|path| clang::identity(&path));
        Self { cache, settings, selection, engine: cache::key("engine", &(format!("{settings:?}"), executable)) }
    }

    /// The last result, if it came from facts with these digests.
    pub fn stored(&self, facts: &[Digest]) -> Option<Linked> {
        let (inputs, outcome, inventory) = self.cache.get::<(Digest, Outcome, Inventory)>(&self.key("outcome"))?;
        let holds = inputs == self.inputs(facts) && describe::is_unchanged(&outcome.consulted);
        holds.then(|| Linked { outcome, inventory, work: Some(Work::default()) })
    }

    pub fn link(&self, facts: Vec<Packed>) -> Result<Linked> {
        let digests: Vec<_> = facts.iter().map(|facts| facts.digest).collect();
        if let Some(linked) = self.stored(&digests) {
            return Ok(linked);
        }
        let _watch = memory::watch();
        let units = unpack_program(facts)?;
        let stored = self.cache.get::<(Digest, incremental::History)>(&self.key("history"));
        let (_, mut history) = stored.filter(|(engine, _)| *engine == self.engine).unwrap_or_default();
        let inventory = Inventory::new(&units, self.settings);
        let (outcome, work) = incremental::link(&units, self.settings, &mut history);
        if outcome.unexamined == 0 {
            self.cache.put(&self.key("outcome"), &(self.inputs(&digests), &outcome, &inventory));
            self.cache.put(&self.key("history"), &(self.engine, history));
        }
        // Only now has every entry that is still of use been touched.
        self.cache.prune();
        Ok(Linked { outcome, inventory, work: Some(work) })
    }

    fn key(&self, kind: &str) -> Digest {
        cache::key(kind, &self.selection)
    }

    fn inputs(&self, facts: &[Digest]) -> Digest {
        cache::key("link", &(self.engine, facts))
    }
}
