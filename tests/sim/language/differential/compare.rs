//! Whether an answer is one of those that SPARQL allows.

use std::{
    cmp::Ordering,
    collections::{BTreeMap, HashSet},
};

use oxrdf::{Literal, NamedNodeRef, Term, vocab::xsd};

use super::queries::Query;
use crate::harness::Row;

const NUMBERS: &[NamedNodeRef] = &[xsd::INTEGER, xsd::DECIMAL];

/// A sort key, as far as SPARQL defines its order. The oracle is not asked to sort: its order of
/// mixed literals is not total, which makes it panic.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
enum Key {
    Unbound,
    AnyBlankNode,
    Iri(String),
    Number(f64),
    /// A string, or a canonical boolean or time, which order as their text does.
    Text(String),
    AnyLiteral,
}

/// `expected` is the oracle's answer to the query without its `ORDER BY`, `OFFSET` and `LIMIT`.
pub fn check(query: &Query, expected: &[Row], found: &[Row]) -> Result<(), String> {
    let length = expected.len().saturating_sub(query.offset).min(query.limit.unwrap_or(usize::MAX));
    let lines = |rows: &[Row]| rows.iter().map(line).collect::<Vec<_>>();
    if length == expected.len() {
        same_lines(&lines(expected), &lines(found))?;
        same("distinct blank nodes", blank_nodes(expected), blank_nodes(found))?;
    } else {
        same("rows", length, found.len())?;
        same("surplus rows", Vec::new(), surplus(&lines(found), &lines(expected)))?;
    }

    let columns: Vec<_> = (query.order.iter())
        .map(|order| (order.variable.as_str(), literals_are_comparable(expected, &order.variable)))
        .collect();
    let mut sorted: Vec<_> = expected.iter().map(|row| sort_keys(row, &columns)).collect();
    sorted.sort_by(|a, b| {
        let mut orderings = a.iter().zip(b).zip(&query.order).map(|((a, b), order)| {
            if order.descending { b.partial_cmp(a) } else { a.partial_cmp(b) }.unwrap()
        });
        orderings.find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
    });
    let mut pairs = sorted.into_iter().skip(query.offset).zip(found).enumerate();
    pairs.try_for_each(|(i, (keys, row))| {
        same(&format!("sort keys of row {i}"), keys, sort_keys(row, &columns))
    })
}

/// Compares without regard to order or to the labels of blank nodes.
pub fn same_lines(expected: &[String], found: &[String]) -> Result<(), String> {
    let (missing, extra) = (surplus(expected, found), surplus(found, expected));
    if missing.is_empty() && extra.is_empty() {
        return Ok(());
    }
    Err(format!(
        "expected {} rows, found {}\nmissing: {missing:#?}\nextra: {extra:#?}",
        expected.len(),
        found.len()
    ))
}

/// A few of the lines that `these` has more often than `those`.
fn surplus(these: &[String], those: &[String]) -> Vec<String> {
    let mut balance = BTreeMap::<String, i64>::new();
    for (lines, sign) in [(these, 1), (those, -1)] {
        for line in lines {
            let words = line.split(' ').map(|word| if word.starts_with("_:") { "_:" } else { word });
            *balance.entry(words.collect::<Vec<_>>().join(" ")).or_default() += sign;
        }
    }
    let lines = balance.into_iter().filter(|(_, count)| *count > 0);
    lines.take(5).map(|(line, count)| format!("{count} of {line:.300}")).collect()
}

fn line(row: &Row) -> String {
    row.iter().map(|(name, term)| format!("?{name} {term} ")).collect()
}

fn blank_nodes(rows: &[Row]) -> usize {
    rows.iter().flat_map(Row::values).filter(|term| term.is_blank_node()).collect::<HashSet<_>>().len()
}

fn sort_keys(row: &Row, columns: &[(&str, bool)]) -> Vec<Key> {
    let mut keys = Vec::new();
    for &(variable, comparable) in columns {
        keys.push(match row.get(variable) {
            None => Key::Unbound,
            Some(Term::NamedNode(iri)) => Key::Iri(iri.as_str().into()),
            Some(Term::Literal(literal)) if comparable && NUMBERS.contains(&literal.datatype()) => {
                Key::Number(literal.value().parse().unwrap())
            }
            Some(Term::Literal(literal)) if comparable => Key::Text(literal.value().into()),
            // The order among these is the store's choice, so later keys say nothing.
            Some(Term::Literal(_)) => return [keys, vec![Key::AnyLiteral]].concat(),
            Some(Term::BlankNode(_)) => return [keys, vec![Key::AnyBlankNode]].concat(),
        });
    }
    keys
}

fn literals_are_comparable(rows: &[Row], key: &str) -> bool {
    let literals =
        || rows.iter().filter_map(|row| row.get(key).cloned().and_then(|term| Literal::try_from(term).ok()));
    [NUMBERS, &[xsd::STRING], &[xsd::BOOLEAN], &[xsd::DATE_TIME]]
        .iter()
        .any(|datatypes| literals().all(|literal| datatypes.contains(&literal.datatype())))
}

fn same<T: PartialEq + std::fmt::Debug>(what: &str, expected: T, found: T) -> Result<(), String> {
    if expected == found { Ok(()) } else { Err(format!("{what}: expected {expected:?}, found {found:?}")) }
}
