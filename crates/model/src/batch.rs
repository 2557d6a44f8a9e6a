//! A write request, before its names have ids.

use bytes::Bytes;
use oxrdf::{GraphNameRef, LiteralRef, NamedOrBlankNodeRef, QuadRef, TermRef};
use serde::{Deserialize, Serialize};

use crate::{
    Corrupt, Direction, Edge, EdgeList, End, GraphOperation, Graphs, Id, Position,
    hash::{HashMap, HashSet},
    record::page::RunWriter,
    term,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Operation {
    Insert,
    Delete,
}

/// An index into a batch's names.
pub(crate) type NameIndex = u32;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Object {
    Name(NameIndex),
    /// A range of the batch's literal bytes.
    Literal(u32, u32),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Change {
    pub operation: Operation,
    pub subject: NameIndex,
    pub predicate: NameIndex,
    pub object: Object,
    pub graph: Option<NameIndex>,
}

/// A quad whose vertices are given by their stored names. `None` is the default graph.
#[derive(Clone, Copy, Debug)]
pub struct StoredQuad<'a> {
    pub subject: &'a str,
    pub predicate: &'a str,
    pub object: StoredTerm<'a>,
    pub graph: Option<&'a str>,
}

#[derive(Clone, Copy, Debug)]
pub enum StoredTerm<'a> {
    Name(&'a str),
    Literal(LiteralRef<'a>),
}

/// Quads to insert and delete, and operations on whole graphs, in order. Each name is stored once.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Batch {
    names: Vec<String>,
    literals: Bytes,
    pub(crate) changes: Vec<Change>,
    /// Each operation comes with the number of changes that precede it.
    pub(crate) graph_operations: Vec<(usize, GraphOperation<NameIndex>)>,
    /// The staged graph that receives all of the batch's quads.
    pub(crate) staging: Option<Id>,
    size: usize,
}

impl Batch {
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The number of quads in the batch.
    pub fn len(&self) -> usize {
        self.changes.len()
    }

    pub fn is_empty(&self) -> bool {
        self.changes.is_empty() && self.graph_operations.is_empty()
    }

    /// Redirects all quads to a staged graph, and drops the graph operations.
    pub fn into_staging(self, staging: Id) -> Self {
        Self { staging: Some(staging), graph_operations: Vec::new(), ..self }
    }

    /// Whether the batch goes to a staged graph, and so changes no query's answer.
    pub fn is_staged(&self) -> bool {
        self.staging.is_some()
    }

    pub fn inserts(&self) -> bool {
        self.changes.iter().any(|change| change.operation == Operation::Insert)
            || self.graph_operations.iter().any(|(_, operation)| operation.creates().is_some())
    }

    /// Whether the batch inserts an `rdf:langString` without a tag. RDF forbids that, so no parser would read it back
    /// from a dump.
    pub fn inserts_untagged_language_string(&self) -> bool {
        let inserts = self.changes.iter().filter(|change| change.operation == Operation::Insert);
        inserts.filter_map(|change| self.literal(change.object)).any(term::is_untagged_language_string)
    }

    /// The length of the largest inserted literal's text, in bytes.
    pub fn largest_inserted_literal(&self) -> Option<usize> {
        let inserts = self.changes.iter().filter(|change| change.operation == Operation::Insert);
        let largest =
            inserts.filter_map(|change| self.literal(change.object)).max_by_key(|bytes| bytes.len());
        Some(term::decode_literal(largest?).ok()?.value().len())
    }

    fn literal(&self, object: Object) -> Option<&[u8]> {
        let Object::Literal(start, end) = object else { return None };
        self.literals.get(start as usize..end as usize)
    }

    /// A change's subject and its edge from there, if `id` knows all of its names.
    pub(crate) fn edge(
        &self,
        change: &Change,
        graph: Id,
        id: impl Fn(NameIndex) -> Option<Id>,
    ) -> Option<(Id, Edge<'_>)> {
        let end = match change.object {
            Object::Name(object) => End::Vertex(id(object)?),
            literal => End::Literal(self.literal(literal)?),
        };
        Some((
            id(change.subject)?,
            Edge { direction: Direction::Out, predicate: id(change.predicate)?, graph, end },
        ))
    }

    /// Roughly the memory that the batch takes, in bytes.
    pub fn size(&self) -> usize {
        self.size
    }
}

/// A batch with the ids that its names had at one position.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ResolvedBatch {
    pub batch: Batch,
    pub ids: Vec<Option<Id>>,
    pub position: Position,
}

impl ResolvedBatch {
    /// How many of the predicates, classes and graph names that it inserts had no id.
    pub fn new_vocabulary(&self) -> usize {
        let id = |index: NameIndex| self.ids.get(index as usize).copied().flatten();
        let inserts = self.batch.changes.iter().filter(|change| change.operation == Operation::Insert);
        let names = inserts.flat_map(|change| {
            let class = match change.object {
                Object::Name(class) if id(change.predicate) == Some(Id::RDF_TYPE) => Some(class),
                _ => None,
            };
            [Some(change.predicate), change.graph, class]
        });
        names.flatten().filter(|name| id(*name).is_none()).collect::<HashSet<_>>().len()
    }

    /// Returns the number of quads that repeat an earlier one, and the other quads that may already be stored,
    /// grouped by subject. A quad may be stored only if all of its names have ids.
    pub fn repeats_and_candidates(&self, graphs: &Graphs) -> (u64, Vec<(Id, EdgeList)>) {
        let mut distinct = HashSet::with_capacity_and_hasher(self.batch.len(), Default::default());
        let mut known = Vec::new();
        for change in &self.batch.changes {
            // Each name is stored once in a batch, so its index can serve as an id.
            let place = |index| Some(Id(u64::from(index) + 1));
            let graph = change.graph.and_then(place).unwrap_or(Id::DEFAULT_GRAPH);
            if let Some((subject, edge)) = self.batch.edge(change, graph, place)
                && distinct.insert((subject, edge.predicate, edge.graph, edge.end))
            {
                let id = |index| *self.ids.get(index as usize)?;
                let name = change.graph.map_or(Some(Id::DEFAULT_GRAPH), id);
                let storage = self.batch.staging.or_else(|| graphs.storage_id(name?));
                known.extend(storage.and_then(|storage| self.batch.edge(change, storage, id)));
            }
        }
        known.sort_unstable();
        let mut run = RunWriter::default();
        let by_subject = known.chunk_by(|a, b| a.0 == b.0).map(|of_subject| {
            of_subject.iter().for_each(|(_, edge)| run.push(edge));
            (of_subject[0].0, EdgeList(run.take()))
        });
        ((self.batch.len() - distinct.len()) as u64, by_subject.collect())
    }
}

/// Builds a [`Batch`]. Callers must stop adding before [`Self::size`] reaches 4 GiB, past which offsets would wrap.
#[derive(Clone)]
pub struct BatchBuilder {
    blank_scope: String,
    names: HashMap<String, NameIndex>,
    name_bytes: usize,
    literals: Vec<u8>,
    changes: Vec<Change>,
    graph_operations: Vec<(usize, GraphOperation<NameIndex>)>,
    blank_name: String,
}

impl BatchBuilder {
    /// Blank node labels mean the same nodes in all batches with the same scope.
    pub fn new(blank_scope: String) -> Self {
        Self {
            blank_scope,
            names: HashMap::default(),
            name_bytes: 0,
            literals: Vec::new(),
            changes: Vec::new(),
            graph_operations: Vec::new(),
            blank_name: String::new(),
        }
    }

    pub fn size(&self) -> usize {
        let names = self.name_bytes + self.names.len() * size_of::<String>();
        names + self.literals.len() + size_of_val(&self.changes[..]) + size_of_val(&self.graph_operations[..])
    }

    pub fn push(&mut self, operation: Operation, quad: QuadRef<'_>) {
        let subject = match quad.subject {
            NamedOrBlankNodeRef::NamedNode(iri) => self.name(iri.as_str()),
            NamedOrBlankNodeRef::BlankNode(node) => self.blank(node.as_str()),
        };
        let predicate = self.name(quad.predicate.as_str());
        let object = self.term(quad.object);
        let graph = match quad.graph_name {
            GraphNameRef::DefaultGraph => None,
            GraphNameRef::NamedNode(iri) => Some(self.name(iri.as_str())),
            GraphNameRef::BlankNode(node) => Some(self.blank(node.as_str())),
        };
        self.changes.push(Change { operation, subject, predicate, object, graph });
    }

    pub fn push_stored(&mut self, operation: Operation, quad: StoredQuad<'_>) {
        let (subject, predicate) = (self.name(quad.subject), self.name(quad.predicate));
        let object = match quad.object {
            StoredTerm::Name(name) => Object::Name(self.name(name)),
            StoredTerm::Literal(literal) => self.term(literal.into()),
        };
        let graph = quad.graph.map(|name| self.name(name));
        self.changes.push(Change { operation, subject, predicate, object, graph });
    }

    pub fn push_graph_operation(&mut self, operation: GraphOperation<&str>) {
        let operation = operation.map(|name| self.name(name));
        self.graph_operations.push((self.changes.len(), operation));
    }

    /// Adds the quads of another batch.
    pub fn append(&mut self, batch: &Batch) -> Result<(), Corrupt> {
        let name =
            |index: NameIndex| batch.names.get(index as usize).map(String::as_str).ok_or(Corrupt("batch"));
        for change in &batch.changes {
            let object = match change.object {
                Object::Name(index) => StoredTerm::Name(name(index)?),
                literal => {
                    StoredTerm::Literal(term::decode_literal(batch.literal(literal).unwrap_or_default())?)
                }
            };
            let (subject, predicate) = (name(change.subject)?, name(change.predicate)?);
            let graph = change.graph.map(name).transpose()?;
            self.push_stored(change.operation, StoredQuad { subject, predicate, object, graph });
        }
        Ok(())
    }

    /// Sets the scope of the blank nodes that are pushed from now on.
    pub fn set_blank_scope(&mut self, scope: String) {
        self.blank_scope = scope;
    }

    /// Finishes a batch, and starts the next in the same scope.
    pub fn take(&mut self) -> Batch {
        std::mem::replace(self, Self::new(self.blank_scope.clone())).finish()
    }

    pub fn finish(self) -> Batch {
        let size = self.size();
        let mut names = vec![String::new(); self.names.len()];
        for (name, index) in self.names {
            names[index as usize] = name;
        }
        let Self { literals, changes, graph_operations, .. } = self;
        Batch { names, literals: literals.into(), changes, graph_operations, staging: None, size }
    }

    fn term(&mut self, term: TermRef<'_>) -> Object {
        match term {
            TermRef::NamedNode(iri) => Object::Name(self.name(iri.as_str())),
            TermRef::BlankNode(node) => Object::Name(self.blank(node.as_str())),
            TermRef::Literal(literal) => {
                let start = self.literals.len() as u32;
                term::write_literal(&mut self.literals, literal);
                Object::Literal(start, self.literals.len() as u32)
            }
        }
    }

    fn blank(&mut self, label: &str) -> NameIndex {
        let mut name = std::mem::take(&mut self.blank_name);
        name.clear();
        term::write_blank_name(&mut name, &self.blank_scope, label);
        let index = self.name(&name);
        self.blank_name = name;
        index
    }

    fn name(&mut self, name: &str) -> NameIndex {
        if let Some(index) = self.names.get(name) {
            return *index;
        }
        let index = self.names.len() as NameIndex;
        self.name_bytes += name.len();
        self.names.insert(name.to_owned(), index);
        index
    }
}
