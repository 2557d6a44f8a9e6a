//! The parser names blank nodes and aggregates at random. That must not affect what a request does.

use shoal_algebra::{Operator, QueryForm};

use super::compile;
use crate::{ParseOptions, syntax::parse_update};

#[test]
fn an_update_labels_its_blank_nodes_alike_each_time_and_keeps_them_apart() {
    let text =
        "INSERT DATA { [] <u:p> _:b1, _:b0 . _:b1 <u:p> [] } ; INSERT { [] <u:p> ?o } WHERE { ?s ?p ?o }";
    let labels = || {
        let parsed = parse_update(text, &ParseOptions::default()).unwrap().to_string();
        parsed.split_whitespace().filter_map(|word| word.strip_prefix("_:")).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(labels(), "b0 b1 b0 b2 b1 b3 b4");
}

#[test]
fn a_template_makes_its_blank_nodes_in_the_order_of_the_text() {
    let query = compile(&format!("CONSTRUCT {{ {} }} {{}}", "[] <u:p> [] . ".repeat(10))).unwrap();
    let QueryForm::Construct { blanks, .. } = &query.plan().form else { panic!("no template") };
    assert!(blanks.len() == 20 && blanks.is_sorted(), "{blanks:?}");
}

#[test]
fn a_service_gets_only_the_outer_variables_that_it_names() {
    let service = "SERVICE <http://h/> { ?ab ?p ?o FILTER(?o = ?v) }";
    let query = compile(&format!("ASK {{ ?a <u:p> ?v FILTER EXISTS {{ {service} }} }}")).unwrap();
    let Operator::Filter { conditions, .. } = query.plan().root.children()[0] else { panic!("no filter") };
    let Operator::Service(service) = conditions[0].subqueries[0].pattern.children()[1] else {
        panic!("no service")
    };
    assert_eq!(service.outer.iter().map(|(name, _)| name).collect::<Vec<_>>(), ["v"]);
}
