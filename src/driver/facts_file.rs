//! The file that `scan --facts-out` writes: what the scan could not analyse, then its units' facts.
//!
//! In version 1 these are records. In version 2 each is a compressed [`Frame`], after its length as four little-endian
//! bytes.

use std::fmt;
use std::io::{self, Cursor, Read};
use std::ops::Range;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use serde_bytes::Bytes;

use super::capture::Failure;
use super::compression::{compress, decompress};
use super::{records, write_parts_atomically};
use crate::facts::{Packed, Piece, Pool, runs};

pub const MAGIC: &[u8] = b"seqpoint scan\n";
const VERSION: u8 = 2;
const DAMAGED: &str = "the facts file is damaged or cut short; write it again";

/// Travels with the facts, so that a merge of failed scans does not look clean.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Header {
    pub shard: Option<Shard>,
    pub failures: Vec<Failure>,
    pub skipped: usize,
}

#[derive(Serialize, Deserialize)]
struct Frame<'a, P> {
    /// Those that no earlier unit has. The pieces of a file are numbered in the order in which they come.
    #[serde(borrow)]
    new_pieces: Vec<&'a Bytes>,
    pieces: Vec<Range<u32>>,
    unit: P,
}

pub fn write(path: &Path, header: &Header, units: &[Packed]) -> Result<()> {
    let (mut parts, written) = (vec![postcard::to_stdvec(header)?], Pool::default());
    for unit in units {
        let (own, known) = (unit.pool.pieces(), written.pieces().len());
        let pieces = runs(unit.pieces.iter().map(|&piece| written.add(&own[piece as usize])));
        let written = written.pieces();
        let new_pieces = written[known..].iter().map(|bytes| Bytes::new(bytes)).collect();
        let frame = compress(&postcard::to_stdvec(&Frame { new_pieces, pieces, unit })?);
        parts.extend([u32::try_from(frame.len()).context("a unit's facts exceed 4 GiB")?.to_le_bytes().into(), frame]);
    }
    let payload: Vec<&[u8]> = parts.iter().map(Vec::as_slice).collect();
    let mut hasher = blake3::Hasher::new();
    payload.iter().for_each(|part| _ = hasher.update(part));
    let checksum = hasher.finalize();
    let parts = [&[MAGIC, &[VERSION], checksum.as_bytes()], &*payload].concat();
    write_parts_atomically(path, &parts).with_context(|| format!("cannot write {}", path.display()))
}

/// Reads what follows `MAGIC`, a part at a time.
pub fn read(mut input: impl Read, pool: &Arc<Pool>) -> Result<(Header, Vec<Packed>)> {
    let (mut version, mut checksum) = ([0], [0; blake3::OUT_LEN]);
    input.read_exact(&mut version).ok().context(DAMAGED)?;
    let [version] = version;
    ensure!(
        version <= VERSION,
        "the facts file has version {version}, newer than this seqpoint's {VERSION}; upgrade seqpoint"
    );
    ensure!(version > 0 && input.read_exact(&mut checksum).is_ok(), DAMAGED);
    let mut payload = Hashed { input, hasher: blake3::Hasher::new() };
    let contents = read_header(&mut payload).and_then(|(header, rest)| {
        let rest = rest.chain(&mut payload);
        Ok((header, if version == 1 { records::read(rest, pool)? } else { read_frames(rest, pool).context(DAMAGED)? }))
    });
    // A wrong checksum is the better explanation of any other fault.
    io::copy(&mut payload, &mut io::sink()).context("cannot read the file")?;
    ensure!(payload.hasher.finalize() == checksum, DAMAGED);
    contents
}

fn read_frames(mut input: impl Read, pool: &Arc<Pool>) -> Option<Vec<Packed>> {
    let (mut units, mut numbers, mut bytes) = (Vec::new(), Vec::<Piece>::new(), Vec::new());
    while input.by_ref().take(4).read_to_end(&mut bytes).ok()? > 0 {
        let length = u32::from_le_bytes(bytes.split_off(0).try_into().ok()?);
        input.by_ref().take(length.into()).read_to_end(&mut bytes).ok()?;
        let frame = decompress(&bytes)?;
        let Frame::<Packed> { new_pieces, pieces, mut unit } = postcard::from_bytes(&frame).ok()?;
        numbers.extend(new_pieces.into_iter().map(|piece| pool.add(piece)));
        for run in pieces {
            unit.pieces.extend_from_slice(numbers.get(run.start as usize..run.end as usize)?);
        }
        unit.pool = Arc::clone(pool);
        units.push(unit);
        bytes.clear();
    }
    Some(units)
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
