//! Feeds a document to its reader as its bytes arrive, and adds the quads to a batch.

mod dropped;
mod load;
mod threads;

use axum::http::HeaderValue;
use bytes::Bytes;
use futures::{StreamExt, stream::BoxStream};
use mime::Mime;
use oxrdf::{GraphName, QuadRef};
use shoal_cluster::{Failure, FailureKind, write::Staging};
use shoal_formats::{Declared, Dropped, StreamError, StreamOptions, StreamReader};
use shoal_model::{BatchBuilder, Operation};
use shoal_runtime::block_in_place_if;

use self::threads::MAX_THREADS;
pub use self::{dropped::dropped_header, load::HttpLoader, threads::ReaderThreads};

const BYTES_PER_FEED: usize = 256 << 10;
/// Up to this much is parsed without moving the runtime's other tasks to another thread.
const INLINE_BYTES: usize = 8 << 10;
/// A replacement is staged in batches of this size, so that no entry holds up readers for long.
const STAGED_BATCH_BYTES: usize = 1 << 20;

pub type Content<'a> = BoxStream<'a, Result<Bytes, Failure>>;

pub struct Document<'a> {
    pub media_type: &'a str,
    pub base: Option<&'a str>,
    pub declared: Declared,
    pub content: Content<'a>,
}

/// What the parameters of a `Content-Type` say.
pub fn declared_by(content_type: Option<&HeaderValue>) -> Declared {
    let content_type = content_type.and_then(|value| value.to_str().ok()?.parse::<Mime>().ok());
    let parameter = |name| Some(content_type.as_ref()?.get_param(name)?.as_str().to_ascii_lowercase());
    let has_header = parameter("header").as_deref() == Some("present");
    Declared { charset: parameter("charset"), has_header, context: None }
}

/// Where a document's statements go.
pub enum Target<'a> {
    /// Each statement goes to the graph that it names.
    Dataset,
    /// All statements go to this graph, and it is an error if one names another.
    Graph(&'a GraphName),
    /// Statements that name no graph go to this one.
    Fallback(&'a GraphName),
}

pub struct Ingest<'a> {
    pub batch: &'a mut BatchBuilder,
    pub target: Target<'a>,
    /// The most bytes that the batch may take or, with a staging, that one statement may.
    pub limit: u64,
    /// Takes the batch each time that it is full.
    pub staging: Option<&'a mut Staging>,
    pub threads: &'a ReaderThreads,
    /// Keeps this request's anonymous nodes apart from those of other requests with the same blank
    /// node scope. It may be empty if no other request can have that scope.
    pub nonce: &'a str,
}

/// Why [`Ingest::fill`] stopped.
#[derive(PartialEq)]
enum Pause {
    BatchFull,
    ReaderEmpty,
}

impl Ingest<'_> {
    /// Returns what the format's own rules left out.
    pub async fn read(&mut self, document: Document<'_>) -> Result<Dropped, Failure> {
        let Document { media_type, base, declared, mut content } = document;
        let graph = match self.target {
            Target::Graph(GraphName::NamedNode(iri)) | Target::Fallback(GraphName::NamedNode(iri)) => {
                Some(iri.as_str())
            }
            _ => None,
        };
        let (max_statement_bytes, nonce) = (self.limit, self.nonce);
        let options = StreamOptions { media_type, base, declared, max_statement_bytes, nonce, graph };
        let mut reader = StreamReader::new(options, || self.threads.try_reserve()).map_err(refusal)?;
        let (mut received, mut buffer, mut is_last) = (Bytes::new(), Vec::new(), false);
        while !is_last {
            // The parser starts an unfinished token again at each call. Feeding it at least as much as
            // it holds keeps the cost of a huge literal linear.
            let wanted = BYTES_PER_FEED.max(reader.pending_bytes());
            buffer.clear();
            while !is_last && buffer.len() < wanted {
                if received.is_empty() {
                    match content.next().await {
                        Some(bytes) => received = bytes?,
                        None => is_last = true,
                    }
                }
                buffer.extend_from_slice(&received.split_to(received.len().min(wanted - buffer.len())));
            }
            reader.feed(&buffer, is_last).map_err(refusal)?;
            let is_long = reader.has_thread() || reader.pending_bytes() > INLINE_BYTES;
            while block_in_place_if(is_long, || self.fill(&mut reader))? == Pause::BatchFull {
                if let Some(staging) = &mut self.staging {
                    staging.add(self.batch.take()).await?;
                }
            }
            self.check_size(reader.pending_bytes())?;
        }
        Ok(reader.into_dropped())
    }

    /// Moves quads from the reader to the batch.
    fn fill(&mut self, reader: &mut StreamReader) -> Result<Pause, Failure> {
        while let Some(quad) = reader.next_quad().map_err(refusal)? {
            self.push(quad)?;
            self.check_size(0)?;
            if self.staging.is_some() && self.batch.size() >= STAGED_BATCH_BYTES.min(self.limit as usize) {
                return Ok(Pause::BatchFull);
            }
        }
        Ok(Pause::ReaderEmpty)
    }

    fn push(&mut self, quad: QuadRef<'_>) -> Result<(), Failure> {
        let mut quad = quad;
        match self.target {
            Target::Graph(graph) | Target::Fallback(graph) if quad.graph_name.is_default_graph() => {
                quad.graph_name = graph.as_ref()
            }
            Target::Graph(graph) if quad.graph_name != graph.as_ref() => {
                let wanted =
                    if graph.is_default_graph() { "the default graph".into() } else { graph.to_string() };
                return Err(FailureKind::BadRequest.because(format!(
                    "the data names the graph {}, but the request is for {wanted} alone",
                    quad.graph_name
                )));
            }
            _ => {}
        }
        self.batch.push(Operation::Insert, quad);
        Ok(())
    }

    fn check_size(&self, pending_bytes: usize) -> Result<(), Failure> {
        let held = pending_bytes + if self.staging.is_some() { 0 } else { self.batch.size() };
        if held as u64 > self.limit { Err(Failure::too_large(self.limit)) } else { Ok(()) }
    }
}

fn refusal(error: StreamError) -> Failure {
    match error {
        StreamError::UnsupportedMediaType(_) => FailureKind::UnsupportedMediaType.because(error),
        StreamError::BadBase(_)
        | StreamError::Syntax(_)
        | StreamError::TooDeep(_)
        | StreamError::Document(_) => FailureKind::BadRequest.because(error),
        StreamError::NoThread => FailureKind::Unavailable.because(format!(
            "this pod is reading {MAX_THREADS} tables or documents in RDF/XML or JSON-LD, its limit"
        )),
        StreamError::ThreadFailed(_) => FailureKind::Internal.because(error),
    }
}

#[cfg(test)]
mod tests {
    use futures::stream;

    use super::*;

    async fn count_quads(threads: &ReaderThreads, media_type: &str, text: &str) -> Result<usize, Failure> {
        let pieces = stream::iter(text.as_bytes().chunks(50_000)).then(async |bytes| {
            tokio::task::yield_now().await;
            Ok(Bytes::copy_from_slice(bytes))
        });
        let document =
            Document { media_type, base: None, declared: Declared::default(), content: pieces.boxed() };
        let mut batch = BatchBuilder::new(String::new());
        let (target, limit) = (Target::Dataset, 64 << 20);
        Ingest { batch: &mut batch, target, limit, staging: None, threads, nonce: "" }.read(document).await?;
        Ok(batch.finish().len())
    }

    #[tokio::test(flavor = "current_thread")]
    async fn long_documents_are_read_on_a_single_threaded_runtime() {
        let triple = "<a:s> <a:p> <a:o> .\n";
        for (media_type, line) in
            [("application/n-triples", triple), ("text/turtle", triple), ("text/csv", "1,2\n")]
        {
            let count = count_quads(&ReaderThreads::default(), media_type, &line.repeat(100_000)).await;
            assert_eq!(count, Ok(100_000), "{media_type}");
        }
    }

    #[tokio::test]
    async fn without_a_free_thread_only_the_formats_that_need_one_are_refused() {
        let threads = ReaderThreads::default();
        let _permits: Vec<_> = std::iter::from_fn(|| threads.try_reserve()).collect();
        assert_eq!(count_quads(&threads, "text/turtle", "<a:s> <a:p> [] .").await, Ok(1));
        assert_eq!(
            count_quads(&threads, "text/csv", "1,2\n").await.unwrap_err().kind,
            FailureKind::Unavailable
        );
    }
}
