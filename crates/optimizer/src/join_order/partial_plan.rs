//! The cost model: what one more pattern adds to a plan. Costs are in rows produced.

use shoal_algebra::Column;

use super::cardinality::{PatternEnd, PatternEstimate};
use crate::{AccessPath, InputSummary, JoinStep};

/// Reading a record again is nearly free.
const REVISIT_COST: f64 = 1.0;
/// A record that is read for the first time may be on another shard.
pub const VISIT_COST: f64 = 4.0;
/// Statistics lag behind a load, so a scan that looks tiny could cause a huge cross product.
const SMALLEST_SCAN: f64 = 50.0;
/// A longer list of incoming edges is slower to search than the subject's record is to fetch.
const SHORT_IN_LIST: f64 = 64.0;
/// The same limit if the subjects' records may be remote, so that one list saves many fetches.
const SHARED_IN_LIST: f64 = 512.0;

#[derive(Clone, Copy, Default)]
struct ColumnEstimate {
    /// How many of the steps so far use the column.
    uses: usize,
    /// An upper bound on its distinct values: the number of rows when it was first bound.
    values: f64,
    /// The size of the smallest set that its values are known to lie in, or 0 if there is none.
    domain: f64,
}

impl ColumnEstimate {
    /// The share of the column's values that are in a set of `others` values. The smaller of the two sets is
    /// assumed to lie within the larger.
    fn share_among(self, others: f64) -> f64 {
        others / others.max(self.domain)
    }
}

/// The first steps of a join order, and the estimates after them.
#[derive(Clone, Default)]
pub struct PartialPlan {
    pub order: Vec<JoinStep>,
    /// Indexed by column.
    bindings: Vec<ColumnEstimate>,
    /// The vertices whose records have been read.
    visited: Vec<PatternEnd>,
    rows: f64,
    pub cost: f64,
}

impl PartialPlan {
    pub fn start(InputSummary { columns, rows }: InputSummary<'_>) -> Self {
        let mut start = Self { rows: rows as f64, ..Self::default() };
        columns.iter().for_each(|column| start.bind(*column));
        start
    }

    fn bind(&mut self, column: Column) {
        self.bindings.resize(self.bindings.len().max(column + 1), ColumnEstimate::default());
        let binding = &mut self.bindings[column];
        if binding.uses == 0 {
            binding.values = self.rows;
        }
        binding.uses += 1;
    }

    /// Returns `None` for a variable that no step has bound yet.
    fn binding(&self, node: PatternEnd) -> Option<ColumnEstimate> {
        match node {
            PatternEnd::Variable(column) => {
                self.bindings.get(column).copied().filter(|binding| binding.uses > 0)
            }
            PatternEnd::Constant(_) => Some(ColumnEstimate { uses: 1, values: 1.0, domain: 0.0 }),
        }
    }

    /// Whether to look an edge up in its object's record, when both ends are known.
    fn checks_by_object(
        &self,
        estimate: &PatternEstimate<'_>,
        [subject, object]: [ColumnEstimate; 2],
    ) -> bool {
        if estimate.indexed_share > 0.0 || self.visited.contains(&estimate.subject) {
            return false;
        }
        let is_at_hand = self.visited.contains(&estimate.object);
        // If no later step reads the subjects' records, those that fail this check are never fetched.
        let spares_subjects = estimate.subject_uses == Some(subject.uses + 1)
            && object.values * VISIT_COST <= subject.values.min(self.rows);
        is_at_hand && estimate.subjects_per_object <= SHORT_IN_LIST
            || spares_subjects && estimate.subjects_per_object <= SHARED_IN_LIST
    }

    /// Estimates the step that would match this pattern next.
    pub fn consider(&self, pattern: usize, estimate: &PatternEstimate<'_>, fan_out_cost: f64) -> JoinStep {
        let PatternEstimate { subject, object, subjects_per_object, indexed_share, .. } = *estimate;
        let (access, growth) = match (self.binding(subject), self.binding(object)) {
            (Some(subject), Some(object)) => (
                if self.checks_by_object(estimate, [subject, object]) {
                    AccessPath::Object
                } else {
                    AccessPath::Subject
                },
                (subjects_per_object / estimate.subjects).min(1.0),
            ),
            (Some(subject), None) => {
                (AccessPath::Subject, estimate.objects_per_subject * subject.share_among(estimate.subjects))
            }
            (None, Some(object)) => {
                (AccessPath::Object, subjects_per_object * object.share_among(estimate.objects))
            }
            (None, None) => (AccessPath::Scan, estimate.quads.max(SMALLEST_SCAN)),
        };
        let rows = self.rows * growth * estimate.repeat_share;
        let visit = |node| self.rows * if self.visited.contains(&node) { REVISIT_COST } else { VISIT_COST };
        let through_index = fan_out_cost + rows * REVISIT_COST;
        let reading = match access {
            AccessPath::Subject => visit(subject),
            AccessPath::Object => visit(object) + indexed_share * through_index,
            AccessPath::Scan => through_index,
        };
        JoinStep { pattern, access, rows, cost: reading + rows }
    }

    pub fn push(&mut self, step: JoinStep, estimate: &PatternEstimate<'_>) {
        self.order.push(step);
        let by_in_list = step.access == AccessPath::Object && estimate.indexed_share < 1.0;
        let read = if by_in_list { estimate.object } else { estimate.subject };
        if !self.visited.contains(&read) {
            self.visited.push(read);
        }
        // Estimates assume independence, which makes a run of checks look far too selective.
        self.rows = step.rows.max(self.rows.min(1.0)).min(f64::MAX.sqrt());
        self.cost += step.cost;
        estimate.pattern.variables().for_each(|column| self.bind(column));
        for (node, size) in [(estimate.subject, estimate.subjects), (estimate.object, estimate.objects)] {
            if let PatternEnd::Variable(column) = node {
                let domain = &mut self.bindings[column].domain;
                *domain = if *domain == 0.0 { size } else { domain.min(size) };
            }
        }
    }
}
