//! Evaluates expressions over a table's rows.

use std::{mem::needs_drop, sync::Arc};

use oxiri::Iri;
use oxrdf::{
    LiteralRef,
    vocab::{rdf, xsd},
};
use regex::Regex;
use serde::{Deserialize, Serialize};
use shoal_model::{End, Id, hash::HashMap, term};
use spargebra::algebra::Function as Parsed;

use super::{
    Arithmetic, Comparison, Expression, Number, Operation,
    cast::cast,
    compare::{compare, truth},
    exact::Exact,
    function::Function,
    library,
    operand::{Failure, Operand, Outcome},
    regexes::{self, Regexes},
};
use crate::{
    Charge, Context, Names, QueryError,
    memory::hash_table_bytes,
    table::{Row, Table},
};

/// Bounds what is remembered of rows that all differ.
const REMEMBERED_RESULTS: usize = 1 << 16;
/// What is remembered only saves time, so it gets no more than this fraction of the query's memory.
const REMEMBERED_SHARE: usize = 32;
/// What an allocation for a computed text costs besides that text.
const TEXT_OVERHEAD: usize = 32;
/// How many times a function holds its text: as operands, in the library, as a result, and encoded.
const TEXT_COPIES: usize = 4;

/// What is the same for every row of a query, on every shard.
#[derive(Debug, Serialize, Deserialize)]
pub struct Environment {
    pub ids: Vec<Option<Id>>,
    pub base_iri: Option<String>,
    pub now: std::time::SystemTime,
    #[serde(skip)]
    regexes: Regexes,
}

impl Environment {
    pub fn new(ids: Vec<Option<Id>>, base_iri: Option<String>) -> Self {
        Self { ids, base_iri, now: std::time::SystemTime::now(), regexes: Regexes::default() }
    }
}

pub struct Evaluator<'a> {
    environment: &'a Environment,
    table: &'a Table,
    names: Option<&'a Names>,
    context: &'a Context,
    /// For the results that it has given, and their text.
    charge: Charge,
    /// With the row, it tells one solution's `BNODE(label)` from another's.
    pub salt: u64,
    /// Fails the query, where a type error would fail only its expression.
    refusal: Option<QueryError>,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        environment: &'a Environment,
        table: &'a Table,
        names: Option<&'a Names>,
        context: &'a Context,
    ) -> Self {
        Self { environment, table, names, context, charge: context.charge(), salt: 0, refusal: None }
    }

    /// For results that outlive the evaluator.
    pub fn into_charge(self) -> Charge {
        self.charge
    }

    /// The rows in which the condition holds, and those that need names to tell.
    pub fn passing(&mut self, condition: &Expression) -> Result<Vec<Row>, QueryError> {
        let passes = self.each_row(condition, |outcome| {
            outcome
                .and_then(|operand| truth(&operand))
                .unwrap_or_else(|failure| failure == Failure::NeedsName)
        })?;
        Ok(self.table.rows().filter(|row| passes[*row as usize]).collect())
    }

    /// Evaluates once for each distinct combination of the expression's variables.
    pub fn each_row<T: Clone>(
        &mut self,
        expression: &Expression,
        finish: impl Fn(Outcome) -> T,
    ) -> Result<Vec<T>, QueryError> {
        let (table, columns, volatile) = (self.table, expression.columns(), expression.is_volatile());
        let mut known = HashMap::<Vec<Option<End<'_>>>, T>::default();
        let (mut key, context) = (Vec::new(), self.context);
        self.charge.grow(table.len().saturating_mul(size_of::<T>()))?;
        let (mut known_bytes, key_bytes) = (context.charge(), columns.len() * size_of::<Option<End<'_>>>());
        let bytes_for = |entries| hash_table_bytes::<(Vec<()>, T)>(entries) + entries * key_bytes;
        let most_known = (context.memory_limit() / REMEMBERED_SHARE / bytes_for(1)).min(REMEMBERED_RESULTS);
        let results = context.gather(table.rows().map(|row| {
            key.clear();
            key.extend(columns.iter().map(|column| table.term(table.get(row, *column))));
            known.get(&key).cloned().unwrap_or_else(|| {
                let outcome =
                    if self.refusal.is_some() { Err(Failure::Error) } else { self.evaluate(expression, row) };
                // A result that owns nothing, such as a truth value or a number, keeps no text.
                let result = finish(if needs_drop::<T>() { self.keep(outcome) } else { outcome });
                if !volatile && known.len() < most_known {
                    known.insert(key.clone(), result.clone());
                    known_bytes.set(bytes_for(known.capacity()));
                }
                result
            })
        }))?;
        self.refusal.take().map_or(Ok(results), Err)
    }

    fn keep(&mut self, outcome: Outcome) -> Outcome {
        let operand = outcome?;
        if operand.is_fresh() {
            self.charge.add(operand.size() + TEXT_OVERHEAD);
            self.reserve(0)?;
        }
        Ok(operand)
    }

    /// Comes before a function works on so much text, since a short query can make any amount.
    fn reserve(&mut self, text_bytes: usize) -> Outcome<()> {
        let bytes = text_bytes.saturating_mul(TEXT_COPIES);
        self.context.check_memory(bytes).map_err(|refusal| self.refuse(refusal))
    }

    fn refuse(&mut self, refusal: QueryError) -> Failure {
        self.refusal.get_or_insert(refusal);
        Failure::Error
    }

    fn evaluate(&mut self, expression: &Expression, row: Row) -> Outcome {
        match expression {
            Expression::Variable(column) => {
                let value = self.table.get(row, *column);
                match value.as_vertex() {
                    Some(id) => Ok(Operand::Vertex {
                        id: Some(id),
                        name: self.names.and_then(|n| n.get(id)).map(Arc::from),
                    }),
                    None => self.table.literal(value).cloned().map(Operand::Literal).ok_or(Failure::Error),
                }
            }
            Expression::Iri(constant, name) => {
                let id = self.environment.ids.get(*constant).copied().flatten().unwrap_or(Operand::NO_VERTEX);
                Ok(Operand::Vertex { id: Some(id), name: Some(name.clone()) })
            }
            Expression::Literal(bytes) => Ok(Operand::Literal(bytes.clone())),
            Expression::Apply(operation, arguments) => self.apply(operation, arguments, row),
        }
    }

    fn test(&mut self, expression: &Expression, row: Row) -> Outcome<bool> {
        truth(&self.evaluate(expression, row)?)
    }

    fn apply(&mut self, operation: &Operation, arguments: &[Expression], row: Row) -> Outcome {
        let holds = match (operation, arguments) {
            (Operation::Or, _) => any(arguments.iter().map(|argument| self.test(argument, row)))?,
            (Operation::And, _) => {
                !any(arguments.iter().map(|argument| self.test(argument, row).map(|holds| !holds)))?
            }
            (Operation::Not, [a]) => !self.test(a, row)?,
            (Operation::Bound, [a]) => self.evaluate(a, row).is_ok(),
            (Operation::SameTerm, [a, b]) => self.evaluate(a, row)?.same_term(&self.evaluate(b, row)?)?,
            (Operation::Compare(comparison), [a, b]) => {
                compare(*comparison, &self.evaluate(a, row)?, &self.evaluate(b, row)?)?
            }
            (Operation::In, [a, list @ ..]) => {
                let a = self.evaluate(a, row);
                let equals = |b| {
                    compare(
                        Comparison::Equal,
                        a.as_ref().map_err(|failure| *failure)?,
                        &self.evaluate(b, row)?,
                    )
                };
                any(list.iter().map(equals))?
            }
            (Operation::If, [condition, then, otherwise]) => {
                let branch = if self.test(condition, row)? { then } else { otherwise };
                return self.evaluate(branch, row);
            }
            (Operation::Coalesce, _) => {
                let mut outcomes = arguments.iter().map(|argument| self.evaluate(argument, row));
                return outcomes
                    .find(|outcome| !matches!(outcome, Err(Failure::Error)))
                    .unwrap_or(Err(Failure::Error));
            }
            (Operation::Calculate(arithmetic), _) => {
                return calculate(*arithmetic, &self.operands(arguments, row)?);
            }
            (Operation::Call(function), _) => {
                let operands = self.operands(arguments, row)?;
                return self.call(function, &operands, row);
            }
            _ => return Err(Failure::Error),
        };
        Ok(Operand::Boolean(holds))
    }

    fn operands(&mut self, arguments: &[Expression], row: Row) -> Outcome<Vec<Operand>> {
        let mut bytes = 0;
        let operands = arguments.iter().map(|argument| {
            let operand = self.evaluate(argument, row)?;
            bytes += operand.size();
            self.reserve(bytes).map(|()| operand)
        });
        operands.collect()
    }

    /// Here are the functions that have to see a term as it was written, that depend on the
    /// query, or that the library would make slow or get wrong.
    fn call(&mut self, function: &Function, operands: &[Operand], row: Row) -> Outcome {
        let text = |text| Operand::from_literal(LiteralRef::new_simple_literal(text));
        Ok(match (&function.0, operands) {
            (Parsed::Str, [a]) if a.is_vertex() => text(iri(a)?),
            (Parsed::Str, [a]) => text(a.literal()?.value()),
            (Parsed::Lang, [a]) => text(a.literal()?.language().unwrap_or_default()),
            (Parsed::Datatype, [a]) => Operand::named(a.literal()?.datatype().as_str()),
            (Parsed::IsLiteral, [a]) => Operand::Boolean(!a.is_vertex()),
            (Parsed::IsNumeric, [a]) if a.is_vertex() => Operand::Boolean(false),
            (Parsed::IsNumeric, [a]) if let Some(number) = Exact::of(a.literal()?) => {
                Operand::Boolean(number.fits(a.literal()?.datatype()))
            }
            (Parsed::IsIri, [a]) => Operand::Boolean(a.is_vertex() && !term::is_blank(a.name()?)),
            (Parsed::IsBlank, [a]) => Operand::Boolean(a.is_vertex() && term::is_blank(a.name()?)),
            (Parsed::StrDt, [_, b]) if iri(b)? == rdf::LANG_STRING.as_str() => return Err(Failure::Error),
            (Parsed::StrDt, [a, b]) => Operand::from_literal(LiteralRef::new_typed_literal(
                simple(a)?,
                oxrdf::NamedNodeRef::new_unchecked(iri(b)?),
            )),
            (Parsed::Iri, [a]) if a.is_vertex() => iri(a).map(|_| a.clone())?,
            (Parsed::Iri, [a]) => {
                let resolved = match &self.environment.base_iri {
                    Some(base) => Iri::parse_unchecked(base.as_str()).resolve(simple(a)?),
                    None => Iri::parse(simple(a)?.to_owned()),
                };
                Operand::named(resolved.map_err(|_| Failure::Error)?.as_str())
            }
            (Parsed::BNode, [label]) => Operand::named(&format!("_:{}:{row}:{}", self.salt, simple(label)?)),
            (Parsed::Now, []) => {
                let now = humantime::format_rfc3339_millis(self.environment.now).to_string();
                Operand::from_literal(LiteralRef::new_typed_literal(&now, xsd::DATE_TIME))
            }
            (Parsed::Regex, [a, pattern, flags @ ..]) => {
                let regex = self.regex(simple(pattern)?, flags.first().map_or(Ok(""), simple)?)?;
                Operand::Boolean(regex.is_match(string(a)?))
            }
            (Parsed::Replace, [a, pattern, replacement, flags @ ..]) => {
                let flags = flags.first().map_or(Ok(""), simple)?;
                let regex = self.regex(simple(pattern)?, flags)?;
                let (text, replacement) = (string(a)?, simple(replacement)?);
                self.reserve(regexes::longest_result(&regex, text, replacement))?;
                let replaced = regexes::replace(&regex, text, replacement, flags.contains('q'));
                in_language_of(a, &replaced.ok_or(Failure::Error)?)?
            }
            (Parsed::SubStr, [a, start, length @ ..]) => {
                let length = length.first().map(position).transpose()?;
                in_language_of(a, &substring(string(a)?, position(start)?, length))?
            }
            (Parsed::Custom(datatype), [a]) => cast(datatype.as_ref(), a)?,
            (Parsed::Custom(_), _) => return Err(Failure::Error),
            _ => library::call(function, operands)?,
        })
    }

    fn regex(&mut self, pattern: &str, flags: &str) -> Outcome<Arc<Regex>> {
        if self.refusal.is_some() {
            return Err(Failure::Error);
        }
        let compiled = self.environment.regexes.get(pattern, flags, self.context);
        compiled.map_err(|refusal| self.refuse(refusal))?.ok_or(Failure::Error)
    }
}

fn calculate(arithmetic: Arithmetic, operands: &[Operand]) -> Outcome {
    if let [a, b] = operands
        && let (Some(a), Some(b)) = (Number::of(a.literal()?), Number::of(b.literal()?))
    {
        return a.calculate(arithmetic, b).map(Operand::from).ok_or(Failure::Error);
    }
    library::calculate(arithmetic, operands)
}

/// Any number, rounded as XPath does.
fn position(operand: &Operand) -> Outcome<f64> {
    Ok((f64::from(Number::of(operand.literal()?).ok_or(Failure::Error)?.double()) + 0.5).floor())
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

fn in_language_of(source: &Operand, text: &str) -> Outcome {
    Ok(Operand::from_literal(match source.literal()?.language() {
        Some(language) => LiteralRef::new_language_tagged_literal_unchecked(text, language),
        None => LiteralRef::new_simple_literal(text),
    }))
}

fn iri(operand: &Operand) -> Outcome<&str> {
    Some(operand.name()?).filter(|name| !term::is_blank(name)).ok_or(Failure::Error)
}

fn simple(operand: &Operand) -> Outcome<&str> {
    Some(operand.literal()?)
        .filter(|literal| literal.datatype() == xsd::STRING)
        .map(LiteralRef::value)
        .ok_or(Failure::Error)
}

fn string(operand: &Operand) -> Outcome<&str> {
    let literal = operand.literal()?;
    if literal.language().is_some() { Ok(literal.value()) } else { simple(operand) }
}

/// SPARQL's `||`: true if any is, whatever became of the others.
fn any(outcomes: impl Iterator<Item = Outcome<bool>>) -> Outcome<bool> {
    let mut result = Ok(false);
    for outcome in outcomes {
        match outcome {
            Ok(true) => return Ok(true),
            Err(failure) if result != Err(Failure::NeedsName) => result = Err(failure),
            _ => {}
        }
    }
    result
}
