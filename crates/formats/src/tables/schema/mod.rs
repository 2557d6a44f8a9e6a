//! Works out a file's delimiter and columns from its first lines.

pub mod banners;
pub mod column;
pub mod dialect;
mod header;
pub mod headerless;
pub mod id_spaces;
pub mod plain_header;
mod sample;

use crate::{
    Format,
    tables::{
        Error, Layout, Options,
        load::SharedHeader,
        schema::{
            column::{Column, Role, position},
            dialect::Dialect,
            sample::{Candidate, candidate, candidates, excel_delimiter},
        },
        syntax::{
            cells::{BLANKS, CellSyntax, starts_like_comment},
            lines::LineReader,
            record::Record,
        },
        values::numbers,
    },
};

/// A header has to be among this many rows, not counting comments and blank rows.
const TITLE_ROWS: usize = 20;

/// Recognises a table by its name, without any suffix of compression, or by the start of its text.
pub fn sniff(file_name: Option<&str>, sample: &str) -> Option<Layout> {
    let extension = file_name.and_then(|name| name.rsplit_once('.')).map(|(_, last)| last.to_lowercase());
    match extension.as_deref().and_then(Format::hinted_by) {
        Some(Format::Csv) => return Some(Layout::Csv),
        Some(Format::Edges) => return Some(Layout::EdgeList),
        _ if sample.contains('\0') => return None,
        _ => {}
    }
    let candidates = candidates(sample, 0, &Options::default());
    let first =
        candidates.iter().filter_map(|candidate| candidate.rows.first()).min_by_key(|row| row.first_line)?;
    if starts_like_rdf(&first.text) {
        return None;
    }
    if find_header(&candidates, Layout::Csv, &Options::default()).is_some() {
        return Some(Layout::Csv);
    }
    let candidate = headerless::best_candidate(&candidates)?;
    if extension.is_none() && matches!(candidate.delimiter, b',' | b';') {
        return Some(Layout::Csv);
    }
    let table = candidate.delimiter != BLANKS || candidate.rows.iter().any(headerless::has_numeric_ids);
    (table || headerless::usual_width(&candidate.rows).0 <= 3).then_some(Layout::EdgeList)
}

fn starts_like_rdf(line: &str) -> bool {
    let line = line.trim_start().to_lowercase();
    let directive =
        ["prefix", "base", "graph"].iter().any(|word| line.starts_with(word)) && line.contains('<');
    directive || ["<", "{", "[", "_:", "@prefix", "@base"].iter().any(|start| line.starts_with(start))
}

/// What the top of a file shows about all of its rows.
pub struct Schema {
    pub syntax: CellSyntax,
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

impl Schema {
    fn without_header(
        Candidate { delimiter, rows }: Candidate,
        columns: Vec<Column>,
        preamble: u64,
        options: &Options,
    ) -> Self {
        let syntax = CellSyntax::new(delimiter, options);
        Self { syntax, dialect: Dialect::Plain, columns, named: false, header: Vec::new(), preamble, rows }
    }

    fn with_header(self, cells: &[&str], options: &Options) -> Self {
        let dialect = Dialect::of(cells);
        // Neptune's and Neo4j's formats have no comments.
        let comments = options.comments.unwrap_or(dialect == Dialect::Plain);
        let header = cells.iter().map(|cell| (*cell).to_owned()).collect();
        Self { syntax: CellSyntax { comments, ..self.syntax }, dialect, named: true, header, ..self }
    }

    pub fn least_cells(&self) -> usize {
        let last_named = || self.columns.iter().rposition(|column| column.role != Role::Unnamed);
        if self.named { last_named().map_or(0, |last| last + 1) } else { 2 }
    }
}

/// Infers the schema from `sample`, which is the text that follows the `skipped` lines.
pub fn infer(sample: &str, skipped: u64, layout: Layout, options: &Options) -> Result<Schema, Error> {
    let mut preamble = skipped + u64::from(excel_delimiter(sample).is_some());
    if let Some(shared) = options.group().and_then(|group| group.header.get()) {
        let candidate = candidate(sample, skipped, shared.delimiter, options);
        return under_shared_header(candidate, shared, preamble, options);
    }
    let mut candidates = candidates(sample, skipped, options);
    for Candidate { rows, .. } in candidates.iter_mut().filter(|candidate| !candidate.rows.is_empty()) {
        banners::check(sample, &rows[0], !options.columns.is_empty())?;
        if banners::starts_with_size(sample) {
            preamble = rows.remove(0).last_line;
        }
    }
    if options.columns.is_empty()
        && let Some((candidate, row)) = find_header(&candidates, layout, options)
    {
        return under_header(candidates.swap_remove(candidate), row, options);
    }
    let best = headerless::best_candidate(&candidates).map(|candidate| candidate.delimiter);
    let index = candidates.iter().position(|candidate| Some(candidate.delimiter) == best).unwrap_or(0);
    let mut candidate = candidates.swap_remove(index);
    if options.columns.is_empty() {
        if headerless::starts_with_title(&candidate.rows, candidate.delimiter) {
            preamble = candidate.rows.remove(0).last_line;
        }
        if let Some((line, columns)) = commented_header(sample, &candidate.rows, layout, options) {
            let named = position(&columns, Role::Source) != Some(0);
            let preamble = if named { preamble.max(skipped + line) } else { preamble };
            return Ok(Schema { named, ..Schema::without_header(candidate, columns, preamble, options) });
        }
        let columns = headerless::columns(&candidate.rows, layout, options)?;
        return Ok(Schema::without_header(candidate, columns, preamble, options));
    }
    let names: Vec<_> = options.columns.iter().map(String::as_str).collect();
    let columns = header::parse(&names, &[], options)
        .map_err(|(_, why)| Error::fatal(skipped + 1, 1, format!("in --columns, {why}")))?;
    let vertices = position(&columns, Role::Source).is_none();
    let is_header = |first: &&Record| {
        header::is_header(&first.texts(), false, options) || (vertices && names_its_id(first, &columns))
    };
    if let Some(first) = candidate.rows.first().filter(is_header) {
        let message = format!("--columns replaces this header; add --skip-lines {}", first.last_line);
        return Err(first.fatal(0, message));
    }
    let dialect = Dialect::of(&names);
    Ok(Schema { dialect, named: true, ..Schema::without_header(candidate, columns, preamble, options) })
}

/// Finds a header in the last comment at the top, such as `# target source label`, and returns its line
/// and columns. One that starts with the source and the target counts only if it adds nothing but labels
/// and numbers.
fn commented_header(
    sample: &str,
    rows: &[Record],
    layout: Layout,
    options: &Options,
) -> Option<(u64, Vec<Column>)> {
    let mut lines = LineReader::new(sample.as_bytes(), 0, options);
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

/// Returns the indexes of the candidate, and of its row, that make the best header.
fn find_header(candidates: &[Candidate], layout: Layout, options: &Options) -> Option<(usize, usize)> {
    let candidates = candidates.iter().enumerate().filter_map(|(index, Candidate { delimiter, rows })| {
        let is_header = |&at: &usize| {
            let (row, cells) = (&rows[at], rows[at].texts());
            // A title such as "Flights from Austin to Boston" has other widths than the rows below it.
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
    Candidate { delimiter, mut rows }: Candidate,
    at: usize,
    options: &Options,
) -> Result<Schema, Error> {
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
    let candidate = Candidate { delimiter, rows: data };
    let schema =
        Schema::without_header(candidate, columns, head.last_line, options).with_header(&cells, options);
    if let Some(group) = options.group() {
        let alone = schema.rows.is_empty();
        group.header.get_or_init(|| SharedHeader { delimiter, cells: schema.header.clone(), alone });
    }
    Ok(schema)
}

/// The schema of a later file of `--nodes` or `--relationships`, which has the first file's columns.
fn under_shared_header(
    mut candidate: Candidate,
    shared: &SharedHeader,
    mut preamble: u64,
    options: &Options,
) -> Result<Schema, Error> {
    let cells: Vec<_> = shared.cells.iter().map(String::as_str).collect();
    let parse = |rows: &[Record]| {
        header::parse(&cells, rows, options).map_err(|(_, why)| Error::fatal(options.skip_lines + 1, 1, why))
    };
    if let Some(first) = candidate.rows.first() {
        let (columns, own) = (parse(&[])?, first.texts());
        let (names, own_names) = (column::keys(&cells), column::keys(&own));
        let named_alike = names.iter().zip(&own_names).filter(|(name, own)| name == own && !own.is_empty());
        let edges = position(&columns, Role::Source).is_some();
        // A first file that holds only a header replaces the headers of the files after it.
        let replaced = shared.alone
            && own.len() == cells.len()
            && if edges {
                plain_header::find_labelled_ends(&own).is_some()
            } else {
                names_its_id(first, &columns) && named_alike.count() > 1
            };
        if replaced || (names == own_names && Dialect::of(&own) == Dialect::of(&cells)) {
            preamble = candidate.rows.remove(0).last_line;
        } else if header::is_header(&own, false, options)
            || names_its_id(first, &columns)
            || plain_header::find_labelled_ends(&own).is_some()
        {
            let message = format!(
                "this looks like a header, but not like the first file's; \
                 give --skip-lines {}, or give the file its own --nodes or --relationships",
                first.last_line
            );
            return Err(first.fatal(0, message));
        }
    }
    let columns = parse(&candidate.rows)?;
    Ok(Schema::without_header(candidate, columns, preamble, options).with_header(&cells, options))
}

/// Whether a row has a word such as `id` where its id should be.
fn names_its_id(row: &Record, columns: &[Column]) -> bool {
    position(columns, Role::Id)
        .is_some_and(|index| plain_header::find_id(&[column::key(row.get(index))]).is_some())
}
