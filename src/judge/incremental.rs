//! Judges a program again after an edit. A function that had no finding is passed over if all that its examination
//! read of the program is as it was.

use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{Doubt, Judged, examine, judge_by};
use crate::facts::{NodeId, Unit};
use crate::program::stamps::{Identity, Key, Stamper, Stamps};
use crate::program::{Program, reads};
use crate::report::finding::Outcome;
use crate::rule::Rule;
use crate::settings::Settings;
use crate::witness::Step;

/// What a link leaves for the next one with the same settings.
#[derive(Default, Serialize, Deserialize)]
pub struct History {
    stamps: Stamps,
    clean: FxHashMap<Identity, Clean>,
}

/// The examination of a function without a finding.
#[derive(Serialize, Deserialize)]
struct Clean {
    reads: Vec<Key>,
    open: Vec<(NodeId, Doubt)>,
}

/// Gives what `link` would, and how many functions it had to examine.
pub fn link(units: &[Unit], settings: &Settings, history: &mut History) -> (Outcome, usize) {
    let program = Program::new(units, &settings.functions);
    let stamper = Stamper::new(&program);
    let stamps = stamper.stamps();
    if !history.clean.is_empty() {
        let changed = stamps.changed_since(&history.stamps);
        history.clean.retain(|_, clean| !clean.reads.iter().any(|key| changed.contains(key)));
    }
    history.stamps = stamps;

    let examined = Mutex::new(Vec::new());
    let outcome = judge_by(&program, None, settings, |checker, entity| {
        let identity = stamper.identity(entity);
        if let Some(clean) = history.clean.get(&identity) {
            return clean.open.iter().map(|&(node, doubt)| Judged::Open(Step { entity, node }, doubt)).collect();
        }
        let (results, reads) = reads::record(|| examine(checker, entity));
        let as_open = |it: &Judged| if let &Judged::Open(step, doubt) = it { Some((step.node, doubt)) } else { None };
        // The signal handlers are found before any examination, so no function's reads cover them.
        let open = results.iter().map(as_open).collect::<Option<_>>().filter(|_| !settings.is_enabled(Rule::Signal));
        let clean = open.map(|open| (identity, Clean { reads: stamper.keys(&reads), open }));
        examined.lock().unwrap_or_else(PoisonError::into_inner).push(clean);
        results
    });
    let examined = examined.into_inner().unwrap_or_else(PoisonError::into_inner);
    let count = examined.len();
    history.clean.extend(examined.into_iter().flatten());
    (outcome, count)
}
