//! The HTTP interface.

mod browsers;
mod console;
mod formats;
mod graph_store;
mod requests;
mod sparql;

const ALL: &str = "SELECT * { ?s ?p ?o }";
