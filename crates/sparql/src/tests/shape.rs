use shoal_algebra::{MAX_SHAPE_EDGES, ShapeEdge, ShapeNode};
use shoal_exec::Traversal;
use shoal_model::Id;

use super::compile;

/// `<u:7>` has the id 7, and the store lacks any IRI that is not of that form.
fn ids(constants: &[String]) -> Vec<Option<Id>> {
    constants.iter().map(|iri| iri.strip_prefix("u:")?.parse().ok().map(Id)).collect()
}

fn formatted(edges: Vec<ShapeEdge>) -> Vec<String> {
    let end = |end| match end {
        ShapeNode::Variable(number) => format!("?{number}"),
        ShapeNode::Vertex(id) => id.0.to_string(),
        ShapeNode::Literal => "''".into(),
    };
    let edge = |ShapeEdge { subject, predicate, object, undirected }| {
        let predicate = predicate.map_or("*".into(), |id| id.0.to_string());
        format!("{} {predicate}{} {}", end(subject), if undirected { "~" } else { "" }, end(object))
    };
    edges.into_iter().map(edge).collect()
}

fn of_query(pattern: &str) -> Vec<String> {
    let text = format!("SELECT * {{ {pattern} }}");
    let query = compile(&text).unwrap();
    formatted(query.shape(&ids(query.constants())))
}

fn of_traversal(fields: &str) -> Vec<String> {
    let traversal = Traversal::parse(&format!(r#"{{"start":"u:9",{fields}}}"#)).unwrap();
    formatted(traversal.shape(&ids(traversal.constants())))
}

#[test]
fn every_operator_gives_its_patterns() {
    let pattern = "<u:9> <u:2> ?a OPTIONAL { ?a ?p 'x' } FILTER NOT EXISTS { ?a <u:3> ?b }";
    assert_eq!(of_query(pattern), ["9 2 ?0", "?0 * ''", "?0 3 ?1"]);
    assert_eq!(of_query("{ ?a <u:2> <u:new> } UNION { ?a <u:odd> ?b }"), ["?0 2 ?1"]);
}

#[test]
fn a_repeating_path_gives_two_steps_in_a_chain() {
    assert_eq!(of_query("<u:9> (<u:2>/<u:3>)+ ?a"), ["9 2 ?2", "?2 3 ?0", "?0 2 ?3", "?3 3 ?1"]);
    assert_eq!(of_query("<u:9> <u:2>? ?a"), ["9 2 ?0"]);
}

#[test]
fn a_large_query_is_cut_short() {
    let chain: String = (0..50).map(|n| format!("?v{n} <u:2> ?v{} . ", n + 1)).collect();
    assert_eq!(of_query(&chain).len(), MAX_SHAPE_EDGES);
}

#[test]
fn a_traversal_is_a_chain_from_its_start() {
    let backwards = r#""kind":"neighbours","hops":2,"direction":"in","labels":["u:2"]"#;
    assert_eq!(of_traversal(backwards), ["?0 2 9", "?1 2 ?0"]);
    let long = r#""kind":"walk","hops":50,"direction":"both","labels":["u:2","u:3"]"#;
    assert_eq!(of_traversal(long), ["9 *~ ?0", "?0 *~ ?1", "?1 *~ ?2", "?2 *~ ?3"]);
    assert!(of_traversal(r#""kind":"walk","hops":2,"labels":["u:odd"]"#).is_empty());
}
