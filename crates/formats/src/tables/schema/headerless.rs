//! Works out the delimiter and columns of a file in which no header was recognised.

use std::collections::{BTreeMap, HashMap, HashSet};

use crate::tables::{
    ElementKind, Error, Layout, Options, ThirdColumn,
    error::excerpt,
    schema::{
        column::{Column, Role},
        sample::Candidate,
    },
    syntax::{cells::BLANKS, record::Record},
    values::{ids::is_digits, numbers::is_number},
};

const NAME_THEM: &str = "--source-column and --target-column, or --id-column";

pub fn has_numeric_ids(row: &Record) -> bool {
    is_number(row.get(0)) && is_number(row.get(1))
}

/// Whether an id looks like `2 7` or `2 # note`, as it does when a row is split by the wrong delimiter.
pub fn is_run_together(id: &str) -> bool {
    id.split_once([' ', '\t', ',', ';']).is_some_and(|(first, rest)| {
        is_digits(first) && rest.split_whitespace().next().is_none_or(|next| is_number(next) || next == "#")
    })
}

fn may_be_edge(row: &Record) -> bool {
    [row.get(0), row.get(1)].iter().all(|id| !id.is_empty() && !is_run_together(id))
}

/// The commonest width of the rows that may be edges, and how many have it.
pub fn usual_width(rows: &[Record]) -> (usize, usize) {
    let mut counts = BTreeMap::new();
    for row in rows.iter().filter(|row| may_be_edge(row)) {
        *counts.entry(row.width()).or_insert(0) += 1;
    }
    counts.into_iter().rev().max_by_key(|&(_, count)| count).unwrap_or((0, 0))
}

/// The candidate in which most rows may be edges.
pub fn best_candidate(candidates: &[Candidate]) -> Option<&Candidate> {
    let edges = |candidate: &Candidate| {
        // Splitting `a, b` or `New York,Boston` at blanks leaves the real delimiter in an id.
        let clean = |row: &Record| {
            candidate.delimiter != BLANKS
                || row.cells.iter().take(2).all(|cell| cell.quoted || !cell.text.contains([',', ';', '|']))
        };
        candidate.rows.iter().filter(|row| may_be_edge(row) && clean(row)).count()
    };
    let best =
        candidates.iter().rev().max_by_key(|candidate| edges(candidate)).filter(|best| edges(best) > 0)?;
    // In `a b 0,5` the comma is a decimal mark.
    let weighted = |candidate: &&Candidate| {
        candidate.delimiter == BLANKS
            && edges(candidate) == edges(best)
            && candidate.rows.iter().all(|row| is_number(row.get(2)))
    };
    Some(candidates.iter().find(weighted).filter(|_| best.delimiter == b',').unwrap_or(best))
}

pub fn columns(rows: &[Record], layout: Layout, options: &Options) -> Result<Vec<Column>, Error> {
    if let Some((first, rest)) = rows.split_first() {
        if lacks_name_for_row_names(first, rest) {
            let message = format!(
                "this row is a cell short, as R writes a header above row names; \
                 give --skip-lines {} and --columns :IGNORE,source,target with any further names",
                first.last_line
            );
            return Err(first.fatal(0, message));
        }
        if options.has_header {
            let message = format!("the header's names are unknown; name its columns with {NAME_THEM}");
            return Err(first.fatal(0, message));
        }
        if options.kind() == Some(ElementKind::Vertices) {
            let message = "no header has the id of a vertex; name it with --id-column, or give --columns";
            return Err(first.fatal(0, message));
        }
        if let Some(name) =
            [&options.source_column, &options.id_column, &options.label_column].into_iter().flatten().next()
        {
            let message =
                format!("no header has the column {}; if the file has none, give --columns", excerpt(name));
            return Err(first.fatal(0, message));
        }
        check_first_is_edge(first, rest, layout)?;
        check_order(first, rows, options)?;
    }
    let third = match options.third_column {
        None => Column::new(Role::Third),
        Some(ThirdColumn::Label) => Column::new(Role::Label),
        Some(ThirdColumn::Weight) => Column::weight(),
        Some(ThirdColumn::Ignore) => Column::new(Role::Ignored),
    };
    Ok(vec![Column::new(Role::Source), Column::new(Role::Target), third])
}

fn lacks_name_for_row_names(first: &Record, rest: &[Record]) -> bool {
    first.width() > 1
        && first.cells.iter().all(|cell| cell.quoted)
        && !rest.is_empty()
        && rest.iter().all(|row| row.width() == first.width() + 1 && row.cells[0].quoted)
}

/// Whether the first row is a line of words, with no other delimiter than spaces, above edges between
/// numbers. Where spaces separate the cells too, a blank line must set it apart.
pub fn starts_with_title(rows: &[Record], delimiter: u8) -> bool {
    let [first, rest @ ..] = rows else { return false };
    rest.first().is_some_and(|next| {
        first.width() == 1
            || (delimiter == BLANKS
                && !first.text.trim().contains('\t')
                && next.first_line > first.last_line + 1)
    }) && first.get(0).contains(char::is_alphabetic)
        && !first.cells.iter().any(|cell| is_number(&cell.text))
        && rest.iter().all(has_numeric_ids)
}

/// Fails if the first row may be a title or an unknown header, which must not become an edge.
fn check_first_is_edge(first: &Record, rest: &[Record], layout: Layout) -> Result<(), Error> {
    if !may_be_header_or_title(first, rest, layout) {
        return Ok(());
    }
    let message = format!(
        "{} may be a header, a title or an edge; if a header, name its columns with {NAME_THEM}; \
         if a title, give --skip-lines {}; if an edge, give --columns source,target and any further names",
        excerpt(&first.text),
        first.last_line
    );
    Err(first.fatal(0, message))
}

fn may_be_header_or_title(first: &Record, rest: &[Record], layout: Layout) -> bool {
    let odd_width = !rest.is_empty() && rest.iter().all(|row| row.width() != first.width());
    if has_numeric_ids(first) {
        // The row may be a matrix's size, above its entries.
        return odd_width && rest.len() > 1 && is_number(first.get(2));
    }
    let word_over_numbers =
        |at| !rest.is_empty() && !is_number(first.get(at)) && rest.iter().all(|row| is_number(row.get(at)));
    if first.get(0).ends_with(':') || (rest.len() > 1 && (0..2).any(word_over_numbers)) {
        return true;
    }
    let mut rows_with = HashMap::<_, HashSet<_>>::new();
    for row in rest.iter().chain([first]) {
        (0..2).for_each(|at| _ = rows_with.entry(row.get(at)).or_default().insert(&row.text));
    }
    let is_connected = |row: &Record| (0..2).any(|at| rows_with[row.get(at)].len() > 1);
    if is_connected(first) && may_be_edge(first) {
        return false;
    }
    let only_one_apart =
        rest.len() > 1 && rest.iter().filter(|row| is_connected(row)).count() * 10 >= rest.len() * 9;
    let set_apart = rest.first().is_some_and(|next| next.first_line > first.last_line + 1);
    layout == Layout::Csv
        || only_one_apart
        || set_apart
        || odd_width
        || (0..first.width()).any(word_over_numbers)
}

fn check_order(first: &Record, rows: &[Record], options: &Options) -> Result<(), Error> {
    let (width, _) = usual_width(rows);
    if width > 3 {
        let message = format!(
            "rows have {width} columns and no header names them; \
             give --columns, such as source,target,weight,time:long, or check --delimiter"
        );
        return Err(first.fatal(3, message));
    }
    if width < 3 || options.third_column.is_some() {
        return Ok(());
    }
    let values =
        |at| rows.iter().map(|row| row.get(at)).filter(|text| !text.is_empty()).collect::<HashSet<_>>();
    let [sources, seconds, thirds] = [0, 1, 2].map(values);
    let third_is_words = thirds.iter().all(|text| !is_number(text) && !text.starts_with('{'));
    // The second column may hold labels, as in `alice knows bob`. It counts as vertices only if it shares
    // ids with the first, or if the third column repeats its values as labels do.
    if sources.is_disjoint(&seconds) && !seconds.iter().any(|text| is_number(text)) {
        let ends_alike = rows.iter().all(|row| [0, 2].iter().all(|at| row.get(*at).parse::<u64>().is_ok()));
        if !sources.is_disjoint(&thirds) || ends_alike || (third_is_words && thirds.len() * 2 > seconds.len())
        {
            let message = "the labels may be in the middle; give --columns source,label,target, \
                           or else --third-column";
            return Err(first.fatal(1, message));
        }
    }
    let vertices = thirds.iter().filter(|text| sources.contains(*text) || seconds.contains(*text)).count();
    if third_is_words && vertices * 2 > thirds.len() {
        let message = "the third column holds vertices, so this may be an adjacency list, \
                       which must be saved with one edge a row; if they are labels, give --third-column label";
        return Err(first.fatal(2, message));
    }
    Ok(())
}
