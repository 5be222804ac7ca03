//! The file that `scan --facts-out` writes: what the scan could not analyse, then its units' facts.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::capture::{Facts, Failure};
use super::write_atomically;

pub const MAGIC: &[u8] = b"seqpoint scan\n";
const VERSION: u8 = 1;

/// Travels with the facts, so that a merge of failed scans does not look clean.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Header {
    pub shard: Option<Shard>,
    pub failures: Vec<Failure>,
    pub skipped: usize,
}

pub fn write(path: &Path, header: &Header, facts: &[Facts]) -> Result<()> {
    let mut payload = postcard::to_stdvec(header)?;
    facts.iter().for_each(|facts| payload.extend_from_slice(&facts.bytes));
    let bytes = [MAGIC, &[VERSION], blake3::hash(&payload).as_bytes(), &payload].concat();
    write_atomically(path, &bytes).with_context(|| format!("cannot write {}", path.display()))
}

/// The header and the units' records, from a file that starts with `MAGIC`.
pub fn parse(bytes: &[u8]) -> Result<(Header, &[u8])> {
    const DAMAGED: &str = "the facts file is damaged or cut short; write it again";
    let (&version, rest) = bytes[MAGIC.len()..].split_first().context(DAMAGED)?;
    ensure!(
        version <= VERSION,
        "the facts file has version {version}, newer than this seqpoint's {VERSION}; upgrade seqpoint"
    );
    let (checksum, payload) = rest.split_first_chunk().context(DAMAGED)?;
    ensure!(version == VERSION && blake3::hash(payload) == *checksum, DAMAGED);
    postcard::take_from_bytes(payload).context(DAMAGED)
}

/// One of `count` equal parts of a scan, numbered from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Shard {
    pub count: usize,
    pub number: usize,
}

impl Shard {
    /// Deals the items out in turn, which spreads each directory's units over all shards.
    pub fn take<T>(self, items: Vec<T>) -> Vec<T> {
        items.into_iter().skip(self.number - 1).step_by(self.count).collect()
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse =
            |(number, count): (&str, &str)| Some(Self { number: number.parse().ok()?, count: count.parse().ok()? });
        let shard = text.split_once('/').and_then(parse).filter(|shard| (1..=shard.count).contains(&shard.number));
        shard.ok_or("expected K/N with K from 1 to N, such as 2/3")
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}
