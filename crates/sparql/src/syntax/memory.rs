//! The memory that parsing a text will take, estimated from its tokens before the parser runs.
//!
//! The parser's tree is hundreds of times the size of a dense text, and holds each IRI in full at each use.

use std::sync::Arc;

use shoal_algebra::QueryError;
use shoal_exec::{MemoryPool, PoolClaim};
use shoal_model::hash::HashMap;
use shoal_runtime::block_in_place_if;

use super::{
    tokens::{Token, TokenKind, Tokens},
    tree,
};
use crate::Prefixes;

/// Parsing a shorter text cannot take more than about a megabyte, so it claims nothing.
const SHORT_TEXT: usize = 2 << 10;
/// The measured memory for each token, from parsing through to the compiled query.
const BYTES_PER_TOKEN: usize = 400;
const COPIES_OF_TEXT: usize = 3;
const STACK_PER_LEVEL: usize = 8 << 10;
/// An item of a collection stands for two triples.
const TOKENS_PER_ITEM: usize = 5;

/// A claim on the pod's memory pool for parsing one text. Dropping it returns the memory.
pub struct ParseMemory {
    _claim: Option<PoolClaim>,
}

impl ParseMemory {
    /// Refuses a text that would take more than `limit` bytes. The error names `setting` as the limit's
    /// source.
    pub fn claim(
        pool: &Arc<MemoryPool>,
        text: &str,
        prefixes: &Prefixes,
        limit: usize,
        setting: &str,
    ) -> Result<Self, QueryError> {
        if text.len() <= SHORT_TEXT {
            return Ok(Self { _claim: None });
        }
        let claim = block_in_place_if(text.len() > tree::LONG_TEXT, || {
            let claimed = match estimate(text, prefixes, limit) {
                bytes if bytes <= limit => pool.claim(bytes),
                _ => Err(QueryError::Limit(format!(
                    "parsing the request would pass the limit of {limit} bytes of memory ({setting})"
                ))),
            };
            // More memory would not help a text that is nested too deeply, so that error takes precedence.
            claimed.or_else(|refusal| tree::checked_nesting(text).and(Err(refusal)))
        })?;
        Ok(Self { _claim: Some(claim) })
    }
}

/// Estimates the memory in bytes, and stops early once that has passed `limit`.
fn estimate(text: &str, prefixes: &Prefixes, limit: usize) -> usize {
    let lengths = prefixes.iter().map(|(prefix, iri)| (prefix.as_str(), iri.len())).collect();
    let (mut estimator, mut bytes) = (MemoryEstimator { prefixes: lengths, ..MemoryEstimator::default() }, 0);
    for token in Tokens::of(text) {
        bytes += estimator.cost(token);
        if bytes > limit {
            break;
        }
    }
    bytes
}

#[derive(Default)]
struct MemoryEstimator<'a> {
    /// The length of each declared prefix's IRI.
    prefixes: HashMap<&'a str, usize>,
    base: usize,
    /// The length of the current graph's IRI, which each quad repeats.
    graph: usize,
    /// The length of the longest term in this statement, since `,` and `;` repeat terms.
    longest: usize,
    /// The brackets that are open. `deepest` is the most that ever were.
    open: Vec<&'a str>,
    deepest: usize,
    in_values: bool,
    /// The two previous tokens, the nearer one last.
    before: [Token<'a>; 2],
}

impl<'a> MemoryEstimator<'a> {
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
        if token.kind != TokenKind::String && self.open.last() != Some(&"(") {
            self.longest = self.longest.max(length);
        }
        tokens * BYTES_PER_TOKEN + length * COPIES_OF_TEXT + repeated
    }

    fn expanded_length(&self, token: Token<'_>) -> usize {
        let added = match (token.kind, token.name()) {
            (TokenKind::Iri, _) => self.base,
            (_, Some((prefix, _))) => self.prefixes.get(prefix).copied().unwrap_or(0),
            _ => 0,
        };
        token.text.len() + added
    }

    /// Opens a bracket, and returns how many bytes the stack grows by.
    fn open(&mut self, bracket: &'a str) -> usize {
        self.open.push(bracket);
        let levels = self.open.len().saturating_sub(self.deepest);
        self.deepest += levels;
        levels * STACK_PER_LEVEL
    }
}

fn is_term(token: Token<'_>) -> bool {
    !matches!(token.kind, TokenKind::Symbol | TokenKind::Word) || token.is_any(&["true", "false"])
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
