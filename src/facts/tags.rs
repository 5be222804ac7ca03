//! The kinds and flags of nodes, types and symbols. cpp/flat.h says what each means. Facts store them by number, so a
//! change needs a new version of the format.

use std::ops::RangeInclusive;

use bitflags::bitflags;
use serde::{Deserialize, Serialize};

macro_rules! tags {
    ($(#[$meta:meta])* $type:ident { $($variant:ident),+ $(,)? }) => {
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        $(#[$meta])*
        pub enum $type {
            #[default]
            $($variant),+
        }

        impl $type {
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            pub fn from_tag(tag: u8) -> Option<Self> {
                Self::ALL.get(usize::from(tag)).copied()
            }
        }
    };
}

tags!(Kind {
    Empty,
    Block,
    If,
    Loop,
    DoLoop,
    Switch,
    Case,
    Default,
    Label,
    Goto,
    Break,
    Continue,
    Return,
    Try,
    Cleanup,
    Unknown,
    Constant,
    Literal,
    String,
    Local,
    Global,
    Function,
    Load,
    Address,
    Decay,
    Dereference,
    Member,
    Base,
    Subscript,
    MemberPointer,
    Cast,
    Sizes,
    Unary,
    Binary,
    Assign,
    Increment,
    Conditional,
    OrElse,
    Call,
    Construct,
    Initialize,
    List,
    Lambda,
    Element,
    Temporary,
    Callable,
    Statements,
    New,
    Throw,
    Await,
    Asm
});

tags!(
    #[derive(Serialize, Deserialize)]
    Operator {
        None,
        Add,
        Subtract,
        Multiply,
        Divide,
        Remainder,
        ShiftLeft,
        ShiftRight,
        BitAnd,
        BitOr,
        BitXor,
        Less,
        LessEqual,
        Greater,
        GreaterEqual,
        Equal,
        NotEqual,
        Compare,
        And,
        Or,
        Comma,
        Not,
        Complement,
        Assign,
        Call,
        Subscript,
        Arrow,
        ArrowStar,
        Increment,
        Other
    }
);

tags!(Class { Void, Bool, Signed, Unsigned, Float, Pointer, Array, Aggregate, Function, Other });

impl Kind {
    pub fn is_statement(self) -> bool {
        (self as u8) < Kind::Unknown as u8
    }

    pub fn arity(self) -> RangeInclusive<u32> {
        use Kind::*;
        match self {
            Empty | Goto | Break | Continue | Constant | Literal | String | Local | Global | Function => 0..=0,
            Default | Label | Return | Cleanup | Load | Address | Decay | Dereference | Member | Base | Unary
            | Increment | Element | Callable | Throw => 1..=1,
            DoLoop | Switch | Subscript | MemberPointer | Binary | Assign | OrElse | Initialize | Await => 2..=2,
            If | Case | Conditional => 3..=3,
            Loop => 4..=4,
            Try | Cast | Call | Construct | Temporary | New => 1..=u32::MAX,
            Block | Unknown | Sizes | List | Lambda | Statements | Asm => 0..=u32::MAX,
        }
    }
}

impl Operator {
    pub fn spelling(self) -> &'static str {
        match self {
            Self::None | Self::Other => "",
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
            Self::ShiftLeft => "<<",
            Self::ShiftRight => ">>",
            Self::BitAnd => "&",
            Self::BitOr => "|",
            Self::BitXor => "^",
            Self::Less => "<",
            Self::LessEqual => "<=",
            Self::Greater => ">",
            Self::GreaterEqual => ">=",
            Self::Equal => "==",
            Self::NotEqual => "!=",
            Self::Compare => "<=>",
            Self::And => "&&",
            Self::Or => "||",
            Self::Comma => ",",
            Self::Not => "!",
            Self::Complement => "~",
            Self::Assign => "=",
            Self::Call => "()",
            Self::Subscript => "[]",
            Self::Arrow => "->",
            Self::ArrowStar => "->*",
            Self::Increment => "++",
        }
    }

    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Less | Self::LessEqual | Self::Greater | Self::GreaterEqual | Self::Equal | Self::NotEqual)
    }
}

bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct NodeFlags: u32 {
        const GLVALUE = 1 << 0;
        const XVALUE = 1 << 1;
        const CONST = 1 << 2;
        const IMPLICIT = 1 << 3;
        const REFERENCE = 1 << 4;
        const ARROW = 1 << 5;
        const IN_UNION = 1 << 6;
        const PREFIX = 1 << 7;
        const HAS_OBJECT = 1 << 8;
        const VIRTUAL = 1 << 9;
        const BRACED = 1 << 10;
        const TRIVIAL_COPY = 1 << 11;
        const FENV_ACCESS = 1 << 12;
        const ONCE = 1 << 13;
        const IN_PLACE = 1 << 14;
        const DISCARDS_OBJECT = 1 << 15;
        /// A full expression with unordered operands, of which one writes or calls.
        const SUSPECT = 1 << 16;
        /// Added by a migration. It is no part of the expression as written, and its accesses conflict with nothing.
        const SCAFFOLD = 1 << 17;
    }

    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct TypeFlags: u16 {
        const VOLATILE = 1 << 0;
        const RESTRICT = 1 << 1;
        const CONST = 1 << 2;
        const MAY_ALIAS = 1 << 3;
        const BIT_FIELD = 1 << 4;
        const SIG_ATOMIC = 1 << 5;
        const MOVABLE = 1 << 6;
        const REFERENCE = 1 << 7;
        const EMPTY = 1 << 8;
        const STRING = 1 << 9;
    }

    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct SymbolFlags: u32 {
        const FUNCTION = 1 << 0;
        const EXTERNAL = 1 << 1;
        const HAS_BODY = 1 << 2;
        const SYSTEM = 1 << 3;
        const LIBRARY = 1 << 4;
        const C_LINKAGE = 1 << 5;
        const STD = 1 << 6;
        const NO_RETURN = 1 << 7;
        const CONST = 1 << 8;
        const PURE = 1 << 9;
        const ALLOCATES = 1 << 10;
        const WEAK = 1 << 11;
        const COROUTINE = 1 << 12;
        const METHOD = 1 << 13;
        const INSTANTIATION = 1 << 14;
        const STATIC_LOCAL = 1 << 15;
    }
}

impl Serialize for SymbolFlags {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.bits().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for SymbolFlags {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        u32::deserialize(deserializer).map(Self::from_bits_truncate)
    }
}
