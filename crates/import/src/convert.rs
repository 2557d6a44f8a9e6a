//! Reads a document that is no file, such as the body of a request.

use std::io::Read;

use oxrdf::NamedNode;

use crate::{Dropped, Error, Event, Format, Options, encoding::to_utf8, format, readers};

const PIECE_BYTES: u32 = 256 << 10;

/// Hands on the document's statements as pieces of N-Quads, until its end or its first error.
/// Without a `format`, it is recognised as that of a `.txt` file would be. Returns what the format's
/// own rules left out.
pub fn convert(
    document: impl Read + 'static,
    format: Option<Format>,
    base: Option<NamedNode>,
    max_statement_bytes: u64,
    mut emit: impl FnMut(Vec<u8>) -> Result<(), Error>,
) -> Result<Dropped, Error> {
    let options = Options {
        format,
        encoding: None,
        graph: None,
        base,
        lenient: false,
        load_id: None,
        batch_bytes: PIECE_BYTES,
        max_statement_bytes: max_statement_bytes.try_into().unwrap_or(u32::MAX),
        tables: shoal_tables::Options::default(),
    };
    let text = to_utf8(Box::new(document), None)?;
    let (format, text) = match format {
        Some(format) => (format, text),
        None => format::recognise(Some(".txt"), text)?,
    };
    let mut dropped = Dropped::default();
    readers::read(format, text, None, &options, &mut |event| match event {
        Event::Batch(batch) => emit(batch.body),
        Event::Guessed(_) | Event::Scope(_) | Event::Reject(_) => Ok(()),
        Event::Dropped(parts) => {
            dropped = parts;
            Ok(())
        }
    })?;
    Ok(dropped)
}
