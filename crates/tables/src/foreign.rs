//! What other programs' first lines say, and files that would be misread as a plain table.

use crate::Error;
use crate::column::key;
use crate::dialect::Dialect;
use crate::record::Record;

/// The words of a first line that starts with `%`, as Matrix Market's and KONECT's do.
fn banner(text: &str) -> Vec<String> {
    let line = first_line(text);
    let words = line.strip_prefix('%').unwrap_or_default().split(['%', ' ', '\t']);
    words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

fn first_line(text: &str) -> String {
    text.split(['\r', '\n']).next().unwrap_or_default().to_lowercase()
}

/// Whether the file's first line says that each edge is listed once and goes both ways, as KONECT,
/// Matrix Market and SNAP put it.
pub fn is_undirected(text: &str) -> bool {
    match &banner(text)[..] {
        [first, rest @ ..] if first == "matrixmarket" => rest.iter().any(|word| word == "symmetric"),
        [first, ..] => first == "sym",
        [] => first_line(text).starts_with("# undirected graph"),
    }
}

/// Whether the first row is a Matrix Market file's size.
pub fn starts_with_size(sample: &str) -> bool {
    banner(sample).first().is_some_and(|word| word == "matrixmarket")
}

/// `first` is the first row that is no comment. `named` tells whether `--columns` was given.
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
        _ if first_line(sample).starts_with("version https://git-lfs") => {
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
