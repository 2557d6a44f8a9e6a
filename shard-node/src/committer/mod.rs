//! The writer's loop: take a group of changes, evaluate it over the head, append one entry.

mod admission;
mod membership;
mod placement;
mod refresh;
mod restore;

use std::{collections::VecDeque, sync::Arc};

use shoal_exec::{RecordProjection, fetch_records};
use shoal_model::{
    Catalog, Corrupt, Entry, EntryBuilder, Frame, Id, LogPoint, NewNames, Position, ResolvedBatch, ShardId,
    wire,
};
use shoal_store::Appended;
use tokio::sync::mpsc;

use self::{admission::Admission, refresh::refresh};
use crate::{
    change::{Change, Committed, Rearrangement},
    failure::{Failure, Kind},
    graph_urls, heartbeat,
    messages::{ReadReply, ReadRequest},
    node::{Node, Pending},
    reading::Reading,
};

/// Small writes are grouped up to this size.
const GROUP_BYTES: usize = 1 << 20;
const ATTEMPTS: usize = 16;
const REMEMBERED_NAMES: usize = 100_000;
/// A larger group takes long enough to hold up the other tasks of its thread.
const INLINE_BYTES: usize = 64 << 10;

type Outcomes = Vec<Result<Committed, Failure>>;

/// The state of the log that the next entry builds on.
struct Basis {
    tip: LogPoint,
    committed: Position,
    /// No answer to a query has changed after this position.
    last_write: Position,
    catalog: Catalog,
    /// Every name that got its id after `names_since`.
    new_names: NewNames,
    names_since: Position,
}

struct Draft {
    entry: Entry,
    catalog: Catalog,
    outcomes: Outcomes,
}

pub struct Committer {
    queue: mpsc::Receiver<Pending>,
    /// Kept from one entry to the next, so that the writer need not wait for its own follower.
    basis: Option<Basis>,
    admission: Admission,
}

impl Committer {
    pub fn new(queue: mpsc::Receiver<Pending>) -> Self {
        Self { queue, basis: None, admission: Admission::default() }
    }

    pub async fn serve(mut self, node: Arc<Node>) {
        let (mut arrived, all) = (Vec::new(), self.queue.max_capacity());
        while self.queue.recv_many(&mut arrived, all).await > 0 {
            let mut waiting: VecDeque<_> = arrived.drain(..).collect();
            while !waiting.is_empty() {
                let mut group: Vec<_> = waiting.drain(..group_length(&waiting)).collect();
                let outcomes = self
                    .commit(&node, &mut group)
                    .await
                    .unwrap_or_else(|failure| vec![Err(failure); group.len()]);
                group
                    .into_iter()
                    .zip(outcomes)
                    .for_each(|(pending, outcome)| _ = pending.reply.send(outcome));
            }
        }
    }

    async fn commit(&mut self, node: &Arc<Node>, group: &mut [Pending]) -> Result<Outcomes, Failure> {
        for _ in 0..ATTEMPTS {
            // Taken, so that a failure on the way leaves nothing half-updated behind.
            let mut basis = match self.basis.take() {
                Some(basis) => basis,
                None => Basis::read(node).await?,
            };
            self.admission.open(node, basis.tip).await?;
            let Some(Draft { entry, catalog, mut outcomes }) = self.draft(node, &mut basis, group).await?
            else {
                continue;
            };
            let previous = basis.committed;
            let holds = if entry.is_empty() {
                // A write may have been resolved before another pod's entry that gives it something to do.
                node.log.head().await.map_err(Failure::log_unavailable)?.committed == basis.committed
            } else {
                self.append(node, &mut basis, &entry).await?
            };
            if !holds {
                continue;
            }
            let is_visible =
                |pending: &Pending| pending.change.write().is_some_and(|it| !it.batch.is_staged());
            if group.iter().any(is_visible) && !entry.is_empty() {
                basis.last_write = basis.committed;
            }
            for committed in outcomes.iter_mut().flatten() {
                (committed.previous, committed.position) = (previous, basis.committed);
            }
            if matches!(group, [Pending { change: Change::Rearrange(Rearrangement::Forget(_)), .. }]) {
                basis.new_names.retain(|_, id| catalog.owner(*id).is_some());
            }
            if basis.new_names.len() > REMEMBERED_NAMES {
                (basis.new_names, basis.names_since) = (NewNames::default(), basis.committed);
            }
            // A restore makes names and quads that the basis knows nothing of.
            let has_restored = matches!(group, [Pending { change: Change::Restore(_), .. }]);
            self.basis = (!has_restored).then_some(Basis { catalog, ..basis });
            return Ok(outcomes);
        }
        Err(Kind::Unavailable.because("another pod keeps writing to the log first"))
    }

    /// Tells whether the log took it.
    async fn append(&mut self, node: &Node, basis: &mut Basis, entry: &Entry) -> Result<bool, Failure> {
        for frame in
            Frame::cut_in(basis.catalog.log_format(), &wire::encode(entry)?, basis.tip, basis.committed)
        {
            match node.log.append(&frame).await {
                Appended::Yes => basis.tip = frame.point,
                Appended::Conflict => return Ok(false),
                Appended::Unknown(error) if frame.commits() => {
                    return Err(Failure::outcome_unknown(Failure::log_unavailable(error)));
                }
                Appended::Unknown(error) | Appended::NotSent(error) => {
                    return Err(Failure::log_unavailable(error));
                }
            }
            self.admission.appended(frame.bytes.len());
        }
        basis.committed = basis.tip.position;
        Ok(true)
    }

    /// `None` if it turns out that another pod has written since the basis.
    async fn draft(
        &self,
        node: &Arc<Node>,
        basis: &mut Basis,
        group: &mut [Pending],
    ) -> Result<Option<Draft>, Failure> {
        if let [Pending { change: Change::Restore(step), request, .. }] = &*group {
            let reading = Reading::at_head(node).await?;
            if reading.snapshot.position() != basis.committed {
                return Ok(None);
            }
            let (entry, catalog) = restore::draft(&reading, &self.admission, *request, step).await?;
            return Ok(Some(Draft { entry, catalog, outcomes: vec![Ok(Committed::default())] }));
        }
        let [Pending { change: Change::Rearrange(wanted), request, .. }] = &*group else {
            return self.draft_writes(node, basis, group).await;
        };
        let mut change = wanted.possible(&basis.catalog);
        if let Rearrangement::Replicas { shard, base, extra } = change
            && basis.catalog.replicas(shard).with(base, extra).pods() < basis.catalog.replicas(shard).pods()
        {
            // Data is deleted on the strength of these reports.
            heartbeat::refresh_shard(node, shard).await;
        }
        if let Rearrangement::Membership { to, .. } = change {
            let joining = (basis.catalog.shard_count()..to.serving).map(ShardId);
            futures::future::join_all(joining.map(|shard| heartbeat::refresh_shard(node, shard))).await;
        }
        change.admit(node, &self.admission, &basis.catalog)?;
        let reading = Reading::at_head(node).await?;
        if reading.snapshot.position() != basis.committed {
            return Ok(None);
        }
        if let Rearrangement::DropVocabulary(ids) = &mut change {
            *ids = reading.unused_as_vocabulary(std::mem::take(ids)).await?;
        }
        let needed = change.records_needed(&basis.catalog);
        let records =
            fetch_records(&reading.context(), needed, &RecordProjection::Whole).await?.into_iter().collect();
        let names = names_needed(&reading, &change).await?;
        let mut builder = EntryBuilder::new(basis.catalog.clone());
        builder.add_request(*request);
        let outcome = change.build(&mut builder, &records, names, basis.committed)?;
        let (entry, catalog) = builder.finish()?;
        Ok(Some(Draft { entry, catalog, outcomes: vec![Ok(outcome)] }))
    }

    async fn draft_writes(
        &self,
        node: &Arc<Node>,
        basis: &mut Basis,
        group: &mut [Pending],
    ) -> Result<Option<Draft>, Failure> {
        let mut outcomes = vec![Ok(Committed::default()); group.len()];
        for (pending, outcome) in group.iter_mut().zip(&mut outcomes) {
            match refresh(node, pending, basis.last_write, basis.committed).await {
                Ok(true) => {}
                Ok(false) => return Ok(None),
                Err(failure) => *outcome = Err(failure),
            }
            if let Change::WriteNewGraph { url, .. } = &pending.change
                && let Err(failure) = graph_urls::check_unique(&basis.catalog, url)
            {
                *outcome = Err(failure);
            }
            let (Change::Write { request, .. }
            | Change::Update { request, .. }
            | Change::WriteNewGraph { request, .. }) = &mut pending.change
            else {
                continue;
            };
            if request.position <= basis.committed {
                drop_forgotten(request, &basis.catalog);
            }
            // Its unknown names may have got ids that the writer no longer remembers.
            if request.position < basis.names_since && request.ids.contains(&None) {
                let reading = Reading::at_least(node, basis.names_since).await?;
                match reading.resolve(request.batch.names()).await {
                    Ok(resolved) => {
                        (request.ids, request.position) = (resolved.ids, reading.snapshot.position())
                    }
                    Err(failure) => *outcome = Err(failure),
                }
            }
            if request.position > basis.committed {
                return Ok(None);
            }
            drop_forgotten(request, &basis.catalog);
        }

        let (group, catalog, new_names) = (&*group, &basis.catalog, &mut basis.new_names);
        let build = || {
            let (mut builder, mut growth) = (EntryBuilder::new(catalog.clone()), 0);
            for (pending, outcome) in group.iter().zip(&mut outcomes).filter(|(_, outcome)| outcome.is_ok()) {
                let Some(request) = pending.change.write() else { continue };
                growth += request.batch.size() as u64;
                let growth = request.batch.inserts().then_some(growth);
                let shards = builder.shards_touched(request, new_names);
                let admitted =
                    shards.into_iter().try_for_each(|shard| self.admission.check(node, shard, growth));
                match admitted.and_then(|()| Ok(builder.write(request, new_names)?)) {
                    Ok(graphs) => {
                        builder.add_request(pending.request);
                        *outcome = Ok(Committed { graphs, ..Committed::default() });
                    }
                    Err(failure) => *outcome = Err(failure),
                }
            }
            let (entry, catalog) = builder.finish()?;
            Ok(Some(Draft { entry, catalog, outcomes }))
        };
        let heavy = group.iter().map(|pending| pending.change.size()).sum::<usize>() > INLINE_BYTES;
        if heavy { tokio::task::block_in_place(build) } else { build() }
    }
}

/// A name whose vertex has been forgotten since it was resolved is unknown again.
fn drop_forgotten(request: &mut ResolvedBatch, catalog: &Catalog) {
    request.ids.iter_mut().for_each(|id| _ = id.take_if(|id| catalog.owner(*id).is_none()));
}

/// A rearrangement carries records as they are at the head, so it is an entry to itself.
fn group_length(waiting: &VecDeque<Pending>) -> usize {
    let mut bytes = 0;
    let fits = |pending: &&Pending| {
        bytes += pending.change.size();
        matches!(pending.change, Change::Write { alone: false, .. }) && bytes <= GROUP_BYTES
    };
    waiting.iter().take_while(fits).count().max(1)
}

impl Basis {
    async fn read(node: &Arc<Node>) -> Result<Self, Failure> {
        let applied = node.data()?.store.latest()?.point();
        let head = node.log.head().await.map_err(Failure::log_unavailable)?;
        if let Some(fault) = applied.check_reaches(&head.tip).err().or_else(|| node.log_fault()) {
            return Err(Kind::Unavailable.because(format!("writes are stopped: {fault}")));
        }
        // If this is past the head, so is the log, and the append will find that out.
        let snapshot = &Reading::at_least(node, head.committed).await?.snapshot;
        let (committed, catalog) = (snapshot.position(), snapshot.catalog().clone());
        Ok(Self {
            tip: head.tip,
            committed,
            last_write: committed,
            catalog,
            new_names: NewNames::default(),
            names_since: committed,
        })
    }
}

async fn names_needed(reading: &Reading, change: &Rearrangement) -> Result<Vec<(String, Id)>, Failure> {
    let Rearrangement::Slots { slots, from, .. } = change else { return Ok(Vec::new()) };
    match reading.read(*from, &ReadRequest::Names(slots.clone())).await? {
        ReadReply::Names(names) => Ok(names),
        _ => Err(Corrupt("reply from a shard").into()),
    }
}
