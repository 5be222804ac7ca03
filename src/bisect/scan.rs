//! What the runs say about the findings of an earlier scan.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::log::{Log, Site};
use super::search::Outcome;
use crate::encoding::read_text;
use crate::report::format::json::Tested;
use crate::report::format::sources::Sources;

#[derive(Deserialize)]
struct Document {
    version: u32,
    findings: Vec<Scanned>,
}

#[derive(Deserialize)]
pub struct Scanned {
    file: String,
    line: u32,
    column: u32,
    fingerprint: String,
}

pub fn read(path: &Path) -> Result<Vec<Scanned>> {
    let text = read_text(path).map_err(anyhow::Error::msg)?;
    let document: Document = serde_json::from_str(&text)
        .with_context(|| format!("{} is not what 'seqpoint scan --format json' writes", path.display()))?;
    ensure!(document.version == 1, "{} is a report of version {}, not 1", path.display(), document.version);
    // Otherwise every finding would seem never to have run.
    if let Some(lost) = document.findings.iter().find(|finding| !Path::new(&finding.file).exists()) {
        anyhow::bail!("{} names {}, which is not there; run from the scan's directory", path.display(), lost.file);
    }
    Ok(document.findings)
}

pub fn compare(scanned: Vec<Scanned>, outcome: &Outcome, log: &Log, sources: &Sources) -> Vec<Tested> {
    let test = |Scanned { file, line, column, fingerprint }| {
        let real = Path::new(&file).canonicalize().unwrap_or_default();
        let holds = |site: &Site| {
            Path::new(&site.location.file) == real && {
                let span = sources.span(&site.location);
                ((span.line, span.column)..(span.end_line, span.end_column)).contains(&(line, column))
            }
        };
        let result = if outcome.culprits.iter().flat_map(|it| &it.expressions).any(|id| holds(&log.ran[id])) {
            "confirmed"
        } else if log.left_alone.values().any(holds) {
            "left-alone"
        } else if outcome.harmless.iter().any(|id| holds(&log.ran[id])) {
            "no-difference"
        } else {
            "never-ran"
        };
        Tested { file, line, column, fingerprint, result }
    };
    scanned.into_iter().map(test).collect()
}
