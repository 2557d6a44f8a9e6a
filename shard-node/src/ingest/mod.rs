//! Parses RDF into batches as its bytes arrive.

mod convert;
mod dropped;
mod lines;
mod nesting;
mod parser;

use axum::http::HeaderValue;
use bytes::Bytes;
use futures::{StreamExt, stream::BoxStream};
use mime::Mime;
use oxrdf::{GraphName, QuadRef};
use shoal_import::{Declared, Dropped};
use shoal_model::{BatchBuilder, Operation};

pub use self::{
    dropped::dropped_header,
    parser::{is_table, media_type_of_file},
};
use self::{nesting::Nesting, parser::Parser};
use crate::{
    failure::{Failure, Kind},
    staging::Staging,
};

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
const BYTES_PER_FEED: usize = 256 << 10;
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
    /// Each to its own graph.
    Dataset,
    /// All to this graph. To name another is an error.
    Graph(&'a GraphName),
    /// Those without a graph to this one.
    Fallback(&'a GraphName),
}

pub struct Ingest<'a> {
    pub batch: &'a mut BatchBuilder,
    pub target: Target<'a>,
    /// For the batch or, with a staging, for one statement.
    pub limit: u64,
    /// Takes the batch each time that it is full.
    pub staging: Option<&'a mut Staging>,
}

impl Ingest<'_> {
    /// Returns what the format's own rules left out.
    pub async fn read(&mut self, document: Document<'_>) -> Result<Dropped, Failure> {
        let (mut parser, mut content) = Parser::open(document, self.limit)?;
        let mut nesting = parser.can_nest().then(Nesting::default);
        // Fed since the last whole statement, and so perhaps still in the parser.
        let mut unparsed = 0;
        let (mut buffer, mut mark, mut ended) = (Vec::new(), BYTE_ORDER_MARK, false);
        while !ended {
            // The parser starts an unfinished token again at each call. Feeding it at least as much as
            // it holds keeps the cost of a huge literal linear.
            buffer.clear();
            while !ended && buffer.len() < BYTES_PER_FEED.max(unparsed) {
                match content.next().await {
                    Some(bytes) => buffer.extend_from_slice(&bytes?),
                    None => ended = true,
                }
            }
            unparsed += buffer.len();
            nesting.iter_mut().try_for_each(|nesting| nesting.feed(&buffer))?;
            parser.feed(buffer.strip_prefix(std::mem::take(&mut mark)).unwrap_or(&buffer), ended);
            while tokio::task::block_in_place(|| self.fill(&mut parser, &mut unparsed))? {
                if let Some(staging) = &mut self.staging {
                    staging.add(self.batch.take()).await?;
                }
            }
            self.check_size(unparsed)?;
        }
        Ok(parser.dropped())
    }

    /// Takes the statements that the parser has, and tells whether it stopped at a batch to be staged.
    fn fill(&mut self, parser: &mut Parser, unparsed: &mut usize) -> Result<bool, Failure> {
        while let Some(quad) = parser.next() {
            self.push(quad?)?;
            *unparsed = 0;
            self.check_size(0)?;
            if self.staging.is_some() && self.batch.size() >= STAGED_BATCH_BYTES.min(self.limit as usize) {
                return Ok(true);
            }
        }
        Ok(false)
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
                return Err(Kind::BadRequest.because(format!(
                    "the data names the graph {}, but the request is for {wanted} alone",
                    quad.graph_name
                )));
            }
            _ => {}
        }
        self.batch.push(Operation::Insert, quad);
        Ok(())
    }

    fn check_size(&self, unparsed: usize) -> Result<(), Failure> {
        let held = unparsed + if self.staging.is_some() { 0 } else { self.batch.size() };
        if held as u64 > self.limit { Err(Failure::too_large(self.limit)) } else { Ok(()) }
    }
}
