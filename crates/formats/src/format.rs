//! The table of formats: their names, file extensions and media types.

use std::fmt;

/// Extensions that suggest a graph file, but no particular format.
const GENERIC_EXTENSIONS: [&str; 4] = ["n3", "tab", "txt", "dat"];
/// Media types that say nothing of the format, whoever sends them.
const GENERIC_MEDIA_TYPES: [&str; 4] = ["", "application/octet-stream", "application/xml", "text/plain"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    NTriples,
    NQuads,
    Turtle,
    TriG,
    RdfXml,
    JsonLd,
    Edges,
    Csv,
}

struct Entry {
    /// The values of `--format`, with the usual one first. As a file's extension, each settles the
    /// format unless it is also in `hint_extensions`.
    names: &'static [&'static str],
    /// Extensions that only suggest the format, so that the file's content is looked at too.
    hint_extensions: &'static [&'static str],
    /// Extensions that the server goes by when a document has a generic media type.
    server_extensions: &'static [&'static str],
    /// The usual one is first.
    media_types: &'static [&'static str],
}

impl Format {
    pub const ALL: [Self; 8] = [
        Self::NTriples,
        Self::NQuads,
        Self::Turtle,
        Self::TriG,
        Self::RdfXml,
        Self::JsonLd,
        Self::Edges,
        Self::Csv,
    ];

    const fn entry(self) -> Entry {
        match self {
            Self::NTriples => Entry {
                names: &["ntriples", "nt", "n-triples"],
                hint_extensions: &[],
                server_extensions: &["nt"],
                media_types: &["application/n-triples", "text/plain"],
            },
            Self::NQuads => Entry {
                names: &["nquads", "nq", "n-quads"],
                hint_extensions: &[],
                server_extensions: &["nq"],
                media_types: &["application/n-quads", "text/x-nquads"],
            },
            Self::Turtle => Entry {
                names: &["turtle", "ttl"],
                hint_extensions: &[],
                server_extensions: &["ttl"],
                media_types: &["text/turtle", "application/x-turtle"],
            },
            Self::TriG => Entry {
                names: &["trig"],
                hint_extensions: &[],
                server_extensions: &["trig"],
                media_types: &["application/trig", "application/x-trig"],
            },
            Self::RdfXml => Entry {
                names: &["rdfxml", "rdf", "xml", "rdf-xml", "rdf/xml"],
                hint_extensions: &["rdf", "rdfs", "owl", "xml"],
                server_extensions: &["rdf", "owl"],
                media_types: &["application/rdf+xml"],
            },
            Self::JsonLd => Entry {
                names: &["jsonld", "json-ld"],
                hint_extensions: &["json"],
                server_extensions: &["jsonld"],
                media_types: &["application/ld+json"],
            },
            Self::Edges => Entry {
                names: &["edges", "edgelist"],
                hint_extensions: &["edges", "edgelist", "el"],
                server_extensions: &["edges", "edgelist", "el", "txt"],
                media_types: &["text/x-edge-list"],
            },
            Self::Csv => Entry {
                names: &["csv", "tsv"],
                hint_extensions: &["csv", "tsv"],
                server_extensions: &["csv", "tsv"],
                media_types: &["text/csv", "text/tab-separated-values"],
            },
        }
    }

    /// The values of `--format` that mean this format, with the usual one first.
    pub fn names(self) -> &'static [&'static str] {
        self.entry().names
    }

    pub fn media_type(self) -> &'static str {
        self.entry().media_types[0]
    }

    /// `media_type` is in lower case, and has no parameters.
    pub fn from_media_type(media_type: &str) -> Option<Self> {
        Self::find(media_type, |entry| entry.media_types)
    }

    pub fn is_table(self) -> bool {
        matches!(self, Self::Edges | Self::Csv)
    }

    pub(crate) fn has_graphs(self) -> bool {
        matches!(self, Self::NQuads | Self::TriG | Self::JsonLd)
    }

    /// The format that a lower-case extension settles, whatever the file holds.
    pub(crate) fn from_extension(extension: &str) -> Option<Self> {
        if Self::hinted_by(extension).is_some() { None } else { Self::find(extension, |entry| entry.names) }
    }

    /// The format that a lower-case extension only suggests.
    pub(crate) fn hinted_by(extension: &str) -> Option<Self> {
        Self::find(extension, |entry| entry.hint_extensions)
    }

    fn find(wanted: &str, column: impl Fn(Entry) -> &'static [&'static str]) -> Option<Self> {
        Self::ALL.into_iter().find(|format| column(format.entry()).contains(&wanted))
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.names()[0])
    }
}

/// The two formats that have one statement on each line. Batches are sent in them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LineFormat {
    NTriples,
    NQuads,
}

impl LineFormat {
    /// The smaller of the two that can hold the statements of a document in `format`.
    pub(crate) fn holding(format: Format) -> Self {
        if format.has_graphs() { Self::NQuads } else { Self::NTriples }
    }

    pub fn media_type(self) -> &'static str {
        match self {
            Self::NTriples => Format::NTriples.media_type(),
            Self::NQuads => Format::NQuads.media_type(),
        }
    }
}

/// What follows the last dot of a name, or nothing.
pub(crate) fn extension(name: &str) -> &str {
    name.rsplit_once('.').map_or("", |(_, extension)| extension)
}

pub(crate) fn is_graph_extension(extension: &str) -> bool {
    Format::from_extension(extension).is_some()
        || Format::hinted_by(extension).is_some()
        || GENERIC_EXTENSIONS.contains(&extension)
}

/// The media type to read a file of a form as. If `given` is generic, the file's extension decides.
pub fn media_type_of_upload<'a>(given: &'a str, file_name: &str) -> &'a str {
    // Browsers on Windows give CSV the type of Excel.
    let is_generic = GENERIC_MEDIA_TYPES.contains(&given) || given == "application/vnd.ms-excel";
    match Format::find(&extension(file_name).to_ascii_lowercase(), |entry| entry.server_extensions) {
        Some(format) if is_generic => format.media_type(),
        _ => given,
    }
}

/// The media type to read a fetched document as. File servers often know nothing of RDF, so if `given`
/// is generic, an RDF extension in the URL's path decides.
pub fn media_type_of_download<'a>(given: &'a str, path: &str) -> &'a str {
    let is_generic = GENERIC_MEDIA_TYPES.contains(&given) || given == "application/json";
    match Format::find(extension(path), |entry| entry.server_extensions) {
        Some(format) if is_generic && !format.is_table() => format.media_type(),
        _ => given,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_extension_overrides_only_a_generic_media_type() {
        assert_eq!(media_type_of_upload("application/vnd.ms-excel", "People.CSV"), "text/csv");
        assert_eq!(media_type_of_upload("text/plain", "web.txt"), "text/x-edge-list");
        assert_eq!(media_type_of_upload("text/turtle", "a.nt"), "text/turtle");
        assert_eq!(media_type_of_upload("", "nt"), "");
        assert_eq!(media_type_of_download("application/json", "http://e/a.jsonld"), "application/ld+json");
        assert_eq!(media_type_of_download("text/plain", "http://e/a.txt"), "text/plain");
        assert_eq!(media_type_of_download("text/html", "http://e/a.ttl"), "text/html");
    }
}
