//! Strips a query's text of its particular values, so that similar queries can be listed together.

use super::{
    template::expand,
    tokens::{Token, TokenKind, Tokens},
};
use crate::Prefixes;

const MAX_BYTES: usize = 2048;

/// Leaves out comments, prefix declarations, literals, and the IRIs that are neither functions nor
/// vocabulary. A list after `VALUES` or `IN` comes out the same whatever its length.
pub fn generalise(text: &str, defaults: &Prefixes, is_vocabulary: impl Fn(&str) -> bool) -> String {
    let (mut tokens, mut declared) = (Tokens::of(text).peekable(), Vec::new());
    let (mut general, mut last, mut awaits_values) = (String::new(), Token::default(), false);
    while let Some(mut token) = tokens.next() {
        if token.is("PREFIX") {
            let declaration = tokens.next().zip(tokens.next());
            declared.extend(declaration.and_then(|(name, iri)| Some((name.name()?.0, iri.iri()?))));
            continue;
        }
        if token.start > last.span().end && !general.is_empty() {
            general.push(' ');
        }
        awaits_values |= token.is("VALUES");
        let is_called = tokens.peek().is_some_and(|next| next.is("(") && next.start == token.span().end);
        let is_known = || expand(token, &declared, defaults).is_some_and(|iri| is_vocabulary(&iri));
        let (piece, list_end) = match token.kind {
            TokenKind::Iri | TokenKind::Name if !is_called && !is_known() => ("<…>", None),
            TokenKind::String => ("\"…\"", None),
            TokenKind::Number => ("…", None),
            _ if token.is("{") && std::mem::take(&mut awaits_values) => ("{ … }", Some("}")),
            _ if token.is("(") && last.is("IN") => ("(…)", Some(")")),
            _ => (token.text, None),
        };
        if general.len() + piece.len() > MAX_BYTES {
            return general + "…";
        }
        general.push_str(piece);
        if let Some(end) = list_end {
            token = end_of_list(&mut tokens, token.text, end).unwrap_or(token);
        }
        last = token;
    }
    general
}

fn end_of_list<'a>(mut tokens: impl Iterator<Item = Token<'a>>, start: &str, end: &str) -> Option<Token<'a>> {
    let mut depth = 1;
    tokens.find(|token| {
        depth += i64::from(token.is(start)) - i64::from(token.is(end));
        depth == 0
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn generalised(text: &str) -> String {
        generalise(text, &Prefixes::new(), |iri| iri.starts_with("u:word"))
    }

    #[test]
    fn only_the_structure_and_the_vocabulary_remain() {
        let text = "PREFIX : <u:>\nSELECT ?n { # secret\n :ada :word1 ?n ; a <u:word2> ;\n :word3 'x'@en \
                    FILTER(:f(?n) > 17) } LIMIT 5";
        let expected =
            r#"SELECT ?n { <…> :word1 ?n ; a <u:word2> ; :word3 "…"@en FILTER(:f(?n) > …) } LIMIT …"#;
        assert_eq!(generalised(text), expected);
    }

    #[test]
    fn lists_of_any_length_are_alike() {
        let expected = "ASK { VALUES (?a ?b) { … } FILTER(?a IN (…)) }";
        assert_eq!(generalised("ASK { VALUES (?a ?b) { (1 2) } FILTER(?a IN (1)) }"), expected);
        assert_eq!(
            generalised("ASK { VALUES (?a ?b) { (<u:a> 2) (3 '}') } FILTER(?a IN (STR(1), 2)) }"),
            expected
        );
    }

    #[test]
    fn a_long_query_is_cut_short() {
        for text in [format!("ASK {{ {} }}", "?s ?p ?o . ".repeat(9000)), format!("?{}", "é".repeat(9000))] {
            let general = generalised(&text);
            assert!(general.len() <= MAX_BYTES + 4 && general.ends_with('…'), "{general}");
        }
    }
}
