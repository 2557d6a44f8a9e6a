//! A query's template is its text without comments, and with parameters for the IRIs of its patterns.
//!
//! An IRI is replaced only where the compiler treats all IRIs alike: within braces, outside parentheses, and
//! neither as a datatype, nor negated, nor as the name of a function.

use std::{borrow::Cow, fmt::Write};

use oxiri::Iri;

use super::{
    tokens::{Token, TokenKind, Tokens},
    vendors,
};
use crate::Prefixes;

const PLACEHOLDER: &str = "urn:x-shoal-parameter:";

pub struct QueryTemplate<'a> {
    /// A valid query, with placeholder IRIs for the parameters.
    pub text: String,
    /// The distinct IRIs that were replaced. Equal IRIs share a placeholder, so the text shows which are
    /// equal.
    pub parameters: Vec<Cow<'a, str>>,
}

impl<'a> QueryTemplate<'a> {
    /// Returns `None` if the text must be compiled as it is written.
    pub fn of(text: &'a str, defaults: &Prefixes) -> Option<Self> {
        // An escape can stand for any character, a bracket included.
        if text.contains('\\') || text.contains(PLACEHOLDER) {
            return None;
        }
        let mut template = Self { text: String::with_capacity(text.len()), parameters: Vec::new() };
        let (mut tokens, mut declared) = (Tokens::of(text).peekable(), Vec::new());
        let (mut braces, mut parentheses, mut last) = (0, 0, Token::default());
        while let Some(token) = tokens.next() {
            if token.start > last.span().end {
                template.text.push(' ');
            }
            let mut number = None;
            match (token.kind, token.text) {
                (TokenKind::Symbol, "{") => braces += 1,
                (TokenKind::Symbol, "}") => braces -= 1,
                (TokenKind::Symbol, "(") => parentheses += 1,
                (TokenKind::Symbol, ")") => parentheses -= 1,
                // A service's pattern is sent on as text, so it cannot have placeholders.
                (TokenKind::Word, _) if token.is("SERVICE") => return None,
                (TokenKind::Name, _) if last.is("PREFIX") => {
                    declared.push((token.name()?.0, tokens.peek()?.iri()?));
                }
                (TokenKind::Iri | TokenKind::Name, _)
                    if braces > 0
                        && parentheses == 0
                        && !matches!(last.text, "^" | "!")
                        && tokens.peek().is_none_or(|next| next.text != "(") =>
                {
                    if let Some(iri) = expand(token, &declared, defaults) {
                        number = Some(template.number_of(iri, token.text)?);
                    }
                }
                _ => {}
            }
            match number {
                Some(number) => write!(template.text, "<{PLACEHOLDER}{number}>").ok()?,
                None => template.text.push_str(token.text),
            }
            last = token;
        }
        Some(template)
    }

    /// The number of the parameter that this constant of the compiled template stands for.
    pub fn parameter_in(constant: &str) -> Option<usize> {
        constant.strip_prefix(PLACEHOLDER)?.parse().ok()
    }

    /// The parameter's number for an IRI. `None` if the parser would change or refuse the IRI.
    fn number_of(&mut self, iri: Cow<'a, str>, written: &str) -> Option<usize> {
        if let Some(number) = self.parameters.iter().position(|known| *known == iri) {
            return Some(number);
        }
        // Resolving against a base would take dot segments out.
        if iri.contains("/.") || iri.contains(":.") || iri.starts_with(PLACEHOLDER) {
            return None;
        }
        Iri::parse(&*iri).ok()?;
        vendors::check_iri(written, &iri, "").ok()?;
        self.parameters.push(iri);
        Some(self.parameters.len() - 1)
    }
}

/// The IRI that a token stands for. `None` for a name that is not simply its namespace followed by its local
/// part.
pub(super) fn expand<'a>(
    token: Token<'a>,
    declared: &[(&str, &str)],
    defaults: &Prefixes,
) -> Option<Cow<'a, str>> {
    let Some((prefix, local)) = token.name() else { return token.iri().map(Cow::Borrowed) };
    let own = declared.iter().rfind(|(name, _)| *name == prefix).map(|(_, namespace)| *namespace);
    let namespace = own.or_else(|| defaults.get(prefix).map(String::as_str))?;
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-');
    if !namespace.contains(':') || local.starts_with('-') || !local.bytes().all(is_plain) {
        return None;
    }
    Some([namespace, local].concat().into())
}
