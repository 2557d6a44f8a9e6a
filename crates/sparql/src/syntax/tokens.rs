//! Splits text into SPARQL's tokens, always taking the longest. It accepts any text, and leaves errors to the
//! parser.

use std::ops::Range;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TokenKind {
    Iri,
    /// A prefixed name.
    Name,
    /// A keyword, or `a`.
    Word,
    Variable,
    BlankNode,
    String,
    LanguageTag,
    Number,
    #[default]
    Symbol,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    pub start: usize,
}

impl<'a> Token<'a> {
    pub fn span(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    /// Whether the token is this keyword or symbol.
    pub fn is(&self, text: &str) -> bool {
        self.text.eq_ignore_ascii_case(text)
    }

    pub fn is_any(&self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.is(text))
    }

    /// The text between the angle brackets, if the token is an IRI.
    pub fn iri(&self) -> Option<&'a str> {
        self.text.strip_prefix('<')?.strip_suffix('>')
    }

    /// The prefix and the local part, if the token is a prefixed name.
    pub fn name(&self) -> Option<(&'a str, &'a str)> {
        if self.kind == TokenKind::Name { self.text.split_once(':') } else { None }
    }
}

pub struct Tokens<'a> {
    text: &'a str,
    at: usize,
    /// No prefix starts before this offset. That saves scanning `a-b-c-…` once for each of its words.
    prefixless_until: usize,
}

impl<'a> Tokens<'a> {
    pub fn of(text: &'a str) -> Self {
        Self { text, at: 0, prefixless_until: 0 }
    }

    fn word_or_name(&mut self, rest: &[u8]) -> (TokenKind, usize) {
        if self.at >= self.prefixless_until {
            let prefix = run(rest, |byte| in_name(byte) || byte == b'.');
            if rest.get(prefix) == Some(&b':') && !rest[..prefix].ends_with(b".") {
                return (TokenKind::Name, prefix + 1 + local_length(&rest[prefix + 1..]));
            }
            self.prefixless_until = self.at + prefix;
        }
        (TokenKind::Word, run(rest, in_word))
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        loop {
            let rest = self.text.as_bytes().get(self.at..)?;
            let (&first, after) = rest.split_first()?;
            let (kind, length) = match first {
                b' ' | b'\t' | b'\r' | b'\n' => {
                    self.at += 1;
                    continue;
                }
                b'#' => {
                    self.at += run(rest, |byte| !matches!(byte, b'\r' | b'\n'));
                    continue;
                }
                b'"' | b'\'' => (TokenKind::String, string_length(rest, first).min(rest.len())),
                b'<' => {
                    iri_length(after).map_or((TokenKind::Symbol, 1), |length| (TokenKind::Iri, length + 2))
                }
                b'?' | b'$' if after.first().copied().is_some_and(in_word) => {
                    (TokenKind::Variable, 1 + run(after, in_word))
                }
                b'@' => (TokenKind::LanguageTag, 1 + run(after, in_name)),
                b'_' if after.starts_with(b":") => (TokenKind::BlankNode, 2 + local_length(&rest[2..])),
                _ => match number_length(rest) {
                    Some(length) => (TokenKind::Number, length),
                    None if first == b':' => (TokenKind::Name, 1 + local_length(after)),
                    None if in_word(first) => self.word_or_name(rest),
                    None => (TokenKind::Symbol, 1),
                },
            };
            let start = self.at;
            self.at += length;
            return Some(Token { kind, text: self.text.get(start..self.at)?, start });
        }
    }
}

/// The name of each variable in the text, without its `?` or `$`.
pub fn variable_names(text: &str) -> impl Iterator<Item = &str> {
    Tokens::of(text).filter(|token| token.kind == TokenKind::Variable).map(|token| &token.text[1..])
}

fn run(text: &[u8], belongs: impl Fn(u8) -> bool) -> usize {
    text.iter().take_while(|byte| belongs(**byte)).count()
}

fn in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

fn in_name(byte: u8) -> bool {
    in_word(byte) || byte == b'-'
}

/// A local name neither starts nor ends with a dot.
fn local_length(text: &[u8]) -> usize {
    let (mut at, mut length) = (0, 0);
    loop {
        match text[at..] {
            [b'.', ..] if at > 0 => at += 1,
            [b'\\', escaped, ..] if escaped.is_ascii() => (at, length) = (at + 2, at + 2),
            [byte, ..] if in_name(byte) || matches!(byte, b':' | b'%') => (at, length) = (at + 1, at + 1),
            _ => return length,
        }
    }
}

fn number_length(text: &[u8]) -> Option<usize> {
    let digits = |at: usize| run(&text[at..], |byte| byte.is_ascii_digit());
    let one_of = |at: usize, bytes: &[u8]| usize::from(text.get(at).is_some_and(|byte| bytes.contains(byte)));
    let sign = one_of(0, b"+-");
    let whole = digits(sign);
    let dot = one_of(sign + whole, b".");
    let fraction = digits(sign + whole + dot);
    let end = sign + whole + dot + fraction;
    if whole + fraction == 0 {
        return None;
    }
    if one_of(end, b"eE") == 1 {
        let exponent = end + 1 + one_of(end + 1, b"+-");
        if digits(exponent) > 0 {
            return Some(exponent + digits(exponent));
        }
    }
    Some(if fraction == 0 { sign + whole } else { end })
}

/// The length of the IRI that `text` starts with, where `text` follows a `<`. The closing `>` does not count.
pub fn iri_length(text: &[u8]) -> Option<usize> {
    let end = text.iter().position(|byte| *byte <= b' ' || b"<>\"{}|^`".contains(byte))?;
    (text[end] == b'>').then_some(end)
}

/// The length of the string that `text` starts with, including its quotes. It exceeds the text's length if
/// the string is not closed.
pub fn string_length(text: &[u8], quote: u8) -> usize {
    let long = [quote; 3];
    let delimiter = if text.starts_with(&long) { &long[..] } else { &long[..1] };
    let mut at = delimiter.len();
    while at < text.len() && !text[at..].starts_with(delimiter) {
        at += if text[at] == b'\\' { 2 } else { 1 };
    }
    at + delimiter.len()
}
