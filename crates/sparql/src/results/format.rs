//! The formats that a client can ask for.

use std::io;

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use sparesults::{QueryResultsFormat, QueryResultsSerializer};

use crate::RdfFormat;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ResultFormat {
    Json,
    Xml,
    Csv,
    Tsv,
    /// The format of a `CONSTRUCT` or a `DESCRIBE`.
    Rdf(RdfFormat),
    /// An explanation of what the query did, instead of its answer.
    Plan,
}

impl ResultFormat {
    pub fn media_type(self) -> &'static str {
        match self {
            Self::Json => QueryResultsFormat::Json.media_type(),
            Self::Xml => QueryResultsFormat::Xml.media_type(),
            Self::Csv => QueryResultsFormat::Csv.media_type(),
            Self::Tsv => QueryResultsFormat::Tsv.media_type(),
            Self::Rdf(format) => format.media_type(),
            Self::Plan => "application/json",
        }
    }

    pub(super) fn for_results(self) -> io::Result<QueryResultsSerializer> {
        Ok(QueryResultsSerializer::from_format(match self {
            Self::Json => QueryResultsFormat::Json,
            Self::Xml => QueryResultsFormat::Xml,
            Self::Csv => QueryResultsFormat::Csv,
            Self::Tsv => QueryResultsFormat::Tsv,
            Self::Rdf(_) | Self::Plan => {
                return Err(io::Error::other("this format cannot hold query results"));
            }
        }))
    }

    /// Escapes carriage returns in XML, and refuses other control characters. The serializers write them as
    /// they are, and a parser would change or reject them.
    pub(super) fn escape(self, chunk: Bytes) -> io::Result<Bytes> {
        let control = |byte: &u8| *byte < b' ' && !matches!(byte, b'\t' | b'\n');
        if !matches!(self, Self::Xml | Self::Rdf(RdfFormat::Xml)) || !chunk.iter().any(control) {
            return Ok(chunk);
        }
        match chunk.iter().find(|byte| control(byte) && **byte != b'\r') {
            Some(byte) => Err(io::Error::new(
                io::ErrorKind::InvalidInput,
                format!("XML cannot hold the character U+{byte:04X}, which is in the answer: ask for JSON"),
            )),
            None => Ok(chunk.split(|byte| *byte == b'\r').collect::<Vec<_>>().join(&b"&#13;"[..]).into()),
        }
    }
}
