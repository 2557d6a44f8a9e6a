//! `/placement`: owners and copies at one position. Of all vertices as CSV, or of some as JSON.

use std::{ops::Range, sync::Arc};

use axum::{extract::Request, response::Response};
use bytes::Bytes;
use futures::StreamExt;
use serde::Deserialize;
use serde_json::json;
use shoal_exec::{VertexNames, fetch_names};
use shoal_model::{Corrupt, Id, ShardId};
use tokio::sync::OwnedSemaphorePermit;

use super::{
    reply,
    request::{self, Parameters},
};
use crate::{
    failure::{Failure, Kind},
    node::Node,
    reading::Reading,
};

const HEADER: &str = "vertex,owner,copies\n";
const FIRST_ID: u64 = 1;
const VERTICES_PER_CHUNK: u64 = 1024;
const MAX_ASKED: usize = 1000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Asked {
    vertices: Vec<String>,
}

/// A name that the graph lacks is left out.
pub async fn look_up(
    node: Arc<Node>,
    request: Request,
    permit: OwnedSemaphorePermit,
) -> Result<Response, Failure> {
    let staleness = Parameters::of(request.uri())?.staleness(&node.config)?;
    let body = request::whole(request.into_body(), node.config.max_request_bytes).await?;
    let Asked { vertices } = serde_json::from_slice(&body).map_err(|error| {
        Kind::BadRequest.because(format!(r#"expected {{"vertices": [IRI, ...]}}: {error}"#))
    })?;
    if vertices.len() > MAX_ASKED {
        return Err(
            Kind::BadRequest.because(format!("ask for at most {MAX_ASKED} vertices, or GET them all"))
        );
    }
    let reading = Reading::begin(&node, staleness).await?;
    let (ids, catalog) = (reading.resolve(&vertices).await?.ids, reading.snapshot.catalog());
    let place = |(vertex, id): (&String, Option<Id>)| {
        let copies: Vec<_> = catalog.copy_holders(id?).into_keys().map(|shard| shard.0).collect();
        Some(json!({ "vertex": vertex, "owner": catalog.owner(id?)?.0, "copies": copies }))
    };
    let places: Vec<_> = vertices.iter().zip(ids).filter_map(place).collect();
    let chunk = Ok((json!({ "vertices": places }).to_string().into(), true));
    reply::read(reading.pin(), "application/json", futures::stream::iter([chunk]).boxed(), permit).await
}

pub async fn list(
    node: Arc<Node>,
    request: Request,
    permit: OwnedSemaphorePermit,
) -> Result<Response, Failure> {
    let staleness = Parameters::of(request.uri())?.staleness(&node.config)?;
    let reading = Reading::begin(&node, staleness).await?.leased();
    let (pin, end) = (reading.pin(), reading.snapshot.catalog().placement().next_id().0);
    // An empty graph still has a chunk, for the header.
    let starts = (FIRST_ID..end.max(FIRST_ID + 1)).step_by(VERTICES_PER_CHUNK as usize);
    let chunks = futures::stream::iter(starts).then(move |start| {
        let (reading, ids) = (reading.clone(), start..end.min(start + VERTICES_PER_CHUNK));
        async move {
            let last = ids.end == end;
            Ok((chunk(&reading, ids).await?, last))
        }
    });
    reply::read(pin, "text/csv; charset=utf-8", chunks.boxed(), permit).await
}

async fn chunk(reading: &Arc<Reading>, ids: Range<u64>) -> Result<Bytes, Failure> {
    let (catalog, mut names) = (reading.snapshot.catalog(), VertexNames::default());
    let vertices = catalog.vertices_in(ids.clone());
    fetch_names(&reading.context(), vertices.clone(), &mut names).await?;
    let mut text = String::from(if ids.start == FIRST_ID { HEADER } else { "" });
    for id in vertices {
        let (name, owner) = names.get(id).zip(catalog.owner(id)).ok_or(Corrupt("vertex id"))?;
        text += &row(name, owner, catalog.copy_holders(id).into_keys());
    }
    Ok(text.into())
}

/// A name starts with a scheme or `_:`, so it is never a formula or a number. The quotes keep it in
/// one cell, also where a spreadsheet splits at semicolons.
fn row(name: &str, owner: ShardId, copies: impl IntoIterator<Item = ShardId>) -> String {
    let copies: Vec<_> = copies.into_iter().map(|shard| shard.0.to_string()).collect();
    format!("\"{}\",{},{}\n", name.replace('"', "\"\""), owner.0, copies.join(" "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_one_cell_and_copies_are_another() {
        assert_eq!(row("urn:a,=1;=2", ShardId(1), [ShardId(0), ShardId(3)]), "\"urn:a,=1;=2\",1,0 3\n");
        assert_eq!(row("_:b7", ShardId(0), []), "\"_:b7\",0,\n");
    }
}
