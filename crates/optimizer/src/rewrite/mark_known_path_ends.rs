//! An empty path matches only the nodes of its graph, which takes a look-up to check. This rewrite marks
//! the ends that need no such look-up, because a pattern has them as its subject or object.

use shoal_algebra::{Operator, Pattern, PatternTerm};

/// `joined` are the patterns that the operator's rows will be joined with.
pub fn mark_known_path_ends(operator: &mut Operator, joined: &[Pattern]) {
    match operator {
        Operator::Path(path) => {
            for (end, is_known) in path.ends.iter().zip(&mut path.is_known_node) {
                *is_known |= is_node(joined, end, &path.graph);
            }
        }
        Operator::Join(operands) | Operator::Union(operands) => {
            operands.iter_mut().for_each(|operand| mark_known_path_ends(operand, joined))
        }
        _ => {}
    }
}

fn is_node(patterns: &[Pattern], end: &PatternTerm, graph: &Option<PatternTerm>) -> bool {
    patterns
        .iter()
        .any(|pattern| pattern.graph == *graph && (pattern.subject == *end || pattern.object == *end))
}
