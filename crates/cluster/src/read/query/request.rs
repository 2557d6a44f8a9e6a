//! What a client can ask: a SPARQL query or a traversal. Both take the same way through a cluster.

use std::sync::Arc;

use bytes::Bytes;
use futures::StreamExt;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use shoal_algebra::{Query, ShapeEdge};
use shoal_exec::{MemoryPool, QueryContext, QuerySettings, Traversal};
use shoal_model::{Catalog, Id};
use shoal_sparql::{ParseMemory, ParseOptions, PlanCache, ResultFormat, syntax};

use crate::{Failure, FailureKind, rpc::ReplyStream, telemetry::QueryKind};

/// A reply's bytes. Each chunk tells whether it is the last, and without one the reply is not whole.
pub type ByteChunks = ReplyStream<Bytes>;

#[derive(Debug, Serialize, Deserialize)]
pub enum QueryRequest {
    Sparql { text: String, options: ParseOptions, format: ResultFormat },
    Traversal { json: String },
}

pub struct QueryResponse {
    pub rounds: u32,
    pub chunks: ByteChunks,
}

pub(super) enum ParsedQuery {
    Query(Query, ResultFormat),
    Traversal(Traversal),
}

impl QueryRequest {
    pub(super) fn kind(&self) -> QueryKind {
        match self {
            Self::Sparql { .. } => QueryKind::Query,
            Self::Traversal { .. } => QueryKind::Traversal,
        }
    }

    pub(super) fn text(&self) -> &str {
        let (Self::Sparql { text, .. } | Self::Traversal { json: text }) = self;
        text
    }

    /// Parsing may take `memory` bytes.
    pub(super) fn parse(
        &self,
        plans: &PlanCache,
        pool: &Arc<MemoryPool>,
        memory: usize,
    ) -> Result<ParsedQuery, Failure> {
        Ok(match self {
            Self::Sparql { text, options, format } => {
                let _tree =
                    ParseMemory::claim(pool, text, &options.prefixes, memory, "--query-memory-bytes")?;
                ParsedQuery::Query(plans.compile(text, options)?, *format)
            }
            Self::Traversal { json } => ParsedQuery::Traversal(Traversal::parse(json)?),
        })
    }

    /// The request's text without what is particular to it, such as the vertex that it starts from.
    pub fn generalised(&self, catalog: &Catalog) -> String {
        let is_vocabulary = |iri: &str| catalog.vocabulary_id(iri).is_some();
        match self {
            Self::Sparql { text, options, .. } => syntax::generalise(text, &options.prefixes, is_vocabulary),
            Self::Traversal { json } => generalise_traversal(json, is_vocabulary),
        }
    }
}

fn generalise_traversal(json: &str, is_vocabulary: impl Fn(&str) -> bool) -> String {
    let mut fields: Map<String, Value> = serde_json::from_str(json).unwrap_or_default();
    fields.retain(|name, _| ["kind", "hops", "direction", "labels"].contains(&name.as_str()));
    if let Some(Value::Array(labels)) = fields.get_mut("labels") {
        labels.retain(|label| label.as_str().is_some_and(&is_vocabulary));
    }
    Value::Object(fields).to_string()
}

impl ParsedQuery {
    pub fn constants(&self) -> &[String] {
        match self {
            Self::Query(query, _) => query.constants(),
            Self::Traversal(traversal) => traversal.constants(),
        }
    }

    pub fn is_explained(&self) -> bool {
        matches!(self, Self::Query(_, ResultFormat::Plan))
    }

    pub fn only_matches_patterns(&self) -> bool {
        matches!(self, Self::Query(query, _) if query.only_matches_patterns())
    }

    pub fn start(&self, ids: &[Option<Id>], catalog: &Catalog) -> Option<Id> {
        match self {
            Self::Query(query, _) => query.start(ids, catalog),
            Self::Traversal(traversal) => traversal.start(ids),
        }
    }

    pub fn shape(&self, ids: &[Option<Id>]) -> Vec<ShapeEdge> {
        match self {
            Self::Query(query, _) => query.shape(ids),
            Self::Traversal(traversal) => traversal.shape(ids),
        }
    }

    pub async fn execute(
        &self,
        ids: Vec<Option<Id>>,
        context: &Arc<QueryContext>,
        settings: &QuerySettings,
    ) -> Result<ByteChunks, Failure> {
        match self {
            Self::Query(query, format) => {
                let answer = shoal_exec::execute(query, ids, context, settings).await?;
                let chunks = shoal_sparql::serialize(answer, *format).map(|chunk| Ok(chunk?));
                Ok(futures::stream::iter(chunks).boxed())
            }
            Self::Traversal(traversal) => {
                let json = serde_json::to_vec(&traversal.execute(&ids, context, settings).await?);
                let json = json.map_err(|error| FailureKind::Internal.because(error))?;
                let charge = context.reserve(json.len())?;
                let chunks = futures::stream::iter([json]).map(move |json| {
                    let _held = &charge;
                    Ok((json.into(), true))
                });
                Ok(chunks.boxed())
            }
        }
    }
}
