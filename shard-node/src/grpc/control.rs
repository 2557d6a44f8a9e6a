//! The service by which the adaptation loop measures the shards, and moves and copies vertices.

use std::sync::Arc;

use shoal_cluster::{
    admin::{CopySetSizes, PodMeasurement, StatusReporter},
    maintenance::{Scaler, ScalingStatus},
    read::Reader,
    telemetry::Telemetry,
    write::{
        Submitter,
        commands::{ChangeCopySets, MoveVertices, SetReplicas, VertexMove},
    },
};
use shoal_model::{CopySet, Form, Id, Membership, Replicas, ShardId};
use shoal_proto::{
    ChangeCopySetsReply, ChangeCopySetsRequest, CopySetContents, CopySetUse, CopySets, ListCopySetsRequest,
    LocateRequest, Location, Locations, MeasureRequest, Measurement, MoveReply, MoveRequest, NewCopySet,
    Observation, ObserveRequest, ReadCopySetsRequest, ReplicaCount, Route, ScaleReply, ScaleRequest,
    SetReplicasReply, SetReplicasRequest, control_server::Control,
};
use tonic::{Request, Response, Status};

use super::{observation, to_status};

pub(super) struct ControlService {
    pub status: Arc<StatusReporter>,
    pub reader: Arc<Reader>,
    pub submitter: Arc<Submitter>,
    pub scaler: Arc<Scaler>,
    pub telemetry: Arc<Telemetry>,
    pub set_sizes: CopySetSizes,
    /// A random number that tells the counters of this process from those of an earlier one.
    pub process: u64,
}

#[tonic::async_trait]
impl Control for ControlService {
    async fn measure(&self, _: Request<MeasureRequest>) -> Result<Response<Measurement>, Status> {
        if let Some(why) = self.status.data_loss() {
            return Err(Status::data_loss(why));
        }
        let PodMeasurement { pod, status, replicas, awaits_restore } =
            self.status.measure().await.map_err(to_status)?;
        let count = |Replicas { base, extra }| ReplicaCount { base: base.into(), extra: extra.into() };
        Ok(Response::new(Measurement {
            replica: pod.replica.into(),
            replicas: replicas.into_iter().map(count).collect(),
            process: self.process,
            awaits_restore,
            shard: status.shard.into(),
            position: status.position,
            vertices: status.vertices,
            record_bytes: status.record_bytes,
            quads: status.quads,
            copies: status.copies,
            copy_bytes: status.copy_bytes,
            local_queries: status.total.local_queries,
            distributed_queries: status.total.distributed_queries,
            cut_traversals: status.total.cut_traversals,
            uncut_traversals: status.total.uncut_traversals,
            vertices_received: status.total.vertices_received,
        }))
    }

    async fn observe(&self, _: Request<ObserveRequest>) -> Result<Response<Observation>, Status> {
        Ok(Response::new(observation::take(&self.telemetry)))
    }

    async fn locate(&self, request: Request<LocateRequest>) -> Result<Response<Locations>, Status> {
        let snapshot = &self.reader.at_head().await.map_err(to_status)?.snapshot;
        let ids = request.get_ref().vertices.iter().copied().map(Id);
        let is_sized = |id: &Id| request.get_ref().sizes && snapshot.owns(*id);
        let owned: Vec<_> = ids.clone().filter(is_sized).collect();
        let mut records = snapshot.records(&owned).await.map_err(to_status)?.into_iter();
        let locations = ids.filter_map(|id| {
            let bytes = is_sized(&id).then(|| records.next()).flatten().map(|record| record.size() as u64);
            let (owner, copies) = (snapshot.catalog().owner(id)?.0.into(), snapshot.catalog().copies());
            let [keepers, ids_only_keepers] = [Form::Full, Form::IdsOnly].map(|wanted| {
                copies
                    .holders(id)
                    .filter(|(_, form)| *form == wanted)
                    .map(|(shard, _)| shard.0.into())
                    .collect()
            });
            let routes =
                copies.sets_for_start(id).map(|set| Route { set: set.id, shard: set.shard.0.into() });
            Some(Location { vertex: id.0, owner, bytes, keepers, ids_only_keepers, routes: routes.collect() })
        });
        Ok(Response::new(Locations { locations: locations.collect() }))
    }

    async fn r#move(&self, request: Request<MoveRequest>) -> Result<Response<MoveReply>, Status> {
        let moves = request.get_ref().moves.iter();
        let moves = moves
            .filter_map(|m| Some(VertexMove { id: Id(m.vertex), from: shard(m.from)?, to: shard(m.to)? }));
        let committed = self.submitter.execute(MoveVertices(moves.collect())).await.map_err(to_status)?;
        Ok(Response::new(MoveReply {
            moved: numbers(&committed.moved),
            bytes: committed.bytes,
            position: committed.position,
        }))
    }

    async fn list_copy_sets(&self, _: Request<ListCopySetsRequest>) -> Result<Response<CopySets>, Status> {
        let snapshot = &self.reader.at_head().await.map_err(to_status)?.snapshot;
        let copies = snapshot.catalog().copies();
        let uses = self.telemetry.trails.uses(|id| copies.set(id).is_some());
        let sets = self.set_sizes.list(snapshot).await.map_err(to_status)?.into_iter();
        let sets = sets.map(|(set, bytes)| CopySetUse {
            id: set.id,
            origin: set.origin.clone(),
            vertices: set.vertices.len() as u64,
            bytes,
            uses: uses.get(&set.id).copied().unwrap_or(0),
        });
        Ok(Response::new(CopySets { sets: sets.collect(), process: self.process }))
    }

    async fn read_copy_sets(
        &self,
        request: Request<ReadCopySetsRequest>,
    ) -> Result<Response<CopySetContents>, Status> {
        let snapshot = &self.reader.at_head().await.map_err(to_status)?.snapshot;
        let sets = request.get_ref().ids.iter().filter_map(|id| snapshot.catalog().copies().set(*id));
        let sets = sets.map(|set| NewCopySet {
            id: set.id,
            shard: set.shard.0.into(),
            origin: set.origin.clone(),
            ids_only: set.form == Form::IdsOnly,
            vertices: numbers(&set.vertices),
            starts: numbers(&set.starts),
        });
        Ok(Response::new(CopySetContents { sets: sets.collect() }))
    }

    async fn change_copy_sets(
        &self,
        request: Request<ChangeCopySetsRequest>,
    ) -> Result<Response<ChangeCopySetsReply>, Status> {
        let ChangeCopySetsRequest { drop, make } = request.into_inner();
        let ids = |numbers: Vec<u64>| numbers.into_iter().map(Id).collect();
        let make = make.into_iter().filter_map(|set| {
            let (vertices, starts) = (ids(set.vertices), ids(set.starts));
            Some(Arc::new(CopySet {
                id: set.id,
                shard: shard(set.shard)?,
                origin: set.origin,
                form: if set.ids_only { Form::IdsOnly } else { Form::Full },
                vertices,
                starts,
            }))
        });
        let change = ChangeCopySets { drop, make: make.collect() };
        let committed = self.submitter.execute(change).await.map_err(to_status)?;
        Ok(Response::new(ChangeCopySetsReply { bytes: committed.bytes, position: committed.position }))
    }

    async fn set_replicas(
        &self,
        request: Request<SetReplicasRequest>,
    ) -> Result<Response<SetReplicasReply>, Status> {
        let SetReplicasRequest { shard: number, base, extra } = request.into_inner();
        let shard = shard(number).filter(|shard| self.status.membership().serves(*shard));
        let shard = shard.ok_or_else(|| Status::invalid_argument(format!("there is no shard {number}")))?;
        let checked = |name, least, count: u32| {
            u16::try_from(count).ok().filter(|count| (least..=Replicas::MAX).contains(count)).ok_or_else(
                || {
                    Status::invalid_argument(format!(
                        "{name} is {count}, but must be from {least} to {}",
                        Replicas::MAX
                    ))
                },
            )
        };
        let base = base.map(|base| checked("base", 1, base)).transpose()?;
        let extra = extra.map(|extra| checked("extra", 0, extra)).transpose()?;
        let change = SetReplicas { shard, base, extra };
        Ok(Response::new(SetReplicasReply {
            position: self.submitter.execute(change).await.map_err(to_status)?.position,
        }))
    }

    async fn scale(&self, request: Request<ScaleRequest>) -> Result<Response<ScaleReply>, Status> {
        let ScaleRequest { shards, bytes_per_second } = request.into_inner();
        let status = self
            .scaler
            .request(u16::try_from(shards).unwrap_or(u16::MAX), bytes_per_second.filter(|rate| *rate > 0));
        let ScalingStatus { membership, refusal, obstacle } = status.await.map_err(to_status)?;
        let Membership { wanted, members, serving, filled } = membership;
        let [wanted, members, serving, filled] = [wanted, members, serving, filled].map(u32::from);
        Ok(Response::new(ScaleReply { wanted, members, serving, filled, refusal, obstacle }))
    }
}

fn shard(number: u32) -> Option<ShardId> {
    u16::try_from(number).ok().map(ShardId)
}

fn numbers(ids: &[Id]) -> Vec<u64> {
    ids.iter().map(|id| id.0).collect()
}
