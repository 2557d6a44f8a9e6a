//! `/placement`: owners and copies at one position. Of all vertices as CSV, or of some as JSON.

use std::{ops::Range, sync::Arc};

use axum::{
    Router,
    extract::{Request, State},
    routing::get,
};
use bytes::Bytes;
use futures::StreamExt;
use serde::Deserialize;
use serde_json::json;
use shoal_cluster::{
    Failure, FailureKind, Pod,
    read::{ReadView, Reader},
};
use shoal_exec::{VertexNames, fetch_names};
use shoal_model::{Corrupt, Id, ShardId};

use crate::{
    Config,
    http::{reply, reply::HttpResult, request, request::Parameters},
};

const HEADER: &str = "vertex,owner,copies\n";
const FIRST_ID: u64 = 1;
const VERTICES_PER_CHUNK: u64 = 1024;
const MAX_ASKED: usize = 1000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LookUpRequest {
    vertices: Vec<String>,
}

pub fn routes(pod: &Pod, config: &Arc<Config>) -> Router {
    Router::new()
        .route("/placement", get(list).post(look_up))
        .with_state((pod.reader.clone(), config.clone()))
}

/// A name that the graph lacks is left out.
async fn look_up(State((reader, config)): State<(Arc<Reader>, Arc<Config>)>, request: Request) -> HttpResult {
    let staleness = Parameters::of(request.uri())?.staleness(&config)?;
    let body = request::whole(request.into_body(), config.max_request_bytes).await?;
    let LookUpRequest { vertices } = serde_json::from_slice(&body).map_err(|error| {
        FailureKind::BadRequest.because(format!(r#"expected {{"vertices": [IRI, ...]}}: {error}"#))
    })?;
    if vertices.len() > MAX_ASKED {
        return Err(FailureKind::BadRequest
            .because(format!("ask for at most {MAX_ASKED} vertices, or GET them all"))
            .into());
    }
    let view = reader.begin(staleness).await?;
    let (ids, catalog) = (view.resolve(&vertices).await?.ids, view.catalog());
    let place = |(vertex, id): (&String, Option<Id>)| {
        let copies: Vec<_> = catalog.copy_holders(id?).into_keys().map(|shard| shard.0).collect();
        Some(json!({ "vertex": vertex, "owner": catalog.owner(id?)?.0, "copies": copies }))
    };
    let places: Vec<_> = vertices.iter().zip(ids).filter_map(place).collect();
    let chunk = Ok((json!({ "vertices": places }).to_string().into(), true));
    reply::read(view.point(), "application/json", futures::stream::iter([chunk]).boxed()).await
}

async fn list(State((reader, config)): State<(Arc<Reader>, Arc<Config>)>, request: Request) -> HttpResult {
    let staleness = Parameters::of(request.uri())?.staleness(&config)?;
    let view = reader.begin(staleness).await?.held_everywhere();
    let (point, end) = (view.point(), view.catalog().placement().next_id().0);
    // An empty graph still has a chunk, for the header.
    let starts = (FIRST_ID..end.max(FIRST_ID + 1)).step_by(VERTICES_PER_CHUNK as usize);
    let chunks = futures::stream::iter(starts).then(move |start| {
        let (view, ids) = (view.clone(), start..end.min(start + VERTICES_PER_CHUNK));
        async move {
            let last = ids.end == end;
            Ok((chunk(&view, ids).await?, last))
        }
    });
    reply::read(point, "text/csv; charset=utf-8", chunks.boxed()).await
}

async fn chunk(view: &Arc<ReadView>, ids: Range<u64>) -> Result<Bytes, Failure> {
    let (catalog, mut names) = (view.catalog(), VertexNames::default());
    let vertices = catalog.vertices_in(ids.clone());
    fetch_names(&view.context(), vertices.clone(), &mut names).await?;
    let mut csv = csv_writer(if ids.start == FIRST_ID { HEADER } else { "" });
    for id in vertices {
        let (name, owner) = names.get(id).zip(catalog.owner(id)).ok_or(Corrupt("vertex id"))?;
        write_row(&mut csv, name, owner, catalog.copy_holders(id).into_keys())?;
    }
    csv.into_inner().map(Bytes::from).map_err(|error| FailureKind::Internal.because(error))
}

/// Every name has a colon, and the writer quotes a cell that has its comment character. So a name stays in one cell
/// where a spreadsheet splits at semicolons. It starts with a scheme or `_:`, and is never a formula or a number.
fn csv_writer(header: &str) -> csv::Writer<Vec<u8>> {
    csv::WriterBuilder::new().comment(Some(b':')).from_writer(header.into())
}

fn write_row(
    csv: &mut csv::Writer<Vec<u8>>,
    name: &str,
    owner: ShardId,
    copies: impl IntoIterator<Item = ShardId>,
) -> Result<(), Failure> {
    let copies: Vec<_> = copies.into_iter().map(|shard| shard.0.to_string()).collect();
    csv.write_record([name, &owner.0.to_string(), &copies.join(" ")])
        .map_err(|error| FailureKind::Internal.because(error))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_one_cell_and_copies_are_another() {
        let mut csv = csv_writer("");
        write_row(&mut csv, "urn:a,=1;=2", ShardId(1), [ShardId(0), ShardId(3)]).unwrap();
        write_row(&mut csv, "_:b7", ShardId(0), []).unwrap();
        assert_eq!(csv.into_inner().unwrap(), b"\"urn:a,=1;=2\",1,0 3\n\"_:b7\",0,\n");
    }
}
