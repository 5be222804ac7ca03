//! Feeds generated and damaged input to the two readers, and judges whatever they accept. Nothing may panic or hang.
//!
//! `SEQPOINT_FUZZ_SECONDS` makes each test go on for that long, and `SEQPOINT_SEED` picks other input.

mod facts;
mod flat;

use std::fmt::Debug;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{env, thread};

use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};

use crate::facts::Unit;
use crate::rule::{Model, Rule};
use crate::settings::Settings;

const CASES_PER_SEED: u32 = 256;
/// An input that takes this long has hung: the others take milliseconds.
const PATIENCE: Duration = Duration::from_secs(120);

/// How far an input got.
#[derive(Clone, Copy)]
enum Fate {
    Rejected,
    Clean,
    Faulted,
}

fn fuzz<T: Debug + Send + 'static>(inputs: impl Strategy<Value = T>, attempt: fn(T) -> Fate) {
    let number = |name| env::var(name).ok().map(|text| text.parse::<u64>().expect(name));
    let deadline = Instant::now() + Duration::from_secs(number("SEQPOINT_FUZZ_SECONDS").unwrap_or(0));
    let counts: [AtomicUsize; 3] = Default::default();
    for seed in number("SEQPOINT_SEED").unwrap_or(1).. {
        let config = ProptestConfig {
            cases: CASES_PER_SEED,
            rng_seed: RngSeed::Fixed(seed),
            failure_persistence: None,
            ..ProptestConfig::default()
        };
        let outcome = TestRunner::new(config).run(&inputs, |input| {
            let (sender, receiver) = mpsc::channel();
            thread::spawn(move || sender.send(attempt(input)));
            match receiver.recv_timeout(PATIENCE) {
                Ok(fate) => counts[fate as usize].fetch_add(1, Ordering::Relaxed),
                Err(RecvTimeoutError::Timeout) => return Err(TestCaseError::fail("it hangs")),
                Err(RecvTimeoutError::Disconnected) => return Err(TestCaseError::fail("it panics")),
            };
            Ok(())
        });
        outcome.unwrap_or_else(|failure| panic!("with SEQPOINT_SEED={seed}: {failure}"));
        if Instant::now() >= deadline {
            break;
        }
    }
    let [rejected, clean, faulted] = counts.map(AtomicUsize::into_inner);
    println!("{rejected} inputs were rejected, {clean} were clean and {faulted} had findings");
    assert!(rejected > 0 && faulted > 0, "the input no longer reaches every stage");
}

/// Links the units with the default settings, and with all rules under the given model.
fn judge(units: &[Unit], model: Model) -> Fate {
    let with_all_rules =
        |model| Settings { model, rules: Rule::ALL.iter().map(|&rule| (rule, true)).collect(), ..Settings::default() };
    let outcomes = [Settings::default(), with_all_rules(model)].map(|settings| crate::judge::link(units, &settings));
    match &outcomes[0] {
        outcome if !outcome.errors.is_empty() => Fate::Rejected,
        outcome if outcome.findings.is_empty() => Fate::Clean,
        _ => Fate::Faulted,
    }
}

fn models() -> impl Strategy<Value = Model> {
    prop_oneof![Just(Model::Standard), proptest::sample::select(Model::ALL)]
}
