//! Reads the graph for the planners. They only advise, so each piece is read at the newest position
//! and no snapshot is held for long.

mod coarsening;
mod outline;

use std::sync::Arc;

use shoal_exec::{RecordProjection, fetch_records};
use shoal_model::{Id, Record};
use shoal_planners::{VertexId, excerpt::Outline};
use shoal_runtime::block_in_place;

pub use self::coarsening::Coarsener;
use crate::{
    Failure,
    read::{ReadView, Reader},
};

const MOST_VERTICES_PER_PIECE: usize = 8192;
const BYTES_PER_PIECE: usize = 64 << 20;
const EDGES_PER_REPLY: usize = 1 << 20;

/// Fetches records in pieces that grow for as long as the records prove small.
struct RecordScan<'a> {
    reader: &'a Arc<Reader>,
    wanted: RecordProjection,
    piece: usize,
}

impl<'a> RecordScan<'a> {
    fn new(reader: &'a Arc<Reader>, wanted: RecordProjection) -> Self {
        Self { reader, wanted, piece: 1 }
    }

    /// Takes the next piece of `ids`, and gives its records in order of id. `None` at the end.
    async fn read(
        &mut self,
        ids: &mut impl Iterator<Item = VertexId>,
    ) -> Result<Option<(Arc<ReadView>, Vec<(Id, Record)>)>, Failure> {
        let mut ids: Vec<_> = ids.take(self.piece).map(Id).collect();
        if ids.is_empty() {
            return Ok(None);
        }
        let view = self.reader.at_head().await?;
        ids.retain(|id| view.catalog().owner(*id).is_some());
        let mut records = fetch_records(&view.context(), ids, &self.wanted).await?;
        records.sort_unstable_by_key(|(id, _)| *id);
        let largest = records.iter().map(|(_, record)| record.size()).max().unwrap_or(1).max(1);
        self.piece = (BYTES_PER_PIECE / largest).clamp(1, MOST_VERTICES_PER_PIECE.min(4 * self.piece));
        Ok(Some((view, records)))
    }
}

/// The outlines of as many of the first vertices as make a reply of bounded size, and the number of those vertices.
pub async fn outline_vertices(
    reader: &Arc<Reader>,
    vertices: &[VertexId],
) -> Result<(Vec<Outline>, usize), Failure> {
    let (mut scan, mut left) = (RecordScan::new(reader, RecordProjection::Whole), vertices.iter().copied());
    let (mut outlines, mut edges) = (Vec::with_capacity(vertices.len()), 0);
    while edges < EDGES_PER_REPLY
        && let Some((view, records)) = scan.read(&mut left).await?
    {
        block_in_place(|| {
            // One piece of hubs could be of any size.
            let most = (EDGES_PER_REPLY / records.len().max(1)).max(outline::LONG_LIST);
            for (id, record) in &records {
                let outline = outline::of(*id, record, view.catalog(), most);
                edges += outline.lists.iter().map(|list| list.ends.len()).sum::<usize>();
                outlines.push(outline);
            }
        });
    }
    Ok((outlines, vertices.len() - left.len()))
}
