//! The facts reader, on the facts of the case files with some numbers changed and the checksum made right.

use std::fs;
use std::process::Command;
use std::sync::LazyLock;

use proptest::collection::vec;
use proptest::prelude::*;

use super::{Fate, fuzz, judge, models};
use crate::facts::{Code, Definition, NodeFlags, Unit, decode_all, encode};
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
        compiles.then(|| decode_all(&fs::read(facts.path()).unwrap()).unwrap().remove(0))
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
    let mut defined: Vec<_> = unit.symbols.iter_mut().filter_map(|symbol| symbol.definition.as_mut()).collect();
    let chosen = body % defined.len();
    // Callers mostly follow their callees.
    for (_, definition) in
        defined.iter_mut().enumerate().filter(|(it, _)| !(chosen..chosen + BODIES_JUDGED).contains(it))
    {
        let mut body = definition.body().unwrap().into_owned();
        body.nodes.iter_mut().for_each(|node| node.flags.remove(NodeFlags::SUSPECT));
        definition.code = Code::encoded(&body);
    }
    let Definition { code: Code::Encoded(code), sites, .. } = &mut **defined[chosen] else { panic!("not stored") };
    match part {
        Part::Function => *code = edited(&edits, code.to_vec()).into(),
        Part::Sites => *sites = edited(&edits, sites.to_vec()).into(),
        Part::Record => {}
    }

    let mut record = encode(&unit).unwrap();
    if let Part::Record = part {
        let mut payload = edited(&edits, record.split_off(LENGTH_AND_CHECKSUM.end));
        let fields = [payload.len() as u32, crc32fast::hash(&payload)].map(u32::to_le_bytes);
        record[LENGTH_AND_CHECKSUM].copy_from_slice(fields.as_flattened());
        record.append(&mut payload);
    }
    decode_all(&record).map_or(Fate::Rejected, |units| judge(&units, model))
}

fn edited(edits: &[(usize, Edit)], mut bytes: Vec<u8>) -> Vec<u8> {
    for &(position, edit) in edits {
        let Some(at) = position.checked_rem(bytes.len()) else { break };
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
    bytes
}
