//! Which expressions a run reorders, in the form that cpp/reorder_runtime.h reads.

use std::fmt;

pub const VARIABLE: &str = "SEQPOINT_REORDER";

/// Names an expression by a hash of its position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Id(u64);

impl Id {
    const DIGITS: usize = 12;
    pub const LAST: Self = Self((1 << (4 * Self::DIGITS)) - 1);

    pub fn parse(text: &str) -> Option<Self> {
        u64::from_str_radix(text, 16).ok().filter(|_| text.len() == Self::DIGITS).map(Self)
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:01$x}", self.0, Self::DIGITS)
    }
}

/// A range keeps the variable short, and covers expressions that have not run yet.
#[derive(Clone, Copy, Default)]
pub struct Choice<'a> {
    pub up_to: Option<Id>,
    pub without: &'a [Id],
    pub with: &'a [Id],
}

impl<'a> Choice<'a> {
    pub fn only(with: &'a [Id]) -> Self {
        Self { with, ..Self::default() }
    }

    pub fn all_but(without: &'a [Id]) -> Self {
        Self { up_to: Some(Id::LAST), without, with: &[] }
    }

    pub fn includes(&self, id: Id) -> bool {
        self.with.contains(&id) || (Some(id) <= self.up_to && !self.without.contains(&id))
    }
}

impl fmt::Display for Choice<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let range =
            self.up_to.map(|last| if last == Id::LAST { "all".to_owned() } else { format!("{}-{last}", Id(0)) });
        let without = self.without.iter().map(|id| format!("-{id}"));
        let terms = range.into_iter().chain(without).chain(self.with.iter().map(Id::to_string));
        f.write_str(&Vec::from_iter(terms).join(","))
    }
}
