//! What the user chose for an analysis, whichever entry point it came from.

use std::collections::BTreeMap;

use crate::effects::library::Declaration;
use crate::rule::{Model, Rule};

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub model: Model,
    /// Rules switched on or off against the model's default.
    pub rules: BTreeMap<Rule, bool>,
    /// Effects of the user's functions, by name. They win over bodies and the built-in library.
    pub functions: BTreeMap<String, Declaration>,
    /// Sets of volatile objects, by name, that do not affect any other set (N926 11.2).
    pub volatile_partitions: Vec<Vec<String>>,
}

impl Settings {
    pub fn is_enabled(&self, rule: Rule) -> bool {
        self.rules.get(&rule).copied().unwrap_or(match rule {
            Rule::Unsequenced | Rule::OrderDependent | Rule::Fenv => true,
            Rule::Volatile => self.model != Model::Standard,
            Rule::Conditional | Rule::Signal | Rule::Benign => false,
        })
    }

    /// Whether facts must keep the expressions that the default analysis can clear at a glance.
    pub fn needs_every_expression(&self) -> bool {
        self.model != Model::Standard || self.is_enabled(Rule::Signal)
    }
}
