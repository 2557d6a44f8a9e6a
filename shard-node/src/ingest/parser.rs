//! The formats that can be read, behind one parser that is fed bytes.

use std::sync::{Arc, OnceLock};

use futures::stream;
use oxrdf::{GraphName, Quad, QuadRef};
use oxttl::{
    NQuadsParser, NTriplesParser, TriGParser, TurtleParser, TurtleSyntaxError, nquads::LowLevelNQuadsParser,
    ntriples::LowLevelNTriplesParser, trig::LowLevelTriGParser, turtle::LowLevelTurtleParser,
};
use shoal_import::{Dropped, Format};

use super::{
    Content, Document,
    convert::to_n_quads,
    lines::{Line, Lines},
};
use crate::failure::{Failure, Kind};

const CSV: &str = "text/csv";
const TSV: &str = "text/tab-separated-values";
const EDGE_LIST: &str = "text/x-edge-list";

pub struct Parser {
    general: General,
    /// For a format of one statement to a line.
    lines: Option<Lines>,
    last: Option<Quad>,
    dropped: Arc<OnceLock<Dropped>>,
}

enum General {
    NTriples(LowLevelNTriplesParser),
    NQuads(LowLevelNQuadsParser),
    Turtle(LowLevelTurtleParser),
    TriG(LowLevelTriGParser),
}

/// For an upload that has a name, but no type.
pub fn media_type_of_file(name: &str) -> Option<&'static str> {
    Some(match name.rsplit_once('.')?.1.to_ascii_lowercase().as_str() {
        "nt" => "application/n-triples",
        "nq" => "application/n-quads",
        "ttl" => "text/turtle",
        "trig" => "application/trig",
        "rdf" | "owl" => "application/rdf+xml",
        "jsonld" => "application/ld+json",
        "csv" => CSV,
        "tsv" => TSV,
        "txt" | "edges" | "edgelist" | "el" => EDGE_LIST,
        _ => return None,
    })
}

pub fn is_table(media_type: &str) -> bool {
    [CSV, TSV, EDGE_LIST].contains(&media_type)
}

impl Parser {
    /// The parser, and the bytes to feed it. No statement may be longer than `limit`.
    pub fn open(document: Document<'_>, limit: u64) -> Result<(Self, Content<'_>), Failure> {
        let Document { media_type, base, declared, mut content } = document;
        let bad_base = |error| Kind::BadRequest.because(format!("base is not an IRI: {error}"));
        let dropped = Arc::new(OnceLock::new());
        let mut converted = |format| {
            let base = base.map(oxrdf::NamedNode::new).transpose().map_err(bad_base)?;
            let document = std::mem::replace(&mut content, Box::pin(stream::empty()));
            content = to_n_quads(format, base, declared.clone(), document, limit, Arc::clone(&dropped))?;
            Ok::<_, Failure>(General::NQuads(NQuadsParser::new().low_level()))
        };
        let general = match media_type {
            "application/n-triples" | "text/plain" => General::NTriples(NTriplesParser::new().low_level()),
            "application/n-quads" | "text/x-nquads" => General::NQuads(NQuadsParser::new().low_level()),
            "text/turtle" | "application/x-turtle" => {
                let parser = base.into_iter().try_fold(TurtleParser::new(), TurtleParser::with_base_iri);
                General::Turtle(parser.map_err(bad_base)?.low_level())
            }
            "application/trig" | "application/x-trig" => {
                let parser = base.into_iter().try_fold(TriGParser::new(), TriGParser::with_base_iri);
                General::TriG(parser.map_err(bad_base)?.low_level())
            }
            "application/rdf+xml" => converted(Some(Format::RdfXml))?,
            "application/ld+json" => converted(Some(Format::JsonLd))?,
            CSV | TSV => converted(Some(Format::Csv))?,
            EDGE_LIST => converted(None)?,
            other => {
                return Err(Kind::UnsupportedMediaType.because(format!(
                    "cannot read Content-Type {other:?}: send application/n-triples, application/n-quads, \
                     text/turtle, application/trig, application/rdf+xml, application/ld+json, {CSV} or {EDGE_LIST}"
                )));
            }
        };
        let lines = match general {
            General::NTriples(_) => Some(Lines::new(false)),
            General::NQuads(_) => Some(Lines::new(true)),
            General::Turtle(_) | General::TriG(_) => None,
        };
        Ok((Self { general, lines, last: None, dropped }, content))
    }

    /// What the format's own rules left out. It is known once the content has ended.
    pub fn dropped(&self) -> Dropped {
        self.dropped.get().cloned().unwrap_or_default()
    }

    pub fn can_nest(&self) -> bool {
        self.lines.is_none()
    }

    /// Only once [`Self::next`] has no more.
    pub fn feed(&mut self, bytes: &[u8], last: bool) {
        match &mut self.lines {
            Some(lines) => lines.feed(bytes, last),
            None => self.general.feed(bytes, last),
        }
    }

    /// `None` if it needs more bytes, or has ended.
    pub fn next(&mut self) -> Option<Result<QuadRef<'_>, Failure>> {
        loop {
            match self.general.next() {
                Some(Ok(quad)) => {
                    self.lines.iter_mut().for_each(Lines::note_statement);
                    return Some(Ok(Quad::as_ref(self.last.insert(quad))));
                }
                Some(Err(error)) => {
                    return Some(Err(syntax_error(
                        &error,
                        self.lines.as_ref().map_or(0, Lines::plain_so_far),
                    )));
                }
                None => {}
            }
            match self.lines.as_mut()?.next()? {
                Line::Plain(spans) => return self.lines.as_ref()?.quad(&spans).map(Ok),
                Line::Other(bytes, last) => self.general.feed(bytes, last),
            }
        }
    }
}

impl General {
    fn feed(&mut self, bytes: &[u8], last: bool) {
        macro_rules! feed {
            ($parser:ident) => {{
                $parser.extend_from_slice(bytes);
                if last {
                    $parser.end();
                }
            }};
        }
        match self {
            Self::NTriples(parser) => feed!(parser),
            Self::NQuads(parser) => feed!(parser),
            Self::Turtle(parser) => feed!(parser),
            Self::TriG(parser) => feed!(parser),
        }
    }

    fn next(&mut self) -> Option<Result<Quad, TurtleSyntaxError>> {
        let in_default = |triple: oxrdf::Triple| triple.in_graph(GraphName::DefaultGraph);
        let quad = match self {
            Self::NQuads(parser) => parser.parse_next()?,
            Self::TriG(parser) => parser.parse_next()?,
            Self::NTriples(parser) => parser.parse_next()?.map(in_default),
            Self::Turtle(parser) => parser.parse_next()?.map(in_default),
        };
        Some(quad)
    }
}

fn syntax_error(error: &TurtleSyntaxError, unseen_lines: u64) -> Failure {
    let at = error.location().start;
    let (line, column) = (unseen_lines + at.line + 1, at.column + 1);
    Kind::BadRequest.because(format!("syntax error at line {line}, column {column}: {}", error.message()))
}

#[cfg(test)]
mod tests {
    use futures::StreamExt;
    use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};

    use super::*;

    /// The statements up to the first error, and the place of that.
    fn read(
        media_type: &str,
        text: &[u8],
        feed_bytes: usize,
        with_lines: bool,
    ) -> (Vec<Quad>, Option<String>) {
        let document = Document {
            media_type,
            base: None,
            declared: Default::default(),
            content: futures::stream::empty().boxed(),
        };
        let (mut parser, mut quads) = (Parser::open(document, u64::MAX).unwrap().0, Vec::new());
        parser.lines.take_if(|_| !with_lines);
        for (bytes, last) in text.chunks(feed_bytes).map(|bytes| (bytes, false)).chain([(&[][..], true)]) {
            parser.feed(bytes, last);
            while let Some(quad) = parser.next() {
                match quad {
                    Ok(quad) => quads.push(quad.into_owned()),
                    Err(failure) => return (quads, failure.message.split(',').next().map(str::to_owned)),
                }
            }
        }
        (quads, None)
    }

    #[test]
    fn plain_lines_are_read_as_the_general_parser_reads_them() {
        let lines = [
            "<http://a.b/c?d=e#f> <u:p> <u:o> .\n",
            "_:b1\t<u:p>\t_:b2 .\r\n",
            "<u:s> <u:p> \"é <x> .\"@en <u:g> .\n",
            "<u:s> <u:p> \"1\"^^<http://www.w3.org/2001/XMLSchema#string>.\n",
            "<u:s> <u:p> \"a\\tb\" . # note\n",
            "<http://a:80/%41> <u:p> \"\"@EN-gb .\n",
            "\n",
        ];
        let noise = b"<>\"\\ .:/#?%@^_-[\r\n\t0a\xff";
        let (mut random, mut accepted) = (StdRng::seed_from_u64(1), 0);
        for _ in 0..30_000 {
            let mut text: Vec<u8> = (0..4).flat_map(|_| lines.choose(&mut random).unwrap().bytes()).collect();
            let (at, byte) = (random.random_range(0..text.len()), *noise.choose(&mut random).unwrap());
            match random.random_range(0..3) {
                0 => text[at] = byte,
                1 => text.insert(at, byte),
                _ => _ = text.remove(at),
            }
            let media_type = ["application/n-triples", "application/n-quads"].choose(&mut random).unwrap();
            let feed_bytes = random.random_range(1..200);
            let [plain, general] =
                [true, false].map(|with_lines| read(media_type, &text, feed_bytes, with_lines));
            assert_eq!(plain.1, general.1, "{}", text.escape_ascii());
            if general.1.is_none() {
                assert_eq!(plain.0, general.0, "{}", text.escape_ascii());
                accepted += 1;
            }
        }
        assert!(accepted > 1000);
    }
}
