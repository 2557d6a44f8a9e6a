//! Replaces a graph of any size: many entries fill a graph that no reader sees, and one more puts it
//! in the old one's place.

use std::sync::Arc;

use shoal_model::{Batch, BatchBuilder, Corrupt, GraphOperation, Id};

use crate::{
    failure::{Failure, Kind},
    node::Node,
    writes::{self, Written},
};

pub async fn open(node: &Arc<Node>) -> Result<(Id, Written), Failure> {
    let written = writes::perform(node, GraphOperation::Stage).await?;
    Ok((written.graphs.staging.ok_or(Corrupt("reply from the writer"))?, written))
}

pub async fn abandon(node: &Arc<Node>, staging: Id) -> Result<Written, Failure> {
    writes::perform(node, GraphOperation::Abandon { staging }).await
}

/// Puts the staging in the place of the graph with this name. For `new_url`, see [`writes::write_at`].
pub async fn switch(
    node: &Arc<Node>,
    staging: Id,
    graph: Option<&str>,
    new_url: Option<&str>,
) -> Result<Written, Failure> {
    let mut batch = BatchBuilder::new(String::new());
    batch.push_graph_operation(GraphOperation::Switch { staging, graph });
    writes::write_at(node, batch.finish(), false, new_url).await
}

/// The staging of one request. It opens with its first batch, and is abandoned when dropped.
pub struct Staging {
    node: Arc<Node>,
    id: Option<Id>,
}

impl Staging {
    pub fn new(node: &Arc<Node>) -> Self {
        Self { node: node.clone(), id: None }
    }

    pub fn is_open(&self) -> bool {
        self.id.is_some()
    }

    pub async fn add(&mut self, batch: Batch) -> Result<Id, Failure> {
        let added = async {
            let id = match self.id {
                Some(id) => id,
                None => *self.id.insert(open(&self.node).await?.0),
            };
            writes::write(&self.node, batch.into_staging(id), false).await.map(|_| id)
        };
        // Whatever became of this batch, the graph is as it was.
        added.await.map_err(|failure| match failure.kind {
            Kind::OutcomeUnknown => {
                Kind::Unavailable.because("the graph was not replaced: the writer or the log went away")
            }
            _ => failure,
        })
    }

    /// Adds the last batch, and replaces the graph with this name.
    pub async fn switch(
        mut self,
        last: Batch,
        graph: Option<&str>,
        new_url: Option<&str>,
    ) -> Result<Written, Failure> {
        let staging = self.add(last).await?;
        let written = switch(&self.node, staging, graph, new_url).await?;
        self.id = None;
        Ok(written)
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        if let Some(id) = self.id {
            // If this fails too, the staging expires.
            let node = self.node.clone();
            tokio::spawn(async move { abandon(&node, id).await.map(drop) });
        }
    }
}
