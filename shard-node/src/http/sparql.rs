//! `/sparql`: the SPARQL 1.1 Protocol.

use std::{io, sync::Arc, time::Duration};

use axum::{
    body::Body,
    extract::Request,
    http::{
        HeaderMap, Method, StatusCode,
        header::{ALLOW, CONTENT_TYPE},
        request::Parts,
    },
    response::{IntoResponse, Response},
};
use shoal_auth::Grant;
use shoal_query::{
    ParseOptions, RdfFormat, RdfWriter, ResultFormat,
    syntax::{Dataset, Form},
};
use tokio::sync::OwnedSemaphorePermit;

use super::{
    description,
    origins::{self, Access},
    reply,
    request::{self, Parameters, without_mark},
    tokens,
};
use crate::{
    failure::{Failure, Kind},
    ingest::dropped_header,
    node::Node,
    queries,
    question::Question,
    update,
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

pub async fn handle(
    node: Arc<Node>,
    request: Request,
    permit: OwnedSemaphorePermit,
) -> Result<Response, Failure> {
    let (head, body) = request.into_parts();
    let mut parameters = Parameters::of(&head.uri)?;
    match head.method {
        Method::GET | Method::HEAD if parameters.has("update") => {
            return Err(Kind::BadRequest.because("an update has to be sent with POST"));
        }
        Method::GET | Method::HEAD if parameters.names().next().is_none() => {
            return describe(&node, &head);
        }
        Method::GET | Method::HEAD => {}
        Method::POST => add_body(&mut parameters, &head.headers, body, node.config.max_request_bytes).await?,
        _ => return Ok((StatusCode::METHOD_NOT_ALLOWED, [(ALLOW, "GET, HEAD, POST")]).into_response()),
    }
    match (parameters.get("query")?, parameters.get("update")?) {
        (Some(text), None) => query(&node, without_mark(text), &parameters, &head, permit).await,
        (None, Some(text)) => Box::pin(update(&node, without_mark(text), &parameters, &head)).await,
        _ => Err(Kind::BadRequest.because(QUERY_OR_UPDATE)),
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
            return Err(Kind::UnsupportedMediaType.because(format!(
                "cannot read Content-Type {other:?}: send application/sparql-query, application/sparql-update or a form"
            )));
        }
    }
    Ok(())
}

async fn query(
    node: &Arc<Node>,
    text: &str,
    parameters: &Parameters,
    head: &Parts,
    permit: OwnedSemaphorePermit,
) -> Result<Response, Failure> {
    let options = parse_options(node, parameters, "default-graph-uri", "named-graph-uri");
    let format = match Form::of(text) {
        _ if explains(parameters)? => ResultFormat::Plan,
        Form::Graph => ResultFormat::Rdf(request::negotiate(&head.headers, &RDF_FORMATS)?),
        Form::Results => request::negotiate(&head.headers, &RESULT_FORMATS)?,
        Form::Update => return Err(Kind::BadRequest.because("this is an update, but it was sent as a query")),
    };
    let question = Question::Sparql { text, options, format };
    let (pin, answered) =
        queries::answer(node, question, parameters.timeout()?, parameters.staleness(&node.config)?).await?;
    reply::answer(pin, format.media_type(), answered, permit).await
}

async fn update(
    node: &Arc<Node>,
    text: &str,
    parameters: &Parameters,
    head: &Parts,
) -> Result<Response, Failure> {
    if head.extensions.get() != Some(&Access::Write) {
        return Err(origins::foreign_page());
    } else if head.extensions.get() != Some(&Grant::Write) {
        return Err(tokens::read_only());
    }
    if explains(parameters)? {
        return Err(Kind::BadRequest.because("only a query can be explained, so the update was not run"));
    }
    let options = parse_options(node, parameters, "using-graph-uri", "using-named-graph-uri");
    let limit = parameters.timeout()?.unwrap_or(Duration::MAX).min(node.config.query_timeout);
    let mut dropped = shoal_formats::Dropped::default();
    let written = update::apply(node, text, options, request::new_blank_scope(), limit, &mut dropped).await?;
    Ok((dropped_header(&dropped), reply::written(written)).into_response())
}

fn explains(parameters: &Parameters) -> Result<bool, Failure> {
    Ok(parameters.get("explain")?.is_some_and(|value| !matches!(value, "false" | "0" | "off")))
}

fn parse_options(node: &Node, parameters: &Parameters, default: &str, named: &str) -> ParseOptions {
    // Web forms send the fields that were left empty.
    let graphs = |name| parameters.all(name).filter(|iri| !iri.is_empty()).map(str::to_owned).collect();
    let dataset = Dataset { default: graphs(default), named: graphs(named) };
    let is_given = !dataset.default.is_empty() || !dataset.named.is_empty();
    ParseOptions { prefixes: node.prefixes.clone(), dataset: is_given.then_some(dataset) }
}

fn describe(node: &Node, head: &Parts) -> Result<Response, Failure> {
    // A client that wants results has forgotten its query.
    let format = request::negotiate(&head.headers, &RDF_FORMATS)
        .map_err(|_| Kind::BadRequest.because(QUERY_OR_UPDATE))?;
    let write = || -> io::Result<_> {
        let mut writer = RdfWriter::new(format, Vec::new())?;
        description::triples(&node.config, head)
            .iter()
            .try_for_each(|triple| writer.write(triple.as_ref()))?;
        writer.finish()
    };
    let content = write().map_err(|error| Kind::Internal.because(error))?;
    Ok(([(CONTENT_TYPE, format.media_type())], content).into_response())
}
