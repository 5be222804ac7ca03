//! Symbolic values. Equal terms have equal ids, so comparing two values is comparing two numbers.
//!
//! An lvalue's term is its address, and so is the term of a struct or array value.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

use crate::flat::Operator;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct TermId(pub u32);

impl TermId {
    pub const ZERO: Self = Self(0);
    pub const UNKNOWN: Self = Self(1);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Term {
    Constant(i64),
    /// Any value, and not the same one twice.
    Unknown,
    /// One value of which nothing is known.
    Opaque(u32),
    /// A parameter's value on entry.
    Parameter(u32),
    /// The address of a local or a temporary.
    Local(u32),
    /// The address of a variable with static storage, or of a library's state.
    Global(u32),
    Function(u32),
    /// The address of a string literal with this hash.
    Text(u32),
    /// Memory that was just allocated, numbered by the call or the new expression that did it.
    Fresh(u32),
    /// What the call at this step returned.
    Result(u32),
    /// A value that depends on the path taken; the function lists what it can be.
    Merge(u32),
    /// Each of 0, 1, 2 and so on below a count.
    Sweep(TermId),
    /// What memory held before the step `time`. `bits` is 0 for a pointer.
    Load {
        address: TermId,
        bits: u16,
        time: u32,
    },
    /// `atom * factor + rest`, with atoms in ascending order and a constant last.
    Sum {
        atom: TermId,
        factor: i64,
        rest: TermId,
    },
    /// `base` advanced `by` bytes. Unless `size` is 0, it stays within that many bytes from `base + origin`.
    Offset {
        base: TermId,
        by: TermId,
        origin: TermId,
        size: u32,
    },
    /// An operation with no simpler form. `Operator::Other` stands for an unnamed one, such as a conversion.
    Apply(Operator, TermId, TermId),
    /// Storage that belongs to a value without lying at an offset from it: a virtual base, or a descriptor's state.
    Keyed {
        name: TermId,
        key: TermId,
    },
}

impl Term {
    pub fn operands(self) -> impl Iterator<Item = TermId> {
        let (operands, count) = match self {
            Self::Sweep(one) | Self::Load { address: one, .. } => ([one; 3], 1),
            Self::Sum { atom: a, rest: b, .. } | Self::Apply(_, a, b) | Self::Keyed { name: a, key: b } => {
                ([a, b, b], 2)
            }
            Self::Offset { base, by, origin, .. } => ([base, by, origin], 3),
            _ => ([TermId::ZERO; 3], 0),
        };
        operands.into_iter().take(count)
    }
}

/// What a term is made of, at any depth.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traits {
    pub height: u8,
    /// How many pointers must be followed to reach it.
    pub loads: u8,
    pub has_unknown: bool,
    pub has_parameter: bool,
    pub has_sweep: bool,
    pub has_load: bool,
    /// Whether it mentions something that means nothing outside one run of its function.
    pub is_private: bool,
}

impl Traits {
    fn with_operand(self, part: Self) -> Self {
        Self {
            height: self.height.max(part.height + 1),
            loads: 0,
            has_unknown: self.has_unknown | part.has_unknown,
            has_parameter: self.has_parameter | part.has_parameter,
            has_sweep: self.has_sweep | part.has_sweep,
            has_load: self.has_load | part.has_load,
            is_private: self.is_private | part.is_private,
        }
    }
}

/// Terms stay this low, so that walking one needs little stack and time.
pub const MAX_HEIGHT: u8 = 40;

pub struct Terms {
    terms: IndexSet<Term, FxBuildHasher>,
    traits: Vec<Traits>,
    /// Offsets and most other constants are small, and are found here without hashing.
    pub(super) small_constants: [TermId; 128],
}

impl Default for Terms {
    fn default() -> Self {
        Self::with_capacity(0)
    }
}

impl Terms {
    pub fn with_capacity(capacity: usize) -> Self {
        let terms = IndexSet::with_capacity_and_hasher(capacity, FxBuildHasher);
        let mut all = Self { terms, traits: Vec::with_capacity(capacity), small_constants: [TermId::ZERO; 128] };
        all.intern(Term::Constant(0));
        all.intern(Term::Unknown);
        all
    }

    /// Only for terms that are already in their simplest form.
    pub fn intern(&mut self, term: Term) -> TermId {
        let (index, added) = self.terms.insert_full(term);
        if added {
            self.traits.push(self.traits_of(term));
        }
        if self.traits[index].height > MAX_HEIGHT { TermId::UNKNOWN } else { TermId(index as u32) }
    }

    pub fn traits(&self, id: TermId) -> Traits {
        self.traits[id.0 as usize]
    }

    pub fn into_list(self) -> Vec<Term> {
        self.terms.into_iter().collect()
    }

    fn traits_of(&self, term: Term) -> Traits {
        let (plain, of) = (Traits::default(), |id| self.traits(id));
        match term {
            Term::Constant(_) | Term::Global(_) | Term::Function(_) | Term::Text(_) => plain,
            Term::Unknown => Traits { has_unknown: true, ..plain },
            Term::Parameter(_) => Traits { has_parameter: true, ..plain },
            Term::Opaque(_) | Term::Local(_) | Term::Fresh(_) | Term::Result(_) | Term::Merge(_) => {
                Traits { is_private: true, ..plain }
            }
            // A sweep of unknown length still starts at a known place.
            Term::Sweep(count) => Traits { has_sweep: true, has_unknown: false, ..plain.with_operand(of(count)) },
            Term::Load { address, .. } => {
                Traits { has_load: true, loads: of(address).loads + 1, ..plain.with_operand(of(address)) }
            }
            Term::Sum { atom: a, rest: b, .. } | Term::Apply(_, a, b) => plain.with_operand(of(a)).with_operand(of(b)),
            Term::Keyed { name, key } => {
                Traits { loads: of(key).loads, ..plain.with_operand(of(name)).with_operand(of(key)) }
            }
            Term::Offset { base, by, origin, .. } => Traits {
                loads: of(base).loads,
                ..plain.with_operand(of(base)).with_operand(of(by)).with_operand(of(origin))
            },
        }
    }
}

impl std::ops::Index<TermId> for Terms {
    type Output = Term;

    fn index(&self, id: TermId) -> &Term {
        &self.terms[id.0 as usize]
    }
}
