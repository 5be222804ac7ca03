//! What seqpoint does inside Clang.

pub mod arguments;
mod emit;
mod fixes;

use crate::facts::{self, SECTION};
use crate::frontend::{Expressions, Form, Host, Level, LiveSites, capture};
use crate::judge;
use arguments::Arguments;

/// An error is the engine's own failure, which must not stop the compile.
pub fn run(host: &Host, arguments: &Arguments) -> Result<(), String> {
    if let Some((questions, answers)) = arguments.fixes.as_ref().zip(arguments.facts.as_ref()) {
        return fixes::answer(host, questions, answers).map_err(|error| error.to_string());
    }
    let expressions =
        if arguments.settings.needs_every_expression() { Expressions::All } else { Expressions::Suspects };
    if arguments.facts.is_some() || arguments.embed {
        let stored = if arguments.all_expressions { Expressions::All } else { expressions };
        let mut unit = capture(host, Form::Stored, stored)?;
        unit.output.clone_from(&arguments.output);
        let record = facts::encode(&unit)?;
        if arguments.embed {
            host.embed(SECTION, &record);
        }
        if let Some(path) = &arguments.facts {
            if let Err(error) = std::fs::write(path, record) {
                host.report(Level::Error, &format!("seqpoint: cannot write {}: {error}", path.display()), &[]);
            }
            return Ok(());
        }
    }
    let units = [capture(host, Form::Live, expressions)?];
    emit::outcome(host, judge::judge(&units, Some(&LiveSites::new(host)), &arguments.settings), arguments);
    Ok(())
}
