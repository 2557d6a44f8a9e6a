use serde::{Deserialize, Serialize};

/// The scalar functions. Each behaves as the SPARQL 1.1 function of the same name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Function {
    Str,
    Lang,
    LangMatches,
    Datatype,
    Iri,
    BNode,
    Rand,
    Abs,
    Ceil,
    Floor,
    Round,
    Concat,
    SubStr,
    StrLen,
    Replace,
    UCase,
    LCase,
    EncodeForUri,
    Contains,
    StrStarts,
    StrEnds,
    StrBefore,
    StrAfter,
    Year,
    Month,
    Day,
    Hours,
    Minutes,
    Seconds,
    Timezone,
    Tz,
    Now,
    Uuid,
    StrUuid,
    Md5,
    Sha1,
    Sha256,
    Sha384,
    Sha512,
    StrLang,
    StrDt,
    IsIri,
    IsBlank,
    IsLiteral,
    IsNumeric,
    Regex,
    /// Moves a date or a time to another time zone.
    Adjust,
    /// A cast to the XML Schema datatype with this IRI.
    Cast(String),
}

impl Function {
    /// Whether the function reads a vertex's name, or makes an IRI that can only be compared by name.
    #[inline]
    pub fn involves_names(&self) -> bool {
        use Function::*;
        matches!(self, Str | Datatype | Iri | BNode | Uuid | StrDt | IsIri | IsBlank | Cast(_))
    }

    /// Whether the function can give different results for the same arguments.
    #[inline]
    pub fn is_volatile(&self) -> bool {
        matches!(self, Self::Rand | Self::BNode | Self::Uuid | Self::StrUuid)
    }
}
