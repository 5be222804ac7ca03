//! Reads the facts in objects, archives, shared libraries, executables and facts files.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use object::read::archive::ArchiveFile;
use object::{Object, ObjectSection};
use rayon::prelude::*;

use super::cache::Digest;
use super::{bitcode, facts_file};
use crate::facts::{self, Unit};

/// Each with the digest of its stored form.
type Units = Vec<(Digest, Unit)>;

#[derive(Default)]
pub struct Contents {
    pub units: Units,
    /// Present in a file that a scan wrote.
    pub header: Option<facts_file::Header>,
    /// The members of an archive that hold no facts.
    pub bare_members: Vec<String>,
}

pub fn read(path: &Path) -> Result<Contents> {
    let bytes = fs::read(path).context("cannot read the file")?;
    let mut contents = Contents::default();
    if bytes.starts_with(facts_file::MAGIC) {
        let (header, records) = facts_file::parse(&bytes)?;
        contents.units = decode(records)?;
        contents.header = Some(header);
        return Ok(contents);
    }
    if bytes.starts_with(&object::archive::MAGIC) || bytes.starts_with(&object::archive::THIN_MAGIC) {
        read_archive(path, &bytes, &mut contents)?;
    } else {
        contents.units =
            units_in(&bytes)?.context("it is not an ELF file, an archive, LLVM bitcode or a facts file")?;
    }
    if contents.units.is_empty() {
        bail!("it holds no facts; compile with the flags that 'seqpoint flags --embed' prints");
    }
    Ok(contents)
}

fn read_archive(path: &Path, bytes: &[u8], contents: &mut Contents) -> Result<()> {
    const DAMAGED: &str = "the archive is damaged";
    for member in ArchiveFile::parse(bytes).context(DAMAGED)?.members() {
        let member = member.context(DAMAGED)?;
        let name = String::from_utf8_lossy(member.name()).into_owned();
        let units = if member.is_thin() {
            let file = path.with_file_name(&name);
            units_in(&fs::read(&file).with_context(|| format!("cannot read its member {}", file.display()))?)
        } else {
            units_in(member.data(bytes).context(DAMAGED)?)
        };
        match units.with_context(|| format!("in its member {name}"))? {
            Some(units) if !units.is_empty() => contents.units.extend(units),
            _ => contents.bare_members.push(name),
        }
    }
    Ok(())
}

/// `None` for a kind of file that never holds facts.
fn units_in(bytes: &[u8]) -> Result<Option<Units>> {
    if bytes.starts_with(facts::MAGIC) {
        return decode(bytes).map(Some);
    }
    if bitcode::is_bitcode(bytes) {
        let section = bitcode::section(bytes, facts::SECTION).context("the LLVM bitcode is damaged")?;
        return decode(&section).map(Some);
    }
    if !bytes.starts_with(&object::elf::ELFMAG) {
        return Ok(None);
    }
    const DAMAGED: &str = "the ELF file is damaged";
    let file = object::File::parse(bytes).context(DAMAGED)?;
    let mut units = Vec::new();
    for section in file.sections().filter(|section| section.name() == Ok(facts::SECTION)) {
        let found = decode(section.data().context(DAMAGED)?)?;
        ensure!(!found.is_empty(), "its {} section is damaged", facts::SECTION);
        units.extend(found);
    }
    Ok(Some(units))
}

fn decode(records: &[u8]) -> Result<Units> {
    let records = facts::records(records).map_err(anyhow::Error::msg)?;
    let units: Vec<_> = records.par_iter().map(|it| Ok((blake3::hash(it.payload).into(), it.decode()?))).collect();
    units.into_iter().collect::<Result<_, String>>().map_err(anyhow::Error::msg)
}
