//! The memory that parsing a text will take, estimated from its tokens before the parser runs.
//!
//! The parser's tree is hundreds of times the size of a dense text, and holds each IRI in full at each use.

use shoal_model::hash::HashMap;

use super::{
    Prefixes,
    tokens::{Kind, Token, Tokens},
    tree,
};
use crate::{QueryError, pool::Claim, source::compute};

/// A shorter text cannot come to more than about a megabyte.
const SHORT_TEXT: usize = 2 << 10;
/// Measured, from the text to the compiled query.
const BYTES_PER_TOKEN: usize = 400;
const COPIES_OF_TEXT: usize = 3;
const STACK_PER_LEVEL: usize = 8 << 10;
/// An item of a collection stands for two triples.
const TOKENS_PER_ITEM: usize = 5;

/// A share of the memory of all queries, which goes back when this is dropped.
pub struct Footprint {
    claim: Claim,
}

impl Footprint {
    /// Refuses a text that would take more than `limit` bytes, and names `setting` for it.
    pub fn claim(text: &str, prefixes: &Prefixes, limit: usize, setting: &str) -> Result<Self, QueryError> {
        let footprint = Self { claim: Claim::new() };
        if text.len() > SHORT_TEXT {
            compute(text.len() / tree::BYTES_PER_ROW, || {
                let claimed = match estimate(text, prefixes, limit) {
                    bytes if bytes <= limit => footprint.claim.cover_as_small(bytes),
                    _ => Err(QueryError::Limit(format!(
                        "parsing the request would pass the limit of {limit} bytes of memory ({setting})"
                    ))),
                };
                // More memory would not help a text that is nested too deeply, so that cause comes first.
                claimed.or_else(|refusal| tree::checked_nesting(text).and(Err(refusal)))
            })?;
        }
        Ok(footprint)
    }
}

/// It stops once it has passed `limit`.
fn estimate(text: &str, prefixes: &Prefixes, limit: usize) -> usize {
    let lengths = prefixes.iter().map(|(prefix, iri)| (prefix.as_str(), iri.len())).collect();
    let (mut scan, mut bytes) = (Scan { prefixes: lengths, ..Scan::default() }, 0);
    for token in Tokens::of(text) {
        bytes += scan.cost(token);
        if bytes > limit {
            break;
        }
    }
    bytes
}

#[derive(Default)]
struct Scan<'a> {
    /// The lengths of the declared IRIs, and of the graph's that each quad repeats.
    prefixes: HashMap<&'a str, usize>,
    base: usize,
    graph: usize,
    /// Of the terms of this statement, which `,` and `;` repeat.
    longest: usize,
    /// The brackets that are open, and the most that ever were.
    open: Vec<&'a str>,
    deepest: usize,
    in_values: bool,
    /// The two tokens before, the nearer one last.
    before: [Token<'a>; 2],
}

impl<'a> Scan<'a> {
    fn cost(&mut self, token: Token<'a>) -> usize {
        let [second_last, last] = self.before;
        self.before = [last, token];
        let length = self.expanded_length(token);
        match last.name() {
            Some((prefix, "")) if second_last.is("PREFIX") => _ = self.prefixes.insert(prefix, length),
            _ if last.is("BASE") => self.base = length,
            _ if last.is_any(&["GRAPH", "WITH"]) => self.graph = length,
            _ => self.in_values |= last.is("VALUES"),
        }
        let (tokens, repeated) = match token.text {
            "(" | "[" | "{" => return BYTES_PER_TOKEN + self.open(token.text),
            ")" | "]" | "}" => {
                self.open.pop();
                self.in_values &= token.text != "}";
                (0, 0)
            }
            "." => {
                self.longest = 0;
                (0, self.graph)
            }
            "," | ";" => (1, 2 * self.longest + self.graph),
            _ if self.open.last() == Some(&"(") && !self.in_values && is_term(last) && is_term(token) => {
                (TOKENS_PER_ITEM, 2 * self.graph)
            }
            _ => (1, 0),
        };
        // A literal is never a subject, and the arguments of a call repeat nothing.
        if token.kind != Kind::String && self.open.last() != Some(&"(") {
            self.longest = self.longest.max(length);
        }
        tokens * BYTES_PER_TOKEN + length * COPIES_OF_TEXT + repeated
    }

    fn expanded_length(&self, token: Token<'_>) -> usize {
        let added = match (token.kind, token.name()) {
            (Kind::Iri, _) => self.base,
            (_, Some((prefix, _))) => self.prefixes.get(prefix).copied().unwrap_or(0),
            _ => 0,
        };
        token.text.len() + added
    }

    /// Tells how much the stack grows.
    fn open(&mut self, bracket: &'a str) -> usize {
        self.open.push(bracket);
        let levels = self.open.len().saturating_sub(self.deepest);
        self.deepest += levels;
        levels * STACK_PER_LEVEL
    }
}

fn is_term(token: Token<'_>) -> bool {
    !matches!(token.kind, Kind::Symbol | Kind::Word) || token.is_any(&["true", "false"])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mebibytes(text: &str) -> usize {
        estimate(text, &Prefixes::new(), usize::MAX) >> 20
    }

    #[test]
    fn an_iri_counts_in_full_wherever_the_parser_copies_it() {
        let (long, uses) = ("x".repeat(1 << 20), |text: &str| text.repeat(100));
        for text in [
            format!("PREFIX p: <u:{long}> ASK {{ VALUES ?x {{ {} }} }}", uses("p:a ")),
            format!("BASE <u:/{long}/> ASK {{ VALUES ?x {{ {} }} }}", uses("<a> ")),
            format!("INSERT DATA {{ <u:{long}> <u:p> {} 1 }}", uses("1, ")),
            format!("INSERT DATA {{ GRAPH <u:{long}> {{ {} }} }}", uses("<u:s> <u:p> 1 . ")),
        ] {
            assert!(mebibytes(&text) > 100, "{text:.20}");
        }
        let once = format!("INSERT DATA {{ <u:{long}> <u:p> '{long}' . <u:s> <u:p> {} 1 }}", uses("1, "));
        assert_eq!(mebibytes(&once), 6);
    }

    #[test]
    fn the_items_of_a_collection_cost_more_than_those_of_a_row() {
        let items = "1 ".repeat(100_000);
        assert_eq!(mebibytes(&format!("ASK {{ VALUES (?x) {{ ({items}) }} }}")), 38);
        assert_eq!(mebibytes(&format!("ASK {{ VALUES ?x {{ }} ?s ?p ({items}) }}")), 191);
    }
}
