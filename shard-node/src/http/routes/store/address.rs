//! What the URL of a request names.

use axum::http::{Method, header::HOST, request::Parts};
use oxrdf::{GraphName, NamedNode};
use shoal_cluster::{
    Failure, FailureKind,
    write::{check_unique_path, has_graph},
};
use shoal_model::{Catalog, Id};

use crate::http::{caller, request::Parameters};

/// The graphs whose names are their own URLs lie under this path.
const FOLDER: &str = "/store/";
const DATASET_PARAMETERS: [&str; 5] = ["base", "count", "scope", "staging", "stale"];

pub enum StoreTarget {
    /// One graph, or with `None` the whole dataset.
    Graphs(Option<GraphName>),
    /// The folder, with a name for a graph that is to be made in it.
    NewGraph(NamedNode),
    NewStaging,
    /// With the graph that it is to replace.
    Staging(Id, Option<GraphName>),
}

impl StoreTarget {
    pub fn of(
        head: &Parts,
        parameters: &Parameters,
        path_graph: Option<&PathGraph>,
        new_name: impl FnOnce() -> String,
    ) -> Result<Self, Failure> {
        let graph = graph(parameters, path_graph)?;
        Ok(match parameters.get("staging")? {
            Some("new") => Self::NewStaging,
            Some(id) => match id.parse() {
                Ok(id) => Self::Staging(Id(id), graph),
                Err(_) => {
                    return Err(FailureKind::BadRequest
                        .because("staging has to be new, or the number that this gave"));
                }
            },
            None if graph.is_none() && head.uri.path() == FOLDER => {
                Self::NewGraph(iri(format!("{}{}", url(head), new_name()))?)
            }
            None => Self::Graphs(graph),
        })
    }

    pub fn methods(&self) -> &'static str {
        match self {
            Self::Graphs(_) => "GET, HEAD, PUT, POST, DELETE",
            Self::NewGraph(_) | Self::NewStaging => "POST",
            Self::Staging(..) => "PUT, POST, DELETE",
        }
    }
}

/// The graph that `/store/PATH` names.
pub struct PathGraph {
    pub url: String,
    pub exists: bool,
}

impl PathGraph {
    pub fn is_meant(head: &Parts) -> bool {
        head.uri.path().strip_prefix(FOLDER).is_some_and(|name| !name.is_empty())
    }

    /// Fails if the request would make a second graph for its path, or misses the only one.
    pub fn find(head: &Parts, catalog: &Catalog) -> Result<Self, Failure> {
        // A graph keeps its name when its server takes up TLS.
        let names = [url(head), url_with("http", head)];
        if let Some(url) = names.into_iter().find(|url| has_graph(catalog, url)) {
            return Ok(Self { url, exists: true });
        }
        let url = url(head);
        check_unique_path(catalog, &url).map_err(|conflict| match head.method {
            Method::PUT | Method::POST => conflict,
            _ => FailureKind::NotFound.because(conflict),
        })?;
        Ok(Self { url, exists: false })
    }
}

fn url(head: &Parts) -> String {
    url_with(caller::scheme(head), head)
}

fn url_with(scheme: &str, head: &Parts) -> String {
    let host = head.headers.get(HOST).and_then(|host| host.to_str().ok());
    format!("{scheme}://{}{}", host.unwrap_or("localhost"), head.uri.path())
}

fn graph(parameters: &Parameters, path_graph: Option<&PathGraph>) -> Result<Option<GraphName>, Failure> {
    match (path_graph, parameters.get("graph")?, parameters.has("default")) {
        (Some(path_graph), None, false) => Ok(Some(iri(path_graph.url.clone())?.into())),
        (Some(_), ..) => {
            Err(FailureKind::BadRequest.because("the path names a graph, so give neither graph nor default"))
        }
        (None, Some(_), true) => {
            Err(FailureKind::BadRequest.because("give either graph or default, not both"))
        }
        (None, Some(name), false) => Ok(Some(iri(name.to_owned())?.into())),
        (None, None, true) => Ok(Some(GraphName::DefaultGraph)),
        // A misspelt `graph` must not pass for the whole dataset.
        (None, None, false) => match parameters.names().find(|name| !DATASET_PARAMETERS.contains(name)) {
            Some(name) => Err(FailureKind::BadRequest
                .because(format!("unknown parameter {name:?}: did you mean graph or default?"))),
            None => Ok(None),
        },
    }
}

fn iri(name: String) -> Result<NamedNode, Failure> {
    NamedNode::new(&name).map_err(|error| {
        FailureKind::BadRequest.because(format!("the graph {name:?} is not an absolute IRI: {error}"))
    })
}
