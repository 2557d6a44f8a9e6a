//! What a client can ask: a SPARQL query or a traversal. Both take the same way through a cluster.

use std::sync::Arc;

use bytes::Bytes;
use futures::{StreamExt, stream::BoxStream};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use shoal_algebra::{Query, ShapeEdge};
use shoal_exec::{MemoryPool, QueryContext, QuerySettings, Traversal};
use shoal_model::{Catalog, Id};
use shoal_sparql::{ParseMemory, ParseOptions, PlanCache, ResultFormat, syntax};

use crate::{
    failure::{Failure, Kind},
    messages::Pin,
};

/// A reply's bytes. Each chunk tells whether it is the last, and without one the reply is not whole.
pub type Chunks = BoxStream<'static, Result<(Bytes, bool), Failure>>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Question<'a> {
    Sparql { text: &'a str, options: ParseOptions, format: ResultFormat },
    Traversal { json: &'a str },
}

#[derive(Debug, Serialize, Deserialize)]
pub struct ForwardedQuery<'a> {
    pub pin: Pin,
    #[serde(borrow)]
    pub question: Question<'a>,
    /// So that the pod which runs it needs no dictionary.
    pub ids: Vec<Option<Id>>,
    /// Finding those took a round that counts.
    pub asked_others: bool,
}

pub struct Answered {
    pub rounds: u32,
    pub chunks: Chunks,
}

pub enum Parsed {
    Query(Query, ResultFormat),
    Traversal(Traversal),
}

impl Question<'_> {
    /// Parsing may take `memory` bytes.
    pub fn parse(&self, plans: &PlanCache, pool: &Arc<MemoryPool>, memory: u64) -> Result<Parsed, Failure> {
        Ok(match self {
            Self::Sparql { text, options, format } => {
                let _tree = ParseMemory::claim(
                    pool,
                    text,
                    &options.prefixes,
                    memory as usize,
                    "--query-memory-bytes",
                )?;
                Parsed::Query(plans.compile(text, options)?, *format)
            }
            Self::Traversal { json } => Parsed::Traversal(Traversal::parse(json)?),
        })
    }

    /// Its text without what is particular to it, such as the vertex that it starts from.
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

impl Parsed {
    pub fn constants(&self) -> &[String] {
        match self {
            Self::Query(query, _) => query.constants(),
            Self::Traversal(traversal) => traversal.constants(),
        }
    }

    pub fn is_explained(&self) -> bool {
        matches!(self, Self::Query(_, ResultFormat::Plan))
    }

    pub fn is_plain(&self) -> bool {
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
    ) -> Result<Chunks, Failure> {
        match self {
            Self::Query(query, format) => {
                let answer = shoal_exec::execute(query, ids, context, settings).await?;
                let chunks = shoal_sparql::serialize(answer, *format).map(|chunk| Ok(chunk?));
                Ok(futures::stream::iter(chunks).boxed())
            }
            Self::Traversal(traversal) => {
                let json = serde_json::to_vec(&traversal.execute(&ids, context, settings).await?);
                let json = json.map_err(|error| Kind::Internal.because(error))?;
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
