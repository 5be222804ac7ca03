//! One summary for all the functions of a large table. Handlers that each call through the table would otherwise take
//! every effect from every other.

use rustc_hash::FxHashMap;

use super::summary::{Summary, SummaryId};
use super::{Effects, Entity, Target};
use crate::facts::Call;
use crate::place::TermId;

/// An indirect call with more targets than this runs their common summary.
pub const MOST_TARGETS_APART: usize = 16;

#[derive(Default)]
pub struct Dispatches {
    known: FxHashMap<Box<[Entity]>, SummaryId>,
    parts: FxHashMap<SummaryId, Vec<SummaryId>>,
}

impl Dispatches {
    /// Empty unless `id` is a common summary.
    pub fn parts(&self, id: SummaryId) -> &[SummaryId] {
        self.parts.get(&id).map_or(&[], Vec::as_slice)
    }
}

impl Effects<'_> {
    /// The targets must all have bodies.
    pub(super) fn common_summary(&mut self, targets: &[Entity], call: &Call) -> SummaryId {
        if let Some(&known) = self.dispatches.known.get(targets) {
            return known;
        }
        let parts: Vec<_> =
            targets.iter().map(|&target| self.summary_of(Some(target), &call.arguments, call.result_bits)).collect();
        let mut summary = Summary::default();
        summary.outline.returns.push((TermId::UNKNOWN, self.always));
        let reach = parts.iter().map(|&part| self.summary(part).reach).fold(0, u32::saturating_add);
        summary.reach = reach.min(self.summaries.len() as u32);
        for &part in &parts {
            summary.closed.add(self.plain_write(Target::Shared(part)), &mut self.terms);
        }
        let id = self.add_summary(summary);
        self.dispatches.known.insert(targets.into(), id);
        self.dispatches.parts.insert(id, parts);
        self.unite(id);
        id
    }

    /// Takes what the parts have by now, and returns whether any of it is new.
    pub(super) fn unite(&mut self, id: SummaryId) -> bool {
        let (mut all, mut has_changed) = (std::mem::take(&mut self.summaries[id as usize].open), false);
        let unseen = self.plain_write(Target::Unseen);
        for &part in self.dispatches.parts(id) {
            let part = &self.summaries[part as usize];
            for effect in part.open.iter().chain((!part.outline.callbacks.is_empty()).then_some(unseen)) {
                has_changed |= !all.implies(&effect, &self.terms) && all.add(effect, &mut self.terms);
            }
        }
        self.summaries[id as usize].open = all;
        has_changed
    }
}
