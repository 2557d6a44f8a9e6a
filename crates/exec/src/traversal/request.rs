//! Parses and validates a traversal's JSON.

use std::ops::{Range, RangeInclusive};

use oxrdf::NamedNodeRef;
use shoal_algebra::{ConstantIndex, QueryError};
use shoal_api::traversal::{Heading, TraversalKind, TraversalRequest};

use super::walk::RestartWalks;

const WALK_HOPS: RangeInclusive<u32> = 0..=10_000;
const WALKS: RangeInclusive<u32> = 1..=1_000_000;
const RESTART: RangeInclusive<f64> = 0.01..=1.0;
const MAX_LABELS: usize = 256;

/// A valid traversal. Like a query, it is given the ids of its IRIs when it runs.
#[derive(Debug)]
pub struct Traversal {
    pub(super) constants: Vec<String>,
    pub(super) labels: Range<ConstantIndex>,
    pub(super) graph: Option<ConstantIndex>,
    pub(super) direction: Heading,
    pub(super) algorithm: Algorithm,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Algorithm {
    Within { hops: u32 },
    Reach { target: ConstantIndex, hops: u32 },
    Path { target: ConstantIndex, hops: u32 },
    Walk { hops: u32, seed: u64 },
    RestartWalk(RestartWalks),
}

impl Traversal {
    pub(super) const START: ConstantIndex = 0;

    pub fn parse(json: &str) -> Result<Self, QueryError> {
        let mut request: TraversalRequest = serde_json::from_str(json).map_err(invalid)?;
        if request.labels.len() > MAX_LABELS {
            return Err(QueryError::Limit(format!("the traversal passed the limit of {MAX_LABELS} labels")));
        }
        let mut constants = vec![std::mem::take(&mut request.start)];
        constants.append(&mut request.labels);
        let labels = Self::START + 1..constants.len();
        let mut constant = |iri| {
            constants.push(iri);
            constants.len() - 1
        };
        let graph = request.graph.take().map(&mut constant);
        let algorithm = algorithm(&mut request, constant)?;

        let TraversalRequest { hops, target, seed, restart, walks, top, .. } = &request;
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
        Ok(Self { constants, labels, graph, direction: request.direction, algorithm })
    }

    /// The traversal's IRIs. Whoever runs it passes their ids in this order.
    pub fn constants(&self) -> &[String] {
        &self.constants
    }
}

/// Takes from the request the fields that its kind uses. Any field that is left does not apply.
fn algorithm(
    request: &mut TraversalRequest,
    constant: impl FnOnce(String) -> ConstantIndex,
) -> Result<Algorithm, QueryError> {
    let missing = |field| invalid(format!("this kind needs {field}"));
    Ok(match request.kind {
        TraversalKind::Neighbours => {
            Algorithm::Within { hops: request.hops.take().ok_or_else(|| missing("hops"))? }
        }
        TraversalKind::Reachable | TraversalKind::Path => {
            let hops = request.hops.take().unwrap_or(u32::MAX);
            match (request.target.take().map(constant), request.kind == TraversalKind::Path) {
                (Some(target), true) => Algorithm::Path { target, hops },
                (Some(target), false) => Algorithm::Reach { target, hops },
                (None, true) => return Err(missing("target")),
                (None, false) => Algorithm::Within { hops },
            }
        }
        TraversalKind::Walk => Algorithm::Walk {
            hops: within("hops", request.hops.take().ok_or_else(|| missing("hops"))?, WALK_HOPS)?,
            seed: request.seed.take().unwrap_or(0),
        },
        TraversalKind::RestartWalk => Algorithm::RestartWalk(RestartWalks {
            restart: within("restart", request.restart.take().unwrap_or(0.15), RESTART)?,
            walks: within("walks", request.walks.take().unwrap_or(10_000), WALKS)?,
            top: request.top.take().unwrap_or(10) as usize,
            seed: request.seed.take().unwrap_or(0),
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
            let error = Traversal::parse(&format!(r#"{{"start":"u:a",{fields}}}"#)).unwrap_err();
            assert!(matches!(&error, QueryError::Syntax(message) if message.contains(cause)), "{error}");
        }
    }
}
