//! The order of the columns of `SELECT *`, which the standard leaves open.

use shoal_model::hash::HashMap;
use spargebra::algebra::GraphPattern;

use super::tokens::{TokenKind, Tokens};

/// Puts the columns of `SELECT *` in the order in which the text first has them. The parser sorts them.
pub fn order_star(mut pattern: &mut GraphPattern, text: &str) {
    let mut tokens = Tokens::of(text).skip_while(|token| !token.is("SELECT"));
    if !tokens
        .find(|token| !token.is_any(&["SELECT", "DISTINCT", "REDUCED"]))
        .is_some_and(|token| token.is("*"))
    {
        return;
    }
    let mut first = HashMap::default();
    for token in tokens.filter(|token| token.kind == TokenKind::Variable) {
        first.entry(&token.text[1..]).or_insert(token.start);
    }
    loop {
        match pattern {
            GraphPattern::Slice { inner, .. }
            | GraphPattern::Distinct { inner }
            | GraphPattern::Reduced { inner } => {
                pattern = inner;
            }
            GraphPattern::Project { variables, .. } => {
                return variables.sort_by_key(|variable| first.get(variable.as_str()).copied());
            }
            _ => return,
        }
    }
}
