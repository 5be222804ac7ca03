//! `seqpoint explain`.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use anyhow::{Context, Result, anyhow, ensure};
use clap::ValueEnum;
use clap::builder::{NonEmptyStringValueParser, PossibleValuesParser};
use serde_json::{Value, json};

use super::destination::Destination;
use super::gather::{self, Lookup, Units};
use super::options::{self, Compilation, Job};
use super::{Status, console};
use crate::config::{Config, Exclusions};
use crate::driver::capture::Captured;
use crate::driver::command::{Compile, Language, flag};
use crate::explain::{self, Explanation, Target, dot, effects, svg, text};
use crate::facts::{Unit, unpack_program};
use crate::report::format::sources::Sources;
use crate::rule::{Model, Selector, Verdict};
use crate::settings::Settings;

const ALL_MODELS: &str = "all";

#[derive(clap::Args)]
pub struct Arguments {
    /// Where the expression is
    #[arg(value_name = "FILE:LINE[:COLUMN]", value_parser = parse_position)]
    #[arg(required_unless_present_any = ["expression", "object"], conflicts_with = "expression")]
    position: Option<Position>,
    /// The expression itself, in C unless the flags choose C++
    #[arg(short, long, value_name = "EXPR", allow_hyphen_values = true, conflicts_with = "build_dir")]
    expression: Option<String>,
    /// The declarations and functions that the expression uses
    #[arg(long, value_name = "DECLS", conflicts_with = "position", requires = "expression")]
    decls: Option<String>,
    /// A further file of the program, for the functions that it defines
    #[arg(long, value_name = "FILE", conflicts_with = "build_dir")]
    with: Vec<PathBuf>,
    /// List every access to this variable, member or library state: by the expression, or else in the program
    #[arg(long, value_name = "NAME", value_parser = NonEmptyStringValueParser::new(), conflicts_with = "model")]
    object: Option<String>,
    #[command(flatten)]
    lookup: Lookup,
    /// Write the explanation to this file [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Show the command of each unit that fails
    #[arg(short, long)]
    verbose: bool,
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
    #[arg(value_parser = options::selectors())]
    enable: Vec<Selector>,
    /// Switch rules off
    #[arg(long, value_name = "RULES", help_heading = "Analysis", value_delimiter = ',')]
    #[arg(value_parser = options::selectors(), hide_possible_values = true)]
    disable: Vec<Selector>,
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
    ensure!(!(arguments.object.is_some() && is_picture), "--object gives a list, in text or JSON");
    let destination = Destination::open(arguments.output.as_deref(), [])?;
    let analysis = options::Analysis {
        enable: arguments.enable.clone(),
        disable: arguments.disable.clone(),
        model: arguments.model.as_ref().and_then(|name| name.parse().ok()),
        config: arguments.config.clone(),
        no_config: arguments.no_config,
        ..options::Analysis::default()
    };
    let near = arguments
        .position
        .iter()
        .filter_map(|position| position.file.parent())
        .chain(arguments.lookup.build_dir.as_deref());
    let Config { settings, exclusions } = analysis.load(&near.collect::<Vec<_>>())?;
    let models = if compares { Model::ALL } else { &[settings.model] };

    let (program, target) = match (&arguments.position, &arguments.expression) {
        (Some(position), _) => arguments.capture_file(position, &exclusions).map(|(it, target)| (it, Some(target)))?,
        (None, Some(expression)) => arguments.capture_expression(expression).map(|(it, target)| (it, Some(target)))?,
        (None, None) => (arguments.capture_program(&exclusions)?, None),
    };
    let (None, Some(target)) = (&arguments.object, &target) else {
        destination.print(&arguments.list_effects(&program, target.as_ref(), &settings)?)?;
        return Ok(if program.has_failures { Status::Failed } else { Status::Clean });
    };
    let explanations =
        explain::explain(&program.units, target, &settings, models).with_context(|| match &arguments.position {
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
    destination.print(&match arguments.format {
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
    fn capture_file(&self, position: &Position, exclusions: &Exclusions) -> Result<(Program, Target)> {
        let Position { file, line, column } = position;
        let real = file.canonicalize().with_context(|| format!("cannot read {}", file.display()))?;
        let target = Target { file: real.to_string_lossy().into_owned(), line: Some(*line), column: *column };
        let (files, is_optional) = ([real], self.lookup.build_dir.is_none());
        if let Some(database) = self.lookup.find(&files, &self.flags)?.filter(|_| self.with.is_empty()) {
            let mut units = Units::select(&database, &files).context(gather::UNUSABLE)?;
            units.narrow_search();
            if !is_optional || !units.is_empty() {
                let captured = self.capture_database(&database, exclusions)?;
                let program = self.conclude(captured, &target.file, exclusions)?;
                if program.units.iter().any(|unit| unit.source == target.file || unit.files.contains(&target.file)) {
                    return Ok((program, target));
                }
            }
            ensure!(is_optional, "no unit of the database has code from {}", target.file);
            console::warning(&format!(
                "no unit of {} has code from {}, so it gets no flags",
                database.display(),
                file.display()
            ));
        }
        Ok((self.conclude(self.capture_with(file, &self.flags)?, &target.file, &Exclusions::default())?, target))
    }

    fn capture_program(&self, exclusions: &Exclusions) -> Result<Program> {
        if let Some(first) = self.with.first() {
            return self.conclude(self.capture_with(first, &self.flags)?, "", &Exclusions::default());
        }
        let database = self.lookup.find(&[], &self.flags)?;
        let database =
            database.context("--object needs a program; name its database with -p, or its files with --with")?;
        self.conclude(self.capture_database(&database, exclusions)?, "", exclusions)
    }

    fn capture_database(&self, database: &Path, exclusions: &Exclusions) -> Result<Captured> {
        let mut units = Units::select(database, &[])?;
        units.skip(exclusions);
        units.add_flags(&self.flags);
        let cache = gather::usual_cache(database);
        Ok(units.capture(&self.compilation, &Job { cache: cache.as_ref(), ..self.job() })?.captured)
    }

    fn list_effects(&self, program: &Program, target: Option<&Target>, settings: &Settings) -> Result<String> {
        let name = self.object.as_deref().unwrap_or_default();
        let effects = effects::list(&program.units, target, name, settings, &program.scratch)?;
        Ok(if self.format == Format::Json { serde_json::to_string_pretty(&effects)? + "\n" } else { effects.text() })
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
        let program = Program { scratch: prefix, ..self.conclude(captured, &target, &Exclusions::default())? };
        Ok((program, Target { file: target, line: None, column: None }))
    }

    fn capture_with(&self, file: &Path, flags: &[String]) -> Result<Captured> {
        let compiles = Compile::for_files(&[&[file.to_owned()], &self.with[..]].concat(), flags)?;
        self.compilation.capture(&compiles, &self.job())
    }

    fn job(&self) -> Job<'static> {
        static ARGUMENTS: LazyLock<[String; 1]> = LazyLock::new(|| ["all-expressions".to_owned()]);
        Job { plugin_arguments: &*ARGUMENTS, shows_commands: self.verbose, ..Job::default() }
    }

    /// Says what went wrong, and goes on unless it is the file with the expression that failed.
    fn conclude(&self, captured: Captured, file: &str, exclusions: &Exclusions) -> Result<Program> {
        let sources = Sources::new();
        captured.warnings.iter().for_each(|warning| console::warning(warning));
        for failure in &captured.failures {
            let message = format!("cannot analyse {}: {}", sources.path(&failure.file), failure.reason);
            ensure!(failure.file != file, "{message}");
            if exclusions.covers(&failure.file) { console::warning(&message) } else { console::error(&message) }
        }
        Ok(Program {
            has_failures: captured.failures.iter().any(|failure| !exclusions.covers(&failure.file)),
            units: unpack_program(captured.facts)?,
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
