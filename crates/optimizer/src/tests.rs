//! Builds and optimizes a query as a language other than SPARQL would.

use shoal_algebra::{
    Dataset, Expression, Match, Operator, Pattern, PatternTerm,
    PatternTerm::{Iri, Variable},
    Query, QueryBuilder, QueryForm, ScalarOp,
};
use shoal_model::{Catalog, CatalogChange, Id, Statistics};

use crate::{AccessPath, PlanningContext, connected_components, order_patterns, rewrite};

fn edge(subject: PatternTerm, predicate: PatternTerm, object: PatternTerm) -> Operator {
    let patterns = vec![Pattern { subject, predicate, object, graph: None }];
    Operator::Match(Match { patterns, conditions: Vec::new() })
}

/// `MATCH (friend)-[:livesIn]->(city), (ada)-[:knows]->(friend) WHERE friend <> city RETURN city`
fn cities_of_friends() -> Query {
    let mut builder = QueryBuilder::default();
    let [friend, city] = ["friend", "city"].map(|name| builder.named_column(name.into()));
    let [ada, knows, lives_in] = ["u:ada", "u:knows", "u:livesIn"].map(|iri| Iri(builder.constant(iri)));
    let edges = vec![edge(Variable(friend), lives_in, Variable(city)), edge(ada, knows, Variable(friend))];
    let same = Expression::Apply(ScalarOp::SameTerm, [friend, city].map(Expression::Variable).into());
    let differ = Expression::Apply(ScalarOp::Not, vec![same]);
    let root = rewrite::filter(rewrite::join(edges).unwrap(), vec![differ.into()]);
    builder.build(root, QueryForm::Select(vec![("city".into(), city)]), Dataset::default(), None)
}

#[test]
fn a_query_is_built_and_optimized_without_a_parser() {
    let query = cities_of_friends();
    assert_eq!(query.constants(), ["u:ada", "u:knows", "u:livesIn"]);
    let Operator::Match(matching) = &query.plan().root else { panic!("not one match: {query:?}") };
    assert_eq!((matching.patterns.len(), matching.conditions.len()), (2, 1));
    assert_eq!(connected_components(&matching.patterns, &matching.conditions, &[]).len(), 1);

    let mut catalog = Catalog::default();
    catalog.apply(&CatalogChange::Found { shards: 4 });
    let ids = [7, 8, 9].map(|id| Some(Id(id)));
    assert_eq!(query.start(&ids, &catalog), Some(Id(7)));
    let context = PlanningContext { ids: &ids, statistics: &Statistics::default(), catalog: &catalog };
    let order = order_patterns(&Vec::from_iter(&matching.patterns), None, context);
    let steps: Vec<_> = order.steps.iter().map(|step| (step.pattern, step.access)).collect();
    assert_eq!(steps, [(1, AccessPath::Subject), (0, AccessPath::Subject)]);
}
