//! Reads a document that is no file, such as the body of a request.

use std::io::Read;

use oxrdf::NamedNode;
use shoal_tables::Context;

use crate::{Dropped, Error, Event, Format, Options, encoding, format, readers};

const PIECE_BYTES: u32 = 256 << 10;

/// What a document's sender says about it, besides its format.
#[derive(Clone, Debug, Default)]
pub struct Declared {
    /// The name of its encoding.
    pub charset: Option<String>,
    /// Its first row is a header.
    pub has_header: bool,
    /// Its place among the documents of one request, whose tables may not give an id twice.
    pub context: Option<Context>,
}

/// Hands on the document's statements as pieces of N-Quads, until its end or its first error.
/// Without a `format`, it is recognised as that of a `.txt` file would be. Returns what the format's
/// own rules left out.
pub fn convert(
    document: impl Read + 'static,
    format: Option<Format>,
    base: Option<NamedNode>,
    declared: Declared,
    max_statement_bytes: u64,
    mut emit: impl FnMut(Vec<u8>) -> Result<(), Error>,
) -> Result<Dropped, Error> {
    let Declared { charset, has_header, context } = declared;
    // JSON is always UTF-8.
    let charset = charset.filter(|_| format != Some(Format::JsonLd));
    let named = |name: String| {
        encoding::declared(&name).map_err(|why| Error::new(format!("charset {name:?} is {why}")))
    };
    let encoding = charset.map(named).transpose()?;
    let options = Options {
        format,
        encoding,
        graph: None,
        base,
        lenient: false,
        load_id: None,
        batch_bytes: PIECE_BYTES,
        max_statement_bytes: max_statement_bytes.try_into().unwrap_or(u32::MAX),
        tables: shoal_tables::Options { has_header, context, ..Default::default() },
    };
    let text = encoding::to_utf8(Box::new(document), encoding)?;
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
