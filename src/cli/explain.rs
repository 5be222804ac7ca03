//! `seqpoint explain`.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use clap::ValueEnum;
use clap::builder::PossibleValuesParser;
use serde_json::{Value, json};

use super::options::{self, Compilation, Named};
use super::{Status, console};
use crate::driver::cache::Cache;
use crate::driver::capture::{self, Captured};
use crate::driver::command::{Compile, Language, flag};
use crate::driver::database;
use crate::explain::{self, Explanation, Target, dot, svg, text};
use crate::facts::Unit;
use crate::report::format::sources::Sources;
use crate::rule::{Model, Rule, Verdict};

const ALL_MODELS: &str = "all";

#[derive(clap::Args)]
pub struct Arguments {
    /// Where the expression is
    #[arg(value_name = "FILE:LINE[:COLUMN]", value_parser = parse_position)]
    #[arg(required_unless_present = "expression", conflicts_with = "expression")]
    position: Option<Position>,
    /// The expression itself, in C unless the flags choose C++
    #[arg(short, long, value_name = "EXPR", allow_hyphen_values = true)]
    expression: Option<String>,
    /// The declarations and functions that the expression uses
    #[arg(long, value_name = "DECLS", conflicts_with = "position")]
    decls: Option<String>,
    /// A further file of the program, for the functions that it defines
    #[arg(long, value_name = "FILE")]
    with: Vec<PathBuf>,
    /// Take the program and its flags from this compile_commands.json, or its directory
    #[arg(short = 'p', long, value_name = "BUILD_DIR", conflicts_with_all = ["expression", "with"])]
    build_dir: Option<PathBuf>,
    /// The form of the explanation
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Flags for Clang, such as -std=c11 -Iinclude
    #[arg(last = true, value_name = "COMPILER FLAGS")]
    flags: Vec<String>,
    /// The sequencing rules to judge by, or all to compare them [default: standard]
    #[arg(long, value_name = "NAME", help_heading = "Analysis")]
    #[arg(value_parser = PossibleValuesParser::new(Model::ALL.iter().map(|model| model.name()).chain([ALL_MODELS])))]
    model: Option<String>,
    /// Switch rules on
    #[arg(long, value_name = "RULES", help_heading = "Analysis", value_delimiter = ',')]
    #[arg(value_parser = Named(Rule::ALL, Rule::name))]
    enable: Vec<Rule>,
    /// Switch rules off
    #[arg(long, value_name = "RULES", help_heading = "Analysis", value_delimiter = ',')]
    #[arg(value_parser = Named(Rule::ALL, Rule::name), hide_possible_values = true)]
    disable: Vec<Rule>,
    /// The configuration [default: the nearest seqpoint.toml upwards]
    #[arg(long, value_name = "FILE", help_heading = "Analysis")]
    config: Option<PathBuf>,
    /// Read no configuration
    #[arg(long, help_heading = "Analysis", conflicts_with = "config")]
    no_config: bool,
    #[command(flatten)]
    compilation: Compilation,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
    Dot,
    Svg,
}

#[derive(Clone)]
struct Position {
    file: PathBuf,
    line: u32,
    column: Option<u32>,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let compares = arguments.model.as_deref() == Some(ALL_MODELS);
    let is_picture = matches!(arguments.format, Format::Dot | Format::Svg);
    ensure!(!(compares && is_picture), "a picture shows the order under one model; name it with --model");
    let analysis = options::Analysis {
        enable: arguments.enable.clone(),
        disable: arguments.disable.clone(),
        model: arguments.model.as_ref().and_then(|name| name.parse().ok()),
        config: arguments.config.clone(),
        no_config: arguments.no_config,
        ..options::Analysis::default()
    };
    let near =
        arguments.position.iter().filter_map(|position| position.file.parent()).chain(arguments.build_dir.as_deref());
    let settings = analysis.load(&near.collect::<Vec<_>>())?.settings;
    let models = if compares { Model::ALL } else { &[settings.model] };

    let (program, target) = match (&arguments.position, &arguments.expression) {
        (Some(position), _) => arguments.capture_file(position)?,
        (None, expression) => arguments.capture_expression(expression.as_deref().unwrap_or_default())?,
    };
    let is_compiled = program.units.iter().any(|unit| unit.source == target.file || unit.files.contains(&target.file));
    ensure!(is_compiled || arguments.build_dir.is_none(), "no unit of the database has code from {}", target.file);
    let explanations =
        explain::explain(&program.units, &target, &settings, models).with_context(|| match &arguments.position {
            Some(Position { file, line, column }) => {
                let column = column.map(|column| format!(":{column}")).unwrap_or_default();
                format!("no expression that is compiled and can be reached is at {}:{line}{column}", file.display())
            }
            None => "-e holds no expression that is evaluated".to_owned(),
        })?;
    let all: Vec<_> = models.iter().copied().zip(explanations).collect();
    let first = all[0].1.as_ref().map_err(|reason| anyhow!("{}", reason.replace(&program.scratch, "")))?;

    let sources = Sources::new();
    let position = arguments.position.is_some().then(|| sources.position(&first.location));
    console::print(&match arguments.format {
        Format::Text if compares => text::compare(&all, position.as_deref()),
        Format::Text => text::render(first, position.as_deref()),
        Format::Json => serde_json::to_string_pretty(&arguments.json(first, &all, &sources)?)? + "\n",
        Format::Dot => dot::render(first),
        Format::Svg => svg::render(first),
    })?;
    let is_faulty = all.iter().any(|(_, it)| it.as_ref().is_ok_and(|it| it.verdict != Verdict::Defined));
    Ok(match () {
        _ if program.has_failures => Status::Failed,
        _ if is_faulty => Status::Findings,
        _ => Status::Clean,
    })
}

struct Program {
    units: Vec<Unit>,
    /// Whether some unit is missing, and with it perhaps a callee.
    has_failures: bool,
    /// The directory of the files that were made for `-e`, which means nothing to the user.
    scratch: String,
}

impl Arguments {
    fn capture_file(&self, position: &Position) -> Result<(Program, Target)> {
        let Position { file, line, column } = position;
        let real = file.canonicalize().with_context(|| format!("cannot read {}", file.display()))?;
        let target = Target { file: real.to_string_lossy().into_owned(), line: Some(*line), column: *column };
        let Some(build_dir) = &self.build_dir else {
            return Ok((self.conclude(self.capture_with(file, &self.flags)?, &target.file)?, target));
        };
        let database = database::find(Some(build_dir), &[])?;
        let mut selection = database::select(&database, &[])?;
        let extra = flag::group(self.flags.clone());
        selection.compiles.iter_mut().for_each(|compile| compile.adjust(&[], &extra));
        let cache = database.parent().and_then(|home| Cache::open(&home.join(super::scan::CACHE_DIRECTORY)).ok());
        let mut captured = self.capture(&selection.compiles, cache.as_ref())?;
        captured.failures.extend(selection.failures);
        Ok((self.conclude(captured, &target.file)?, target))
    }

    /// The declarations go outside the function that holds the expression. If they do not compile there, they may
    /// hold statements, and go inside.
    fn capture_expression(&self, expression: &str) -> Result<(Program, Target)> {
        let scratch = tempfile::tempdir().context("cannot make a temporary directory")?;
        let directory = scratch.path().canonicalize()?;
        let write = |name: &str, text: &str| {
            let file = directory.join(name);
            fs::write(&file, text).map(|()| file).context("cannot write a temporary file")
        };
        // Named after their options, so that Clang's errors say where the mistake is.
        write("--decls", self.decls.as_deref().unwrap_or_default())?;
        let target = write("-e", &format!("{expression}\n;\n"))?.to_string_lossy().into_owned();
        let is_cxx = flag::group(self.flags.clone()).iter().any(|flag| flag.standard_language() == Some(Language::Cxx));
        let flags = [&self.flags[..], &["-iquote".to_owned(), ".".to_owned()]].concat();
        let attempt = |lines: [&str; 2]| {
            let text = format!("{}\n#include \"-e\"\n}}\n", lines.join("\n"));
            self.capture_with(&write(if is_cxx { "expression.cc" } else { "expression.c" }, &text)?, &flags)
        };
        let prefix = format!("{}/", directory.display());
        let error = |captured: &Captured| {
            let failure = captured.failures.iter().find(|failure| failure.file.starts_with(&prefix))?;
            Some(failure.reason.replace(&prefix, ""))
        };
        let (declarations, opening) = ("#include \"--decls\"", "void seqpoint_expression(void) {");
        let mut captured = attempt([declarations, opening])?;
        if let Some(reason) = error(&captured) {
            captured = attempt([opening, declarations])?;
            ensure!(error(&captured).is_none(), "cannot analyse the expression: {reason}");
        }
        let program = Program { scratch: prefix, ..self.conclude(captured, &target)? };
        Ok((program, Target { file: target, line: None, column: None }))
    }

    fn capture_with(&self, file: &Path, flags: &[String]) -> Result<Captured> {
        self.capture(&Compile::for_files(&[&[file.to_owned()], &self.with[..]].concat(), flags)?, None)
    }

    fn capture(&self, compiles: &[Compile], cache: Option<&Cache>) -> Result<Captured> {
        self.compilation.capture(compiles, vec!["all-expressions".to_owned()], cache)
    }

    /// Says what went wrong, and goes on unless it is the file with the expression that failed.
    fn conclude(&self, captured: Captured, file: &str) -> Result<Program> {
        let sources = Sources::new();
        captured.warnings.iter().for_each(|warning| console::warning(warning));
        for failure in &captured.failures {
            let message = format!("cannot analyse {}: {}", sources.path(&failure.file), failure.reason);
            ensure!(failure.file != file, "{message}");
            console::error(&message);
        }
        Ok(Program {
            has_failures: !captured.failures.is_empty(),
            units: capture::decode(captured.facts)?,
            scratch: String::new(),
        })
    }

    fn json(
        &self,
        first: &Explanation,
        all: &[(Model, Result<Explanation, String>)],
        sources: &Sources,
    ) -> Result<Value> {
        let mut value = serde_json::to_value(first)?;
        if self.position.is_some() {
            let span = sources.span(&first.location);
            (value["file"], value["line"], value["column"]) =
                (json!(sources.path(&first.location.file)), json!(span.line), json!(span.column));
        }
        if all.len() > 1 {
            value["models"] = serde_json::to_value(Vec::from_iter(all.iter().filter_map(|(_, it)| it.as_ref().ok())))?;
        }
        Ok(value)
    }
}

fn parse_position(text: &str) -> Result<Position> {
    fn split(text: &str) -> Option<(&str, u32)> {
        let (rest, number) = text.rsplit_once(':')?;
        Some((rest, number.parse().ok().filter(|&number| number > 0)?))
    }
    let (rest, last) = split(text.trim_end_matches(':')).context("expected FILE:LINE, such as main.c:12")?;
    Ok(match split(rest).filter(|_| !Path::new(rest).is_file()) {
        Some((file, line)) => Position { file: file.into(), line, column: Some(last) },
        None => Position { file: rest.into(), line: last, column: None },
    })
}
