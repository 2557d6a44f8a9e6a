//! Passes XML to the RDF parser one tag or text at a time.
//!
//! That parser has no limits, knows no line numbers, leaves line ends as they are, and takes a
//! document that is cut short for a whole one. The guard makes up for all of that.

use std::{
    cell::RefCell,
    io::{self, BufRead, Cursor, Read},
};

use quick_xml::{
    Reader, Writer,
    events::{BytesStart, Event},
};

use super::entities::Entities;
use crate::{Error, Position, readers::blank_nodes::BlankLabels};

const MAX_DEPTH: usize = 10_000;

/// What the guard has seen of the text that the parser was given.
pub struct GuardState {
    pub labels: BlankLabels,
    /// The position of the last tag or text.
    pub position: Position,
    /// A line such that all descriptions that start on or before it have ended, and no other has begun.
    pub whole_line: Option<u64>,
    /// Whether the last tag closed a property whose value is markup.
    pub after_markup: bool,
    /// The guard's own error, which it cannot pass through the parser.
    pub error: Option<Error>,
}

pub struct Guard<'a, R> {
    reader: Reader<PositionReader<R>>,
    state: &'a RefCell<GuardState>,
    entities: Entities,
    event: Vec<u8>,
    output: Cursor<Vec<u8>>,
    depth: usize,
    /// Whether the root is `rdf:RDF`, whose children are independent. It is `None` before the root.
    root_is_list: Option<bool>,
    /// The line on which the last element ended.
    child_end: u64,
    /// The depth of the open property whose value is markup, if there is one.
    markup_depth: Option<usize>,
    after_text: bool,
}

impl<'a, R: BufRead> Guard<'a, R> {
    pub fn new(text: R, limit: usize, state: &'a RefCell<GuardState>) -> Self {
        Self {
            reader: Reader::from_reader(PositionReader {
                text,
                position: Position::START,
                event_bytes: 0,
                limit,
            }),
            state,
            entities: Entities::default(),
            event: Vec::new(),
            output: Cursor::default(),
            depth: 0,
            root_is_list: None,
            child_end: 0,
            markup_depth: None,
            after_text: false,
        }
    }

    /// Returns the next event as the parser is to see it, or `None` at the end.
    fn next(&mut self, buffer: &mut Vec<u8>) -> Result<Option<Vec<u8>>, Error> {
        let source = self.reader.get_mut();
        let (mut start, limit) = (source.position, source.limit);
        source.event_bytes = 0;
        // Reading a text also consumed the `<` that ends it.
        start.column -= u64::from(self.after_text && start.column > 1);
        self.state.borrow_mut().position = start;

        let event = self.reader.read_event_into(buffer).map_err(|error| match error {
            _ if self.reader.get_ref().event_bytes > limit => Error::too_long(start, limit),
            quick_xml::Error::Io(error) => Error::at(self.reader.get_ref().position, error),
            error => Error::at(start, error),
        })?;
        self.after_text = matches!(event, Event::Text(_));
        let bytes_read = self.reader.buffer_position();
        if let Event::Start(_) | Event::Empty(_) | Event::Text(_) = event {
            let growth = self.entities.charge(&event, bytes_read).map_err(|why| Error::at(start, why))?;
            if growth > limit as u64 {
                return Err(Error::too_long(start, limit));
            }
        }
        match &event {
            Event::Eof if self.depth == 0 && self.root_is_list.is_some() => return Ok(None),
            Event::Eof => return Err(Error::at(start, "the XML ends too early: is the file cut short?")),
            // Within markup, comments and processing instructions are part of the value.
            Event::Comment(_) | Event::PI(_) if self.markup_depth.is_some() => {}
            // The text is UTF-8 by now, whatever it declares.
            Event::Decl(_) | Event::Comment(_) | Event::PI(_) => return Ok(Some(Vec::new())),
            Event::DocType(doctype) => {
                let plain = self.entities.declare(&String::from_utf8_lossy(doctype), bytes_read);
                let plain = plain.map_err(|why| Error::at(start, why))?;
                return Ok(Some(normalise_line_ends(plain.into_bytes(), false)));
            }
            Event::Start(tag) => self.open(tag, start)?,
            Event::Empty(tag) => {
                self.open(tag, start)?;
                self.close();
            }
            Event::End(_) => self.close(),
            Event::Text(_) | Event::CData(_) => {}
        }
        let is_tag = matches!(event, Event::Start(_) | Event::Empty(_));
        let mut writer = Writer::new(Vec::new());
        writer.write_event(event)?;
        Ok(Some(normalise_line_ends(writer.into_inner(), is_tag)))
    }

    fn open(&mut self, tag: &BytesStart<'_>, start: Position) -> Result<(), Error> {
        let mut state = self.state.borrow_mut();
        match (self.depth, self.root_is_list) {
            (0, None) => self.root_is_list = Some(tag.local_name().as_ref() == b"RDF"),
            (0, Some(_)) => return Err(Error::at(start, "the XML has a second root element")),
            (1, Some(true)) => {
                state.labels.forget_all_but(None);
                state.whole_line = (start.line > self.child_end).then_some(start.line - 1);
            }
            (MAX_DEPTH.., _) => {
                return Err(Error::at(start, format!("elements nest more than {MAX_DEPTH} deep")));
            }
            _ => {}
        }
        self.depth += 1;
        state.after_markup = false;
        for attribute in tag.attributes().with_checks(false).flatten() {
            let name = attribute.key.local_name();
            if name.as_ref() == b"parseType" && !matches!(&*attribute.value, b"Resource" | b"Collection") {
                self.markup_depth.get_or_insert(self.depth);
            } else if name.as_ref() == b"nodeID" {
                let label = attribute.decode_and_unescape_value(self.reader.decoder());
                state.labels.note_written(label.unwrap_or_default().as_bytes());
            }
        }
        Ok(())
    }

    fn close(&mut self) {
        self.state.borrow_mut().after_markup =
            self.markup_depth.take_if(|depth| *depth == self.depth).is_some();
        self.depth = self.depth.saturating_sub(1);
        self.child_end = self.reader.get_ref().position.line;
    }
}

impl<R: BufRead> Read for Guard<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.output.fill_buf()?.is_empty() {
            let mut event = std::mem::take(&mut self.event);
            event.clear();
            match self.next(&mut event) {
                Ok(Some(output)) => self.output = Cursor::new(output),
                Ok(None) => return Ok(0),
                Err(error) => {
                    self.state.borrow_mut().error = Some(error);
                    return Err(io::ErrorKind::InvalidData.into());
                }
            }
            self.event = event;
        }
        self.output.read(buffer)
    }
}

/// XML reads every line end as LF, and within a tag that and a tab as a space.
fn normalise_line_ends(mut text: Vec<u8>, is_tag: bool) -> Vec<u8> {
    let mut previous = 0;
    text.retain_mut(|byte| {
        let before = std::mem::replace(&mut previous, *byte);
        match *byte {
            b'\n' if before == b'\r' => return false,
            b'\r' | b'\n' | b'\t' if is_tag => *byte = b' ',
            b'\r' => *byte = b'\n',
            _ => {}
        }
        true
    });
    text
}

/// A reader that tracks its position, and fails when one event is too long.
struct PositionReader<R> {
    text: R,
    position: Position,
    event_bytes: usize,
    limit: usize,
}

impl<R: BufRead> BufRead for PositionReader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.event_bytes > self.limit {
            Err(io::ErrorKind::OutOfMemory.into())
        } else {
            self.text.fill_buf()
        }
    }

    fn consume(&mut self, length: usize) {
        if let Ok(Some(taken)) = self.text.fill_buf().map(|block| block.get(..length)) {
            self.position = self.position.after(taken);
        }
        self.event_bytes += length;
        self.text.consume(length);
    }
}

impl<R: BufRead> Read for PositionReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}
