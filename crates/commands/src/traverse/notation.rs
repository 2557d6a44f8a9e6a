//! How vertices and edge labels are written on the command line: as in an edge list, or as IRIs.

use anyhow::{Context, Result};
use oxrdf::NamedNode;
use percent_encoding::percent_decode_str;
use shoal_formats::tables::IriBuilder;

pub struct Notation {
    names: IriBuilder,
    base: String,
    /// Whether text that looks like an IRI is still read as an id.
    only_ids: bool,
}

impl Notation {
    pub fn new(base: &NamedNode, only_ids: bool) -> Self {
        Self { names: IriBuilder::new(base.as_str()), base: base.as_str().to_owned(), only_ids }
    }

    pub fn vertex(&self, text: &str) -> Result<String> {
        if text.starts_with("_:") && !self.only_ids {
            return Ok(text.to_owned());
        }
        Ok(self.iri(text)?.unwrap_or_else(|| self.names.vertex(text)).into_string())
    }

    pub fn label(&self, text: &str) -> Result<String> {
        Ok(self.iri(text)?.unwrap_or_else(|| self.names.property(text)).into_string())
    }

    /// The shortest text that [`Self::vertex`] reads as `vertex`.
    pub fn show(&self, vertex: &str) -> String {
        let id = vertex.strip_prefix(self.names.vertex("").as_str());
        let id = id.and_then(|id| percent_decode_str(id).decode_utf8().ok());
        let round_trips = |text: &&str| {
            !text.is_empty()
                && !text.contains(char::is_control)
                && self.vertex(text).is_ok_and(|read| read == vertex)
        };
        let plain = id.as_deref().into_iter().chain([vertex]).find(round_trips);
        plain.map_or_else(|| format!("<{vertex}>"), str::to_owned)
    }

    /// A colon alone does not make an IRI, since ids such as `GO:0008150` are common.
    fn iri(&self, text: &str) -> Result<Option<NamedNode>> {
        let bracketed = text.strip_prefix('<').and_then(|rest| rest.strip_suffix('>'));
        let is_bare = text.contains("://") || text.starts_with("urn:") || text.starts_with(&self.base);
        let iri = bracketed.or(is_bare.then_some(text)).filter(|_| !self.only_ids);
        iri.map(NamedNode::new)
            .transpose()
            .with_context(|| format!("{text} is not an absolute IRI (if it is an id, add --ids)"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn notation(only_ids: bool) -> Notation {
        Notation::new(&NamedNode::new("urn:b:").unwrap(), only_ids)
    }

    #[test]
    fn a_vertex_is_shown_as_it_is_written() {
        let notation = notation(false);
        assert_eq!(notation.vertex("007").unwrap(), "urn:b:v/007");
        assert_eq!(notation.vertex("<mailto:a@b>").unwrap(), "mailto:a@b");
        assert_eq!(notation.label("route").unwrap(), "urn:b:p/route");
        for text in ["007", "São Paulo", "50%", "GO:8150", "http://e.org/a", "urn:x", "<mailto:a@b>", "_:b1"]
        {
            assert_eq!(notation.show(&notation.vertex(text).unwrap()), text);
        }
    }

    #[test]
    fn an_id_that_looks_like_an_iri_is_never_shown_as_that_iri() {
        let page = notation(true).vertex("http://e.org/a").unwrap();
        assert!(page.starts_with("urn:b:v/"));
        assert_eq!(notation(true).show(&page), "http://e.org/a");
        assert_eq!(notation(false).show(&page), page);
    }
}
