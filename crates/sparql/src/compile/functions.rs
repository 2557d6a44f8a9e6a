//! Maps the parser's functions to the algebra's.

use shoal_algebra::{Function, QueryError};
use shoal_exec::is_cast_target;
use spargebra::algebra::Function as Parsed;

/// Refuses an unknown function. It would fail in every row, so that its filter would silently match nothing.
pub fn compile_function(function: &Parsed) -> Result<Function, QueryError> {
    macro_rules! same_names {
        ($($name:ident)*) => {
            match function {
                $(Parsed::$name => Ok(Function::$name),)*
                Parsed::Custom(iri) if is_cast_target(iri.as_ref()) => Ok(Function::Cast(iri.as_str().into())),
                Parsed::Custom(iri) => Err(QueryError::Refused(format!("Shoal does not have the function {iri}"))),
            }
        };
    }
    same_names! {
        Str Lang LangMatches Datatype Iri BNode Rand Abs Ceil Floor Round Concat SubStr StrLen Replace UCase
        LCase EncodeForUri Contains StrStarts StrEnds StrBefore StrAfter Year Month Day Hours Minutes Seconds
        Timezone Tz Now Uuid StrUuid Md5 Sha1 Sha256 Sha384 Sha512 StrLang StrDt IsIri IsBlank IsLiteral
        IsNumeric Regex Adjust
    }
}
