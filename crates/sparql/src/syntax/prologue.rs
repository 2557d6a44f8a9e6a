//! Reads a text's declarations and its first keyword, without parsing it.

use super::tokens::{Token, TokenKind, Tokens};
use crate::Prefixes;

const UPDATE_KEYWORDS: [&str; 10] =
    ["INSERT", "DELETE", "WITH", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY"];

/// What a text asks for, judged by its first keyword.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RequestKind {
    /// `SELECT`, `ASK`, or something for the parser to complain about.
    Results,
    /// `CONSTRUCT` or `DESCRIBE`.
    Graph,
    Update,
}

impl RequestKind {
    pub fn of(text: &str) -> Self {
        match Tokens::of(text).find(|token| !in_prologue(token)) {
            Some(token) if token.is_any(&["CONSTRUCT", "DESCRIBE"]) => Self::Graph,
            Some(token) if token.is_any(&UPDATE_KEYWORDS) => Self::Update,
            _ => Self::Results,
        }
    }
}

/// The prefixes that the text declares at its start, with their IRIs as written.
pub fn declared_prefixes(text: &str) -> Prefixes {
    let prologue: Vec<_> = Tokens::of(text).take_while(in_prologue).collect();
    let declaration = |pair: &[Token<'_>]| Some((pair[0].name()?.0.to_owned(), pair[1].iri()?.to_owned()));
    prologue.windows(2).filter_map(declaration).collect()
}

/// How many IRIs and variables a `DESCRIBE` query lists.
pub fn described_terms(text: &str) -> usize {
    let mut tokens = Tokens::of(text).skip_while(in_prologue);
    if !tokens.next().is_some_and(|token| token.is("DESCRIBE")) {
        return 0;
    }
    tokens
        .take_while(|token| matches!(token.kind, TokenKind::Iri | TokenKind::Name | TokenKind::Variable))
        .count()
}

fn in_prologue(token: &Token<'_>) -> bool {
    matches!(token.kind, TokenKind::Name | TokenKind::Iri) || token.is_any(&["BASE", "PREFIX"])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_update_is_recognised_after_any_prologue() {
        for text in [
            "insert data { <a:s> <a:p> 1 }",
            "# SELECT\r\nBASE <a:>PREFIX select: <a:b#>DELETE DATA {",
            "PREFIX é: # not <this>\n <a:b#c> DROP ALL",
        ] {
            assert_eq!(RequestKind::of(text), RequestKind::Update, "{text}");
        }
    }

    #[test]
    fn everything_else_goes_as_a_query() {
        for text in ["PREFIX insert: <a:delete> SELECT * {}", "# INSERT\nASK {}", "PREFIX a: <", "ééééé", ""]
        {
            assert_eq!(RequestKind::of(text), RequestKind::Results, "{text}");
        }
        assert_eq!(RequestKind::of("PREFIX : <a:>describe:x"), RequestKind::Results);
        assert_eq!(RequestKind::of("PREFIX : <a:>describe :x"), RequestKind::Graph);
    }

    #[test]
    fn prefixes_come_from_the_prologue_only() {
        let found = declared_prefixes("BASE <b:> PREFIX : <a:> PREFIX x: <x:#> ASK { y:s <a:p> 1 }");
        assert_eq!(found, [("", "a:"), ("x", "x:#")].map(|(name, iri)| (name.into(), iri.into())).into());
    }
}
