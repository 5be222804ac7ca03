//! Follows control through statements, and divides a body into regions.

use rustc_hash::FxHashMap;

use super::{Lowering, Use, tree};
use crate::facts::{Action, RegionId, Return, StepId};
use crate::flat::{Kind, NONE, Node, NodeId, Operator};
use crate::place::TermId;
use crate::stack::with_room;

/// What comes after the cases is given the condition that no case holds, when there are at most this many.
const MOST_CASES_NEGATED: usize = 12;

#[derive(Default)]
pub struct Flow {
    pub is_unreachable: bool,
    jumps: Jumps,
    /// How many branches and loops enclose the current statement.
    nesting: u32,
    switches: Vec<Switch>,
    labels: FxHashMap<u32, StepId>,
}

/// How many jumps have been passed that leave the innermost loop or switch, or more.
#[derive(Clone, Copy, Default, PartialEq)]
struct Jumps {
    far: u32,
    breaks: u32,
    continues: u32,
}

struct Switch {
    subject: TermId,
    region: RegionId,
    mark: usize,
    nesting: u32,
    is_unreachable: bool,
    cases: Vec<TermId>,
    /// The condition of the case that control is in.
    current: TermId,
    /// The region of the default, if there is one, and the condition on which control falls into it.
    default: Option<(RegionId, TermId)>,
}

impl Lowering<'_> {
    pub(super) fn whole_body(&mut self) {
        self.statement(0);
        self.leave(TermId::ZERO);
    }

    pub(super) fn statement(&mut self, id: NodeId) {
        let node = self.node(id);
        match node.kind {
            Kind::Empty => {}
            Kind::Block => with_room(|| node.children().for_each(|child| self.statement(child))),
            Kind::If => with_room(|| {
                let condition = self.condition(node.child(0));
                self.branch(condition, |this, arm| this.statement(node.child(1 + arm)));
            }),
            Kind::Loop | Kind::DoLoop => with_room(|| self.repeat(id)),
            Kind::Switch => with_room(|| self.switch(id)),
            Kind::Try => with_room(|| self.try_block(id)),
            Kind::Case | Kind::Default | Kind::Label => {
                if node.kind == Kind::Label {
                    self.land();
                    self.flow.labels.insert(node.name, self.next_step());
                } else {
                    self.case(node);
                }
                with_room(|| self.statement(node.children().end - 1));
            }
            _ if self.flow.is_unreachable => {}
            Kind::Goto => {
                let earliest = || self.flow.labels.values().min().filter(|_| node.name == NONE);
                if let Some(&label) = self.flow.labels.get(&node.name).or_else(earliest) {
                    self.function.loops.push(label..self.next_step());
                }
                self.jump(|jumps| &mut jumps.far);
            }
            Kind::Break => self.jump(|jumps| &mut jumps.breaks),
            Kind::Continue => self.jump(|jumps| &mut jumps.continues),
            Kind::Return if self.node(node.child(0)).kind == Kind::Empty => self.leave(TermId::ZERO),
            Kind::Return => {
                let value = self.full_expression(node.child(0), Use::Value);
                self.escape(value);
                self.leave(value);
            }
            _ => {
                self.full_expression(id, Use::Discard);
            }
        }
    }

    pub(super) fn full_expression(&mut self, id: NodeId, usage: Use) -> TermId {
        if self.flow.is_unreachable || self.node(id).kind == Kind::Empty {
            return TermId::UNKNOWN;
        }
        if self.is_in_expression {
            return self.expression(id, usage);
        }
        let is_kept = self.options.keep_all_expressions || self.suspects.include(id);
        self.tree = is_kept.then(tree::Builder::default);
        self.is_in_expression = true;
        let value = self.expression(id, usage);
        self.is_in_expression = false;
        self.function.expressions.extend(self.tree.take().map(|tree| tree.finish(self.suspects.include(id))));
        value
    }

    fn condition(&mut self, id: NodeId) -> TermId {
        if self.node(id).kind == Kind::Empty { self.always } else { self.full_expression(id, Use::Value) }
    }

    fn jump(&mut self, count: impl FnOnce(&mut Jumps) -> &mut u32) {
        *count(&mut self.flow.jumps) += 1;
        self.flow.is_unreachable = true;
    }

    fn leave(&mut self, value: TermId) {
        if !self.flow.is_unreachable {
            self.function.returns.push(Return { value, region: self.region });
            self.jump(|jumps| &mut jumps.far);
        }
    }

    /// Continues at a point that a jump from anywhere may reach.
    fn land(&mut self) {
        self.registers.pass_label();
        self.flow.is_unreachable = false;
        self.flow.jumps.far += 1;
        self.region = 0;
        self.enter(self.always);
        self.record(Action::Arrive, 0);
    }

    /// Continues after a construct that began in `region`, when the jumps stood at `jumps`.
    fn resume(&mut self, region: RegionId, jumps: Jumps) {
        self.region = region;
        if self.flow.jumps != jumps {
            self.enter(self.always);
        }
    }

    /// Lowers arm 0 for when `condition` holds, and arm 1 for when it does not.
    pub(super) fn branch<T>(&mut self, condition: TermId, mut arm: impl FnMut(&mut Self, u32) -> T) -> [T; 2] {
        let (region, jumps, was_unreachable) = (self.region, self.flow.jumps, self.flow.is_unreachable);
        let (mark, truth) = (self.registers.mark(), self.terms.truth(condition));
        let conditions = [condition, self.terms.negate(condition)];
        let (labels_before, mut labels_after) = (self.registers.labels_passed, 0);
        self.flow.nesting += 1;
        let [(first, first_end), (second, second_end)] = [0, 1].map(|index| {
            self.region = region;
            self.flow.is_unreachable = was_unreachable || truth == Some(index == 1);
            if truth.is_none() {
                self.enter(conditions[index as usize]);
            }
            // A label in one arm does not lead into the other.
            self.registers.labels_passed = labels_before;
            let result = arm(self, index);
            let changes = self.take_back(mark);
            labels_after = labels_after.max(self.registers.labels_passed);
            (result, (!self.flow.is_unreachable).then_some((self.region, changes)))
        });
        self.registers.labels_passed = labels_after;
        self.flow.nesting -= 1;
        self.flow.is_unreachable = false;
        match (first_end, second_end) {
            (Some((_, a)), Some((_, b))) => {
                self.join(&a, &b);
                self.resume(region, jumps);
            }
            (Some((end, changes)), None) | (None, Some((end, changes))) => {
                self.keep(&changes);
                self.region = if self.flow.jumps == jumps { region } else { end };
            }
            (None, None) => {
                self.region = region;
                if self.flow.jumps == jumps && !was_unreachable {
                    self.record(Action::Leave, 0);
                }
                self.flow.is_unreachable = true;
            }
        }
        [first, second]
    }

    fn repeat(&mut self, id: NodeId) {
        let node = self.node(id);
        let tests_first = node.kind == Kind::Loop;
        let test = node.child(1);
        let runs_once = !tests_first && self.is_literally_false(test);
        if !runs_once {
            self.record(Action::Arrive, 0);
        }
        let (region, jumps, start) = (self.region, self.flow.jumps, self.next_step());
        let before = self.snapshot(id);
        let head = (!runs_once).then(|| self.open_loop(&before));
        let at_head = self.snapshot(id);
        self.flow.nesting += 1;

        let (mut condition, mut tested) = (self.always, None);
        if tests_first {
            self.statement(node.child(0));
            condition = self.condition(test);
            tested = (!self.flow.is_unreachable).then(|| self.registers.mark());
            self.flow.is_unreachable |= self.terms.truth(condition) == Some(false);
            self.enter(condition);
        }
        let body_region = self.region;
        self.statement(node.child(if tests_first { 2 } else { 0 }));
        if self.flow.jumps.continues != jumps.continues {
            self.flow.is_unreachable = false;
            self.blur(&at_head);
            self.resume(body_region, jumps);
        }
        let last_condition = if tests_first {
            self.statement(node.child(3));
            condition
        } else {
            let last_condition = self.condition(test);
            tested = (!self.flow.is_unreachable).then(|| self.registers.mark());
            last_condition
        };

        self.flow.nesting -= 1;
        if let Some(head) = head {
            self.close_loop(&before, head, condition);
            self.function.loops.push(start..self.next_step());
        }
        let ends_by_test = tested.filter(|_| self.terms.truth(last_condition) != Some(true));
        let ends_by_break = self.flow.jumps.breaks != jumps.breaks;
        match ends_by_test {
            Some(mark) if !ends_by_break => drop(self.take_back(mark)),
            _ => self.blur(&at_head),
        }
        self.flow.is_unreachable = ends_by_test.is_none() && !ends_by_break;
        self.flow.jumps = Jumps { far: self.flow.jumps.far, ..jumps };
        self.resume(region, jumps);
    }

    fn is_literally_false(&self, id: NodeId) -> bool {
        let node = self.node(id);
        let node = if node.kind == Kind::Cast { self.node(node.child(0)) } else { node };
        node.kind == Kind::Constant && node.value == 0
    }

    fn switch(&mut self, id: NodeId) {
        let node = self.node(id);
        let subject = self.condition(node.child(0));
        let (region, jumps, before) = (self.region, self.flow.jumps, self.snapshot(id));
        self.flow.nesting += 1;
        let was_unreachable = std::mem::replace(&mut self.flow.is_unreachable, true);
        self.flow.switches.push(Switch {
            subject,
            region,
            mark: self.registers.mark(),
            nesting: self.flow.nesting,
            is_unreachable: was_unreachable,
            cases: Vec::new(),
            current: self.always,
            default: None,
        });
        self.statement(node.child(1));
        self.flow.nesting -= 1;
        let Some(switch) = self.flow.switches.pop() else { return };
        let cases = if switch.cases.len() <= MOST_CASES_NEGATED { &switch.cases[..] } else { &[] };
        let any = cases.iter().fold(TermId::ZERO, |any, &case| self.terms.connect(Operator::Or, any, case));
        let none = self.terms.negate(any);
        if let Some((default, falling)) = switch.default {
            self.function.regions[default as usize].condition = self.terms.connect(Operator::Or, falling, none);
        }
        self.blur(&before);
        let can_be_skipped = switch.default.is_none() && !was_unreachable;
        let all_cases_leave = self.flow.is_unreachable && self.flow.jumps.breaks == jumps.breaks;
        self.flow.is_unreachable = all_cases_leave && !can_be_skipped;
        self.flow.jumps.breaks = jumps.breaks;
        self.resume(region, jumps);
        if all_cases_leave && self.region != region {
            self.function.regions[self.region as usize].condition = none;
        }
    }

    fn case(&mut self, node: &Node) {
        let Some(mut switch) = self.flow.switches.pop() else { return };
        let falling = if self.flow.is_unreachable { TermId::ZERO } else { switch.current };
        let own = if node.kind == Kind::Case { self.case_condition(node, switch.subject) } else { self.always };
        if switch.nesting == self.flow.nesting {
            let changes = self.take_back(switch.mark);
            if !self.flow.is_unreachable {
                self.join(&changes, &Default::default());
            }
            self.flow.is_unreachable &= switch.is_unreachable;
            self.region = switch.region;
            switch.current = self.terms.connect(Operator::Or, falling, own);
            self.enter(switch.current);
        } else {
            self.land();
            switch.current = self.always;
        }
        match node.kind {
            Kind::Case => switch.cases.push(own),
            _ if switch.nesting == self.flow.nesting => switch.default = Some((self.region, falling)),
            _ => switch.default = Some((self.region, self.always)),
        }
        self.flow.switches.push(switch);
    }

    fn case_condition(&mut self, case: &Node, subject: TermId) -> TermId {
        let [low, high] = [0, 1].map(|position| {
            let bound = self.node(case.child(position));
            (bound.kind == Kind::Constant).then(|| self.terms.constant(bound.value))
        });
        match (low, high) {
            (Some(value), None) => self.terms.apply(Operator::Equal, subject, value),
            (Some(low), Some(high)) => {
                let above = self.terms.apply(Operator::GreaterEqual, subject, low);
                let below = self.terms.apply(Operator::LessEqual, subject, high);
                self.terms.connect(Operator::And, above, below)
            }
            _ => self.always,
        }
    }

    fn try_block(&mut self, id: NodeId) {
        let (region, jumps, was_unreachable) = (self.region, self.flow.jumps, self.flow.is_unreachable);
        let before = self.snapshot(id);
        let mut all_end_unreachable = true;
        self.flow.nesting += 1;
        for part in self.node(id).children() {
            self.region = region;
            self.flow.is_unreachable = was_unreachable;
            self.enter(self.always);
            self.statement(part);
            all_end_unreachable &= self.flow.is_unreachable;
            self.blur(&before);
        }
        self.flow.nesting -= 1;
        self.flow.is_unreachable = all_end_unreachable;
        self.resume(region, jumps);
    }
}
