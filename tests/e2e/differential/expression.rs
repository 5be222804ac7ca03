//! Random expressions with calls, as they are written and as one statement for each step of a chosen order.

use std::fmt::Write;

use fastrand::Rng;

use super::functions::{self, object, pick};

#[derive(Clone, Copy)]
pub enum Order {
    LeftToRight,
    RightToLeft,
    /// As GCC does on x86-64.
    ArgumentsReversed,
    Shuffled,
    /// The opposite of Clang's, which takes only an assignment from the right.
    AgainstClang,
}

enum Expression {
    /// Takes one step: a constant, a read, or a pointer to a node.
    Leaf(&'static str, String),
    /// The operands are unordered, and each `#` of the pattern stands for one.
    Unordered(String, Vec<Self>),
    Comma(Box<[Self; 2]>),
    Conditional(Box<[Self; 3]>),
}

pub struct Statement {
    /// An object, and the operator that assigns to it.
    target: Option<(String, &'static str)>,
    value: Expression,
}

impl Statement {
    pub fn random(random: &mut Rng) -> Self {
        let target = (random.u32(..4) == 0).then(|| (object(random, "s"), pick(random, &["=", "+="])));
        let depth = random.u32(..2);
        let value =
            if target.is_some() { Expression::random(random, depth) } else { Expression::binary(random, depth) };
        Self { target, value }
    }

    pub fn text(&self) -> String {
        let assignment = self.target.as_ref().map(|(object, operator)| format!("{object} {operator} "));
        assignment.unwrap_or_default() + &self.value.text()
    }

    /// The body of a function.
    pub fn forced(&self, order: Order, random: &mut Rng) -> String {
        let mut steps = Steps { order, random, code: String::new(), count: 0 };
        let result = match &self.target {
            None => steps.evaluate(&self.value),
            Some((object, operator)) if matches!(order, Order::AgainstClang) => {
                let address = steps.variable("unsigned *", &format!("&{object}"));
                format!("*{address} {operator} {}", steps.evaluate(&self.value))
            }
            Some((object, operator)) => {
                let [address, value] =
                    &steps.unordered(&[&Expression::Leaf("unsigned *", format!("&{object}")), &self.value])[..]
                else {
                    unreachable!()
                };
                format!("*{address} {operator} {value}")
            }
        };
        format!("{}return {result};", steps.code)
    }
}

impl Expression {
    fn random(random: &mut Rng, depth: u32) -> Self {
        let node = pick(random, &["s", "s", "s", "t"]);
        match random.u32(..if depth == 0 { 6 } else { 12 }) {
            0 | 1 => Self::Leaf("unsigned", object(random, node)),
            2..=7 => {
                let node =
                    Self::Leaf("struct node *", pick(random, &[node, node, node, "s->next", "&shared"]).to_owned());
                let argument = match depth > 0 && random.bool() {
                    true => Self::random(random, depth - 1),
                    false => Self::Leaf("unsigned", pick(random, &["0", "1", "2", "k"]).to_owned()),
                };
                Self::Unordered(format!("f{}(#, #)", random.usize(..functions::COUNT)), vec![node, argument])
            }
            8 | 9 => Self::binary(random, depth - 1),
            10 => Self::Comma(Box::new(std::array::from_fn(|_| Self::random(random, depth - 1)))),
            _ => Self::Conditional(Box::new(std::array::from_fn(|_| Self::random(random, depth - 1)))),
        }
    }

    fn binary(random: &mut Rng, depth: u32) -> Self {
        let pattern = pick(random, &["(# + #)", "(# + #)", "(# - #)", "(# * #)", "(# ^ #)", "(# < #)", "mix(#, #)"]);
        Self::Unordered(pattern.to_owned(), vec![Self::random(random, depth), Self::random(random, depth)])
    }

    fn text(&self) -> String {
        match self {
            Self::Leaf(_, text) => text.clone(),
            Self::Unordered(pattern, operands) => fill(pattern, operands.iter().map(Self::text)),
            Self::Comma(both) => fill("(#, #)", both.iter().map(Self::text)),
            Self::Conditional(all) => fill("(# & 1 ? # : #)", all.iter().map(Self::text)),
        }
    }
}

fn fill(pattern: &str, operands: impl IntoIterator<Item = String>) -> String {
    operands.into_iter().fold(pattern.to_owned(), |text, operand| text.replacen('#', &operand, 1))
}

struct Steps<'a> {
    order: Order,
    random: &'a mut Rng,
    code: String,
    count: usize,
}

impl Steps<'_> {
    /// Returns the variable that holds the value.
    fn evaluate(&mut self, expression: &Expression) -> String {
        match expression {
            Expression::Leaf(ty, text) => self.variable(ty, text),
            Expression::Unordered(pattern, operands) => {
                let operands = match self.order {
                    Order::ArgumentsReversed if !pattern.starts_with('(') => {
                        let backwards: Vec<_> = operands.iter().rev().map(|it| self.evaluate(it)).collect();
                        backwards.into_iter().rev().collect()
                    }
                    _ => self.unordered(&Vec::from_iter(operands)),
                };
                self.variable("unsigned", &fill(pattern, operands))
            }
            Expression::Comma(both) => {
                self.evaluate(&both[0]);
                self.evaluate(&both[1])
            }
            Expression::Conditional(all) => {
                let (condition, result) = (self.evaluate(&all[0]), self.variable("unsigned", "0"));
                for (opening, arm) in [(format!("if ({condition} & 1)"), &all[1]), ("else".to_owned(), &all[2])] {
                    write!(self.code, "{opening} {{ ").unwrap();
                    let value = self.evaluate(arm);
                    write!(self.code, "{result} = {value}; }} ").unwrap();
                }
                result
            }
        }
    }

    fn unordered(&mut self, operands: &[&Expression]) -> Vec<String> {
        let mut positions = Vec::from_iter(0..operands.len());
        match self.order {
            Order::LeftToRight | Order::ArgumentsReversed => {}
            Order::RightToLeft | Order::AgainstClang => positions.reverse(),
            Order::Shuffled => self.random.shuffle(&mut positions),
        }
        let mut values = vec![String::new(); operands.len()];
        positions.into_iter().for_each(|position| values[position] = self.evaluate(operands[position]));
        values
    }

    fn variable(&mut self, ty: &str, value: &str) -> String {
        self.count += 1;
        write!(self.code, "{ty} v{} = {value}; ", self.count).unwrap();
        format!("v{}", self.count)
    }
}
