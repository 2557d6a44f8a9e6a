//! Graphs that are named by their own URL, `/store/PATH`.
//!
//! A server has several host names, and each would give a path another IRI. So at most one graph may use each path.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;
use shoal_model::Catalog;

use crate::{Failure, FailureKind};

pub fn has_graph(catalog: &Catalog, url: &str) -> bool {
    catalog.vocabulary_id(url).is_some_and(|id| catalog.graphs().contains(id))
}

/// Fails if `url` names no graph, and its path under another host, scheme or spelling does.
pub fn check_unique_path(catalog: &Catalog, url: &str) -> Result<(), Failure> {
    if has_graph(catalog, url) {
        return Ok(());
    }
    let Some(wanted) = path(url) else { return Ok(()) };
    // The oldest, so that the message is always the same.
    let has_path =
        |id: &_| catalog.vocabulary_name(*id).is_some_and(|name| path(name).as_ref() == Some(&wanted));
    match catalog.graphs().named().filter(has_path).min().and_then(|id| catalog.vocabulary_name(id)) {
        Some(first) => Err(FailureKind::Conflict.because(format!(
            "this path is the graph <{first}>, which has another host, scheme or spelling than <{url}>: \
             use that URL, or name the graph that you mean with /store?graph="
        ))),
        None => Ok(()),
    }
}

/// Without its escapes, which clients write in several ways.
fn path(url: &str) -> Option<Cow<'_, [u8]>> {
    let rest = url.strip_prefix("http://").or_else(|| url.strip_prefix("https://"))?;
    rest.split_once('/').map(|(_, path)| percent_decode_str(path).into())
}
