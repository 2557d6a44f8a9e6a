//! The formats, and how one is recognised from a file's name and its first text.

use std::fmt;

use clap::ValueEnum;
use oxttl::TriGParser;
use shoal_tables::Layout;

use crate::{
    Error, Position, Syntax, compression,
    peek::{Stream, peek},
    syntax,
};

pub const SAMPLE_BYTES: usize = 64 << 10;
/// Extensions that suggest a graph file, but leave its format to the content.
const LOOSE_EXTENSIONS: [&str; 14] =
    ["rdf", "rdfs", "owl", "xml", "json", "n3", "csv", "tsv", "tab", "txt", "edges", "edgelist", "el", "dat"];

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Format {
    #[value(name = "ntriples", aliases = ["nt", "n-triples"])]
    NTriples,
    #[value(name = "nquads", aliases = ["nq", "n-quads"])]
    NQuads,
    #[value(alias = "ttl")]
    Turtle,
    #[value(name = "trig")]
    TriG,
    #[value(name = "rdfxml", aliases = ["rdf", "xml", "rdf-xml", "rdf/xml"])]
    RdfXml,
    #[value(name = "jsonld", alias = "json-ld")]
    JsonLd,
    #[value(alias = "edgelist")]
    Edges,
    #[value(alias = "tsv")]
    Csv,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_possible_value().map_or(Ok(()), |value| f.write_str(value.get_name()))
    }
}

/// A file's name in lower case, without the extension of its compression.
pub fn plain_name(name: &str) -> String {
    let name = name.to_lowercase();
    match name.rsplit_once('.') {
        Some((stem, extension)) if compression::EXTENSIONS.contains(&extension) => stem.to_owned(),
        _ => name,
    }
}

fn extension(name: &str) -> &str {
    name.rsplit_once('.').map_or("", |(_, extension)| extension)
}

pub fn suggests_a_graph(name: &str) -> bool {
    by_name(name).is_some() || LOOSE_EXTENSIONS.contains(&extension(name))
}

pub fn by_name(name: &str) -> Option<Format> {
    let extension = extension(name);
    Format::from_str(extension, true).ok().filter(|_| !LOOSE_EXTENSIONS.contains(&extension))
}

/// Looks at the start of the text, and gives all of it back.
pub fn recognise(name: Option<&str>, text: Stream) -> Result<(Format, Stream), Error> {
    let mut sample = Vec::new();
    let text = peek(text, SAMPLE_BYTES, &mut sample)
        .map_err(|error| Error::at(Position::START.after(&sample), error))?;
    Ok((by_content(name, &sample)?, text))
}

/// `sample` is the first `SAMPLE_BYTES` of the text.
pub fn by_content(name: Option<&str>, sample: &[u8]) -> Result<Format, Error> {
    let text = String::from_utf8_lossy(sample);
    let root = |name: &&str| {
        text.trim_start().starts_with('<') && text.contains(&format!("<{} ", name.to_lowercase()))
    };
    if let Some(name) =
        ["GraphML", "GEXF"].into_iter().find(root).filter(|_| !text.contains("rdf-syntax-ns#"))
    {
        return Err(Error::new(format!("{name} cannot be read: export the graph as CSV or an edge list")));
    }
    let table = || {
        shoal_tables::sniff(name, &text).map(|layout| match layout {
            Layout::EdgeList => Format::Edges,
            Layout::Csv => Format::Csv,
        })
    };
    let rdf = || rdf_by_content(&text, sample.len() < SAMPLE_BYTES);
    let format = match name.map_or("", extension) {
        "csv" | "tsv" => table().or(Some(Format::Csv)),
        "edges" | "edgelist" | "el" => table().or(Some(Format::Edges)),
        "rdf" | "rdfs" | "owl" | "xml" => rdf().or(Some(Format::RdfXml)),
        "json" => Some(Format::JsonLd),
        "adjlist" | "adj" => {
            return Err(Error::new("an adjacency list cannot be read: save it with one edge a row"));
        }
        _ if text.trim().is_empty() => Some(Format::NQuads),
        _ => rdf().or_else(table).or_else(|| content_lines(&text).next().is_none().then_some(Format::NQuads)),
    };
    format.ok_or_else(|| Error::new("the format is not recognised: name it with --format"))
}

fn content_lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'))
}

fn rdf_by_content(text: &str, is_whole: bool) -> Option<Format> {
    let first = content_lines(text).next()?;
    let marks: String = text.chars().filter(|character| !character.is_whitespace()).take(3).collect();
    if ["{\"", "[{"].iter().any(|start| marks.starts_with(start)) || ["{}", "[]"].contains(&&*marks) {
        return Some(Format::JsonLd);
    }
    let first_tag = text.trim_start().strip_prefix('<').and_then(|rest| rest.split('>').next());
    let is_xml = |tag: &str| tag.starts_with(['?', '!']) || tag.split_whitespace().skip(1).any(is_namespace);
    if first_tag.is_some_and(is_xml) {
        return Some(Format::RdfXml);
    }
    let has_term = first.starts_with('<') || first.starts_with("_:");
    let is_turtle = is_good_trig(text);
    if has_term {
        let mut lines: Vec<_> = content_lines(text).collect();
        lines.truncate(lines.len() - usize::from(!is_whole));
        let is_quad = |line: &str| syntax::parse(Syntax::NQuads, line.as_bytes(), Position::START).is_ok();
        let good = lines.iter().filter(|line| is_quad(line)).count();
        // Where neither grammar fits, the file is a dirty dump if most of its lines are good.
        if good == lines.len() || (!is_turtle && good * 2 >= lines.len()) {
            return Some(Format::NQuads);
        }
    }
    let words: Vec<_> = first.split_whitespace().take(2).map(str::to_ascii_lowercase).collect();
    let has_keyword = match &words[..] {
        [word, ..] if word.starts_with("@prefix") || word.starts_with("@base") => true,
        [word, next] => ["prefix", "base", "graph"].contains(&&**word) && next.contains([':', '<']),
        _ => false,
    };
    // TriG includes Turtle.
    (has_term || has_keyword || (is_turtle && first.starts_with(['[', '(', '{']))).then_some(Format::TriG)
}

fn is_namespace(attribute: &str) -> bool {
    attribute.starts_with("xmlns")
}

fn is_good_trig(start: &str) -> bool {
    TriGParser::new().with_base_iri("file:///").is_ok_and(|parser| {
        let mut parser = parser.low_level();
        parser.extend_from_slice(start.as_bytes());
        std::iter::from_fn(|| parser.parse_next()).all(|quad| quad.is_ok())
    })
}
