//! The facts reader, on the facts of the case files with some numbers changed and the checksum made right.

use std::fs;
use std::process::Command;
use std::sync::LazyLock;

use proptest::collection::vec;
use proptest::prelude::*;

use super::{Fate, fuzz, judge, models};
use crate::facts::{Body, Unit};
use crate::rule::Model;

/// Where a record's header holds the payload's length and checksum. The payload follows.
const LENGTH_AND_CHECKSUM: std::ops::Range<usize> = 12..20;
/// Judging only a few bodies of a unit lets many more inputs be tried.
const BODIES_JUDGED: usize = 4;

static SAMPLES: LazyLock<Vec<Unit>> = LazyLock::new(|| {
    let cases = glob::glob(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/*/*.c*")).unwrap();
    let facts = tempfile::NamedTempFile::new().unwrap();
    let capture = |case: std::path::PathBuf| {
        let mut clang = Command::new(env!("SEQPOINT_CLANG"));
        clang.args(["-fsyntax-only", "-w", concat!("-fplugin=", env!("SEQPOINT_PLUGIN"))]);
        clang.arg("-fplugin-arg-seqpoint-all-expressions");
        clang.arg(format!("-fplugin-arg-seqpoint-facts={}", facts.path().display()));
        clang.args(case.extension().is_some_and(|it| it == "cpp").then_some("-std=c++20"));
        // A case that needs flags of its own is no loss.
        let compiles = clang.arg(case).output().unwrap().status.success();
        compiles.then(|| Unit::decode_all(&fs::read(facts.path()).unwrap()).unwrap().remove(0))
    };
    cases.flatten().filter_map(capture).collect()
});

#[derive(Debug)]
struct Input {
    sample: usize,
    body: usize,
    part: Part,
    edits: Vec<(usize, Edit)>,
    model: Model,
}

/// A body is stored behind its length, so an edit within it must be made before the unit is encoded.
#[derive(Clone, Copy, Debug)]
enum Part {
    Function,
    Sites,
    Record,
}

/// Facts are mostly numbers of variable length.
#[derive(Clone, Copy, Debug)]
enum Edit {
    Add(i8),
    Replace(u64),
    Insert(u8),
    Remove,
}

#[test]
fn damaged_facts_are_rejected_or_linked() {
    let extremes = (0..64u32, 0..3u64).prop_map(|(bits, less)| (u64::MAX >> bits).saturating_sub(less));
    let edit = prop_oneof![
        6 => (-3..=3i8).prop_map(Edit::Add),
        4 => (0..12u64).prop_map(Edit::Replace),
        2 => extremes.prop_map(Edit::Replace),
        2 => (0..2u64).prop_map(|less| Edit::Replace(u64::from(u32::MAX) - less)),
        2 => (0..2u64).prop_map(|less| Edit::Replace(u64::MAX - less)),
        1 => any::<u8>().prop_map(Edit::Insert),
        1 => Just(Edit::Remove),
    ];
    let part = prop_oneof![6 => Just(Part::Function), 1 => Just(Part::Sites), 2 => Just(Part::Record)];
    let inputs = (0..SAMPLES.len(), 0..1usize << 16, part, vec((0..1usize << 24, edit), 1..4), models());
    fuzz(inputs.prop_map(|(sample, body, part, edits, model)| Input { sample, body, part, edits, model }), attempt);
}

fn attempt(Input { sample, body, part, edits, model }: Input) -> Fate {
    let mut unit = SAMPLES[sample].clone();
    let mut defined: Vec<_> = unit.symbols.iter_mut().filter(|symbol| symbol.body.is_some()).collect();
    let chosen = body % defined.len();
    // Callers mostly follow their callees.
    for (index, symbol) in defined.iter_mut().enumerate() {
        symbol.has_suspects &= (chosen..chosen + BODIES_JUDGED).contains(&index);
    }
    let body = defined[chosen].body.as_mut().unwrap();
    let (mut function, mut sites): (Vec<u8>, Vec<u8>) = recast(body);
    match part {
        Part::Function => apply(&edits, &mut function),
        Part::Sites => apply(&edits, &mut sites),
        Part::Record => {}
    }
    *body = recast::<Body>(&(function, sites));

    let mut record = unit.encode().unwrap();
    if let Part::Record = part {
        let mut payload = record.split_off(LENGTH_AND_CHECKSUM.end);
        apply(&edits, &mut payload);
        let fields = [payload.len() as u32, crc32fast::hash(&payload)].map(u32::to_le_bytes);
        record[LENGTH_AND_CHECKSUM].copy_from_slice(fields.as_flattened());
        record.append(&mut payload);
    }
    Unit::decode_all(&record).map_or(Fate::Rejected, |units| judge(&units, model))
}

/// The value of another type that has the same encoding.
fn recast<T: serde::de::DeserializeOwned>(value: &impl serde::Serialize) -> T {
    postcard::from_bytes(&postcard::to_stdvec(value).unwrap()).unwrap()
}

fn apply(edits: &[(usize, Edit)], bytes: &mut Vec<u8>) {
    for &(position, edit) in edits {
        let Some(at) = position.checked_rem(bytes.len()) else { return };
        match edit {
            Edit::Add(amount) => bytes[at] = bytes[at].wrapping_add_signed(amount),
            Edit::Replace(number) => {
                let end = (at..bytes.len()).find(|&last| bytes[last] < 0x80).map_or(bytes.len(), |last| last + 1);
                bytes.splice(at..end, postcard::to_stdvec(&number).unwrap());
            }
            Edit::Insert(byte) => bytes.insert(at, byte),
            Edit::Remove => drop(bytes.remove(at)),
        }
    }
}
