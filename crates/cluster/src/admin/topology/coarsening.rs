//! Coarsens the graph for METIS. That takes some bytes for each vertex, which the loop may not spend.

use std::{sync::Arc, time::Duration};

use parking_lot::Mutex;
use shoal_exec::{EdgeListFilter, RecordProjection};
use shoal_model::{Direction, Id};
use shoal_planners::{
    VertexId,
    metis::{Coarse, Frequencies, GraphSize, GroupAssignment, Grouping, Member, Weights},
};
use shoal_runtime::{Random, block_in_place};
use tokio::sync::Semaphore;

use super::{RecordScan, outline};
use crate::{Failure, FailureKind, read::Reader};

const MEMBERS_PER_PAGE: usize = 1 << 16;
/// Longer than a plan takes, so that the next can go on from it.
const KEPT_FOR: Duration = Duration::from_secs(300);

pub struct Coarsener {
    reader: Arc<Reader>,
    random: Random,
    one_at_a_time: Semaphore,
    last: Arc<Mutex<Option<KeptGroups>>>,
}

struct KeptGroups {
    token: u64,
    membership: Arc<GroupAssignment>,
    was_read: bool,
}

pub struct Coarsened {
    pub coarse: Coarse,
    pub token: u64,
    pub hashed_share: f64,
}

impl Coarsener {
    pub fn new(reader: Arc<Reader>, random: Random) -> Self {
        Self { reader, random, one_at_a_time: Semaphore::new(1), last: Arc::default() }
    }

    pub async fn run(
        &self,
        frequencies: Frequencies,
        most_groups: usize,
        common_share: f64,
    ) -> Result<Coarsened, Failure> {
        let _permit = self
            .one_at_a_time
            .try_acquire()
            .map_err(|_| FailureKind::Unavailable.because("it is coarsening already"))?;
        *self.last.lock() = None;
        let catalog = self.reader.at_head().await?.catalog().clone();
        let end = catalog.placement().next_id().0;
        let forgotten = || (Id::RDF_TYPE.0..end).filter(|id| catalog.owner(Id(*id)).is_none());
        let vertices = end - forgotten().count() as u64;
        let statistics = self.reader.peers.statistics.sum();
        let quads = statistics.predicates.iter().map(|(predicate, counts)| (predicate.0, counts.quads));
        let weights =
            Weights::new(frequencies, &GraphSize { vertices, quads: quads.collect() }, common_share);
        let grouping = Grouping::new(end, most_groups, weights).without(forgotten());
        let mut contraction = group(&self.reader, grouping, end).await?.finish();

        let (mut scan, mut ids, mut hashed) =
            (RecordScan::new(&self.reader, RecordProjection::Whole), 0..end, 0);
        while let Some((view, records)) = scan.read(&mut ids).await? {
            let catalog = view.catalog();
            block_in_place(|| {
                for (id, record) in &records {
                    let owner = catalog.owner(*id);
                    hashed += u64::from(owner == Some(catalog.home(record.name())));
                    let outline = outline::of(*id, record, catalog, usize::MAX);
                    contraction.visit(&outline, |far| catalog.owner(Id(far)) != owner);
                }
            });
        }
        let (coarse, membership) = block_in_place(|| contraction.finish());
        Ok(Coarsened { coarse, token: self.keep(membership), hashed_share: hashed as f64 / vertices as f64 })
    }

    fn keep(&self, membership: GroupAssignment) -> u64 {
        let (token, last) = (self.random.value(), self.last.clone());
        *last.lock() = Some(KeptGroups { token, membership: Arc::new(membership), was_read: false });
        tokio::spawn(async move {
            while last.lock().as_ref().is_some_and(|kept| kept.token == token) {
                tokio::time::sleep(KEPT_FOR).await;
                last.lock().take_if(|kept| kept.token == token && !std::mem::take(&mut kept.was_read));
            }
        });
        token
    }

    pub async fn members(&self, token: u64, first: VertexId) -> Result<Vec<Member>, Failure> {
        let membership = self.last.lock().as_mut().filter(|kept| kept.token == token).map(|kept| {
            kept.was_read = true;
            kept.membership.clone()
        });
        let membership =
            membership.ok_or_else(|| FailureKind::NotFound.because("the coarse graph is gone"))?;
        let view = self.reader.at_head().await?;
        let member = |vertex: VertexId| {
            Some(Member {
                vertex,
                group: membership.groups[vertex as usize] as usize,
                owner: view.catalog().owner(Id(vertex))?.index(),
                bytes: membership.bytes[vertex as usize].into(),
            })
        };
        Ok((first..membership.groups.len() as u64).filter_map(member).take(MEMBERS_PER_PAGE).collect())
    }
}

async fn group(reader: &Arc<Reader>, mut grouping: Grouping, end: VertexId) -> Result<Grouping, Failure> {
    let list = |direction| EdgeListFilter { direction, predicate: None, with_literals: false };
    let mut scan =
        RecordScan::new(reader, RecordProjection::Lists(vec![list(Direction::Out), list(Direction::In)]));
    while grouping.wants_a_pass() {
        let mut ids = 0..end;
        while let Some((view, records)) = scan.read(&mut ids).await? {
            let outline =
                |(id, record): &(Id, _)| outline::of(*id, record, view.catalog(), outline::LONG_LIST);
            block_in_place(|| records.iter().map(outline).for_each(|outline| grouping.visit(&outline)));
        }
        grouping.end_pass();
    }
    Ok(grouping)
}
