//! The language standards, by trial. Two conflicting accesses are unsequenced if they can be neighbours either way
//! round, and indeterminately sequenced if they can only come in either order.

use super::Verdict;
use super::expression::{Cells, Choices, Expression, Lvalue, S};
use super::orderings::{Event, Events, Rules, Whole, note_earlier};

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Standard {
    C99,
    C11,
    Cxx11,
    Cxx17,
}

pub fn verdict(expression: &Expression, choices: Choices, standard: Standard) -> Verdict {
    let mut machine = Machine { standard, choices, rules: Rules::default(), updates: Vec::new(), in_blocks: 0 };
    machine.evaluate(expression);
    let Machine { rules, updates, .. } = machine;
    let (mut neighbours, mut earlier) = (vec![0; rules.events.len()], vec![0; rules.events.len()]);
    rules.each_ordering(&mut |ordering| {
        ordering.windows(2).for_each(|pair| neighbours[pair[1]] |= 1 << pair[0]);
        if !updates.iter().any(|update| is_split(update, ordering)) {
            note_earlier(&mut earlier, ordering);
        }
    });
    let conflict = |a: Event, b: Event| a.writes() & (b.reads() | b.writes()) != 0;
    if rules.has_mutual(&neighbours, |a, b| conflict(a, b) && !a.is_call() && !b.is_call()) {
        Verdict::Undefined
    } else if rules.has_mutual(&earlier, conflict) {
        Verdict::Unspecified
    } else {
        Verdict::Defined
    }
}

fn is_split(update: &Whole, ordering: &[usize]) -> bool {
    let mut done = 0;
    ordering.iter().any(|&event| {
        let is_barred = update.bars(event, done);
        done |= 1 << event;
        is_barred
    })
}

#[derive(Clone, Copy, Default)]
struct Evaluation {
    all: Events,
    /// What is sequenced before the value computation.
    value: Events,
}

impl std::ops::BitOr for Evaluation {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self { all: self.all | other.all, value: self.value | other.value }
    }
}

struct Machine {
    standard: Standard,
    choices: Choices,
    rules: Rules,
    /// The compound assignments that are one evaluation to a call.
    updates: Vec<Whole>,
    /// The events within statement expressions, which are like the bodies of calls.
    in_blocks: Events,
}

impl Machine {
    fn evaluate(&mut self, expression: &Expression) -> Evaluation {
        let is_cxx = self.standard >= Standard::Cxx11;
        match expression {
            Expression::Constant => Evaluation::default(),
            Expression::Copy => self.store(S, Evaluation::default(), false),
            Expression::Read(lvalue) => self.read(lvalue),
            Expression::Increment { is_prefix, target } => {
                let old = self.read(target);
                self.store(target.cells(), old, is_cxx && *is_prefix)
            }
            Expression::Assign(target, value) => {
                let (left, right) = (self.designate(target), self.evaluate(value));
                let operands = self.since_cxx17(right, left);
                self.store(target.cells(), operands, is_cxx)
            }
            Expression::Update(target, value) => {
                let left = self.read(target);
                let (read, right) = (1 << left.all.ilog2(), self.evaluate(value));
                let operands = self.since_cxx17(right, left);
                let whole = self.store(target.cells(), operands, is_cxx);
                if self.standard >= Standard::C11 {
                    let rivals = right.all & (self.rules.events_where(Event::is_call) | self.in_blocks);
                    self.updates.push(Whole { events: read | 1 << whole.all.ilog2(), rivals });
                }
                whole
            }
            Expression::Subtract(both) => self.evaluate(&both[0]) | self.evaluate(&both[1]),
            Expression::Shift(both) => {
                let [left, right] = both.each_ref().map(|operand| self.evaluate(operand));
                self.since_cxx17(left, right)
            }
            Expression::Comma(both) => self.sequence(both),
            Expression::And(both) | Expression::Or(both) => self.choose(&both[0], [&Expression::Constant, &both[1]]),
            Expression::Conditional(all) => self.choose(&all[0], [&all[2], &all[1]]),
            Expression::Call { reads, writes, arguments, .. } => {
                let arguments: Vec<_> = arguments.iter().map(|argument| self.evaluate(argument)).collect();
                self.call(*reads, *writes, &arguments)
            }
            Expression::Put(target, value) => {
                let arguments = [self.designate(target), self.evaluate(value)];
                self.call(0, target.cells(), &arguments)
            }
            // [dcl.init.list]p4 orders the clauses among themselves, and so completes all but the last.
            Expression::List(both) if is_cxx => self.sequence(both),
            Expression::List(both) => {
                let elements = both.each_ref().map(|element| self.evaluate(element));
                self.in_any_order(&elements)
            }
            Expression::Statements(both) => {
                let body = self.sequence(both).all;
                let all = body | self.rules.add(Event::Point, body);
                self.rules.wholes.push(Whole { events: all, rivals: Events::MAX });
                self.in_blocks |= all;
                Evaluation { all, value: all }
            }
        }
    }

    fn designate(&mut self, lvalue: &Lvalue) -> Evaluation {
        lvalue.operand().map(|operand| self.evaluate(operand)).unwrap_or_default()
    }

    fn read(&mut self, lvalue: &Lvalue) -> Evaluation {
        let address = self.designate(lvalue);
        let read = self.rules.add(Event::Read(lvalue.cells()), address.value);
        address | Evaluation { all: read, value: read }
    }

    fn store(&mut self, cells: Cells, operands: Evaluation, is_awaited: bool) -> Evaluation {
        let write = self.rules.add(Event::Write(cells), operands.value);
        operands | Evaluation { all: write, value: if is_awaited { write } else { 0 } }
    }

    fn in_turn(&mut self, first: Evaluation, second: Evaluation) -> Evaluation {
        self.rules.order(first.all, second.all);
        Evaluation { all: first.all, value: first.all } | second
    }

    fn since_cxx17(&mut self, first: Evaluation, second: Evaluation) -> Evaluation {
        if self.standard == Standard::Cxx17 { self.in_turn(first, second) } else { first | second }
    }

    fn sequence(&mut self, both: &[Expression; 2]) -> Evaluation {
        let [first, second] = both.each_ref().map(|operand| self.evaluate(operand));
        self.in_turn(first, second)
    }

    fn choose(&mut self, condition: &Expression, arms: [&Expression; 2]) -> Evaluation {
        let first = self.evaluate(condition);
        let arm = arms[usize::from(self.choices.take())];
        let second = self.evaluate(arm);
        self.in_turn(first, second)
    }

    fn in_any_order(&mut self, operands: &[Evaluation]) -> Evaluation {
        let mut whole = operands.iter().fold(Evaluation::default(), |all, &operand| all | operand);
        if operands.iter().filter(|operand| operand.all != 0).count() > 1 {
            let each: Vec<_> = operands.iter().map(|it| it.all | self.rules.add(Event::Point, it.all)).collect();
            whole.all = each.iter().sum();
            self.rules.wholes.extend(each.into_iter().map(|events| Whole { events, rivals: whole.all }));
        }
        whole
    }

    fn call(&mut self, reads: Cells, writes: Cells, arguments: &[Evaluation]) -> Evaluation {
        let before = match self.standard {
            Standard::Cxx17 => self.in_any_order(arguments).all,
            _ => arguments.iter().map(|argument| argument.all).sum(),
        };
        let all = before | self.rules.add(Event::Call { reads, writes }, before);
        Evaluation { all, value: all }
    }
}
