//! Links a program with what an earlier link has worked out. The result is that of a link from scratch, which a
//! debug build checks for each outline and footprint.

mod footprints;
mod outlines;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::identities::{Identities, Numbering};
use super::link::Program;
use super::stamps::Stamper;
use super::symbols::Symbols;
use crate::facts::Unit;
use crate::library::Declaration;

/// It holds only for links with the same declarations.
#[derive(Default, Serialize, Deserialize)]
pub struct Kept {
    outlines: outlines::KeptOutlines,
    footprints: footprints::KeptFootprints,
}

/// What a link could not take from the one before.
#[derive(Clone, Copy, Default)]
pub struct Redone {
    pub outlines: usize,
    pub footprints: usize,
}

impl Kept {
    /// Afterwards this holds what the new program needs, and no more.
    pub fn link<'a>(
        &mut self,
        units: &'a [Unit],
        declared: &'a BTreeMap<String, Declaration>,
    ) -> (Program<'a>, Stamper, Redone) {
        let (earlier, mut redone) = (std::mem::take(self), Redone::default());
        let symbols = Symbols::new(units, declared);
        let identities = Identities::new(&symbols);
        let mut program = Program::without_footprints(symbols, |symbols, entities| {
            self.outlines.obtain(&earlier.outlines, symbols, &identities, entities, &mut redone.outlines)
        });
        let numbering = Numbering::new(&identities, &program.symbols, &program.places);
        let digests = self.footprints.add_to(&mut program, &earlier.footprints, &numbering, &mut redone.footprints);
        let stamper = Stamper::new(&program, identities, numbering, digests);
        (program, stamper, redone)
    }
}
