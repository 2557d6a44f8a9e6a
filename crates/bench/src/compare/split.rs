//! Divides a workload into the queries that are learnt from and those that are scored.

use anyhow::{Result, ensure};
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus, seq::SliceRandom};

use crate::workload::Workload;

/// None of the workloads is empty.
pub struct WorkloadSplit {
    /// `learnt` without the templates that `--later` names, if it names any.
    pub early: Option<Workload>,
    pub learnt: Workload,
    pub scored: Workload,
}

impl WorkloadSplit {
    pub fn new(workload: &Workload, seed: u64, later: &[String]) -> Result<Self> {
        ensure!(
            workload.queries.len() >= 2,
            "it takes two queries or more: some to learn from, and some to score"
        );
        workload.check_prefixes("--later", later)?;
        let mut queries: Vec<_> = workload.queries.iter().collect();
        queries.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
        let (learnt, scored) = queries.split_at(queries.len() / 2);
        let early: Vec<_> =
            learnt.iter().copied().filter(|query| !workload.has_prefix(query, later)).collect();
        ensure!(!early.is_empty(), "--later leaves no query to learn from at first");
        Ok(Self {
            early: (!later.is_empty()).then(|| workload.part(early)),
            learnt: workload.part(learnt.iter().copied()),
            scored: workload.part(scored.iter().copied()),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workload::{Query, QueryBody};

    /// Splits 21 queries, whose row counts serve as their numbers.
    fn split(seed: u64, later: &[String]) -> WorkloadSplit {
        let query = |number: u64| Query {
            template: number as usize % 2,
            body: QueryBody::Solutions(String::new()),
            rows: Some(number),
            origin: String::new(),
        };
        let workload =
            Workload { templates: vec!["L1".into(), "S1".into()], queries: (0..21).map(query).collect() };
        WorkloadSplit::new(&workload, seed, later).unwrap()
    }

    fn numbers(half: &Workload) -> Vec<u64> {
        half.queries.iter().filter_map(|query| query.rows).collect()
    }

    #[test]
    fn each_query_is_in_one_half_and_the_seed_decides_which() {
        let WorkloadSplit { learnt, scored, .. } = split(1, &[]);
        let mut all = [numbers(&learnt), numbers(&scored)].concat();
        all.sort_unstable();
        assert_eq!((learnt.queries.len(), all), (10, (0..21).collect()));
        assert_eq!(numbers(&split(1, &[]).learnt), numbers(&learnt));
        assert_ne!(numbers(&split(2, &[]).learnt), numbers(&learnt));
    }

    #[test]
    fn later_templates_are_missing_only_at_first() {
        let WorkloadSplit { early, learnt, .. } = split(1, &["S".into()]);
        let even: Vec<_> = numbers(&learnt).into_iter().filter(|number| number % 2 == 0).collect();
        assert_eq!((numbers(&early.unwrap()), learnt.templates.len()), (even, 2));
    }
}
