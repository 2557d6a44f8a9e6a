//! Streams quads as a document in one of the dump's formats.

use std::{
    collections::VecDeque,
    io::{self, Read, Write},
};

use oxrdf::{GraphName, Quad};
use oxttl::{TriGSerializer, trig::LowLevelTriGSerializer};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    #[value(alias = "nq", alias = "n-quads")]
    Nquads,
    #[value(alias = "nt", alias = "n-triples")]
    Ntriples,
    #[value(alias = "ttl")]
    Turtle,
    Trig,
}

impl Format {
    pub fn names_graphs(self) -> bool {
        matches!(self, Self::Nquads | Self::Trig)
    }
}

/// The graph that each quad is written in.
#[derive(PartialEq)]
pub enum TargetGraph {
    AsStored,
    One(GraphName),
}

pub struct DumpReader<I> {
    /// `None` once the document has ended.
    quads: Option<I>,
    format: Format,
    graphs: TargetGraph,
    /// Also writes Turtle, which is TriG without named graphs.
    trig: LowLevelTriGSerializer,
    unread: VecDeque<u8>,
}

impl<I> DumpReader<I> {
    pub fn new(quads: I, format: Format, graphs: TargetGraph) -> Self {
        let trig = TriGSerializer::new().low_level();
        Self { quads: Some(quads), format, graphs, trig, unread: VecDeque::new() }
    }

    fn write(&mut self, mut quad: Quad) -> io::Result<()> {
        if let TargetGraph::One(graph) = &self.graphs {
            quad.graph_name = graph.clone();
        }
        if !self.format.names_graphs() && !quad.graph_name.is_default_graph() {
            return Err(io::Error::other(format!(
                "the dataset has the named graph {}, and this format holds one graph only, so the output is \
                 incomplete. Keep the graphs with --format trig or nquads, choose one with --graph or \
                 --default-graph, or join them with --merge-graphs",
                quad.graph_name
            )));
        }
        match self.format {
            Format::Nquads | Format::Ntriples => writeln!(self.unread, "{quad} ."),
            Format::Turtle | Format::Trig => self.trig.serialize_quad(&quad, &mut self.unread),
        }
    }
}

impl<I: Iterator<Item = io::Result<Quad>>> Read for DumpReader<I> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread.len() < buffer.len()
            && let Some(quads) = &mut self.quads
        {
            match quads.next() {
                Some(quad) => self.write(quad?)?,
                None => {
                    self.quads = None;
                    self.trig.finish(&mut self.unread)?;
                }
            }
        }
        self.unread.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quads::QuadReader;

    #[test]
    fn a_literal_past_the_parsers_usual_buffer_is_converted() {
        let literal = format!("\"{}\"", "x".repeat(17 << 20));
        let quads = format!("<urn:s> <urn:p> {literal} <urn:g> .\n");
        let converted =
            DumpReader::new(QuadReader::new(quads.as_bytes()), Format::Trig, TargetGraph::AsStored);
        let expected = format!("<urn:g> {{\n\t<urn:s> <urn:p> {literal} .\n}}\n");
        assert!(io::read_to_string(converted).unwrap() == expected);
    }

    #[test]
    fn a_dump_that_stops_within_a_statement_is_an_error() {
        let quads = QuadReader::new(&b"<urn:s> <urn:p> <urn:o> .\n<urn:s> <urn:p>"[..]);
        assert!(io::read_to_string(DumpReader::new(quads, Format::Turtle, TargetGraph::AsStored)).is_err());
    }
}
