//! Facts as bytes. A record delimits itself, so that a linker, or `cat`, can join any number of them.

use std::io::{self, BufRead, Read};

use super::unit::Unit;
use super::v1;

pub const MAGIC: &[u8; 8] = b"SEQPOINT";
pub const SECTION: &str = ".seqpoint";
const VERSION: u32 = 2;
/// The magic, then the version, the payload's length and its checksum, each as four little-endian bytes.
const HEADER_LENGTH: usize = 20;

pub fn encode(unit: &Unit) -> Result<Vec<u8>, String> {
    let mut record = postcard::to_extend(unit, vec![0; HEADER_LENGTH]).map_err(|error| error.to_string())?;
    let (header, payload) = record.split_at_mut(HEADER_LENGTH);
    let length = u32::try_from(payload.len()).map_err(|_| "the unit's facts exceed 4 GiB")?;
    let fields = [VERSION, length, crc32fast::hash(payload)].map(u32::to_le_bytes);
    header.copy_from_slice(&[MAGIC, fields.as_flattened()].concat());
    Ok(record)
}

#[cfg(test)]
pub fn decode_all(bytes: &[u8]) -> Result<Vec<Unit>, String> {
    records(bytes)?.iter().map(Record::decode).collect()
}

/// One unit's facts, of any version that this release reads.
pub struct Record<'a> {
    version: u32,
    pub payload: &'a [u8],
}

pub fn records(mut bytes: &[u8]) -> Result<Vec<Record<'_>>, String> {
    let mut records = Vec::new();
    while let Some(start) = bytes.iter().position(|&byte| byte != 0) {
        let (record, rest) = split_record(&bytes[start..])?;
        records.push(record);
        bytes = rest;
    }
    Ok(records)
}

/// Appends what should be the next record, for [`records`] to check. False if no other can follow.
pub fn read_record(input: &mut impl BufRead, bytes: &mut Vec<u8>) -> io::Result<bool> {
    while let padding @ 1.. = input.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
        input.consume(padding);
    }
    let start = bytes.len();
    input.take(HEADER_LENGTH as u64).read_to_end(bytes)?;
    let Some(&[_, _, _, _, a, b, c, d, ..]) = bytes[start..].strip_prefix(MAGIC) else { return Ok(false) };
    input.take(u32::from_le_bytes([a, b, c, d]).into()).read_to_end(bytes)?;
    Ok(true)
}

impl Record<'_> {
    pub fn decode(&self) -> Result<Unit, String> {
        if self.version == 1 {
            return v1::migrate(self.payload).map_err(|cause| damaged(&cause));
        }
        let unit: Unit = postcard::from_bytes(self.payload).map_err(|error| damaged(&error.to_string()))?;
        let mut mentions = unit.symbols.iter().flat_map(|it| &it.definition).flat_map(|it| &it.mentions);
        match mentions.all(|&symbol| (symbol as usize) < unit.symbols.len()) {
            true => Ok(unit),
            false => Err(damaged("a symbol is out of range")),
        }
    }
}

fn split_record(bytes: &[u8]) -> Result<(Record<'_>, &[u8]), String> {
    if !bytes.starts_with(MAGIC) {
        return Err(damaged("a record does not start with seqpoint's mark"));
    }
    let (header, rest) = bytes.split_at_checked(HEADER_LENGTH).ok_or_else(|| damaged("a record is cut short"))?;
    let field = |at: usize| u32::from_le_bytes([header[at], header[at + 1], header[at + 2], header[at + 3]]);
    let version = match field(8) {
        0 => return Err(damaged("a record has no version")),
        version @ 1..=VERSION => version,
        newer => {
            return Err(format!(
                "the facts have format version {newer}, from a newer seqpoint; this one reads up to version {VERSION}"
            ));
        }
    };
    let (payload, rest) = rest.split_at_checked(field(12) as usize).ok_or_else(|| damaged("a record is cut short"))?;
    if crc32fast::hash(payload) != field(16) {
        return Err(damaged("a checksum does not match"));
    }
    Ok((Record { version, payload }, rest))
}

pub fn damaged(cause: &str) -> String {
    format!("the facts are damaged: {cause}")
}
