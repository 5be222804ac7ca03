//! What the user chose for an analysis, whichever entry point it came from.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;

use crate::library::Declaration;
use crate::rule::{FaultKind, Model, Rule, Selector};

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub model: Model,
    /// Rules switched on or off against the model's default.
    pub rules: BTreeMap<Rule, bool>,
    /// Kinds of difference that are not reported.
    pub ignored_kinds: BTreeSet<FaultKind>,
    /// Whether code in system headers is judged. It takes effect when facts are captured.
    pub system_headers: bool,
    pub triage: TriageNames,
    /// Effects of the user's functions, by name. They win over bodies and the built-in library.
    pub functions: BTreeMap<String, Declaration>,
    /// Sets of volatile objects, by name, that do not affect any other set (N926 11.2).
    pub volatile_partitions: Vec<Vec<String>>,
    pub accepted: Vec<Acceptance>,
}

impl Settings {
    pub fn is_enabled(&self, rule: Rule) -> bool {
        let is_default = rule.is_default() || (rule == Rule::Volatile && self.model != Model::Standard);
        self.rules.get(&rule).copied().unwrap_or(is_default)
    }

    /// Switches rules on or off. A rule's own name wins over `all`, wherever that stands.
    pub fn switch(&mut self, switches: &BTreeMap<Selector, bool>) {
        for (&selector, &is_on) in switches {
            match selector {
                Selector::All => self.rules.extend(Rule::ALL.iter().map(|&rule| (rule, is_on))),
                Selector::One(rule) => self.rules.extend([(rule, is_on)]),
            }
        }
    }

    /// Whether facts must keep the expressions that the default analysis can clear at a glance.
    pub fn needs_every_expression(&self) -> bool {
        self.model != Model::Standard || self.is_enabled(Rule::Signal)
    }
}

/// Lower-case words that triage looks for in the names of functions. Each list replaces its default.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TriageNames {
    pub allocators: Vec<String>,
    pub generators: Vec<String>,
    pub reporters: Vec<String>,
}

impl Default for TriageNames {
    fn default() -> Self {
        Self {
            allocators: vec!["alloc".into()],
            generators: ["rand", "rnd", "rng"].map(Into::into).into(),
            reporters: Vec::new(),
        }
    }
}

/// A cause whose findings are not reported.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Acceptance {
    pub function: String,
    pub object: Option<String>,
    /// The end of the path of the write's file.
    pub file: Option<String>,
    pub reason: String,
}
