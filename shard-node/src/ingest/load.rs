//! The documents of an update's `LOAD` operations.

use bytes::Bytes;
use futures::{StreamExt, stream};
use oxrdf::{GraphName, NamedNode};
use shoal_cluster::{Failure, FailureKind, write::DocumentLoader};
use shoal_formats::Dropped;
use shoal_model::{Batch, BatchBuilder};

use crate::{
    Outbound,
    ingest::{Document, Ingest, ReaderThreads, Target, declared_by},
};

pub struct HttpLoader<'a> {
    pub outbound: &'a Outbound,
    pub threads: &'a ReaderThreads,
    /// The most bytes that one document's batch may take.
    pub limit: u64,
    /// What the formats' own rules left out of the documents so far.
    pub dropped: Dropped,
}

impl DocumentLoader for HttpLoader<'_> {
    async fn load(
        &mut self,
        source: &str,
        into: Option<&str>,
        blank_scope: String,
    ) -> Result<Batch, Failure> {
        let fetched = self.outbound.fetch_rdf(source).await?;
        let document = Document {
            media_type: &fetched.media_type,
            base: Some(&fetched.url),
            declared: declared_by(fetched.content_type.as_ref()),
            content: stream::iter([Ok(Bytes::from(fetched.content))]).boxed(),
        };
        let graph = into.map_or(GraphName::DefaultGraph, |iri| NamedNode::new_unchecked(iri).into());
        let (mut batch, target) = (BatchBuilder::new(blank_scope), Target::Fallback(&graph));
        let mut ingest = Ingest {
            batch: &mut batch,
            target,
            limit: self.limit,
            staging: None,
            threads: self.threads,
            nonce: "",
        };
        let dropped = ingest.read(document).await;
        self.dropped.merge(dropped.map_err(|failure| {
            FailureKind::CannotEvaluate.because(format!("LOAD <{source}> failed: {failure}"))
        })?);
        Ok(batch.finish())
    }
}
