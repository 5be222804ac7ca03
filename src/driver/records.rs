//! Reads a stream of records, which may not fit into memory.

use std::io::{BufReader, Read};
use std::sync::Arc;

use anyhow::{Context, Error, Result};
use rayon::prelude::*;

use crate::facts::{self, Packed, Pool};

/// Enough records to keep the cores busy.
const BATCH_BYTES: usize = 16 << 20;

pub fn read(input: impl Read, pool: &Arc<Pool>) -> Result<Vec<Packed>> {
    let (mut input, mut units, mut batch) = (BufReader::new(input), Vec::new(), Vec::new());
    loop {
        let has_more = facts::read_record(&mut input, &mut batch).context("cannot read the file")?;
        if has_more && batch.len() < BATCH_BYTES {
            continue;
        }
        let records = facts::records(&batch).map_err(Error::msg)?;
        for unit in records.par_iter().map(|record| Packed::new(record, pool)).collect::<Vec<_>>() {
            units.push(unit.map_err(Error::msg)?);
        }
        if !has_more {
            return Ok(units);
        }
        batch.clear();
    }
}
