//! Reads Turtle and TriG a statement at a time, so that each is stored or rejected whole.

use std::{
    io::{BufRead, BufReader},
    iter,
};

use oxrdf::{GraphName, Quad};
use oxttl::TurtleSyntaxError;

use super::{
    parser::Parser,
    scanner::{Ending, Scanner},
};
use crate::{
    Error, Options, Position,
    readers::{Sink, blank_nodes::BlankLabels, memory_size},
    text::{Stream, encoding, split_lines},
};

/// A triple that is fed after each statement. When the parser returns it, the parser holds nothing
/// more, and the triple's graph is the one that is open.
const PROBE: &[u8] = b"\n<end:> <end:> <end:> .\n";
const PROBE_IRI: &str = "end:";
/// A statement's triples, with their prefixes spelled out, may take this many times the limit on its text.
const MAX_GROWTH: usize = 4;

pub fn read(
    text: Stream,
    has_graphs: bool,
    base: Option<&str>,
    options: &Options,
    mut labels: BlankLabels,
    sink: &mut dyn Sink,
) -> Result<(), Error> {
    let limit = options.statement_limit();
    let mut splitter =
        Splitter { text: BufReader::with_capacity(64 << 10, text), scanner: Scanner::new(has_graphs), limit };
    let mut parser = Parser::new(has_graphs, base).map_err(Error::new)?;
    let (mut text, mut start) = (Vec::new(), Position::START);
    // The graph whose braces are open.
    let mut graph: Option<GraphName> = None;
    loop {
        let ending = splitter.read(&mut text, start)?;
        match parse(&mut parser, &text, ending, start, limit.saturating_mul(MAX_GROWTH)) {
            Ok((quads, next_graph)) => {
                labels.note_all_written(&text);
                for mut quad in quads {
                    // A parser that was restarted does not know the graph's name.
                    if let Some(graph) = &graph {
                        quad.graph_name = graph.clone();
                    }
                    labels.relabel(&mut quad);
                    sink.push(quad.as_ref())?;
                }
                if ending == Ending::OpeningBrace {
                    graph = Some(next_graph);
                }
            }
            // Neither a bad graph name nor a missing closing brace can be skipped like a statement.
            Err(error)
                if ending == Ending::OpeningBrace || (ending == Ending::EndOfText && graph.is_some()) =>
            {
                return Err(error);
            }
            // Without the directive, later statements would get other IRIs.
            Err(error) if would_skip_directive(&text, start, &error) => return Err(error),
            Err(error) => {
                sink.reject(error, text.trim_ascii())?;
                parser = parser.restarted().map_err(Error::new)?;
                if graph.is_some() && ending != Ending::ClosingBrace {
                    parser.feed(b"{ ");
                }
            }
        }
        start = start.after(&text);
        if ending == Ending::EndOfText {
            return sink.end_line(start.last_line());
        }
        if start.column == 1 {
            sink.end_line(start.last_line())?;
        }
        if ending == Ending::ClosingBrace {
            graph = None;
        }
        labels.forget_all_but(match &graph {
            Some(GraphName::BlankNode(node)) => Some(node.as_str()),
            _ => None,
        });
    }
}

/// Whether `text` has a prefix or a base on the line of its error or below.
fn would_skip_directive(text: &[u8], start: Position, error: &Error) -> bool {
    let lines_before = error.position.map_or(0, |position| position.line.saturating_sub(start.line));
    split_lines(text).skip(lines_before as usize).any(|line| {
        let mut words = line.trim_ascii_start().split(|byte| matches!(byte, b' ' | b'\t' | b'<'));
        let word = words.next().unwrap_or_default();
        ["@prefix", "@base", "prefix", "base"]
            .iter()
            .any(|keyword| word.eq_ignore_ascii_case(keyword.as_bytes()))
    })
}

/// Returns the quads of one statement, and the graph that is open after it.
fn parse(
    parser: &mut Parser,
    text: &[u8],
    ending: Ending,
    start: Position,
    mut free_bytes: usize,
) -> Result<(Vec<Quad>, GraphName), Error> {
    let offset = parser.bytes_fed();
    let locate = |error: TurtleSyntaxError| {
        let before = (error.location().start.offset as usize).saturating_sub(offset);
        let before = &text[..before.min(text.trim_ascii_end().len())];
        encoding::explain(text, start, Error::at(start.after(before), error.message()))
    };
    parser.feed(text);
    if ending == Ending::EndOfText {
        parser.end()
    } else {
        parser.feed(PROBE)
    }
    let mut quads = Vec::new();
    while let Some(quad) = parser.next_quad() {
        let quad = quad.map_err(locate)?;
        free_bytes = free_bytes.checked_sub(memory_size(quad.as_ref())).ok_or_else(|| {
            Error::at(start, "the statement makes too many triples: split it, or raise --max-statement-bytes")
        })?;
        quads.push(quad);
    }
    if ending == Ending::EndOfText {
        return Ok((quads, GraphName::DefaultGraph));
    }
    if let Some(probe) = quads.pop_if(|quad| quad.predicate.as_str() == PROBE_IRI) {
        return Ok((quads, probe.graph_name));
    }
    parser.end();
    let error = iter::from_fn(|| parser.next_quad()).find_map(Result::err);
    Err(error.map_or_else(|| Error::at(start, "the statement does not end"), locate))
}

/// Cuts a text into statements.
struct Splitter {
    text: BufReader<Stream>,
    scanner: Scanner,
    limit: usize,
}

impl Splitter {
    /// Reads the statement at `start`, and the rest of its line if nothing else begins there.
    fn read(&mut self, statement: &mut Vec<u8>, start: Position) -> Result<Ending, Error> {
        statement.clear();
        loop {
            let block = self.text.fill_buf().map_err(|error| Error::at(start.after(statement), error))?;
            if block.is_empty() {
                return Ok(self.scanner.finish());
            }
            let end = self.scanner.find_end(block);
            let length = end.map_or(block.len(), |(length, _)| length);
            statement.extend_from_slice(&block[..length]);
            self.text.consume(length);
            if statement.len() > self.limit {
                return Err(Error::too_long(start, self.limit));
            }
            if let Some((_, ending)) = end {
                return Ok(ending);
            }
        }
    }
}
