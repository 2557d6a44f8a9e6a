//! Checks whether a vertex is in a graph. Having an id is not enough: all graphs share the id, and it
//! outlives the vertex's quads.

use std::{collections::BTreeSet, sync::Arc};

use shoal_algebra::QueryError;
use shoal_model::{Direction, Form, Id};

use crate::{
    QueryContext, RecordProjection, fetch_records,
    pipeline::{Hop, Labels},
};

pub enum Presence {
    Here,
    /// The vertex is only in other graphs. This names one of them, if any is known.
    Elsewhere(Option<Id>),
    Nowhere,
}

/// Looks for the vertex in `graph`, or in any graph if that is `None`.
pub async fn of(vertex: Id, graph: Option<Id>, context: &Arc<QueryContext>) -> Result<Presence, QueryError> {
    let graphs = graphs_in_record(vertex, context).await?;
    if graphs.iter().any(|found| graph.is_none_or(|graph| graph == *found)) {
        return Ok(Presence::Here);
    }
    // The edges into a class or a split hub are not in its record.
    let indexed = Labels::Only(context.catalog().indexed_predicates(vertex).collect());
    let is_object_in = |graph| Hop::exists(vertex, Direction::In, &indexed, graph, context);
    Ok(if is_object_in(graph).await? {
        Presence::Here
    } else if !graphs.is_empty() || (graph.is_some() && is_object_in(None).await?) {
        Presence::Elsewhere(graphs.first().copied())
    } else {
        Presence::Nowhere
    })
}

/// Reads the full record, because an ids-only copy lacks the edges to literals.
async fn graphs_in_record(vertex: Id, context: &Arc<QueryContext>) -> Result<BTreeSet<Id>, QueryError> {
    context.extend_trail([(vertex, Form::Full)].into_iter());
    let records = fetch_records(context, vec![vertex], &RecordProjection::Whole).await?;
    let groups = records.iter().flat_map(|(_, record)| record.groups());
    Ok(groups.filter_map(|(group, _)| context.catalog().graphs().name_of(group.graph)).collect())
}
