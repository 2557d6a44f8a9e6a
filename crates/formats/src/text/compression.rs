//! Decompression. A file's first bytes decide the method, whatever the file is called.

use std::io::{self, Read};

use niffler::Format;

use super::Stream;

pub const EXTENSIONS: [&str; 7] = ["gz", "gzip", "zst", "zstd", "xz", "bz2", "bzip2"];

pub fn decompress(raw: Stream) -> io::Result<Stream> {
    let (stream, format) = niffler::get_reader(raw).map_err(|error| match error {
        niffler::Error::IOError(error) => error,
        error => io::Error::other(error),
    })?;
    let name = match format {
        Format::No => return Ok(stream),
        Format::Gzip => "gzip",
        Format::Bzip => "bzip2",
        Format::Lzma => "xz",
        Format::Zstd => "zstd",
    };
    Ok(Box::new(Decompressed { name, stream }))
}

/// A decoder whose errors name the compression.
struct Decompressed {
    name: &'static str,
    stream: Stream,
}

impl Read for Decompressed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.stream.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::Interrupted => error,
            _ => io::Error::other(format!("the {} data is cut short or damaged: {error}", self.name)),
        })
    }
}
