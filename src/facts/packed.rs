//! A unit whose header material lies in a pool. Most of a unit comes from headers, and is the same in the next one.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::codec::{Checked, Reader, Writer, require};
use super::pool::{Piece, Pieces, Pool};
use super::record::Record;
use super::site::{SiteTable, Span};
use super::tags::SymbolFlags;
use super::unit::{Code, Definition, Symbol, Unit};

#[derive(Serialize, Deserialize)]
pub struct Packed {
    /// With only the symbols that its main file defines.
    pub unit: Unit,
    /// Of the record that it came from.
    pub digest: [u8; blake3::OUT_LEN],
    /// For each symbol its form, and for a pooled definition the numbers that hold in this unit alone.
    #[serde(with = "serde_bytes")]
    layout: Vec<u8>,
    /// The head of each pooled symbol, followed by the code of a definition.
    #[serde(skip)]
    pub pieces: Vec<Piece>,
    #[serde(skip)]
    pub pool: Arc<Pool>,
}

const OWN: u8 = 0;
const DECLARED: u8 = 1;
const DEFINED: u8 = 2;

#[derive(Serialize, Deserialize)]
struct Head<'a> {
    #[serde(with = "postcard::fixint::le")]
    key: u64,
    flags: SymbolFlags,
    name: &'a [u8],
    /// They number their files in the order of first use.
    sites: &'a [u8],
}

/// A symbol that has not been copied out yet.
pub enum Entry<'a> {
    Own(&'a Symbol),
    Pooled(Pooled<'a>),
}

pub struct Pooled<'a> {
    head: Head<'a>,
    definition: Option<PooledDefinition<'a>>,
}

struct PooledDefinition<'a> {
    span: Span,
    code: &'a Arc<[u8]>,
    files: &'a [u8],
    mentions: &'a [u8],
}

impl Packed {
    pub fn new(record: &Record, pool: &Arc<Pool>) -> Result<Self, String> {
        let mut unit = record.decode()?;
        let (mut layout, mut pieces) = (Writer::default(), Vec::new());
        let main_file = unit.files.iter().position(|file| *file == unit.source);
        let is_migrated = unit.migrated_flows.is_some();
        unit.symbols.retain(|symbol| {
            let mut head = Head { key: symbol.key, flags: symbol.flags, name: symbol.name.as_bytes(), sites: &[] };
            let mut add = |head: &Head| pieces.push(pool.add(&postcard::to_stdvec(head).unwrap_or_default()));
            let Some(definition) = &symbol.definition else {
                add(&head);
                layout.number(DECLARED);
                return false;
            };
            // An instantiation stands where it is first used, but its code is a header's.
            let is_own = main_file == Some(definition.span.file as usize) && !symbol.has(SymbolFlags::INSTANTIATION);
            let mut files = Vec::new();
            let local_number = |file: u32| {
                files.iter().position(|&known| known == file).unwrap_or_else(|| {
                    files.push(file);
                    files.len() - 1
                }) as u32
            };
            let sites = (!is_own && !is_migrated).then(|| renumbered(&definition.sites, local_number).ok());
            let Some(sites) = sites.flatten() else {
                layout.number(OWN);
                return true;
            };
            head.sites = &sites;
            add(&head);
            pieces.push(pool.add(&definition.code.bytes()));
            layout.number(DEFINED);
            let Span { file, line, column, end_line, end_column } = definition.span;
            [file, line, column, end_line.wrapping_sub(line), end_column].into_iter().for_each(|it| layout.number(it));
            for numbers in [&files, &definition.mentions] {
                let mut list = Writer::default();
                numbers.iter().for_each(|&number| list.number(number));
                layout.bytes(&list.0);
            }
            false
        });
        unit.symbols.shrink_to_fit();
        pieces.shrink_to_fit();
        layout.0.shrink_to_fit();
        Ok(Self { unit, digest: blake3::hash(record.payload).into(), layout: layout.0, pieces, pool: Arc::clone(pool) })
    }

    /// `pool` must be the pieces of the unit's own pool.
    pub fn entries<'a>(&'a self, pool: &'a Pieces) -> Checked<Vec<Entry<'a>>> {
        let (mut layout, mut entries) = (Reader(&self.layout), Vec::with_capacity(self.pieces.len()));
        let (mut own, mut pieces) = (self.unit.symbols.iter(), self.pieces.iter());
        let mut piece = || pieces.next().and_then(|&it| pool.get_index(it as usize)).ok_or("a piece is missing");
        while !layout.0.is_empty() {
            let form: u8 = layout.number()?;
            if form == OWN {
                entries.push(Entry::Own(own.next().ok_or("a symbol is missing")?));
                continue;
            }
            let head = postcard::from_bytes(piece()?).map_err(|_| "a symbol is cut short")?;
            let mut definition = None;
            if form == DEFINED {
                let (file, line, column) = (layout.number()?, layout.number::<u32>()?, layout.number()?);
                let (end_line, end_column) = (line.wrapping_add(layout.number()?), layout.number()?);
                let span = Span { file, line, column, end_line, end_column };
                let (files, mentions) = (layout.bytes()?, layout.bytes()?);
                definition = Some(PooledDefinition { span, code: piece()?, files, mentions });
            }
            entries.push(Entry::Pooled(Pooled { head, definition }));
        }
        Ok(entries)
    }

    /// The unit as it was before it was packed.
    pub fn unpack(&self) -> Checked<Unit> {
        let pool = self.pool.pieces();
        let symbols: Vec<_> = self.entries(&pool)?.iter().map(Entry::to_symbol).collect::<Checked<_>>()?;
        let mut mentions = symbols.iter().flat_map(|it| &it.definition).flat_map(|it| &it.mentions);
        require(mentions.all(|&symbol| (symbol as usize) < symbols.len()), "a symbol is out of range")?;
        Ok(self.with_symbols(symbols))
    }

    pub fn with_symbols(&self, symbols: Vec<Symbol>) -> Unit {
        let Unit { ref source, ref output, ref files, ref migrated_flows, .. } = self.unit;
        let (source, output, files) = (source.clone(), output.clone(), files.clone());
        Unit { source, output, files, symbols, migrated_flows: migrated_flows.clone(), ..self.unit }
    }
}

impl Entry<'_> {
    pub fn key(&self) -> u64 {
        match self {
            Self::Own(symbol) => symbol.key,
            Self::Pooled(pooled) => pooled.head.key,
        }
    }

    pub fn flags(&self) -> SymbolFlags {
        match self {
            Self::Own(symbol) => symbol.flags,
            Self::Pooled(pooled) => pooled.head.flags,
        }
    }

    /// Where it is defined, if it is.
    pub fn span(&self) -> Option<Span> {
        match self {
            Self::Own(symbol) => symbol.definition.as_ref().map(|it| it.span),
            Self::Pooled(pooled) => pooled.definition.as_ref().map(|it| it.span),
        }
    }

    pub fn to_declaration(&self) -> Checked<Symbol> {
        let name = match self {
            Self::Own(symbol) => &symbol.name,
            Self::Pooled(pooled) => str::from_utf8(pooled.head.name).map_err(|_| "a name is not UTF-8")?,
        };
        Ok(Symbol { name: name.into(), key: self.key(), flags: self.flags(), definition: None })
    }

    pub fn to_symbol(&self) -> Checked<Symbol> {
        let definition = match self {
            Self::Own(symbol) => return Ok((*symbol).clone()),
            Self::Pooled(Pooled { head, definition }) => definition.as_ref().map(|it| it.unpack(head)).transpose()?,
        };
        Ok(Symbol { definition: definition.map(Box::new), ..self.to_declaration()? })
    }
}

impl PooledDefinition<'_> {
    fn unpack(&self, head: &Head) -> Checked<Definition> {
        let files = numbers(self.files)?;
        Ok(Definition {
            mentions: numbers(self.mentions)?,
            span: self.span,
            code: Code::Encoded(Arc::clone(self.code)),
            sites: renumbered(head.sites, |file| files.get(file as usize).copied().unwrap_or(u32::MAX))?,
        })
    }
}

fn numbers(bytes: &[u8]) -> Checked<Vec<u32>> {
    let mut input = Reader(bytes);
    std::iter::from_fn(|| (!input.0.is_empty()).then(|| input.number())).collect()
}

fn renumbered(sites: &[u8], mut number: impl FnMut(u32) -> u32) -> Checked<Arc<[u8]>> {
    if sites.is_empty() {
        return Ok(Arc::default());
    }
    let mut table = SiteTable::decode(sites)?;
    let expansions = table.remarks.iter_mut().flat_map(|(_, remarks)| &mut remarks.expansions).map(|(_, span)| span);
    table.spans.iter_mut().map(|(_, span)| span).chain(expansions).for_each(|span| span.file = number(span.file));
    Ok(table.encode())
}
