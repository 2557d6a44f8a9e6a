//! `/sparql`: the SPARQL 1.1 Protocol.

use std::{io, sync::Arc};

use axum::{
    Router,
    body::Body,
    extract::{Request, State},
    http::{
        HeaderMap, Method, StatusCode,
        header::{ALLOW, CONTENT_TYPE},
        request::Parts,
    },
    response::IntoResponse,
    routing::any,
};
use shoal_auth::Grant;
use shoal_cluster::{
    Failure, FailureKind, Pod,
    read::{Queries, QueryRequest},
    write::Writes,
};
use shoal_sparql::{
    ParseOptions, Prefixes, ProtocolDataset, RdfFormat, RdfWriter, RequestKind, ResultFormat,
};

use super::description;
use crate::{
    Config, Outbound,
    http::{
        middleware::{
            origins::{PageAccess, foreign_page},
            tokens::read_only,
        },
        reply,
        reply::HttpResult,
        request,
        request::{Parameters, without_mark},
    },
    ingest::{HttpLoader, ReaderThreads, dropped_header},
};

const RESULT_FORMATS: [(&str, ResultFormat); 7] = [
    ("application/sparql-results+json", ResultFormat::Json),
    ("application/json", ResultFormat::Json),
    ("application/sparql-results+xml", ResultFormat::Xml),
    ("application/xml", ResultFormat::Xml),
    ("text/csv", ResultFormat::Csv),
    ("text/tab-separated-values", ResultFormat::Tsv),
    ("text/xml", ResultFormat::Xml),
];

pub const RDF_FORMATS: [(&str, RdfFormat); 13] = [
    ("text/turtle", RdfFormat::Turtle),
    ("application/n-triples", RdfFormat::NTriples),
    ("application/n-quads", RdfFormat::NQuads),
    ("application/trig", RdfFormat::TriG),
    ("application/ld+json", RdfFormat::JsonLd),
    ("application/rdf+xml", RdfFormat::Xml),
    ("application/turtle", RdfFormat::Turtle),
    ("application/x-turtle", RdfFormat::Turtle),
    ("text/n3", RdfFormat::Turtle),
    ("text/plain", RdfFormat::NTriples),
    ("application/json", RdfFormat::JsonLd),
    ("application/xml", RdfFormat::Xml),
    ("text/xml", RdfFormat::Xml),
];

const QUERY_OR_UPDATE: &str = "give either a query or an update";

struct SparqlService {
    queries: Arc<Queries>,
    writes: Arc<Writes>,
    outbound: Arc<Outbound>,
    threads: ReaderThreads,
    prefixes: Arc<Prefixes>,
    config: Arc<Config>,
}

pub fn routes(pod: &Pod, config: &Arc<Config>, outbound: Arc<Outbound>, threads: ReaderThreads) -> Router {
    let prefixes =
        Arc::new(config.prefixes.iter().map(|prefix| (prefix.name.clone(), prefix.iri.clone())).collect());
    let (queries, writes, config) = (pod.queries.clone(), pod.writes.clone(), config.clone());
    Router::new().route("/sparql", any(handle)).with_state(Arc::new(SparqlService {
        queries,
        writes,
        outbound,
        threads,
        prefixes,
        config,
    }))
}

async fn handle(State(service): State<Arc<SparqlService>>, request: Request) -> HttpResult {
    let (head, body) = request.into_parts();
    let mut parameters = Parameters::of(&head.uri)?;
    match head.method {
        Method::GET | Method::HEAD if parameters.has("update") => {
            return Err(FailureKind::BadRequest.because("an update has to be sent with POST").into());
        }
        Method::GET | Method::HEAD if parameters.names().next().is_none() => {
            return describe(&service, &head);
        }
        Method::GET | Method::HEAD => {}
        Method::POST => {
            add_body(&mut parameters, &head.headers, body, service.config.max_request_bytes).await?
        }
        _ => return Ok((StatusCode::METHOD_NOT_ALLOWED, [(ALLOW, "GET, HEAD, POST")]).into_response()),
    }
    match (parameters.get("query")?, parameters.get("update")?) {
        (Some(text), None) => query(&service, without_mark(text), &parameters, &head).await,
        (None, Some(text)) => Box::pin(update(&service, without_mark(text), &parameters, &head)).await,
        _ => Err(FailureKind::BadRequest.because(QUERY_OR_UPDATE).into()),
    }
}

async fn add_body(
    parameters: &mut Parameters,
    headers: &HeaderMap,
    body: Body,
    limit: u64,
) -> Result<(), Failure> {
    let content = request::whole(body, limit).await?;
    match request::media_type(headers)?.as_str() {
        "application/x-www-form-urlencoded" => parameters.add(&content)?,
        "application/sparql-query" => parameters.push("query", request::text(content)?),
        "application/sparql-update" => parameters.push("update", request::text(content)?),
        other => {
            return Err(FailureKind::UnsupportedMediaType.because(format!(
                "cannot read Content-Type {other:?}: send application/sparql-query, application/sparql-update or a form"
            )));
        }
    }
    Ok(())
}

async fn query(service: &SparqlService, text: &str, parameters: &Parameters, head: &Parts) -> HttpResult {
    let options = parse_options(service, parameters, "default-graph-uri", "named-graph-uri");
    let format = match RequestKind::of(text) {
        _ if explains(parameters)? => ResultFormat::Plan,
        RequestKind::Graph => ResultFormat::Rdf(request::negotiate(&head.headers, &RDF_FORMATS)?),
        RequestKind::Results => request::negotiate(&head.headers, &RESULT_FORMATS)?,
        RequestKind::Update => {
            return Err(FailureKind::BadRequest
                .because("this is an update, but it was sent as a query")
                .into());
        }
    };
    let request = QueryRequest::Sparql { text: text.to_owned(), options, format };
    let (point, response) = service
        .queries
        .answer(request, parameters.timeout()?, parameters.staleness(&service.config)?)
        .await?;
    reply::answer(point, format.media_type(), response).await
}

async fn update(service: &SparqlService, text: &str, parameters: &Parameters, head: &Parts) -> HttpResult {
    if head.extensions.get() != Some(&PageAccess::Write) {
        return Err(foreign_page().into());
    } else if head.extensions.get() != Some(&Grant::Write) {
        return Err(read_only().into());
    }
    if explains(parameters)? {
        return Err(FailureKind::BadRequest
            .because("only a query can be explained, so the update was not run")
            .into());
    }
    let options = parse_options(service, parameters, "using-graph-uri", "using-named-graph-uri");
    let SparqlService { writes, outbound, threads, config, .. } = service;
    let mut loader =
        HttpLoader { outbound, threads, limit: config.max_request_bytes, dropped: Default::default() };
    let written = writes.update(text, options, parameters.timeout()?, &mut loader).await?;
    Ok((dropped_header(&loader.dropped), reply::written(written)).into_response())
}

fn explains(parameters: &Parameters) -> Result<bool, Failure> {
    Ok(parameters.get("explain")?.is_some_and(|value| !matches!(value, "false" | "0" | "off")))
}

fn parse_options(
    service: &SparqlService,
    parameters: &Parameters,
    default: &str,
    named: &str,
) -> ParseOptions {
    // Web forms send the fields that were left empty.
    let graphs = |name| parameters.all(name).filter(|iri| !iri.is_empty()).map(str::to_owned).collect();
    let dataset = ProtocolDataset { default: graphs(default), named: graphs(named) };
    let is_given = !dataset.default.is_empty() || !dataset.named.is_empty();
    ParseOptions { prefixes: service.prefixes.clone(), dataset: is_given.then_some(dataset) }
}

fn describe(service: &SparqlService, head: &Parts) -> HttpResult {
    // A client that wants results has forgotten its query.
    let format = request::negotiate(&head.headers, &RDF_FORMATS)
        .map_err(|_| FailureKind::BadRequest.because(QUERY_OR_UPDATE))?;
    let write = || -> io::Result<_> {
        let mut writer = RdfWriter::new(format, Vec::new())?;
        description::triples(&service.config, head)
            .iter()
            .try_for_each(|triple| writer.write(triple.as_ref()))?;
        writer.finish()
    };
    let content = write().map_err(|error| FailureKind::Internal.because(error))?;
    Ok(([(CONTENT_TYPE, format.media_type())], content).into_response())
}
