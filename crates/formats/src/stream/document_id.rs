//! Keeps the anonymous nodes of documents apart when they share a scope of blank node labels.

use std::io::{Cursor, Read};

use xxhash_rust::xxh3::Xxh3;

use crate::{Error, Position, text::Stream};

/// What a document's id depends on, besides its text.
pub struct SharedScope {
    /// No other request has this value.
    pub nonce: String,
    pub graph: Option<String>,
    pub base: Option<String>,
}

impl SharedScope {
    /// Returns an id that differs between documents, and the whole text again.
    ///
    /// The id is a hash, so a request that is sent again gives the same nodes. The text has to be held until
    /// it is hashed, so one of more than `max_bytes` gets the nonce instead.
    pub fn identify(self, mut text: Stream, max_bytes: u64) -> Result<(String, Stream), Error> {
        let mut start = Vec::new();
        let read = text.by_ref().take(max_bytes.saturating_add(1)).read_to_end(&mut start);
        let length = read.map_err(|error| Error::at(Position::START.after(&start), error))?;
        if length as u64 > max_bytes {
            return Ok((self.nonce, Box::new(Cursor::new(start).chain(text))));
        }
        let mut hash = Xxh3::new();
        for iri in [self.graph, self.base] {
            hash.update(iri.unwrap_or_default().as_bytes());
            // No IRI has a line feed.
            hash.update(b"\n");
        }
        hash.update(&start);
        Ok((format!("{:032x}", hash.digest128()), Box::new(Cursor::new(start))))
    }
}
