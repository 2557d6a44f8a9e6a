//! `GROUP BY` and the aggregates. Most can be worked out in parts, on the shards, and then merged.

use oxrdf::{Literal, LiteralRef};
use serde::{Deserialize, Serialize};
use shoal_model::{
    hash::HashSet,
    term::{self, encode_literal},
};

use super::{Classes, classes};
use crate::{
    Context, Names, QueryError,
    expression::{Environment, Evaluator, Expression, Number, Operand, OrderKey, Outcome},
    memory::hash_table_bytes,
    table::{Cell, Column, Row, Table, Value},
};

/// A group's list of rows, and the result of one aggregate with the text of a number.
const GROUP_BYTES: usize = 192;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Grouping {
    pub keys: Vec<Column>,
    pub aggregates: Vec<Aggregate>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Aggregate {
    pub into: Column,
    pub fold: Fold,
    /// `None` is `*`. It is a variable for the folds that pick one of its values.
    pub argument: Option<Expression>,
    /// Rows of a group that agree in these columns count once.
    pub distinct: Option<Vec<Column>>,
}

/// An error in any row, or an unbound argument, leaves all but `Count` and `Sample` unbound.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Fold {
    Count,
    Sum,
    /// In parts it needs a second column, for their counts.
    Average {
        spare: Column,
    },
    /// Of partial sums, and of the counts in this column.
    MergedAverage {
        counts: Column,
    },
    Min,
    Max,
    Sample,
    Concat(String),
}

type Tools<'a> = (&'a Environment, &'a Names, &'a Context);

impl Grouping {
    pub fn output(&self) -> impl Iterator<Item = Column> {
        self.keys.iter().copied().chain(self.aggregates.iter().map(|aggregate| aggregate.into))
    }

    pub fn input(&self) -> Vec<Column> {
        let read = |aggregate: &Aggregate| {
            let of_argument = aggregate.argument.iter().flat_map(Expression::columns);
            of_argument.chain(aggregate.distinct.iter().flatten().copied()).collect::<Vec<_>>()
        };
        self.keys.iter().copied().chain(self.aggregates.iter().flat_map(read)).collect()
    }

    /// The columns whose vertices have to be named first.
    pub fn named(&self) -> Vec<Column> {
        let named = |aggregate: &Aggregate| {
            let reads_terms = matches!(aggregate.fold, Fold::Min | Fold::Max | Fold::Concat(_));
            let argument =
                aggregate.argument.as_ref().filter(|argument| reads_terms || argument.may_need_names());
            argument.map(Expression::columns).unwrap_or_default()
        };
        self.aggregates.iter().flat_map(named).collect()
    }

    pub fn ignores_repeats(&self) -> bool {
        let ignores = |one: &Aggregate| {
            one.distinct.is_some() || matches!(one.fold, Fold::Min | Fold::Max | Fold::Sample)
        };
        self.aggregates.iter().all(ignores)
    }

    /// The grouping for any part of the rows, and the one that merges the results.
    pub fn in_parts(&self) -> Option<(Self, Self)> {
        let (mut partial, mut merging) = (Vec::new(), Vec::new());
        for aggregate in &self.aggregates {
            let Aggregate { into, fold, distinct: None, .. } = aggregate else { return None };
            let merge = match *fold {
                Fold::Average { spare } => {
                    partial.push(Aggregate {
                        into: spare,
                        fold: Fold::Count,
                        argument: None,
                        distinct: None,
                    });
                    partial.push(Aggregate { fold: Fold::Sum, ..aggregate.clone() });
                    Fold::MergedAverage { counts: spare }
                }
                _ => {
                    partial.push(aggregate.clone());
                    if *fold == Fold::Count { Fold::Sum } else { fold.clone() }
                }
            };
            merging.push(Aggregate {
                into: *into,
                fold: merge,
                argument: Some(Expression::Variable(*into)),
                distinct: None,
            });
        }
        let grouping = |aggregates| Self { keys: self.keys.clone(), aggregates };
        Some((grouping(partial), grouping(merging)))
    }

    /// Without keys there is one group, even of no rows.
    pub fn apply(&self, mut table: Table, tools: Tools<'_>) -> Result<Table, QueryError> {
        let only_counts_rows = |one: &Aggregate| one.argument.is_none() && one.distinct.is_none();
        if self.keys.is_empty() && self.aggregates.iter().all(only_counts_rows) {
            let (mut group, count) = (table.sibling(1), number(Number::count(table.len() as u64)));
            self.aggregates.iter().for_each(|one| group.set_cells(one.into, [Some(count.clone())]));
            return Ok(group);
        }
        table.intern_literals()?;
        let Classes { class_of: group_of, first_rows, charge: _charge } =
            classes(&table, &self.keys, tools.2)?;
        let mut groups = if self.keys.is_empty() { table.sibling(1) } else { table.subset(&first_rows) };
        groups.keep_columns(&self.keys);
        for aggregate in &self.aggregates {
            tools.2.check_time()?;
            let _members = tools.2.reserve(groups.len() * GROUP_BYTES + size_of_val(&group_of[..]))?;
            let members = members(&table, &group_of, groups.len(), aggregate.distinct.as_deref(), tools.2)?;
            groups.set_new_cells(aggregate.into, aggregate.fold(&table, &members, tools)?)?;
        }
        Ok(groups)
    }
}

/// The rows of each group.
fn members(
    table: &Table,
    group_of: &[Row],
    groups: usize,
    distinct: Option<&[Column]>,
    context: &Context,
) -> Result<Vec<Vec<Row>>, QueryError> {
    let classes = distinct.map(|columns| classes(table, columns, context)).transpose()?;
    let mut seen_bytes = context.charge();
    let (mut members, mut seen) = (vec![Vec::new(); groups], HashSet::default());
    context.gather(table.rows().zip(group_of).map(|(row, group)| {
        if classes.as_ref().is_none_or(|classes| seen.insert((*group, classes.class_of[row as usize]))) {
            members[*group as usize].push(row);
            seen_bytes.set(hash_table_bytes::<(Row, Row)>(seen.capacity()));
        }
    }))?;
    Ok(members)
}

impl Aggregate {
    fn fold(
        &self,
        table: &Table,
        groups: &[Vec<Row>],
        tools: Tools<'_>,
    ) -> Result<Vec<Option<Cell>>, QueryError> {
        let count = |count: usize| Number::count(count as u64);
        let Some(argument) = &self.argument else {
            return tools.2.gather(groups.iter().map(|rows| Some(number(count(rows.len())))));
        };
        let (mut evaluator, context) = (Evaluator::new(tools.0, table, Some(tools.1), tools.2), tools.2);
        let mut sums = |argument: &Expression| {
            let values = evaluator.each_row(argument, |value| Number::of(value.ok()?.literal().ok()?))?;
            let sum =
                |rows: &Vec<Row>| rows.iter().try_fold(count(0), |sum, row| sum.plus(values[*row as usize]?));
            context.gather(groups.iter().map(sum))
        };
        let cell = |row: Row| table.cell(row, argument.as_variable()?);
        Ok(match &self.fold {
            Fold::Count => {
                let is_bound = match argument.as_variable() {
                    Some(column) => {
                        table.rows().map(|row| table.get(row, column) != Value::UNBOUND).collect()
                    }
                    None => evaluator.each_row(argument, |value| value.is_ok())?,
                };
                let bound = |rows: &Vec<Row>| rows.iter().filter(|row| is_bound[**row as usize]).count();
                context.gather(groups.iter().map(|rows| Some(number(count(bound(rows))))))?
            }
            Fold::Sum => context.gather(sums(argument)?.into_iter().map(|sum| sum.map(number)))?,
            Fold::Average { .. } => {
                let mean =
                    |(sum, rows): (Option<Number>, &Vec<Row>)| sum?.mean(count(rows.len())).map(number);
                context.gather(sums(argument)?.into_iter().zip(groups).map(mean))?
            }
            Fold::MergedAverage { counts } => {
                let mean = |(sum, count): (Option<Number>, Option<Number>)| sum?.mean(count?).map(number);
                context.gather(
                    sums(argument)?.into_iter().zip(sums(&Expression::Variable(*counts))?).map(mean),
                )?
            }
            Fold::Min | Fold::Max => {
                let keys = evaluator.each_row(argument, OrderKey::from)?;
                let extreme = |rows: &Vec<Row>| {
                    let key = |row: &&Row| &keys[**row as usize];
                    // Unbound sorts first, and leaves both without a value.
                    let least = cell(*rows.iter().min_by_key(key)?)?;
                    if self.fold == Fold::Min { Some(least) } else { cell(*rows.iter().max_by_key(key)?) }
                };
                context.gather(groups.iter().map(extreme))?
            }
            Fold::Sample => groups.iter().map(|rows| rows.iter().copied().find_map(cell)).collect(),
            Fold::Concat(separator) => {
                let values = evaluator.each_row(argument, Outcome::ok)?;
                let mut charge = context.charge();
                let concatenation = |rows: &Vec<Row>| {
                    let texts = rows.iter().map(|row| text(values[*row as usize].as_ref()?));
                    let Some(texts) = texts.collect::<Option<Vec<_>>>() else { return Ok(None) };
                    let bytes = texts.iter().map(|text| text.len() + separator.len()).sum();
                    charge.grow(bytes)?;
                    // The text is joined first, and then encoded.
                    context.check_memory(bytes + size_of_val(&texts[..])).and(context.check_time())?;
                    Ok(Some(literal(LiteralRef::new_simple_literal(&texts.join(separator)))))
                };
                groups.iter().map(concatenation).collect::<Result<_, QueryError>>()?
            }
        })
    }
}

/// As `STR` would give it.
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
