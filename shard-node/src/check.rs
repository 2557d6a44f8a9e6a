//! Verifies what every pod holds at one position, a range of ids at a time.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use futures::future::try_join_all;
use shoal_api::health::Check;
use shoal_model::{Catalog, Corrupt, Direction, Edge, End, Form, Id, PodId, Record, ShardId, Slot};
use shoal_store::Holding;

use crate::{
    failure::{Failure, Kind},
    heartbeat,
    messages::{ReadReply, ReadRequest},
    peers::{Health, Pod},
    reading::Reading,
    stride,
};

const FAR_ENDS_PER_STEP: usize = 1024;
const NAMES_PER_STEP: u64 = 8192;

struct Checker {
    reading: Arc<Reading>,
    /// Of each shard that serves, those that are up.
    pods: BTreeMap<ShardId, Vec<Arc<Pod>>>,
    /// What each shard's counters and dictionary should add up to.
    quads: BTreeMap<ShardId, u64>,
    names: BTreeMap<ShardId, usize>,
    /// The pods that lack a record, or cannot read one.
    damaged: BTreeSet<PodId>,
    check: Check,
}

pub async fn run(reading: Arc<Reading>) -> Result<Check, Failure> {
    let (catalog, peers) = (reading.snapshot.catalog(), &reading.node.peers);
    let mut check = Check { position: reading.snapshot.position(), ..Check::default() };
    let mut pods = BTreeMap::new();
    for shard in catalog.shards() {
        // The last heartbeat may be from before a pod came up.
        if peers.pods(shard).iter().any(|pod| pod.health() == Health::Down) {
            heartbeat::refresh_shard(&reading.node, shard).await;
        }
        let (down, up): (Vec<_>, Vec<_>) =
            peers.pods(shard).into_iter().partition(|pod| pod.health() == Health::Down);
        if up.is_empty() {
            let why = peers.reports(shard).err().map(|failure| format!(": {failure}")).unwrap_or_default();
            return Err(Kind::Unavailable.because(format!("{shard} has no pod that could be checked{why}")));
        }
        check.skipped.extend(down.iter().map(|pod| format!("{shard}, replica {}", pod.id.replica)));
        pods.insert(shard, up);
    }
    let (quads, names, damaged) = Default::default();
    let mut checker = Checker { reading: reading.clone(), pods, quads, names, damaged, check };
    let (mut ids, mut step) = ((Id::RDF_TYPE.0..catalog.placement().next_id().0).map(Id).peekable(), 1);
    while ids.peek().is_some() {
        let records = checker.compare_holdings(ids.by_ref().take(step as usize).collect()).await?;
        checker.check_names(&records).await?;
        checker.check_far_ends(&records).await?;
        step = stride::next(step, &records);
    }
    checker.check_totals().await?;
    checker.heal().await;
    Ok(checker.check)
}

impl Checker {
    /// Gives each vertex's record as its owner has it.
    async fn compare_holdings(&mut self, ids: Vec<Id>) -> Result<Vec<(Id, Record)>, Failure> {
        let catalog = self.reading.snapshot.catalog();
        let inspect = async |pod: &Arc<Pod>| {
            Ok::<_, Failure>((pod.id, holdings(&self.reading, pod, &ids, false).await?))
        };
        let replies = try_join_all(self.pods.values().flatten().map(inspect)).await?;
        let mut records = Vec::new();
        for (index, id) in ids.iter().enumerate() {
            let held: Vec<_> = replies.iter().map(|(pod, holdings)| (*pod, &holdings[index])).collect();
            let is_lost = |(pod, holding): &&(PodId, &Holding)| {
                catalog.form(pod.shard, *id).is_some() && record_in(holding).is_none()
            };
            self.damaged.extend(held.iter().filter(is_lost).map(|(pod, _)| *pod));
            let (original, faults) = judge(catalog, *id, &held);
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
        let catalog = self.reading.snapshot.catalog();
        for (shard, pods) in &self.pods {
            let at_home: Vec<_> =
                records.iter().filter(|(_, record)| catalog.home(record.name()) == *shard).collect();
            *self.names.entry(*shard).or_default() += at_home.len();
            let request =
                ReadRequest::LookUp(at_home.iter().map(|(_, record)| record.name().to_owned()).collect());
            for pod in pods {
                let ReadReply::Ids(found) = pod.read(self.reading.pin(), &request).await? else {
                    return Err(odd());
                };
                for ((id, record), _) in
                    at_home.iter().zip(found).filter(|((id, _), found)| Some(*id) != *found)
                {
                    self.check.add_fault(format!(
                        "the dictionary of {} does not lead to {}",
                        pod.id,
                        name(*id, Some(record))
                    ));
                }
            }
        }
        Ok(())
    }

    async fn check_far_ends(&mut self, records: &[(Id, Record)]) -> Result<(), Failure> {
        let catalog = self.reading.snapshot.catalog();
        let mut expected = BTreeMap::<Option<ShardId>, BTreeMap<Id, Vec<_>>>::new();
        for (id, record) in records {
            for (far, edge) in record.edges().filter_map(|edge| mirror(catalog, *id, edge)) {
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
                    Some(pod) => holdings(&self.reading, pod, ids, true).await?,
                    None => vec![Holding::Nothing; ids.len()],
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

    /// Has damaged pods seeded, where a sibling is whole. Any other would only stop serving what its cache still has.
    async fn heal(&self) {
        for pods in self.pods.values().filter(|pods| pods.iter().any(|pod| !self.damaged.contains(&pod.id))) {
            for pod in pods.iter().filter(|pod| self.damaged.contains(&pod.id)) {
                if let Err(failure) = pod.read(self.reading.pin(), &ReadRequest::Reopen).await {
                    tracing::warn!("could not have {} verify its data: {failure}", pod.id);
                }
            }
        }
    }

    /// Each record's name is known to be in the dictionary, so one more is a name too many.
    async fn check_totals(&mut self) -> Result<(), Failure> {
        let (catalog, pin) = (self.reading.snapshot.catalog(), self.reading.pin());
        for pod in self.pods.values().flatten() {
            let shard = pod.id.shard;
            let ReadReply::Count(counted) = pod.read(pin, &ReadRequest::Quads).await? else {
                return Err(odd());
            };
            let quads = self.quads.get(&shard).copied().unwrap_or(0);
            if counted != quads {
                self.check.add_fault(format!(
                    "{} counts {counted} quads, but its shard's records have {quads}",
                    pod.id
                ));
            }
            let (slots, mut listed): (Vec<_>, _) =
                (Slot::all().filter(|slot| catalog.home_of_slot(*slot) == shard).collect(), 0);
            for slots in slots.chunks((NAMES_PER_STEP / catalog.names_per_slot()).clamp(1, 1024) as usize) {
                let ReadReply::Names(names) = pod.read(pin, &ReadRequest::Names(slots.to_vec())).await?
                else {
                    return Err(odd());
                };
                listed += names.into_iter().collect::<BTreeSet<_>>().len();
            }
            let names = self.names.get(&shard).copied().unwrap_or(0);
            if listed > names {
                self.check.add_fault(format!(
                    "the dictionary of {} has {} names that no record has",
                    pod.id,
                    listed - names
                ));
            }
        }
        Ok(())
    }
}

async fn holdings(
    reading: &Reading,
    pod: &Pod,
    ids: &[Id],
    links_only: bool,
) -> Result<Vec<Holding>, Failure> {
    match pod.read(reading.pin(), &ReadRequest::Inspect { ids: ids.to_vec(), links_only }).await? {
        ReadReply::Holdings(holdings) if holdings.len() == ids.len() => Ok(holdings),
        _ => Err(odd()),
    }
}

/// The owner's record of a vertex, and what is wrong with what the pods hold of it.
fn judge<'a>(catalog: &Catalog, id: Id, held: &[(PodId, &'a Holding)]) -> (Option<&'a Record>, Vec<String>) {
    let owned = held.iter().filter(|(pod, _)| Some(pod.shard) == catalog.owner(id));
    let original = owned.filter_map(|(_, holding)| record_in(holding)).next();
    let differs = |record: &Record, form| {
        let expected =
            original.map(|whole| if form == Form::Full { whole.clone() } else { whole.links_only() });
        expected
            .is_some_and(|expected| expected.name() != record.name() || expected.edges().ne(record.edges()))
    };
    let fault = |(pod, holding): &(PodId, &Holding)| {
        let what = match (holding, catalog.form(pod.shard, id)) {
            (Holding::Nothing, None) => return None,
            (Holding::Nothing, Some(_)) => "lacks its record of",
            (Holding::Unreadable(_), _) => "has a damaged record of",
            (Holding::Record { .. }, None) => "is neither the owner nor a keeper, but has a record of",
            (Holding::Record { record, .. }, Some(form)) if differs(record, form) => {
                "differs from the owner about"
            }
            (Holding::Record { is_indexed: false, .. }, _) => "lacks entries in its indexes for",
            (Holding::Record { .. }, _) => return None,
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
fn mirror<'a>(catalog: &Catalog, near: Id, edge: Edge<'a>) -> Option<(Id, Option<Edge<'a>>)> {
    let End::Vertex(far) = edge.end else { return None };
    let direction = if edge.direction == Direction::Out { Direction::In } else { Direction::Out };
    let is_listed = direction == Direction::Out || !catalog.is_indexed(edge.predicate, far);
    let mirrored = is_listed.then_some(Edge { direction, end: End::Vertex(near), ..edge });
    (!catalog.graphs().is_retired(edge.graph)).then_some((far, mirrored))
}

fn record_in(holding: &Holding) -> Option<&Record> {
    if let Holding::Record { record, .. } = holding { Some(record) } else { None }
}

fn name(id: Id, record: Option<&Record>) -> String {
    record.map_or_else(
        || format!("vertex {}", id.0),
        |record| format!("vertex {} <{:.200}>", id.0, record.name()),
    )
}

fn odd() -> Failure {
    Corrupt("reply from a shard").into()
}
