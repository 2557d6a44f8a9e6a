//! Writes quads in an RDF format, and hands out the text piece by piece.

use std::{io, io::Write, sync::Arc};

use bytes::Bytes;
use oxrdf::{QuadRef, TermRef};
use parking_lot::Mutex;
use shoal_sparql::{RdfFormat, RdfWriter};

use crate::{Failure, FailureKind};

pub(super) struct RdfOutput {
    format: RdfFormat,
    /// `None` for the formats that have a line for each quad, and once it has ended.
    serializer: Option<RdfWriter<SharedBuffer>>,
    text: SharedBuffer,
}

/// A serializer owns its writer until the end.
#[derive(Clone, Default)]
struct SharedBuffer(Arc<Mutex<Vec<u8>>>);

impl Write for SharedBuffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl RdfOutput {
    pub fn new(format: RdfFormat) -> Result<Self, Failure> {
        let (text, has_lines) =
            (SharedBuffer::default(), matches!(format, RdfFormat::NTriples | RdfFormat::NQuads));
        let serializer = (!has_lines).then(|| RdfWriter::new(format, text.clone()));
        Ok(Self { format, serializer: serializer.transpose().map_err(refusal)?, text })
    }

    pub fn push(&mut self, quad: QuadRef<'_>) -> Result<(), Failure> {
        let written = match (&mut self.serializer, quad.object) {
            (None, _) => writeln!(self.text.0.lock(), "{quad} ."),
            (_, TermRef::Literal(literal))
                if self.format == RdfFormat::Xml && !literal.value().chars().all(fits_xml) =>
            {
                Err(io::Error::other("a literal has a character that XML cannot hold: ask for Turtle"))
            }
            (Some(serializer), _) => serializer.write_quad(quad),
        };
        written.map_err(refusal)
    }

    pub fn len(&self) -> usize {
        self.text.0.lock().len()
    }

    /// What was written since the last call. With `last`, the document ends.
    pub fn take(&mut self, last: bool) -> Result<Bytes, Failure> {
        if let Some(serializer) = self.serializer.take_if(|_| last) {
            serializer.finish().map_err(refusal)?;
        }
        let text = std::mem::take(&mut *self.text.0.lock());
        if self.format == RdfFormat::Xml && text.contains(&b'\r') {
            // XML parsers turn an unescaped carriage return into a line feed.
            return Ok(text.split(|byte| *byte == b'\r').collect::<Vec<_>>().join(&b"&#13;"[..]).into());
        }
        Ok(text.into())
    }
}

fn refusal(error: io::Error) -> Failure {
    FailureKind::NotAcceptable.because(error)
}

fn fits_xml(character: char) -> bool {
    !matches!(character, '\0'..='\x08' | '\x0b' | '\x0c' | '\x0e'..='\x1f' | '\u{fffe}' | '\u{ffff}')
}
