//! A look at the start of a stream that cannot be rewound.

use std::io::{self, Cursor, Read};

use super::Stream;

/// Reads up to `length` bytes of `stream` into the empty `start`, and returns the whole stream again.
/// After an error, `start` has what came before it.
pub fn peek(mut stream: Stream, length: usize, start: &mut Vec<u8>) -> io::Result<Stream> {
    if stream.by_ref().take(length as u64).read_to_end(start)? < length {
        return Ok(Box::new(Cursor::new(start.clone())));
    }
    Ok(Box::new(Cursor::new(start.clone()).chain(stream)))
}
