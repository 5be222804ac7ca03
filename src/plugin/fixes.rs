//! Gives the command line the edits that it asks for.

use std::error::Error;
use std::fs;
use std::path::Path;

use crate::fix::{Answer, Ordering};
use crate::frontend::{Expressions, Form, Host, ask_for_fix, capture};

pub fn answer(host: &Host, questions: &Path, answers: &Path) -> Result<(), Box<dyn Error>> {
    let orderings: Vec<Ordering> = postcard::from_bytes(&fs::read(questions)?)?;
    capture(host, Form::Live, Expressions::Suspects)?;
    let all: Vec<Answer> = orderings.iter().map(|ordering| ask_for_fix(host, ordering)).collect();
    Ok(fs::write(answers, postcard::to_stdvec(&all)?)?)
}
