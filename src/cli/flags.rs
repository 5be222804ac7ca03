//! `seqpoint flags`.

use std::fs;
use std::path::{self, Path, PathBuf};

use anyhow::Result;
use clap::ValueHint;

use super::options::Analysis;
use super::{Status, console};
use crate::driver::clang::Clang;
use crate::driver::install;
use crate::report::baseline::Baseline;
use crate::rule::Selector;

#[derive(clap::Args)]
pub struct Arguments {
    /// Print one flag on each line, without quotes
    #[arg(long)]
    lines: bool,
    #[command(flatten)]
    compiler: Compiler,
    #[command(flatten)]
    plugin: Plugin,
}

#[derive(clap::Args)]
pub struct Compiler {
    /// Fail unless this compiler can load the plugin
    #[arg(long, value_name = "PATH", value_hint = ValueHint::ExecutablePath)]
    clang: Option<PathBuf>,
}

impl Compiler {
    pub fn verify(&self) -> Result<()> {
        self.clang.as_deref().map_or(Ok(()), |choice| Clang::find(Some(choice)).map(drop))
    }
}

/// How the plugin is to run inside a build's compiles.
#[derive(clap::Args)]
pub struct Plugin {
    /// Put each unit's facts into its object file, for 'seqpoint link'
    #[arg(long)]
    embed: bool,
    /// Compile expressions in two orders, for 'seqpoint bisect'
    #[arg(long)]
    reorder: bool,
    /// Warn only of the findings that this file does not hold
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Keep findings as warnings under -Werror
    #[arg(long)]
    no_error: bool,
    #[command(flatten)]
    analysis: Analysis,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    arguments.compiler.verify()?;
    let flags = arguments.plugin.flags()?;
    let text =
        if arguments.lines { flags.join("\n") } else { Vec::from_iter(flags.iter().map(|flag| quote(flag))).join(" ") };
    console::print(&(text + "\n")).map(|()| Status::Clean)
}

/// Quotes only where a shell needs it, since `$(seqpoint flags)` does not remove quotes.
pub fn quote(flag: &str) -> String {
    let is_plain = flag.chars().all(|character| character.is_alphanumeric() || "-_=,./+:@%".contains(character));
    if is_plain && !flag.is_empty() { flag.to_owned() } else { format!("'{}'", flag.replace('\'', r"'\''")) }
}

impl Plugin {
    pub fn flags(&self) -> Result<Vec<String>> {
        let Analysis { enable, disable, ignore_kinds, model, .. } = &self.analysis;
        let file = self.analysis.config_file(&[])?;
        // A mistake is reported here once, not by every compile.
        self.analysis.load_from(file.as_deref())?;
        let mut arguments = Vec::new();
        if let Some(file) = file {
            arguments.push(format!("config={}", file.display()));
            arguments.push(digest_of(&file)?);
        }
        if let Some(file) = self.baseline.as_deref().map(path::absolute).transpose()? {
            Baseline::read(&file).map_err(anyhow::Error::msg)?;
            arguments.extend([format!("baseline={}", file.display()), digest_of(&file)?]);
        }
        for (name, rules) in [("enable", enable), ("disable", disable)] {
            let names: Vec<&str> = rules.iter().copied().map(Selector::name).collect();
            arguments.extend((!names.is_empty()).then(|| format!("{name}={}", names.join(","))));
        }
        let kinds: Vec<&str> = ignore_kinds.iter().map(|kind| kind.name()).collect();
        arguments.extend((!kinds.is_empty()).then(|| format!("ignore-kinds={}", kinds.join(","))));
        arguments.extend(model.map(|model| format!("model={model}")));
        arguments.extend(self.analysis.system_headers.then(|| "system-headers".to_owned()));
        arguments.extend(self.no_error.then(|| "no-error".to_owned()));
        arguments.extend(self.embed.then(|| "embed".to_owned()));
        arguments.extend(self.reorder.then(|| "reorder".to_owned()));
        let arguments = arguments.iter().map(|argument| format!("-fplugin-arg-seqpoint-{argument}"));
        Ok([format!("-fplugin={}", install::plugin()?.display())].into_iter().chain(arguments).collect())
    }
}

/// Build systems and compiler caches see the command, but not the files that a plugin reads.
fn digest_of(file: &Path) -> Result<String> {
    Ok(format!("config-digest={}", &blake3::hash(&fs::read(file)?).to_hex()[..16]))
}
