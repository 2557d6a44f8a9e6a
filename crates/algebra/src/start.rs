//! Finds the vertex that a query starts from, which decides where the query is sent.

use shoal_model::{Catalog, Id};

use crate::{Expression, Match, Operator, Pattern, Query};

impl Query {
    /// The vertex that the query starts from, if it has one. `ids` are those of [`Self::constants`].
    pub fn start(&self, ids: &[Option<Id>], catalog: &Catalog) -> Option<Id> {
        self.plan.root.start(ids, catalog)
    }
}

impl Operator {
    fn start(&self, ids: &[Option<Id>], catalog: &Catalog) -> Option<Id> {
        let unindexed_object = |pattern: &Pattern| {
            let predicate = pattern.predicate.id(ids);
            pattern.object.id(ids).filter(|object| !predicate.is_some_and(|p| catalog.is_indexed(p, *object)))
        };
        let unless_vocabulary = |id: Option<Id>| id.filter(|id| catalog.vocabulary_name(*id).is_none());
        match self {
            Self::Match(Match { patterns, .. }) => {
                let subject = patterns.iter().find_map(|pattern| pattern.subject.id(ids));
                subject.or_else(|| patterns.iter().find_map(unindexed_object))
            }
            Self::Path(path) => path.ends[0].id(ids).or(unless_vocabulary(path.ends[1].id(ids))),
            Self::Values { rows, .. } => {
                rows.iter().flatten().flatten().find_map(|term| unless_vocabulary(term.id(ids)))
            }
            Self::Extend { inner, assignments } => inner.start(ids, catalog).or_else(|| {
                assignments.iter().filter(|assignment| !assignment.is_output_only).find_map(|assignment| {
                    let Expression::Iri(constant, _) = assignment.value.expression else { return None };
                    unless_vocabulary(*ids.get(constant)?)
                })
            }),
            _ => self.children().into_iter().find_map(|child| child.start(ids, catalog)),
        }
    }
}
