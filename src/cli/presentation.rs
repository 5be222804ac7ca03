//! The options that say how and where a report is printed.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ColorChoice, ValueEnum};

use super::destination::Destination;
use crate::report::format::sources::Sources;
use crate::report::format::{Report, github, json, sarif, text};

#[derive(Args)]
pub struct Presentation {
    /// The form of the results
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
    /// Write the results to this file [default: standard output]
    #[arg(short = 'o', long = "output", value_name = "FILE")]
    file: Option<PathBuf>,
    /// When to use colour
    #[arg(long, value_name = "WHEN", default_value_t)]
    color: ColorChoice,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Concise,
    Json,
    Sarif,
    Github,
}

impl Presentation {
    /// `precious` are the files that the results must not overwrite.
    pub fn open<'a>(&self, precious: impl IntoIterator<Item = &'a PathBuf>) -> Result<Destination> {
        match self.color {
            ColorChoice::Auto => {}
            ColorChoice::Always => anstream::ColorChoice::Always.write_global(),
            ColorChoice::Never => anstream::ColorChoice::Never.write_global(),
        }
        Destination::open(self.file.as_deref(), precious)
    }

    pub fn print(&self, to: &Destination, report: &Report, detail: text::Detail, sources: &Sources) -> Result<()> {
        match self.format {
            Format::Text => to.print_styled(&text::render(report, detail, sources)),
            Format::Concise => to.print_styled(&text::render_concise(report, detail, sources)),
            Format::Json => to.print(&json::render(report, sources)?),
            Format::Sarif => to.print(&sarif::render(report, sources)?),
            Format::Github => to.print(&github::render(report, sources)),
        }
    }
}
