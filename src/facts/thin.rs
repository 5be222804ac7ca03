//! Unpacks the units of one program, each without what an earlier one already holds.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::codec::Checked;
use super::packed::{Entry, Packed};
use super::record::damaged;
use super::tags::SymbolFlags;
use super::unit::{Symbol, Unit, compacted};
use crate::parallel;

/// What the units so far say about one key.
#[derive(Default)]
struct Known<'a> {
    /// The flags of its mentions, and whether they define it.
    forms: SmallVec<[(SymbolFlags, bool); 2]>,
    origin: Option<Origin<'a>>,
    /// Whether it has different definitions, between which each unit must choose.
    is_ambiguous: bool,
}

#[derive(PartialEq)]
enum Origin<'a> {
    Instantiation,
    Line(Option<&'a String>, u32),
}

/// The units link as the whole ones would, but only all together.
pub fn unpack_program(mut units: Vec<Packed>) -> anyhow::Result<Vec<Unit>> {
    units.sort_by(|a, b| a.unit.link_order().cmp(&b.unit.link_order()));
    let blame = |unit: &Packed, cause| anyhow::anyhow!("{}: {}", unit.unit.source, damaged(cause));
    let mut known = FxHashMap::default();
    let with_repeats = |unit| repeats(unit, &mut known).map(|it| (unit, it)).map_err(|cause| blame(unit, cause));
    let units: Vec<_> = units.iter().map(with_repeats).collect::<Result<_, _>>()?;
    known.retain(|_, it| it.is_ambiguous);
    let thinned = parallel::map(&units, |(unit, repeats)| {
        let is_needed = |id: usize, entry: &Entry| !repeats[id] || known.contains_key(&entry.key());
        thin(unit, is_needed).map_err(|cause| blame(unit, cause))
    });
    thinned.into_iter().collect()
}

/// For each symbol, whether an earlier one says the same.
fn repeats<'a>(unit: &'a Packed, known: &mut FxHashMap<u64, Known<'a>>) -> Checked<Vec<bool>> {
    let mut is_repeat = |entry: &Entry| {
        let known = known.entry(entry.key()).or_default();
        if let Some(span) = entry.span() {
            let origin = match entry.flags().contains(SymbolFlags::INSTANTIATION) {
                true => Origin::Instantiation,
                false => Origin::Line(unit.unit.files.get(span.file as usize), span.line),
            };
            known.is_ambiguous |= known.origin.as_ref().is_some_and(|it| *it != origin);
            known.origin = Some(origin);
        }
        let form = (entry.flags(), entry.span().is_some());
        let is_repeat = known.forms.contains(&form);
        known.forms.extend((!is_repeat).then_some(form));
        is_repeat
    };
    let pool = unit.pool.pieces();
    Ok(unit.entries(&pool)?.iter().map(|entry| entry.key() != 0 && is_repeat(entry)).collect())
}

/// A symbol that is not needed stays, as a declaration, only if a needed one mentions it.
fn thin(unit: &Packed, is_needed: impl Fn(usize, &Entry) -> bool) -> Checked<Unit> {
    // The bodies of a migrated unit hold the unit's own numbers.
    if unit.unit.migrated_flows.is_some() {
        return unit.unpack();
    }
    let pool = unit.pool.pieces();
    let entries = unit.entries(&pool)?;
    let needed = |(id, entry)| is_needed(id, entry).then(|| Entry::to_symbol(entry)).transpose();
    let mut symbols: Vec<Option<Symbol>> = entries.iter().enumerate().map(needed).collect::<Checked<_>>()?;
    let definitions = symbols.iter().flatten().flat_map(|symbol| &symbol.definition);
    for mention in definitions.flat_map(|it| it.mentions.iter().copied()).collect::<Vec<_>>() {
        let symbol = symbols.get_mut(mention as usize).ok_or("a symbol is out of range")?;
        if symbol.is_none() {
            *symbol = Some(entries[mention as usize].to_declaration()?);
        }
    }
    Ok(unit.with_symbols(compacted(symbols)))
}
