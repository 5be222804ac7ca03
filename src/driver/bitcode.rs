//! Finds a section's bytes in an LTO object, where they are still the text of the module's assembly.
//!
//! The format is LLVM's bitstream. Only the module block is read: every block inside it states its length.

const MAGIC: &[u8] = b"BC\xc0\xde";
const WRAPPER_MAGIC: &[u8] = b"\xde\xc0\x17\x0b";
const MODULE_BLOCK: u64 = 8;
const MODULE_CODE_ASM: u64 = 4;

const END_BLOCK: u64 = 0;
const ENTER_SUBBLOCK: u64 = 1;
const DEFINE_ABBREVIATION: u64 = 2;
const UNABBREVIATED_RECORD: u64 = 3;

pub fn is_bitcode(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC) || bytes.starts_with(WRAPPER_MAGIC)
}

/// What the modules' assembly puts into the section `name`; `None` if the file is damaged.
pub fn section(bytes: &[u8], name: &str) -> Option<Vec<u8>> {
    let assembly = module_assembly(bytes)?;
    let mut section = Vec::new();
    let mut is_inside = false;
    for line in String::from_utf8_lossy(&assembly).lines() {
        let line = line.trim();
        match line.split_once([' ', '\t']).unwrap_or((line, "")) {
            (".pushsection", operands) => is_inside = operands.split(',').next()?.trim_matches([' ', '"']) == name,
            (".popsection", _) => is_inside = false,
            (".ascii", text) if is_inside => unescape(text.trim().strip_prefix('"')?.strip_suffix('"')?, &mut section)?,
            _ => {}
        }
    }
    Some(section)
}

fn unescape(text: &str, bytes: &mut Vec<u8>) -> Option<()> {
    let mut rest = text.as_bytes();
    while let Some((&first, after)) = rest.split_first() {
        let byte;
        (byte, rest) = match (first, after) {
            (b'\\', [literal @ (b'\\' | b'"'), after @ ..]) => (*literal, after),
            (b'\\', _) => {
                let digits = after.iter().take(3).take_while(|digit| digit.is_ascii_digit()).count();
                (u8::from_str_radix(str::from_utf8(&after[..digits]).ok()?, 8).ok()?, &after[digits..])
            }
            _ => (first, after),
        };
        bytes.push(byte);
    }
    Some(())
}

fn module_assembly(bytes: &[u8]) -> Option<Vec<u8>> {
    let mut bits = Bits { bytes, position: 0 };
    if bytes.starts_with(WRAPPER_MAGIC) {
        bits.position = 64;
        let (offset, size) = (usize::try_from(bits.fixed(32)?).ok()?, usize::try_from(bits.fixed(32)?).ok()?);
        bits = Bits { bytes: bytes.get(offset..)?.get(..size)?, position: 0 };
    }
    bits.skip_words(1)?;
    let mut assembly = Vec::new();
    // The file may end with padding, which is too short for a block.
    while bits.remaining() > 64 {
        (bits.fixed(2)? == ENTER_SUBBLOCK).then_some(())?;
        let block = bits.enter_block()?;
        if block.id == MODULE_BLOCK {
            assembly.extend(assembly_record(bits, block.width)?);
        }
        bits.skip_words(block.words)?;
    }
    Some(assembly)
}

/// Reads a module block up to its assembly, if it has any.
fn assembly_record(mut bits: Bits, width: u64) -> Option<Vec<u8>> {
    let mut abbreviations: Vec<Vec<Operand>> = Vec::new();
    loop {
        match bits.fixed(width)? {
            END_BLOCK => return Some(Vec::new()),
            ENTER_SUBBLOCK => {
                let block = bits.enter_block()?;
                bits.skip_words(block.words)?;
            }
            DEFINE_ABBREVIATION => {
                let count = bits.variable(5)?;
                abbreviations.push((0..count).map(|_| bits.operand_definition()).collect::<Option<_>>()?);
            }
            UNABBREVIATED_RECORD => {
                let (code, count) = (bits.variable(6)?, bits.variable(6)?);
                let mut values = (0..count).map(|_| bits.variable(6));
                // LLVM has no abbreviation for this record. It widens each `char`, so the low byte is the text.
                if code == MODULE_CODE_ASM {
                    return values.map(|value| Some(value?.to_le_bytes()[0])).collect();
                }
                values.try_for_each(|value| value.map(drop))?;
            }
            id => bits.skip_record(abbreviations.get(usize::try_from(id - 4).ok()?)?)?,
        }
    }
}

struct Block {
    id: u64,
    /// Of the abbreviation numbers inside it.
    width: u64,
    words: u64,
}

#[derive(Clone, Copy)]
enum Operand {
    Fixed(u64),
    Variable(u64),
    Array,
    Blob,
}

#[derive(Clone, Copy)]
struct Bits<'a> {
    bytes: &'a [u8],
    position: u64,
}

impl Bits<'_> {
    fn remaining(&self) -> u64 {
        (self.bytes.len() as u64 * 8).saturating_sub(self.position)
    }

    fn fixed(&mut self, width: u64) -> Option<u64> {
        (width <= 32 && width <= self.remaining()).then_some(())?;
        let covering = self.bytes[usize::try_from(self.position / 8).ok()?..].iter().take(5);
        let window = covering.rev().fold(0, |window, byte| window << 8 | u64::from(*byte));
        let value = window >> (self.position % 8) & ((1 << width) - 1);
        self.position += width;
        Some(value)
    }

    fn variable(&mut self, width: u64) -> Option<u64> {
        let payload = width.checked_sub(1).filter(|payload| *payload > 0)?;
        let mut value = 0;
        for shift in (0..64).step_by(usize::try_from(payload).ok()?) {
            let chunk = self.fixed(width)?;
            value |= (chunk & ((1 << payload) - 1)) << shift;
            if chunk >> payload == 0 {
                return Some(value);
            }
        }
        None
    }

    /// Moves to the next 32-bit boundary, and from there by `count` words.
    fn skip_words(&mut self, count: u64) -> Option<()> {
        self.position = self.position.next_multiple_of(32).checked_add(count.checked_mul(32)?)?;
        (self.position <= self.bytes.len() as u64 * 8).then_some(())
    }

    fn enter_block(&mut self) -> Option<Block> {
        let (id, width) = (self.variable(8)?, self.variable(4)?);
        self.skip_words(0)?;
        Some(Block { id, width, words: self.fixed(32)? })
    }

    fn operand_definition(&mut self) -> Option<Operand> {
        let is_literal = self.fixed(1)? == 1;
        if is_literal {
            return self.variable(8).map(|_| Operand::Fixed(0));
        }
        match self.fixed(3)? {
            1 => self.variable(5).map(Operand::Fixed),
            2 => self.variable(5).map(|width| if width == 0 { Operand::Fixed(0) } else { Operand::Variable(width) }),
            3 => Some(Operand::Array),
            4 => Some(Operand::Fixed(6)),
            5 => Some(Operand::Blob),
            _ => None,
        }
    }

    fn skip_record(&mut self, abbreviation: &[Operand]) -> Option<()> {
        let mut operands = abbreviation.iter().copied();
        while let Some(operand) = operands.next() {
            match operand {
                Operand::Array => {
                    let (element, count) = (operands.next()?, self.variable(6)?);
                    (count <= self.remaining()).then_some(())?;
                    (0..count).try_for_each(|_| self.skip_scalar(element))?;
                }
                Operand::Blob => {
                    let length = self.variable(6)?;
                    self.skip_words(length.div_ceil(4))?;
                }
                scalar => self.skip_scalar(scalar)?,
            }
        }
        Some(())
    }

    fn skip_scalar(&mut self, operand: Operand) -> Option<()> {
        match operand {
            Operand::Fixed(width) => self.fixed(width).map(drop),
            Operand::Variable(width) => self.variable(width).map(drop),
            Operand::Array | Operand::Blob => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..ProptestConfig::default() })]

        #[test]
        fn noise_in_a_module_yields_no_section(noise in prop::collection::vec(any::<u8>(), 0..200)) {
            let words = u32::try_from(noise.len() / 4).unwrap().to_le_bytes();
            let bytes = [MAGIC, b"\x21\x0c\0\0", &words, &noise].concat();
            prop_assert!(section(&bytes, ".seqpoint").is_none_or(|section| section.is_empty()));
        }
    }
}
