//! The file that `scan --facts-out` writes: what the scan could not analyse, then its units' facts.

use std::fmt;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::capture::{Facts, Failure};
use super::write_parts_atomically;

pub const MAGIC: &[u8] = b"seqpoint scan\n";
const VERSION: u8 = 1;
const DAMAGED: &str = "the facts file is damaged or cut short; write it again";

/// Travels with the facts, so that a merge of failed scans does not look clean.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Header {
    pub shard: Option<Shard>,
    pub failures: Vec<Failure>,
    pub skipped: usize,
}

pub fn write(path: &Path, header: &Header, facts: &[Facts]) -> Result<()> {
    let header = postcard::to_stdvec(header)?;
    let payload: Vec<&[u8]> = [&*header].into_iter().chain(facts.iter().map(|facts| &*facts.bytes)).collect();
    let mut hasher = blake3::Hasher::new();
    payload.iter().for_each(|part| _ = hasher.update(part));
    let checksum = hasher.finalize();
    let parts = [&[MAGIC, &[VERSION], checksum.as_bytes()], &*payload].concat();
    write_parts_atomically(path, &parts).with_context(|| format!("cannot write {}", path.display()))
}

/// Reads what follows `MAGIC`. The records are handed on as a stream, since they may not fit into memory.
pub fn read<T>(mut input: impl Read, records: impl FnOnce(&mut dyn Read) -> Result<T>) -> Result<(Header, T)> {
    let (mut version, mut checksum) = ([0], [0; blake3::OUT_LEN]);
    input.read_exact(&mut version).ok().context(DAMAGED)?;
    let [version] = version;
    ensure!(
        version <= VERSION,
        "the facts file has version {version}, newer than this seqpoint's {VERSION}; upgrade seqpoint"
    );
    ensure!(version == VERSION && input.read_exact(&mut checksum).is_ok(), DAMAGED);
    let mut payload = Hashed { input, hasher: blake3::Hasher::new() };
    let contents =
        read_header(&mut payload).and_then(|(header, rest)| Ok((header, records(&mut rest.chain(&mut payload))?)));
    // A wrong checksum is the better explanation of any other fault.
    io::copy(&mut payload, &mut io::sink()).context("cannot read the file")?;
    ensure!(payload.hasher.finalize() == checksum, DAMAGED);
    contents
}

/// The header does not state its length, so this also returns what was read beyond it.
fn read_header(input: &mut impl Read) -> Result<(Header, Cursor<Vec<u8>>)> {
    let mut bytes = Vec::new();
    loop {
        let added = input.take(bytes.len() as u64 + 1).read_to_end(&mut bytes)?;
        match postcard::take_from_bytes(&bytes) {
            Err(postcard::Error::DeserializeUnexpectedEnd) if added > 0 => {}
            result => return result.map(|(header, rest)| (header, Cursor::new(rest.to_vec()))).context(DAMAGED),
        }
    }
}

struct Hashed<R> {
    input: R,
    hasher: blake3::Hasher,
}

impl<R: Read> Read for Hashed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        self.hasher.update(&buffer[..count]);
        Ok(count)
    }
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
