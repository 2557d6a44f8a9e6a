//! Asks the shards where vertices are. A vertex that does not exist is left out of every answer.

use futures::future::try_join_all;
use shoal_planners::{
    Location, ShardId, VertexId,
    judge::{Layout, VertexLocation},
    sedge::RecordInfo,
};
use shoal_proto::LocateRequest;

use crate::client::{
    pods::{Client, READ_TIMEOUT},
    shards::{ClusterClient, ShardError},
};

const VERTICES_PER_CALL: usize = 10_000;

impl ClusterClient {
    pub async fn layout(&self, vertices: &[VertexId]) -> Result<Layout, ShardError> {
        let pods = self.replicas().into_iter().map(|replicas| replicas.pods()).collect();
        let mut layout = Layout { pods, ..Layout::default() };
        for (vertices, asked_shard) in vertices.chunks(VERTICES_PER_CALL).zip((0..self.count()).cycle()) {
            for at in self.ask(asked_shard, vertices.to_vec(), false).await? {
                let routes =
                    at.routes.iter().rev().map(|route| (route.set, route.shard as ShardId)).collect();
                let (full_copies, ids_only_copies) = (shards(&at.keepers), shards(&at.ids_only_keepers));
                layout.locations.insert(
                    at.vertex,
                    VertexLocation { owner: at.owner as ShardId, full_copies, ids_only_copies, routes },
                );
            }
        }
        Ok(layout)
    }

    pub async fn locate(&self, vertices: &[VertexId]) -> Result<Vec<(VertexId, Location)>, ShardError> {
        let records = self.records(vertices).await?.into_iter();
        Ok(records
            .map(|(vertex, record)| (vertex, Location { shard: record.owner, bytes: record.bytes }))
            .collect())
    }

    /// The owner, size and copies of each vertex. A vertex that moves meanwhile is left out.
    pub async fn records(&self, vertices: &[VertexId]) -> Result<Vec<(VertexId, RecordInfo)>, ShardError> {
        let mut found = Vec::with_capacity(vertices.len());
        for (vertices, asked_shard) in vertices.chunks(VERTICES_PER_CALL).zip((0..self.count()).cycle()) {
            // Any shard knows the owner, but only the owner knows the size.
            let owners = self.ask(asked_shard, vertices.to_vec(), true).await?;
            let calls = (0..self.count()).map(|shard| {
                let owned = owners.iter().filter(|at| at.owner as ShardId == shard && at.bytes.is_none());
                self.ask(shard, owned.map(|at| at.vertex).collect(), true)
            });
            let sizes = try_join_all(calls).await?;
            found.extend(owners.iter().chain(sizes.iter().flatten()).filter_map(|at| {
                Some((
                    at.vertex,
                    RecordInfo { owner: at.owner as ShardId, bytes: at.bytes?, copies: shards(&at.keepers) },
                ))
            }));
        }
        Ok(found)
    }

    async fn ask(
        &self,
        shard: ShardId,
        vertices: Vec<VertexId>,
        sizes: bool,
    ) -> Result<Vec<shoal_proto::Location>, ShardError> {
        if vertices.is_empty() {
            return Ok(Vec::new());
        }
        let request = &LocateRequest { vertices, sizes };
        let call = |mut pod: Client| async move { pod.locate(request.clone()).await };
        Ok(self.pods(shard)?.any(READ_TIMEOUT, call).await?.locations)
    }
}

fn shards(numbers: &[u32]) -> Vec<ShardId> {
    numbers.iter().map(|shard| *shard as ShardId).collect()
}
