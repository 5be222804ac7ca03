//! Collects what a paper says of each pair as conflicts under seqpoint's rules.

use std::ops::ControlFlow;

use rustc_hash::FxHashMap;

use super::Case;
use super::pairs::Pair;
use crate::order::{Cause, Conflict};
use crate::rule::{Rule, Verdict};

/// A finding shows a few conflicts, and this many of each kind are enough to choose them from.
const MOST_CONFLICTS: usize = 512;

pub struct Ledger<'a> {
    case: &'a Case<'a>,
    pub conflicts: Vec<Conflict>,
    counts: FxHashMap<(Rule, Verdict), usize>,
}

impl<'a> Ledger<'a> {
    pub fn new(case: &'a Case<'a>) -> Self {
        Self { case, conflicts: Vec::new(), counts: FxHashMap::default() }
    }

    /// Records a verdict on two accesses to one object, under the rule that fits it.
    pub fn judge(&mut self, pair: Pair, verdict: Verdict) -> ControlFlow<()> {
        let rule = match verdict {
            Verdict::Defined => return ControlFlow::Continue(()),
            _ if self.case.scene[pair.first].is_floating_point() => Rule::Fenv,
            Verdict::Undefined => Rule::Unsequenced,
            _ => Rule::OrderDependent,
        };
        self.record(pair, rule, verdict, Cause::Same)
    }

    /// Breaks once no further conflict could change the finding.
    pub fn record(&mut self, pair: Pair, rule: Rule, verdict: Verdict, cause: Cause) -> ControlFlow<()> {
        let Case { scene, outline, settings, .. } = self.case;
        let Pair { first, second, is_certain } = pair;
        let (a, b) = (&scene[first], &scene[second]);
        let node = outline.apex(a.node, b.node);
        if outline.is_in_block(node) {
            return ControlFlow::Continue(());
        }
        let (rule, verdict, cause) = match () {
            _ if a.layout.and(b.layout).is_none() => (Rule::Conditional, Verdict::Conditional, Cause::IfReached),
            _ if !is_certain => (Rule::Conditional, Verdict::Conditional, Cause::IfOverlapping(verdict)),
            _ if outline.passes_unknown(a.node, b.node) => {
                (Rule::Conditional, Verdict::Conditional, Cause::IfUnordered)
            }
            _ => (rule, verdict, cause),
        };
        let count = self.counts.entry((rule, verdict)).or_default();
        if settings.is_enabled(rule) && *count < MOST_CONFLICTS {
            *count += 1;
            self.conflicts.push(Conflict { first, second, node, rule, verdict, cause });
        }
        match verdict == Verdict::Undefined && *count == MOST_CONFLICTS {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}
