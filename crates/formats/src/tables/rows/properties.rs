//! Reads a row's labels and properties.

use oxrdf::Literal;

use crate::tables::{
    Decimal, Error, IriBuilder, Options,
    error::excerpt,
    rows::{identity::Properties, third_column::ThirdColumnGuesser},
    schema::{
        Schema,
        column::{Column, Role, position, property_name},
        dialect::Dialect,
        plain_header,
    },
    syntax::record::Record,
    values::{Datatype, ValueParser, arrays, attributes, dates, numbers::NumberParser},
};

/// Bounds the memory that one row's arrays can take.
const MAX_ITEMS: usize = 100_000;

pub const HOLDS_CONTROL: &str =
    "holds a line end, a tab or a control character; check the quotes, --delimiter and --encoding";

/// What a row says besides its ids.
#[derive(Default)]
pub struct RowValues {
    pub labels: Vec<String>,
    pub properties: Properties,
    /// Set if the row says whether its edge goes both ways.
    pub undirected: Option<bool>,
}

pub struct PropertyReader {
    iris: IriBuilder,
    values: ValueParser,
    options: Options,
    dialect: Dialect,
    edges: bool,
    third: ThirdColumnGuesser,
}

impl PropertyReader {
    pub fn new(schema: &Schema, iris: IriBuilder, options: &Options) -> Self {
        // Semicolons are what spreadsheets write where the comma is the decimal mark.
        let mut numbers = NumberParser::new(options.decimal, schema.syntax.delimiter != b';');
        let delimiter = options.array_delimiter();
        let cells = || schema.rows.iter().flat_map(|row| schema.columns.iter().zip(&row.cells));
        for (column, cell) in cells() {
            if (column.is_numeric() || column.role == Role::Third)
                && !may_be_list(column, &cell.text, options)
            {
                cell.text.split(delimiter).for_each(|item| numbers.learn(item));
            }
        }
        let dated = cells().filter(|(column, _)| column.datatype.is_some_and(Datatype::has_date));
        let date_order = options
            .date_order
            .or_else(|| dates::shared_order(dated.flat_map(|(_, cell)| cell.text.split(delimiter))));
        Self {
            iris,
            values: ValueParser { numbers, date_order, dialect: schema.dialect },
            options: options.clone(),
            dialect: schema.dialect,
            edges: position(&schema.columns, Role::Source).is_some(),
            third: ThirdColumnGuesser::default(),
        }
    }

    pub fn read(&mut self, record: &Record, columns: &[Column]) -> Result<RowValues, Error> {
        let mut found = RowValues::default();
        for (index, column) in columns.iter().enumerate() {
            let value = self.value(record, index, column);
            if column.role == Role::Third {
                self.third.check_not_adjacency(record, value)?;
            }
            if let Some(text) = value {
                self.add(&mut found, column, text).map_err(|why| record.reject(index, why))?;
            }
        }
        Ok(found)
    }

    fn value<'a>(&self, record: &'a Record, index: usize, column: &Column) -> Option<&'a str> {
        let cell = record.cells.get(index).filter(|cell| !self.options.null.contains(&cell.text))?;
        let is_text =
            column.role == Role::Property && column.datatype.is_none_or(|kind| kind == Datatype::Text);
        let written = &record.text[cell.span.clone()];
        if is_text && self.options.keep_spaces && !cell.text.is_empty() && written.trim() == cell.text {
            return Some(written);
        }
        // A program that quotes every cell has no other way to write "no value".
        let quotes_tell = || self.dialect != Dialect::Plain || record.cells.iter().any(|cell| !cell.quoted);
        let has_value = !cell.text.is_empty() || (cell.quoted && is_text && !column.array && quotes_tell());
        has_value.then_some(&cell.text)
    }

    fn add(&mut self, found: &mut RowValues, column: &Column, text: &str) -> Result<(), String> {
        found.labels.extend(column.label.clone());
        if let (Some(name), Some(undirected)) = (&column.direction, plain_header::is_undirected(text)) {
            found.undirected = Some(undirected);
            let name = self.iris.property(&property_name(name, self.options.keep_case));
            found.properties.push((name, Literal::from(text)));
            return Ok(());
        }
        match column.role {
            Role::Third if text.starts_with('{') => found.properties.extend(self.attributes(text)?),
            Role::Third => {
                let column = self.third.column(text)?;
                self.add(found, &column, text)?;
            }
            Role::Label => self.add_labels(found, text)?,
            _ if column.name.is_empty() => {}
            _ if column.array => self.add_array(found, column, text)?,
            _ => found.properties.push((self.iris.property(&column.name), self.literal(column, text)?)),
        }
        if found.labels.len() + found.properties.len() > MAX_ITEMS {
            return Err(format!("the row has more than {MAX_ITEMS} values"));
        }
        Ok(())
    }

    fn add_labels(&self, found: &mut RowValues, text: &str) -> Result<(), String> {
        if self.edges {
            found.labels.push(text.to_owned());
        } else {
            let labels = arrays::items(text, self.options.array_delimiter());
            found.labels.extend(labels.filter(|label| !label.is_empty()).take(MAX_ITEMS + 1));
        }
        match found.labels.iter().find(|label| label.contains(char::is_control)) {
            Some(label) => Err(format!("the label {} {HOLDS_CONTROL}", excerpt(label))),
            None => Ok(()),
        }
    }

    /// An array is a set in Neptune, and a list elsewhere.
    fn add_array(&mut self, found: &mut RowValues, column: &Column, text: &str) -> Result<(), String> {
        if may_be_list(column, text, &self.options) {
            return Err(format!(
                "{} in the column {} may be one number or several; give --decimal or --array-delimiter",
                excerpt(text),
                excerpt(&column.name)
            ));
        }
        let delimiter = self.options.array_delimiter();
        let texts: Vec<_> = match self.dialect {
            Dialect::Neo4j => text.split(delimiter).take(MAX_ITEMS + 1).map(str::to_owned).collect(),
            _ => arrays::items(text, delimiter).filter(|item| !item.is_empty()).take(MAX_ITEMS + 1).collect(),
        };
        let items = texts.iter().map(|text| self.literal(column, text)).collect::<Result<Vec<_>, _>>()?;
        if self.dialect != Dialect::Neptune {
            found.properties.push((self.iris.list(&column.name), arrays::list(&items)));
        }
        let name = self.iris.property(&column.name);
        found.properties.extend(items.into_iter().map(|item| (name.clone(), item)));
        Ok(())
    }

    fn literal(&mut self, column: &Column, text: &str) -> Result<Literal, String> {
        let literal = self.values.literal(text, column.datatype.unwrap_or(Datatype::Text), column.zone);
        literal.map_err(|why| format!("{} in the column {} {why}", excerpt(text), excerpt(&column.name)))
    }

    fn attributes(&self, text: &str) -> Result<Properties, String> {
        let unread = || {
            format!(
                "{} holds more than plain strings and numbers; --third-column ignore leaves it out",
                excerpt(text)
            )
        };
        // Python writes numbers in one way, whatever the file's delimiter suggests.
        let numbers = NumberParser::new(Some(Decimal::Point), true);
        let mut values = ValueParser { numbers, date_order: None, dialect: Dialect::Plain };
        let attributes = attributes::parse(text).filter(|all| all.len() <= MAX_ITEMS).ok_or_else(unread)?;
        let property = |(name, value, datatype)| {
            Ok((self.iris.property(name), values.literal(value, datatype, None).map_err(|_| unread())?))
        };
        attributes.into_iter().map(property).collect()
    }
}

/// `1,2` in an array of numbers is one item with a decimal comma, or two.
fn may_be_list(column: &Column, text: &str, options: &Options) -> bool {
    column.array
        && column.is_numeric()
        && options.decimal.is_none()
        && options.array_delimiter.is_none()
        && text.contains(',')
        && !text.contains(options.array_delimiter())
}
