//! Evaluates expressions over a table's rows.

use std::{mem::needs_drop, sync::Arc, time::SystemTime};

use serde::{Deserialize, Serialize};
use shoal_algebra::{Arithmetic, Comparison, Expression, QueryError, ScalarOp};
use shoal_model::{End, Id, hash::HashMap};

use super::{
    compare::{compare, truth},
    library,
    operand::ExpressionError,
    regexes::Regexes,
};
use crate::{
    MemoryCharge, QueryContext, VertexNames,
    expression::{ExpressionResult, Number, Operand},
    memory::hash_table_bytes,
    table::{Row, Table},
};

/// Bounds the cache of results, for tables whose rows all differ.
const MAX_CACHED_RESULTS: usize = 1 << 16;
/// The cache only saves time, so it gets at most the query's memory limit divided by this.
const CACHE_DIVISOR: usize = 32;
/// The memory of a computed text's allocation, besides the text.
const TEXT_OVERHEAD: usize = 32;
/// How many copies of its text a function holds: in the operands, in the library, as a result, and encoded.
const TEXT_COPIES: usize = 4;

/// The inputs of expressions that are the same for every row of a query, on every shard.
#[derive(Debug, Serialize, Deserialize)]
pub struct Environment {
    pub ids: Vec<Option<Id>>,
    pub base_iri: Option<String>,
    pub now: SystemTime,
    #[serde(skip)]
    pub(super) regexes: Regexes,
}

impl Environment {
    pub fn new(ids: Vec<Option<Id>>, base_iri: Option<String>, now: SystemTime) -> Self {
        Self { ids, base_iri, now, regexes: Regexes::default() }
    }

    /// An environment for a pipeline that has no expressions.
    pub fn unused() -> Self {
        Self::new(Vec::new(), None, SystemTime::UNIX_EPOCH)
    }
}

pub struct Evaluator<'a> {
    pub(super) environment: &'a Environment,
    table: &'a Table,
    names: Option<&'a VertexNames>,
    pub(super) context: &'a QueryContext,
    /// Counts the results returned so far, and their text.
    charge: MemoryCharge,
    /// Together with the row's number, this makes `BNODE(label)` differ between solutions.
    pub blank_scope: u64,
    /// An error that fails the whole query, whereas a type error fails only its expression.
    pub(super) fatal_error: Option<QueryError>,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        environment: &'a Environment,
        table: &'a Table,
        names: Option<&'a VertexNames>,
        context: &'a QueryContext,
    ) -> Self {
        Self {
            environment,
            table,
            names,
            context,
            charge: context.charge(),
            blank_scope: 0,
            fatal_error: None,
        }
    }

    /// Returns the charge for the results, which the caller keeps for as long as it keeps them.
    pub fn into_charge(self) -> MemoryCharge {
        self.charge
    }

    /// The rows in which the condition holds, and those that cannot be decided without names.
    pub fn passing(&mut self, condition: &Expression) -> Result<Vec<Row>, QueryError> {
        let passes = self.each_row(condition, |outcome| {
            outcome
                .and_then(|operand| truth(&operand))
                .unwrap_or_else(|failure| failure == ExpressionError::NeedsName)
        })?;
        Ok(self.table.rows().filter(|row| passes[*row as usize]).collect())
    }

    /// The expression's result for each row. It is evaluated once for each distinct combination of its
    /// variables.
    pub fn each_row<T: Clone>(
        &mut self,
        expression: &Expression,
        finish: impl Fn(ExpressionResult) -> T,
    ) -> Result<Vec<T>, QueryError> {
        let (table, columns, volatile) = (self.table, expression.columns(), expression.is_volatile());
        let mut cache = HashMap::<Vec<Option<End<'_>>>, T>::default();
        let (mut key, context) = (Vec::new(), self.context);
        self.charge.grow(table.len().saturating_mul(size_of::<T>()))?;
        let (mut cache_bytes, key_bytes) = (context.charge(), columns.len() * size_of::<Option<End<'_>>>());
        let bytes_for = |entries| hash_table_bytes::<(Vec<()>, T)>(entries) + entries * key_bytes;
        let max_cached = (context.memory_limit() / CACHE_DIVISOR / bytes_for(1)).min(MAX_CACHED_RESULTS);
        let results = context.collect_checked(table.rows().map(|row| {
            key.clear();
            key.extend(columns.iter().map(|column| table.term(table.get(row, *column))));
            cache.get(&key).cloned().unwrap_or_else(|| {
                let outcome = if self.fatal_error.is_some() {
                    Err(ExpressionError::Type)
                } else {
                    self.evaluate(expression, row)
                };
                // A result that owns nothing, such as a truth value or a number, keeps no text.
                let result = finish(if needs_drop::<T>() { self.keep(outcome) } else { outcome });
                if !volatile && cache.len() < max_cached {
                    cache.insert(key.clone(), result.clone());
                    cache_bytes.set(bytes_for(cache.capacity()));
                }
                result
            })
        }))?;
        self.fatal_error.take().map_or(Ok(results), Err)
    }

    fn keep(&mut self, outcome: ExpressionResult) -> ExpressionResult {
        let operand = outcome?;
        if operand.is_fresh() {
            self.charge.add(operand.size() + TEXT_OVERHEAD);
            self.reserve(0)?;
        }
        Ok(operand)
    }

    /// Checks that there is room for a function to work on this much text, since a short query can make any
    /// amount.
    pub(super) fn reserve(&mut self, text_bytes: usize) -> ExpressionResult<()> {
        let bytes = text_bytes.saturating_mul(TEXT_COPIES);
        self.context.check_memory(bytes).map_err(|fatal_error| self.fail_query(fatal_error))
    }

    pub(super) fn fail_query(&mut self, fatal_error: QueryError) -> ExpressionError {
        self.fatal_error.get_or_insert(fatal_error);
        ExpressionError::Type
    }

    fn evaluate(&mut self, expression: &Expression, row: Row) -> ExpressionResult {
        match expression {
            Expression::Variable(column) => {
                let value = self.table.get(row, *column);
                match value.as_vertex() {
                    Some(id) => Ok(Operand::Vertex {
                        id: Some(id),
                        name: self.names.and_then(|n| n.get(id)).map(Arc::from),
                    }),
                    None => {
                        self.table.literal(value).cloned().map(Operand::Literal).ok_or(ExpressionError::Type)
                    }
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

    fn test(&mut self, expression: &Expression, row: Row) -> ExpressionResult<bool> {
        truth(&self.evaluate(expression, row)?)
    }

    fn apply(&mut self, operation: &ScalarOp, arguments: &[Expression], row: Row) -> ExpressionResult {
        let holds = match (operation, arguments) {
            (ScalarOp::Or, _) => any(arguments.iter().map(|argument| self.test(argument, row)))?,
            (ScalarOp::And, _) => {
                !any(arguments.iter().map(|argument| self.test(argument, row).map(|holds| !holds)))?
            }
            (ScalarOp::Not, [a]) => !self.test(a, row)?,
            (ScalarOp::Bound, [a]) => self.evaluate(a, row).is_ok(),
            (ScalarOp::SameTerm, [a, b]) => self.evaluate(a, row)?.same_term(&self.evaluate(b, row)?)?,
            (ScalarOp::Compare(comparison), [a, b]) => {
                compare(*comparison, &self.evaluate(a, row)?, &self.evaluate(b, row)?)?
            }
            (ScalarOp::In, [a, list @ ..]) => {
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
            (ScalarOp::If, [condition, then, otherwise]) => {
                let branch = if self.test(condition, row)? { then } else { otherwise };
                return self.evaluate(branch, row);
            }
            (ScalarOp::Coalesce, _) => {
                let mut outcomes = arguments.iter().map(|argument| self.evaluate(argument, row));
                return outcomes
                    .find(|outcome| !matches!(outcome, Err(ExpressionError::Type)))
                    .unwrap_or(Err(ExpressionError::Type));
            }
            (ScalarOp::Calculate(arithmetic), _) => {
                return calculate(*arithmetic, &self.operands(arguments, row)?);
            }
            (ScalarOp::Call(function), _) => {
                let operands = self.operands(arguments, row)?;
                return self.call(function, &operands, row);
            }
            _ => return Err(ExpressionError::Type),
        };
        Ok(Operand::Boolean(holds))
    }

    fn operands(&mut self, arguments: &[Expression], row: Row) -> ExpressionResult<Vec<Operand>> {
        let mut bytes = 0;
        let operands = arguments.iter().map(|argument| {
            let operand = self.evaluate(argument, row)?;
            bytes += operand.size();
            self.reserve(bytes).map(|()| operand)
        });
        operands.collect()
    }
}

fn calculate(arithmetic: Arithmetic, operands: &[Operand]) -> ExpressionResult {
    if let [a, b] = operands
        && let (Some(a), Some(b)) = (Number::of(a.literal()?), Number::of(b.literal()?))
    {
        return a.calculate(arithmetic, b).map(Operand::from).ok_or(ExpressionError::Type);
    }
    library::calculate(arithmetic, operands)
}

/// A logical or with errors: it is true if any operand is, even if others failed.
fn any(outcomes: impl Iterator<Item = ExpressionResult<bool>>) -> ExpressionResult<bool> {
    let mut result = Ok(false);
    for outcome in outcomes {
        match outcome {
            Ok(true) => return Ok(true),
            Err(failure) if result != Err(ExpressionError::NeedsName) => result = Err(failure),
            _ => {}
        }
    }
    result
}
