//! Turtle and TriG, a statement at a time, so that each is stored or rejected whole.

use std::mem;

use memchr::memmem::Finder;
use oxrdf::{GraphName, Quad, QuadRef, Term};
use oxttl::{
    TriGParser, TurtleParser, TurtleSyntaxError, trig::LowLevelTriGParser, turtle::LowLevelTurtleParser,
};

use super::statements::{Ending, Statements};
use crate::{Error, Position, blanks::Blanks, encoding, peek::Stream, sink::Sink, syntax};

/// Fed after each statement. When it comes back the parser holds nothing more, and it names the graph.
const PROBE_IRI: &str = "end:";
const PROBE: &[u8] = b"\n<end:> <end:> <end:> .\n";
/// How many times the longest statement its triples may take, with their prefixes spelled out.
const MAX_GROWTH: usize = 4;

pub fn read(text: Stream, has_graphs: bool, base: Option<&str>, sink: &mut Sink<'_>) -> Result<(), Error> {
    let limit = sink.options.statement_limit();
    let mut statements = Statements::new(text, has_graphs, limit);
    let mut parser = Parser::new(has_graphs, base, [].into_iter())?;
    let (mut blanks, labels) = (Blanks::default(), Finder::new("_:"));
    let (mut text, mut start) = (Vec::new(), Position::START);
    // The graph between whose braces the text is.
    let mut graph: Option<GraphName> = None;
    loop {
        let ending = statements.read(&mut text, start)?;
        match parser.parse(&text, ending, start, limit.saturating_mul(MAX_GROWTH)) {
            Ok((quads, next_graph)) => {
                labels.find_iter(&text).for_each(|at| blanks.note_written(&text[at + 2..]));
                for quad in &quads {
                    let graph_name = graph.as_ref().unwrap_or(&quad.graph_name).as_ref();
                    sink.push(QuadRef { graph_name, ..quad.as_ref() }, Some(&mut blanks))?;
                }
                if ending == Ending::OpeningBrace {
                    graph = Some(next_graph);
                }
            }
            // What follows a bad graph name has nowhere to go, and a missing brace is no statement.
            Err(error)
                if ending == Ending::OpeningBrace || (ending == Ending::EndOfText && graph.is_some()) =>
            {
                return Err(error);
            }
            // Without the directive, later statements would get other IRIs.
            Err(error) if would_skip_directive(&text, start, &error) => return Err(error),
            Err(error) => {
                sink.reject(error, text.trim_ascii())?;
                parser = parser.restarted(graph.is_some() && ending != Ending::ClosingBrace)?;
            }
        }
        start = start.after(&text);
        if ending == Ending::EndOfText {
            return sink.end_line(start.last_line());
        }
        if start.column == 1 {
            sink.end_line(start.last_line())?;
        }
        graph.take_if(|_| ending == Ending::ClosingBrace);
        blanks.forget_all_but(match &graph {
            Some(GraphName::BlankNode(node)) => Some(node.as_str()),
            _ => None,
        });
    }
}

/// Whether `text` has a prefix or a base on the line of its error or below.
fn would_skip_directive(text: &[u8], start: Position, error: &Error) -> bool {
    let lines_before = error.position.map_or(0, |position| position.line.saturating_sub(start.line));
    syntax::split(text).skip(lines_before as usize).any(|line| {
        let mut words = line.trim_ascii_start().split(|byte| matches!(byte, b' ' | b'\t' | b'<'));
        let word = words.next().unwrap_or_default();
        ["@prefix", "@base", "prefix", "base"]
            .iter()
            .any(|keyword| word.eq_ignore_ascii_case(keyword.as_bytes()))
    })
}

struct Parser {
    grammar: Grammar,
    bytes_fed: usize,
}

enum Grammar {
    Turtle(LowLevelTurtleParser),
    TriG(LowLevelTriGParser),
}

/// The two parsers have the same methods, but no trait.
macro_rules! either {
    ($grammar:expr, $parser:ident => $body:expr) => {
        match $grammar {
            Grammar::Turtle($parser) => $body,
            Grammar::TriG($parser) => $body,
        }
    };
}

impl Parser {
    fn new<'a>(
        has_graphs: bool,
        base: Option<&str>,
        mut prefixes: impl Iterator<Item = (&'a str, &'a str)>,
    ) -> Result<Self, Error> {
        macro_rules! build {
            ($builder:ident) => {
                base.into_iter()
                    .try_fold($builder::new(), $builder::with_base_iri)
                    .and_then(|start| {
                        prefixes.try_fold(start, |next, (name, iri)| next.with_prefix(name, iri))
                    })
                    .map_err(Error::new)?
                    .low_level()
            };
        }
        let grammar = if has_graphs {
            Grammar::TriG(build!(TriGParser))
        } else {
            Grammar::Turtle(build!(TurtleParser))
        };
        Ok(Self { grammar, bytes_fed: 0 })
    }

    /// A parser that knows this one's prefixes and base, and nothing of its error.
    fn restarted(&self, within_braces: bool) -> Result<Self, Error> {
        let has_graphs = matches!(self.grammar, Grammar::TriG(_));
        let mut parser =
            either!(&self.grammar, old => Self::new(has_graphs, old.base_iri(), old.prefixes()))?;
        if within_braces {
            parser.feed(b"{ ");
        }
        Ok(parser)
    }

    /// The quads of one statement, and the graph that is open after it.
    fn parse(
        &mut self,
        text: &[u8],
        ending: Ending,
        start: Position,
        mut room: usize,
    ) -> Result<(Vec<Quad>, GraphName), Error> {
        let offset = self.bytes_fed;
        let locate = |error: TurtleSyntaxError| {
            let before = (error.location().start.offset as usize).saturating_sub(offset);
            let before = &text[..before.min(text.trim_ascii_end().len())];
            encoding::explain(text, start, Error::at(start.after(before), error.message()))
        };
        self.feed(text);
        if ending == Ending::EndOfText {
            self.end()
        } else {
            self.feed(PROBE)
        }
        let mut quads = Vec::new();
        while let Some(quad) = self.next() {
            let quad = quad.map_err(locate)?;
            room = room.checked_sub(weight(&quad)).ok_or_else(|| {
                Error::at(
                    start,
                    "the statement makes too many triples: split it, or raise --max-statement-bytes",
                )
            })?;
            quads.push(quad);
        }
        if ending == Ending::EndOfText {
            return Ok((quads, GraphName::DefaultGraph));
        }
        if let Some(probe) = quads.pop_if(|quad| quad.predicate.as_str() == PROBE_IRI) {
            return Ok((quads, probe.graph_name));
        }
        self.end();
        let error = std::iter::from_fn(|| self.next()).find_map(Result::err);
        Err(error.map_or_else(|| Error::at(start, "the statement does not end"), locate))
    }

    fn feed(&mut self, text: &[u8]) {
        self.bytes_fed += text.len();
        either!(&mut self.grammar, parser => parser.extend_from_slice(text));
    }

    fn end(&mut self) {
        either!(&mut self.grammar, parser => parser.end());
    }

    fn next(&mut self) -> Option<Result<Quad, TurtleSyntaxError>> {
        match &mut self.grammar {
            Grammar::TriG(parser) => parser.parse_next(),
            Grammar::Turtle(parser) => {
                Some(parser.parse_next()?.map(|triple| triple.in_graph(GraphName::DefaultGraph)))
            }
        }
    }
}

/// About how much memory a quad takes.
fn weight(quad: &Quad) -> usize {
    let subject = match &quad.subject {
        oxrdf::NamedOrBlankNode::NamedNode(iri) => iri.as_str().len(),
        oxrdf::NamedOrBlankNode::BlankNode(node) => node.as_str().len(),
    };
    let object = match &quad.object {
        Term::NamedNode(iri) => iri.as_str().len(),
        Term::BlankNode(node) => node.as_str().len(),
        Term::Literal(literal) => literal.value().len() + literal.datatype().as_str().len(),
    };
    mem::size_of::<Quad>() + subject + quad.predicate.as_str().len() + object
}
