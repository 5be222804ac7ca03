//! What to change and try again when Clang fails on a unit that the build's own compiler accepts.

use crate::driver::command::Compile;
use crate::driver::command::flag::Flag;
use crate::driver::rejection;
use crate::driver::toolchain::{Defaults, StandIn};

/// Clang passes over an attribute that it does not know.
const WITHOUT_NAKED: [&str; 2] = ["-Dnaked=naked_", "-D__naked__=naked_"];

/// The remedies in force for one unit. Each is applied at most once.
pub struct Remedies<'a> {
    compile: &'a Compile,
    defaults: &'a Defaults,
    stand_in: Option<&'a StandIn>,
    gcc_version: &'a [String],
    added: Vec<String>,
}

impl<'a> Remedies<'a> {
    pub fn new(compile: &'a Compile, defaults: &'a Defaults) -> Self {
        let states_version = compile.flags.iter().any(|flag| flag.value_of("-fgnuc-version=").is_some());
        let gcc_version = if states_version { &[][..] } else { &defaults.gcc_version };
        Self { compile, defaults, stand_in: None, gcc_version, added: Vec::new() }
    }

    /// Applies a remedy for the errors in Clang's output, if there is a new one.
    pub fn treat(&mut self, output: &str) -> bool {
        if rejection::lacks_target(output) && self.stand_in.is_none() {
            let is_chosen = self.compile.flags.iter().any(Flag::names_target);
            self.stand_in = self.defaults.stand_in.as_ref().filter(|_| !is_chosen);
            return self.stand_in.is_some();
        }
        let naked = rejection::objects_to_naked(output).then(|| WITHOUT_NAKED.map(String::from).to_vec());
        let mut fitting = [naked, self.private_header_flags(output)].into_iter().flatten();
        let Some(flags) = fitting.find(|flags| !self.added.contains(&flags[0])) else { return false };
        self.added.extend(flags);
        true
    }

    /// Code that sees a recent GCC may use what Clang lacks. False if it is hidden already.
    pub fn hide_gcc_version(&mut self) -> bool {
        !std::mem::take(&mut self.gcc_version).is_empty()
    }

    /// Whether one of the unit's own flags still applies. Those for its processor mean nothing to another.
    pub fn keep(&self, flag: &Flag) -> bool {
        self.stand_in.is_none() || !flag.name().starts_with("-m")
    }

    pub fn flags(&self) -> impl Iterator<Item = &String> {
        self.stand_in.iter().flat_map(|stand_in| &stand_in.flags).chain(self.gcc_version).chain(&self.added)
    }

    pub fn warning(&self) -> Option<String> {
        self.stand_in.map(|StandIn { original, target, .. }| {
            format!(
                "Clang lacks the target {original}, so {target} stands in, with the same sizes of int, long and \
                 pointers; --extra-arg=--target=NAME chooses another"
            )
        })
    }

    /// The flags that reach a missing header which only the build's compiler has, such as GCC's `omp.h`.
    fn private_header_flags(&self, output: &str) -> Option<Vec<String>> {
        let directory = self.defaults.private_headers.as_ref()?;
        // GCC's headers name a deallocator in this attribute, which Clang does not allow.
        let flags = ["-D__malloc__(...)=__malloc__", "-idirafter", directory.to_str()?];
        directory.join(rejection::missing_header(output)?).exists().then(|| flags.map(String::from).to_vec())
    }
}
