//! N908 as it is written: each canonical form alone, an event for each piece of storage, and every ordering.

use super::Verdict;
use super::expression::{Cells, Choices, Expression, Lvalue, S};
use super::orderings::{Event, Events, Rules, members, note_earlier};

/// S.3.3.
pub fn verdict(expression: &Expression, choices: Choices) -> Verdict {
    let mut analysis = Analysis { choices, rules: Rules::default() };
    analysis.analyse(expression);
    let rules = analysis.rules;
    let (mut is_undefined, mut earlier) = (false, vec![0; rules.events.len()]);
    let mut last_writers = [0 as Events; Cells::BITS as usize];
    rules.each_ordering(&mut |ordering| {
        let mut unsettled = 0;
        for &event in ordering {
            match rules.events[event] {
                event @ (Event::Read(cells) | Event::Write(cells)) => {
                    is_undefined |= unsettled & cells != 0;
                    unsettled |= event.writes();
                }
                _ => unsettled = 0,
            }
        }
        let mut overwritten = 0;
        for &event in ordering.iter().rev() {
            let writes = rules.events[event].writes();
            members((writes & !overwritten).into()).for_each(|cell| last_writers[cell] |= 1 << event);
            overwritten |= writes;
        }
        note_earlier(&mut earlier, ordering);
    });
    if is_undefined {
        Verdict::Undefined
    } else if last_writers.iter().any(|writers| writers.count_ones() > 1)
        || rules.has_mutual(&earlier, |a, b| a.writes() & b.reads() != 0)
    {
        Verdict::Unspecified
    } else {
        Verdict::Defined
    }
}

#[derive(Clone, Copy, Default)]
struct Associated {
    central: Events,
    incidental: Events,
}

impl Associated {
    fn all(self) -> Events {
        self.central | self.incidental
    }

    fn and(self, other: Self) -> Self {
        Self { central: self.central | other.central, incidental: self.incidental | other.incidental }
    }

    fn with_central(self, events: Events) -> Self {
        Self { central: self.central | events, ..self }
    }
}

struct Analysis {
    choices: Choices,
    rules: Rules,
}

impl Analysis {
    /// S.3.2.
    fn analyse(&mut self, expression: &Expression) -> Associated {
        match expression {
            Expression::Constant => Associated::default(),
            Expression::Copy => {
                let source = self.rules.add(Event::Read(0), 0);
                let writes = members(S.into()).map(|cell| self.rules.add(Event::Write(1 << cell), source));
                Associated { central: writes.sum(), incidental: source }
            }
            Expression::Read(lvalue) => {
                let (others, designation) = self.designate(lvalue);
                others.with_central(self.replace(designation, Event::Read(lvalue.cells())))
            }
            Expression::Increment { target, .. } => {
                let (others, designation) = self.designate(target);
                let read = self.replace(designation, Event::Read(target.cells()));
                others.with_central(read | self.rules.add(Event::Write(target.cells()), read))
            }
            Expression::Assign(target, value) => {
                let ((left, designation), right) = (self.designate(target), self.analyse(value));
                let write = self.rules.add(Event::Write(target.cells()), designation | right.all());
                Associated { central: write, incidental: left.all() | right.all() }
            }
            Expression::Update(target, value) => {
                let ((left, designation), right) = (self.designate(target), self.analyse(value));
                let read = self.rules.add(Event::Read(target.cells()), designation);
                let write = self.rules.add(Event::Write(target.cells()), read | right.all());
                Associated { central: write, incidental: left.all() | right.all() | read }
            }
            Expression::Subtract(both) | Expression::Shift(both) => self.inherit(&both[..]),
            Expression::Comma(both) => {
                let left = self.analyse(&both[0]);
                self.comma(left, &both[1])
            }
            Expression::And(both) | Expression::Or(both) => self.choose(&both[0], [&Expression::Constant, &both[1]]),
            Expression::Conditional(all) => self.choose(&all[0], [&all[2], &all[1]]),
            Expression::Call { reads, writes, arguments, .. } => {
                let arguments = self.inherit(arguments);
                self.consume(arguments, Event::Call { reads: *reads, writes: *writes })
            }
            Expression::Put(target, value) => {
                let (others, designation) = self.designate(target);
                let arguments = others.with_central(designation).and(self.analyse(value));
                self.consume(arguments, Event::Call { reads: 0, writes: target.cells() })
            }
            Expression::List(both) => {
                let elements = self.inherit(&both[..]);
                self.consume(elements, Event::Read(0))
            }
            Expression::Statements(both) => {
                let first = self.analyse(&both[0]);
                let body = self.comma(first, &both[1]);
                self.comma(body, &Expression::Constant)
            }
        }
    }

    fn inherit(&mut self, operands: &[Expression]) -> Associated {
        operands.iter().fold(Associated::default(), |all, operand| all.and(self.analyse(operand)))
    }

    /// The events of an lvalue other than its L event, and that event, which is a dummy unless it is replaced.
    fn designate(&mut self, lvalue: &Lvalue) -> (Associated, Events) {
        let address = lvalue.operand().map(|operand| self.analyse(operand)).unwrap_or_default();
        (address, self.rules.add(Event::Dummy, address.central))
    }

    /// A new event to which every rule of the old one applies.
    fn replace(&mut self, old: Events, new: Event) -> Events {
        self.rules.events[old.ilog2() as usize] = new;
        old
    }

    /// A new central event that follows the central events of the operands.
    fn consume(&mut self, operands: Associated, event: Event) -> Associated {
        Associated { central: self.rules.add(event, operands.central), incidental: operands.all() }
    }

    fn comma(&mut self, left: Associated, right: &Expression) -> Associated {
        let (point, right) = (self.rules.add(Event::Point, left.all()), self.analyse(right));
        self.rules.order(point, right.all());
        left.and(right).with_central(point)
    }

    /// S.3.1.
    fn choose(&mut self, condition: &Expression, arms: [&Expression; 2]) -> Associated {
        let left = self.analyse(condition);
        let arm = arms[usize::from(self.choices.take())];
        self.comma(left, arm)
    }
}
