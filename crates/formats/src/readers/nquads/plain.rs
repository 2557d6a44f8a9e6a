//! Reads a line of N-Triples or N-Quads in place, several times as fast as the general parser. It takes
//! only *plain* lines: those that are certainly valid, and need no unescaping.

use memchr::memchr3;
use oxrdf::{BlankNodeRef, GraphNameRef, LiteralRef, NamedNodeRef, NamedOrBlankNodeRef, QuadRef, TermRef};

use crate::LineFormat;

/// Some datatypes in this namespace, such as `rdf:langString`, have rules of their own.
const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";

const IN_HOST: u8 = 1;
const IN_PATH: u8 = 2;
/// For each byte, the parts of an IRI that it may appear in.
static IRI_PARTS: [u8; 256] = {
    let (mut parts, mut byte) = ([0; 256], 0);
    while byte < 128 {
        parts[byte as usize] = match byte {
            b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'-' | b'.' | b'_' | b'~' => IN_HOST | IN_PATH,
            b'!' | b'$' | b'&'..=b',' | b'/' | b':' | b';' | b'=' | b'?' | b'@' => IN_PATH,
            _ => 0,
        };
        byte += 1_u8;
    }
    parts
};

/// `line` is without its end. `None` means that it is not plain, though it may be valid.
pub fn parse(line: &[u8], format: LineFormat) -> Option<QuadRef<'_>> {
    let mut cursor = Cursor { line: str::from_utf8(line).ok()?, offset: 0 };
    let (subject, predicate) = (cursor.node()?, cursor.skip_spaces().iri()?);
    let object: TermRef<'_> =
        if cursor.skip_spaces().take(b"\"") { cursor.literal()?.into() } else { cursor.node()?.into() };
    let names_graph = cursor.skip_spaces().rest().starts_with(b"<") && format == LineFormat::NQuads;
    let graph_name = if names_graph { cursor.iri()?.into() } else { GraphNameRef::DefaultGraph };
    (cursor.skip_spaces().rest() == b".").then_some(QuadRef { subject, predicate, object, graph_name })
}

struct Cursor<'a> {
    line: &'a str,
    offset: usize,
}

impl<'a> Cursor<'a> {
    fn node(&mut self) -> Option<NamedOrBlankNodeRef<'a>> {
        if !self.take(b"_:") {
            return self.iri().map(Into::into);
        }
        let start = self.offset;
        self.skip_while(|byte| byte.is_ascii_alphanumeric());
        let label = self.text_from(start)?;
        let is_whole = !label.is_empty() && (self.take(b" ") || self.take(b"\t"));
        is_whole.then(|| BlankNodeRef::new_unchecked(label).into())
    }

    /// Takes only an IRI in ASCII that has no user, port or escape.
    fn iri(&mut self) -> Option<NamedNodeRef<'a>> {
        let start = self.take(b"<").then_some(self.offset)?;
        let is_in = |part| move |byte: u8| IRI_PARTS[usize::from(byte)] & part != 0;
        if self.skip_while(|byte| byte.is_ascii_alphabetic()) == 0 || !self.take(b":") {
            return None;
        }
        if self.take(b"//") {
            self.skip_while(is_in(IN_HOST));
            if !b"/?#>".contains(self.rest().first()?) {
                return None;
            }
        }
        self.skip_while(is_in(IN_PATH));
        if self.take(b"#") {
            self.skip_while(is_in(IN_PATH));
        }
        let iri = NamedNodeRef::new_unchecked(self.text_from(start)?);
        self.take(b">").then_some(iri)
    }

    /// Takes a literal whose opening quote was already taken.
    fn literal(&mut self) -> Option<LiteralRef<'a>> {
        let start = self.offset;
        self.offset += memchr3(b'"', b'\\', b'\r', self.rest())?;
        let value = self.text_from(start)?;
        if !self.take(b"\"") {
            None
        } else if self.take(b"^^") {
            let datatype = self.iri().filter(|datatype| !datatype.as_str().starts_with(RDF))?;
            Some(LiteralRef::new_typed_literal(value, datatype))
        } else if self.take(b"@") {
            let start = self.offset;
            let length = self.skip_while(|byte| byte.is_ascii_lowercase());
            let tag = self.text_from(start)?;
            matches!(length, 2 | 3).then(|| LiteralRef::new_language_tagged_literal_unchecked(value, tag))
        } else {
            Some(LiteralRef::new_simple_literal(value))
        }
    }

    #[inline]
    fn rest(&self) -> &'a [u8] {
        &self.line.as_bytes()[self.offset..]
    }

    #[inline]
    fn text_from(&self, start: usize) -> Option<&'a str> {
        self.line.get(start..self.offset)
    }

    fn skip_spaces(&mut self) -> &mut Self {
        self.skip_while(|byte| matches!(byte, b' ' | b'\t'));
        self
    }

    /// Moves past `text` if it comes next, and tells whether it did.
    #[inline]
    fn take(&mut self, text: &[u8]) -> bool {
        let is_next = self.rest().starts_with(text);
        self.offset += if is_next { text.len() } else { 0 };
        is_next
    }

    /// Returns the number of bytes that it skipped.
    #[inline]
    fn skip_while(&mut self, belongs: impl Fn(u8) -> bool) -> usize {
        let rest = self.rest();
        let length = rest.iter().position(|byte| !belongs(*byte)).unwrap_or(rest.len());
        self.offset += length;
        length
    }
}
