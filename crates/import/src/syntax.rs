//! The two formats in which batches are sent, which have a statement on each line.

use oxrdf::{GraphName, Quad};
use oxttl::{NQuadsParser, NTriplesParser};

use crate::{Error, Position, encoding};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Syntax {
    /// For the graph that the options name.
    NTriples,
    NQuads,
}

impl Syntax {
    pub fn media_type(self) -> &'static str {
        match self {
            Self::NTriples => "application/n-triples",
            Self::NQuads => "application/n-quads",
        }
    }

    /// Finds what a server objected to in a verbatim body. Parsing before that would slow every load.
    pub fn find_bad_line(self, body: &[u8], lines_before: u64) -> Option<Error> {
        (lines_before + 1..)
            .zip(split(body))
            .find_map(|(number, line)| parse(self, line, Position::new(number, 1)).err())
    }
}

pub fn split(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let lines = text.split(|byte| *byte == b'\n');
    lines.flat_map(|line| line.strip_suffix(b"\r").unwrap_or(line).split(|byte| *byte == b'\r'))
}

/// Given more than a line, the parser would blame a missing full stop on the line after.
pub fn parse(syntax: Syntax, line: &[u8], start: Position) -> Result<Vec<Quad>, Error> {
    let quads: Result<_, _> = match syntax {
        Syntax::NQuads => NQuadsParser::new().for_slice(line).collect(),
        Syntax::NTriples => {
            let triples = NTriplesParser::new().for_slice(line);
            triples.map(|triple| triple.map(|triple| triple.in_graph(GraphName::DefaultGraph))).collect()
        }
    };
    quads.map_err(|error| {
        let position = Position::new(start.line, error.location().start.column + 1);
        encoding::explain(line, start, Error::at(position, error.message()))
    })
}
