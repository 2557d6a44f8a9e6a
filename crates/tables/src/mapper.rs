//! Turns records into triples.

use oxrdf::{Literal, NamedNode, Triple, vocab::rdf};

use crate::{
    Error, Ids, Names, Options,
    column::{Column, Role, position},
    comments::Comments,
    describe::{Describer, Description, HOLDS_CONTROL},
    error::shown,
    headless::is_run_together,
    identity::{Identities, Properties},
    ids,
    record::Record,
    shape::Shape,
    spaces,
    survey::Survey,
};

pub struct Mapper {
    names: Names,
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
    comments: Comments,
    shape: Shape,
    describer: Describer,
    identities: Identities,
}

impl Mapper {
    pub fn new(mut survey: Survey, undirected: bool, names: Names, options: &Options) -> Result<Self, Error> {
        let context = options.context.clone().unwrap_or_default();
        spaces::link(&mut survey.columns, survey.dialect, &context, options)
            .map_err(|why| Error::fatal(survey.preamble.max(1), 1, why))?;
        let has_integer_ids = id_columns(&survey.columns)
            .any(|index| survey.rows.iter().any(|row| ids::is_digits(row.get(index))));
        Ok(Self {
            numbered: numbered(&survey.columns, &survey.rows),
            has_integer_ids,
            single: survey
                .columns
                .iter()
                .filter(|column| column.single)
                .map(|column| names.property(&column.name))
                .collect(),
            comments: Comments::new(&survey, options),
            shape: Shape::new(&survey, options),
            describer: Describer::new(&survey, names.clone(), options),
            identities: Identities {
                context,
                dialect: survey.dialect,
                allow_duplicates: options.allow_duplicate_ids,
            },
            names,
            columns: survey.columns,
            options: options.clone(),
            named: survey.named,
            undirected,
        })
    }

    /// No triples for a comment, a blank row or a repeated header, and at least one for any other.
    pub fn triples(&mut self, record: &Record) -> Result<Vec<Triple>, Error> {
        if record.width() == 0 {
            return self.comments.check(record).map(|()| Vec::new());
        }
        if self.shape.is_header(record)? {
            return Ok(Vec::new());
        }
        self.shape.check(record)?;
        let [id, source, target] =
            [Role::Id, Role::Source, Role::Target].map(|role| position(&self.columns, role));
        if let (Some(source), Some(target)) = (source, target) {
            let ends = (self.vertex(record, source)?, self.vertex(record, target)?);
            let description = self.describer.describe(record, &self.columns)?;
            return self.edge(record, id, ends, description);
        }
        let id = id.unwrap_or_default();
        let vertex = self.vertex(record, id)?;
        let Description { mut labels, properties, .. } = self.describer.describe(record, &self.columns)?;
        labels.extend_from_slice(self.identities.context.labels());
        self.identities.check_vertex((record, id), &vertex, &labels, &properties)?;
        for property in properties.iter().filter(|(name, _)| self.single.contains(name)) {
            self.identities.check_single((record, id), &vertex, property)?;
        }
        // RDF has no vertex without a triple.
        if labels.is_empty() && properties.is_empty() {
            labels.push("vertex".into());
        }
        let types =
            labels.iter().map(|label| Triple::new(vertex.clone(), rdf::TYPE, self.names.class(label)));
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
            match ids::settle(id, self.options.ids, self.has_integer_ids) {
                Ok(id) => return Ok(self.names.vertex_in(column.space.as_deref(), &id)),
                Err(doubt) => doubt,
            }
        };
        let role = match column.role {
            Role::Source => "source",
            Role::Target => "target",
            _ => "id",
        };
        Err(record.reject(index, format!("the {role} {} {fault}", shown(id))))
    }

    fn edge(
        &self,
        record: &Record,
        id_column: Option<usize>,
        (source, target): (NamedNode, NamedNode),
        Description { labels, mut properties, undirected }: Description,
    ) -> Result<Vec<Triple>, Error> {
        let label = labels.first().or(self.identities.context.labels().first());
        let predicate = self.names.property(label.map_or("edge", String::as_str));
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
                return Err(record.reject(index, format!("the id {} {}", shown(id), ids::MISSING)));
            }
            let edge = self.names.edge(id);
            if self.identities.claim_edge((record, index), &edge, plain, properties)? {
                return Ok(vec![edge]);
            }
            properties.push((self.names.property("id"), Literal::from(id)));
        }
        self.identities.name_edge(record, &self.names, plain, properties)
    }
}

fn id_columns(columns: &[Column]) -> impl Iterator<Item = usize> {
    [Role::Id, Role::Source, Role::Target].into_iter().filter_map(|role| position(columns, role))
}

/// A column with few values of its own is judged together with the other columns of ids.
fn numbered(columns: &[Column], rows: &[Record]) -> Vec<usize> {
    let cells = |index: usize| rows.iter().map(move |row| row.get(index));
    let together = ids::are_numbers(id_columns(columns).flat_map(cells));
    id_columns(columns).filter(|index| together || ids::are_numbers(cells(*index))).collect()
}

fn describe(subject: &NamedNode, properties: Properties) -> impl Iterator<Item = Triple> {
    properties.into_iter().map(|(name, value)| Triple::new(subject.clone(), name, value))
}
