//! Reads whole tables, and checks their triples or their errors.

mod cases;
mod csv;
mod dialects;
mod edge_lists;
#[path = "../../../../../fuzz/src/tables.rs"]
mod fuzzed;
mod loads;
#[path = "../../../../../fuzz/src/mutations.rs"]
mod mutations;
mod properties;

use std::collections::BTreeSet;

use crate::tables::{Error, Layout, Options, Reader, Row};

fn options(flags: &str) -> Options {
    crate::tests::options(flags).tables
}

fn rows(layout: Layout, text: &str, flags: &str) -> Result<Vec<Row>, Error> {
    Reader::new(text.as_bytes(), layout, "x:", &options(flags))?.collect()
}

/// The distinct triples in order, without the base, the vocabularies' namespaces and brackets.
#[track_caller]
fn graph(layout: Layout, text: &str, flags: &str) -> Vec<String> {
    let rows = match rows(layout, text, flags) {
        Ok(rows) => rows,
        Err(error) => panic!("{text:?}: {error:?}"),
    };
    shortened(rows)
}

fn shortened(rows: Vec<Row>) -> Vec<String> {
    let noise =
        ["<http://www.w3.org/1999/02/22-rdf-syntax-ns#", "<http://www.w3.org/2001/XMLSchema#", "<x:", ">"];
    let short =
        |triple: oxrdf::Triple| noise.iter().fold(triple.to_string(), |text, noise| text.replace(noise, ""));
    rows.into_iter().flat_map(|row| row.triples).map(short).collect::<BTreeSet<_>>().into_iter().collect()
}

/// The objects of one property.
#[track_caller]
fn values(layout: Layout, text: &str, flags: &str, property: &str) -> Vec<String> {
    objects(&graph(layout, text, flags), property)
}

fn objects(graph: &[String], property: &str) -> Vec<String> {
    let object = |triple: &String| Some(triple.split_once(&format!(" p/{property} "))?.1.to_owned());
    let mut values: Vec<_> = graph.iter().filter_map(object).collect();
    values.sort();
    values
}

#[track_caller]
fn assert_refused(layout: Layout, text: &str, line: u64, words: &str) {
    let error = rows(layout, text, "").expect_err(text);
    assert!(error.line == line && error.message.contains(words), "{text:?}: {error:?}");
}
