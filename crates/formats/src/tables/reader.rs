//! Streams a table's rows as triples.

use std::io::{BufRead, Chain, Cursor, Read};

use oxrdf::Triple;

use crate::tables::{
    Error, IriBuilder, Layout, Options,
    rows::RowMapper,
    schema::{banners, infer},
    syntax::{cells::RecordReader, lines, lines::LineReader},
};

/// This many bytes at the start of a file decide its delimiter, header and decimal mark.
const SAMPLE_BYTES: usize = 256 << 10;

/// A text whose start was read, and put back.
type Peeked<R> = Chain<Cursor<Vec<u8>>, R>;

/// One vertex or edge.
#[derive(Debug)]
pub struct Row {
    /// The row's last line.
    pub line: u64,
    pub triples: Vec<Triple>,
}

/// Yields a table's rows. It goes on after a [rejected](Error::rejected) row, and ends after any
/// other error.
pub struct Reader<R> {
    records: RecordReader<Peeked<Peeked<R>>>,
    mapper: RowMapper,
    failed: bool,
}

impl<R: BufRead> Reader<R> {
    /// `text` is UTF-8, without a byte-order mark.
    pub fn new(text: R, layout: Layout, base: &str, options: &Options) -> Result<Self, Error> {
        let iris = IriBuilder::checked(base)?;
        let (top, mut text) = peek(text, 0)?;
        let skipped = if is_header_file(&top, options) { 0 } else { options.skip_lines };
        LineReader::new(&mut text, 0, options).skip_to(skipped)?;
        let (sample, text) = peek(text, skipped)?;
        // If nothing is left, the file may have had fewer lines than `--skip-lines` says.
        let skipped = if sample.is_empty() { 0 } else { skipped };
        let schema = infer(&sample, skipped, layout, options)?;
        if text.get_ref().0.get_ref().len() == SAMPLE_BYTES && schema.rows.is_empty() && !schema.named {
            let message = "the first 256 KiB hold no header and no edge; give --skip-lines or --columns";
            return Err(Error::fatal(skipped + 1, 1, message));
        }
        let mut lines = LineReader::new(text, skipped, options);
        lines.skip_to(schema.preamble)?;
        let records = RecordReader::new(lines, schema.syntax);
        let mapper = RowMapper::new(schema, banners::is_undirected(&top), iris, options)?;
        Ok(Self { records, mapper, failed: false })
    }

    fn next_row(&mut self) -> Result<Option<Row>, Error> {
        while let Some(record) = self.records.read()? {
            let triples = self.mapper.triples(&record)?;
            if !triples.is_empty() {
                return Ok(Some(Row { line: record.last_line, triples }));
            }
        }
        Ok(None)
    }
}

impl<R: BufRead> Iterator for Reader<R> {
    type Item = Result<Row, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.failed {
            return None;
        }
        self.next_row().inspect_err(|error| self.failed = error.rejected().is_none()).transpose()
    }
}

/// Returns the whole lines among the text's first bytes, and then all of the text again.
fn peek<R: BufRead>(mut text: R, lines_before: u64) -> Result<(String, Peeked<R>), Error> {
    let mut head = Vec::new();
    if let Err(cause) = text.by_ref().take(SAMPLE_BYTES as u64).read_to_end(&mut head) {
        let line = lines::count_ends(&String::from_utf8_lossy(&head)) + 1;
        return Err(Error::fatal(lines_before.saturating_add(line), 1, cause.to_string()));
    }
    Ok((String::from_utf8_lossy(whole_lines(&head)).into_owned(), Cursor::new(head).chain(text)))
}

/// Whether this is a group's first file and has one line, which `--skip-lines` must then leave.
fn is_header_file(top: &str, options: &Options) -> bool {
    options.group().is_some_and(|group| group.header.get().is_none())
        && options.columns.is_empty()
        && !top.trim().contains(['\n', '\r'])
}

/// Drops the line that the end of the sample cut short.
fn whole_lines(head: &[u8]) -> &[u8] {
    match head.iter().rposition(|byte| matches!(byte, b'\n' | b'\r')) {
        Some(end) if head.len() == SAMPLE_BYTES => &head[..end],
        _ => head,
    }
}
