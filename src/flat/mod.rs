//! A checked, safe view of what the bridge exports. cpp/flat.h says what each kind and flag means.
//!
//! Once a [`Body`] exists, each of its indices is in range, its nodes form a tree, and each node has the children
//! that its kind calls for.

mod check;
pub mod host;
pub mod raw;

use std::ops::Range;

use serde::{Deserialize, Serialize};

pub use raw::{SeqpointLocal as Local, SeqpointSymbol as Symbol};

pub type NodeId = u32;
pub const NONE: u32 = raw::SEQPOINT_NONE;

#[derive(Default)]
pub struct Tables {
    strings: Vec<Box<str>>,
    types: Vec<Type>,
    pub symbols: Vec<Symbol>,
}

impl Tables {
    /// Empty for none.
    pub fn string(&self, id: u32) -> &str {
        self.strings.get(id as usize).map_or("", |text| text)
    }

    pub fn ty(&self, id: u32) -> &Type {
        &self.types[id as usize]
    }

    /// The symbol that a global or function node names.
    pub fn symbol(&self, node: &Node) -> &Symbol {
        &self.symbols[node.value as usize]
    }
}

#[derive(Default)]
pub struct Body {
    pub nodes: Vec<Node>,
    pub locals: Vec<Local>,
    pub parameter_count: usize,
    pub overridden: Vec<u32>,
}

impl std::ops::Index<NodeId> for Body {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub kind: Kind,
    pub op: Operator,
    pub value: i64,
    pub ty: u32,
    pub name: u32,
    pub key: u32,
    flags: u16,
    first_child: NodeId,
    child_count: u32,
}

impl Node {
    pub fn has(&self, flag: raw::SeqpointNodeFlag) -> bool {
        u32::from(self.flags) & flag != 0
    }

    pub fn child(&self, position: u32) -> NodeId {
        self.first_child + position
    }

    pub fn children(&self) -> Range<NodeId> {
        self.first_child..self.first_child + self.child_count
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Type {
    pub class: Class,
    pub bits: u64,
    pub element: u32,
    flags: u16,
}

impl Type {
    pub fn has(&self, flag: raw::SeqpointTypeFlag) -> bool {
        u32::from(self.flags) & flag != 0
    }

    pub fn is_integer(&self) -> bool {
        matches!(self.class, Class::Bool | Class::Signed | Class::Unsigned)
    }

    pub fn is_scalar(&self) -> bool {
        self.is_integer() || matches!(self.class, Class::Float | Class::Pointer)
    }
}

impl Symbol {
    pub fn has(&self, flag: raw::SeqpointSymbolFlag) -> bool {
        self.flags & flag != 0
    }
}

/// Declares the safe twin of one of the header's enums.
macro_rules! tags {
    ($(#[$meta:meta])* $type:ident { $($variant:ident = $tag:ident),+ $(,)? }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        $(#[$meta])*
        pub enum $type {
            $($variant),+
        }

        impl $type {
            fn from_tag(tag: u8) -> Option<Self> {
                match u32::from(tag) {
                    $(raw::$tag => Some(Self::$variant),)+
                    _ => None,
                }
            }
        }
    };
}

tags!(Kind {
    Empty = KIND_EMPTY,
    Block = KIND_BLOCK,
    If = KIND_IF,
    Loop = KIND_LOOP,
    DoLoop = KIND_DO_LOOP,
    Switch = KIND_SWITCH,
    Case = KIND_CASE,
    Default = KIND_DEFAULT,
    Label = KIND_LABEL,
    Goto = KIND_GOTO,
    Break = KIND_BREAK,
    Continue = KIND_CONTINUE,
    Return = KIND_RETURN,
    Try = KIND_TRY,
    Unknown = KIND_UNKNOWN,
    Constant = KIND_CONSTANT,
    Literal = KIND_LITERAL,
    String = KIND_STRING,
    Local = KIND_LOCAL,
    Global = KIND_GLOBAL,
    Function = KIND_FUNCTION,
    Load = KIND_LOAD,
    Address = KIND_ADDRESS,
    Decay = KIND_DECAY,
    Dereference = KIND_DEREFERENCE,
    Member = KIND_MEMBER,
    Base = KIND_BASE,
    Subscript = KIND_SUBSCRIPT,
    MemberPointer = KIND_MEMBER_POINTER,
    Cast = KIND_CAST,
    Sizes = KIND_SIZES,
    Unary = KIND_UNARY,
    Binary = KIND_BINARY,
    Assign = KIND_ASSIGN,
    Increment = KIND_INCREMENT,
    Conditional = KIND_CONDITIONAL,
    OrElse = KIND_OR_ELSE,
    Call = KIND_CALL,
    Construct = KIND_CONSTRUCT,
    Initialize = KIND_INITIALIZE,
    List = KIND_LIST,
    Lambda = KIND_LAMBDA,
    Element = KIND_ELEMENT,
    Temporary = KIND_TEMPORARY,
    Callable = KIND_CALLABLE,
    Statements = KIND_STATEMENTS,
    New = KIND_NEW,
    Throw = KIND_THROW,
    Await = KIND_AWAIT,
    Asm = KIND_ASM,
});

impl Kind {
    pub fn is_statement(self) -> bool {
        (self as u8) < Kind::Unknown as u8
    }
}

tags!(
    /// Facts store these by position, so new ones go at the end.
    #[derive(Serialize, Deserialize)]
    Operator {
        None = OPERATOR_NONE,
        Add = OPERATOR_ADD,
        Subtract = OPERATOR_SUBTRACT,
        Multiply = OPERATOR_MULTIPLY,
        Divide = OPERATOR_DIVIDE,
        Remainder = OPERATOR_REMAINDER,
        ShiftLeft = OPERATOR_SHIFT_LEFT,
        ShiftRight = OPERATOR_SHIFT_RIGHT,
        BitAnd = OPERATOR_BIT_AND,
        BitOr = OPERATOR_BIT_OR,
        BitXor = OPERATOR_BIT_XOR,
        Less = OPERATOR_LESS,
        LessEqual = OPERATOR_LESS_EQUAL,
        Greater = OPERATOR_GREATER,
        GreaterEqual = OPERATOR_GREATER_EQUAL,
        Equal = OPERATOR_EQUAL,
        NotEqual = OPERATOR_NOT_EQUAL,
        Compare = OPERATOR_COMPARE,
        And = OPERATOR_AND,
        Or = OPERATOR_OR,
        Comma = OPERATOR_COMMA,
        Not = OPERATOR_NOT,
        Complement = OPERATOR_COMPLEMENT,
        Assign = OPERATOR_ASSIGN,
        Call = OPERATOR_CALL,
        Subscript = OPERATOR_SUBSCRIPT,
        Arrow = OPERATOR_ARROW,
        ArrowStar = OPERATOR_ARROW_STAR,
        Increment = OPERATOR_INCREMENT,
        Other = OPERATOR_OTHER,
    }
);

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

tags!(Class {
    Void = CLASS_VOID,
    Bool = CLASS_BOOL,
    Signed = CLASS_SIGNED,
    Unsigned = CLASS_UNSIGNED,
    Float = CLASS_FLOAT,
    Pointer = CLASS_POINTER,
    Array = CLASS_ARRAY,
    Aggregate = CLASS_AGGREGATE,
    Function = CLASS_FUNCTION,
    Other = CLASS_OTHER,
});
