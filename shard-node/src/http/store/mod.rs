//! `/store`: the SPARQL 1.1 Graph Store Protocol, and the stagings that replace a graph over many
//! requests.

mod address;
mod upload;

use std::sync::Arc;

use axum::{
    extract::Request,
    http::{
        HeaderMap, HeaderName, Method, StatusCode,
        header::{ALLOW, LOCATION},
    },
    response::{IntoResponse, Response},
};
use oxrdf::GraphName;
use shoal_model::{BatchBuilder, GraphOperation, GraphSet, Id};
use shoal_sparql::RdfFormat;
use tokio::sync::OwnedSemaphorePermit;

use self::{
    address::{Address, Direct},
    upload::Upload,
};
use super::{
    reply,
    request::{self, Parameters},
    sparql::RDF_FORMATS,
};
use crate::{
    dump::dump,
    failure::{Failure, Kind},
    ingest::dropped_header,
    node::Node,
    reading::{Reading, Staleness},
    staging::{self, Staging},
    writes::{self, Written},
};

const STAGING: HeaderName = HeaderName::from_static("shoal-staging");

pub async fn handle(
    node: Arc<Node>,
    request: Request,
    permit: OwnedSemaphorePermit,
) -> Result<Response, Failure> {
    let (head, body) = request.into_parts();
    let parameters = Parameters::of(&head.uri)?;
    let mut upload = Upload::new(&node, &head, &parameters, body);
    let answer = async {
        if Direct::is_meant(&head) {
            let reading = Reading::begin(&node, Staleness::Never).await?;
            upload.direct = Some(Direct::find(&head, reading.snapshot.catalog())?);
        }
        match (&head.method, Address::of(&head, &parameters, upload.direct.as_ref())?) {
            (&Method::GET | &Method::HEAD, Address::Graphs(graph)) => {
                read(&node, graph, &head.headers, permit).await
            }
            (&Method::POST, Address::Graphs(graph)) => {
                add(&node, graph.as_ref(), &mut upload).await.map(done)
            }
            (&Method::PUT, Address::Graphs(graph)) => {
                replace(&node, graph.as_ref(), &mut upload).await.map(done)
            }
            (&Method::DELETE, Address::Graphs(graph)) => {
                let drop = GraphOperation::Drop { graphs: graph_set(graph.as_ref()), silent: false };
                writes::perform(&node, drop).await.map(done)
            }
            (&Method::POST, Address::NewGraph(iri)) => {
                let written = add(&node, Some(&iri.clone().into()), &mut upload).await?;
                Ok(([(LOCATION, iri.into_string())], done(written)).into_response())
            }
            (&Method::POST, Address::NewStaging) => {
                let (id, written) = staging::open(&node).await?;
                Ok((StatusCode::CREATED, [(STAGING, id.0)], reply::written(written)).into_response())
            }
            (&Method::POST, Address::Staging(id, graph)) => {
                let mut batch = BatchBuilder::new(String::new());
                upload.read(&mut batch, Some(&needed(graph)?), None).await?;
                writes::write(&node, batch.finish().into_staging(id), upload.is_counted()).await.map(done)
            }
            (&Method::PUT, Address::Staging(staging, graph)) => {
                let graph = needed(graph)?;
                upload.expect_nothing().await?;
                staging::switch(&node, staging, name(&graph), upload.new_url()).await.map(done)
            }
            (&Method::DELETE, Address::Staging(id, _)) => staging::abandon(&node, id).await.map(done),
            (_, address) => {
                Ok((StatusCode::METHOD_NOT_ALLOWED, [(ALLOW, address.methods())]).into_response())
            }
        }
    };
    let outcome = answer.await.map(|reply| (dropped_header(&upload.dropped), reply).into_response());
    if outcome.is_err() {
        upload.discard().await;
    }
    outcome
}

/// `None` is the whole dataset, here and below.
async fn read(
    node: &Arc<Node>,
    graph: Option<GraphName>,
    headers: &HeaderMap,
    permit: OwnedSemaphorePermit,
) -> Result<Response, Failure> {
    let mut offers = RDF_FORMATS.to_vec();
    offers.retain(|(_, format)| graph.is_some() || format.holds_datasets());
    // A client with no preference gets a line for each statement.
    offers.sort_by_key(|(_, format)| !matches!(format, RdfFormat::NTriples | RdfFormat::NQuads));
    let format = request::negotiate(headers, &offers)?;
    let reading = Reading::begin(node, Staleness::Never).await?.leased();
    let graph = match graph.as_ref().map(name) {
        Some(Some(iri)) => Some(reading.graph(iri)?),
        Some(None) => Some(Id::DEFAULT_GRAPH),
        None => None,
    };
    reply::read(reading.pin(), format.media_type(), dump(reading, graph, format)?, permit).await
}

async fn add(
    node: &Arc<Node>,
    graph: Option<&GraphName>,
    upload: &mut Upload<'_>,
) -> Result<Written, Failure> {
    let mut batch = BatchBuilder::new(String::new());
    create(&mut batch, graph);
    upload.read(&mut batch, graph, None).await?;
    writes::write_at(node, batch.finish(), upload.is_counted(), upload.new_url()).await
}

/// One entry does it, unless the graph turns out to be large.
async fn replace(
    node: &Arc<Node>,
    graph: Option<&GraphName>,
    upload: &mut Upload<'_>,
) -> Result<Written, Failure> {
    let mut batch = BatchBuilder::new(String::new());
    batch.push_graph_operation(GraphOperation::Drop { graphs: graph_set(graph), silent: true });
    create(&mut batch, graph);
    let mut staging = graph.map(|_| Staging::new(node));
    upload.read(&mut batch, graph, staging.as_mut()).await?;
    match staging.filter(Staging::is_open) {
        Some(staging) => staging.switch(batch.finish(), graph.and_then(name), upload.new_url()).await,
        None => writes::write_at(node, batch.finish(), false, upload.new_url()).await,
    }
}

/// An empty document makes an empty graph.
fn create(batch: &mut BatchBuilder, graph: Option<&GraphName>) {
    if let Some(graph) = graph.and_then(name) {
        batch.push_graph_operation(GraphOperation::Create { graph, silent: true });
    }
}

fn name(graph: &GraphName) -> Option<&str> {
    if let GraphName::NamedNode(iri) = graph { Some(iri.as_str()) } else { None }
}

fn graph_set(graph: Option<&GraphName>) -> GraphSet<&str> {
    graph.map_or(GraphSet::All, |graph| GraphSet::One(name(graph)))
}

fn needed(graph: Option<GraphName>) -> Result<GraphName, Failure> {
    graph.ok_or_else(|| Kind::BadRequest.because("a staging replaces one graph: give graph or default"))
}

fn done(written: Written) -> Response {
    let status = if written.graphs.created { StatusCode::CREATED } else { StatusCode::NO_CONTENT };
    (status, reply::written(written)).into_response()
}
