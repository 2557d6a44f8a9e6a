//! SPARQL updates, as operations that each add to one batch for the writer.

mod modify;

use oxrdf::{GraphNameRef, QuadRef, TermRef};
use shoal_algebra::QueryError;
use shoal_model::{BatchBuilder, GraphOperation, GraphSet, Operation};
use spargebra::{
    GraphUpdateOperation,
    algebra::{GraphPattern, GraphTarget},
    term::{GraphName, GraphNamePattern, GroundQuad, GroundTerm, NamedNodePattern, Quad},
};

pub use self::modify::Modify;
use crate::{
    ParseOptions, syntax,
    syntax::{OperationSource, SyntaxTree},
};

pub struct Update {
    tree: SyntaxTree<spargebra::Update>,
    sources: Vec<OperationSource>,
}

/// One operation, as the user wrote it. A graph that is `None` is the default graph.
pub enum UpdateOperation<'a> {
    Data(QuadData<'a>),
    Graph(GraphOperation<&'a str>),
    Load {
        source: &'a str,
        into: Option<&'a str>,
        silent: bool,
    },
    Modify(Modify<'a>),
    /// `ADD`, `COPY` or `MOVE`. Running `copy` inserts the quads of one graph into the other.
    Transfer {
        kind: GraphTransfer,
        from: Option<&'a str>,
        to: Option<&'a str>,
        silent: bool,
        copy: Modify<'a>,
    },
}

/// The quads of `INSERT DATA` or `DELETE DATA`.
pub enum QuadData<'a> {
    Insert(&'a [Quad]),
    Delete(&'a [GroundQuad]),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GraphTransfer {
    Add,
    Copy,
    Move,
}

impl Update {
    pub fn parse(text: &str, options: &ParseOptions) -> Result<Self, QueryError> {
        let (tree, sources) = syntax::parse_update_as_written(text, options)?;
        Ok(Self { tree, sources })
    }

    pub fn operations(&self) -> Result<Vec<UpdateOperation<'_>>, QueryError> {
        self.sources.iter().filter_map(|written| self.operation(written).transpose()).collect()
    }

    /// Returns `None` for a transfer from a graph to itself, and for declarations that no operation follows.
    fn operation(&self, written: &OperationSource) -> Result<Option<UpdateOperation<'_>>, QueryError> {
        use GraphUpdateOperation::*;
        // The parser expands a transfer into a copy and the drops around it. Only the copy is needed here.
        let mut operations = self.tree.operations[written.operations.clone()].iter();
        let Some(operation) = operations.find(|it| written.transfer.is_none() || !matches!(it, Drop { .. }))
        else {
            return Ok(None);
        };
        Ok(Some(match operation {
            InsertData { data } => UpdateOperation::Data(QuadData::Insert(data)),
            DeleteData { data } => UpdateOperation::Data(QuadData::Delete(data)),
            Create { silent, graph } => {
                UpdateOperation::Graph(GraphOperation::Create { graph: graph.as_str(), silent: *silent })
            }
            Clear { silent, graph } => {
                UpdateOperation::Graph(GraphOperation::Clear { graphs: graph_set(graph), silent: *silent })
            }
            Drop { silent, graph } => {
                UpdateOperation::Graph(GraphOperation::Drop { graphs: graph_set(graph), silent: *silent })
            }
            Load { silent, source, destination } => {
                let into =
                    if let GraphName::NamedNode(iri) = destination { Some(iri.as_str()) } else { None };
                UpdateOperation::Load { source: source.as_str(), into, silent: *silent }
            }
            DeleteInsert { delete, insert, using, pattern } => {
                let modify = self
                    .tree
                    .with_stack(|_| Modify::compile(delete, insert, using, pattern, &written.base))?;
                let Some(kind) = written.transfer else { return Ok(Some(UpdateOperation::Modify(modify))) };
                let from = match &**pattern {
                    GraphPattern::Graph { name: NamedNodePattern::NamedNode(iri), .. } => Some(iri.as_str()),
                    _ => None,
                };
                let to = match insert.first().map(|quad| &quad.graph_name) {
                    Some(GraphNamePattern::NamedNode(iri)) => Some(iri.as_str()),
                    _ => None,
                };
                UpdateOperation::Transfer { kind, from, to, silent: written.is_silent, copy: modify }
            }
        }))
    }
}

impl UpdateOperation<'_> {
    /// Whether what the operation writes depends on what the store holds.
    pub fn reads(&self) -> bool {
        matches!(self, Self::Modify(_) | Self::Transfer { .. })
    }
}

impl QuadData<'_> {
    pub fn add_to(&self, batch: &mut BatchBuilder) {
        match self {
            Self::Insert(quads) => {
                for Quad { subject, predicate, object, graph_name } in *quads {
                    batch
                        .push(Operation::Insert, QuadRef::new(subject, predicate, object, graph(graph_name)));
                }
            }
            Self::Delete(quads) => {
                for GroundQuad { subject, predicate, object, graph_name } in *quads {
                    let object: TermRef<'_> = match object {
                        GroundTerm::NamedNode(iri) => iri.into(),
                        GroundTerm::Literal(literal) => literal.into(),
                    };
                    batch
                        .push(Operation::Delete, QuadRef::new(subject, predicate, object, graph(graph_name)));
                }
            }
        }
    }
}

fn graph_set(target: &GraphTarget) -> GraphSet<&str> {
    match target {
        GraphTarget::NamedNode(iri) => GraphSet::One(Some(iri.as_str())),
        GraphTarget::DefaultGraph => GraphSet::One(None),
        GraphTarget::NamedGraphs => GraphSet::Named,
        GraphTarget::AllGraphs => GraphSet::All,
    }
}

fn graph(name: &GraphName) -> GraphNameRef<'_> {
    match name {
        GraphName::NamedNode(iri) => iri.into(),
        GraphName::DefaultGraph => GraphNameRef::DefaultGraph,
    }
}
