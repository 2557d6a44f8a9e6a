//! One pass over the IRIs and prefixed names of a text, before it is parsed.

use shoal_algebra::QueryError;
use shoal_model::hash::HashMap;

use super::{
    tokens::{Token, TokenKind, Tokens},
    vendors,
};
use crate::Prefixes;

/// Refuses the extensions of other stores, and returns those of the `defaults` that the text uses.
pub fn check<'a>(
    text: &'a str,
    is_update: bool,
    defaults: &'a Prefixes,
) -> Result<HashMap<&'a str, &'a str>, QueryError> {
    let (mut declared, mut used) = (HashMap::default(), HashMap::default());
    let mut position = TextPosition { is_update, ..TextPosition::default() };
    let mut before = [Token::default(); 2];
    for token in Tokens::of(text) {
        let [last, second] = before;
        if let Some(iri) = token.iri() {
            if let Some((prefix, _)) = last.name().filter(|_| second.is("PREFIX")) {
                declared.insert(prefix, iri);
            } else if position.is_matched_here() && !last.is("BASE") {
                vendors::check_iri(token.text, iri, "")?;
            }
        } else if let Some((prefix, local)) = token.name().filter(|_| !last.is("PREFIX")) {
            let namespace = declared.get(prefix).copied().or_else(|| {
                let namespace = defaults.get(prefix)?.as_str();
                used.insert(prefix, namespace);
                Some(namespace)
            });
            match namespace {
                Some(namespace) if position.is_matched_here() => {
                    vendors::check_iri(token.text, namespace, local)?
                }
                Some(_) => {}
                None => vendors::check_undeclared(token.text)?,
            }
        } else if position.braces == 0 && token.is("DEFINE") {
            return Err(vendors::pragma());
        } else if matches!(token.kind, TokenKind::Word | TokenKind::Symbol) {
            position.pass(token);
        }
        before = [token, last];
    }
    Ok(used)
}

#[derive(Default)]
struct TextPosition {
    is_update: bool,
    /// Whether the current operation of an update has reached its `USING` or `WHERE`.
    has_reached_pattern: bool,
    /// How many braces are open.
    braces: usize,
    /// How many braces were open at the keyword of the outermost open `SERVICE`.
    service: Option<usize>,
}

impl TextPosition {
    fn pass(&mut self, token: Token<'_>) {
        if token.is("{") {
            self.braces += 1;
        } else if token.is("}") {
            self.braces = self.braces.saturating_sub(1);
            self.service = self.service.filter(|braces| *braces < self.braces);
        } else if token.is("SERVICE") {
            self.service.get_or_insert(self.braces);
        } else if self.braces == 0 && token.is_any(&["USING", "WHERE", ";"]) {
            self.has_reached_pattern = !token.is(";");
        }
    }

    /// Whether Shoal matches the IRIs at this point against its data. An update may store another store's
    /// vocabulary, and the pattern of a `SERVICE` is for the other server to judge.
    fn is_matched_here(&self) -> bool {
        (!self.is_update || self.has_reached_pattern) && self.service.is_none_or(|at| at == self.braces)
    }
}
