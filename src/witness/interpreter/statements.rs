//! Executes statements. A jump re-enters the block that holds its label, and seeks its way down.

use super::machine::{Cleanup, Machine};
use crate::facts::{Kind, NodeFlags, NodeId};
use crate::program::{Control, constant};
use crate::stack::with_room;
use crate::witness::memory::Value;
use crate::witness::run::{Exit, Flow};
use crate::witness::solver::require;
use crate::witness::terms::ZERO;

/// A loop that the state does not let end is left after this many rounds. So is a function that keeps jumping back.
const MOST_ROUNDS: u32 = 20;
/// How many rounds a loop is given to reach the access that the run aims at.
const MOST_AIMED_ROUNDS: u32 = 2;
const MOST_TOSSED_ROUNDS: u32 = 3;

impl Machine<'_> {
    /// With `seek`, it starts at that label or case, which lies within.
    pub fn execute(&mut self, id: NodeId, seek: Option<NodeId>) -> Flow<()> {
        self.spend()?;
        with_room(|| self.statement(id, seek.filter(|&target| target != id)))
    }

    fn statement(&mut self, id: NodeId, seek: Option<NodeId>) -> Flow<()> {
        let (body, function) = (self.body(), self.frame.function);
        match body[id].kind {
            Kind::Empty => Ok(()),
            Kind::Block => self.block(id, seek).map(drop),
            Kind::If => {
                let ([test, then, otherwise], context) = (body.operands(id), self.state.run.context);
                let holds = match seek {
                    Some(target) => function.holds(then, target),
                    None => self.condition(id, test, self.frame.steering.arm(function, id))?,
                };
                self.execute(if holds { then } else { otherwise }, seek)?;
                // What follows an arm that leaves still needs the other.
                if function.control(then).completes() && function.control(otherwise).completes() {
                    self.state.run.context = context;
                }
                Ok(())
            }
            Kind::Loop | Kind::DoLoop => self.repeat(id, seek),
            Kind::Switch => {
                let context = self.state.run.context;
                let Some(target) = seek.map_or_else(|| self.choose_case(id), |it| Ok(Some(it)))? else { return Ok(()) };
                match self.execute(body[id + 1].end, Some(target)) {
                    Ok(()) | Err(Exit::Break) => self.state.run.context = context,
                    other => return other,
                }
                Ok(())
            }
            Kind::Case | Kind::Default | Kind::Label => self.execute(body.children(id).last().unwrap_or(id + 1), seek),
            Kind::Goto => {
                self.frame.steering.jump.take_if(|jump| *jump == id);
                Err(self.jump(id))
            }
            Kind::Break => Err(Exit::Break),
            Kind::Continue => Err(Exit::Continue),
            Kind::Return => {
                let wanted = self.frame.steering.result;
                self.frame.result = self.full_expression(|this| this.value_for(id + 1, wanted))?;
                Err(Exit::Return)
            }
            Kind::Try => self.execute(id + 1, seek),
            Kind::Cleanup => {
                self.frame.cleanups.push((id, None));
                Ok(())
            }
            _ => self.full_expression(|this| this.value(id)).map(drop),
        }
    }

    pub fn full_expression<T>(&mut self, evaluate: impl FnOnce(&mut Self) -> Flow<T>) -> Flow<T> {
        let mark = self.frame.temporaries.len();
        let result = evaluate(self)?;
        if self.frame.temporaries.len() > mark {
            self.frame.temporaries.split_off(mark).into_iter().rev().try_for_each(|it| self.clean_up(it))?;
        }
        Ok(result)
    }

    pub fn condition(&mut self, branch: NodeId, test: NodeId, wanted: Option<bool>) -> Flow<bool> {
        if self.body()[test].kind == Kind::Empty {
            return Ok(true);
        }
        self.full_expression(|this| Ok(this.test(branch, test, wanted)?.0))
    }

    fn clean_up(&mut self, (id, object): Cleanup) -> Flow<()> {
        match object {
            Some(object) => self.call_helper(id, &[object]),
            None => self.value(id + 1).map(drop),
        }
    }

    /// A block or a statement expression, with the value of its last statement.
    pub fn block(&mut self, id: NodeId, mut seek: Option<NodeId>) -> Flow<Value> {
        let (body, function, mark) = (self.body(), self.frame.function, self.frame.cleanups.len());
        let result = loop {
            let mut last = Ok(Value::from(ZERO));
            for child in body.children(id) {
                if seek.is_none_or(|target| function.holds(child, target)) {
                    last = match body[child].kind.is_statement() {
                        true => self.execute(child, seek.take()).map(|()| ZERO.into()),
                        false => self.full_expression(|this| this.value(child)),
                    };
                    seek = None;
                }
                if last.is_err() {
                    break;
                }
            }
            match last {
                Err(Exit::Goto(label)) if function.holds(id, label) => seek = Some(label),
                other => break other,
            }
        };
        if self.frame.cleanups.len() > mark
            && !body[id].has(NodeFlags::IMPLICIT)
            && !matches!(result, Err(Exit::Dead | Exit::Budget))
        {
            self.frame.cleanups.split_off(mark).into_iter().rev().try_for_each(|it| self.clean_up(it))?;
        }
        result
    }

    fn jump(&mut self, id: NodeId) -> Exit {
        let body = self.body();
        let is_label = |&it: &NodeId| body.nodes.get(it as usize).is_some_and(|it| it.kind == Kind::Label);
        // A computed jump goes to the label above the aim.
        let computed = || self.frame.steering.next().and_then(|aim| (0..aim).rev().find(is_label));
        let label = NodeId::try_from(body[id].value).ok().filter(is_label).or_else(computed);
        self.frame.jumps += u32::from(label.is_some_and(|label| label < id));
        self.frame.steering.is_in_a_hurry |= self.frame.jumps > MOST_AIMED_ROUNDS;
        match label.filter(|_| self.frame.jumps < MOST_ROUNDS) {
            Some(label) => Exit::Goto(label),
            None => {
                self.leave_unfinished();
                Exit::Return
            }
        }
    }

    fn leave_unfinished(&mut self) {
        self.state.run.skipped.push(self.frame.function.entity);
    }

    /// A loop is entered once, or as often as the coin says, if the state allows.
    fn repeat(&mut self, id: NodeId, mut seek: Option<NodeId>) -> Flow<()> {
        let (body, function, context) = (self.body(), self.frame.function, self.state.run.context);
        let (declaration, test, inner, step) = match body[id].kind {
            Kind::Loop => body.operands(id).map(Some).into(),
            _ => (None, Some(body[id + 1].end), Some(id + 1), None),
        };
        let (test, inner) = (test.unwrap_or(id), inner.unwrap_or(id));
        let was_in_a_hurry = self.frame.steering.is_in_a_hurry;
        let tossed = self.toss(id).filter(|_| !self.state.is_in_prefix());
        let (mut round, rounds) = (0, tossed.map_or(1, |it| it as u32 % (MOST_TOSSED_ROUNDS + 1)));
        let result = loop {
            if seek.is_none() && (round > 0 || declaration.is_some()) {
                declaration.map(|it| self.execute(it, None)).transpose()?;
                let is_aimed = round < MOST_AIMED_ROUNDS && self.frame.steering.leads_into(function, id);
                if !self.condition(
                    id,
                    test,
                    Some(is_aimed || (round < rounds && !function.control(inner).is_fatal())),
                )? {
                    break Ok(());
                }
            }
            if round == MOST_ROUNDS {
                self.leave_unfinished();
                break Ok(());
            }
            self.frame.steering.is_in_a_hurry =
                round >= rounds.max(1) || (was_in_a_hurry && constant(body, test) == Some(0));
            match self.execute(inner, seek.take()) {
                Ok(()) | Err(Exit::Continue) => {}
                Err(Exit::Break) => break Ok(()),
                other => break other,
            }
            step.map(|it| self.execute(it, None)).transpose()?;
            self.state.run.context = context;
            round += 1;
        };
        self.frame.steering.is_in_a_hurry = was_in_a_hurry;
        if result.is_ok() {
            self.state.run.context = context;
        }
        result
    }

    /// The case or default that a switch goes to: that of the aim, or else the first that returns, if the state allows.
    pub fn choose_case(&mut self, id: NodeId) -> Flow<Option<NodeId>> {
        let (body, function) = (self.body(), self.frame.function);
        let value = self.full_expression(|this| this.value(id + 1))?;
        let (mut labels, mut next) = (Vec::new(), body[id + 1].end);
        while next < body[id].end {
            labels.extend(matches!(body[next].kind, Kind::Case | Kind::Default).then_some(next));
            next = if function.control(next).contains(Control::HAS_CASE) { next + 1 } else { body[next].end };
        }
        let range = |case: NodeId| {
            let (low, high) = (case + 1, body[case + 1].end);
            let low = constant(body, low).or(Some(body[low].value)).filter(|_| body[case].kind == Kind::Case)?;
            Some(low..=constant(body, high).unwrap_or(low))
        };
        let aim = self.frame.steering.next().filter(|&aim| function.holds(body[id + 1].end, aim));
        let tossed = self.toss(id).filter(|_| self.frame.steering.aim.is_none());
        let is_idle = self.state.is_in_prefix() && self.frame.home.is_none() && tossed.is_none();
        let tossed = tossed.and_then(|it| labels.get(it as usize % (labels.len() + 1)));
        let terms = &mut self.state.world.terms;
        let liked = match aim {
            Some(aim) => labels.iter().rev().find(|&&label| label <= aim),
            None if tossed.is_some() => tossed,
            // The switch itself stands for none of its cases.
            None => {
                labels.iter().filter(|&&label| !function.control(label).is_fatal()).chain([&id]).min_by_key(|&&label| {
                    let end = labels.iter().copied().find(|&it| it >= body[label].end).unwrap_or(body[id].end);
                    let leaves = function.control(label).contains(Control::RETURNS)
                        || (body[label].end..end).any(|it| body[it].kind == Kind::Return);
                    label != id && leaves && self.frame.steering.aim.is_some()
                })
            }
        };
        let listed = |value: i64| labels.iter().find(|&&label| range(label).is_some_and(|it| it.contains(&value)));
        let case_for =
            |value: i64| listed(value).or_else(|| labels.iter().find(|&&it| body[it].kind == Kind::Default)).copied();
        // The code before the expression is to fix as little of the state as it can.
        let stays = is_idle && case_for(terms.value(value.term)).is_none_or(|it| !function.control(it).is_fatal());
        if let Some(&liked) = liked.filter(|_| terms.is_free(value.term) && !stays) {
            let (ranges, now) = (|| labels.iter().filter_map(|&it| range(it)), terms.value(value.term));
            let beyond = || ranges().map(|it| it.end().wrapping_add(1 + now.rem_euclid(4))).max();
            let unlisted = || if ranges().any(|it| it.contains(&now)) { beyond() } else { Some(now) };
            range(liked).map(|it| *it.start()).or_else(unlisted).map(|wanted| require(terms, value.term, wanted));
        }
        self.state.run.choices += u32::from(terms.is_free(value.term));
        let actual = terms.pin(value.term);
        self.frame.suspects = self.frame.choosers.len();
        let chosen = case_for(actual);
        let step = self.act(id);
        self.state.take(step, value, chosen.unwrap_or(id), function.branches[id as usize]);
        Ok(chosen)
    }
}
