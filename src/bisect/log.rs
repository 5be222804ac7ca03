//! What reordered programs write down: a line for each expression as it first runs, and for each that was left alone.

use std::collections::BTreeMap;

use percent_encoding::percent_decode_str;

use super::choice::Id;
use crate::report::finding::Location;

pub const VARIABLE: &str = "SEQPOINT_REORDER_LOG";

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site {
    pub location: Location,
    pub function: String,
    pub is_cxx: bool,
}

#[derive(Default)]
pub struct Log {
    pub ran: BTreeMap<Id, Site>,
    /// Wholly or in part, in any program that started.
    pub left_alone: BTreeMap<Id, Site>,
}

impl Log {
    /// Takes in one line, and gives its expression if that ran. A process that was killed may leave half a line.
    pub fn add(&mut self, line: &str) -> Option<Id> {
        let skipped = line.strip_prefix('!');
        let (id, site) = parse(skipped.unwrap_or(line))?;
        let sites = if skipped.is_some() { &mut self.left_alone } else { &mut self.ran };
        // Instantiations share an id, and the report must not depend on which ran first.
        if sites.get(&id).is_none_or(|known| site < *known) {
            sites.insert(id, site);
        }
        skipped.is_none().then_some(id)
    }
}

fn parse(line: &str) -> Option<(Id, Site)> {
    let [id, file, line, column, end_line, end_column, language, function] = Vec::from_iter(line.split(' '))[..] else {
        return None;
    };
    let text = |encoded| percent_decode_str(encoded).decode_utf8_lossy().into_owned();
    let location = Location {
        file: text(file),
        line: line.parse().ok()?,
        column: column.parse().ok()?,
        end_line: end_line.parse().ok()?,
        end_column: end_column.parse().ok()?,
        handle: None,
    };
    Some((Id::parse(id)?, Site { location, function: text(function), is_cxx: language == "c++" }))
}
