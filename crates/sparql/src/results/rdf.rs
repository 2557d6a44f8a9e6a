//! Triples and quads in the RDF formats.

use std::{io, io::Write};

use oxrdf::{NamedNodeRef, QuadRef, TermRef, TripleRef, vocab::xsd};
use oxrdfio::{JsonLdProfileSet, RdfSerializer, WriterQuadSerializer};
use quick_xml::escape::escape;
use serde::{Deserialize, Serialize};

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
/// These names in the RDF namespace are RDF/XML's own syntax, and cannot be predicates.
const RESERVED: [&str; 12] = [
    "RDF",
    "Description",
    "ID",
    "about",
    "aboutEach",
    "aboutEachPrefix",
    "bagID",
    "datatype",
    "li",
    "nodeID",
    "parseType",
    "resource",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum RdfFormat {
    NTriples,
    NQuads,
    Turtle,
    TriG,
    Xml,
    JsonLd,
}

impl RdfFormat {
    pub fn media_type(self) -> &'static str {
        match self {
            // Clients would take text without a character set for Latin-1.
            Self::Turtle => "text/turtle; charset=utf-8",
            _ => self.standard().media_type(),
        }
    }

    pub fn holds_datasets(self) -> bool {
        self.standard().supports_datasets()
    }

    fn standard(self) -> oxrdfio::RdfFormat {
        match self {
            Self::NTriples => oxrdfio::RdfFormat::NTriples,
            Self::NQuads => oxrdfio::RdfFormat::NQuads,
            Self::Turtle => oxrdfio::RdfFormat::Turtle,
            Self::TriG => oxrdfio::RdfFormat::TriG,
            Self::Xml => oxrdfio::RdfFormat::RdfXml,
            Self::JsonLd => oxrdfio::RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() },
        }
    }
}

pub struct RdfWriter<W: Write>(Writer<W>);

enum Writer<W: Write> {
    Standard(Box<WriterQuadSerializer<W>>),
    /// RDF/XML is written here, because the standard serializer makes a class an element even if its IRI does
    /// not end in an XML name.
    Xml(W),
}

impl<W: Write> RdfWriter<W> {
    pub fn new(format: RdfFormat, mut out: W) -> io::Result<Self> {
        if format != RdfFormat::Xml {
            return Ok(Self(Writer::Standard(
                RdfSerializer::from_format(format.standard()).for_writer(out).into(),
            )));
        }
        writeln!(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<rdf:RDF xmlns:rdf=\"{RDF}\">")?;
        Ok(Self(Writer::Xml(out)))
    }

    pub fn write(&mut self, triple: TripleRef<'_>) -> io::Result<()> {
        match &mut self.0 {
            Writer::Standard(serializer) => serializer.serialize_triple(triple),
            Writer::Xml(out) => write_xml(out, triple),
        }
    }

    /// Only a format that holds datasets takes a quad in a named graph.
    pub fn write_quad(&mut self, quad: QuadRef<'_>) -> io::Result<()> {
        match &mut self.0 {
            Writer::Standard(serializer) => serializer.serialize_quad(quad),
            Writer::Xml(out) => write_xml(out, quad.into()),
        }
    }

    pub fn finish(self) -> io::Result<W> {
        match self.0 {
            Writer::Standard(serializer) => serializer.finish(),
            Writer::Xml(mut out) => writeln!(out, "</rdf:RDF>").map(|()| out),
        }
    }
}

fn write_xml(out: &mut impl Write, triple: TripleRef<'_>) -> io::Result<()> {
    let (namespace, name) = split(triple.predicate).ok_or_else(|| {
        let why = format!("RDF/XML cannot hold the predicate {}: ask for Turtle", triple.predicate);
        io::Error::new(io::ErrorKind::InvalidInput, why)
    })?;
    let subject = attribute(triple.subject.into(), "about");
    let object = attribute(triple.object, "resource");
    let text = if let TermRef::Literal(literal) = triple.object { literal.value() } else { "" };
    // XML reads a bare carriage return as a line feed.
    let (namespace, text) = (escape(namespace), escape(text).replace('\r', "&#xD;"));
    writeln!(
        out,
        "<rdf:Description{subject}><{name} xmlns=\"{namespace}\"{object}>{text}</{name}></rdf:Description>"
    )
}

fn attribute(term: TermRef<'_>, for_iri: &str) -> String {
    match term {
        TermRef::NamedNode(iri) => format!(" rdf:{for_iri}=\"{}\"", escape(iri.as_str())),
        // An XML name cannot start with a digit.
        TermRef::BlankNode(node) => format!(" rdf:nodeID=\"_{}\"", node.as_str()),
        TermRef::Literal(literal) => match literal.language() {
            Some(language) => format!(" xml:lang=\"{language}\""),
            None if literal.datatype() == xsd::STRING => String::new(),
            None => format!(" rdf:datatype=\"{}\"", escape(literal.datatype().as_str())),
        },
    }
}

/// Splits an IRI into a namespace and an XML name, if that is possible.
fn split(predicate: NamedNodeRef<'_>) -> Option<(&str, &str)> {
    let starts_name =
        |character: char| character == '_' || character.is_alphabetic() && !"ªµº".contains(character);
    let in_name =
        |character: char| starts_name(character) || character.is_ascii_digit() || "-.".contains(character);
    let iri = predicate.as_str();
    let earliest = iri.trim_end_matches(in_name).len();
    let (namespace, name) = iri.split_at(earliest + iri[earliest..].find(starts_name)?);
    (namespace != RDF || !RESERVED.contains(&name)).then_some((namespace, name))
}
