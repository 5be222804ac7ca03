//! The last step, which can only make a witnessed finding milder. Here alone do the names of functions count.

use crate::program::Program;
use crate::rule::FaultKind;
use crate::settings::TriageNames;
use crate::witness::{Found, Touched};

/// The gravest finding, with the reason why it is benign, if it is.
pub fn choose(program: &Program, names: &TriageNames, found: Vec<Found>) -> Option<(Found, Option<&'static str>)> {
    let judged = found.into_iter().map(|mut found| {
        let is_data = matches!(found.witness.kind, FaultKind::Value | FaultKind::State | FaultKind::Numbering);
        if is_data && found.meeting.accesses.iter().all(|it| is_within(program, it, &names.generators, MADE_WITHIN)) {
            found.witness.kind = FaultKind::Random;
        }
        let reason = reason(program, names, &found);
        (found, reason)
    });
    judged.min_by_key(|(found, reason)| (reason.is_some(), found.witness.kind, found.rarity))
}

/// A generator's state is touched by the function of that name itself, or by its helpers.
const MADE_WITHIN: usize = 3;

fn reason(program: &Program, names: &TriageNames, found: &Found) -> Option<&'static str> {
    let within =
        |words: &[String]| found.meeting.accesses.each_ref().map(|it| is_within(program, it, words, usize::MAX));
    Some(match () {
        _ if found.is_rare() => "the two meet only on a rare path",
        _ if found.is_carved || (found.is_blank_memory && within(&names.allocators) == [true; 2]) => {
            "each only takes fresh memory from an allocator"
        }
        _ if within(&names.reporters).contains(&true) => "one of them is made only to report a failure",
        _ => return None,
    })
}

/// Whether one of the innermost `depth` functions on the way to an access has one of these words in its name.
fn is_within(program: &Program, access: &Touched, words: &[String], depth: usize) -> bool {
    let mut names = access.trace.steps.iter().skip(1).rev().take(depth).map(|step| program.symbols.name(step.entity));
    names.any(|name| words.iter().any(|word| has_word(name, word)))
}

/// `word` may have one letter before it, as in `xrand`, or two, as in `realloc`, and may end as a verb or a noun does.
pub fn has_word(name: &str, word: &str) -> bool {
    const LONGEST_PREFIX: usize = 2;
    const ENDINGS: [&str; 6] = ["", "s", "om", "ate", "ator", "er"];
    let mut parts = vec![String::new()];
    let mut is_after_lower = false;
    for letter in name.chars() {
        if !letter.is_alphabetic() || (letter.is_uppercase() && is_after_lower) {
            parts.push(String::new());
        }
        is_after_lower = letter.is_lowercase();
        parts
            .last_mut()
            .into_iter()
            .for_each(|part| part.extend(letter.to_lowercase().filter(|it| it.is_alphabetic())));
    }
    parts.iter().any(|part| {
        part.split_once(word).is_some_and(|(before, after)| before.len() <= LONGEST_PREFIX && ENDINGS.contains(&after))
    })
}

#[cfg(test)]
mod tests {
    use super::has_word;

    #[test]
    fn words_are_found_at_their_boundaries() {
        assert!(["P_Random", "xrand", "Rng::nextRand", "get_rand32"].iter().all(|name| has_word(name, "rand")));
        assert!(["read_operand", "brandish", "next"].iter().all(|name| !has_word(name, "rand")));
        assert!(
            has_word("xmalloc", "alloc")
                && has_word("Pool::allocate", "alloc")
                && !has_word("next_allocation", "alloc")
        );
    }
}
