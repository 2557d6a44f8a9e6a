//! The top of a file, split by each delimiter that it may have.

use crate::{
    Options,
    cells::{BLANKS, Records, Syntax},
    lines::Lines,
    record::Record,
};

/// In order of preference: a file with tabs or semicolons may have commas and spaces in its cells.
const DELIMITERS: [u8; 5] = [b'\t', b';', b',', b'|', BLANKS];
const SAMPLE_ROWS: usize = 1000;

/// The sample, split by one delimiter, without comments, blank rows and rows with bad quotes.
pub struct Reading {
    pub delimiter: u8,
    pub rows: Vec<Record>,
}

/// Excel's `sep=;` on the first line.
pub fn excel_delimiter(sample: &str) -> Option<u8> {
    let line = sample.split(['\r', '\n']).next()?.trim_matches('"');
    match line.get(..4)?.eq_ignore_ascii_case("sep=").then(|| &line.as_bytes()[4..])? {
        [mark, padding @ ..] if padding.iter().all(|byte| byte == mark || *byte == b' ') => {
            Some(*mark).filter(|mark| mark.is_ascii() && !mark.is_ascii_alphanumeric())
        }
        _ => None,
    }
}

/// One reading for each delimiter that the file may have; never none.
pub fn readings(sample: &str, skipped: u64, options: &Options) -> Vec<Reading> {
    let read = |delimiter| reading(sample, skipped, delimiter, options);
    match options.delimiter.or_else(|| excel_delimiter(sample)) {
        Some(delimiter) => vec![read(delimiter)],
        None => DELIMITERS.map(read).into(),
    }
}

pub fn reading(sample: &str, skipped: u64, delimiter: u8, options: &Options) -> Reading {
    let top = skipped + u64::from(excel_delimiter(sample).is_some());
    let mut records =
        Records::new(Lines::new(sample.as_bytes(), skipped, options), Syntax::new(delimiter, options));
    // Faults are reported when the reader comes to them.
    let rows = std::iter::from_fn(|| records.read().transpose())
        .take_while(|row| !matches!(row, Err(error) if error.rejected().is_none()))
        .flatten()
        .filter(|row| row.width() > 0 && row.first_line > top);
    Reading { delimiter, rows: rows.take(SAMPLE_ROWS).collect() }
}
