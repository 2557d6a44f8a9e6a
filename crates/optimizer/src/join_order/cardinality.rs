//! What the statistics say about a single pattern.

use shoal_algebra::{Column, Pattern, PatternTerm};
use shoal_model::{Id, PredicateStatistics};

use crate::PlanningContext;

/// The subject or the object of a pattern. A constant has no id if it is a literal or unknown.
#[derive(Clone, Copy, PartialEq)]
pub enum PatternEnd {
    Variable(Column),
    Constant(Option<Id>),
}

pub struct PatternEstimate<'a> {
    pub pattern: &'a Pattern,
    pub subject: PatternEnd,
    pub object: PatternEnd,
    pub quads: f64,
    pub subjects: f64,
    pub objects: f64,
    pub objects_per_subject: f64,
    pub subjects_per_object: f64,
    /// The chance that a look-up by object has to ask every shard.
    pub indexed_share: f64,
    /// The share of quads that match although the pattern repeats a variable. It is 1 if none is repeated.
    pub repeat_share: f64,
    /// How many patterns use this pattern's subject, if that is a variable whose records may be remote.
    pub subject_uses: Option<usize>,
}

impl<'a> PatternEstimate<'a> {
    pub fn of_all(patterns: &[&'a Pattern], context: PlanningContext<'_>) -> Vec<Self> {
        let mut uses = Vec::new();
        for column in patterns.iter().flat_map(|pattern| pattern.variables()) {
            uses.resize(uses.len().max(column + 1), 0);
            uses[column] += 1;
        }
        let estimate = |pattern: &&'a Pattern| {
            let subject = pattern.subject.variable().filter(|_| context.catalog.shard_count() > 1);
            let subject_uses = subject.map(|column| uses[column]);
            Self { subject_uses, ..Self::of(pattern, context) }
        };
        patterns.iter().map(estimate).collect()
    }

    fn of(pattern: &'a Pattern, PlanningContext { ids, statistics, catalog }: PlanningContext<'_>) -> Self {
        let (predicate, object) = (pattern.predicate.id(ids), pattern.object.id(ids));
        let counts: PredicateStatistics = match predicate {
            Some(id) => statistics.predicates.get(&id).copied().unwrap_or_default(),
            None => statistics.any_predicate(),
        };
        let [quads, subjects, objects] =
            [counts.quads, counts.subjects, counts.objects].map(|n| n.max(1) as f64);
        let indexed =
            predicate.zip(object).filter(|(predicate, object)| catalog.is_indexed(*predicate, *object));
        let indexed_share = match &pattern.object {
            PatternTerm::Literal(_) => 1.0,
            PatternTerm::Iri(_) => f64::from(indexed.is_some()),
            PatternTerm::Variable(_) if predicate == Some(Id::RDF_TYPE) => 1.0,
            PatternTerm::Variable(_) => counts.indexed_quads as f64 / quads,
        };
        let hub_size = indexed.and_then(|hub| statistics.hubs.get(&hub)).map(|subjects| *subjects as f64);
        let repeats =
            pattern.variables().enumerate().any(|(at, a)| pattern.variables().take(at).any(|b| a == b));
        let node = |term: &PatternTerm| {
            term.variable().map_or(PatternEnd::Constant(term.id(ids)), PatternEnd::Variable)
        };
        Self {
            pattern,
            subject: node(&pattern.subject),
            object: node(&pattern.object),
            quads,
            subjects,
            objects,
            objects_per_subject: quads / subjects,
            subjects_per_object: hub_size.unwrap_or(quads / objects),
            indexed_share,
            repeat_share: if repeats { objects.max(subjects).recip() } else { 1.0 },
            subject_uses: None,
        }
    }
}
