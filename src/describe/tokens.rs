//! A source file as tokens and comments, without preprocessing.

use std::ops::Range;

use crate::facts::Span;

const LONG_OPERATORS: [&str; 27] = [
    "<<=", ">>=", "<=>", "->*", "...", "->", "++", "--", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "+=", "-=",
    "*=", "/=", "%=", "&=", "|=", "^=", "::", ".*", "##",
];

#[derive(Clone, Debug)]
pub struct Token {
    bytes: Range<usize>,
    /// Whether it is in a line such as `#define`, continuations included.
    pub is_directive: bool,
}

#[derive(Default)]
pub struct File {
    bytes: Vec<u8>,
    line_starts: Vec<usize>,
    pub tokens: Vec<Token>,
    pub comments: Vec<Token>,
}

impl File {
    pub fn new(bytes: Vec<u8>) -> Self {
        let ends_line = |at: usize| bytes[at] == b'\n' || (bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n'));
        let line_starts =
            [0].into_iter().chain((0..bytes.len()).filter(|&at| ends_line(at)).map(|at| at + 1)).collect();
        let (mut tokens, mut comments, mut is_directive) = (Vec::new(), Vec::new(), false);
        let mut at = if bytes.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 };
        while at < bytes.len() {
            let rest = &bytes[at..];
            let (list, length) = match rest {
                [b'\\', b'\r', b'\n', ..] => (None, 3),
                [b'\\', b'\r' | b'\n', ..] => (None, 2),
                [b'\r' | b'\n', ..] => {
                    is_directive = false;
                    (None, 1)
                }
                [byte, ..] if byte.is_ascii_whitespace() => (None, 1),
                [b'/', b'/', ..] => (Some(&mut comments), line_length(rest)),
                [b'/', b'*', ..] => (Some(&mut comments), 2 + length_through(&rest[2..], b"*/")),
                _ => {
                    is_directive |= rest[0] == b'#';
                    (Some(&mut tokens), token_length(rest))
                }
            };
            list.into_iter().for_each(|list| list.push(Token { bytes: at..at + length, is_directive }));
            at += length;
        }
        Self { bytes, line_starts, tokens, comments }
    }

    /// Text that is not UTF-8 is taken as Latin-1.
    pub fn text(&self, token: &Token) -> String {
        let bytes = &self.bytes[token.bytes.clone()];
        str::from_utf8(bytes).map_or_else(|_| bytes.iter().copied().map(char::from).collect(), str::to_owned)
    }

    /// For comparing with names and operators. It is empty beyond the last token.
    pub fn spelling(&self, index: usize) -> &str {
        self.tokens.get(index).and_then(|token| str::from_utf8(&self.bytes[token.bytes.clone()]).ok()).unwrap_or("")
    }

    /// The first and the last.
    pub fn lines(&self, token: &Token) -> (u32, u32) {
        let line = |offset| self.line_starts.partition_point(|&start| start <= offset) as u32;
        (line(token.bytes.start), line(token.bytes.end - 1))
    }

    /// None unless the span starts and ends where tokens do, which it seldom does after an edit.
    pub fn tokens_of(&self, span: Span) -> Option<Range<usize>> {
        let offset = |line: u32, column: u32| {
            Some(self.line_starts.get(line.checked_sub(1)? as usize)? + column.checked_sub(1)? as usize)
        };
        let (start, end) = (offset(span.line, span.column)?, offset(span.end_line, span.end_column)?);
        let first = self.tokens.binary_search_by_key(&start, |token| token.bytes.start).ok()?;
        let last = self.tokens.binary_search_by_key(&end, |token| token.bytes.end).ok()?;
        (first <= last).then_some(first..last + 1)
    }

    pub fn tokens_on_lines_of(&self, span: Span) -> Range<usize> {
        let before = |line: u32| {
            let start = self.line_starts.get(line as usize).copied().unwrap_or(usize::MAX);
            self.tokens.partition_point(|token| token.bytes.start < start)
        };
        before(span.line.saturating_sub(1))..before(span.end_line)
    }

    /// The tokens on one line, without comments, and with a space where the source has any.
    pub fn join(&self, tokens: Range<usize>) -> String {
        let mut text = String::new();
        for index in tokens.clone() {
            let hugs =
                || matches!(self.spelling(index - 1), "(" | "[") || matches!(self.spelling(index), ")" | "]" | ",");
            if index > tokens.start && self.tokens[index - 1].bytes.end < self.tokens[index].bytes.start && !hugs() {
                text.push(' ');
            }
            text += &self.text(&self.tokens[index]);
        }
        text
    }
}

pub fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

fn line_length(text: &[u8]) -> usize {
    text.iter().position(|byte| matches!(byte, b'\n' | b'\r')).unwrap_or(text.len())
}

fn length_through(text: &[u8], end: &[u8]) -> usize {
    text.windows(end.len()).position(|window| window == end).map_or(text.len(), |at| at + end.len())
}

fn token_length(text: &[u8]) -> usize {
    match text {
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
            let goes_on = |pair: &[u8]| {
                is_word(pair[1]) || matches!(pair, [_, b'.' | b'\''] | [b'e' | b'E' | b'p' | b'P', b'+' | b'-'])
            };
            1 + text.windows(2).take_while(|pair| goes_on(pair)).count()
        }
        [b'"' | b'\'', ..] => literal_length(text),
        _ => match text.split_at(text.iter().take_while(|&&byte| is_word(byte)).count()) {
            ([], _) => LONG_OPERATORS.iter().find(|it| text.starts_with(it.as_bytes())).map_or(1, |it| it.len()),
            (prefix @ (b"R" | b"LR" | b"uR" | b"UR" | b"u8R"), [b'"', rest @ ..]) => {
                let delimiter = rest.split(|&byte| byte == b'(').next().unwrap_or_default();
                prefix.len() + 1 + length_through(rest, &[b")", delimiter, b"\""].concat())
            }
            (word, _) => word.len(),
        },
    }
}

/// A lone apostrophe, as in the prose of an `#error`, reaches to the end of its line.
fn literal_length(text: &[u8]) -> usize {
    let mut at = 1;
    loop {
        at += match &text[at..] {
            [] | [b'\n' | b'\r', ..] => return at,
            [byte, ..] if *byte == text[0] => return at + 1,
            [b'\\', b'\r', b'\n', ..] => 3,
            [b'\\', _, ..] => 2,
            _ => 1,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::File;

    #[test]
    fn literals_hide_comments_and_comments_hide_literals() {
        let file = File::new(br#"f( "/*\"", 1'0e+1 /* it's */, R"x(")//)x", '"' )>>=a // "#.to_vec());
        assert_eq!(file.join(0..file.tokens.len()), r#"f("/*\"", 1'0e+1, R"x(")//)x", '"')>>=a"#);
        assert_eq!((file.tokens.len(), file.comments.len()), (12, 2));
    }

    #[test]
    fn a_file_may_end_anywhere() {
        let text = b"#define A \\\r\n 'a\\'' /* b */ u8R\"(c)\" \"d\\\n\" 0x1p-1\r";
        for length in 0..=text.len() {
            let file = File::new(text[..length].to_vec());
            assert!(file.join(0..file.tokens.len()).len() <= length);
        }
    }
}
