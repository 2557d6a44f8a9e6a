//! Flattens nested joins and merges their patterns, so that all the patterns are ordered together.

use shoal_algebra::{Match, Operator};

/// Returns one match with the patterns of all the operands, and the operands that are not matches.
pub fn merge_joins(operands: Vec<Operator>) -> (Match, Vec<Operator>) {
    let (mut merged, mut others) = (Match::default(), Vec::new());
    for operand in
        operands.into_iter().flat_map(|one| if let Operator::Join(many) = one { many } else { vec![one] })
    {
        match operand {
            Operator::Match(Match { patterns, conditions }) => {
                merged.patterns.extend(patterns);
                merged.conditions.extend(conditions);
            }
            other => others.push(other),
        }
    }
    (merged, others)
}
