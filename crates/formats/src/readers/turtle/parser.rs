//! The parsers of Turtle and TriG behind one type.

use oxrdf::{GraphName, IriParseError, Quad};
use oxttl::{
    TriGParser, TurtleParser, TurtleSyntaxError, trig::LowLevelTriGParser, turtle::LowLevelTurtleParser,
};

pub struct Parser {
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
    pub fn new(has_graphs: bool, base: Option<&str>) -> Result<Self, IriParseError> {
        Self::with_prefixes(has_graphs, base, [].into_iter())
    }

    /// Makes a parser that has this one's prefixes and base, and has forgotten its error.
    pub fn restarted(&self) -> Result<Self, IriParseError> {
        let has_graphs = matches!(self.grammar, Grammar::TriG(_));
        either!(&self.grammar, old => Self::with_prefixes(has_graphs, old.base_iri(), old.prefixes()))
    }

    fn with_prefixes<'a>(
        has_graphs: bool,
        base: Option<&str>,
        mut prefixes: impl Iterator<Item = (&'a str, &'a str)>,
    ) -> Result<Self, IriParseError> {
        macro_rules! build {
            ($builder:ident) => {{
                let builder = base.into_iter().try_fold($builder::new(), $builder::with_base_iri)?;
                prefixes.try_fold(builder, |builder, (name, iri)| builder.with_prefix(name, iri))?.low_level()
            }};
        }
        let grammar = if has_graphs {
            Grammar::TriG(build!(TriGParser))
        } else {
            Grammar::Turtle(build!(TurtleParser))
        };
        Ok(Self { grammar, bytes_fed: 0 })
    }

    pub fn bytes_fed(&self) -> usize {
        self.bytes_fed
    }

    pub fn feed(&mut self, text: &[u8]) {
        self.bytes_fed += text.len();
        either!(&mut self.grammar, parser => parser.extend_from_slice(text));
    }

    pub fn end(&mut self) {
        either!(&mut self.grammar, parser => parser.end());
    }

    pub fn next_quad(&mut self) -> Option<Result<Quad, TurtleSyntaxError>> {
        match &mut self.grammar {
            Grammar::TriG(parser) => parser.parse_next(),
            Grammar::Turtle(parser) => {
                Some(parser.parse_next()?.map(|triple| triple.in_graph(GraphName::DefaultGraph)))
            }
        }
    }
}
