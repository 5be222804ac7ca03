//! The vocabulary of a result: rules, verdicts, kinds and models.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// What stands before a rule's name in a diagnostic. Users may type it or leave it out.
pub const PREFIX: &str = "seqpoint-";

/// Declares an enum whose variants have the names that users type and read.
macro_rules! named_enum {
    ($(#[$meta:meta])* $type:ident, $noun:literal, $(after $prefix:ident,)? { $($(#[$variant_meta:meta])* $variant:ident => $name:literal),+ $(,)? }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub enum $type {
            $($(#[$variant_meta])* #[serde(rename = $name)] $variant),+
        }

        impl $type {
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }

        impl FromStr for $type {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                $(let text = text.strip_prefix($prefix).unwrap_or(text);)?
                let found = Self::ALL.iter().copied().find(|item| item.name() == text);
                found.ok_or_else(|| unknown_name($noun, text, &[$($name),+]))
            }
        }
    };
}

named_enum!(
    /// Ordered from the mildest to the worst.
    Verdict, "verdict", {
        Defined => "defined",
        Conditional => "conditional",
        Unspecified => "unspecified",
        Undefined => "undefined",
    }
);

named_enum!(
    /// Among conflicts with one verdict, the earlier rule heads the finding.
    Rule, "rule", after PREFIX, {
        Unsequenced => "unsequenced",
        OrderDependent => "order-dependent",
        Fenv => "fenv",
        Conditional => "conditional",
        Unproven => "unproven",
        Volatile => "volatile",
        Signal => "signal",
        Benign => "benign",
    }
);

impl Rule {
    /// Whether it is on under every model.
    pub fn is_default(self) -> bool {
        matches!(self, Self::Unsequenced | Self::OrderDependent | Self::Fenv)
    }

    /// The rules that once held some of this one's findings, and whose baselines and comments still accept them.
    pub fn split_from(self) -> &'static [Self] {
        match self {
            Self::Unproven => &[Self::OrderDependent],
            Self::Volatile => &[Self::Unsequenced, Self::OrderDependent],
            _ => &[],
        }
    }
}

/// What `enable` and `disable` list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Selector {
    All,
    One(Rule),
}

impl Selector {
    pub fn every() -> impl Iterator<Item = Self> {
        Rule::ALL.iter().copied().map(Self::One).chain([Self::All])
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::All => "all",
            Self::One(rule) => rule.name(),
        }
    }

    /// The error for one that is in both lists.
    pub fn contradiction(self) -> String {
        format!("rule '{}' is both enabled and disabled", self.name())
    }
}

impl FromStr for Selector {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.strip_prefix(PREFIX).unwrap_or(text) {
            "all" | "*" => Ok(Self::All),
            _ => text.parse().map(Self::One).map_err(|error| format!("{error}, all")),
        }
    }
}

named_enum!(
    /// What two runs of an expression differ in, the gravest first.
    FaultKind, "kind", {
        Lifetime => "lifetime",
        Value => "value",
        State => "state",
        Output => "output",
        Random => "random",
        Numbering => "numbering",
    }
);

named_enum!(
    #[derive(Default)]
    Model, "model", {
        #[default]
        Standard => "standard",
        N908 => "n908",
        N926 => "n926",
        Dr087 => "dr087",
    }
);

/// The error for a misspelt name: the nearest valid one, then all of them.
pub fn unknown_name(noun: &str, text: &str, valid: &[&str]) -> String {
    let nearest = valid
        .iter()
        .map(|name| (strsim::jaro_winkler(text, name), name))
        .filter(|(similarity, _)| *similarity > 0.8)
        .max_by(|a, b| a.0.total_cmp(&b.0));
    let hint = nearest.map(|(_, name)| format!(" (did you mean '{name}'?)")).unwrap_or_default();
    format!("unknown {noun} '{text}'{hint}; the valid ones are {}", valid.join(", "))
}
