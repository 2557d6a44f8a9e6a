//! One transfer between two shards, in steps that keep neighbours together.

use std::sync::Arc;

use shoal_model::{Catalog, Id, ShardId};
use shoal_planners::{
    VertexId,
    scaling::{Region, Transfer},
};

use crate::{Failure, admin::outline_vertices, read::Reader, write::commands::VertexMove};

/// A step is one log entry, which carries the records.
const STEP_VERTICES: usize = 1000;
const STEP_BYTES: u64 = 1 << 20;
const START_VERTICES: usize = 64;
/// A vertex with this many thousandths of its edges at the target shard is moved before more neighbours are read.
const HIGH_AFFINITY: u32 = 500;
const MOST_UNREAD: usize = 4096;

pub(super) struct VertexTransfer {
    /// Its amount is the bytes that are left to move.
    transfer: Transfer,
    region: Region,
    /// The source shard's vertices below this have been offered.
    next_start: VertexId,
}

impl VertexTransfer {
    pub fn new(transfer: Transfer) -> Self {
        Self { transfer, region: Region::default(), next_start: 0 }
    }

    pub fn is_over(&self) -> bool {
        self.transfer.amount == 0
    }

    /// The moves of the last call have been made, and `catalog` shows them.
    pub async fn next_moves(
        &mut self,
        reader: &Arc<Reader>,
        catalog: &Catalog,
        most_bytes: u64,
    ) -> Result<Vec<VertexMove>, Failure> {
        self.region.moved();
        let (from, to) = (ShardId(self.transfer.from as u16), ShardId(self.transfer.to as u16));
        let (mut moves, mut bytes, mut unread) = (Vec::new(), 0, Vec::new());
        while moves.len() < STEP_VERTICES && bytes < STEP_BYTES.min(most_bytes) && !self.is_over() {
            let least = if unread.is_empty() { 0 } else { HIGH_AFFINITY };
            if unread.len() < MOST_UNREAD
                && let Some(taken) = self.region.take(least)
            {
                moves.push(VertexMove { id: Id(taken.vertex), from, to });
                bytes += taken.bytes;
                self.transfer.amount = self.transfer.amount.saturating_sub(taken.bytes);
                unread.extend(taken.unknown);
                continue;
            }
            if unread.is_empty() {
                let ids = self.next_start..catalog.placement().next_id().0;
                unread.extend(ids.filter(|id| catalog.owner(Id(*id)) == Some(from)).take(START_VERTICES));
                let Some(last) = unread.last() else {
                    self.transfer.amount = 0;
                    break;
                };
                self.next_start = last + 1;
            }
            self.offer(reader, catalog, std::mem::take(&mut unread)).await?;
        }
        self.offer(reader, catalog, unread).await?;
        Ok(moves)
    }

    async fn offer(
        &mut self,
        reader: &Arc<Reader>,
        catalog: &Catalog,
        mut ids: Vec<VertexId>,
    ) -> Result<(), Failure> {
        ids.retain(|id| !self.region.knows(*id));
        ids.sort_unstable();
        ids.dedup();
        while !ids.is_empty() {
            let (outlines, covered) = outline_vertices(reader, &ids).await?;
            ids.drain(..covered);
            for outline in &outlines {
                self.region.offer(outline, self.transfer, |id| catalog.owner(Id(id)).map(ShardId::index));
            }
        }
        Ok(())
    }
}
