//! Recognises a header, and gives each of its columns a role.

use std::collections::HashSet;

use crate::tables::{
    ElementKind, Options,
    error::excerpt,
    schema::{
        column::{Column, HeaderError, RENAME, Role, assign, key, keys, parse_column, position, untyped},
        dialect::Dialect,
        plain_header,
    },
    syntax::record::Record,
};

/// Whether a row names the columns of edges or, if those are wanted too, of vertices.
pub fn is_header(cells: &[&str], vertices_too: bool, options: &Options) -> bool {
    if has_named(cells, &options.source_column) || has_named(cells, &options.id_column) {
        return true;
    }
    if options.kind().is_none() && (options.source_column.is_some() || options.id_column.is_some()) {
        return false;
    }
    let keys = keys(cells);
    Dialect::of(cells) != Dialect::Plain
        || plain_header::find_ends(&keys).is_some()
        || (vertices_too
            && (plain_header::find_id(&keys).is_some() || plain_header::find_labelled_ends(cells).is_some()))
}

/// Reads a header. The first rows of data tell what a column named `label` is for.
pub fn parse(cells: &[&str], rows: &[Record], options: &Options) -> Result<Vec<Column>, HeaderError> {
    let parse =
        |(index, cell): (usize, &&str)| parse_column(cell, options.keep_case).map_err(|why| (index, why));
    let mut columns = cells.iter().enumerate().map(parse).collect::<Result<Vec<_>, _>>()?;
    // pandas and R write their row numbers first, under no name.
    if let Some(first) = columns.first_mut().filter(|first| first.role == Role::Unnamed) {
        first.role = Role::RowNumber;
    }
    // One load may have files of vertices and files of edges, and flags for both.
    let has_end = has_named(cells, &options.source_column) || has_named(cells, &options.target_column);
    let has_id = has_named(cells, &options.id_column);
    let grouped = options.kind().is_some();
    for (role, flag, name) in [
        (Role::Source, "--source-column", &options.source_column),
        (Role::Target, "--target-column", &options.target_column),
        (Role::Id, "--id-column", &options.id_column),
        (Role::Label, "--label-column", &options.label_column),
    ] {
        let for_other_files = match role {
            Role::Source | Role::Target => {
                options.kind() == Some(ElementKind::Vertices) || (!has_end && (has_id || grouped))
            }
            Role::Id => !has_id && (has_end || grouped),
            _ => false,
        };
        let Some(name) = name.as_ref().filter(|_| !for_other_files) else { continue };
        let missing = || (0, format!("{flag} names {}, which the header lacks", excerpt(name)));
        assign(&mut columns[find_named(cells, name).ok_or_else(missing)?], role);
    }
    if Dialect::of(cells) == Dialect::Plain {
        plain_header::assign_roles(&mut columns, cells, rows, options)?;
    }
    check(&columns, cells, options.kind())?;
    Ok(columns)
}

fn check(columns: &[Column], cells: &[&str], kind: Option<ElementKind>) -> Result<(), HeaderError> {
    let has = |role| position(columns, role).is_some();
    let lacking = match (kind, has(Role::Source), has(Role::Target), has(Role::Id)) {
        (None | Some(ElementKind::Edges), true, true, _)
        | (None | Some(ElementKind::Vertices), false, false, true) => None,
        (Some(ElementKind::Vertices), true, true, _) => {
            Some("this is a header of edges; give the file to --relationships")
        }
        (Some(ElementKind::Vertices), ..) => {
            Some("--nodes needs the id of a vertex; name it with --id-column")
        }
        (Some(ElementKind::Edges), ..) => Some(
            "--relationships needs both ends of an edge; name them with --source-column and --target-column",
        ),
        (None, ..) if plain_header::find_labelled_ends(cells).is_some() => Some(
            "the ends of these edges name their vertices' labels; \
             load the files with --nodes LABEL=FILE and --relationships TYPE=FILE",
        ),
        (None, ..) => Some(
            "the header needs both ends of an edge, or the id of a vertex; \
             name them with --source-column and --target-column, or --id-column",
        ),
    };
    if let Some(message) = lacking {
        return Err((0, message.into()));
    }
    let mut names = HashSet::new();
    let edges = has(Role::Source);
    for (index, column) in columns.iter().enumerate() {
        let single = matches!(column.role, Role::Id | Role::Source | Role::Target)
            || (column.role == Role::Label && edges);
        if (single && position(columns, column.role) != Some(index))
            || (!column.name.is_empty() && !names.insert(&column.name))
        {
            let cell = excerpt(cells[index]);
            return Err((index, format!("the column {cell} repeats an earlier one; {RENAME}")));
        }
    }
    Ok(())
}

fn has_named(cells: &[&str], name: &Option<String>) -> bool {
    name.as_ref().is_some_and(|name| find_named(cells, name).is_some())
}

fn find_named(cells: &[&str], name: &str) -> Option<usize> {
    let wanted = key(name);
    let loosely = || cells.iter().position(|cell| key(cell) == wanted || key(untyped(cell)) == wanted);
    cells.iter().position(|cell| *cell == name).or_else(loosely)
}
