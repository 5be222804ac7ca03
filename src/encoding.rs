//! Reads the text files that people edit, however their editor saved them.

use std::fs;
use std::path::Path;

/// The file's text, from UTF-8 or UTF-16, without a byte-order mark and with `\n` ending each line.
/// The error names the file and, for a bad byte, its position.
pub fn read_text(path: &Path) -> Result<String, String> {
    let bytes = fs::read(path).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    let text = decode(&bytes).map_err(|error| format!("{}:{error}", path.display()))?;
    let text = text.trim_start_matches('\u{feff}');
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() })
}

/// `line:column` of the place that follows `before`.
pub fn position_after(before: &str) -> String {
    let last_line = before.rsplit('\n').next().unwrap_or_default();
    format!("{}:{}", before.matches('\n').count() + 1, last_line.chars().count() + 1)
}

/// Quotes a character, and gives the number of one that may look like another or like nothing.
pub fn name_character(character: char) -> String {
    if character.is_ascii() {
        format!("{character:?}")
    } else {
        format!("the character U+{:04X}", u32::from(character))
    }
}

fn decode(bytes: &[u8]) -> Result<String, String> {
    // Every format that we read starts with ASCII, so a zero byte gives away UTF-16 that has no mark.
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => {
            Err("1:1: the file is UTF-32 or not text; save it as UTF-8".to_owned())
        }
        [0xff, 0xfe, ..] | [_, 0, ..] => decode_utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, _, ..] => decode_utf16(bytes, u16::from_be_bytes),
        _ => str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
            let (valid, rest) = bytes.split_at(error.valid_up_to());
            let position = position_after(&String::from_utf8_lossy(valid));
            format!("{position}: byte 0x{:02X} is not valid UTF-8; save the file as UTF-8", rest[0])
        }),
    }
}

fn decode_utf16(bytes: &[u8], code_unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let mut text = String::new();
    let broken = |text: &str| format!("{}: broken UTF-16; save the file as UTF-8", position_after(text));
    for character in char::decode_utf16(pairs.iter().copied().map(code_unit)) {
        text.push(character.map_err(|_| broken(&text))?);
    }
    if odd_byte.is_empty() { Ok(text) } else { Err(broken(&text)) }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn utf16_reads_like_utf8(text in "\\[\\PC*") {
            for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes: Vec<u8> = text.encode_utf16().flat_map(to_bytes).collect();
                prop_assert_eq!(decode(&bytes), Ok(text.clone()));
            }
        }
    }

    #[test]
    fn a_bad_byte_is_located() {
        assert_eq!(decode(b"a\ncaf\xe9").unwrap_err(), "2:4: byte 0xE9 is not valid UTF-8; save the file as UTF-8");
        assert_eq!(decode(b"a\0b").unwrap_err(), "1:2: broken UTF-16; save the file as UTF-8");
    }
}
