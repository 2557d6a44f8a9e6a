//! The top of a file, split by each delimiter that it may have.

use crate::tables::{
    Options,
    syntax::{
        cells::{BLANKS, CellSyntax, RecordReader},
        lines::LineReader,
        record::Record,
    },
};

/// The delimiters, in order of preference: a file with tabs or semicolons may have commas and spaces in its
/// cells.
const DELIMITERS: [u8; 5] = [b'\t', b';', b',', b'|', BLANKS];
const SAMPLE_ROWS: usize = 1000;

/// The sample, split by one delimiter, without comments, blank rows and rows with bad quotes.
pub struct Candidate {
    pub delimiter: u8,
    pub rows: Vec<Record>,
}

/// The delimiter that a first line such as Excel's `sep=;` names.
pub fn excel_delimiter(sample: &str) -> Option<u8> {
    let line = sample.split(['\r', '\n']).next()?.trim_matches('"');
    match line.get(..4)?.eq_ignore_ascii_case("sep=").then(|| &line.as_bytes()[4..])? {
        [mark, padding @ ..] if padding.iter().all(|byte| byte == mark || *byte == b' ') => {
            Some(*mark).filter(|mark| mark.is_ascii() && !mark.is_ascii_alphanumeric())
        }
        _ => None,
    }
}

/// Returns a candidate for each delimiter that the file may have. There is always at least one.
pub fn candidates(sample: &str, skipped: u64, options: &Options) -> Vec<Candidate> {
    let read = |delimiter| candidate(sample, skipped, delimiter, options);
    match options.delimiter.or_else(|| excel_delimiter(sample)) {
        Some(delimiter) => vec![read(delimiter)],
        None => DELIMITERS.map(read).into(),
    }
}

pub fn candidate(sample: &str, skipped: u64, delimiter: u8, options: &Options) -> Candidate {
    let top = skipped + u64::from(excel_delimiter(sample).is_some());
    let mut records = RecordReader::new(
        LineReader::new(sample.as_bytes(), skipped, options),
        CellSyntax::new(delimiter, options),
    );
    // Errors are left for the reader, which reports them when it comes to those rows.
    let rows = std::iter::from_fn(|| records.read().transpose())
        .take_while(|row| !matches!(row, Err(error) if error.rejected().is_none()))
        .flatten()
        .filter(|row| row.width() > 0 && row.first_line > top);
    Candidate { delimiter, rows: rows.take(SAMPLE_ROWS).collect() }
}
