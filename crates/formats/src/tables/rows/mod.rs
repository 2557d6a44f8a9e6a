//! Turns records into triples.

mod checker;
mod comments;
mod identity;
mod properties;
mod third_column;

use oxrdf::{Literal, NamedNode, Triple, vocab::rdf};

use crate::tables::{
    Error, Ids, IriBuilder, Options,
    error::excerpt,
    rows::{
        checker::RowChecker,
        comments::CommentChecker,
        identity::{EdgeId, IdChecker, Properties},
        properties::{HOLDS_CONTROL, PropertyReader, RowValues},
    },
    schema::{
        Schema,
        column::{Column, Role, position},
        headerless::is_run_together,
        id_spaces,
    },
    syntax::record::Record,
    values::ids,
};

pub struct RowMapper {
    iris: IriBuilder,
    columns: Vec<Column>,
    options: Options,
    named: bool,
    /// Whether edges go both ways, unless their row says otherwise.
    undirected: bool,
    /// The columns whose ids are numbers in the sampled rows.
    numbered: Vec<usize>,
    has_integer_ids: bool,
    /// The properties of which Neptune's `(single)` allows a vertex one value.
    single: Vec<NamedNode>,
    comments: CommentChecker,
    row_checker: RowChecker,
    property_reader: PropertyReader,
    id_checker: IdChecker,
}

impl RowMapper {
    pub fn new(
        mut schema: Schema,
        undirected: bool,
        iris: IriBuilder,
        options: &Options,
    ) -> Result<Self, Error> {
        let context = options.context.clone().unwrap_or_default();
        id_spaces::assign(&mut schema.columns, schema.dialect, &context, options)
            .map_err(|why| Error::fatal(schema.preamble.max(1), 1, why))?;
        let has_integer_ids = id_columns(&schema.columns)
            .any(|index| schema.rows.iter().any(|row| ids::is_digits(row.get(index))));
        Ok(Self {
            numbered: numbered(&schema.columns, &schema.rows),
            has_integer_ids,
            single: schema
                .columns
                .iter()
                .filter(|column| column.single)
                .map(|column| iris.property(&column.name))
                .collect(),
            comments: CommentChecker::new(&schema, options),
            row_checker: RowChecker::new(&schema, options),
            property_reader: PropertyReader::new(&schema, iris.clone(), options),
            id_checker: IdChecker {
                context,
                dialect: schema.dialect,
                allow_duplicates: options.allow_duplicate_ids,
            },
            iris,
            columns: schema.columns,
            options: options.clone(),
            named: schema.named,
            undirected,
        })
    }

    /// Returns no triples for a comment, a blank row or a repeated header, and at least one for any other.
    pub fn triples(&mut self, record: &Record) -> Result<Vec<Triple>, Error> {
        if record.width() == 0 {
            return self.comments.check(record).map(|()| Vec::new());
        }
        if self.row_checker.is_header(record)? {
            return Ok(Vec::new());
        }
        self.row_checker.check(record)?;
        let [id, source, target] =
            [Role::Id, Role::Source, Role::Target].map(|role| position(&self.columns, role));
        if let (Some(source), Some(target)) = (source, target) {
            let ends = (self.vertex(record, source)?, self.vertex(record, target)?);
            let values = self.property_reader.read(record, &self.columns)?;
            return self.edge(record, id, ends, values);
        }
        let id = id.unwrap_or_default();
        let vertex = self.vertex(record, id)?;
        let RowValues { mut labels, properties, .. } = self.property_reader.read(record, &self.columns)?;
        labels.extend_from_slice(self.id_checker.context.labels());
        self.id_checker.check_vertex((record, id), &vertex, &labels, &properties)?;
        for property in properties.iter().filter(|(name, _)| self.single.contains(name)) {
            self.id_checker.check_single((record, id), &vertex, property)?;
        }
        // A vertex exists in RDF only if it is in a triple, so a bare one gets a class.
        if labels.is_empty() && properties.is_empty() {
            labels.push("vertex".into());
        }
        let types = labels.iter().map(|label| Triple::new(vertex.clone(), rdf::TYPE, self.iris.class(label)));
        Ok(types.chain(describe(&vertex, properties)).collect())
    }

    fn id<'a>(&self, record: &'a Record, index: usize) -> Option<&'a str> {
        Some(record.get(index))
            .filter(|text| !text.is_empty() && !self.options.null.iter().any(|null| null == text))
    }

    fn lacks_number(&self, record: &Record, index: usize) -> bool {
        self.options.ids != Some(Ids::Verbatim)
            && self.numbered.contains(&index)
            && self.id(record, index).is_some_and(ids::means_no_number)
    }

    fn vertex(&self, record: &Record, index: usize) -> Result<NamedNode, Error> {
        let (column, id) = (&self.columns[index], record.get(index));
        let fault = if self.id(record, index).is_none() {
            "is empty; --lenient skips such rows"
        } else if self.lacks_number(record, index) {
            ids::MISSING
        } else if id.contains(char::is_control) {
            HOLDS_CONTROL
        } else if !self.named && !record.cells[index].quoted && is_run_together(id) {
            "looks like several cells; give --delimiter, or --columns source,target if it is one"
        } else if !self.named && id.starts_with('(') && !id.contains(')') {
            "looks like the start of a tuple; save the file with tabs, or give --columns source,target if it is whole"
        } else {
            match ids::normalize(id, self.options.ids, self.has_integer_ids) {
                Ok(id) => return Ok(self.iris.vertex_in(column.space.as_deref(), &id)),
                Err(doubt) => doubt,
            }
        };
        let role = match column.role {
            Role::Source => "source",
            Role::Target => "target",
            _ => "id",
        };
        Err(record.reject(index, format!("the {role} {} {fault}", excerpt(id))))
    }

    fn edge(
        &self,
        record: &Record,
        id_column: Option<usize>,
        (source, target): (NamedNode, NamedNode),
        RowValues { labels, mut properties, undirected }: RowValues,
    ) -> Result<Vec<Triple>, Error> {
        let label = labels.first().or(self.id_checker.context.labels().first());
        let predicate = self.iris.property(label.map_or("edge", String::as_str));
        let mut triples = Vec::new();
        if self.options.undirected.or(undirected).unwrap_or(self.undirected) && source != target {
            triples.push(Triple::new(target.clone(), predicate.clone(), source.clone()));
        }
        let plain = Triple::new(source, predicate, target);
        for edge in self.edge_resources(record, id_column, &plain, &mut properties)? {
            triples.extend([
                Triple::new(edge.clone(), rdf::SUBJECT, plain.subject.clone()),
                Triple::new(edge.clone(), rdf::PREDICATE, plain.predicate.clone()),
                Triple::new(edge.clone(), rdf::OBJECT, plain.object.clone()),
            ]);
            triples.extend(describe(&edge, std::mem::take(&mut properties)));
        }
        triples.insert(0, plain);
        Ok(triples)
    }

    fn edge_resources(
        &self,
        record: &Record,
        id_column: Option<usize>,
        plain: &Triple,
        properties: &mut Properties,
    ) -> Result<Vec<NamedNode>, Error> {
        if let Some(index) = id_column
            && let Some(id) = self.id(record, index)
        {
            if self.lacks_number(record, index) {
                return Err(record.reject(index, format!("the id {} {}", excerpt(id), ids::MISSING)));
            }
            let edge = self.iris.edge(id);
            if self.id_checker.claim_edge((record, index), &edge, plain, properties)? == EdgeId::Available {
                return Ok(vec![edge]);
            }
            properties.push((self.iris.property("id"), Literal::from(id)));
        }
        self.id_checker.name_edge(record, &self.iris, plain, properties)
    }
}

fn id_columns(columns: &[Column]) -> impl Iterator<Item = usize> {
    [Role::Id, Role::Source, Role::Target].into_iter().filter_map(|role| position(columns, role))
}

/// The columns of ids that hold numbers. A column with few values is judged together with the others.
fn numbered(columns: &[Column], rows: &[Record]) -> Vec<usize> {
    let cells = |index: usize| rows.iter().map(move |row| row.get(index));
    let together = ids::are_numbers(id_columns(columns).flat_map(cells));
    id_columns(columns).filter(|index| together || ids::are_numbers(cells(*index))).collect()
}

fn describe(subject: &NamedNode, properties: Properties) -> impl Iterator<Item = Triple> {
    properties.into_iter().map(|(name, value)| Triple::new(subject.clone(), name, value))
}
