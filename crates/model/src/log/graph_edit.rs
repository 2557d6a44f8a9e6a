//! What a write does to the list of graphs, and so under which storage id each of its quads goes.

use serde::{Deserialize, Serialize};

use crate::{Batch, GraphChange, Graphs, Id, Operation, WriteError, batch::NameIndex};

/// The most graphs that can be staged at one time.
const MAX_STAGINGS: usize = 1024;

/// A graph is given by its name, and `None` is the default graph.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum GraphOperation<Name> {
    Create {
        graph: Name,
        silent: bool,
    },
    Clear {
        graphs: GraphSet<Name>,
        silent: bool,
    },
    /// The default graph is always there, so dropping it clears it.
    Drop {
        graphs: GraphSet<Name>,
        silent: bool,
    },
    /// Replaces `to` with `from`, and drops `from`. Nothing happens if `from` does not exist.
    Move {
        from: Option<Name>,
        to: Option<Name>,
    },
    /// Opens a graph that no reader sees, for later batches to fill.
    Stage,
    /// Replaces a graph with a staged one.
    Switch {
        staging: Id,
        graph: Option<Name>,
    },
    Abandon {
        staging: Id,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum GraphSet<Name> {
    One(Option<Name>),
    Named,
    All,
}

impl<Name: Copy> GraphOperation<Name> {
    pub(crate) fn map<T>(self, mut name: impl FnMut(Name) -> T) -> GraphOperation<T> {
        let mut set = |graphs| match graphs {
            GraphSet::One(graph) => GraphSet::One(Option::map(graph, &mut name)),
            GraphSet::Named => GraphSet::Named,
            GraphSet::All => GraphSet::All,
        };
        match self {
            Self::Clear { graphs, silent } => GraphOperation::Clear { graphs: set(graphs), silent },
            Self::Drop { graphs, silent } => GraphOperation::Drop { graphs: set(graphs), silent },
            Self::Create { graph, silent } => GraphOperation::Create { graph: name(graph), silent },
            Self::Move { from, to } => GraphOperation::Move { from: from.map(&mut name), to: to.map(name) },
            Self::Stage => GraphOperation::Stage,
            Self::Switch { staging, graph } => GraphOperation::Switch { staging, graph: graph.map(name) },
            Self::Abandon { staging } => GraphOperation::Abandon { staging },
        }
    }

    /// The named graph that the operation may create.
    pub(crate) fn creates(self) -> Option<Name> {
        match self {
            Self::Create { graph, .. } => Some(graph),
            Self::Move { to: graph, .. } | Self::Switch { graph, .. } => graph,
            Self::Clear { .. } | Self::Drop { .. } | Self::Stage | Self::Abandon { .. } => None,
        }
    }
}

/// What a write did to the list of graphs, for the reply to its sender.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct GraphOutcome {
    /// Whether the write created a named graph.
    pub created: bool,
    pub staging: Option<Id>,
}

/// Edits a copy of the list of graphs, so that a write that fails leaves no trace.
pub(crate) struct GraphEdit<'a> {
    before: &'a Graphs,
    graphs: Graphs,
    batch: &'a Batch,
    ids: &'a [Option<Id>],
    result: EditedGraphs,
}

#[derive(Default)]
pub(crate) struct EditedGraphs {
    pub changes: Vec<GraphChange>,
    /// The storage id for each quad of the batch. `None` is a deletion from a graph that does not exist.
    pub storage_ids: Vec<Option<Id>>,
    pub outcome: GraphOutcome,
}

impl<'a> GraphEdit<'a> {
    /// `ids` must have an id for every name that the batch creates.
    pub fn run(
        before: &'a Graphs,
        batch: &'a Batch,
        ids: &'a [Option<Id>],
    ) -> Result<EditedGraphs, WriteError> {
        let mut edit = Self { before, graphs: before.clone(), batch, ids, result: EditedGraphs::default() };
        if let Some(storage) = batch.staging {
            edit.change(GraphChange::Stage { storage, writes: edit.writes_staged(storage)? + 1 });
        }
        let mut operations = batch.graph_operations.iter().peekable();
        for (at, quad) in batch.changes.iter().enumerate() {
            while let Some((_, operation)) = operations.next_if(|(before, _)| *before <= at) {
                edit.perform(*operation)?;
            }
            let storage = batch.staging.or_else(|| edit.storage_for(quad.graph, quad.operation));
            edit.result.storage_ids.push(storage);
        }
        operations.try_for_each(|(_, operation)| edit.perform(*operation))?;
        Ok(edit.result)
    }

    fn storage_for(&mut self, graph: Option<NameIndex>, operation: Operation) -> Option<Id> {
        let name = self.id(graph)?;
        self.graphs.storage_id(name).or_else(|| (operation == Operation::Insert).then(|| self.renew(name)))
    }

    fn perform(&mut self, operation: GraphOperation<NameIndex>) -> Result<(), WriteError> {
        match operation {
            GraphOperation::Create { graph, silent } => match self.existing(Some(graph)) {
                Some(_) if !silent => return Err(WriteError::GraphExists(self.name(graph))),
                _ => _ = self.storage_for(Some(graph), Operation::Insert),
            },
            GraphOperation::Clear { graphs, silent } => {
                self.members(graphs, silent)?.into_iter().for_each(|name| _ = self.renew(name))
            }
            GraphOperation::Drop { graphs, silent } => {
                for name in self.members(graphs, silent)? {
                    self.retire(name);
                }
            }
            GraphOperation::Move { from, to } => {
                let storage = self.id(from).and_then(|from| self.graphs.storage_id(from));
                if let Some((storage, name)) = storage.zip(self.id(to)).filter(|_| from != to) {
                    self.bind(name, storage);
                }
            }
            GraphOperation::Stage if self.graphs.staged().len() >= MAX_STAGINGS => {
                return Err(WriteError::Stagings(MAX_STAGINGS));
            }
            GraphOperation::Stage => {
                let storage = self.reserve();
                self.change(GraphChange::Stage { storage, writes: 0 });
                self.result.outcome.staging = Some(storage);
            }
            GraphOperation::Switch { staging, graph } => {
                self.writes_staged(staging)?;
                self.id(graph).into_iter().for_each(|name| self.bind(name, staging));
            }
            GraphOperation::Abandon { staging } => {
                self.writes_staged(staging)?;
                self.change(GraphChange::Retire(staging));
            }
        }
        if !self.graphs.contains(Id::DEFAULT_GRAPH) {
            self.renew(Id::DEFAULT_GRAPH);
        }
        Ok(())
    }

    fn members(&self, graphs: GraphSet<NameIndex>, silent: bool) -> Result<Vec<Id>, WriteError> {
        Ok(match graphs {
            GraphSet::One(Some(graph)) if !silent && self.existing(Some(graph)).is_none() => {
                return Err(WriteError::NoSuchGraph(self.name(graph)));
            }
            GraphSet::One(graph) => self.existing(graph).into_iter().collect(),
            GraphSet::Named => self.graphs.named().collect(),
            GraphSet::All => self.graphs.named().chain([Id::DEFAULT_GRAPH]).collect(),
        })
    }

    fn id(&self, graph: Option<NameIndex>) -> Option<Id> {
        graph.map_or(Some(Id::DEFAULT_GRAPH), |index| *self.ids.get(index as usize)?)
    }

    fn existing(&self, graph: Option<NameIndex>) -> Option<Id> {
        self.id(graph).filter(|name| self.graphs.contains(*name))
    }

    fn name(&self, graph: NameIndex) -> String {
        self.batch.names().get(graph as usize).cloned().unwrap_or_default()
    }

    fn writes_staged(&self, staging: Id) -> Result<u64, WriteError> {
        self.graphs.writes_staged(staging).ok_or(WriteError::NoSuchStaging(staging.0))
    }

    /// Makes the graph exist and be empty.
    fn renew(&mut self, name: Id) -> Id {
        let storage = self.reserve();
        self.bind(name, storage);
        storage
    }

    fn reserve(&mut self) -> Id {
        let storage = self.graphs.next_storage_id();
        self.change(GraphChange::Reserve(Id(storage.0 + 1)));
        storage
    }

    fn bind(&mut self, name: Id, storage: Id) {
        self.retire(name);
        self.change(GraphChange::Bind { name, storage });
        self.result.outcome.created |= !self.before.contains(name);
    }

    fn retire(&mut self, name: Id) {
        if let Some(storage) = self.graphs.storage_id(name) {
            self.change(GraphChange::Retire(storage));
        }
    }

    fn change(&mut self, change: GraphChange) {
        self.graphs.apply(change);
        self.result.changes.push(change);
    }
}
