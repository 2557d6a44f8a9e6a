//! Computes the groups and aggregates of a table.

use oxrdf::{Literal, LiteralRef};
use shoal_algebra::{Aggregate, AggregateFunction, Column, Expression, Grouping, QueryError};
use shoal_model::{hash::HashSet, term, term::encode_literal};

use crate::{
    QueryContext,
    expression::{Evaluator, ExpressionResult, Number, Operand, OrderKey},
    memory::hash_table_bytes,
    operators::{EvaluationScope, RowGroups, group_rows},
    table::{Cell, Row, Table, Value},
};

/// The memory of one group: its list of rows, and one aggregate's result as the text of a number.
const GROUP_BYTES: usize = 192;

/// Returns a row for each group. Without keys there is one group, even if the table is empty.
pub fn aggregate(
    grouping: &Grouping,
    mut table: Table,
    scope: EvaluationScope<'_>,
) -> Result<Table, QueryError> {
    let only_counts_rows = |one: &Aggregate| one.argument.is_none() && one.distinct.is_none();
    if grouping.keys.is_empty() && grouping.aggregates.iter().all(only_counts_rows) {
        let (mut group, count) = (table.with_unbound_rows(1), number(Number::count(table.len() as u64)));
        grouping.aggregates.iter().for_each(|one| group.set_cells(one.into, [Some(count.clone())]));
        return Ok(group);
    }
    table.intern_literals()?;
    let RowGroups { group_of, first_rows, charge: _charge } =
        group_rows(&table, &grouping.keys, scope.context)?;
    let mut groups =
        if grouping.keys.is_empty() { table.with_unbound_rows(1) } else { table.subset(&first_rows) };
    groups.keep_columns(&grouping.keys);
    for aggregate in &grouping.aggregates {
        scope.context.check_time()?;
        let _members = scope.context.reserve(groups.len() * GROUP_BYTES + size_of_val(&group_of[..]))?;
        let members = members(&table, &group_of, groups.len(), aggregate.distinct.as_deref(), scope.context)?;
        groups.set_new_cells(aggregate.into, aggregate_groups(aggregate, &table, &members, scope)?)?;
    }
    Ok(groups)
}

/// The rows of each group. Of rows that agree in the `distinct` columns, only the first is listed.
fn members(
    table: &Table,
    group_of: &[Row],
    groups: usize,
    distinct: Option<&[Column]>,
    context: &QueryContext,
) -> Result<Vec<Vec<Row>>, QueryError> {
    let values = distinct.map(|columns| group_rows(table, columns, context)).transpose()?;
    let mut seen_bytes = context.charge();
    let (mut members, mut seen) = (vec![Vec::new(); groups], HashSet::default());
    context.collect_checked(table.rows().zip(group_of).map(|(row, group)| {
        if values.as_ref().is_none_or(|values| seen.insert((*group, values.group_of[row as usize]))) {
            members[*group as usize].push(row);
            seen_bytes.set(hash_table_bytes::<(Row, Row)>(seen.capacity()));
        }
    }))?;
    Ok(members)
}

/// Computes one aggregate for each group.
fn aggregate_groups(
    aggregate: &Aggregate,
    table: &Table,
    groups: &[Vec<Row>],
    scope: EvaluationScope<'_>,
) -> Result<Vec<Option<Cell>>, QueryError> {
    let count = |count: usize| Number::count(count as u64);
    let Some(argument) = &aggregate.argument else {
        return scope.context.collect_checked(groups.iter().map(|rows| Some(number(count(rows.len())))));
    };
    let (mut evaluator, context) =
        (Evaluator::new(scope.environment, table, Some(scope.names), scope.context), scope.context);
    let mut sums = |argument: &Expression| {
        let values = evaluator.each_row(argument, |value| Number::of(value.ok()?.literal().ok()?))?;
        let sum =
            |rows: &Vec<Row>| rows.iter().try_fold(count(0), |sum, row| sum.plus(values[*row as usize]?));
        context.collect_checked(groups.iter().map(sum))
    };
    let cell = |row: Row| table.cell(row, argument.as_variable()?);
    Ok(match &aggregate.function {
        AggregateFunction::Count => {
            let is_bound = match argument.as_variable() {
                Some(column) => table.rows().map(|row| table.get(row, column) != Value::UNBOUND).collect(),
                None => evaluator.each_row(argument, |value| value.is_ok())?,
            };
            let bound = |rows: &Vec<Row>| rows.iter().filter(|row| is_bound[**row as usize]).count();
            context.collect_checked(groups.iter().map(|rows| Some(number(count(bound(rows))))))?
        }
        AggregateFunction::Sum => {
            context.collect_checked(sums(argument)?.into_iter().map(|sum| sum.map(number)))?
        }
        AggregateFunction::Average { .. } => {
            let mean = |(sum, rows): (Option<Number>, &Vec<Row>)| sum?.mean(count(rows.len())).map(number);
            context.collect_checked(sums(argument)?.into_iter().zip(groups).map(mean))?
        }
        AggregateFunction::MergedAverage { counts } => {
            let mean = |(sum, count): (Option<Number>, Option<Number>)| sum?.mean(count?).map(number);
            context.collect_checked(
                sums(argument)?.into_iter().zip(sums(&Expression::Variable(*counts))?).map(mean),
            )?
        }
        AggregateFunction::Min | AggregateFunction::Max => {
            let keys = evaluator.each_row(argument, OrderKey::from)?;
            let extreme = |rows: &Vec<Row>| {
                let key = |row: &&Row| &keys[**row as usize];
                // An unbound value sorts first, and leaves both the minimum and the maximum unbound.
                let least = cell(*rows.iter().min_by_key(key)?)?;
                if aggregate.function == AggregateFunction::Min {
                    Some(least)
                } else {
                    cell(*rows.iter().max_by_key(key)?)
                }
            };
            context.collect_checked(groups.iter().map(extreme))?
        }
        AggregateFunction::Sample => groups.iter().map(|rows| rows.iter().copied().find_map(cell)).collect(),
        AggregateFunction::Concat(separator) => {
            let values = evaluator.each_row(argument, ExpressionResult::ok)?;
            let mut charge = context.charge();
            let concatenation = |rows: &Vec<Row>| {
                let texts = rows.iter().map(|row| text(values[*row as usize].as_ref()?));
                let Some(texts) = texts.collect::<Option<Vec<_>>>() else { return Ok(None) };
                let bytes = texts.iter().map(|text| text.len() + separator.len()).sum();
                charge.grow(bytes)?;
                // The joined text and its encoded copy exist at the same time.
                context.check_memory(bytes + size_of_val(&texts[..])).and(context.check_time())?;
                Ok(Some(literal(LiteralRef::new_simple_literal(&texts.join(separator)))))
            };
            groups.iter().map(concatenation).collect::<Result<_, QueryError>>()?
        }
    })
}

/// The text that `STR` would give for the operand.
fn text(operand: &Operand) -> Option<&str> {
    operand
        .literal()
        .map(LiteralRef::value)
        .or(operand.name())
        .ok()
        .filter(|text| !operand.is_vertex() || !term::is_blank(text))
}

fn number(number: Number) -> Cell {
    literal(Literal::as_ref(&number.literal()))
}

fn literal(literal: LiteralRef<'_>) -> Cell {
    Cell::Literal(encode_literal(literal).into())
}
