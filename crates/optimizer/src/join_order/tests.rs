use shoal_algebra::{
    PatternTerm,
    PatternTerm::{Iri, Variable},
};
use shoal_model::{Catalog, CatalogChange, Id, PredicateStatistics, Statistics};

use super::*;

const RARE: Id = Id(2);
const COMMON: Id = Id(3);
const CLASS: Id = Id(4);
const START: Id = Id(5);

/// Orders the patterns on four shards. The constant with index `n` has the id `n`.
fn order(patterns: &[[PatternTerm; 3]]) -> Vec<(usize, AccessPath)> {
    let counts =
        |quads| PredicateStatistics { quads, subjects: quads, objects: quads / 10, indexed_quads: 0 };
    let statistics = Statistics {
        predicates: [(RARE, counts(100)), (COMMON, counts(100_000)), (Id::RDF_TYPE, counts(100_000))]
            .into_iter()
            .collect(),
        hubs: [((Id::RDF_TYPE, CLASS), 5)].into_iter().collect(),
    };
    let mut catalog = Catalog::default();
    catalog.apply(&CatalogChange::Found { shards: 4 });
    let ids: Vec<_> = (0..6).map(|id| Some(Id(id))).collect();
    let patterns: Vec<_> = patterns
        .iter()
        .cloned()
        .map(|[subject, predicate, object]| Pattern { subject, predicate, object, graph: None })
        .collect();
    let context = PlanningContext { ids: &ids, statistics: &statistics, catalog: &catalog };
    order_patterns(&Vec::from_iter(&patterns), None, context)
        .steps
        .iter()
        .map(|step| (step.pattern, step.access))
        .collect()
}

fn iri(id: Id) -> PatternTerm {
    Iri(id.0 as usize)
}

#[test]
fn a_scan_starts_from_the_rarer_predicate_and_follows_edges_from_there() {
    let patterns = [[Variable(0), iri(COMMON), Variable(1)], [Variable(1), iri(RARE), Variable(2)]];
    assert_eq!(order(&patterns), [(1, AccessPath::Scan), (0, AccessPath::Object)]);
}

#[test]
fn many_subjects_are_checked_in_the_one_record_of_their_object_unless_they_are_read_anyway() {
    let both = [[Variable(0), iri(RARE), iri(START)], [Variable(0), iri(COMMON), iri(CLASS)]];
    assert!(order(&both).iter().all(|(_, access)| *access == AccessPath::Object));
    let with_a_name = [&both[..], &[[Variable(0), iri(COMMON), Variable(1)]]].concat();
    assert_eq!(order(&with_a_name)[1].1, AccessPath::Subject);
}

#[test]
fn a_predicate_that_few_subjects_have_is_checked_before_one_that_all_have() {
    let patterns = [
        [Variable(0), iri(COMMON), iri(START)],
        [Variable(0), iri(COMMON), Variable(1)],
        [Variable(0), iri(RARE), Variable(2)],
    ];
    assert_eq!(order(&patterns).iter().map(|(pattern, _)| *pattern).collect::<Vec<_>>(), [0, 2, 1]);
}

#[test]
fn a_constant_start_beats_a_small_class_that_would_ask_every_shard() {
    let patterns = [[Variable(0), iri(Id::RDF_TYPE), iri(CLASS)], [Variable(0), iri(COMMON), iri(START)]];
    assert_eq!(order(&patterns), [(1, AccessPath::Object), (0, AccessPath::Subject)]);
}
