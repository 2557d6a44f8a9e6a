//! Verifies what every pod holds at one position, a range of ids at a time.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use futures::future::try_join_all;
use serde::{Deserialize, Serialize};
use shoal_api::health::Check;
use shoal_model::{Catalog, Corrupt, Direction, Edge, End, Form, Id, PodId, Record, ShardId, Slot};
use shoal_store::StoredRecord;

use crate::{
    Failure, FailureKind,
    membership::{Health, Peers},
    read::{ListNames, LookUpNames, ReadView, ShardRead, next_fetch_size},
    replica::Heartbeats,
};

const FAR_ENDS_PER_STEP: usize = 1024;
const NAMES_PER_STEP: u64 = 8192;

/// Asks what a pod really stores of these vertices, read past its cache.
#[derive(Serialize, Deserialize)]
pub(crate) struct InspectRecords {
    ids: Vec<Id>,
    links_only: bool,
}

impl ShardRead for InspectRecords {
    const NAME: &'static str = "inspect";
    type Reply = Vec<StoredRecord>;

    async fn read(self, view: Arc<ReadView>) -> Result<Self::Reply, Failure> {
        let stored = view.snapshot.inspect(&self.ids).await?;
        Ok(if self.links_only { stored.into_iter().map(StoredRecord::links_only).collect() } else { stored })
    }
}

/// Asks how many quads a pod's counters show.
#[derive(Serialize, Deserialize)]
pub(crate) struct CountQuads;

impl ShardRead for CountQuads {
    const NAME: &'static str = "count-quads";
    type Reply = u64;

    async fn read(self, view: Arc<ReadView>) -> Result<u64, Failure> {
        Ok(view.snapshot.quads())
    }
}

/// Has a pod verify all of its data again, and be seeded if it is damaged.
#[derive(Serialize, Deserialize)]
pub(crate) struct ReopenStore;

impl ShardRead for ReopenStore {
    const NAME: &'static str = "reopen-store";
    type Reply = ();

    async fn read(self, view: Arc<ReadView>) -> Result<(), Failure> {
        view.snapshot.reopen_store();
        Ok(())
    }
}

pub struct Checker {
    pub(crate) peers: Arc<Peers>,
    pub(crate) heartbeats: Arc<Heartbeats>,
}

struct CheckRun {
    view: Arc<ReadView>,
    /// For each shard that serves, the pods that are up.
    pods: BTreeMap<ShardId, Vec<PodId>>,
    /// What each shard's counters and dictionary should add up to.
    quads: BTreeMap<ShardId, u64>,
    names: BTreeMap<ShardId, usize>,
    /// The pods that lack a record, or cannot read one.
    damaged: BTreeSet<PodId>,
    check: Check,
}

impl Checker {
    pub async fn check(&self, view: Arc<ReadView>) -> Result<Check, Failure> {
        let catalog = view.catalog();
        let mut check = Check { position: view.position(), ..Check::default() };
        let mut pods = BTreeMap::new();
        for shard in catalog.shards() {
            // The last heartbeat may be from before a pod came up.
            if self.peers.view().pods(shard).iter().any(|pod| pod.health() == Health::Down) {
                self.heartbeats.probe_shard(shard).await;
            }
            let cluster = self.peers.view();
            let (down, up): (Vec<_>, Vec<_>) =
                cluster.pods(shard).iter().partition(|pod| pod.health() == Health::Down);
            if up.is_empty() {
                let why =
                    cluster.reports(shard).err().map(|failure| format!(": {failure}")).unwrap_or_default();
                return Err(FailureKind::Unavailable
                    .because(format!("{shard} has no pod that could be checked{why}")));
            }
            check.skipped.extend(down.iter().map(|pod| format!("{shard}, replica {}", pod.id.replica)));
            pods.insert(shard, up.iter().map(|pod| pod.id).collect());
        }
        let (quads, names, damaged) = Default::default();
        let mut run = CheckRun { view: view.clone(), pods, quads, names, damaged, check };
        let (mut ids, mut step) = ((Id::RDF_TYPE.0..catalog.placement().next_id().0).map(Id).peekable(), 1);
        while ids.peek().is_some() {
            let records = run.compare_records(ids.by_ref().take(step as usize).collect()).await?;
            run.check_names(&records).await?;
            run.check_far_ends(&records).await?;
            step = next_fetch_size(step, &records);
        }
        run.check_totals().await?;
        run.reseed_damaged_pods().await;
        Ok(run.check)
    }
}

impl CheckRun {
    /// Gives each vertex's record as its owner has it.
    async fn compare_records(&mut self, ids: Vec<Id>) -> Result<Vec<(Id, Record)>, Failure> {
        let catalog = self.view.catalog();
        let ask = async |pod: &PodId| Ok::<_, Failure>((*pod, inspect(&self.view, pod, &ids, false).await?));
        let replies = try_join_all(self.pods.values().flatten().map(ask)).await?;
        let mut records = Vec::new();
        for (index, id) in ids.iter().enumerate() {
            let held: Vec<_> = replies.iter().map(|(pod, stored)| (*pod, &stored[index])).collect();
            let is_lost = |(pod, stored): &&(PodId, &StoredRecord)| {
                catalog.form(pod.shard, *id).is_some() && record_in(stored).is_none()
            };
            self.damaged.extend(held.iter().filter(is_lost).map(|(pod, _)| *pod));
            let (original, faults) = find_faults(catalog, *id, &held);
            faults.into_iter().for_each(|fault| self.check.add_fault(fault));
            let Some((record, owner)) = original.zip(catalog.owner(*id)) else { continue };
            let is_quad =
                |edge: &Edge| edge.direction == Direction::Out && catalog.graphs().is_visible(edge.graph);
            let quads = record.edges().filter(is_quad).count() as u64;
            *self.quads.entry(owner).or_default() += quads;
            (self.check.vertices, self.check.quads) = (self.check.vertices + 1, self.check.quads + quads);
            records.push((*id, record.clone()));
        }
        Ok(records)
    }

    async fn check_names(&mut self, records: &[(Id, Record)]) -> Result<(), Failure> {
        let catalog = self.view.catalog();
        for (shard, pods) in &self.pods {
            let at_home: Vec<_> =
                records.iter().filter(|(_, record)| catalog.home(record.name()) == *shard).collect();
            *self.names.entry(*shard).or_default() += at_home.len();
            let names: Vec<_> = at_home.iter().map(|(_, record)| record.name().to_owned()).collect();
            for pod in pods {
                let found = self.view.ask_pod(*pod, LookUpNames(names.clone())).await?;
                for ((id, record), _) in
                    at_home.iter().zip(found).filter(|((id, _), found)| Some(*id) != *found)
                {
                    self.check.add_fault(format!(
                        "the dictionary of {} does not lead to {}",
                        *pod,
                        name(*id, Some(record))
                    ));
                }
            }
        }
        Ok(())
    }

    async fn check_far_ends(&mut self, records: &[(Id, Record)]) -> Result<(), Failure> {
        let catalog = self.view.catalog();
        let mut expected = BTreeMap::<Option<ShardId>, BTreeMap<Id, Vec<_>>>::new();
        for (id, record) in records {
            for (far, edge) in record.edges().filter_map(|edge| reverse_edge(catalog, *id, edge)) {
                expected
                    .entry(catalog.owner(far))
                    .or_default()
                    .entry(far)
                    .or_default()
                    .push((*id, record, edge));
            }
        }
        for (owner, by_vertex) in expected {
            let pod = owner.and_then(|owner| self.pods.get(&owner)?.first());
            for ids in by_vertex.keys().copied().collect::<Vec<_>>().chunks(FAR_ENDS_PER_STEP) {
                let held = match pod {
                    Some(pod) => inspect(&self.view, pod, ids, true).await?,
                    None => vec![StoredRecord::Nothing; ids.len()],
                };
                for (far, held) in ids.iter().zip(&held) {
                    let lacks = |edge: &Option<Edge>| match (edge, record_in(held)) {
                        (Some(edge), Some(far)) => !far.contains(edge),
                        (None, far) => far.is_none(),
                        (_, None) => true,
                    };
                    for (id, record, _) in by_vertex[far].iter().filter(|(.., edge)| lacks(edge)) {
                        let (near, far) = (name(*id, Some(record)), name(*far, None));
                        self.check
                            .add_fault(format!("{near} has an edge with {far}, which does not have it"));
                    }
                }
            }
        }
        Ok(())
    }

    /// Skips a pod without an intact sibling, which could not be filled again and still serves from its cache.
    async fn reseed_damaged_pods(&self) {
        for pods in self.pods.values().filter(|pods| pods.iter().any(|pod| !self.damaged.contains(pod))) {
            for pod in pods.iter().filter(|pod| self.damaged.contains(pod)) {
                if let Err(failure) = self.view.ask_pod(*pod, ReopenStore).await {
                    tracing::warn!("could not have {} verify its data: {failure}", *pod);
                }
            }
        }
    }

    /// Every record's name has been found in the dictionary, so a higher count there means an orphaned name.
    async fn check_totals(&mut self) -> Result<(), Failure> {
        let catalog = self.view.catalog();
        for pod in self.pods.values().flatten() {
            let (shard, counted) = (pod.shard, self.view.ask_pod(*pod, CountQuads).await?);
            let quads = self.quads.get(&shard).copied().unwrap_or(0);
            if counted != quads {
                self.check.add_fault(format!(
                    "{} counts {counted} quads, but its shard's records have {quads}",
                    *pod
                ));
            }
            let (slots, mut listed): (Vec<_>, _) =
                (Slot::all().filter(|slot| catalog.home_of_slot(*slot) == shard).collect(), 0);
            for slots in slots.chunks((NAMES_PER_STEP / catalog.names_per_slot()).clamp(1, 1024) as usize) {
                let names = self.view.ask_pod(*pod, ListNames(slots.to_vec())).await?;
                listed += names.into_iter().collect::<BTreeSet<_>>().len();
            }
            let names = self.names.get(&shard).copied().unwrap_or(0);
            if listed > names {
                self.check.add_fault(format!(
                    "the dictionary of {} has {} names that no record has",
                    *pod,
                    listed - names
                ));
            }
        }
        Ok(())
    }
}

async fn inspect(
    view: &ReadView,
    pod: &PodId,
    ids: &[Id],
    links_only: bool,
) -> Result<Vec<StoredRecord>, Failure> {
    let stored = view.ask_pod(*pod, InspectRecords { ids: ids.to_vec(), links_only }).await?;
    if stored.len() == ids.len() { Ok(stored) } else { Err(Corrupt("reply from a shard").into()) }
}

/// The owner's record of a vertex, and what is wrong with what the pods hold of it.
fn find_faults<'a>(
    catalog: &Catalog,
    id: Id,
    held: &[(PodId, &'a StoredRecord)],
) -> (Option<&'a Record>, Vec<String>) {
    let owned = held.iter().filter(|(pod, _)| Some(pod.shard) == catalog.owner(id));
    let original = owned.filter_map(|(_, stored)| record_in(stored)).next();
    let differs = |record: &Record, form| {
        let expected =
            original.map(|whole| if form == Form::Full { whole.clone() } else { whole.links_only() });
        expected
            .is_some_and(|expected| expected.name() != record.name() || expected.edges().ne(record.edges()))
    };
    let fault = |(pod, stored): &(PodId, &StoredRecord)| {
        let what = match (stored, catalog.form(pod.shard, id)) {
            (StoredRecord::Nothing, None) => return None,
            (StoredRecord::Nothing, Some(_)) => "lacks its record of",
            (StoredRecord::Unreadable(_), _) => "has a damaged record of",
            (StoredRecord::Record { .. }, None) => "is neither the owner nor a keeper, but has a record of",
            (StoredRecord::Record { record, .. }, Some(form)) if differs(record, form) => {
                "differs from the owner about"
            }
            (StoredRecord::Record { is_indexed: false, .. }, _) => "lacks entries in its indexes for",
            (StoredRecord::Record { .. }, _) => return None,
        };
        Some(format!("{pod} {what} {}", name(id, original)))
    };
    let mut faults: Vec<_> = held.iter().filter_map(fault).collect();
    if let Some(owner) = catalog.owner(id).filter(|owner| !catalog.membership().serves(*owner)) {
        faults.push(format!("{} belongs to {owner}, which does not serve", name(id, None)));
    }
    (original, faults)
}

/// The far end of an edge, and what its record should have of it. Retired graphs are swept one end at a time.
fn reverse_edge<'a>(catalog: &Catalog, near: Id, edge: Edge<'a>) -> Option<(Id, Option<Edge<'a>>)> {
    let End::Vertex(far) = edge.end else { return None };
    let direction = if edge.direction == Direction::Out { Direction::In } else { Direction::Out };
    let is_listed = direction == Direction::Out || !catalog.is_indexed(edge.predicate, far);
    let mirrored = is_listed.then_some(Edge { direction, end: End::Vertex(near), ..edge });
    (!catalog.graphs().is_retired(edge.graph)).then_some((far, mirrored))
}

fn record_in(stored: &StoredRecord) -> Option<&Record> {
    if let StoredRecord::Record { record, .. } = stored { Some(record) } else { None }
}

fn name(id: Id, record: Option<&Record>) -> String {
    record.map_or_else(
        || format!("vertex {}", id.0),
        |record| format!("vertex {} <{:.200}>", id.0, record.name()),
    )
}
