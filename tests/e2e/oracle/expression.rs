//! Small random expressions over a few objects whose overlaps are known.

use fastrand::Rng;

pub const PRELUDE: &str = "\
int x, y, row[2], chance[16];
struct pair { int first, second; } s, t;
struct { int low : 3, high : 4; } bits;
union { int whole; char part; } u;
static int peek(int v) { return v + x; }
static int poke(int v) { x = v; return v; }
static int bump(int v) { return x = x * 3 + v; }
static int both(int a, int b) { return a - b; }
static int put(int *to, int v) { *to = v; return v; }
#ifdef __cplusplus
#define PAIR pair
#else
#define PAIR (struct pair)
#endif
";

/// A set of pieces of storage, one bit for each.
pub type Cells = u16;
pub const X: Cells = 1;
pub const S: Cells = 0b11 << 3;
const ROW: Cells = 1 << 8;
const POINTEE: Cells = 1 << 10;

/// Those that a pointer to `int` can point to come first.
const NAMED: [(&str, Cells); 9] = [
    ("x", X),
    ("y", 1 << 1),
    ("local", 1 << 2),
    ("s.first", 1 << 3),
    ("s.second", 1 << 4),
    ("u.whole", 1 << 5),
    ("u.part", 1 << 5),
    ("bits.low", 1 << 6),
    ("bits.high", 1 << 7),
];
const ADDRESSABLE: usize = 6;
/// Keeps the orderings of one expression few enough to try.
const MOST_EVENTS: usize = 9;

pub enum Lvalue {
    Named(usize),
    /// An element of `row` whose index is known, but waits for an expression.
    Element(usize, Box<Expression>),
    /// `*p`, in the same way.
    Pointee(Box<Expression>),
}

pub enum Expression {
    Constant,
    Read(Lvalue),
    Increment {
        is_prefix: bool,
        target: Lvalue,
    },
    Assign(Lvalue, Box<Self>),
    Update(Lvalue, Box<Self>),
    /// Assigns all of `s`.
    Copy,
    Subtract(Box<[Self; 2]>),
    Shift(Box<[Self; 2]>),
    Comma(Box<[Self; 2]>),
    And(Box<[Self; 2]>),
    Or(Box<[Self; 2]>),
    Conditional(Box<[Self; 3]>),
    Call {
        name: &'static str,
        reads: Cells,
        writes: Cells,
        arguments: Vec<Self>,
    },
    /// Calls a function that stores through a pointer.
    Put(Lvalue, Box<Self>),
    /// Reads a member of a compound literal.
    List(Box<[Self; 2]>),
    Statements(Box<[Self; 2]>),
}

/// The truth of each condition, in the order in which they are evaluated from left to right.
pub struct Choices(u32);

impl Choices {
    pub fn take(&mut self) -> bool {
        let truth = self.0 & 1 != 0;
        self.0 >>= 1;
        truth
    }
}

impl Lvalue {
    pub fn cells(&self) -> Cells {
        match *self {
            Self::Named(index) => NAMED[index].1,
            Self::Element(index, _) => ROW << index,
            Self::Pointee(_) => POINTEE,
        }
    }

    pub fn operand(&self) -> Option<&Expression> {
        match self {
            Self::Named(_) => None,
            Self::Element(_, operand) | Self::Pointee(operand) => Some(operand),
        }
    }

    fn text(&self, conditions: &mut usize) -> String {
        match self {
            Self::Named(index) => NAMED[*index].0.to_owned(),
            Self::Element(index, operand) => format!("row[{} * 0 + {index}]", operand.print(conditions)),
            Self::Pointee(operand) => format!("(*(p + {} * 0))", operand.print(conditions)),
        }
    }
}

impl Expression {
    pub fn random(random: &mut Rng, is_c: bool) -> Self {
        loop {
            let (favourite, depth) = (random.usize(..NAMED.len() + 2), random.u32(2..=4));
            let expression = Generator { random, is_c, favourite }.expression(depth);
            if (3..=MOST_EVENTS).contains(&expression.event_count()) {
                return expression;
            }
        }
    }

    /// Roughly as many as an oracle makes.
    fn event_count(&self) -> usize {
        let sum = |all: &[Self]| all.iter().map(Self::event_count).sum::<usize>();
        let of = |lvalue: &Lvalue| lvalue.operand().map_or(0, Self::event_count);
        match self {
            Self::Constant => 0,
            Self::Copy => 2,
            Self::Read(lvalue) => 1 + of(lvalue),
            Self::Increment { target, .. } => 2 + of(target),
            Self::Assign(target, value) | Self::Put(target, value) => 1 + of(target) + value.event_count(),
            Self::Update(target, value) => 2 + of(target) + value.event_count(),
            Self::Subtract(both) | Self::Shift(both) => sum(&both[..]),
            Self::Comma(both) | Self::And(both) | Self::Or(both) | Self::List(both) => 1 + sum(&both[..]),
            Self::Statements(both) => 2 + sum(&both[..]),
            Self::Conditional(all) => 1 + all[0].event_count() + all[1].event_count().max(all[2].event_count()),
            Self::Call { arguments, .. } => 1 + sum(arguments),
        }
    }

    pub fn all_choices(&self) -> impl Iterator<Item = Choices> {
        let mut conditions = 0;
        self.print(&mut conditions);
        (0..1 << conditions).map(Choices)
    }

    pub fn text(&self) -> String {
        self.print(&mut 0)
    }

    /// A unary plus keeps C++ from handing an lvalue on. Each condition has an unknown term of its own, so that any
    /// choice of truths can happen.
    fn print(&self, conditions: &mut usize) -> String {
        let mut condition = |operand: &Self| {
            let operand = operand.print(conditions);
            *conditions += 1;
            format!("{operand} + chance[{}]", *conditions - 1)
        };
        match self {
            Self::And(both) => format!("({} && {})", condition(&both[0]), both[1].print(conditions)),
            Self::Or(both) => format!("({} || {})", condition(&both[0]), both[1].print(conditions)),
            Self::Conditional(all) => {
                format!("({} ? {} : {})", condition(&all[0]), all[1].print(conditions), all[2].print(conditions))
            }
            Self::Constant => "1".to_owned(),
            Self::Copy => "(s = t).first".to_owned(),
            Self::Read(lvalue) => format!("+{}", lvalue.text(conditions)),
            Self::Increment { is_prefix: true, target } => format!("+(++{})", target.text(conditions)),
            Self::Increment { target, .. } => format!("{}--", target.text(conditions)),
            Self::Assign(target, value) => format!("+({} = {})", target.text(conditions), value.print(conditions)),
            Self::Update(target, value) => format!("+({} += {})", target.text(conditions), value.print(conditions)),
            Self::Put(target, value) => format!("put(&{}, {})", target.text(conditions), value.print(conditions)),
            Self::Subtract(both) => format!("({})", Self::join(&both[..], " - ", conditions)),
            Self::Shift(both) => format!("({})", Self::join(&both[..], " << ", conditions)),
            Self::Comma(both) => format!("({})", Self::join(&both[..], ", ", conditions)),
            Self::List(both) => format!("+PAIR{{{}}}.first", Self::join(&both[..], ", ", conditions)),
            Self::Statements(both) => format!("({{ {}; }})", Self::join(&both[..], "; ", conditions)),
            Self::Call { name, arguments, .. } => format!("{name}({})", Self::join(arguments, ", ", conditions)),
        }
    }

    fn join(all: &[Self], separator: &str, conditions: &mut usize) -> String {
        all.iter().map(|each| each.print(conditions)).collect::<Vec<_>>().join(separator)
    }
}

struct Generator<'a> {
    random: &'a mut Rng,
    is_c: bool,
    /// The object that most lvalues name, so that accesses meet.
    favourite: usize,
}

impl Generator<'_> {
    fn expression(&mut self, depth: u32) -> Expression {
        let below = depth.saturating_sub(1);
        let any = NAMED.len();
        match if depth == 0 { self.random.u32(..6) } else { self.random.u32(..28) } {
            0 | 1 => Expression::Constant,
            2 | 3 => Expression::Read(self.lvalue(below, any)),
            4 => Expression::Increment { is_prefix: self.random.bool(), target: self.lvalue(below, any) },
            5..=8 => self.call(below),
            9..=11 => Expression::Assign(self.lvalue(below, any), self.operand(below)),
            12 | 13 => Expression::Update(self.lvalue(below, any), self.operand(below)),
            14 if self.is_c => Expression::Copy,
            14..=17 => Expression::Subtract(self.operands(below)),
            18 => Expression::Shift(self.operands(below)),
            19 | 20 => Expression::Comma(self.operands(below)),
            21 => Expression::And(self.operands(below)),
            22 => Expression::Or(self.operands(below)),
            23 => Expression::Conditional(self.operands(below)),
            24 | 25 => Expression::Put(self.lvalue(below, ADDRESSABLE), self.operand(below)),
            26 => Expression::List(self.operands(below)),
            _ => Expression::Statements(self.operands(below)),
        }
    }

    fn operand(&mut self, depth: u32) -> Box<Expression> {
        let depth = depth.saturating_sub(self.random.u32(..3) / 2);
        Box::new(self.expression(depth))
    }

    fn operands<const N: usize>(&mut self, depth: u32) -> Box<[Expression; N]> {
        Box::new(std::array::from_fn(|_| *self.operand(depth)))
    }

    fn call(&mut self, depth: u32) -> Expression {
        let functions = [("peek", X, 0, 1), ("poke", 0, X, 1), ("bump", X, X, 1), ("both", 0, 0, 2)];
        let (name, reads, writes, count) = functions[self.random.usize(..functions.len())];
        Expression::Call { name, reads, writes, arguments: (0..count).map(|_| *self.operand(depth)).collect() }
    }

    /// A named one is among the first `named`.
    fn lvalue(&mut self, depth: u32, named: usize) -> Lvalue {
        let index = match self.random.u32(..8) {
            0..=2 => 0,
            3..=5 => self.favourite,
            _ => self.random.usize(..NAMED.len() + 2),
        };
        match index.checked_sub(NAMED.len()) {
            None => Lvalue::Named(index % named),
            Some(0) => Lvalue::Element(self.random.usize(..2), self.operand(depth)),
            Some(_) => Lvalue::Pointee(self.operand(depth)),
        }
    }
}
