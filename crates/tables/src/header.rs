//! What a header says about each column, in Neptune's, Neo4j's or plain words.

use std::collections::HashSet;

use crate::dates::Zone;
use crate::error::shown;
use crate::record::Record;
use crate::values::Datatype;
use crate::{Kind, Options, plain};

/// Whose rules a table follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Neptune,
    Neo4j,
    Plain,
}

impl Dialect {
    pub fn of(header: &[&str]) -> Self {
        let is_key = |column: Column| matches!(column.role, Role::Id | Role::Source | Role::Target);
        match header.iter().find(|cell| parse_column(cell, false).is_ok_and(is_key)) {
            Some(cell) if cell.trim_start().starts_with('~') => Self::Neptune,
            Some(_) => Self::Neo4j,
            None => Self::Plain,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Id,
    Source,
    Target,
    Label,
    Property,
    /// An edge list's third column, while it is not known to hold labels or weights.
    Third,
    Ignored,
    /// Has no name, and so must have no values.
    Unnamed,
    /// Has no name, and so must have only the numbers that pandas and R give their rows.
    RowNumber,
}

#[derive(Clone, Debug)]
pub struct Column {
    pub role: Role,
    /// The property that holds its values, if not empty.
    pub name: String,
    pub datatype: Option<Datatype>,
    pub array: bool,
    /// Neo4j's ID space.
    pub space: Option<String>,
    /// A label for every vertex: Neo4j's `:ID{label:Person}`.
    pub label: Option<String>,
    /// For times that name none: Neo4j's `{timezone:Europe/Berlin}`.
    pub zone: Option<Zone>,
    /// The header's name for a column that may say `Directed` or `Undirected`, as Gephi's `Type` does.
    pub direction: Option<String>,
}

impl Column {
    pub fn new(role: Role) -> Self {
        Self {
            role,
            name: String::new(),
            datatype: None,
            array: false,
            space: None,
            label: None,
            zone: None,
            direction: None,
        }
    }

    pub fn weight() -> Self {
        Self { name: "weight".into(), datatype: Some(Datatype::Double), ..Self::new(Role::Property) }
    }

    pub fn is_numeric(&self) -> bool {
        self.role == Role::Property && self.datatype.is_some_and(Datatype::is_numeric)
    }
}

/// A fault in a header: the index of its cell, and a message.
pub type Fault = (usize, String);

pub fn position(columns: &[Column], role: Role) -> Option<usize> {
    columns.iter().position(|column| column.role == role)
}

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
        || plain::find_ends(&keys).is_some()
        || (vertices_too && (plain::find_id(&keys).is_some() || plain::find_labelled_ends(cells).is_some()))
}

/// Reads a header. The first rows of data tell what a column named `label` is for.
pub fn parse(cells: &[&str], rows: &[Record], options: &Options) -> Result<Vec<Column>, Fault> {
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
                options.kind() == Some(Kind::Vertices) || (!has_end && (has_id || grouped))
            }
            Role::Id => !has_id && (has_end || grouped),
            _ => false,
        };
        let Some(name) = name.as_ref().filter(|_| !for_other_files) else { continue };
        let missing = || (0, format!("{flag} names {}, which the header lacks", shown(name)));
        assign(&mut columns[find_named(cells, name).ok_or_else(missing)?], role);
    }
    if Dialect::of(cells) == Dialect::Plain {
        plain::assign_roles(&mut columns, cells, rows, options)?;
    }
    check(&columns, cells, options.kind())?;
    Ok(columns)
}

pub fn assign(column: &mut Column, role: Role) {
    if column.role != role {
        *column = Column::new(role);
    }
}

fn check(columns: &[Column], cells: &[&str], kind: Option<Kind>) -> Result<(), Fault> {
    let has = |role| position(columns, role).is_some();
    let lacking = match (kind, has(Role::Source), has(Role::Target), has(Role::Id)) {
        (None | Some(Kind::Edges), true, true, _) | (None | Some(Kind::Vertices), false, false, true) => None,
        (Some(Kind::Vertices), true, true, _) => {
            Some("this is a header of edges; give the file to --relationships")
        }
        (Some(Kind::Vertices), ..) => Some("--nodes needs the id of a vertex; name it with --id-column"),
        (Some(Kind::Edges), ..) => Some(
            "--relationships needs both ends of an edge; name them with --source-column and --target-column",
        ),
        (None, ..) if plain::find_labelled_ends(cells).is_some() => Some(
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
            let cell = shown(cells[index]);
            return Err((index, format!("the column {cell} repeats an earlier one; {RENAME}")));
        }
    }
    Ok(())
}

const RENAME: &str = "rename it, or replace the header with --skip-lines and --columns";

/// Reads `~from`, `name:int[]`, `name:String(single)`, `id:ID(Person){label:Person}` and the like.
fn parse_column(cell: &str, keep_case: bool) -> Result<Column, String> {
    let cell = cell.trim();
    if let Some(name) = cell.strip_prefix('~') {
        return match key(name).as_str() {
            "id" => Ok(Column::new(Role::Id)),
            "from" => Ok(Column::new(Role::Source)),
            "to" => Ok(Column::new(Role::Target)),
            "label" => Ok(Column::new(Role::Label)),
            _ => Err(format!("the column {} is none of ~id, ~from, ~to and ~label; {RENAME}", shown(cell))),
        };
    }
    // Row numbers that pandas has read back and written again.
    if let Some(number) = cell.strip_prefix("Unnamed: ") {
        return Ok(Column::new(if number.starts_with('0') { Role::RowNumber } else { Role::Unnamed }));
    }
    let Some((name, suffix)) = split_type(cell) else {
        let role = if cell.is_empty() { Role::Unnamed } else { Role::Property };
        return Ok(Column { name: property_name(cell, keep_case), ..Column::new(role) });
    };
    let name = property_name(name, keep_case);
    let suffix = suffix.replace('（', "(").replace('）', ")");
    let space = between(&suffix, '(', ')').map(|space| space_name(space, keep_case));
    let setting = |name| setting(between(&suffix, '{', '}')?, name);
    let unknown_zone = || format!("the time zone of the column {} is unknown; {RENAME}", shown(cell));
    let zone = setting("timezone").map(|zone| Zone::parse(zone).ok_or_else(unknown_zone)).transpose()?;
    let keyword = key(suffix.split(['(', '[', '{']).next().unwrap_or_default());
    match (keyword.as_str(), Datatype::named(&keyword)) {
        ("id", _) => {
            let label = setting("label").map(str::to_owned);
            let datatype = setting("idtype").and_then(|name| Datatype::named(&key(name)));
            Ok(Column { name, datatype, space, label, ..Column::new(Role::Id) })
        }
        ("startid", _) => Ok(Column { space, ..Column::new(Role::Source) }),
        ("endid", _) => Ok(Column { space, ..Column::new(Role::Target) }),
        ("label" | "type", _) => Ok(Column::new(Role::Label)),
        ("ignore", _) => Ok(Column::new(Role::Ignored)),
        (_, Some(_)) if name.is_empty() => Err(format!("the column {} has no name; {RENAME}", shown(cell))),
        (_, datatype @ Some(_)) => {
            Ok(Column { name, datatype, zone, array: suffix.contains('['), ..Column::new(Role::Property) })
        }
        (_, None) => Err(format!(
            "the column {} has an unknown type (if the colon is part of its name, add :string); {RENAME}",
            shown(cell)
        )),
    }
}

/// Splits at the last colon that is neither escaped nor within braces.
fn split_type(cell: &str) -> Option<(&str, &str)> {
    let outside = cell.split('{').next()?;
    let (at, _) = outside.rmatch_indices(':').find(|(at, _)| !cell[..*at].ends_with('\\'))?;
    Some((&cell[..at], &cell[at + 1..]))
}

/// The [`key`] of each name, without its type.
pub fn keys(cells: &[&str]) -> Vec<String> {
    cells.iter().map(|cell| key(untyped(cell))).collect()
}

fn untyped(cell: &str) -> &str {
    split_type(cell).map_or(cell, |(name, _)| name)
}

fn between(text: &str, open: char, close: char) -> Option<&str> {
    Some(text.split_once(open)?.1.split_once(close)?.0.trim()).filter(|inner| !inner.is_empty())
}

fn setting<'a>(settings: &'a str, wanted: &str) -> Option<&'a str> {
    let mut pairs = settings.split(',').filter_map(|setting| setting.split_once(':'));
    let (_, value) = pairs.find(|(name, _)| key(name) == wanted)?;
    Some(value.trim().trim_matches(['\'', '"']))
}

pub fn space_name(name: &str, keep_case: bool) -> String {
    if keep_case { name.to_owned() } else { name.to_lowercase() }
}

/// `NAME` and `Name` are ways to write `name`, but the capital in `firstName` is meant.
pub fn property_name(name: &str, keep_case: bool) -> String {
    let name = name.trim().replace("\\:", ":");
    let camel = name.chars().zip(name.chars().skip(1)).any(|(a, b)| a.is_lowercase() && b.is_uppercase());
    if keep_case || camel { name } else { name.to_lowercase() }
}

/// A name without what people vary: case, blanks, hyphens, underscores and `#`.
pub fn key(name: &str) -> String {
    let kept = name.chars().filter(|&c| !(c.is_whitespace() || matches!(c, '_' | '-' | '#')));
    kept.flat_map(char::to_lowercase).collect()
}

fn has_named(cells: &[&str], name: &Option<String>) -> bool {
    name.as_ref().is_some_and(|name| find_named(cells, name).is_some())
}

fn find_named(cells: &[&str], name: &str) -> Option<usize> {
    let wanted = key(name);
    let loosely = || cells.iter().position(|cell| key(cell) == wanted || key(untyped(cell)) == wanted);
    cells.iter().position(|cell| *cell == name).or_else(loosely)
}
