//! Replaces a graph of any size: many entries fill a graph that no reader sees, and one more puts it in the old one's place.

use std::sync::Arc;

use shoal_model::{Batch, Corrupt, GraphOperation, Id};

use super::writes::{WriteOptions, Writes, Written};
use crate::{Failure, FailureKind};

impl Writes {
    pub async fn open_staging(&self) -> Result<(Id, Written), Failure> {
        let written = self.change_graphs(GraphOperation::Stage, WriteOptions::default()).await?;
        Ok((written.graphs.staging.ok_or(Corrupt("reply from the writer"))?, written))
    }

    pub async fn abandon_staging(&self, staging: Id) -> Result<Written, Failure> {
        self.change_graphs(GraphOperation::Abandon { staging }, WriteOptions::default()).await
    }

    /// Puts the staging in the place of the graph with this name.
    pub async fn switch_to_staging(
        &self,
        staging: Id,
        graph: Option<&str>,
        new_graph_url: Option<&str>,
    ) -> Result<Written, Failure> {
        self.change_graphs(
            GraphOperation::Switch { staging, graph },
            WriteOptions { count: false, new_graph_url },
        )
        .await
    }
}

/// The staging of one request. It opens with its first batch, and is abandoned when dropped.
pub struct Staging {
    writes: Arc<Writes>,
    id: Option<Id>,
}

impl Staging {
    pub fn new(writes: Arc<Writes>) -> Self {
        Self { writes, id: None }
    }

    pub fn is_open(&self) -> bool {
        self.id.is_some()
    }

    pub async fn add(&mut self, batch: Batch) -> Result<Id, Failure> {
        let added = async {
            let id = match self.id {
                Some(id) => id,
                None => *self.id.insert(self.writes.open_staging().await?.0),
            };
            self.writes.write(batch.into_staging(id), WriteOptions::default()).await.map(|_| id)
        };
        // Whatever became of this batch, the graph is as it was.
        added.await.map_err(|failure| match failure.kind {
            FailureKind::OutcomeUnknown => FailureKind::Unavailable
                .because("the graph was not replaced: the writer or the log went away"),
            _ => failure,
        })
    }

    /// Adds the last batch, and replaces the graph with this name.
    pub async fn switch(
        mut self,
        last: Batch,
        graph: Option<&str>,
        new_graph_url: Option<&str>,
    ) -> Result<Written, Failure> {
        let staging = self.add(last).await?;
        let written = self.writes.switch_to_staging(staging, graph, new_graph_url).await?;
        self.id = None;
        Ok(written)
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        if let Some(id) = self.id {
            // If this fails too, the staging expires.
            let writes = self.writes.clone();
            tokio::spawn(async move { writes.abandon_staging(id).await.map(drop) });
        }
    }
}
