//! Moves vertices and makes copies through the interface that the adaptation loop uses.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use rand::prelude::*;
use shoal_proto::{
    Address, ChangeCopySetsRequest, Channel, LocateRequest, Location, MeasureRequest, MoveRequest,
    NewCopySet, SetReplicasRequest, VertexMove, control_client::ControlClient,
};
use tokio::task::JoinSet;
use tonic::Status;

use crate::ClusterClient;

type Client = ControlClient<Channel>;

/// Ids are dense, apart from those of vertices that have lost their last quad.
const SPARE_IDS: u64 = 200;
const COPY_SETS: u64 = 12;
const PAUSE: Duration = Duration::from_millis(5);
const REPLICA_PAUSE: Duration = Duration::from_millis(100);

/// Moves random vertices to random shards, and makes and drops random copy sets of both forms, until it is dropped.
pub struct Mover {
    moved: Arc<AtomicUsize>,
    copied_bytes: Arc<AtomicUsize>,
    replicas_made: Arc<AtomicUsize>,
    tasks: JoinSet<()>,
}

impl Mover {
    pub fn start(cluster: &ClusterClient, seed: u64) -> Self {
        Self::among(&cluster.grpc(), seed, PAUSE)
    }

    pub fn among(shards: &[Address], seed: u64, pause: Duration) -> Self {
        let clients: Vec<_> = shards.iter().map(Client::at).collect();
        let moved = Arc::new(AtomicUsize::new(0));
        let (mut task, total) = (JoinSet::new(), Arc::clone(&moved));
        let copied_bytes = Arc::new(AtomicUsize::new(0));
        let copied = Arc::clone(&copied_bytes);
        task.spawn(async move {
            let mut rng = StdRng::seed_from_u64(seed);
            loop {
                // Some tests kill shards. All of them check that moves went through.
                total.fetch_add(move_some(&clients, &mut rng).await.unwrap_or(0), Ordering::Relaxed);
                copied.fetch_add(copy_some(&clients, &mut rng).await.unwrap_or(0), Ordering::Relaxed);
                tokio::time::sleep(pause).await;
            }
        });
        Self { moved, copied_bytes, replicas_made: Arc::default(), tasks: task }
    }

    /// Also gives one random shard after another a second pod, and takes it away again.
    pub fn with_replicas(mut self, cluster: &ClusterClient, seed: u64) -> Self {
        let (shards, made) = (cluster.grpc(), Arc::clone(&self.replicas_made));
        self.tasks.spawn(async move {
            let mut rng = StdRng::seed_from_u64(seed);
            loop {
                let shard = rng.random_range(0..shards.len());
                let mut first = Client::at(&shards[shard]);
                let mut second = Client::at(&shards[shard].of_replica(1).unwrap());
                let extra =
                    |extra| SetReplicasRequest { shard: shard as u32, base: None, extra: Some(extra) };
                while first.set_replicas(extra(1)).await.is_err()
                    || second.measure(MeasureRequest {}).await.is_err()
                {
                    tokio::time::sleep(REPLICA_PAUSE).await;
                }
                made.fetch_add(1, Ordering::Relaxed);
                tokio::time::sleep(REPLICA_PAUSE * rng.random_range(5..20)).await;
                while first.set_replicas(extra(0)).await.is_err() {
                    tokio::time::sleep(REPLICA_PAUSE).await;
                }
                tokio::time::sleep(REPLICA_PAUSE * rng.random_range(0..10)).await;
            }
        });
        self
    }

    pub fn replicas_made(&self) -> usize {
        self.replicas_made.load(Ordering::Relaxed)
    }

    pub fn copied_bytes(&self) -> usize {
        self.copied_bytes.load(Ordering::Relaxed)
    }

    pub fn moved(&self) -> usize {
        self.moved.load(Ordering::Relaxed)
    }
}

pub async fn owners(cluster: &ClusterClient) -> Vec<Location> {
    let clients = clients(cluster);
    let vertices = (0..id_limit(&clients).await.unwrap()).collect();
    clients[0].clone().locate(LocateRequest { vertices, sizes: true }).await.unwrap().into_inner().locations
}

/// Sends each vertex to the shard that `target` names for it.
pub async fn move_all(cluster: &ClusterClient, target: impl Fn(&Location) -> u32) {
    for locations in owners(cluster).await.chunks(1000) {
        let moves =
            locations.iter().map(|at| VertexMove { vertex: at.vertex, from: at.owner, to: target(at) });
        let moves = moves.filter(|step| step.from != step.to).collect();
        clients(cluster)[0].r#move(MoveRequest { moves }).await.unwrap();
    }
}

async fn some_vertices(clients: &[Client], rng: &mut StdRng) -> Result<Vec<u64>, Status> {
    let limit = id_limit(clients).await?;
    // Half come from the oldest ids, which are the vocabulary and the hubs.
    let limit = if rng.random() { limit } else { limit.min(100) };
    Ok((0..rng.random_range(1..40)).map(|_| rng.random_range(0..limit)).collect())
}

/// Replaces one of a few sets, and sometimes drops another.
async fn copy_some(clients: &[Client], rng: &mut StdRng) -> Result<usize, Status> {
    let (vertices, id) = (some_vertices(clients, rng).await?, rng.random_range(0..COPY_SETS));
    let shard = rng.random_range(0..clients.len() as u32);
    let set = NewCopySet {
        id,
        shard,
        origin: "test".into(),
        ids_only: rng.random(),
        starts: vertices.clone(),
        vertices,
    };
    let request =
        ChangeCopySetsRequest { drop: vec![id, rng.random_range(0..4 * COPY_SETS)], make: vec![set] };
    Ok(clients.choose(rng).unwrap().clone().change_copy_sets(request).await?.into_inner().bytes as usize)
}

async fn move_some(clients: &[Client], rng: &mut StdRng) -> Result<usize, Status> {
    let vertices = some_vertices(clients, rng).await?;
    let mut client = clients.choose(rng).unwrap().clone();
    let locations = client.locate(LocateRequest { vertices, sizes: true }).await?.into_inner().locations;
    let shards = clients.len() as u32;
    let moves = (locations.iter())
        .map(|at| VertexMove { vertex: at.vertex, from: at.owner, to: rng.random_range(0..shards) })
        .collect();
    Ok(client.r#move(MoveRequest { moves }).await?.into_inner().moved.len())
}

async fn id_limit(clients: &[Client]) -> Result<u64, Status> {
    let mut limit = SPARE_IDS;
    for client in clients {
        limit += client.clone().measure(MeasureRequest {}).await?.into_inner().vertices;
    }
    Ok(limit)
}

pub fn clients(cluster: &ClusterClient) -> Vec<Client> {
    cluster.grpc().iter().map(ControlClient::at).collect()
}

/// The owner of each vertex.
pub async fn placement(cluster: &ClusterClient) -> Vec<u32> {
    owners(cluster).await.iter().map(|at| at.owner).collect()
}
