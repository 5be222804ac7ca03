//! Gives one key to the copies of a header's function that a linker would keep apart, or that have no link name.

use xxhash_rust::xxh3::Xxh3;

use crate::facts::{Code, SymbolFlags, Unit};
use crate::stack::with_room;

/// Two such functions are one if they have the same code, come from the same line and mention the same things.
pub fn share_copies(unit: &mut Unit) {
    let mut is_seen = vec![false; unit.symbols.len()];
    (0..unit.symbols.len()).for_each(|symbol| _ = key_of(unit, symbol, &mut is_seen));
}

/// 0 for what belongs to this unit alone, as a static variable does and all that mentions it.
fn key_of(unit: &mut Unit, id: usize, is_seen: &mut [bool]) -> u64 {
    let symbol = &unit.symbols[id];
    if symbol.key != 0 || std::mem::replace(&mut is_seen[id], true) {
        return symbol.key;
    }
    let mut hasher = Xxh3::new();
    hasher.update(symbol.name.as_bytes());
    let Some(definition) = &symbol.definition else {
        // A function of the library that is known by its name alone is not linked, but is the same everywhere.
        is_seen[id] = false;
        return if symbol.has(SymbolFlags::STD) { hasher.digest() } else { 0 };
    };
    let (file, Code::Encoded(code)) = (&unit.files[definition.span.file as usize], &definition.code) else { return 0 };
    if *file == unit.source || !symbol.has(SymbolFlags::FUNCTION) {
        return 0;
    }
    hasher.update(file.as_bytes());
    hasher.update(
        &[definition.span.line, unit.language.year, unit.strict_aliasing.into()].map(u32::to_le_bytes).concat(),
    );
    hasher.update(code);
    for mention in definition.mentions.clone().into_iter().filter(|&mention| mention as usize != id) {
        match with_room(|| key_of(unit, mention as usize, is_seen)) {
            0 => return 0,
            key => hasher.update(&key.to_le_bytes()),
        }
    }
    unit.symbols[id].key = hasher.digest();
    unit.symbols[id].key
}
