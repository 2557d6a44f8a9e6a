//! What one cell of a header says about its column, in Neptune's or Neo4j's words.

use crate::tables::{
    error::excerpt,
    schema::dialect::Dialect,
    values::{Datatype, dates::Zone},
};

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
    /// A column without a name, which must have no values.
    Unnamed,
    /// A first column without a name, which must have only the numbers that pandas and R give their rows.
    RowNumber,
}

#[derive(Clone, Debug)]
pub struct Column {
    pub role: Role,
    /// The property that holds the column's values. If it is empty, they are not stored as a property.
    pub name: String,
    pub datatype: Option<Datatype>,
    pub array: bool,
    /// Whether a vertex may have only one value, as Neptune's `(single)` says.
    pub single: bool,
    /// The ID space, as Neo4j calls it, in which the column's ids are unique.
    pub space: Option<String>,
    /// A label for every vertex, as in Neo4j's `:ID{label:Person}`.
    pub label: Option<String>,
    /// The zone of times that name none, as in Neo4j's `{timezone:Europe/Berlin}`.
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
            single: false,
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

/// The index of the bad cell of a header, and a message.
pub type HeaderError = (usize, String);

pub fn position(columns: &[Column], role: Role) -> Option<usize> {
    columns.iter().position(|column| column.role == role)
}

pub fn assign(column: &mut Column, role: Role) {
    if column.role != role {
        *column = Column::new(role);
    }
}

pub const RENAME: &str = "rename it, or replace the header with --skip-lines and --columns";

/// Reads `~from`, `name:int[]`, `name:String(single)`, `id:ID(Person){label:Person}` and the like.
pub fn parse_column(cell: &str, keep_case: bool) -> Result<Column, String> {
    let cell = cell.trim();
    if let Some(name) = cell.strip_prefix('~') {
        return match key(name).as_str() {
            "id" => Ok(Column::new(Role::Id)),
            "from" => Ok(Column::new(Role::Source)),
            "to" => Ok(Column::new(Role::Target)),
            "label" => Ok(Column::new(Role::Label)),
            _ => Err(format!("the column {} is none of ~id, ~from, ~to and ~label; {RENAME}", excerpt(cell))),
        };
    }
    // pandas gives this name to row numbers that it has read back and written again.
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
    let unknown_zone = || format!("the time zone of the column {} is unknown; {RENAME}", excerpt(cell));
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
        (_, Some(_)) if name.is_empty() => Err(format!("the column {} has no name; {RENAME}", excerpt(cell))),
        (_, datatype @ Some(_)) => {
            let single = space.is_some_and(|cardinality| key(&cardinality) == "single");
            Ok(Column {
                name,
                datatype,
                zone,
                single,
                array: suffix.contains('['),
                ..Column::new(Role::Property)
            })
        }
        (_, None) => Err(format!(
            "the column {} has an unknown type (if the colon is part of its name, add :string); {RENAME}",
            excerpt(cell)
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

pub fn untyped(cell: &str) -> &str {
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

/// Turns `NAME` and `Name` into `name`, but keeps camel case such as `firstName`.
pub fn property_name(name: &str, keep_case: bool) -> String {
    let name = name.trim().replace("\\:", ":");
    let camel = name.chars().zip(name.chars().skip(1)).any(|(a, b)| a.is_lowercase() && b.is_uppercase());
    if keep_case || camel { name } else { name.to_lowercase() }
}

/// Normalises a name for comparing, by removing case, blanks, hyphens, underscores and `#`.
pub fn key(name: &str) -> String {
    let kept = name.chars().filter(|&c| !(c.is_whitespace() || matches!(c, '_' | '-' | '#')));
    kept.flat_map(char::to_lowercase).collect()
}
