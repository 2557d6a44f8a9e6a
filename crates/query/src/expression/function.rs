use oxrdf::NamedNode;
use serde::{Deserialize, Serialize};
use spargebra::algebra::Function::{self as Parsed, *};

use super::datatypes::Datatype;
use crate::QueryError;

#[rustfmt::skip]
const BUILT_IN: [Parsed; 47] = [
    Str, Lang, LangMatches, Datatype, Iri, BNode, Rand, Abs, Ceil, Floor, Round, Concat, SubStr, StrLen, Replace,
    UCase, LCase, EncodeForUri, Contains, StrStarts, StrEnds, StrBefore, StrAfter, Year, Month, Day, Hours, Minutes,
    Seconds, Timezone, Tz, Now, Uuid, StrUuid, Md5, Sha1, Sha256, Sha384, Sha512, StrLang, StrDt, IsIri, IsBlank,
    IsLiteral, IsNumeric, Regex, Adjust,
];

/// A function that Shoal knows. It travels between shards by name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Function(pub Parsed);

impl Function {
    /// An unknown function would fail in every row, and its filter would match nothing in silence.
    pub fn known(function: &Parsed) -> Result<Self, QueryError> {
        match function {
            Custom(iri) if Datatype::of(iri.as_ref()).is_none() => {
                Err(QueryError::Refused(format!("Shoal does not have the function {iri}")))
            }
            _ => Ok(Self(function.clone())),
        }
    }

    /// Whether it reads a vertex's name, or makes an IRI that can only be compared by name.
    pub fn involves_names(&self) -> bool {
        matches!(self.0, Str | Datatype | Iri | BNode | Uuid | StrDt | IsIri | IsBlank | Custom(_))
    }

    pub fn is_volatile(&self) -> bool {
        matches!(self.0, Rand | BNode | Uuid | StrUuid)
    }
}

impl From<Function> for String {
    fn from(function: Function) -> Self {
        match function.0 {
            Custom(iri) => iri.into_string(),
            built_in => built_in.to_string(),
        }
    }
}

impl TryFrom<String> for Function {
    type Error = QueryError;

    fn try_from(name: String) -> Result<Self, QueryError> {
        let built_in = BUILT_IN.into_iter().find(|function| function.to_string() == name);
        Self::known(&built_in.unwrap_or_else(|| Custom(NamedNode::new_unchecked(name))))
    }
}
