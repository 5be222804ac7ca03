//! Facts repeat names, paths and the text of macros, and shrink to a fraction for less than it costs to write them.

/// No byte of LZ4 stands for more than this many.
const HIGHEST_RATIO: usize = 255;

/// The length as four little-endian bytes, and an LZ4 block.
pub fn compress(bytes: &[u8]) -> Vec<u8> {
    lz4_flex::compress_prepend_size(bytes)
}

/// None if the bytes are damaged.
pub fn decompress(bytes: &[u8]) -> Option<Vec<u8>> {
    let (length, block) = lz4_flex::block::uncompressed_size(bytes).ok()?;
    (length / HIGHEST_RATIO <= block.len()).then(|| lz4_flex::decompress(block, length).ok())?
}
