//! The types that version 1 stored. Postcard goes by position, so no field or variant may move.
//!
//! The types that are imported are stored today just as they were then. One that changes must leave a copy here.

use serde::Deserialize;

use crate::facts::{self, Language, Operator, Remarks, Slot, Span, SymbolFlags};

pub type TermId = usize;
pub type StepId = usize;
pub type RegionId = usize;
pub type SiteId = u32;

#[derive(Deserialize)]
pub struct Unit<'a> {
    pub source: String,
    pub output: String,
    pub language: Language,
    pub has_all_expressions: bool,
    pub files: Vec<String>,
    #[serde(borrow)]
    pub symbols: Vec<Symbol<'a>>,
    pub flows: Vec<(Slot, Slot)>,
}

#[derive(Deserialize)]
pub struct Symbol<'a> {
    pub name: &'a str,
    /// Empty when it is the name.
    pub link_name: &'a str,
    pub flags: SymbolFlags,
    pub result: ResultKind,
    _escapes: bool,
    pub has_suspects: bool,
    pub body: Option<Encoded<'a>>,
}

#[derive(Deserialize)]
pub enum ResultKind {
    Number,
    Address,
    RawMemory,
    TakesRawMemory,
}

#[derive(Deserialize)]
pub struct Encoded<'a> {
    pub function: &'a [u8],
    pub sites: &'a [u8],
}

#[derive(Deserialize)]
pub struct Sites(Vec<(SiteId, Site)>);

#[derive(Deserialize)]
pub struct Site {
    span: Span,
    pub text: String,
    pub objects: Vec<String>,
    expansions: Vec<(String, Span)>,
    suppressions: Vec<String>,
}

#[derive(Deserialize)]
pub struct Function {
    pub parameters: Vec<String>,
    pub terms: Vec<Term>,
    pub merges: Vec<Merge>,
    /// In the order of the source.
    pub steps: Vec<Step>,
    /// The first is the whole function. What follows a jump out of a block is a region of its own.
    pub regions: Vec<Region>,
    _loops: Vec<(StepId, StepId)>,
    pub returns: Vec<(TermId, RegionId)>,
    _escaped: Vec<TermId>,
    _restricted: Vec<TermId>,
    pub expressions: Vec<Expression>,
    _sharing_calls: Vec<StepId>,
}

/// The term of an lvalue or an aggregate is its address.
#[derive(Clone, Copy, PartialEq, Deserialize)]
pub enum Term {
    Constant(i64),
    Unknown,
    /// Unknown, but the same at each use.
    Opaque(u32),
    Parameter(usize),
    Local(usize),
    Global(u32),
    Function(u32),
    Text(u32),
    Fresh(u32),
    Result(StepId),
    Merge(usize),
    Sweep(TermId),
    /// What an address held before a step. The size is 0 for a pointer; a bit-field has 1 + its bit in the high byte.
    Load(TermId, u16, StepId),
    /// `first * factor + last`.
    Sum(TermId, i64, TermId),
    /// A pointer, the bytes added to it, and its bounds.
    Offset(TermId, TermId, (TermId, u32)),
    /// `Operator::Other` narrows to a number of bits.
    Apply(Operator, TermId, TermId),
    /// A virtual base: its name, and the object.
    Keyed(TermId, TermId),
}

#[derive(Deserialize)]
pub struct Merge {
    /// For the head of a loop, the value on entry is first.
    pub values: Vec<TermId>,
    pub is_pointer: bool,
    pub loop_condition: Option<TermId>,
}

#[derive(Deserialize)]
pub struct Region {
    pub parent: RegionId,
    pub condition: TermId,
    pub runs_once: bool,
}

#[derive(Deserialize)]
pub struct Step {
    pub action: Action,
    pub region: RegionId,
    pub site: SiteId,
}

#[derive(Deserialize)]
pub enum Action {
    Access(Access),
    Call(Call),
    FloatingPoint,
    Leave,
    Arrive,
}

#[derive(Deserialize)]
pub struct Access {
    pub address: TermId,
    pub bit: u8,
    pub bits: u64,
    pub class: AliasClass,
    _member: u32,
    pub mode: Mode,
    pub stored: Stored,
    pub role: Role,
    pub is_volatile: bool,
    pub is_sig_atomic: bool,
}

/// The sizes are in bytes, and 0 for a bit-field.
#[derive(PartialEq, Deserialize)]
pub enum AliasClass {
    Any,
    Integer(u8),
    Float(u8),
    Pointer,
}

#[derive(PartialEq, Deserialize)]
pub enum Mode {
    Read,
    Write,
    Set(i64),
    Adjust(i64),
    SetBits,
    ClearBits,
    FlipBits,
    Free,
}

#[derive(Clone, Copy, Deserialize)]
pub enum Stored {
    /// For a read, and for a write to a register, whose values are spelt out wherever they are used.
    Nothing,
    Value(TermId),
    Copy(TermId),
}

#[derive(PartialEq, Deserialize)]
pub enum Role {
    Ordinary,
    FeedsUpdate,
    Initializes,
    Copies,
}

#[derive(Deserialize)]
pub struct Call {
    pub callee: TermId,
    pub slot: Option<Slot>,
    /// The object of a member function or a constructor is first.
    pub arguments: Vec<Argument>,
    pub is_wrapped: bool,
    /// None if the result is not used.
    pub result_bits: Option<u64>,
}

#[derive(Deserialize)]
pub struct Argument {
    pub value: TermId,
    pub passing: Passing,
    /// The size of what it points or refers to.
    pub bits: u64,
    pub is_const: bool,
    pub functor: Option<TermId>,
}

#[derive(PartialEq, Deserialize)]
pub enum Passing {
    Number,
    Pointer,
    Reference,
    Movable,
    Aggregate,
}

#[derive(Deserialize)]
pub struct Expression {
    /// In post-order.
    pub nodes: Vec<Node>,
    pub is_suspect: bool,
}

#[derive(Deserialize)]
pub struct Node {
    pub op: Op,
    pub children: Vec<usize>,
    /// What the operator itself does. A step that initializes belongs to no node.
    pub steps: Vec<StepId>,
    pub site: SiteId,
    _shape: u32,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
pub enum Op {
    Constant,
    Variable,
    Unevaluated,
    Load,
    Address,
    Decay,
    Dereference,
    Member { arrow: bool, in_union: bool },
    Subscript,
    MemberPointer,
    Cast,
    Sizes,
    Unary(Operator),
    Binary(Operator),
    Assign,
    CompoundAssign(Operator),
    Increment { prefix: bool },
    Conditional,
    OrElse,
    Call { has_object: bool },
    OperatorCall(Operator),
    Construct { braced: bool },
    Initialize,
    List,
    Lambda,
    Temporary,
    Statements,
    New,
    Throw,
    Await,
    Asm,
    Unknown,
}

impl Sites {
    pub fn get(&self, id: SiteId) -> Option<&Site> {
        self.0.binary_search_by_key(&id, |&(id, _)| id).ok().map(|found| &self.0[found].1)
    }
}

impl Site {
    pub fn migrated(&self) -> facts::Site {
        let (text, objects) = (self.text.clone(), self.objects.clone());
        let (expansions, suppressions) = (self.expansions.clone(), self.suppressions.clone());
        facts::Site { span: self.span, remarks: Remarks { text, objects, expansions, suppressions } }
    }
}

impl Function {
    pub fn access(&self, step: StepId) -> Option<&Access> {
        if let Action::Access(access) = &self.steps.get(step)?.action { Some(access) } else { None }
    }

    pub fn accesses(&self) -> impl Iterator<Item = &Access> {
        (0..self.steps.len()).filter_map(|step| self.access(step))
    }

    pub fn constant(&self, term: TermId) -> Option<i64> {
        if let Term::Constant(value) = self.terms[term] { Some(value) } else { None }
    }

    /// A pointer's base and offset, whatever its bounds. The first term is always zero.
    pub fn parts(&self, pointer: TermId) -> (TermId, TermId) {
        if let Term::Offset(base, by, _) = self.terms[pointer] { (base, by) } else { (pointer, 0) }
    }

    /// `region` and those around it, innermost first.
    pub fn enclosing(&self, region: RegionId) -> impl Iterator<Item = RegionId> {
        std::iter::successors(Some(region), |&region| (region != 0).then(|| self.regions[region].parent))
    }

    pub fn encloses(&self, outer: RegionId, inner: RegionId) -> bool {
        outer == 0 || self.enclosing(inner).find(|&region| region <= outer) == Some(outer)
    }
}
