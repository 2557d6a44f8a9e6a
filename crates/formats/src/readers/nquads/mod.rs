//! N-Triples and N-Quads. `plain` reads the usual lines in place. Every other line goes to the general
//! parser, which alone decides what is an error.

mod blocks;
mod plain;

use std::{iter, mem};

use memchr::memchr;
use oxrdf::{GraphName, Quad, QuadRef};
use oxttl::{
    NQuadsParser, NTriplesParser, TurtleSyntaxError, nquads::LowLevelNQuadsParser,
    ntriples::LowLevelNTriplesParser,
};

pub use self::blocks::Blocks;
use super::Sink;
use crate::{
    Error, LineFormat, Options, Position,
    text::{Stream, encoding, split_lines},
};

/// Reads each line by itself, so that a bad one can be skipped.
pub fn read(text: Stream, format: LineFormat, options: &Options, sink: &mut dyn Sink) -> Result<(), Error> {
    let (mut blocks, mut reader) = (Blocks::new(text, options), NQuadsReader::new(format));
    while let Some(block) = blocks.read()? {
        for (number, line) in block.lines.zip(split_lines(&block.text)) {
            match reader.read_line(line, number) {
                Ok(Some(quad)) => sink.push(quad)?,
                Ok(None) => {}
                Err(error) => sink.reject(error, line)?,
            }
            sink.end_line(number)?;
        }
    }
    Ok(())
}

/// A reader that is fed bytes.
pub struct NQuadsReader {
    format: LineFormat,
    parser: Parser,
    /// The bytes that were fed last, and how many of them were read.
    text: Vec<u8>,
    offset: usize,
    is_last: bool,
    /// Whether `parser` is between two statements and at the start of a line, so that it can miss a line.
    parser_is_idle: bool,
    last_line_was_plain: bool,
    /// The number of lines that `parser` has missed, and so does not count in its errors.
    plain_lines: u64,
    /// Holds the quad that is lent to the caller, if `parser` made it.
    parsed: Option<Quad>,
}

impl NQuadsReader {
    pub(crate) fn new(format: LineFormat) -> Self {
        Self {
            format,
            parser: Parser::new(format),
            text: Vec::new(),
            offset: 0,
            is_last: false,
            parser_is_idle: true,
            last_line_was_plain: false,
            plain_lines: 0,
            parsed: None,
        }
    }

    /// Reads N-Quads without checking their IRIs, for a cluster's own output.
    pub fn unchecked() -> Self {
        let parser = Parser::NQuads(NQuadsParser::new().lenient().low_level());
        Self { parser, ..Self::new(LineFormat::NQuads) }
    }

    /// Call this at the start, and again each time that [`Self::next_quad`] has returned `None`.
    pub fn feed(&mut self, bytes: &[u8], is_last: bool) {
        self.text.clear();
        self.text.extend_from_slice(bytes);
        (self.offset, self.is_last) = (0, is_last);
    }

    /// Returns `None` when it needs more bytes, or when the text has ended.
    pub fn next_quad(&mut self) -> Result<Option<QuadRef<'_>>, Error> {
        loop {
            if let Some(quad) = self.parser.next() {
                let quad = quad.map_err(|error| Error::from_parser(&error, self.plain_lines))?;
                // After any other line, the parser may hold the start of a bad token that followed the quad.
                self.parser_is_idle = self.last_line_was_plain;
                return Ok(Some(Quad::as_ref(self.parsed.insert(quad))));
            }
            let rest = &self.text[self.offset..];
            if rest.is_empty() {
                if !mem::take(&mut self.is_last) {
                    return Ok(None);
                }
                self.parser.end();
                continue;
            }
            let line = &rest[..memchr(b'\n', rest).map_or(rest.len(), |end| end + 1)];
            self.offset += line.len();
            let quad = without_line_end(line).and_then(|line| plain::parse(line, self.format));
            self.last_line_was_plain = quad.is_some();
            if quad.is_some() && self.parser_is_idle {
                self.plain_lines += 1;
                return Ok(quad);
            }
            self.parser_is_idle = false;
            self.parser.feed(line);
        }
    }

    /// Reads one line, without its end, apart from any that were fed. An error is then always on that
    /// line: given more text, the parser blames a missing full stop on the line after.
    pub(crate) fn read_line<'a>(
        &'a mut self,
        line: &'a [u8],
        number: u64,
    ) -> Result<Option<QuadRef<'a>>, Error> {
        if let Some(quad) = plain::parse(line, self.format) {
            return Ok(Some(quad));
        }
        let mut parser = Parser::new(self.format);
        parser.feed(line);
        parser.end();
        self.parsed =
            iter::from_fn(|| parser.next()).try_fold(None, |_, quad| quad.map(Some)).map_err(|error| {
                let position = Position::new(number, error.location().start.column + 1);
                encoding::explain(line, Position::new(number, 1), Error::at(position, error.message()))
            })?;
        Ok(self.parsed.as_ref().map(Quad::as_ref))
    }
}

impl LineFormat {
    /// Finds what a server objected to in a verbatim body. Parsing before that would slow every load.
    pub fn find_bad_line(self, body: &[u8], lines_before: u64) -> Option<Error> {
        let mut reader = NQuadsReader::new(self);
        (lines_before + 1..)
            .zip(split_lines(body))
            .find_map(|(number, line)| reader.read_line(line, number).err())
    }
}

/// Returns `None` if the line has no end yet.
fn without_line_end(line: &[u8]) -> Option<&[u8]> {
    let line = line.strip_suffix(b"\n")?;
    Some(line.strip_suffix(b"\r").unwrap_or(line))
}

/// The general parser. The two kinds have the same methods, but no trait.
enum Parser {
    NTriples(LowLevelNTriplesParser),
    NQuads(LowLevelNQuadsParser),
}

impl Parser {
    fn new(format: LineFormat) -> Self {
        match format {
            LineFormat::NTriples => Self::NTriples(NTriplesParser::new().low_level()),
            LineFormat::NQuads => Self::NQuads(NQuadsParser::new().low_level()),
        }
    }

    fn feed(&mut self, bytes: &[u8]) {
        match self {
            Self::NTriples(parser) => parser.extend_from_slice(bytes),
            Self::NQuads(parser) => parser.extend_from_slice(bytes),
        }
    }

    fn end(&mut self) {
        match self {
            Self::NTriples(parser) => parser.end(),
            Self::NQuads(parser) => parser.end(),
        }
    }

    fn next(&mut self) -> Option<Result<Quad, TurtleSyntaxError>> {
        match self {
            Self::NTriples(parser) => {
                Some(parser.parse_next()?.map(|triple| triple.in_graph(GraphName::DefaultGraph)))
            }
            Self::NQuads(parser) => parser.parse_next(),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};

    use super::*;

    /// All the quads, or the line of the first error.
    type Outcome = Result<Vec<Quad>, u64>;

    fn read_fed(format: LineFormat, text: &[u8], feed_bytes: usize) -> Outcome {
        let (mut reader, mut quads) = (NQuadsReader::new(format), Vec::new());
        for (bytes, is_last) in text.chunks(feed_bytes).map(|bytes| (bytes, false)).chain([(&[][..], true)]) {
            reader.feed(bytes, is_last);
            while let Some(quad) = reader.next_quad().map_err(|error| error.position.unwrap().line)? {
                quads.push(quad.into_owned());
            }
        }
        Ok(quads)
    }

    fn read_with_general_parser(format: LineFormat, text: &[u8]) -> Outcome {
        let mut parser = Parser::new(format);
        parser.feed(text);
        parser.end();
        let quads: Result<_, _> = iter::from_fn(|| parser.next()).collect();
        quads.map_err(|error| error.location().start.line + 1)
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
            let format = *[LineFormat::NTriples, LineFormat::NQuads].choose(&mut random).unwrap();
            let expected = read_with_general_parser(format, &text);
            let feed_bytes = random.random_range(1..200);
            assert_eq!(read_fed(format, &text, feed_bytes), expected, "{}", text.escape_ascii());
            accepted += usize::from(expected.is_ok());

            for line in split_lines(&text) {
                let mut reader = NQuadsReader::new(format);
                let quads =
                    reader.read_line(line, 1).map(|quad| Vec::from_iter(quad.map(QuadRef::into_owned)));
                assert_eq!(
                    quads.ok(),
                    read_with_general_parser(format, line).ok(),
                    "{}",
                    line.escape_ascii()
                );
            }
        }
        assert!(accepted > 1000);
    }
}
