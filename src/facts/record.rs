//! Facts as bytes. A record delimits itself, so that a linker, or `cat`, can join any number of them.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::{Function, Site, SiteId, Unit};

pub const MAGIC: &[u8; 8] = b"SEQPOINT";
pub const SECTION: &str = ".seqpoint";
const VERSION: u32 = 1;
/// The magic, then the version, the payload's length and its checksum, each as four little-endian bytes.
const HEADER_LENGTH: usize = 20;

impl Unit {
    pub fn encode(&self) -> Result<Vec<u8>, String> {
        let mut record = postcard::to_extend(self, vec![0; HEADER_LENGTH]).map_err(|error| error.to_string())?;
        let (header, payload) = record.split_at_mut(HEADER_LENGTH);
        let length = u32::try_from(payload.len()).map_err(|_| "the unit's facts exceed 4 GiB")?;
        let fields = [VERSION, length, crc32fast::hash(payload)].map(u32::to_le_bytes);
        header.copy_from_slice(&[MAGIC, fields.as_flattened()].concat());
        Ok(record)
    }

    pub fn decode_all(mut bytes: &[u8]) -> Result<Vec<Unit>, String> {
        let mut units = Vec::new();
        while let Some(start) = bytes.iter().position(|&byte| byte != 0) {
            let (payload, rest) = split_record(&bytes[start..])?;
            let unit: Unit = postcard::from_bytes(payload).map_err(|error| damaged(&error.to_string()))?;
            unit.check().map_err(damaged)?;
            units.push(unit);
            bytes = rest;
        }
        Ok(units)
    }
}

fn split_record(bytes: &[u8]) -> Result<(&[u8], &[u8]), String> {
    if !bytes.starts_with(MAGIC) {
        return Err(damaged("a record does not start with seqpoint's mark"));
    }
    let (header, rest) = bytes.split_at_checked(HEADER_LENGTH).ok_or_else(|| damaged("a record is cut short"))?;
    let field = |at: usize| u32::from_le_bytes([header[at], header[at + 1], header[at + 2], header[at + 3]]);
    match field(8) {
        VERSION => {}
        0 => return Err(damaged("a record has no version")),
        newer => {
            return Err(format!(
                "the facts have format version {newer}, from a newer seqpoint; this one reads version {VERSION}"
            ));
        }
    }
    let (payload, rest) = rest.split_at_checked(field(12) as usize).ok_or_else(|| damaged("a record is cut short"))?;
    if crc32fast::hash(payload) != field(16) {
        return Err(damaged("a checksum does not match"));
    }
    Ok((payload, rest))
}

fn damaged(cause: &str) -> String {
    format!("the facts are damaged: {cause}")
}

/// A function and its sites. A link looks into few bodies, so each is decoded when it is first asked for.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Body {
    #[serde(with = "serde_bytes")]
    function_bytes: Box<[u8]>,
    #[serde(with = "serde_bytes")]
    site_bytes: Box<[u8]>,
    #[serde(skip)]
    function: OnceLock<Box<Result<Function, String>>>,
    #[serde(skip)]
    sites: OnceLock<Box<[(SiteId, Site)]>>,
}

impl Body {
    /// A body for use within this compile.
    pub fn live(function: Function) -> Self {
        Self { function: Box::new(Ok(function)).into(), ..Self::default() }
    }

    /// A body that this compile lowers when it is first asked for.
    pub fn deferred() -> Self {
        Self::default()
    }

    /// `sites` must be in ascending order.
    pub fn stored(function: &Function, sites: &[(SiteId, Site)]) -> Result<Self, String> {
        let function_bytes = postcard::to_stdvec(function).map_err(|error| error.to_string())?.into();
        let site_bytes = postcard::to_stdvec(sites).map_err(|error| error.to_string())?.into();
        Ok(Self { function_bytes, site_bytes, ..Self::default() })
    }

    pub fn function(&self, unit: &Unit, lower: impl FnOnce() -> Option<Function>) -> Result<&Function, String> {
        let decoded = self.function.get_or_init(|| Box::new(lower().map_or_else(|| self.decode(unit), Ok)));
        decoded.as_ref().as_ref().map_err(|error| format!("{}: {error}", unit.source))
    }

    fn decode(&self, unit: &Unit) -> Result<Function, String> {
        let function: Function =
            postcard::from_bytes(&self.function_bytes).map_err(|error| damaged(&error.to_string()))?;
        function.check(unit.symbols.len()).map_err(damaged)?;
        Ok(function)
    }

    pub(super) fn sites(&self) -> &[(SiteId, Site)] {
        self.sites.get_or_init(|| postcard::from_bytes(&self.site_bytes).unwrap_or_default())
    }
}
