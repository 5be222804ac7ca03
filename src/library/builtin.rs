//! The operations that the search carries out itself, because their values matter. The data files name them.

use serde::Deserialize;

use crate::facts::Operator;

/// An operation takes its objects from the first `reads` and the first `writes` or `fills` of its declaration.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Builtin {
    Copy,
    CopyObject,
    SwapObjects,
    Set,
    FillPair,
    Sort,
    /// From its first iterator to its second.
    SortRange,
    Compare,
    Measure,
    CopyText,
    AppendText,
    DuplicateText,
    /// Leaves a pointer to the end of what it has read.
    Parse,
    /// Starts afresh unless its first argument is null.
    Tokenise,
    /// Starts afresh unless it counts from the present position.
    Seek,
    /// Only reads when its last argument is null.
    AskOrSet,
    /// Stores its argument, and returns the one before.
    SwapSetting,
    /// Makes up a new name, in its argument, or in its static result if that is null.
    MakeName,
    AllocateZeroed,
    AllocateInto,
    Reallocate,
    StartArguments,
    TakeArgument,
    Load,
    Exchange,
    CompareExchange,
    FetchUpdate(Operator),
    Update(Operator),
    Checked(Operator),
    WrapCallable,
    CallWrapped,
    Container(ContainerOperation),
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ContainerOperation {
    Construct,
    Assign,
    Clear,
    Size,
    Capacity,
    Empty,
    Begin,
    End,
    Front,
    Back,
    At,
    PushBack,
    PushFront,
    PopBack,
    PopFront,
    Insert,
    InsertOrAssign,
    Erase,
    Reserve,
    Resize,
    Append,
    View,
    Find,
    Count,
    Subscript,
    Dereference,
    Advance,
    Retreat,
    IteratorArithmetic,
}
