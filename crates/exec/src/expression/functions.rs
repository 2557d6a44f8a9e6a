//! Calls of scalar functions.

use std::sync::Arc;

use oxiri::Iri;
use oxrdf::{
    LiteralRef,
    vocab::{rdf, xsd},
};
use regex::Regex;
use shoal_algebra::Function;
use shoal_model::term;

use super::{cast::cast, exact::ExactNumber, library, operand::ExpressionError, regexes};
use crate::{
    expression::{Evaluator, ExpressionResult, Number, Operand},
    table::Row,
};

impl Evaluator<'_> {
    /// Implements the functions that must see a term as it was written, that depend on the query, or that the
    /// library would make slow or get wrong. The others go to the library.
    pub(super) fn call(&mut self, function: &Function, operands: &[Operand], row: Row) -> ExpressionResult {
        let text = |text| Operand::from_literal(LiteralRef::new_simple_literal(text));
        let random = self.context.source.random();
        let uuid = || uuid::Builder::from_random_bytes(random.value()).into_uuid();
        Ok(match (function, operands) {
            (Function::Str, [a]) if a.is_vertex() => text(iri(a)?),
            (Function::Str, [a]) => text(a.literal()?.value()),
            (Function::Lang, [a]) => text(a.literal()?.language().unwrap_or_default()),
            (Function::Datatype, [a]) => Operand::named(a.literal()?.datatype().as_str()),
            (Function::IsLiteral, [a]) => Operand::Boolean(!a.is_vertex()),
            (Function::IsNumeric, [a]) if a.is_vertex() => Operand::Boolean(false),
            (Function::IsNumeric, [a]) if let Some(number) = ExactNumber::of(a.literal()?) => {
                Operand::Boolean(number.fits(a.literal()?.datatype()))
            }
            (Function::IsIri, [a]) => Operand::Boolean(a.is_vertex() && !term::is_blank(a.name()?)),
            (Function::IsBlank, [a]) => Operand::Boolean(a.is_vertex() && term::is_blank(a.name()?)),
            (Function::StrDt, [_, b]) if iri(b)? == rdf::LANG_STRING.as_str() => {
                return Err(ExpressionError::Type);
            }
            (Function::StrDt, [a, b]) => Operand::from_literal(LiteralRef::new_typed_literal(
                simple(a)?,
                oxrdf::NamedNodeRef::new_unchecked(iri(b)?),
            )),
            (Function::Iri, [a]) if a.is_vertex() => iri(a).map(|_| a.clone())?,
            (Function::Iri, [a]) => {
                let resolved = match &self.environment.base_iri {
                    Some(base) => Iri::parse_unchecked(base.as_str()).resolve(simple(a)?),
                    None => Iri::parse(simple(a)?.to_owned()),
                };
                Operand::named(resolved.map_err(|_| ExpressionError::Type)?.as_str())
            }
            (Function::BNode, [label]) => {
                Operand::named(&format!("_:{}:{row}:{}", self.blank_scope, simple(label)?))
            }
            (Function::BNode, []) => Operand::named(&format!("_:{:032x}", random.value::<u128>())),
            (Function::Rand, []) => Number::Double(random.value::<f64>().into()).into(),
            (Function::Uuid, []) => Operand::named(&uuid().urn().to_string()),
            (Function::StrUuid, []) => {
                Operand::from_literal(LiteralRef::new_simple_literal(&uuid().to_string()))
            }
            (Function::Now, []) => {
                let now = humantime::format_rfc3339_millis(self.environment.now).to_string();
                Operand::from_literal(LiteralRef::new_typed_literal(&now, xsd::DATE_TIME))
            }
            (Function::Regex, [a, pattern, flags @ ..]) => {
                let regex = self.regex(simple(pattern)?, flags.first().map_or(Ok(""), simple)?)?;
                Operand::Boolean(regex.is_match(string(a)?))
            }
            (Function::Replace, [a, pattern, replacement, flags @ ..]) => {
                let flags = flags.first().map_or(Ok(""), simple)?;
                let regex = self.regex(simple(pattern)?, flags)?;
                let (text, replacement) = (string(a)?, simple(replacement)?);
                self.reserve(regexes::longest_result(&regex, text, replacement))?;
                let replaced = regexes::replace(&regex, text, replacement, flags.contains('q'));
                in_language_of(a, &replaced.ok_or(ExpressionError::Type)?)?
            }
            (Function::SubStr, [a, start, length @ ..]) => {
                let length = length.first().map(position).transpose()?;
                in_language_of(a, &substring(string(a)?, position(start)?, length))?
            }
            (Function::Cast(datatype), [a]) => cast(oxrdf::NamedNodeRef::new_unchecked(datatype), a)?,
            (Function::Cast(_), _) => return Err(ExpressionError::Type),
            _ => library::call(function, operands)?,
        })
    }

    fn regex(&mut self, pattern: &str, flags: &str) -> ExpressionResult<Arc<Regex>> {
        if self.fatal_error.is_some() {
            return Err(ExpressionError::Type);
        }
        let compiled = self.environment.regexes.get(pattern, flags, self.context);
        compiled.map_err(|fatal_error| self.fail_query(fatal_error))?.ok_or(ExpressionError::Type)
    }
}

/// A position or a length in a string: any number, rounded as XPath does.
fn position(operand: &Operand) -> ExpressionResult<f64> {
    Ok((f64::from(Number::of(operand.literal()?).ok_or(ExpressionError::Type)?.double()) + 0.5).floor())
}

fn substring(text: &str, start: f64, length: Option<f64>) -> String {
    let end = length.map_or(f64::INFINITY, |length| start + length);
    let characters = text.chars().zip((1..).map(|place: u64| place as f64));
    characters
        .take_while(|(_, place)| *place < end)
        .filter(|(_, place)| *place >= start)
        .map(|(character, _)| character)
        .collect()
}

fn in_language_of(source: &Operand, text: &str) -> ExpressionResult {
    Ok(Operand::from_literal(match source.literal()?.language() {
        Some(language) => LiteralRef::new_language_tagged_literal_unchecked(text, language),
        None => LiteralRef::new_simple_literal(text),
    }))
}

fn iri(operand: &Operand) -> ExpressionResult<&str> {
    let name = operand.name()?;
    if term::is_blank(name) { Err(ExpressionError::Type) } else { Ok(name) }
}

fn simple(operand: &Operand) -> ExpressionResult<&str> {
    let literal = operand.literal()?;
    if literal.datatype() == xsd::STRING { Ok(literal.value()) } else { Err(ExpressionError::Type) }
}

fn string(operand: &Operand) -> ExpressionResult<&str> {
    let literal = operand.literal()?;
    if literal.language().is_some() { Ok(literal.value()) } else { simple(operand) }
}
