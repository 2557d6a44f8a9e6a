//! Reads the N-Quads or N-Triples that a cluster sends.

use std::io::{self, BufRead, BufReader, Read};

use oxrdf::Quad;
use shoal_formats::NQuadsReader;

/// Feeds the parser whole lines. With smaller chunks, it would rescan a long literal for each of them.
pub struct QuadReader<R> {
    text: BufReader<R>,
    line: Vec<u8>,
    has_ended: bool,
    reader: NQuadsReader,
}

impl<R: Read> QuadReader<R> {
    pub fn new(text: R) -> Self {
        // The cluster checked every IRI when it stored it.
        Self {
            text: BufReader::new(text),
            line: Vec::new(),
            has_ended: false,
            reader: NQuadsReader::unchecked(),
        }
    }

    fn read(&mut self) -> io::Result<Option<Quad>> {
        let malformed = |error| io::Error::other(format!("the reply is not N-Quads: {error}"));
        loop {
            if let Some(quad) = self.reader.next_quad().map_err(malformed)? {
                return Ok(Some(quad.into_owned()));
            }
            if self.has_ended {
                return Ok(None);
            }
            self.line.clear();
            self.has_ended = self.text.read_until(b'\n', &mut self.line)? == 0;
            self.reader.feed(&self.line, self.has_ended);
        }
    }
}

impl<R: Read> Iterator for QuadReader<R> {
    type Item = io::Result<Quad>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read().transpose()
    }
}
