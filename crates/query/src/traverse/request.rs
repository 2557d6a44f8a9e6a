//! Checks a traversal's JSON.

use std::ops::{Range, RangeInclusive};

use oxrdf::NamedNodeRef;
use shoal_api::traversal::{Heading, Traversal, TraversalKind};

use super::walk::RestartWalks;
use crate::{QueryError, expression::Constant};

const WALK_HOPS: RangeInclusive<u32> = 0..=10_000;
const WALKS: RangeInclusive<u32> = 1..=1_000_000;
const RESTART: RangeInclusive<f64> = 0.01..=1.0;
const MAX_LABELS: usize = 256;

/// A traversal that makes sense. Like a query, it gets the ids of its IRIs when it runs.
#[derive(Debug)]
pub struct Tour {
    pub(super) constants: Vec<String>,
    pub(super) labels: Range<Constant>,
    pub(super) graph: Option<Constant>,
    pub(super) heading: Heading,
    pub(super) task: Task,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Task {
    Within { hops: u32 },
    Reach { target: Constant, hops: u32 },
    Path { target: Constant, hops: u32 },
    Walk { hops: u32, seed: u64 },
    RestartWalk(RestartWalks),
}

impl Tour {
    pub(super) const START: Constant = 0;

    pub fn parse(json: &str) -> Result<Self, QueryError> {
        let mut asked: Traversal = serde_json::from_str(json).map_err(invalid)?;
        if asked.labels.len() > MAX_LABELS {
            return Err(QueryError::Limit(format!("the traversal passed the limit of {MAX_LABELS} labels")));
        }
        let mut constants = vec![std::mem::take(&mut asked.start)];
        constants.append(&mut asked.labels);
        let labels = Self::START + 1..constants.len();
        let mut constant = |iri| {
            constants.push(iri);
            constants.len() - 1
        };
        let graph = asked.graph.take().map(&mut constant);
        let task = task(&mut asked, constant)?;

        let Traversal { hops, target, seed, restart, walks, top, .. } = &asked;
        let given = [
            hops.is_some(),
            target.is_some(),
            seed.is_some(),
            restart.is_some(),
            walks.is_some(),
            top.is_some(),
        ];
        if let Some((field, _)) =
            ["hops", "target", "seed", "restart", "walks", "top"].iter().zip(given).find(|(_, given)| *given)
        {
            return Err(invalid(format!("{field} does not apply to this kind")));
        }
        for iri in &constants {
            NamedNodeRef::new(iri)
                .map_err(|error| invalid(format!("{iri:?} is not an absolute IRI ({error})")))?;
        }
        Ok(Self { constants, labels, graph, heading: asked.direction, task })
    }

    /// The IRIs in the traversal, whose ids it needs in this order.
    pub fn constants(&self) -> &[String] {
        &self.constants
    }
}

/// Takes the fields that the kind uses, and leaves the others.
fn task(asked: &mut Traversal, constant: impl FnOnce(String) -> Constant) -> Result<Task, QueryError> {
    let missing = |field| invalid(format!("this kind needs {field}"));
    Ok(match asked.kind {
        TraversalKind::Neighbours => Task::Within { hops: asked.hops.take().ok_or_else(|| missing("hops"))? },
        TraversalKind::Reachable | TraversalKind::Path => {
            let hops = asked.hops.take().unwrap_or(u32::MAX);
            match (asked.target.take().map(constant), asked.kind == TraversalKind::Path) {
                (Some(target), true) => Task::Path { target, hops },
                (Some(target), false) => Task::Reach { target, hops },
                (None, true) => return Err(missing("target")),
                (None, false) => Task::Within { hops },
            }
        }
        TraversalKind::Walk => Task::Walk {
            hops: within("hops", asked.hops.take().ok_or_else(|| missing("hops"))?, WALK_HOPS)?,
            seed: asked.seed.take().unwrap_or(0),
        },
        TraversalKind::RestartWalk => Task::RestartWalk(RestartWalks {
            restart: within("restart", asked.restart.take().unwrap_or(0.15), RESTART)?,
            walks: within("walks", asked.walks.take().unwrap_or(10_000), WALKS)?,
            top: asked.top.take().unwrap_or(10) as usize,
            seed: asked.seed.take().unwrap_or(0),
        }),
    })
}

fn within<T: PartialOrd + std::fmt::Display>(
    field: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<T, QueryError> {
    if range.contains(&value) {
        return Ok(value);
    }
    Err(invalid(format!("{field} is {value}, but has to be from {} to {}", range.start(), range.end())))
}

fn invalid(why: impl std::fmt::Display) -> QueryError {
    QueryError::Syntax(format!("bad traversal: {why}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bad_field_is_named() {
        for (fields, cause) in [
            (r#""kind":"neighbours""#, "needs hops"),
            (r#""kind":"neighbours","hops":-1"#, "-1"),
            (r#""kind":"neighbours","hops":1,"seed":1"#, "seed does not apply"),
            (r#""kind":"neighbours","hops":1,"label":"u:p""#, "unknown field `label`"),
            (r#""kind":"neighbours","hops":1,"labels":["knows"]"#, "\"knows\" is not an absolute IRI"),
            (r#""kind":"path""#, "needs target"),
            (r#""kind":"walk","hops":10001"#, "from 0 to 10000"),
            (r#""kind":"restart-walk","restart":0"#, "from 0.01 to 1"),
            (r#""kind":"dance""#, "neighbours"),
        ] {
            let error = Tour::parse(&format!(r#"{{"start":"u:a",{fields}}}"#)).unwrap_err();
            assert!(matches!(&error, QueryError::Syntax(message) if message.contains(cause)), "{error}");
        }
    }
}
