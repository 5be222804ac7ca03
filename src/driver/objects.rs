//! Reads the facts in objects, archives, shared libraries, executables and facts files.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use object::read::archive::ArchiveFile;
use object::{Object, ObjectSection};

use super::{bitcode, facts_file, records};
use crate::facts::{self, Packed, Pool};

const UNREADABLE: &str = "cannot read the file";

#[derive(Default)]
pub struct Contents {
    pub units: Vec<Packed>,
    /// Present in a file that a scan wrote.
    pub header: Option<facts_file::Header>,
    /// The members of an archive that hold no facts.
    pub bare_members: Vec<String>,
}

pub fn read(path: &Path, pool: &Arc<Pool>) -> Result<Contents> {
    let (mut file, mut bytes) = (File::open(path).context(UNREADABLE)?, Vec::new());
    (&file).take(facts_file::MAGIC.len() as u64).read_to_end(&mut bytes).context(UNREADABLE)?;
    let mut contents = Contents::default();
    if bytes == facts_file::MAGIC {
        let (header, units) = facts_file::read(file, pool)?;
        return Ok(Contents { units, header: Some(header), ..contents });
    }
    file.read_to_end(&mut bytes).context(UNREADABLE)?;
    if bytes.starts_with(&object::archive::MAGIC) || bytes.starts_with(&object::archive::THIN_MAGIC) {
        read_archive(path, &bytes, pool, &mut contents)?;
    } else {
        contents.units =
            units_in(&bytes, pool)?.context("it is not an ELF file, an archive, LLVM bitcode or a facts file")?;
    }
    if contents.units.is_empty() {
        bail!("it holds no facts; compile with the flags that 'seqpoint flags --embed' prints");
    }
    Ok(contents)
}

fn read_archive(path: &Path, bytes: &[u8], pool: &Arc<Pool>, contents: &mut Contents) -> Result<()> {
    const DAMAGED: &str = "the archive is damaged";
    for member in ArchiveFile::parse(bytes).context(DAMAGED)?.members() {
        let member = member.context(DAMAGED)?;
        let name = String::from_utf8_lossy(member.name()).into_owned();
        let units = if member.is_thin() {
            let file = path.with_file_name(&name);
            units_in(&fs::read(&file).with_context(|| format!("cannot read its member {}", file.display()))?, pool)
        } else {
            units_in(member.data(bytes).context(DAMAGED)?, pool)
        };
        match units.with_context(|| format!("in its member {name}"))? {
            Some(units) if !units.is_empty() => contents.units.extend(units),
            _ => contents.bare_members.push(name),
        }
    }
    Ok(())
}

/// `None` for a kind of file that never holds facts.
fn units_in(bytes: &[u8], pool: &Arc<Pool>) -> Result<Option<Vec<Packed>>> {
    if bytes.starts_with(facts::MAGIC) {
        return records::read(bytes, pool).map(Some);
    }
    if bitcode::is_bitcode(bytes) {
        let section = bitcode::section(bytes, facts::SECTION).context("the LLVM bitcode is damaged")?;
        return records::read(&*section, pool).map(Some);
    }
    if !bytes.starts_with(&object::elf::ELFMAG) {
        return Ok(None);
    }
    const DAMAGED: &str = "the ELF file is damaged";
    let file = object::File::parse(bytes).context(DAMAGED)?;
    let mut units = Vec::new();
    for section in file.sections().filter(|section| section.name() == Ok(facts::SECTION)) {
        let found = records::read(section.data().context(DAMAGED)?, pool)?;
        ensure!(!found.is_empty(), "its {} section is damaged", facts::SECTION);
        units.extend(found);
    }
    Ok(Some(units))
}
