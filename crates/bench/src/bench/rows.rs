//! Counts the rows of an answer.

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, de::IgnoredAny};
use shoal_api::traversal::TraversalResponse;

#[derive(Deserialize)]
struct Answer {
    results: Option<Results>,
    boolean: Option<bool>,
}

#[derive(Deserialize)]
struct Results {
    /// The items are zero-sized, so this list only counts them.
    bindings: Vec<IgnoredAny>,
}

/// Counts the rows of SPARQL results in JSON. A true `ASK` has one row. A truncated answer is an error.
pub fn count(json: &[u8]) -> Result<u64> {
    let answer: Answer = serde_json::from_slice(json).context("the answer is not SPARQL results in JSON")?;
    let rows = answer.results.map(|results| results.bindings.len() as u64);
    rows.or(answer.boolean.map(u64::from)).context("the answer has neither results nor a boolean")
}

/// Counts the triples of N-Triples, which has one on each line.
pub fn count_triples(text: &[u8]) -> Result<u64> {
    let lines = text.split(|byte| *byte == b'\n').map(<[u8]>::trim_ascii);
    lines.filter(|line| !line.is_empty() && !line.starts_with(b"#")).try_fold(0, |triples, line| {
        ensure!(matches!(line, [b'<' | b'_', .., b'.']), "the answer is not N-Triples");
        Ok(triples + 1)
    })
}

pub fn count_traversed(json: &[u8]) -> Result<u64> {
    Ok(traversal_rows(&serde_json::from_slice(json).context("the answer is not that of a traversal")?))
}

/// A path's rows are its vertices, so zero rows means that there is no path.
pub fn traversal_rows(answer: &TraversalResponse) -> u64 {
    match answer {
        TraversalResponse::Vertices { vertices } | TraversalResponse::Path { path: vertices } => {
            vertices.len() as u64
        }
        TraversalResponse::Scores { scores } => scores.len() as u64,
        TraversalResponse::Reachable { reachable } => u64::from(*reachable),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TWO_ROWS: &str = r#"{"head":{"vars":["bindings"]},"results":{"ordered":true,"bindings":[
        {"bindings":{"type":"literal","value":"},{\"]"}}, {}]}}"#;

    #[test]
    fn rows_are_counted_whatever_they_hold() {
        assert_eq!(count(TWO_ROWS.as_bytes()).unwrap(), 2);
        assert_eq!(count(br#"{"head":{},"boolean":true}"#).unwrap(), 1);
        assert_eq!(count(br#"{"head":{},"boolean":false}"#).unwrap(), 0);
    }

    #[test]
    fn a_graph_counts_its_triples() {
        assert_eq!(count_triples(b"# two\n<a:s> <a:p> \"\\n\" .\r\n\n_:b <a:p> <a:o> .").unwrap(), 2);
        assert_eq!(count_triples(b"").unwrap(), 0);
        assert!(count_triples(b"<html>").is_err());
    }

    #[test]
    fn part_of_an_answer_is_no_answer() {
        assert!((0..TWO_ROWS.len()).all(|length| count(&TWO_ROWS.as_bytes()[..length]).is_err()));
        assert!(count(b"{}").is_err());
    }
}
