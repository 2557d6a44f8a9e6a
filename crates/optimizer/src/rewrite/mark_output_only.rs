//! Marks the assignments whose values are only returned, which saves looking up the IRIs that they compute.

use shoal_algebra::{Column, Operator};

/// A variable is mentioned once where it is assigned, and once where it is projected.
const MENTIONS_IF_OUTPUT_ONLY: usize = 2;

/// `mentions` has a column once for each time that the query's text names it.
pub fn mark_output_only(root: &mut Operator, mentions: &[Column]) {
    mark(root, mentions, &[]);
}

fn mark(root: &mut Operator, mentions: &[Column], projected: &[Column]) {
    match root {
        Operator::Slice { inner, .. } | Operator::Order { inner, .. } => mark(inner, mentions, projected),
        Operator::Project { inner, columns } => mark(inner, mentions, columns),
        Operator::Extend { assignments, .. } => {
            for assignment in assignments.iter_mut().filter(|assignment| projected.contains(&assignment.into))
            {
                assignment.is_output_only =
                    mentions.iter().filter(|column| **column == assignment.into).count()
                        == MENTIONS_IF_OUTPUT_ONLY;
            }
        }
        _ => {}
    }
}
