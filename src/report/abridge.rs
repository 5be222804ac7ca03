//! Fits what a finding says into the room that a reader has.

use super::finding::{Access, Finding, Note};

const LINE_WIDTH: usize = 120;
/// A long path does not squeeze a message below this.
const LEAST_ROOM: usize = 48;
const LONGEST_CHAIN: usize = 4;
const ELLIPSIS: &str = "...";

impl Finding {
    /// The fullest message that fits a line such as `POSITION: warning: MESSAGE [seqpoint-RULE]`.
    pub fn headline(&self, position: &str) -> String {
        let frame = format!("{position}: warning:  [seqpoint-{}]", self.rule);
        let room = LINE_WIDTH.saturating_sub(frame.chars().count()).max(LEAST_ROOM);
        let fitting = [&self.message].into_iter().chain(&self.briefs).find(|text| text.chars().count() <= room);
        fitting.cloned().unwrap_or_else(|| by_its_ends(self.briefs.last().unwrap_or(&self.message), room))
    }
}

impl Access {
    /// The first call, the last call and the access, with one note for all that lies between.
    pub fn folded_chain(&self) -> Vec<Note> {
        match self.chain.as_slice() {
            [first, folded @ .., call, access] if self.chain.len() > LONGEST_CHAIN => {
                let message = format!("{}, and so on through {} more calls", first.message, folded.len());
                vec![Note { message, ..first.clone() }, call.clone(), access.clone()]
            }
            whole => whole.to_vec(),
        }
    }
}

/// Code in at most `room` characters. A call loses its last arguments first.
pub fn code(text: &str, room: usize) -> String {
    if text.chars().count() <= room {
        return text.to_owned();
    }
    let fits = |kept: &&str| kept.chars().count() + "...)".len() <= room;
    let kept = argument_starts(text).into_iter().map(|start| &text[..start]).find(fits);
    kept.map_or_else(|| by_its_ends(text, room), |kept| format!("{kept}{ELLIPSIS})"))
}

/// A call with an ellipsis for its arguments, if that is shorter.
pub fn without_arguments(text: &str) -> String {
    let folded = argument_starts(text).last().map(|&start| format!("{}{ELLIPSIS})", &text[..start]));
    folded.filter(|it| it.len() < text.len()).unwrap_or_else(|| text.to_owned())
}

/// Where each argument of the call that ends a text starts, from the last to the first.
fn argument_starts(text: &str) -> Vec<usize> {
    let (mut starts, mut depth, mut quote) = (Vec::new(), 0, None);
    let mut characters = text.char_indices().filter(|_| text.ends_with(')'));
    while let Some((at, character)) = characters.next() {
        match (quote, character) {
            (Some(_), '\\') => drop(characters.next()),
            (Some(open), _) => quote = quote.filter(|_| character != open),
            (_, '"' | '\'') => quote = Some(character),
            (_, '(') if depth == 0 => (starts, depth) = (vec![at + 1], 1),
            (_, '(' | '[' | '{') => depth += 1,
            (_, ')' | ']' | '}') => depth -= 1,
            (_, ',') if depth == 1 => starts.push(at + 1 + usize::from(text[at..].starts_with(", "))),
            _ => {}
        }
    }
    starts.reverse();
    starts
}

fn by_its_ends(text: &str, room: usize) -> String {
    let (characters, kept) = (Vec::from_iter(text.chars()), room - ELLIPSIS.len());
    let (start, end) = (&characters[..kept - kept / 3], &characters[characters.len() - kept / 3..]);
    format!("{}{ELLIPSIS}{}", String::from_iter(start), String::from_iter(end))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_call_keeps_its_callee_and_what_arguments_fit() {
        assert_eq!(super::code(r#"t(0).put(a, "é,(", g(b, c), d)"#, 24), r#"t(0).put(a, "é,(", ...)"#);
        assert_eq!(super::code("table.entries.first.next", 15), "table.en...next");
        assert_eq!(["f(x)", "f(first, 2)"].map(super::without_arguments), ["f(x)", "f(...)"]);
    }
}
