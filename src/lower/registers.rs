//! Follows the values of registers: the scalar locals that nothing but their own name can reach.

use smallvec::SmallVec;

use super::Lowering;
use crate::facts::Merge;
use crate::flat::raw::TYPE_RESTRICT;
use crate::flat::{Class, NodeId};
use crate::place::{Term, TermId};

/// A number with a higher term is given a name of its own, which is all that comparing it needs.
const HIGHEST_NUMBER: u8 = 6;

pub struct Registers {
    held: Vec<Option<Held>>,
    /// What each change replaced, so that a branch can be taken back.
    undo: Vec<(u32, Option<Held>)>,
    /// Every value assigned to each register, numbered across the function.
    assignments: Vec<Vec<(usize, TermId)>>,
    assignment_count: usize,
    pub labels_passed: u32,
    /// For each pointer, the merge of all that it is ever given, once a label has called for one.
    ever_held: Vec<Option<TermId>>,
}

#[derive(Clone, Copy)]
struct Held {
    value: TermId,
    labels_passed: u32,
}

pub type Changes = SmallVec<[(u32, Option<TermId>); 4]>;

/// The registers that a loop, switch or try block assigns, as they were before it.
pub struct Snapshot {
    values: Vec<(u32, Option<TermId>)>,
    assignment_count: usize,
}

impl Registers {
    pub fn new(count: usize) -> Self {
        Self {
            held: vec![None; count],
            undo: Vec::new(),
            assignments: vec![Vec::new(); count],
            assignment_count: 0,
            labels_passed: 0,
            ever_held: vec![None; count],
        }
    }

    pub fn mark(&self) -> usize {
        self.undo.len()
    }

    /// After a label, any assignment in the function may have been the last.
    pub fn pass_label(&mut self) {
        self.labels_passed += 1;
    }

    fn hold(&mut self, local: u32, value: TermId) {
        let old = self.held[local as usize].replace(Held { value, labels_passed: self.labels_passed });
        self.undo.push((local, old));
    }

    fn assigned_since(&self, local: u32, count: usize) -> impl Iterator<Item = TermId> {
        let all = &self.assignments[local as usize];
        all[all.partition_point(|&(number, _)| number < count)..].iter().map(|&(_, value)| value)
    }
}

impl Lowering<'_> {
    pub(super) fn register_value(&mut self, local: u32) -> TermId {
        self.current_value(local).unwrap_or_else(|| {
            let value = self.opaque();
            self.registers.hold(local, value);
            value
        })
    }

    pub(super) fn assign_register(&mut self, local: u32, value: TermId) {
        let is_unwieldy = !self.is_pointer(local) && self.terms.traits(value).height > HIGHEST_NUMBER;
        let value = if value == TermId::UNKNOWN || is_unwieldy { self.opaque() } else { value };
        if self.tables.ty(self.body.locals[local as usize].type_).has(TYPE_RESTRICT) {
            self.function.restricted.push(self.terms.base(value));
        }
        let registers = &mut self.registers;
        if self.survey.locals[local as usize].is_assigned {
            registers.assignments[local as usize].push((registers.assignment_count, value));
            registers.assignment_count += 1;
            registers.hold(local, value);
        } else {
            registers.held[local as usize] = Some(Held { value, labels_passed: u32::MAX });
        }
    }

    fn current_value(&mut self, local: u32) -> Option<TermId> {
        let held = self.registers.held[local as usize];
        if held.map_or(0, |held| held.labels_passed) >= self.registers.labels_passed {
            return held.map(|held| held.value);
        }
        let value = if self.is_pointer(local) {
            let ever_held = self.registers.ever_held[local as usize].unwrap_or_else(|| self.merge_pointers(Vec::new()));
            self.registers.ever_held[local as usize] = Some(ever_held);
            self.merge_pointers(vec![ever_held])
        } else {
            self.opaque()
        };
        self.registers.hold(local, value);
        Some(value)
    }

    fn is_pointer(&self, local: u32) -> bool {
        self.tables.ty(self.body.locals[local as usize].type_).class == Class::Pointer
    }

    pub(super) fn merge_pointers(&mut self, values: Vec<TermId>) -> TermId {
        self.add_merge(Merge { values, is_pointer: true, loop_condition: None })
    }

    fn add_merge(&mut self, merge: Merge) -> TermId {
        self.function.merges.push(merge);
        self.terms.intern(Term::Merge(self.function.merges.len() as u32 - 1))
    }

    fn hold_one_of(&mut self, local: u32, values: impl Iterator<Item = TermId>) {
        let value = if self.is_pointer(local) { self.merge_pointers(values.collect()) } else { self.opaque() };
        self.registers.hold(local, value);
    }

    /// Goes back to the values at `mark`, and returns those that differed.
    pub(super) fn take_back(&mut self, mark: usize) -> Changes {
        let mut changes: Changes = self.registers.undo[mark..].iter().map(|&(local, _)| (local, None)).collect();
        changes.sort_unstable();
        changes.dedup();
        for (local, value) in &mut changes {
            *value = self.current_value(*local);
        }
        for (local, old) in self.registers.undo.drain(mark..).rev() {
            self.registers.held[local as usize] = old;
        }
        changes
    }

    pub(super) fn keep(&mut self, changes: &Changes) {
        for &(local, value) in changes {
            value.into_iter().for_each(|value| self.registers.hold(local, value));
        }
    }

    /// Continues after two branches that both started from the current values.
    pub(super) fn join(&mut self, first: &Changes, second: &Changes) {
        let find = |changes: &Changes, local| changes.binary_search_by_key(&local, |&(local, _)| local).ok();
        let only_second = second.iter().filter(|&&(local, _)| find(first, local).is_none());
        for &(local, _) in first.iter().chain(only_second) {
            let [a, b] = [first, second].map(|changes| match find(changes, local) {
                Some(found) => changes[found].1,
                None => self.current_value(local),
            });
            match a {
                Some(same) if a == b => self.registers.hold(local, same),
                _ => self.hold_one_of(local, a.into_iter().chain(b)),
            }
        }
    }

    pub(super) fn snapshot(&mut self, scope: NodeId) -> Snapshot {
        let assigned = self.survey.assigned_in.get(&scope).map_or(&[][..], Vec::as_slice);
        let values = assigned.iter().map(|&local| (local, self.current_value(local))).collect();
        Snapshot { values, assignment_count: self.registers.assignment_count }
    }

    /// Continues at a point that control can reach from anywhere since the snapshot.
    pub(super) fn blur(&mut self, snapshot: &Snapshot) {
        for &(local, before) in &snapshot.values {
            let since: Vec<_> = self.registers.assigned_since(local, snapshot.assignment_count).collect();
            if !since.is_empty() {
                self.hold_one_of(local, before.into_iter().chain(since));
            }
        }
    }

    /// Gives each register that a loop assigns a merge for its head, and returns the first of these merges.
    pub(super) fn open_loop(&mut self, snapshot: &Snapshot) -> usize {
        let first = self.function.merges.len();
        for &(local, before) in &snapshot.values {
            let values = vec![before.unwrap_or(TermId::UNKNOWN)];
            let merge = self.add_merge(Merge { values, is_pointer: self.is_pointer(local), loop_condition: None });
            self.registers.hold(local, merge);
        }
        first
    }

    pub(super) fn close_loop(&mut self, snapshot: &Snapshot, first: usize, condition: TermId) {
        for (merge, &(local, _)) in self.function.merges[first..].iter_mut().zip(&snapshot.values) {
            merge.values.extend(self.registers.assigned_since(local, snapshot.assignment_count));
            merge.loop_condition = Some(condition);
        }
    }

    pub(super) fn close_merges(&mut self) {
        for (local, ever_held) in self.registers.ever_held.iter().enumerate() {
            if let Some(Term::Merge(merge)) = ever_held.map(|id| self.terms[id]) {
                self.function.merges[merge as usize].values = self.registers.assigned_since(local as u32, 0).collect();
            }
        }
        let merged: Vec<_> = self.function.merges.iter().flat_map(|merge| merge.values.iter().copied()).collect();
        merged.into_iter().for_each(|value| self.escape(value));
    }
}
