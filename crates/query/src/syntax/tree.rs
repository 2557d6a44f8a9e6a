//! Parsing without overflowing the stack. The parser recurses, and so does dropping what it built.

use std::ops::Deref;

use spargebra::{Query, Update, algebra::GraphPattern};

use super::nesting;
use crate::{QueryError, source::compute};

const MAX_NESTING: usize = 50_000;
/// The parser's frames are several times as large without optimisation.
const STACK_PER_NESTING: usize = if cfg!(debug_assertions) { 192 << 10 } else { 24 << 10 };
const STACK_BASE: usize = 256 << 10;
/// Parsing so many takes about as long as an operator spends on a row.
pub const BYTES_PER_ROW: usize = 16;

/// A parsed query or update, which may be too deep for an ordinary stack.
pub struct Tree<T: Root> {
    root: T,
    stack: usize,
}

pub trait Root {
    fn empty() -> Self;
}

impl<T: Root> Tree<T> {
    pub(super) fn grow(
        text: &str,
        parse: impl FnOnce() -> Result<T, QueryError>,
    ) -> Result<Self, QueryError> {
        let stack = STACK_BASE + checked_nesting(text)? * STACK_PER_NESTING;
        let work = text.len() / BYTES_PER_ROW;
        Ok(Self { root: compute(work, || stacker::maybe_grow(stack, stack, parse))?, stack })
    }

    /// Runs `visit` on a stack that is deep enough to walk, clone or print the tree.
    pub fn walk<R>(&self, visit: impl FnOnce(&T) -> R) -> R {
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

impl<T: Root> Deref for Tree<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.root
    }
}

impl<T: Root> Drop for Tree<T> {
    fn drop(&mut self) {
        stacker::maybe_grow(self.stack, self.stack, || self.root = T::empty());
    }
}

impl Root for Query {
    fn empty() -> Self {
        Self::Ask { dataset: None, pattern: GraphPattern::default(), base_iri: None }
    }
}

impl Root for Update {
    fn empty() -> Self {
        Self { base_iri: None, operations: Vec::new() }
    }
}
