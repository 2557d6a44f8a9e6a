//! What the URL of a request names.

use axum::http::{header::HOST, request::Parts};
use oxrdf::{GraphName, NamedNode};
use shoal_model::Id;

use crate::{
    failure::{Failure, Kind},
    http::request::Parameters,
};

/// The graphs whose names are their own URLs lie under this path.
const FOLDER: &str = "/store/";
const DATASET_PARAMETERS: [&str; 5] = ["base", "count", "scope", "staging", "stale"];

pub enum Address {
    /// One graph, or with `None` the whole dataset.
    Graphs(Option<GraphName>),
    /// The folder, with a name for a graph that is to be made in it.
    NewGraph(NamedNode),
    NewStaging,
    /// With the graph that it is to replace.
    Staging(Id, Option<GraphName>),
}

impl Address {
    pub fn of(head: &Parts, parameters: &Parameters) -> Result<Self, Failure> {
        let graph = graph(head, parameters)?;
        Ok(match parameters.get("staging")? {
            Some("new") => Self::NewStaging,
            Some(id) => match id.parse() {
                Ok(id) => Self::Staging(Id(id), graph),
                Err(_) => {
                    return Err(
                        Kind::BadRequest.because("staging has to be new, or the number that this gave")
                    );
                }
            },
            None if graph.is_none() && head.uri.path() == FOLDER => {
                Self::NewGraph(iri(format!("{}{:032x}", url(head), rand::random::<u128>()))?)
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

/// The request's URL, if that is the name of a graph.
pub fn direct(head: &Parts) -> Option<String> {
    head.uri.path().strip_prefix(FOLDER).filter(|name| !name.is_empty()).map(|_| url(head))
}

fn url(head: &Parts) -> String {
    let host = head.headers.get(HOST).and_then(|host| host.to_str().ok());
    format!("http://{}{}", host.unwrap_or("localhost"), head.uri.path())
}

fn graph(head: &Parts, parameters: &Parameters) -> Result<Option<GraphName>, Failure> {
    match (direct(head), parameters.get("graph")?, parameters.has("default")) {
        (Some(url), None, false) => Ok(Some(iri(url)?.into())),
        (Some(_), ..) => {
            Err(Kind::BadRequest.because("the path names a graph, so give neither graph nor default"))
        }
        (None, Some(_), true) => Err(Kind::BadRequest.because("give either graph or default, not both")),
        (None, Some(name), false) => Ok(Some(iri(name.to_owned())?.into())),
        (None, None, true) => Ok(Some(GraphName::DefaultGraph)),
        // A misspelt `graph` must not pass for the whole dataset.
        (None, None, false) => match parameters.names().find(|name| !DATASET_PARAMETERS.contains(name)) {
            Some(name) => Err(Kind::BadRequest
                .because(format!("unknown parameter {name:?}: did you mean graph or default?"))),
            None => Ok(None),
        },
    }
}

fn iri(name: String) -> Result<NamedNode, Failure> {
    NamedNode::new(&name).map_err(|error| {
        Kind::BadRequest.because(format!("the graph {name:?} is not an absolute IRI: {error}"))
    })
}
