//! Judges a program again after an edit. A function that had no finding is passed over if all that its examination
//! read of the program is as it was.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{Doubt, Judged, examine, judge_by};
use crate::facts::{NodeId, Unit};
use crate::program::identities::Identity;
use crate::program::kept::{Kept, Redone};
use crate::program::reads;
use crate::program::stamps::{Key, Stamps};
use crate::report::finding::Outcome;
use crate::rule::Rule;
use crate::settings::Settings;
use crate::witness::Step;

/// What a link leaves for the next one with the same settings.
#[derive(Default, Serialize, Deserialize)]
pub struct History {
    program: Kept,
    stamps: Stamps,
    clean: FxHashMap<Identity, Clean>,
}

/// The examination of a function without a finding.
#[derive(Serialize, Deserialize)]
struct Clean {
    reads: Vec<Key>,
    open: Vec<(NodeId, Doubt)>,
}

/// What a link had to work out.
#[derive(Clone, Copy, Default)]
pub struct Work {
    pub redone: Redone,
    pub examined: usize,
}

/// Gives what `link` would.
pub fn link(units: &[Unit], settings: &Settings, history: &mut History) -> (Outcome, Work) {
    let (program, stamper, redone) = history.program.link(units, &settings.functions);
    // The signal handlers are found before any examination, so no function's reads cover them.
    if settings.is_enabled(Rule::Signal) {
        let count = AtomicUsize::new(0);
        let outcome = judge_by(&program, None, settings, |checker, entity| {
            count.fetch_add(1, Ordering::Relaxed);
            examine(checker, entity)
        });
        return (outcome, Work { redone, examined: count.into_inner() });
    }
    let stamps = stamper.stamps(&program);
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
        let open = results.iter().map(as_open).collect::<Option<_>>();
        let clean = open.map(|open| (identity, Clean { reads: stamper.keys(&program, &reads), open }));
        examined.lock().unwrap_or_else(PoisonError::into_inner).push(clean);
        results
    });
    let examined = examined.into_inner().unwrap_or_else(PoisonError::into_inner);
    let work = Work { redone, examined: examined.len() };
    history.clean.extend(examined.into_iter().flatten());
    (outcome, work)
}
