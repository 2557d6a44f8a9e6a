use shoal_algebra::Operator;

use super::compile;

/// Whether the pattern is evaluated by itself and then joined with the outer rows, which bind `?v`.
fn is_semi_join(pattern: &str) -> bool {
    let query = compile(&format!("SELECT ?v {{ ?v a ?c FILTER EXISTS {{ {pattern} }} }}")).unwrap();
    let Operator::Filter { conditions, .. } = query.plan().root.children()[0] else { panic!("no filter") };
    fn joins_outer_rows(operator: &Operator) -> bool {
        matches!(operator, Operator::OuterRows(_)) || operator.children().into_iter().any(joins_outer_rows)
    }
    matches!(&conditions[0].subqueries[0].pattern, Operator::Join(operands)
            if !operands[1..].iter().any(joins_outer_rows))
}

#[test]
fn a_pattern_stays_a_semi_join_where_that_gives_the_same_answer() {
    for (pattern, expected) in [
        ("?v <u:p> ?a . ?a <u:q>* ?b", true),
        ("SELECT DISTINCT ?v { ?v <u:p> ?a OPTIONAL { ?v <u:q> ?b } FILTER(isIRI(?v)) }", true),
        ("SELECT ?v { ?v <u:p> ?a } GROUP BY ?v HAVING(COUNT(*) > 1)", true),
        ("?v <u:p> ?a { SELECT ?a { ?a <u:p> ?v } LIMIT 1 }", true),
        ("SELECT ?v { ?v <u:p> ?a } LIMIT 1", false),
        ("SELECT ?v { ?a <u:p> ?b FILTER(?b = ?v) }", false),
        ("SELECT ?v { { ?v <u:p> ?a } UNION { ?a <u:q> ?b } } GROUP BY ?v", false),
    ] {
        assert_eq!(is_semi_join(pattern), expected, "{pattern}");
    }
}
