//! `/store`: the SPARQL 1.1 Graph Store Protocol, and the stagings that replace a graph over many
//! requests.

mod address;
mod upload;

use std::sync::Arc;

use axum::{
    Router,
    extract::{Request, State},
    http::{
        HeaderMap, HeaderName, Method, StatusCode,
        header::{ALLOW, LOCATION},
    },
    response::{IntoResponse, Response},
    routing::any,
};
use oxrdf::GraphName;
use shoal_cluster::{
    Failure, FailureKind, Pod,
    read::{Reader, Staleness, dump_rdf},
    write::{Staging, WriteOptions, Writes, Written},
};
use shoal_model::{BatchBuilder, GraphOperation, GraphSet, Id};
use shoal_sparql::RdfFormat;

use self::{
    address::{PathGraph, StoreTarget},
    upload::Upload,
};
use super::sparql::RDF_FORMATS;
use crate::{
    Config,
    http::{reply, reply::HttpResult, request, request::Parameters},
    ingest::{ReaderThreads, dropped_header},
};

const STAGING: HeaderName = HeaderName::from_static("shoal-staging");

struct StoreService {
    reader: Arc<Reader>,
    writes: Arc<Writes>,
    threads: ReaderThreads,
    config: Arc<Config>,
}

pub fn routes(pod: &Pod, config: &Arc<Config>, threads: ReaderThreads) -> Router {
    let service = StoreService {
        reader: pod.reader.clone(),
        writes: pod.writes.clone(),
        threads,
        config: config.clone(),
    };
    let paths = ["/store", "/store/", "/store/{*graph}"];
    paths
        .into_iter()
        .fold(Router::new(), |router, path| router.route(path, any(handle)))
        .with_state(Arc::new(service))
}

async fn handle(State(service): State<Arc<StoreService>>, request: Request) -> HttpResult {
    let (head, body) = request.into_parts();
    let parameters = Parameters::of(&head.uri)?;
    let mut upload = Upload::new(&service, &head, &parameters, body);
    let StoreService { reader, writes, .. } = &*service;
    let answer = async {
        if PathGraph::is_meant(&head) {
            let view = reader.begin(Staleness::Never).await?;
            upload.path_graph = Some(PathGraph::find(&head, view.catalog())?);
        }
        match (
            &head.method,
            StoreTarget::of(&head, &parameters, upload.path_graph.as_ref(), || writes.new_blank_scope())?,
        ) {
            (&Method::GET | &Method::HEAD, StoreTarget::Graphs(graph)) => {
                read(reader, graph, &head.headers).await
            }
            (&Method::POST, StoreTarget::Graphs(graph)) => {
                Ok(done(add(writes, graph.as_ref(), &mut upload).await?))
            }
            (&Method::PUT, StoreTarget::Graphs(graph)) => {
                Ok(done(replace(writes, graph.as_ref(), &mut upload).await?))
            }
            (&Method::DELETE, StoreTarget::Graphs(graph)) => {
                let drop = GraphOperation::Drop { graphs: graph_set(graph.as_ref()), silent: false };
                Ok(done(writes.change_graphs(drop, WriteOptions::default()).await?))
            }
            (&Method::POST, StoreTarget::NewGraph(iri)) => {
                let written = add(writes, Some(&iri.clone().into()), &mut upload).await?;
                Ok(([(LOCATION, iri.into_string())], done(written)).into_response())
            }
            (&Method::POST, StoreTarget::NewStaging) => {
                let (id, written) = writes.open_staging().await?;
                Ok((StatusCode::CREATED, [(STAGING, id.0)], reply::written(written)).into_response())
            }
            (&Method::POST, StoreTarget::Staging(id, graph)) => {
                let mut batch = BatchBuilder::new(String::new());
                upload.read(&mut batch, Some(&needed(graph)?), None).await?;
                Ok(done(
                    writes
                        .write(
                            batch.finish().into_staging(id),
                            WriteOptions { new_graph_url: None, ..upload.write_options() },
                        )
                        .await?,
                ))
            }
            (&Method::PUT, StoreTarget::Staging(staging, graph)) => {
                let graph = needed(graph)?;
                upload.expect_nothing().await?;
                Ok(done(writes.switch_to_staging(staging, name(&graph), upload.new_url()).await?))
            }
            (&Method::DELETE, StoreTarget::Staging(id, _)) => Ok(done(writes.abandon_staging(id).await?)),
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
async fn read(reader: &Arc<Reader>, graph: Option<GraphName>, headers: &HeaderMap) -> HttpResult {
    let mut offers = RDF_FORMATS.to_vec();
    offers.retain(|(_, format)| graph.is_some() || format.holds_datasets());
    // A client with no preference gets a line for each statement.
    offers.sort_by_key(|(_, format)| !matches!(format, RdfFormat::NTriples | RdfFormat::NQuads));
    let format = request::negotiate(headers, &offers)?;
    let view = reader.begin(Staleness::Never).await?.held_everywhere();
    let graph = match graph.as_ref().map(name) {
        Some(Some(iri)) => Some(view.graph(iri)?),
        Some(None) => Some(Id::DEFAULT_GRAPH),
        None => None,
    };
    reply::read(view.point(), format.media_type(), dump_rdf(view, graph, format)?).await
}

async fn add(
    writes: &Arc<Writes>,
    graph: Option<&GraphName>,
    upload: &mut Upload<'_>,
) -> Result<Written, Failure> {
    let mut batch = BatchBuilder::new(String::new());
    create(&mut batch, graph);
    upload.read(&mut batch, graph, None).await?;
    writes.write(batch.finish(), upload.write_options()).await
}

/// One entry does it, unless the graph turns out to be large.
async fn replace(
    writes: &Arc<Writes>,
    graph: Option<&GraphName>,
    upload: &mut Upload<'_>,
) -> Result<Written, Failure> {
    let mut batch = BatchBuilder::new(String::new());
    batch.push_graph_operation(GraphOperation::Drop { graphs: graph_set(graph), silent: true });
    create(&mut batch, graph);
    let mut staging = graph.map(|_| Staging::new(writes.clone()));
    upload.read(&mut batch, graph, staging.as_mut()).await?;
    match staging.filter(Staging::is_open) {
        Some(staging) => staging.switch(batch.finish(), graph.and_then(name), upload.new_url()).await,
        None => writes.write(batch.finish(), WriteOptions { count: false, ..upload.write_options() }).await,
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
    graph
        .ok_or_else(|| FailureKind::BadRequest.because("a staging replaces one graph: give graph or default"))
}

fn done(written: Written) -> Response {
    let status = if written.graphs.created { StatusCode::CREATED } else { StatusCode::NO_CONTENT };
    (status, reply::written(written)).into_response()
}
