//! Reads the banners that other programs put at the top of a file, and refuses files that would be misread
//! as a plain table.

use crate::tables::{
    Error,
    schema::{column::key, dialect::Dialect},
    syntax::record::Record,
};

/// A banner has to be among this many lines, since a title may come before it.
const TOP_LINES: usize = 20;
const BANNERS: [&str; 4] = ["matrixmarket", "sym", "asym", "bip"];

/// The lines above the first that starts with a digit, in lower case.
fn top_lines(text: &str) -> impl Iterator<Item = String> {
    let lines = text.split(['\r', '\n']).map(str::trim).filter(|line| !line.is_empty()).take(TOP_LINES);
    lines.take_while(|line| !line.starts_with(|first: char| first.is_ascii_digit())).map(str::to_lowercase)
}

/// The words of Matrix Market's or KONECT's first comment.
fn banner(text: &str) -> Vec<String> {
    let words = |line: String| {
        let words = line.strip_prefix('%')?.split(['%', ' ', '\t', ',', ';']).filter(|word| !word.is_empty());
        Some(words.map(str::to_owned).collect::<Vec<_>>())
    };
    let is_known = |words: &Vec<String>| words.first().is_some_and(|first| BANNERS.contains(&first.as_str()));
    top_lines(text).filter_map(words).find(is_known).unwrap_or_default()
}

fn has_top_line(text: &str, start: &str) -> bool {
    top_lines(text).any(|line| line.starts_with(start))
}

/// Whether the file's banner says that each edge is listed once and goes both ways, as KONECT,
/// Matrix Market and SNAP put it.
pub fn is_undirected(text: &str) -> bool {
    match &banner(text)[..] {
        [first, rest @ ..] if first == "matrixmarket" => rest.iter().any(|word| word == "symmetric"),
        [first, ..] => first == "sym",
        [] => has_top_line(text, "# undirected graph"),
    }
}

/// Whether the first row is a Matrix Market file's size.
pub fn starts_with_size(sample: &str) -> bool {
    banner(sample).first().is_some_and(|word| word == "matrixmarket")
}

/// Refuses a file that only looks like a table. `first` is the first row that is not a comment.
/// `named` tells whether `--columns` was given.
pub fn check(sample: &str, first: &Record, named: bool) -> Result<(), Error> {
    const BIPARTITE: &str = "so one id may name two vertices; --columns ':START_ID(left),:END_ID(right)', \
                             with any further names, keeps them apart";
    let banner = banner(sample);
    let says = |words: &[&str]| banner.iter().any(|word| words.contains(&word.as_str()));
    let size: Vec<_> = first.text.split_whitespace().take(4).collect();
    let has_columns =
        |names: [&str; 3]| names.iter().all(|name| first.cells.iter().any(|cell| cell.text == *name));
    let message = match banner.first().map(String::as_str) {
        Some("matrixmarket") if says(&["array"]) => {
            "this matrix is dense, and its values are no edges; save it in coordinate format".into()
        }
        Some("matrixmarket") if says(&["skew-symmetric", "hermitian"]) || size.len() != 3 => format!(
            "only a general or symmetric matrix with a size of three numbers is read as a graph; \
             --skip-lines {} loads the entries as they are listed",
            first.last_line
        ),
        Some("matrixmarket") if !named && size[0] != size[1] => {
            format!("the matrix is not square, {BIPARTITE}")
        }
        Some("bip") if !named => format!("the graph is bipartite, {BIPARTITE}"),
        _ if !named && has_top_line(sample, "# gmt ") => {
            "this is NetworkX's adjacency list, which cannot be read; \
             save it with write_edgelist, or give --columns source,target if it has one edge a row"
                .into()
        }
        _ if has_top_line(sample, "version https://git-lfs") => {
            "this is a Git LFS pointer, not the data: fetch the file with `git lfs pull`".into()
        }
        _ if has_columns(["_labels", "_start", "_end"]) => "APOC's export of vertices and edges in one file \
             cannot be read; export with bulkImport: true"
            .into(),
        _ => return Ok(()),
    };
    Err(first.fatal(0, message))
}

/// Whether a row among the data is Neptune's or Neo4j's header of another file.
pub fn is_other_header(row: &Record, dialect: Dialect) -> bool {
    let marked = |cell: &str| match cell.split_once(':') {
        None => ["~id", "~from"].contains(&cell),
        Some((name, suffix)) => {
            let keyword = suffix.split(['(', '{']).next().unwrap_or_default();
            (name.is_empty() && ["id", "startid"].contains(&key(keyword).as_str()))
                || (dialect == Dialect::Neo4j && ["ID", "START_ID"].contains(&keyword))
        }
    };
    let searched = if dialect == Dialect::Plain { 2 } else { usize::MAX };
    row.cells.iter().take(searched).any(|cell| !cell.quoted && marked(&cell.text))
}
