//! The entry point inside Clang.

mod arguments;
mod capture;
mod emit;
mod entry;
mod sites;

use crate::analysis;
use crate::facts::SECTION;
use crate::flat::host::Host;
use crate::flat::raw::LEVEL_ERROR;
use crate::lower::Options;
use crate::rule::Rule;
use arguments::Arguments;
use capture::{Capture, Form};

/// An error is the engine's own failure, which must not stop the compile.
fn run(host: &Host, arguments: &Arguments) -> Result<(), String> {
    let keep_all_expressions = arguments.all_expressions || arguments.settings.needs_every_expression();
    let options = Options { strict_aliasing: host.unit()?.strict_aliasing, keep_all_expressions };
    let capture = |form| Capture::new(host, form, options)?.unit(&arguments.output);
    if arguments.facts.is_some() || arguments.embed {
        let record = capture(Form::Stored)?.encode()?;
        if arguments.embed {
            host.embed(SECTION, &record);
        }
        if let Some(path) = &arguments.facts {
            if let Err(error) = std::fs::write(path, record) {
                host.report(LEVEL_ERROR, &format!("seqpoint: cannot write {}: {error}", path.display()), &[]);
            }
            return Ok(());
        }
    }
    let units =
        [capture(if arguments.settings.is_enabled(Rule::Conditional) { Form::LiveAndWhole } else { Form::Live })?];
    let outcome = analysis::judge(&units, &sites::LiveSites::new(host, options), &arguments.settings);
    emit::outcome(host, &outcome, arguments);
    Ok(())
}
