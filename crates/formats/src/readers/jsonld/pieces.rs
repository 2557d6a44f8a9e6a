//! Cuts a large JSON-LD document into small ones with the same meaning, since its parser holds a
//! whole document in memory.

use std::io::{BufRead, Cursor, Read};

use json_event_parser::{JsonEvent, SliceJsonParser};

use crate::{Error, Position};

/// A document up to this size is left whole, so its keys may come in any order.
const WHOLE_BYTES: usize = if cfg!(test) { 64 << 10 } else { 16 << 20 };
const PIECE_BYTES: usize = WHOLE_BYTES / 16;
const SHAPE: &str = "a large JSON-LD document has to be an array, or an object with @context, \
                     perhaps @id, and last of all @graph";

/// Some of the file's text, with what is needed around it to make a document.
pub struct Piece<'a> {
    pub document: &'a [u8],
    head_length: usize,
    start: Position,
}

impl Piece<'_> {
    /// The position in the file of an offset in `document`.
    pub fn locate(&self, offset: usize) -> Position {
        match self.document.get(self.head_length..offset.min(self.document.len())) {
            Some(own) => self.start.after(own),
            None => Position::START.after(&self.document[..offset]),
        }
    }
}

/// Calls `take` with each piece, and returns the position of the text's end.
pub fn for_each(
    mut text: impl BufRead,
    limit: usize,
    mut take: impl FnMut(Piece<'_>) -> Result<(), Error>,
) -> Result<Position, Error> {
    let mut start = Vec::new();
    let mut read_up_to = |start: &mut Vec<u8>, length: usize| {
        let read = text.by_ref().take((length + 1).saturating_sub(start.len()) as u64).read_to_end(start);
        read.map(|_| start.len() <= length).map_err(|error| Error::at(Position::START.after(start), error))
    };
    if !read_up_to(&mut start, WHOLE_BYTES)? {
        if let Some((head_length, closing)) = find_head(&start) {
            let rest = Cursor::new(start.split_off(head_length)).chain(text);
            return cut(start, rest, closing, limit, take);
        }
        if !read_up_to(&mut start, limit)? {
            return Err(Error::new(format!("{SHAPE}; or raise --max-statement-bytes above its size")));
        }
    }
    take(Piece { document: &start, head_length: 0, start: Position::START })?;
    Ok(Position::START.after(&start))
}

/// Returns the length of the text up to the array of nodes, and the text that closes the document after them.
fn find_head(start: &[u8]) -> Option<(usize, &'static str)> {
    let mut brackets = BracketScanner::default();
    let is_array = start.trim_ascii_start().starts_with(b"[");
    let depth = if is_array { 1 } else { 2 };
    let length = 1
        + (0..start.len()).find(|&at| {
            let key = || start[..at].trim_ascii_end().strip_suffix(b":").unwrap_or_default().trim_ascii_end();
            brackets.structural(start[at]) == Some(b'[')
                && brackets.depth == depth
                && (is_array || key().ends_with(b"\"@graph\""))
        })?;
    if is_array {
        return Some((length, "]"));
    }
    let document = [&start[..length], b"]}"].concat();
    let (mut parser, mut depth, mut keys) = (SliceJsonParser::new(&document), 0, Vec::new());
    loop {
        match parser.parse_next().ok()? {
            JsonEvent::StartObject => depth += 1,
            JsonEvent::EndObject => depth -= 1,
            JsonEvent::ObjectKey(key) if depth == 1 => keys.push(key),
            JsonEvent::Eof => break,
            _ => {}
        }
    }
    keys.sort();
    (keys == ["@context", "@graph"] || keys == ["@context", "@graph", "@id"]).then_some((length, "]}"))
}

fn cut(
    mut document: Vec<u8>,
    rest: impl BufRead,
    closing: &str,
    limit: usize,
    mut take: impl FnMut(Piece<'_>) -> Result<(), Error>,
) -> Result<Position, Error> {
    let head_length = document.len();
    let mut start = Position::START.after(&document);
    let mut here = start;
    let mut brackets = BracketScanner { depth: 1, ..BracketScanner::default() };
    // The closing text that is still expected, once the array has ended.
    let mut tail: Option<&[u8]> = None;
    for byte in rest.bytes() {
        let byte = byte.map_err(|error| Error::at(here, error))?;
        let at = here;
        here = here.after(&[byte]);
        if let Some(expected) = &mut tail {
            if !byte.is_ascii_whitespace() {
                *expected = expected.strip_prefix(&[byte]).ok_or_else(|| Error::at(at, SHAPE))?;
            }
            continue;
        }
        let (mark, length) = (brackets.structural(byte), document.len() - head_length);
        match (mark, brackets.depth) {
            (Some(b']'), 0) => tail = Some(&closing.as_bytes()[1..]),
            (Some(b','), 1) if length >= PIECE_BYTES => {}
            _ if length > limit => return Err(Error::too_long(start, limit)),
            _ => {
                document.push(byte);
                continue;
            }
        }
        document.extend_from_slice(closing.as_bytes());
        take(Piece { document: &document, head_length, start })?;
        document.truncate(head_length);
        start = here;
    }
    match tail {
        Some([]) => Ok(here),
        _ => Err(Error::at(here, "the JSON ends too early: is the file cut short?")),
    }
}

/// Follows just enough of JSON to know how many brackets are open.
#[derive(Default)]
struct BracketScanner {
    depth: usize,
    in_string: bool,
    escaped: bool,
}

impl BracketScanner {
    /// Takes the next byte, and returns it unless it is within a string.
    fn structural(&mut self, byte: u8) -> Option<u8> {
        match (self.in_string, byte) {
            _ if std::mem::take(&mut self.escaped) => {}
            (true, b'\\') => self.escaped = true,
            (_, b'"') => self.in_string = !self.in_string,
            (false, b'[' | b'{') => self.depth += 1,
            (false, b']' | b'}') => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        (!self.in_string).then_some(byte)
    }
}
