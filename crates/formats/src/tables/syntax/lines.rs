//! Reads numbered lines of bounded length, which may end in LF, CR LF or CR.

use std::io::{BufRead, ErrorKind};

use crate::{
    tables::{Error, Options},
    text::BYTE_ORDER_MARK,
};

const DEFAULT_MAX_ROW_BYTES: usize = 128 << 20;

pub struct LineReader<R> {
    input: R,
    /// The number of the last line that was read.
    pub number: u64,
    /// What ended that line: LF, CR LF, CR, or nothing at the end of the file.
    pub end: &'static str,
    max_row_bytes: usize,
}

impl<R: BufRead> LineReader<R> {
    pub fn new(input: R, lines_before: u64, options: &Options) -> Self {
        let max_row_bytes = options.max_row_bytes.unwrap_or(DEFAULT_MAX_ROW_BYTES);
        Self { input, number: lines_before, end: "", max_row_bytes }
    }

    /// Passes over everything up to the end of the given line.
    pub fn skip_to(&mut self, line: u64) -> Result<(), Error> {
        while self.number < line && self.read(0)?.is_some() {}
        Ok(())
    }

    /// Returns the next line without its end. `row_bytes` is the length of the row's earlier lines.
    pub fn read(&mut self, row_bytes: usize) -> Result<Option<String>, Error> {
        let (number, limit) = (self.number + 1, self.max_row_bytes);
        let mut line = Vec::new();
        self.end = loop {
            let buffer = self.fill()?;
            match (buffer.is_empty(), line.is_empty()) {
                (true, true) => return Ok(None),
                (true, false) => break "",
                (false, _) => {}
            }
            let length = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r')).unwrap_or(buffer.len());
            if row_bytes + line.len() + length > limit {
                let message = format!("the row is longer than {limit} bytes (--max-row-bytes)");
                return Err(Error::fatal(number, 1, message));
            }
            line.extend_from_slice(&buffer[..length]);
            let end = buffer.get(length).copied();
            self.input.consume(length + usize::from(end.is_some()));
            match end {
                Some(b'\n') => break "\n",
                Some(_) if self.fill()?.first() == Some(&b'\n') => {
                    self.input.consume(1);
                    break "\r\n";
                }
                Some(_) => break "\r",
                None => {}
            }
        };
        self.number = number;
        // Each of several files that were joined may start with a byte-order mark.
        if row_bytes == 0 && line.starts_with(BYTE_ORDER_MARK) {
            line.drain(..BYTE_ORDER_MARK.len());
        }
        String::from_utf8(line)
            .map(Some)
            .map_err(|_| Error::fatal(number, 1, "the text is not UTF-8; give --encoding"))
    }

    fn fill(&mut self) -> Result<&[u8], Error> {
        let line = self.number + 1;
        let failed = |cause: std::io::Error| Error::fatal(line, 1, cause.to_string());
        loop {
            match self.input.fill_buf() {
                Ok([]) => return Ok(&[]),
                Ok(_) => return self.input.fill_buf().map_err(failed),
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                Err(cause) => return Err(failed(cause)),
            }
        }
    }
}

/// How many lines end within the text.
pub fn count_ends(text: &str) -> u64 {
    (text.matches(['\n', '\r']).count() - text.matches("\r\n").count()) as u64
}
