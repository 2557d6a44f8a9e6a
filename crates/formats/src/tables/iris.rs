//! The IRIs of vertices, properties, classes and edges.

use oxrdf::NamedNode;
use percent_encoding::percent_encode_byte;

use crate::tables::Error;

/// The base of IRIs when none is given.
pub const DEFAULT_BASE: &str = "urn:shoal:";

/// Turns the names in a table into IRIs under one base.
#[derive(Clone, Debug)]
pub struct IriBuilder {
    base: String,
}

impl IriBuilder {
    /// Does not check the base. [`Self::checked`] does.
    pub fn new(base: &str) -> Self {
        Self { base: base.to_owned() }
    }

    /// Refuses a base that would not give valid IRIs.
    pub fn checked(base: &str) -> Result<Self, Error> {
        match NamedNode::new(format!("{base}v/0")) {
            Ok(_) => Ok(Self::new(base)),
            Err(cause) => Err(Error::fatal(1, 1, format!("--base {base:?} does not start an IRI: {cause}"))),
        }
    }

    pub fn vertex(&self, id: &str) -> NamedNode {
        self.iri('v', None, id)
    }

    /// The IRI of an edge label or a property.
    pub fn property(&self, name: &str) -> NamedNode {
        self.iri('p', None, name)
    }

    /// The property that holds an array's items in order. No column has this name, since a slash in a
    /// name is encoded.
    pub(crate) fn list(&self, name: &str) -> NamedNode {
        NamedNode::new_unchecked(self.property(name).into_string() + "/list")
    }

    /// The IRI of a vertex label.
    pub fn class(&self, label: &str) -> NamedNode {
        self.iri('t', None, label)
    }

    /// The IRI of a vertex whose id is unique only within one of Neo4j's ID spaces.
    pub(crate) fn vertex_in(&self, space: Option<&str>, id: &str) -> NamedNode {
        self.iri('v', space, id)
    }

    pub(crate) fn edge(&self, id: &str) -> NamedNode {
        self.iri('e', None, id)
    }

    fn iri(&self, kind: char, space: Option<&str>, name: &str) -> NamedNode {
        let mut iri = String::with_capacity(self.base.len() + 2 + name.len());
        iri.push_str(&self.base);
        iri.extend([kind, '/']);
        if let Some(space) = space {
            push_segment(&mut iri, space);
            iri.push(':');
        }
        push_segment(&mut iri, name);
        NamedNode::new_unchecked(iri)
    }
}

fn push_segment(iri: &mut String, name: &str) {
    for character in name.chars() {
        if fits_in_segment(character) {
            iri.push(character);
        } else {
            iri.extend(character.encode_utf8(&mut [0; 4]).bytes().map(percent_encode_byte));
        }
    }
}

/// Whether it is an `ipchar` of RFC 3987, and not a mark of text direction, which section 4.1 forbids.
fn fits_in_segment(character: char) -> bool {
    match u32::from(character) {
        0..0x80 => character.is_ascii_alphanumeric() || "-._~!$&'()*+,;=:@".contains(character),
        0x200E | 0x200F | 0x202A..=0x202E => false,
        0xA0..=0xD7FF | 0xF900..=0xFDCF | 0xFDF0..=0xFFEF => true,
        code @ (0x1_0000..=0xD_FFFD | 0xE_1000..=0xE_FFFD) => code & 0xFFFF <= 0xFFFD,
        _ => false,
    }
}
