//! Gives roles to the columns of a header that is neither Neptune's nor Neo4j's.

use std::collections::HashSet;

use crate::tables::{
    ElementKind, Options, PlainLabel,
    error::excerpt,
    schema::{
        column,
        column::{Column, HeaderError, Role, assign, key, position, space_name},
    },
    syntax::record::Record,
    values::Datatype,
};

/// Names for the two ends of an edge, as [`key`] spells them. Either may end in `id` or `node`.
const ENDS: [(&str, &str); 13] = [
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("from", "to"),
    ("node1", "node2"),
    ("id1", "id2"),
    ("subject", "object"),
    ("head", "tail"),
    ("startnode", "endnode"),
    ("startid", "endid"),
];
/// The sources in `ENDS` that are also common in tables of vertices, such as a job's `from` and `to`.
const EVERYDAY_SOURCES: [&str; 3] = ["from", "subject", "head"];
const IDS: [&str; 3] = ["id", "nodeid", "vertexid"];
const EDGE_LABELS: [&str; 6] = ["label", "edgelabel", "relation", "relationship", "predicate", "type"];
/// Up to this many distinct labels can be classes even if they do not repeat.
const FEW_CLASSES: usize = 20;

/// A quick test, for every row, of whether a cell may be a header's name for an id or an end of an edge.
pub fn may_name_key(cell: &str) -> bool {
    let starts_with = |name: &str| cell.get(..2).is_some_and(|start| start.eq_ignore_ascii_case(&name[..2]));
    IDS.into_iter().chain(ENDS.into_iter().flat_map(<[&str; 2]>::from)).any(starts_with)
}

pub fn find_id(keys: &[String]) -> Option<usize> {
    find(keys, &IDS)
}

pub fn find_ends(keys: &[String]) -> Option<(usize, usize)> {
    let find = |name: &str, suffix| keys.iter().position(|key| key.strip_prefix(name) == Some(suffix));
    ["", "id", "node", "nodeid", "nid"].into_iter().find_map(|suffix| {
        ENDS.iter().find_map(|(source, target)| Some((find(source, suffix)?, find(target, suffix)?)))
    })
}

/// Finds ends that name their vertices' labels, as in `Person.id|Place.id`, and returns each one's index
/// and label.
pub fn find_labelled_ends<'a>(cells: &[&'a str]) -> Option<[(usize, &'a str); 2]> {
    let labelled = |(index, cell): (usize, &&'a str)| {
        let (label, id) = cell.rsplit_once('.')?;
        (!label.is_empty() && id.eq_ignore_ascii_case("id")).then_some((index, label))
    };
    let ends: Vec<_> = cells.iter().enumerate().filter_map(labelled).collect();
    let [(source, first), (target, second)] = ends[..] else { return None };
    Some(match (first.strip_suffix('1'), second.strip_suffix('2')) {
        (Some(first), Some(second)) if first == second => [(source, first), (target, second)],
        _ => [(source, first), (target, second)],
    })
}

/// `columns` has the roles that flags gave. `rows` is the start of the data.
pub fn assign_roles(
    columns: &mut [Column],
    cells: &[&str],
    rows: &[Record],
    options: &Options,
) -> Result<(), HeaderError> {
    if position(columns, Role::Source).is_none() && options.kind() != Some(ElementKind::Vertices) {
        assign_ends(columns, cells, options)?;
    }
    let keys = keys(columns);
    let edges = position(columns, Role::Source).is_some();
    if edges {
        assign_first(columns, Role::Label, find(&keys, &EDGE_LABELS));
        if let Some(index) = find(&keys, &["weight"]) {
            columns[index].datatype.get_or_insert(Datatype::Double);
        }
        if let Some(index) = find(&keys, &["type"]) {
            columns[index].direction = Some(cells[index].to_owned());
        }
        return Ok(());
    }
    assign_first(columns, Role::Id, find_id(&keys));
    let label = match find(&keys, &["label"]).filter(|_| position(columns, Role::Label).is_none()) {
        Some(index) => (label_meaning(index, cells, rows, options)? == PlainLabel::Class).then_some(index),
        None => None,
    };
    assign_first(columns, Role::Label, label.or_else(|| find(&keys, &["labels"])));
    Ok(())
}

fn assign_ends(columns: &mut [Column], cells: &[&str], options: &Options) -> Result<(), HeaderError> {
    let keys = keys(columns);
    if let Some((source, target)) = find_ends(&keys) {
        let in_mixed_load = options.source_column.is_some() && options.kind().is_none();
        if !in_mixed_load && kind_with_ends(cells, source, target, options)? == ElementKind::Edges {
            assign(&mut columns[source], Role::Source);
            assign(&mut columns[target], Role::Target);
        }
    } else if let (Some(ends), Some(ElementKind::Edges)) = (find_labelled_ends(cells), options.kind()) {
        for ((index, label), role) in ends.into_iter().zip([Role::Source, Role::Target]) {
            let space = (options.id_spaces != Some(false)).then(|| space_name(label, options.keep_case));
            columns[index] = Column { space, ..Column::new(role) };
        }
    }
    Ok(())
}

/// `id,source,target` is edges with ids, but `id,name,from,to` may as well be vertices.
fn kind_with_ends(
    cells: &[&str],
    source: usize,
    target: usize,
    options: &Options,
) -> Result<ElementKind, HeaderError> {
    let keys = column::keys(cells);
    let Some(id) = find_id(&keys).filter(|_| options.kind().is_none()) else { return Ok(ElementKind::Edges) };
    let mut between = keys.iter().take(source.min(target)).skip(id + 1);
    let described_first = between.any(|name| !EDGE_LABELS.contains(&name.as_str()));
    let everyday = EVERYDAY_SOURCES.contains(&keys[source].as_str());
    match (options.id_column.is_some(), described_first) {
        (true, true) => Ok(ElementKind::Vertices),
        (true, false) => Ok(ElementKind::Edges),
        (false, false) if !everyday => Ok(ElementKind::Edges),
        (false, _) => {
            let [id_name, source, target] = [id, source, target].map(|index| excerpt(cells[index]));
            let or_id = if described_first { format!(" or --id-column {id_name}") } else { String::new() };
            let message = format!(
                "the header has an id and two ends, so the rows may be vertices or edges; \
                 for vertices give --nodes FILE{or_id}, \
                 and for edges --relationships FILE or --source-column {source} --target-column {target}"
            );
            Err((id, message))
        }
    }
}

/// A `label` is a class to Gremlin and a name to Gephi. Classes repeat, and names hardly do.
fn label_meaning(
    index: usize,
    cells: &[&str],
    rows: &[Record],
    options: &Options,
) -> Result<PlainLabel, HeaderError> {
    if let Some(meaning) = options.plain_label {
        return Ok(meaning);
    }
    let values: Vec<_> = rows.iter().map(|row| row.get(index)).filter(|text| !text.is_empty()).collect();
    let distinct = values.iter().collect::<HashSet<_>>().len();
    let repeats = distinct * 2 <= values.len();
    let single_words = values.iter().all(|text| !text.contains(' '));
    let beside_names = column::keys(cells).iter().position(|key| key == "name").is_some_and(|name| {
        let is_short_name =
            |row: &&Record| !row.get(index).is_empty() && row.get(name).contains(row.get(index));
        let short_names = rows.iter().filter(is_short_name).count();
        repeats || (single_words && distinct <= FEW_CLASSES && short_names * 2 <= values.len())
    });
    let is_gephis = cells[index] == "Label" && cells.contains(&"Id");
    if beside_names || (!is_gephis && single_words && distinct * 4 <= values.len() * 3) {
        return Ok(PlainLabel::Class);
    }
    if is_gephis && (values.is_empty() || !(repeats && single_words)) {
        return Ok(PlainLabel::Text);
    }
    let message = format!(
        "the column {} may hold classes or, as in Gephi, names; give --plain-label class or --plain-label text",
        excerpt(cells[index])
    );
    Err((index, message))
}

/// Whether a cell of Gephi's `Type` column says that its edge goes both ways, if it says either.
pub fn is_undirected(cell: &str) -> Option<bool> {
    let words = [("directed", false), ("undirected", true), ("mutual", true)];
    words.into_iter().find(|(word, _)| cell.eq_ignore_ascii_case(word)).map(|(_, both_ways)| both_ways)
}

fn keys(columns: &[Column]) -> Vec<String> {
    columns.iter().map(|column| key(&column.name)).collect()
}

fn find(keys: &[String], names: &[&str]) -> Option<usize> {
    names.iter().find_map(|name| keys.iter().position(|key| key == name))
}

fn assign_first(columns: &mut [Column], role: Role, index: Option<usize>) {
    if let (None, Some(index)) = (position(columns, role), index) {
        assign(&mut columns[index], role);
    }
}
