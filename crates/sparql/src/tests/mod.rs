//! Tests of compilation, from text to the algebra.

mod exists;
mod repeatable;
mod shape;

use shoal_algebra::{Query, QueryError};

use crate::{ParseOptions, compile_query};

pub fn compile(text: &str) -> Result<Query, QueryError> {
    compile_query(text, &ParseOptions::default())
}

#[test]
fn an_unknown_function_is_named() {
    let error = compile("SELECT * { ?s ?p ?o FILTER(<u:f>(?o)) }").unwrap_err();
    assert!(error.to_string().contains("<u:f>"), "{error}");
}

#[test]
fn long_chains_are_no_deep_nesting() {
    let unions = vec!["{ ?s ?p ?o }"; 1000].join(" UNION ");
    let binds: String = (0..1000).map(|n| format!("BIND({n} AS ?v{n}) ")).collect();
    assert!(compile(&format!("SELECT ?s {{ {unions} {binds} }}")).is_ok());
}
