//! Parsing without overflowing the stack. The parser recurses, and so does dropping what it built.

use std::ops::Deref;

use shoal_algebra::QueryError;
use shoal_runtime::block_in_place_if;
use spargebra::{Query, Update, algebra::GraphPattern};

use super::nesting;

const MAX_NESTING: usize = 50_000;
/// The parser's frames are several times as large without optimisation, which only the dev profile leaves out.
const STACK_PER_NESTING: usize = if cfg!(debug_assertions) { 192 << 10 } else { 24 << 10 };
const STACK_BASE: usize = 256 << 10;
/// Parsing a longer text would hold up the other tasks of its thread.
pub const LONG_TEXT: usize = 128 << 10;

/// A parsed query or update, which may be too deep for an ordinary stack.
pub struct SyntaxTree<T: SyntaxRoot> {
    root: T,
    stack: usize,
}

pub trait SyntaxRoot {
    fn empty() -> Self;
}

impl<T: SyntaxRoot> SyntaxTree<T> {
    pub(super) fn parse(
        text: &str,
        parse: impl FnOnce() -> Result<T, QueryError>,
    ) -> Result<Self, QueryError> {
        let stack = STACK_BASE + checked_nesting(text)? * STACK_PER_NESTING;
        let root = block_in_place_if(text.len() > LONG_TEXT, || stacker::maybe_grow(stack, stack, parse))?;
        Ok(Self { root, stack })
    }

    /// Runs `visit` on a stack that is deep enough to walk, clone or print the tree.
    pub fn with_stack<R>(&self, visit: impl FnOnce(&T) -> R) -> R {
        stacker::maybe_grow(self.stack, self.stack, || visit(&self.root))
    }
}

pub fn checked_nesting(text: &str) -> Result<usize, QueryError> {
    let nesting = nesting::of(text, MAX_NESTING);
    if nesting > MAX_NESTING {
        return Err(QueryError::Limit(format!(
            "the request passed the limit of {MAX_NESTING} brackets, chained operators and described terms"
        )));
    }
    Ok(nesting)
}

impl<T: SyntaxRoot> Deref for SyntaxTree<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.root
    }
}

impl<T: SyntaxRoot> Drop for SyntaxTree<T> {
    fn drop(&mut self) {
        stacker::maybe_grow(self.stack, self.stack, || self.root = T::empty());
    }
}

impl SyntaxRoot for Query {
    fn empty() -> Self {
        Self::Ask { dataset: None, pattern: GraphPattern::default(), base_iri: None }
    }
}

impl SyntaxRoot for Update {
    fn empty() -> Self {
        Self { base_iri: None, operations: Vec::new() }
    }
}
