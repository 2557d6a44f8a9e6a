//! Decodes text in any encoding to UTF-8. No byte is ever replaced or guessed at.

use std::io::{self, BufRead, BufReader, Read};

pub use encoding_rs::Encoding;
use encoding_rs::UTF_8;
use encoding_rs_io::{DecodeReaderBytesBuilder, Malformed};

use super::{Stream, peek::peek};
use crate::{Error, Position};

const BLOCK_BYTES: usize = 64 << 10;
const START_BYTES: usize = 256;
const NOT_UTF8: &str = "the text is not UTF-8: name its encoding, as in --encoding windows-1252";
const NOT_TEXT: &str = "the text has a zero byte near its start. If it is UTF-16 without a byte order mark, add \
                        --encoding utf-16le or --encoding utf-16be. Unpack an archive, save a spreadsheet as \
                        CSV, and convert UTF-32 to UTF-8";

/// The encoding that `--encoding` names.
pub fn encoding_named(label: &str) -> Result<&'static Encoding, &'static str> {
    let label = label.to_ascii_lowercase().replace("latin-", "latin");
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("not an encoding, such as utf-8, utf-16le, windows-1252 or shift_jis")
}

/// The encoding that a document or its sender names. ASCII is read as UTF-8, because the web's alias
/// for it, windows-1252, would accept any byte.
pub fn declared(label: &str) -> Result<&'static Encoding, &'static str> {
    if label.to_ascii_lowercase().ends_with("ascii") { Ok(UTF_8) } else { encoding_named(label) }
}

/// Decodes `bytes`, and drops the byte order mark. UTF-8 passes unchecked, so that a lenient load can skip
/// a bad line.
pub fn to_utf8(bytes: Stream, named: Option<&'static Encoding>) -> io::Result<Stream> {
    let mut start = Vec::new();
    let bytes = peek(bytes, START_BYTES, &mut start)?;
    let encoding = named.map_or_else(|| declared_by_xml(&start), Ok)?;
    let mut builder = DecodeReaderBytesBuilder::new();
    builder.encoding(Some(encoding).filter(|encoding| *encoding != UTF_8));
    builder.bom_override(true).strip_bom(true).utf8_passthru(true).strict(true);
    // An error this early is left for the reader to meet again, since the reader knows the line.
    let mut first = Vec::new();
    _ = builder.build(&start[..]).read_to_end(&mut first);
    if has_stray_zero(&first) {
        return Err(io::Error::other(NOT_TEXT));
    }
    Ok(Box::new(WithAdvice(builder.build(bytes))))
}

/// Wraps `text` in a reader that fails at the first bytes that are not UTF-8.
pub fn checked(text: Stream) -> impl BufRead {
    let decoded = DecodeReaderBytesBuilder::new().encoding(Some(UTF_8)).strict(true).build(text);
    BufReader::with_capacity(BLOCK_BYTES, WithAdvice(decoded))
}

/// Returns a parser's error about `text`, or a better one if the real cause is that `text` is not UTF-8.
pub fn explain(text: &[u8], start: Position, complaint: Error) -> Error {
    match str::from_utf8(text) {
        Ok(_) => complaint,
        Err(error) => Error::at(start.after(&text[..error.valid_up_to()]), NOT_UTF8),
    }
}

/// A zero byte is valid UTF-8, but belongs in no format before its first quoted string has begun.
fn has_stray_zero(start: &[u8]) -> bool {
    let quote = memchr::memchr2(b'"', b'\'', start).unwrap_or(start.len());
    start.iter().take(quote.max(2)).any(|byte| *byte == 0)
}

/// The encoding that an XML declaration at the start names, or else UTF-8.
fn declared_by_xml(start: &[u8]) -> io::Result<&'static Encoding> {
    let start = String::from_utf8_lossy(start);
    let label = || {
        let (declaration, _) = start.trim_start().strip_prefix("<?xml")?.split_once("?>")?;
        declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)
    };
    match label() {
        None => Ok(UTF_8),
        // A declaration that can be read byte by byte is not in UTF-16, whatever it says.
        Some(label) => declared(label).map(Encoding::output_encoding).map_err(|_| {
            io::Error::other(format!("the declared encoding {label:?} is unknown: name one with --encoding"))
        }),
    }
}

/// Adds the remedy to a decoder's error.
struct WithAdvice<R>(R);

impl<R: Read> Read for WithAdvice<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.downcast::<Malformed>() {
            Ok(Malformed(encoding)) if encoding == UTF_8 => io::Error::other(NOT_UTF8),
            Ok(malformed) => io::Error::other(format!("{malformed}: is it cut short, or --encoding wrong?")),
            Err(other) => other,
        })
    }
}
