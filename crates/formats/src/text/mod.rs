//! Turns the bytes of a file into UTF-8 text: compression, encodings and line ends.

pub mod compression;
pub mod encoding;
pub mod peek;

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use self::{
    compression::{EXTENSIONS, decompress},
    encoding::to_utf8,
};

pub type Stream = Box<dyn Read>;

pub const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// Opens a text file that is not a graph, and removes its compression and byte order mark. UTF-16 becomes
/// UTF-8, and UTF-8 passes unchecked.
pub fn open_text(path: &Path) -> io::Result<impl Read + use<>> {
    to_utf8(decompress(Box::new(File::open(path)?))?, None)
}

/// Returns `a.rq` for `a.rq.gz`.
pub fn without_compression(name: &str) -> &str {
    match name.rsplit_once('.') {
        Some((rest, extension)) if EXTENSIONS.contains(&&*extension.to_ascii_lowercase()) => rest,
        _ => name,
    }
}

/// Splits at LF, CR LF and CR.
pub fn split_lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let lines = text.split(|byte| *byte == b'\n');
    lines.flat_map(|line| line.strip_suffix(b"\r").unwrap_or(line).split(|byte| *byte == b'\r'))
}
