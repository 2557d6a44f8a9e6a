//! The values and spellings that XML Schema allows for the datatypes which the function library lacks.

use std::ops::RangeInclusive;

use base64::{Engine, prelude::BASE64_STANDARD};
use oxrdf::NamedNodeRef;

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
pub const XML_SPACE: [char; 4] = [' ', '\t', '\r', '\n'];

/// A datatype that a value can be cast to.
#[derive(Clone, Debug)]
pub enum Datatype {
    /// A datatype that the function library can cast to.
    Basic,
    /// Derived from `xsd:integer`, with its range. Where XML Schema sets no bound, the range ends with
    /// `i128`.
    Integer(RangeInclusive<i128>),
    /// Derived from `xsd:string`.
    Text(StringType),
    DateTimeStamp,
    AnyUri,
    Binary(BinaryType),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StringType {
    Normalized,
    Token,
    Language,
    NameToken,
    Name,
    NameWithoutColon,
}

#[derive(Clone, Copy, Debug)]
pub enum BinaryType {
    Hex,
    Base64,
}

impl Datatype {
    pub fn of(iri: NamedNodeRef<'_>) -> Option<Self> {
        let signed = |bits: u32| Self::Integer(-(1 << (bits - 1))..=(1 << (bits - 1)) - 1);
        let unsigned = |bits: u32| Self::Integer(0..=(1 << bits) - 1);
        Some(match iri.as_str().strip_prefix(XSD)? {
            "string" | "boolean" | "double" | "float" | "integer" | "decimal" | "dateTime" | "date"
            | "time" | "duration" | "yearMonthDuration" | "dayTimeDuration" | "gYear" | "gYearMonth"
            | "gMonth" | "gMonthDay" | "gDay" => Self::Basic,
            "long" => signed(64),
            "int" => signed(32),
            "short" => signed(16),
            "byte" => signed(8),
            "unsignedLong" => unsigned(64),
            "unsignedInt" => unsigned(32),
            "unsignedShort" => unsigned(16),
            "unsignedByte" => unsigned(8),
            "positiveInteger" => Self::Integer(1..=i128::MAX),
            "nonNegativeInteger" => Self::Integer(0..=i128::MAX),
            "nonPositiveInteger" => Self::Integer(i128::MIN..=0),
            "negativeInteger" => Self::Integer(i128::MIN..=-1),
            "normalizedString" => Self::Text(StringType::Normalized),
            "token" => Self::Text(StringType::Token),
            "language" => Self::Text(StringType::Language),
            "NMTOKEN" => Self::Text(StringType::NameToken),
            "Name" => Self::Text(StringType::Name),
            "NCName" | "ID" | "IDREF" | "ENTITY" => Self::Text(StringType::NameWithoutColon),
            "dateTimeStamp" => Self::DateTimeStamp,
            "anyURI" => Self::AnyUri,
            "hexBinary" => Self::Binary(BinaryType::Hex),
            "base64Binary" => Self::Binary(BinaryType::Base64),
            _ => return None,
        })
    }
}

impl StringType {
    /// Normalizes white space as this datatype requires. Returns `None` if the datatype does not allow the
    /// text.
    pub fn normalize(self, text: &str) -> Option<String> {
        let text = if self == Self::Normalized { text.replace(XML_SPACE, " ") } else { collapse(text) };
        let is_name_token = !text.is_empty() && text.chars().all(is_in_name);
        let is_name = is_name_token && text.starts_with(starts_name);
        let is_allowed = match self {
            Self::Normalized | Self::Token => true,
            Self::Language => is_language(&text),
            Self::NameToken => is_name_token,
            Self::Name => is_name,
            Self::NameWithoutColon => is_name && !text.contains(':'),
        };
        is_allowed.then_some(text)
    }
}

impl BinaryType {
    pub fn decode(self, text: &str) -> Option<Vec<u8>> {
        match self {
            Self::Hex => hex::decode(text.trim_matches(XML_SPACE)).ok(),
            Self::Base64 => BASE64_STANDARD.decode(text.replace(XML_SPACE, "")).ok(),
        }
    }

    pub fn encode(self, bytes: &[u8]) -> String {
        match self {
            Self::Hex => hex::encode_upper(bytes),
            Self::Base64 => BASE64_STANDARD.encode(bytes),
        }
    }
}

/// Trims white space from both ends, and replaces each run of it with one space.
pub fn collapse(text: &str) -> String {
    let mut collapsed = String::with_capacity(text.len());
    for word in text.split(XML_SPACE).filter(|word| !word.is_empty()) {
        if !collapsed.is_empty() {
            collapsed.push(' ');
        }
        collapsed.push_str(word);
    }
    collapsed
}

fn is_language(text: &str) -> bool {
    text.split('-').enumerate().all(|(index, part)| {
        let is_allowed = |byte: u8| byte.is_ascii_alphabetic() || index > 0 && byte.is_ascii_digit();
        (1..=8).contains(&part.len()) && part.bytes().all(is_allowed)
    })
}

fn starts_name(character: char) -> bool {
    matches!(character,
        ':' | '_' | 'A'..='Z' | 'a'..='z' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}'
        | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}'
        | '\u{FDF0}'..='\u{FFFD}' | '\u{10000}'..='\u{EFFFF}')
}

fn is_in_name(character: char) -> bool {
    starts_name(character)
        || matches!(character, '-' | '.' | '0'..='9' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}
