//! The form in which a function's effects are declared. docs/effects.md is its manual.

use serde::Deserialize;

use super::builtin::Builtin;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Declaration {
    pub reads: Vec<Object>,
    /// What it leaves there, and its result, may depend on what was there before.
    pub writes: Vec<Object>,
    /// Writes that do not depend on what was there before.
    pub fills: Vec<Object>,
    /// Streams that it adds to.
    pub emits: Vec<Object>,
    /// The states of the generators that it takes a random number from.
    pub draws: Vec<Object>,
    /// Updates that commute with each other.
    pub counts: Vec<Object>,
    /// Writes that leave the same value each time.
    pub sets: Vec<Object>,
    pub clears: Vec<Object>,
    pub frees: Vec<Object>,
    /// Functions that it calls back.
    pub calls: Vec<Value>,
    pub returns: Option<Returned>,
    pub never_returns: bool,
    /// Only the library's own files can name one.
    #[serde(skip)]
    pub builtin: Option<Builtin>,
}

/// What a declaration says is done to an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Read,
    Write,
    Fill,
    Emit,
    Draw,
    Count,
    Set,
    Clear,
    Free,
}

impl Declaration {
    /// From an inline table of the library's files, where `does` may name a builtin.
    pub(super) fn parse(text: &str) -> Result<Self, toml::de::Error> {
        let mut table = toml::Table::deserialize(toml::de::ValueDeserializer::parse(text)?)?;
        let builtin = table.remove("does").map(Builtin::deserialize).transpose()?;
        Ok(Self { builtin, ..table.try_into()? })
    }

    pub fn effects(&self) -> impl Iterator<Item = (&Object, Effect)> {
        let groups = [
            (&self.reads, Effect::Read),
            (&self.writes, Effect::Write),
            (&self.draws, Effect::Draw),
            (&self.fills, Effect::Fill),
            (&self.emits, Effect::Emit),
            (&self.counts, Effect::Count),
            (&self.sets, Effect::Set),
            (&self.clears, Effect::Clear),
            (&self.frees, Effect::Free),
        ];
        groups.into_iter().flat_map(|(objects, effect)| objects.iter().map(move |object| (object, effect)))
    }
}

impl Value {
    /// The arguments that it stands for or is loaded from, among `count` of which the first may be `this`.
    pub fn positions(&self, has_this: bool, count: usize) -> std::ops::Range<usize> {
        let first = usize::from(has_this);
        match *self {
            Self::This => 0..first.min(count),
            Self::Argument(index) => {
                first.saturating_add(index)..first.saturating_add(index).saturating_add(1).min(count)
            }
            Self::ArgumentsFrom(index) => first.saturating_add(index)..count,
            Self::Load(ref pointer) => pointer.positions(has_this, count),
            Self::Variable(_) | Self::Address(_) => 0..0,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub enum Value {
    This,
    /// Counted from 0, without `this`.
    Argument(usize),
    /// That argument and each later one.
    ArgumentsFrom(usize),
    /// A global pointer, such as `stdout`.
    Variable(String),
    /// The address of a variable or state.
    Address(String),
    Load(Box<Value>),
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub enum Object {
    /// `*value`
    Target(Value),
    /// `value[]` or `value[length]`
    Bytes(Value, Option<Value>),
    /// `name`, or `name(value, ...)` for a state that each such value has for itself.
    State(String, Vec<Value>),
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub enum Returned {
    New,
    /// `!value`
    IsNull(Value),
    /// `value`, `value + index` or `value + ?`, in elements of the result's type.
    Pointer(Value, Option<Index>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Index {
    Any,
    Constant(i64),
    Value(Value),
}

fn name(text: &str) -> Result<String, String> {
    let is_valid = |c: char| c.is_alphanumeric() || " _:-'".contains(c);
    if text.is_empty() || !text.chars().all(is_valid) {
        return Err(format!(
            "'{text}' is not a name; an object is written *arg1, arg1[], arg1[arg2], name or name(arg1)"
        ));
    }
    Ok(text.to_owned())
}

fn value(text: &str) -> Result<Value, String> {
    let text = text.trim();
    let position = |digits: &str| match digits.parse::<usize>() {
        Ok(number @ 1..) => Ok(number - 1),
        _ => Err(format!("'{text}' is not an argument; they are arg1, arg2 and so on")),
    };
    if let Some(pointer) = text.strip_prefix('*').filter(|rest| !rest.starts_with("****")) {
        return Ok(Value::Load(Box::new(value(pointer)?)));
    }
    if let Some(variable) = text.strip_prefix('&') {
        return name(variable).map(Value::Address);
    }
    match text.strip_prefix("arg").filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit())) {
        Some(digits) => match digits.strip_suffix("...") {
            Some(digits) => position(digits).map(Value::ArgumentsFrom),
            None => position(digits).map(Value::Argument),
        },
        None if text == "this" => Ok(Value::This),
        None => name(text).map(Value::Variable),
    }
}

impl TryFrom<String> for Value {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        value(&text)
    }
}

impl TryFrom<String> for Object {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let text = text.trim();
        if let Some((pointer, length)) = text.strip_suffix(']').and_then(|rest| rest.split_once('[')) {
            return Ok(Self::Bytes(value(pointer)?, (!length.is_empty()).then(|| value(length)).transpose()?));
        }
        if let Some((state, keys)) = text.strip_suffix(')').and_then(|rest| rest.split_once('(')) {
            return Ok(Self::State(name(state.trim())?, keys.split(',').map(value).collect::<Result<_, _>>()?));
        }
        match value(text)? {
            Value::Load(pointer) => Ok(Self::Target(*pointer)),
            Value::Variable(name) => Ok(Self::State(name, Vec::new())),
            _ => Err(format!("'{text}' is a value, not an object; what it points to is '*{text}'")),
        }
    }
}

impl TryFrom<String> for Returned {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if let Some(pointer) = text.strip_prefix('!') {
            return value(pointer).map(Self::IsNull);
        }
        let Some((pointer, index)) = text.split_once('+') else {
            return Ok(if text == "new" { Self::New } else { Self::Pointer(value(&text)?, None) });
        };
        let index = match (index.trim(), index.trim().parse()) {
            ("?", _) => Index::Any,
            (_, Ok(constant)) => Index::Constant(constant),
            _ => Index::Value(value(index)?),
        };
        Ok(Self::Pointer(value(pointer)?, Some(index)))
    }
}
