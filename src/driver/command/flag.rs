//! One compiler option with its values, and what it means to an analysis.
//!
//! Only options that write files, load code or depend on built files are listed here. Options that Clang does not
//! know need no list: Clang names them, and they are dropped then.

use std::fmt;
use std::path::Path;

use super::Language;

/// Options whose value is the next word.
#[rustfmt::skip]
const TAKE_A_VALUE: &[&str] = &[
    "-A", "-B", "-D", "-F", "-G", "-I", "-L", "-MF", "-MJ", "-MQ", "-MT", "-T", "-U", "-e", "-l", "-o", "-u", "-x", "-z",
    "-Xanalyzer", "-Xassembler", "-Xclang", "-Xlinker", "-Xpreprocessor", "-mllvm", "-arch", "-target", "-resource-dir",
    "-idirafter", "-iframework", "-imacros", "-imultiarch", "-imultilib", "-include", "-include-pch", "-iprefix",
    "-iquote", "-isysroot", "-isystem", "-isystem-after", "-cxx-isystem", "-ivfsoverlay", "-iwithprefix",
    "-iwithprefixbefore", "-iwithsysroot", "-specs", "-wrapper", "-aux-info", "-dumpbase", "-dumpbase-ext", "-dumpdir",
    "-dependency-file", "-dependency-dot", "-gen-cdb-fragment-path", "-index-store-path", "-serialize-diagnostics",
    "--config", "--include", "--output", "--param", "--serialize-diagnostics", "--specs", "--std", "--sysroot",
];

/// The same for the options that `-Xclang` passes on.
#[rustfmt::skip]
const FRONTEND_TAKE_A_VALUE: &[&str] = &[
    "-include", "-include-pch", "-load", "-plugin", "-add-plugin", "-dependency-file", "-dependency-dot", "-MT",
    "-header-include-file", "-serialize-diagnostic-file", "-diagnostic-log-file", "-o",
];

#[rustfmt::skip]
const IRRELEVANT: &[&str] = &[
    "--", "-", "-c", "-S", "-E", "-P", "-C", "-CC", "-H", "-v", "-###", "-pipe", "-fsyntax-only", "--analyze", "--precompile",
    "--coverage", "-coverage", "-ftest-coverage", "-fpch-preprocess", "-fpch-deps", "-fno-pch-timestamp", "-Winvalid-pch",
    "-fcxx-modules", "-fimplicit-modules", "-fimplicit-module-maps", "-fbuiltin-module-map", "-gmodules", "-wrapper",
    "-aux-info", "-load", "-plugin", "-add-plugin", "-verify", "-Xassembler", "-Xlinker", "-mllvm", "-fcolor-diagnostics",
    "-header-include-file", "-diagnostic-log-file", "-index-store-path", "-gen-cdb-fragment-path", "-dM", "-dD",
];

#[rustfmt::skip]
const IRRELEVANT_PREFIXES: &[&str] = &[
    "-x", "-o", "--output", "-M", "--write-", "-dependency-", "-dump", "-emit-", "-save-", "--save-", "-serialize-",
    "--serialize-", "-fplugin", "-fpass-plugin", "-plugin-arg-", "-ftime-", "-fproc-stat-", "-fsave-optimization-",
    "-foptimization-record-", "-fcrash-diagnostics", "-gen-reproducer", "-fdiagnostics-", "-fprofile-", "-fauto-profile",
    "-fcoverage-", "-fmodules", "-fmodule-map", "-fmodule-output", "-fmodule-header", "-fmodule-name", "-fmodule-only",
    "-fdeps-", "-Wa,", "-Wl,", "--start-no-unused-", "--end-no-unused-",
];

/// Options that must never be dropped silently, since the source would mean something else.
#[rustfmt::skip]
const ESSENTIAL_PREFIXES: &[&str] = &[
    "-D", "-U", "-I", "-include", "-imacros", "-isystem", "-iquote", "-std=", "-m16", "-m32", "-m64", "-mx32", "--target",
    "-target", "--sysroot", "-funsigned-char", "-fsigned-char", "-fshort-", "-fpack-struct", "-fno-strict-aliasing",
];

/// Options that change a compiler's target or its own header directories.
#[rustfmt::skip]
const TOOLCHAIN_PREFIXES: &[&str] = &[
    "-m", "-B", "--sysroot", "-isysroot", "--target", "-target", "-specs", "--specs", "-nostdinc", "-nostdlibinc",
    "-stdlib=", "--gcc-toolchain", "--gcc-install-dir", "--config",
];

const INPUT_EXTENSIONS: &[&str] = &["c", "cc", "cp", "cpp", "cxx", "c++", "C", "s", "S", "o", "obj", "a", "so", "lo"];

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Flag(Vec<String>);

/// Joins each option with its values.
pub fn group(words: Vec<String>) -> Vec<Flag> {
    let mut words = words.into_iter().flat_map(unwrap_preprocessor_list).filter(|word| !word.is_empty());
    let mut flags = Vec::new();
    while let Some(name) = words.next() {
        let mut flag = vec![name];
        if TAKE_A_VALUE.contains(&flag[0].as_str()) {
            flag.extend(words.next());
        }
        if let [passer, inner] = flag.as_slice() {
            let takes_a_value = match passer.as_str() {
                "-Xclang" => FRONTEND_TAKE_A_VALUE.contains(&inner.as_str()) || inner.starts_with("-plugin-arg-"),
                "-Xpreprocessor" => ["-MD", "-MMD", "-MF", "-MT", "-MQ", "-include"].contains(&inner.as_str()),
                _ => false,
            };
            flag.extend(words.by_ref().take(if takes_a_value { 2 } else { 0 }));
        }
        flags.push(Flag(flag).normalized());
    }
    flags
}

/// `-Wp,-DX,-MD,file` mixes options that matter with options that write.
fn unwrap_preprocessor_list(word: String) -> Vec<String> {
    match word.strip_prefix("-Wp,") {
        Some(list) => list.split(',').flat_map(|part| ["-Xpreprocessor".to_owned(), part.to_owned()]).collect(),
        None => vec![word],
    }
}

impl Flag {
    pub fn new(words: &[&str]) -> Self {
        Self(words.iter().map(|word| (*word).to_owned()).collect())
    }

    /// Gives one spelling to the options that are looked for later.
    fn normalized(self) -> Self {
        let words: Vec<&str> = self.0.iter().map(String::as_str).collect();
        match words[..] {
            ["-Xclang" | "-Xpreprocessor", name @ ("-include" | "-include-pch"), _, file] => Self::new(&[name, file]),
            ["--include", file] => Self::new(&["-include", file]),
            ["--std", standard] => Self(vec![format!("-std={standard}")]),
            [word] if word.starts_with("--std=") => Self::new(&[&word[1..]]),
            [word] => match word.strip_prefix("--include=").or_else(|| word.strip_prefix("-include")) {
                Some(file) if !file.is_empty() && !file.starts_with('-') => Self::new(&["-include", file]),
                _ => self,
            },
            _ => self,
        }
    }

    pub fn name(&self) -> &str {
        &self.0[0]
    }

    pub fn words(&self) -> &[String] {
        &self.0
    }

    /// The value of the option `name`, whether it is joined to it or the next word.
    pub fn value_of(&self, name: &str) -> Option<&str> {
        match self.0.as_slice() {
            [word] => word.strip_prefix(name),
            [word, value] if word == name => Some(value),
            _ => None,
        }
    }

    pub fn output(&self) -> Option<&str> {
        self.value_of("-o").or_else(|| self.value_of("--output=")).or_else(|| self.value_of("--output"))
    }

    pub fn is_input(&self) -> bool {
        !self.name().starts_with('-')
    }

    /// The language that a `-std=` is for.
    pub fn standard_language(&self) -> Option<Language> {
        self.value_of("-std=").map(|standard| if standard.contains("++") { Language::Cxx } else { Language::C })
    }

    /// Whether an analysis should pass the flag to Clang.
    pub fn matters(&self) -> bool {
        if self.is_input() {
            // Any other bare word may be the value of an option that is not listed here.
            let extension = Path::new(self.name()).extension().and_then(|extension| extension.to_str());
            return !extension.is_some_and(|extension| INPUT_EXTENSIONS.contains(&extension));
        }
        let option = match self.0.as_slice() {
            [passer, inner, ..] if passer == "-Xclang" || passer == "-Xpreprocessor" => inner,
            _ => self.name(),
        };
        // A module of headers is optional, unlike a named C++ module, which comes as `name=file`.
        let is_header_module = option.strip_prefix("-fmodule-file=").is_some_and(|value| !value.contains('='));
        !(is_header_module || IRRELEVANT.contains(&option) || starts_with_any(option, IRRELEVANT_PREFIXES))
    }

    pub fn is_essential(&self) -> bool {
        starts_with_any(self.name(), ESSENTIAL_PREFIXES)
    }

    pub fn selects_toolchain(&self) -> bool {
        starts_with_any(self.name(), TOOLCHAIN_PREFIXES)
    }

    pub fn names_target(&self) -> bool {
        self.value_of("--target").or(self.value_of("-target")).is_some()
    }

    /// Whether the flag makes Clang read a file that its list of dependencies leaves out.
    pub fn hides_dependencies(&self) -> bool {
        starts_with_any(self.name(), &["-fmodule-file=", "-fprebuilt-module-path", "-ivfsoverlay", "--config"])
    }

    /// Whether the user's pattern names the option, or the option with its value.
    pub fn matches(&self, pattern: &glob::Pattern) -> bool {
        pattern.matches(self.name()) || pattern.matches(&self.0.concat()) || pattern.matches(&self.to_string())
    }
}

impl fmt::Display for Flag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.join(" "))
    }
}

fn starts_with_any(text: &str, prefixes: &[&str]) -> bool {
    prefixes.iter().any(|prefix| text.starts_with(prefix))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_gives_the_source_its_meaning_is_kept() {
        for (given, kept) in [
            ("-c a.c -o a.o -MD -MF a.d -MT a.o -MJa.json -DNDEBUG", "-DNDEBUG"),
            ("-D -o -I -c", "-D -o -I -c"),
            ("-Wp,-MD,a.d,-DX", "-Xpreprocessor -DX"),
            ("-Xclang -load -Xclang p.so -Xclang -plugin-arg-p -Xclang x -m32", "-m32"),
            ("-Xclang -include -Xclang a.h -includeb.h --std c99", "-include a.h -include b.h -std=c99"),
            ("-fmodules-ts -fmodule-mapper=m -fmodule-file=h.pcm -fmodule-file=m=m.pcm", "-fmodule-file=m=m.pcm"),
            ("-save-temps=obj -ftime-trace --serialize-diagnostics a.dia -O2", "-O2"),
        ] {
            let flags = group(shlex::split(given).unwrap());
            let flags: Vec<String> = flags.iter().filter(|flag| flag.matters()).map(Flag::to_string).collect();
            assert_eq!(flags.join(" "), kept);
        }
    }
}
