//! Moves facts that were captured in one directory to another, since they name files by absolute path.

use std::path::{self, Path, PathBuf};
use std::str::FromStr;

use anyhow::{Context, Error, Result, ensure};

use super::cache::Digest;
use crate::facts::Unit;

#[derive(Clone)]
pub struct PathMap {
    old: PathBuf,
    new: PathBuf,
}

impl FromStr for PathMap {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (old, new) = text.split_once('=').context("expected OLD=NEW")?;
        ensure!(old.starts_with('/'), "OLD must be an absolute path");
        let new = Path::new(new).canonicalize().or_else(|_| path::absolute(new))?;
        Ok(Self { old: old.into(), new })
    }
}

pub fn apply_to_unit(maps: &[PathMap], unit: &mut Unit) {
    for path in unit.files.iter_mut().chain([&mut unit.source, &mut unit.output]) {
        apply(maps, path);
    }
}

/// Equal for one unit from two directories, once both are mapped. The symbols' keys are left out, since those of a
/// header's functions hash the path that it had.
pub fn digest(unit: &Unit) -> Digest {
    let mut hasher = blake3::Hasher::new();
    let mut add = |bytes: &[u8]| _ = hasher.update(&bytes.len().to_le_bytes()).update(bytes);
    let Unit { source, output, language, strict_aliasing, has_all_expressions, files, .. } = unit;
    add(format!("{:?}", (source, output, language, strict_aliasing, has_all_expressions, files)).as_bytes());
    for symbol in &unit.symbols {
        add(symbol.name.as_bytes());
        let Some(definition) = &symbol.definition else { continue };
        add(&Vec::from_iter(definition.mentions.iter().flat_map(|it| it.to_le_bytes())));
        add(&definition.sites);
        add(&definition.code.bytes());
    }
    hasher.finalize().into()
}

/// The first map that matches wins.
pub fn apply(maps: &[PathMap], path: &mut String) {
    let moved = maps.iter().find_map(|map| Some(map.new.join(Path::new(path).strip_prefix(&map.old).ok()?)));
    if let Some(moved) = moved {
        *path = moved.to_string_lossy().into_owned();
    }
}
