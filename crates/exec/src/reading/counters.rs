//! Counts of quads, from the counters that each shard keeps.

use serde::{Deserialize, Serialize};
use shoal_algebra::QueryError;
use shoal_model::Id;

use crate::Source;

/// Reading more counters than this would take as long as counting the quads themselves.
const MAX_COUNTERS: usize = 1 << 20;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CountRequest {
    pub graphs: Vec<Id>,
    pub predicate: CountScope,
    /// This must be `All` unless the predicate is `rdf:type`.
    pub class: CountScope,
}

/// Which predicates or classes to count.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum CountScope {
    /// All of them together.
    All,
    One(Id),
    /// Each of them separately.
    Each,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct QuadCount {
    pub graph: Id,
    /// The predicate or class, if each is counted separately.
    pub each: Option<Id>,
    pub quads: u64,
}

impl CountRequest {
    /// Returns this shard's counts that are not zero, or `None` if its counters cannot answer the request.
    pub fn read_counters(&self, source: &dyn Source) -> Result<Option<Vec<QuadCount>>, QueryError> {
        let count = |graph, each: Option<Id>| {
            let pick = |among| match among {
                CountScope::All => None,
                CountScope::One(id) => Some(id),
                CountScope::Each => each,
            };
            source.count(graph, pick(self.predicate), pick(self.class))
        };
        let catalog = source.catalog();
        let counts_each = [self.predicate, self.class].contains(&CountScope::Each);
        if counts_each && self.graphs.len().saturating_mul(catalog.vocabulary_size()) > MAX_COUNTERS {
            return Ok(None);
        }
        let mut counts = Vec::new();
        for &graph in &self.graphs {
            let Some(total) = count(graph, None)? else { return Ok(None) };
            let first = counts.len();
            if counts_each {
                for id in catalog.vocabulary() {
                    let quads = count(graph, Some(id))?.filter(|quads| *quads > 0);
                    counts.extend(quads.map(|quads| QuadCount { graph, each: Some(id), quads }));
                }
            } else if total > 0 {
                counts.push(QuadCount { graph, each: None, quads: total });
            }
            // A literal that is the object of `rdf:type` has no counter, so the counts may not add up.
            if counts[first..].iter().map(|count| count.quads).sum::<u64>() != total {
                return Ok(None);
            }
        }
        Ok(Some(counts))
    }
}
