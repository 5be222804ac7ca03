//! Asks Clang for the findings' edits, in a second run on the units that hold them.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use tempfile::NamedTempFile;

use super::options::{Compilation, Job};
use crate::driver::command::Compile;
use crate::fix::{Answer, Direction, Edit, Request};

/// From each unit that holds an expression: its edits, or its reason for none.
pub type Answers = Vec<Result<Vec<Edit>, String>>;

/// The answers to each request. A unit is asked only about its own findings, so that the others leave it cached.
pub fn ask(
    requests: &[Option<&Request>],
    direction: Direction,
    compiles: &[Compile],
    compilation: &Compilation,
    job: &Job,
) -> Result<Vec<Answers>> {
    let mut by_unit = BTreeMap::<&Path, Vec<(usize, &Request)>>::new();
    for (at, request) in requests.iter().enumerate().filter_map(|(at, request)| Some((at, (*request)?))) {
        for unit in &request.units {
            let own = by_unit.entry(Path::new(unit)).or_default();
            // A file that is compiled twice is listed twice.
            if own.last().is_none_or(|(last, _)| *last != at) {
                own.push((at, request));
            }
        }
    }
    let mut answers = vec![Vec::new(); requests.len()];
    if by_unit.is_empty() {
        return Ok(answers);
    }
    // A pipe cannot be read again.
    let requests_of = |file: &Path| by_unit.get(&*file.canonicalize().ok()?).filter(|_| file.is_file());
    let (mut asked, mut temporaries, mut job) = (Vec::new(), Vec::new(), *job);
    for (compile, own) in compiles.iter().filter_map(|compile| Some((compile, requests_of(&compile.file)?))) {
        let questions = postcard::to_stdvec(&Vec::from_iter(own.iter().map(|(_, it)| it.ordering(direction))))?;
        let kept = job.cache.and_then(|cache| cache.file_with(&questions).ok()?.into_os_string().into_string().ok());
        let path = if let Some(path) = kept {
            path
        } else {
            job.cache = None;
            let mut file = NamedTempFile::new().context("cannot make a temporary file")?;
            file.write_all(&questions)?;
            let path = file.path().display().to_string();
            temporaries.push(file.into_temp_path());
            path
        };
        asked.push(Compile { fixes: Some(path), ..compile.clone() });
    }
    let captured = compilation.capture(&asked, &job)?;
    for (unit, compile) in captured.fixes.iter().zip(&captured.compiles) {
        let own: Vec<Answer> = postcard::from_bytes(unit).context("the plugin's fixes are damaged")?;
        for ((at, _), answer) in requests_of(&compile.file).into_iter().flatten().zip(own) {
            answers[*at].extend(answer);
        }
    }
    for failure in &captured.failures {
        for (at, _) in by_unit.get(Path::new(&failure.file)).into_iter().flatten() {
            answers[*at].push(Err(format!("{} could not be analysed again", failure.file)));
        }
    }
    Ok(answers)
}
