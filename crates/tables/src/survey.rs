//! Works out a file's delimiter and columns from its first lines.

use crate::{
    Error, Layout, Options,
    cells::{BLANKS, Syntax, starts_like_comment},
    column::{self, Column, Role, position},
    dialect::Dialect,
    foreign, header, headless,
    lines::Lines,
    load::SharedHeader,
    numbers, plain,
    record::Record,
    sample::{Reading, excel_delimiter, reading, readings},
};

/// How far down a header may be, not counting comments and blank rows.
const TITLE_ROWS: usize = 20;

/// Recognises a table by its name, without any suffix of compression, or by the start of its text.
pub fn sniff(file_name: Option<&str>, sample: &str) -> Option<Layout> {
    let extension = file_name.and_then(|name| name.rsplit_once('.')).map(|(_, last)| last.to_lowercase());
    match extension.as_deref() {
        Some("csv" | "tsv") => return Some(Layout::Csv),
        Some("edges" | "edgelist" | "el") => return Some(Layout::EdgeList),
        _ if sample.contains('\0') => return None,
        _ => {}
    }
    let readings = readings(sample, 0, &Options::default());
    let first =
        readings.iter().filter_map(|reading| reading.rows.first()).min_by_key(|row| row.first_line)?;
    if starts_like_rdf(&first.text) {
        return None;
    }
    if find_header(&readings, Layout::Csv, &Options::default()).is_some() {
        return Some(Layout::Csv);
    }
    let reading = headless::best_reading(&readings)?;
    if extension.is_none() && matches!(reading.delimiter, b',' | b';') {
        return Some(Layout::Csv);
    }
    let table = reading.delimiter != BLANKS || reading.rows.iter().any(headless::has_numeric_ids);
    (table || headless::usual_width(&reading.rows).0 <= 3).then_some(Layout::EdgeList)
}

fn starts_like_rdf(line: &str) -> bool {
    let line = line.trim_start().to_lowercase();
    let directive =
        ["prefix", "base", "graph"].iter().any(|word| line.starts_with(word)) && line.contains('<');
    directive || ["<", "{", "[", "_:", "@prefix", "@base"].iter().any(|start| line.starts_with(start))
}

pub struct Survey {
    pub syntax: Syntax,
    pub dialect: Dialect,
    pub columns: Vec<Column>,
    /// Whether the columns were named, by a header or by `--columns`.
    pub named: bool,
    /// The header's cells. Files that were joined repeat it.
    pub header: Vec<String>,
    /// The last line before the data.
    pub preamble: u64,
    /// The first rows of data.
    pub rows: Vec<Record>,
}

impl Survey {
    fn headless(
        Reading { delimiter, rows }: Reading,
        columns: Vec<Column>,
        preamble: u64,
        options: &Options,
    ) -> Self {
        let syntax = Syntax::new(delimiter, options);
        Self { syntax, dialect: Dialect::Plain, columns, named: false, header: Vec::new(), preamble, rows }
    }

    fn with_header(self, cells: &[&str], options: &Options) -> Self {
        let dialect = Dialect::of(cells);
        // Neptune's and Neo4j's formats have no comments.
        let comments = options.comments.unwrap_or(dialect == Dialect::Plain);
        let header = cells.iter().map(|cell| (*cell).to_owned()).collect();
        Self { syntax: Syntax { comments, ..self.syntax }, dialect, named: true, header, ..self }
    }

    pub fn least_cells(&self) -> usize {
        let last_named = || self.columns.iter().rposition(|column| column.role != Role::Unnamed);
        if self.named { last_named().map_or(0, |last| last + 1) } else { 2 }
    }
}

/// `sample` is the text that follows the `skipped` lines.
pub fn survey(sample: &str, skipped: u64, layout: Layout, options: &Options) -> Result<Survey, Error> {
    let mut preamble = skipped + u64::from(excel_delimiter(sample).is_some());
    if let Some(shared) = options.group().and_then(|group| group.header.get()) {
        let reading = reading(sample, skipped, shared.delimiter, options);
        return under_shared_header(reading, shared, preamble, options);
    }
    let mut readings = readings(sample, skipped, options);
    for Reading { rows, .. } in readings.iter_mut().filter(|reading| !reading.rows.is_empty()) {
        foreign::check(sample, &rows[0], !options.columns.is_empty())?;
        if foreign::starts_with_size(sample) {
            preamble = rows.remove(0).last_line;
        }
    }
    if options.columns.is_empty()
        && let Some((reading, row)) = find_header(&readings, layout, options)
    {
        return under_header(readings.swap_remove(reading), row, options);
    }
    let best = headless::best_reading(&readings).map(|reading| reading.delimiter);
    let index = readings.iter().position(|reading| Some(reading.delimiter) == best).unwrap_or(0);
    let mut reading = readings.swap_remove(index);
    if options.columns.is_empty() {
        if headless::starts_with_title(&reading.rows, reading.delimiter) {
            preamble = reading.rows.remove(0).last_line;
        }
        if let Some((line, columns)) = commented_header(sample, &reading.rows, layout, options) {
            let named = position(&columns, Role::Source) != Some(0);
            let preamble = if named { preamble.max(skipped + line) } else { preamble };
            return Ok(Survey { named, ..Survey::headless(reading, columns, preamble, options) });
        }
        let columns = headless::columns(&reading.rows, layout, options)?;
        return Ok(Survey::headless(reading, columns, preamble, options));
    }
    let names: Vec<_> = options.columns.iter().map(String::as_str).collect();
    let columns = header::parse(&names, &[], options)
        .map_err(|(_, why)| Error::fatal(skipped + 1, 1, format!("in --columns, {why}")))?;
    let vertices = position(&columns, Role::Source).is_none();
    let is_header = |first: &&Record| {
        header::is_header(&first.texts(), false, options) || (vertices && names_its_id(first, &columns))
    };
    if let Some(first) = reading.rows.first().filter(is_header) {
        let message = format!("--columns replaces this header; add --skip-lines {}", first.last_line);
        return Err(first.fatal(0, message));
    }
    let dialect = Dialect::of(&names);
    Ok(Survey { dialect, named: true, ..Survey::headless(reading, columns, preamble, options) })
}

/// The last comment at the top and its line, if it is a header such as `# target source label`. One that
/// starts as any edge list does is taken only if it says nothing but what the usual columns are.
fn commented_header(
    sample: &str,
    rows: &[Record],
    layout: Layout,
    options: &Options,
) -> Option<(u64, Vec<Column>)> {
    let mut lines = Lines::new(sample.as_bytes(), 0, options);
    let numbered = (1..).zip(std::iter::from_fn(|| lines.read(0).ok().flatten()));
    let top = numbered.filter(|(_, line)| !line.trim().is_empty());
    let (line, comment) = top.take_while(|(_, line)| starts_like_comment(line)).last()?;
    let cells: Vec<_> =
        comment.split(['#', '%', ' ', '\t', ',', ';', '|']).filter(|cell| !cell.is_empty()).collect();
    let columns = header::parse(&cells, rows, options).ok()?;
    let usual = |column: &Column| {
        matches!(column.role, Role::Source | Role::Target | Role::Label) || column.is_numeric()
    };
    let wanted = match [Role::Source, Role::Target].map(|role| position(&columns, role)) {
        [Some(0), Some(1)] => columns.iter().all(usual) && options.third_column.is_none(),
        [Some(_), _] => true,
        [None, _] => layout == Layout::Csv && comment.contains([',', ';', '\t', '|']),
    };
    let fits = rows.iter().map(Record::width).max() == Some(columns.len());
    (wanted && fits).then_some((line, columns))
}

/// The reading and the row that make the best header.
fn find_header(readings: &[Reading], layout: Layout, options: &Options) -> Option<(usize, usize)> {
    let candidates = readings.iter().enumerate().filter_map(|(index, Reading { delimiter, rows })| {
        let is_header = |&at: &usize| {
            let (row, cells) = (&rows[at], rows[at].texts());
            // "Flights from Austin to Boston" is a title.
            let fits =
                *delimiter != BLANKS || rows.get(at + 1).is_none_or(|next| next.width() == row.width());
            // Split by the wrong delimiter, `a:int,b:ID` would still end like one of Neo4j's names.
            let whole =
                row.width() > 1 || !row.text.trim().contains([',', ';', '\t', '|']) || row.cells.len() > 1;
            fits && whole && header::is_header(&cells, layout == Layout::Csv, options)
        };
        let at = (0..rows.len().min(TITLE_ROWS)).find(is_header)?;
        let width = rows[at].width();
        Some((
            (width > 1, *delimiter != BLANKS, width, rows[at].cells.len(), *delimiter == b','),
            (index, at),
        ))
    });
    candidates.max_by_key(|(rank, _)| *rank).map(|(_, found)| found)
}

fn under_header(
    Reading { delimiter, mut rows }: Reading,
    at: usize,
    options: &Options,
) -> Result<Survey, Error> {
    let data = rows.split_off(at + 1);
    let (titles, head) = (&rows[..at], &rows[at]);
    let cells = head.texts();
    let set_apart = titles.last().is_some_and(|last| last.last_line + 1 < head.first_line);
    let may_be_data = |row: &&Record| {
        let filled = row.cells.iter().filter(|cell| !cell.text.is_empty()).count();
        let numeric = numbers::is_number(row.get(0)) && numbers::is_number(row.get(1));
        numeric || (filled == head.width() && !set_apart && Dialect::of(&cells) == Dialect::Plain)
    };
    if let Some(row) = titles.iter().find(may_be_data) {
        let (line, above) = (head.first_line, head.first_line - 1);
        let message = format!(
            "this row looks like data, but line {line} looks like a header; \
             give --skip-lines {above} if it is one, or else --columns source,target"
        );
        return Err(row.fatal(0, message));
    }
    let columns = header::parse(&cells, &data, options).map_err(|(index, why)| head.fatal(index, why))?;
    let reading = Reading { delimiter, rows: data };
    let survey = Survey::headless(reading, columns, head.last_line, options).with_header(&cells, options);
    if let Some(group) = options.group() {
        let alone = survey.rows.is_empty();
        group.header.get_or_init(|| SharedHeader { delimiter, cells: survey.header.clone(), alone });
    }
    Ok(survey)
}

/// For a later file of `--nodes` or `--relationships`, which has the first one's columns.
fn under_shared_header(
    mut reading: Reading,
    shared: &SharedHeader,
    mut preamble: u64,
    options: &Options,
) -> Result<Survey, Error> {
    let cells: Vec<_> = shared.cells.iter().map(String::as_str).collect();
    let parse = |rows: &[Record]| {
        header::parse(&cells, rows, options).map_err(|(_, why)| Error::fatal(options.skip_lines + 1, 1, why))
    };
    if let Some(first) = reading.rows.first() {
        let (columns, own) = (parse(&[])?, first.texts());
        let (names, own_names) = (column::keys(&cells), column::keys(&own));
        let named_alike = names.iter().zip(&own_names).filter(|(name, own)| name == own && !own.is_empty());
        let edges = position(&columns, Role::Source).is_some();
        // A file that is only a header stands in for the plainer header of the files after it.
        let replaced = shared.alone
            && own.len() == cells.len()
            && if edges {
                plain::find_labelled_ends(&own).is_some()
            } else {
                names_its_id(first, &columns) && named_alike.count() > 1
            };
        if replaced || (names == own_names && Dialect::of(&own) == Dialect::of(&cells)) {
            preamble = reading.rows.remove(0).last_line;
        } else if header::is_header(&own, false, options)
            || names_its_id(first, &columns)
            || plain::find_labelled_ends(&own).is_some()
        {
            let message = format!(
                "this looks like a header, but not like the first file's; \
                 give --skip-lines {}, or give the file its own --nodes or --relationships",
                first.last_line
            );
            return Err(first.fatal(0, message));
        }
    }
    let columns = parse(&reading.rows)?;
    Ok(Survey::headless(reading, columns, preamble, options).with_header(&cells, options))
}

/// Whether a row has a word such as `id` where its id should be.
fn names_its_id(row: &Record, columns: &[Column]) -> bool {
    position(columns, Role::Id).is_some_and(|index| plain::find_id(&[column::key(row.get(index))]).is_some())
}
