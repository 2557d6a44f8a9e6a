//! Syntax errors that point at the mistake and say what it is.
//!
//! The parser stops at the first token that no valid text could have there. This module finds that token, and
//! recognises the common mistakes that lead to it.

mod expected;
mod keywords;

use shoal_algebra::QueryError;
use spargebra::SparqlSyntaxError;

use self::{
    expected::Expected,
    keywords::{is_keyword, is_unknown_word},
};
use super::tokens::{Token, TokenKind, Tokens};

const MAX_MESSAGE_CHARS: usize = 200;
const MAX_EXCERPT_BYTES: usize = 32;

/// A byte offset, and what is wrong there.
type Mistake = (usize, String);

pub fn of_parser(error: &SparqlSyntaxError, text: &str) -> QueryError {
    let (offset, why) = match (error.offset(), error.expected()) {
        (Some(offset), Some(expected)) => ParseFailure::new(text, offset, Expected(expected)).mistake(),
        (Some(offset), None) => (offset, error.to_string()),
        (None, _) => return QueryError::Syntax(format!("syntax error: {error}")),
    };
    let cut = why.char_indices().nth(MAX_MESSAGE_CHARS).map(|(at, _)| format!("{}…", &why[..at]));
    QueryError::Syntax(format!("syntax error at {}: {}", line_and_column(text, offset), cut.unwrap_or(why)))
}

/// Where the parser stopped.
struct ParseFailure<'a> {
    text: &'a str,
    offset: usize,
    expected: Expected,
    /// The token at the offset. `None` at the end of the text.
    found: Option<Token<'a>>,
    /// The two tokens before the offset, the nearest first.
    before: [Token<'a>; 2],
    /// The brackets that are open at the offset, the innermost last.
    open: Vec<Token<'a>>,
}

impl<'a> ParseFailure<'a> {
    fn new(text: &'a str, offset: usize, expected: Expected) -> Self {
        let (mut before, mut open) = ([Token::default(); 2], Vec::new());
        let mut tokens = Tokens::of(text).peekable();
        while let Some(token) = tokens.next_if(|token| token.span().end <= offset) {
            match token.text {
                "{" | "(" | "[" => open.push(token),
                "}" | ")" | "]" => _ = open.pop(),
                _ => {}
            }
            before = [token, before[0]];
        }
        Self { text, offset, expected, found: tokens.next(), before, open }
    }

    fn mistake(&self) -> Mistake {
        if let Some(mistake) = self.found.into_iter().chain([self.before[0]]).rev().find_map(bad_string) {
            return mistake;
        }
        if let Some(feature) = self.expected.missing_feature() {
            return (self.before[0].start, feature.into());
        }
        let Some(found) = self.found else { return self.early_end() };
        self.bad_character()
            .or_else(|| self.bad_iri(found))
            .or_else(|| self.foreign_operator(found))
            .or_else(|| self.unknown_word(found))
            .or_else(|| self.unfinished_line(found))
            .unwrap_or_else(|| {
                (found.start, format!("unexpected {}; expected {}", excerpt(found), self.expected.summary()))
            })
    }

    fn early_end(&self) -> Mistake {
        let [last, _] = self.before;
        let why = match self.open.last() {
            _ if last.text.is_empty() => "the text is empty".into(),
            Some(open) => {
                format!("the {} at {} is not closed", excerpt(*open), line_and_column(self.text, open.start))
            }
            None => format!("the text ends too soon; expected {}", self.expected.summary()),
        };
        (last.span().end, why)
    }

    /// Text pasted from a document brings curly quotes, and spaces that look like any other.
    fn bad_character(&self) -> Option<Mistake> {
        let character = self.text.get(self.offset..)?.chars().next()?;
        if character.is_ascii_graphic() || character.is_ascii_whitespace() {
            return None;
        }
        let why = format!("the character U+{:04X} is not allowed here", u32::from(character));
        (!character.is_alphanumeric()).then_some((self.offset, why))
    }

    fn bad_iri(&self, found: Token<'_>) -> Option<Mistake> {
        if found.kind == TokenKind::Iri
            && self.expected.has_operator()
            && found.start == self.before[0].span().end
        {
            let why = format!("{} is an IRI: to compare, put spaces around < and >", excerpt(found));
            return Some((found.start, why));
        }
        if found.is("<") && self.expected.has("an IRI") {
            let why = "this IRI lacks its >, or holds a space or one of < \" { } | ^ `";
            return Some((found.start, why.into()));
        }
        let is_scheme = |token: &Token<'_>| {
            token.kind == TokenKind::Name
                && token.text.ends_with(':')
                && self.text[token.span().end..].starts_with("//")
        };
        let scheme = self.before.into_iter().chain([found]).find(is_scheme)?;
        Some((scheme.start, "an IRI needs < and > around it".into()))
    }

    fn foreign_operator(&self, found: Token<'_>) -> Option<Mistake> {
        const SPELLINGS: [(&str, &str); 9] = [
            ("==", "="),
            ("!==", "!="),
            ("=>", ">="),
            ("=<", "<="),
            ("<>", "!="),
            ("&", "&&"),
            ("|", "||"),
            ("AND", "&&"),
            ("OR", "||"),
        ];
        let start = if self.expected.has_operator() {
            found.start
        } else if self.expected.has("STRLEN") && self.before[0].is("=") {
            self.before[usize::from(self.before[1].is("!"))].start
        } else {
            return None;
        };
        let written = self.text.get(start..found.span().end)?;
        let (_, right) = SPELLINGS.iter().find(|(wrong, _)| written.eq_ignore_ascii_case(wrong))?;
        Some((start, format!("{written} is no operator of SPARQL; write {right}")))
    }

    fn unknown_word(&self, found: Token<'_>) -> Option<Mistake> {
        let is_declaration = self.before[0].is("PREFIX");
        (is_unknown_word(&found) && !is_declaration).then(|| {
            let (word, expected) = (excerpt(found), self.expected.summary());
            (found.start, format!("{word} is no keyword or function of SPARQL; expected {expected}"))
        })
    }

    /// A line that lacks its dot, its closing bracket or its last term fails only at the next line's start.
    fn unfinished_line(&self, found: Token<'_>) -> Option<Mistake> {
        let ([last, _], expected) = (self.before, &self.expected);
        let starts_line = self.text.get(last.span().end..found.start)?.contains('\n');
        let starts_triple = matches!(
            found.kind,
            TokenKind::Variable | TokenKind::Iri | TokenKind::Name | TokenKind::BlankNode
        ) || found.is("[");
        let starts_clause = found.is("}") || is_keyword(found.text);
        let is_in_brackets = self.open.last().is_some_and(|open| !open.is("{"));
        let lacks_term = (expected.has("a number") || expected.has_symbol("a")) && !expected.has_symbol("}");
        let is_unfinished = if starts_triple {
            expected.has_symbol(".") || is_in_brackets
        } else {
            starts_clause && (is_in_brackets || lacks_term)
        };
        (starts_line && is_unfinished).then(|| {
            (
                last.span().end,
                format!("something is missing after {}; expected {}", excerpt(last), expected.summary()),
            )
        })
    }
}

/// The mistake in a string token. `None` if the token is a valid string, or no string at all.
fn bad_string(token: Token<'_>) -> Option<Mistake> {
    let quote = token.text.chars().next().filter(|_| token.kind == TokenKind::String)?;
    let is_long = token.text.chars().take_while(|character| *character == quote).count() >= 3;
    let delimiter = &token.text[..if is_long { 3 } else { 1 }];
    let mut characters = token.text.char_indices().skip(delimiter.len());
    while let Some((at, character)) = characters.next() {
        let rest = &token.text[at..];
        match character {
            _ if rest == delimiter => return None,
            '\n' | '\r' if !is_long => break,
            '\\' if starts_with_escape(rest) => _ = characters.next(),
            '\\' => {
                return Some((
                    token.start + at,
                    "this is no valid escape; write \\\\ for a backslash".into(),
                ));
            }
            _ => {}
        }
    }
    Some((token.start, "this string is not closed".into()))
}

fn starts_with_escape(text: &str) -> bool {
    let is_code_point = |digits: usize| {
        let hex = text.get(2..2 + digits).filter(|hex| hex.bytes().all(|byte| byte.is_ascii_hexdigit()));
        hex.and_then(|hex| char::from_u32(u32::from_str_radix(hex, 16).ok()?)).is_some()
    };
    match text.as_bytes().get(1) {
        Some(b'u') => is_code_point(4),
        Some(b'U') => is_code_point(8),
        escaped => escaped.is_some_and(|byte| b"tbnrf\"'\\".contains(byte)),
    }
}

/// The line and column of an offset. Columns count characters, not bytes.
fn line_and_column(text: &str, offset: usize) -> String {
    let before = &text[..text.floor_char_boundary(offset)];
    let line = before.matches('\n').count() + 1;
    let column = before.chars().rev().take_while(|character| *character != '\n').count() + 1;
    format!("line {line}, column {column}")
}

fn excerpt(token: Token<'_>) -> String {
    if token.kind == TokenKind::Symbol {
        return format!("\"{}\"", token.text);
    }
    let shown = &token.text[..token.text.floor_char_boundary(MAX_EXCERPT_BYTES)];
    format!("{shown}{}", if shown.len() < token.text.len() { "…" } else { "" })
}
