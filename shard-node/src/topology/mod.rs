//! Reads the graph for the planners. They only advise, so each piece is read at the newest position
//! and no snapshot is held for long.

mod coarsening;
mod outline;

use std::sync::Arc;

pub use coarsening::Coarsenings;
use shoal_exec::{RecordProjection, fetch_records};
use shoal_model::{Id, Record};
use shoal_planners::{VertexId, excerpt::Outline};

use crate::{failure::Failure, node::Node, reading::Reading};

const MOST_VERTICES_PER_PIECE: usize = 8192;
const BYTES_PER_PIECE: usize = 64 << 20;
const EDGES_PER_REPLY: usize = 1 << 20;

/// Fetches records in pieces that grow for as long as the records prove small.
struct Reader<'a> {
    node: &'a Arc<Node>,
    wanted: RecordProjection,
    piece: usize,
}

impl<'a> Reader<'a> {
    fn new(node: &'a Arc<Node>, wanted: RecordProjection) -> Self {
        Self { node, wanted, piece: 1 }
    }

    /// Takes the next piece of `ids`, and gives its records in order of id. `None` at the end.
    async fn read(
        &mut self,
        ids: &mut impl Iterator<Item = VertexId>,
    ) -> Result<Option<(Arc<Reading>, Vec<(Id, Record)>)>, Failure> {
        let mut ids: Vec<_> = ids.take(self.piece).map(Id).collect();
        if ids.is_empty() {
            return Ok(None);
        }
        let reading = Reading::at_head(self.node).await?;
        ids.retain(|id| reading.snapshot.catalog().owner(*id).is_some());
        let mut records = fetch_records(&reading.context(), ids, &self.wanted).await?;
        records.sort_unstable_by_key(|(id, _)| *id);
        let largest = records.iter().map(|(_, record)| record.size()).max().unwrap_or(1).max(1);
        self.piece = (BYTES_PER_PIECE / largest).clamp(1, MOST_VERTICES_PER_PIECE.min(4 * self.piece));
        Ok(Some((reading, records)))
    }
}

/// Also tells how many of the vertices it got through.
pub async fn describe(node: &Arc<Node>, vertices: &[VertexId]) -> Result<(Vec<Outline>, usize), Failure> {
    let (mut reader, mut left) = (Reader::new(node, RecordProjection::Whole), vertices.iter().copied());
    let (mut outlines, mut edges) = (Vec::with_capacity(vertices.len()), 0);
    while edges < EDGES_PER_REPLY
        && let Some((reading, records)) = reader.read(&mut left).await?
    {
        tokio::task::block_in_place(|| {
            // One piece of hubs could be of any size.
            let most = (EDGES_PER_REPLY / records.len().max(1)).max(outline::LONG_LIST);
            for (id, record) in &records {
                let outline = outline::of(*id, record, reading.snapshot.catalog(), most);
                edges += outline.lists.iter().map(|list| list.ends.len()).sum::<usize>();
                outlines.push(outline);
            }
        });
    }
    Ok((outlines, vertices.len() - left.len()))
}
