//! `SERVICE`, whose pattern is sent to another server as text.

use shoal_algebra::Service;
use shoal_model::hash::HashSet;
use shoal_optimizer::rewrite;
use spargebra::{algebra::GraphPattern, term::NamedNodePattern};

use super::{Compiler, in_scope, unparse};
use crate::syntax;

impl<'a> Compiler<'a> {
    pub(super) fn service(
        &mut self,
        name: &'a NamedNodePattern,
        inner: &'a GraphPattern,
        silent: bool,
    ) -> Service {
        let outer = self.needed_by_service(inner);
        Service {
            endpoint: self.named_term(name),
            pattern: unparse::group(inner, &outer),
            outer: outer.iter().map(|name| ((*name).to_owned(), self.column_named(false, name))).collect(),
            row_id: None,
            variables: self.named_columns(in_scope(inner)),
            accepts_values: matches!(inner, GraphPattern::Bgp { .. }),
            silent,
        }
    }

    /// The outer variables whose values must be copied into a service's pattern. Empty if a join with the
    /// outer rows gives the same answer.
    fn needed_by_service(&self, pattern: &'a GraphPattern) -> Vec<&'a str> {
        if self.outside.is_empty() {
            return Vec::new();
        }
        let text = unparse::group(pattern, &[]);
        let mentioned: HashSet<_> = syntax::variable_names(&text).collect();
        let mut names: Vec<_> = self
            .columns
            .iter()
            .filter(|((blank, name), column)| {
                !blank && self.outside.contains(column) && mentioned.contains(name)
            })
            .map(|((_, name), _)| *name)
            .collect();
        names.sort_unstable();
        let mut trial = Compiler { depth: self.depth, ..Compiler::default() };
        let outer: Vec<_> = names.iter().map(|name| trial.column_named(false, name)).collect();
        trial.outside = outer.clone();
        // The pattern may use functions that only the other server has. If it does not compile, the values
        // are copied.
        if trial.operator(pattern).is_ok_and(|operator| !rewrite::is_correlated(&operator, &outer)) {
            names.clear();
        }
        names
    }
}
