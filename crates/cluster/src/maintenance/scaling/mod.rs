//! Takes the cluster to the number of shards that the log asks for.
//!
//! Every step is one log entry, chosen from what the log says, so any pod can go on after any failure.

mod transfer;

use std::{sync::Arc, time::Duration};

use parking_lot::Mutex;
use shoal_log::PlanStore;
use shoal_model::{Catalog, Membership, Position, ShardId, Slot};
use shoal_planners::scaling::{next_bytes, next_slots};
use tokio::time::{Instant, sleep};

use self::transfer::VertexTransfer;
use crate::{
    Failure, FailureKind,
    admin::StatusReporter,
    membership::{Health, Peers},
    read::Reader,
    write::{
        Submitter,
        commands::{AnyCommand, ChangeCopySets, MoveSlots, MoveVertices, RequestShards, SetMembership},
    },
};

const PAUSE: Duration = Duration::from_millis(200);
const NAMES_PER_ENTRY: u64 = 8192;
/// A guess, by which to cut the dictionary into steps that suit the byte rate.
const NAME_BYTES: u64 = 64;

pub struct Scaler {
    peers: Arc<Peers>,
    reader: Arc<Reader>,
    submitter: Arc<Submitter>,
    status: Arc<StatusReporter>,
    plans: Arc<dyn PlanStore>,
    /// Why the last step failed, on the pod that takes the steps.
    obstacle: Mutex<Option<String>>,
}

/// How far a cluster is with a change of its number of shards.
pub struct ScalingStatus {
    pub membership: Membership,
    /// Why the cluster will not take on the number that was asked for.
    pub refusal: Option<String>,
    /// What holds the change up, if this pod knows.
    pub obstacle: Option<String>,
}

/// What the scaler has found under one membership.
#[derive(Default)]
struct ScalingStage {
    membership: Membership,
    began_at: Position,
    transfer: Option<VertexTransfer>,
    /// When the last step began, and the bytes that it sent.
    last_step: Option<(Instant, u64)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum StepOutcome {
    Advanced,
    Idle,
}

impl Scaler {
    pub(crate) fn new(
        peers: Arc<Peers>,
        reader: Arc<Reader>,
        submitter: Arc<Submitter>,
        status: Arc<StatusReporter>,
        plans: Arc<dyn PlanStore>,
    ) -> Self {
        Self { peers, reader, submitter, status, plans, obstacle: Mutex::default() }
    }

    /// Asks for so many shards, and limits the bytes that scaling sends in a second.
    pub async fn request(&self, shards: u16, byte_rate: Option<u64>) -> Result<ScalingStatus, Failure> {
        let (mut membership, mut refusal) = (self.reader.at_head().await?.catalog().membership(), None);
        self.plans.set_scaling_rate(byte_rate).await.map_err(Failure::log_unavailable)?;
        if membership.wanted != shards {
            match self.submitter.execute(RequestShards(shards)).await {
                Ok(_) => membership = self.reader.at_head().await?.catalog().membership(),
                Err(Failure { kind: FailureKind::Full | FailureKind::BadRequest, message }) => {
                    refusal = Some(message)
                }
                Err(failure) => return Err(failure),
            }
        }
        let obstacle = if membership.is_settled() { None } else { self.obstacle.lock().clone() };
        Ok(ScalingStatus { membership, refusal, obstacle })
    }

    /// Of the pods that run this loop, the first that is current takes the steps.
    pub(crate) async fn run(self: Arc<Self>) {
        let mut stage = ScalingStage::default();
        loop {
            let (view, own, started) = (self.peers.view(), self.peers.own, Instant::now());
            let leader = view.pods(own.shard).iter().find(|pod| pod.health() == Health::Current);
            let is_due = !view.membership.is_settled() && leader.is_some_and(|pod| pod.id == own);
            let outcome = if is_due { self.step(&mut stage).await } else { Ok(StepOutcome::Idle) };
            *self.obstacle.lock() = outcome.as_ref().err().map(ToString::to_string);
            if outcome == Ok(StepOutcome::Advanced) {
                // Half of the time is left to queries and writes.
                sleep(started.elapsed().min(PAUSE)).await;
            } else {
                stage.transfer = None;
                sleep(PAUSE).await;
            }
        }
    }

    /// Sends about a second's worth of bytes at most.
    async fn step(&self, stage: &mut ScalingStage) -> Result<StepOutcome, Failure> {
        let (most_bytes, started) = (self.wait_for_byte_rate(stage).await?, Instant::now());
        let (catalog, position) =
            self.reader.at_head().await.map(|view| (view.catalog().clone(), view.position()))?;
        let now = catalog.membership();
        if now != stage.membership {
            *stage = ScalingStage { membership: now, began_at: position, ..ScalingStage::default() };
        }
        let Membership { wanted, members, serving, filled } = now;
        let advance_to = |to| AnyCommand::from(SetMembership { from: now, to });
        let oldest_pin = || self.peers.view().pins(Instant::now()).into_iter().min().unwrap_or(0);
        let command = if serving < wanted {
            advance_to(Membership { serving: wanted, ..now })
        } else if let Some(slots) = next_slots_to_move(&catalog, most_bytes) {
            slots.into()
        } else if let Some(copies) = drop_copies_of_leaving_shards(&catalog) {
            copies.into()
        } else if filled < serving {
            match self.next_moves(stage, &catalog, most_bytes).await? {
                Some(moves) => moves.into(),
                None => advance_to(Membership { serving: wanted, filled: wanted, ..now }),
            }
        } else if serving < members && oldest_pin() >= stage.began_at {
            // No reader can need the shards that have left any more.
            advance_to(Membership::of(wanted))
        } else {
            return Ok(StepOutcome::Idle);
        };
        stage.last_step = Some((started, self.submitter.execute(command).await?.bytes));
        Ok(StepOutcome::Advanced)
    }

    /// Waits until the byte rate allows another step, and returns that rate. It may change meanwhile.
    async fn wait_for_byte_rate(&self, stage: &ScalingStage) -> Result<u64, Failure> {
        loop {
            let rate =
                self.plans.scaling_rate().await.map_err(Failure::log_unavailable)?.unwrap_or(u64::MAX).max(1);
            match stage.last_step.map(|(at, bytes)| at + Duration::from_secs_f64(bytes as f64 / rate as f64))
            {
                Some(due) if due > Instant::now() => sleep((due - Instant::now()).min(PAUSE)).await,
                _ => return Ok(rate),
            }
        }
    }

    async fn next_moves(
        &self,
        stage: &mut ScalingStage,
        catalog: &Catalog,
        most_bytes: u64,
    ) -> Result<Option<MoveVertices>, Failure> {
        if stage.transfer.as_ref().is_none_or(VertexTransfer::is_over) {
            let (filled, active) = (stage.membership.filled.into(), stage.membership.active().into());
            stage.transfer =
                next_bytes(&self.shard_sizes(catalog).await?, filled, active).map(VertexTransfer::new);
        }
        let Some(transfer) = &mut stage.transfer else { return Ok(None) };
        Ok(Some(MoveVertices(transfer.next_moves(&self.reader, catalog, most_bytes).await?)))
    }

    async fn shard_sizes(&self, catalog: &Catalog) -> Result<Vec<u64>, Failure> {
        let shards = self.status.of_cluster().await.shards;
        let size = |shard: ShardId| match shards.get(shard.index()) {
            Some(status) if status.ready => Ok(status.record_bytes),
            _ => Err(FailureKind::Unavailable.because(format!("{shard} is not ready"))),
        };
        catalog.shards().map(size).collect()
    }
}

/// Slots move before vertices, since they decide where new vertices start.
fn next_slots_to_move(catalog: &Catalog, most_bytes: u64) -> Option<MoveSlots> {
    let mut counts = vec![0; catalog.shard_count().into()];
    for home in Slot::all().map(|slot| catalog.home_of_slot(slot)) {
        *counts.get_mut(home.index())? += 1;
    }
    let transfer = next_slots(&counts, catalog.membership().active().into())?;
    let (from, to) = (ShardId(transfer.from as u16), ShardId(transfer.to as u16));
    let names = NAMES_PER_ENTRY.min(most_bytes / NAME_BYTES);
    // In a small graph, most slots are empty.
    let most = names * Slot::all().count() as u64 / catalog.placement().next_id().0.max(1);
    let most = most.clamp(1, transfer.amount.min(NAMES_PER_ENTRY));
    let slots = Slot::all().filter(|slot| catalog.home_of_slot(*slot) == from).take(most as usize).collect();
    Some(MoveSlots { slots, from, to })
}

fn drop_copies_of_leaving_shards(catalog: &Catalog) -> Option<ChangeCopySets> {
    let leaving = catalog.copies().sets().filter(|set| set.shard.0 >= catalog.membership().active());
    let drop: Vec<_> = leaving.map(|set| set.id).collect();
    (!drop.is_empty()).then_some(ChangeCopySets { drop, make: Vec::new() })
}
